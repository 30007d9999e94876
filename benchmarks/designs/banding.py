"""Banding studies with a known adult mortality, simulated by following the birds year by year."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from designs import Design, Sample


def recovery_table(
    rng: np.random.Generator,
    years: range,
    banded: int,
    survival: ArrayLike,
    recovery: ArrayLike,
    *,
    seasons: int = 0,
    first_survival: float | None = None,
    first_recovery: float = 1.0,
    family: int = 1,
) -> pd.DataFrame:
    """`first_recovery` multiplies a cohort's first recovery rate. A `family` shares one fate."""
    seasons = seasons or years[-1] + 1
    survival, recovery = (np.broadcast_to(rate, seasons) for rate in (survival, recovery))
    rows = []
    for year in years:
        row, alive = {"year": 2000 + year, "banded": banded}, banded // family
        for season in range(year, seasons):
            lives, shot = survival[season], recovery[season]
            if season == year:
                lives, shot = first_survival or lives, shot * first_recovery
            alive, recovered, _ = rng.multinomial(alive, [lives, shot, 1 - lives - shot])
            row[2000 + season] = recovered * family
        rows.append(row)
    return pd.DataFrame(rows).astype("Int64")


def study(rng: np.random.Generator, **design: object) -> Sample:
    """The truth is the mean mortality between the first banding and the last."""
    table = recovery_table(rng, **design)
    survival = np.atleast_1d(design["survival"])[: max(design["years"][-1], 1)]
    return Sample({"recoveries": table}, 1 - survival.mean())


def two_ages(rng: np.random.Generator, truth: float = 0.35, new_adults: float = 1) -> Sample:
    """`new_adults` multiplies the recovery rate of adults in their first season."""
    design = {"years": range(8), "banded": 1000, "survival": 0.65, "recovery": 0.06}
    young = recovery_table(rng, **design, first_survival=0.45, first_recovery=2)
    adults = recovery_table(rng, **design, first_recovery=new_adults)
    table = pd.concat({"young male": young, "adult male": adults}, names=["group"]).reset_index(
        "group"
    )
    return Sample({"recoveries": table}, truth)


def design(
    name: str,
    years: range,
    banded: int,
    survival: ArrayLike,
    recovery: ArrayLike,
    kind: str = "",
    **more: object,
) -> Design:
    rates = {"survival": survival, "recovery": recovery}
    simulate = partial(study, years=years, banded=banded, **rates, **more)
    return Design(name, simulate, kind == "ample", kind == "broken", fit_test="check.cohorts")


FALLING = 0.10 * 0.92 ** np.arange(10)
DESIGNS = [
    design("4 years of 40 birds", range(4), 40, 0.6, 0.06),
    design("6 years of 150 birds", range(6), 150, 0.6, 0.05),
    design("14 years of 50 long-lived birds", range(14), 50, 0.8, 0.04),
    design("20 years of 200 birds, 1% recovered", range(20), 200, 0.8, 0.01),
    design("One cohort of 1,500 birds", range(1), 1500, 0.6, 0.07, seasons=8),
    design("10 years of 1,000 birds", range(10), 1000, 0.65, 0.07, "ample"),
    design("4 years of 3,000 long-lived birds", range(4), 3000, 0.8, 0.06, "ample"),
    design("1,000 birds every other year", range(0, 12, 2), 1000, 0.7, 0.07, "ample"),
    Design("8 years of 1,000 young and 1,000 adults", two_ages, True, fit_test="check.cohorts"),
    Design(
        "The same, scored on the young's survival",
        partial(two_ages, truth=0.45),
        ample=True,
        result="survival.first_year",
    ),
    Design(
        "The same, with adults' first seasons 1.6 times as deadly",
        partial(two_ages, truth=0.45, new_adults=1.6),
        broken=True,
        result="survival.first_year",
    ),
    design("Reporting falls by 8% a year", range(10), 1000, 0.7, FALLING, "broken"),
    design("Survival falls", range(10), 3000, np.linspace(0.8, 0.5, 10), 0.07, "broken"),
    design("Families of three share a fate", range(10), 900, 0.75, 0.07, "broken", family=3),
    design(
        "First seasons 1.6 times as deadly",
        range(10),
        1000,
        0.65,
        0.06,
        "broken",
        first_recovery=1.6,
    ),
    design(
        "Young birds, not labelled so",
        range(10),
        800,
        0.65,
        0.06,
        "broken",
        first_recovery=2,
        first_survival=0.45,
    ),
]
