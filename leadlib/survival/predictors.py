"""Turn a formula into a design matrix."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leadlib.errors import InputError
from leadlib.survival.cohorts import Floats
from leadlib.survival.formula import Model, Term
from leadlib.survival.links import LogitLink
from leadlib.survival.states import States, Variables

# A column is a product of variables. A factor comes with the level that it picks out.
Column = tuple[tuple[str, int | None], ...]

MAX_COLUMNS = 1500
_INDICATORS = {"time", "age", "population", "young", "first"}


@dataclass(frozen=True, eq=False)
class Predictor:
    """One rate's logit, as a sum of columns times their coefficients.

    The search works in an orthonormal basis, so the units of a covariate cannot trouble it.

    Attributes:
        raw: The columns' values in every state.
        basis: The design that the search sees, with rows of 0 where the rate is not used.
        to_coefficients: From the parameters of `basis` to the columns' coefficients.
        distinct: Whether each column says something that the others do not.
    """

    names: list[str]
    columns: list[Column]
    raw: Floats
    basis: Floats
    to_coefficients: Floats
    distinct: NDArray[np.bool_]


def predictors(model: Model, states: States, random: str = "") -> tuple[list[Predictor], LogitLink]:
    """The predictors of survival and of the second rate, and the link that joins them.

    The main effect of a `random` factor on survival is left out, for the caller to supply.
    """
    survival, second = (
        _columns(model, terms, states, used)
        for terms, used in zip(model.expanded.values(), states.used, strict=True)
    )
    survival = [column for column in survival if [name for name, _ in column] != [random]]
    both = [
        _predictor(columns, states, used)
        for columns, used in zip((survival, second), states.used, strict=True)
    ]
    return both, LogitLink(both[0].basis, both[1].basis, seber=model.reporting is not None)


def evaluate(columns: Sequence[Column], variables: Variables) -> Floats:
    matrix = np.ones((len(columns), variables["time"].size))
    for values, column in zip(matrix, columns, strict=True):
        for name, level in column:
            values *= variables[name] if level is None else variables[name] == level
    return matrix.T


def _predictor(columns: list[Column], states: States, used: NDArray[np.bool_]) -> Predictor:
    raw = evaluate(columns, states.variables)
    keep = _not_redundant(columns, raw[used])
    columns, raw = list(itertools.compress(columns, keep)), raw[:, keep]
    scale = np.abs(raw[used]).max(axis=0, initial=0.0)
    scale[scale == 0] = 1.0
    left, sizes, right = np.linalg.svd(raw[used] / scale, full_matrices=False)
    rank = int((sizes > 1e-10 * sizes.max(initial=0.0)).sum())
    basis = np.zeros((used.size, rank))
    basis[used] = left[:, :rank]
    names = [
        ":".join(name if at is None else f"{name}_{states.levels[name][at]}" for name, at in column)
        or "intercept"
        for column in columns
    ]
    back = right[:rank].T / sizes[:rank] / scale[:, None]
    return Predictor(names, columns, raw, basis, back, (right[:rank] ** 2).sum(axis=0) > 1 - 1e-9)


def _columns(
    model: Model, terms: Sequence[Term], states: States, used: NDArray[np.bool_]
) -> list[Column]:
    """As in R, a factor leaves out its first level if the rest of the term is in the formula."""
    present = {frozenset(term) for term in [(), *terms]}
    columns: list[Column] = [()]
    for term in terms:
        choices: list[Sequence[int | None]] = [
            np.unique(states.variables[name][used])
            .astype(int)
            .tolist()[frozenset(term) - {name} in present :]
            if name in states.levels
            else [None]
            for name in term
        ]
        if len(columns) + math.prod(map(len, choices)) > MAX_COLUMNS:
            raise InputError(
                f"The model {model.name!r} has more than {MAX_COLUMNS:,} coefficients for one "
                "rate. Use fewer interactions."
            )
        columns += [tuple(zip(term, at, strict=True)) for at in itertools.product(*choices)]
    return columns


def _not_redundant(columns: Sequence[Column], matrix: Floats) -> NDArray[np.bool_]:
    """Drop the indicators that earlier ones imply, such as a year in which no young were banded.

    That only changes which level is the reference. A slope is never dropped: one that the other
    columns imply has no estimate, and nor have they.
    """
    keep, basis, size = np.ones(len(columns), dtype=bool), np.zeros(matrix.shape[::-1]), 0
    for at, column in enumerate(columns):
        if all(name in _INDICATORS for name, _ in column):
            new = matrix[:, at] - basis[:size] @ matrix[:, at] @ basis[:size]
            keep[at] = (length := math.sqrt(new @ new)) > 1e-6
            if keep[at]:
                basis[size], size = new / length, size + 1
    return keep
