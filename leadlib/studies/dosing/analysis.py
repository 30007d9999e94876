"""The `dosing` analysis: the experiments, the gizzards, or both."""

import numpy as np
import pandas as pd

from leadlib import dosing
from leadlib.studies.dosing import gizzards, headline, one_by_one, pooling, printed, simulations
from leadlib.studies.dosing.assumptions import PARAMETERS
from leadlib.studies.findings import Findings
from leadlib.studies.loading import Inputs, paper_table
from leadlib.studies.words import listed


def analyse(inputs: Inputs, findings: Findings) -> None:
    survey = inputs.tables.get("gizzards")
    given = "experiments" in inputs.tables and "experiments" not in inputs.left_as_examples
    if survey is None or given:
        experiments = inputs.tables["experiments"].set_index("experiment")
        _analyse_experiments(experiments, findings)
    else:
        # Bellrose's mallards only lend their k. Nothing about them is this run's finding.
        experiments = paper_table("dosing", "experiments")
        findings.omit("experiments", "Dosing experiments", "experiments")

    if survey is not None:
        answer = gizzards.analyse(survey, experiments, given, findings)
        findings.conclude(f"{findings.answer}\n{answer}".strip())
    else:
        findings.omit("gizzards", gizzards.TITLE, "gizzards")
        if idle := [each.name for each in PARAMETERS if each.name in inputs.changed]:
            findings.note(f"Without a table of gizzards, nothing depends on {listed(idle, 'or')}.")


def _analyse_experiments(experiments: pd.DataFrame, findings: Findings) -> None:
    found = dosing.one_pellet(experiments)
    headline.answer_section(experiments, found, findings)

    parameters = findings.inputs.parameters
    resamples, rng = parameters["resamples"], np.random.default_rng(parameters["seed"])
    by_dose = {
        dose: pooling.pool(rows, resamples, rng) for dose, rows in experiments.groupby("shot")
    }
    per_pellet = pooling.pool(experiments, resamples, rng, per_pellet=True)
    shared = pooling.pool(experiments, resamples, rng, per_pellet=True, share_controls=True)

    headline.agreement_section(experiments, found, findings)
    headline.shapes_section(experiments, findings)
    one_by_one.each_experiment(experiments, findings)
    pooling.pooled_section(experiments, by_dose, per_pellet, findings)
    pooling.methods_section(per_pellet, shared, findings)
    one_by_one.simple_tests(experiments, findings)
    simulations.schedule(experiments, rng, findings)
    if findings.inputs.paper_data:
        printed.add(experiments, by_dose, per_pellet, findings)
    headline.conclude(experiments, found, findings)
