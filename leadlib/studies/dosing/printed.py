"""What only the paper's data have: Bellrose's own rates, and the values to set beside print."""

from functools import partial
from math import sqrt
from typing import Any

import pandas as pd
from scipy.special import stdtrit

from leadlib import dosing
from leadlib.studies import comparison, figures
from leadlib.studies.dosing import plots
from leadlib.studies.dosing.pooling import Pooled
from leadlib.studies.findings import Findings


def add(
    experiments: pd.DataFrame, by_dose: dict[float, Pooled], per_pellet: Pooled, findings: Findings
) -> None:
    _bellrose(by_dose, per_pellet.estimate.value, findings)
    findings.for_print(partial(_design, experiments))
    findings.for_print(partial(_regression, experiments, findings))
    findings.for_print(partial(_figure_1, by_dose, per_pellet, findings))


def _bellrose(by_dose: dict[float, Pooled], per_pellet: float, findings: Findings) -> None:
    survival = findings.inputs.tables["bellrose_survival"].set_index("shot")["survival"]
    undosed = survival.pop(0)
    expected = undosed * (1 - survival.index.to_series() * per_pellet)
    table = {
        "Survival, Bellrose": survival,
        "Survival, from K": expected,
        "Additional mortality, Bellrose": 1 - survival / undosed,
        "Additional mortality, later recoveries": {
            dose: each.estimate.value for dose, each in by_dose.items()
        },
    }
    section = findings.section("bellrose", "Bellrose's own estimates", "lesson")
    section.table(pd.DataFrame(table).rename_axis("Pellets"), formats={"Pellets": "g"})

    ours = pd.Series({dose: each.estimate.value for dose, each in by_dose.items()})
    values: dict[str, Any] = {"bellrose.largest_gap": (1 - survival / undosed - ours).abs().max()}
    for dose, rate in survival.items():
        values[f"expected_survival.{dose}"] = expected[dose]
        values[f"bellrose.mortality.{dose}"] = comparison.from_rounded(
            lambda treated, control: 1 - treated / control, f"{rate:.3f}", f"{undosed:.3f}"
        )
    findings.for_print(lambda: values)


def _design(experiments: pd.DataFrame) -> dict[str, Any]:
    sharing, doses = (experiments[name].value_counts() for name in ("control_group", "shot"))
    return {
        "experiments": len(experiments),
        "controls": len(sharing),
        "controls.shared": (sharing > 1).sum(),
    } | {f"experiments.shot.{dose:g}": number for dose, number in doses.items()}


def _regression(experiments: pd.DataFrame, findings: Findings) -> dict[str, Any]:
    """Our limits, and those on the n - 2 degrees of freedom of a line with an intercept."""
    slope, dose = findings.results["regression.slope"], experiments["shot"]
    residuals = dosing.additional_mortality(experiments) - slope.value * dose
    freedom = len(dose) - 2
    margin = stdtrit(freedom, 0.975) * sqrt(residuals @ residuals / freedom / (dose @ dose))
    return {
        "regression.slope.lower": comparison.Explained(slope.lower, slope.value - margin),
        "regression.slope.upper": comparison.Explained(slope.upper, slope.value + margin),
    }


def _figure_1(
    by_dose: dict[float, Pooled], per_pellet: Pooled, findings: Findings
) -> dict[str, Any]:
    """Read back from the figure, so that a slip in drawing it fails too."""
    axes = findings.picture("mortality-by-dose").figure.axes[0]

    def slope(label: str) -> float:
        x, y = figures.drawn(axes, label)
        return (y[1] - y[0]) / (x[1] - x[0])

    def limit(value: float, pooled: Pooled, level: float) -> comparison.Simulated:
        return comparison.Simulated(value, comparison.simulated_quantile(pooled.draws, level).error)

    values: dict[str, Any] = {
        "figure1.line": slope(plots.LINE),
        "below_zero.shot.1": comparison.simulated_mean(by_dose[1].draws < 0),
    }
    for dose, height in zip(*figures.drawn(axes, plots.POINTS), strict=True):
        values[f"figure1.point.{dose:g}"] = height
    bars = figures.drawn(axes, plots.BARS)[1].reshape(-1, 2)
    sides = (("lower", 0.025, plots.LOWER_LINE), ("upper", 0.975, plots.UPPER_LINE))
    for end, (side, level, label) in enumerate(sides):
        recorded = getattr(per_pellet.estimate, side)
        values[f"mortality.per_pellet.{side}"] = limit(recorded, per_pellet, level)
        values[f"figure1.{side}_line"] = limit(slope(label), per_pellet, level)
        for (dose, pooled), bar in zip(by_dose.items(), bars, strict=True):
            values[f"mortality.shot.{dose:g}.{side}"] = limit(bar[end], pooled, level)
    return values
