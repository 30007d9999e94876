"""The output folder: which of its files are ours to replace."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from leadlib.errors import InputError
from leadlib.studies.record import RECORD, check_format, store

FRONT_PAGES = ("index.html", "differences.html")
GENERATOR = '<meta name="generator" content="leadlib">'


def read_record(folder: Path) -> dict[str, Any] | None:
    """A report's run.json, or None if the folder holds no report of ours."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    if not isinstance(record, dict) or not {"format_version", "conclusion"} <= record.keys():
        return None
    check_format(record, folder)
    return record


def records_in(out: Path) -> dict[str, dict[str, Any]]:
    """The record of every report in an output folder, by notebook."""
    found = {path.parent.name: read_record(path.parent) for path in out.glob(f"*/{RECORD}")}
    return {name: record for name, record in found.items() if record and record["name"] == name}


def list_files(folder: Path) -> list[str]:
    """Note in run.json which files are ours, so that a later run removes no others."""
    files = sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )
    store(folder, (read_record(folder) or {}) | {"files": files})
    return files


def check_replaceable(folder: Path, files: Iterable[str], data: Path | None = None) -> None:
    """Refuse to write over an input, or over a file that we did not write."""
    ours = our_files(folder)
    if data and any(data.resolve() in (path, path.parent) for path in map(Path.resolve, ours)):
        raise InputError(
            f'"{data}" belongs to the report that this run would replace. '
            "Choose another folder with --out."
        )
    for path in (folder / name for name in files):
        if os.path.lexists(path) and path not in ours:
            raise _in_the_way(path)
        for parent in (folder, path.parent):
            if os.path.lexists(parent) and not parent.is_dir():
                raise _in_the_way(parent)


def check_front_pages(out: Path) -> None:
    for page in (out / name for name in FRONT_PAGES):
        if page.exists() and not (page.is_file() and GENERATOR.encode() in page.read_bytes()):
            raise _in_the_way(page)


def our_files(folder: Path) -> list[Path]:
    """The files that an earlier run wrote in this report's folder."""
    listed = (folder / name for name in (read_record(folder) or {}).get("files", []))
    return [path for path in listed if path.resolve().is_relative_to(folder.resolve())]


def _in_the_way(path: Path) -> InputError:
    return InputError(
        f'"{path}" is in the way, and leadlib did not write it. '
        "Move it, or choose another folder with --out."
    )
