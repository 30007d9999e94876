"""Simulated banding studies for `survival`. The truth is adults' mean apparent survival."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from designs import Design, Sample
from leadlib.studies.findings import Findings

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


def strong_trend(rng: np.random.Generator) -> Sample:
    s = expit(np.linspace(logit(0.75), logit(0.5), 15))
    table = cohorts(rng, 15, 1500, lambda year, _: (s[year], 0.06), "adult")
    return Sample({"recoveries": table}, s[:-1].mean(), also={"latest.survival": s[-2]})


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


def young_only(
    rng: np.random.Generator, first_year: float | None = 1.0, scatter: float = 0.0
) -> Sample:
    """`first_year` deaths are reported that much more often. None draws it from our range."""
    ratio = first_year or np.exp(rng.uniform(np.log(0.5), np.log(2)))
    reporting = 0.12 * np.exp(rng.normal(0, scatter, 15))

    def rates(year: int, age: int) -> tuple[float, float]:
        return (0.75, 0.25 * reporting[year]) if age else (0.45, 0.55 * ratio * reporting[year])

    table = cohorts(rng, 15, 800, rates, "young")
    return Sample({"recoveries": table}, 0.75, also={"first_year.survival": 0.45})


def young_with_three_ages(rng: np.random.Generator) -> Sample:
    """The share of deaths that are reported falls from 18% to 8%."""
    reporting, by_age = expit(np.linspace(logit(0.18), logit(0.08), 20)), (0.4, 0.6, 0.8)

    def rates(year: int, age: int) -> tuple[float, float]:
        survival = by_age[min(age, 2)]
        return survival, (1 - survival) * reporting[year]

    table = cohorts(rng, 20, 400, rates, "young")
    return Sample({"recoveries": table}, 0.8, also={"first_year.survival": 0.4})


def slow_to_mature(rng: np.random.Generator) -> Sample:
    table = cohorts(rng, 25, 600, by_age(0.5, 0.65, 0.75, 0.82, 0.9), "young")
    return Sample({"recoveries": table}, 0.9)


def losing_bands(steady: float, wear: float, rng: np.random.Generator) -> Sample:
    """A bird loses its band with a `steady` chance, which grows by `wear` each year."""

    def rates(_: int, since: int) -> tuple[float, float]:
        return 0.85 * (1 - steady - wear * since), 0.04

    return Sample({"recoveries": cohorts(rng, 20, 1000, rates, "adult")}, 0.85 * (1 - steady))


def frail_and_hardy(frail: float, hardy: float, rng: np.random.Generator) -> Sample:
    """Half the birds banded have each survival."""
    first, second = (
        constant(15, 500, survival, 0.05, rng).tables["recoveries"].set_index(["group", "year"])
        for survival in (frail, hardy)
    )
    return Sample({"recoveries": (first + second).reset_index()}, (frail + hardy) / 2)


def banding_stops(rng: np.random.Generator) -> Sample:
    """Five years of banding, and reporting doubles two years later."""
    table = cohorts(rng, 15, 600, lambda year, _: (0.75, 0.03 if year < 7 else 0.06), "adult")
    return Sample({"recoveries": table.head(5)}, 0.75)


def covariate(
    slope: float, scatter: float, rng: np.random.Generator, memory: float = 0.0
) -> Sample:
    """Beside the ponds, both rates `scatter` on the logit scale. Ponds can have a `memory`."""
    wetness = [rng.normal()]
    for _ in range(14):
        wetness.append(memory * wetness[-1] + np.sqrt(1 - memory**2) * rng.normal())
    ponds = (5 + 1.2 * np.array(wetness)).round(2)
    s = expit(0.45 + slope * (ponds - 5) + rng.normal(0, scatter, 15))
    f = expit(logit(0.06) + rng.normal(0, scatter / 2, 15))
    tables = {
        "recoveries": cohorts(rng, 15, 2000, lambda year, _: (s[year], f[year]), "adult"),
        "covariates": pd.DataFrame({"year": FIRST_YEAR + np.arange(15), "ponds": ponds}),
        "models": pd.DataFrame({"model": ["wet"], "survival": "ponds", "recovery": "1"}),
    }
    return Sample(tables, s[:-1].mean(), also={"effect.survival.ponds": slope})


def finds_a_trend(findings: Findings) -> bool:
    return "latest.survival" in findings.results


def finds_a_link(findings: Findings) -> bool:
    slope = findings.results.get("effect.survival.ponds")
    return bool(slope and not slope.holds(0))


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
    tables["reporting"]["reporting_se"] = 0.0
    return Sample(tables, effect, {"crippling_loss": 0.25})


def harvested(has_errors: bool, rng: np.random.Generator) -> Sample:
    """One study of reporting and one survey of the harvest are each out by about 10%."""
    table = cohorts(rng, 8, 2000, lambda *_: (0.62, 0.08), "adult")
    rho, harvest = np.array([0.7, 1e6 * 0.08 / 0.7]) * np.exp(rng.normal(0, 0.1, 2))
    tables = {
        "recoveries": table,
        "reporting": table[["year"]].assign(reporting_rate=min(rho, 1.0)),
        "harvest": table[["year"]].assign(harvest=round(harvest)),
    }
    if has_errors:
        tables["reporting"]["reporting_se"] = 0.1 * rho
        tables["harvest"]["harvest_se"] = round(0.1 * harvest)
    return Sample(tables, 1e6, also={"harvest_rate.adult": 0.08 / 0.7})


def clean(name: str, simulate: Callable[..., Sample], released_width: float, **call: Any) -> Design:
    """Its interval may be 1.6 times as wide as the median one of release 0.3."""
    return Design(name, simulate, ample=True, most_width=1.6 * released_width, **call)


NO_TREND = {"call": finds_a_trend, "real": False}
Faulty = partial(Design, least_covered=0.85)
DESIGNS = [
    Design("6 years × 100, S 0.6, f 0.05", partial(constant, 6, 100, 0.6, 0.05)),
    Design("14 years × 50, S 0.8, f 0.04", partial(constant, 14, 50, 0.8, 0.04)),
    Design("20 years × 200, S 0.8, f 0.01", partial(constant, 20, 200, 0.8, 0.01)),
    clean("4 years × 1,000, S 0.6, f 0.07", partial(constant, 4, 1000, 0.6, 0.07), 0.203),
    clean(
        "12 years × 1,500, S 0.62, f 0.06",
        partial(constant, 12, 1500, 0.62, 0.06),
        0.037,
        **NO_TREND,
    ),
    clean("20 years × 1,000, S 0.85, f 0.04", partial(constant, 20, 1000, 0.85, 0.04), 0.018),
    clean("Two ages, recovery by year", two_ages, 0.046),
    clean("Survival and recovery by year", varying, 0.042, **NO_TREND),
    clean("Trends in both rates", trends, 0.055, call=finds_a_trend),
    clean("A strong trend", strong_trend, 0.029, call=finds_a_trend, real=True),
    Design("Shot in threes", partial(constant, 10, 1200, 0.7, 0.06, flock=3)),
    Design("Shot in pairs, 6 years × 500", partial(constant, 6, 500, 0.65, 0.06, flock=2)),
    Design("First season × 1.2", partial(first_season, 1.2)),
    Design("A third age class", three_ages),
    Design("Young only", young_only),
    Design("Young only, first-year reporting from its range", partial(young_only, first_year=None)),
    Design("Young only, reporting scatters by year", partial(young_only, scatter=0.35)),
    Design("Young only, three ages, reporting falls", young_with_three_ages),
    Design("Young only, adult from the fifth year", slow_to_mature),
    Design("Banding stops, reporting doubles", banding_stops, **NO_TREND),
    Design("2% of bands lost a year", partial(losing_bands, 0.02, 0.0)),
    # Mild wear lies so near its target that 200 studies cannot tell on which side.
    *(
        Faulty(
            f"Worn bands, {wear:.1%} more lost each year",
            partial(losing_bands, 0.0, wear),
            repeats=5 if wear < 0.005 else 1,
        )
        for wear in (0.002, 0.003, 0.004, 0.008, 0.016)
    ),
    *(
        Faulty(
            f"Frail and hardy birds, S {frail} and {hardy}", partial(frail_and_hardy, frail, hardy)
        )
        for frail, hardy in ((0.6, 0.75), (0.55, 0.8), (0.45, 0.9))
    ),
    Design("Process deviation", process, ample=True, result="process_sd.survival"),
    Design("Compensatory hunting", partial(hunting, 0.0), ample=True, result="hunting.effect"),
    Design("Additive hunting", partial(hunting, 1.0), ample=True, result="hunting.effect"),
    Design("Population, errors given", partial(harvested, True), result="population.latest"),
    Design("Population, no errors given", partial(harvested, False), result="population.latest"),
    Design("A random covariate", partial(covariate, 0.0, 0.3), call=finds_a_link, real=False),
    Design(
        "A random covariate that drifts",
        partial(covariate, 0.0, 0.3, memory=0.8),
        call=finds_a_link,
        real=False,
    ),
    Design(
        "A strong covariate",
        partial(covariate, 0.3, 0.15),
        ample=True,
        call=finds_a_link,
        real=True,
    ),
]
