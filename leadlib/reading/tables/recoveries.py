"""The table of band recoveries, which `banding` and `survival` share."""

import numpy as np
import pandas as pd

from leadlib.ages import AGE_GROUPS, AGES, CHICKS, age_word
from leadlib.errors import InputError, RowError
from leadlib.reading.tables.checks import check_key, require_one_spelling
from leadlib.reading.tables.kinds import COUNT, TEXT, YEAR
from leadlib.reading.tables.schema import Column, Table

MAX_SEASONS = 150
# So many recoveries in one season are not followed by none at all by chance.
MANY_RECOVERIES = 20


def by_calendar_year(frame: pd.DataFrame) -> pd.DataFrame:
    """Either layout as `group`, `year`, `banded` and a column for each calendar year.

    Cells before banding, and those not yet observed, are NaN.
    """
    notes: list[str] = []
    cohorts = frame[["year", "banded"]].copy()
    cohorts.insert(0, "group", age_groups(frame["group"], notes) if "group" in frame else "all")
    require_one_spelling(cohorts, "group")
    if "group" in frame:
        check_key(cohorts, ["group", "year"])
    else:
        remedy = (
            'Add the rows together, or tell them apart (by sex, say) in a column headed "group"'
        )
        check_key(cohorts, ["year"], remedy)
    headers = sorted(int(name) for name in frame if name.isdigit())
    if gaps := sorted(set(range(headers[0], headers[-1])) - set(headers)):
        raise InputError(
            f"there is no column for season {gaps[0]}. Add it, with 0 where no band was "
            "recovered, and head all seasons in one way: by calendar year or by 1, 2, 3..."
        )
    counts = frame[list(map(str, headers))].to_numpy(dtype=float, copy=True)
    years = frame["year"].to_numpy()
    seasons = _seasons(np.array(headers), years, counts, notes)

    kept = {}
    for (row, cohort), calendar, found in zip(cohorts.iterrows(), seasons, counts, strict=True):
        observed = _observed(row, cohort, pd.Series(found, index=headers), calendar)
        if cohort["banded"] and len(observed):
            kept[row] = observed
        else:
            why = "no season observed yet" if cohort["banded"] else "no birds banded"
            notes.append(f"Skipped row {row}, which has {why}.")
    if not kept:
        raise InputError("no row has both birds banded and a season's recoveries. Fill them in.")
    first = min(observed.index[0] for observed in kept.values())
    last = max(observed.index[-1] for observed in kept.values())
    if last - first >= MAX_SEASONS:
        raise InputError(
            f"the seasons run from {first} to {last}, beyond the limit of {MAX_SEASONS}. "
            'Check the column "year" for a slip.'
        )
    if early := [str(row) for row, observed in kept.items() if observed.index[-1] < last]:
        notes.append(
            f"Empty cells up to season {last} were read as not observed, rather than as no "
            f"recoveries, in row {', '.join(early)}."
        )
    wide = pd.DataFrame(kept).T.reindex(columns=range(first, last + 1))
    table = cohorts.loc[list(kept)].join(wide)
    table = table.iloc[np.lexsort((table["year"], pd.factorize(table["group"])[0]))]
    table.attrs["notes"] = notes
    return table


def age_groups(labels: pd.Series, notes: list[str]) -> pd.Series:
    """The labels, with those that are only an age spelt "adult" or "young"."""
    ages = {label: AGES.get(age_word(label)) for label in labels.unique()}
    if "first-year" not in ages.values():
        ages |= {label: "first-year" for label in ages if age_word(label) in CHICKS}
    # A lone "A" may be an area as easily as an age.
    if len(set(ages.values()) - {None}) < 2 or None in ages.values():
        ages = {label: age for label, age in ages.items() if len(label) > 1}
    names = {label: AGE_GROUPS[age] for label, age in ages.items() if age}
    notes += [f'Read group "{old}" as "{new}".' for old, new in names.items() if old != new]
    return labels.replace(names)


def _seasons(
    headers: np.ndarray, years: np.ndarray, counts: np.ndarray, notes: list[str]
) -> np.ndarray:
    """The calendar year of every cell."""
    if headers[0] == 0:
        raise InputError(
            'column "0" can be the first season after banding or the one before it. '
            "Number the seasons from 1, the first after banding."
        )
    if headers[0] != 1:
        return np.broadcast_to(headers, counts.shape)
    of_study = np.broadcast_to(headers + years.min() - 1, counts.shape)
    before_banding = counts[of_study < years[:, None]]
    if before_banding.size and np.isnan(before_banding).all() and np.isnan(counts[:, 0]).any():
        later = counts[years > years.min()]
        if not np.isnan(later).all():
            notes.append(f"Read columns 1, 2, 3... as the seasons from year {years.min()} on.")
            return of_study
    if before_banding.size > 2 and not np.nansum(before_banding) and not np.isnan(counts).any():
        later = counts[years > years.min()]
        if later.any():
            raise InputError(
                "columns 1, 2, 3... can be seasons since each row's banding, or seasons since the "
                "study began with zeros before banding. Head them by calendar year."
            )
    notes.append("Read columns 1, 2, 3... as seasons since banding.")
    seasons = years[:, None] + headers - 1
    _refuse_padding(seasons, counts)
    return seasons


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


def _observed(row: object, cohort: pd.Series, counts: pd.Series, calendar: np.ndarray) -> pd.Series:
    """One cohort's recoveries by calendar year, from its banding to its last observed season."""
    year, banded = cohort["year"], cohort["banded"]
    if (early := counts[calendar < year] > 0).any():
        raise RowError(
            row,
            early.idxmax(),
            f"these birds were not banded until {year}",
            "Empty the cell, or correct the year",
        )
    if counts.sum() > banded:
        raise RowError(
            row,
            "banded",
            f"the row's {counts.sum():.0f} recoveries are more than the birds banded",
            "Correct the number banded or the recoveries",
        )
    counts = counts[calendar >= year]
    counts = counts.loc[: counts.last_valid_index()] if counts.notna().any() else counts[:0]
    if not banded or counts.empty:
        return counts[:0]
    if calendar[0] > year:
        raise RowError(
            row,
            "year",
            f"the first season's column is {calendar[0]}, after this banding year",
            f"Add the columns from {year} on, naming each season by the year in which it opens",
        )
    if counts.isna().any():
        raise RowError(
            row,
            counts.isna().idxmax(),
            "the cell is empty, which means not yet observed, but a later season has a count",
            "Type 0 if no band was recovered",
        )
    return counts.set_axis(range(year, year + len(counts)))


RECOVERIES = Table(
    "recoveries",
    "One row for each year's banded birds, then one column of recoveries for each season, "
    "headed by calendar year or by 1, 2, 3... seasons since banding",
    (
        Column(
            "group",
            TEXT,
            "Birds analysed apart; adult and young are the two ages of one population",
            optional=True,
            aliases=("age", "age class"),
        ),
        Column("year", YEAR, "Year of banding", aliases=("banding year", "year banded")),
        Column("banded", COUNT, "Birds banded", aliases=("number banded", "ringed")),
    ),
    check=by_calendar_year,
    seasons=True,
)
