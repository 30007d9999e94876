"""Test a fit by forecasting counts that it was not given."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from leadlib.eagles.fitting import check_counts, fit_to_counts
from leadlib.eagles.forecasts import quick_states
from leadlib.eagles.growth import population_from_nests
from leadlib.eagles.misses import logged
from leadlib.eagles.model import Model


@dataclass(frozen=True)
class HoldOut:
    """`table` has each later year's `nests`, and their `forecast` with `lower` and `upper` limits.

    `p` is the chance that counts would fall as far from the forecast, on average, were it sound.
    Later years weigh more, since a change of trend shows most in them.
    """

    table: pd.DataFrame
    p: float


def hold_out(
    model: Model,
    years: ArrayLike,
    nests: ArrayLike,
    *,
    adult_share: float = 0.43,
    subclinical_share: float = 0.0,
    fit_capacity: bool | None = None,
    seed: int = 1,
) -> HoldOut:
    """`fit_to_counts` on all but the last third of the counts, and a forecast of that third.

    >>> nests = [200, 244, 298, 364, 150, 100]
    >>> hold_out(Model(), range(2000, 2012, 2), nests).p < 0.01
    True
    """
    years, nests = check_counts(years, nests)
    given = len(years) - len(years) // 3
    fit = fit_to_counts(
        model,
        years[:given],
        nests[:given],
        adult_share=adult_share,
        subclinical_share=subclinical_share,
        fit_capacity=fit_capacity,
        seed=seed,
    )
    per_nest, ahead = population_from_nests(1.0, adult_share), years[given:] - fit.last_year
    most_birds = per_nest * nests.max()
    run = quick_states(fit.models, fit.states_in(fit.last_year), int(ahead[-1]), most_birds)
    totals = np.nan_to_num(run.total, nan=most_birds).clip(0, 1e12)
    expected = fit.with_luck(totals, seed)[ahead.astype(int)] / per_nest
    rng = np.random.default_rng([seed, 2])
    miscounted = expected * rng.lognormal(0, fit.draws.miscount, expected.shape)
    simulated = rng.poisson(np.minimum(miscounted, 1e12))
    limits = np.quantile(simulated, [0.5, 0.025, 0.975], axis=1).T
    table = pd.DataFrame(limits, years[given:].astype(int), ["forecast", "lower", "upper"])
    table.insert(0, "nests", nests[given:])
    gaps = ahead**2 @ (logged(simulated) - logged(nests[given:, np.newaxis]))
    p = min(2 * np.mean(gaps <= 0), 2 * np.mean(gaps >= 0), 1)
    return HoldOut(table.rename_axis("year"), float(p))
