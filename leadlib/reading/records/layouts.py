"""Recognise a Banding Lab export by its header, and find the column that holds each field."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from leadlib.errors import InputError
from leadlib.reading.tables import detect_format, read_sheets
from leadlib.reading.tables.schema import squash
from leadlib.reading.tables.sheets import HEADER_SEARCH_ROWS, WORKBOOKS, TextFormat

BANDINGS, ENCOUNTERS, EVENTS = "bandings", "encounters", "bandings and encounters"

# Each field's headers in GameBirds, the older retrievals and the portal. The first found is used.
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
    "status": ("B_BIRD_STATUS", "bird_status", "Status"),
    "extra_marks": ("B_EXTRA_INFO_CODE", "extra_info_code", "Add Info"),
    "banding_year": ("B Year", "BANDING_YEAR", "event_year"),
    "banding_month": ("B Month", "BANDING_MONTH", "event_month"),
    "banding_region": ("B Region", "iso_subdivision"),
    "banding_country": ("iso_country",),
    "banding_flyway": ("B Flyway",),
    "recovery_year": ("R Year", "ENCOUNTER_YEAR", "event_year"),
    "recovery_month": ("R Month", "ENCOUNTER_MONTH", "event_month"),
    "recovery_region": ("R Region", "E_REGION", "iso_subdivision"),
    "recovery_country": ("iso_country",),
    "recovery_flyway": ("R Flyway", "E_FLYWAY"),
    "how_obtained": ("How Obt", "E_HOW_OBTAINED_CODE", "how_obtained_code"),
    "condition": ("Pres. Cond.", "E_PRESENT_CONDITION_CODE", "present_condition"),
}


@dataclass(frozen=True)
class Export:
    """One file or sheet of records.

    Attributes:
        place: Its name in messages.
        header_row: As the spreadsheet numbers it.
        columns: The position of each field that it has.
        source: How to read a text file, or a sheet's rows below the header.
    """

    path: Path
    place: str
    header: list[str]
    header_row: int
    columns: dict[str, int]
    source: TextFormat | list[list[str]] = field(repr=False)

    @property
    def holds(self) -> str:
        if "event" in self.columns or "eventyear" in map(squash, self.header):
            return EVENTS
        met_again = {"recovery_year", "recovery_month", "how_obtained"} & set(self.columns)
        return ENCOUNTERS if met_again else BANDINGS

    def require(self, name: str, remedy: str = "Export the records again with it.") -> None:
        if name in self.columns:
            return
        unused = {
            squash(cell): cell
            for at, cell in enumerate(self.header)
            if at not in self.columns.values()
        }
        for header in HEADERS[name]:
            if nearest := get_close_matches(squash(header), unused, n=1, cutoff=0.8):
                remedy = f'If it is "{unused[nearest[0]]}", rename that "{header}". {remedy}'
                break
        headers = " or ".join(f'"{header}"' for header in HEADERS[name])
        raise InputError(f"{self.place}, row {self.header_row}: no column {headers}. {remedy}")


def find_exports(path: Path) -> list[Export]:
    """The Banding Lab records in a file: none, if it is of another kind."""
    try:
        tables = list(_first_rows(path))
    except InputError:
        return []  # The reader of plain tables says what is wrong with it.
    exports = []
    for place, rows, text_format in tables:
        for number, header in enumerate(rows[:HEADER_SEARCH_ROWS], start=1):
            columns = _locate(header)
            # A table of recoveries may have "Age" and "Banding year" too, but has none of these.
            if len(columns) >= 4 and {"banding_month", "birds", "how_obtained"} & set(columns):
                export = Export(path, place, header, number, columns, text_format or rows[number:])
                _refuse_twins(export)
                exports.append(export)
                break
    return exports


def _first_rows(path: Path) -> Iterator[tuple[str, list[list[str]], TextFormat | None]]:
    if path.suffix.lower() in WORKBOOKS:
        yield from ((sheet.place, sheet.rows, None) for sheet in read_sheets(path))
        return
    text_format = detect_format(path)
    with path.open(encoding=text_format.encoding, errors="replace", newline="") as file:
        lines = islice(iter(lambda: file.readline(100_000), ""), 2 * HEADER_SEARCH_ROWS)
        reader = csv.reader(lines, delimiter=text_format.delimiter, skipinitialspace=True)
        try:
            yield path.name, list(islice(reader, HEADER_SEARCH_ROWS)), text_format
        except csv.Error:
            return


def _locate(header: list[str]) -> dict[str, int]:
    positions = {squash(cell): at for at, cell in enumerate(header)}
    return {
        name: positions[found[0]]
        for name, headers in HEADERS.items()
        if (found := [key for key in map(squash, headers) if key in positions])
    }


def _refuse_twins(export: Export) -> None:
    keys = [squash(cell) for cell in export.header]
    for at in export.columns.values():
        if (first := keys.index(keys[at])) != at:
            raise InputError(
                f"{export.place}, row {export.header_row}: columns {first + 1} and {at + 1} are "
                f'both headed "{export.header[at]}". Keep only the one that you mean.'
            )
