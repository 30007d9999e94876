"""The trend of the nest counts, and whether the model grows as they did."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from leadlib import eagles
from leadlib.eagles.fitting import LEAST_NESTS, LEAST_YEARS
from leadlib.eagles.growth import typical_size
from leadlib.eagles.uncertainty import growth_rate
from leadlib.estimate import Estimate
from leadlib.studies.eagles import count_plots
from leadlib.studies.eagles.case import Case, birds
from leadlib.studies.findings import Findings, Section

CLOSE_ENOUGH = 0.02  # a year


@dataclass(frozen=True)
class Trend:
    """The growth rate of the counts, and that of the model as given at the same size."""

    counted: Estimate
    modelled: float

    @property
    def disagrees(self) -> bool:
        allowed = np.fmax(self.counted.upper - self.counted.value, CLOSE_ENOUGH)
        return bool(abs(self.modelled - self.counted.value) > allowed)

    @property
    def contrast(self) -> str:
        counts = f"{_change(self.counted.value)} a year"
        if self.counted.lower < 0 < self.counted.upper:
            counts = "show no clear rise or fall"
        return (
            f"The nest counts {counts}, but at their size the model's population would "
            f"{_change(self.modelled)} a year"
        )


def _change(rate: float) -> str:
    return f"{'fall' if rate < 0 else 'rise'} by {abs(np.expm1(rate)):.1%}"


def counts_section(counts: pd.DataFrame, given: Case, findings: Findings) -> Trend | None:
    """`counts` has `year`, `nests`, `birds`, and whether each is `used` in a fit."""
    section = findings.section("counts", "The trend of the counts", "check")
    section.table(
        counts[["year", "nests", "birds"]].rename(columns=str.capitalize).reset_index(drop=True),
        "Nest counts and the population that they stand for",
        formats={"Year": "d", "Nests": ",d", "Birds": ",.1f"},
        fold=True,
    )
    used = counts[counts["used"]]
    curve = _fit(used, section)
    if curve is None:
        return None
    years = f"{used['year'].min()} to {used['year'].max()}"
    direct = eagles.fit_growth(used["year"], used["birds"], log_scale=False).rate
    section.record("growth.least_squares", direct, "The same, fitted to the counts themselves")
    section.say(
        f"From {years}, the yearly growth rate g is {curve.rate:z.4f}, so λ = "
        f"{np.exp(curve.rate.value):.3f}. By least squares on the counts themselves, g = "
        f"{direct.value:z.4f}."
    )
    section.figure(
        "growth",
        partial(count_plots.growth, counts, curve),
        caption=f"The population, and an exponential fit for {years} (like the paper's Figure 1).",
        alt=f"Eagles by year, on a curve changing by {np.expm1(curve.rate.value):+.1%} a year.",
    )
    size = typical_size(used["year"], used["birds"])
    typical = eagles.State(*np.multiply(given.start, size / given.start.total))
    trend = Trend(curve.rate, float(growth_rate(given.model, typical)))
    section.record("growth.modelled", trend.modelled, "Growth rate of the model as given")
    section.say(
        f"With its rates as given, and its lead, the model's growth rate at {birds(size)} birds "
        f"is {trend.modelled:z.3f}. That {'differs from' if trend.disagrees else 'agrees with'} "
        f"the counts, allowing {CLOSE_ENOUGH} or the error of their trend, whichever is greater."
    )
    return trend


def _fit(used: pd.DataFrame, section: Section) -> eagles.GrowthFit | None:
    with_nests, nests = int((used["nests"] > 0).sum()), used["nests"].sum()
    zeros = len(used) - with_nests
    if with_nests < (LEAST_YEARS if zeros else 2) or nests < LEAST_NESTS:
        section.skip(
            f"No trend can be fitted. It needs two years with nests, or three if any count is 0, "
            f"and {LEAST_NESTS} nests in all. Years with nests: {with_nests} of {len(used)}. "
            f"Nests in all: {nests:,}."
        )
        return None
    if not zeros:
        curve = eagles.fit_growth(used["year"], used["birds"])
        section.record(
            "growth.rate", curve.rate, "Yearly growth rate of the counts, fitted to logarithms"
        )
        return curve
    curve = eagles.fit_growth_with_zeros(used["year"], used["nests"])
    section.record("growth.rate", curve.rate, "Yearly growth rate of the counts, zeros included")
    section.say("A count of 0 has no logarithm, so this is a Poisson regression, which uses zeros.")
    per_nest = used["birds"].sum() / nests
    return eagles.GrowthFit(curve.first_year, curve.size * per_nest, curve.rate)
