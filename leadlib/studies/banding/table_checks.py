"""Rules within each input table. Each also fills in what the notebook relies on.

After its check a table has all of its optional columns, its ages read "young" or "adult", and a
`recovery_rate` wherever there are counts.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from leadlib.errors import InputError
from leadlib.reading.tables.checks import refuse, require_one_spelling
from leadlib.studies.banding.row_rules import (
    differs_within,
    note_absent_pairs,
    require_banded,
    require_same,
    with_ages,
    with_numbers,
    with_populations,
    with_rates,
    with_regions,
    with_reporting,
    with_text,
)


def destinations(frame: pd.DataFrame) -> pd.DataFrame:
    frame = with_populations(with_text(frame, "region"))
    empty = frame.groupby("population")["recoveries"].transform("sum") == 0
    refuse(empty, "recoveries", "this population has no recoveries anywhere", "Leave it out.")
    return with_regions(frame)


def kill_weights(frame: pd.DataFrame) -> pd.DataFrame:
    refuse(
        frame["all_recoveries"] == 0,
        "all_recoveries",
        "an area with no recoveries has no kill per recovery",
        "Leave it out, or merge it with a neighbour.",
    )
    return frame


def band_weights(frame: pd.DataFrame) -> pd.DataFrame:
    require_banded(frame, "banded")
    if "habitat" not in frame or frame["habitat"].isna().all():
        return frame.assign(habitat=np.nan)
    refuse(
        frame["abundance"].notna() & frame["habitat"].isna(),
        "habitat",
        "other areas have a habitat, so this one's abundance is in another unit",
        "Give it for every area, or for none.",
    )
    return frame


def origins(frame: pd.DataFrame) -> pd.DataFrame:
    require_one_spelling(frame, "harvest_area", "banding_area")
    refuse(frame["weight"] == 0, "weight", "a weight must be above 0", "Leave the area out.")
    require_same(frame, ["banding_area"], "weight", "banding area")
    empty = frame.groupby("harvest_area")["recoveries"].transform("sum") == 0
    refuse(empty, "recoveries", "this harvest area has no recoveries at all", "Leave it out.")
    return frame


def kill_estimates(frame: pd.DataFrame) -> pd.DataFrame:
    require_one_spelling(frame, "source", "harvest_area")
    frame = with_text(frame, "region")
    empty = frame.groupby("source")["kill"].transform("sum") == 0
    refuse(empty, "kill", "this source has no kill anywhere", "Leave it out.")
    require_same(frame, ["harvest_area"], "region", "harvest area")
    note_absent_pairs(frame, "source", "harvest_area", "kill")
    return with_regions(frame)


def shooting(frame: pd.DataFrame) -> pd.DataFrame:
    refuse(
        frame["total_mortality"] == 0,
        "total_mortality",
        "with no deaths there is no share of them",
        "Leave the cell empty if mortality is unknown.",
    )
    return with_reporting(with_rates(frame))


def regulations(frame: pd.DataFrame) -> pd.DataFrame:
    frame = with_rates(with_populations(frame))
    frame = with_numbers(frame, "last_year", "longest_season_days", "bag_limit")
    frame["last_year"] = frame["last_year"].fillna(frame["first_year"]).astype(int)
    frame["longest_season_days"] = frame["longest_season_days"].fillna(frame["season_days"])
    backwards = frame["last_year"] < frame["first_year"]
    refuse(backwards, "last_year", "it is before first_year", "Swap the two.")
    backwards = frame["longest_season_days"] < frame["season_days"]
    refuse(backwards, "longest_season_days", "it is less than season_days", "Swap the two.")
    for column in ("season_days", "longest_season_days"):
        refuse(frame[column] > 366, column, "it is longer than a year", "Give days in one season.")
    ordered = frame.sort_values("first_year")
    overlap = ordered["first_year"] <= ordered.groupby("population")["last_year"].shift()
    refuse(overlap, "first_year", "it lies within an earlier period", "Give each year once.")
    return frame


def ratios(frame: pd.DataFrame) -> pd.DataFrame:
    frame = with_numbers(frame, "banded_a", "banded_b", "examined")
    for column in ("banded_a", "banded_b", "examined"):
        refuse(frame[column] == 0, column, "it must be above 0", "Leave it empty if unknown.")
    for column in ("recovery_rate_a", "recovery_rate_b"):
        refuse(
            frame[column] == 0,
            column,
            "with no recoveries, vulnerability cannot be measured",
            "Pool this sample with another, or leave it out.",
        )
    return frame


def harvest(frame: pd.DataFrame) -> pd.DataFrame:
    frame = with_numbers(with_ages(with_populations(frame)), "harvest_se", "age_ratio")
    frame = with_reporting(with_rates(frame, or_harvest_rate=True))
    refuse(frame["harvest"] == 0, "harvest", "no harvest gives no estimate", "Leave the row out.")
    refuse(frame["harvest_rate"] == 0, "harvest_rate", "it must be above 0", "Leave the row out.")
    ageless = frame["age"] == ""
    refuse(
        ageless & frame["age_ratio"].notna(),
        "age_ratio",
        "it divides the harvest by age, but this row has no age",
        "Give a row for young and one for adults, or leave age_ratio empty.",
    )
    refuse(frame["age_ratio"] == 0, "age_ratio", "it must be above 0", "Give adults alone.")
    refuse(
        ageless & frame.duplicated(["population", "year"], keep=False),
        "age",
        "this year also has a row with an age, so birds would be counted twice",
        "Give one row for all ages, or one for each age.",
    )
    require_same(frame, ["population", "year"], "age_ratio", "year")
    divided = frame[frame["age_ratio"].notna()]
    refuse(
        differs_within(divided, ["population", "year"], "harvest"),
        "harvest",
        "with an age_ratio it is the harvest of both ages, but the year's rows differ",
        "Give the total in both rows, or leave age_ratio empty if each row has its own age's.",
    )
    return frame


def area_harvest(frame: pd.DataFrame) -> pd.DataFrame:
    require_one_spelling(frame, "harvest_area", "banding_area")
    frame = with_rates(frame, or_harvest_rate=True)
    require_same(frame, ["harvest_area"], "area_harvest", "harvest area")
    require_same(frame, ["banding_area"], "banded", "banding area")
    column = "harvest_rate" if frame["harvest_rate"].notna().any() else "recovered"
    rates = frame["harvest_rate"].fillna(frame["recovery_rate"])
    everywhere = rates.groupby(frame["banding_area"]).transform("sum")
    refuse(everywhere == 0, column, "no bird of this banding area was shot", "Leave it out.")
    refuse(
        everywhere > 1 + 1e-9,
        column,
        "more than all of this banding area's birds were shot",
        "Check its rows.",
    )
    note_absent_pairs(frame, "banding_area", "harvest_area", "rate")
    return frame


def pressure(frame: pd.DataFrame) -> pd.DataFrame:
    frame = with_text(frame, "group")
    require_one_spelling(frame, "group")
    return frame.assign(group=frame["group"].replace("", "all"))


def two_seasons(frame: pd.DataFrame) -> pd.DataFrame:
    frame = with_ages(with_populations(frame))
    require_banded(frame, "banded")
    refuse(
        frame["first_season"] + frame["second_season"].fillna(0) > frame["banded"],
        "banded",
        "more birds were recovered than banded",
        "Check the three counts.",
    )
    return frame


def within_year(frame: pd.DataFrame) -> pd.DataFrame:
    return with_rates(with_ages(frame))


def protection(frame: pd.DataFrame) -> pd.DataFrame:
    require_banded(frame, "protected_banded")
    require_banded(frame, "hunted_banded")
    return frame


def intervals(frame: pd.DataFrame) -> pd.DataFrame:
    frame = with_rates(frame).sort_values("year_banded")
    if len(frame) < 2:
        raise InputError("survival over an interval needs two years of banding. Add a row.")
    refuse(
        frame["recovery_rate"].tail(1) == 0,
        "recovered" if frame["recovered"].tail(1).notna().all() else "recovery_rate",
        "the latest cohort is the yardstick for the others, and has no recoveries",
        "Use a season in which it has some.",
    )
    return frame


def life_table(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.sort_values("season")
    refuse(
        frame["season"] != np.arange(1, len(frame) + 1),
        "season",
        "the seasons must run 1, 2, 3... with none missing",
        "Count from banding, and give a season with no recoveries a row with 0.",
    )
    refuse(frame["available"] == 0, "available", "it must be above 0", "Leave the row out.")
    refuse(
        frame["recovered"] > frame["available"],
        "recovered",
        "it is more than the number available",
        "Check both counts.",
    )
    return frame


def across_tables(tables: Mapping[str, pd.DataFrame], parameters: Mapping[str, Any]) -> None:
    if "known_kill" not in tables:
        return
    if "origins" not in tables:
        raise InputError("known_kill scales the weighted recoveries in origins. Add origins.csv.")
    areas = tables["origins"]["harvest_area"].unique().tolist()
    for row, area in tables["known_kill"]["harvest_area"].items():
        if area not in areas:
            raise InputError(
                f'known_kill, row {row}, column "harvest_area", value "{area}": origins has no '
                f"such harvest area. Use one of: {', '.join(areas)}."
            )
