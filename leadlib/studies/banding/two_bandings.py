"""Survival from the recovery rates of birds banded at two times: Geis's Examples 18 to 22."""

from functools import partial
from math import isnan

import pandas as pd

from leadlib import banding
from leadlib.banding.limits import bounded
from leadlib.estimate import Estimate
from leadlib.studies.banding import charts
from leadlib.studies.banding.presenting import (
    Answer,
    finite,
    naming,
    rate_of,
    record_rows,
    show,
    too_few,
    values,
)
from leadlib.studies.findings import Section
from leadlib.studies.loading import Inputs
from leadlib.studies.words import counted


def two_seasons(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    matched = with_next_adults(table)
    if matched.empty:
        return Answer(["Survival needs a cohort's second season, and adults banded a year later."])
    lines = [
        _survival(
            section, naming(row.population, row.age, row.year), row.ratio, row.first_season_next
        )
        for row in matched.sort_values(["age", "year"], ascending=[True, False]).itertuples()
    ]
    matched["survival"] = list(map(bounded, matched.ratio))
    matched["mortality"] = list(map(banding.complement, matched.survival))
    show(section, matched, "Annual rates", "population age year:d survival:.3f mortality:.3f")
    columns = "population age year:d banded:, second_season:,.0f second_rate:.4f adult_rate:.4f"
    show(section, matched, "The rates compared", columns, fold=True)
    labels, meaning = ["population", "age", "year"], "Survival to the next banding"
    record_rows(section, "survival.one_year", matched, labels, "survival", meaning)
    return Answer(lines)


def with_next_adults(cohorts: pd.DataFrame) -> pd.DataFrame:
    """Each cohort's second season beside the first of its population's next adults."""
    adults = cohorts[cohorts.age == "adult"].assign(year=lambda rows: rows.year - 1)
    rows = cohorts.dropna(subset="second_season")
    rows = rows.merge(adults, on=["population", "year"], suffixes=("", "_next"))
    second = list(map(banding.recovery_rate, rows.second_season, rows.banded))
    first = list(map(banding.recovery_rate, rows.first_season_next, rows.banded_next))
    ratio = list(map(banding.relative_recovery_rate, second, first))
    return rows.assign(second_rate=second, adult_rate=first, ratio=ratio)


def within_year(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    table = table.assign(recovery=list(map(rate_of, table.recovery_rate, table.banded)))
    section.figure(
        "within-year",
        partial(charts.within_year, table),
        caption="Recovery rate by time of banding. A steep rise marks a time when many birds die.",
        alt="Recovery rate plotted against successive banding periods, a line for each age class.",
    )
    following = table.groupby("age").shift(-1).query("recovery_rate > 0")
    if following.empty:
        return Answer(["Survival needs two periods of one age, with recoveries in the later."])
    steps = table.loc[following.index].assign(
        until=following.banding_period, divisor=following.recovery_rate * following.banded
    )
    steps["ratio"] = list(map(banding.relative_recovery_rate, steps.recovery, following.recovery))
    steps["survival"] = list(map(bounded, steps.ratio))
    labels, meaning = ["banding_period", "age"], "Survival to the next period"
    show(section, steps, meaning, "banding_period until age survival:.2f")
    record_rows(section, "survival.within_year", steps, labels, "survival", meaning)
    lines = [
        _survival(
            section, f" from {r.banding_period} to {r.until}{naming(r.age)}", r.ratio, r.divisor
        )
        for r in steps.itertuples()
    ]
    lowest = lines[values(steps.ratio).argmin()]
    proviso = f"That step is the lowest of {len(steps)}, which its length alone may explain."
    return Answer([lowest], proviso if len(steps) > 1 else "")


def protection(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    protected = list(map(rate_of, table.protected_rate, table.protected_banded))
    hunted = list(map(rate_of, table.hunted_rate, table.hunted_banded))
    higher = (table.protected_rate > table.hunted_rate).sum()
    clear = sum(ratio.upper < 1 for ratio in map(banding.relative_recovery_rate, hunted, protected))
    table = table.assign(
        recoveries=table.eval("protected_rate * protected_banded + hunted_rate * hunted_banded"),
        ratio=list(map(finite, map(banding.relative_recovery_rate, protected, hunted))),
        protected_rate=protected,
        hunted_rate=hunted,
    )
    columns = "banding_area protected_rate:.2% hunted_rate:.2% recoveries:,.0f ratio:.2f"
    show(section, table, "Late recoveries, protected over hunted", columns)
    meaning = "Late recovery rate under strict over liberal regulations"
    record_rows(section, "protection", table, ["banding_area"], "ratio", meaning)
    line = (
        f"Late recoveries were more frequent after protection in {higher} of "
        f"{counted(len(table), 'area')}, and by more than chance in {clear}."
    )
    return Answer([too_few("the effect of protection", table.recoveries.sum()) or line])


def intervals(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    *earlier, latest = map(rate_of, table.recovery_rate, table.banded)
    year, divisor = table.year_banded.max(), latest.value * table.banded.iloc[-1]
    spans = table.iloc[:-1].assign(years=year - table.year_banded)
    whole = [banding.relative_recovery_rate(rate, latest) for rate in earlier]
    annual = list(map(banding.annual_survival, whole, spans.years))
    spans = spans.assign(
        whole_interval=list(map(bounded, whole)), annual=list(map(bounded, annual))
    )
    columns = "year_banded:d years:d whole_interval:.2f annual:.2f"
    show(section, spans, f"Survival until {year}", columns)
    meaning = "Annual survival since"
    record_rows(section, "survival.interval", spans, ["year_banded"], "annual", meaning)
    lines = [
        _survival(section, f" per year from {start} to {year}", survival, divisor)
        for start, survival in zip(spans.year_banded, annual, strict=True)
    ]
    return Answer(lines)


def _survival(section: Section, who: str, survival: Estimate, divisor: float) -> str:
    """One ratio in a sentence. `divisor` is the count of recoveries below it."""
    if survival.value > 1:
        cause = "By chance alone it would not" if survival.lower > 1 else "That may be chance"
        section.warn(
            f"Survival{who} comes to {survival.value:.2f}, but cannot be above 1, so it has no "
            f"limits. {cause}: check the counts, and whether the cohorts faced the same shooting."
        )
    if few := too_few(f"survival{who}", divisor):
        return few
    if survival.value > 1:
        return f"Survival{who} has no estimate: the earlier birds gave the higher recovery rate."
    if survival.value == 0:
        return f"Survival{who} has no estimate: none of the earlier birds was recovered."
    unsure = ", with no limits for want of the numbers banded" if isnan(survival.lower) else ""
    return f"Survival{who} is {bounded(survival):.0%}{unsure}."
