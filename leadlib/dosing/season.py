"""Follow simulated birds one by one through a season, with no formula, to test the one we use."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

# The share of meals of shot that are a single pellet. Larger ones fall off geometrically.
SINGLE_PELLETS = 0.65


@dataclass(frozen=True)
class Season:
    """The shares of hunted birds' `gizzards` by pellets held, and the true `survival_lost`."""

    gizzards: pd.Series
    survival_lost: float


def simulate_season(
    k: float,
    hunting_bias: float,
    season_days: float,
    retention_days: float,
    *,
    meals: float = 0.3,
    exposed: float = 1.0,
    days_to_die: float | None = None,
    survey_day: float | None = None,
    birds: int = 200_000,
    seed: int | np.random.Generator | None = None,
) -> Season:
    """Birds swallow shot at random times, in `meals` a season on average, and each pellet may kill.

    Only the share `exposed` feed where there is shot. A bird dies `days_to_die` after a fatal
    meal, or else just as those pellets would have gone. Hunters take their sample on
    `survey_day`, or else on the last day.

    >>> simulate_season(1, 2, 120, 20, meals=0, birds=10).survival_lost
    0.0
    """
    if not (0 <= k <= 1 and 0 < exposed <= 1):
        raise ValueError(f"k ({k}) and exposed ({exposed}) must be shares, and exposed above 0")
    if not (0 < retention_days <= season_days and hunting_bias > 0):
        raise ValueError(
            f"retention_days ({retention_days}) must lie between 0 and season_days "
            f"({season_days}), and hunting_bias ({hunting_bias}) above 0"
        )
    survey_day = season_days if survey_day is None else survey_day
    if not 0 < survey_day <= season_days:
        raise ValueError(f"survey_day ({survey_day}) must lie in the season ({season_days} days)")
    rng = np.random.default_rng(seed)
    appetite = (rng.random(birds) < exposed) * meals / exposed
    eater = np.repeat(np.arange(birds), rng.poisson(appetite))
    day = rng.uniform(0, season_days, eater.size)
    pellets = rng.geometric(SINGLE_PELLETS, eater.size)
    fatal = rng.binomial(pellets, k) > 0

    dies_on = np.full(birds, np.inf)
    delay = retention_days if days_to_die is None else days_to_die
    np.minimum.at(dies_on, eater[fatal], day[fatal] + delay)

    recent = (survey_day - retention_days < day) & (day <= survey_day)
    held = np.bincount(eater[recent], pellets[recent], birds).astype(int)[dies_on > survey_day]
    shot = np.bincount(held, np.where(held > 0, hunting_bias, 1))
    gizzards = pd.Series(shot / shot.sum(), name="share").rename_axis("pellets")
    return Season(gizzards, float(np.isfinite(dies_on).mean()))
