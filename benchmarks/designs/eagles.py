"""Nest counts and necropsies of simulated eagles, forecast ten years on.

Birds breed, sicken and die by chance, week by week. The true total is that simulation's own, run
on. The true gain is the difference between two runs from the last count's birds with no chance.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from designs import Design, Sample
from leadlib.eagles.ranges import CARCASS_BIAS, RANGES
from leadlib.studies.findings import Findings

AHEAD, ADULTS, WEEKS = 10, 0.43, 52
Stated = Mapping[str, object] | None


@dataclass(frozen=True)
class Region:
    """The true rates. `exposure` multiplies the paper's two rates of poisoning."""

    births: float
    capacity: float = 46_000
    mortality: float = 0.03
    exposure: float = 1.0
    decay: float = 1.0
    fertility: float = 0.7

    def year(
        self,
        state: list[float],
        rng: np.random.Generator | None,
        luck: float = 0,
        lead: bool = True,
    ) -> tuple[list[float], float, float]:
        """The next state, the deaths from lead, and all deaths. With no `rng`, their means."""
        carrion, free, carrying, ill, in_care = state

        def events(birds: float, rate: float) -> float:
            mean = birds * rate / WEEKS
            return mean if rng is None else min(rng.poisson(max(mean, 0)), birds)

        by_lead = deaths = 0.0
        dying, extra = self.mortality + max(-luck, 0), max(luck, 0)
        for week in range(WEEKS):
            left = np.exp(-(self.decay + 132 * (free + 0.9 * carrying) / 2e7) / WEEKS)
            shot = 3e6 / WEEKS if lead and week < 13 else 0
            before, carrion = carrion, carrion * left + shot * left**0.5
            tainted = self.exposure * (before + carrion) / 2 / 2e7
            births = self.births * max(1 - (free + carrying + ill + in_care) / self.capacity, 0)
            other = [events(birds, dying) for birds in (free, carrying, ill, in_care)]
            exposed, sickened = events(free, 0.1 * tainted), events(carrying, 0.142 * tainted)
            rescued, died = events(ill, 4), events(ill, 2.74)
            released, put_down = events(in_care, 1), events(in_care, 0.223)
            free += events(free, births + extra) - exposed - other[0]
            carrying += events(carrying, self.fertility * births + extra) + exposed + released
            carrying -= sickened + other[1]
            ill += sickened - rescued - died - other[2]
            in_care += rescued - released - put_down - other[3]
            free, carrying, ill, in_care = (max(x, 0) for x in (free, carrying, ill, in_care))
            by_lead += died + put_down
            deaths += died + put_down + sum(other)
        return [carrion, free, carrying, ill, in_care], by_lead, deaths

    def mean_total(self, state: list[float], years: int, lead: bool) -> float:
        for _ in range(years):
            state = self.year(state, None, lead=lead)[0]
        return sum(state[1:])


@dataclass(frozen=True)
class Survey:
    """`later_births`, if given, is the birth rate over the last third of the counts and beyond.

    `examined` dead eagles a year are necropsied for eight years. The odds that one died of lead
    are `finding` times the true odds, and scatter by year with `scatter` on the logit scale.
    """

    region: Region
    birds: int
    span: int
    every: int = 1
    carrying: float = 0.0
    miscount: float = 0.05
    yearly_sd: float = 0.0
    later_births: float | None = None
    adults: float = ADULTS
    examined: int = 0
    finding: float = 1.0
    scatter: float = 0.0

    def study(self, rng: np.random.Generator) -> tuple[dict[str, pd.DataFrame], dict[str, float]]:
        later = replace(self.region, births=self.later_births or self.region.births)
        carrying = round(self.birds * self.carrying)
        states = [[0.0, self.birds - carrying, carrying, 0, 0]]
        for year in range(self.span + AHEAD):
            region = self.region if year < self.span - self.span // 3 else later
            states.append(region.year(states[-1], rng, rng.normal(0, self.yearly_sd))[0])
        totals, last = [round(sum(state[1:])) for state in states], states[self.span]
        pairs = rng.binomial(totals[: self.span + 1], self.adults) / 2
        pairs *= rng.lognormal(0, self.miscount, len(pairs))
        nests = pd.DataFrame({"year": 1990 + np.arange(len(pairs)), "nests": np.rint(pairs)})
        tables = {"nests": nests.astype(int)[:: self.every]}

        after, by_lead, deaths = later.year(last, None)
        gain = later.mean_total(last, AHEAD, False) - later.mean_total(last, AHEAD, True)
        clean = later.mean_total([0, sum(last[1:]), 0, 0, 0], 1, False)
        if self.examined:
            odds = self.finding * by_lead / (deaths - by_lead) * rng.lognormal(0, self.scatter, 8)
            poisoned = rng.binomial(self.examined, odds / (1 + odds))
            years = 1990 + self.span - np.arange(8)
            rows = {"year": years, "examined": self.examined, "lead_poisoned": poisoned}
            tables["necropsies"] = pd.DataFrame(rows)
        return tables, {
            "fitted.birth_rate": self.region.births,
            "fitted.carrying_capacity": self.region.capacity,
            "final.total": totals[-1],
            "headline": gain,
            "lead.share_of_deaths": by_lead / deaths,
            "lead.deaths": by_lead,
            "lead.growth_lost": np.log(clean / sum(after[1:])),
        }

    def design(
        self, name: str, result: str, *also: str, stated: Stated = None, **kind: Any
    ) -> Design:
        """The user sets the natural mortality and the share of adults, and whatever is `stated`."""
        known = {"natural_mortality": self.region.mortality, "adult_share": self.adults}
        return design(name, lambda _: self, known | dict(stated or {}), result, *also, **kind)


def design(
    name: str,
    survey: Callable[[np.random.Generator], Survey],
    stated: Mapping[str, object],
    result: str,
    *also: str,
    **kind: Any,
) -> Design:
    def simulate(rng: np.random.Generator) -> Sample:
        tables, truths = survey(rng).study(rng)
        parameters = {"years": AHEAD, "draws": 256, "missing_values": "none", **stated}
        return Sample(tables, truths[result], parameters, {id_: truths[id_] for id_ in also})

    return Design(name, simulate, result=result, **kind)


def within_our_ranges(rng: np.random.Generator) -> Survey:
    """Birds whose untold rates lie anywhere in the ranges that stand in for them."""
    decay, fertility, adults = (
        rng.uniform(RANGES[name].low, RANGES[name].high)
        for name in ("decay_rate", "fertility_factor", "adult_share")
    )
    exposure = rng.uniform(0.5, 2)
    region = Region(0.16, mortality=0.08, exposure=exposure, decay=decay, fertility=fertility)
    return Survey(region, 2000, 15, carrying=rng.uniform(0, 0.5), yearly_sd=0.02, adults=adults)


def trend_changed(findings: Findings) -> bool:
    return "trend_changed" in findings.cautions


GROWING = Survey(Region(births=0.1), birds=500, span=18, yearly_sd=0.03)
LEVELLING = Survey(Region(births=0.25, capacity=2000), birds=150, span=36, yearly_sd=0.02)
NEAR_CEILING = Survey(
    Region(births=0.16, capacity=4000), birds=300, span=24, miscount=0.1, yearly_sd=0.02
)
AT_CEILING = replace(NEAR_CEILING, birds=3000, span=12)
FALLING = Survey(Region(births=0.07, mortality=0.1), birds=400, span=14, yearly_sd=0.01)
SPARSE = Survey(Region(births=0.1), birds=50, span=12, every=3, miscount=0.15, yearly_sd=0.05)
CHANGED = replace(GROWING, region=Region(births=0.15), later_births=0.01)
# Lead is far more potent than the paper says, but nobody is told.
LEADED = Region(births=0.14, capacity=20_000, exposure=60, decay=10)
EXAMINED = Survey(LEADED, birds=300, span=24, carrying=0.25, yearly_sd=0.02, examined=25)
SHORT_LIVED = replace(EXAMINED, region=replace(LEADED, births=0.22, mortality=0.1, exposure=110))
TOLL = ("lead.share_of_deaths", "lead.deaths", "lead.growth_lost")
# What enters the simulation in a year, and all its carrion.
CARRION = {"entry_rate": 750_000, "carrion_mass": 2e7}

# Each `most_width` is 1.6 times the median width that release 0.3 gave in 20 studies.
DESIGNS = [
    GROWING.design(
        "19 counts, growing: eagles 10 years on",
        "final.total",
        "fitted.birth_rate",
        ample=True,
        most_width=1.6 * 2443,
        call=trend_changed,
        real=False,
    ),
    LEVELLING.design(
        "37 counts, levelling off: K", "fitted.carrying_capacity", ample=True, most_width=1.6 * 323
    ),
    NEAR_CEILING.design(
        "25 counts, near a ceiling; the carrion is known",
        "final.total",
        "headline",
        stated=CARRION | {"decay_rate": 1},
    ),
    AT_CEILING.design("13 counts, at a ceiling: eagles 10 years on", "final.total"),
    design("15 counts, falling; nothing is set", lambda _: FALLING, {}, "final.total"),
    SPARSE.design("5 counts of 10 to 25 nests: eagles 10 years on", "final.total"),
    CHANGED.design(
        "Births collapse: eagles 10 years on", "final.total", call=trend_changed, real=True
    ),
    design(
        "The carrion is known; other rates lie in their ranges",
        within_our_ranges,
        CARRION | {"natural_mortality": 0.08},
        "headline",
        "final.total",
    ),
    EXAMINED.design(
        "200 necropsies; lead of unknown potency",
        "headline",
        *TOLL,
        stated={"carcass_bias": 1},
        ample=True,
        most_width=1.6 * 421,
    ),
    # The first 200 studies alone fall just short of the target, by chance.
    replace(EXAMINED, scatter=0.6).design(
        "Necropsies that scatter by year", "lead.share_of_deaths", "headline", repeats=5
    ),
    SHORT_LIVED.design("Necropsies; natural mortality of 10%", "headline", "lead.deaths"),
    replace(EXAMINED, finding=1.8).design(
        "Poisoned birds found 1.8 times as readily, and nobody is told", "headline"
    ),
    design(
        "Poisoned birds found as readily as the range allows",
        lambda rng: replace(SHORT_LIVED, finding=rng.uniform(CARCASS_BIAS.low, CARCASS_BIAS.high)),
        {"natural_mortality": SHORT_LIVED.region.mortality},
        "headline",
        "lead.deaths",
    ),
]
