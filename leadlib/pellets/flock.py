"""The state-space model: a flock followed from year to year, and sampled by catches."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leadlib.pellets import mixture
from leadlib.pellets.model import Floats, infliction_rate

# The standard deviations that the model is averaged over, each with its prior weight.
# A rate's yearly drift, as a share of the rate:
DRIFT = {0.0: 0.7, 0.1: 0.15, 0.2: 0.1, 0.5: 0.05}
# The scatter of a catch about the flock's share of carriers, on the logit scale:
SCATTER = {0.0: 0.4, 0.1: 0.2, 0.2: 0.2, 0.4: 0.15, 0.8: 0.05}
# The years in which the older birds' step wears off. Infinity is a step that lasts.
WEARS_OFF = {np.inf: 0.65, 25.0: 0.35}
# The older birds' drift, given any step. First-years show a step at once, but older birds hide a
# later change for years, so the step must not pass for proof that their rate then stood still.
DRIFT_WITH_STEP = {0.0: 0.6, 0.1: 0.15, 0.2: 0.15, 0.5: 0.1}
# A step's standard deviation, as a share of the rate. The same hunters shoot at both ages, so the
# two steps are correlated.
STEP, STEP_CORRELATION = 2.0, 0.75
# The prior weight of a step in a stated year, and of one in any year. The years share the second.
STATED_STEP, UNDATED_STEP = 0.95, 0.05
# The seasons before the records have one rate, which lies this many years' drift from the first.
YEARS_TO_THE_PAST = 5
# If the bag varies, that of the unrecorded past is known to about a fifth.
ERROR_OF_PAST_BAG = 0.2


@dataclass(frozen=True)
class Flock:
    """The catches and what is known of their flock. Season 0 stands for the whole steady past.

    The unknowns are the first-years' level in each season, then the older birds', then s = S / λ.
    A level times that season's `pressure` is the share of birds hit.

    Attributes:
        age, season, carriers, examined: For each catch. First-years are 0 and older birds 1.
        pressure: By age and season, the bag per bird alive over its mean; all 1 with no bag.
        late: Whether each season follows the year of change.
        kept, kept_error: s, the share of older birds that were older a year ago, and its error.
        carrier_survival: Carriers' survival over that of other birds.
    """

    age: np.ndarray
    season: np.ndarray
    carriers: Floats
    examined: Floats
    pressure: Floats
    late: np.ndarray
    kept: float
    kept_error: float
    carrier_survival: float

    @property
    def seasons(self) -> int:
        return len(self.late)

    @property
    def is_series(self) -> bool:
        """One catch can show neither drift nor scatter, so it is given none, as in the paper."""
        return bool(np.ptp(self.season))

    def shares(self, unknowns: Floats) -> Floats:
        """The share of carriers by age and season, for each row of `unknowns`."""
        hit = unknowns[:, :-1].reshape(-1, 2, self.seasons) * self.pressure
        s, k = unknowns[:, -1], self.carrier_survival
        missed_young, missed = 1 - hit[:, 0].T, 1 - hit[:, 1].T
        # The steady past solves clean = step(clean), a quadratic. With k = 1 this is formula 1.
        a, b = s * missed[0], (1 - s) * missed_young[0] * missed[0]
        linear = k + (1 - k) * b - a
        clean = [2 * b / (linear + np.sqrt(np.maximum(linear**2 + 4 * (1 - k) * a * b, 0)))]
        for now in range(1, self.seasons):
            unhit = (s * clean[-1] + (1 - s) * missed_young[now - 1]) * missed[now]
            clean.append(unhit / (unhit + k * (1 - unhit)))
        return np.stack([hit[:, 0], 1 - np.transpose(clean)], axis=1)

    @cached_property
    def grid(self) -> Floats:
        """Rows of sizes: the first-years' drift, the older birds' drift, and the scatter."""
        if not self.is_series:
            return np.zeros((1, 3))
        return np.array(list(itertools.product(DRIFT, DRIFT, SCATTER)))

    @property
    def step_seasons(self) -> np.ndarray:
        """The seasons in which a step may come: the one stated, or any after the first catch."""
        if self.late.any():
            return np.flatnonzero(self.late)[:1]
        return np.arange(self.season.min() + 1, self.seasons)

    def can_change(self, ages: list[int], models: mixture.Models) -> np.ndarray:
        """Whether each model lets the level of any of these ages change."""
        plain = self.grid[:, ages].any(axis=1)
        return np.append(plain, np.full(len(models.rows) - len(self.grid), True))

    def fit(self) -> mixture.Posterior:
        """Drift and step are shares of a rate, so fits without them first find its size."""
        steady = self.grid[~self.grid[:, :2].any(axis=1)]
        step, size = np.zeros(2), np.zeros((2, self.seasons))
        posterior = self._fit(steady, step, size, self._pooled)
        if not self.is_series:
            return posterior
        if self.late.any():
            posterior = self._fit(steady, STEP * self._size(posterior)[:, 0], size, posterior.mean)
        size = self._size(posterior)
        return self._fit(self.grid, STEP * size[:, 0], size, posterior.mean)

    def _size(self, posterior: mixture.Posterior) -> Floats:
        levels = posterior.of(np.eye(2 * self.seasons, 2 * self.seasons + 1))
        return levels.root_mean_square.reshape(2, -1)

    @cached_property
    def _pooled(self) -> Floats:
        """The unknowns by formula 2, from all the catches together."""
        young, old = np.bincount(self.age, self.carriers) / np.bincount(self.age, self.examined)
        apparent, k = infliction_rate(young, old, self.kept), self.carrier_survival
        rate = 1 - (1 - apparent) * k / (old + k * (1 - old))
        return np.append(np.repeat([young, rate], self.seasons), self.kept)

    def _fit(self, grid: Floats, step: Floats, size: Floats, start: Floats) -> mixture.Posterior:
        n = self.seasons
        fixed, *drifts = parts = np.zeros((3, 2 * n + 1, 2 * n + 1))
        for age, drift in enumerate(drifts):
            block = slice(age * n, (age + 1) * n)
            # A variance of 1 leaves the level to the data.
            fixed[block, block] = 1
            if np.ptp(self.pressure[age]) > 1e-9:
                fixed[age * n, age * n] += (ERROR_OF_PAST_BAG * size[age, 0]) ** 2
            walked = np.cumsum(size[age] ** 2 * np.r_[0, YEARS_TO_THE_PAST, np.ones(n - 2)])
            drift[block, block] = np.minimum.outer(walked, walked)
        sizes = np.column_stack([np.ones(len(grid)), grid[:, :2] ** 2])
        steps, shares = self._steps(step)
        # A step in an unknown year stands in for the first-years' drift.
        stepping = np.flatnonzero((grid[:, 0] == 0) | self.late.any())
        chance = STATED_STEP if self.late.any() else UNDATED_STEP
        stepped = np.outer(_weights(grid[stepping], DRIFT_WITH_STEP), shares)
        weights = np.append((1 - chance) * _weights(grid, DRIFT), chance * stepped)

        def noise(expected: Floats) -> Floats:
            # One more bird of each kind keeps a catch with no carriers from seeming exact.
            share = (self.examined * expected.clip(0, 1) + 1) / (self.examined + 2)
            variance = share * (1 - share)
            return variance / self.examined + (grid[:, 2:] * variance) ** 2

        return mixture.fit(
            mixture.Models(self._pooled, parts, sizes, weights, self.kept_error, steps, stepping),
            self.carriers / self.examined,
            lambda unknowns: self.shares(unknowns)[:, self.age, self.season],
            noise,
            self.possible,
            start,
        )

    def _steps(self, sd: Floats) -> tuple[Floats, Floats]:
        """What each possible step adds to the unknowns, and its share of the steps' weight.

        A step has two standard normal parts: one that the ages share, and the older birds' own.
        """
        seasons = self.step_seasons if sd.any() else self.step_seasons[:0]
        since = np.arange(self.seasons) - seasons[:, None]
        older = sd[1] * np.array([STEP_CORRELATION, np.sqrt(1 - STEP_CORRELATION**2)])
        steps = np.zeros((len(WEARS_OFF), len(seasons), 2 * self.seasons + 1, 2))
        steps[..., : self.seasons, 0] = sd[0] * (since >= 0)
        for own, years in zip(steps, WEARS_OFF, strict=True):
            left = (since >= 0) * np.maximum(1 - since / years, 0)
            own[:, self.seasons : -1] = left[..., None] * older
        shares = np.repeat(list(WEARS_OFF.values()), len(seasons)) / max(len(seasons), 1)
        return np.concatenate(steps), shares

    def scatters(self, posterior: mixture.Posterior) -> Floats:
        """The scatter in each of the models that were fitted."""
        return self.grid[posterior.models.rows, 2]

    def possible(self, unknowns: Floats) -> Floats:
        """The older birds' rate may be a little negative, as formula 2 may."""
        least = np.array([[0], [-(1 - self.kept) / 2]])
        pressure = np.maximum(self.pressure, 1e-9)
        levels = unknowns[:-1].reshape(2, -1).clip(least / pressure, 0.99 / pressure)
        return np.append(levels, self.kept)


def _weights(grid: Floats, older_drift: dict[float, float]) -> Floats:
    weights = np.array([DRIFT[young] * older_drift[old] * SCATTER[sd] for young, old, sd in grid])
    return weights / weights.sum()
