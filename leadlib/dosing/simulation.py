"""Simulate dosing studies and seasons from a known truth, to test the estimators and limits."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from leadlib.dosing.counts import Counts
from leadlib.dosing.estimators import pooled_estimates, ratio_estimates, slope_through_origin
from leadlib.dosing.joint import DROP, Profile, joint_estimates

LATER_YEARS = 3
# The share of meals of shot that are a single pellet. Larger ones fall off geometrically.
SINGLE_PELLETS = 0.65


@dataclass(frozen=True)
class Truth:
    """How simulated birds die.

    Undosed birds have annual `survival`, and `hunted` of their deaths are by shooting. A dose d
    lowers first-year survival by the share d * `per_pellet`, and `extra_hunted` of those extra
    deaths are by shooting. Only shot birds are recovered, at the `reporting_rate`.
    """

    per_pellet: float
    survival: float = 0.7
    hunted: float = 0.6
    extra_hunted: float = 0.8
    reporting_rate: float = 0.75

    def recovery_rates(self, dose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chance of being recovered in year 1, and in years 2 to 4."""
        lost = dose * self.per_pellet
        if not 0 <= lost.min() <= lost.max() <= 1:
            raise ValueError(
                f"per_pellet ({self.per_pellet}) times the dose ({dose.max()}) must lie in 0 to 1"
            )
        first = (1 - self.survival) * self.hunted + self.survival * lost * self.extra_hunted
        later = self.survival * (1 - lost) * (1 - self.survival**LATER_YEARS) * self.hunted
        return first * self.reporting_rate, later * self.reporting_rate


def simulate_estimates(
    experiments: pd.DataFrame,
    truth: Truth,
    studies: int = 1000,
    seed: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """K in each of many studies with the doses, controls and numbers banded of `experiments`.

    The columns are the estimators: `first_year` (Bellrose's survival rates, turned into
    additional mortality and regressed on dose), `regression`, `pooled` and `joint`. An estimate
    that a study cannot give is NaN. There is a row for each of the `studies`.
    """
    counts, control_first, treated_first = _simulate(experiments, truth, studies, seed)
    with np.errstate(divide="ignore", invalid="ignore"):
        control_survival = counts.control_recovered / (counts.control_recovered + control_first)
        treated_survival = counts.treated_recovered / (counts.treated_recovered + treated_first)
        weights = counts.dose / (counts.dose @ counts.dose)
        estimates = {
            "first_year": (1 - treated_survival / control_survival) @ weights,
            "regression": ratio_estimates(counts) @ weights,
            "pooled": pooled_estimates(counts),
        }
    estimates["joint"] = np.where(np.isfinite(estimates["pooled"]), joint_estimates(counts), np.nan)
    return pd.DataFrame(estimates).replace([np.inf, -np.inf], np.nan)


def simulate_coverage(
    experiments: pd.DataFrame,
    truth: Truth,
    studies: int = 1000,
    resamples: int = 400,
    seed: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Whether each simulated study's 95% confidence intervals for K hold the truth.

    The columns are the kinds of interval: `regression`, `bootstrap` (the paper's),
    `shared_bootstrap` and `profile`. One that a study cannot give counts as a miss.
    """
    rng = np.random.default_rng(seed)
    counts = _simulate(experiments, truth, studies, rng)[0]
    with np.errstate(invalid="ignore"):
        slopes = [slope_through_origin(counts.dose, row) for row in ratio_estimates(counts)]
    covered = {"regression": np.array([slope.holds(truth.per_pellet) for slope in slopes])}
    below = np.zeros((2, studies))
    first_with_control = counts.first_of_group[counts.group]
    # One resample of every study at a time keeps the arrays small. It serves both bootstraps.
    for _ in range(resamples):
        apart = counts.resampled(1, rng, shared=False)
        shared = replace(apart, control_recovered=apart.control_recovered[..., first_with_control])
        below += [_peaks_below(draw, truth.per_pellet)[0] for draw in (apart, shared)]
    for name, share in zip(("bootstrap", "shared_bootstrap"), below / resamples, strict=True):
        covered[name] = (share >= 0.025) & (share <= 0.975)
    profile = Profile(counts)
    peak = profile(np.maximum(1 - joint_estimates(counts)[:, None] * counts.dose, 0))
    covered["profile"] = peak - profile(1 - truth.per_pellet * counts.dose) <= DROP
    return pd.DataFrame(covered)


def _peaks_below(counts: Counts, per_pellet: float) -> np.ndarray:
    """Whether the pooled K lies below a value: the likelihood's slope there tells, with no fit."""
    relative, rate = 1 - per_pellet * counts.dose, counts.control_rate
    with np.errstate(divide="ignore", invalid="ignore"):
        surplus = counts.treated_recovered - counts.treated_banded * rate * relative
        scores = np.nan_to_num(surplus / (relative * (1 - rate * relative)), posinf=1e100)
    return scores @ counts.dose > 0


def _simulate(
    experiments: pd.DataFrame, truth: Truth, studies: int, seed: int | np.random.Generator | None
) -> tuple[Counts, np.ndarray, np.ndarray]:
    """Recoveries in years 2 to 4, then those of controls and of treated birds in year 1."""
    design, rng = Counts.of(experiments), np.random.default_rng(seed)

    def recoveries(banded: np.ndarray, dose: np.ndarray) -> np.ndarray:
        first, later = truth.recovery_rates(dose)
        fates = np.column_stack([first, later, 1 - first - later])
        return rng.multinomial(banded, fates, (studies, banded.size))

    banded = design.control_banded[design.first_of_group]
    control = recoveries(banded, np.zeros(banded.size))[:, design.group]
    treated = recoveries(design.treated_banded, design.dose)
    counts = replace(design, control_recovered=control[..., 1], treated_recovered=treated[..., 1])
    return counts, control[..., 0], treated[..., 0]


@dataclass(frozen=True)
class Season:
    """The shares of hunted birds' `gizzards` by pellets held, and the true `survival_lost`."""

    gizzards: pd.Series
    survival_lost: float


def simulate_season(
    k: float,
    hunting_bias: float,
    season_days: float,
    retention_days: float,
    *,
    meals: float = 0.3,
    exposed: float = 1.0,
    days_to_die: float | None = None,
    survey_day: float | None = None,
    birds: int = 200_000,
    seed: int | np.random.Generator | None = None,
) -> Season:
    """Birds swallow shot at random times, in `meals` a season on average, and each pellet may kill.

    Only the share `exposed` feed where there is shot. A bird dies `days_to_die` after a fatal
    meal, or else just as those pellets would have gone. Hunters take their sample on
    `survey_day`, or else on the last day. The other arguments are those of `toll`.

    >>> simulate_season(1, 2, 120, 20, meals=0, birds=10).survival_lost
    0.0
    """
    if not (0 <= k <= 1 and 0 < exposed <= 1):
        raise ValueError(f"k ({k}) and exposed ({exposed}) must be shares, and exposed above 0")
    if not (0 < retention_days <= season_days and hunting_bias > 0):
        raise ValueError(
            f"retention_days ({retention_days}) must lie between 0 and season_days "
            f"({season_days}), and hunting_bias ({hunting_bias}) above 0"
        )
    survey_day = season_days if survey_day is None else survey_day
    if not 0 < survey_day <= season_days:
        raise ValueError(f"survey_day ({survey_day}) must lie in the season ({season_days} days)")
    rng = np.random.default_rng(seed)
    appetite = (rng.random(birds) < exposed) * meals / exposed
    eater = np.repeat(np.arange(birds), rng.poisson(appetite))
    day = rng.uniform(0, season_days, eater.size)
    pellets = rng.geometric(SINGLE_PELLETS, eater.size)
    fatal = rng.binomial(pellets, k) > 0

    dies_on = np.full(birds, np.inf)
    delay = retention_days if days_to_die is None else days_to_die
    np.minimum.at(dies_on, eater[fatal], day[fatal] + delay)

    recent = (survey_day - retention_days < day) & (day <= survey_day)
    held = np.bincount(eater[recent], pellets[recent], birds).astype(int)[dies_on > survey_day]
    shot = np.bincount(held, np.where(held > 0, hunting_bias, 1))
    gizzards = pd.Series(shot / shot.sum(), name="share").rename_axis("pellets")
    return Season(gizzards, float(np.isfinite(dies_on).mean()))
