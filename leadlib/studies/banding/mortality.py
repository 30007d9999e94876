"""The headline: adults' annual mortality, by the method whose assumptions hold."""

from dataclasses import dataclass
from functools import partial
from math import isnan

import pandas as pd

from leadlib import banding
from leadlib.ages import ADULT, ALL, YOUNG, split_group
from leadlib.banding import choice
from leadlib.banding.limits import bounded, complement
from leadlib.studies import groups
from leadlib.studies.banding import charts, recovery_table
from leadlib.studies.banding.presenting import Answer, naming, record, show, values
from leadlib.studies.banding.recovery_table import resampling
from leadlib.studies.findings import Section
from leadlib.studies.loading import Inputs
from leadlib.studies.words import counted, p_value

METHODS = {
    "relative_recovery": "relative recovery rates",
    "time_specific": "the time-specific life table",
    "dynamic": "the dynamic life table",
}
ASSUMPTIONS = {
    "first_seasons": ("Newly banded birds are shot like the others", "First seasons are left out"),
    "cohorts": ("Birds are independent, and cohorts are shot alike", "The limits are widened"),
    "years": ("Mortality is the same each year", "The limits take in the mean of the years"),
    "steady": ("The recovery rate is the same each year", "Neither life table is used"),
}
STEADY = "A life table holds only if shooting and reporting were the same in every year."
FURTHER = {
    "life_tables": "Life tables",
    "composite": "Survival by relative recovery rates",
    "first_seasons": "Recovery, harvest and kill rates",
    "recovery_table": "The recovery table",
}


@dataclass(frozen=True)
class Group:
    """One group's cohorts, and what each of Geis's methods makes of them."""

    name: str
    rows: pd.DataFrame
    young: bool
    seasons: pd.DataFrame
    life_tables: dict[str, banding.Mortality]
    ratios: banding.RelativeRecovery | None


def recoveries(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    findings = section.findings
    begin = partial(findings.section, tables=["recoveries"])
    checks = begin("assumptions", "What the estimate of mortality assumes", "check")
    further = {name: begin(name, title, "further") for name, title in FURTHER.items()}
    tables = dict(list(table.groupby("group", sort=False)))
    populations, found = _populations(list(tables)), {}
    partners = {names[1]: tables[names[0]] for names in populations.values() if names[1:]}
    for name, rows in tables.items():
        labels, young = [name] * (len(tables) > 1), split_group(name)[0] == YOUNG
        recovery_table.show_counts(rows, further["recovery_table"], naming(*labels))
        seasons = banding.seasons_since_banding(rows)
        life = recovery_table.life_tables(
            seasons, further["life_tables"], "mortality", labels, young
        )
        ratios = recovery_table.composite(
            rows, partners.get(name), further["composite"], labels, young
        )
        found[name] = Group(name, rows, young, seasons, life, ratios)
    deaths = {
        n: g.life_tables["dynamic"].first_year.value for n, g in found.items() if g.life_tables
    }
    totals = {name: group.seasons for name, group in found.items()}
    recovery_table.first_seasons(totals, deaths, further["first_seasons"])

    lines, curves, several = [], {}, len(populations) > 1
    for label, names in populations.items():
        members, of = [found[name] for name in names], label if several else ""
        own, chosen, young_line = _estimate(members, section, of, resampling(inputs))
        lines.append(_sentence(chosen, own, naming(label)) + young_line)
        _show_checks(chosen, checks, of)
        if chosen.fails("first_seasons") and not (own.young or inputs.paper_data):
            further["composite"].warn(
                f"The ratios above{naming(of)} divide by first seasons, which fail their test. "
                "The opening answer leaves those seasons out, so prefer it."
            )
        if chosen.method and not section.example:
            meaning = f"Adults' annual mortality; by {METHODS[chosen.method]}{naming(of)}"
            findings.headline(chosen.estimate, meaning, ".0%", of)
            for doubt in _doubts(chosen, own.young):
                findings.doubt(f"({of}) {doubt}" if of else doubt)
        if chosen.method:
            curves[label] = own, chosen
    if curves:
        _show_methods(curves, section, key=not several)
    if curves and inputs.borrowed and not section.example:
        findings.note("This mortality depends on neither the reporting rate nor crippling loss.")
    if several:
        groups.side_by_side(findings)
    return Answer(lines)


def life_table(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    seasons = table.set_index("season")
    chosen = choice.life_table_mortality(seasons, False, 1, **resampling(inputs))
    group = Group("", table, False, seasons, {}, None)
    has_own = "recoveries" in inputs.tables.keys() - inputs.left_as_examples
    if chosen.method and not has_own:
        name = "survivorship-totals" if "recoveries" in inputs.tables else "survivorship"
        _draw({"": (group, chosen)}, section, name, key=False)
    recovery_table.life_tables(seasons, section, "life_table", [])
    sentence = _sentence(chosen, group, " in the table of totals", "Annual mortality")
    return Answer([sentence], STEADY if chosen.method else "")


def _populations(names: list[str]) -> dict[str, list[str]]:
    """Each population's groups: its adults and then its young, or else one group on its own."""
    parts = {name: split_group(name) for name in names}
    young = {rest.casefold(): name for name, (age, rest) in parts.items() if age == YOUNG}
    paired = {
        name: [young.pop(rest.casefold())]
        for name, (age, rest) in parts.items()
        if age == ADULT and rest.casefold() in young
    }
    rests = {name: rest for name, (_, rest) in parts.items() if [name] not in paired.values()}
    taken = [*rests.values(), *[ALL] * (len(rests) > 1)]
    return {
        rest if taken.count(rest) == 1 else name: [name, *paired.get(name, [])]
        for name, rest in rests.items()
    }


def _estimate(
    members: list[Group], section: Section, of: str, options: dict[str, int]
) -> tuple[Group, banding.AdultMortality, str]:
    """The group that gives a population's adult mortality, that mortality, and a line on young."""
    own = members[0]
    chosen = banding.adult_mortality(own.rows, young=own.young, **options)
    if len(members) == 1:
        return own, chosen, ""
    young = members[1]
    survival = choice.first_year_survival(young.rows, own.rows, chosen, **options)
    record(section, "survival.first_year", [of], survival, "First-year survival of young birds")
    line = f" Of birds banded young, {survival:.0%} survive their first year."
    if isnan(survival.value):
        line = " Comparing young with the next year's adults gives no usable first-year survival."
    if not chosen.method:
        grown_up = banding.adult_mortality(young.rows, young=True, **options)
        if grown_up.method:
            return young, grown_up, line
    return own, chosen, line


def _sentence(
    chosen: banding.AdultMortality, group: Group, who: str, what: str = "Adults' annual mortality"
) -> str:
    if chosen.method:
        later = ", leaving out each cohort's first season" * chosen.later_seasons
        spec = ".0%" if chosen.estimate.upper - chosen.estimate.lower > 0.03 else ".1%"
        text = f"{what}{who} is {chosen.estimate:{spec}}, by {METHODS[chosen.method]}{later}."
        if chosen.method == "relative_recovery" and chosen.fails("years"):
            text += " That is an average of years that differ."
        return text
    total, later = group.seasons.recovered.sum(), group.seasons.recovered.iloc[1:].sum()
    if total < choice.LEAST_RECOVERIES:
        whose = " of adults" if split_group(group.name)[0] == ADULT else ""
        why = f"with {counted(total, 'recovery', 'recoveries')}{whose}, there are too few"
    elif later < choice.LEAST_RECOVERIES:
        why = f"too few of the recoveries ({later}) came after a bird's first season"
    elif chosen.fails("steady") or chosen.fails("cohorts"):
        why = "the cohorts give no usable ratio, and differ too much for a life table"
    else:
        why = "the recoveries are too few, or thin out too little over the years, for useful limits"
    return f"There is no usable estimate of mortality{who}: {why}."


def _doubts(chosen: banding.AdultMortality, young: bool) -> list[str]:
    doubts = [] if chosen.method == "relative_recovery" else [STEADY]
    if young:
        doubts.append(
            "This rests on birds banded young, so it assumes that they are adults from their "
            "second season, and that first-year survival does not drift."
        )
    elif chosen.later_seasons:
        more = "more" if chosen.checks["first_seasons"].size > 1 else "less"
        doubts.append(
            f"Newly banded birds were recovered {more} often than the others. Leaving out first "
            "seasons allows for that only if its cause, such as their age, ends within a year."
        )
    if (fit := chosen.checks["cohorts"]).p_value < 0.01:
        doubts.append(
            f"The counts vary {fit.size:.1f} times as much as chance allows. The limits are "
            "widened for that, but cannot allow for cohorts that are shot in different places."
        )
    return doubts


def _show_checks(chosen: banding.AdultMortality, section: Section, of: str) -> None:
    rows = []
    for name, (assumption, remedy) in ASSUMPTIONS.items():
        p = chosen.checks[name].p_value
        record(section, f"check.{name}", [of], p, f"P of the test that {assumption.lower()}")
        verdict = "Fails" if chosen.fails(name) else "No sign against it"
        outcome = "Too few recoveries to test" if isnan(p) else f"{verdict} ({p_value(p)})"
        rows.append((assumption, outcome, remedy if chosen.fails(name) else ""))
    table = pd.DataFrame(rows, columns=["assumption", "test", "so"])
    show(section, table, f"Each assumption's test{naming(of)}", "assumption test so")
    if chosen.method and chosen.stretch > 1.05:
        section.say(
            f"For the scatter in the counts, the limits are {chosen.stretch:.2f} times as wide."
        )
    suspect = chosen.checks["first_seasons"].p_value < choice.SUSPECT
    if suspect and chosen.method == "relative_recovery" and not chosen.later_seasons:
        section.say("First seasons are in some doubt, so the limits also hold without them.")


def _show_methods(
    found: dict[str, tuple[Group, banding.AdultMortality]], section: Section, key: bool
) -> None:
    _draw(found, section, "survivorship", key)
    rows = []
    for label, (group, chosen) in found.items():
        rows.append((label, f"Our estimate, by {METHODS[chosen.method]}", chosen.estimate))
        plain = {name: each.all_years for name, each in group.life_tables.items()}
        plain |= {"relative_recovery": complement(group.ratios.pooled)} if group.ratios else {}
        for name, estimate in {} if group.young else plain.items():
            rows.append((label, f"For comparison, by {METHODS[name]}", bounded(estimate)))
    table = pd.DataFrame(rows, columns=["population", "method", "mortality"])
    table = table[values(table.mortality) > 0]
    show(section, table, "Annual mortality", "population method mortality:.1%")


def _draw(
    found: dict[str, tuple[Group, banding.AdultMortality]], section: Section, name: str, key: bool
) -> None:
    curves = {label: (group.seasons, chosen) for label, (group, chosen) in found.items()}
    late = any(chosen.later_seasons for _, chosen in found.values())
    start = " A curve that leaves out first seasons starts a year after banding." * late
    section.figure(
        name,
        partial(charts.survivorship, curves),
        caption="The share of birds still alive at the estimated mortality, with its 95% limits, "
        f"and as each life table has it.{start}{charts.left_off(curves)}",
        alt="The share of banded birds still alive, against years since banding, by each method.",
        key=key,
    )
