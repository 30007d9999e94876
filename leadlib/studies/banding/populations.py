"""How many birds there are, from the harvest: Geis's Examples 14 to 16."""

from functools import partial
from math import isfinite, isnan, nan
from typing import Any

import numpy as np
import pandas as pd

from leadlib import banding
from leadlib.banding.choice import HANDFUL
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
    values,
    with_reporting_rates,
)
from leadlib.studies.findings import Section
from leadlib.studies.loading import Inputs


def harvest(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    table = with_reporting_rates(table, inputs)
    table["shot"] = [harvest_of_age(row) for row in table.itertuples()]
    table["harvest_error"] = table.harvest_se.fillna(0) / table.harvest
    rows = list(table.itertuples())
    table["rate"] = [bounded(_harvest_rate(row, row.reporting_se)) for row in rows]
    table["birds"] = [finite(_population(row)) for row in rows]
    table["corrected"] = [finite(_population(row, corrected=True)) for row in rows]
    estimated = table[values(table.birds) > 0]

    by_population = estimated.groupby("population", sort=False)
    if series := {name: own for name, own in by_population if own.year.nunique() > 1}:
        section.figure(
            "population",
            partial(charts.populations, series),
            caption="Lincoln estimates, with 95% limits where the counts are known."
            + charts.left_off(series),
            alt="Estimated number of birds in each year, with a line for each age class.",
        )
    shown = table.assign(harvest_rate=values(table.rate), corrected=values(table.corrected))
    columns = "population year:d age shot:,.0f harvest_rate:.3f birds:,.0f corrected:,.0f"
    show(section, shown, "Birds before the season", columns)
    for name, column, meaning in (
        ("harvest_rate", "rate", "Harvest rate"),
        ("population", "birds", "Birds before the season"),
        ("population_corrected", "corrected", "Corrected Lincoln estimate"),
    ):
        labels = ["population", "year", "age"]
        record_rows(section, name, table, labels, column, meaning + exactness(table))
    _both_ages_by_year(estimated, section)

    table["usable"] = [_usable(row, section) for row in table.itertuples()]
    lines = [_latest(name, own) for name, own in table.groupby("population", sort=False)]
    used = table[table.usable & table.recovery_rate.notna()]
    proviso = reporting_proviso(used, inputs)
    if (used.banded.notna() & (used.harvest_error == 0)).any():
        proviso += " The harvest is taken as exact: give harvest_se."
    return Answer(lines, proviso)


def harvest_of_age(row: Any) -> float:
    if isnan(row.age_ratio):
        return row.harvest
    adults, young = banding.split_harvest(row.harvest, row.age_ratio)
    return young if row.age == "young" else adults


def roughly(estimate: Estimate) -> Estimate:
    """An estimate to three significant digits."""
    return Estimate(*(float(f"{number:.3g}") for number in vars(estimate).values()))


def _harvest_rate(row: Any, reporting_se: float) -> Estimate:
    if isnan(row.recovery_rate):
        return Estimate(row.harvest_rate)
    recovery = rate_of(row.recovery_rate, row.banded)
    return banding.harvest_rate(recovery, row.reporting_rate, reporting_se)


def _population(row: Any, corrected: bool = False) -> Estimate:
    if isnan(recovered := row.banded * row.recovery_rate):
        plain = banding.population_size(row.shot, _harvest_rate(row, 0))
        return Estimate(nan) if corrected else plain
    errors = {"harvest_se": row.shot * row.harvest_error, "reporting_se": row.reporting_se}
    counts = row.shot, row.banded, recovered
    return banding.lincoln_estimate(*counts, row.reporting_rate, **errors, corrected=corrected)


def _both_ages(rows: pd.DataFrame) -> Estimate:
    """The sum of the ages, which share the errors of one survey and one reporting rate."""
    parts = [banding.population_size(row.shot, _harvest_rate(row, 0)) for row in rows.itertuples()]
    errors = np.hypot(rows.harvest_error, rows.reporting_se / rows.reporting_rate)
    return banding.total_population(parts, shared_error=np.average(errors, weights=values(parts)))


def _both_ages_by_year(estimated: pd.DataFrame, section: Section) -> None:
    """Next year's adults are this year's survivors, which gives a mortality to check them by."""
    years, found = dict(list(estimated.groupby(["population", "year"], sort=False))), []
    for (name, year), rows in years.items():
        if len(rows) < 2:
            continue
        birds, mortality = _both_ages(rows), Estimate(nan)
        adults = years.get((name, year + 1), rows[:0]).query("age == 'adult'")
        if len(adults):
            # A reporting rate that serves both years cancels in the ratio, and so does its error.
            if len({*rows.reporting_rate, *adults.reporting_rate}) == 1:
                rows, adults = rows.assign(reporting_se=0), adults.assign(reporting_se=0)
            mortality = banding.implied_mortality(_both_ages(rows), _population(adults.iloc[0]))
        if mortality.value <= 0:
            section.warn(
                f"The estimates{naming(name, year)} imply no deaths at all. Birds moved in, or one "
                "of the two years is wrong."
            )
        found.append((name, year, birds, bounded(mortality)))
    if found:
        table = pd.DataFrame(found, columns=["population", "year", "birds", "mortality"])
        caption = "Both ages, and the mortality that next year's adults imply"
        show(section, table, caption, "population year:d birds:,.0f mortality:.0%")
        labels, meaning = ["population", "year"], "Birds of both ages before the season"
        record_rows(section, "population", table, labels, "birds", meaning + exactness(estimated))
        meaning = "Mortality to the next year"
        record_rows(section, "implied_mortality", table, labels, "mortality", meaning)


def _usable(row: Any, section: Section) -> bool:
    who = naming(row.population, row.year, row.age)
    if row.rate.value > 1:
        section.warn(f"The harvest rate{who} is above 1: the reporting rate must be too low.")
    elif isnan(row.birds.value):
        section.warn(f"With no recoveries{who} there is no upper limit to the population.")
    elif too_few("", row.banded * row.recovery_rate):
        section.warn(f"With under {HANDFUL} recoveries{who} the estimate is rough, and runs high.")
    else:
        return True
    return False


def _latest(name: str, rows: pd.DataFrame) -> str:
    year = rows.year[rows.usable].max()
    latest, passed_over = rows[rows.usable & (rows.year == year)], rows[~(rows.year < year)]
    passed_over, why = passed_over[~passed_over.usable], f"under {HANDFUL} recoveries"
    if (values(passed_over.rate) > 1).any():
        why = "a harvest rate above 1, so the reporting rate is wrong"
    if latest.empty:
        return f"There is no estimate of the population{naming(name)}: the table has {why}."
    birds, age = latest.birds.iloc[0], latest.age.iloc[0]
    if len(latest) == 2:
        birds, age = _both_ages(latest), ""
    what = f"{age} birds".strip()
    line = f"Before the {year} season there were about {roughly(birds):,.0f} {what}{naming(name)}."
    if len(passed_over):
        last = passed_over.loc[passed_over.year.idxmax()]
        line += f" There is no estimate for {last.year}{naming(last.age)}, which has {why}."
    return line


def area_harvest(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    settings = {name: inputs.parameters[name] for name in ("reporting_rate", "resamples", "seed")}
    table = with_reporting_rates(table, inputs)
    table["rate"] = table.harvest_rate.fillna(table.recovery_rate / table.reporting_rate)
    rates = table.pivot_table("rate", "banding_area", "harvest_area", sort=False).fillna(0)
    kills = table.groupby("harvest_area", sort=False).area_harvest.first()
    banded = table.groupby("banding_area").banded.first()
    solved = banding.area_populations(
        rates, kills, banded=banded if banded.notna().all() else None, **settings
    )
    doubts, from_bands = list(solved.warnings), table[table.harvest_rate.isna()]
    if (rates.sum(axis=1) > 1).any():
        doubts.append("A population's harvest rates sum to over 1: the reporting rate is too low.")
    if few := too_few(
        "an area's birds", (rates.sum(axis=1) * banded).min() * settings["reporting_rate"]
    ):
        doubts.append(few)
    error = inputs.parameters["reporting_se"] / settings["reporting_rate"] if len(from_bands) else 0
    birds = {
        area: banding.total_population([size], error) if error else size
        for area, size in solved.populations.items()
    }
    if isfinite(solved.condition_number):
        sizes = pd.DataFrame(birds.items(), columns=["banding_area", "birds"])
        show(section, sizes, "Populations", "banding_area birds:,.0f")
        meaning = f"Birds before the season{exactness(from_bands)}"
        record_rows(section, "area_population", sizes, ["banding_area"], "birds", meaning)
        section.say(f"The condition number is {solved.condition_number:,.1f}; 1 is ideal.")
    fit = pd.DataFrame({"harvest": kills, "fitted": solved.fitted_harvest}).reset_index()
    if not np.allclose(fit.harvest, fit.fitted):
        show(section, fit, "How well they fit", "harvest_area harvest:,.0f fitted:,.0f")
    if doubts:
        return Answer(["The harvests give no reliable populations.", *doubts])
    lines = [f"{area} held about {roughly(size):,.0f} birds." for area, size in birds.items()]
    proviso = f"{reporting_proviso(from_bands, inputs)} The harvests are taken as exact."
    if (missed := (fit.harvest - fit.fitted).abs().sum() / fit.harvest.sum()) > 0.2:
        proviso += f" Those populations miss them by {missed:.0%}, so some birds may be unbanded."
    return Answer(lines, proviso.strip())
