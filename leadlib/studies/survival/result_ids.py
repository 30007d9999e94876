"""The result ids of the fitted models."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from leadlib import survival
from leadlib.estimate import Estimate
from leadlib.survival import Fit
from leadlib.survival.fitting import BOUNDARY

if TYPE_CHECKING:
    from leadlib.studies.findings import Findings
    from leadlib.studies.survival.evidence import Evidence
    from leadlib.studies.survival.summary import Summary

Result = tuple[str, Estimate | float, str]

_RATE_NAMES = {"survival": "Annual survival", "recovery": "Recovery rate"}


def estimates(table: pd.DataFrame) -> list[Estimate]:
    columns = (table[name].to_numpy(float).tolist() for name in ("estimate", "lower", "upper"))
    return list(map(Estimate, *columns))


def ending(found: Summary, group: str) -> str:
    """A rate's id names its group, unless the table has no other."""
    return "" if found.alone and found.best.cohorts.groups == (group,) else f".{group}"


def suffix(found: Summary) -> str:
    return "" if found.alone else f".{found.name}"


def record_models(
    findings: Findings, built_in: Sequence[Summary], evidence: Sequence[Evidence]
) -> None:
    for own, each in zip(built_in, evidence, strict=True):
        found = each.declared
        results = list(found.results())
        for name, fit in each.further.items():
            details = _details(found, fit) if name in each.reported else ()
            results += _with_values(found, chain(_outline(found, fit), details))
        # A built-in model keeps its own population's likelihood, even if ranked over them all.
        for fit in own.fits.values():
            results += _with_values(own, _likelihood(own, fit, suffix(own)))
        results += _with_values(found, _overall(each))
        for result in results:
            findings.record(*result)


def _overall(each: Evidence) -> Iterator[Result]:
    """What rests on every model tried, and on the ĉ in use."""
    found = each.overall
    yield (
        f"fit.c_hat_used{suffix(found)}",
        each.scatter.c_hat,
        "The ĉ for which the headline allows",
    )
    for model, weight in found.ranking["weight"].items():
        yield f"{model}.overall_weight{suffix(found)}", weight, f"Weight of {model} among all tried"
    for group, mean in each.means.items():
        meaning = f"Mean annual survival averaged over all models tried, {group}"
        yield f"overall.mean_survival{ending(found, group)}", mean, meaning
    for rate, table in each.yearly.groupby("rate", sort=False) if each.headline else ():
        meaning = f"{_RATE_NAMES[rate]} averaged over all models tried"
        yield from _rows(found, f"overall.{rate}", table, meaning)


def results_of(found: Summary) -> Iterator[Result]:
    return _with_values(found, _results(found))


def _with_values(found: Summary, results: Iterator[Result]) -> Iterator[Result]:
    for name, value, description in results:
        if not np.isnan(value.value if isinstance(value, Estimate) else value):
            yield name, value, found.about(description)


def _results(found: Summary) -> Iterator[Result]:
    for model, fit in found.fits.items():
        yield from _outline(found, fit)
        meaning = f"{found.criterion} weight under {model}"
        yield f"{model}.weight{suffix(found)}", found.ranking.at[model, "weight"], meaning
        yield from _details(found, fit)
    for rate, table in found.averages.groupby("rate", sort=False):
        meaning = f"{_RATE_NAMES[rate]} averaged over the standard and named models"
        yield from _rows(found, f"averaged.{rate}", table, meaning)
    tests = {"St_ft": found.test} if found.test.tested else {}
    for model, test in (tests | found.formula_tests).items():
        stem = "fit" if model == "St_ft" else f"{model}.fit"
        for name in ("chi_square", "degrees_of_freedom", "p_value", "c_hat"):
            meaning = f"Goodness of fit of {model}: {name.replace('_', ' ')}"
            yield f"{stem}.{name}{suffix(found)}", getattr(test, name), meaning


def _details(found: Summary, fit: Fit) -> Iterator[Result]:
    model = fit.model
    for rate, table in fit.rates.groupby("rate", sort=False):
        yield from _rows(found, f"{model}.{rate}", table, f"{_RATE_NAMES[rate]} under {model}")
    reporting = survival.seber_reporting(fit)
    yield from _rows(found, f"{model}.reporting", reporting, f"Seber's r under {model}")
    span = survival.life_span(survival.mean_survival(fit))
    name = f"{model}.life_span{ending(found, fit.cohorts.groups[0])}"
    yield name, span, f"Years of life left under {model}"
    products = survival.estimable_products(fit)
    for at, estimate in enumerate(estimates(products)):
        meaning = f"{products['product'][at]} under {model}; {products['status'][at]}"
        yield f"{model}.product.{at + 1}{suffix(found)}", estimate, meaning


def _outline(found: Summary, fit: Fit) -> Iterator[Result]:
    yield from _likelihood(found, fit, suffix(found))
    if fit.birds > fit.cohorts.birds:
        yield from _likelihood(found, fit, "")
    for group in fit.groups:
        mean, name = survival.mean_survival(fit, group), f"mean_survival{ending(found, group)}"
        yield f"{fit.model}.{name}", mean, f"Mean annual survival under {fit.model}, {group}"


def _likelihood(found: Summary, fit: Fit, population: str) -> Iterator[Result]:
    c_hat = fit.c_hat if fit.c_hat > 1 else np.maximum(found.test.c_hat, 1)
    depth, size = fit.minus_2_log_likelihood, fit.parameters
    scope = " for all the populations" * (fit.birds > fit.cohorts.birds)
    for name, value, meaning in (
        ("aicc", fit.aicc, "AICc"),
        ("qaicc", survival.aicc(depth, size, fit.birds, c_hat), f"QAICc (ĉ = {c_hat:.3f})"),
        ("minus_2_log_likelihood", depth, "-2 log L"),
        ("parameters", size, "Estimable parameters"),
    ):
        yield f"{fit.model}.{name}{population}", value, f"{meaning} under {fit.model}{scope}"


def _rows(found: Summary, stem: str, table: pd.DataFrame, meaning: str) -> Iterator[Result]:
    statuses = table["status"] if "status" in table else [""] * len(table)
    for year, group, status, estimate in zip(
        table["year"], table["group"], statuses, estimates(table), strict=True
    ):
        parts = ["" if pd.isna(year) else f".{year}", ending(found, group)]
        words = ", ".join([meaning, *(part[1:] for part in parts if part)])
        yield stem + "".join(parts), estimate, words + f"; {BOUNDARY}" * (status == BOUNDARY)
