"""The infliction rate from any number of catches: its latest value, its change, and the bag."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from leadlib.assumed import Range, central
from leadlib.errors import InputError, Withheld
from leadlib.estimate import Estimate
from leadlib.pellets import counts, population
from leadlib.pellets.course import Course
from leadlib.pellets.flock import SCATTER, Flock
from leadlib.pellets.model import AGES, Floats, require_shares
from leadlib.pellets.population import PLAUSIBLE_GROWTH, Growth, YearlyBag
from leadlib.pellets.series_results import HitsAndBag, SeriesFit, ShootingComparison

UNKNOWN_SURVIVAL_SE = 0.05
LONGEST_SERIES = 100
# Few birds outlive this many seasons, so earlier bags leave no trace.
YEARS_REMEMBERED = 20
# The past's bag per bird is the mean of this many first years.
FIRST_YEARS = 5
# A wider interval spans nearly every rate that a hunted flock could have.
WIDEST_INTERVAL = 0.5
FEWEST_OLDER_BIRDS, FEW_BIRDS = 5, 10
# At a goose's survival, this error in the growth factor moves the rate by a tenth.
GROWTH_THAT_MATTERS = 0.02
# The paper's geese have under one bird hit for each one bagged.
MOST_HIT_PER_BAGGED = 5


def fit_series(
    xrays: pd.DataFrame,
    survival: float,
    *,
    survival_se: float | None = None,
    growth_rate: float | Range = PLAUSIBLE_GROWTH,
    change_year: int | None = None,
    carrier_survival: float | None = None,
    bag: pd.DataFrame | None = None,
) -> SeriesFit:
    """Estimate the share of older birds hit and surviving each year, from one catch or many.

    This is a state-space form of Noer & Madsen's (1996) model. With s = S / λ, the older birds'
    share of carriers follows

        1 - θa(t) = (1 - π(t)) [1 - s θa(t - 1) - (1 - s) θj(t - 1)],

    from a steady start. Each age's rate takes a random walk, with a step at `change_year` that may
    wear off. If each year's bag is known, the birds hit for each one bagged take the walk instead.
    Catches are binomial, and scatter besides. The fit is averaged over a fixed grid of sizes of
    walk and scatter, by Bayes' rule and a normal approximation (`leadlib.pellets.flock` has the
    grid). With no `change_year`, the average also takes in a step in each year in turn. Survival
    and growth stay as given, and their errors widen the intervals. One catch gives formula 2.

    Args:
        xrays: `carriers` and `examined` for each `age`, and each `year` if there are several.
        survival: S, the annual survival of older birds.
        survival_se: Its standard error; 0.05 if not given.
        growth_rate: λ, the population's yearly growth factor. Unless it is a number, it is taken
            from the older birds' populations, and failing those its range is carried.
        carrier_survival: Carriers' survival over that of other birds. If not given it is taken
            as 1, which makes the rate a minimum.
        change_year: The first year to follow a changed hunting season. If not given, the first
            third of the years is compared with the last.
        bag: `population` and `bag` for each `age`, and perhaps `year`, if not in `xrays`.

    Raises:
        Withheld: If the birds are too few, or contradict the model.

    >>> xrays = pd.DataFrame({"age": AGES, "carriers": [10, 80], "examined": [50, 200]})
    >>> round(fit_series(xrays, survival=0.8).latest.value, 4)
    0.0625
    """
    catches = counts.catches_in(xrays)
    _check(catches, survival, survival_se, carrier_survival, change_year)
    rows = population.amounts(xrays if bag is None or bag.empty else bag)
    in_table = population.growth_in(rows, catches.year)
    growth = _growth(growth_rate, in_table, survival)
    error = UNKNOWN_SURVIVAL_SE if survival_se is None else survival_se
    kept_error = math.hypot(error, survival * growth.error / growth.factor) / growth.factor

    if "year" in rows and "year" not in xrays:
        rows = rows.groupby("age", as_index=False)[population.AMOUNTS].mean()
    years = _years(catches.year, rows)
    late = years >= (math.inf if change_year is None else change_year)
    hunted = population.every_year(rows, years, late)
    flock = Flock(
        catches.age,
        catches.year - years[0] + 1,
        catches.carriers,
        catches.examined,
        _pressure(hunted, late),
        np.append(False, late),
        survival / growth.factor,
        kept_error,
        carrier_survival or 1.0,
    )
    course = Course(flock, flock.fit(), years, hunted)
    by_year = course.by_year()
    _check_fit(course, by_year["older_rate"].iloc[-1])

    used: dict[str, object] = {
        "survival": survival,
        "survival_se": error,
        "growth_rate": growth_rate,
    }
    if survival_se is None:
        used["survival_se"] = f"{error:g} (not set)"
    if growth is in_table:
        used["growth_rate"] = f"{growth.factor:.3f} (from the table)"
    hits, shooting = course.hits(by_year), course.shooting()
    first_year_change, change = course.rate_changes()
    doubts = _doubts(course, by_year, hits) | _doubts_of_table(course, rows, growth, in_table)
    has_bags = shooting or (hunted and hunted.given[course.surveyed].all())
    if change and change.p_value < 0.05 and not has_bags:
        doubts["bag_needed"] = (
            "The rate also changes when more or fewer birds are shot at. To judge the shooting "
            "itself, give each age's population and bag for the years before and after."
        )
    pooled = counts.pool_years(xrays, survival, growth_rate=growth.factor)
    return SeriesFit(
        by_year=by_year if "year" in xrays else by_year.set_axis([None]),
        change=change,
        first_year_change=first_year_change,
        hits=hits if hits is None or "year" in xrays else replace(hits, year=None),
        shooting=shooting,
        scatter=float(course.posterior.weights @ flock.scatters(course.posterior)),
        survey=replace(pooled, survival_se=kept_error * growth.factor),
        carrier_survival=carrier_survival,
        change_year=change_year,
        used=used,
        doubts=doubts,
    )


def compare_shooting(
    xrays: pd.DataFrame,
    bag: pd.DataFrame,
    survival: float,
    *,
    survival_se: float | None = None,
    growth_rate: float | Range = PLAUSIBLE_GROWTH,
    change_year: int | None = None,
    carrier_survival: float | None = None,
) -> ShootingComparison | None:
    """Birds hit for each bird bagged, before and after a change: the `shooting` of `fit_series`.

    None unless the bag is given for both ages in both periods.

    >>> xrays = pd.DataFrame({"year": np.repeat(range(2000, 2006), 2), "age": AGES * 6,
    ...                       "carriers": [15, 105] * 6, "examined": [100, 300] * 6})
    >>> bag = xrays.assign(population=[8000, 40_000] * 6, bag=[1200, 2000] * 3 + [2400, 4000] * 3)
    >>> compare_shooting(xrays, bag, survival=0.838, change_year=2003).both_ages.direction
    'fell'
    """
    return fit_series(
        xrays,
        survival,
        survival_se=survival_se,
        growth_rate=growth_rate,
        carrier_survival=carrier_survival,
        change_year=change_year,
        bag=bag,
    ).shooting


def _check(
    catches: counts.Catches,
    survival: float,
    survival_se: float | None,
    carrier_survival: float | None,
    change_year: int | None,
) -> None:
    require_shares(survival=survival, survival_se=survival_se or 0)
    if carrier_survival is not None and not 0 < carrier_survival <= 1:
        raise ValueError(f"carrier_survival ({carrier_survival:g}) must be above 0 and at most 1")
    for at, age in enumerate(AGES):
        if at not in catches.age:
            raise Withheld(f"No {age} birds were examined, and the rate needs both ages.")
    older = catches.age == 1
    if catches.examined[older].sum() < FEWEST_OLDER_BIRDS:
        raise Withheld(f"Fewer than {FEWEST_OLDER_BIRDS} older birds are too few to give a rate.")
    if (catches.carriers == catches.examined)[older].all():
        raise Withheld(
            "Every older bird is a carrier. Check that birds without pellets were recorded."
        )
    first, last = catches.year.min(), catches.year.max()
    # Years typed as 98, 99, 00 would otherwise be put in the wrong order.
    if last - first >= (LONGEST_SERIES if last > 99 else 50):
        raise Withheld(
            f"The years run from {first} to {last}. Check them, and give each four digits."
        )
    if change_year is not None:
        check_change_year(catches, change_year)


def check_change_year(catches: counts.Catches, change_year: int) -> None:
    """Raise `InputError` unless older birds were examined on both sides of the change."""
    years = catches.year[catches.age == 1]
    if len(set(years)) < 2:
        raise InputError(
            "change_year cannot be used, because it needs older birds of two or more years, and a "
            "column year that says which."
        )
    if not years.min() < change_year <= years.max():
        raise InputError(
            f"change_year ({change_year}) needs older birds examined both before it and from it "
            f"on. Choose a year from {years.min() + 1} to {years.max()}, or leave it unset."
        )


def _growth(stated: float | Range, in_table: Growth | None, survival: float) -> Growth:
    growth = Growth(central(stated), 0.0)
    if isinstance(stated, Range):
        growth = in_table or Growth(stated.central, (stated.high - stated.low) / math.sqrt(12))
    if not survival < growth.factor:
        raise Withheld(
            f"The population changes by a factor of {growth.factor:.2f} a year, which leaves no "
            f"room for young birds at a survival of {survival:g}. Check both, and set growth_rate."
        )
    return growth


def _years(caught: np.ndarray, rows: pd.DataFrame) -> np.ndarray:
    """Older birds carry pellets from before the first catch, so a series uses earlier bags too."""
    first = caught.min()
    if np.ptp(caught) and "year" in rows:
        bagged = rows["year"][rows["bag"].notna()].to_numpy(int)
        first = bagged[bagged >= first - YEARS_REMEMBERED].min(initial=first)
    return np.arange(first, caught.max() + 1)


def _pressure(hunted: YearlyBag | None, late: np.ndarray) -> Floats:
    if hunted is None:
        return np.ones((2, len(late) + 1))
    pressure = hunted.bagged / hunted.alive
    past = pressure[:, ~late][:, :FIRST_YEARS].mean(axis=1)
    return np.column_stack([past, pressure]) / pressure.mean(axis=1, keepdims=True)


def _check_fit(course: Course, latest: Estimate) -> None:
    if course.chance_negative(course.rates(1, course.surveyed[None])) > 0.99:
        raise Withheld(
            "Older birds carry pellets clearly less often than first-years, which the model cannot "
            "explain. Carriers may die sooner or shed their pellets, or first-years may be hit "
            "more often than they used to be."
        )
    if latest.upper - latest.lower > WIDEST_INTERVAL:
        raise Withheld(
            f"These birds leave the rate anywhere from {latest.lower:.0%} to {latest.upper:.0%} a "
            "year. It needs more birds, or more years."
        )


def _doubts(course: Course, by_year: pd.DataFrame, hits: HitsAndBag | None) -> dict[str, str]:
    flock, doubts = course.flock, {}
    latest = by_year["older_rate"].iloc[-1]
    if latest.value == 0 < latest.upper:
        doubts["no_excess"] = (
            "Older birds carry no more pellets than they bring from earlier years. That may be "
            "chance, or carriers may die sooner or shed their pellets, which would hide the hits."
        )
    if np.bincount(flock.age, flock.examined).min() < FEW_BIRDS:
        doubts["few_birds"] = (
            f"Fewer than {FEW_BIRDS} birds of one age were X-rayed, so the confidence interval is "
            "rough."
        )
    if not set(flock.season[flock.age == 0]) & set(flock.season[flock.age == 1]):
        doubts["ages_apart"] = (
            "No year has both ages, so a change between the years could pass for this rate."
        )
    if course.posterior.weights @ (flock.scatters(course.posterior) == max(SCATTER)) > 0.5:
        doubts["wild_scatter"] = (
            "The catches differ far more than samples of one flock usually do. Check the counts, "
            "and that the birds come from one population."
        )
    if hits is None:
        return doubts
    young, old = (course.per_bagged([age], course.surveyed[None]) for age in (0, 1))
    if hits.per_bagged.lower > MOST_HIT_PER_BAGGED:
        doubts["hits_exceed_bag"] = (
            "Far more birds seem to be hit than bagged. Check that the bag is complete, and in "
            "birds, not thousands."
        )
    elif course.chance_negative(old - young) > 0.975:
        doubts["ages_disagree"] = (
            "For each bird bagged, fewer older birds seem to be hit than first-years. If that is "
            "because carriers die sooner, the true rate is higher."
        )
    return doubts


def _doubts_of_table(
    course: Course, rows: pd.DataFrame, growth: Growth, in_table: Growth | None
) -> dict[str, str]:
    doubts = {}
    if in_table and abs(in_table.factor - growth.factor) > GROWTH_THAT_MATTERS + in_table.error:
        doubts["growth_differs"] = (
            f"The population in the table changes by {in_table.factor - 1:+z.0%} a year, but "
            f"growth_rate is {growth.factor:g}. Leave it unset to use the table's."
        )
    if not course.hunted and rows["bag"].notna().any():
        doubts["bag_unused"] = (
            "The bag is not used: birds hit for each bird bagged needs a population, and a bag "
            "above 0, for each age."
        )
    elif course.hunted and "year" in rows and not (course.hunted.given & course.surveyed).any():
        doubts["bag_of_other_years"] = (
            "The bag is from other years than the X-rays, so birds hit for each bird bagged are "
            "only a rough guide."
        )
    return doubts
