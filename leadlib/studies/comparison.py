"""Set computed values beside printed ones. Only this module reads published.csv."""

import itertools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from math import isfinite, nan, sqrt
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

__all__ = [
    "Explained",
    "Rounded",
    "Simulated",
    "from_rounded",
    "simulated_mean",
    "simulated_quantile",
]

VERDICTS = ("reproduced", "differs", "calibrated", "not_computable")
COLUMNS = ["id", "source", "printed", "computed", "tolerance", "verdict", "note", "cause", "kind"]
KINDS = ("error", "unstated", "unknown", "transcription", "rounding")
MONTE_CARLO_ERRORS = 4
PINNED_DIGITS = 4
# A value exactly half-way between two printed ones must not fail on its last binary digit.
FLOAT_SLACK = 1 + 1e-9


@dataclass(frozen=True)
class Simulated:
    """A value from a simulation, with its estimated Monte Carlo standard error."""

    value: float
    error: float


@dataclass(frozen=True)
class Rounded:
    """A value, with how far the rounding of its intermediate values can move it."""

    value: float
    slack: float


@dataclass(frozen=True)
class Explained:
    """Our value for a number that differs, and the value that the stated cause gives.

    The second must agree with print, or the comparison fails.
    """

    ours: float | Simulated | Rounded
    by_cause: float | Simulated | Rounded


Value = float | Simulated | Rounded | Explained


class Outcome(NamedTuple):
    """`explained` is what the stated cause gives. `problem` is empty if the verdict holds."""

    computed: float
    tolerance: float
    explained: float
    problem: str


def plain(value: Any) -> Any:
    """Our own value, without what the comparison needs to know of it."""
    if isinstance(value, Explained):
        return plain(value.ours)
    return value.value if isinstance(value, Simulated | Rounded) else value


def number_of(value: Value) -> float:
    return float(plain(value))


@dataclass(frozen=True)
class Printed:
    """Digits as printed: their value, one unit of the last digit, and any < or >."""

    value: float
    unit: float
    bound: str
    percent: bool

    @classmethod
    def read(cls, text: str) -> "Printed":
        bare = re.sub(r"[,\s]", "", text).replace("−", "-")
        percent = bare.endswith("%")
        digits = Decimal(bare.strip("<>%")).scaleb(-2 if percent else 0)
        unit = 10.0 ** int(digits.as_tuple().exponent)
        return cls(float(digits), unit, bare[0] if bare[0] in "<>" else "", percent)

    def like(self, value: float) -> str:
        """`value` in the printed style, with two more digits."""
        decimals = max(round(-np.log10(self.unit)) + (0 if self.percent else 2), 0)
        if abs(value) >= 1000 and self.unit >= 1:
            decimals = 1 if abs(value) < 100_000 else 0
        if self.unit >= 1 and float(value).is_integer():
            decimals = 0
        noise = 0 if self.bound else self.unit / 1000
        if not self.percent and noise < abs(value) < self.unit / 10:
            return f"{value:.2g}"
        return f"{value:z,.{decimals}{'%' if self.percent else 'f'}}"


def from_rounded(formula: Callable[..., float], *inputs: str | tuple[float, float]) -> Rounded:
    """`formula` at its inputs, and the most that their rounding can move it.

    Args:
        formula: A function of the inputs, in their order.
        *inputs: Each as its printed digits, or as a value and half its rounding unit.

    >>> round(from_rounded(lambda a, b: a + b, "0.7", "0.15").slack, 3)
    0.055
    """
    pairs = []
    for given in inputs:
        if isinstance(given, str):
            printed = Printed.read(given)
            given = (printed.value, printed.unit / 2)
        pairs.append(given)
    value = float(formula(*(centre for centre, _ in pairs)))
    corners = itertools.product(*((centre - half, centre + half) for centre, half in pairs))
    return Rounded(value, max(abs(float(formula(*corner)) - value) for corner in corners))


def simulated_mean(draws: ArrayLike) -> Simulated:
    """The mean of simulated draws, or the share that are true, with its Monte Carlo error."""
    sample = np.asarray(draws, dtype=float)
    return Simulated(float(sample.mean()), float(sample.std(ddof=1) / sqrt(sample.size)))


def simulated_quantile(draws: ArrayLike, probability: float) -> Simulated:
    """A quantile of simulated draws. Its error comes from the spread of the nearby ranks."""
    sample = np.asarray(draws, dtype=float)
    sample = sample[~np.isnan(sample)]
    step = sqrt(probability * (1 - probability) / sample.size)
    levels = np.clip(probability + step * np.array([-2, 0, 2]), 0, 1)
    below, value, above = map(float, np.quantile(sample, levels, method="inverted_cdf"))
    return Simulated(value, (above - below) / 4)


def read_published(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def compare(table: pd.DataFrame, values: Mapping[str, Value]) -> pd.DataFrame:
    """Set each row of a published.csv beside the computed value of the same id."""
    rows = [outcome(row, values.get(row.id)) for row in table.itertuples()]
    judged = pd.DataFrame(rows, table.index, Outcome._fields)
    judged.loc[table["id"].duplicated(), "problem"] = "its id is used twice"
    return pd.concat([table, judged], axis=1)


def outcome(row: Any, value: Value | None) -> Outcome:
    """Judge our value by one row of a published.csv."""
    by_cause = None
    if isinstance(value, Explained):
        by_cause, value = value.by_cause, value.ours
    computed = nan if value is None else number_of(value)
    problem = _malformed(row, value) or _misclassified(row)
    tolerance = explained = nan
    if not problem and value is not None:
        tolerance, problem = _judge(row, value, computed)
    if not problem and by_cause is not None:
        explained = number_of(by_cause)
        if not _agreement(row, by_cause, explained)[1]:
            problem = f"its cause gives {explained:.6g}, and not the printed {row.printed}"
    return Outcome(computed, tolerance, explained, problem)


def _misclassified(row: Any) -> str:
    if row.verdict == "differs":
        complete = row.cause and row.kind in KINDS
        return "" if complete else f"it needs a cause, and a kind from {', '.join(KINDS)}"
    if row.cause or row.kind not in ("", "echo" if row.verdict == "reproduced" else ""):
        return 'only "differs" has a cause and a kind, and only "reproduced" can be an echo'
    return ""


def _malformed(row: Any, value: object) -> str:
    """What stops a row from being judged by the rules."""
    if row.verdict not in VERDICTS:
        return f'"{row.verdict}" is not a verdict'
    if not row.note and (row.verdict != "reproduced" or row.rule not in ("exact", "simulation")):
        return "it needs a note"
    if row.verdict == "not_computable":
        return "" if value is None else "it is listed as not computable, yet was computed"
    if value is None:
        return "no cell handed it in"
    if row.rule not in ("exact", "truncated", "about", "rounded", "simulation"):
        return f'"{row.rule}" is not a rule'
    needed = {"rounded": Rounded, "simulation": Simulated}.get(row.rule)
    if needed and not isinstance(value, needed):
        return f'the rule "{row.rule}" needs a {needed.__name__} value'
    if bool(row.unit) != (row.rule == "about") and row.rule not in ("rounded", "truncated"):
        return 'a unit goes with the rule "about", and may go with "rounded" or "truncated"'
    if row.verdict == "differs" and row.changes_conclusion not in ("yes", "no"):
        return "changes_conclusion must be yes or no"
    if row.verdict != "reproduced":
        digits = re.sub(r"[eE].*|\D", "", row.pinned)
        if len(digits.lstrip("0") or digits) < PINNED_DIGITS:
            return f"our value must be pinned to at least {PINNED_DIGITS} digits"
    return ""


def _judge(row: Any, value: object, computed: float) -> tuple[float, str]:
    # A tolerance is widened only under the rule that the row declares.
    allowed = {"simulation": Simulated, "rounded": Rounded}.get(row.rule, ())
    value = value if isinstance(value, allowed) else computed
    tolerance, agrees = _agreement(row, value, computed)
    if not isfinite(computed + tolerance):
        return tolerance, f"computed {computed}, with tolerance {tolerance}"
    figures = f"printed {row.printed}, computed {computed:.6g}, tolerance {tolerance:.2g}"
    if row.verdict == "reproduced":
        return tolerance, "" if agrees else figures
    if row.verdict == "differs" and agrees:
        return tolerance, f"listed as differing, yet it agrees: {figures}"
    pinned = Printed.read(row.pinned)
    if abs(computed - pinned.value) > (pinned.unit / 2 + _noise(value)) * FLOAT_SLACK:
        return tolerance, f"our value has moved from {row.pinned} to {computed:.8g}"
    return tolerance, ""


def _agreement(row: Any, value: object, computed: float) -> tuple[float, bool]:
    """The tolerance, and whether the value lies within it."""
    printed = Printed.read(row.printed)
    leeway = _noise(value) + (value.slack if isinstance(value, Rounded) else 0)
    unit = Printed.read(row.unit).value if row.unit else printed.unit
    if printed.bound:
        excess = computed - printed.value if printed.bound == "<" else printed.value - computed
        return leeway, excess < leeway
    if row.rule == "truncated":
        dropped = (computed - printed.value) * (-1 if computed < 0 else 1)
        return unit, -1e-9 * unit <= dropped < unit / FLOAT_SLACK
    tolerance = unit / 2 + leeway
    return tolerance, abs(computed - printed.value) <= tolerance * FLOAT_SLACK


def _noise(value: object) -> float:
    return MONTE_CARLO_ERRORS * value.error if isinstance(value, Simulated) else 0.0
