"""The rules that the tables and parameters of `pellets` must meet."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from leadlib.errors import InputError, RowError
from leadlib.pellets.counts import count_carriers
from leadlib.reading.tables.checks import add_note, refuse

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
        counted, listed = pool(tables["xrays"]), pool(count_carriers(tables["birds"]))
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


def pool(xrays: pd.DataFrame) -> pd.DataFrame:
    return xrays.groupby("age")[["carriers", "examined"]].sum().reindex(AGES, fill_value=0)


def _require_both_ages(xrays: pd.DataFrame) -> None:
    pooled = pool(xrays)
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
