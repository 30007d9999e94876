"""`leadlib init`: a copy of a notebook and its example tables, to edit."""

import json
import os
import re
import shutil
from pathlib import Path

import nbformat

from leadlib.command import cells
from leadlib.errors import InputError
from leadlib.studies import catalogue
from leadlib.studies.loading import example_paths


def init(name: str, folder: Path, student: bool = False) -> list[Path]:
    """Write the copies, unless any would overwrite a file. Returns their paths."""
    tables = list(example_paths(catalogue.study(name)).values())
    targets = [folder / f"{name}.ipynb", *(folder / table.name for table in tables)]
    if taken := [target for target in targets if os.path.lexists(target)]:
        raise InputError(
            f'"{taken[0]}" already exists, and nothing was written. Choose another folder.'
        )
    notebook = cells.read(name)
    cells.clear_outputs(notebook)
    if student:
        cells.drop(notebook, {"solution"})
    home = json.dumps(str(folder.resolve()), ensure_ascii=False)
    for cell in notebook.cells:
        if "parameters" in cells.tags(cell):
            cell.source = re.sub(r"(?m)^data = None", 'data = "."', cell.source)
        elif cell.cell_type == "code":
            call = f'("{name}", globals()'
            cell.source = cell.source.replace(call, f"{call}, home={home}")
        else:
            # The other notebooks are not beside this copy.
            cell.source = re.sub(r"\[([^\]]*)\]\(\w+\.ipynb[^)]*\)", r"\1", cell.source)
    folder.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, targets[0])
    for table in tables:
        shutil.copyfile(table, folder / table.name)
    return targets
