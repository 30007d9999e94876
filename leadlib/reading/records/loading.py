"""Gather a set of exports into one table of bandings and one of encounters."""

import filecmp
import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from leadlib.errors import InputError
from leadlib.reading.records import codes
from leadlib.reading.records.filters import ANY, Filters
from leadlib.reading.records.layouts import BANDINGS, ENCOUNTERS, EVENTS, Export
from leadlib.reading.records.reading import BAND_FIELDS, SPECIES_FIELDS, read_export

# The field that each optional filter reads.
BANDING_FILTERS = {
    "sexes": "sex",
    "status": "status",
    "extra_marks": "extra_marks",
    "banding_region": "banding_region",
    "banding_flyway": "banding_flyway",
}
RECOVERY_FILTERS = {name: name for name in ("how_obtained", "recovery_region", "recovery_flyway")}


@dataclass(frozen=True)
class Records:
    """Every row of the exports.

    Attributes:
        by_band: Whether each banding has a band number, through which its encounters find it.
            If not, the encounters carry their own copy of the facts of banding.
        labels: The number that stands for each species or place.
    """

    bandings: pd.DataFrame
    encounters: pd.DataFrame
    by_band: bool
    labels: dict[str, int]


def load_records(exports: list[Export], filters: Filters) -> Records:
    _check_set(exports)
    by_band = not any("birds" in export.columns for export in exports if export.holds != ENCOUNTERS)
    fields = [_fields(export, filters, by_band) for export in exports]
    labels: dict[str, int] = {}
    bandings, encounters = [], []
    for export, (of_banding, of_encounter) in zip(exports, fields, strict=True):
        rows = read_export(export, of_banding | of_encounter, labels)
        met = rows["event"] == codes.ENCOUNTER if "event" in rows else export.holds == ENCOUNTERS
        met = np.broadcast_to(met, len(rows))
        if of_banding:
            bandings.append(
                rows.loc[~met, rows.columns.difference(list(of_encounter - of_banding))]
            )
        if of_encounter:
            encounters.append(
                rows.loc[met, rows.columns.difference(list(of_banding - of_encounter))]
            )
    return Records(_stack(bandings), _stack(encounters), by_band, labels)


def _check_set(exports: list[Export]) -> None:
    held = {export.holds for export in exports}
    if held == {ENCOUNTERS}:
        raise InputError(
            f"{exports[0].place} holds encounters, which cannot tell how many birds were banded. "
            "Put it in a folder with the export of bandings, and give that folder."
        )
    if held == {BANDINGS}:
        raise InputError(
            f"{exports[0].place} holds bandings, but no recoveries. "
            "Put it in a folder with the export of encounters, and give that folder."
        )
    for first, second in itertools.combinations(exports, 2):
        if first.path != second.path and filecmp.cmp(first.path, second.path, shallow=False):
            raise InputError(f"{first.place} and {second.place} are the same. Remove one of them.")
        if ENCOUNTERS not in (first.holds, second.holds) and (
            ("birds" in first.columns) != ("birds" in second.columns)
        ):
            raise InputError(
                f"{first.place} and {second.place} both hold bandings, one as totals and one bird "
                "by bird, so a bird could be counted twice. Keep only one kind."
            )


def _fields(export: Export, filters: Filters, by_band: bool) -> tuple[set[str], set[str]]:
    """The fields to read for a file's bandings and for its encounters. It must have them."""

    def needed(always: list[str], optional: dict[str, str]) -> set[str]:
        fields = set(always)
        for field in always:
            export.require(field)
        for name, field in optional.items():
            if name in filters.allowed:
                export.require(field, f'To do without it, set the parameter "{name}" to {ANY}.')
                fields |= {field, field.replace("region", "country")}
        return fields

    def facts_of_banding() -> set[str]:
        always = ["banding_year", "banding_month", "age"] + ["sex"] * filters.settings["by_sex"]
        return needed(always, BANDING_FILTERS) | set(SPECIES_FIELDS)

    has_band = bool(set(BAND_FIELDS) & set(export.columns))
    of_banding: set[str] = set()
    of_encounter: set[str] = set()
    if export.holds != ENCOUNTERS:
        if not has_band:
            export.require("birds" if export.holds == BANDINGS else "band")
        of_banding = facts_of_banding() | (set(BAND_FIELDS) if by_band else {"birds"})
    if export.holds != BANDINGS:
        if not has_band:
            export.require("band")
        always = ["recovery_year", "recovery_month", "condition"]
        always += ["event"] * (export.holds == EVENTS)
        of_encounter = needed(always, RECOVERY_FILTERS) | set(BAND_FIELDS)
        if not by_band:
            of_encounter |= facts_of_banding()
    return of_banding, of_encounter


def _stack(parts: list[pd.DataFrame]) -> pd.DataFrame:
    columns = sorted({column for part in parts for column in part})
    filled = [part.reindex(columns=columns, fill_value=codes.UNKNOWN) for part in parts]
    return pd.concat(filled, ignore_index=True)
