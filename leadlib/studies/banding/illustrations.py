"""The figures of the lesson, which a run on other data leaves as they are."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from leadlib import banding
from leadlib.studies import figures
from leadlib.studies.banding.charts import panels
from leadlib.studies.findings import Picture

FLYWAYS = ["canada", "alaska", "pacific", "central", "mississippi", "atlantic"]


def flyways(ducklings: pd.DataFrame) -> Picture:
    return Picture(
        "flyways",
        partial(_flyways, ducklings),
        "Where Geis's mallard ducklings were shot (Example 1).",
        "Stacked bars for 13 banding areas. The Pacific Flyway's share falls from west to east and "
        "the Mississippi Flyway's rises.",
    )


def life_table_bias(cut_short: pd.DataFrame, declining: pd.DataFrame, truth: float) -> Picture:
    return Picture(
        "life-table-bias",
        partial(_life_table_bias, cut_short, declining, truth),
        f"Simulated data. Each method's estimate when the true mortality is {truth}.",
        "The dynamic estimate is far too high in short studies. Both life tables rise as reporting "
        "declines. The relative recovery estimate stays at the truth.",
    )


def shared_data(alike: pd.DataFrame) -> Picture:
    return Picture(
        "shared-data",
        partial(_shared_data, alike),
        f"Simulated data. All {len(alike)} populations have the same true rates.",
        "Two scatter plots. Mortality rises with recovery rate when both come from the same bands, "
        "and not when they come from separate bands.",
    )


def _flyways(ducklings: pd.DataFrame) -> Figure:
    figure, ax = figures.subplots(figsize=(7.2, 4.6))
    shares = ducklings[FLYWAYS]
    labels = [f"{stratum} ({count:,})" for stratum, count in ducklings["recovered"].items()]
    for flyway, start in (shares.cumsum(axis=1) - shares).items():
        ax.barh(labels, shares[flyway], left=start, label=flyway.title())
    ax.set(xlabel="Share of recoveries (%)", ylabel="Banding area (recoveries)", xlim=(0, 100))
    ax.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _life_table_bias(cut_short: pd.DataFrame, declining: pd.DataFrame, truth: float) -> Figure:
    titles = "The study is cut short", "Reporting declines"
    figure, axes = panels(titles, y="Estimated annual mortality", sharey=True)
    labels = "Seasons observed", "Fall in the reporting rate (% a year)"
    for ax, found, label in zip(axes.values(), (cut_short, declining), labels, strict=True):
        ax.axhline(truth, color="0.2", linestyle=":", label="Truth")
        for method, style, size in zip(found, ("o-", "s-", "^-"), (8, 6, 4), strict=True):
            ax.plot(found[method], style, markersize=size, label=method)
        ax.set(xlabel=label, ylim=(0.2, 0.5))
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.legend()
    return figure


def _shared_data(alike: pd.DataFrame) -> Figure:
    sources = {"The same bands": alike.same_bands, "Separate bands": alike.separate_bands}
    labels = "Estimated recovery rate", "Estimated annual mortality"
    figure, axes = panels(sources, *labels, sharex=True, sharey=True)
    for ax, rates in zip(axes.values(), sources.values(), strict=True):
        line = banding.mortality_line(rates, alike.mortality)
        span = np.array([rates.min(), rates.max()])
        ax.plot(rates, alike.mortality, "o", markersize=3, alpha=0.6)
        ax.plot(span, line.intercept.value + line.slope.value * span)
    return figure
