"""Apparent survival, averaged over a fixed set of models."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray
from scipy import special
from threadpoolctl import threadpool_limits

from leadlib.assumed import Range, central
from leadlib.estimate import Estimate
from leadlib.survival.chosen import survival_under
from leadlib.survival.cohorts import Cohorts, Floats
from leadlib.survival.comparison import Comparison, compare_models
from leadlib.survival.covariance import Z
from leadlib.survival.formula import read_age_breaks
from leadlib.survival.headline import BROWNIE, Change, Survival, require_estimable
from leadlib.survival.likelihood import RATES, RECOVERY, SURVIVAL
from leadlib.survival.process import GRID, rate_moments
from leadlib.survival.profile import Profile
from leadlib.survival.random_years import PRIORS, Peak, Posterior, RandomYears
from leadlib.survival.results import require_c_hat

# A model takes one option from each row, with this prior weight. "" is to do without.
OPTIONS = [
    {"": 0.5, "first": 0.5},
    {"": 0.55, "steady": 0.35, "early": 0.1},
    {"": 0.4, "ages": 0.3, "slow": 0.3},
]
# The standard deviations of the years, for logit S and for log f. All are equally likely.
YEAR_SDS = (0.02, 0.1, 0.25, 0.6)
# How much more often a first-year death may be reported than a later one.
FIRST_YEAR_REPORTING = Range(0.5, 1.0, 2.0)
# A weight this many powers of e below the best is not worth computing.
NEGLIGIBLE = 7.0
# In years with no banding, a change in reporting passes for one in survival. So we give no trend
# if those years hold more than this share of the recoveries after a first season.
UNBANDED_SHARE = 0.15
# The age at which survival reaches that of adults, under "ages" and under "slow".
EARLY_ADULT, LATE_ADULT = 3, 5
# The prior SD of a subadult's logit S, for each year that it lacks of that age.
SUBADULT_PRIOR = 0.5

HOETING = (
    "Hoeting, J. A., Madigan, D., Raftery, A. E. and Volinsky, C. T. 1999. Bayesian model "
    "averaging: a tutorial. Statistical Science 14: 382–417."
)
FLETCHER = (
    "Fletcher, D. J. 2012. Estimating overdispersion when fitting a generalized linear model to "
    "sparse data. Biometrika 99: 230–237."
)
METHOD = (
    "We estimated apparent survival with dead-recovery models (Brownie et al. 1985) in which "
    "survival and the recovery rate each had a trend and random year effects. We averaged over a "
    "fixed set of such models: with or without a first-season recovery rate for adults; with "
    "survival that stayed level, changed steadily or changed mostly at first in the years since "
    "banding; and, for birds banded young, with none, two or more subadult age classes. "
    "Coefficients had normal priors, and each model was weighted by its marginal likelihood, from "
    "Laplace's approximation (Hoeting et al. 1999), allowing for overdispersion (Fletcher 2012). "
    "Adults' survival is that of newly banded birds, and its interval holds the central 95% of "
    "the averaged posterior distribution."
)


YOUNG_ONLY = (
    "Few or no adults were banded, so first-year survival rests on how often young birds' deaths "
    "are reported, against older birds' (first_year_reporting). The table cannot test that."
)
# For each model, by the options that it takes: a log weight and a posterior for each pair of SDs.
Fits = dict[tuple[str, ...], list[tuple[float, Posterior]]]


@threadpool_limits.wrap(1)  # The matrices are small, so more threads only wait for each other.
def apparent_survival(
    cohorts: Cohorts,
    c_hat: float = 1.0,
    first_year_reporting: float | Range = FIRST_YEAR_REPORTING,
    age_breaks: str | Sequence[int] = (1,),
    models: str | None = None,
    compared: Comparison | None = None,
) -> Survival:
    """Mean annual survival, averaged over a fixed set of dead-recovery models.

    In every model, survival and the recovery rate each follow a trend, and scatter about it from
    year to year. The models differ in three ways:

    - adults have their own recovery rate in the season after banding, or not (`first`);
    - survival stays level with the years since banding, changes steadily, as when bands wear
      (`steady`), or changes mostly at first, as when frail birds die sooner (`early`);
    - birds banded young have the survival of adults from their second year, from their fourth
      (`ages`), or from their sixth (`slow`).

    Each model is weighted by its marginal likelihood, which Laplace's approximation gives (Bayesian
    model averaging: Hoeting et al. 1999). The estimate is the median of the averaged distribution,
    and the interval holds its central 95%. For adults it is the survival of newly banded birds.

    Args:
        cohorts: The counts of one population.
        c_hat: The least overdispersion to allow for. More is allowed if the counts call for it.
        first_year_reporting: How much more often a first-year death is reported than a later one.
            It is used only if few or no adults were banded, since the table cannot then tell.
        age_breaks: If the last is above 5, birds under `slow` are subadults until that age.
        models: Use only these, as in "St_ft" or "wet; S_f", fitted by maximum likelihood.
        compared: The fits from `compare_models`, if `models` names any of one's own.

    Raises:
        NotSet: If the table gave no ages, and `populations` was not told them.
        Withheld: If the counts cannot give an estimate.

    >>> from leadlib.survival import simulate
    >>> apparent_survival(simulate([2000] * 10, 0.6, 0.07, seed=1)).adult.holds(0.6)
    True
    """
    require_c_hat(c_hat)
    require_estimable(cohorts)
    if models and (compared := compared or compare_models(cohorts, c_hat=c_hat)):
        return survival_under(compared, models, c_hat)
    young_only = cohorts.young_only
    adult_age = max(LATE_ADULT, *read_age_breaks(age_breaks))
    model = RandomYears(cohorts, central(first_year_reporting) if young_only else 1, adult_age)
    priors = PRIORS | _subadult_priors(model, adult_age)
    if young_only:
        priors["f young"] = priors["f chick"] = 0.0
    loosest = model.prior(priors, (YEAR_SDS[-1], YEAR_SDS[-1]))
    peak = model.climb(model.start(), loosest, 1.0)
    c_hat = max(c_hat, model.overdispersion(peak, loosest))
    peak = model.climb(peak.at, loosest, c_hat)
    grid = _likely_sds(model, priors, peak)
    average = _Average(model, cohorts, _fit_all(model, priors, grid, peak, c_hat))
    if (
        young_only
        and "survival 1" in average.normals
        and isinstance(span := first_year_reporting, Range)
    ):
        average.doubt_first_year(np.log(span.high / span.low) / (2 * Z))

    adult, years = average.estimate("survival 0"), cohorts.years[average.years["survival 0"]]
    later, unbanded = cohorts.later_recoveries, ~cohorts.banded.any(axis=0)
    shows_trend = years.size > 1 and later[unbanded].sum() <= UNBANDED_SHARE * later.sum()
    trend = average.estimate("trend") if shows_trend else None
    assert adult
    method = METHOD + young_only * (
        " Where few or no adults were banded, we took a death to be as likely to be reported at "
        "any age after the first year, and any rise in survival to come of age."
    )
    return Survival(
        cohorts,
        adult,
        (int(years[0]), int(years[-1])),
        average.yearly(),
        average.table(),
        c_hat,
        method,
        (BROWNIE, FLETCHER, HOETING),
        first_year=average.estimate("survival 1"),
        second_year=average.estimate("second year"),
        chicks=average.estimate("survival 2"),
        trend=trend,
        latest=average.estimate("latest") if trend and not trend.holds(0) else None,
        process_sd=_process_sd(model, priors, peak, grid[0], adult) if years.size > 2 else None,
        since=average.change(),
        doubts={"young_only": YOUNG_ONLY} if young_only else {},
        used={"first_year_reporting": first_year_reporting} if young_only else {},
    )


def _subadult_priors(model: RandomYears, adult_age: int) -> dict[str, float]:
    years_to_go = np.maximum(adult_age - np.arange(1, model.adult_age), 0)
    return dict(zip(model.subadults, SUBADULT_PRIOR * years_to_go, strict=True))


def _likely_sds(
    model: RandomYears, priors: dict[str, float], peak: Peak
) -> list[tuple[float, ...]]:
    """The pairs of `YEAR_SDS` that have some weight in the model with every term, best first."""
    grid = list(itertools.product(YEAR_SDS, repeat=2))
    posteriors = zip(grid, model.posteriors(peak, priors, grid), strict=True)
    evidence = {sds: posterior.evidence for sds, posterior in posteriors}
    ranked = sorted(evidence, key=evidence.__getitem__, reverse=True)
    return [sds for sds in ranked if evidence[sds] > evidence[ranked[0]] - NEGLIGIBLE]


def _fit_all(
    model: RandomYears,
    priors: dict[str, float],
    grid: list[tuple[float, ...]],
    peak: Peak,
    c_hat: float,
) -> Fits:
    """Each model is fitted at the likeliest SDs, and its peak then serves for the others."""
    terms = {"first": "f first season", "steady": "S steady change", "early": "S early change"}
    needs = terms | {"ages": model.subadults[0], "slow": model.subadults[EARLY_ADULT - 1]}
    adult_ages = {"": 1, "ages": EARLY_ADULT, "slow": model.adult_age}
    fits: Fits = {}
    for choice in itertools.product(*OPTIONS):
        if any(option and needs[option] not in model.terms for option in choice):
            continue  # The table has no bird to which that option applies.
        own = priors | {term: 0.0 for option, term in terms.items() if option not in choice}
        own |= _subadult_priors(model, adult_ages[choice[-1]])
        peak = model.climb(peak.at, model.prior(own, grid[0]), c_hat)
        log_prior = np.log([row[x] for row, x in zip(OPTIONS, choice, strict=True)]).sum()
        posteriors = model.posteriors(peak, own, grid)
        best = max(posterior.evidence for posterior in posteriors)
        fits[choice] = [
            (log_prior + posterior.evidence, posterior)
            for posterior in posteriors
            if posterior.evidence > best - NEGLIGIBLE
        ]
    return fits


def _process_sd(
    model: RandomYears, priors: dict[str, float], peak: Peak, sds: tuple[float, ...], mean: Estimate
) -> Estimate:
    """From the profile of the years' SD, with any trend counted as part of their variation."""
    prior = model.prior(priors | {"S trend": 0.0}, sds)

    def deviance(sd: float) -> float:
        prior.sd[len(model.terms) :][: model.years] = sd
        return -2 * Posterior.near(peak, prior).evidence

    logit_sd, centre = Profile(deviance, GRID).estimate(), special.logit(mean.value)
    return logit_sd.map(lambda sd: rate_moments(centre, max(sd, 0.0))[1])


class _Average:
    """Each quantity, as a mixture of one normal distribution for each model and pair of SDs.

    "survival 0" and "recovery 0" are the adults' rates, 1 the young's and 2 the chicks'.
    """

    def __init__(self, model: RandomYears, cohorts: Cohorts, fits: Fits) -> None:
        self.model, self.cohorts, self.years = model, cohorts, _years_of_rates(cohorts)
        self.rows = {}
        for name, years in self.years.items():
            age = {"0": model.adult_age, "year": 1}.get(name.split()[1], 0)
            rate = RECOVERY if name.startswith("recovery") else SURVIVAL
            self.rows[name] = model.rows(rate, age, chick=name.endswith("2"))[years]
        self.choices = [choice for choice, parts in fits.items() for _ in parts]
        self.log_weights = np.array([weight for parts in fits.values() for weight, _ in parts])
        self.weights = special.softmax(self.log_weights)
        self.normals = self._normals([own for parts in fits.values() for _, own in parts])

    def _normals(self, posteriors: list[Posterior]) -> dict[str, Floats]:
        """For each quantity, its means and its errors, by model and then by year."""
        values, slopes, added = self._quantities(np.array([own.mode for own in posteriors]))
        ends = np.cumsum([len(own) for own in slopes.values()])
        stacked = np.vstack(list(slopes.values()))
        rows = dict(zip(slopes, np.split(np.arange(len(stacked)), ends[:-1]), strict=True))
        errors = np.empty((len(posteriors), len(stacked)))
        for number, posterior in enumerate(posteriors):
            own = stacked.copy()
            for name, (which, by_model) in added.items():
                own[rows[name][which]] += by_model[number]
            errors[number] = posterior.errors(own)
        return {name: np.array([values[name], errors[:, rows[name]]]) for name in values}

    def _quantities(
        self, modes: Floats
    ) -> tuple[dict[str, Floats], dict[str, Floats], dict[str, tuple[slice, Floats]]]:
        """Each model's values, on a scale on which they are nearly normal, and their slopes.

        The slopes come as those that the models share, and what each model adds to some rows.
        A survival starts with its mean, and goes on with each year.
        """
        size = modes.shape[1]
        terms = dict(zip(self.model.terms, np.eye(len(self.model.terms), size), strict=True))
        slopes = self.rows | {"latest": self.rows["survival 0"][-1:]}
        slopes["trend"] = terms["S trend"][None] / (self.model.years - 1)
        if "S steady change" in terms:
            slopes["slope"] = terms["S steady change"][None]
        values, added = {name: modes @ own.T for name, own in slopes.items()}, {}
        for name in values:
            if name.startswith(("survival", "second")):
                rates = special.expit(values[name])
                mean = rates.mean(axis=1, keepdims=True)
                of_mean = rates * (1 - rates) @ slopes[name] / (mean * (1 - mean) * rates.shape[1])
                values[name] = np.hstack([special.logit(mean), values[name]])
                slopes[name] = np.vstack([np.zeros(size), slopes[name]])
                added[name] = slice(1), of_mean
            elif name in ("recovery 1", "recovery 2"):
                offset, of_offset = self.model.young_offset(modes, chick=name.endswith("2"))
                values[name] += offset
                added[name] = slice(None), of_offset
        return values, slopes, added

    def doubt_first_year(self, sd: float) -> None:
        """Add the doubt about the log of first-year reporting, where young alone were banded.

        Their counts fix the odds of first-year survival divided by that ratio, so the doubt passes
        whole to its logit. The adults' f varies inversely with first-year survival.
        """
        doubts = {name: sd for name in ("survival 1", "survival 2") if name in self.normals}
        of_young = special.expit(-self.normals["survival 1"][0, :, :1])
        for name, doubt in (doubts | {"recovery 0": sd * of_young}).items():
            self.normals[name][1] = np.hypot(self.normals[name][1], doubt)

    def _having(self, *options: str) -> NDArray[np.bool_]:
        return np.array([bool(set(options) & set(choice)) for choice in self.choices])

    def _below(self, name: str, among: NDArray[np.bool_] | slice) -> Callable[[float], float]:
        """The chance that a quantity lies below any value."""
        means, errors = self.normals[name][:, among, 0]
        weights = special.softmax(self.log_weights[among])
        return lambda value: float(weights @ special.ndtr((value - means) / errors))

    def estimate(
        self, name: str, among: NDArray[np.bool_] | slice = slice(None)
    ) -> Estimate | None:
        """The median and the central 95%, over all the models or only some."""
        if name not in self.normals:
            return None
        means, errors = self.normals[name][:, among, 0]
        below = self._below(name, among)
        ends = (means - 3 * errors).min(), (means + 3 * errors).max()

        def excess(value: float, share: float) -> float:
            return below(value) - share

        numbers = (scipy.optimize.brentq(excess, *ends, (share,)) for share in (0.5, 0.025, 0.975))
        estimate = Estimate(*numbers)
        return estimate if name in ("trend", "slope") else estimate.map(special.expit)

    def change(self) -> Change | None:
        steady, changing = self._having("steady"), self._having("steady", "early")
        if not steady.any():
            return None
        slope, newly_banded = self.estimate("slope", steady), self.estimate("survival 0", changing)
        assert slope and newly_banded
        slope = slope.scaled(1 / (1 - newly_banded.value))  # From log S to its logit.
        below = self._below("slope", steady)(0.0)
        return Change(slope, 2 * min(below, 1 - below), newly_banded, self.weights[changing].sum())

    def table(self) -> pd.DataFrame:
        rows = {}
        for choice in dict.fromkeys(self.choices):
            among = np.array([own == choice for own in self.choices])
            name = "+".join(["years", *filter(None, choice)])
            rows[name] = self.weights[among].sum(), self.estimate("survival 0", among)
        table = pd.DataFrame(rows.values(), list(rows), ["weight", "survival"])
        return table.rename_axis("model")

    def yearly(self) -> pd.DataFrame:
        """The variance of a year's rate includes the models' disagreement."""
        rows = []
        for rate, (age, group) in itertools.product(RATES, enumerate(self.cohorts.groups)):
            if (years := self.years.get(f"{rate} {age}")) is None:
                continue
            means, errors = self.normals[f"{rate} {age}"][..., -years.size :]
            mean = self.weights @ means
            error = np.sqrt(self.weights @ (errors**2 + (means - mean) ** 2))
            link = special.expit if rate == "survival" else np.exp
            value, lower, upper = (np.minimum(link(mean + z * error), 1) for z in (0, -Z, Z))
            se = error * value * (1 - value if rate == "survival" else 1)
            numbers = zip(self.cohorts.years[years], value, se, lower, upper, strict=True)
            rows += [(rate, group, *row) for row in numbers]
        columns = ["rate", "group", "year", "estimate", "se", "lower", "upper"]
        return pd.DataFrame(rows, columns=columns)


def _years_of_rates(cohorts: Cohorts) -> dict[str, NDArray[np.intp]]:
    """For each rate, the positions of the years in which the table measures it.

    After the last banding, a change in survival cannot be told from one in recovery. So adults'
    survival stops there, unless that would leave it fewer than five years.
    """
    banded = [np.flatnonzero(own.any(axis=1)) for own in cohorts.observed]
    seasons = cohorts.seasons - cohorts.first_year
    last = seasons[-1] - 1
    first = min(*(own[0] + (age > 0) for age, own in enumerate(banded) if own.size), last)
    stop = min(max(np.concatenate(banded).max(), first + 4), last)
    years = {"survival 0": np.arange(first, stop + 1), "recovery 0": seasons[seasons >= first]}
    for age, own in enumerate(banded[1:], start=1):
        years |= {f"survival {age}": own[own <= last], f"recovery {age}": own}
        years.setdefault("second year", own[own < last] + 1)
    return {name: own for name, own in years.items() if own.size}
