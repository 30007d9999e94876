"""Fit recovery models to a run's table, and say what they find."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from leadlib import survival
from leadlib.studies.findings import Findings
from leadlib.studies.loading import Inputs
from leadlib.studies.survival import answer, effects, sections, summary
from leadlib.studies.survival.counts import add_counts, record_cautions
from leadlib.studies.survival.evidence import Evidence, fit_named, search_further
from leadlib.studies.survival.geese import fill_geese
from leadlib.studies.survival.harvest import add_harvest
from leadlib.studies.survival.hunting import add_hunting
from leadlib.studies.survival.named_models import age_breaks, named_models
from leadlib.studies.survival.result_ids import record_models
from leadlib.studies.survival.summary import Summary

HUNTING = "Does shooting add to other deaths?"


def analyse(inputs: Inputs, findings: Findings) -> None:
    tables, settings = inputs.tables, inputs.parameters
    populations = survival.populations(tables["recoveries"], settings["pool"])
    true_numbers = not record_cautions(inputs)["stops_models"].any()
    built_in, unfitted = _fit_built_in(populations, settings["c_hat"], true_numbers)
    models = named_models(tables, settings)
    if models and built_in:
        evidence = fit_named(built_in, models, tables.get("covariates"))
    else:
        evidence = [search_further(found, age_breaks(settings)) for found in built_in]
    if "covariates" in tables and not models:
        findings.note("The covariates were not used. Name them in the formulas of a models.csv.")

    record_models(findings, built_in, evidence)
    _add_sections(inputs, findings, evidence)
    if built_in and len(populations) > 1:
        sections.joint_ranking(findings.sections["models"], built_in)
    true_numbers &= not any(map(summary.lacks_numbers_banded, populations.values()))
    add_harvest(inputs, findings, populations, true_numbers)
    add_counts(inputs, findings, populations)
    if inputs.paper_data:
        geese = findings.section("geese", "Geis's geese", "lesson")
        findings.later(partial(fill_geese, geese, settings["seed"]))
    whose = "male mallards in the San Luis Valley" if inputs.paper_data else ""
    answer.conclude(findings, evidence, unfitted, whose)


def _fit_built_in(
    populations: Mapping[str, survival.Cohorts], c_hat: float, true_numbers: bool
) -> tuple[list[Summary], dict[str, str]]:
    """The four models of each population that allows them, and why the others do not."""
    summaries, unfitted = [], {}
    for name, cohorts in populations.items():
        why = summary.obstacle(cohorts)
        if not true_numbers:
            why = "the files do not hold the true numbers banded"
        fits = {} if why else survival.fit_all(cohorts, c_hat)
        if any(np.isfinite(fit.aicc) for fit in fits.values()):
            summaries.append(Summary(name, fits, len(populations) == 1))
        else:
            unfitted[name] = why or "no search for the best rates converged"
    return summaries, unfitted


def _add_sections(inputs: Inputs, findings: Findings, evidence: Sequence[Evidence]) -> None:
    named = "models" in inputs.tables
    averages = findings.section("averages", "Survival and recovery, year by year", "answer")
    weighing = findings.section("mean", "The models behind the mean", "answer")
    formulas = findings.section("formulas", "Coefficients", "answer" if named else "further")
    fit = findings.section("fit", "Do the models fit?", "check")
    gaps = findings.section("gaps", "What the table cannot tell", "check")
    process = findings.section("process", "How much survival really varies", "further")
    rates = findings.section("rates", "The rates of each model", "further")
    models = findings.section("models", "The standard and named models alone", "further")
    life_span = findings.section("life_span", "Life span", "further")
    for number, each in enumerate(evidence, start=1):
        sections.averages(averages, each, number)
        sections.weighing(weighing, each)
        sections.fit_test(fit, each, number)
        sections.gaps(gaps, each)
        effects.process_variation(process, each, number)
        sections.rates(rates, each)
        sections.ranking(models, each)
        sections.life_span(life_span, each)
    effects.coefficients(formulas, evidence, together=named)
    if named and evidence:
        effects.covariates(formulas, evidence)
    if not formulas.blocks:
        findings.omit("formulas", "Models by formula", "models")
    if "reporting" in inputs.tables:
        hunting = findings.section("hunting", HUNTING, "answer")
        for each in evidence:
            add_hunting(hunting, inputs, each)
    else:
        findings.omit("hunting", HUNTING, "reporting")
