"""Load and check a notebook's tables and parameters. Nothing here needs a kernel."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from leadlib.errors import InputError
from leadlib.reading.labels import Labelled, read_labelled
from leadlib.reading.splitting import split
from leadlib.reading.tables.checks import Caution
from leadlib.reading.tables.headers import Header, find_header, identify
from leadlib.reading.tables.parsing import parse
from leadlib.reading.tables.schema import Table, squash
from leadlib.reading.tables.sheets import TABLE_SUFFIXES, read_sheets
from leadlib.studies import catalogue
from leadlib.studies.declaration import Study, as_typed

__all__ = ["Inputs", "load"]

MAX_FILES = 200


@dataclass(frozen=True)
class Source:
    """One file or sheet that was read."""

    place: str
    file: str
    holds: str
    sha256: str
    papers: bool


@dataclass
class Inputs:
    """A run's tables and parameters, where each came from, and what was interpreted.

    Attributes:
        notes: Everything that was skipped or interpreted in reading.
        cautions: Those that could change the answer, for the opening box and the terminal.
        groups: The tables of each species, site or region, if a column splits the data.
        refused_groups: Why each of the other groups cannot be analysed.
    """

    name: str
    parameters: dict[str, Any]
    changed: list[str]
    stated: list[str]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    sources: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    paper_data: bool = False
    borrowed: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    groups: dict[str, dict[str, pd.DataFrame]] = field(default_factory=dict)
    refused_groups: dict[str, str] = field(default_factory=dict)

    @property
    def as_published(self) -> bool:
        return self.paper_data and not self.changed

    @property
    def left_as_examples(self) -> list[str]:
        """The paper's tables that were left unchanged among a user's own."""
        return [] if self.paper_data else [each.holds for each in self.sources if each.papers]

    @property
    def reminders(self) -> list[str]:
        """Warnings that some of the paper's values or tables meet a user's data."""
        source, found = catalogue.study(self.name).source, []
        if borrowed := [f"{name} = {as_typed(self.parameters[name])}" for name in self.borrowed]:
            found.append(
                f"Your data meet values that belong to the birds of {source}: "
                f"{'; '.join(borrowed)}. Set your own unless these suit your population."
            )
        if kept := [each.place for each in self.sources if each.holds in self.left_as_examples]:
            found.append(
                "These tables still hold the example data, so results from them are not about "
                f"your birds: {', '.join(kept)}. Remove those that you have not replaced."
            )
        return found

    def of_group(self, label: str) -> "Inputs":
        return replace(self, tables=self.groups[label], groups={}, refused_groups={}, cautions=[])


def load(
    name: str,
    data: str | os.PathLike[str] | None = None,
    parameters: Mapping[str, object] | None = None,
) -> Inputs:
    """Read `data` (one table, a folder of tables, or None for the paper's) for a notebook.

    Raises `InputError`, with a message that says what to fix.

    >>> len(load("dosing").tables["experiments"])
    9
    """
    study = catalogue.study(name)
    settings = study.settings(parameters or {})
    changed = [each.name for each in study.parameters if settings[each.name] != each.default]
    inputs = Inputs(name, settings, changed, list(parameters or {}))
    if data is None:
        for table in study.tables:
            if (path := _paper_path(name, table)).exists():
                inputs.tables[table.name] = paper_table(name, table.name)
                inputs.sources.append(Source(path.name, path.name, table.name, _hash(path), True))
        inputs.paper_data = True
    else:
        _load_own(study, data, inputs)
    if not inputs.paper_data:
        inputs.borrowed = [
            each.name
            for each in study.parameters
            if each.species_specific and each.default is not None and each.name not in inputs.stated
            if not each.used_with or inputs.tables.keys() & each.used_with
        ]
    if study.check and not inputs.groups:
        study.check(inputs.tables, settings)
    inputs.cautions += [str(note) for note in inputs.notes if isinstance(note, Caution)]
    inputs.notes = [str(note) for note in dict.fromkeys(inputs.notes)]
    inputs.cautions = list(dict.fromkeys(inputs.cautions))
    return inputs


def paper_table(name: str, table_name: str) -> pd.DataFrame:
    """One of the tables that ship with a notebook."""
    return _read_paper_table(name, table_name).copy()


@cache
def _read_paper_table(name: str, table_name: str) -> pd.DataFrame:
    table = {table.name: table for table in catalogue.study(name).tables}[table_name]
    header = find_header(read_sheets(_paper_path(name, table))[0], table)
    if not header.complete:
        raise InputError(header.complaint())
    return parse(header)[0]


def example_paths(study: Study) -> dict[str, Path]:
    """The paper's tables that a user may replace."""
    paths = {table.name: _paper_path(study.name, table) for table in study.tables if table.example}
    return {name: path for name, path in paths.items() if path.exists()}


def _paper_path(name: str, table: Table) -> Path:
    return catalogue.data_folder(name) / f"{table.name}.csv"


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _load_own(study: Study, data: object, inputs: Inputs) -> None:
    if not isinstance(data, str | os.PathLike) or not str(data).strip():
        raise InputError(f'Parameter "data" is "{data}", but must be a file or folder, in quotes.')
    root = Path(data).expanduser()
    paths = _files(root)
    if study.reader:
        extra = study.reader(paths, inputs.parameters)
        inputs.tables |= extra.tables
        inputs.notes += extra.notes
        inputs.cautions += extra.cautions
        inputs.sources += [
            Source(path.name, path.name, holds, _hash(path), False)
            for path, holds in extra.sources.items()
        ]
        paths = [path for path in paths if path not in extra.sources]

    examples, from_reader = example_paths(study), dict(inputs.tables)
    own = []
    for path, header in _choose(study, paths, root, inputs):
        table, labelled = header.table.name, read_labelled(header)
        papers = table in examples and _is_example(study.name, labelled)
        if papers:
            inputs.tables[table], notes = parse(header)
            inputs.notes += notes
        else:
            own.append(labelled)
        inputs.sources.append(Source(header.sheet.place, path.name, table, _hash(path), papers))

    def check(tables: dict[str, pd.DataFrame]) -> None:
        if study.check:
            study.check(from_reader | tables, inputs.parameters)

    parts = split(own, check)
    inputs.tables |= parts.pooled
    inputs.groups = {label: from_reader | tables for label, tables in parts.groups.items()}
    inputs.refused_groups = parts.refused
    inputs.notes += parts.notes
    inputs.paper_data = set(inputs.tables) == set(examples) and all(
        source.papers for source in inputs.sources
    )
    if inputs.paper_data:
        inputs.tables = load(study.name).tables | inputs.tables


def _is_example(name: str, labelled: Labelled) -> bool:
    paper = paper_table(name, labelled.cells.header.table.name).reset_index(drop=True)
    try:
        frame = labelled.cells.checked()[0] if len(labelled.cells.frame) == len(paper) else None
    except InputError:
        return False
    return frame is not None and not labelled.groups and paper.equals(frame.reset_index(drop=True))


def _files(root: Path) -> list[Path]:
    try:
        if root.is_file():
            return [root]
        if not root.is_dir():
            raise InputError(f'There is no file or folder "{root}". Check its name and place.')
        paths = sorted(
            path
            for path in root.iterdir()
            if path.is_file() and not path.name.startswith((".", "~$")) and path.suffix != ".ipynb"
        )
    except OSError as error:
        raise InputError(f'"{root}" cannot be opened ({error.strerror}).') from None
    if len(paths) > MAX_FILES:
        raise InputError(
            f'"{root}" holds more than the limit of {MAX_FILES} files. '
            "Put the tables in a folder of their own."
        )
    return paths


def _choose(
    study: Study, paths: list[Path], root: Path, inputs: Inputs
) -> list[tuple[Path, Header]]:
    """One sheet for each table found. What is left over goes into the notes."""
    tables = [table for table in study.tables if table.example]
    table_names = {squash(table.name) for table in tables}
    known = {
        squash(name)
        for table in tables
        for column in table.columns
        for name in (column.name, *column.aliases)
    }
    found: dict[str, list[tuple[Path, Header]]] = {}
    near_misses = []
    for path in paths:
        meant = path == root or squash(path.stem) in table_names
        if path != root and path.suffix.lower() not in TABLE_SUFFIXES:
            inputs.notes.append(f"Skipped {path.name}, which is not a CSV, TSV or .xlsx file.")
            continue
        try:
            sheets = read_sheets(path, lambda cell: squash(cell) in known)
        except InputError as error:
            if meant:
                raise
            inputs.notes.append(f"Skipped a file: {error}")
            continue
        for sheet in sheets:
            if len(sheets) == 1 and squash(path.stem) in table_names:
                sheet = replace(sheet, name=path.stem)
            header = identify(sheet, tables)
            if header.complete:
                found.setdefault(header.table.name, []).append((path, header))
            elif header.named or (meant and len(sheets) == 1):
                raise InputError(header.complaint())
            elif len(header.found) > 1:
                near_misses.append(header)
                inputs.notes.append(f"Skipped {header.complaint()}")
            else:
                inputs.notes.append(f"Skipped {sheet.place}, which holds no table that we know.")
    if not found and not inputs.tables:
        if near_misses:
            raise InputError(max(near_misses, key=lambda header: len(header.found)).complaint())
        raise InputError(
            f'"{root}" holds no table that {study.name} knows. The main one is '
            f"{tables[0].name}.csv, with the columns {', '.join(tables[0].required)}. "
            f'"leadlib init {study.name} FOLDER" writes examples.'
        )
    return [_only(found[table.name], inputs) for table in tables if table.name in found]


def _only(candidates: list[tuple[Path, Header]], inputs: Inputs) -> tuple[Path, Header]:
    best = [candidate for candidate in candidates if candidate[1].named] or candidates
    table = best[0][1].table.name
    places = [header.sheet.place for _, header in best]
    if table in inputs.tables:
        places.append(" with ".join(source.place for source in inputs.sources))
    if len(places) > 1:
        raise InputError(
            f'Both {places[0]} and {places[1]} can give the table "{table}". '
            "Keep only the one that you mean."
        )
    inputs.notes += [
        f'Skipped {header.sheet.place}, because {places[0]} is named as the table "{table}".'
        for _, header in candidates
        if header is not best[0][1]
    ]
    return best[0]
