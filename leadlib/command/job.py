"""One notebook's way through `leadlib run`: its cells are chosen, executed and written out."""

import copy
import json
import os
import pickle
import time
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from leadlib.command import cells, copying, outputs, report, terminal
from leadlib.command.execution import Kernel
from leadlib.errors import InputError
from leadlib.studies.record import RECORD, TERMINAL, store

FINISH = "study.finish()"


class Job:
    """Writes the report of `source`, a name or a user's own file, in `folder`.

    Attributes:
        name: The study that the notebook opens.
        lines: What to tell the user, once the report is in place.
        record: The report's run.json.
    """

    def __init__(self, source: str | Path, data: Any, folder: Path) -> None:
        self._source, self._data, self.folder = source, data, folder
        self._notebook = cells.read(source)
        self.lines: list[str] = []
        self.record: dict[str, Any] = {}
        if not (name := cells.study_of(self._notebook)):
            raise InputError(f'"{source}" opens no study. Begin with a copy from "leadlib init".')
        if cells.is_earlier(self._notebook):
            raise InputError(
                f'"{source}" is from an earlier leadlib. For a new notebook with its parameters, '
                f"run: leadlib init {name} {terminal.quoted(Path(source).parent)}"
            )
        self.name = name

    def run(self, kernel: Kernel, parameters: Mapping[str, Any], linked: Collection[str]) -> None:
        started = time.perf_counter()
        executed = self._to_execute(parameters)
        kernel.execute(str(self._source), executed.cells)
        if not (record := outputs.read_record(self.folder)):
            raise InputError(f'"{self._source}" wrote no results. It must end with {FINISH}.')
        self.record = record
        if isinstance(self._source, Path) and copying.has_own_steps(self._notebook, self.name):
            record["edited_notebook"] = self._source.name
        if not record["paper_data"] or record["changed"] or isinstance(self._source, Path):
            self.lines.append(f"\n{record['conclusion']}\n")
        notes = json.loads((self.folder.parent / TERMINAL).read_bytes())
        if notes := [*notes, *report.take_warnings(executed)]:
            self.lines.append("\n- ".join(["For the analyst:", *dict.fromkeys(notes)]) + "\n")
        if isinstance(self._source, str) and isinstance(self._data, Path):
            self.lines += copying.unused_copies(self.name, self._data)
        self._write(executed, linked)
        terminal.say(f"{self._source}: done in {time.perf_counter() - started:.0f} s")

    def _to_execute(self, parameters: Mapping[str, Any]) -> NotebookNode:
        cells.clear_outputs(self._notebook)
        notebook = copy.deepcopy(self._notebook)
        cells.drop(notebook, {"sliders", report.OPENING})
        # A user's own cells may rest on the lesson's, so in their file it runs all the same.
        if isinstance(self._source, str) and self._data is not None:
            cells.drop(notebook, cells.LESSON)
        # Cells that a user has added at the end count too.
        notebook.cells.sort(key=lambda cell: cell.source.strip() == FINISH)
        lines = [f"{name} = {value!r}" for name, value in parameters.items()]
        if self._data is not None:
            lines.append(f"data = {self._data_as_code()}")
        if lines:
            places = [i for i, c in enumerate(notebook.cells) if cells.tags(c) & cells.PARAMETERS]
            if not places:
                raise InputError(f'"{self._source}" has no cell with the tag "parameters".')
            source = "\n".join(["# Parameters", *lines])
            injected = new_code_cell(source, metadata={"tags": ["injected-parameters"]})
            notebook.cells.insert(places[-1] + 1, injected)
        return notebook

    def _data_as_code(self) -> str:
        if isinstance(self._data, os.PathLike):
            path = Path(self._data)
            # A user's own notebook runs in its own folder.
            return repr(str(path.absolute() if isinstance(self._source, Path) else path))
        if isinstance(self._data, str):
            return repr(self._data)
        frames = self.folder.parent / "data frames given in Python"
        frames.write_bytes(pickle.dumps(self._data))
        return f"__import__('pandas').read_pickle({str(frames)!r})"

    def _write(self, executed: NotebookNode, linked: Collection[str]) -> None:
        from leadlib.command import pages  # Slow to import, and the kernels need not wait for it.

        record, folder = self.record, self.folder
        home = self._source.parent if isinstance(self._source, Path) else None
        title = report.shape(executed, record, folder, home)
        page = pages.report_page(title, executed, record, linked, folder)
        (folder / "report.html").write_text(page, encoding="utf-8")
        report.open_with_answer(title, executed, record)
        cells.mend_links(executed)
        nbformat.write(executed, folder / f"{self.name}.ipynb")
        # A later run removes these files, and no others.
        record["files"] = sorted({*outputs.files_in(folder), RECORD})
        store(folder, record)
