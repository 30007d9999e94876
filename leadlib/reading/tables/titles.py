"""What a column's header says: its name, and any unit, age class or season."""

import re
from dataclasses import dataclass
from functools import lru_cache

from leadlib.ages import AGES, SECOND_CALENDAR_YEAR, age_word
from leadlib.reading.tables.kinds import season_start
from leadlib.reading.tables.schema import squash, words

# R's read.csv turns "carriers (%)" into "carriers....", and "% carriers" into "X..carriers".
PERCENT = re.compile(
    r"%|(?<![a-z])(pct|perc|per ?cent(age)?s?|pro[cz]ent)(?![a-z])|\.{4}$|^X\.\.(?=[a-z])", re.I
)
SHARE_WORDS = {"prop", "proportion", "share", "fraction", "prevalence"}
# "No. banded" is a number, but "no pellets" is not.
NUMBER_OF = re.compile(
    r"(?<![a-z])no(\.|[ _]of(?![a-z])|\)?$|(?=[ _](band|ring|exam|recov)))", re.I
)
COUNT_WORDS = {"n", "nr", "num", "number", "count", "of", "birds", "antal", "in", "as"}
# "Survey year" is the year, but "hatch year" is not.
KIND_OF_YEAR = re.compile(
    r"^(survey|catch|capture|sampling|sample|census|count|study|calendar|x-?ray)[ _.](?=year$)|"
    r"(?<=^year)[ _.](of[ _.])?(survey|catch|capture|caught|sampling|sampled|census|counted)$",
    re.IGNORECASE,
)
ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
SEASON_WORDS = re.compile(
    r"(?<![a-z])(seasons?|winter|years?|yr|hunting|recover(y|ies|ed)|recs?|shot|in|of|"
    r"sæson|saison|jahr|år|[xyrs])(?![a-z])",
    re.IGNORECASE,
)
# The row names of a table that R or pandas wrote, read and wrote again.
ROW_NAMES = re.compile(r"X(\.\d+)?|\.\.\.\d+|Unnamed: \d+(\.\d+)?|row\.?names?|index")


@dataclass(frozen=True)
class Title:
    """A header, squashed: `whole`, and `bare` of words such as "number of" and "per cent".

    `unit` is "%", "share" or nothing.
    """

    whole: str
    bare: str
    unit: str


@lru_cache(maxsize=20_000)
def read_title(header: str) -> Title:
    """
    >>> read_title("No. of carriers").bare, read_title("carriers_pct").unit
    ('carriers', '%')
    """
    header = header[:200]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    parts = words(NUMBER_OF.sub(" ", PERCENT.sub(" ", KIND_OF_YEAR.sub("", spaced))))
    unit = "%" if PERCENT.search(spaced) else "share" if SHARE_WORDS.intersection(parts) else ""
    bare = "".join(word for word in parts if word not in COUNT_WORDS | SHARE_WORDS)
    return Title(squash(header), bare, unit)


@lru_cache(maxsize=20_000)
def split_age(header: str) -> tuple[str, str]:
    """The age class that starts or ends a header, if any, and the rest of it.

    >>> split_age("First-year carriers"), split_age("examined (ad)")
    (('First year', 'carriers'), ('ad', 'examined'))
    """
    parts = re.findall(r"[^\W_]+\+?|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200]))
    for size in range(min(len(parts) - 1, 3), 0, -1):
        for age, rest in ((parts[:size], parts[size:]), (parts[-size:], parts[:-size])):
            if age_word("".join(age)) in AGES.keys() | SECOND_CALENDAR_YEAR and "%" not in age:
                return " ".join(age), " ".join(rest)
    return "", header


@lru_cache(maxsize=20_000)
def season_of(header: str) -> int | None:
    """The season that a header names, as a calendar year or a number.

    >>> [season_of(each) for each in ("X2001", "Season 2003/04", "2nd year", "X.1", "2003+")]
    [2001, 2003, 2, None, None]
    """
    if len(header) > 60 or ROW_NAMES.fullmatch(header):
        return None
    bare = SEASON_WORDS.sub(" ", re.sub(r"[()]", " ", PERCENT.sub(" ", header))).strip(" _.:")
    if bare.casefold() in ORDINALS and bare != header:
        return ORDINALS.index(bare.casefold()) + 1
    match = re.fullmatch(r"(\d{1,4})(?:[.,]0+|st|nd|rd|th)?", bare)
    return int(match[1]) if match else season_start(bare)
