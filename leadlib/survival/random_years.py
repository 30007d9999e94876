"""A dead-recovery model with random years, fitted by Laplace's approximation.

    logit S = mean + trend + age + change since banding + year
    log f   = mean + trend + age + first season + year

A steady change multiplies S, as the loss of bands does, and so is not on the logit scale.
Every coefficient has a normal prior, and so has each year's departure from the trend. The young
have a trend and yearly departures of their own, on top of those that all birds share.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.linalg import lapack  # On small tables, the checks in `scipy.linalg` cost most.

from leadlib.errors import Withheld
from leadlib.survival.cohorts import Cohorts, Floats
from leadlib.survival.likelihood import RECOVERY, SURVIVAL

# The standard deviation of each coefficient's prior. They are our judgement.
PRIORS = {
    "S": 2.5,
    "S trend": 1.0,  # From the first year to the last.
    "S young": 2.0,
    "S young trend": 0.5,
    "S chick": 1.0,
    "S steady change": 0.01,  # In log S, for each year since banding.
    "S early change": 0.6,  # In all, most of it within EARLY_YEARS of banding.
    "f": 10.0,
    "f trend": 0.5,
    "f young": 1.0,  # The log of how much more often a first-year death is reported.
    "f young trend": 0.5,
    "f chick": 1.0,
    "f first season": 0.25,
}
# Wear makes survival fall, and frailty makes it rise. Every other prior has a mean of 0.
PRIOR_MEANS = {"S steady change": -0.008, "S early change": 0.9}
# With young alone, no adult is newly banded, so their bands start to wear at this age.
YOUNGEST_ADULT = 3
EARLY_YEARS = 4
MAX_STEPS = 60
# Cells that expect fewer recoveries than this say nothing of overdispersion.
FEWEST_EXPECTED = 0.2


class Prior(NamedTuple):
    """A normal distribution for each parameter. An `sd` of 0 leaves it out of the model."""

    mean: Floats
    sd: Floats


class Peak(NamedTuple):
    """The log-likelihood near `at`, as a quadratic. It is divided by ĉ."""

    at: Floats
    height: float
    gradient: Floats
    information: Floats


class _Cells(NamedTuple):
    """By cohort and year: the chance of recovery, S before wear, and the mean S of its age."""

    at: Floats
    chances: Floats
    survival: Floats
    of_class: Floats
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Posterior:
    """A normal approximation to the posterior of one model.

    Attributes:
        evidence: The log of the chance of the counts, with the parameters integrated out.
        mode: Of every parameter. Those that the model leaves out are 0.
        used: The parameters that it has, and `root` the Cholesky factor of their precision.
    """

    evidence: float
    mode: Floats
    used: NDArray[np.intp]
    root: Floats

    @classmethod
    def near(cls, peak: Peak, prior: Prior) -> "Posterior":
        """Combine the likelihood with a prior."""
        return cls.each(peak, prior.mean, prior.sd[None])[0]

    @classmethod
    def each(cls, peak: Peak, mean: Floats, sds: Floats) -> list["Posterior"]:
        """The same for each row of the prior's `sds`, which all leave out the same parameters."""
        used = np.flatnonzero(sds[0])
        mean, sds = mean[used], sds[:, used]
        pull = peak.gradient + peak.information @ peak.at
        information, pulls = peak.information[used][:, used], pull[used] + mean / sds**2
        at_zero = peak.height - (peak.gradient + pull) @ peak.at / 2
        starts = at_zero - ((mean / sds) ** 2 / 2 + np.log(sds)).sum(axis=1)
        posteriors = []
        for precisions, both, start in zip(sds**-2.0, pulls, starts, strict=True):
            root, failed = lapack.dpotrf(information + np.diag(precisions), lower=True)
            if failed:
                raise Withheld("the search for the likeliest rates did not converge")
            mode = np.zeros(peak.at.size)
            mode[used] = solved = lapack.dpotrs(root, both, lower=True)[0]
            evidence = start + both @ solved / 2 - np.log(root.diagonal()).sum()
            posteriors.append(cls(evidence, mode, used, root))
        return posteriors

    def errors(self, slopes: Floats) -> Floats:
        """The standard error of the quantity whose slopes in the parameters are in each row."""
        spread = lapack.dtrtrs(self.root, slopes[:, self.used].T, lower=True)[0]
        return np.asarray(np.sqrt(np.einsum("pq,pq->q", spread, spread)))


class RandomYears:
    """The model laid over one population's table.

    The parameters are the coefficients in `terms`, and then a block of yearly departures for S
    and for f, and the same again for the young. A death is as likely to be reported at any age
    after the first year, so f follows 1 - S from one age class to the next (Seber 1970).

    Args:
        cohorts: The counts.
        young_reporting: The centre of the prior for how much more often a first-year death is
            reported than a later one.
        adult_age: The years since hatching from which a bird is an adult.
    """

    def __init__(self, cohorts: Cohorts, young_reporting: float = 1.0, adult_age: int = 5) -> None:
        followed = cohorts.observed.any(axis=2)
        banded_as, banded_in = np.nonzero(followed)
        self.years, self.young_reporting = cohorts.years.size, young_reporting
        self.adult_age = adult_age
        self.subadults = [f"S age {age}" for age in range(1, adult_age)]
        self.seen, self.banded = cohorts.observed[followed], cohorts.banded[followed]
        self.recovered = np.where(self.seen, cohorts.recovered[followed], 0.0)
        self.never = self.banded - self.recovered.sum(axis=1)

        year = np.arange(self.years)
        since = year - banded_in[:, None]
        age = np.where(banded_as[:, None], since, adult_age)
        self.alive, self.young = since >= 0, age == 0
        worn = np.maximum(since - YOUNGEST_ADULT * cohorts.young_only, 0)
        first = (since == 0) & ~self.young
        columns = self._columns(age, banded_as[:, None] == 2, worn, first)
        if cohorts.young_only:  # Among birds banded young, an early rise is what age brings.
            del columns["S early change"], columns["f first season"]
        self.terms = [term for term, column in columns.items() if np.any(column * self.seen)]
        self.design = self._design(columns, since.shape)
        self.blocks = [(SURVIVAL, self.alive), (RECOVERY, self.alive)]
        if self.young.any():
            self.blocks += [(SURVIVAL, self.young), (RECOVERY, self.young)]
        self.rate_of_departure = rate = np.repeat([rate for rate, _ in self.blocks], self.years)
        year = np.tile(year, len(self.blocks))
        # Two departures share cells if one is an earlier year's S, or both are of one year.
        self.earlier = (rate == SURVIVAL)[:, None] & (year[:, None] < year)
        self.alike = (rate[:, None] == rate) & (year[:, None] == year)
        self.on_logit = np.array(self.terms) != "S steady change"
        self.of_age = np.isin(self.terms, ["S", "S young", "S chick", *self.subadults])

    def prior(self, coefficients: dict[str, float], sds: tuple[float, ...]) -> Prior:
        """The prior of every parameter, from the SDs of the terms and of the years of S and f."""
        of_years = np.take(sds, self.rate_of_departure)
        means, of_terms = (
            [own.get(term, 0.0) for term in self.terms] for own in (PRIOR_MEANS, coefficients)
        )
        return Prior(np.append(means, 0 * of_years), np.append(of_terms, of_years))

    def posteriors(
        self, peak: Peak, coefficients: dict[str, float], grid: Sequence[tuple[float, ...]]
    ) -> list[Posterior]:
        """One model's posterior for each pair of SDs in the `grid`."""
        mean, sd = self.prior(coefficients, grid[0])
        sds = np.tile(sd, (len(grid), 1))
        sds[:, len(self.terms) :] = np.take(grid, self.rate_of_departure, axis=1)
        return Posterior.each(peak, mean, sds)

    def start(self) -> Floats:
        parameters = np.zeros(len(self.terms) + len(self.blocks) * self.years)
        share = min(self.recovered.sum() / self.banded.sum(), 0.9) / max(self.young_reporting, 1)
        parameters[self.terms.index("f")] = np.log(share / 2)
        return parameters

    def climb(self, start: Floats, prior: Prior, c_hat: float) -> Peak:
        """The likelihood at the posterior's mode, which Fisher's scoring finds."""
        precision = np.divide(1, prior.sd**2, out=np.zeros(start.size), where=prior.sd > 0)

        def penalty(at: Floats) -> float:
            return float(precision @ (at - prior.mean) ** 2 / 2)

        cells = self._cells(start * (prior.sd > 0))
        if not np.isfinite(cells.log_likelihood):
            cells = self._cells(self.start())
        for _ in range(MAX_STEPS):
            at, peak = cells.at, self._expand(cells, c_hat)
            step = Posterior.near(peak, prior).mode - at
            if (peak.gradient - precision * (at - prior.mean)) @ step < 1e-3:
                return peak
            here = peak.height - penalty(at)
            step /= max(np.abs(step).max(), 1)
            cells = self._cells(at + step)
            while not cells.log_likelihood / c_hat - penalty(cells.at) >= here:
                step /= 2
                if not np.abs(step).max() > 1e-9:
                    return peak
                cells = self._cells(at + step)
        raise Withheld("the search for the likeliest rates did not converge")

    def overdispersion(self, peak: Peak, prior: Prior) -> float:
        """Pearson's ĉ with Fletcher's (2012) correction for small counts."""
        chances = self._cells(peak.at).chances
        expected = self.banded[:, None] * chances
        counts = expected >= FEWEST_EXPECTED
        cohorts = counts.any(axis=1)
        # The rest of each cohort's birds make one more cell.
        observed, fitted = (
            np.concatenate([cells[counts], (self.banded - (cells * counts).sum(axis=1))[cohorts]])
            for cells in (self.recovered, expected)
        )
        posterior = Posterior.near(peak, prior)
        errors = posterior.errors(np.eye(prior.sd.size)[posterior.used])
        freedom = counts.sum() - (1 - (errors / prior.sd[posterior.used]) ** 2).sum()
        if freedom < 1:
            return 1.0
        excess = (observed - fitted) / fitted
        return float(fitted @ excess**2 / freedom / (1 + excess.mean()))

    def rows(self, rate: int, age: int, chick: bool = False) -> Floats:
        """The slopes, in the parameters, of a newly banded bird's logit S or log f in each year.

        `age` counts from 0. For the f of the young, add `young_offset`.
        """
        ages = np.full((1, self.years), age)
        columns = self._columns(ages, np.array(chick), worn=0 * ages, first=ages < 0)
        of_years = [
            np.eye(self.years) * (own == rate and (birds is self.alive or age == 0))
            for own, birds in self.blocks
        ]
        return np.hstack([self._design(columns, ages.shape)[rate, 0], *of_years])

    def young_offset(self, modes: Floats, chick: bool) -> tuple[Floats, Floats]:
        """What first-year mortality and reporting add to log f at each mode, with its slopes."""
        rows = np.zeros((2, modes.shape[1]))
        rows[0, 0] = 1
        rows[1, : len(self.terms)] = np.isin(self.terms, ["S", "S young", *["S chick"] * chick])
        of_adults, of_young = special.expit(rows @ modes.T)[..., None]
        offset = np.log(self.young_reporting * (1 - of_young) / (1 - of_adults))
        return offset, of_adults * rows[0] - of_young * rows[1]

    def _columns(
        self,
        age: NDArray[np.intp],
        chick: NDArray[np.bool_],
        worn: NDArray[np.intp],
        first: NDArray[np.bool_],
    ) -> dict[str, Floats]:
        """Each term's value for each bird and year. The mean of S comes first."""
        young, trend = 1.0 * (age == 0), np.linspace(-0.5, 0.5, self.years)
        shared = {"": np.ones(1), " trend": trend, " young": young}
        shared |= {" young trend": young * trend, " chick": young * chick}
        return {
            **{rate + term: values for rate in "Sf" for term, values in shared.items()},
            **{term: 1.0 * (age == at) for at, term in enumerate(self.subadults, start=1)},
            "S steady change": 1.0 * worn,
            "S early change": -np.expm1(-worn / EARLY_YEARS),
            "f first season": 1.0 * first,
        }

    def _design(self, columns: dict[str, Floats], shape: Collection[int]) -> Floats:
        design = np.zeros((2, *shape, len(self.terms)))
        for at, term in enumerate(self.terms):
            design["Sf".index(term[0]), ..., at] = columns[term]
        return design

    def _cells(self, parameters: Floats) -> _Cells:
        size = len(self.terms)
        linear = self.design @ (parameters[:size] * self.on_logit)
        by_year = parameters[size:].reshape(-1, self.years)
        for (rate, birds), departures in zip(self.blocks, by_year, strict=True):
            linear[rate] += birds * departures
        of_class = special.expit(self.design[SURVIVAL] @ (parameters[:size] * self.of_age))
        mortality = (1 - of_class) / special.expit(-parameters[0])
        reporting = np.where(self.young, self.young_reporting, 1.0)
        log_survival = special.log_expit(linear[SURVIVAL]) * self.alive
        apparent = log_survival + self.design[SURVIVAL] @ (parameters[:size] * ~self.on_logit)
        reached = apparent.cumsum(axis=1) - apparent
        chances = np.exp(reached + linear[RECOVERY]) * mortality * reporting * self.seen
        height = self._log_likelihood(chances)
        return _Cells(parameters, chances, np.exp(log_survival), of_class, height)

    def _log_likelihood(self, chances: Floats) -> float:
        missed = 1 - chances.sum(axis=1)
        if not missed.min() > 0:
            return -np.inf
        return float(special.xlogy(self.recovered, chances).sum() + self.never @ np.log(missed))

    def _expand(self, point: _Cells, c_hat: float) -> Peak:
        """The gradient and expected information, in time that grows as cohorts × years²."""
        at, chances, survival, of_class, height = point
        missed = 1 - chances.sum(axis=1)
        expected = self.banded[:, None] * chances
        surplus = self.recovered - (self.never / missed)[:, None] * chances

        # The slopes of each cell's log chance in the coefficients.
        yearly = np.where(self.on_logit, 1 - survival[..., None], 1) * self.design[SURVIVAL]
        slopes = yearly.cumsum(axis=1) - yearly + self.design[RECOVERY]
        slopes -= of_class[..., None] * self.design[SURVIVAL] * self.of_age
        slopes[..., 0] += special.expit(at[0])

        # A year's S moves every later cell of a cohort, and its f moves only that year's cell.
        def by_year(cells: Floats) -> list[Floats]:
            later = cells[..., ::-1].cumsum(axis=-1)[..., ::-1] - cells
            reached = {SURVIVAL: later * (1 - survival), RECOVERY: cells}
            return [reached[rate] * birds for rate, birds in self.blocks]

        size, flat = len(self.terms), slopes.reshape(-1, len(self.terms))
        weighted = np.moveaxis(expected[..., None] * slopes, 2, 0)
        totals = np.hstack(by_year(expected))
        information = np.empty((at.size, at.size))
        information[:size, :size] = weighted.reshape(size, -1) @ flat
        information[:size, size:] = np.hstack([own.sum(axis=1) for own in by_year(weighted)])
        information[size:, :size] = information[:size, size:].T
        information[size:, size:] = self._between_years(1 - survival, totals)
        of_cohorts = np.hstack([weighted.sum(axis=2).T, totals])
        information += of_cohorts.T / (self.banded * missed) @ of_cohorts
        gradient = np.concatenate([surplus.ravel() @ flat, np.hstack(by_year(surplus)).sum(axis=0)])
        return Peak(at, height / c_hat, gradient / c_hat, information / c_hat)

    def _between_years(self, mortality: Floats, totals: Floats) -> Floats:
        moves = [birds * (mortality if own == SURVIVAL else 1.0) for own, birds in self.blocks]
        pairs = np.hstack(moves).T @ totals
        earlier = pairs * self.earlier
        return np.asarray(earlier + earlier.T + pairs * self.alike)
