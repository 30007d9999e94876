"""What chance alone would do to a series: its scatter about the model, and a search's gain."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from leadlib.pellets.model import Floats
from leadlib.pellets.recursion import AFTER, BEFORE, RATIO, Likelihood

CHI_SQUARE_95 = special.chdtri(1, 0.05)
SEARCHES = 4000


@dataclass(frozen=True)
class SeriesTest:
    """Pearson's test of the fitted shares. `p_value` is NaN where there is too little to test."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float

    @property
    def inflation(self) -> float:
        """The factor on every variance: χ² for each degree of freedom, but at least 1.

        If the fit is rejected, it grows to allow for its own error, as Student's t does.
        """
        freedom = self.degrees_of_freedom
        if self.p_value < 0.05:
            return self.chi_square / freedom * special.fdtri(1, freedom, 0.95) / CHI_SQUARE_95
        return max(self.chi_square / freedom, 1) if freedom >= 3 and self.p_value >= 0 else 1


def pearsons_test(
    model: Likelihood, parameters: Floats, shares: Floats, *, searched: bool
) -> SeriesTest:
    """The test of one course, from its fitted parameters and shares."""
    surveys = len(model.older_years)
    expected = model.examined * shares
    variance = expected * (1 - shares)
    off = (parameters[RATIO] - model.ratio) / model.ratio_se
    chi_square = float(((model.carriers - expected) ** 2 / variance).sum() + off**2)
    # A rate held at zero takes up no degree of freedom, and a search takes one.
    rates = int((parameters[[BEFORE, AFTER]] > 1e-8).sum())
    freedom = surveys - rates - (searched and surveys > 3)
    testable = freedom > 0 and np.median(variance[:surveys]) >= 3
    p_value = float(special.chdtrc(freedom, chi_square)) if testable else math.nan
    return SeriesTest(chi_square, freedom, p_value)


def gains_by_chance(steps: Likelihood, unchanged: Floats, seed: int) -> Floats:
    """How much the best of these steps would gain, in simulated series with a constant rate.

    A step gains the square of the noise along the direction in which it moves the shares,
    once the directions of the other parameters are taken out (the score test).
    """
    null, tried = unchanged.copy(), len(steps.progress)
    null[BEFORE] = null[AFTER]
    at = steps.evaluate(np.tile(null, (tried, 1)))
    variance = np.maximum(at.shares * (1 - at.shares), 0.25 / steps.examined) / steps.examined
    measured = np.tile(np.eye(len(null))[RATIO] / steps.ratio_se, (tried, 1, 1))
    slopes = np.concatenate([at.slopes / np.sqrt(variance)[..., None], measured], axis=1)
    slopes[..., AFTER] += slopes[..., BEFORE]
    directions = np.linalg.qr(np.roll(slopes, -1, axis=2))[0][..., -1]
    noise = np.random.default_rng(seed).standard_normal((directions.shape[1], SEARCHES))
    return np.asarray(((directions @ noise) ** 2).max(axis=0))
