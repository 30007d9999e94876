"""Named scenarios run side by side, and which of them gains most."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from leadlib.eagles.forecasts import Forecast, forecast
from leadlib.eagles.model import Array, Model, State, Values
from leadlib.errors import InputError

Changes = Mapping[str, Mapping[str, Values]]


def scenarios(
    model: Model,
    start: State,
    years: int,
    changes: Changes,
    *,
    rough: bool = False,
) -> dict[str, Forecast]:
    """A forecast for each named set of changes to the parameters or to `phase_out_years`.

    All are solved in one batch. `rough` is as in `forecast`.

    >>> start = State(lead_free=4665, subclinical=2600)
    >>> runs = scenarios(Model(), start, 25, {"now": {}, "ban": {"entry_rate": 0}})
    >>> print(f"{runs['ban'].final.total - runs['now'].final.total:.0f}")
    309
    """
    return scenario_sets({"": (model, start, changes)}, years, rough=rough)[""] if changes else {}


def scenario_sets(
    sets: Mapping[str, tuple[Model, State, Changes]], years: int, *, rough: bool = False
) -> dict[str, dict[str, Forecast]]:
    """`scenarios` for several models and starts. A hundred runs take little longer than one."""
    stacks = [_stack(*each) for each in sets.values()]
    runs = np.hstack([stack.reshape(len(stack), -1) for stack in stacks])
    model = Model(**dict(zip(vars(Model()), runs[6:], strict=True)))
    batch = forecast(model, State(*runs[:5]), years, phase_out_years=runs[5], rough=rough)
    ends = np.cumsum([stack[0].size for stack in stacks])
    parts = np.split(np.array(batch.states), ends[:-1], axis=2)
    found = {}
    for (label, (_, _, changes)), stack, part in zip(sets.items(), stacks, parts, strict=True):
        states = part.reshape(5, years + 1, *stack.shape[1:])
        found[label] = {
            name: Forecast(batch.times, State(*states[:, :, i])) for i, name in enumerate(changes)
        }
    return found


def _stack(model: Model, start: State, changes: Changes) -> Array:
    """A row for each compartment, the phase-out and each parameter; a column for each scenario."""
    unchanged = {"phase_out_years": 0} | vars(model)
    if unknown := sorted(set().union(*changes.values()) - set(unchanged)):
        raise InputError(f"{unknown[0]!r} is not a parameter of the model")
    columns = [[*start, *(unchanged | dict(change)).values()] for change in changes.values()]
    shape = np.broadcast_shapes(*{np.shape(value) for column in columns for value in column})
    stack = np.empty((len(columns[0]), len(columns), *shape))
    for i, column in enumerate(columns):
        for row, value in enumerate(column):
            stack[row, i] = value
    return stack


def share_ranked_first(gains: Mapping[str, ArrayLike], margin: float = 0.1) -> "pd.Series[float]":
    """The share of draws in which each measure gains most.

    A measure must beat the others, and doing nothing, by `margin` birds. The default is well above
    the solver's error in a population of 50,000. The shares fall short of 1 by the draws that tie.

    >>> share_ranked_first({"a": [5, 1, 0, 9], "b": [2, 3, 0, 4]}).to_dict()
    {'a': 0.5, 'b': 0.25}
    """
    table = np.array([np.ravel(gains[name]) for name in gains], dtype=float)
    runner_up = np.sort(np.vstack([table, np.zeros(table.shape[1])]), axis=0)[-2]
    return pd.Series((table > runner_up + margin).mean(axis=1), index=list(gains))
