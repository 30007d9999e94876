"""Draw the other tables that would give St_ft the very same estimates.

St_ft sees only each cohort's total, each season's total, and the young recovered in their first
season. Given those, the birds recovered in a season are a random draw from all those that were
banded by then and recovered no sooner, whatever the true rates are.
"""

import numpy as np
from numpy.typing import NDArray

from leadlib.survival.cohorts import Cohorts


def can_shuffle(cohorts: Cohorts) -> bool:
    """Whether every cohort was followed through the same seasons, from its banding onwards."""
    observed = cohorts.observed
    whole = np.triu(observed.any(axis=2, keepdims=True) & observed.any(axis=(0, 1)))
    return bool((observed == whole).all())


def shuffle(cohorts: Cohorts, tables: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """Recoveries shaped (cohorts followed, seasons, tables)."""
    followed = cohorts.observed.any(axis=2)
    age, banded_in = np.nonzero(followed)
    counts = np.nan_to_num(cohorts.recovered[followed]).round().astype(np.int64)
    drawn = np.zeros((*counts.shape, tables), dtype=np.int64)
    young = np.flatnonzero(age)
    drawn[young, banded_in[young]] = counts[young, banded_in[young], None]
    counts[young, banded_in[young]] = 0
    waiting = np.repeat(counts.sum(axis=1, keepdims=True), tables, axis=1)
    for season in np.flatnonzero(counts.any(axis=0)):
        present = np.flatnonzero((banded_in + age <= season) & waiting.any(axis=1))
        wanted, others = np.full(tables, counts[:, season].sum()), waiting[present].sum(axis=0)
        for cohort in present:
            others -= waiting[cohort]
            drawn[cohort, season] = taken = rng.hypergeometric(waiting[cohort], others, wanted)
            waiting[cohort] -= taken
            wanted -= taken
    return drawn
