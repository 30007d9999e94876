"""The counts that a recovery model is fitted to."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from leadlib.ages import ADULT, ALL, CHICK, YOUNG, join_group, split_group, tidy_group
from leadlib.errors import require_columns

Floats = NDArray[np.float64]

POOLING = ("none", "groups", "all")
MAX_SEASONS = 120
# With fewer recoveries of adults than this, first-year survival rests on an assumption.
FEWEST_ADULTS = 8
# No study recovers this share of its birds, so such a table holds only birds that were recovered.
ALL_RECOVERED = 0.95


@dataclass(frozen=True, eq=False)
class Cohorts:
    """The birds banded and recovered in one population, over consecutive years.

    Attributes:
        first_year: The year of the first row and of the first season.
        banded: N, shaped (age classes, years). A year without banding holds 0.
        recovered: R, shaped (age classes, years, seasons); NaN where nothing was observed.
        groups: The name of each age class. Adults come first, then the young, and then chicks if
            they were banded as well as juveniles.
        ages_known: False if the table did not say whether the birds were banded young.
        alone: False if the table has other populations too.
        left_out: Recoveries lost by adding up cohorts that were followed for different seasons.

    >>> cohorts = Cohorts.from_rows(1963, [231, 649], [[10, 13], [58]])
    >>> cohorts.never_recovered
    array([[208., 591.]])
    """

    first_year: int
    banded: Floats
    recovered: Floats
    groups: tuple[str, ...] = (ALL,)
    ages_known: bool = True
    alone: bool = True
    left_out: int = 0

    def __post_init__(self) -> None:
        ages, seasons = len(self.groups), self.banded.shape[-1]
        shapes = self.banded.shape, self.recovered.shape
        if ages not in (1, 2, 3) or shapes != ((ages, seasons), (ages, seasons, seasons)):
            raise ValueError(
                f"banded {shapes[0]} and recovered {shapes[1]} must be shaped (ages, years) and "
                f"(ages, years, years), for up to three groups; the groups are {self.groups}"
            )
        if seasons > MAX_SEASONS:
            raise ValueError(
                f"the table spans {seasons} seasons from {self.first_year}; "
                f"the limit is {MAX_SEASONS}"
            )
        counts = np.nan_to_num(self.recovered)
        for wrong, problem in (
            (~(self.banded >= 0) | (counts < 0).any(axis=2), "a negative or missing count"),
            (np.tril(counts, -1).any(axis=2), "recoveries before it was banded"),
            (self.never_recovered < 0, "more birds recovered than banded"),
        ):
            for age, row in np.argwhere(wrong):
                raise ValueError(
                    f"the {self.years[row]} cohort of group {self.groups[age]!r} has {problem} "
                    f"({self.banded[age, row]:g} banded, {counts[age, row].sum():g} recovered)"
                )
        if not self.observed.any():
            raise ValueError(f"no banded bird of {self.groups} was followed for even one season")

    @classmethod
    def from_rows(cls, first_year: int, banded: list[int], rows: list[list[int]]) -> "Cohorts":
        """One age class, from rows of recoveries that each start in their own banding year."""
        if len(banded) != len(rows):
            raise ValueError(f"{len(banded)} numbers banded do not match {len(rows)} rows")
        seasons = max(year + max(len(row), 1) for year, row in enumerate(rows))
        recovered = np.full((1, seasons, seasons), np.nan)
        for year, row in enumerate(rows):
            recovered[0, year, year : year + len(row)] = row
        padded = np.pad(np.array(banded, dtype=float), (0, seasons - len(banded)))
        return cls(first_year, padded[None], recovered)

    @property
    def years(self) -> NDArray[np.int64]:
        return self.first_year + np.arange(self.banded.shape[1])

    @property
    def observed(self) -> NDArray[np.bool_]:
        """The cells of `recovered` in which a bird could have been counted."""
        return np.triu(~np.isnan(self.recovered)) & (self.banded > 0)[:, :, None]

    @property
    def never_recovered(self) -> Floats:
        return np.asarray(self.banded - np.nansum(self.recovered, axis=2))

    @property
    def birds(self) -> int:
        """The number banded and followed for at least one season: n in AICc."""
        return int(self.banded[self.observed.any(axis=2)].sum())

    @property
    def young_only(self) -> bool:
        """Whether the birds banded as adults, if any, are too few to measure adults' recovery."""
        adults, *young = np.nansum(self.recovered, axis=(1, 2))
        return not self.banded[0].any() or bool(adults < min(FEWEST_ADULTS, sum(young) / 2))

    @property
    def banding_years(self) -> NDArray[np.int64]:
        return self.years[self.banded.any(axis=0)]

    @property
    def banded_groups(self) -> list[str]:
        """The age classes of which some birds were banded."""
        return [group for group, own in zip(self.groups, self.banded, strict=True) if own.any()]

    @property
    def seasons(self) -> NDArray[np.int64]:
        """The years in which some cohort was followed."""
        return self.years[self.observed.any(axis=(0, 1))]

    @property
    def later_recoveries(self) -> Floats:
        """For each season, those of birds banded in earlier years: they alone measure survival."""
        return np.asarray(np.nansum(np.triu(self.recovered, 1), axis=(0, 1)))

    def to_frame(self) -> pd.DataFrame:
        """The table as in `recoveries.csv`, without the years in which none was banded."""
        ages, rows = np.nonzero(self.banded)
        cells = np.where(self.observed, self.recovered, np.nan)[ages, rows]
        frame = pd.DataFrame(cells, columns=self.years.tolist())
        frame.insert(0, "banded", self.banded[ages, rows].astype(int))
        frame.insert(0, "year", self.years[rows])
        frame.insert(0, "group", [self.groups[age] for age in ages])
        return frame


def populations(
    recoveries: pd.DataFrame, pool: str = "none", banded_as: str | None = None
) -> dict[str, Cohorts]:
    """The populations in a table of recoveries, each to be fitted separately.

    Groups that differ only in an age word ("adult male", "young male") are the two age
    classes of one population ("male").

    Args:
        recoveries: Columns `group`, `year`, `banded`, then one per season, labelled by year.
        pool: "none" keeps the populations apart, "groups" adds them up within each age class,
            and "all" adds up the age classes too.
        banded_as: "adult" or "young", for the birds whose group gives no age.

    Raises:
        ValueError: If `pool` is unknown, the groups' ages are ambiguous, or the counts are
        impossible.

    >>> table = pd.DataFrame(
    ...     {"group": ["adult male", "young male", "adult female"], "year": 2020, "banded": 90}
    ... )
    >>> table[2020] = 7.0
    >>> {name: cohorts.groups for name, cohorts in populations(table).items()}
    {'male': ('adult male', 'young male'), 'female': ('adult female',)}
    >>> populations(table, pool="groups")["all"].banded
    array([[180.],
           [ 90.]])
    """
    if pool not in POOLING:
        raise ValueError(f"pool ({pool!r}) must be one of {', '.join(POOLING)}")
    if banded_as not in (None, ADULT, YOUNG):
        raise ValueError(f"banded_as ({banded_as!r}) must be {ADULT} or {YOUNG}")
    require_columns(recoveries, "year", "banded", of="recoveries")
    # pandas.read_csv gives the seasons' labels as text.
    recoveries = recoveries.rename(columns=lambda name: int(name) if str(name).isdigit() else name)
    labelled = recoveries["group"].astype(str) if "group" in recoveries else ALL
    recoveries = recoveries.assign(group=labelled)
    members: dict[str, dict[str, list[str]]] = {}
    unaged = set()
    for group in recoveries["group"].unique():
        age, rest = split_group(group)
        name = rest if pool == "none" else ALL
        if age == ALL and banded_as is None:
            unaged.add(name)
        age = (banded_as or ALL) if age == ALL else age
        members.setdefault(name, {}).setdefault(ALL if pool == "all" else age, []).append(group)
    pooled = {}
    for name, by_age in members.items():
        if len(by_age) > 1 and ALL in by_age:
            raise ValueError(
                f"group {by_age[ALL][0]!r} has no age class, but would be fitted with groups that "
                "have one; add 'adult' or 'young' to its name, or set banded_as"
            )
        if pool == "none" and (twins := max(by_age.values(), key=len))[1:]:
            raise ValueError(f"groups {twins[0]!r} and {twins[1]!r} name the same birds; use one")
        young = [age for age in (YOUNG, CHICK) if age in by_age]
        ages = [ADULT, *young] if young else list(by_age)
        labels = tuple(
            by_age[age][0] if pool == "none" and age in by_age else join_group(age, name)
            for age in ages
        )
        if len(ages) > 1:  # Each of several classes must say which it is.
            labels = tuple(
                label if split_group(label)[0] == age else join_group(age, name)
                for label, age in zip(labels, ages, strict=True)
            )
        parts = [recoveries[recoveries["group"].isin(by_age.get(age, []))] for age in ages]
        pooled[name] = replace(
            _add_up(parts, labels), ages_known=name not in unaged, alone=len(members) == 1
        )
    return pooled


def obstacle(cohorts: Cohorts) -> str | None:
    """Why no model can be fitted to these counts, if none can."""
    if not np.nansum(cohorts.recovered):
        return "no bird was recovered"
    if cohorts.birds <= 2 * len(cohorts.groups) + 1:
        return f"too few birds were banded ({cohorts.birds})"
    if lacks_numbers_banded(cohorts):
        return (
            f"{np.nansum(cohorts.recovered):,.0f} of the {cohorts.birds:,} birds were recovered, "
            "so the table seems to leave out the birds that were never heard of again"
        )
    return None


def lacks_numbers_banded(cohorts: Cohorts) -> bool:
    return bool(np.nansum(cohorts.recovered) >= ALL_RECOVERED * cohorts.birds)


def season_columns(recoveries: pd.DataFrame) -> list[int]:
    return [int(column) for column in recoveries.columns if not isinstance(column, str)]


def _add_up(age_classes: list[pd.DataFrame], labels: tuple[str, ...]) -> Cohorts:
    """Lay each age class on one grid of years, adding up cohorts that share a year."""
    age_classes = [rows[rows["banded"] > 0] for rows in age_classes]
    everyone = pd.concat(age_classes)
    seasons = season_columns(everyone)
    counts = everyone[seasons].to_numpy(dtype=float)
    seen = np.compress(~np.isnan(counts).all(axis=0), seasons).tolist()
    if not seen:
        raise ValueError(f"no banded bird of group {labels[-1]!r} was followed for even one season")
    first, last = int(everyone["year"].min()), max(*seen, int(everyone["year"].max()))
    if last - first >= MAX_SEASONS:
        raise ValueError(
            f"the table runs from {first} to {last}; the limit is {MAX_SEASONS} seasons"
        )
    years = range(first, last + 1)
    banded = np.zeros((len(labels), len(years)))
    recovered = np.zeros((len(labels), len(years), len(years)))
    for age, rows in enumerate(age_classes):
        at = rows["year"].to_numpy(dtype=int) - first
        np.add.at(banded[age], at, rows["banded"].to_numpy(dtype=float))
        # NaN spreads: a pooled cohort is observed only in the seasons in which all of it was.
        np.add.at(recovered[age], at, rows.reindex(columns=years).to_numpy(dtype=float))
    left_out = round(np.nansum(counts) - np.nansum(recovered))
    return Cohorts(first, banded, recovered, labels, left_out=left_out)


def first_seasons(
    populations: Iterable[Cohorts], reporting: pd.DataFrame, harvest: pd.DataFrame | None = None
) -> pd.DataFrame:
    """A row for each cohort whose year has a reporting rate.

    A harvest without a `group` column is used only if just one group was banded.

    Args:
        populations: The counts.
        reporting: Columns `year`, `reporting_rate` and perhaps `reporting_se`.
        harvest: Columns `year`, `harvest` and perhaps `harvest_se` and `group`.

    Returns:
        Columns `group`, `year`, `banded`, `recovered` (in the first season), `reporting_rate`,
        `reporting_se`, `harvest` (NaN if not given) and `harvest_se`. Errors not given are 0.

    >>> cohorts = Cohorts.from_rows(2001, [500, 400], [[50, 30], [36]])
    >>> reporting = pd.DataFrame({"year": [2002], "reporting_rate": 0.8})
    >>> first_seasons([cohorts], reporting)[["year", "banded", "recovered"]]
       year  banded  recovered
    0  2002     400         36
    """
    rows = []
    for counts in populations:
        for age, at in np.argwhere(counts.observed.diagonal(axis1=1, axis2=2)):
            banded, recovered = int(counts.banded[age, at]), int(counts.recovered[age, at, at])
            rows.append((counts.groups[age], counts.years[at], banded, recovered))
    cohorts = pd.DataFrame(rows, columns=["group", "year", "banded", "recovered"])
    table = cohorts.merge(reporting, on="year")
    if harvest is not None and "group" in harvest:
        table["name"] = [tidy_group(group) for group in table["group"]]
        table = table.merge(harvest.rename(columns={"group": "name"}), "left", on=["name", "year"])
    elif harvest is not None and cohorts["group"].nunique() == 1:
        table = table.merge(harvest, "left", on="year")
    columns = [*cohorts, "reporting_rate", "reporting_se", "harvest", "harvest_se"]
    return table.reindex(columns=columns).fillna({"reporting_se": 0.0, "harvest_se": 0.0})


def longest_run(cohorts: Cohorts, years: Iterable[int]) -> Cohorts | None:
    """The birds banded and recovered within the longest unbroken run of `years`, if any were.

    >>> cohorts = Cohorts.from_rows(2001, [500, 400, 300], [[50, 30, 9], [36, 20], [31]])
    >>> longest_run(cohorts, [2002, 2003, 2004]).never_recovered
    array([[344., 269.]])
    """
    covered = np.flatnonzero(np.isin(cohorts.years, list(years)))
    run = max(np.split(covered, np.flatnonzero(np.diff(covered) > 1) + 1), key=len)
    if not cohorts.observed[:, run][:, :, run].any():
        return None
    recovered = cohorts.recovered[:, run][:, :, run]
    return Cohorts(int(cohorts.years[run[0]]), cohorts.banded[:, run], recovered, cohorts.groups)
