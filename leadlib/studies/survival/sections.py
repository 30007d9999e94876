"""The sections on a population's models: their ranking, their fit and their estimates."""

from functools import partial

import numpy as np
import pandas as pd

from leadlib import survival
from leadlib.studies.findings import Section
from leadlib.studies.survival import plots
from leadlib.studies.survival.summary import SIGNIFICANT, Summary, by_year
from leadlib.studies.words import counted, p_value


def averages(section: Section, found: Summary, number: int) -> None:
    if found.averages["estimate"].isna().all():
        section.skip(found.about("No rate is estimated by enough of the models to be averaged."))
        return
    section.figure(
        "rates" if found.alone else f"rates-{number}",
        partial(plots.rates_figure, found.averages, found.fits["St_ft"]),
        caption=found.about(
            "Survival and recovery rates averaged over the models, with 95% limits. The more "
            "weight the simpler models have, the further the average draws the yearly estimates "
            "of St_ft (rings) towards a common value. A very wide limit may run off the panel."
        ),
        alt="Yearly survival above and recovery rates below, as points with 95% limits.",
        key=found.alone,
    )
    section.table(by_year(found.averages), found.about("The averaged rates"), fold=True)


def ranking(section: Section, found: Summary) -> None:
    section.table(found.ranking_table(), found.about("The models, best first"), digits=2)
    section.say(found.about(found.choice()))
    for model, fit in found.fits.items():
        if not fit.converged:
            trouble = f"The fit of {model} did not converge, so it has no estimates."
            section.warn(found.about(trouble))
        elif np.isnan(fit.aicc):
            trouble = f"{model} has too many parameters for so few birds to be ranked."
            section.warn(found.about(trouble))


def fit_test(section: Section, found: Summary, number: int) -> None:
    test = found.test
    if np.isnan(test.p_value):
        section.skip(found.about("There are too few recoveries to test the fit of St_ft."))
        return
    verdict = "The counts depart from the model by more than chance."
    if test.p_value >= SIGNIFICANT:
        verdict = "The test finds no fault with the model."
    section.say(
        found.about(
            f"χ² = {test.chi_square:.1f} with {counted(test.degrees_of_freedom, 'degree')} of "
            f"freedom ({p_value(test.p_value)}), so ĉ = {test.c_hat:.2f}. {verdict}"
        )
    )
    if found.overconfident:
        section.warn(
            "The limits of the rates are too narrow. If the residuals show no pattern, rerun with "
            f"c_hat set to {min(test.c_hat, 100):.2f}. A pattern, or a ĉ above about 4, points to "
            "a wrong model, which wider limits do not mend."
        )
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


def rates(section: Section, found: Summary) -> None:
    table = by_year(found.best.rates)
    section.table(table, found.about(f"Rates under {found.best.model}"), fold=len(table) > 25)
    section.say(found.about(found.survival()))
    every = pd.concat({model: fit.rates for model, fit in found.fits.items()}, names=["model"])
    caption = found.about("Every rate of every model, with standard errors")
    section.table(every.droplevel(1), caption, digits=4, fold=True)


def life_span(section: Section, found: Summary) -> None:
    spans = found.life_table()
    if any(not np.isnan(span.value) for span in spans.iloc[:, -1]):
        whose = "" if len(found.best.cohorts.groups) == 1 else " of adults"
        caption = found.about(f"Survival and life span{whose}, with 95% limits")
        section.table(spans, caption, digits=2)
    else:
        section.skip(found.about("No model gives a survival rate from which a life span follows."))
    if len(reported := survival.seber_reporting(found.best)):
        caption = f"Seber's r, the chance that a death is reported, under {found.best.model}"
        section.table(by_year(reported, "r"), found.about(caption), fold=len(reported) > 4)


def gaps(section: Section, found: Summary) -> None:
    section.say(found.about(found.gaps()))
    if len(products := survival.estimable_products(found.best)):
        caption = found.about("The products that can be estimated; a prime (′) marks the young")
        section.table(products, caption, fold=len(products) > 10)
