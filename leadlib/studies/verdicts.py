"""A paper's verdicts as a whole: its claims, and its differences from print by cause."""

import re
from collections.abc import Mapping
from math import isnan
from typing import Any

import pandas as pd

from leadlib.errors import ComparisonError
from leadlib.studies import catalogue, comparison
from leadlib.studies.comparison import Printed

HOLDS = {"yes": "Holds", "partly": "Holds in part", "no": "Does not hold", "untested": "Untested"}
PLACEHOLDER = re.compile(r"\{([^{}:]+):([^{}]*)\}")


def judge(name: str, values: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each printed number. Raises `ComparisonError` if any verdict fails to hold."""
    rows = comparison.compare(catalogue.data_folder(name) / "published.csv", values)
    if len(failed := rows[rows["problem"] != ""]):
        lines = [f"  {row.id} ({row.source}): {row.problem}" for row in failed.itertuples()]
        heading = f"{len(failed)} of {len(rows)} comparisons with print failed:"
        raise ComparisonError("\n".join([heading, *lines]))
    return rows


def claims(name: str, values: Mapping[str, Any]) -> list[dict[str, str]]:
    """The paper's main claims, with each `{id:format}` filled from the computed values."""
    path = catalogue.data_folder(name) / "claims.csv"
    if not path.exists():
        return []

    def number(found: re.Match[str]) -> str:
        return format(comparison.number_of(values[found[1]]), found[2])

    return [
        {"claim": row.claim, "holds": row.holds, "because": PLACEHOLDER.sub(number, row.because)}
        for row in pd.read_csv(path, dtype=str).itertuples()
    ]


def summary(rows: pd.DataFrame) -> dict[str, Any]:
    """The counts and the differences, as run.json holds them."""
    counts = rows["verdict"].value_counts()
    differences = []
    for row in rows[rows["verdict"] == "differs"].itertuples():
        printed = Printed.read(row.printed)
        differences.append(
            {
                "id": row.id,
                "source": row.source,
                "printed": row.printed,
                "computed": printed.like(row.computed),
                "note": row.note,
                "changes_conclusion": row.changes_conclusion == "yes",
                "cause": row.cause,
                "kind": row.kind,
                "explained": "" if isnan(row.explained) else printed.like(row.explained),
            }
        )
    return {
        "verdicts": {verdict: int(counts.get(verdict, 0)) for verdict in comparison.VERDICTS},
        "echoes": int((rows["kind"] == "echo").sum()),
        "differences": differences,
    }
