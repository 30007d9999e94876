"""The figures of one survey, after the paper's."""

from collections.abc import Mapping, Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from leadlib import pellets
from leadlib.studies.figures import subplots
from leadlib.studies.pellets.flock import Flock

AGE_AXIS = "Age (hunting seasons lived through)"
RATE_AXIS = "Infliction rate, π (share hit per year)"
SHARE_AXIS = "Share of older carriers, θa"


def with_margins(figure: Figure, top: float, **between: float) -> Figure:
    """Leave `top` inches above the panels. Fitting the margins costs as much as drawing."""
    width, height = figure.get_size_inches()
    with mpl.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
    figure.subplots_adjust(0.8 / width, 0.55 / height, 1 - 0.2 / width, 1 - top / height, **between)
    return figure


def carriers_by_age(flock: Flock) -> Figure:
    young, old = flock.survey.first_year_share, flock.survey.older_share
    first_year, older = flock.survey_shares
    rate, age = max(flock.survey.rate, 0), np.arange(1.0, 21)
    curve = 100 * pellets.carriers_at_age(young, rate, age)
    ratio = flock["survival"] / flock["growth_rate"]
    figure, axes = subplots()
    axes.plot(age, curve, label=f"model, with {rate:.1%} of older birds hit each year")
    axes.scatter(age[1:], curve[1:], s=220 * ratio ** (age[1:] - 2), zorder=3)
    axes.hlines(100 * old, 2, 20, color="C1", label="older birds X-rayed, all ages together")
    axes.fill_between([2, 20], 100 * older.lower, 100 * older.upper, color="C1", alpha=0.15, lw=0)
    whiskers = 100 * np.abs([[young - first_year.lower], [first_year.upper - young]])
    axes.errorbar(1, 100 * young, whiskers, fmt="s", color="C2", label="first-years X-rayed")
    axes.set(xlabel=AGE_AXIS, ylabel="Carriers (% of birds of that age)")
    axes.set(xticks=[1, 5, 10, 15, 20], ylim=(0, None))
    figure.legend(loc="upper left")
    return with_margins(figure, 0.8)


def formula_1(flock: Flock) -> Figure:
    survey, first_year = flock.survey, flock.survey_shares[0]
    rates = np.linspace(0, min(max(0.3, 1.5 * survey.rate), 1), 301)
    varied = {
        "As estimated": [],
        "θj at its limits": [{"first_year_share": x} for x in (first_year.lower, first_year.upper)],
        "Survival at its limits": [{"survival": x} for x in flock.survival_limits],
    }
    figure, panels = subplots(1, 3, figsize=(6.8, 3), sharex=True, sharey=True)
    for axes, (title, changes) in zip(panels, varied.items(), strict=True):
        axes.plot(rates, flock.predicted(rates), "--" if changes else "-", label="formula 1")
        for change, end in zip(changes, ("lower", "upper"), strict=False):
            curve = flock.predicted(rates, **change)
            axes.plot(rates, curve, color="C1", linewidth=1.2, label=f"{end} limit")
        axes.axhline(survey.older_share, color="grey", linestyle=":")
        axes.set(title=title, ylim=(0, 1))
    if survey.rate >= 0:
        panels[0].vlines(survey.rate, 0, survey.older_share, color="grey", linestyle=":")
    panels[0].set_ylabel(SHARE_AXIS)
    panels[1].set_xlabel(RATE_AXIS)
    return with_margins(figure, 0.3, wspace=0.15)


def bootstrap(repeats: Mapping[tuple[int, int], pellets.Draws]) -> Figure:
    size = (6.4, 1.2 + 1.1 * len(repeats))
    figure, panels = subplots(len(repeats), figsize=size, sharex=True, sharey=True, squeeze=False)
    edges = np.histogram_bin_edges(np.concatenate([draws.rate for draws in repeats.values()]), 32)
    for axes, ((young, old), draws) in zip(panels.flat, repeats.items(), strict=True):
        surveys, _ = np.histogram(draws.rate, edges)
        centres = (edges[:-1] + edges[1:]) / 2
        # One outline is drawn far faster than 32 bars.
        (outline,) = axes.plot(centres, surveys, drawstyle="steps-mid", lw=1, label="surveys")
        axes.fill_between(*outline.get_data(), step="mid", alpha=0.5, linewidth=0)
        axes.axvline(0, color="grey", linestyle=":")
        axes.set(title=f"{young:,} first-years and {old:,} older birds", ylabel="Surveys")
    axes.set(xlabel="Estimated infliction rate (share hit per year)", ylim=(0, None))
    return with_margins(figure, 0.3, hspace=0.4)


def two_survivals(flock: Flock, pairs: Sequence[tuple[float, float]]) -> Figure:
    survey, growth = flock.survey, flock["growth_rate"]
    rates = np.linspace(0, min(max(0.2, 2 * flock.bag_rate), 0.999), 201)
    figure, panels = subplots(
        1, len(pairs), figsize=(6.8, 3.3), sharex=True, sharey=True, squeeze=False
    )
    for axes, pair in zip(panels.flat, pairs, strict=True):
        possible = rates[(1 - rates) * pair[0] < growth]
        shares = pellets.older_carriers_with_two_survivals(
            survey.first_year_share, possible, *pair, growth_rate=growth
        )
        axes.plot(possible, shares, color="C1", label="two survivals")
        axes.plot(rates, flock.predicted(rates), "--", color="C0", label="equal survival")
        axes.axhline(survey.older_share, color="grey", linestyle=":")
        axes.axvline(flock.bag_rate, color="grey", linestyle=":")
        axes.set(title="Sn {:.3f}, Sc {:.3f}".format(*pair), ylim=(0, 1))
    panels[0, 0].set_ylabel(SHARE_AXIS)
    figure.legend(*axes.get_legend_handles_labels(), loc="upper left", ncols=2)
    figure.supxlabel(RATE_AXIS, fontsize="medium")
    return with_margins(figure, 0.6, wspace=0.2)


def planner(flock: Flock) -> Figure:
    survey = flock.survey
    now = survey.first_year_examined + survey.older_examined
    totals = np.unique(np.geomspace(min(50, now), max(10_000, 2 * now), 30).round())
    margins = [pellets.best_split(survey, int(total)).margin for total in totals]
    figure, axes = subplots(figsize=(6.4, 3.3))
    axes.plot(totals, margins, label="best split")
    if flock.both_kinds_seen:
        rate = pellets.delta_method(survey).rate
        axes.plot(now, rate.upper - rate.value, "o", label="this survey")
    axes.axhline(flock["target_margin"], color="grey", linestyle=":", label="wanted margin")
    axes.set(xscale="log", xlabel="Birds X-rayed (logarithmic scale)")
    axes.set(ylim=(0, None), ylabel="Margin of π (± share per year)")
    axes.minorticks_off()
    axes.legend()
    return figure
