"""Read the cells under a header as values, and say how any were interpreted."""

import re
from math import nan
from typing import Any

import pandas as pd

from leadlib.errors import InputError
from leadlib.reading.tables.grid import Rows, excerpt
from leadlib.reading.tables.headers import Header
from leadlib.reading.tables.kinds import AGE, NO_LABEL, NO_VALUE, RATE, TEXT, YEAR, season_start
from leadlib.reading.tables.numbers import CellError, NumberStyle, StoredNumber
from leadlib.reading.tables.schema import Column
from leadlib.reading.tables.units import SAY_WHICH, rebuild, unit_of, whole_of

OTHER_CELLS_NAMED = 5


def read_values(header: Header, rows: Rows, notes: list[str]) -> pd.DataFrame:
    """The values, in the order of the table's columns. An error names every cell at fault."""
    columns = {}
    layouts = [each for each in header.table.either if header.found.issuperset(each)]
    filled = {
        column.name
        for at, column in header.columns.items()
        if any(_filled(row[at]) for row in rows.values())
    }
    # One layout must be there in full, so its empty cells are faults.
    needed = max(layouts, key=filled.issuperset, default=())
    for at, column in header.columns.items():
        if not column.optional or column.blank or column.name in {*filled, *needed}:
            columns[at] = column
        else:
            notes.append(f'Ignored the empty column "{header.cells[at]}".')
    units = {at: unit_of(header, at, rows, notes) for at in columns}
    style = NumberStyle.of(
        (
            (row[at], column.kind.whole and not units[at])
            for at, column in columns.items()
            if column.kind.numeric
            for row in rows.values()
        ),
        header.sheet.delimiter,
    )
    values: dict[str, list[Any]] = {column.name: [] for column in columns.values()}
    interpreted: dict[tuple[str, str], str] = {}
    known: dict[tuple[int, str, type], object] = {}  # Long tables repeat a few values.
    faults = []
    for number, row in rows.items():
        for at, column in columns.items():
            if (cell := (at, row[at], type(row[at]))) not in known:
                try:
                    value = known[cell] = _read_cell(row[at], column, units[at], style)
                except CellError as error:
                    faults.append((number, at, error))
                    continue
                if way := _interpretation(row[at], value, column):
                    shown = "empty" if value is nan or value == "" else value
                    where = f'row {number}, column "{header.cells[at]}"'
                    interpreted.setdefault(
                        (way, "" if header.table.seasons else column.name),
                        f'Read "{row[at]}" as {shown} ({where}), and others like it in the same '
                        "way.",
                    )
            values[column.name].append(known[cell])
    if faults:
        raise InputError(_refusal(header, rows, faults))
    notes += interpreted.values()
    if shares := [at for at, column in columns.items() if units[at] and whole_of(header, column)]:
        notes.append(rebuild(header, shares, values))
    declared = [column.name for column in header.table.columns if column.name in values]
    order = declared + [name for name in values if name not in declared]
    return pd.DataFrame({name: values[name] for name in order}, index=list(rows))


def cell_place(header: Header, number: int, at: int, text: str) -> str:
    value = f', value "{excerpt(text)}"' if text else ""
    return f'{header.sheet.place}, row {number}, column "{header.cells[at]}"{value}'


def _filled(text: str) -> bool:
    return bool(text) and text not in NO_LABEL


def _read_cell(text: str, column: Column, unit: str, style: NumberStyle) -> object:
    numeric = column.kind.numeric
    absent = not text or (text.casefold() in NO_VALUE if numeric else text in NO_LABEL)
    if absent and column.blank:
        return nan if numeric else ""
    if not text or (absent and numeric):
        zero = " (0 if there were none)" if numeric and column.kind is not YEAR else ""
        problem = "the cell has no value" if text else "the cell is empty"
        raise CellError(problem, f"Fill it in{zero}, or remove the row")
    if numeric and text.startswith("="):
        raise CellError(
            "this formula has no saved result", "Open and save the file in a spreadsheet program"
        )
    if unit:
        percent = unit == "%" or text.endswith("%")
        if percent and not 0 <= style.read(text, rate=True) <= 100:
            raise CellError("a percentage must lie between 0 and 100", "Correct it")
        return RATE.read(type(text)(f"{text.removesuffix('%')}%") if percent else text, style)
    return column.kind.read(text, style)


def _interpretation(text: str, value: object, column: Column) -> str | None:
    """A name for the way in which a cell was interpreted, unless it was taken as typed."""
    if not text or text == str(value) or isinstance(text, StoredNumber):
        return None
    if column.kind is AGE or value is nan or value == "":
        return text
    if column.kind is TEXT or (column.percent_of and isinstance(value, float)):
        return None
    if season_start(text):
        return "season"
    try:
        if float(text) == value:
            return "decimals" if column.kind.whole and "." in text else None
    except ValueError:
        pass
    return re.sub(r"\d", "", text)


def _refusal(header: Header, rows: Rows, faults: list[tuple[int, int, CellError]]) -> str:
    (number, at, error), *others = faults
    problem, remedy = error.args
    if header.columns[at].percent_of and "whole number" in problem:
        remedy += f". If these are not counts, {SAY_WHICH}"
    message = f"{cell_place(header, number, at, rows[number][at])}: {problem}. {remedy}."
    if not others:
        return message
    by_column: dict[str, list[str]] = {}
    for number, at, _ in others:
        by_column.setdefault(header.cells[at], []).append(str(number))
    places = [
        f'"{title}" in row {", ".join(numbers[:OTHER_CELLS_NAMED])}'
        + (f" and {len(rest):,} more" if (rest := numbers[OTHER_CELLS_NAMED:]) else "")
        for title, numbers in list(by_column.items())[:OTHER_CELLS_NAMED]
    ]
    return f"{message} Also check {'; '.join(places)}."
