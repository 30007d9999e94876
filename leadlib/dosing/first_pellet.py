"""The share of survival lost to one pellet, under a shape that fits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from leadlib.dosing.counts import Counts
from leadlib.dosing.joint import Curve, per_dose
from leadlib.dosing.misfit import Agreement, judge, odd_one_out
from leadlib.estimate import Estimate


@dataclass(frozen=True)
class OnePellet:
    """What one pellet takes away, and how that was found.

    Attributes:
        shape: `linear`, `independent`, or `per_dose` if the value is from one-pellet groups alone.
        agreement: The test of fit of the better of the first two shapes.
        odd_one: The label of the experiment that causes most of a misfit, or None.
        wrong_shape: Whether the doses follow neither shape, though repeats of a dose agree.
        at_bound: Whether the straight line leaves almost no survivor at the largest dose.
    """

    estimate: Estimate
    shape: str
    agreement: Agreement
    odd_one: Any
    wrong_shape: bool
    at_bound: bool


def one_pellet(experiments: pd.DataFrame) -> OnePellet:
    """The effect of one pellet under the straight line or independent action, whichever fits best.

    The limits are profiled over the choice of shape too, so they span both if the data cannot
    tell them apart. They widen with any scatter between experiments (`Agreement.drop`). If the
    doses follow neither shape, the birds given one pellet supply the value.

    >>> trial = pd.DataFrame({"shot": [1, 4, 16], "control_banded": 5000, "control_recovered": 1000,
    ...                       "treated_banded": 5000, "treated_recovered": [800, 410, 28]})
    >>> found = one_pellet(trial)
    >>> found.shape, round(found.estimate.value, 2)
    ('independent', 0.2)
    """
    counts = Counts.of(experiments)
    line, curve = Curve(counts, "linear"), Curve(counts, "independent")
    # With doses below one pellet, the line can pass 100% before it reaches one.
    best = line if line.peak > curve.peak - 1e-6 and line.value <= 1 else curve
    agreement = judge(counts, best.relative_survival)
    floor = best.peak - agreement.drop
    spans = [each.estimate(each.peak - floor) for each in (line, curve) if each.peak > floor]
    value, shape = best.value, str(best.shape)

    odd = odd_one_out(counts, best.shape, agreement)
    wrong_shape, doses = False, np.unique(counts.dose).size
    if agreement.fails and doses > 1:
        repeats = judge(counts, per_dose(counts), doses)
        between = max(agreement.deviance - repeats.deviance, 0) / repeats.dispersion
        suspect = chdtrc(doses - 1, between) < 0.01
        # Only repeats of a dose can tell a wrong shape from scatter.
        if suspect and repeats.p >= 0.05:
            wrong_shape = fdtrc(doses - 1, repeats.freedom, between / (doses - 1)) < 0.05
        if wrong_shape:
            odd = None
        if suspect and (single := counts.dose == 1).any():
            direct = Curve(counts.only(single), "constant").estimate(repeats.drop)
            spans = [direct] if wrong_shape else [*spans, direct]
            if not repeats.fails and (odd is None or not single[odd]):
                value, shape = direct.value, "per_dose"

    lower, upper = min(each.lower for each in spans), max(each.upper for each in spans)
    return OnePellet(
        Estimate(value, lower, min(upper, 1.0)),
        shape,
        agreement,
        None if odd is None else experiments.index[odd],
        bool(wrong_shape),
        bool(line.value * counts.dose.max() > 0.99),
    )
