"""Read an m-array: a row for each cohort, whose last column counts the birds never recovered."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from leadlib.errors import InputError
from leadlib.reading.tables.column_names import ROW_NAMES, season_of
from leadlib.reading.tables.grid import HEADER_SEARCH_ROWS, Sheet
from leadlib.reading.tables.headers import Header
from leadlib.reading.tables.kinds import is_empty, readings, season_start
from leadlib.reading.tables.recoveries import FOR_EXPORTS, UNDATED
from leadlib.reading.tables.rows import data_rows
from leadlib.reading.tables.schema import FIRST_CALENDAR_YEAR
from leadlib.vocabulary import mentions, says

# What R and pandas call the columns of a matrix.
NUMBERED = re.compile(r"(?:V|X|\[?,|col ?)?(\d+)\]?", re.IGNORECASE)
EMPTY = -1


@dataclass
class Matrix:
    """A sheet's block of counts, indexed by row number and position.

    Attributes:
        top: The number of the header's row, or 0 if there is none.
        typed, titles: The headers as typed, and with our names for those that the user chose.
        counts: The seasons, and last the birds never recovered.
        named: The columns `year` and `banded`, if it has them.
    """

    top: int
    typed: list[str]
    titles: list[str]
    counts: pd.DataFrame
    named: dict[str, pd.Series]


def with_numbers_banded(header: Header, first_year: int | None) -> Sheet | None:
    """A sheet's m-array as a plain table of recoveries, or None if it holds none."""
    if not (matrix := _matrix(header)):
        return None
    sheet, (*block, last) = header.sheet, matrix.counts.columns
    counts, named = matrix.counts.clip(lower=0), matrix.named
    banded, never = counts.sum(axis=1), counts[last]
    years = named["year"].to_numpy() if "year" in named else np.arange(1, len(counts) + 1)
    seasons, first = [_season(matrix.titles[n]) for n in block], years.min()
    dated = first >= FIRST_CALENDAR_YEAR
    before_banding = np.arange(len(block)) < (years - first)[:, None]
    triangular = not counts[block].to_numpy()[before_banding].any()
    # Only a header, the numbers banded or the exact shape can say what the last column is.
    fits = banded.equals(named["banded"]) if "banded" in named else np.ptp(years) + 1 == len(block)
    is_named = mentions(matrix.titles[last], "never") and (fits or "banded" not in named)
    if not is_named and not (fits and 2 * never.sum() > banded.sum()):
        return None
    are_years = never.min() >= FIRST_CALENDAR_YEAR and (np.diff(never) == 1).all()
    if are_years or np.isnan(first) or not (triangular or (dated and seasons[0])):
        return None

    for number in counts.index[matrix.counts[last] == EMPTY]:
        raise InputError(
            f"{sheet.place}, row {number}: the birds never recovered are missing from the last "
            "column. Type their number."
        )
    if dated and first_year not in (None, first, FOR_EXPORTS["first_year"]):
        raise InputError(
            f'Parameter "first_year" is {first_year}, but {sheet.place} has its own years, from '
            f"{first:.0f}. Leave it out."
        )
    by_year = seasons[0] >= FIRST_CALENDAR_YEAR
    start = int(first) if dated else first_year or (seasons[0] if by_year else 1)
    if triangular and not (dated and by_year):
        seasons = list(range(start, start + len(block)))
    taken = {*counts.columns, *(column.name for column in named.values())}
    others = [n for n, title in enumerate(matrix.titles) if title and n not in taken]
    # Every row keeps its number, and titles and notes stay to be accounted for.
    table = [[] if any(_count(cell) >= 0 for cell in row[1:]) else row for row in sheet.rows]
    for number, year in zip(counts.index, years, strict=True):
        row = sheet.rows[number - 1] + [""] * len(matrix.titles)
        cells = [
            row[n] if at >= year - first or not triangular else "" for at, n in enumerate(block)
        ]
        cohort = [f"{year - first + start:.0f}", f"{banded[number]:.0f}"]
        table[number - 1] = [*(row[n] for n in others), *cohort, *cells]
    titles = [*(matrix.titles[n] for n in others), "year", "banded", *map(str, seasons)]
    shift = 0 if matrix.top else 1
    return replace(
        sheet,
        name="recoveries",
        rows=[*table[: matrix.top - 1 + shift], titles, *table[matrix.top :]],
        notes=[*sheet.notes, *[UNDATED] * (start == 1)],
        hidden_rows=[number + shift for number in sheet.hidden_rows],
        struck_rows=[number + shift for number in sheet.struck_rows],
        made_from=[matrix.typed],
        read_from="the last column was taken as birds never recovered",
        choices=replace(sheet.choices, chosen=(), ignored=()),
    )


def _matrix(header: Header) -> Matrix | None:
    """The columns of counts that have a season's header or none, if there are three or more."""
    sheet, width = header.sheet, len(header.padded)
    at = {own.name: n for n, own in header.columns.items() if own.name in ("year", "banded")}
    top = header.row if at and not header.cells[min(at.values())].isdigit() else _header_row(sheet)
    typed = ((sheet.rows[top - 1] if top else []) + [""] * width)[:width]
    chosen, ignored = sheet.choices.names(typed), sheet.choices.left_out(typed)
    titles = ["-" if n in ignored else chosen.get(n, title) for n, title in enumerate(typed)]
    block = [
        n for n, title in enumerate(titles) if n not in at.values() and _is_matrix_title(title)
    ]
    if len(block) < 3:
        return None
    rows = {n: row for n, row in enumerate(sheet.rows, 1) if n > top and any(row)}
    rows = data_rows(header)[0] if "year" in at and top and rows else rows
    rows = {n: row for n, row in rows.items() if not says(row[0], "total")}
    cells = [[_count(cell) for cell in (row + [""] * width)[:width]] for row in rows.values()]
    numbers = np.array(cells, dtype=float).reshape(len(rows), width)
    if not at and any(typed) and (not typed[0] or ROW_NAMES.fullmatch(typed[0])):
        block = [n for n in block if n]  # Row names, which R and pandas number or date.
        at = {"year": 0} if (np.diff(numbers[:, 0]) > 0).all() else {}
    block = [n for n in block if (numbers[:, n] != EMPTY).any()]
    if len(rows) < 2 or len(block) < 3 or np.isnan(numbers[:, block]).any():
        return None
    named = {name: pd.Series(numbers[:, n], list(rows), name=n) for name, n in at.items()}
    return Matrix(top, typed, titles, pd.DataFrame(numbers[:, block], list(rows), block), named)


def why_unread(header: Header) -> str:
    """What a bare matrix lacks, if it could not be read as an m-array."""
    if "banded" in header.present or not (matrix := _matrix(header)):
        return ""
    if any(season_of(title) and not re.match(r"[VX]\d{1,3}$", title) for title in matrix.typed):
        return ""  # It is a table that lacks its numbers banded.
    rows, columns = matrix.counts.shape
    return (
        f"{header.sheet.place} is a bare matrix of {rows} rows and {columns} columns, which is not "
        "the shape of one m-array: a row for each year's birds, a column for each of the same "
        "years with zeros before banding, and one more for the birds never recovered. Keep one "
        "m-array to a file, and remove any other column. If recoveries went on after the last "
        'banding, name the column of birds never recovered, by header or as in "column 9": '
        f"{header.to_paste({'never_recovered': None})}."
    )


def _header_row(sheet: Sheet) -> int:
    """The row above the first row of counts, or 0. Numbers that run 1, 2, 3... are a header."""
    top = 0
    for number, row in enumerate(sheet.rows[:HEADER_SEARCH_ROWS], 1):
        cells = np.array([_count(cell) for cell in row[1:] if cell])
        if len(cells) and cells[-1] >= 0:
            numbered = (np.diff(cells) == 1).all() and not 2 < cells[0] < FIRST_CALENDAR_YEAR
            return number if numbered else top
        top = number if any(row) else top
    return top


def _count(cell: str) -> float:
    """A whole number, EMPTY for an empty cell, and NaN for anything else."""
    if is_empty(cell):
        return EMPTY
    whole = [value for value in readings(cell).values() if value == int(value) and value >= 0]
    return float(min(whole)) if whole else season_start(cell) or np.nan


def _season(title: str) -> int:
    numbered = NUMBERED.fullmatch(title)
    return int(numbered[1]) if numbered else season_of(title) or 0


def _is_matrix_title(title: str) -> bool:
    return not title or bool(
        NUMBERED.fullmatch(title) or _season(title) or mentions(title, "never")
    )
