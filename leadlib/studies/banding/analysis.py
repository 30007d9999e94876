"""Run each of Geis's methods that has a table, and put their answers in the opening box."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from leadlib.studies.banding import (
    hunting,
    kill,
    mortality,
    places,
    populations,
    printed,
    two_bandings,
)
from leadlib.studies.banding.presenting import Answer
from leadlib.studies.findings import Findings, Section
from leadlib.studies.loading import Inputs

Method = Callable[[pd.DataFrame, Section, Inputs], Answer]

# Each table's section and method, in the order in which the opening box takes them.
METHODS: dict[str, tuple[str, Method]] = {
    "recoveries": ("Annual mortality", mortality.recoveries),
    "harvest": ("Population size", populations.harvest),
    "pressure": ("Mortality against recovery rate", hunting.pressure),
    "shooting": ("Deaths due to shooting", kill.shooting),
    "life_table": ("Life tables from totals", mortality.life_table),
    "two_seasons": ("Survival over one year", two_bandings.two_seasons),
    "intervals": ("Survival over several years", two_bandings.intervals),
    "within_year": ("Survival within a year", two_bandings.within_year),
    "protection": ("Survival under protection", two_bandings.protection),
    "area_harvest": ("Populations of several areas", populations.area_harvest),
    "ratios": ("Age and sex ratios", kill.ratios),
    "regulations": ("The effect of regulations", kill.regulations),
    "origins": ("The origin and size of a kill", places.origins),
    "destinations": ("Where birds are shot", places.destinations),
    "kill_estimates": ("Bands against surveys", places.kill_estimates),
    "kill_weights": ("Weights by kill per recovery", places.kill_weights),
    "band_weights": ("Weights by population per band", places.band_weights),
}
MOST_TABLES = 3


def analyse(inputs: Inputs, findings: Findings) -> None:
    answers: list[Answer] = []
    for name, (title, method) in METHODS.items():
        if name not in inputs.tables:
            findings.omit(name, title, name)
            continue
        in_box = len(answers) < MOST_TABLES
        section = findings.section(name, title, "answer" if in_box else "further", [name])
        answer = method(inputs.tables[name], section, inputs)
        section.say(_joined(answer, 12))
        if not section.example:
            answers.append(answer)
    findings.for_print(partial(printed.values, findings))
    if len(answers) == 1 and answers[0].proviso:
        findings.note(answers[0].proviso)  # A note is said once, however many groups share it.
        answers = [Answer(answers[0].lines)]
    findings.conclude(_for_geis(findings) if inputs.paper_data else _box(answers))


def _box(answers: list[Answer]) -> str:
    if not answers:
        return (
            "Every table still holds Geis's example, so there is nothing to say about your birds. "
            "Put in your own counts, or run without data to see his results."
        )
    first, *others = answers
    parts = [_joined(first, 4), *(_joined(other, 2) for other in others[: MOST_TABLES - 1])]
    if len(answers) > MOST_TABLES:
        parts.append("The report has the other tables' results.")
    return "\n".join(parts)


def _joined(answer: Answer, most: int) -> str:
    more = [f"The tables have {len(answer.lines) - most} more."] * (len(answer.lines) > most)
    return " ".join([*answer.lines[:most], *more, answer.proviso]).strip()


def _for_geis(findings: Findings) -> str:
    results, reporting = findings.results, findings.inputs.parameters["reporting_rate"]
    wood_ducks = populations.roughly(results["population.Wood ducks.1965"])
    pooled = results["survival.relative_recovery.pooled"].value
    dynamic = results["mortality.dynamic"].value
    return (
        f"Geis's Canada geese have an annual mortality of {results['headline']:.0%} by relative "
        f"recovery rates, leaving out each cohort's first season. With all seasons he got "
        f"{1 - pooled:.1%}, and {dynamic:.1%} by the dynamic life table. "
        "Bands and harvest put the wood ducks "
        f"of two flyways at {wood_ducks:,.0f} in 1965, if hunters reported {100 * reporting:.3g}% "
        "of the bands they found. Among male mallards, each percentage point of recovery rate goes "
        f"with {results['pressure.slope.males']:.1f} points of mortality, but rates taken from the "
        "same bands can show such a slope by chance."
    )
