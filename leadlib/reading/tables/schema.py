"""Declarations of input tables."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from leadlib.reading.tables.kinds import COUNT, YEAR, Kind
from leadlib.vocabulary import words
from leadlib.words import counted

# A table with no dates numbers its years from 1.
FIRST_CALENDAR_YEAR = 1000


def squash(header: str) -> str:
    """A header without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold())


@dataclass(frozen=True)
class Column:
    """One column. An `optional` one may be absent; a `blank` one may have empty cells.

    Its headers are its name and the entries of `[column.NAME]` in vocabulary.ini.

    Attributes:
        percent_of: The column of which this one may be given as a percentage.
        steady: It changes little from year to year, so that a lone 0 or 999 is asked about.
        summed: An amount, which is added up when rows are pooled, as required counts always are.
        hidden: Left out of the help, as a column that is read only to be refused.
        goes_with: Columns of which one must be in use, for this one to be of any use.
        gives_way: If most cells are plainly not of its kind, it is some other column.
    """

    name: str
    kind: Kind
    meaning: str
    optional: bool = False
    blank: bool = False
    percent_of: str = ""
    summed: bool = False
    hidden: bool = False
    goes_with: Sequence[str] = ()
    gives_way: bool = False
    steady: bool = False

    @property
    def is_load(self) -> bool:
        """Whether it holds the pellets in one bird."""
        return self.name.endswith("pellets")

    @property
    def is_amount(self) -> bool:
        return self.is_load or (self.kind.numeric and self.kind is not YEAR)


@dataclass(frozen=True)
class Layouts:
    """Other ways in which people keep a table.

    Attributes:
        reshape: Gets all of a run's sheets and its stated parameters, and gives each sheet back
            as it was, as this table, or as None if it went into another.
        why_unread: What to do about a sheet of no known table, if it looks like one of these.
        names: What their DataFrames may be called, in a mapping.
        columns: The further names that the parameter `columns` may give a header to.
        settings: The parameters that mean something only for these layouts.
        hint: A sentence on these layouts, for a sheet whose headers are not known.
    """

    reshape: Callable[[list[Any], Mapping[str, Any]], list[Any]]
    why_unread: Callable[[Any], str] = lambda sheet: ""
    names: Sequence[str] = ()
    columns: Sequence[str] = ()
    settings: Sequence[str] = ()
    hint: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    """One input table.

    Attributes:
        key: No two rows may agree in all of these columns that are present.
        check: Gets the frame, indexed by spreadsheet row, and returns it, reshaped if it likes.
            A `RowError` stops the run; any other `InputError` rules out only one group of birds.
        example: If false, the table only serves the comparison with print.
        seasons: Admits any number of count columns headed by a season.
        either: Sets of optional columns, of which one must be there in full.
        summed_up: Columns of which a summary has one. With none, a sheet holds the raw records.
        others: Admits any other columns of this kind, each under its header as typed.
        by_name: It is known only by the name of its file or sheet, and serves all groups of birds.
        summary: Says what the checked table holds, as in "468 birds, 68 with shot", for users to
            hold against their own sheet. Without it, the counts are added up.
    """

    name: str
    description: str
    columns: Sequence[Column]
    key: Sequence[str] = ()
    check: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    example: bool = True
    seasons: bool = False
    either: Sequence[Sequence[str]] = ()
    others: Kind | None = None
    by_name: bool = False
    layouts: Layouts | None = None
    summary: Callable[[pd.DataFrame], str] | None = None
    summed_up: Sequence[str] = ()

    @property
    def required(self) -> list[str]:
        return [column.name for column in self.columns if not column.optional]

    def is_called(self, name: str) -> bool:
        """Whether a file or sheet is named after this table."""
        return squash(name) == squash(self.name) or (self.by_name and self.name in words(name))

    @cached_property
    def errors(self) -> dict[str, Column]:
        """For each standard error, named `x_se`, its quantity: the column `x` or `x_rate`."""
        stems = {f"{column.name.removesuffix('_rate')}_se": column for column in self.columns}
        stems |= {f"{column.name}_se": column for column in self.columns}
        return {column.name: stems[column.name] for column in self.columns if column.name in stems}

    def summarise(self, frame: pd.DataFrame) -> str:
        """The birds and years in a checked table, in plain words."""
        text = (self.summary or self._totals)(frame)
        years = frame["year"].dropna() if "year" in frame else pd.Series()
        if years.empty:
            return text
        first, last = int(years.min()), int(years.max())
        when = f"{first}" if first == last else f"{first} to {last}"
        return f"{text}, {when}" if first >= FIRST_CALENDAR_YEAR else f"{text}, year {when}"

    def _totals(self, frame: pd.DataFrame) -> str:
        counts = [x.name for x in self.columns if x.kind is COUNT and x.name not in self.key]
        filled = [name for name in counts if name in frame and frame[name].notna().any()]
        totals = [f"{frame[name].sum():,.0f} {name.replace('_', ' ')}" for name in filled]
        return ", ".join([counted(len(frame), "row"), *totals])

    @property
    def about_birds(self) -> bool:
        """Whether its rows can be those of different species or sites."""
        return not self.by_name and any(column.kind.numeric for column in self.columns)
