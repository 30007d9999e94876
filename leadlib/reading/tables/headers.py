"""Find a table's header row in a sheet, and tell which table a sheet holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

from leadlib.errors import InputError
from leadlib.reading.tables.kinds import COUNT, season_start
from leadlib.reading.tables.schema import Column, Table, squash
from leadlib.reading.tables.sheets import HEADER_SEARCH_ROWS, Sheet

NUMBERED_SEASON = re.compile(r"(?:x|y|yr|year|season)?[\s_.]*(\d{1,4})(?:[.,]0+)?", re.IGNORECASE)
# Headers that may hold a season's recoveries. Excel turns the season 2010-11 into Nov-10.
SEASON_IN_DISGUISE = re.compile(
    r"\d|(in)?direct|first.?(season|year)|"
    r"(jan|feb|mar|apr|ma[yj]|jun|jul|aug|sep|o[ck]t|nov|dec)\W+\d",
    re.IGNORECASE,
)
CLEAR_MISSPELLING = 0.85


@dataclass(frozen=True)
class Header:
    """Where one table's columns stand in a sheet. `row` counts from 1, positions from 0."""

    table: Table
    sheet: Sheet
    row: int
    columns: dict[int, Column]

    @property
    def cells(self) -> list[str]:
        return self.sheet.rows[self.row - 1]

    @property
    def found(self) -> set[str]:
        return {column.name for column in self.columns.values() if column in self.table.columns}

    @property
    def missing(self) -> list[str]:
        return [name for name in self.table.required if name not in self.found]

    @property
    def unused(self) -> list[str]:
        return [cell for at, cell in enumerate(self.cells) if cell and at not in self.columns]

    @property
    def named(self) -> bool:
        return squash(self.sheet.name) == squash(self.table.name)

    @property
    def complete(self) -> bool:
        has_seasons = any(column not in self.table.columns for column in self.columns.values())
        return not self.missing and has_seasons == self.table.seasons

    def complaint(self) -> str:
        """Why this is not a complete header."""
        place = f"{self.sheet.place}, row {self.row}"
        if not self.missing:
            return (
                f"{place}: there is no column for a season. Add one for each, headed by its "
                "calendar year or by 1, 2, 3... seasons since banding."
            )
        name = self.missing[0]
        remedy = "Add it."
        if nearest := self.nearest(name, 0.6):
            remedy = f'The nearest is "{nearest}": rename it if that is the one.'
        return (
            f'{place}: there is no column "{name}". {remedy} '
            f"The {self.table.name} table needs: {', '.join(self.table.required)}."
        )

    def nearest(self, name: str, cutoff: float) -> str | None:
        def likeness(cell: str) -> float:
            return SequenceMatcher(None, squash(name), squash(cell[:200])).ratio()

        best = max(self.unused, key=likeness, default=None)
        return best if best and likeness(best) >= cutoff else None

    def check_unambiguous(self) -> None:
        place = f"{self.sheet.place}, row {self.row}"
        seen: dict[str, int] = {}
        for at, column in self.columns.items():
            if (first := seen.setdefault(column.name, at)) != at:
                raise InputError(
                    f'{place}: columns {first + 1} ("{self.cells[first]}") and {at + 1} '
                    f'("{self.cells[at]}") can both be "{column.name}". Rename or remove one.'
                )
        absent = [column.name for column in self.table.columns if column.name not in seen]
        for name in absent:
            if near := self.nearest(name, CLEAR_MISSPELLING):
                meant = " or ".join(f'"{a}"' for a in absent if self.nearest(a, 0.75) == near)
                raise InputError(
                    f'{place}: column "{near}" may be {meant} misspelt, or a column to ignore. '
                    "Rename it as the one that you mean, or to something unlike that."
                )
        for cell in self.unused if self.table.seasons else ():
            if SEASON_IN_DISGUISE.match(cell):
                raise InputError(
                    f'{place}: column "{cell}" may be a season, or a column to ignore. Head every '
                    "season like 1950 or 1950-51, or number them all from 1, the first after "
                    'banding. To have it ignored, start its name with "other".'
                )


def season_of(header: str) -> int | None:
    match = NUMBERED_SEASON.fullmatch(header)
    return int(match[1]) if match else season_start(header.lstrip("Xx"))


def find_header(sheet: Sheet, table: Table) -> Header:
    """The first of the sheet's top rows that names the most of the table's columns."""
    filled = [number for number, row in enumerate(sheet.rows, 1) if any(row)]
    candidates = [
        Header(table, sheet, number, _match(sheet.rows[number - 1], table))
        for number in filled[:HEADER_SEARCH_ROWS]
    ]
    return max(candidates, key=lambda header: (header.complete, len(header.found)))


def identify(sheet: Sheet, tables: Sequence[Table]) -> Header:
    """The table that a sheet holds, or else the incomplete header that comes closest."""
    headers = [find_header(sheet, table) for table in tables]
    complete = [header for header in headers if header.complete]
    named = next((header for header in headers if header.named), None)
    if named and named.complete:
        return named
    if named:
        # Only another layout that accounts for more of the columns outranks the name.
        complete = [header for header in complete if len(header.found) > len(named.found)]
    if not complete:
        closest = max(headers, key=lambda header: (len(header.found), -len(header.missing)))
        return named or (closest if closest.found else headers[0])
    widest = [a for a in complete if not any(set(a.columns) < set(b.columns) for b in complete)]
    if all(header.columns.keys() == widest[0].columns.keys() for header in widest):
        # Among tables of one shape, the main table is the one that a user's file means.
        widest = [header for header in widest if header.table is tables[0]] or widest
    if len(widest) > 1:
        options = " or ".join(f'"{header.table.name}"' for header in widest)
        raise InputError(
            f"{sheet.place} can be read as the table {options}. "
            "Name the file or sheet after the one that you mean."
        )
    return widest[0]


def _match(cells: Sequence[str], table: Table) -> dict[int, Column]:
    names = [squash(cell) for cell in cells]
    columns: dict[int, Column] = {}
    for column in table.columns:
        wanted = {squash(column.name)}
        if wanted.isdisjoint(names):
            wanted = set(map(squash, column.aliases))
        columns |= {at: column for at, name in enumerate(names) if name in wanted}
    for at, cell in enumerate(cells if table.seasons else ()):
        if (season := season_of(cell)) is not None:
            columns[at] = Column(str(season), COUNT, "Recoveries in this season", blank=True)
    return columns
