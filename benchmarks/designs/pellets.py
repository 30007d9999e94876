"""X-ray surveys of flocks that are followed bird by bird, with none of the model's formulas."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize

from designs import Design, Sample
from leadlib.pellets import infliction_rate, older_carriers
from leadlib.pellets.population import PLAUSIBLE_GROWTH
from leadlib.studies.findings import Findings

AGES = ["first-year", "older"]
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


def histories(
    first_season: np.ndarray, year: int, rates: tuple[dict[int, float], dict[int, float]]
) -> np.ndarray:
    """Each bird's chance of being hit in each season up to this `year`."""
    seasons, first = np.arange(FIRST_YEAR, year + 1), first_season[:, None]
    young, old = (np.array([by_year[season] for season in seasons]) for by_year in rates)
    return young * (seasons == first) + old * (seasons > first)


def catch(
    rng: np.random.Generator,
    year: int,
    birds: tuple[int, int],
    rates: tuple[dict[int, float], dict[int, float]],
    kept: float,
    scatter: float,
) -> list[np.ndarray]:
    """The pellets in each first-year and each older bird caught, from its own life history.

    Each age class is `kept` times the size of the one below. With `scatter`, the net favours or
    misses each age's carriers, by an odds ratio whose logarithm has that spread.
    """
    hatched = np.arange(FIRST_YEAR, year)
    alive = kept ** (year - hatched)
    if not scatter:
        risk = histories(rng.choice(hatched, birds[1], p=alive / alive.sum()), year, rates)
        return [rng.random(birds[0]) < rates[0][year], (rng.random(risk.shape) < risk).any(axis=1)]
    carriers = 1 - (1 - histories(hatched, year, rates)).prod(axis=1)
    shares = np.array([rates[0][year], np.average(carriers, weights=alive)])
    odds = shares / (1 - shares) * rng.lognormal(0, scatter, 2)
    return [
        rng.random(size) < chance for size, chance in zip(birds, odds / (1 + odds), strict=True)
    ]


def study(
    rng: np.random.Generator,
    *,
    first_years: Rate = 0.2,
    older: Rate = 0.04,
    years: Sequence[int] = (LAST_YEAR,),
    birds: tuple[int, int] | Sequence[tuple[int, int]] = (100, 300),
    survival: float = SURVIVAL,
    survival_se: float = SURVIVAL_SE,
    growth: float = 1.0,
    change_year: int | None = None,
    seasons_vary: float = 0.0,
    family: int = 1,
    scatter: float = 0.0,
    unset: Sequence[str] = (),
    before: bool = False,
) -> Sample:
    """`seasons_vary` is the spread of the log of the first-years' rate. A `family` is all alike.

    The parameters in `unset` are not given. With `before`, the first rate is scored too.
    """
    seasons = range(FIRST_YEAR, LAST_YEAR + 1)
    rates = (
        {year: rate_in(first_years, year) * rng.lognormal(0, seasons_vary) for year in seasons},
        {year: rate_in(older, year) for year in seasons},
    )
    rows = []
    for year, (young, old) in zip(years, np.broadcast_to(birds, (len(years), 2)), strict=True):
        sizes = young // family, old // family
        caught = catch(rng, year, sizes, rates, survival / growth, scatter)
        for age, hit in zip(AGES, caught, strict=True):
            rows.append((year, age, family * hit.sum(), family * hit.size))
    xrays = pd.DataFrame(rows, columns=["year", "age", "carriers", "examined"])
    parameters = {
        "survival": rng.normal(survival, survival_se),
        "survival_se": survival_se,
        "growth_rate": growth,
        "change_year": change_year,
        "missing_values": "none",
    }
    stated = {name: value for name, value in parameters.items() if name not in unset}
    also = {"infliction.rate.before": rates[1][years[0]]} if before else {}
    return Sample({"xrays": xrays}, rates[1][LAST_YEAR], stated, also)


def hunted(
    rng: np.random.Generator,
    *,
    effort: Rate = 1.0,
    wounding: Rate = 1.0,
    years: Sequence[int] = EVERY_YEAR,
    change_year: int | None = 2006,
    growth: float = 1.0,
    **more: object,
) -> Sample:
    """A flock whose hits follow its bag, which has a table of its own, with every year in it.

    `effort` scales the bag, which also varies by a tenth from year to year. `wounding` scales the
    birds hit for each one bagged, which are otherwise 0.8 for first-years and 0.6 for older birds.
    """
    seasons = np.arange(FIRST_YEAR, LAST_YEAR + 1)
    size = growth ** (seasons[:, None] - LAST_YEAR)
    population = (size * [8000, 40_000]).round()
    efforts, wounds = (
        np.array([[rate_in(x, year)] for year in seasons]) for x in (effort, wounding)
    )
    bags = (size * efforts * [2400, 4000] * rng.lognormal(0, 0.1, (len(seasons), 1))).round()
    hit = bags * wounds * [0.8, 0.6]
    young, old = (dict(zip(seasons, rates, strict=True)).get for rates in (hit / population).T)
    sample = study(
        rng,
        first_years=young,
        older=old,
        years=years,
        change_year=change_year,
        growth=growth,
        **more,
    )
    known = seasons >= years[0]
    bag = pd.DataFrame({"year": np.repeat(seasons[known], 2), "age": AGES * known.sum()})
    bag["population"], bag["bag"] = population[known].ravel(), bags[known].ravel()
    # With no year of change, the later period is the last third of the years.
    late = seasons >= (change_year or LAST_YEAR - (LAST_YEAR - years[0]) // 3)
    before, after = (hit[period].sum() / bags[period].sum() for period in (known & ~late, late))
    also = {
        "hit.per_bagged.before": before,
        "hit.per_bagged": hit[-1].sum() / bags[-1].sum(),
    }
    return Sample(
        {**sample.tables, "bag": bag}, after, sample.parameters, also if change_year else {}
    )


def carriers_die_sooner(rng: np.random.Generator, *, stated: bool) -> Sample:
    """One catch, from a flock in which carriers survive at 0.79 and other birds at 0.87."""
    clean = carriers = 0.0
    for _ in range(200):
        clean, carriers = clean + 0.8, carriers + 0.2
        clean, carriers = 0.87 * 0.93 * clean, 0.79 * (carriers + 0.07 * clean)
    share = carriers / (clean + carriers)
    xrays = pd.DataFrame({"age": AGES, "examined": [300, 900]})
    xrays["carriers"] = rng.binomial(xrays["examined"], [0.2, share])
    parameters = {
        "survival": rng.normal(0.87 * (1 - share) + 0.79 * share, SURVIVAL_SE),
        "survival_se": SURVIVAL_SE,
        "growth_rate": 1.0,
        "carrier_survival": 0.79 / 0.87 if stated else None,
    }
    return Sample({"xrays": xrays}, 0.07, parameters)


def unknown_growth(rng: np.random.Generator) -> Sample:
    growth = rng.uniform(PLAUSIBLE_GROWTH.low, PLAUSIBLE_GROWTH.high)
    return study(rng, birds=(1000, 3000), survival=0.8, growth=growth, unset=["growth_rate"])


def true_models_width(catches: int, birds: tuple[int, int], scatter: float) -> float:
    """The width of an interval that knows the size of the scatter, and that the rates are steady.

    This is the Cramér-Rao bound, by the delta method, for `study`'s usual rates.
    """
    shares = np.array([0.2, older_carriers(0.2, 0.04, SURVIVAL)])
    spread = shares * (1 - shares)
    errors = np.append(np.sqrt((spread / birds + (scatter * spread) ** 2) / catches), SURVIVAL_SE)
    slopes = optimize.approx_fprime([*shares, SURVIVAL], lambda x: infliction_rate(*x))
    return float(2 * 1.96 * np.linalg.norm(slopes * errors))


def announces(test: str, result: str, sign: int, findings: Findings) -> bool:
    """Whether a clear change is reported. A `sign` of 0 stands for either way."""
    results = findings.results
    if test not in results or results[test].value >= 0.05:
        return False
    return sign * (results[f"{result}.after"].value - results[f"{result}.before"].value) >= 0


steady = partial(study, years=EVERY_YEAR)
plan = partial(
    study, first_years=step(0.25, 0.08, 1998), older=step(0.06, 0.015, 1998), years=WITH_GAPS
)
dated = partial(plan, change_year=1998)
few = partial(study, years=(2014, 2015, 2016), birds=(60, 150), scatter=0.3)
halved = step(1, 0.5, 2006)
RATIO = "hit.per_bagged.after"
FALLEN, CHANGED, RISEN = (
    partial(announces, "test.change.p", "infliction.rate", sign) for sign in (-1, 0, 1)
)
IMPROVED, ALTERED = (partial(announces, "test.ratio.p", "hit.per_bagged", x) for x in (-1, 0))
# Each most_width is a multiple of the median width that release 0.3 gave on the design.
ample = partial(Design, ample=True)
no_change = partial(Design, call=CHANGED, real=False)

DESIGNS = [
    Design("One catch of 15 first-years and 40 older birds", partial(study, birds=(15, 40))),
    Design(
        "One catch with few carriers", partial(study, first_years=0.03, older=0.005, birds=(30, 80))
    ),
    Design(
        "One catch of heavily shot ducks",
        partial(study, first_years=0.3, older=0.2, survival=0.6, birds=(40, 80)),
    ),
    ample("One catch of 1,500 birds", partial(study, birds=(500, 1000)), most_width=1.6 * 0.0262),
    Design(
        "The paper's four catches",
        partial(
            study, years=(2012, 2014, 2015, 2016), birds=[(4, 7), (5, 63), (30, 134), (30, 82)]
        ),
    ),
    no_change("20 steady years of 40 birds", partial(steady, birds=(10, 30))),
    no_change(
        "10 steady years of 400 birds",
        partial(study, years=range(2007, 2017)),
        ample=True,
        most_width=1.6 * 0.019,
    ),
    no_change("20 steady years of 400 birds", steady, ample=True, most_width=1.6 * 0.0154),
    ample(
        "A fall in a stated year, with gaps",
        partial(dated, before=True),
        call=FALLEN,
        real=True,
        most_width=1.6 * 0.0161,
    ),
    no_change(
        "No change in a stated year, with gaps",
        partial(study, years=(2000, 2006, 2010, 2016), change_year=2004),
    ),
    Design("A fall in a stated year, 60 birds a year", partial(dated, birds=(15, 45))),
    ample(
        "A fall in an unstated year, with gaps",
        plan,
        call=FALLEN,
        real=True,
        most_width=1.6 * 0.0184,
    ),
    Design("A fall in an unstated year, 100 birds a year", partial(plan, birds=(25, 75))),
    Design("A series that starts just after a fall", partial(plan, years=range(2000, 2017, 2))),
    Design(
        "A fall in the last five years",
        partial(steady, first_years=step(0.25, 0.08, 2012), older=step(0.06, 0.015, 2012)),
    ),
    ample(
        "A rise among older birds alone, in a growing flock",
        partial(steady, older=step(0.02, 0.06, 2010), growth=1.05),
        call=RISEN,
        real=True,
        most_width=1.6 * 0.0602,
    ),
    no_change(
        "A fall among first-years alone",
        partial(steady, first_years=step(0.25, 0.1, 2006)),
        ample=True,
        most_width=1.6 * 0.0951,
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
        call=FALLEN,
        real=True,
    ),
    Design(
        "A fall and then a rebound",
        partial(steady, older=line((2001, 2002, 2010, 2011), (0.07, 0.01, 0.01, 0.06))),
    ),
    Design(
        "A fall in an unstated year, which wears off among older birds",
        partial(plan, older=line((1997, 1998, 2005, 2016), (0.06, 0.015, 0.015, 0.04))),
    ),
    Design(
        "A fall in a stated year, which wears off among older birds",
        partial(dated, older=line((1997, 1998, 2005, 2016), (0.06, 0.015, 0.015, 0.04))),
    ),
    Design(
        "A fall in a stated year, which wears off in both ages within ten years",
        partial(
            dated,
            first_years=line((1997, 1998, 2008), (0.25, 0.08, 0.25)),
            older=line((1997, 1998, 2008), (0.06, 0.015, 0.06)),
        ),
    ),
    Design(
        "The older birds' rate doubles in a stated year, two years from the end",
        partial(study, years=range(2010, 2017), older=step(0.04, 0.08, 2015), change_year=2015),
    ),
    Design(
        "A sudden fall among first-years, and a gradual one among older birds",
        partial(plan, older=line((1997, 2016), (0.06, 0.015))),
    ),
    Design(
        "A fall among first-years, and a later rise among older birds",
        partial(steady, first_years=step(0.25, 0.1, 2002), older=step(0.03, 0.06, 2012)),
    ),
    Design(
        "A fall six years after the stated year",
        partial(steady, older=step(0.07, 0.015, 2008), change_year=2002),
    ),
    no_change("Good and bad seasons for first-years", partial(steady, seasons_vary=0.3)),
    no_change(
        "Birds caught in threes that are alike", partial(steady, family=3), most_width=0.5 * 0.157
    ),
    # Half of release 0.3's 0.0599 would be far narrower than these few birds allow.
    no_change(
        "Three catches that scatter", few, most_width=1.6 * true_models_width(3, (60, 150), 0.3)
    ),
    no_change(
        "Three large catches that scatter", partial(few, birds=(300, 1000)), most_width=0.5 * 0.183
    ),
    # At half of release 0.3's width, the interval would often miss the rise in the next design.
    no_change(
        "Three catches that scatter, with a stated year",
        partial(few, change_year=2016),
        most_width=0.228,
    ),
    Design(
        "Three catches that scatter, with both rates tripled in the stated year",
        partial(
            few, first_years=step(0.15, 0.45, 2016), older=step(0.04, 0.12, 2016), change_year=2016
        ),
    ),
    no_change(
        "Six catches that scatter",
        partial(few, years=range(2011, 2017), birds=(200, 600)),
        most_width=0.5 * 0.269,
    ),
    no_change(
        "Eight catches that scatter",
        partial(study, years=range(2002, 2017, 2), scatter=0.3),
        most_width=0.5 * 0.28,
    ),
    Design(
        "A steep fall, in five catches",
        partial(
            study,
            years=(1996, 2000, 2004, 2010, 2016),
            older=step(0.12, 0.02, 2001),
            change_year=2001,
        ),
        call=FALLEN,
        real=True,
    ),
    Design(
        "Survival with an error of 0.05, which is not set",
        partial(
            study,
            birds=(300, 900),
            older=0.08,
            survival=0.7,
            survival_se=0.05,
            unset=["survival_se"],
        ),
    ),
    Design(
        "A fall, and survival with an error of 0.05",
        partial(dated, survival=0.8, survival_se=0.05, unset=["survival_se"]),
    ),
    Design("Growth anywhere in its range, and not set", unknown_growth),
    Design(
        "Carriers die sooner, which is not set",
        partial(carriers_die_sooner, stated=False),
        at_least=True,
    ),
    Design("Carriers die sooner, which is set", partial(carriers_die_sooner, stated=True)),
    Design(
        "Hits per bird bagged halve",
        partial(hunted, wounding=halved),
        result=RATIO,
        call=IMPROVED,
        real=True,
    ),
    Design(
        "Hits per bird bagged halve, as the table shows 7% growth",
        partial(hunted, wounding=halved, growth=1.07, unset=["growth_rate"]),
        result=RATIO,
        call=IMPROVED,
        real=True,
    ),
    Design(
        "Hits per bird bagged halve, as the bag doubles",
        partial(hunted, wounding=halved, effort=step(0.7, 1.4, 2006), years=range(2000, 2017, 2)),
        result=RATIO,
        call=IMPROVED,
        real=True,
    ),
    Design(
        "Hits per bird bagged halve, in an unstated year",
        partial(hunted, wounding=halved, change_year=None),
        result=RATIO,
        call=IMPROVED,
        real=True,
    ),
    Design(
        "A halved bag, with unchanged shooting",
        partial(hunted, effort=halved),
        result=RATIO,
        call=ALTERED,
        real=False,
    ),
    Design(
        "A bag that dwindles, and no stated year",
        partial(hunted, effort=line((2000, 2016), (1, 0.4)), change_year=None),
        result=RATIO,
        call=ALTERED,
        real=False,
    ),
    Design(
        "A halved bag, and six catches that scatter",
        partial(hunted, effort=halved, years=(2000, 2003, 2005, 2008, 2012, 2016), scatter=0.3),
        result=RATIO,
        call=ALTERED,
        real=False,
    ),
]
