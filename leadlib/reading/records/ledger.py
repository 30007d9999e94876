"""Remove rows rule by rule, and account for every one."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from leadlib.errors import InputError
from leadlib.reading.records.codes import Mask

READ, KEPT = "Read", "Kept"
NOT_A_RECORD = "Not a record (an empty row, a total or a note)"


class Sieve:
    """Charges each row to the first rule that it fails.

    Attributes:
        removed: For each rule, the number of rows and of birds.
    """

    def __init__(self, rows: pd.DataFrame) -> None:
        self.kept = np.ones(len(rows), dtype=bool)
        records = rows["is_record"].to_numpy()
        self.birds = np.where(records, rows["birds"], 0) if "birds" in rows else records
        self.removed = {READ: self._count(self.kept)}
        self.apply(NOT_A_RECORD, records)

    def apply(self, rule: str, passes: Mask) -> None:
        self.removed[rule] = self._count(self.kept & ~passes)
        self.kept &= passes

    def account(self) -> dict[str, tuple[int, int]]:
        return self.removed | {KEPT: self._count(self.kept)}

    def require_birds(self, why: Iterable[str] = ()) -> None:
        if not self.account()[KEPT][1]:
            causes = [
                f"{rule}: {birds:,}"
                for rule, (_, birds) in self.removed.items()
                if birds or rule == READ
            ]
            sentences = ["No banded bird is left", *causes, *why, "Check the filters."]
            raise InputError(". ".join(sentences))

    def _count(self, rows: Mask) -> tuple[int, int]:
        return int(np.count_nonzero(rows)), int(self.birds[rows].sum(dtype=np.int64))

    def first_of_each_bird(self, birds: NDArray[np.int64], when: NDArray[np.int32]) -> Mask:
        """Which of the rows still kept is each bird's earliest."""
        ordered = np.sort(birds[self.kept])
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        first = np.ones(len(birds), dtype=bool)
        if repeated.size:
            rows = np.flatnonzero(self.kept & pd.Index(birds).isin(repeated))
            rows = rows[np.argsort(when[rows], kind="stable")]
            first[rows] = ~pd.Index(birds[rows]).duplicated()
        return first


def ledger(banded: Sieve, met: Sieve) -> pd.DataFrame:
    of_bandings, of_encounters = banded.account(), met.account()
    # Both lists are in order of application, and the encounters' goes on after the bandings' ends.
    order = list(of_encounters)
    for previous, rule in zip(of_bandings, list(of_bandings)[1:], strict=False):
        if rule not in order:
            order.insert(order.index(previous) + 1, rule)
    rows = [
        (rule, *of_bandings.get(rule, (0, 0)), of_encounters.get(rule, (0, 0))[0]) for rule in order
    ]
    return pd.DataFrame(rows, columns=["rule", "banding_rows", "birds", "encounter_rows"])
