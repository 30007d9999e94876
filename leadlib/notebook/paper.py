"""The part of `study` that sets the lesson's values beside the printed ones."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import isnan
from textwrap import shorten
from types import SimpleNamespace
from typing import Any

import pandas as pd

from leadlib.notebook import markup
from leadlib.studies import catalogue, comparison, judging, verdicts
from leadlib.studies.comparison import Printed
from leadlib.studies.loading import paper_table
from leadlib.text_tables import Formats, Marked, TextTable, escape, tabulate


class Paper:
    """Whatever this run was given, the lesson works the paper's data."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._values: dict[str, Any] = {}
        self._compared: tuple[pd.DataFrame, dict[str, Any]] | None = None

    @cached_property
    def _published(self) -> pd.DataFrame:
        return comparison.read_published(catalogue.data_folder(self._name) / "published.csv")

    @cached_property
    def _rows(self) -> dict[str, Any]:
        return {str(row.id): row for row in self._published.itertuples()}

    def paper_table(self, name: str) -> pd.DataFrame:
        """One of the paper's tables."""
        return paper_table(self._name, name)

    def printed(self, result_id: str) -> float:
        """A number as the paper prints it, to mark on a figure. Never compute from it."""
        return Printed.read(self._rows[result_id].printed).value

    def compare_values(self, values: Mapping[str, Any], caption: str = "") -> None:
        """Hand in values by their ids in published.csv, and show each beside the printed one.

        An id that is not in that file is not shown, but claims.csv may quote it.
        """
        judged = self._judge(values)
        rows = [[row.source, *_pair(row), _verdict(row)] for row in judged.values()]
        if rows:
            markup.table(TextTable(["In the paper", "Ours", "Printed", "Verdict"], rows), caption)
            _explain(judged)

    def compare_table(
        self,
        frame: pd.DataFrame,
        ids: Mapping[Any, str | Sequence[str | None]],
        rows: Sequence[object] | None = None,
        caption: str = "",
        formats: Formats = None,
        fold: bool = False,
    ) -> None:
        """Hand in a table's values, and show it with the printed columns beside ours.

        Args:
            frame: Our table. A cell may be `Rounded`, `Simulated` or `Explained`.
            ids: For each printed column, the ids of its cells: a list, or a pattern in which {}
                stands for the row's label.
            rows: What stands for {}, if not the labels of the rows.
            caption: Which of the paper's tables this is.
            formats: For the cells that the paper does not print.
            fold: Whether to show only the caption, until it is clicked.
        """
        keys = [
            x if isinstance(x, tuple) else (x,) for x in (frame.index if rows is None else rows)
        ]
        ids = {
            column: [own.format(*key) for key in keys] if isinstance(own, str) else own
            for column, own in ids.items()
        }
        judged = self._judge(
            {
                result_id: value
                for column, own in ids.items()
                for result_id, value in zip(own, frame[column], strict=True)
                if result_id
            }
        )
        ours = tabulate(frame.map(comparison.plain), formats)
        labels = len(ours.columns) - len(frame.columns)
        heads, columns = [], []
        for at, head in enumerate(ours.columns):
            cells = [row[at] for row in ours.rows]
            if at >= labels and (own := ids.get(frame.columns[at - labels])) is not None:
                pairs = [
                    _pair(judged[result_id]) if result_id in judged else (cell, "")
                    for result_id, cell in zip(own, cells, strict=True)
                ]
                heads += [head, "Printed"]
                columns += [list(side) for side in zip(*pairs, strict=True)]
            else:
                heads.append(head)
                columns.append(cells)
        table = TextTable(heads, [list(row) for row in zip(*columns, strict=True)])
        markup.table(table, caption, fold)
        _explain(judged)

    def compare(self) -> None:
        """Sum up the paper's claims and our differences from print.

        Raises:
            ComparisonError: If a value is wrong, or no cell has handed it in.
        """
        rows = judging.judge(self._published, self._values)
        summary = judging.summary(rows) | {"claims": judging.claims(self._name, self._values)}
        self._compared = rows[comparison.COLUMNS], summary
        if summary["claims"]:
            _show_claims(summary["claims"])
        markup.paragraph(verdicts.NOTICE, "notice")
        markup.paragraph(verdicts.tally(summary))
        if causes := verdicts.by_cause(summary["differences"]):
            cells = [
                [x.name, verdicts.KINDS[x.kind], str(len(x.rows)), "yes" * x.changes_conclusion]
                for x in causes
            ]
            heads = ["Cause", "Kind", "Numbers", "Changes a conclusion"]
            markup.table(TextTable(heads, cells), "Why numbers differ from print")
        if len(lacking := rows[rows["verdict"] == "not_computable"]):
            table = tabulate(lacking[["source", "printed", "note"]].rename(columns=str.capitalize))
            markup.table(table, "Numbers for which the paper does not give the inputs", fold=True)
        if len(figures := judging.paper_file(self._name, "figures.csv")):
            ours = figures["notebook_figure"].map(lambda file: file and f"Our figure “{file}”. ")
            figures = figures[["figure", "shows"]].assign(here=ours + figures["reason"])
            caption = "The paper's figures, and what stands for them here"
            markup.table(tabulate(figures.rename(columns=str.capitalize)), caption, fold=True)

    def _judge(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Keep the values, and give the row of the comparison for each that the paper prints."""
        judged = {}
        for result_id, value in values.items():
            self._values.pop(result_id, None)
            if value is not None and not isnan(comparison.number_of(value)):
                self._values[result_id] = value
            if row := self._rows.get(result_id):
                outcome = comparison.outcome(row, self._values.get(result_id))
                judged[result_id] = SimpleNamespace(**row._asdict(), **outcome._asdict())
        return judged


def _pair(row: Any) -> tuple[str, str]:
    """Our value in the paper's style, and the printed one, which is marked if it differs."""
    differs = bool(row.problem) or row.verdict == "differs"
    printed = Marked(f"≠ {row.printed}" if differs else row.printed)
    printed.anchor, printed.strong = verdicts.anchor(row.id), differs
    return "" if isnan(row.computed) else Printed.read(row.printed).like(row.computed), printed


def _verdict(row: Any) -> str:
    return (
        "FAILS" if row.problem else "echo" if row.kind == "echo" else row.verdict.replace("_", " ")
    )


def _explain(judged: Mapping[str, Any]) -> None:
    """Say why each marked number differs, and what the others' rounding allows."""
    notes: dict[str, list[str]] = {}
    for row in judged.values():
        if row.problem:
            markup.warning(f"The comparison fails for {row.source}: {row.problem}.")
        elif row.verdict != "reproduced":
            shown = notes.setdefault(f"{row.cause or _verdict(row).capitalize()}. {row.note}", [])
            if not isnan(row.explained):
                by_cause = Printed.read(row.printed).like(row.explained)
                shown.append(f"{by_cause} for the printed {row.printed}")
    for note, shown in notes.items():
        evidence = f" With this cause we get {'; '.join(shown)}." if shown else ""
        markup.paragraph(note + evidence, "caption")
    leeway: dict[str, list[str]] = {}
    for row in judged.values():
        if row.verdict == "reproduced" and row.note:
            leeway.setdefault(row.note, []).append(row.printed)
    if leeway:
        rows = [["; ".join(dict.fromkeys(printed)), note] for note, printed in leeway.items()]
        rows = [[shorten(printed, 40, placeholder=" …"), note] for printed, note in rows]
        markup.table(TextTable(["Printed", "Note"], rows), "Notes on the matches", fold=True)


def _show_claims(claims: list[dict[str, str]]) -> None:
    title = "The paper's main claims"
    items, lines = [], [title]
    for claim in claims:
        verdict, reason = verdicts.verdict_on(claim), verdicts.reason_for(claim)
        lines.append(f"{claim['claim']}. {verdict}. {reason}")
        item = f"{escape(claim['claim'])}.<br><strong>{verdict}.</strong> {escape(reason)}"
        if heading := claim.get("evidence"):
            item += f' See <a href="{verdicts.evidence_link(claim)}">{escape(heading)}</a>'
            item += "" if heading.endswith("?") else "."
        items.append(f"<li>{item}</li>")
    page = f'<p><strong>{title}</strong></p><ul class="claims">{"".join(items)}</ul>'
    markup.emit(page, "\n".join(lines))
