"""What a table's `check` uses to refuse a row, or to say how it read one."""

import pandas as pd

from leadlib.errors import RowError

TWO_ROWS = (
    "If one row repeats the other, remove it. If they are different birds, give them different "
    'labels, or tell them apart in a column headed "species" or "site"'
)
STACK = (
    "If each site, species or age has its own columns, put their rows under one another, and tell "
    'them apart in a column headed "site", "species" or "age".'
)


class Caution(str):
    """A note that could change the answer. It goes into the report, so it quotes nothing private:
    no title, no cell of an unused column and no name of an unused file."""


class Advice(str):
    """What the analyst could type to settle a doubt. Like a plain note, it stays out of reports."""


class ColumnDoubt(RowError):
    """A column may mean something else. The refusal ends with the line that says so.

    That line reads it as the column `read_as`, or leaves it out if there is none.
    """

    def __init__(
        self, row: object, column: str, problem: str, remedy: str, read_as: str = ""
    ) -> None:
        super().__init__(row, column, problem, remedy)
        self.read_as = read_as


def placed(place: str, note: str) -> str:
    """A note that starts with its file or group, and is still a caution if it was one."""
    return type(note)(f"{place}: {note}")


def refuse(wrong: pd.Series, column: str, problem: str, remedy: str) -> None:
    """Raise `RowError` for the first row that is `wrong`, if there is one.

    Args:
        wrong: True for each faulty row, with the index of the frame that `check` was given.
        column: The column to point at.
        problem: What is wrong, as a clause.
        remedy: What the user should do, as a sentence.
    """
    if wrong.any():
        raise RowError(wrong.idxmax(), column, problem, remedy)


def add_note(frame: pd.DataFrame, sentence: str) -> None:
    """Tell the analyst, in the terminal, what was skipped or interpreted."""
    frame.attrs.setdefault("notes", []).append(sentence)


def add_caution(frame: pd.DataFrame, sentence: str) -> None:
    """Like `add_note`, for what could change the answer. The report shows it too."""
    add_note(frame, Caution(sentence))


def check_key(frame: pd.DataFrame, key: list[str], remedy: str = "") -> None:
    """Raise `RowError`, with any `remedy`, for the first row that repeats another's `key`."""
    if key and (repeats := frame.duplicated(key)).any():
        row = repeats.idxmax()
        labels = frame.groupby(key, dropna=False).ngroup()
        problem = f"row {(labels == labels[row]).idxmax()} has the same {' and '.join(key)}"
        raise RowError(row, key[-1], problem, remedy or TWO_ROWS)


def require_one_spelling(frame: pd.DataFrame, *columns: str) -> None:
    """Rows are grouped by these labels, so "Fjord" and "fjord." would silently be two areas."""
    for column in columns:
        labels = frame[column]
        if labels.nunique() < 2:
            continue
        plain = labels.str.casefold().str.replace(r"\s+|\.$", "", regex=True)
        usual = labels.groupby(plain).transform("first")
        if (other := labels != usual).any():
            problem = f'an earlier row has "{usual[other].iloc[0]}", which may be the same name'
            remedy = "Spell it in one way, or use a different name"
            raise RowError(other.idxmax(), column, problem, remedy)
