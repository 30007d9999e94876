"""The paper's pooled likelihood and bootstrap: its Table 2, K and Figure 1."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from leadlib import dosing
from leadlib.estimate import Estimate, percentile_limits
from leadlib.studies.dosing import plots
from leadlib.studies.findings import Findings

BELOW_ZERO = "Share of resamples below zero"


@dataclass(frozen=True)
class Pooled:
    """A pooled estimate, its resamples, and whether its `limits` are bootstrap or profile ones."""

    estimate: Estimate
    draws: np.ndarray
    limits: str

    @property
    def below_zero(self) -> float:
        return float(np.mean(self.draws < 0))


def pool(
    rows: pd.DataFrame,
    resamples: int,
    rng: np.random.Generator,
    per_pellet: bool = False,
    share_controls: bool = False,
) -> Pooled:
    draws = dosing.bootstrap(
        rows, resamples, rng, per_pellet=per_pellet, share_controls=share_controls
    )
    value = dosing.pooled_mortality(rows, per_pellet=per_pellet)
    estimate = percentile_limits(value, draws)
    # A group in which no bird, or every bird, was recovered is the same in every resample.
    varies = rows["treated_recovered"].between(1, rows["treated_banded"] - 1).all()
    if varies and np.isfinite(estimate.lower):
        return Pooled(estimate, draws, "bootstrap")
    profile = dosing.joint_fit(rows, "linear" if per_pellet else "constant").estimate
    return Pooled(Estimate(value, profile.lower, profile.upper), draws, "profile")


def pooled_section(
    experiments: pd.DataFrame, by_dose: dict[float, Pooled], per_pellet: Pooled, findings: Findings
) -> None:
    section = findings.section("pooled", "Mortality at each dose, by the paper's method", "further")
    estimates, line = {dose: each.estimate for dose, each in by_dose.items()}, per_pellet.estimate
    section.figure(
        "mortality-by-dose",
        partial(plots.mortality_by_dose, estimates, line),
        caption="Additional mortality in the year after dosing. The dashed line marks no effect.",
        alt="Additional mortality against pellets given: a point with limits for each dose, and a "
        f"line through the origin with slope {line.value:.3f}.",
        key=findings.inputs.paper_data,
    )
    for dose, each in by_dose.items():
        about = f"Additional mortality at dose {dose:g}; {each.limits} limits"
        section.record(f"mortality.shot.{dose:g}", each.estimate, about)
        section.record(f"below_zero.shot.{dose:g}", each.below_zero, BELOW_ZERO)
    about = f"Additional mortality per pellet, K; {per_pellet.limits} limits"
    section.record("mortality.per_pellet", line, about)
    section.record("below_zero.per_pellet", per_pellet.below_zero, BELOW_ZERO)

    table = {
        "Experiments": {dose: ", ".join(rows.index) for dose, rows in experiments.groupby("shot")},
        "Additional mortality (95% limits)": estimates,
        "Limits": {dose: each.limits for dose, each in by_dose.items()},
        BELOW_ZERO: {dose: each.below_zero for dose, each in by_dose.items()},
    }
    section.table(pd.DataFrame(table).rename_axis("Pellets"), formats={"Pellets": "g"})
    overlaps = sum(
        each.lower <= dose * line.upper and each.upper >= dose * line.lower
        for dose, each in estimates.items()
    )
    findings.for_print(lambda: {"doses.overlapping": overlaps})
    section.say(
        f"The straight line has the slope K = {line:.3f} per pellet. Doses at which its limits "
        f"overlap the dose's own: {overlaps} of {len(estimates)}."
    )
    if dosing.agreement(experiments).fails:
        section.warn(
            "These limits take one straight line to hold in every experiment. It does not, so "
            "they are too narrow."
        )
    if any(each.limits == "profile" for each in (per_pellet, *by_dose.values())):
        section.warn(
            "Some groups have too few recoveries, or too few birds, for the bootstrap. The limits "
            f"for K are {per_pellet.limits} limits, and the table marks those for each dose."
        )


def methods_section(paper: Pooled, shared: Pooled, findings: Findings) -> None:
    section = findings.section("methods", "The straight line by three methods", "further")
    about = f"K with each control counted once; {shared.limits} limits"
    section.record("shared_bootstrap.per_pellet", shared.estimate, about)
    methods = {
        f"Pooled likelihood, {paper.limits} limits": paper.estimate,
        f"The same with each control counted once, {shared.limits} limits": shared.estimate,
        "Joint likelihood, profile limits": findings.results["joint.per_pellet"],
    }
    section.table(pd.Series(methods, name="K (95% limits)").rename_axis("Method"))
