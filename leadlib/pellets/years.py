"""Shares of carriers over the years: a test of trend, and ages compared within each year."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from leadlib.pellets.counts import AgeComparison, carriers_and_others, exact_excess
from leadlib.pellets.courses import by_age

# Beyond this many carriers either way, the exact test and the normal curve cannot be told apart.
MOST_FOR_EXACT_TEST = 20_000


@dataclass(frozen=True)
class Trend:
    """The yearly change in the share of carriers, along a straight line, and its test."""

    slope: float
    z: float
    p_value: float


def trend_in_carriers(years: ArrayLike, carriers: ArrayLike, examined: ArrayLike) -> Trend:
    """Cochran and Armitage's two-sided test of a trend in one age class's share.

    With t the years less their mean over all birds, z = Σ t x / √(θ(1 - θ) Σ n t²). If the years
    scatter about the line more than chance allows, that scatter sets the error (Student's t).

    >>> trend = trend_in_carriers([2000, 2001, 2002], [30, 20, 10], [100, 100, 100])
    >>> round(trend.slope, 2), round(trend.z, 2)
    (-0.1, -3.54)
    """
    table = carriers_and_others(carriers, examined)
    x, n, t = table[:, 0], table.sum(axis=1), np.asarray(years, dtype=float)
    if t.shape != x.shape or not np.ptp(t) > 0:
        raise ValueError(f"years ({t}) must give a year for each count, and not all the same")
    t, share = t - np.average(t, weights=n), x.sum() / n.sum()
    if share in (0, 1):
        return Trend(0.0, 0.0, 1.0)
    slope, variance = float(t @ x / (n @ t**2)), share * (1 - share)
    z = slope * math.sqrt(n @ t**2 / variance)
    scatter, freedom = n @ (x / n - share - slope * t) ** 2 / variance, len(t) - 2
    if freedom and special.chdtrc(freedom, scatter) < 0.05:
        z /= math.sqrt(scatter / freedom)
        return Trend(slope, z, float(2 * special.stdtr(freedom, -abs(z))))
    return Trend(slope, z, float(2 * special.ndtr(-abs(z))))


def compare_ages_within_years(xrays: pd.DataFrame) -> AgeComparison | None:
    """As `compare_ages`, but each bird meets only those of its own year (Mantel and Haenszel).

    `xrays` has `year`, `age`, `carriers` and `examined`. None if no year has both ages.

    >>> xrays = pd.DataFrame({"year": [1992, 1992, 2012, 2012], "age": ["first-year", "older"] * 2,
    ...                       "carriers": [6, 100, 30, 10], "examined": [24, 400, 300, 100]})
    >>> compare_ages_within_years(xrays).p_one_sided
    0.5
    """
    x_young, n_young, x_old, n_old = _paired(xrays)
    if not len(n_old):
        return None
    x, n = x_young + x_old, n_young + n_old
    variance = (n_young * n_old * x * (n - x) / (n**2 * (n - 1))).sum()
    z = (x_old - n_old * x / n).sum() / math.sqrt(variance) if variance else 0.0
    p_exact = p_one_sided = float(special.ndtr(-z))
    if x.sum() <= MOST_FOR_EXACT_TEST:
        tables = np.array([[x_young, n_young - x_young], [x_old, n_old - x_old]])
        p_exact = exact_excess(tables.transpose(2, 0, 1))
    expected = [(birds * kind / n).sum() for birds in (n_young, n_old) for kind in (x, n - x)]
    p_two_sided = float(2 * special.ndtr(-abs(z)))
    return AgeComparison(float(z**2), p_one_sided, p_two_sided, p_exact, float(min(expected)))


def shares_within_years(xrays: pd.DataFrame) -> list[tuple[float, int]] | None:
    """The shares of first-years and of older birds, averaged over years with the same weights.

    A year weighs nj na / (nj + na). Each share comes with the size of a single sample that would
    be as precise. None if no year has both ages.

    >>> xrays = pd.DataFrame({"year": [1, 1, 2, 2], "age": ["first-year", "older"] * 2,
    ...                       "carriers": [5, 20, 10, 3], "examined": [10, 40, 40, 10]})
    >>> shares_within_years(xrays)
    [(0.375, 32), (0.4, 32)]
    """
    x_young, n_young, x_old, n_old = _paired(xrays)
    if not len(n_old):
        return None
    weights = n_young * n_old / (n_young + n_old)
    return [
        (float(np.average(x / n, weights=weights)), round(weights.sum() ** 2 / sum(weights**2 / n)))
        for x, n in ((x_young, n_young), (x_old, n_old))
    ]


def _paired(xrays: pd.DataFrame) -> np.ndarray:
    return pd.concat(by_age(xrays), axis=1, join="inner").to_numpy(dtype=float).T
