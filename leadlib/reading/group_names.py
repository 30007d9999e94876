"""The headers that name a species, site or the like, and the spelling of their labels."""

import re
import unicodedata

from leadlib.reading.tables.schema import words

SPECIES = (
    *("species", "subspecies", "taxon", "spp", "sp", "euring", "aou"),
    *("art", "soort", "espèce", "especie"),
)
PLACES = (
    *("flyway", "country", "state", "province", "region", "county", "district", "zone", "area"),
    *("stratum", "island", "colony", "site", "location", "locality", "place", "station"),
    *("lake", "wetland", "refuge", "estate", "område", "lokalitet", "sted", "gebiet"),
)
# In order of how much it matters to keep them apart.
GROUP_WORDS = (*SPECIES, "population", "subpopulation", "pop", "group", "gruppe", *PLACES)
QUALIFIERS = {"name", "code", "id", "no", "nr", "of", "study", "bird", "common", "scientific"} | {
    *("catch", "capture", "banding", "ringing", "breeding", "wintering", "sampling", "survey"),
    *("release", "management", "goose", "duck", "latin", "english", "sample", "trap"),
    *("trapping", "hunting", "nesting", "staging", "geographic", "main", "swan", "waterfowl"),
}


def group_word(title: str) -> str | None:
    """The word by which a header names a species, site or the like.

    >>> group_word("Study sites"), group_word("age group")
    ('site', None)
    """
    before_brackets = title.partition("(")[0] or title
    match [word for word in words(before_brackets) if word not in QUALIFIERS]:
        case [word]:
            return next((each for each in (word, word[:-1]) if each in GROUP_WORDS), None)
    return "species" if words(title) in (["common", "name"], ["scientific", "name"]) else None


def spelling(label: str) -> str:
    """What two spellings of one label have in common."""
    plain = unicodedata.normalize("NFKC", label).casefold()
    return re.sub(r"(?<!\d)[\s_.-]+|[\s_.-]+(?!\d)", "", plain) or label
