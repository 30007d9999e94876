"""Name the files of ringing records that cannot be read, and say what to make from them."""

import re
from pathlib import Path

from leadlib.errors import InputError
from leadlib.reading.tables import detect_format

R_DATA = {".rda", ".rdata", ".rds"}
# A record opens with the scheme, the kind of mark, the ring, three codes and the species twice.
# The fields are of fixed width, with or without a delimiter between them.
_FIELDS = (r"[A-Z]{3}", r"[A-Z]\d", r".{10}", r"\d", r"\d", r"[A-Z-]{1,2}", r"\d{2,5}", r"\d{2,5}")
_EURING = re.compile('^"?' + r'"?[|,;\t]?"?'.join(_FIELDS), re.MULTILINE)


def why_unreadable(path: Path) -> str | None:
    """What a file of EURING records or R data is, and the remedy. None for any other file."""
    if path.suffix.lower() in R_DATA:
        return (
            f"{path.name} is an R data file, which cannot be read. In R, load it and save each "
            'table as in write.csv(birds, "birds.csv").'
        )
    try:
        with path.open(encoding=detect_format(path).encoding, errors="replace") as file:
            start = file.read(5_000)
    except InputError:
        return None
    if not _EURING.search(start):
        return None
    return (
        f"{path.name} is a EURING file, which cannot be read. Make recoveries.csv from it, with a "
        'row for each age class and year of ringing, and the columns "group" (adult or young), '
        '"year", "banded", and one for each season, headed by its year, that counts the birds '
        'found dead. "banded" is all the birds ringed: if the file holds only birds that were met '
        "again, ask the ringing scheme for its totals."
    )
