"""The tables and parameters of the `dosing` notebook."""

from typing import Any

import pandas as pd

from leadlib.dosing.counts import control_groups
from leadlib.errors import InputError, RowError
from leadlib.reading.tables import COUNT, NUMBER, RATE, TEXT, Column, Table
from leadlib.reading.tables.checks import add_caution, require_one_spelling
from leadlib.studies.declaration import SEED, Study, resamples_parameter
from leadlib.studies.dosing.assumptions import PARAMETERS
from leadlib.studies.dosing.survey import GIZZARDS

MAX_EXPERIMENTS = 200
MAX_DRAWS = 20_000_000


def check_experiments(frame: pd.DataFrame) -> pd.DataFrame:
    if len(frame) > MAX_EXPERIMENTS:
        raise InputError(
            f"there are {len(frame):,} experiments, beyond the limit of {MAX_EXPERIMENTS}. "
            "Each row should count a whole group of birds."
        )
    for row, experiment in frame.iterrows():
        for arm in ("control", "treated"):
            banded, recovered = experiment[f"{arm}_banded"], experiment[f"{arm}_recovered"]
            if not banded:
                raise RowError(row, f"{arm}_banded", "no birds were banded", "Remove the row")
            if recovered > banded:
                problem = f"more birds were recovered than the {banded} banded"
                raise RowError(row, f"{arm}_recovered", problem, "Correct one of the two counts")
        if not experiment["control_recovered"]:
            raise RowError(
                row,
                "control_recovered",
                "a control with no recoveries leaves nothing to compare the treated birds with",
                "Pool the experiment with a similar one, or remove the row",
            )
    if not frame["shot"].any():
        raise RowError(frame.index[0], "shot", "every dose is 0", "Give the pellets per bird")
    _check_shared_controls(frame)
    return frame


def _check_shared_controls(frame: pd.DataFrame) -> None:
    counts = ["control_banded", "control_recovered"]
    if "control_group" in frame:
        require_one_spelling(frame, "control_group")
    for _, rows in frame.groupby(control_groups(frame)):
        for column in counts:
            if (other := rows[column] != rows[column].iloc[0]).any():
                raise RowError(
                    other.idxmax(),
                    column,
                    f"row {rows.index[0]} has the same control_group but {rows[column].iloc[0]}",
                    "Give a shared control the same counts in each row, or relabel the group",
                )
    labelled = frame.get("control_group", pd.Series("", frame.index)).fillna("") != ""
    unsure = (~labelled).groupby([frame[column] for column in counts]).transform("any")
    if (alike := frame.duplicated(counts, keep=False) & unsure).any():
        add_caution(
            frame,
            f"Control counts repeat in rows {', '.join(map(str, frame.index[alike]))}, and were "
            "read as separate birds. If they are the same birds, give each of those rows the same "
            "label in a column control_group.",
        )


def check_parameters(tables: dict[str, pd.DataFrame], parameters: dict[str, Any]) -> None:
    experiments = len(tables.get("experiments", ()))
    if parameters["resamples"] * experiments > MAX_DRAWS:
        raise InputError(
            f'Parameter "resamples" is {parameters["resamples"]:,}, but the limit for '
            f"{experiments} experiments is {MAX_DRAWS // experiments:,}. Lower it."
        )
    if parameters["retention_days"] > parameters["season_days"]:
        raise InputError(
            f'Parameter "retention_days" is {parameters["retention_days"]:g}, which is longer than '
            f'"season_days" ({parameters["season_days"]:g}). The pellets found in a gizzard were '
            "all swallowed within the season, so shorten the first or lengthen the second."
        )


STUDY = Study(
    name="dosing",
    title="Lead-dosed mallards",
    source="Green & Pain 2020",
    question="How much mortality does each swallowed lead pellet add?",
    order=20,
    tables=(
        Table(
            "experiments",
            "One row for each treated group, beside its control",
            (
                Column("experiment", TEXT, "A code of your choice"),
                Column("shot", NUMBER, "Pellets given to each treated bird", aliases=("dose",)),
                Column("control_banded", COUNT, "Undosed birds banded"),
                Column(
                    "control_recovered",
                    COUNT,
                    "Of those, recovered after the first year",
                    percent_of="control_banded",
                ),
                Column("treated_banded", COUNT, "Dosed birds banded"),
                Column(
                    "treated_recovered",
                    COUNT,
                    "Of those, recovered in the same later years",
                    percent_of="treated_banded",
                ),
                Column(
                    "control_group",
                    TEXT,
                    "The same label on rows that share one control",
                    optional=True,
                    blank=True,
                ),
            ),
            key=("experiment",),
            check=check_experiments,
        ),
        GIZZARDS,
        Table(
            "bellrose_survival",
            "Mean first-year survival by Bellrose's method, for each dose",
            (Column("shot", COUNT, "Pellets given"), Column("survival", RATE, "Mean survival")),
            example=False,
        ),
    ),
    parameters=(resamples_parameter(10_000), SEED, *PARAMETERS),
    check=check_parameters,
)
