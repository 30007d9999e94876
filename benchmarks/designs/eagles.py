"""Nest counts of eagles simulated one by one, forecast ten years on.

The true total is the simulation's own, run on. The true gain is the equations', from the true
rates and the birds alive at the last count.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from designs import Design, Sample
from leadlib import eagles

AHEAD, ADULTS = 10, 0.43


@dataclass(frozen=True)
class Survey:
    """`later_births`, if given, is the birth rate over the last third of the counts and beyond."""

    birds: int
    span: int
    births: float
    every: int = 1
    capacity: float = 46_000
    miscount: float = 0.05
    yearly_sd: float = 0.0
    later_births: float | None = None
    fit: bool = True

    def study(self, rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, float]]:
        model = eagles.Model(birth_rate=self.births, carrying_capacity=self.capacity)
        later = model.but(birth_rate=self.later_births or self.births)
        state, totals = eagles.State(lead_free=self.birds), [self.birds]
        for rates, years in [(model, self.span - self.span // 3), (later, self.span // 3)]:
            run = eagles.simulate_birds(rates, state, years, yearly_sd=self.yearly_sd, seed=rng)
            state, totals = eagles.State(*run.iloc[-1, :5]), [*totals, *run["total"][1:]]
        future = eagles.simulate_birds(later, state, AHEAD, yearly_sd=self.yearly_sd, seed=rng)
        both = eagles.forecast(later.but(entry_rate=np.array([3e6, 0])), state, AHEAD).final.total

        pairs = rng.binomial(totals, ADULTS) / 2 * rng.lognormal(0, self.miscount, len(totals))
        nests = pd.DataFrame({"year": 1990 + np.arange(len(totals)), "nests": np.rint(pairs)})
        return nests.astype(int)[:: self.every], {
            "fitted.birth_rate": self.births,
            "fitted.carrying_capacity": self.capacity,
            "final.total": future["total"].iloc[-1],
            "gain.end_lead": both[1] - both[0],
            "headline": both[1] - both[0],
        }

    def design(self, name: str, result: str, **kind: bool) -> Design:
        def simulate(rng: np.random.Generator) -> Sample:
            nests, truths = self.study(rng)
            parameters = {"fit_to_counts": self.fit, "years": AHEAD, "draws": 64}
            return Sample({"nests": nests}, truths[result], parameters)

        return Design(name, simulate, result=result, **kind)


GROWING = Survey(birds=500, span=18, births=0.1, yearly_sd=0.03)
LEVELLING = Survey(birds=150, span=36, births=0.25, capacity=2000, yearly_sd=0.02)
FALLING = Survey(birds=2000, span=15, births=0.015, yearly_sd=0.01)
SPARSE = Survey(birds=50, span=12, births=0.1, every=3, miscount=0.15, yearly_sd=0.05)
CHANGED = replace(GROWING, births=0.15, later_births=0.01)
UNFITTED = replace(GROWING, fit=False)

DESIGNS = [
    GROWING.design("19 counts, growing: birth rate", "fitted.birth_rate", ample=True),
    LEVELLING.design("37 counts, levelling off: K", "fitted.carrying_capacity", ample=True),
    FALLING.design("16 counts, falling: gain, by the fit's limits alone", "gain.end_lead"),
    SPARSE.design("5 counts of 10 to 25 nests: eagles 10 years on", "final.total"),
    CHANGED.design("Births collapse: eagles 10 years on", "final.total", broken=True),
    UNFITTED.design("Half the paper's births, and no fit: headline", "headline", broken=True),
]
