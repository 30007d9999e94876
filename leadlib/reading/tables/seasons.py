"""Tell what the columns of a recovery table count: calendar years, or seasons from some start."""

import numpy as np
import pandas as pd

from leadlib.errors import InputError
from leadlib.reading.tables.checks import Caution

# So many recoveries in one season are not followed by none at all by chance.
MANY_RECOVERIES = 20
FIRST_SEASON = "first_season"


def season_numbers(frame: pd.DataFrame) -> list[int]:
    return sorted(int(name) for name in frame if name.isdigit())


def settle_layout(frame: pd.DataFrame, notes: list[str]) -> None:
    """Record the year of the first column, or None if each row counts from its own banding.

    The whole table decides this, since one group's rows may not show it.
    """
    headers = np.array(season_numbers(frame))
    if gaps := sorted(set(range(headers[0], headers[-1])) - set(headers)):
        raise InputError(
            f"there is no column for season {gaps[0]}. Add it, with 0 where no band was "
            "recovered, and head all seasons in one way: by calendar year or by 1, 2, 3..."
        )
    if headers[0] == 0:
        raise InputError(
            'column "0" can be the first season after banding or the one before it. '
            "Number the seasons from 1, the first after banding."
        )
    counts = frame[list(map(str, headers))].to_numpy(dtype=float)
    years = frame["year"].to_numpy()
    if headers[0] != 1:
        frame.attrs[FIRST_SEASON] = int(headers[0])
    elif _counts_from_the_start(headers, years, counts, notes):
        frame.attrs[FIRST_SEASON] = int(years.min())
    else:
        notes.append("Read columns 1, 2, 3... as seasons since banding.")
        _refuse_padding(years[:, None] + headers - 1, counts)
        frame.attrs[FIRST_SEASON] = None


def _counts_from_the_start(
    headers: np.ndarray, years: np.ndarray, counts: np.ndarray, notes: list[str]
) -> bool:
    """Whether columns 1, 2, 3... are the seasons of the study, as a triangle of gaps shows."""
    before_banding = counts[headers + years.min() - 1 < years[:, None]]
    later = counts[years > years.min()]
    if np.nansum(before_banding) or np.isnan(later).all():
        return False
    reading = f"Read columns 1, 2, 3... as the seasons from year {years.min()} on"
    if np.isnan(before_banding).all():
        notes.append(f"{reading}.")
        return True
    if np.isnan(counts).any() or not later.any():
        return False
    if years.min() == 1 or (before_banding.size > 2 and later.sum() >= MANY_RECOVERIES):
        notes.append(Caution(f"{reading}, with zeros before banding."))
        return True
    if before_banding.size > 2:
        raise InputError(
            "columns 1, 2, 3... can be seasons since each row's banding, or seasons since the "
            "study began with zeros before banding. Head them by calendar year."
        )
    notes.append(Caution("Columns 1, 2, 3... were counted from each row's own year of banding."))
    return False


def _refuse_padding(seasons: np.ndarray, counts: np.ndarray) -> None:
    """Zeros typed for seasons still to come would count as seasons in which no bird was shot."""
    last = seasons[:, -1].min()
    padded = (seasons > last).any() and (counts[seasons > last] == 0).all()
    if padded and counts[seasons == last].sum() >= MANY_RECOVERIES:
        raise InputError(
            f"every cell after the season of {last} is 0, which can mean no recoveries or not yet "
            "observed. Empty the cells of seasons not yet observed. If the zeros are real, head "
            "the columns by calendar year."
        )
