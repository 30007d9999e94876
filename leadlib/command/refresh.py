"""`python -m leadlib.command.refresh [NAME ...]`: re-execute the committed notebooks in place."""

import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat

from leadlib.command import cells
from leadlib.command.execution import Kernel, run_all
from leadlib.errors import PlainError
from leadlib.studies import catalogue


def refresh(kernel: Kernel, name: str) -> None:
    """Sliders work only with a live kernel, so their cells are saved unrun."""
    notebook = cells.read(name)
    cells.clear_outputs(notebook)
    kernel.execute(name, (cell for cell in notebook.cells if "sliders" not in cells.tags(cell)))
    cells.tidy(notebook)
    nbformat.write(notebook, catalogue.notebook_path(name))


def main(names: list[str]) -> None:
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch, ExitStack() as stack:
        kernels = [stack.enter_context(Kernel(Path(scratch))) for _ in names]
        run_all(kernels, [partial(refresh, *pair) for pair in zip(kernels, names, strict=True)])


if __name__ == "__main__":
    try:
        main(sys.argv[1:] or catalogue.names())
    except PlainError as error:
        sys.exit(str(error))
