"""The sections on a population's models: their ranking, their fit and their estimates."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from leadlib import survival
from leadlib.studies.findings import Section
from leadlib.studies.survival import plots
from leadlib.studies.survival.answer import subject
from leadlib.studies.survival.evidence import Evidence
from leadlib.studies.survival.rate_tables import by_year, every_rate, lacking
from leadlib.studies.survival.summary import SIGNIFICANT, Summary, describe, joint_aicc
from leadlib.studies.words import counted, p_value
from leadlib.survival.search import Variant


def averages(section: Section, each: Evidence, number: int) -> None:
    found, yearly = each.overall, each.yearly
    if not each.headline or yearly["estimate"].isna().all():
        section.skip(
            found.about("No rate is estimated well enough to be averaged over the models.")
        )
        return
    section.figure(
        "rates" if found.alone else f"rates-{number}",
        lambda: plots.rates_figure(yearly, each.free_fit),
        caption=found.about(
            "Survival and recovery rates averaged over the models, with 95% limits. The more "
            "weight the simpler models have, the further the average draws each year's own "
            "estimate (rings) towards a common value. A very wide limit may run off the panel."
        ),
        alt="Yearly survival above and recovery rates below, as points with 95% limits.",
        key=number == 1,
    )
    section.table(by_year(yearly), found.about("The averaged rates"), fold=True)


def weighing(section: Section, each: Evidence) -> None:
    """The models over which the estimate is averaged."""
    found, ranking = each.overall, each.overall.ranking
    fits = [found.fits[name] for name in ranking.index]
    means = [survival.mean_survival(fit) for fit in fits]
    criterion = f"QAICc with ĉ = {each.best.c_hat:.2f}" if each.best.c_hat > 1 else "AICc"
    table = pd.DataFrame(
        {
            "Model": ranking.index,
            "What it allows": [_terms(fit) for fit in fits],
            "K": ranking["parameters"].to_numpy(),
            "Δ": ranking["delta"].to_numpy(),
            "Weight": ranking["weight"].to_numpy(),
            subject(each): means,
        }
    )
    caption = f"Every model tried, best first by {criterion}, and its mean with 95% limits"
    section.table(table, found.about(caption), formats={"Δ": ".1f", "Weight": ".2f"})
    if each.headline:
        section.say(
            found.about(f"Averaged by these weights, the mean is {each.headline:.3f}.")
            + " The limits include the models' disagreement."
            + " A model with no limits is left out." * any(np.isnan(m.lower) for m in means)
        )


def _terms(fit: survival.Fit) -> str:
    if (formula := fit.formula) is None:
        variant, forms = Variant.named(fit.model), {"": "constant", "t": "by year"}
        return f"S {forms[variant.survival]}; f {forms[variant.recovery]}"
    rate = f"r: {formula.reporting}" if formula.reporting else f"f: {formula.recovery}"
    breaks = ", ".join(map(str, formula.age_breaks))
    aged = any("age" in term for terms in formula.expanded.values() for term in terms)
    return f"S: {formula.survival}; {rate}" + f"; age cut at {breaks}" * aged


def ranking(section: Section, each: Evidence) -> None:
    found = each.declared
    section.table(found.ranking_table(), found.about("The models, best first"), digits=2)
    others = " The run's estimate also weighs further models." * bool(each.further)
    section.say(found.about(found.choice()) + others)
    for model, fit in each.overall.fits.items():
        if not fit.converged:
            trouble = f"The fit of {model} did not converge, so it has no estimates."
            section.warn(found.about(trouble))
        elif np.isnan(fit.aicc):
            trouble = f"{model} has too many parameters for so few birds to be ranked."
            section.warn(found.about(trouble))


def joint_ranking(section: Section, built_in: Sequence[Summary]) -> None:
    joint = pd.Series(joint_aicc(built_in), name="AICc").rename_axis("Model").dropna()
    caption = "All the fitted populations as one study, each with its own rates"
    section.table(joint, caption, digits=2)
    section.say(
        "To ask whether they share a rate, name models with and without the term population in a "
        "models.csv."
    )
    for model, value in joint.items():
        section.record(f"{model}.aicc", value, f"AICc under {model} of all the fitted populations")


def fit_test(section: Section, each: Evidence, number: int) -> None:
    found, test, scatter = each.declared, each.declared.test, each.scatter
    if not test.tested:
        section.skip(found.about("There is too little in this table to test the fit of St_ft."))
    else:
        verdict = "The counts depart from the model by more than chance."
        if test.p_value >= SIGNIFICANT:
            verdict = "The test finds no fault with the model."
        section.say(found.about(f"For St_ft, {_outcome(test)}. {verdict}"))
    if (other := scatter.tested).model != "St_ft":
        section.say(f"For {other.model}, which {describe(other)}, {_outcome(scatter.test)}.")
    if scatter.c_hat > found.best.c_hat:
        weak = "Such tests miss mild overdispersion, so as a precaution the"
        section.say(
            f"{weak if scatter.test.p_value >= SIGNIFICANT else 'The'} weights and limits allow "
            f"for ĉ = {scatter.c_hat:.2f}. A pattern in the residuals, or a ĉ above about 4, "
            "points to a wrong model, which wider limits do not mend."
        )
    if formulas := found.formula_tests:
        table = pd.DataFrame(
            [(name, own.chi_square, own.c_hat, own.p_value) for name, own in formulas.items()],
            columns=["Model", "χ²", "ĉ", "P"],
        )
        caption = found.about("The same test for the models by formula")
        section.table(table, caption, formats={"χ²": ".1f", "ĉ": ".2f"}, fold=len(table) > 10)
    if not test.tested:
        return
    section.figure(
        "residuals" if found.alone else f"residuals-{number}",
        partial(plots.residuals_figure, test, found.fits["St_ft"]),
        caption=found.about(
            "Residuals of St_ft. Blue cells hold more recoveries than expected, and red cells "
            "fewer. By chance, about 1 in 20 lies beyond ±2. A diagonal of one colour means that "
            "newly banded birds differ from the rest. Pooled seasons share a colour."
        ),
        alt="A grid of residuals by year of banding and season of recovery.",
    )


def _outcome(test: survival.GoodnessOfFit) -> str:
    return (
        f"χ² = {test.chi_square:.1f} with {counted(test.degrees_of_freedom, 'degree')} of freedom "
        f"({p_value(test.p_value)}), so ĉ = {test.c_hat:.2f}"
    )


def rates(section: Section, each: Evidence) -> None:
    found = each.overall
    table = by_year(each.lead.rates)
    section.table(table, found.about(f"Rates under {each.lead.model}"), fold=len(table) > 25)
    caption = found.about("Every rate of the main models, with standard errors")
    section.table(every_rate(each.reported), caption, digits=4, fold=True)
    if each.scatter.c_hat > each.declared.best.c_hat:
        section.say(
            f"These limits allow for ĉ = {each.scatter.c_hat:.2f}. In results.csv, those of a "
            "single model's rates use only the parameter c_hat."
        )


def life_span(section: Section, each: Evidence) -> None:
    found = each.overall
    spans = Summary(found.name, each.reported).life_table()
    if any(not np.isnan(span.value) for span in spans.iloc[:, -1]):
        whose = "" if len(found.best.cohorts.groups) == 1 else " of adults"
        caption = found.about(f"Survival and life span{whose}, with 95% limits")
        section.table(spans, caption, digits=2)
    else:
        section.skip(found.about("No model gives a survival rate from which a life span follows."))
    if len(reported := survival.seber_reporting(each.lead)):
        caption = f"Seber's r, the chance that a death is reported, under {each.lead.model}"
        section.table(by_year(reported, "r"), found.about(caption), fold=len(reported) > 4)


def gaps(section: Section, each: Evidence) -> None:
    found = each.overall
    section.say(found.about(found.gaps()))
    if len(products := survival.estimable_products(found.best)):
        caption = found.about("The products that can be estimated; a prime (′) marks the young")
        section.table(products, caption, fold=len(products) > 10)
    if len(table := lacking(each.reported)):
        caption = found.about("The rates that have no estimate, or no limits")
        section.table(table, caption, fold=len(table) > 8)
