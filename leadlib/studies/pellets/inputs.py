"""The tables and parameters of the `pellets` notebook, and the rules they must meet."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from leadlib.errors import InputError, RowError
from leadlib.pellets.counts import count_carriers
from leadlib.reading.tables import AGE, COUNT, NUMBER, RATE, TEXT, YEAR, Column, Table
from leadlib.reading.tables.checks import add_note, refuse
from leadlib.studies.declaration import SEED, Parameter, Study, resamples_parameter

AGES = ("first-year", "older")
SEXES = {
    **dict.fromkeys(("f", "female", "hun", "♀"), "female"),
    **dict.fromkeys(("m", "male", "han", "♂"), "male"),
}
MOST_BIRDS = 10**9
# Far above any real load, and below 999, a common code for a missing value.
MOST_PELLETS = 500


def check_xrays(xrays: pd.DataFrame) -> pd.DataFrame:
    """Refuse impossible counts, and counts that say nothing about the infliction rate."""
    for row, carriers, examined in xrays[["carriers", "examined"]].itertuples():
        if carriers > examined:
            raise RowError(
                row,
                "carriers",
                f"this is more than the {examined} birds examined",
                "Count birds, not pellets, and include the carriers among the birds examined.",
            )
        if examined > MOST_BIRDS:
            raise RowError(
                row, "examined", f"this is above the limit of {MOST_BIRDS:,}", "Check the count."
            )
    _require_both_ages(xrays)
    return xrays


def check_birds(birds: pd.DataFrame) -> pd.DataFrame:
    """Apply the same rules to one row per bird, and settle the spelling of the sexes."""
    if "tally" in birds:
        _refuse_tallies(birds.pop("tally"))
    refuse(
        birds["pellets"] > MOST_PELLETS,
        "pellets",
        f"this is above the limit of {MOST_PELLETS} pellets in one bird",
        "Check the count, and remove any bird that was not X-rayed.",
    )
    _require_both_ages(count_carriers(birds))
    if "sex" in birds:
        sex = birds["sex"].str.casefold().map(SEXES)
        unknown = sorted(set(birds["sex"][sex.isna()]) - {""})
        if unknown:
            listed = ", ".join(f'"{label}"' for label in unknown[:5])
            add_note(
                birds,
                f"Sex read as unknown: {listed}{' and others' if len(unknown) > 5 else ''}. "
                "Write female or male (F or M) to include a bird in the comparison of the sexes.",
            )
        birds["sex"] = sex.fillna("")
    return birds


def check_together(tables: Mapping[str, pd.DataFrame], parameters: Mapping[str, Any]) -> None:
    """Refuse a population with no recruits, and two tables that disagree."""
    survival, growth_rate = parameters["survival"], parameters["growth_rate"]
    if growth_rate <= survival:
        raise InputError(
            f"growth_rate ({growth_rate:g}) must be above survival ({survival:g}): a population "
            "cannot shrink faster than its birds die. Give growth_rate as a factor: 1 is stable, "
            "1.05 is 5% growth a year and 0.97 is a 3% decline."
        )
    if "xrays" in tables and "birds" in tables:
        counted, listed = _pool(tables["xrays"]), _pool(count_carriers(tables["birds"]))
        for age in AGES:
            if counted.loc[age].tolist() != listed.loc[age].tolist():
                raise InputError(
                    "The xrays table has {} carriers among {} {age} birds, but the birds table has "
                    "{} among {}. Either table is enough: remove the one that you do not "
                    "mean.".format(*counted.loc[age], *listed.loc[age], age=age)
                )


def _refuse_tallies(tally: pd.Series) -> None:
    """A summary such as `age, pellets, count` would otherwise pass for a handful of birds."""
    several = tally.str.fullmatch(r"\d[\d\s.,]*") & ~tally.str.fullmatch(r"1([.,]0{1,2})?")
    refuse(
        several,
        "tally",
        "this row can be one bird, or that number of birds",
        "If it is one bird, rename this column. If not, give each bird a row, or give "
        "counts of birds under the headers age, carriers and examined.",
    )


def _pool(xrays: pd.DataFrame) -> pd.DataFrame:
    return xrays.groupby("age")[["carriers", "examined"]].sum().reindex(AGES, fill_value=0)


def _require_both_ages(xrays: pd.DataFrame) -> None:
    pooled = _pool(xrays)
    for age in AGES:
        if pooled.loc[age, "examined"] == 0:
            raise InputError(
                f"No {age} birds were examined. The infliction rate comes from comparing the two "
                f'age classes, first-year and older: add the birds of age "{age}".'
            )
    if (pooled["carriers"] == pooled["examined"]).all():
        raise InputError(
            "Every bird is a carrier, which fits any infliction rate. "
            "Include the birds that were X-rayed and had no pellets."
        )


def _birds(name: str, default: int, meaning: str) -> Parameter:
    return Parameter(name, default, meaning, minimum=1, maximum=MOST_BIRDS, species_specific=True)


AGE_COLUMN = Column(
    "age", AGE, "first-year (has lived through one hunting season) or older", aliases=("age_class",)
)
YEAR_COLUMN = Column("year", YEAR, "Year of the catch", optional=True, aliases=("season",))

EXAMINED = ("x_rayed", "sample_size")
XRAYS = Table(
    "xrays",
    "Birds of one age class X-rayed after the hunting season, in one year or in all",
    (
        YEAR_COLUMN,
        AGE_COLUMN,
        Column(
            "carriers",
            COUNT,
            "Birds with at least one pellet in their tissues",
            aliases=("with_pellets", "with_shot"),
        ),
        Column(
            "examined",
            COUNT,
            "Birds X-rayed, with or without pellets",
            aliases=EXAMINED,
        ),
    ),
    key=("year", "age"),
    check=check_xrays,
)
BIRDS = Table(
    "birds",
    "One X-rayed bird; use this table or xrays",
    (
        YEAR_COLUMN,
        AGE_COLUMN,
        Column("pellets", COUNT, "Pellets in its tissues; 0 if none", aliases=("pellet_count",)),
        Column("sex", TEXT, "female or male (F or M)", optional=True, blank=True),
        Column(
            "tally",
            TEXT,
            "Not needed. A row that stands for more than one bird is refused",
            optional=True,
            blank=True,
            aliases=("count", "frequency", "n_birds", "number_of_birds", "examined", *EXAMINED),
        ),
    ),
    check=check_birds,
)
LOADS = Table(
    "loads",
    "The paper's summary of pellets per carrier in one group",
    (
        Column("group", TEXT, "Age class, or sex of older birds"),
        Column("mean", NUMBER, "Mean pellets per carrier"),
        Column("variance", NUMBER, "Variance of pellets per carrier"),
        Column("most", NUMBER, "Most pellets in one bird", blank=True),
    ),
    key=("group",),
    example=False,
)
SCENARIOS = Table(
    "scenarios",
    "The inputs of one row of the paper's Table 2",
    (
        Column("scenario", TEXT, "The row's letter"),
        Column("older_share", RATE, "Share of carriers among older birds"),
        Column("first_year_share", RATE, "Share of carriers among first-years"),
        Column("survival", RATE, "Annual survival of older birds"),
    ),
    key=("scenario",),
    example=False,
)

STUDY = Study(
    name="pellets",
    title="Geese that carry shot",
    source="Noer & Madsen 1996",
    question="How many geese are hit and survive each year, given X-ray counts?",
    order=30,
    tables=(XRAYS, BIRDS, LOADS, SCENARIOS),
    parameters=(
        Parameter(
            "survival",
            0.838,
            "Annual survival of older birds",
            minimum=0,
            maximum=1,
            exclusive=True,
            species_specific=True,
        ),
        Parameter(
            "survival_se",
            0.011224,
            "Standard error of survival (the width of its 95% limits divided by 3.92)",
            minimum=0,
            maximum=0.5,
            species_specific=True,
        ),
        Parameter(
            "growth_rate",
            1.0,
            "The population's yearly growth factor (1 is stable, 1.05 is 5% growth)",
            minimum=0,
            maximum=2,
            exclusive=True,
        ),
        _birds("first_year_population", 4000, "First-years alive after the hunting season"),
        _birds("older_population", 29_000, "Older birds alive after the hunting season"),
        _birds("first_year_bag", 1000, "First-years bagged each year"),
        _birds("older_bag", 2000, "Older birds bagged each year"),
        Parameter(
            "min_birds_per_year",
            20,
            "Years with fewer birds are pooled, but left out of the test across years",
            minimum=1,
            maximum=MOST_BIRDS,
        ),
        Parameter(
            "target_margin",
            0.01,
            "Survey planner: the wanted half-width of the infliction rate's 95% limits",
            minimum=0.0001,
            maximum=0.5,
        ),
        Parameter(
            "planned_birds",
            None,
            "Survey planner: birds to divide between the ages (if unset, as many as were X-rayed)",
            kind=int,
            minimum=2,
            maximum=MOST_BIRDS,
        ),
        resamples_parameter(10_000),
        SEED,
    ),
    check=check_together,
)
