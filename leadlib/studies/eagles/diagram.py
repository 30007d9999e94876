"""The model's flow diagram."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from leadlib.studies import figures

__all__ = ["flow_diagram"]

Point = tuple[float, float]

_HALF_WIDTH, _HALF_HEIGHT = 0.9, 0.42
_BOXES: dict[str, Point] = {
    "Lead-free\nS": (1, 2.6),
    "Subclinical\nL": (4.4, 2.6),
    "Clinical\nH": (7.8, 2.6),
    "In treatment\nT": (6.1, 0.7),
}
_CARRION: Point = (4.4, 5.1)
# From, to, label, and where the label stands.
_FLOWS: list[tuple[Point, Point, str, Point]] = [
    ((1.9, 2.6), (3.5, 2.6), "ω₁ C/M", (2.7, 2.35)),
    ((5.3, 2.6), (6.9, 2.6), "ω₂ C/M", (6.1, 2.35)),
    ((7.5, 2.18), (6.6, 1.12), "taken in, η", (6.5, 1.8)),
    ((5.6, 1.12), (4.7, 2.18), "released, ρ", (4.55, 1.4)),
    ((1, 3.65), (1, 3.02), "births, r", (1, 3.85)),
    ((4.4, 3.65), (4.4, 3.02), "births, vr", (4.4, 3.85)),
    ((1, 2.18), (1, 1.55), "deaths, μ₂", (1, 1.35)),
    ((3.9, 2.18), (3.35, 1.55), "deaths, μ₂", (3.1, 1.35)),
    ((8.2, 2.18), (8.2, 1.55), "deaths,\nμ₂ + μ₃", (8.2, 1.2)),
    ((5.2, 0.6), (4.4, 0.6), "deaths, μ₂ + μ₄", (3.45, 0.6)),
    ((2.5, 5.1), (3.5, 5.1), "left by hunters, Λ", (1.45, 5.1)),
    ((5.3, 5.1), (6.3, 5.1), "decays, μ₁,\nor is eaten, δ₁", (7.25, 5.1)),
]
_INFLUENCES: list[tuple[Point, Point]] = [((3.9, 4.68), (2.7, 2.65)), ((4.9, 4.68), (6.1, 2.65))]


def flow_diagram() -> Figure:
    """The five compartments and the rates between them (after Figure 2 of Brasic et al. 2021)."""
    figure, ax = figures.subplots(figsize=(7, 4.2))
    ax.set(xlim=(-0.1, 8.9), ylim=(0.1, 5.7))
    ax.axis("off")
    _box(ax, "Contaminated\ncarrion C", _CARRION, "0.4")
    for number, (label, centre) in enumerate(_BOXES.items()):
        _box(ax, label, centre, figures.COLOURS[number])
    for tail, head, label, place in _FLOWS:
        ax.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "0.15"})
        ax.text(*place, label, ha="center", va="center", fontsize=10)
    for tail, head in _INFLUENCES:
        ax.annotate("", head, tail, arrowprops={"arrowstyle": "->", "color": "0.4", "ls": "--"})
    return figure


def _box(ax: Axes, label: str, centre: Point, colour: str) -> None:
    x, y = centre
    corner, size = (x - _HALF_WIDTH, y - _HALF_HEIGHT), (2 * _HALF_WIDTH, 2 * _HALF_HEIGHT)
    style = "round,pad=0,rounding_size=0.12"
    ax.add_patch(FancyBboxPatch(corner, *size, style, fc=(colour, 0.15), ec=colour, lw=1.5))
    ax.text(x, y, label, ha="center", va="center", fontsize=11)
