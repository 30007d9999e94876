"""The one figure style, and a helper for drawing confidence intervals."""

import textwrap
from collections.abc import Mapping
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogFormatter, NullFormatter

from leadlib.estimate import Estimate
from leadlib.studies.figure_contents import describe, drawn

__all__ = ["COLOURS", "describe", "drawn", "intervals", "use_style"]

# Okabe and Ito's palette, which stays distinct with the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
# Fonts that come with Windows, macOS or Linux, for the letters that matplotlib's own lacks.
OTHER_SCRIPTS = (
    "Yu Gothic", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI", "Leelawadee UI",
    "Hiragino Sans", "Arial Unicode MS", "Noto Sans CJK JP", "Droid Sans Fallback", "IPAGothic",
)  # fmt: skip


def use_style() -> None:
    """Give every later figure the compendium's look."""
    mpl.rcParams.update(
        {
            "figure.figsize": (6.4, 3.8),
            "figure.constrained_layout.use": True,
            "font.size": 10.5,
            "axes.titlesize": 11,
            "axes.titlelocation": "left",
            "axes.titley": 1.0,  # No panel has labels on top, and looking for them is slow.
            "axes.prop_cycle": cycler(color=COLOURS),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.formatter.useoffset": False,
            "text.hinting": "no_hinting",  # It is for coarser pictures than ours.
            "legend.frameon": False,
            "legend.fontsize": 9.5,
            "image.cmap": "viridis",
            "svg.fonttype": "none",
            "svg.hashsalt": "leadlib",
            "font.family": _fonts(),
        }
    )


def intervals(axes: Axes, estimates: Mapping[Any, Estimate], spec: str = "", **style: Any) -> None:
    """Draw each estimate as a point on its confidence interval, one to a row, from the top.

    The figure grows to make room for the rows.

    Args:
        axes: The panel to draw in.
        estimates: The estimates, by the label of their row.
        spec: The format of the numbers along the axis, such as ".0%".
        **style: For the points, as in `color` or `label`.
    """
    names = [textwrap.fill(str(label) or "All birds", 32) for label in estimates]
    rows = range(len(names))
    (points,) = axes.plot([x.value for x in estimates.values()], rows, "o", **style)
    lower, upper = [x.lower for x in estimates.values()], [x.upper for x in estimates.values()]
    axes.hlines(rows, lower, upper, color=points.get_color())
    axes.set_yticks(rows, names)
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=5)
    if spec:
        axes.xaxis.set_major_formatter(lambda tick, _: format(Estimate(tick), spec))
    if isinstance(figure := axes.figure, Figure):
        lines = len(names) * max((name.count("\n") + 1 for name in names), default=1)
        figure.set_figheight(max(figure.get_figheight(), 1 + 0.19 * lines))


def lay_out(figure: Figure, users_text: bool) -> None:
    """Settle a figure's labels and its layout, once for all the files that it is saved as."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            # Readers want 1,000 on a logarithmic axis, and not a power of ten.
            if isinstance(axis.get_major_formatter(), LogFormatter):
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
            if isinstance(axis.get_minor_formatter(), LogFormatter):
                axis.set_minor_formatter(NullFormatter())
            if users_text:
                axis.get_ticklabels()  # They are made on demand.
    for text in figure.findobj(Text) if users_text else ():
        text.set_parse_math(False)  # A dollar sign in a site's name starts no formula.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def undrawable(figure: Figure) -> str:
    """The letters in a figure's labels that no font on this computer has."""
    letters = {letter for text in figure.findobj(Text) for letter in text.get_text()}
    lacking = {letter for letter in letters if not letter.isascii()}
    for family in _fonts() if lacking else ():
        font = font_manager.get_font(font_manager.findfont(family))
        lacking = {letter for letter in lacking if not font.get_char_index(ord(letter))}
    return "".join(sorted(lacking))


@cache
def _fonts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(font for font in OTHER_SCRIPTS if font in installed)]
