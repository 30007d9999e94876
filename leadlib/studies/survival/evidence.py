"""Fit every model that a run calls for, and gather each population's evidence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from leadlib import survival
from leadlib.estimate import Estimate
from leadlib.studies.survival.summary import Summary
from leadlib.survival import Fit, GoodnessOfFit, Model
from leadlib.survival.search import (
    CLEAR_LEAD,
    MIN_BANDING_YEARS,
    SUSPICIOUS_P,
    Variant,
    average_survival,
    drift,
    overdispersion,
    search,
)

# Limits wider than this rule out next to nothing.
WIDEST_LIMITS = 0.6
FEWEST_LATER_RECOVERIES = 8


@dataclass(frozen=True)
class Scatter:
    """How far the counts scatter beyond chance.

    Attributes:
        test: The test of fit that gave the lowest ĉ, and `tested` its model.
        c_hat: The ĉ in use, and `freedom` its degrees of freedom; infinite unless estimated.
    """

    tested: Fit
    test: GoodnessOfFit
    c_hat: float
    freedom: float


@dataclass(frozen=True)
class Evidence:
    """What one population's estimate rests on.

    Attributes:
        declared: The four models built in and any named, as fitted with the parameter `c_hat`.
        further: The others that were tried, likewise.
        better: The one of those that is clearly better than the four built in, if any.
        trends: The clear trend in "survival" and in "recovery", or 0.
        overlooked: A model that is clearly better than all those named, if the search found one.
    """

    declared: Summary
    scatter: Scatter
    further: Mapping[str, Fit] = field(default_factory=dict)
    better: str = ""
    trends: Mapping[str, float] = field(default_factory=dict)
    overlooked: Fit | None = None

    @cached_property
    def overall(self) -> Summary:
        """All the models, widened by the ĉ in use."""
        fits = _widened({**self.declared.fits, **self.further}, self.scatter.c_hat)
        return Summary(self.declared.name, fits, self.declared.alone)

    @property
    def best(self) -> Fit:
        return self.overall.best

    @cached_property
    def lead(self) -> Fit:
        """The best model that can estimate survival, or else the best."""
        ranked = (self.overall.fits[name] for name in self.overall.ranking.index)
        return next((fit for fit in ranked if survival.mean_survival(fit).lower > 0), self.best)

    @property
    def adopted(self) -> Fit:
        """The model whose form the further analyses follow."""
        if self.better or not self.further:
            return self.overall.fits.get(self.better, self.best)
        return self.overall.fits[self.declared.best.model]

    @property
    def reported(self) -> dict[str, Fit]:
        """The models whose rates are given in full."""
        constrained = [name for name in self.further if name.startswith("S(")]
        names = [*self.declared.fits, *constrained, self.adopted.model, self.lead.model]
        return {name: self.overall.fits[name] for name in names}

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """The averaged rates of the classes that the data support."""
        averages = self.overall.averages
        return averages[averages["group"].isin(self.adopted.groups)]

    @property
    def later_recoveries(self) -> int:
        """Those after the first season, which alone say anything of survival."""
        return int(np.nansum(np.triu(self.best.cohorts.recovered, 1)))

    @cached_property
    def means(self) -> dict[str, Estimate]:
        """Each age class's mean survival over the models, if it is usable."""
        if self.later_recoveries < FEWEST_LATER_RECOVERIES:
            return {}
        means = {
            group: average_survival(self.overall.fits, group, self.scatter.freedom)
            for group in self.best.cohorts.groups
        }
        for group, mean in means.items():
            other = survival.mean_survival(self.overlooked, group) if self.overlooked else mean
            if mean.lower > 0 and other.lower > 0:
                limits = min(mean.lower, other.lower), max(mean.upper, other.upper)
                means[group] = Estimate(mean.value, *limits)
        return {
            group: mean for group, mean in means.items() if mean.upper - mean.lower < WIDEST_LIMITS
        }

    @property
    def headline(self) -> Estimate | None:
        return self.means.get(self.best.cohorts.groups[0])

    def free_model(self, survival_form: str) -> Model | None:
        """Recovery free by year, with any first-season effect or age class that was adopted."""
        formula = self.adopted.formula
        if not (formula and (kept := sorted(formula.terms & {"first", "age"}))):
            return None
        plain = Variant(survival_form, "t").model(self.best.cohorts)
        rates = (
            plain.survival + " + age" * ("age" in kept),
            " + ".join([str(plain.recovery), *kept]),
        )
        return Model(*rates, age_breaks=formula.age_breaks, name="Each year")

    @cached_property
    def free_fit(self) -> Fit:
        """Both rates free by year, to draw beside the estimates that borrow across years."""
        model = self.free_model("t")
        return survival.fit(self.best.cohorts, model) if model else self.declared.fits["St_ft"]


def search_further(found: Summary, age_breaks: tuple[int, ...]) -> Evidence:
    """With no models named, look for a better one than the four built in."""
    cohorts, given = found.best.cohorts, found.best.c_hat
    tested, test = _kindest_test(found, age_breaks)
    scatter = Scatter(tested, test, *_in_use([test], given))
    further, better = search(found.fits, scatter.c_hat, age_breaks)
    if better and test.p_value < SUSPICIOUS_P:
        # The model found may explain scatter that even the fullest of those tested did not.
        tested, test = _kindest_test(found, age_breaks, further[better])
        scatter = Scatter(tested, test, *_in_use([test], given))
    variants = {**found.fits, **further}
    trends = {rate: drift(variants, rate, scatter.c_hat) for rate in ("survival", "recovery")}
    for model in _young_models(cohorts, age_breaks) if found.young_only else ():
        further[model.name] = survival.fit(cohorts, model, given)
    return Evidence(found, scatter, further, better, trends)


def fit_named(
    summaries: Sequence[Summary], models: Sequence[Model], covariates: pd.DataFrame | None
) -> list[Evidence]:
    """Named models may share rates, so all the populations are ranked as one study."""
    populations = {found.name: found.best.cohorts for found in summaries}
    given, age_breaks = summaries[0].best.c_hat, tuple(models[0].age_breaks)
    fits = {found.name: dict(found.fits) for found in summaries}
    jointly: list[str | Model] = [*survival.MODELS * (len(summaries) > 1), *models]
    for model in jointly:
        for name, fit in survival.fit_together(populations, model, given, covariates).items():
            fits[name][fit.model] = fit
    joint = [Summary(found.name, fits[found.name], found.alone) for found in summaries]
    tests = [
        _kindest_test(own, age_breaks, together.best)
        for own, together in zip(summaries, joint, strict=True)
    ]
    c_hat, freedom = _in_use([test for _, test in tests], given)
    return [
        Evidence(
            together,
            Scatter(*test, c_hat, freedom),
            overlooked=_overlooked(own, together, c_hat, age_breaks),
        )
        for own, together, test in zip(summaries, joint, tests, strict=True)
    ]


def _overlooked(
    built_in: Summary, declared: Summary, c_hat: float, age_breaks: tuple[int, ...]
) -> Fit | None:
    """The user chose the models, so what the search finds only widens the limits."""
    further, better = search(built_in.fits, c_hat, age_breaks)
    if not better:
        return None
    rival, leader = further[better], declared.best
    if leader.birds > rival.birds:
        # A fit of several populations has no AICc for one, so only a missing term can be seen.
        missing = rival.formula and rival.formula.terms & {"first", "age"}
        named = {
            term for fit in declared.fits.values() if fit.formula for term in fit.formula.terms
        }
        return rival.widened(c_hat) if missing and missing - named else None
    # No model of the user's has an empty name.
    delta = survival.rank_models({**declared.fits, "": rival}, c_hat)["delta"]
    return rival.widened(c_hat) if delta.drop("").min() > CLEAR_LEAD else None


def _widened(fits: Mapping[str, Fit], c_hat: float) -> dict[str, Fit]:
    return {name: fit if fit.c_hat == c_hat else fit.widened(c_hat) for name, fit in fits.items()}


def _kindest_test(
    found: Summary, age_breaks: tuple[int, ...], *rivals: Fit
) -> tuple[Fit, GoodnessOfFit]:
    """Misfit that another model removes is not overdispersion."""
    tests = {found.fits["St_ft"]: found.test}
    if not found.test.p_value >= SUSPICIOUS_P:
        cohorts = found.best.cohorts
        if not found.test.tested:
            # A simpler model may leave something to test.
            rivals = (*rivals, found.best)
        elif (fullest := Variant.fullest(cohorts)).name not in found.fits:
            rivals = (*rivals, survival.fit(cohorts, fullest.model(cohorts, age_breaks)))
        tests |= {fit: survival.goodness_of_fit(fit) for fit in rivals}
    return min(tests.items(), key=lambda item: item[1].c_hat if item[1].tested else np.inf)


def _in_use(tests: Sequence[GoodnessOfFit], given: float) -> tuple[float, float]:
    """A ĉ that the user set stands, unless the counts call for more."""
    c_hat, freedom = overdispersion(tests)
    return (c_hat, freedom) if c_hat > given else (given, np.inf)


def _young_models(cohorts: survival.Cohorts, age_breaks: tuple[int, ...]) -> list[Model]:
    models = survival.young_models(age_breaks if max(age_breaks) > 1 else (1, 2))
    if np.count_nonzero(cohorts.banded) < MIN_BANDING_YEARS:
        return [model for model in models if "trend" not in model.terms]
    yearly = [("young", "time"), ("young + time", "1"), ("young + young:time", "1")]
    yearly.append(("young + young:time", "time"))
    return [*models, *(Model(each, reporting=reporting) for each, reporting in yearly)]
