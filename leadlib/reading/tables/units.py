"""Tell which columns hold percentages or proportions, and rebuild the amounts behind them."""

from decimal import ROUND_HALF_UP, Decimal
from math import isnan
from typing import Any

from leadlib.errors import InputError
from leadlib.reading.tables.checks import Caution
from leadlib.reading.tables.grid import Rows
from leadlib.reading.tables.headers import Header
from leadlib.reading.tables.kinds import COUNT, RATE, YEAR
from leadlib.reading.tables.numbers import readings
from leadlib.reading.tables.schema import Column
from leadlib.reading.tables.titles import read_title

SAY_WHICH = 'add "(%)" to its header for percentages, or "(share)" for proportions'
# No proportion has a larger standard error than this.
LARGEST_ERROR = 0.5


def whole_of(header: Header, column: Column) -> str:
    """The column of which this one may be a percentage, if there is one."""
    quantity = header.table.errors.get(column.name)
    return quantity.name if quantity and quantity.kind is not RATE else column.percent_of


def unit_of(header: Header, at: int, rows: Rows, notes: list[str]) -> str:
    """The unit, "%" or "share", of a column that holds parts of a whole."""
    column, title = header.columns[at], header.cells[at]
    if not column.kind.numeric or column.kind is YEAR or column.kind is header.table.others:
        return ""
    unit, place = read_title(title).unit, f'{header.sheet.place}, column "{title}"'
    cells = [row[at] for row in rows.values()]
    cells = [cell for _, cell in {(type(cell), cell) for cell in cells} if readings(cell)]
    unsigned = [min(readings(cell).values()) for cell in cells if not cell.endswith("%")]
    whole, quantity = whole_of(header, column), header.table.errors.get(column.name)
    if quantity and quantity.kind is RATE:
        return unit or _unit_of_error(header, quantity, place, max(unsigned, default=0), notes)
    if whole and not unit and len(unsigned) < len(cells):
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
        notes.append(
            Caution(
                f'Read {example} under "{title}" as {example}%. If it is a proportion, put '
                '"(share)" in the header in place of the percentage.'
            )
        )
    if not unit or column.kind is RATE or whole in header.found:
        return unit
    if column.kind is COUNT or whole:
        remedy = f' or add the column "{whole}"' if whole else ""
        raise InputError(
            f"{place}: it holds percentages, but the analysis needs the numbers behind them. "
            f"Replace them with those numbers{remedy}."
        )
    notes.append(Caution(f'The values under "{title}" were taken as they stand, not out of 100.'))
    return ""


def _unit_of_error(
    header: Header, rate: Column, place: str, largest: Decimal | int, notes: list[str]
) -> str:
    """An error with no unit of its own, beside a rate that is headed as a percentage."""
    title = next((header.cells[at] for at, each in header.columns.items() if each is rate), "")
    if read_title(title).unit != "%" or not largest:
        return "share"
    if largest <= LARGEST_ERROR:
        raise InputError(f'{place}: "{title}" is in per cent, and this may be too: {SAY_WHICH}.')
    notes.append(f'Read the errors of "{title}" in per cent too.')
    return "%"


def rebuild(header: Header, positions: list[int], values: dict[str, list[Any]]) -> Caution:
    """Turn the shares at these positions into the amounts that they stand for."""
    columns = [header.columns[at] for at in positions]
    for column in columns:
        pairs = zip(values[column.name], values[whole_of(header, column)], strict=True)
        amounts = [Decimal(str(share)) * Decimal(str(total)) for share, total in pairs]
        values[column.name] = [
            int(amount.to_integral(ROUND_HALF_UP))
            if column.kind is COUNT and not isnan(amount)
            else float(amount)
            for amount in amounts
        ]
    parts = " and ".join(f'"{header.cells[at]}"' for at in positions[:2])
    totals = " and ".join(dict.fromkeys(f'"{whole_of(header, column)}"' for column in columns))
    what = "Counts" if columns[0].kind is COUNT else "Values"
    more = " and the rest" if positions[2:] else ""
    return Caution(f"{what} under {parts}{more} were rebuilt from percentages of {totals}.")
