"""The kinds of cell that a column can hold, and how each is read."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from leadlib.ages import AGES, SECOND_CALENDAR_YEAR, age_word
from leadlib.reading.tables.numbers import CellError, NumberStyle

MAX_COUNT = 10**12
MAX_NUMBER = 10**15
MAX_TEXT = 200
NO_VALUE = {"-", "–", "—", "--", ".", "na", "<na>", "n/a", "#n/a", "nan"}
NO_LABEL = {"NA", "<NA>", "#N/A"}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DATE = re.compile(
    rf"20(?P<year>\d\d)-(?P<number>\d\d)-01|(?P<name>{'|'.join(MONTHS)})[- ](?:20)?(?P<short>\d\d)",
    re.IGNORECASE | re.ASCII,
)
SEASON = re.compile(r"(\d{4})\s*[-–—/_.]\s*(\d{4}|\d{2})")


@dataclass(frozen=True)
class Kind:
    """How to read one cell, and what to call that in the manual."""

    label: str
    read: Callable[[str, NumberStyle], object]
    numeric: bool = True
    whole: bool = False


def season_start(text: str) -> int | None:
    """The first year of a season written 1950-51 or 1950/1951.

    Excel turns the season 2001-02 into the first of February 2001, which it shows as Feb-01.
    """
    if match := DATE.fullmatch(text):
        month = int(match["number"]) if match["number"] else MONTHS.index(match["name"].lower()) + 1
        year = 2000 + int(match["year"] or match["short"])
        return year if month == year - 1999 else None
    if match := SEASON.fullmatch(text):
        first, second = match.groups()
        if str(int(first) + 1).endswith(second):
            return int(first)
    return None


def is_date(text: str) -> bool:
    return bool(DATE.fullmatch(text))


def _text(text: str, style: NumberStyle) -> str:
    if len(text) > MAX_TEXT:
        raise CellError(f"a label may have at most {MAX_TEXT} characters", "Shorten it")
    return read_label(text)


@lru_cache(maxsize=20_000)
def read_label(text: str) -> str:
    # A no-break space looks like a space, so it must not make a second group.
    text = text.replace("\u00a0", " ")
    # Our own CSV files put an apostrophe before a label that would start a formula.
    return unicodedata.normalize("NFC", re.sub(r"^'(?='*[-=+@])", "", text))


def _bounded(value: Decimal, text: str, limit: int) -> Decimal:
    if text.endswith("%"):
        raise CellError(
            "this column does not hold percentages",
            "Work out the number that it stands for, and type that",
        )
    if abs(value) > limit:
        raise CellError(f"this is beyond the limit of {limit:,}", "Check the value and its unit")
    return value


def _signed(text: str, style: NumberStyle) -> float:
    return float(_bounded(style.read(text), text, MAX_NUMBER))


def _number(text: str, style: NumberStyle) -> float:
    if (value := _signed(text, style)) < 0:
        raise CellError("this cannot be negative", "Type zero or a positive number")
    return value


def _count(text: str, style: NumberStyle) -> int:
    value = _bounded(style.read(text, whole=True), text, MAX_COUNT)
    if value < 0:
        raise CellError("a count cannot be negative", "Type zero or a positive whole number")
    if value != int(value):
        raise CellError(
            "a count must be a whole number",
            "Type the number of birds, with no thousands separator",
        )
    return int(value)


def _rate(text: str, style: NumberStyle) -> float:
    value = style.read(text, rate=True) / (100 if text.endswith("%") else 1)
    if not 0 <= value <= 1:
        raise CellError(
            "a rate must lie between 0 and 1",
            "Type a proportion, as in 0.061, or add %, as in 6.1%",
        )
    return float(value)


def _year(text: str, style: NumberStyle) -> int:
    if start := season_start(text):
        return start
    try:
        if (year := _count(text, style)) < 3000:
            return year
    except CellError:
        pass
    raise CellError("this is not a year or one season", "Type it like 1950, 1950-51 or 1950/51")


def _age(text: str, style: NumberStyle) -> str:
    if age := AGES.get(age_word(text)):
        return age
    problem = "this is not an age class that we know"
    if age_word(text) in SECOND_CALENDAR_YEAR:
        problem = "this can mean first-year (before the bird's first birthday) or older (after it)"
    raise CellError(
        problem,
        "Type first-year (or juv, HY, 1cy) for birds under a year old, and older (or ad, AHY) "
        "for all others. Remove birds of unknown age",
    )


TEXT = Kind("text", _text, numeric=False)
AGE = Kind("age class", _age, numeric=False)
COUNT = Kind("count", _count, whole=True)
YEAR = Kind("year", _year, whole=True)
NUMBER = Kind("number", _number)
SIGNED = Kind("signed number", _signed)
RATE = Kind("rate", _rate)
