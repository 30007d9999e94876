"""Fit recovery models to a run's table, and say what they find."""

from functools import partial

from leadlib import survival
from leadlib.studies.findings import Findings
from leadlib.studies.loading import Inputs
from leadlib.studies.survival import sections, summary
from leadlib.studies.survival.counts import add_counts, record_cautions
from leadlib.studies.survival.geese import fill_geese
from leadlib.studies.survival.harvest import add_harvest


def analyse(inputs: Inputs, findings: Findings) -> None:
    settings = inputs.parameters
    populations = survival.populations(inputs.tables["recoveries"], settings["pool"])
    true_numbers = not record_cautions(inputs)["stops_models"].any()
    summaries, unfitted = [], []
    for name, cohorts in populations.items():
        why = summary.obstacle(cohorts)
        if not true_numbers:
            why = "the files do not hold the true numbers banded"
        fits = {} if why else survival.fit_all(cohorts, settings["c_hat"])
        found = summary.Summary(name, fits, len(populations) == 1)
        if fits and found.ranking["weight"].notna().any():
            summaries.append(found)
        else:
            why = why or "no search for the best rates converged"
            unfitted.append(found.about(f"Survival cannot be estimated, because {why}."))

    averages = findings.section("averages", "Survival and recovery, year by year", "answer")
    models = findings.section("models", "The models", "answer")
    fit = findings.section("fit", "Do the models fit?", "check")
    gaps = findings.section("gaps", "What the table cannot tell", "check")
    rates = findings.section("rates", "The rates of each model", "further")
    life_span = findings.section("life_span", "Life span", "further")
    for number, found in enumerate(summaries, start=1):
        sections.averages(averages, found, number)
        sections.ranking(models, found)
        sections.fit_test(fit, found, number)
        sections.gaps(gaps, found)
        sections.rates(rates, found)
        sections.life_span(life_span, found)
        for result in found.results():
            findings.record(*result)
    if summaries and len(populations) > 1:
        for model, value in summary.joint_aicc(summaries).items():
            models.record(
                f"{model}.aicc", value, f"AICc under {model} of all the fitted populations"
            )

    true_numbers &= not any(map(summary.lacks_numbers_banded, populations.values()))
    add_harvest(inputs, findings, populations, true_numbers)
    add_counts(inputs, findings, populations)
    if inputs.paper_data:
        geese = findings.section("geese", "Geis's geese", "lesson")
        findings.later(partial(fill_geese, geese, settings["seed"]))
    whose = "male mallards in the San Luis Valley" if inputs.paper_data else ""
    answer = [summary.conclusion(summaries, whose)] if summaries else []
    findings.conclude(" ".join(answer + unfitted))
