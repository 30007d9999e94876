"""Recognise a Banding Lab export by its header, and find the column that holds each field."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from leadlib.errors import InputError
from leadlib.reading.tables import detect_format, read_sheets
from leadlib.reading.tables.schema import squash
from leadlib.reading.tables.sheets import HEADER_SEARCH_ROWS, WORKBOOKS, TextFormat

BANDINGS, ENCOUNTERS, EVENTS = "bandings", "encounters", "bandings and encounters"
BAND_FIELDS = ("band", "original_band")
SPECIES_FIELDS = ("species", "species_code", "species_name")

# Each field's headers in GameBirds, the older retrievals (in capitals), and the portal, NABBP and
# gblincoln (in lower case). The first found is used: gblincoln's "age" and "sex" hold words.
HEADERS = {
    "band": ("Band", "BAND_NUM"),
    "original_band": ("original_band",),
    "event": ("event_type",),
    "birds": ("Count of Birds",),
    "species": ("Sp. Num.", "B_SPECIES_ID", "species_id"),
    "species_code": ("Species Game Birds::SPEC", "SPEC"),
    "species_name": ("Species Game Birds::Species", "B_SPECIES_NAME", "species_name", "Species"),
    "age": ("B_AGE_CODE", "age_code", "Age"),
    "sex": ("B_SEX_CODE", "sex_code", "Sex"),
    "status": ("B_BIRD_STATUS", "bird_status", "status_code", "Status"),
    "extra_marks": ("B_EXTRA_INFO_CODE", "extra_info_code", "extra_info", "Add Info"),
    "banding_year": ("B Year", "BANDING_YEAR", "event_year"),
    "banding_month": ("B Month", "BANDING_MONTH", "event_month"),
    "banding_region": ("B Region", "iso_subdivision", "REGION"),
    "banding_country": ("iso_country",),
    "banding_flyway": ("B_FLYWAY_CODE", "B Flyway", "FLYWAY_CODE"),
    "recovery_year": ("R Year", "ENCOUNTER_YEAR", "event_year"),
    "recovery_month": ("R Month", "ENCOUNTER_MONTH", "event_month"),
    "recovery_day": ("R Day", "ENCOUNTER_DAY", "event_day"),
    "seasons_survived": ("Hunt. Season Surv.",),
    "recovery_region": ("R Region", "E_REGION", "iso_subdivision"),
    "recovery_country": ("iso_country",),
    "recovery_flyway": ("E_FLYWAY_CODE", "r.flyway_code", "R Flyway", "E_FLYWAY"),
    "how_obtained": ("How Obt", "E_HOW_OBTAINED_CODE", "how_obtained_code", "how_obtained"),
    "condition": ("Pres. Cond.", "E_PRESENT_CONDITION_CODE", "present_condition"),
}
_KEYS = {name: [squash(header) for header in headers] for name, headers in HEADERS.items()}
_OF_ENCOUNTERS = {"recovery_year", "recovery_month", "how_obtained", "condition"}
# A table of recoveries may have "Age" and "Banding year" too, but has none of these.
_TELLING = {"banding_month", "birds", "event", "original_band", "extra_marks"} | (
    _OF_ENCOUNTERS - {"recovery_year"}
)
# The Lab's other columns, such as who_obtained_code, whose headers are close to those above.
_LOOKALIKE = re.compile(r"who|bandstatus|day|date|name|text|desc|::")


@dataclass(frozen=True)
class Export:
    """One file or sheet of records.

    Attributes:
        place: Its name in messages.
        header_row: As the spreadsheet numbers it.
        columns: The position of each field that it has.
        source: How to read a text file, or a sheet's rows below the header.
        cautions: What in a workbook, such as hidden rows, could change the answer.
    """

    path: Path
    place: str
    header: list[str]
    header_row: int
    columns: dict[str, int]
    source: TextFormat | list[list[str]] = field(repr=False)
    cautions: Sequence[str] = ()

    @property
    def holds(self) -> str:
        if {"eventtype", "eventyear", "eventmonth"} & set(map(squash, self.header)):
            return EVENTS
        return ENCOUNTERS if _OF_ENCOUNTERS & set(self.columns) else BANDINGS

    def header_for(self, name: str) -> str:
        """What this file's layout calls a field, whether or not the file has it."""
        keys = [squash(cell) for cell in self.header]
        styles = Counter(
            _style(HEADERS[each][_KEYS[each].index(keys[at])]) for each, at in self.columns.items()
        )
        return max(HEADERS[name], key=lambda header: styles[_style(header)])

    def misspelt(self, name: str) -> str | None:
        """An unused header that may be a slip for this field's."""
        unused = {
            squash(cell): cell
            for at, cell in enumerate(self.header)
            if at not in self.columns.values() and not _LOOKALIKE.search(f"{cell}{squash(cell)}")
        }
        nearest = get_close_matches(squash(self.header_for(name)), unused, n=1, cutoff=0.8)
        return unused[nearest[0]] if nearest else None


def _style(header: str) -> tuple[bool, bool]:
    return header.isupper(), header.islower()


def find_exports(path: Path) -> list[Export]:
    """The Banding Lab records in a file: none, if it is of another kind."""
    try:
        exports = list(_in_workbook(path) if path.suffix.lower() in WORKBOOKS else _in_text(path))
    except InputError:
        return []  # The reader of plain tables says what is wrong with it.
    for export in exports:
        _refuse_twins(export)
    return exports


def _in_workbook(path: Path) -> Iterator[Export]:
    sheets = [(sheet, _header_row(sheet.rows)) for sheet in read_sheets(path)]
    skipped = [
        f"Skipped {sheet.place}, which holds no banding records. To use it, save it as a file of "
        "its own."
        for sheet, number in sheets
        if not number and any(cell.isdigit() for row in sheet.rows for cell in row)
    ]
    for sheet, number in sheets:
        if number:
            header, body = sheet.rows[number - 1], sheet.rows[number:]
            cautions = [*sheet.cautions, *skipped]
            yield Export(path, sheet.place, header, number, _locate(header), body, cautions)


def _in_text(path: Path) -> Iterator[Export]:
    text_format = detect_format(path)
    with path.open(encoding=text_format.encoding, errors="replace") as file:
        lines = list(islice(iter(lambda: file.readline(100_000), ""), 2 * HEADER_SEARCH_ROWS))
    # R's write.table separates by spaces, and quotes the headers.
    spaces = " " if lines and lines[0].startswith('"') else ""
    for delimiter in dict.fromkeys(f"{text_format.delimiter},\t;|{spaces}"):
        try:
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            continue
        if number := _header_row(rows):
            header, body = rows[number - 1], [row for row in rows[number:] if row]
            if all(len(row) == len(header) + 1 for row in body) and any(row[-1] for row in body):
                header = ["", *header]  # R gives row names no header.
            source = replace(text_format, delimiter=delimiter)
            yield Export(path, path.name, header, number, _locate(header), source)
            return


def _header_row(rows: list[list[str]]) -> int | None:
    for number, row in enumerate(rows[:HEADER_SEARCH_ROWS], start=1):
        fields = _locate(row).keys()
        if (len(fields) >= 4 and fields & _TELLING) or len(fields & _TELLING) >= 2:
            return number
    return None


def _locate(header: list[str]) -> dict[str, int]:
    positions = {squash(cell): at for at, cell in enumerate(header)}
    return {
        name: positions[found[0]]
        for name, keys in _KEYS.items()
        if (found := [key for key in keys if key in positions])
    }


def _refuse_twins(export: Export) -> None:
    keys = [squash(cell) for cell in export.header]
    for at in export.columns.values():
        if (first := keys.index(keys[at])) != at:
            raise InputError(
                f"{export.place}, row {export.header_row}: columns {first + 1} and {at + 1} are "
                f'both headed "{export.header[at]}". Keep only the one that you mean.'
            )
