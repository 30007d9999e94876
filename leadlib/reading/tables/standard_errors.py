"""Standard errors, under the many headings that people give them."""

import re
from collections.abc import Sequence

from leadlib.reading.tables.schema import Column, Table, squash
from leadlib.reading.tables.titles import read_title

# Bayesian summaries call an estimate's standard error its standard deviation.
DEVIATION = "sd|stdev|stddev|std|standarddeviation|standarddev"
ERROR = f"{DEVIATION}|sem|se|stderror|stderr|sterror|sterr|standarderror|standardfejl"


def match_errors(cells: Sequence[str], table: Table, columns: dict[int, Column]) -> None:
    """Add the errors whose header names their quantity, or that stand just after it."""
    for name, quantity in table.errors.items():
        error = next(column for column in table.columns if column.name == name)
        if quantity not in columns.values() or error in columns.values():
            continue
        own = {squash(name.removesuffix("_se")), *set.union(*quantity.spellings)}
        named = "|".join(map(re.escape, own))
        for at, cell in enumerate(cells):
            bare = read_title(cell).bare
            follows = columns.get(at - 1) is quantity and re.fullmatch(f"(rate)?({ERROR})", bare)
            says = re.fullmatch(f"({named})({ERROR})|({ERROR})(the)?({named})", bare)
            if at not in columns and (follows or says):
                columns[at] = error


def is_deviation(title: str) -> bool:
    """
    >>> is_deviation("Harvest std. dev."), is_deviation("std error")
    (True, False)
    """
    return bool(re.search(f"^({DEVIATION})(?!err)|({DEVIATION})$", read_title(title).bare))
