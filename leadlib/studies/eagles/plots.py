"""Figures of the model's forecasts."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from leadlib import eagles
from leadlib.eagles import Forecast, Model, State
from leadlib.eagles.model import Array
from leadlib.studies import figures
from leadlib.studies.eagles.case import CLASSES, birds
from leadlib.studies.eagles.diagram import flow_diagram
from leadlib.studies.findings import Picture

YEARS = "Years from the start"


def flows() -> Picture:
    return Picture(
        "flow-diagram",
        flow_diagram,
        caption="The compartments and the yearly rates between them (after the paper's Figure 2). "
        "Dashed arrows show where carrion drives a flow of birds.",
        alt="Eagles move from lead-free to subclinical to clinical at rates set by contaminated "
        "carrion, then into treatment and back to subclinical. Birds are born into the first two "
        "classes and die from all four.",
    )


def forecast(model: Model, start: State, years: int) -> Figure:
    path = eagles.trajectory(model, start, years)
    figure, (top, middle, bottom) = figures.subplots(
        3, sharex=True, figsize=(7, 6), height_ratios=[2, 1, 1]
    )
    top.plot(path.times, path.states.total, color="black", label="All eagles")
    for number, (axes, label) in enumerate(zip([top, top, middle, middle], CLASSES, strict=True)):
        style = "--" if number % 2 else "-"
        axes.plot(path.times, path.states[number + 1], style, color=f"C{number}", label=label)
    bottom.plot(path.times, 100 * path.states.carrion / model.carrion_mass, color="0.4")
    for axes in (top, middle):
        axes.set(ylabel="Birds", ylim=(0, None))
        axes.legend()
    bottom.set(xlabel=YEARS, ylabel="Carrion with\nlead (%)", ylim=(0, None))
    return figure


def policies(ahead: Mapping[str, Array], negligible: float) -> Figure:
    figure, axes = figures.subplots()
    styles = ["-", "--", "-.", (0, (1, 1)), (0, (4, 1, 1, 1, 1, 1))]
    for (name, gain), style in zip(ahead.items(), styles, strict=True):
        axes.plot(np.where(abs(gain) > negligible, gain, 0), linestyle=style, label=name)
    axes.set(xlabel=YEARS, ylabel="Eagles gained over no change (birds)")
    axes.locator_params(axis="x", integer=True)
    axes.legend()
    return figure


def sensitivity(indices: pd.DataFrame) -> Figure:
    figure, axes = figures.subplots()
    places = np.arange(len(indices))
    for offset, (label, values) in enumerate(indices.items(), start=-1):
        axes.bar(places + 0.27 * offset, values.fillna(0), 0.27, label=label)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xticks(places, [label.replace(" ", "\n") for label in indices.index])
    axes.set(xlabel="Result", ylabel="Change for a 1% rise (%)")
    axes.legend()
    return figure


def surface(
    decays: Array, tonnes: Array, totals: Array, here: tuple[float, float], negligible: float
) -> Figure:
    figure, (top, bottom) = figures.subplots(2, sharex=True, figsize=(7, 6.4))
    top.set_xscale("log")
    top.minorticks_off()
    lost = totals[0] - totals
    if np.abs(lost).max() > negligible:
        filled = top.contourf(decays, tonnes, totals, levels=12)
        figure.colorbar(filled, ax=top, label="Eagles (birds)")
        if levels := [n for n in 10 ** np.arange(8) if lost.max() / 1000 < n < lost.max() / 2]:
            lines = top.contour(decays, tonnes, lost, levels, colors="black", linewidths=0.7)
            for text in top.clabel(lines, fmt="{:,.0f} fewer".format, fontsize=9, inline=False):
                text.set_bbox({"facecolor": "white", "linewidth": 0, "pad": 1.5})
    else:
        top.text(0.5, 0.5, "The same everywhere", ha="center", transform=top.transAxes)
    if decays[0] <= here[0] <= decays[-1] and here[1] <= tonnes[-1]:
        top.plot(*here, "o", color="white", mec="black", clip_on=False)
    top.set(ylabel="Entry Λ (tonnes a year)", ylim=(0, tonnes[-1]))
    for row, style in [(0, ":"), (1, "-."), (3, "-"), (-1, "--")]:
        bottom.plot(decays, np.ma.filled(totals[row], np.nan), style, label=f"{tonnes[row]:,.6g}")
    bottom.set(xlabel="Decay μ₁ (per year, logarithmic scale)", ylabel="Eagles (birds)")
    bottom.set_xticks([0.1, 0.3, 1, 3, 10, 24], ["0.1", "0.3", "1", "3", "10", "24"])
    bottom.legend(title="Λ (tonnes a year)", loc="lower right")
    return figure


def bands(samples: Sequence[Array], own: Sequence[Array]) -> Figure:
    figure, panels = figures.subplots(2, sharex=True, figsize=(7, 5.6))
    labels = ["All eagles (birds)", "Gained by ending\nlead (birds)"]
    for axes, sample, line, label in zip(panels, samples, own, labels, strict=True):
        low, q1, median, q3, high = np.percentile(sample, [2.5, 25, 50, 75, 97.5], axis=1)
        years = np.arange(len(median))
        axes.fill_between(years, low, high, color="C0", alpha=0.2, lw=0, label="95% of draws")
        axes.fill_between(years, q1, q3, color="C0", alpha=0.4, lw=0, label="50% of draws")
        axes.plot(median, color="C0", label="Median")
        axes.plot(line, "--", color="black", label="This run")
        axes.set_ylabel(label)
    panels[0].legend()
    panels[1].set_xlabel(YEARS)
    return figure


def sobol(indices: Mapping[str, pd.DataFrame]) -> Figure:
    figure, (panels,) = figures.subplots(
        1, len(indices), sharey=True, figsize=(7.2, 4.8), squeeze=False
    )
    for axes, (title, table) in zip(panels, indices.items(), strict=True):
        rows = np.arange(len(table))
        axes.barh(rows - 0.2, table["first_order"], 0.4, label="First-order")
        axes.barh(rows + 0.2, table["total_order"], 0.4, label="Total")
        axes.set(title=title, xlabel="Share of variance", ylim=(len(table) - 0.4, -0.6))
    panels[0].set_yticks(rows, table.index)
    panels[-1].legend(loc="lower right")
    return figure


def cycle(year: Forecast, even: State, season_length: float) -> Figure:
    figure, (left, right) = figures.subplots(1, 2, figsize=(7.2, 3.4))
    for axes, name, unit in [(left, "carrion", 1000), (right, "clinical", 1)]:
        axes.axvspan(0, 12 * season_length, color="0.92", label="Season")
        axes.plot(12 * year.times, getattr(year.states, name) / unit, label="Cycle")
        axes.axhline(getattr(even, name) / unit, color="C1", ls="--", label="Spread evenly")
        axes.set(xlabel="Months since the season opened", xticks=range(0, 13, 3), xlim=(0, 12))
        axes.set_ylim(0, max(1.1 * axes.get_ylim()[1], 0.01))
    left.set_ylabel("Contaminated carrion (tonnes)")
    right.set_ylabel("Clinical eagles (birds)")
    right.legend(loc="lower right")
    return figure


def with_and_without(
    start: State, entry_tonnes: float, decay: float, treatment: float, fertility: float
) -> Figure:
    """The paper's model over 25 years, for sliders."""
    model = Model(decay_rate=decay, treatment_rate=treatment, fertility_factor=fertility)
    states = eagles.forecast(model.but(entry_rate=np.array([1000 * entry_tonnes, 0])), start, 25)
    figure, axes = figures.subplots()
    for name, colour in [("total", "black"), ("lead_free", "C0"), ("subclinical", "C1")]:
        with_lead, without = getattr(states.states, name).T
        axes.plot(with_lead, color=colour, label=name.replace("_", "-").capitalize())
        axes.plot(without, ":", color=colour)
    axes.set(xlabel=YEARS, ylabel="Eagles (birds)", ylim=(0, None))
    axes.set_title(f"Eagles gained by ending lead: {birds(np.diff(states.final.total)[0])}")
    axes.legend()
    return figure
