"""Match a row of headers to a table's columns."""

from collections.abc import Sequence

from leadlib.ages import age_word
from leadlib.reading.tables.kinds import AGE, COUNT, RATE, YEAR
from leadlib.reading.tables.schema import Column, Table
from leadlib.reading.tables.standard_errors import match_errors
from leadlib.reading.tables.titles import read_title, season_of, split_age


def match(cells: Sequence[str], table: Table) -> tuple[dict[int, Column], dict[int, str]]:
    """The column at each position, and the age class of those that hold only one."""
    columns = _named(dict(enumerate(cells)), table)
    match_errors(cells, table, columns)
    for at, cell in enumerate(cells if table.seasons else ()):
        if cell and at not in columns and (season := season_of(cell)) is not None:
            meaning = "Recoveries in this season"
            columns[at] = Column(str(season), COUNT, meaning, blank=True, percent_of="banded")
    if _has_age(table.columns) and not _has_age(list(columns.values())):
        return _by_age(cells, table, columns)
    return columns, {}


def _named(cells: dict[int, str], table: Table) -> dict[int, Column]:
    """Each column takes the headers that fit it best: as named, then loosely, then with a unit."""
    titles = {at: read_title(cell) for at, cell in cells.items() if cell}
    seen = {name for title in titles.values() for name in (title.whole, title.bare)}
    wanted = [each for each in table.columns if not all(map(seen.isdisjoint, each.spellings))]
    columns: dict[int, Column] = {}
    for loosely, with_unit in ((False, False), (True, False), (False, True), (True, True)):
        for column in wanted:
            scaled = column.percent_of or column.kind is RATE
            if loosely and not (scaled if with_unit else column.kind.numeric):
                continue
            for names in column.spellings:
                if column not in columns.values():
                    columns |= {
                        at: column
                        for at, title in titles.items()
                        if at not in columns and (title.bare if loosely else title.whole) in names
                        if bool(title.unit) == with_unit
                    }
    return columns


def _has_age(columns: Sequence[Column]) -> bool:
    return any(column.kind is AGE for column in columns)


def _by_age(
    cells: Sequence[str], table: Table, plain: dict[int, Column]
) -> tuple[dict[int, Column], dict[int, str]]:
    """Ages as columns, as in "juvenile carriers" and "adult carriers"."""
    headers: dict[str, dict[int, str]] = {}
    for at, cell in enumerate(cells):
        age, rest = split_age(cell)
        if age and at not in plain:
            headers.setdefault(age_word(age), {})[at] = rest
    found = [own for each in headers.values() if (own := _named(each, table))]
    if len(found) < 2:
        return plain, {}
    common = set.intersection(*({column.name for column in own.values()} for own in found))
    aged = {at: column for own in found for at, column in own.items() if column.name in common}
    # A count with no age in its header is that of all ages together.
    shared = {
        at: column
        for at, column in plain.items()
        if column.name not in common and (column.kind in (YEAR, RATE) or not column.kind.numeric)
    }
    return (shared | aged, {at: split_age(cells[at])[0] for at in aged}) if aged else (plain, {})
