"""The figures of the `dosing` notebook."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from leadlib.estimate import Estimate
from leadlib.studies import figures
from leadlib.studies.findings import Picture

MORTALITY = "Additional mortality\n(share of survival lost)"
# The comparison with print reads these series back by their labels.
LINE, LOWER_LINE, UPPER_LINE = "Dose × K", "95% limits of dose × K", "_upper"
POINTS, BARS = "Each dose, with 95% limits", "_limits"


def likelihood(tried: np.ndarray, heights: np.ndarray) -> Picture:
    """The lesson's log-likelihoods, against the values that it tried."""
    best = tried[heights.argmax()]

    def draw() -> Figure:
        figure, axes = figures.subplots(figsize=(6.4, 3))
        axes.plot(tried, heights - heights.max(), label="log-likelihood")
        axes.axvline(best, color="grey", linestyle=":")
        axes.set(xlabel=MORTALITY.replace("\n", " "), ylabel="Log-likelihood below peak")
        return figure

    return Picture(
        "likelihood",
        draw,
        "The likelihood for Bellrose's mallards given one pellet. The sharper its peak, the more "
        "precise the estimate.",
        f"A curve of log-likelihood against additional mortality, highest at {best:.2f}.",
    )


def mortality_by_dose(by_dose: Mapping[float, Estimate], per_pellet: Estimate) -> Figure:
    """The paper's Figure 1."""
    points = pd.DataFrame(map(vars, by_dose.values()), index=list(by_dose))
    ends = np.array([0, max(by_dose)])
    figure, axes = figures.subplots()
    axes.axhline(0, color="grey", linestyle="--", linewidth=1)
    axes.plot(ends, ends * per_pellet.value, "C0", linewidth=2.5, label=LINE)
    axes.plot(ends, ends * per_pellet.lower, "C0", linewidth=0.8, label=LOWER_LINE)
    axes.plot(ends, ends * per_pellet.upper, "C0", linewidth=0.8, label=UPPER_LINE)
    axes.vlines(points.index, points["lower"], points["upper"], "black", label=BARS)
    axes.plot(points.index, points["value"], "ko", label=POINTS)
    axes.set(xlabel="Pellets given", ylabel=MORTALITY)
    axes.locator_params(axis="x", integer=True)
    axes.legend()
    return figure


def shapes(dose: pd.Series, mortality: pd.Series, linear: float, independent: float) -> Figure:
    grid = np.linspace(0, 2 * dose.max(), 200)
    figure, axes = figures.subplots()
    axes.axvspan(dose.max(), grid[-1], color="0.94", label="Beyond the doses tested")
    axes.hlines(1, dose.max(), grid[-1], color="grey", linestyle=":", linewidth=1)
    axes.plot(grid, grid * linear, label="Straight line")
    axes.plot(grid, 1 - (1 - independent) ** grid, "--", label="Independent action")
    axes.plot(dose, mortality, "o", color="black", fillstyle="none", label="One experiment")
    axes.set(xlabel="Pellets given", ylabel=MORTALITY)
    axes.legend()
    return figure


def simulated_bias(means: pd.DataFrame, truth: float) -> Figure:
    figure, axes = figures.subplots()
    axes.axhline(truth, color="black", linestyle="--", linewidth=1, label="The truth")
    axes.plot(means["first_year"], "s-", color="C1", label="Bellrose's first-year method")
    axes.plot(means["pooled"], "o-", color="C0", label="Later recoveries (pooled likelihood)")
    axes.set(
        xlabel="Extra deaths that are by shooting (%)", ylabel="Mean estimate of K (per pellet)"
    )
    axes.legend()
    return figure
