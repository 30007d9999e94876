"""What the eagles notebook takes: its tables and parameters, and the checks between them."""

from typing import Any

import pandas as pd

from leadlib.eagles.model import PARAMETER_SETS
from leadlib.eagles.ranges import CARCASS_BIAS, RANGES
from leadlib.errors import InputError
from leadlib.studies.declaration import SEED, Parameter, Study
from leadlib.studies.eagles.tables import FIRST_YEAR, LAST_YEAR, TABLES

__all__ = ["STUDY"]

MAX_YEARS, MAX_DRAW_YEARS, MAX_BIRDS = 500, 500_000, 1e8
# Beyond these multiples of all carrion, the usual cause is tonnes in one place and kg in another.
MAX_ENTERING, MAX_EATEN = 10, 50


def _rate(name: str, meaning: str, low: float, high: float, **more: Any) -> Parameter:
    """A parameter of the model. Where the paper's two sets disagree, `parameter_set` settles it."""
    text, table = (getattr(model, name) for model in PARAMETER_SETS.values())
    paper = text if text == table else None
    return Parameter(
        name, None, meaning, float, low, high, paper=paper, plausible=RANGES.get(name), **more
    )


def _year(name: str, meaning: str, paper: int) -> Parameter:
    return Parameter(name, None, meaning, int, FIRST_YEAR, LAST_YEAR, paper=paper)


def _birds(name: str, meaning: str) -> Parameter:
    return Parameter(name, None, meaning, float, 0, MAX_BIRDS, total=True)


def check(tables: dict[str, pd.DataFrame], parameters: dict[str, Any]) -> None:
    draws, years = parameters["draws"], parameters["years"]
    if draws & (draws - 1):
        below = 1 << (draws.bit_length() - 1)
        raise InputError(
            f'Parameter "draws" is {draws}, but must be a power of 2. Try {below} or {2 * below}.'
        )
    if draws * years > MAX_DRAW_YEARS:
        raise InputError(
            f"draws × years ({draws:,} × {years}) is above the limit of {MAX_DRAW_YEARS:,}. "
            "Lower one of them."
        )
    if "nests" in tables:
        _check_years(tables["nests"], parameters)
        _check_masses(tables["nests"], parameters)


def _check_years(nests: pd.DataFrame, parameters: dict[str, Any]) -> None:
    counted, start, until = sorted(nests["year"]), parameters["start_year"], parameters["fit_until"]
    if until and until < counted[0]:
        raise InputError(
            f'Parameter "fit_until" is {until}, before the first nest count ({counted[0]}). '
            "Choose a later year."
        )
    if start and start not in counted and parameters["initial_lead_free"] is None:
        raise InputError(
            f'Parameter "start_year" is {start}, a year with no nest count. Choose one of '
            f"{', '.join(map(str, counted))}, or set initial_lead_free."
        )


def _check_masses(nests: pd.DataFrame, parameters: dict[str, Any]) -> None:
    entry, mass = parameters["entry_rate"] or 0, parameters["carrion_mass"]
    if mass is None:
        return
    if entry > MAX_ENTERING * mass:
        raise InputError(
            f"entry_rate ({entry:,.0f} kg a year) is over {MAX_ENTERING} times carrion_mass "
            f"({mass:,.0f} kg), which is all the carrion. Give both in kg, and for the same region."
        )
    birds = parameters["carrying_capacity"] or 2 * nests["nests"].max()
    if (
        parameters["consumption_rate"] or RANGES["consumption_rate"].low
    ) * birds > MAX_EATEN * mass:
        raise InputError(
            f"{birds:,.0f} eagles would eat over {MAX_EATEN} times carrion_mass ({mass:,.0f} kg) a "
            "year. Give carrion_mass in kg, and for the same region."
        )


STUDY = Study(
    name="eagles",
    title="Lead in carrion and bald eagles",
    source="Brasic et al. 2021",
    question="What does lead in carrion do to a bald eagle population?",
    order=40,
    tables=TABLES,
    parameters=(
        _rate(
            "natural_mortality",
            "The yearly rate at which your eagles die of causes other than lead",
            0.001,
            5,
            gives="the deaths from lead and the gain from ending it",
            hint="Look for a study of banded or tagged birds in your region. The survival notebook "
            "estimates survival from band recoveries, and 90% a year is a rate of about 0.1.",
        ),
        _rate(
            "entry_rate",
            "The carrion with lead in it that hunters leave, in kg a year",
            0,
            1e12,
            gives="your eagles' exposure to lead",
            hint="Hunting statistics may give it, with carrion_mass. It is better to measure the "
            "exposure from dead eagles instead: add a table of necropsies, with the columns "
            '"examined" and "lead_poisoned".',
        ),
        _rate("carrion_mass", "All of a year's carrion, with lead or without, in kg", 1, 1e12),
        Parameter(
            "deer_harvest",
            None,
            "The deer shot each year in the eagles' region",
            float,
            0,
            1e9,
            paper=900_000,
            gives="the cost of each eagle gained",
            hint="Hunting statistics give it.",
            total=True,
        ),
        Parameter(
            "cost_per_deer",
            0.60,
            "Extra cost of lead-free ammunition, in USD a deer",
            minimum=0,
            maximum=10_000,
        ),
        Parameter(
            "adult_share",
            None,
            "Share of birds that are breeding adults",
            float,
            0.01,
            1,
            paper=0.43,
            plausible=RANGES["adult_share"],
        ),
        _rate("carrying_capacity", "K: population at which births cease", 1, MAX_BIRDS, total=True),
        Parameter(
            "carcass_bias",
            None,
            "How many times as readily an eagle killed by lead is examined as another",
            float,
            0.01,
            100,
            paper=1.0,
            plausible=CARCASS_BIAS,
        ),
        Parameter("years", 25, "Length of the forecast, in years", minimum=1, maximum=MAX_YEARS),
        Parameter(
            "phase_out_years",
            10,
            "Years over which lead is phased out in that scenario",
            minimum=1,
            maximum=MAX_YEARS,
        ),
        _year("start_year", "Year from which the forecast starts (None: the latest count)", 1990),
        _year("fit_until", "Last year whose count is fitted (None: the latest)", 2007),
        _birds("initial_lead_free", "Lead-free birds at the start (None: from the nests)"),
        _birds("initial_subclinical", "Birds that carry lead at the start"),
        Parameter("fit_to_counts", False, "Fit the paper's counts too; your own always are"),
        Parameter(
            "parameter_set",
            "text",
            "The paper's Section 2.4 (text) or its Table 2 (table)",
            choices=tuple(PARAMETER_SETS),
        ),
        Parameter(
            "whole_mass",
            None,
            "Whether all of entry_rate enters within the season (None: it does)",
            bool,
            paper=False,
        ),
        _rate("season_length", "Share of the year that the season is open", 0.002, 1),
        _rate("decay_rate", "μ1: decay or removal of carrion, per year", 0, 10_000),
        _rate("consumption_rate", "δ1: food of a lead-free bird, in kg a year", 0, 10_000),
        _rate("appetite_factor", "w: a subclinical bird's relative appetite", 0, 1),
        _rate("fertility_factor", "v: a subclinical bird's relative fertility", 0, 1),
        _rate(
            "birth_rate", "r: births per bird a year, used only if no counts are fitted", 0.001, 5
        ),
        _rate("subclinical_rate", "ω1: lead-free to subclinical, if all carrion held lead", 0, 20),
        _rate("clinical_rate", "ω2: subclinical to clinical, if all carrion held lead", 0, 20),
        _rate("clinical_mortality", "μ3: deaths of clinical birds from lead, per year", 0, 1000),
        _rate("treatment_rate", "η: clinical birds taken into treatment, per year", 0, 1e6),
        _rate("treatment_mortality", "μ4: deaths in treatment, per year", 0, 1000),
        _rate("release_rate", "ρ: releases from treatment, per year", 0, 365),
        Parameter(
            "draws", 512, "Forecasts behind each interval; a power of 2", minimum=64, maximum=16_384
        ),
        SEED,
    ),
    check=check,
    methods={
        "Compartment model": "The model",
        "Solving differential equations": "The hunting season, and a forecast",
        "Equilibria and their stability": "Where the model comes to rest",
        "Sensitivity indices": "Sensitivity indices",
        "Forecast from nest counts": "A forecast that follows the counts",
        "Sobol' indices": "Which parameters make the answer uncertain?",
        "Deaths from lead, by necropsies": "Let the dead birds set the exposure",
    },
)
