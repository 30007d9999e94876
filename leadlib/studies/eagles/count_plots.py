"""Figures of the nest counts, and of the models that try to follow them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from leadlib.eagles import GrowthFit
from leadlib.studies import figures

if TYPE_CHECKING:
    from leadlib.studies.eagles.following import Following
    from leadlib.studies.eagles.measures import Outcome

USED, UNUSED = "Counts in the fit", "Other counts"


def growth(counts: pd.DataFrame, curve: GrowthFit) -> Figure:
    figure, axes = figures.subplots()
    years = np.linspace(curve.first_year, counts.loc[counts["used"], "year"].max())
    axes.plot(years, curve.predict(years), label="Exponential fit")
    _counts(axes, counts)
    return figure


def both_ways(
    counts: pd.DataFrame, following: Following, fitted: Outcome, given: Outcome | None
) -> Figure:
    figure, axes = figures.subplots()
    fit, years = following.fit, fitted.case.start_year + np.arange(len(fitted.totals))
    low, high = np.percentile(following.totals, [2.5, 97.5], axis=1)
    axes.plot(years, fitted.totals, color="C0", label="Forecast, fitted")
    axes.fill_between(years, low, high, color="C0", alpha=0.2, lw=0, label="Its 95% limits")
    if fit.first_year < years[0]:
        past = np.arange(fit.first_year, fit.last_year + 1)
        axes.plot(past, fit.curve.total, ":", color="C0", label="Fitted curve")
    top = max(counts["birds"].max(), fitted.totals.max())
    if given:
        axes.plot(years, given.totals, "--", color="C1", label="Forecast, rates as given")
    _counts(axes, counts)
    # A wild forecast or limit must not flatten the counts.
    axes.set_ylim(0, min(axes.get_ylim()[1], 3 * top))
    return figure


def _counts(axes: Axes, counts: pd.DataFrame) -> None:
    for label, rows, face in [(USED, counts["used"], "black"), (UNUSED, ~counts["used"], "white")]:
        if rows.any():
            points = counts.loc[rows, "year"], counts.loc[rows, "birds"]
            axes.plot(*points, "o", color="black", mfc=face, ms=5, label=label)
    axes.set(xlabel="Year", ylabel="Eagles (birds)", ylim=(0, None))
    axes.locator_params(axis="x", integer=True)
    axes.legend()
