"""Figures as notebook output, and as the files of a report."""

import base64
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from leadlib.notebook import markup
from leadlib.studies import figures

DOTS_PER_INCH, DOTS_PER_INCH_IN_PRINT = 150, 300


def prepare(shell: Any) -> None:
    """Use our style, and give each picture a text that nbval can compare in its place."""
    from matplotlib_inline.backend_inline import set_matplotlib_formats

    plt.close(plt.figure())  # Starting the inline backend later would undo what follows.
    figures.use_style()
    set_matplotlib_formats("png", bbox_inches=None, pil_kwargs={"compress_level": 3})
    shell.display_formatter.formatters["text/plain"].for_type(
        Figure, lambda figure, printer, _: printer.text(figures.describe(figure))
    )


def show(figure: Figure, name: str, alt: str, folder: Path | None, users_data: bool) -> None:
    """Show a figure once, and keep it in any `folder` as PNG and SVG."""
    plt.close(figure)  # Or else the inline backend would show it again at the end of the cell.
    if not (shell := markup.shell()):
        return
    figure.set_dpi(DOTS_PER_INCH_IN_PRINT if folder and users_data else DOTS_PER_INCH)
    # Otherwise matplotlib would lay the figure out again for each file.
    with warnings.catch_warnings(), plt.rc_context({"figure.constrained_layout.use": False}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figures.lay_out(figure, users_data)
        bundle, _ = shell.display_formatter.format(figure, include=("image/png", "text/plain"))
        about = {"alt": alt, "name": name, "width": round(100 * figure.get_figwidth())}
        shell.display_pub.publish(bundle, metadata={"image/png": about})
        if folder:
            (folder / "figures").mkdir(exist_ok=True)
            (folder / "figures" / f"{name}.png").write_bytes(base64.b64decode(bundle["image/png"]))
            undated = {"Date": None, "Creator": None}
            figure.savefig(folder / "figures" / f"{name}.svg", metadata=undated)
    if users_data and (letters := figures.undrawable(figure)):
        markup.warning(
            f"No font on this computer has the letters {letters}, so the figure has boxes in "
            "their place. Install one, such as Noto Sans, or use the report's SVG file."
        )
