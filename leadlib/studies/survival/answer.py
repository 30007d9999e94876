"""The opening box."""

from collections.abc import Mapping, Sequence

import numpy as np

from leadlib import survival
from leadlib.ages import ALL, split_group
from leadlib.studies import groups
from leadlib.studies.findings import Findings
from leadlib.studies.survival.doubts import doubts
from leadlib.studies.survival.evidence import FEWEST_LATER_RECOVERIES, Evidence
from leadlib.studies.survival.summary import SIGNIFICANT, describe, variation_verdict
from leadlib.studies.words import counted, listed
from leadlib.survival.search import Variant

MOST_IN_THE_BOX = 8
_RATES = {"survival": "survival", "recovery": "recovery rates"}


def conclude(
    findings: Findings, evidence: Sequence[Evidence], unfitted: Mapping[str, str], whose: str
) -> None:
    """`unfitted` gives the reason for each population that has no models."""
    if len(evidence) + len(unfitted) == 1:
        sentences = [f"Survival cannot be estimated, because {why}." for why in unfitted.values()]
        for each in evidence:
            sentences = [_estimates(each, whose), *_basis(each, alone=True)]
        findings.conclude(" ".join(sentences))
    else:
        findings.conclude("\n".join(_each_population(evidence, unfitted)))
    causes: dict[str, list[str]] = {}
    for each in evidence:
        if each.headline:
            name = "" if each.declared.alone else each.declared.name
            findings.headline(each.headline, f"{subject(each)}; mean over the years", ".3f", name)
            for cause in doubts(each):
                causes.setdefault(cause, []).append(name)
    for cause, names in causes.items():
        findings.doubt(f"({', '.join(names)}) {cause}" if any(names) else cause)
    groups.side_by_side(findings)


def subject(each: Evidence) -> str:
    age = split_group(each.best.cohorts.groups[0])[0]
    return "Annual survival" if age == ALL else "Adults' annual survival"


def _estimates(each: Evidence, whose: str = "") -> str:
    adults, *young = each.best.cohorts.groups
    what = f"Annual survival{whose and f' of {whose}'}"
    birds = "" if split_group(adults)[0] == ALL else " for adults"
    if not each.headline:
        return f"{what} cannot be estimated{birds}, because {_why_withheld(each)}."
    text = f"{what} averages {each.headline:.3f}{birds}"
    if young and young[0] in each.means:
        return f"{text} and {each.means[young[0]]:.3f} for young birds in their first year."
    return f"{text}." + " First-year survival cannot be estimated." * len(young)


def _why_withheld(each: Evidence) -> str:
    if not (later := each.later_recoveries):
        return "no bird was recovered after its first season"
    if later < FEWEST_LATER_RECOVERIES:
        return f"only {counted(later, 'recovery', 'recoveries')} came after a bird's first season"
    mean = survival.mean_survival(each.best)
    if np.isnan(mean.value):
        return f"the leading model, {each.best.model}, cannot separate it from recovery"
    if np.isnan(mean.lower):
        return f"the leading model, {each.best.model}, puts it on a boundary of 0 or 1"
    return "the recoveries fit almost any rate. It takes more birds or more years"


def _basis(each: Evidence, alone: bool) -> list[str]:
    """The models and the scatter behind an estimate. One of several gets only what stands out."""
    if not each.headline:
        return []
    sentences = [_better(each)] if each.better else []
    if alone and each.best.model in each.declared.fits and each.best.formula:
        sentences.append(f"The leading model, {each.best.model}, {describe(each.best)}.")
    for rate, slope in each.trends.items():
        if slope and not (each.better and getattr(Variant.named(each.better), rate) == "trend"):
            way = "fell" if slope < 0 else "rose"
            sentences.append(f"{_RATES[rate].capitalize()} {way} over the years.")
    banding_years = np.count_nonzero(each.best.cohorts.banded.any(axis=0))
    if alone and each.declared.has_formulas:
        sentences += _links(each.best)
    elif (
        alone and banding_years > 2 and not (each.trends.get("survival") or "Strend" in each.better)
    ):
        verdict = variation_verdict(each.overall.fits, each.overall.ranking["weight"])
        sentences.append(f"{verdict.capitalize()}.")
    c_hat, test = each.scatter.c_hat, each.scatter.test
    if c_hat > 1:
        weak = c_hat > each.declared.best.c_hat and test.p_value >= SIGNIFICANT
        sentences.append(
            f"The limits allow for {'possible ' * weak}overdispersion (ĉ = {c_hat:.2f})."
        )
    if not test.tested:
        sentences.append("There is too little in the table to test the models' fit.")
    return sentences


def _links(fit: survival.Fit) -> list[str]:
    """What a formula finds of each covariate that enters survival on its own."""
    if not fit.formula:
        return []
    terms = fit.formula.expanded["survival"]
    slopes = fit.coefficients.query("rate == 'survival'").set_index("term")
    sentences = []
    for name in fit.formula.covariates("survival"):
        if [term for term in terms if name in term] == [(name,)]:
            lower, upper = slopes.loc[name, ["lower", "upper"]]
            link = (
                "rises with" if lower > 0 else "falls with" if upper < 0 else "has no clear link to"
            )
            sentences.append(f"In it, survival {link} {name}.")
    return sentences


def _better(each: Evidence) -> str:
    variant, features = Variant.named(each.better), []
    if variant.first:
        features.append("a separate recovery rate for the first season after banding")
    if variant.ages:
        classes = len(each.adopted.formula.age_breaks) - 1 if each.adopted.formula else 1
        further = f"{classes} further age classes" if classes > 1 else "a further age class"
        features.append(f"{further} between young and adult")
    slopes = each.adopted.coefficients.query("term == 'trend'")
    for rate, slope in zip(slopes["rate"], slopes["estimate"], strict=True):
        way = "a trend in" if np.isnan(slope) else "falling" if slope < 0 else "rising"
        features.append(f"{way} {_RATES.get(rate, _RATES['recovery'])}")
    return (
        f"A model with {listed(features)} fits clearly better than the four standard ones, so "
        "the estimate uses it."
    )


def _each_population(evidence: Sequence[Evidence], unfitted: Mapping[str, str]) -> list[str]:
    lines = [
        each.declared.about(" ".join([_estimates(each), *_basis(each, alone=False)]))
        for each in evidence
    ]
    lines += [
        f"{name}: Survival cannot be estimated, because {why}." for name, why in unfitted.items()
    ]
    opening = f"The {len(lines)} populations are estimated apart."
    if evidence and evidence[0].best.birds > evidence[0].best.cohorts.birds:
        best = evidence[0].best
        opening = f"Over the {len(evidence)} populations, {best.model} leads. It {describe(best)}."
    rest = ["The report gives the others."] * (len(lines) > MOST_IN_THE_BOX)
    return [opening, *lines[:MOST_IN_THE_BOX], *rest]
