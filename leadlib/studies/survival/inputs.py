"""The tables, raw files and parameters that the `survival` notebook takes."""

from pathlib import Path
from typing import Any

import pandas as pd

from leadlib.errors import InputError, did_you_mean
from leadlib.reading import mark, rmark
from leadlib.reading.records.filters import FILTERS, parse_filters
from leadlib.reading.records.layouts import BANDINGS, ENCOUNTERS, Export, find_exports
from leadlib.reading.records.loading import load_records
from leadlib.reading.records.tally import tally
from leadlib.reading.tables import NUMBER, RATE, RECOVERIES, TEXT, YEAR, Column, Table, read_sheets
from leadlib.reading.tables.checks import check_key, refuse
from leadlib.reading.tables.sheets import TABLE_SUFFIXES
from leadlib.studies.declaration import SEED, Extra, Parameter, Study
from leadlib.survival.cohorts import POOLING, populations, tidy_group

_READABLE = {".inp", *TABLE_SUFFIXES}
_YEAR = Column(
    "year", YEAR, "Year in which the hunting season opened", aliases=("b year", "season")
)

MARK_SETTINGS = (
    Parameter("mark_groups", None, "Names of the groups in an .inp file, as in adult,young", str),
    Parameter("mark_first_year", None, "Calendar year in which a MARK file starts", int, 1, 2200),
)


def _check_harvest(frame: pd.DataFrame) -> pd.DataFrame:
    if "group" in frame:
        frame["group"] = frame["group"].map(tidy_group)
        check_key(frame, ["group", "year"])
    return frame


def _check_reporting(frame: pd.DataFrame) -> pd.DataFrame:
    refuse(
        frame["reporting_rate"] == 0,
        "reporting_rate",
        "no band can be reported at this rate",
        "Correct it",
    )
    return frame


def read_raw_files(paths: list[Path], settings: dict[str, Any]) -> Extra:
    """Make the table of recoveries from Banding Lab exports, or from a MARK or RMark file."""
    filters = parse_filters(settings)
    names = [name.strip() for name in (settings["mark_groups"] or "").split(",") if name.strip()]
    exports: list[Export] = []
    marked: dict[Path, mark.MarkData] = {}
    others: list[Path] = []
    for path in paths:
        if path.suffix.lower() not in _READABLE and len(paths) > 1:
            continue
        if not mark.is_inp(path) and (found := find_exports(path)):
            exports += found
        elif histories := rmark.read_histories(path):
            if names:
                raise InputError(
                    f'Parameter "mark_groups" applies only to .inp files, and {path.name} is an '
                    "RMark table. Leave it out, and name the groups in a column of the table."
                )
            marked[path] = histories
        elif mark.is_inp(path):
            marked[path] = mark.read_inp(path, names)
        else:
            others.append(path)
    if len(rivals := [*marked, *(export.path for export in exports[:1])]) > 1:
        raise InputError(
            f'Both {rivals[0].name} and {rivals[1].name} can give the table "recoveries". '
            "Keep only the one that you mean."
        )
    if exports:
        # A table that is empty or damaged may be part of the records, so it cannot be passed over.
        half = {export.holds for export in exports} in ({BANDINGS}, {ENCOUNTERS})
        for path in others:
            if half or path.suffix.lower() != ".txt":
                read_sheets(path)
        counted = tally(load_records(exports, filters), filters)
        return Extra(
            {
                "recoveries": counted.recoveries,
                "ledger": counted.ledger,
                "cautions": counted.cautions,
            },
            {
                path: " and ".join(each.holds for each in exports if each.path == path)
                for path in (export.path for export in exports)
            },
            counted.notes,
        )
    for path, data in marked.items():
        first_year = settings["mark_first_year"] or data.first_year
        if first_year is None:
            first_year = 1
            data.notes.append(
                f'{path.name}: Years are numbered from 1. To name them, set "mark_first_year".'
            )
        table = data.to_frame(first_year)
        if table.empty:
            raise InputError(f"{path.name} holds no banded bird. Check its numbers.")
        table.attrs["from_mark"] = True
        return Extra({"recoveries": table}, {path: "recoveries"}, data.notes)
    return Extra()


def check_together(tables: dict[str, pd.DataFrame], settings: dict[str, Any]) -> None:
    if "recoveries" not in tables:
        raise InputError(
            "There is no table of recoveries. Add recoveries.csv, the Banding Lab's exports or a "
            "MARK file to the folder."
        )
    recoveries = tables["recoveries"]
    for parameters, in_use, files in (
        (FILTERS, "ledger" in tables, "the Banding Lab's exports"),
        (MARK_SETTINGS, "from_mark" in recoveries.attrs, "MARK files"),
    ):
        for parameter in parameters:
            if not in_use and settings[parameter.name] != parameter.default:
                raise InputError(
                    f'Parameter "{parameter.name}" applies only to {files}, and these data are of '
                    "another kind. Leave it out."
                )
    if (groups := recoveries["group"].nunique()) > mark.MAX_GROUPS:
        raise InputError(
            f"The recoveries have {groups} groups, beyond the limit of {mark.MAX_GROUPS}. "
            "Merge some, or split the analysis."
        )
    try:
        fitted = populations(recoveries, settings["pool"])
    except ValueError as error:
        raise InputError(f"In the recoveries, {error}.") from None
    names = [tidy_group(group) for cohorts in fitted.values() for group in cohorts.groups]
    for row, group in tables.get("harvest", pd.DataFrame()).get("group", {}).items():
        if group not in names:
            raise InputError(
                f'The harvest table, row {row}, column "group", value "{group}": the recoveries '
                f"have no such group. {did_you_mean(group, names)}"
            )


STUDY = Study(
    name="survival",
    title="Survival from band recoveries",
    source="Brownie et al. 1985",
    question="What are survival and recovery rates, with their errors?",
    order=15,
    tables=(
        RECOVERIES,
        Table(
            "harvest",
            "One season's harvest, for a Lincoln estimate of the population",
            (
                Column("group", TEXT, "The group of the recoveries that it is from", optional=True),
                _YEAR,
                Column("harvest", NUMBER, "Birds shot and retrieved"),
                Column(
                    "harvest_se",
                    NUMBER,
                    "Standard error of the harvest",
                    optional=True,
                    aliases=("se_harvest", "se"),
                ),
            ),
            key=("group", "year"),
            check=_check_harvest,
        ),
        Table(
            "reporting",
            "One season's band reporting rate, for harvest rates",
            (
                _YEAR,
                Column(
                    "reporting_rate",
                    RATE,
                    "Share of the bands on retrieved birds that hunters report",
                    aliases=("rho",),
                ),
                Column(
                    "reporting_se",
                    RATE,
                    "Standard error of the reporting rate",
                    optional=True,
                    aliases=("se_rho", "se"),
                ),
            ),
            key=("year",),
            check=_check_reporting,
        ),
    ),
    parameters=(
        Parameter(
            "pool",
            "none",
            "Groups to add up: none, groups (within each age class) or all (the ages too)",
            choices=POOLING,
        ),
        Parameter(
            "c_hat",
            1.0,
            "Overdispersion: multiplies the variances, and above 1 ranks the models by QAICc",
            minimum=1,
            maximum=100,
        ),
        SEED,
        *FILTERS,
        *MARK_SETTINGS,
    ),
    check=check_together,
    reader=read_raw_files,
)
