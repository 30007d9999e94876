"""One run's model, start and horizon, and how its birds are put into words and tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from leadlib.eagles import CountFit, Model, State
from leadlib.eagles.fitting import take
from leadlib.estimate import Estimate
from leadlib.studies.words import counted

CLASSES = ["Lead-free", "Subclinical", "Clinical", "In treatment"]
COLUMNS = ["Carrion (kg)", *CLASSES, "All eagles"]
FORMATS = dict(zip(COLUMNS, ["z,.0f", "z,.0f", "z,.0f", "z,.1f", "z,.1f", "z,.0f"], strict=True))
LEVERS = {"entry_rate": "Entry Λ", "decay_rate": "Decay μ₁", "treatment_rate": "Treatment η"}


@dataclass(frozen=True)
class Case:
    """What is forecast. With a `fit`, `own_start` says that the user chose the start."""

    model: Model
    start: State
    start_year: int
    origin: str
    parameters: Mapping[str, Any]
    fit: CountFit | None = None
    own_start: bool = False

    @property
    def years(self) -> int:
        return int(self.parameters["years"])

    @property
    def horizon(self) -> str:
        return counted(self.years, "year")

    @property
    def in_season(self) -> float:
        """What turns a stated Λ into the season's rate."""
        return 1 / self.model.season_length if self.parameters["whole_mass"] else 1

    @property
    def yearly_cost(self) -> float:
        return self.parameters["deer_harvest"] * self.parameters["cost_per_deer"]

    def fitted_draws(self, number: int) -> tuple[Model, State]:
        """Models and starts that the counts allow."""
        assert self.fit
        models = take(self.fit.models, slice(number))
        if self.own_start:
            room = np.maximum(models.carrying_capacity, self.start.total)
            return models.but(carrying_capacity=room), self.start
        carrion, *classes = self.fit.states_in(self.start_year)
        return models, State(carrion, *(birds[:number] for birds in classes))


def negligible(totals: Any) -> float:
    """Smaller differences between forecasts of this size are within the solver's error."""
    return 0.002 + 2e-6 * max(totals[0], totals[-1])


def birds(number: float) -> str:
    """
    >>> birds(1234.5), birds(2.34), birds(-0.001)
    ('1,234', '2.3', '0')
    """
    if abs(number) >= 10:
        return f"{number:,.0f}"
    return f"{round(number, 1 if abs(number) >= 1 else 2):zg}"


def span(estimate: Estimate) -> str:
    return f"{birds(estimate.lower)} to {birds(estimate.upper)}"


def two_digits(number: float) -> str:
    """
    >>> two_digits(43684)
    '44,000'
    """
    return f"{float(f'{number:.2g}'):,.12g}"


def state_table(states: Mapping[str, State], heading: str) -> pd.DataFrame:
    rows = {name: [*state, state.total] for name, state in states.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS).rename_axis(heading)
