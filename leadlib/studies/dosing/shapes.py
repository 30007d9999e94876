"""Which shape of dose and response fits, and whether the experiments agree on it."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from leadlib import dosing
from leadlib.estimate import Estimate
from leadlib.studies.dosing import plots
from leadlib.studies.findings import Findings
from leadlib.studies.words import p_value

NAMES = {
    "linear": "straight line",
    "independent": "independent action",
    "per_dose": "one rate per dose",
    "none": "no effect",
}


def shapes_section(experiments: pd.DataFrame, joint: Estimate, findings: Findings) -> None:
    section = findings.section("shapes", "Is a straight line the right shape?", "check")
    shapes = dosing.compare_shapes(experiments)
    independent = dosing.joint_fit(experiments, "independent").estimate
    about = "Chance that one pellet kills, k; profile limits"
    section.record("joint.independent", independent, about)
    for shape, aic in shapes["aic"].items():
        section.record(f"aic.{shape}", aic, f"AIC of the shape: {NAMES[shape]}")
    table = shapes.rename(index=NAMES).rename_axis("Shape")
    section.table(
        table.set_axis(["Parameters", "Log-likelihood", "AIC", "Weight"], axis=1), digits=2
    )
    mortality = dosing.additional_mortality(experiments)
    section.figure(
        "shapes",
        partial(plots.shapes, experiments["shot"], mortality, joint.value, independent.value),
        caption="Two shapes fitted by the joint likelihood. Nothing above the dotted line is "
        "possible.",
        alt="Each experiment's additional mortality against dose, with a straight line and the "
        "curve of independent action, both extended to twice the largest dose.",
    )


def agreement_section(experiments: pd.DataFrame, findings: Findings) -> float:
    section = findings.section("agreement", "Do the experiments agree?", "check")
    if not (freedom := len(experiments) - 1):
        section.skip("One experiment has no other to agree with.")
        return np.nan
    deviance = dosing.deviance(experiments)
    p = chdtrc(freedom, deviance)
    section.record("joint.fit_p", p, "P of the test that one K fits every experiment")
    section.say(f"The deviance is {deviance:.1f} on {freedom} degrees of freedom, {p_value(p)}.")
    return p
