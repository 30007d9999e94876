"""The tables, raw files and parameters that the `survival` notebook takes."""

from typing import Any

import pandas as pd

from leadlib.ages import tidy_group
from leadlib.errors import InputError, did_you_mean
from leadlib.reading import mark
from leadlib.reading.tables import NUMBER, RATE, RECOVERIES, TEXT, YEAR, Column, Table
from leadlib.reading.tables.checks import check_key, refuse
from leadlib.studies.declaration import SEED, Parameter, Study
from leadlib.studies.survival.named_models import COVARIATES_TABLE, MODELS_TABLE, check_terms
from leadlib.studies.survival.raw_files import read_raw_files
from leadlib.studies.survival.raw_settings import FILTERS, MARK_SETTINGS
from leadlib.survival.cohorts import POOLING, populations

_YEAR = Column(
    "year", YEAR, "Year in which the hunting season opened", aliases=("b year", "season")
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
    check_terms(tables, settings, fitted)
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
                ),
            ),
            key=("year",),
            check=_check_reporting,
        ),
        MODELS_TABLE,
        COVARIATES_TABLE,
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
        Parameter("age_breaks", "1", "Years since hatching at which age is cut, as in 1,2"),
        Parameter(
            "crippling_loss",
            0.4,
            "Birds killed and not retrieved, for each bird retrieved",
            minimum=0,
            maximum=10,
        ),
        Parameter("chapman", False, "Apply Chapman's correction to the Lincoln estimates"),
        SEED,
        *FILTERS,
        *MARK_SETTINGS,
    ),
    check=check_together,
    reader=read_raw_files,
)
