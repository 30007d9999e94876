"""Apply the rules to the records, count what is left, and account for every row."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from leadlib.errors import InputError
from leadlib.reading.records import codes, rules
from leadlib.reading.records.filters import Filters
from leadlib.reading.records.loading import Records
from leadlib.reading.records.reading import NO_BAND
from leadlib.reading.records.rules import Mask
from leadlib.survival.cohorts import ALL, MAX_SEASONS, join_group

READ, KEPT = "Read", "Kept"
NOT_A_RECORD = "Not a record (an empty row, a total or a note)"
NO_BANDING = "No banding record in these files"
# A file with true numbers banded is mostly of birds that were never heard of again.
ONLY_MET_AGAIN = 0.95
LONG_BANDING_MONTHS = 5
LONG_SILENCE = 10


@dataclass(frozen=True)
class Tally:
    """What became of the records.

    Attributes:
        recoveries: The table of recoveries, by calendar year.
        ledger: For each `rule`, the `banding_rows`, `birds` and `encounter_rows` that it removed,
            between a first row of those read and a last row of those kept.
        cautions: Each `caution` about the files, and whether it `stops_models`.
        notes: What was interpreted.
    """

    recoveries: pd.DataFrame
    ledger: pd.DataFrame
    cautions: pd.DataFrame
    notes: list[str]


class _Sieve:
    """Removes rows rule by rule, and charges each to the first rule that it fails."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.kept = np.ones(len(rows), dtype=bool)
        records = rows["is_record"].to_numpy()
        self.birds = np.where(records, rows["birds"], 0) if "birds" in rows else records
        self.removed = {READ: self._count(self.kept)}
        self.apply(NOT_A_RECORD, records)

    def apply(self, rule: str, passes: Mask) -> None:
        self.removed[rule] = self._count(self.kept & ~passes)
        self.kept &= passes

    def first_of_each_bird(self, birds: NDArray[np.int64], when: NDArray[np.int32]) -> Mask:
        rows = np.flatnonzero(self.kept)
        rows = rows[pd.Series(birds[rows]).duplicated(keep=False).to_numpy()]
        rows = rows[np.argsort(when[rows], kind="stable")]
        first = np.ones(len(birds), dtype=bool)
        first[rows] = ~pd.Series(birds[rows]).duplicated().to_numpy()
        return first

    def account(self) -> dict[str, tuple[int, int]]:
        return self.removed | {KEPT: self._count(self.kept)}

    def _count(self, rows: Mask) -> tuple[int, int]:
        return int(np.count_nonzero(rows)), int(self.birds.sum(where=rows, dtype=np.int64))


def tally(records: Records, filters: Filters) -> Tally:
    """Count each bird once as banded, and at most once as recovered dead."""
    bandings, encounters = records.bandings, records.encounters
    banded, met = _Sieve(bandings), _Sieve(encounters)
    met_birds = encounters["bird"].to_numpy()
    met.apply("No band number", met_birds != NO_BAND)
    banding_rules = list(rules.banding_rules(bandings, filters, records))
    if records.by_band:
        link = _link(bandings, banded, met_birds)
        met.apply(NO_BANDING, link >= 0)
        facts = bandings.iloc[link]
        rules_for_met = [(rule, passes[link]) for rule, passes in banding_rules]
    else:
        facts = encounters
        rules_for_met = list(rules.banding_rules(encounters, filters, records))
    for sieve, its_rules in ((banded, banding_rules), (met, rules_for_met)):
        for rule, passes in its_rules:
            sieve.apply(rule, passes)
    _require_birds(banded)

    year, met_year = rules.cohort_year(bandings, filters), rules.cohort_year(facts, filters)
    season = rules.season(encounters, filters)
    recovery_rules = list(rules.recovery_rules(encounters, filters, records))
    last, notes = filters.settings["last_season"], []
    if last is None:
        # Any bird's recovery shows that a season was observed, whichever birds were chosen.
        seasons = season[np.all([passes for _, passes in recovery_rules], axis=0)]
        last = int(seasons.max() if seasons.size else year[banded.kept].max())
        notes.append(
            f"The records were taken to cover every season up to the one that opened in {last}. "
            'If its reports were still coming in, set "last_season" earlier.'
        )
    for sieve, cohort in ((banded, year), (met, met_year)):
        sieve.apply(f"Banded after the last season ({last})", cohort <= last)
    _require_birds(banded)
    met_again = pd.unique(met_birds[met.kept]).size

    for rule, passes in recovery_rules:
        met.apply(rule, passes)
    in_order = _month_number(encounters, "recovery") >= _month_number(facts, "banding")
    met.apply(
        "Recovered before banding, or before its first season", in_order & (season >= met_year)
    )
    met.apply(f"Recovered after the last season ({last})", season <= last)
    met.apply("A further recovery of the same bird", met.first_of_each_bird(met_birds, season))

    names, group = _groups(bandings, filters)
    cohorts = pd.DataFrame({"group": group, "year": year, "banded": banded.birds})[banded.kept]
    numbers = cohorts.groupby(["group", "year"])["banded"].sum()
    numbers = numbers[numbers > 0]
    row = numbers.index.get_indexer(
        pd.MultiIndex.from_arrays([_groups(facts, filters)[1], met_year])
    )
    if not records.by_band:
        met.apply(NO_BANDING, row >= 0)
    table = _table(numbers, names, row[met.kept], season[met.kept], last)
    encounter_seasons = np.unique(season[season <= codes.LATEST_YEAR])
    doubts = _doubts_about_last_season(encounter_seasons[encounter_seasons > 0], last)
    cautions = _cautions(table, filters, met_again, met.removed[NO_BANDING][0], doubts)
    return Tally(table, _ledger(banded, met), cautions, notes)


def _link(bandings: pd.DataFrame, banded: _Sieve, met_birds: NDArray[np.int64]) -> NDArray[np.intp]:
    """Keep one banding of each bird, and find each encounter's: its row, or -1."""
    birds = bandings["bird"].to_numpy()
    banded.apply("No band number", birds != NO_BAND)
    banded.apply("A replacement or second band", ~bandings["later_band"].to_numpy())
    first = banded.first_of_each_bird(birds, _month_number(bandings, "banding"))
    banded.apply("A further banding record of the same bird", first)
    _require_birds(banded)
    rows = np.flatnonzero(banded.kept)
    found = pd.Index(birds[rows]).get_indexer(pd.Index(met_birds))
    return np.where(found >= 0, rows[found], -1)


def _month_number(rows: pd.DataFrame, event: str) -> NDArray[np.int32]:
    """Orders dates. An inexact month comes last in its year, and an unknown year last of all."""
    year = rows[f"{event}_year"].to_numpy(np.int32)
    return np.where(year > 0, year, 9999) * 100 + rows[f"{event}_month"].to_numpy(np.int32)


def _groups(rows: pd.DataFrame, filters: Filters) -> tuple[list[str], NDArray[np.int8]]:
    """The names of the groups, and each row's place among them."""
    group = np.isin(rows["age"], codes.AGES["young"]).astype(np.int8)
    sexes = [ALL]
    if filters.settings["by_sex"]:
        sexes = ["female", "male"]
        group[np.isin(rows["sex"], codes.SEXES["male"])] += 2
    return [join_group(age, sex) for sex in sexes for age in codes.AGES], group


def _require_birds(banded: _Sieve) -> None:
    if not banded.account()[KEPT][1]:
        causes = [
            f"{rule}: {birds:,}"
            for rule, (_, birds) in banded.removed.items()
            if birds or rule == READ
        ]
        raise InputError(f"No banded bird is left. {'. '.join(causes)}. Widen the filters.")


def _table(
    numbers: pd.Series,
    names: list[str],
    row: NDArray[np.intp],
    season: NDArray[np.int32],
    last: int,
) -> pd.DataFrame:
    table = numbers.astype(np.int64).reset_index().astype({"year": np.int64})
    table["group"] = [names[group] for group in table["group"]]
    first = int(table["year"].min())
    if last - first >= MAX_SEASONS:
        raise InputError(
            f"The records run from {first} to {last}, beyond the limit of {MAX_SEASONS} seasons. "
            'Check the years, or set "first_year" and "last_season".'
        )
    seasons = np.arange(first, last + 1)
    counts = np.where(seasons >= table[["year"]].to_numpy(), 0.0, np.nan)
    np.add.at(counts, (row, season - first), 1)
    for at in np.flatnonzero(np.nansum(counts, axis=1) > table["banded"]):
        group, year, banded = table.iloc[at]
        raise InputError(
            f"The files hold {np.nansum(counts[at]):,.0f} recoveries of {group} birds banded in "
            f"{year}, but only {banded:,} such bandings. Export the bandings and the encounters "
            "for the same species, places and years."
        )
    return table.join(pd.DataFrame(counts, columns=seasons.tolist()))


def _ledger(banded: _Sieve, met: _Sieve) -> pd.DataFrame:
    of_bandings, of_encounters = banded.account(), met.account()
    # Both lists are in order of application, and the encounters' goes on after the bandings' ends.
    order = list(of_encounters)
    for previous, rule in zip(of_bandings, list(of_bandings)[1:], strict=False):
        if rule not in order:
            order.insert(order.index(previous) + 1, rule)
    rows = [
        (rule, *of_bandings.get(rule, (0, 0)), of_encounters.get(rule, (0, 0))[0]) for rule in order
    ]
    return pd.DataFrame(rows, columns=["rule", "banding_rows", "birds", "encounter_rows"])


def _doubts_about_last_season(seasons: NDArray[np.int32], last: int) -> list[str]:
    """Seasons that the files do not cover would pass for seasons in which no bird was shot."""
    if seasons.size and last > seasons[-1]:
        return [
            f'"last_season" is {last}, but the latest encounter in the files is from the season of '
            f"{seasons[-1]}. The seasons after it count as having no recoveries, which lowers the "
            'estimates. Unless that is so, set "last_season" earlier.'
        ]
    earlier = seasons[seasons < last]
    if earlier.size and last - earlier[-1] > LONG_SILENCE:
        return [
            f"The files hold no encounter between the seasons of {earlier[-1]} and {last}. If a "
            'year was mistyped, correct it or set "last_season" earlier.'
        ]
    return []


def _cautions(
    table: pd.DataFrame, filters: Filters, met_again: int, orphans: int, doubts: list[str]
) -> pd.DataFrame:
    found = []
    banded, recovered = table["banded"], table.iloc[:, 3:].sum(axis="columns")
    if met_again >= ONLY_MET_AGAIN * banded.sum():
        found.append((
            f"{met_again:,} of the {banded.sum():,} banded birds were met again, so these files "
            "seem to hold only such birds and cannot give the true numbers banded. Ask the Lab "
            "for all bandings.",
            True,
        ))  # fmt: skip
    if table["year"].min() < codes.COMPLETE_FROM:
        doubts.append(
            f"Before {codes.COMPLETE_FROM}, the Lab's records of banding cover only birds that "
            "were met again, so they cannot give the true numbers banded. Unless you have added "
            f'the others, set "first_year" to {codes.COMPLETE_FROM} or later.'
        )
    if orphans:
        doubts.append(
            f"Encounters left out because these files lack their banding: {orphans:,}. Check that "
            "the bandings and the encounters were exported for the same birds."
        )
    first_season = np.array([table.at[at, year] for at, year in table["year"].items()])
    # With 10 recoveries expected in the first season alone, none at all is not chance.
    silent = table["year"][(recovered == 0) & (banded * first_season.sum() / banded.sum() > 10)]
    if silent.size:
        doubts.append(
            f"Many birds were banded in {', '.join(map(str, silent.unique()))}, yet none was "
            "recovered. Check that the encounters cover those years."
        )
    if len(filters.allowed.get("banding_months", codes.MONTHS)) >= LONG_BANDING_MONTHS:
        doubts.append(
            "The models take each year's birds to be banded at one moment, but "
            f'"banding_months" is {filters.settings["banding_months"]}. Birds banded early have '
            "longer in which to die, so choose a shorter period if you can."
        )
    found += [(doubt, False) for doubt in doubts]
    return pd.DataFrame(found, columns=["caution", "stops_models"])
