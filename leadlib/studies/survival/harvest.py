"""Harvest rates and Lincoln estimates of the population, from each cohort's first season."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from leadlib import banding, survival
from leadlib.ages import ALL
from leadlib.estimate import Estimate
from leadlib.reading.records.filters import just_before_season
from leadlib.studies.findings import Findings, Section
from leadlib.studies.loading import Inputs
from leadlib.studies.survival import plots
from leadlib.studies.words import listed
from leadlib.survival import Cohorts

TITLE = "Harvest rate and population size"
_COUNTS = {"group": "Group", "year": "Year", "banded": "N", "recovered": "R"}


def add_harvest(
    inputs: Inputs, findings: Findings, populations: Mapping[str, Cohorts], true_numbers: bool
) -> None:
    tables = inputs.tables
    if "reporting" not in tables:
        findings.omit("harvest", TITLE, "reporting")
        return
    section = findings.section("harvest", TITLE, "answer")
    if not true_numbers:
        section.skip("The files do not seem to hold the true numbers banded.")
        return
    seasons = survival.first_seasons(
        populations.values(), tables["reporting"], tables.get("harvest")
    )
    if seasons.empty:
        section.skip("No year of banding has a reporting rate in reporting.csv.")
        return
    if not just_before_season(months := inputs.parameters["banding_months"]):
        section.warn(
            f'With banding_months = "{months}", some birds die between banding and the season. So '
            "these harvest rates are lower, and any populations larger, than those of the birds "
            "alive when the season opens."
        )
    several = sum(len(cohorts.groups) for cohorts in populations.values()) > 1
    seasons["id"] = [f"{row.year}" + f".{row.group}" * several for row in seasons.itertuples()]
    _rates(section, seasons)
    if "harvest" not in tables:
        return
    sized = seasons[seasons["harvest"].notna()]
    if sized.empty:
        section.skip(
            "No harvest matches a cohort. Check its years, and if several groups were banded, "
            "give harvest.csv a group column."
        )
        return
    if "group" not in tables["harvest"] and (only := sized["group"].iloc[0]) != ALL:
        section.say(f'The harvests name no group, so we take them to be of "{only}" birds alone.')
    _sizes(section, sized, inputs.parameters["chapman"])


def _rates(section: Section, seasons: pd.DataFrame) -> None:
    rates = []
    for row in seasons.itertuples():
        recovery_rate = banding.recovery_rate(row.recovered, row.banded)
        rates.append(banding.harvest_rate(recovery_rate, row.reporting_rate, row.reporting_se))
        meaning = f"Harvest rate, {row.year}, {row.group}{_left_out(row, 'reporting')}"
        section.record(f"harvest_rate.{row.id}", rates[-1], meaning)
    table = seasons[[*_COUNTS, "reporting_rate"]].set_axis([*_COUNTS.values(), "ρ"], axis=1)
    section.table(
        table.assign(**{"Harvest rate h": rates}),
        "Harvest rates, with 95% limits, in the years that have a reporting rate",
        fold=len(table) > 25,
    )
    _warn_of_exact_inputs(section, seasons, "harvest rates", "reporting")
    if any(rate.value > 1 for rate in rates):
        section.warn(
            "A harvest rate above 1 shows that its reporting rate is too low for these birds."
        )


def _sizes(section: Section, seasons: pd.DataFrame, chapman: bool) -> None:
    sizes = [_lincoln(row, chapman) for row in seasons.itertuples()]
    name = "Lincoln estimate" + " with Chapman's correction" * chapman
    for row, size in zip(seasons.itertuples(), sizes, strict=True):
        if not np.isnan(size.value):
            meaning = f"{name}, {row.year}, {row.group}{_left_out(row, 'reporting', 'harvest')}"
            section.record(f"population.{row.id}", size, meaning)
    table = seasons[[*_COUNTS, "harvest"]].set_axis([*_COUNTS.values(), "Harvest H"], axis=1)
    bias = "" if chapman else " It runs high when R is small, unless you set chapman."
    section.table(
        table.assign(Population=sizes),
        f"The {name}, and its 95% limits.{bias} A year with no harvest or no usable harvest "
        "rate has none",
        digits=0,
    )
    _warn_of_exact_inputs(section, seasons, "populations", "reporting", "harvest")
    if any(not np.isnan(size.value) for size in sizes):
        points = pd.DataFrame(map(vars, sizes), seasons.index).rename(columns={"value": "estimate"})
        section.figure(
            "population",
            partial(plots.population_figure, seasons[["group", "year"]].join(points)),
            caption="Lincoln estimates of the population, with 95% limits.",
            alt="The estimated population in each year, as points with 95% limits.",
        )


def _lincoln(row: Any, chapman: bool) -> Estimate:
    if not (row.harvest > 0 and 0 < row.recovered / row.banded <= row.reporting_rate):
        return Estimate(np.nan)
    errors = {"harvest_se": row.harvest_se, "reporting_se": row.reporting_se}
    counts = row.harvest, row.banded, row.recovered
    return banding.lincoln_estimate(*counts, row.reporting_rate, **errors, corrected=chapman)


def _left_out(row: Any, *tables: str) -> str:
    exact = [f"{table}_se" for table in tables if not getattr(row, f"{table}_se")]
    return f"; the limits are too narrow, for want of {listed(exact)}" if exact else ""


def _warn_of_exact_inputs(section: Section, seasons: pd.DataFrame, what: str, *tables: str) -> None:
    lacking = {table: seasons[f"{table}_se"] == 0 for table in tables}
    if gaps := [
        f"{table}.csv gives no standard error ({table}_se){'' if rows.all() else ' for some years'}"
        for table, rows in lacking.items()
        if rows.any()
    ]:
        section.warn(
            f"The limits of these {what} are too narrow, because {listed(gaps)}. "
            "A value with no error is taken as exact."
        )
