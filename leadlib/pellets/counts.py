"""Counting carriers, and testing whether groups of birds differ."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special  # Importing scipy.stats would take longer than a whole analysis.


@dataclass(frozen=True)
class YearComparison:
    """Pearson's test that the share of carriers is the same in every year.

    The P value is rough when `smallest_expected`, the smallest expected count, is below 5.
    """

    chi_square: float
    degrees_of_freedom: int
    p_value: float
    smallest_expected: float


@dataclass(frozen=True)
class AgeComparison:
    """Tests that older birds have a larger share of carriers than first-years.

    `p_exact` is Fisher's one-sided P, which holds however small `smallest_expected` is.
    """

    chi_square: float
    p_one_sided: float
    p_two_sided: float
    p_exact: float
    smallest_expected: float


@dataclass(frozen=True)
class LoadComparison:
    """A normal test that the second group's carriers hold more pellets than the first's."""

    z: float
    p_one_sided: float


def count_carriers(birds: pd.DataFrame) -> pd.DataFrame:
    """Turn one row per bird (`age`, `pellets`, optionally `year`) into `carriers` and `examined`.

    >>> count_carriers(pd.DataFrame({"age": ["older"] * 3, "pellets": [0, 4, 1]}))
         age  carriers  examined
    0  older         2         3
    """
    groups = [column for column in ("year", "age") if column in birds]
    carries = birds["pellets"].gt(0).groupby([birds[column] for column in groups])
    return carries.agg(carriers="sum", examined="size").reset_index()


def summarise_loads(birds: pd.DataFrame, by: str = "age") -> pd.DataFrame:
    """Number of carriers in each group, with the mean, variance and most of their pellets.

    >>> summarise_loads(pd.DataFrame({"age": ["older"] * 3, "pellets": [0, 4, 1]})).reset_index()
         age  carriers  mean  variance  most
    0  older         2   2.5       4.5     4
    """
    loads = birds[birds["pellets"] > 0].groupby(by)["pellets"]
    return loads.agg(carriers="size", mean="mean", variance="var", most="max")


def compare_years(carriers: ArrayLike, examined: ArrayLike) -> YearComparison:
    """Test whether one age class's share of carriers differs between years.

    χ² = Σ (observed - expected)² / expected, over the carriers and non-carriers of each year,
    with no continuity correction. If no bird or every bird is a carrier, χ² is 0 and P is 1.

    >>> test = compare_years([1, 8, 6], [5, 30, 30])
    >>> round(test.chi_square, 2), test.degrees_of_freedom, round(test.p_value, 2)
    (0.4, 2, 0.82)
    """
    table = carriers_and_others(carriers, examined)
    freedom = len(table) - 1
    if not table.sum(axis=0).all():
        return YearComparison(0.0, freedom, 1.0, 0.0)
    expected = np.outer(table.sum(axis=1), table.sum(axis=0) / table.sum())
    chi_square = float(((table - expected) ** 2 / expected).sum())
    p_value = float(special.chdtrc(freedom, chi_square))
    return YearComparison(chi_square, freedom, p_value, float(expected.min()))


def compare_ages(carriers: ArrayLike, examined: ArrayLike) -> AgeComparison:
    """Test π = 0 against π > 0. Each argument holds two counts: first-years, then older birds.

    The one-sided P is the normal tail beyond √χ², signed by the difference between the shares
    (Noer & Madsen 1996).

    >>> test = compare_ages([17, 103], [69, 286])
    >>> round(test.chi_square, 3), round(test.p_one_sided, 3)
    (3.215, 0.036)
    """
    table = carriers_and_others(carriers, examined)
    if len(table) != 2:
        raise ValueError(f"counts of 2 age classes are needed, not {len(table)}")
    test = compare_years(carriers, examined)
    first_year, older = table[:, 0] / table.sum(axis=1)
    z = math.copysign(math.sqrt(test.chi_square), older - first_year)
    return AgeComparison(
        chi_square=test.chi_square,
        p_one_sided=float(special.ndtr(-z)),
        p_two_sided=test.p_value,
        p_exact=exact_excess(table[None]),
        smallest_expected=test.smallest_expected,
    )


def compare_loads(loads: pd.DataFrame) -> LoadComparison | None:
    """Test whether the second of two rows (`carriers`, `mean`, `variance`) has the larger mean.

    z = (m₂ - m₁) / √(v₁/n₁ + v₂/n₂). None unless there are two groups, each with at least two
    carriers, and the loads vary within at least one.

    >>> loads = pd.DataFrame({"carriers": [17, 103], "mean": [1.6, 2.45], "variance": [0.54, 3.74]})
    >>> round(compare_loads(loads).z, 2)
    3.26
    """
    if len(loads) != 2 or loads["carriers"].min() < 2 or not loads["variance"].any():
        return None
    first, second = loads["mean"]
    z = (second - first) / math.sqrt((loads["variance"] / loads["carriers"]).sum())
    return LoadComparison(float(z), float(special.ndtr(-z)))


def exact_excess(tables: NDArray) -> float:
    """The chance of at least so many older carriers, if each year's were dealt out at random.

    Each year's table has first-years above older birds, and carriers to the left of the others.
    """
    chances, least = np.ones(1), 0
    for (young_hit, young_clean), (old_hit, old_clean) in tables.astype(np.int64).tolist():
        young, old, hit = young_hit + young_clean, old_hit + old_clean, young_hit + old_hit
        # Counts further than this from the mean have chances too small for a float.
        mean, reach = hit * old // (young + old), 200 + 20 * math.isqrt(young + old)
        k = np.arange(max(0, hit - young, mean - reach), min(hit, old, mean + reach) + 1)
        ways = -special.gammaln(np.array([k, old - k, hit - k, young - hit + k]) + 1).sum(axis=0)
        chances, least = np.convolve(chances, special.softmax(ways)), least + k[0]
    return min(float(chances[max(int(tables[:, 1, 0].sum() - least), 0) :].sum()), 1.0)


def carriers_and_others(carriers: ArrayLike, examined: ArrayLike) -> NDArray[np.int64]:
    hit, total = np.asarray(carriers), np.asarray(examined)
    if hit.ndim != 1 or hit.shape != total.shape or len(hit) < 2:
        raise ValueError(f"carriers ({hit}) and examined ({total}) must list the same 2+ groups")
    if not np.all((hit >= 0) & (hit <= total) & (total > 0) & (hit % 1 == 0) & (total % 1 == 0)):
        raise ValueError(
            f"carriers ({hit}) must be whole numbers from 0 to examined ({total}), "
            "and no group may be empty"
        )
    return np.column_stack([hit, total - hit]).astype(np.int64)
