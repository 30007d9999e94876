"""Each experiment's additional mortality, and the paper's simple tests on those."""

import numpy as np
import pandas as pd
from scipy.special import bdtr, stdtr

from leadlib import dosing
from leadlib.estimate import Estimate
from leadlib.studies.findings import Findings, Section
from leadlib.studies.words import p_value


def each_experiment(experiments: pd.DataFrame, findings: Findings) -> None:
    section = findings.section("experiments", "Each experiment", "further")
    estimates = {}
    for code, value in dosing.additional_mortality(experiments).items():
        profile = dosing.joint_fit(experiments.loc[[code]], "constant").estimate
        estimates[code] = Estimate(value, profile.lower, profile.upper)
        about = f"Additional mortality in {code}; profile limits"
        section.record(f"mortality.experiment.{code}", estimates[code], about)
    table = {
        "Pellets": experiments["shot"],
        "Controls recovered": _recovered(experiments, "control"),
        "Dosed birds recovered": _recovered(experiments, "treated"),
        "Additional mortality (95% limits)": pd.Series(estimates),
    }
    section.table(pd.DataFrame(table).rename_axis("Experiment"), formats={"Pellets": "g"})


def _recovered(experiments: pd.DataFrame, arm: str) -> pd.Series:
    recovered, banded = experiments[f"{arm}_recovered"], experiments[f"{arm}_banded"]
    return recovered.map("{:,}".format) + " of " + banded.map("{:,}".format)


def simple_tests(experiments: pd.DataFrame, findings: Findings) -> None:
    section = findings.section("tests", "Tests that give each experiment one vote", "further")
    dose, mortality = experiments["shot"], dosing.additional_mortality(experiments)
    _sign_test(mortality, section)
    if len(dose) > 2 and dose.nunique() > 1 and mortality.std() > 1e-9:
        _correlation(dose, mortality, section)
    else:
        section.skip(
            "A correlation needs three experiments, and variation in both dose and mortality."
        )
    slope = dosing.slope_through_origin(dose, mortality)
    section.record("regression.slope", slope, "Slope of mortality on dose, through the origin")
    section.say(f"A regression through the origin has the slope {slope:.3f} per pellet.")


def _sign_test(mortality: pd.Series, section: Section) -> None:
    positive, decided = int((mortality > 0).sum()), int((mortality != 0).sum())
    p = min(2 * bdtr(min(positive, decided - positive), decided, 0.5), 1)
    section.record("sign_test.p", p, "Two-sided P of the sign test")
    section.say(
        f"Additional mortality is above zero in {positive} of the {decided} experiments "
        f"without a tie (sign test, {p_value(p)})."
    )
    section.findings.for_print(
        lambda: {"sign_test.positive": positive, "sign_test.share": positive / len(mortality)}
    )


def _correlation(dose: pd.Series, mortality: pd.Series, section: Section) -> None:
    r, freedom = dose.corr(mortality), len(dose) - 2
    t = r * np.sqrt(freedom / max(1 - r**2, 1e-12))
    p = 2 * stdtr(freedom, -abs(t))
    section.record("correlation.r", r, "Correlation of mortality with dose")
    section.record("correlation.p", p, "Two-sided P of the correlation")
    section.say(f"Its correlation with dose is r = {r:.3f} ({p_value(p)}).")
    section.findings.for_print(lambda: {"correlation.t": t, "correlation.freedom": freedom})
