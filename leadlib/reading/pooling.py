"""Put together rows that differ only in labels which the analysis does not use, and say so."""

from collections.abc import Sequence

import pandas as pd

from leadlib.reading.labels import Labelled
from leadlib.reading.tables.checks import Caution
from leadlib.reading.tables.kinds import AGE, COUNT, TEXT
from leadlib.reading.tables.recoveries import age_groups
from leadlib.reading.tables.rows import excerpt

LABELS_SHOWN = 3


def pool(
    table: Labelled, frame: pd.DataFrame, labels: Sequence[pd.Series]
) -> tuple[pd.DataFrame, list[str]]:
    """Check `frame`, after adding up counts that only `labels` or other such columns tell apart."""
    declared = table.cells.header.table
    key = [name for name in declared.key if name in frame]
    counts = [each for each in declared.columns if each.name in frame and each.name not in key]
    by = [each.loc[frame.index] for each in (*labels, *table.others)]
    # Ages are told apart as typed, since juveniles, immatures and adults make only two classes.
    by += [
        pd.Series([table.cells.rows[row][at].casefold() for row in frame.index], frame.index)
        for at, column in table.cells.header.columns.items()
        if column.kind is AGE
    ]
    if key and by and frame.duplicated(key).any() and all(each.kind is COUNT for each in counts):
        whose = frame.groupby(by).ngroup()
        if not frame[key].assign(whose=whose).duplicated().any():
            rows = frame.groupby(key, dropna=False)
            frame = frame.copy()
            for column in counts:
                total = rows[column.name].transform("sum")
                if column.blank:  # Where a count may be unknown, so is a sum that lacks one.
                    total = total.where(rows[column.name].transform("count") == whose.nunique())
                frame[column.name] = total
            frame = frame.drop_duplicates(key)
    return table.cells.checked(frame)


def with_labels_apart(table: Labelled, groups: pd.Series) -> pd.DataFrame:
    """The table with its own labels, such as experiment "A", made distinct between groups."""
    frame, declared = table.cells.frame.copy(), table.cells.header.table
    for column in declared.columns:
        if column.name == "group" and column.kind is TEXT:
            own = age_groups(frame["group"], []) + " " if "group" in frame else ""
            frame["group"] = own + groups
        elif column.kind is TEXT and column.name in frame and declared.key:
            own = frame[column.name]
            shared = (groups.groupby(own).transform("nunique") > 1) & (own != "")
            frame[column.name] = own.mask(shared, own + " (" + groups + ")")
    return frame


def pooled_over(table: Labelled, columns: Sequence[pd.Series], why: str = "") -> list[str]:
    """The caution that names these columns, if there are any."""
    named = []
    for labels in columns:
        kinds = [excerpt(label, 20) for label in labels.unique() if label]
        shown = ", ".join(kinds[:LABELS_SHOWN]) + ("…" if kinds[LABELS_SHOWN:] else "")
        named.append(f'"{excerpt(str(labels.name), 30)}" ({shown})')
    if not named:
        return []
    return [Caution(f"{table.place}: Rows were pooled over {' and '.join(named)}{why}.")]
