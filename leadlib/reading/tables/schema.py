"""Declarations of input tables."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from leadlib.reading.tables.kinds import Kind


def squash(header: str) -> str:
    """A header without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold())


def words(header: str) -> list[str]:
    """
    >>> words("StudySite_2 (name)")
    ['study', 'site', '2', 'name']
    """
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())


@dataclass(frozen=True)
class Column:
    """One column. An `optional` one may be absent; a `blank` one may have empty cells."""

    name: str
    kind: Kind
    meaning: str
    optional: bool = False
    blank: bool = False
    aliases: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """One input table.

    No two rows may agree in all the `key` columns that are present. `check` gets the frame,
    indexed by spreadsheet row, and returns it, reshaped if it likes. `seasons` admits any number
    of count columns headed by a season. With `example` false, the table only serves the
    comparison with print.
    """

    name: str
    description: str
    columns: Sequence[Column]
    key: Sequence[str] = ()
    check: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    example: bool = True
    seasons: bool = False

    @property
    def required(self) -> list[str]:
        return [column.name for column in self.columns if not column.optional]
