"""Does shooting add to other deaths or replace them? Geis 1972, Examples 12, 17 and 26."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from leadlib.banding._arguments import require_not_negative, require_rate, require_reporting
from leadlib.banding.limits import TAIL
from leadlib.errors import InputError
from leadlib.estimate import Estimate
from leadlib.results import Result


@dataclass(frozen=True, repr=False)
class MortalityLine(Result):
    """Mortality = intercept + slope × recovery rate, fitted to this many populations."""

    intercept: Estimate
    slope: Estimate
    correlation: float
    populations: int
    slope_se: float = 0.0

    formats = ".3f"

    def summary(self) -> dict[str, object]:
        return {
            "Populations": str(self.populations),
            "Mortality with no hunting (intercept)": self.intercept,
            "Mortality per unit of recovery rate (slope)": self.slope,
            "Correlation": self.correlation,
        }


def mortality_line(recovery_rate: ArrayLike, mortality: ArrayLike) -> MortalityLine:
    """Fit mortality to the recovery rate by least squares, with intervals from Student's t.

    The intercept is Geis's mortality without hunting. Pairs with a NaN are left out. If a pair's
    two rates come from the same bands, their shared error alone tilts the line.

    Args:
        recovery_rate: Each population's first-season recovery rate.
        mortality: Each population's annual mortality.

    >>> line = mortality_line([0.02, 0.04, 0.06], [0.34, 0.38, 0.42])
    >>> round(line.intercept.value, 3), round(line.slope.value, 3)
    (0.3, 2.0)
    """
    rates, deaths = np.asarray(recovery_rate, float), np.asarray(mortality, float)
    if rates.shape != deaths.shape:
        raise InputError(f"there are {rates.size} recovery rates but {deaths.size} mortalities")
    known = ~np.isnan(rates + deaths)
    rates, deaths = rates[known], deaths[known]
    if len(rates) < 3 or np.ptp(rates) == 0:
        raise InputError(
            f"a line needs 3 or more pairs whose recovery rates are not all the same, "
            f"but the rates are {rates.tolist()}"
        )
    if np.ptp(deaths) == 0:
        level = float(deaths[0])
        return MortalityLine(Estimate(level, level, level), Estimate(0, 0, 0), np.nan, len(rates))
    line, covariance = np.polyfit(rates, deaths, 1, cov=True)
    errors = np.sqrt(covariance.diagonal())
    margins = np.array([0, -1, 1]) * scipy.special.stdtrit(len(rates) - 2, 1 - TAIL)
    slope, intercept = (Estimate(*x) for x in (line[:, None] + np.outer(errors, margins)).tolist())
    correlation = float(np.corrcoef(rates, deaths)[0, 1])
    return MortalityLine(intercept, slope, correlation, len(rates), float(errors[0]))


def partition_mortality(
    recovery_rate: ArrayLike,
    intercept: float,
    slope: float,
    reporting_rate: float,
    crippling_loss: float,
) -> pd.DataFrame:
    """Divide the mortality on a line into hunting and other deaths (Geis 1972, Example 26).

    For each recovery rate: `total` mortality; the kill rate, `hunting`; the rest, `other`; and the
    parts of the kill that were `added` to the intercept and that `replaced` other deaths.

    Args:
        recovery_rate: The recovery rates at which to divide it.
        intercept: The line's mortality with no hunting.
        slope: Its rise for each unit of recovery rate.
        reporting_rate: The share of the bands on retrieved birds that are reported, ρ.
        crippling_loss: The birds killed and not retrieved, for each bird retrieved.

    >>> parts = partition_mortality([0.1], 0.4, 2.0, reporting_rate=0.5, crippling_loss=0.5)
    >>> parts.round(3).loc[0.1].to_dict()
    {'total': 0.6, 'hunting': 0.3, 'other': 0.3, 'added': 0.2, 'replaced': 0.1}
    """
    require_reporting(reporting_rate)
    require_not_negative(crippling_loss=crippling_loss)
    rates = np.atleast_1d(np.asarray(recovery_rate, float))
    hunting = rates / reporting_rate * (1 + crippling_loss)
    added = slope * rates
    return pd.DataFrame(
        {
            "total": intercept + added,
            "hunting": hunting,
            "other": intercept + added - hunting,
            "added": added,
            "replaced": hunting - added,
        },
        index=pd.Index(rates, name="recovery_rate"),
    )


def ricker_mortality(hunting: float, natural: float) -> float:
    """Total mortality when two causes act independently, a = m + n - mn (Ricker 1958).

    Each argument is the mortality that its cause would bring alone.

    Args:
        hunting: The mortality from hunting alone, m.
        natural: The mortality from other causes alone, n.

    >>> round(ricker_mortality(hunting=0.5, natural=0.4), 2)
    0.7
    """
    require_rate(hunting=hunting, natural=natural)
    return hunting + natural - hunting * natural
