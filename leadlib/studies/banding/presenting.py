"""How every part of the banding analysis names, shows and records its rows of estimates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import isinf, isnan, nan

import numpy as np
import pandas as pd

from leadlib import banding
from leadlib.banding.choice import HANDFUL
from leadlib.estimate import Estimate
from leadlib.studies.banding.row_rules import ALL_BIRDS
from leadlib.studies.findings import Section
from leadlib.studies.loading import Inputs

UNNAMED = ("", "all", ALL_BIRDS)
HEADINGS = {"per_1000": "Recoveries per 1,000", "adult_rate": "Next year's adults' rate"}


@dataclass(frozen=True)
class Answer:
    """What one table says in the opening box: a line for each population, and what all rest on."""

    lines: list[str]
    proviso: str = ""


def naming(*labels: object) -> str:
    """Labels in brackets, to set a sentence's subject apart from others like it."""
    named = [str(label) for label in labels if label not in UNNAMED]
    return f" ({', '.join(named)})" if named else ""


def too_few(subject: str, recoveries: float) -> str:
    """Why the box has no estimate of this, or nothing if the count is enough or unknown."""
    if not recoveries < HANDFUL - 0.5:
        return ""
    return f"There are too few recoveries ({recoveries:.0f}) to estimate {subject}."


def values(estimates: Iterable[Estimate]) -> np.ndarray:
    return np.array([estimate.value for estimate in estimates])


def rate_of(recovery_rate: float, banded: float) -> Estimate:
    """A recovery rate, with limits if the number banded is known."""
    if isnan(banded):
        return Estimate(recovery_rate)
    return banding.recovery_rate(recovery_rate * banded, banded)


def finite(estimate: Estimate) -> Estimate:
    """An estimate with no upper limit is no estimate."""
    return Estimate(nan) if isinf(estimate.upper) else estimate


def show(
    section: Section, frame: pd.DataFrame, caption: str, columns: str, fold: bool = False
) -> None:
    """Show columns, given as in "age rate:.2f", leaving out any with nothing to say."""
    table, formats = {}, {}
    for name, _, spec in (column.partition(":") for column in columns.split()):
        cells = frame[name].array
        if not all(pd.isna(cell) or cell in UNNAMED for cell in cells):
            heading = HEADINGS.get(name, name.replace("_", " ").capitalize())
            table[heading] = cells
            # The "z" keeps a minus sign off a number that rounds to zero.
            formats[heading] = f"z{spec}" if spec.endswith(("f", "%")) else spec
    section.table(pd.DataFrame(table), caption, formats=formats, fold=fold)


def record(
    section: Section, name: str, labels: Iterable[object], value: Estimate | float, meaning: str
) -> None:
    """Keep a result, if there is one, under its name and labels."""
    named = [str(label) for label in labels if label not in ("", ALL_BIRDS)]
    if not isnan(value.value if isinstance(value, Estimate) else value):
        suffix = f" ({', '.join(named)})" if named else ""
        section.record(".".join([name, *named]), value, meaning + suffix)


def record_rows(
    section: Section, name: str, frame: pd.DataFrame, by: Sequence[str], column: str, meaning: str
) -> None:
    for value, *labels in zip(*(frame[each] for each in (column, *by)), strict=True):
        record(section, name, labels, value, meaning)


def with_reporting_rates(frame: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    """Give every row a reporting rate and its error. A row's own come before the parameters."""
    given = frame.reindex(columns=["reporting_rate", "reporting_se"])
    own = given["reporting_rate"].notna()
    return frame.assign(
        own_reporting=own,
        reporting_rate=given["reporting_rate"].fillna(inputs.parameters["reporting_rate"]),
        reporting_se=given["reporting_se"].fillna(0).where(own, inputs.parameters["reporting_se"]),
    )


def reporting_proviso(rows: pd.DataFrame, inputs: Inputs) -> str:
    """What rows from `with_reporting_rates` assume, and what their limits leave out."""
    if rows.empty:
        return ""
    low, high = (f"{100 * rate:.3g}%" for rate in rows["reporting_rate"].agg(["min", "max"]))
    text = f"This assumes that hunters report {low if low == high else f'{low} to {high}'} of bands"
    if "reporting_rate" in inputs.borrowed and not rows["own_reporting"].all():
        text += " (the default is Geis's, for wood ducks: set reporting_rate)"
    if rows["banded"].isna().all():
        return f"{text}. Without the numbers banded there are no limits."
    if (rows["reporting_se"] == 0).any():
        return f"{text}. No standard error is given for that, so the limits are too narrow."
    return f"{text}."


def exactness(rows: pd.DataFrame) -> str:
    """The same caution, for a description in results.csv."""
    exact = (rows["reporting_se"] == 0) & rows["banded"].notna()
    return "; the limits allow for no error in the reporting rate" if exact.any() else ""
