"""Turn the cells under a header into a checked DataFrame."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import pandas as pd

from leadlib.errors import InputError, RowError
from leadlib.reading.tables.checks import check_key, placed
from leadlib.reading.tables.headers import Header
from leadlib.reading.tables.kinds import AGE, RATE, TEXT, YEAR, season_start
from leadlib.reading.tables.numbers import CellError, NumberStyle, StoredNumber
from leadlib.reading.tables.rows import data_rows, excerpt
from leadlib.reading.tables.schema import Column, squash

NO_VALUE = {"-", "–", "—", "--", ".", "na", "n/a", "#n/a", "nan"}


@dataclass(frozen=True)
class Cells:
    """A table whose every cell has been read, before the rules between its cells are checked."""

    header: Header
    rows: dict[int, list[str]]
    frame: pd.DataFrame
    notes: list[str]

    def checked(self, part: pd.DataFrame | None = None) -> tuple[pd.DataFrame, list[str]]:
        """The table, or a `part` of it, as its own rules leave it, and their notes."""
        table, place = self.header.table, self.header.sheet.place
        frame = (self.frame if part is None else part).copy()
        try:
            check_key(frame, [name for name in table.key if name in frame])
            frame = table.check(frame) if table.check else frame
        except RowError as error:
            raise InputError(_locate(error, self.header, self.rows)) from None
        except InputError as error:
            raise TableError(place, str(error)) from None
        return frame, [placed(place, note) for note in frame.attrs.pop("notes", [])]

    def ignoring(self, titles: Sequence[str]) -> list[str]:
        """The note on columns that play no part, if there are any."""
        named = ", ".join(f'"{excerpt(title)}"' for title in titles)
        return [f"{self.header.sheet.place}: Ignored these columns: {named}."] if titles else []


class TableError(InputError):
    """The table as a whole cannot be used, though none of its cells is at fault."""

    def __str__(self) -> str:
        return ": ".join(self.args)


def parse(header: Header) -> tuple[pd.DataFrame, list[str]]:
    """The table, indexed by spreadsheet row, and what was skipped or interpreted."""
    cells = read_cells(header)
    frame, notes = cells.checked()
    return frame, list(dict.fromkeys([*cells.notes, *cells.ignoring(header.unused), *notes]))


def read_cells(header: Header) -> Cells:
    header.check_unambiguous()
    rows, skipped = data_rows(header)
    notes = [*header.sheet.notes, *skipped, *_column_notes(header, rows)]
    try:
        frame = _frame(header, rows, notes)
    except RowError as error:
        raise InputError(_locate(error, header, rows)) from None
    return Cells(header, rows, frame, [placed(header.sheet.place, note) for note in notes])


def _column_notes(header: Header, rows: dict[int, list[str]]) -> list[str]:
    notes = [
        f'Read column "{header.cells[at]}" as "{column.name}".'
        for at, column in header.columns.items()
        if header.cells[at] != column.name
    ]
    filled = {at for row in rows.values() for at, cell in enumerate(row) if cell}
    unheaded = filled - {at for at, cell in enumerate(header.cells) if cell}
    if unheaded:
        numbers = ", ".join(str(at + 1) for at in sorted(unheaded))
        notes.append(f"Ignored cells with no header, in column {numbers}.")
    if not header.named and squash(header.sheet.name):
        notes.append(f'Recognised by its columns as the table "{header.table.name}".')
    return notes


def _frame(header: Header, rows: dict[int, list[str]], notes: list[str]) -> pd.DataFrame:
    columns = {
        at: column
        for at, column in header.columns.items()
        if not column.optional or column.blank or any(row[at] for row in rows.values())
    }
    notes += [
        f'Ignored the empty column "{header.cells[at]}".'
        for at in header.columns
        if at not in columns
    ]
    style = NumberStyle.of(
        (
            (row[at], column.kind.whole)
            for at, column in columns.items()
            if column.kind.numeric
            for row in rows.values()
        ),
        header.sheet.delimiter,
    )
    values: dict[str, list[object]] = {column.name: [] for column in columns.values()}
    interpreted: dict[tuple[str, str], str] = {}
    for number, row in rows.items():
        for at, column in columns.items():
            text = row[at]
            if column.kind is RATE and "%" in header.cells[at] and text[-1:].isdigit():
                text = type(text)(f"{text}%")
            try:
                value = _read_cell(text, column, style)
            except CellError as error:
                problem, remedy = error.args
                if not text and not header.sheet.delimiter:
                    remedy += ". A merged cell fills only its first row, so unmerge it"
                raise RowError(number, column.name, problem, remedy) from None
            values[column.name].append(value)
            if way := _interpretation(text, value, column):
                shown = "empty" if value is nan else value
                interpreted.setdefault(
                    (way, "" if header.table.seasons else column.name),
                    f'Read "{text}" as {shown} (row {number}, column "{header.cells[at]}"), '
                    "and others like it in the same way.",
                )
    notes += interpreted.values()
    declared = [column.name for column in header.table.columns if column.name in values]
    order = declared + [name for name in values if name not in declared]
    return pd.DataFrame(values, index=list(rows))[order]


def _read_cell(text: str, column: Column, style: NumberStyle) -> object:
    if column.blank and (not text or (column.kind.numeric and text.casefold() in NO_VALUE)):
        return nan if column.kind.numeric else ""
    if not text:
        zero = " (0 if there were none)" if column.kind.numeric and column.kind is not YEAR else ""
        raise CellError("the cell is empty", f"Fill it in{zero}, or remove the row")
    if column.kind.numeric and text.startswith("="):
        raise CellError(
            "this formula has no saved result", "Open and save the file in a spreadsheet program"
        )
    return column.kind.read(text, style)


def _interpretation(text: str, value: object, column: Column) -> str | None:
    """A name for the way in which a cell was interpreted, unless it was taken as typed."""
    if not text or column.kind is TEXT or text == str(value) or isinstance(text, StoredNumber):
        return None
    if column.kind is AGE or value is nan:
        return text
    if season_start(text):
        return "season"
    try:
        if float(text) == value:
            return "decimals" if column.kind.whole and "." in text else None
    except ValueError:
        pass
    return re.sub(r"\d", "", text)


def _locate(error: RowError, header: Header, rows: dict[int, list[str]]) -> str:
    positions = {column.name: at for at, column in header.columns.items()}
    at = positions.get(str(error.column))
    number = int(str(error.row)) if str(error.row).isdigit() else 0
    if at is None or number not in rows:
        return f"{header.sheet.place}, {error}"
    value = f', value "{excerpt(rows[number][at])}"' if rows[number][at] else ""
    place = f'{header.sheet.place}, row {number}, column "{header.cells[at]}"'
    return f"{place}{value}: {error.explanation}"
