"""Cut an export into blocks of rows, whose cells are still text."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import polars as pl
from tqdm import tqdm

from leadlib.errors import InputError
from leadlib.reading.records.layouts import Export
from leadlib.reading.tables.sheets import SAMPLE_BYTES, TextFormat

MAX_BYTES = 8 * 10**9
BLOCK_BYTES = 16 * 10**6
PROGRESS_FROM_BYTES = 20 * 10**6


def blocks(export: Export, positions: list[int]) -> Iterator[tuple[int, pl.DataFrame]]:
    """Each block's first row as a spreadsheet numbers it, and its cells, named by position."""
    row = export.header_row + 1
    if isinstance(export.source, list):
        yield row, _frame(export.source, positions)
        return
    size = export.path.stat().st_size
    if size > MAX_BYTES:
        raise InputError(
            f"{export.place} is larger than the limit of {MAX_BYTES / 10**9:g} GB for banding "
            "records. Export one species, or fewer years."
        )
    progress = tqdm(
        desc=f"Reading {export.place}",
        total=size,
        unit="B",
        unit_scale=True,
        leave=False,
        mininterval=0.5,
        disable=size < PROGRESS_FROM_BYTES,
    )
    delimiter, width = export.source.delimiter, len(export.header)
    positions = [*positions, width]  # One more, to see whether any row runs over.
    with progress, _open_as_utf8(export.path, export.source.encoding) as file:
        lines = (line.decode(errors="replace") for line in file)
        above = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        list(islice(above, export.header_row))
        while content := file.read(BLOCK_BYTES) + file.readline():
            if _is_regular(content, delimiter):
                block = _split_quickly(content, delimiter, positions)
            else:
                block = _frame(_split(content, lines, delimiter, export.place, row), positions)
            _refuse_long_rows(block[str(width)], export.place, row)
            yield row, block
            row += block.height
            progress.update(os.lseek(file.fileno(), 0, os.SEEK_CUR) - progress.n)


class _Recoded(io.RawIOBase):
    """A text file as UTF-8, with every line ended by a line feed."""

    def __init__(self, text: TextIO) -> None:
        self.text, self.waiting = text, b""

    def readinto(self, buffer: Any) -> int:
        self.waiting = self.waiting or self.text.read(len(buffer)).encode()
        content, self.waiting = self.waiting[: len(buffer)], self.waiting[len(buffer) :]
        buffer[: len(content)] = content
        return len(content)

    def readable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self.text.fileno()

    def close(self) -> None:
        self.text.close()


def _open_as_utf8(path: Path, encoding: str) -> BinaryIO:
    with path.open("rb") as file:
        start = file.read(SAMPLE_BYTES)
    if encoding.startswith("utf-8") and not re.search(b"\r[^\n]", start):
        return path.open("rb")
    return io.BufferedReader(_Recoded(path.open(encoding=encoding, errors="replace")))


def is_cut_short(export: Export) -> bool:
    """Whether a text file stops in the middle of a row, as a broken download does."""
    if not isinstance(export.source, TextFormat):
        return False
    with export.path.open("rb") as file:
        file.seek(max(0, export.path.stat().st_size - 10_000))
        last_line = re.split(b"[\r\n]", file.read())[-1]
    return 0 < last_line.count(export.source.delimiter.encode()) < len(export.header) - 1


def _is_regular(content: bytes, delimiter: str) -> bool:
    """Whether every quotation mark belongs to a cell that is quoted whole, on one line.

    On anything else, polars may run cells or rows together without a word.
    """
    if delimiter == " " or b'"' not in content:
        return delimiter != " "
    cell = rf'(?:"(?:[^"\n]|"")*"|[^"{delimiter}\n]*)'
    whole = rf"\A(?:{cell}(?:[{delimiter}]|\r?\n))*{cell}\z"
    return bool(pl.Series([content.decode(errors="replace")]).str.contains(whole).item())


def _split_quickly(content: bytes, delimiter: str, positions: list[int]) -> pl.DataFrame:
    header = delimiter.join(map(str, range(positions[-1] + 1)))
    return pl.read_csv(
        f"{header}\n".encode() + content,
        separator=delimiter,
        columns=positions,
        infer_schema=False,
        truncate_ragged_lines=True,
        encoding="utf8" if content.isascii() else "utf8-lossy",
    )


def _split(
    content: bytes, rest: Iterator[str], delimiter: str, place: str, row: int
) -> Iterator[list[str]]:
    """The rows that begin in `content`. A quoted cell may run on into the `rest` of the file."""
    lines = io.StringIO(content.decode(errors="replace"), newline=None).readlines()
    # Spaces after a closing quotation mark are harmless, but one left open would swallow rows.
    padding = re.compile(rf'" +(?=[{delimiter}\r\n]|$)')
    tidied = (padding.sub('"', line) for line in chain(lines, rest))
    reader = csv.reader(tidied, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            yield cells
            row += 1
            if reader.line_num >= len(lines):
                return
    except csv.Error:
        raise InputError(
            f"{place}, row {row}: the rows cannot be told apart. Close any open quotation mark "
            '("), or export the records again.'
        ) from None


def _frame(rows: Iterable[list[str]], positions: list[int]) -> pl.DataFrame:
    cells = [[str(row[at]) if at < len(row) else "" for at in positions] for row in rows]
    return pl.DataFrame(cells, schema={str(at): pl.String for at in positions}, orient="row")


def _refuse_long_rows(beyond: pl.Series, place: str, first_row: int) -> None:
    if beyond.null_count() == len(beyond):
        return
    for at in (beyond.str.strip_chars() != "").arg_true():
        raise InputError(
            f"{place}, row {first_row + at}: there are more cells than headers, so some may be in "
            f'the wrong column. The first left over is "{beyond[at][:40]}". Correct the row, or '
            "export the records again."
        )
