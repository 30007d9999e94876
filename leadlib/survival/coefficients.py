"""The coefficients of a formula, and the effect of a covariate on a rate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, special

from leadlib.survival.cohorts import Floats
from leadlib.survival.design import row_space, within
from leadlib.survival.formula import Model, spelling
from leadlib.survival.predictors import Predictor, evaluate
from leadlib.survival.results import (
    CONFOUNDED,
    ESTIMATED,
    NOT_CONVERGED,
    UNDETERMINED,
    Columns,
    Fit,
    Z,
)
from leadlib.survival.states import States
from leadlib.survival.summit import EDGE, Summit, unit

POINTS = 50


@dataclass(frozen=True, eq=False)
class Coefficients:
    model: Model
    states: States
    predictors: list[Predictor]
    top: Summit

    @property
    def from_parameters(self) -> Floats:
        return np.asarray(linalg.block_diag(*(each.to_coefficients for each in self.predictors)))

    def table(self, c_hat: float) -> pd.DataFrame:
        named = zip(self.model.expanded, self.predictors, strict=True)
        rate, term = zip(
            *((rate, name) for rate, each in named for name in each.names), strict=True
        )
        distinct = np.concatenate([each.distinct for each in self.predictors])
        numbers = self.describe(self.from_parameters * distinct[:, None], c_hat)
        return pd.DataFrame({"rate": rate, "term": term} | numbers)

    def describe(self, sums: Floats, c_hat: float) -> Columns:
        """Estimate the weighted sum of the parameters in each row."""
        top = self.top
        rows = top.link.matrix[self.states.used]
        # A sum that leans on a rate at 0 or 1 is infinite.
        inside = np.abs(rows @ top.parameters) < special.logit(1 - EDGE)
        tiny = (rows @ top.parameters < 0) & (((rows @ top.spread) ** 2).sum(axis=1) < 100)
        finite = within(row_space(rows[inside | (tiny & top.known(rows))]), unit(sums))
        status = np.select(
            [
                np.full(len(sums), not top.converged),
                ~sums.any(axis=1) | ~top.estimable(sums),
                top.known(sums) & finite,
            ],
            [NOT_CONVERGED, CONFOUNDED, ESTIMATED],
            UNDETERMINED,
        )
        blank = np.where(status == ESTIMATED, 1.0, np.nan)
        value = sums @ top.parameters * blank
        se = np.sqrt(c_hat * ((sums @ top.spread) ** 2).sum(axis=1)) * blank
        limits = {"lower": value - Z * se, "upper": value + Z * se}
        return {"estimate": value, "se": se} | limits | {"status": status}


def covariate_effect(fit: Fit, rate: str, covariate: str) -> pd.DataFrame:
    """The adults' rate across the range of one covariate, with the other terms at their means.

    Args:
        fit: The fit of a `Model`.
        rate: "survival", "recovery" or "reporting", as in that model.
        covariate: One in that rate's formula, or "trend".

    Returns:
        Columns `value`, `estimate`, `lower` and `upper`. The last three are empty if the effect
        cannot be estimated.

    >>> from leadlib.survival import Cohorts, fit
    >>> cohorts = Cohorts.from_rows(2001, [1000] * 3, [[100, 50, 35], [100, 70], [100]])
    >>> covariate_effect(fit(cohorts, Model("trend")), "survival", "trend").iloc[[0, -1], :2]
        value  estimate
    0     0.0       0.5
    49    1.0       0.7
    """
    found, name = fit._solution.coefficients, spelling(covariate)
    terms = found.model.expanded.get(rate, ()) if found else ()
    if not found or name not in {each for term in terms for each in term} & {
        "trend",
        *found.model.covariates(rate),
    }:
        raise ValueError(f"{fit.model} has no covariate {covariate!r} in a formula for {rate!r}")
    at, states = list(found.model.expanded).index(rate), found.states
    predictor = found.predictors[at]
    own = next(own for part, own in states.joint.parts if part is fit._solution.likelihood)
    chosen = np.zeros(states.adult.size, dtype=bool)
    chosen[own] = states.adult[own] & np.isin(
        states.years[own], states.years[own][states.used[at, own]]
    )
    if not chosen.any():
        return pd.DataFrame(columns=["value", "estimate", "lower", "upper"], dtype=float)
    variables = {key: values[chosen] for key, values in states.variables.items()}
    values = np.linspace(variables[name].min(), variables[name].max(), POINTS)
    level, raised = (
        evaluate(predictor.columns, variables | {name: np.full(chosen.sum(), x)}).mean(axis=0)
        for x in (0.0, 1.0)
    )
    rows = level + values[:, None] * (raised - level)
    blocks = [np.zeros((POINTS, each.basis.shape[1])) for each in found.predictors]
    blocks[at] = rows @ predictor.to_coefficients
    sums = np.hstack(blocks) * predictor.distinct[raised != level].all()
    logits = found.describe(sums, fit.c_hat)
    curves = {key: special.expit(logits[key]) for key in ("estimate", "lower", "upper")}
    return pd.DataFrame({"value": values} | curves)
