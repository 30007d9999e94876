"""The share of deaths that lead causes, from dead eagles whose cause of death was sought."""

from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
import scipy
from numpy.typing import ArrayLike

from leadlib.eagles.model import Array, require_amounts
from leadlib.errors import InputError
from leadlib.estimate import Estimate, proportion
from leadlib.results import Result


@dataclass(frozen=True, repr=False)
class Necropsies(Result):
    """Dead eagles examined, and those that lead killed.

    `design_effect` is the factor by which scatter between rows inflates the binomial variance.
    """

    examined: float
    lead_poisoned: float
    design_effect: float = 1.0

    formats = MappingProxyType({"Lead's share": ".1%"})

    def summary(self) -> dict[str, int | Estimate]:
        return {
            "Dead eagles examined": round(self.examined),
            "Killed by lead": round(self.lead_poisoned),
            "Lead's share": self.share,
        }

    @property
    def share(self) -> Estimate:
        """Lead's share of deaths, with a Clopper-Pearson interval on the effective sample size."""
        return proportion(
            self.lead_poisoned / self.design_effect, self.examined / self.design_effect
        )

    def draws(self, number: int, seed: int = 1) -> Array:
        """Shares whose middle 95% spans that interval, evenly stratified and in random order."""
        chances = (np.random.default_rng([seed, 3]).permutation(number) + 0.5) / number
        lead = self.lead_poisoned / self.design_effect
        other = self.examined / self.design_effect - lead
        below = scipy.special.betaincinv(lead, other + 1, chances) if lead else 0.0
        above = scipy.special.betaincinv(lead + 1, other, chances) if other else 1.0
        return np.where(chances < 0.5, below, above)


def pool_necropsies(examined: ArrayLike, lead_poisoned: ArrayLike) -> Necropsies:
    """Add up the years or laboratories, and measure how much their shares scatter.

    The design effect is Pearson's X² over its degrees of freedom, times (t / z)² for the error of
    that estimate, and is at least 1. One degree of freedom of plain binomial scatter is added, so
    that two or three rows still give a usable interval.

    >>> print(f"{pool_necropsies(300, 51).share:.1%}")
    17.0% (95% CI 12.9% to 21.7%)
    """
    examined, lead = (np.atleast_1d(np.asarray(x, dtype=float)) for x in (examined, lead_poisoned))
    if examined.shape != lead.shape:
        raise InputError(f"examined has {examined.size} rows but lead_poisoned has {lead.size}")
    require_amounts("examined", examined)
    require_amounts("lead_poisoned", lead)
    if (lead > examined).any():
        raise InputError("lead_poisoned must not be greater than examined")
    if not examined.any():
        raise InputError("no dead eagle was examined")
    examined, lead = examined[examined > 0], lead[examined > 0]
    share, rows, effect = lead.sum() / examined.sum(), examined.size, 1.0
    if rows > 1 and 0 < share < 1:
        pearson = np.sum((lead - share * examined) ** 2 / (examined * share * (1 - share)))
        student = scipy.special.stdtrit(rows, 0.975) / scipy.special.ndtri(0.975)
        effect = np.clip((pearson + 1) / rows * student**2, 1, max(examined.mean(), 1))
    return Necropsies(float(examined.sum()), float(lead.sum()), float(effect))
