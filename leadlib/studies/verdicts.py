"""A paper's verdicts in words: its claims, and its differences from print by cause."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from leadlib.words import counted

HOLDS = {"yes": "Holds", "partly": "Holds in part", "no": "Does not hold", "untested": "Untested"}
# For each basis, the verdict on a claim that holds, and the ground of any other verdict.
BASES = {
    "their_data": ("Follows from their data", "Judged on their own data and method."),
    "our_checks": ("Stands up to our own checks", "Judged by checks of our own."),
}
NOTICE = (
    "These verdicts, and the causes given for differences, are the judgement of a language model "
    "(an AI). The authors of the research have not seen them."
)
BY_CAUSE = (
    "“With this cause” is what we compute if this cause is at work. It matches the printed "
    "number, which is our evidence for the cause."
)
# Each kind of difference, the most serious first. Reports of release 0.1 have no kinds.
KINDS = {
    "error": "Errors in the paper",
    "unstated": "Depends on what the paper leaves unstated",
    "unknown": "Cause not found",
    "": "Other differences",
    "transcription": "Probable slips of our transcription",
    "rounding": "Rounding",
}
MINOR_KINDS = ("transcription", "rounding")


@dataclass(frozen=True)
class Cause:
    """One root cause, and the printed numbers that differ because of it."""

    name: str
    kind: str
    rows: list[dict[str, Any]]

    @property
    def changes_conclusion(self) -> bool:
        return any(row["changes_conclusion"] for row in self.rows)

    @property
    def explained(self) -> bool:
        """Whether we can show that this cause gives a printed number."""
        return any(row.get("explained") for row in self.rows)

    @property
    def rows_by_note(self) -> dict[str, list[dict[str, Any]]]:
        notes = dict.fromkeys(row["note"] for row in self.rows)
        return {note: [row for row in self.rows if row["note"] == note] for note in notes}

    @property
    def minor(self) -> bool:
        return self.kind in MINOR_KINDS and not self.changes_conclusion

    @property
    def leading(self) -> bool:
        """Whether a reader with a minute to spare must hear of it."""
        return self.kind == "error" or self.changes_conclusion


def by_cause(differences: Sequence[dict[str, Any]]) -> list[Cause]:
    """The differences of `judging.summary`, gathered by cause with the most serious first."""
    causes: dict[tuple[str, str], Cause] = {}
    for row in differences:
        kind, name = row.get("kind", ""), row.get("cause", "")
        cause = Cause(name or row["source"], kind, [])
        causes.setdefault((kind, name or row["note"]), cause).rows.append(row)
    order = list(KINDS)
    return sorted(causes.values(), key=lambda c: (order.index(c.kind), not c.changes_conclusion))


def tally(record: Mapping[str, Any]) -> str:
    """The counts of `judging.summary` in a sentence, with the echoes apart."""
    counts, echoes = record["verdicts"], record.get("echoes", 0)
    parts = [f"{counts['reproduced'] - echoes} reproduced"]
    if echoes:
        parts.append(f"{echoes} that only echo an input or add up printed numbers")
    causes = by_cause(record["differences"])
    differ = f"{counts['differs']} that {'differs' if counts['differs'] == 1 else 'differ'}"
    parts.append(f"{differ}, from {counted(len(causes), 'cause')}" if causes else differ)
    for verdict in ("calibrated", "not_computable"):
        if counts[verdict]:
            parts.append(f"{counts[verdict]} {verdict.replace('_', ' ')}")
    return f"Of {counted(sum(counts.values()), 'printed number')}: {'; '.join(parts)}."


def verdict_on(claim: Mapping[str, str]) -> str:
    """A claim's verdict in words. Reports before release 0.3 give no basis."""
    if claim["holds"] == "yes" and claim.get("basis"):
        return BASES[claim["basis"]][0]
    return HOLDS[claim["holds"]]


def reason_for(claim: Mapping[str, str]) -> str:
    """Why a claim has its verdict, with the basis where the verdict does not name it."""
    if claim["holds"] != "yes" and claim.get("basis"):
        return f"{claim['because']} {BASES[claim['basis']][1]}"
    return claim["because"]


def anchor(result_id: str) -> str:
    """What follows # in a link to the place where a printed number stands beside ours."""
    return "printed-" + re.sub(r"[^\w.-]+", "_", result_id)


def evidence_link(claim: Mapping[str, str]) -> str:
    """The link, within a notebook or its report, to the heading that shows a claim."""
    return "#" + claim["evidence"].replace(" ", "-")
