"""Read the cells under a header as values, and say how any were interpreted."""

import re
from decimal import ROUND_HALF_UP, Decimal
from math import isnan, nan
from typing import Any

import pandas as pd

from leadlib.errors import InputError
from leadlib.reading.tables.checks import Caution
from leadlib.reading.tables.grid import excerpt
from leadlib.reading.tables.headers import Header
from leadlib.reading.tables.kinds import AGE, COUNT, RATE, TEXT, YEAR, season_start
from leadlib.reading.tables.numbers import CellError, NumberStyle, StoredNumber, readings
from leadlib.reading.tables.schema import Column
from leadlib.reading.tables.titles import read_title

NO_VALUE = {"-", "–", "—", "--", ".", "na", "<na>", "n/a", "#n/a", "nan"}
NO_LABEL = {"NA", "<NA>", "#N/A"}
OTHER_CELLS_NAMED = 5
Rows = dict[int, list[str]]


def read_values(header: Header, rows: Rows, notes: list[str]) -> pd.DataFrame:
    """The values, in the order of the table's columns. An error names every cell at fault."""
    columns = {}
    for at, column in header.columns.items():
        if not column.optional or column.blank or any(_filled(row[at]) for row in rows.values()):
            columns[at] = column
        else:
            notes.append(f'Ignored the empty column "{header.cells[at]}".')
    units = {at: _unit(header, at, rows, notes) for at in columns}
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
    faults = []
    for number, row in rows.items():
        for at, column in columns.items():
            try:
                value = _read_cell(row[at], column, units[at], style)
            except CellError as error:
                faults.append((number, at, error))
                continue
            values[column.name].append(value)
            if way := _interpretation(row[at], value, column):
                shown = "empty" if value is nan or value == "" else value
                interpreted.setdefault(
                    (way, "" if header.table.seasons else column.name),
                    f'Read "{row[at]}" as {shown} (row {number}, column "{header.cells[at]}"), '
                    "and others like it in the same way.",
                )
    if faults:
        raise InputError(_refusal(header, rows, faults))
    notes += interpreted.values()
    if shares := [at for at, column in columns.items() if units[at] and column.percent_of]:
        notes.append(_rebuild(header, shares, values))
    declared = [column.name for column in header.table.columns if column.name in values]
    order = declared + [name for name in values if name not in declared]
    return pd.DataFrame({name: values[name] for name in order}, index=list(rows))


def cell_place(header: Header, number: int, at: int, text: str) -> str:
    value = f', value "{excerpt(text)}"' if text else ""
    return f'{header.sheet.place}, row {number}, column "{header.cells[at]}"{value}'


def _filled(text: str) -> bool:
    return bool(text) and text not in NO_LABEL


def _unit(header: Header, at: int, rows: Rows, notes: list[str]) -> str:
    """ "%" or "share" if the column holds parts of a whole, by its header or its cells."""
    column, title = header.columns[at], header.cells[at]
    if not column.kind.numeric or column.kind is YEAR or column.kind is header.table.others:
        return ""
    unit, place = read_title(title).unit, f'{header.sheet.place}, column "{title}"'
    cells = [row[at] for row in rows.values() if readings(row[at])]
    unsigned = [min(readings(cell).values()) for cell in cells if not cell.endswith("%")]
    if column.percent_of and not unit and len(unsigned) < len(cells):
        if any(unsigned):
            raise InputError(
                f"{place}: some cells are percentages and some are not. Give the number of birds "
                "in every cell, or a percentage with its % sign in every cell."
            )
        unit = "%"
    if unit == "%" and 0 < max(unsigned, default=0) <= 1:
        example = f"{max(unsigned).normalize():f}"
        if not header.sheet.formatted:
            raise InputError(
                f"{place}: {example} can be {example}% or {100 * float(example):g}%, since we "
                "cannot see per cent signs in an .xls file. Save it as .xlsx."
            )
        notes.append(Caution(f'Read {example} under "{title}" as {example}%, not as a proportion.'))
    if not unit or column.kind is RATE:
        return unit
    if column.percent_of in header.found:
        return unit
    if column.kind is COUNT or column.percent_of:
        remedy = f' or add the column "{column.percent_of}"' if column.percent_of else ""
        raise InputError(
            f"{place}: it holds percentages, but the analysis needs the numbers behind them. "
            f"Replace them with those numbers{remedy}."
        )
    notes.append(Caution(f'The values under "{title}" were taken as they stand, not out of 100.'))
    return ""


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


def _rebuild(header: Header, positions: list[int], values: dict[str, list[Any]]) -> Caution:
    """Turn shares into the amounts that they stand for."""
    for column in (header.columns[at] for at in positions):
        pairs = zip(values[column.name], values[column.percent_of], strict=True)
        amounts = [Decimal(str(share)) * Decimal(str(total)) for share, total in pairs]
        values[column.name] = [
            int(amount.to_integral(ROUND_HALF_UP))
            if column.kind is COUNT and not isnan(amount)
            else float(amount)
            for amount in amounts
        ]
    columns = [header.columns[at] for at in positions]
    parts = " and ".join(f'"{header.cells[at]}"' for at in positions[:2])
    totals = " and ".join(dict.fromkeys(f'"{column.percent_of}"' for column in columns))
    what = "Counts" if columns[0].kind is COUNT else "Values"
    more = " and the rest" if positions[2:] else ""
    return Caution(f"{what} under {parts}{more} were rebuilt from percentages of {totals}.")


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
        remedy += '. If the column holds percentages, add "%" to its header'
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
