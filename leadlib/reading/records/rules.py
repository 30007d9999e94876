"""The rules that remove rows, each as its wording and the rows that pass it."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from leadlib.errors import InputError
from leadlib.reading.records import codes
from leadlib.reading.records.filters import Filters
from leadlib.reading.records.loading import BANDING_FILTERS, RECOVERY_FILTERS, Records
from leadlib.reading.records.reading import SPECIES_FIELDS

Mask = NDArray[np.bool_]
Rule = tuple[str, Mask]

_SUBJECTS = {
    "sexes": "Another sex",
    "status": "Another status",
    "extra_marks": "Other extra marks",
    "banding_region": "Banded in another region",
    "banding_flyway": "Banded in another flyway",
    "how_obtained": "Obtained in another way",
    "recovery_region": "Recovered in another region",
    "recovery_flyway": "Recovered in another flyway",
}


def cohort_year(rows: pd.DataFrame, filters: Filters) -> NDArray[np.int32]:
    """The year of each bird's first season."""
    next_year = _among(rows["banding_month"], filters.months_before_new_year)
    return rows["banding_year"].to_numpy(np.int32) + next_year


def season(rows: pd.DataFrame, filters: Filters) -> NDArray[np.int32]:
    """The year in which each encounter's season opened."""
    month = rows["recovery_month"].to_numpy()
    # Spring and summer stand for their middle months.
    month = np.select([month == codes.SPRING, month == codes.SUMMER], [4, 7], month)
    previous = month < filters.settings["season_start"]
    if filters.settings["winter_season"] == "previous":
        previous |= month == codes.WINTER
    return rows["recovery_year"].to_numpy(np.int32) - previous


def banding_rules(rows: pd.DataFrame, filters: Filters, records: Records) -> Iterator[Rule]:
    """The rules on the facts of banding. They remove a bird and its encounters alike."""
    settings, allowed = filters.settings, filters.allowed
    yield filters.rule("Another species", "species"), _of_species(rows, filters, records)
    yield "Age at banding unknown", _among(rows["age"], sum(codes.AGES.values(), ()))
    if "ages" in allowed:
        yield filters.rule("Another age", "ages"), _among(rows["age"], allowed["ages"])
    if settings["by_sex"]:
        known = _among(rows["sex"], codes.SEXES["male"] + codes.SEXES["female"])
        yield filters.rule("Sex unknown", "by_sex"), known
    yield from _chosen(rows, BANDING_FILTERS, filters, records.labels)
    month = rows["banding_month"]
    dated = ~_among(rows["banding_year"], codes.UNKNOWN_YEARS) & _among(month, codes.MONTHS)
    yield "Year or month of banding unknown", dated
    if "banding_months" in allowed:
        wording = filters.rule("Banded in another month", "banding_months")
        yield wording, _among(month, allowed["banding_months"])
    year = cohort_year(rows, filters)
    yield filters.rule("Banded earlier", "first_year"), year >= settings["first_year"]
    if settings["last_year"] is not None:
        yield filters.rule("Banded later", "last_year"), year <= settings["last_year"]


def recovery_rules(rows: pd.DataFrame, filters: Filters, records: Records) -> Iterator[Rule]:
    """The rules on the facts of an encounter."""
    yield "Alive, or not known to be dead", _among(rows["condition"], codes.DEAD)
    yield from _chosen(rows, RECOVERY_FILTERS, filters, records.labels)
    month = rows["recovery_month"]
    dated = _among(month, codes.MONTHS + codes.INEXACT_MONTHS)
    yield "Season of recovery unknown", dated & ~_among(rows["recovery_year"], codes.UNKNOWN_YEARS)
    if "recovery_months" in filters.allowed:
        wording = filters.rule("Recovered in another month", "recovery_months")
        yield wording, _among(month, filters.allowed["recovery_months"])


def _among(column: pd.Series, wanted: Iterable[int]) -> Mask:
    passes = np.zeros(len(column), dtype=bool)
    for code in wanted:
        passes |= column.to_numpy() == code
    return passes


def _chosen(
    rows: pd.DataFrame, fields: dict[str, str], filters: Filters, labels: dict[str, int]
) -> Iterator[Rule]:
    for name, field in fields.items():
        if (wanted := filters.allowed.get(name)) is None:
            continue
        if name.endswith(("region", "flyway")):
            wanted = {labels[label] for label in wanted if label in labels}
        passes = _among(rows[field], wanted)
        if name.endswith("region") and (country := name.replace("region", "country")) in rows:
            passes |= _among(rows[country], wanted)
        yield filters.rule(_SUBJECTS[name], name), passes


def _of_species(rows: pd.DataFrame, filters: Filters, records: Records) -> Mask:
    """Whether each row is of the chosen species, under any name that the bandings give it."""
    columns = [name for name in SPECIES_FIELDS if name in records.bandings]
    wanted = filters.allowed.get("species")
    names = list(records.labels)
    kinds = []
    if columns:
        distinct = records.bandings.loc[records.bandings["is_record"], columns].drop_duplicates()
        kinds = [
            [names[at] for at in row if at >= 0] for row in distinct.to_numpy() if max(row) >= 0
        ]
    listed = "; ".join(sorted({" ".join(kind) for kind in kinds})[:12])
    if wanted is None and len({kind[0] for kind in kinds}) > 1:
        raise InputError(
            f'The bandings hold several species ({listed}). Choose with the parameter "species".'
        )
    chosen = [kind for kind in kinds if wanted is None or wanted & set(kind)]
    if missing := (wanted or set()).difference(*chosen):
        raise InputError(
            f'Parameter "species" asks for "{min(missing)}", but the bandings '
            + (f"hold {listed}. Give one number, code or name." if kinds else "name no species.")
        )
    present = [name for name in SPECIES_FIELDS if name in rows]
    unnamed = (rows[present] < 0).all(axis="columns").to_numpy()
    if len(chosen) < len(kinds) and not present:
        raise InputError(
            "The bandings hold several species, but the encounters have no species column, so "
            'they cannot be matched. Export them again with "Sp. Num.", or export one species.'
        )
    numbers = {records.labels[label] for kind in chosen for label in kind}
    passes = unnamed & (len(chosen) == len(kinds))
    for name in present:
        passes |= _among(rows[name], numbers)
    return passes
