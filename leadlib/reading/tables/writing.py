"""Write CSV files in which no label can become a spreadsheet formula."""

import math
import re
from pathlib import Path

import pandas as pd

FORMULA_START = re.compile(r"'*[-=+@\t\r]")
PLAIN_NUMBER = re.compile(r"-?[\d,]*\.?\d+(e[-+]?\d+)?%?")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write UTF-8 without the index. A label that would start a formula gets an apostrophe."""
    safe = frame.astype(object).rename(columns=_as_text)
    for at in range(safe.shape[1]):
        safe.iloc[:, at] = pd.Series(map(_as_text, safe.iloc[:, at]), safe.index, dtype=object)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Excel needs the byte-order mark to show accents; plain ASCII is left plain.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _as_text(cell: object) -> object:
    if isinstance(cell, float) and math.isinf(cell):
        return ""  # A limit without bound is no limit, and "-inf" would be a formula.
    if isinstance(cell, str) and FORMULA_START.match(cell) and not PLAIN_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell
