"""The tables of models by formula and of their covariates."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from leadlib.errors import InputError, RowError
from leadlib.reading.tables import SIGNED, TEXT, YEAR, Column, Table
from leadlib.reading.tables.checks import refuse
from leadlib.survival import MODELS, Cohorts, Model
from leadlib.survival.fitting import check_model
from leadlib.survival.formula import VARIABLES, parse, spelling

MAX_MODELS = 100
_RATES = ("survival", "recovery", "reporting")
# A model's name opens its result ids.
_TAKEN = {*MODELS, "averaged", "fit", "harvest_rate", "headline", "hunting", "process_sd"}
_TAKEN |= {"overall", "population", "shrunken"}


def age_breaks(settings: Mapping[str, Any]) -> tuple[int, ...]:
    """
    >>> age_breaks({"age_breaks": "1, 2"})
    (1, 2)
    """
    text = settings["age_breaks"]
    try:
        breaks = tuple(int(age) for age in re.split(r"[,;\s]+", text))
        Model(age_breaks=breaks)
    except (ValueError, InputError):
        raise InputError(
            f'Parameter "age_breaks" is "{text}", but must be rising whole numbers of years since '
            "hatching, as in 1,2."
        ) from None
    return breaks


def named_models(tables: Mapping[str, pd.DataFrame], settings: Mapping[str, Any]) -> list[Model]:
    breaks = age_breaks(settings)
    return [
        Model(row.survival, row.recovery or None, row.reporting or None, breaks, row.model)
        for row in tables.get("models", pd.DataFrame()).itertuples()
    ]


def check_terms(
    tables: Mapping[str, pd.DataFrame],
    settings: Mapping[str, Any],
    populations: Mapping[str, Cohorts],
) -> None:
    """Refuse an unknown term or a missing year before anything is fitted."""
    columns = {spelling(column) for column in tables.get("covariates", ())}
    for at, model in enumerate(named_models(tables, settings)):
        row = tables["models"].index[at]
        if taken := sorted(model.terms & set(VARIABLES) & columns):
            raise InputError(
                f'The models table, row {row}: "{taken[0]}" is both a term of every formula and a '
                "column of the covariates. Rename the column, and use its new name if you mean it."
            )
        try:
            check_model(populations, model, tables.get("covariates"))
        except InputError as error:
            hint = "" if "covariates" in tables else " A covariate belongs in covariates.csv."
            raise InputError(f"The models table, row {row}: {error}{hint}") from None


def _check_models(frame: pd.DataFrame) -> pd.DataFrame:
    if len(frame) > MAX_MODELS:
        raise InputError(f"there are more than the limit of {MAX_MODELS} models. Keep fewer.")
    frame = frame.reindex(columns=["model", *_RATES], fill_value="")
    refuse(frame["model"].isin(_TAKEN), "model", "this name is already in use", "Choose another")
    given = frame[["recovery", "reporting"]] != ""
    remedy = "Give one for recovery (Brownie's f) or for reporting (Seber's r)"
    refuse(given.all(axis=1), "reporting", "a model cannot have both formulas", remedy)
    refuse(~given.any(axis=1), "model", "this model lacks its second formula", remedy)
    for rate in _RATES:
        for row, formula in frame[rate][frame[rate] != ""].items():
            try:
                parse(formula)
            except InputError as error:
                problem, _, how = str(error).removesuffix(".").rpartition(". ")
                raise RowError(row, rate, problem.replace("The", "the", 1), how) from None
    return frame


MODELS_TABLE = Table(
    "models",
    "One model by formula, to rank with the four built in",
    (
        Column("model", TEXT, "Its name", aliases=("name",)),
        Column("survival", TEXT, "Formula for survival, such as young + trend", aliases=("s",)),
        Column("recovery", TEXT, "Formula for Brownie's f", True, True, aliases=("f",)),
        Column("reporting", TEXT, "Or else the formula for Seber's r", True, True, aliases=("r",)),
    ),
    key=("model",),
    check=_check_models,
)
COVARIATES_TABLE = Table(
    "covariates",
    "One year, then a column of numbers for each covariate that a formula may name",
    (Column("year", YEAR, "The year that starts at banding time", aliases=("season",)),),
    key=("year",),
    others=SIGNED,
    by_name=True,
)
