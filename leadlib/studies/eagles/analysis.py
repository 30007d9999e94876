"""The `eagles` analysis, step by step."""

from dataclasses import replace
from functools import partial

import pandas as pd

from leadlib import eagles
from leadlib.eagles.policy import scenario_sets
from leadlib.errors import InputError
from leadlib.estimate import Estimate
from leadlib.studies.eagles import conclusion, levers, measures, outlook, printed, ranges, resting
from leadlib.studies.eagles.case import Case
from leadlib.studies.eagles.following import Following, fit_section, follow, of_late
from leadlib.studies.eagles.measures import NO_CHANGE, Outcome
from leadlib.studies.eagles.setup import set_up
from leadlib.studies.eagles.trend import counts_section
from leadlib.studies.findings import Findings
from leadlib.studies.loading import Inputs


def analyse(inputs: Inputs, findings: Findings) -> None:
    nests, parameters = inputs.tables["nests"], inputs.parameters
    setup = set_up(nests, parameters)
    given = Case(setup.model, setup.start, setup.start_year, setup.origin, parameters)
    counts = nests.assign(
        birds=eagles.population_from_nests(nests["nests"], parameters["adult_share"]),
        used=nests["year"] <= setup.fit_until,
    )
    trend = counts_section(counts, given, findings)
    following = _follow(counts, given, findings)
    case = following.case if following and parameters["fit_to_counts"] else given
    if following and case.fit and following.fails_test:
        following = replace(following, late=of_late(counts, given))

    # A hundred runs take little longer than one, so all the single forecasts are made together.
    cases = {"given": given} if given.start.total <= given.model.carrying_capacity else {}
    cases |= {"fitted": following.case} if following else {}
    variants = {"reading": measures.readings(case), "start": measures.starts(case)}
    runs = scenario_sets(
        {
            **{
                n: (c.model, c.start, {NO_CHANGE: {}} | measures.policies(c))
                for n, c in cases.items()
            },
            **{name: measures.batch(each) for name, each in variants.items()},
            "scenarios": (case.model, case.start, levers.scenarios(case)),
        },
        case.years,
    )
    outcomes = {name: Outcome(each, runs[name]) for name, each in cases.items()}
    outcome = outcomes["fitted" if case.fit else "given"]

    total = Estimate(float(outcome.final.total))
    gains = {name: Estimate(float(outcome.ahead(name)[-1])) for name in measures.policies(case)}
    if following and case.fit:
        total = following.total(outcome)
        gains = {name: following.gain(outcome, name) for name in gains}
    measures.policies_section(outcome, gains, findings)
    if following:
        fit_section(counts, following, outcomes["fitted"], outcomes.get("given"), findings)
    realistic = outlook.forecast_section(outcome, total, findings)
    drawn = ranges.sample(case)
    over_ranges = ranges.bands_section(outcome, drawn, findings)
    by_variant = pd.concat(
        measures.variants_section(name, each, runs[name], outcome, findings)
        for name, each in variants.items()
    )
    outlook.parameters_section(case, findings)
    levers.scenarios_section(case, runs["scenarios"], findings)
    levers.sensitivity_section(case, findings)
    stable = resting.equilibria_section(case, findings)
    findings.later(partial(resting.cycle_section, case.model, stable, findings))
    findings.later(partial(levers.surface_section, outcome, findings))
    findings.later(partial(ranges.contests_section, outcome, drawn, findings))
    findings.later(partial(ranges.sobol_section, outcome, findings))

    if realistic:
        if following and case.fit:
            also = conclusion.doubt_fit(following, findings)
        else:
            also = conclusion.doubt_given(trend, following, findings)
        conclusion.conclude(outcome, over_ranges, also, findings)
    else:
        conclusion.withhold(findings)
    if inputs.as_published:
        printed.add(outcome, by_variant, findings)


def _follow(counts: pd.DataFrame, given: Case, findings: Findings) -> Following | None:
    """Every run is shown the fit, but only one that asks for it stops if there is none."""
    try:
        return follow(counts, given)
    except InputError as error:
        if given.parameters["fit_to_counts"]:
            raise
        section = findings.section("fit", "The model fitted to the counts", "check")
        section.skip(f"The model cannot be fitted: {str(error).rstrip('.')}.")
        return None
