"""Rules for rows, and defaults for optional columns, that several input tables share."""

import numpy as np
import pandas as pd

from leadlib.reading.tables.checks import add_note, refuse, require_one_spelling
from leadlib.reading.tables.recoveries import AGE_GROUPS

ALL_BIRDS = "All birds"
RATE_ROUNDING = 0.005  # A rate typed beside its counts may have been rounded to two decimals.


def require_banded(frame: pd.DataFrame, column: str) -> None:
    refuse(frame[column] == 0, column, "no birds were banded", "Leave the row out.")


def differs_within(frame: pd.DataFrame, key: list[str], column: str) -> pd.Series:
    return ~frame.duplicated([*key, column]) & frame.duplicated(key)


def require_same(frame: pd.DataFrame, key: list[str], column: str, owner: str) -> None:
    refuse(
        differs_within(frame, key, column),
        column,
        f"it differs from this cell in an earlier row of the same {owner}",
        f"Give the same value in all of that {owner}'s rows.",
    )


def note_absent_pairs(frame: pd.DataFrame, first: str, second: str, quantity: str) -> None:
    if absent := frame[first].nunique() * frame[second].nunique() - len(frame):
        add_note(
            frame, f"Pairs of {first} and {second} with no row ({absent}) have a {quantity} of 0."
        )


def with_numbers(frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return frame.assign(**{column: np.nan for column in columns if column not in frame})


def with_text(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    return frame.assign(**{column: frame[column].fillna("") if column in frame else ""})


def with_populations(frame: pd.DataFrame) -> pd.DataFrame:
    frame = with_text(frame, "population")
    _require_all_or_none_named(frame, "population")
    return frame.assign(population=frame["population"].replace("", ALL_BIRDS))


def with_regions(frame: pd.DataFrame) -> pd.DataFrame:
    _require_all_or_none_named(frame, "region")
    return frame


def _require_all_or_none_named(frame: pd.DataFrame, column: str) -> None:
    require_one_spelling(frame, column)
    unnamed = frame[column] == ""
    if not unnamed.all():
        refuse(unnamed, column, f"other rows name their {column}", "Name it in every row.")


def with_ages(frame: pd.DataFrame) -> pd.DataFrame:
    frame = with_text(frame, "age")
    return frame.assign(age=frame["age"].replace(AGE_GROUPS))


def with_reporting(frame: pd.DataFrame) -> pd.DataFrame:
    frame = with_numbers(frame, "reporting_rate", "reporting_se")
    refuse(
        frame["reporting_rate"] == 0,
        "reporting_rate",
        "it must be above 0",
        "Leave it empty to use the parameter.",
    )
    refuse(
        frame["reporting_se"].notna() & frame["reporting_rate"].isna(),
        "reporting_se",
        "this row has no reporting_rate",
        "Give both, or set the parameter reporting_se.",
    )
    refuse(
        frame["reporting_se"] > 0.5,
        "reporting_se",
        "a rate's standard error cannot be above 0.5",
        "Give it as a proportion: 0.03 for 3 percentage points.",
    )
    return frame


def with_rates(frame: pd.DataFrame, or_harvest_rate: bool = False) -> pd.DataFrame:
    frame = with_numbers(frame, "banded", "recovered", "recovery_rate")
    require_banded(frame, "banded")
    refuse(
        frame["recovered"].notna() & frame["banded"].isna(),
        "recovered",
        "a count of recoveries needs the number banded",
        "Fill in the column banded.",
    )
    counted = frame["recovered"] / frame["banded"]
    refuse(counted > 1, "recovered", "it is more than the number banded", "Check both counts.")
    refuse(
        (counted - frame["recovery_rate"]).abs() > RATE_ROUNDING + 1e-9,
        "recovery_rate",
        "it does not agree with recovered divided by banded",
        "Correct it, or leave it empty.",
    )
    frame["recovery_rate"] = counted.fillna(frame["recovery_rate"])
    unknown = frame["recovery_rate"].isna()
    remedy = "Give banded and recovered, or recovery_rate"
    if or_harvest_rate:
        frame = with_numbers(frame, "harvest_rate")
        given = frame["harvest_rate"].notna()
        refuse(given & ~unknown, "harvest_rate", "the row also has recoveries", "Give only one.")
        unknown &= ~given
        remedy += ", or harvest_rate"
    refuse(unknown, "recovered", "the row has no recoveries and no rate", f"{remedy}.")
    return frame
