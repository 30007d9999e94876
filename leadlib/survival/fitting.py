"""Fit dead-recovery models, whether built in or written as formulas."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from leadlib.ages import ALL
from leadlib.errors import InputError
from leadlib.survival.cohorts import Cohorts
from leadlib.survival.design import MODELS, fit_built_in
from leadlib.survival.formula import Model
from leadlib.survival.predictors import predictors
from leadlib.survival.regression import fit_formula
from leadlib.survival.results import (
    BOUNDARY,
    ESTIMATED,
    NOT_CONVERGED,
    PRODUCT,
    UNDETERMINED,
    Fit,
    aicc,
    logit_limits,
    require_c_hat,
    with_limits,
)
from leadlib.survival.states import lay_out

__all__ = [
    "BOUNDARY",
    "ESTIMATED",
    "NOT_CONVERGED",
    "PRODUCT",
    "UNDETERMINED",
    "Fit",
    "aicc",
    "check_model",
    "fit",
    "fit_all",
    "fit_together",
    "logit_limits",
    "with_limits",
]


def fit(
    cohorts: Cohorts, model: str | Model, c_hat: float = 1.0, covariates: pd.DataFrame | None = None
) -> Fit:
    """A dead-recovery model, fitted by maximum likelihood (Brownie et al. 1985).

    A bird banded in year i is recovered in season j with probability S_i ... S_(j-1) f_j. In the
    four models built in, young birds have their own S and f in the year of banding. Every rate is
    kept between 0 and 1. Standard errors come from the observed information, and the 95%
    limits are built on the logit scale.

    Args:
        cohorts: The counts.
        model: "S_f", "S_ft", "St_f", "St_ft" or a `Model`.
        c_hat: Multiplies the variances, to allow for overdispersion.
        covariates: A column `year`, and one for each covariate that the model names.

    >>> cohorts = Cohorts.from_rows(2001, [1000, 1000], [[100, 60], [100]])
    >>> round(fit(cohorts, "S_f").estimate("survival").value, 6)
    0.6
    >>> fit(cohorts, Model("1", reporting="1")).coefficients.iloc[:, :3].round(3)
            rate       term  estimate
    0   survival  intercept     0.405
    1  reporting  intercept    -1.099
    """
    return fit_together({ALL: cohorts}, model, c_hat, covariates)[ALL]


def fit_all(
    cohorts: Cohorts,
    c_hat: float = 1.0,
    models: Iterable[Model] = (),
    covariates: pd.DataFrame | None = None,
) -> dict[str, Fit]:
    """The fits of the four models built in, simplest first, and then of `models`.

    >>> list(fit_all(Cohorts.from_rows(2001, [1000, 1000], [[100, 60], [100]])))
    ['S_f', 'S_ft', 'St_f', 'St_ft']
    """
    named: dict[str, str | Model] = {model: model for model in MODELS}
    for model in models:
        if named.setdefault(model.name, model) != model:
            raise InputError(f"Two models are named {model.name!r}. Give each a name of its own.")
    return {name: fit(cohorts, model, c_hat, covariates) for name, model in named.items()}


def fit_together(
    populations: Mapping[str, Cohorts],
    model: str | Model,
    c_hat: float = 1.0,
    covariates: pd.DataFrame | None = None,
) -> dict[str, Fit]:
    """One model fitted to several populations at once, as a `Fit` for each.

    A formula without the term `population` shares its rate between them. A model built in gives
    each its own rates. Every `Fit` carries the likelihood and parameters of the whole study, so
    rank it only against other models fitted to the same populations.

    >>> east = Cohorts.from_rows(2001, [1000, 1000], [[100, 60], [100]])
    >>> west = Cohorts.from_rows(2001, [1000, 1000], [[50, 30], [50]])
    >>> fits = fit_together({"east": east, "west": west}, Model("1", "population"))
    >>> fits["west"].parameters, fits["west"].rates["estimate"].round(6).tolist()
    (3, [0.6, 0.05])
    """
    require_c_hat(c_hat)
    if not populations:
        raise ValueError("there must be at least one population to fit")
    if isinstance(model, Model):
        return fit_formula(populations, model, c_hat, covariates)
    fits = {name: fit_built_in(cohorts, model, c_hat) for name, cohorts in populations.items()}
    birds = sum(each.birds for each in fits.values())
    return {
        name: replace(
            own,
            minus_2_log_likelihood=sum(each.minus_2_log_likelihood for each in fits.values()),
            parameters=sum(each.parameters for each in fits.values()),
            _solution=replace(own._solution, birds=birds),
        )
        for name, own in fits.items()
    }


def check_model(
    populations: Mapping[str, Cohorts], model: Model, covariates: pd.DataFrame | None = None
) -> None:
    """Raise the InputError that fitting would, for an unknown term or a missing year."""
    predictors(model, lay_out(populations, model, covariates))
