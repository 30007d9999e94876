"""The figures of a monitoring series."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from leadlib import pellets
from leadlib.estimate import Estimate, proportion
from leadlib.studies.figures import subplots

STYLES = {
    "older": ("older birds", "o", "C1", 0.08),
    "first-year": ("first-years", "s", "C2", -0.08),
}


def shares_by_year(xrays: pd.DataFrame, series: pellets.SeriesFit | None = None) -> Figure:
    if series:
        figure, (top, bottom) = subplots(2, figsize=(6.4, 5), sharex=True, height_ratios=(3, 2))
        _fitted(top, bottom, series)
    else:
        figure, top = subplots(figsize=(6.4, 3.3))
        bottom = top
    for age, (label, marker, colour, shift) in STYLES.items():
        rows = xrays[xrays["age"] == age].itertuples()
        shares = {row.year + shift: proportion(row.carriers, row.examined) for row in rows}
        _points(top, shares, 100, fmt=marker, color=colour, label=label)
    top.set(ylabel="Carriers (% of birds X-rayed)", ylim=(0, None))
    figure.legend(*top.get_legend_handles_labels(), loc="outside upper left", ncols=3)
    _years(bottom)
    return figure


def hit_per_bagged(ratios: Mapping[int, Estimate]) -> Figure:
    figure, axes = subplots(figsize=(6.4, 3))
    _points(axes, ratios, 1, fmt="o", label="estimate")
    axes.set(ylabel="Birds hit per bird bagged", ylim=(0, None))
    _years(axes)
    return figure


def _fitted(top: Axes, bottom: Axes, series: pellets.SeriesFit) -> None:
    years = series.by_year.index
    top.plot(100 * series.by_year["older_share"], color="C0", label="model")
    rate, lower, upper = 100 * np.array([[*vars(series.rate_in(x)).values()] for x in years]).T
    bottom.plot(years, rate, drawstyle="steps-mid", label="fitted rate")
    bottom.fill_between(years, lower, upper, step="mid", alpha=0.2, linewidth=0)
    bottom.set(ylabel="Older birds hit\n(% per year)", ylim=(0, None))


def _points(axes: Axes, estimates: Mapping, scale: float, **style: Any) -> None:
    value, lower, upper = scale * np.array([[*vars(x).values()] for x in estimates.values()]).T
    whiskers = value - lower, upper - value
    axes.errorbar(list(estimates), value, whiskers, markersize=4, elinewidth=1, **style)


def _years(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel("Year of the catch")
