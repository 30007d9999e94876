"""The `dosing` analysis, step by step."""

import numpy as np
import pandas as pd

from leadlib import dosing
from leadlib.studies.dosing import one_by_one, pooling, printed, shapes, simulations
from leadlib.studies.findings import Findings
from leadlib.studies.loading import Inputs


def analyse(inputs: Inputs, findings: Findings) -> None:
    experiments = inputs.tables["experiments"].set_index("experiment")
    resamples, rng = (
        inputs.parameters["resamples"],
        np.random.default_rng(inputs.parameters["seed"]),
    )
    by_dose = {
        dose: pooling.pool(rows, resamples, rng) for dose, rows in experiments.groupby("shot")
    }
    per_pellet = pooling.pool(experiments, resamples, rng, per_pellet=True)
    shared = pooling.pool(experiments, resamples, rng, per_pellet=True, share_controls=True)
    joint = dosing.joint_fit(experiments).estimate

    one_by_one.each_experiment(experiments, findings)
    pooling.pooled_section(experiments, by_dose, per_pellet, findings)
    one_by_one.simple_tests(experiments, findings)
    pooling.methods_section(per_pellet, shared, joint, findings)
    shapes.shapes_section(experiments, joint, findings)
    shapes.agreement_section(experiments, findings)
    simulations.schedule(experiments, rng, findings)
    if inputs.paper_data:
        printed.add(experiments, by_dose, per_pellet, findings)
    _conclude(experiments, findings)


def _conclude(experiments: pd.DataFrame, findings: Findings) -> None:
    per_pellet, joint = (findings.results[f"{kind}.per_pellet"] for kind in ("mortality", "joint"))
    controls = experiments["control_recovered"]
    expected = experiments["treated_banded"] * controls / experiments["control_banded"]
    if min(expected.sum(), controls.sum()) < 5:
        finding = "With so few recoveries the limits are rough, and show no clear effect of dosing."
    elif joint.lower > 0 and per_pellet.lower > 0:
        finding = "Swallowed pellets raise mortality."
    elif joint.upper < 0 and per_pellet.upper < 0:
        finding = "Dosed birds survived better than their controls, so check that the groups match."
    else:
        finding = "These data show no clear effect of dosing on mortality."
    findings.conclude(
        f"{finding} The share of first-year survival lost per pellet is estimated at "
        f"{per_pellet:.1%}. With the control rates estimated too, it is {joint:.1%}. The data do "
        f"not support going beyond the largest dose tested ({experiments['shot'].max():g})."
    )
    if (fit := findings.results.get("joint.fit_p")) and fit.value < 0.05:
        findings.doubt("The experiments disagree by more than chance, so both are averages.")
