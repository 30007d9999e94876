"""The four models built in, whose parameters are the rates themselves.

A cell's probability is a product of rates, so its logarithm is a sum: log p = X log(rates),
where X counts how often each rate enters each cell. A rate, or a product of rates, can be
estimated exactly when it is a combination of the rows of X.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from leadlib.survival.cohorts import Cohorts, Floats
from leadlib.survival.likelihood import RATES, RECOVERY, SURVIVAL, Joint, Likelihood, maximise
from leadlib.survival.links import LOG_ZERO, LogLink
from leadlib.survival.results import Columns, Fit, Solution, describe

MODELS = ("S_f", "S_ft", "St_f", "St_ft")


@dataclass(frozen=True, eq=False)
class Design:
    """A model laid over a table.

    Attributes:
        matrix: X, with a row for each observed cell and a column for each parameter.
        cohort: For each cell, its cohort's position in the flattened numbers banded.
        parameter: The column for each (rate, age class, year), or -1 if it enters no cell.
        labels: For each column, its (rate, age class, year); the year is None if it is constant.
    """

    matrix: Floats
    cohort: NDArray[np.intp]
    parameter: NDArray[np.intp]
    labels: list[tuple[int, int, int | None]]


@dataclass(frozen=True, eq=False)
class Products:
    """What a fit says of any product of its rates.

    Attributes:
        absent: Parameters that enter no cell with a recovery. The likelihood is highest at 0.
        log_rates: The logarithm of each other parameter.
        spread: Of `log_rates`; meaningful only for combinations within `determined`.
        possible: A basis of the combinations that a table of this shape can estimate.
        determined: A basis of those that these counts do estimate.
    """

    design: Design
    converged: bool
    absent: NDArray[np.bool_]
    log_rates: Floats
    spread: Floats
    possible: Floats
    determined: Floats

    def describe(self, powers: Floats, c_hat: float) -> Columns:
        """Estimate the product of rates in each row of `powers`."""
        # A product must be 0 if some empty cell has no absent rate outside it to explain that.
        empty = self.design.matrix[:, self.absent]
        outside = empty[empty.any(axis=1)] @ (powers[:, self.absent] == 0).T
        log_value = powers @ self.log_rates
        return describe(
            log_value,
            ((powers @ self.spread) ** 2).sum(axis=1),
            c_hat,
            converged=self.converged,
            possible=within(self.possible, powers),
            known=within(self.determined, powers),
            zero=(outside == 0).any(axis=0),
            one=log_value > -1e-7,
        )


def fit_built_in(cohorts: Cohorts, model: str, c_hat: float) -> Fit:
    design, ages = build_design(cohorts, model), len(cohorts.groups)
    classes = np.zeros(cohorts.banded.shape, dtype=np.intp)
    classes[:, 0] = range(ages)
    likelihood = Likelihood.of(cohorts, classes, ages)
    joint = Joint([likelihood])
    matrix = 1.0 * (design.parameter.reshape(2, -1, 1) == np.arange(len(design.labels)))
    absent = np.tensordot(likelihood.counts, matrix) == 0
    link = LogLink(matrix * ~absent, LOG_ZERO * (matrix @ absent))

    # A cohort that was recovered to the last bird puts no curvature in the likelihood.
    live = cohorts.never_recovered.ravel()[design.cohort] > 0
    live &= ~design.matrix[:, absent].any(axis=1)
    possible = row_space(design.matrix)
    determined = possible if live.all() else row_space(design.matrix[live])
    rate, age, year = zip(*design.labels, strict=True)
    start = np.log(starting_rates(joint))[list(rate)]
    top, converged = maximise(joint, link, start)
    log_rates, spread = link.log_rates(top), np.zeros(determined.shape)
    if converged:
        information = joint.derivatives(log_rates, link.matrix @ determined)[1]
        try:
            spread = np.linalg.solve(np.linalg.cholesky(information), determined.T).T
        except np.linalg.LinAlgError:
            converged = False

    products = Products(design, converged, absent, top, spread, possible, determined)
    solution = Solution(
        likelihood,
        log_rates,
        link.matrix @ spread,
        cohorts.groups,
        design.parameter,
        spread,
        cohorts.birds,
        products=products,
    )
    labels = {
        "rate": [RATES[at] for at in rate],
        "group": [cohorts.groups[at] for at in age],
        "year": pd.array(year, dtype="Int64"),
    }
    return Fit(
        model=model,
        cohorts=cohorts,
        converged=converged,
        minus_2_log_likelihood=0.0 - 2 * joint.value(log_rates) if converged else np.nan,
        parameters=possible.shape[1],
        c_hat=c_hat,
        rates=pd.DataFrame(labels | products.describe(np.eye(absent.size), c_hat)),
        expected=solution.expected(converged),
        _solution=solution,
    )


def starting_rates(joint: Joint) -> tuple[float, float]:
    """S and f with which no cohort's probabilities add up to more than the share recovered."""
    return 0.6, 0.4 * min(max(joint.share_recovered, 1e-12), 0.9)


def build_design(cohorts: Cohorts, model: str) -> Design:
    if model not in MODELS:
        raise ValueError(f"model ({model!r}) must be one of {', '.join(MODELS)}")
    ages, seasons = cohorts.banded.shape
    age, banded_in, season = np.nonzero(cohorts.observed)
    cell, year = np.arange(age.size), np.arange(seasons)

    # A bird has the rates of its own age class in its first year, and those of adults afterwards.
    enters = np.zeros((cell.size, len(RATES), ages, seasons), dtype=bool)
    enters[:, SURVIVAL, 0] = (banded_in[:, None] < year) & (year < season[:, None])
    enters[cell, SURVIVAL, age, banded_in] = season > banded_in
    enters[cell, RECOVERY, np.where(season == banded_in, age, 0), season] = True

    used = np.asarray(enters.any(axis=0))
    parameter = np.full(used.shape, -1, dtype=np.intp)
    columns = []
    labels: list[tuple[int, int, int | None]] = []
    for rate, symbol in enumerate(model.split("_")):
        for age_class in range(ages):
            years = np.flatnonzero(used[rate, age_class])
            block = enters[:, rate, age_class, years]
            if symbol.endswith("t"):
                parameter[rate, age_class, years] = len(labels) + np.arange(years.size)
                labels += [(rate, age_class, cohorts.first_year + int(at)) for at in years]
                columns.append(block)
            elif years.size:
                parameter[rate, age_class, years] = len(labels)
                labels.append((rate, age_class, None))
                columns.append(block.sum(axis=1, keepdims=True))
    return Design(np.hstack(columns, dtype=float), age * seasons + banded_in, parameter, labels)


def row_space(matrix: Floats) -> Floats:
    """An orthonormal basis, in columns, of the combinations of the rows of a matrix."""
    sizes, directions = np.linalg.eigh(matrix.T @ matrix)
    return np.asarray(directions[:, sizes > 1e-11 * sizes.max(initial=1.0)])


def within(basis: Floats, vectors: Floats, tolerance: float = 1e-6) -> NDArray[np.bool_]:
    """Whether each row of `vectors` is a combination of the columns of `basis`."""
    outside = np.abs(vectors - vectors @ basis @ basis.T).max(axis=1, initial=0.0)
    return np.asarray(outside < tolerance)
