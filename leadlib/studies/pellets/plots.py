"""The figures that belong to the lesson alone, drawn from the numbers in its cells."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from leadlib import pellets
from leadlib.estimate import Estimate
from leadlib.studies.figures import subplots
from leadlib.studies.findings import Picture
from leadlib.studies.pellets import series_figures
from leadlib.studies.pellets.figures import AGE_AXIS, with_margins


def age_structure(survival: float, first_year_share: float, infliction_rate: float) -> Figure:
    """The ages among the older birds of a stable flock, and the carriers of each age."""
    age, edges = np.arange(2.0, 26), np.arange(1.5, 26)
    size = 100 * (1 - survival) * survival ** (age - 2)
    carriers = size * pellets.carriers_at_age(first_year_share, infliction_rate, age)
    overall = pellets.older_carriers(first_year_share, infliction_rate, survival)
    figure, axes = subplots(figsize=(6.4, 3.2))
    for heights, colour, label in ((size, "0.82", "no pellets"), (carriers, "C1", "carriers")):
        steps = np.append(heights, heights[-1])
        axes.fill_between(edges, steps, step="post", color=colour, linewidth=0, label=label)
    axes.set_title(
        f"{infliction_rate:.1%} hit each year: {overall:.1%} of older birds carry pellets"
    )
    axes.set(xlabel=AGE_AXIS, ylabel="Share of older birds (%)", ylim=(0, None))
    axes.legend()
    return with_margins(figure, 0.3)


def lag(true_rate: pd.Series, estimates: pd.Series) -> Picture:
    """Formula 2 in each year of a simulated flock, beside the truth."""

    def draw() -> Figure:
        figure, axes = subplots(figsize=(6.4, 3.2))
        truth = 100 * true_rate[estimates.index]
        axes.plot(truth, "k--", drawstyle="steps-mid", linewidth=1, label="true rate")
        axes.plot(100 * estimates, "o-", markersize=3, label="formula 2")
        axes.set(xlabel="Year", ylabel="Older birds hit (% per year)", ylim=(0, None))
        axes.legend()
        return with_margins(figure, 0.1)

    return Picture(
        "lag",
        draw,
        "Simulated: formula 2, applied each spring to the whole flock.",
        "The true rate steps down. The estimate first jumps up, then drifts down after it.",
    )


def simulated_series(
    catches: pd.DataFrame, fit: pellets.SeriesFit, true_rate: pd.Series
) -> Picture:
    """Simulated catches with the model fitted to them, and its rate beside the truth."""

    def draw() -> Figure:
        figure = series_figures.shares_by_year(catches, fit)
        truth, lower = 100 * true_rate[fit.by_year.index], figure.axes[1]
        lower.plot(truth, "k--", drawstyle="steps-mid", linewidth=1, label="true rate")
        lower.legend()
        return figure

    return Picture(
        "simulated-series",
        draw,
        "Simulated: each year's catch, and the rate fitted to them all, with 95% limits.",
        "First-years' carriers drop at once and older birds' slowly. The fitted rate steps down.",
    )


def simulated_ratios(ratios: Mapping[int, Estimate], truth: pd.Series) -> Picture:
    """Birds hit for each one bagged in a simulated flock, beside the truth."""

    def draw() -> Figure:
        figure = series_figures.hit_per_bagged(ratios)
        (axes,) = figure.axes
        axes.plot(truth[list(ratios)], "k--", drawstyle="steps-mid", linewidth=1, label="truth")
        axes.legend()
        return figure

    return Picture(
        "simulated-ratios",
        draw,
        "Simulated: birds of both ages hit and surviving for each one bagged, with 95% limits.",
        "Yearly birds hit per bird bagged scatter about a truth that steps down, then up.",
    )
