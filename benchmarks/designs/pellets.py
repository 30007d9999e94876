"""X-ray surveys of flocks that are followed bird by bird, with none of the model's formulas."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from designs import Design, Sample

SURVIVAL, SURVIVAL_SE = 0.84, 0.011
FIRST_YEAR, LAST_YEAR = 1955, 2016
EVERY_YEAR = range(1997, 2017)
WITH_GAPS = (1990, 1991, 1992, 1998, *range(2000, 2006), 2009, 2011, 2016)
# The rate in each year, or a function of the year.
Rate = float | Callable[[int], float]


def step(before: float, after: float, year: int) -> Rate:
    return lambda now: before if now < year else after


def line(years: Sequence[int], rates: Sequence[float]) -> Rate:
    return lambda now: float(np.interp(now, years, rates))


def rate_in(rate: Rate, year: int) -> float:
    return rate(year) if callable(rate) else rate


def catch(
    rng: np.random.Generator,
    year: int,
    birds: tuple[int, int],
    rates: tuple[dict[int, float], dict[int, float]],
    growth: float,
) -> list[np.ndarray]:
    """The pellets in each first-year and each older bird caught, from its own life history.

    The flock's age classes come from its recruits, which grow yearly, and from their survival.
    """
    hatched = np.arange(FIRST_YEAR, year)
    alive = growth ** (hatched - FIRST_YEAR) * SURVIVAL ** (year - hatched)
    first_season = rng.choice(hatched, birds[1], p=alive / alive.sum())[:, None]
    seasons = np.arange(FIRST_YEAR, year + 1)
    young, old = (np.array([by_year[season] for season in seasons]) for by_year in rates)
    risk = young * (seasons == first_season) + old * (seasons > first_season)
    return [rng.random(birds[0]) < young[-1], (rng.random(risk.shape) < risk).any(axis=1)]


def study(
    rng: np.random.Generator,
    *,
    first_years: Rate = 0.2,
    older: Rate = 0.04,
    years: Sequence[int] = (LAST_YEAR,),
    birds: tuple[int, int] | Sequence[tuple[int, int]] = (100, 300),
    growth: float = 1.0,
    change_year: int | None = None,
    truth_in: int = LAST_YEAR,
    seasons_vary: float = 0.0,
    family: int = 1,
    bag: bool = False,
) -> Sample:
    """`seasons_vary` is the spread of the log of the first-years' rate. A `family` is all alike."""
    seasons = range(FIRST_YEAR, LAST_YEAR + 1)
    rates = (
        {year: rate_in(first_years, year) * rng.lognormal(0, seasons_vary) for year in seasons},
        {year: rate_in(older, year) for year in seasons},
    )
    rows = []
    for year, (young, old) in zip(years, np.broadcast_to(birds, (len(years), 2)), strict=True):
        caught = catch(rng, year, (young // family, old // family), rates, growth)
        for age, hit in zip(("first-year", "older"), caught, strict=True):
            rows.append((year, age, family * hit.sum(), family * hit.size))
    xrays = pd.DataFrame(rows, columns=["year", "age", "carriers", "examined"])
    truth = rates[1][truth_in]
    if bag:
        xrays[["population", "bag"]] = np.tile([[8000, 3000], [40_000, 5000]], (len(years), 1))
        truth = (8000 * rates[0][truth_in] + 40_000 * truth) / 8000
    parameters = {
        "survival": rng.normal(SURVIVAL, SURVIVAL_SE),
        "survival_se": SURVIVAL_SE,
        "growth_rate": growth,
        "change_year": change_year,
        "resamples": 2000,
    }
    return Sample({"xrays": xrays}, truth, parameters)


steady = partial(study, years=EVERY_YEAR)
plan = partial(
    study, first_years=step(0.25, 0.08, 1998), older=step(0.06, 0.015, 1998), years=WITH_GAPS
)
dated = partial(plan, change_year=1998)
FIT = "test.fit.p"

DESIGNS = [
    Design("One catch of 15 first-years and 40 older birds", partial(study, birds=(15, 40))),
    Design(
        "One catch with few carriers",
        partial(study, first_years=0.03, older=0.005, birds=(30, 80)),
    ),
    Design("One catch of 1,500 birds", partial(study, birds=(500, 1000)), ample=True),
    Design(
        "The paper's four catches",
        partial(
            study, years=(2012, 2014, 2015, 2016), birds=[(4, 7), (5, 63), (30, 134), (30, 82)]
        ),
    ),
    Design("20 steady years of 40 birds", partial(steady, birds=(10, 30)), fit_test=FIT),
    Design("20 steady years of 400 birds", steady, ample=True, fit_test=FIT),
    Design("A fall in a stated year, with gaps", dated, ample=True, fit_test=FIT),
    Design(
        "The same: the rate before",
        partial(dated, truth_in=1997),
        ample=True,
        result="infliction.rate.before",
    ),
    Design(
        "The same: birds hit per bird bagged",
        partial(dated, bag=True),
        ample=True,
        result=f"hit.per_bagged.{LAST_YEAR}",
    ),
    Design("A fall in a stated year, 60 birds a year", partial(dated, birds=(15, 45))),
    Design("A fall in an unstated year, with gaps", plan, ample=True, fit_test=FIT),
    Design("A fall in an unstated year, 100 birds a year", partial(plan, birds=(25, 75))),
    Design(
        "A rise among older birds alone, in a growing flock",
        partial(steady, older=step(0.02, 0.06, 2010), growth=1.05),
        ample=True,
        fit_test=FIT,
    ),
    Design(
        "A fall among first-years alone",
        partial(steady, first_years=step(0.25, 0.1, 2006)),
        ample=True,
        fit_test=FIT,
    ),
    Design(
        "Two catches 20 years apart, with unlike ages",
        partial(plan, years=(1996, 2016), birds=[(24, 400), (300, 100)]),
    ),
    Design(
        "A gradual fall in both ages",
        partial(
            steady,
            first_years=line((1997, 2016), (0.25, 0.08)),
            older=line((1997, 2016), (0.07, 0.01)),
        ),
        broken=True,
    ),
    Design(
        "A fall and then a rebound",
        partial(steady, older=line((2001, 2002, 2010, 2011), (0.07, 0.01, 0.01, 0.06))),
        broken=True,
        fit_test=FIT,
    ),
    Design(
        "A fall six years after the stated year",
        partial(steady, older=step(0.07, 0.015, 2008), change_year=2002),
        broken=True,
        fit_test=FIT,
    ),
    Design("Good and bad seasons for first-years", partial(steady, seasons_vary=0.3), broken=True),
    Design(
        "Birds caught in threes that are alike",
        partial(steady, family=3),
        broken=True,
        fit_test=FIT,
    ),
]
