"""Geis's three methods for a whole recovery table, side by side: Examples 23 to 25."""

from functools import partial
from math import isnan
from typing import Any

import pandas as pd

from leadlib import banding
from leadlib.banding.choice import first_year_stands_out
from leadlib.banding.limits import bounded, scaled
from leadlib.estimate import Estimate
from leadlib.studies.banding.kill import rates_of_kill
from leadlib.studies.banding.presenting import naming, record, show, too_few
from leadlib.studies.findings import Section
from leadlib.studies.loading import Inputs
from leadlib.studies.words import listed

SPANS = {"all_years": "", "first_year": ".first_year", "later_years": ".later_years"}


def resampling(inputs: Inputs) -> dict[str, Any]:
    return {name: inputs.parameters[name] for name in ("resamples", "seed")}


def show_counts(rows: pd.DataFrame, section: Section, who: str) -> None:
    cohorts = rows.drop(columns="group").set_index(["year", "banded"])
    table = pd.DataFrame(
        [dict(enumerate(counts.loc[year:], 1)) for (year, _), counts in cohorts.iterrows()],
        index=cohorts.index.set_names(["Year", "Banded"]),
    )
    caption = f"Recoveries by season since banding{who}"
    section.table(table.dropna(axis=1, how="all"), caption, digits=0, fold=bool(who))


def life_tables(
    seasons: pd.DataFrame, section: Section, prefix: str, labels: list[str], young: bool = False
) -> dict[str, banding.Mortality]:
    """Show and record both life tables, and warn where their assumptions visibly fail."""
    who, table = naming(*labels), banding.life_table(seasons).reset_index()
    rates = map(banding.recovery_rate, table.recovered, table.available)
    table["per_1000"] = [scaled(rate, 1000) for rate in rates]
    columns = (
        "season:d available:, recovered:, per_1000:.1f dynamic_alive:.1f "
        "time_specific_deaths:.1f counted"
    )
    show(section, table, f"Life table{who}", columns, fold=bool(who))
    options = resampling(section.findings.inputs)
    methods = {
        "dynamic": banding.dynamic_mortality(seasons, **options),
        "time_specific": banding.time_specific_mortality(seasons, **options),
    }
    few = too_few(f"mortality{who}", seasons.recovered.sum())
    if few or isnan(methods["dynamic"].all_years.value):
        section.skip(few or f"A life table{who} needs recoveries after the first season.")
        return {}

    rows = []
    for name, found in methods.items():
        method, spans = (
            name.replace("_", "-"),
            {span: bounded(getattr(found, span)) for span in SPANS},
        )
        rows.append({"method": method} | spans)
        for span, suffix in SPANS.items():
            meaning = f"Annual mortality, {method} life table, {span.replace('_', ' ')}"
            record(section, f"{prefix}.{name}{suffix}", labels, spans[span], meaning)
    columns = "method first_year:.3f later_years:.3f all_years:.3f"
    show(section, pd.DataFrame(rows), f"Annual mortality{who}", columns)
    if young or first_year_stands_out(methods["dynamic"]):
        sign = "were banded young" if young else "die fastest in the first year, as young birds do"
        section.warn(
            f"These birds{who} {sign}. The average for all years then describes neither age, and "
            "even the first year's rate is too high if the young are more easily shot."
        )
    if (mortality := methods["time_specific"].all_years.value) <= 0:
        section.warn(
            f"Recoveries{who} do not fall with time, so neither life table can be trusted."
        )
    elif (left := (1 - mortality) ** len(seasons)) > 0.05:
        section.warn(
            f"At the time-specific rate, {left:.0%} of the birds{who} outlive these {len(seasons)} "
            "seasons. The dynamic method takes them as dead, so it is too high."
        )
    if seasons.recovered.sum() < 30:
        section.warn(f"With under 30 recoveries{who}, the estimates and their limits are rough.")
    return methods


def composite(
    rows: pd.DataFrame,
    adults: pd.DataFrame | None,
    section: Section,
    labels: list[str],
    young: bool,
) -> banding.RelativeRecovery | None:
    """Show and record survival by relative recovery rates, against any `adults` for young birds."""
    who, meaning = naming(*labels), "Annual survival by relative recovery rate"
    options = resampling(section.findings.inputs)
    found = banding.relative_recovery_survival(rows, adults=adults, **options)
    if few := too_few(f"survival{who}", rows.drop(columns=["group", "year", "banded"]).sum().sum()):
        section.skip(few)
        return None
    if adults is not None:
        meaning = "First-year survival by relative recovery rate against adults"
    elif young:
        meaning += ", too low if young are more easily shot"
        section.warn(
            f"These birds{who} were banded young, and the composite method does not hold for them: "
            "young are more easily shot, which makes survival too low. Geis's rule for young birds "
            "needs adults of the same population."
        )
    if isnan(found.pooled.value):
        later = "birds" if adults is None else "adults"
        section.skip(f"The method{who} needs recoveries from {later} banded a year after a cohort.")
    else:
        pairs, keep = found.pairs, partial(record, section)
        ratios = list(map(Estimate, pairs.survival, pairs.lower, pairs.upper))
        table = pairs.assign(survival=list(map(bounded, ratios)))
        columns = "year:d recovered:,.0f rate:.4f later_recovered:,.0f later_rate:.4f survival:.3f"
        show(section, table, f"Survival to the next year{who}", columns)
        pooled, mean = bounded(found.pooled), bounded(found.mean)
        section.say(f"Pooled survival{who} is {pooled:.3f}. The mean of the ratios is {mean:.3f}.")
        keep("survival.relative_recovery.pooled", labels, pooled, f"{meaning}, pooled")
        keep("survival.relative_recovery.mean", labels, mean, f"{meaning}, mean")
        for year, ratio in zip(pairs.year, ratios, strict=True):
            keep(f"survival.relative_recovery.{year}", labels, bounded(ratio), meaning)
        if len(above := pairs[pairs.survival > 1]):
            chance = "is more than chance" if (above.lower > 1).any() else "may be chance"
            section.warn(
                f"The ratio{who} of {listed(map(str, above.year))} is above 1, which no survival "
                f"can be, so it has no limits. That {chance}: check the counts, and whether the "
                "cohorts faced the same shooting. It stays in the averages."
            )
        if len(thin := pairs.year[pairs.later_recovered < 5]):
            section.warn(
                f"Fewer than 5 recoveries stand below the ratio{who} of {', '.join(map(str, thin))}"
                ", so prefer the pooled rate. A pair with none is left out of the mean."
            )
    for gap in found.gaps.dropna(subset="survival").itertuples():
        section.say(
            f"Across the gap from {gap.year} to {gap.later_year}{who}, the ratio's root gives an "
            f"annual survival of {bounded(Estimate(gap.survival, gap.lower, gap.upper)):.3f}."
        )
    return found


def first_seasons(
    totals: dict[str, pd.DataFrame], deaths: dict[str, float], section: Section
) -> None:
    """The rates of kill in each group's first seasons, set against its `deaths` from all causes."""
    table = pd.DataFrame(seasons.loc[1] for seasons in totals.values()).reset_index(drop=True)
    table = table.assign(
        population=list(totals) if len(totals) > 1 else "",
        banded=table.available,
        recovery_rate=table.recovered / table.available,
    )
    table, proviso = rates_of_kill(table, section, section.findings.inputs)
    show(section, table, "First-season rates", "population recovery:.3f harvest:.3f kill:.3f")
    section.say(proviso)
    for name, kill in zip(totals, table.kill, strict=True):
        if kill.value > deaths.get(name, 1):
            section.warn(
                f"The kill rate{naming(name)} of {kill.value:.0%} is more than the "
                f"{deaths.get(name, 1):.0%} that can have died of all causes in the first year. "
                "The reporting rate is too low for these birds, or the crippling loss too high. "
                "The mortality estimates use neither."
            )
