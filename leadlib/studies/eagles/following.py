"""Fit the model to the counts, test the fit, and set it beside the model as given."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from leadlib import eagles
from leadlib.eagles.fitting import LEAST_YEARS
from leadlib.eagles.model import Array
from leadlib.errors import InputError
from leadlib.estimate import Estimate, limits_around
from leadlib.studies.eagles import count_plots
from leadlib.studies.eagles.case import Case, birds
from leadlib.studies.eagles.measures import END_LEAD, NO_CHANGE, Outcome, policies
from leadlib.studies.findings import Findings, Section
from leadlib.studies.words import p_value

FIT_DRAWS = 512
LEAST_FOR_HOLD_OUT, HOLD_OUT_FAILS = 6, 0.05


@dataclass(frozen=True)
class Following:
    """The fitted case, and what the fit's uncertainty does to its forecast.

    Attributes:
        totals: Each draw's eagles in each year, with good and bad years.
        gains: Each policy's gain at the horizon, for each draw.
        test: A forecast of the last counts from the earlier ones, if there are enough.
        late: If that test fails, the fit to the last counts alone.
    """

    case: Case
    fit: eagles.CountFit
    totals: Array
    gains: dict[str, Array]
    test: eagles.HoldOut | None
    more_deaths: bool
    late: "Following | None" = None

    @property
    def fails_test(self) -> bool:
        return bool(self.test and self.test.p < HOLD_OUT_FAILS)

    def total(self, outcome: Outcome) -> Estimate:
        """If the trend has changed, the limits also hold those from the last counts alone."""
        fits = [self, self.late] if self.late else [self]
        each = [limits_around(outcome.final.total, fit.totals[-1]) for fit in fits]
        return Estimate(each[0].value, min(x.lower for x in each), max(x.upper for x in each))

    def gain(self, outcome: Outcome, policy: str = END_LEAD) -> Estimate:
        return limits_around(outcome.ahead(policy)[-1], self.gains[policy])


def follow(counts: pd.DataFrame, given: Case) -> Following:
    """Raises `InputError` if the counts allow no fit."""
    used, parameters = counts[counts["used"]], given.parameters
    series = (given.model, used["year"], used["nests"])
    options: dict[str, Any] = {
        "adult_share": parameters["adult_share"],
        "subclinical_share": given.start.subclinical / given.start.total,
        "seed": parameters["seed"],
    }
    fit = eagles.fit_to_counts(*series, draws=parameters["draws"], **options)
    case = _fitted_case(given, fit)
    measures = policies(case) if parameters["fit_to_counts"] else {END_LEAD: {"entry_rate": 0}}
    models, starts = case.fitted_draws(FIT_DRAWS)
    runs = eagles.scenarios(models, starts, case.years, {NO_CHANGE: {}} | measures, rough=True)
    totals = runs.pop(NO_CHANGE).states.total
    gains = {name: run.final.total - totals[-1] for name, run in runs.items()}
    test = None
    if len(used) >= LEAST_FOR_HOLD_OUT:
        try:
            test = eagles.hold_out(*series, fit_capacity=fit.tells_capacity, **options)
        except InputError:
            test = None  # the earlier counts alone allow no fit
    more_deaths = fit.model.natural_mortality > given.model.natural_mortality + 1e-9
    return Following(case, fit, fit.with_luck(totals, parameters["seed"]), gains, test, more_deaths)


def of_late(counts: pd.DataFrame, given: Case) -> Following | None:
    """The fit to the last third of the counts alone, if they allow one."""
    years = counts.loc[counts["used"], "year"]
    late = counts["year"].isin(years.tail(max(len(years) // 3, LEAST_YEARS)))
    try:
        return follow(counts.assign(used=late), given)
    except InputError:
        return None


def _fitted_case(given: Case, fit: eagles.CountFit) -> Case:
    chosen = (given.parameters[name] for name in ("initial_lead_free", "initial_subclinical"))
    if any(each is not None for each in chosen) or given.start_year > fit.last_year:
        if given.start.total > fit.model.carrying_capacity:
            raise InputError(
                f"The starting population ({given.start.total:,.0f} birds) is above the fit's "
                f"carrying capacity ({fit.model.carrying_capacity:,.0f}). {given.origin} Change "
                "the start, or leave fit_to_counts off."
            )
        return replace(given, model=fit.model, fit=fit, own_start=True)
    origin = f"The start is the fitted model's, which runs with lead from {fit.first_year}."
    start = eagles.State(*map(float, fit.state_in(given.start_year)))
    return replace(given, model=fit.model, start=start, origin=origin, fit=fit)


def fit_section(
    counts: pd.DataFrame,
    following: Following,
    fitted: Outcome,
    given: Outcome | None,
    findings: Findings,
) -> None:
    """`given` is the outcome with the rates as given, unless they leave no room for the start."""
    case, fit = following.case, following.fit
    in_use = case.parameters["fit_to_counts"]
    section = findings.section(
        "fit", "The model fitted to the counts", "answer" if in_use else "check"
    )
    rows = {
        "birth_rate": ("Birth rate r", fit.estimate("birth_rate"), ".3f"),
        "carrying_capacity": ("Carrying capacity K", fit.estimate("carrying_capacity"), ",.0f"),
        "natural_mortality": (
            "Deaths from other causes μ₂",
            fit.estimate("natural_mortality"),
            ".3f",
        ),
        "total": (f"Eagles after {case.horizon}", following.total(fitted), ",.0f"),
        "gain": ("Eagles gained by ending lead", following.gain(fitted), "z,.1f"),
    }
    kept = {
        "carrying_capacity": not fit.tells_capacity,
        "natural_mortality": not following.more_deaths,
    }
    before = {}
    if given:
        before = vars(given.case.model) | {"total": given.final.total}
        before["gain"] = given.ahead(END_LEAD)[-1]
    table = {}
    for name, (label, estimate, spec) in rows.items():
        shown = f"{estimate.value:{spec}} ({estimate.lower:{spec}} to {estimate.upper:{spec}})"
        if kept.get(name):
            shown = f"{estimate.value:{spec}}, as given"
        else:
            section.record(f"{'' if in_use else 'if_'}fitted.{name}", estimate, f"{label}, fitted")
        table[label] = [format(before[name], spec) if given else "", shown]
    section.figure(
        "fit",
        partial(count_plots.both_ways, counts, following, fitted, given),
        caption=f"The counts, and the forecast from {case.start_year} both ways. The band allows "
        f"for the fit's error, and for good and bad years drawn afresh from {case.start_year}.",
        alt=f"The counts, and a fitted curve that reaches {birds(fitted.final.total)} eagles.",
    )
    frame = pd.DataFrame(table, index=["As given", "Fitted (95% limits)"]).T
    section.table(frame.rename_axis("Result"), f"Both ways, from {case.start_year}")
    levels = (
        "level off, so they give"
        if fit.tells_capacity
        else "do not clearly level off, so they cannot give"
    )
    section.say(
        f"The counts from {fit.first_year} to {fit.last_year} {levels} the carrying capacity. "
        + (
            "Every other result uses the fitted model."
            if in_use
            else "Every other result uses the rates as given, unless you set fit_to_counts to true."
        )
    )
    _hold_out(following, findings.section("hold_out", "Forecasting unseen counts", "check"))


def _hold_out(following: Following, section: Section) -> None:
    if following.test is None:
        section.skip(
            f"The fit is untested. A test needs {LEAST_FOR_HOLD_OUT} counts, and a fit to the "
            "first two-thirds of them."
        )
        return
    table, p = following.test.table, following.test.p
    section.record("hold_out.p", p, "P of so large a miss in forecasting the last counts")
    names = ["Nests counted", "Forecast", "Lower 95% limit", "Upper 95% limit"]
    section.table(
        table.set_axis(names, axis=1).rename_axis("Year"),
        "The last counts, forecast from the earlier ones alone",
        formats=dict.fromkeys(names, ",.0f") | {"Year": "d"},
        fold=len(table) > 10,
    )
    inside = np.sum(table["nests"].between(table["lower"], table["upper"]))
    report = section.warn if following.fails_test else section.say
    report(
        f"The limits hold {inside} of these {len(table)} counts. Taken together they "
        f"{'stray from' if following.fails_test else 'do not clearly stray from'} the forecast "
        f"({p_value(p)})."
    )
