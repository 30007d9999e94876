"""The rate of kill, and what it does to ratios in the bag: Geis's Examples 9 to 13."""

from functools import partial
from math import isnan, nan

import pandas as pd

from leadlib import banding
from leadlib.banding.limits import bounded
from leadlib.estimate import Estimate
from leadlib.studies.banding import charts
from leadlib.studies.banding.presenting import (
    Answer,
    exactness,
    finite,
    naming,
    rate_of,
    record_rows,
    reporting_proviso,
    show,
    too_few,
    with_reporting_rates,
)
from leadlib.studies.findings import Section
from leadlib.studies.loading import Inputs
from leadlib.studies.words import counted


def rates_of_kill(
    table: pd.DataFrame, section: Section, inputs: Inputs, prefix: str = ""
) -> tuple[pd.DataFrame, str]:
    """Add and record each `population`'s recovery, harvest and kill rates. Say what they assume."""
    table, loss = with_reporting_rates(table, inputs), inputs.parameters["crippling_loss"]
    table["recovery"] = list(map(rate_of, table.recovery_rate, table.banded))
    harvest = list(
        map(banding.harvest_rate, table.recovery, table.reporting_rate, table.reporting_se)
    )
    table["harvest"] = list(map(bounded, harvest))
    table["kill"] = [bounded(banding.kill_rate(rate, loss)) for rate in harvest]
    for name in ("recovery", "harvest", "kill"):
        meaning = f"First-season {name} rate{'' if name == 'recovery' else exactness(table)}"
        record_rows(section, f"{prefix}{name}_rate", table, ["population"], name, meaning)
    whose = " (Geis's, for canvasbacks)" if "crippling_loss" in inputs.borrowed else ""
    return table, f"{reporting_proviso(table, inputs)} The crippling loss is {loss:g}{whose}."


def shooting(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    table, proviso = rates_of_kill(table, section, inputs, "shooting.")
    table["share_of_deaths"] = [
        Estimate(nan) if isnan(mortality) else banding.share_of_deaths(kill, mortality)
        for kill, mortality in zip(table.kill, table.total_mortality, strict=True)
    ]
    columns = "population recovery:.2f harvest:.2f kill:.2f total_mortality:.2f share_of_deaths:.0%"
    show(section, table, "Yearly rates", columns)
    name, meaning = "share_of_deaths", "Share of deaths due to shooting"
    record_rows(section, f"shooting.{name}", table, ["population"], name, meaning)
    lines = []
    for row in table.itertuples():
        who, share = naming(row.population), row.share_of_deaths.value
        line = f"Hunters kill {row.kill:.0%} of the birds in a year{who}"
        line += "." if isnan(share) else f", which is {share:.0%} of deaths."
        if row.kill.value > 1 or share > 1:
            line = (
                f"Hunters would kill more birds{who} than die, so there is no estimate: check the "
                "reporting rate, the crippling loss and the mortality."
            )
        lines.append(too_few(f"the kill rate{who}", row.recovery_rate * row.banded) or line)
    return Answer(lines, proviso)


def regulations(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    table = with_changes(table)
    table["recovery"] = list(map(rate_of, table.recovery_rate, table.banded))
    populations = dict(list(table.groupby("population", sort=False)))
    section.figure(
        "regulations",
        partial(charts.regulations, populations),
        caption="Recovery rate against the season's length: a point for each period, with 95% "
        "limits where the number banded is known. Years mark the changes that did not follow the "
        f"season.{charts.left_off(populations)}",
        alt="A panel for each population, with recovery rate plotted against days of hunting.",
    )
    columns = (
        "population first_year:d last_year:d days:g bag_limit:g banded:,.0f recovery:.1% change"
    )
    show(section, table, "Periods", columns, fold=True)
    labels = ["population", "first_year"]
    record_rows(section, "regulations.recovery_rate", table, labels, "recovery", "Recovery rate")
    compared = table[table.change != ""]
    if compared.empty:
        return Answer(["No two adjacent periods differ in the length of their seasons."])
    # Successive changes share a period, so binomial limits would not hold.
    meaning = "Share of changes that follow the season"
    section.record("regulations.same_direction", compared.change.eq("+").mean(), meaning)
    lines = [
        f"The recovery rate{naming(name)} moved with the season's length in "
        f"{rows.change.eq('+').sum()} of {counted(len(rows), 'change')}."
        for name, rows in compared.groupby("population", sort=False)
    ]
    return Answer(lines, "By chance alone it would do so in half.")


def with_changes(periods: pd.DataFrame) -> pd.DataFrame:
    """A season whose length varied counts as the middle of its range."""
    days = (periods.season_days + periods.longest_season_days) / 2
    change = banding.regulation_changes(periods.assign(season_days=days))
    return periods.assign(days=days, change=change)


def ratios(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    rates_a = map(rate_of, table.recovery_rate_a, table.banded_a)
    rates_b = map(rate_of, table.recovery_rate_b, table.banded_b)
    relative = list(map(banding.relative_recovery_rate, rates_a, rates_b))
    examined = [None if isnan(count) else count for count in table.examined]
    living = map(banding.population_ratio, table.ratio_in_kill, relative, examined)
    table = table.assign(
        ratio=table.class_a + " per " + table.class_b,
        relative_rate=list(map(finite, relative)),
        ratio_in_population=list(map(finite, living)),
    )
    columns = "sample ratio ratio_in_kill:.2f relative_rate:.2f ratio_in_population:.2f"
    show(section, table, "Ratios corrected for vulnerability", columns)
    for name, column, meaning in (
        ("vulnerability", "relative_rate", "Relative recovery rate"),
        ("ratio", "ratio_in_population", "Ratio in the population"),
    ):
        record_rows(section, name, table, ["sample"], column, meaning)
    lines = []
    for row in table.itertuples():
        who = f"{row.ratio}{naming(row.sample)}"
        counts = pd.Series([row.recovery_rate_a * row.banded_a, row.recovery_rate_b * row.banded_b])
        line = f"In the kill, {row.ratio_in_kill:.2f} {who} means {row.ratio_in_population:.2f} "
        if isnan(row.ratio_in_population.value):
            line = f"Too few birds were examined to estimate the {who} "
        lines.append(too_few(f"the {who}", counts.min()) or f"{line}among the living.")
    has_limits = table.banded_a.notna() & table.banded_b.notna()
    if not has_limits.any():
        return Answer(lines, "Without the numbers banded there are no limits.")
    exact = (has_limits & table.examined.isna()).any()
    return Answer(lines, "Without the number examined, the limits are too narrow." if exact else "")
