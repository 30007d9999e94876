"""Solutions of the model: for many parameter sets or named scenarios, or in detail for one."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
import scipy  # its parts load on first use, so checking inputs does not wait for them
from numpy.typing import ArrayLike

from leadlib.eagles import integrator
from leadlib.eagles.model import (
    Array,
    Model,
    State,
    Values,
    derivatives,
    mean_contamination,
    require_amounts,
    require_single,
)
from leadlib.errors import InputError

_RELATIVE_ERROR = 1e-6
_ABSOLUTE_ERROR = np.array([[1.0], [0.001], [0.001], [0.001], [0.001]])  # kg, then birds
_ROUGH = 100  # times the usual error
# Halving the step cuts the error 16-fold, and at least 4-fold beside a very fast loss. So the
# error that is left is at most this share of the change (Richardson's estimate).
_ERROR_LEFT = 1 / 3
_STEPS_PER_YEAR = (4, 8, 16, 32, 64, 128, 256, 512, 1024)
_BLOCK = 4096  # runs stepped together: enough to hide Python's overhead, few enough for the cache

Changes = Mapping[str, Mapping[str, Values]]
BAN: Changes = {"now": {}, "ended": {"entry_rate": 0}}


@dataclass(frozen=True)
class Forecast:
    """`states` at `times`, in years from the start. Time is the first axis of each compartment."""

    times: Array
    states: State

    @property
    def final(self) -> State:
        """The state at the last time."""
        return State(*(values[-1] for values in self.states))


def forecast(
    model: Model, start: State, years: int, *, phase_out_years: ArrayLike = 0, rough: bool = False
) -> Forecast:
    """The state at each whole year, just before the season opens (Equations 92-97).

    Arrays in `model`, `start` and `phase_out_years` are broadcast, and all runs are made at once.
    Each run's step is halved until the error of each yearly state is under a millionth of its value
    plus 0.001 birds (1 kg of carrion). No step crosses the opening or closing of the season.
    `rough` allows 100 times that error, which is quicker where the rates are high.

    With `phase_out_years` = n, entry falls by Λ / n each season, beginning with the first, so that
    1 is an immediate ban. The default, 0, is no phase-out.

    >>> start = State(lead_free=4665, subclinical=2600)
    >>> print(forecast(Model(entry_rate=np.array([0, 3e6])), start, 25).final.total.round())
    [35952. 35643.]
    """
    check_run(model, start, years)
    columns = np.broadcast_arrays(phase_out_years, *start, *vars(model).values())
    shape = columns[0].shape
    runs = np.array(columns, dtype=float).reshape(len(columns), -1)

    states = np.empty((years + 1, 5, runs.shape[1]))
    for first in range(0, runs.shape[1], _BLOCK):
        block = slice(first, first + _BLOCK)
        states[:, :, block] = _solve_block(runs[:, block], years, rough)
    np.maximum(states, 0, out=states)  # a class that dies out may end a rounding error below 0
    by_class = (states[:, i].reshape(years + 1, *shape) for i in range(5))
    return Forecast(np.arange(years + 1.0), State(*by_class))


def trajectory(model: Model, start: State, years: int, *, points: int = 13) -> Forecast:
    """One run in detail, with `points` times in each open and each closed season.

    It uses SciPy's LSODA, restarted whenever the season opens or closes.

    >>> run = trajectory(Model(), State(lead_free=4665, subclinical=2600), 25)
    >>> print(f"{run.final.total:.0f}")
    35643
    """
    if points < 1:
        raise InputError(f"points ({points}) must be 1 or more")
    require_single(model, "a trajectory")
    check_run(model, start, years)
    entry = np.full(years, model.entry_rate)
    times, states = solve_one(model, np.array(start, dtype=float), entry, points)
    return Forecast(times, State(*np.maximum(states, 0).T))


def quick_states(
    model: Model, start: State, years: int, most_birds: float, phase_out_years: ArrayLike = 0
) -> State:
    """As `forecast`, with one step length and no check of its error.

    A fit or an interval runs many models, and needs each to only about a thousandth.
    """
    columns = np.broadcast_arrays(phase_out_years, *start, *vars(model).values())
    runs = np.array(columns, dtype=float).reshape(len(columns), -1)
    m, first, entry = _unpack(runs, years)
    is_unharmed = not (m.entry_rate.any() or first[[0, 3, 4]].any())
    if is_unharmed and not (first[2] * (1 - m.fertility_factor)).any():
        birds = np.maximum(first[1] + first[2], 1e-300)
        states = first * (logistic(m, birds, np.arange(years + 1)[:, None]) / birds)[:, None]
    else:
        # Eating only takes from the carrion, so its steps need be little more than stable.
        eating = m.consumption_rate * most_birds / m.carrion_mass / 4
        poisoning = (m.subclinical_rate + m.clinical_rate) * mean_contamination(m, 0)
        # Decay itself is taken exactly, but the exposure follows it within a step.
        decay = np.minimum(m.decay_rate, 24) / 12
        fastest = np.maximum(eating + poisoning + m.birth_rate + m.natural_mortality, decay)
        with np.errstate(over="ignore", invalid="ignore"):
            states = integrator.march(m, first, entry, 4 * int(np.ceil(fastest.max())))
    return State(*np.swapaxes(states, 0, 1).reshape(5, years + 1, *columns[0].shape))


def quick_totals(model: Model, start: State, years: int, changes: Changes) -> Array:
    """All eagles by scenario, year and draw, from `quick_states`."""
    models, starts, phase_out = side_by_side(model, start, changes)
    growth = np.clip((models.birth_rate - models.natural_mortality) * years, 0, 30)
    most = np.minimum(starts.total * np.exp(growth), models.carrying_capacity)
    totals = quick_states(models, starts, years, most.ravel(), phase_out).total
    return np.swapaxes(np.maximum(totals, 0), 0, 1)


def logistic(model: Model, birds: Values, years: Values) -> Values:
    """The number of `birds` after so many `years` with no lead, which needs no solver.

    >>> print(f"{logistic(Model(), 4665, 1000):.0f}")
    39301
    """
    exponent = np.clip((model.natural_mortality - model.birth_rate) * years, -200, 200)
    crowded = model.birth_rate / model.carrying_capacity * years
    return 1 / (np.exp(exponent) / birds + crowded * scipy.special.exprel(exponent))


def share_phased_out(years: int, phase_out_years: ArrayLike) -> Array:
    """The share of lead that is gone in each season, in equal steps; 0 years means no phase-out.

    >>> print(share_phased_out(5, 4))
    [0.25 0.5  0.75 1.   1.  ]
    """
    span = np.asarray(phase_out_years, dtype=float)
    require_amounts("phase_out_years", span)
    return np.minimum(np.divide.outer(np.arange(1, years + 1), np.where(span > 0, span, np.inf)), 1)


def stretches(season_length: float) -> list[tuple[float, bool]]:
    """The length of each part of a year, and whether carrion enters in it."""
    return [part for part in [(season_length, True), (1 - season_length, False)] if part[0] > 0]


def solve_one(model: Model, start: Array, entry: Array, points: int) -> tuple[Array, Array]:
    """Times and states of one run by LSODA; `entry` is the rate in each year's season."""
    model = Model(**{name: float(value) for name, value in vars(model).items()})

    def rates(state: Array, _: float, rate: float) -> State:
        return derivatives(model, State(*state.tolist()), rate)

    times, states = [np.zeros(1)], [start[np.newaxis]]
    for year, rate in enumerate(entry.tolist()):
        for length, is_open in stretches(model.season_length):
            elapsed = np.linspace(0, length, points + 1)
            states.append(lsoda(rates, states[-1][-1], elapsed, rate if is_open else 0, 1e-10)[1:])
            times.append(year + elapsed[1:] + (0 if is_open else model.season_length))
    return np.concatenate(times), np.concatenate(states)


def lsoda(
    rates: Callable[[Array, float, float], ArrayLike],
    start: Array,
    times: ArrayLike,
    entry: float,
    relative_error: float,
) -> Array:
    """The states at `times`. `odeint` is several times as quick as `solve_ivp` on so few steps."""
    with warnings.catch_warnings(action="error", category=scipy.integrate.ODEintWarning):
        try:
            return scipy.integrate.odeint(
                rates, start, times, (entry,), rtol=relative_error, atol=1e-10, mxstep=100_000
            )
        except scipy.integrate.ODEintWarning:
            raise InputError("the model cannot be solved with rates as extreme as these") from None


def peak_contamination(model: Model, run: Forecast) -> Values:
    """The highest C / M of a yearly `forecast`. Above 1, the run describes nothing real.

    Carrion peaks as the season closes. The eagles are taken as constant within each season.

    >>> model = Model(entry_rate=2e7, decay_rate=0.1)
    >>> run = forecast(model, State(lead_free=4665, subclinical=2600), 25)
    >>> print(f"{peak_contamination(model, run):.1f}")
    1.3
    """
    carrion, lead_free, subclinical, _, _ = (values[:-1] for values in run.states)
    eaten = model.consumption_rate * (lead_free + model.appetite_factor * subclinical)
    lost = (model.decay_rate + eaten / model.carrion_mass) * model.season_length
    entered = model.entry_rate * model.season_length * scipy.special.exprel(-lost)
    return np.maximum(carrion * np.exp(-lost) + entered, carrion).max(axis=0) / model.carrion_mass


def check_run(model: Model, start: State, years: int) -> None:
    """Refuse a start or a horizon for which the model has no meaning."""
    if not isinstance(years, Integral) or years < 1:
        raise InputError(f"years ({years!r}) must be an integer, 1 or more")
    for name, values in start._asdict().items():
        require_amounts(f"{name} at the start", np.asarray(values, dtype=float))
    birds, room = np.broadcast_arrays(start.total, model.carrying_capacity)
    crowded = birds > room
    if crowded.any():
        raise InputError(
            f"the starting population ({birds[crowded][0]:,.0f}) must not be greater than "
            f"carrying_capacity ({room[crowded][0]:,.0f})"
        )


def _solve_block(runs: Array, years: int, rough: bool) -> Array:
    """Halve the step for the runs that have not settled; hand the last few to `solve_one`."""
    states = np.full((years + 1, 5, runs.shape[1]), np.nan)
    unsettled = np.arange(runs.shape[1])
    slack = _ROUGH if rough else 1
    for steps in _STEPS_PER_YEAR:
        if unsettled.size <= steps // 128:  # so few that LSODA is quicker
            break
        # A step that is too long may overflow. That run then counts as unsettled.
        with np.errstate(over="ignore", invalid="ignore"):
            finer = integrator.march(*_unpack(runs.take(unsettled, axis=1), years), steps)
            allowed = slack * (_RELATIVE_ERROR * np.abs(finer) + _ABSOLUTE_ERROR)
            error = _ERROR_LEFT * np.abs(finer - states[:, :, unsettled])
            settled = (error < allowed).all(axis=(0, 1))
        states[:, :, unsettled] = finer
        unsettled = unsettled[~settled]
    for run in unsettled:
        _, solved = solve_one(*_unpack(runs[:, run], years), points=1)
        states[:, :, run] = solved[:: (len(solved) - 1) // years]
    return states


def _unpack(runs: Array, years: int) -> tuple[Model, Array, Array]:
    """The model, the start and each year's entry rate, from the rows that `forecast` stacked."""
    phase_out, start, parameters = runs[0], runs[1:6], runs[6:]
    model = Model(**dict(zip(vars(Model()), parameters, strict=True)))
    return model, start, model.entry_rate * (1 - share_phased_out(years, phase_out))


def scenarios(
    model: Model, start: State, years: int, changes: Changes, *, rough: bool = False
) -> dict[str, Forecast]:
    """A forecast for each named set of changes to the parameters or to `phase_out_years`.

    `changes` gives, for each scenario's name, the new value of each parameter that changes.
    All are solved in one batch. `rough` is as in `forecast`.

    >>> start = State(lead_free=4665, subclinical=2600)
    >>> runs = scenarios(Model(), start, 25, {"now": {}, "ban": {"entry_rate": 0}})
    >>> print(f"{runs['ban'].final.total - runs['now'].final.total:.0f}")
    309
    """
    if not changes:
        return {}
    models, starts, phase_out = side_by_side(model, start, changes)
    batch = forecast(models, starts, years, phase_out_years=phase_out, rough=rough)
    return {
        name: Forecast(batch.times, State(*(values[:, at] for values in batch.states)))
        for at, name in enumerate(changes)
    }


def side_by_side(model: Model, start: State, changes: Changes) -> tuple[Model, State, Array]:
    """A model, a start and the years of phase-out, with the scenarios on a new first axis."""
    unchanged = {"phase_out_years": 0} | vars(model)
    if unknown := sorted(set().union(*changes.values()) - set(unchanged)):
        raise InputError(f"{unknown[0]!r} is not a parameter of the model")
    columns = [[*start, *(unchanged | dict(change)).values()] for change in changes.values()]
    values = np.array(np.broadcast_arrays(*(x for column in columns for x in column)), dtype=float)
    rows = np.swapaxes(values.reshape(len(columns), -1, *values.shape[1:]), 0, 1)
    return Model(**dict(zip(vars(model), rows[6:], strict=True))), State(*rows[:5]), rows[5]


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
