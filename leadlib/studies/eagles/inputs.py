"""The eagles notebook's tables and parameters."""

from typing import Any

import pandas as pd

from leadlib.eagles.fitting import check_counts
from leadlib.eagles.model import PARAMETER_SETS
from leadlib.errors import InputError
from leadlib.reading.tables import COUNT, TEXT, YEAR, Column, Table
from leadlib.reading.tables.checks import add_note, refuse
from leadlib.studies.declaration import SEED, Parameter, Study
from leadlib.studies.eagles.setup import set_up

__all__ = ["STUDY"]

FIRST_YEAR, LAST_YEAR = 1800, 2200
MAX_YEARS = 500
MAX_DRAW_YEARS = 500_000


def _check_nests(frame: pd.DataFrame) -> pd.DataFrame:
    # Two-digit years would put 2001 before 1999, and start the forecast from the wrong count.
    refuse(
        ~frame["year"].between(FIRST_YEAR, LAST_YEAR),
        "year",
        f"this is not a year from {FIRST_YEAR} to {LAST_YEAR}",
        "Type the year in full, like 1998.",
    )
    gaps = frame["nests"].isna()
    if gaps.all():
        raise InputError('The column "nests" is empty. Give the count for at least one year.')
    if gaps.any():
        years = ", ".join(str(int(year)) for year in frame.loc[gaps, "year"])
        add_note(frame, f"Left out years with no nest count: {years}.")
    return frame.loc[~gaps, ["year", "nests"]].astype(int).sort_values("year")


def _check(tables: dict[str, pd.DataFrame], parameters: dict[str, Any]) -> None:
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
    setup = set_up(tables["nests"], parameters)
    if parameters["fit_to_counts"]:
        if parameters["birth_rate"] is not None:
            raise InputError("fit_to_counts chooses birth_rate. Set only one of the two.")
        used = tables["nests"].query(f"year <= {setup.fit_until}")
        try:
            check_counts(used["year"], used["nests"])
        except InputError as error:
            raise InputError(
                f"fit_to_counts cannot use the counts up to {setup.fit_until}: {error}. "
                "Change the counts or fit_until, or leave fit_to_counts off."
            ) from None


def _rate(name: str, meaning: str, low: float, high: float) -> Parameter:
    """A parameter of the model. One on which the paper's two sets disagree defaults to None."""
    text, table = (getattr(PARAMETER_SETS[each], name) for each in ("text", "table"))
    if text != table:
        meaning += f" (None: {text:g} in the text's set, {table:g} in the table's)"
    default = text if text == table else None
    return Parameter(name, default, meaning, float, low, high, species_specific=True)


def _optional(name: str, meaning: str, kind: type, low: float, high: float) -> Parameter:
    return Parameter(name, None, meaning, kind, low, high)


STUDY = Study(
    name="eagles",
    title="Lead in carrion and bald eagles",
    source="Brasic et al. 2021",
    question="What does lead in carrion do to a bald eagle population?",
    order=40,
    tables=(
        Table(
            "nests",
            "One row for each year with a count; years may be missing",
            (
                Column("year", YEAR, "Year of the count"),
                Column(
                    "nests",
                    COUNT,
                    "Occupied nests, or breeding pairs, in the whole region",
                    blank=True,
                    aliases=(
                        "occupied_nests",
                        "pairs",
                        "breeding_pairs",
                        "occupied_territories",
                        "nest_count",
                        "active_nests",
                    ),
                ),
            ),
            key=("year",),
            check=_check_nests,
        ),
        Table(
            "equations",
            "Whether each of the paper's printed equations holds",
            (
                Column("equations", TEXT, "The paper's equation numbers"),
                Column("subject", TEXT, "What they state"),
                Column("verdict", TEXT, "holds, fails or unreadable"),
                Column("note", TEXT, "What is wrong", blank=True),
            ),
            example=False,
        ),
    ),
    parameters=(
        Parameter("years", 25, "Length of the forecast, in years", minimum=1, maximum=MAX_YEARS),
        _optional(
            "start_year",
            "Year whose count starts the forecast (None: your latest; the paper's first)",
            int,
            FIRST_YEAR,
            LAST_YEAR,
        ),
        _optional(
            "initial_lead_free",
            "Lead-free birds at the start (None: from the nests)",
            float,
            0,
            1e8,
        ),
        _optional(
            "initial_subclinical",
            "Subclinical birds at the start (None: 0 with your nests; 2,600 with the paper's)",
            float,
            0,
            1e8,
        ),
        _optional(
            "fit_until",
            "Last year whose count is fitted (None: your latest; the paper's 2007)",
            int,
            FIRST_YEAR,
            LAST_YEAR,
        ),
        Parameter(
            "fit_to_counts",
            False,
            "Fit birth_rate to the counts, and carrying_capacity if they level off",
        ),
        Parameter(
            "adult_share",
            0.43,
            "Share of birds that are breeding adults",
            minimum=0.01,
            maximum=1,
            species_specific=True,
        ),
        Parameter(
            "parameter_set",
            "text",
            "The paper's Section 2.4 (text) or its Table 2 (table)",
            choices=tuple(PARAMETER_SETS),
        ),
        _rate(
            "entry_rate",
            "Λ: contaminated carrion entering, in kg a year while the season is open",
            0,
            1e12,
        ),
        _rate(
            "season_length",
            "Share of the year that the season is open; 1 is constant entry",
            0.002,
            1,
        ),
        Parameter("whole_mass", False, "Let a whole year's entry_rate enter within the season"),
        _rate("decay_rate", "μ1: decay or removal of carrion, per year", 0, 10_000),
        _rate("treatment_rate", "η: clinical birds taken into treatment, per year", 0, 1e6),
        _rate("carrying_capacity", "K: population at which births cease, in birds", 1, 1e8),
        _rate("carrion_mass", "M: all carrion, contaminated or not, in kg", 1, 1e12),
        _rate("consumption_rate", "δ1: food of a lead-free bird, in kg a year", 0, 10_000),
        _rate(
            "appetite_factor",
            "w: a subclinical bird's appetite, relative to a lead-free bird's",
            0,
            1,
        ),
        _rate(
            "fertility_factor",
            "v: a subclinical bird's fertility, relative to a lead-free bird's",
            0,
            1,
        ),
        _rate("birth_rate", "r: births per lead-free bird a year, uncrowded", 0.001, 5),
        _rate(
            "subclinical_rate",
            "ω1: lead-free to subclinical, per year, were all carrion contaminated",
            0,
            20,
        ),
        _rate(
            "clinical_rate",
            "ω2: subclinical to clinical, per year, were all carrion contaminated",
            0,
            20,
        ),
        _rate("natural_mortality", "μ2: deaths from other causes, per year", 0.001, 5),
        _rate("clinical_mortality", "μ3: deaths of clinical birds from lead, per year", 0, 1000),
        _rate("treatment_mortality", "μ4: deaths in treatment, per year", 0, 1000),
        _rate("release_rate", "ρ: releases from treatment, per year", 0, 365),
        Parameter(
            "phase_out_years",
            10,
            "Years over which lead is phased out in that scenario",
            minimum=1,
            maximum=MAX_YEARS,
        ),
        Parameter(
            "deer_harvest",
            900_000,
            "Deer shot a year",
            minimum=0,
            maximum=1e9,
            species_specific=True,
        ),
        Parameter(
            "cost_per_deer",
            0.60,
            "Extra cost of lead-free ammunition, in USD a deer",
            minimum=0,
            maximum=10_000,
            species_specific=True,
        ),
        Parameter(
            "draws",
            512,
            "Draws from the parameter ranges; a power of 2",
            minimum=64,
            maximum=16_384,
        ),
        SEED,
    ),
    check=_check,
)
