"""What moves survival: covariates, and the year itself."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from leadlib import survival
from leadlib.studies.findings import Section
from leadlib.studies.groups import file_tags
from leadlib.studies.survival import plots
from leadlib.studies.survival.evidence import Evidence
from leadlib.studies.survival.result_ids import estimates, suffix
from leadlib.studies.words import listed
from leadlib.survival import Fit
from leadlib.survival.formula import VARIABLES

MOST_POPULATIONS_DRAWN = 6
_HEADINGS = ["Model", "Rate", "Term", "Coefficient"]
_AXES = {
    "survival": "Annual survival S",
    "recovery": "Recovery rate f",
    "reporting": "Reporting probability r",
}


def coefficients(section: Section, evidence: Sequence[Evidence], together: bool) -> None:
    """Of each formula that is reported. Populations fitted `together` share one set."""
    for each in evidence[:1] if together else evidence:
        found = each.overall
        ending = "" if together else suffix(found)
        fits = [found.fits[name] for name in found.ranking.index if name in each.reported]
        tables = {fit.model: fit.coefficients for fit in fits if fit.formula}
        if not tables:
            continue
        table = pd.concat(tables, names=["Model"]).droplevel(1).reset_index()
        table["value"] = estimates(table)
        for row in table.dropna(subset="estimate").itertuples():
            meaning = f"Coefficient of {row.term} on logit {row.rate} under {row.Model}"
            section.record(f"{row.Model}.beta.{row.rate}.{row.term}{ending}", row.value, meaning)
        table["value"] = table["value"].where(table["estimate"].notna(), table["status"])
        shown = table[["Model", "rate", "term", "value"]].set_axis(_HEADINGS, axis=1)
        yearly = table["term"].str.contains(r"(?:^|:)time_\d+(?::|$)")
        for rows, caption, fold in (
            (
                shown[~yearly],
                "Coefficients on the logit scale, with 95% limits",
                (~yearly).sum() > 25,
            ),
            (shown[yearly], "The coefficients of single years", True),
        ):
            if len(rows):
                section.table(
                    rows, caption if together else found.about(caption), digits=4, fold=fold
                )
        for fit in fits if together else ():
            if idle := _idle_terms(fit):
                section.warn(
                    f"{fit.model} is fitted without {listed(idle)}, which in this table adds "
                    "nothing to its other terms."
                )


def _idle_terms(fit: Fit) -> list[str]:
    fitted = " ".join(fit.coefficients["term"])
    terms = fit.formula.terms if fit.formula else frozenset()
    return [term for term in VARIABLES if term in terms and term not in fitted]


def covariates(section: Section, evidence: Sequence[Evidence]) -> None:
    """Draw each covariate's effect under the best model that has it."""
    leaders: dict[tuple[str, str], str] = {}
    for name in evidence[0].overall.ranking.dropna().index:
        formula = evidence[0].overall.fits[name].formula
        for rate in formula.expanded if formula else ():
            for covariate in formula.covariates(rate) if formula else ():
                leaders.setdefault((rate, covariate), name)
    tags = file_tags([" ".join(pair) for pair in leaders])
    for ((rate, covariate), name), tag in zip(leaders.items(), tags, strict=True):
        curves = {
            each.overall.name: survival.covariate_effect(each.overall.fits[name], rate, covariate)
            for each in evidence[:MOST_POPULATIONS_DRAWN]
        }
        if all(curve["estimate"].isna().all() for curve in curves.values()):
            section.skip(f"Under {name}, the effect of {covariate} on {rate} has no estimate.")
            continue
        section.figure(
            f"effect-{tag}",
            partial(plots.effect_figure, curves, covariate, _AXES[rate]),
            caption=f"Adults' {rate} against {covariate} under {name}, with 95% limits and any "
            "other terms at their means. The limits assume that the formula holds all that "
            "varies by year.",
            alt=f"A curve of {rate} against {covariate}, in a band of 95% limits.",
        )


def process_variation(section: Section, each: Evidence, number: int) -> None:
    found, cohorts = each.overall, each.best.cohorts
    variation = each.headline and survival.process_variation(
        cohorts, each.free_model("t"), each.best.c_hat
    )
    if not variation or np.isnan(variation.sd.value):
        section.skip(found.about("Too few years have an estimate to measure how survival varies."))
        return
    ending = suffix(found)
    meaning = found.about("Process standard deviation of adults' annual survival")
    section.record(f"process_sd.survival{ending}", variation.sd, meaning)
    for year, estimate in zip(variation.years["year"], estimates(variation.years), strict=True):
        meaning = found.about(f"Adults' survival in {year}, shrunk towards the mean")
        section.record(f"shrunken.survival.{year}{ending}", estimate, meaning)
    section.say(
        found.about(
            "Apart from sampling error, adults' survival varies from year to year with a standard "
            f"deviation of {variation.sd:.3f}, about a long-run mean of {variation.mean:.3f}."
        )
    )
    section.figure(
        "shrunken" if found.alone else f"shrunken-{number}",
        lambda: plots.shrunken_figure(variation.years, each.free_fit),
        caption=found.about(
            "Adults' survival in each year, shrunk towards the mean, with 95% limits. The rings "
            "are each year's own estimates, whose scatter includes sampling error."
        ),
        alt="Yearly survival as points with limits, nearer to their mean than the raw estimates.",
    )
