"""The table of band recoveries, which `banding` and `survival` share, in either layout."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from leadlib import ages
from leadlib.ages import ADULT, CHICK, YOUNG, fine_age, join_group, split_group
from leadlib.errors import InputError, RowError
from leadlib.reading.tables.checks import Advice, Caution, check_key, require_one_spelling
from leadlib.reading.tables.grid import rows_named
from leadlib.reading.tables.kinds import COUNT, TEXT, YEAR
from leadlib.reading.tables.schema import Column, Table
from leadlib.vocabulary import words

# So many recoveries in one season are not followed by none at all by chance.
MANY_RECOVERIES = 20
FIRST_SEASON = "first_season"
IMMATURE = "immature"
MAX_SEASONS = 150
# What two unset parameters mean for exports. Older settings hold these values whatever the data.
FOR_EXPORTS = {"first_year": 1960, "season_start": 8}
UNDATED = Advice('Years are numbered from 1. To name them, set "first_year".')
TWO_COHORTS = (
    "If one row repeats the other, remove it. If they are different birds, tell them apart in a "
    'column headed "group", "age", "sex", "species" or "site"'
)


def refuse_settings(settings: Mapping[str, Any], names: Iterable[str], layout: str) -> None:
    """A parameter that would change nothing in this layout must not seem to have been followed."""
    for name in names:
        if settings.get(name) not in (None, FOR_EXPORTS.get(name)):
            raise InputError(f'Parameter "{name}" changes nothing in {layout}. Leave it out.')


def require_few_seasons(first: int, last: int) -> None:
    if not 0 <= last - first < MAX_SEASONS:
        raise InputError(
            f"The seasons would run from {first} to {last}, but the limit is {MAX_SEASONS} "
            "seasons. Check the years for a slip."
        )


def season_numbers(frame: pd.DataFrame) -> list[int]:
    return sorted(int(name) for name in frame if name.isdigit())


def settle_layout(frame: pd.DataFrame, notes: list[str]) -> None:
    """Record the year of the first column, or None if each row counts from its own banding.

    The whole table decides this, since one group's rows may not show it.
    """
    _refuse_total_column(frame)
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


def _refuse_total_column(frame: pd.DataFrame) -> None:
    """Each row's sum may be headed like one more season."""
    *seasons, last = map(str, season_numbers(frame))
    counts = np.nan_to_num(frame[[*seasons, last]].to_numpy(float))
    sums = counts[:, :-1].sum(axis=1)
    telling = len(seasons) > 1 and len(frame) > 1 and sums.sum() >= MANY_RECOVERIES
    if telling and (counts[:, -1] == sums).all():
        raise InputError(
            f'column "{last}" equals the sum of the seasons before it. If it holds totals, add it '
            'to the parameter "ignore_columns", or head it "total".'
        )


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


def by_calendar_year(frame: pd.DataFrame) -> pd.DataFrame:
    """Either layout as `group`, `year`, `banded` and a column for each calendar year.

    Cells before banding, and those not yet observed, are NaN.
    """
    notes: list[str] = []
    cohorts = frame[["year", "banded"]].copy()
    cohorts.insert(0, "group", age_groups(frame["group"], notes) if "group" in frame else "all")
    require_one_spelling(cohorts, "group")
    if FIRST_SEASON not in frame.attrs:
        settle_layout(frame, notes)
    check_key(cohorts, ["group", "year"] if "group" in frame else ["year"], TWO_COHORTS)
    headers, start = season_numbers(frame), frame.attrs[FIRST_SEASON]
    counts, years = frame[list(map(str, headers))].to_numpy(float), frame[["year"]].to_numpy()
    seasons = (years if start is None else np.full_like(years, start)) + np.arange(len(headers))
    observed = _observed(frame, counts, seasons)
    kept = observed.any(axis=1)
    for row, _, year, banded in cohorts[~kept].itertuples():
        why = "no season observed yet" if banded else "no birds banded"
        kind = Caution if banded and year < years.max() else str
        notes.append(kind(f"Skipped row {row}, which has {why}."))
    if not kept.any():
        raise InputError("no row has both birds banded and a season's recoveries. Fill them in.")
    first, last = int(years[kept].min()), int(seasons[observed].max())
    require_few_seasons(first, last)
    ends_early = kept & (~observed & (seasons >= years) & (seasons <= last)).any(axis=1)
    if early := frame.index[ends_early].tolist():
        read = f"Empty cells up to season {last} were read as not observed, in {rows_named(early)}."
        notes += [Caution(read), Advice("Type 0 where no band was recovered.")]
    cells = np.full((len(frame), last + 1 - first), np.nan)
    cells[observed.nonzero()[0], seasons[observed] - first] = counts[observed]
    wide = pd.DataFrame(cells, frame.index, range(first, last + 1))
    table = settle_ages(cohorts.join(wide)[kept], notes)
    table = table.iloc[np.lexsort((table["year"], pd.factorize(table["group"])[0]))]
    table.attrs = {"notes": notes}
    return table


def _observed(frame: pd.DataFrame, counts: np.ndarray, seasons: np.ndarray) -> np.ndarray:
    """Which cells lie between their cohort's banding and its last observed season."""
    years, banded = frame[["year"]].to_numpy(), frame[["banded"]].to_numpy()
    headers = season_numbers(frame)
    for row, at in np.argwhere((counts > 0) & (seasons < years)):
        problem = f"these birds were not banded until {years[row, 0]}"
        remedy = "Correct the cell or the year. If each row starts at its own first season, head "
        raise RowError(frame.index[row], headers[at], problem, f"{remedy}the columns 1, 2, 3...")
    for row in np.flatnonzero(np.nansum(counts, axis=1, keepdims=True) > banded):
        problem = (
            f"the row's {np.nansum(counts[row]):.0f} recoveries are more than the birds banded"
        )
        remedy = "Correct the number banded or the recoveries"
        raise RowError(frame.index[row], "banded", problem, remedy)
    filled = (seasons >= years) & ~np.isnan(counts) & (banded > 0)
    for row in np.flatnonzero(filled.any(axis=1) & (seasons[:, 0] > years[:, 0])):
        problem = f"the first season's column is {seasons[row, 0]}, after this banding year"
        remedy = (
            f"Add the columns from {years[row, 0]} on, each headed by the year that it opens in"
        )
        raise RowError(frame.index[row], "year", problem, remedy)
    ends = np.where(filled, seasons, -1).max(axis=1, keepdims=True)
    for row, at in np.argwhere((seasons >= years) & (seasons < ends) & ~filled):
        problem = "the cell is empty, which means not yet observed, but a later season has a count"
        raise RowError(frame.index[row], headers[at], problem, "Type 0 if no band was recovered")
    return filled


def age_groups(labels: pd.Series, notes: list[str], are_ages: bool = False) -> pd.Series:
    """The labels, with those that are only an age spelt adult, young, chick or immature."""
    known = {label: fine_age(label) for label in labels.unique()}
    # A lone "A" may be an area as easily as an age.
    if not are_ages and (len(set(known.values())) < 2 or None in known.values()):
        known = {label: age for label, age in known.items() if len(label) > 1}
    names = {
        label: age if age in (CHICK, IMMATURE) else ages.AGE_GROUPS[ages.TWO_CLASSES[age]]
        for label, age in known.items()
        if age in ages.TWO_CLASSES
    }
    notes += [f'Read group "{old}" as "{new}".' for old, new in names.items() if old != new]
    return labels.replace(names)


def settle_ages(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Open each group's name with adult, young or chick, or with no age if it states none.

    Chicks are the young, unless fledged young were banded too. Immatures are the young, unless
    juveniles were banded in the same year, which makes them older.
    """
    years: dict[str, set[int]] = {}
    for group, year in zip(table["group"], table["year"], strict=True):
        years.setdefault(group, set()).add(year)
    kinds = {}
    for group in years:
        age, population = split_group(group)
        finer = {fine_age(word) for word in words(group) if len(word) > 1} & {CHICK, IMMATURE}
        kinds[group] = (min(map(str, finer)) if finer and age == YOUNG else age), population
    names = {}
    for group, (age, population) in kinds.items():
        beside = {kind: years[other] for other, (kind, own) in kinds.items() if own == population}
        if age == IMMATURE and years[group] & beside.get(YOUNG, set()):
            notes.append(Caution(f'Beside juveniles, "{group}" birds were counted as adults.'))
            age = ADULT
        elif age == IMMATURE or (age == CHICK and not beside.keys() & {YOUNG, IMMATURE}):
            age = YOUNG
        names[group] = group if age == ages.ALL else join_group(age, population)
    check_key(table.assign(group=table["group"].map(kinds)), ["group", "year"], TWO_COHORTS)
    table = table.assign(group=table["group"].map(names))
    if not table.duplicated(["group", "year"]).any():
        return table
    cohorts = table.groupby(["group", "year"])
    summed = cohorts.transform(lambda counts: counts.sum(skipna=False))
    return cohorts.head(1)[["group", "year"]].join(summed)


def _summary(frame: pd.DataFrame) -> str:
    recovered = frame.drop(columns=["group", "year", "banded"]).to_numpy(float)
    return f"{frame['banded'].sum():,.0f} birds banded, {np.nansum(recovered):,.0f} recovered"


RECOVERIES = Table(
    "recoveries",
    "One row for each year's banded birds, then one column of recoveries for each season, "
    "headed by calendar year or by 1, 2, 3... seasons since banding",
    (
        Column("group", TEXT, "Age at banding (adult or young), then any other label", True),
        Column("year", YEAR, "Year of banding"),
        Column("banded", COUNT, "Birds banded"),
    ),
    check=by_calendar_year,
    seasons=True,
    summary=_summary,
)
