"""The figures of the banding analysis."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from leadlib import banding
from leadlib.estimate import Estimate
from leadlib.studies import figures
from leadlib.studies.banding.presenting import UNNAMED, values

MOST_PANELS, MOST_BARS = 8, 15


def left_off(titles: Collection[str]) -> str:
    """The end of a caption, if there are more panels than a figure can hold."""
    return f" Only the first {MOST_PANELS} are drawn." if len(titles) > MOST_PANELS else ""


def panels(
    titles: Iterable[str], x: str = "", y: str = "", height: float = 2.9, **options: bool
) -> tuple[Figure, dict[str, Axes]]:
    """A titled panel for each of the first few titles, two to a row, over shared axis labels."""
    titles = list(titles)[:MOST_PANELS]
    columns = min(len(titles), 2)
    rows = -(-len(titles) // columns)
    size = (7.4 if columns == 2 else 6, height * rows + 0.4)
    figure, axes = figures.subplots(rows, columns, figsize=size, squeeze=False, **options)
    for ax in axes.flat[len(titles) :]:
        ax.remove()
    for ax, title in zip(axes.flat, _clipped(titles, 36), strict=False):
        ax.set_title("" if title in UNNAMED else title, fontsize="medium")
        ax.locator_params(nbins=5)  # Ticks are most of what a figure costs to draw.
    for label, place in ((x, figure.supxlabel), (y, figure.supylabel)):
        if label:
            place(label, fontsize="medium")
    return figure, dict(zip(titles, axes.flat, strict=False))


def origins(areas: Mapping[str, pd.DataFrame]) -> Figure:
    height = 1.2 + 0.27 * min(max(map(len, areas.values())), MOST_BARS)
    figure, axes = panels(areas, "Share of the harvest area's kill (%)", height=height, sharex=True)
    for area, ax in axes.items():
        rows = areas[area].nlargest(MOST_BARS, "weighted")
        places, raw = np.arange(len(rows)), rows.recoveries / areas[area].recoveries.sum()
        ax.barh(places, values(rows.share), xerr=_bars(rows.share), label="Weighted", color="C5")
        ax.plot(raw, places, "D", color="C1", label="Unweighted")
        ax.set_yticks(places, _clipped(rows.index))
        ax.invert_yaxis()
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return _with_legend(figure)


def regulations(populations: Mapping[str, pd.DataFrame]) -> Figure:
    labels = "Length of the season (days)", "First-season recovery rate (%)"
    figure, axes = panels(populations, *labels, height=2.3, sharex=True, sharey=True)
    for name, ax in axes.items():
        rows = populations[name]
        ax.errorbar(rows.days, values(rows.recovery), _bars(rows.recovery), fmt="o")
        ax.yaxis.set_major_formatter(lambda rate, _: f"{100 * rate:g}")
        for row in rows[rows.change == "-"].itertuples():
            point = row.days, row.recovery_rate
            ax.annotate(row.first_year, point, (5, 0), textcoords="offset points", va="center")
    ax.set_ylim(bottom=0)
    return figure


def populations(series: Mapping[str, pd.DataFrame]) -> Figure:
    figure, axes = panels(series, "Hunting season", "Birds before the season")
    for name, ax in axes.items():
        for shift, (age, rows) in enumerate(series[name].sort_values("year").groupby("age")):
            years, style = rows.year + 0.03 * shift, "os^"[shift] + "-"
            label = age.capitalize() or "All ages"
            ax.errorbar(years, values(rows.birds), _bars(rows.birds), fmt=style, label=label)
        ax.set_ylim(bottom=0)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        ax.legend(loc="lower right", ncols=2)
    return figure


def mortality_lines(fitted: Mapping[str, tuple[pd.DataFrame, banding.MortalityLine]]) -> Figure:
    labels = "First-season recovery rate", "Annual mortality"
    figure, axes = panels(fitted, *labels, sharex=True, sharey=True)
    for name, ax in axes.items():
        rows, line = fitted[name]
        ax.plot(rows.recovery_rate, rows.mortality, "o")
        span = np.array([0, rows.recovery_rate.min(), rows.recovery_rate.max()])
        heights = line.intercept.value + line.slope.value * span
        ax.plot(span[:2], heights[:2], ":", span[1:], heights[1:], "-", color="C1")
    ax.set_xlim(left=0)
    return figure


def partitions(by_group: Mapping[str, pd.DataFrame]) -> Figure:
    labels = "First-season recovery rate", "Annual mortality"
    figure, axes = panels(by_group, *labels, height=3.4, sharey=True)
    for name, ax in axes.items():
        parts, natural = by_group[name].query("other >= 0"), by_group[name].total.iloc[0]
        rates, level = parts.index, np.clip(natural, parts.other, parts.total)
        ax.fill_between(rates, level, parts.total, color="C1", label="Shot: added")
        ax.fill_between(rates, parts.other, level, color="C1", alpha=0.35, label="Shot: replaced")
        ax.fill_between(rates, 0, parts.other, color="C0", alpha=0.8, label="Other deaths")
        independent = [banding.ricker_mortality(min(kill, 1), natural) for kill in parts.hunting]
        ax.plot(rates, independent, "--", color="0.2", label="Ricker's formula")
        ax.margins(x=0)
    ax.set_ylim(bottom=0)
    return _with_legend(figure)


def within_year(table: pd.DataFrame) -> Figure:
    periods = {period: place for place, period in enumerate(table.banding_period.unique())}
    figure, ax = figures.subplots(figsize=(6.6, 3.7))
    for style, (age, rows) in zip(("o-", "s--", "^:"), table.groupby("age"), strict=False):
        places, label = rows.banding_period.map(periods), f"Banded {age}" if age else "All ages"
        ax.errorbar(places, rows.recovery_rate, _bars(rows.recovery), fmt=style, label=label)
    named = list(periods)[:: -(-len(periods) // 14)]
    ax.set_xticks(list(map(periods.get, named)), _clipped(named), rotation=35, ha="right")
    ax.set(xlabel="Time of banding (in order, not to scale)", ylim=(0, None))
    ax.set_ylabel("Recovery rate in one later season")
    ax.legend()
    return figure


def survivorship(found: Mapping[str, tuple[pd.DataFrame, banding.AdultMortality]]) -> Figure:
    figure, axes = panels(found, "Years since banding", "Share of birds still alive (%)", 3.3)
    for name, ax in axes.items():
        seasons, chosen = found[name]
        table = banding.life_table(seasons).iloc[int(chosen.later_seasons) :]
        elapsed = np.linspace(0, len(table) - 1)
        years = elapsed + chosen.later_seasons
        middle, *limits = ((1 - rate) ** elapsed for rate in vars(chosen.estimate).values())
        ax.fill_between(years, *limits, color="C2", alpha=0.2, linewidth=0)
        ax.plot(years, middle, color="C2", label="Estimate")
        for label, column, style in (
            ("Dynamic", "dynamic_alive", "o"),
            ("Time-specific", "per_1000", "s"),
        ):
            alive = table[column] / (table[column].iloc[0] or np.nan)
            ax.plot(table.index - 1, alive, style, label=f"{label} table", markersize=5)
        ax.set_ylim(bottom=0)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    return _with_legend(figure)


def _with_legend(figure: Figure) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=3 if len(labels) == 3 else 2)
    return figure


def _bars(estimates: Iterable[Estimate]) -> np.ndarray:
    bars = np.array([[each.value - each.lower, each.upper - each.value] for each in estimates]).T
    return np.where(np.isfinite(bars), np.maximum(bars, 0), np.nan)


def _clipped(labels: Iterable[str], width: int = 24) -> list[str]:
    """Labels cut short enough to leave room for the figure. The tables have them in full."""
    return [label if len(label) <= width else f"{label[: width - 1]}…" for label in labels]
