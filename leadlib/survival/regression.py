"""Fit a model written as formulas, and say of each rate what the data can tell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from leadlib.survival.coefficients import Coefficients
from leadlib.survival.cohorts import Cohorts, Floats
from leadlib.survival.design import starting_rates
from leadlib.survival.formula import Model
from leadlib.survival.likelihood import RATES, RECOVERY, SURVIVAL, Joint, maximise
from leadlib.survival.links import LogitLink
from leadlib.survival.predictors import predictors
from leadlib.survival.results import Columns, Fit, Solution, describe
from leadlib.survival.states import lay_out
from leadlib.survival.summit import EDGE, Summit


def fit_formula(
    populations: Mapping[str, Cohorts],
    model: Model,
    c_hat: float,
    covariates: pd.DataFrame | None,
) -> dict[str, Fit]:
    states = lay_out(populations, model, covariates)
    both, link = predictors(model, states)
    joint = states.joint
    top = Summit.at(joint, link, *maximise(joint, link, starting_point(joint, link)))
    coefficients = Coefficients(model, states, both, top)
    depth = 0.0 - 2 * joint.value(top.log_rates) if top.converged else np.nan
    birds = sum(cohorts.birds for cohorts in populations.values())
    # Two states have the same rate if they have the same row of the design.
    designs = [both[0].raw, np.hstack([each.raw for each in both[not link.seber :]]), both[1].raw]
    used = [*states.used, states.used[RECOVERY]]
    spread = top.slopes @ top.spread

    fits = {}
    for (name, cohorts), (likelihood, own), groups in zip(
        populations.items(), joint.parts, states.groups, strict=True
    ):
        table = _Table(cohorts, groups, own, top)
        rows = [table.rows(designs[rate][own], used[rate][own]) for rate in (SURVIVAL, RECOVERY)]
        rates, row_spread = table.describe(rows, SURVIVAL, c_hat)
        reporting = None
        if link.seber:
            own_rows = table.rows(designs[2][own], used[2][own])
            reporting = table.describe([own_rows], 2, 1.0)[0]
        parameter = np.stack([each.of_group for each in rows])
        parameter[RECOVERY][parameter[RECOVERY] >= 0] += len(rows[SURVIVAL].state)
        solution = Solution(
            likelihood,
            top.log_rates[:, own],
            spread[:2, own],
            groups,
            parameter,
            row_spread,
            birds,
            coefficients=coefficients,
            reporting=reporting,
        )
        fits[name] = Fit(
            model=model.name,
            cohorts=cohorts,
            converged=top.converged,
            minus_2_log_likelihood=depth,
            parameters=top.possible.shape[1],
            c_hat=c_hat,
            rates=pd.DataFrame(rates),
            expected=solution.expected(top.converged),
            _solution=solution,
        )
    return fits


def starting_point(joint: Joint, link: LogitLink) -> Floats:
    """The parameters of orthonormal designs that give every state the same rates."""
    survival, recovery = starting_rates(joint)
    logits = special.logit([survival, recovery / (1 - survival) if link.seber else recovery])
    return np.asarray(logits @ link.matrix.sum(axis=1))


@dataclass(frozen=True)
class _Rows:
    """One rate's rows: the group, year and one state of each, and the row of each state."""

    group: list[str]
    year: list[int | None]
    state: list[int]
    of_group: NDArray[np.intp]
    of_state: NDArray[np.intp]


@dataclass(frozen=True)
class _Table:
    """Lays out the rates of one population, whose states are `own`."""

    cohorts: Cohorts
    groups: tuple[str, ...]
    own: slice
    top: Summit

    def rows(self, design: Floats, used: NDArray[np.bool_]) -> _Rows:
        """A class that this rate does not set apart counts as adult. A constant has one row."""
        years = self.cohorts.years
        design = design.reshape(len(self.groups), years.size, -1)
        used = used.reshape(design.shape[:2])
        home = np.arange(len(self.groups))
        home[(design == design[0]).all(axis=(1, 2)) & (home >= len(self.cohorts.groups))] = 0
        group, year, state = list[str](), list[int | None](), list[int]()
        of_group = np.full(used.shape, -1, dtype=np.intp)
        for at, name in enumerate(self.groups):
            present = used & (home == at)[:, None]
            if not (seasons := np.flatnonzero(present.any(axis=0))).size:
                continue
            constant = (design[at] == design[at, 0]).all()
            of_group[at, seasons] = len(state) + (0 if constant else np.arange(seasons.size))
            seasons = seasons[:1] if constant else seasons
            group += [name] * seasons.size
            year += [None] if constant else years[seasons].tolist()
            state += (present.argmax(axis=0)[seasons] * years.size + seasons).tolist()
        return _Rows(group, year, state, of_group, np.where(used, of_group[home], -1).ravel())

    def describe(self, rows: Sequence[_Rows], first: int, c_hat: float) -> tuple[Columns, Floats]:
        """The columns for consecutive rates from `first` on, and the spread of their logarithms."""
        top = self.top
        rate = np.repeat(first + np.arange(len(rows)), [len(each.state) for each in rows])
        state = self.own.start + np.array([at for each in rows for at in each.state], dtype=int)
        pull = np.concatenate(
            [
                np.bincount(each.of_state + 1, top.pull[min(at, RECOVERY), self.own])[1:]
                for at, each in enumerate(rows, start=first)
            ]
        )
        log_value, slopes = top.log_values[rate, state], top.slopes[rate, state]
        spread, value = slopes @ top.spread, np.exp(log_value)
        # A rate is at 0 if the counts press it there, and not if it merely drifted with another.
        zero = (value < EDGE) & (pull < -1e-3 * value) & (pull > -1e-3)
        zero &= ~top.known(slopes) | ((spread**2).sum(axis=1) > 100)
        labels = {
            "rate": [(*RATES, "reporting")[at] for at in rate],
            "group": [name for each in rows for name in each.group],
            "year": pd.array([year for each in rows for year in each.year], dtype="Int64"),
        }
        numbers = describe(
            log_value,
            (spread**2).sum(axis=1),
            c_hat,
            converged=top.converged,
            possible=top.estimable(top.generic_slopes[rate, state]),
            known=top.known(slopes),
            zero=zero,
            one=value > 1 - EDGE,
        )
        return labels | numbers, spread
