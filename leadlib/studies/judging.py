"""Judge a whole paper: every printed number, and the claims that quote our values."""

import re
from collections.abc import Mapping
from math import isnan
from typing import Any

import pandas as pd

from leadlib.errors import ComparisonError
from leadlib.studies import catalogue, comparison
from leadlib.studies.comparison import Printed

PLACEHOLDER = re.compile(r"\{([^{}:]+):([^{}]*)\}")


def judge(published: pd.DataFrame, values: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each printed number. Raises `ComparisonError` if any verdict fails to hold."""
    rows = comparison.compare(published, values)
    if len(failed := rows[rows["problem"] != ""]):
        lines = [f"  {row.id} ({row.source}): {row.problem}" for row in failed.itertuples()]
        heading = f"{len(failed)} of {len(rows)} comparisons with print failed:"
        raise ComparisonError("\n".join([heading, *lines]))
    return rows


def paper_file(name: str, file: str) -> pd.DataFrame:
    """A paper's claims.csv or figures.csv as text, with no rows if it has none."""
    path = catalogue.data_folder(name) / file
    return pd.read_csv(path, dtype=str, keep_default_na=False) if path.exists() else pd.DataFrame()


def claims(name: str, values: Mapping[str, Any]) -> list[dict[str, str]]:
    """The paper's main claims, with each `{id:format}` filled from the computed values."""

    def number(placeholder: re.Match[str]) -> str:
        return format(comparison.number_of(values[placeholder[1]]), placeholder[2])

    return [
        claim | {"because": PLACEHOLDER.sub(number, claim["because"])}
        for claim in paper_file(name, "claims.csv").to_dict("records")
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
