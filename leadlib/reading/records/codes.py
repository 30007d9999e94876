"""The Banding Lab's codes, and the ways in which they arrive."""

import re

UNKNOWN = -1
AGES: dict[str, tuple[int, ...]] = {"adult": (1, 5, 6, 7, 8), "young": (2, 3, 4)}
SEXES: dict[str, tuple[int, ...]] = {"male": (4, 6), "female": (5, 7), "unknown": (0, UNKNOWN)}
DEAD = (3, 4, 5)
SUMMER, SPRING, WINTER, AUTUMN, HUNTING_SEASON = 82, 83, 92, 93, 94
MONTHS = tuple(range(1, 13))
INEXACT_MONTHS = (SUMMER, SPRING, WINTER, AUTUMN, HUNTING_SEASON)
UNKNOWN_YEARS = (UNKNOWN, 0, 9999)
EARLIEST_YEAR, LATEST_YEAR = 1900, 2200
# Before this year, the Lab's files hold the bandings only of birds that were met again.
COMPLETE_FROM = 1960

BANDING, ENCOUNTER = 1, 2
LETTERS = {
    "event": {"b": BANDING, "e": ENCOUNTER},
    "age": {"u": 0, "ahy": 1, "hy": 2, "j": 3, "l": 4, "sy": 5, "asy": 6, "ty": 7, "aty": 8},
    "sex": {"u": 0, "m": 4, "f": 5},
}
EMPTY = {"", "na", "n/a", "nan", "null", "none"}

_WHOLE = re.compile(r"(\d{1,9})(?:[.,]0{1,2})?", re.ASCII)


def whole_number(text: str) -> int | None:
    """The code in 01, 1, 1.0 or 1,0."""
    match = _WHOLE.fullmatch(text.strip())
    return int(match[1]) if match else None


def label(text: str) -> str:
    """A species or place in one spelling, whatever its case or padding."""
    number = whole_number(text)
    return " ".join(text.casefold().split()) if number is None else str(number)
