"""Read the needed columns of an export into small integers, a block of rows at a time.

A column of codes has few distinct values, so each is interpreted once per block and the rows
are filled in by indexing. Band numbers are kept as 64-bit hashes. Among 30 million bands, the
chance that any two share a hash is about 1 in 40,000.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from tqdm import tqdm

from leadlib.errors import InputError
from leadlib.reading.records import codes
from leadlib.reading.records.codes import UNKNOWN
from leadlib.reading.records.layouts import Export
from leadlib.reading.tables.rows import TOTAL

MAX_BYTES = 8 * 10**9
MAX_ROWS = 30_000_000
BLOCK_ROWS = 50_000
PROGRESS_FROM_BYTES = 20 * 10**6

NO_BAND = hash("")
BAND_FIELDS = ("band", "original_band")
SPECIES_FIELDS = ("species", "species_code", "species_name")
_LABEL_ENDINGS = ("region", "country", "flyway", *SPECIES_FIELDS)
_UNREADABLE = -2
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[,.'\s]\d{3}){1,2}", re.ASCII)


def read_export(export: Export, fields: set[str], labels: dict[str, int]) -> pd.DataFrame:
    """One row for each row below the header.

    Args:
        export: The file.
        fields: Those to read, where the file has them.
        labels: The number of each species or place met so far. New ones are added to it.

    Returns:
        A column for each field, UNKNOWN where the cell is empty; `is_record`, false for empty
        rows, totals and notes; and, in place of band numbers, `bird` and `later_band`.
    """
    columns = {name: at for name, at in export.columns.items() if name in fields}
    blocks, rows = [], 0
    for text in _blocks(export, columns):
        blocks.append(_interpret(text, export, columns, labels, export.header_row + 1 + rows))
        rows += len(text)
        if rows > MAX_ROWS:
            raise InputError(
                f"{export.place} goes beyond the limit of {MAX_ROWS:,} rows. "
                "Export one species, or fewer years."
            )
    if not any(block["is_record"].any() for block in blocks):
        raise InputError(f"{export.place} has a header but no records. Export them again.")
    return pd.concat(blocks, ignore_index=True)


def _blocks(export: Export, columns: dict[str, int]) -> Iterator[pd.DataFrame]:
    """The cells as text, in columns labelled by position."""
    # pandas may turn categories into numbers, and a count of 1.000 must not silently become 1.
    verbatim = (*BAND_FIELDS, "birds")
    kinds = {at: "object" if name in verbatim else "category" for name, at in columns.items()}
    kinds.setdefault(0, "object")  # Where a row of totals has its label.
    positions = sorted(kinds)
    if isinstance(export.source, list):
        cells = pd.DataFrame(export.source, dtype=object).reindex(columns=positions)
        yield cells.astype(object).where(cells.notna(), "").astype(kinds)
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
    try:
        with (
            progress,
            export.path.open("rb") as file,
            pd.read_csv(
                file,
                sep=export.source.delimiter,
                encoding=export.source.encoding,
                encoding_errors="replace",
                skiprows=export.header_row - 1,
                header=0,
                names=[str(at) for at in range(len(export.header))],
                usecols=positions,
                dtype={str(at): kind for at, kind in kinds.items()},
                index_col=False,
                na_filter=False,
                skipinitialspace=True,
                skip_blank_lines=False,  # Keeps the spreadsheet's row numbers.
                low_memory=False,
                chunksize=BLOCK_ROWS,
            ) as blocks,
        ):
            for block in blocks:
                yield block.set_axis(positions, axis="columns")
                progress.update(file.tell() - progress.n)
    except pd.errors.ParserError as error:
        where = re.search(r"at row (\d+)", str(error))
        raise InputError(
            f"{export.place}{f', row {int(where[1]) + 1}' if where else ''}: the rows cannot be "
            'told apart. Close any open quotation mark ("), or export the records again.'
        ) from None


def _interpret(
    text: pd.DataFrame,
    export: Export,
    columns: dict[str, int],
    labels: dict[str, int],
    first_row: int,
) -> pd.DataFrame:
    def refuse(wrong: NDArray[np.bool_], name: str, explanation: str) -> None:
        if wrong.any():
            row, at = int(wrong.argmax()), columns[name]
            raise InputError(
                f'{export.place}, row {first_row + row}, column "{export.header[at]}", '
                f'value "{text[at].iloc[row]}": {explanation}'
            )

    block: dict[str, NDArray] = {}
    for name, at in columns.items():
        if name not in BAND_FIELDS:
            cells = text[at].astype("category").cat
            values = np.array(
                [_value(name, str(cell), labels) for cell in cells.categories], np.int32
            )
            # The narrowest type that fits keeps millions of rows small.
            narrow = np.min_scalar_type(-int(values.max(initial=1)) - 1)
            block[name] = values.astype(narrow)[cells.codes.to_numpy()]
    coded = [name for name in block if not name.endswith(_LABEL_ENDINGS)]
    is_record = np.any([block[name] >= 0 for name in coded if name != "birds"], axis=0)
    # A row of totals has numbers where codes belong, but no one year.
    dated = [_is_year(block[name]) for name in coded if name.endswith("year")]
    undated = np.flatnonzero(is_record & ~np.any(dated, axis=0))
    for _, cells_of_column in text.iloc[undated].items():
        words = [word for word in cells_of_column.unique() if TOTAL.match(str(word))]
        is_record[undated[cells_of_column.isin(words)]] = False
    for name in coded:
        wrong = block[name] == _UNREADABLE
        if name == "event":
            explanation = "an event is B (banding) or E (encounter). Type one of them."
            wrong |= block[name] == UNKNOWN
        elif name == "birds":
            explanation = "a count must be a whole number, 0 or more. Type it in digits alone."
            wrong |= block[name] == UNKNOWN
        elif name.endswith("year"):
            explanation = "this is not a year. Type four digits, or 9999 if it is unknown."
            wrong |= ~np.isin(block[name], codes.UNKNOWN_YEARS) & ~_is_year(block[name])
        else:
            explanation = "this is not a Banding Lab code. Type its number, or leave it empty."
        refuse(wrong & is_record, name, explanation)

    bands = {name: text[columns[name]].to_numpy() for name in BAND_FIELDS if name in columns}
    for name, numbers in bands.items():
        if "E+" in "".join(numbers.tolist()):
            refuse(
                np.array(["E+" in number for number in numbers]) & is_record,
                name,
                "a spreadsheet has rounded this band number. Use the file as it was exported.",
            )
    if bands:
        worn, original = bands.get("band"), bands.get("original_band")
        block["bird"] = _hashes(next(reversed(bands.values())))
        block["later_band"] = np.zeros(len(text), dtype=bool)
        if worn is not None and original is not None:
            differs = np.flatnonzero(worn != original)
            first, later = block["bird"][differs], _hashes(worn[differs])
            block["later_band"][differs] = (
                (first != later) & (first != NO_BAND) & (later != NO_BAND)
            )
            block["bird"][differs] = np.where(first == NO_BAND, later, first)
    return pd.DataFrame({**block, "is_record": is_record})


def _is_year(values: NDArray) -> NDArray[np.bool_]:
    return (values >= codes.EARLIEST_YEAR) & (values <= codes.LATEST_YEAR)


def _value(name: str, cell: str, labels: dict[str, int]) -> int:
    word = codes.label(cell)
    if word in codes.EMPTY:
        return UNKNOWN
    if name.endswith(_LABEL_ENDINGS):
        return labels.setdefault(word, len(labels))
    # 1.234 birds can only be 1234, but 1.000 may be one bird or a thousand.
    if name == "birds" and _THOUSANDS.fullmatch(word) and not word.endswith((".000", ",000")):
        return int(re.sub(r"\D", "", word))
    number = None if name == "event" else codes.whole_number(word)
    return codes.LETTERS.get(name, {}).get(word, _UNREADABLE) if number is None else number


def _hashes(bands: NDArray[np.object_]) -> NDArray[np.int64]:
    """0123-45678, 12345678 and 12345678.0 are one band."""
    bare = (band.strip().lstrip("0").replace("-", "").removesuffix(".0") for band in bands.tolist())
    hashes = np.fromiter(map(hash, bare), np.int64, len(bands))
    hashes[hashes == hash("NA")] = NO_BAND
    return hashes
