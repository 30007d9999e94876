"""Turn a text file or a workbook into rows of text cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from leadlib.errors import InputError
from leadlib.reading.tables.numbers import StoredNumber

MAX_BYTES = 20_000_000
MAX_UNZIPPED_BYTES = 200_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 1_000
HEADER_SEARCH_ROWS = 50
SAMPLE_BYTES = 200_000
WORKBOOKS = {".xlsx", ".xlsm"}
TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", *WORKBOOKS}
DELIMITERS = "\t;,|"
SAVE_AS = "Save the table as CSV or as an Excel workbook (.xlsx)."
OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x1f\x8b": "a compressed file",
    b"{\\rtf": "a word-processor document",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
    b"<?xml": "an XML document",
}
INVISIBLE = str.maketrans("", "", "\ufeff\u200b\x1a")


@dataclass(frozen=True)
class TextFormat:
    encoding: str
    delimiter: str


@dataclass(frozen=True)
class Sheet:
    """One grid of trimmed text. `rows[0]` is the spreadsheet's row 1."""

    name: str
    rows: list[list[str]]
    place: str
    delimiter: str = ""
    notes: Sequence[str] = ()


def detect_format(path: Path) -> TextFormat:
    """The encoding and delimiter of a text table of any size, judged from its start."""
    sample = _read_bytes(path, SAMPLE_BYTES)
    encoding = _encoding(path, sample)
    return TextFormat(encoding, _delimiter(sample.decode(encoding, "replace"), lambda cell: False))


def read_sheets(path: Path, is_header: Callable[[str], bool] = lambda cell: False) -> list[Sheet]:
    """Every sheet with data. `is_header` recognises column names, to tell the delimiter by."""
    content = _read_bytes(path, MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path.name} is larger than the limit of {MAX_BYTES // 10**6} MB for a table. "
            "Remove the rows and columns that the analysis does not use."
        )
    if content.startswith(b"PK\x03\x04"):
        sheets = _workbook_sheets(path, content)
    else:
        sheets = [_text_sheet(path, content, is_header)]
    if not (filled := [sheet for sheet in sheets if any(map(any, sheet.rows))]):
        raise InputError(f"{path.name} is empty. Add a header row and at least one row of data.")
    return filled


def _read_bytes(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(
            f"{path.name} cannot be opened ({error.strerror}). "
            "Close any program that is using it, and check that you may read it."
        ) from None


def _encoding(path: Path, content: bytes) -> str:
    for signature, kind in OTHER_KINDS.items():
        if content.startswith(signature):
            raise InputError(f"{path.name} is {kind}, not a table that we can read. {SAVE_AS}")
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    start = content[:2000]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    try:
        # A sample may end in the middle of a character.
        codecs.getincrementaldecoder("utf-8")().decode(content, final=len(content) != SAMPLE_BYTES)
    except UnicodeDecodeError as error:
        accents = re.findall(r"[^\x00-\x7f]", content.decode("utf-8", "replace"))
        if accents.count("\ufffd") * 2 > len(accents):
            return "cp1252"
        row = len((content[: error.start] + b" ").splitlines())
        raise InputError(
            f"{path.name} can be read as UTF-8 text with a damaged character in row {row}, or as "
            "Windows-1252 text with garbled accents. Retype that row, and save as CSV UTF-8."
        ) from None
    return "utf-8-sig"


def _split(text: str, delimiter: str, strict: bool = False) -> Any:
    stream = io.StringIO(text, newline="")
    return csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _delimiter(text: str, is_header: Callable[[str], bool]) -> str:
    def fit(delimiter: str) -> tuple[int, int]:
        rows = list(islice(_split(text[:100_000], delimiter), HEADER_SEARCH_ROWS))
        widths = Counter(len(row) for row in rows)
        known = max((sum(map(is_header, row)) for row in rows if len(row) > 1), default=0)
        return known, max((count * (width - 1) for width, count in widths.items()), default=0)

    best = max(DELIMITERS, key=fit)
    return best if fit(best)[1] > 0 else ","


def _text_sheet(path: Path, content: bytes, is_header: Callable[[str], bool]) -> Sheet:
    encoding = _encoding(path, content)
    try:
        text = content.decode(encoding).translate(INVISIBLE).replace("\r\r\n", "\n")
        if re.search(r"[\x00-\x08\x0e-\x1f]", text):
            raise UnicodeError
    except UnicodeError:
        raise InputError(f"{path.name} is not a text table that we can read. {SAVE_AS}") from None
    delimiter = _delimiter(text, is_header)
    rows: list[list[str]] = []
    # Spaces after a closing quote are harmless, but a quote left open would swallow rows.
    text = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text)
    try:
        _collect(path.name, _split(text, delimiter, strict=True), rows)
    except csv.Error:
        raise InputError(
            f'{path.name}, row {len(rows) + 1}: a quotation mark (") is not closed where its cell '
            "ends, or a cell is far too long. Correct the cell, or save the table as .xlsx."
        ) from None
    notes = []
    if encoding == "cp1252":
        notes.append("The text is not UTF-8, so it was read as Windows-1252 (Western European).")
    return Sheet(path.stem, rows, path.name, delimiter, notes)


def _collect(place: str, source: Iterable[Sequence[str]], rows: list[list[str]]) -> None:
    for row in source:
        cells = [cell if isinstance(cell, StoredNumber) else cell.strip() for cell in row]
        if (len(rows) >= MAX_ROWS and any(cells)) or any(cells[MAX_COLUMNS:]):
            raise InputError(
                f"{place} goes beyond the limit of {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns. "
                "Summarise the data as counts, or split the analysis."
            )
        if len(rows) < MAX_ROWS:
            rows.append(cells[:MAX_COLUMNS])


def _workbook_sheets(path: Path, content: bytes) -> list[Sheet]:
    import openpyxl  # Slow to import, and most tables are text.

    sheets = []
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED_BYTES:
                raise InputError(
                    f"{path.name} unpacks to more than the limit of "
                    f"{MAX_UNZIPPED_BYTES // 10**6} MB. Copy the table to a new workbook."
                )
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
                for cached in (True, False)
            )
            for sheet, typed in zip(values.worksheets, formulas.worksheets, strict=True):
                # Some programs record a wrong size, which would cut the table short.
                sheet.reset_dimensions()
                typed.reset_dimensions()
                place = f'{path.name}, sheet "{sheet.title}"'
                pairs = zip(sheet.iter_rows(), typed.iter_rows(), strict=True)
                rows: list[list[str]] = []
                _collect(place, (list(map(_cell_text, *pair)) for pair in pairs), rows)
                sheets.append(Sheet(sheet.title, rows, place))
    except InputError:
        raise
    except Exception:  # openpyxl has no one error for a damaged or foreign archive.
        raise InputError(
            f"{path.name} is not an Excel workbook, or it is damaged. {SAVE_AS}"
        ) from None
    return sheets


def _cell_text(cell: Any, typed: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that was never calculated must not pass for an empty cell.
        return str(typed.value) if typed.data_type == "f" and cell.data_type == "n" else ""
    if cell.is_date and re.fullmatch(r"y+(;@)?", cell.number_format, re.IGNORECASE):
        return StoredNumber(value.year)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).removesuffix(" 00:00:00").translate(INVISIBLE)
    shown_as = cell.number_format or ""
    if shown_as.endswith("%") and '"' not in shown_as and "\\" not in shown_as:
        return StoredNumber(f"{value * 100:.15g}%")
    if re.fullmatch("00+", shown_as) and value == int(value):
        return StoredNumber(f"{int(value):0{len(shown_as)}d}")
    return StoredNumber(f"{value:.15g}")
