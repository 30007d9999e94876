"""Simulated banding studies for `survival`. The truth is the adults' mean annual survival."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from designs import Design, Sample

FIRST_YEAR = 1991
# A bird's chances of surviving a year and of being recovered in it, from the year of the study and
# the years since its banding.
Rates = Callable[[int, int], tuple[float, float]]


def cohorts(
    rng: np.random.Generator, years: int, banded: int, rates: Rates, group: str, flock: int = 1
) -> pd.DataFrame:
    """Follow each cohort from year to year. The birds of a `flock` share one fate."""
    recovered = np.full((years, years), np.nan)
    for start in range(years):
        alive = banded // flock
        for year in range(start, years):
            survival, recovery = rates(year, year - start)
            shot = rng.binomial(alive, recovery)
            alive = rng.binomial(alive - shot, survival / (1 - recovery))
            recovered[start, year] = shot * flock
    calendar = FIRST_YEAR + np.arange(years)
    labels = pd.DataFrame({"group": group, "year": calendar, "banded": banded})
    return labels.join(pd.DataFrame(recovered, columns=calendar).astype("Int64"))


def constant(
    years: int,
    banded: int,
    survival: float,
    recovery: float,
    rng: np.random.Generator,
    flock: int = 1,
) -> Sample:
    table = cohorts(rng, years, banded, lambda *_: (survival, recovery), "adult", flock)
    return Sample({"recoveries": table}, survival)


def two_ages(rng: np.random.Generator) -> Sample:
    f = rng.uniform(0.05, 0.09, 10)
    adults = cohorts(rng, 10, 900, lambda year, _: (0.63, f[year]), "adult")
    young = cohorts(
        rng, 10, 1000, lambda year, age: (0.63, f[year]) if age else (0.5, 1.5 * f[year]), "young"
    )
    return Sample({"recoveries": pd.concat([adults, young])}, 0.63)


def varying(rng: np.random.Generator) -> Sample:
    s, f = expit(rng.normal(logit(0.6), 0.3, 12)), rng.uniform(0.05, 0.09, 12)
    table = cohorts(rng, 12, 2000, lambda year, _: (s[year], f[year]), "adult")
    return Sample({"recoveries": table}, s[:-1].mean())


def trends(rng: np.random.Generator) -> Sample:
    s, f = np.linspace(0.72, 0.58, 15), np.linspace(0.07, 0.035, 15)
    table = cohorts(rng, 15, 600, lambda year, _: (s[year], f[year]), "adult")
    return Sample({"recoveries": table}, s[:-1].mean())


def first_season(factor: float, rng: np.random.Generator) -> Sample:
    table = cohorts(rng, 12, 1500, lambda _, age: (0.62, 0.05 if age else 0.05 * factor), "adult")
    return Sample({"recoveries": table}, 0.62)


def by_age(*survival: float) -> Rates:
    """Survival at each age up to the last, with 12% of all deaths reported."""
    return lambda _, age: (s := survival[min(age, len(survival) - 1)], 0.12 * (1 - s))


def three_ages(rng: np.random.Generator) -> Sample:
    young = cohorts(rng, 15, 600, by_age(0.45, 0.62, 0.84), "young")
    adults = cohorts(rng, 15, 80, by_age(0.84), "adult")
    return Sample({"recoveries": pd.concat([adults, young])}, 0.84)


def young_only(rng: np.random.Generator) -> Sample:
    return Sample({"recoveries": cohorts(rng, 15, 800, by_age(0.45, 0.75), "young")}, 0.75)


def covariate(result: str, rng: np.random.Generator) -> Sample:
    ponds = rng.normal(5, 1.2, 15).round(2)
    s = expit(-0.8 + 0.25 * ponds)
    tables = {
        "recoveries": cohorts(rng, 15, 1000, lambda year, _: (s[year], 0.06), "adult"),
        "covariates": pd.DataFrame({"year": FIRST_YEAR + np.arange(15), "ponds": ponds}),
        "models": pd.DataFrame({"model": ["wet"], "survival": "ponds", "recovery": "1"}),
    }
    return Sample(tables, s[:-1].mean() if result == "headline" else 0.25)


def process(rng: np.random.Generator) -> Sample:
    s = expit(rng.normal(logit(0.6), 0.3, 20))
    table = cohorts(rng, 20, 2500, lambda year, _: (s[year], 0.07), "adult")
    years = np.random.default_rng(0).normal(logit(0.6), 0.3, 200_000)
    return Sample({"recoveries": table}, expit(years).std())


def hunting(effect: float, rng: np.random.Generator) -> Sample:
    kill = rng.uniform(0.05, 0.28, 15)
    s, f = 0.68 * (1 - effect * kill), kill / 1.25 * 0.5
    tables = {
        "recoveries": cohorts(rng, 15, 2500, lambda year, _: (s[year], f[year]), "adult"),
        "reporting": pd.DataFrame({"year": FIRST_YEAR + np.arange(15), "reporting_rate": 0.5}),
    }
    return Sample(tables, effect, {"crippling_loss": 0.25})


Tested = partial(Design, fit_test="fit.p_value")
DESIGNS = [
    Tested("6 years × 100, S 0.6, f 0.05", partial(constant, 6, 100, 0.6, 0.05)),
    Tested("14 years × 50, S 0.8, f 0.04", partial(constant, 14, 50, 0.8, 0.04)),
    Tested("20 years × 200, S 0.8, f 0.01", partial(constant, 20, 200, 0.8, 0.01)),
    Tested("4 years × 1,000, S 0.6, f 0.07", partial(constant, 4, 1000, 0.6, 0.07), ample=True),
    Tested("Two ages, recovery by year", two_ages, ample=True),
    Tested("Survival and recovery by year", varying, ample=True),
    Tested("Trends in both rates", trends, ample=True),
    Tested("Young only", young_only),
    Tested("Shot in threes", partial(constant, 10, 1200, 0.7, 0.06, flock=3), broken=True),
    Tested(
        "Shot in pairs, 6 years × 500", partial(constant, 6, 500, 0.65, 0.06, flock=2), broken=True
    ),
    Tested("First season × 1.2", partial(first_season, 1.2), broken=True),
    Tested("A third age class", three_ages, broken=True),
    Tested("Survival follows a covariate", partial(covariate, "headline"), ample=True),
    Design("Its slope", partial(covariate, "slope"), ample=True, result="wet.beta.survival.ponds"),
    Design("Process deviation", process, ample=True, result="process_sd.survival"),
    Design("Compensatory hunting", partial(hunting, 0.0), ample=True, result="hunting.effect"),
    Design("Additive hunting", partial(hunting, 1.0), ample=True, result="hunting.effect"),
]
