"""The table of recoveries, made from Banding Lab exports or from a MARK or RMark file."""

from pathlib import Path
from typing import Any

from leadlib.errors import InputError
from leadlib.reading import mark, rmark
from leadlib.reading.records.filters import parse_filters
from leadlib.reading.records.layouts import BANDINGS, ENCOUNTERS, Export, find_exports
from leadlib.reading.records.loading import load_records
from leadlib.reading.records.tally import tally
from leadlib.reading.tables import read_sheets
from leadlib.reading.tables.sheets import TABLE_SUFFIXES
from leadlib.studies.declaration import Extra, Parameter

_READABLE = {".inp", *TABLE_SUFFIXES}
MARK_SETTINGS = (
    Parameter("mark_groups", None, "Names of the groups in an .inp file, as in adult,young", str),
    Parameter("mark_first_year", None, "Calendar year in which a MARK file starts", int, 1, 2200),
)


def read_raw_files(paths: list[Path], settings: dict[str, Any]) -> Extra:
    """Make the table of recoveries from Banding Lab exports, or from a MARK or RMark file."""
    filters = parse_filters(settings)
    names = [name.strip() for name in (settings["mark_groups"] or "").split(",") if name.strip()]
    exports: list[Export] = []
    marked: dict[Path, mark.MarkData] = {}
    others: list[Path] = []
    for path in paths:
        if path.suffix.lower() not in _READABLE and len(paths) > 1:
            continue
        if not mark.is_inp(path) and (found := find_exports(path)):
            exports += found
        elif histories := rmark.read_histories(path):
            if names:
                raise InputError(
                    f'Parameter "mark_groups" applies only to .inp files, and {path.name} is an '
                    "RMark table. Leave it out, and name the groups in a column of the table."
                )
            marked[path] = histories
        elif mark.is_inp(path):
            marked[path] = mark.read_inp(path, names)
        else:
            others.append(path)
    if len(rivals := [*marked, *(export.path for export in exports[:1])]) > 1:
        raise InputError(
            f'Both {rivals[0].name} and {rivals[1].name} can give the table "recoveries". '
            "Keep only the one that you mean."
        )
    if exports:
        # A table that is empty or damaged may be part of the records, so it cannot be passed over.
        half = {export.holds for export in exports} in ({BANDINGS}, {ENCOUNTERS})
        for path in others:
            if half or path.suffix.lower() != ".txt":
                read_sheets(path)
        counted = tally(load_records(exports, filters), filters)
        return Extra(
            {
                "recoveries": counted.recoveries,
                "ledger": counted.ledger,
                "cautions": counted.cautions,
            },
            {
                path: " and ".join(each.holds for each in exports if each.path == path)
                for path in (export.path for export in exports)
            },
            counted.notes,
        )
    for path, data in marked.items():
        first_year = settings["mark_first_year"] or data.first_year
        if first_year is None:
            first_year = 1
            data.notes.append(
                f'{path.name}: Years are numbered from 1. To name them, set "mark_first_year".'
            )
        table = data.to_frame(first_year)
        if table.empty:
            raise InputError(f"{path.name} holds no banded bird. Check its numbers.")
        table.attrs["from_mark"] = True
        return Extra({"recoveries": table}, {path: "recoveries"}, data.notes)
    return Extra()
