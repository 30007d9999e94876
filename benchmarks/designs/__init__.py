"""Simulated studies with a known truth, and how the opening box is scored against it."""

import tempfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import leadlib
from leadlib.errors import InputError

MOST_MISLEADING, MOST_HEDGED, REJECTION_RANGE = 0.08, 0.10, (0.02, 0.08)


@dataclass(frozen=True)
class Sample:
    """One simulated study: its tables by name, and the true value of the result."""

    tables: Mapping[str, pd.DataFrame]
    truth: float
    parameters: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Design:
    """A kind of study. It is `broken` if it breaks an assumption in a way that data can reveal.

    `result` is the id that is scored, and `fit_test` that of the P of the test of fit.
    """

    name: str
    simulate: Callable[[np.random.Generator], Sample]
    ample: bool = False
    broken: bool = False
    result: str = "headline"
    fit_test: str = ""


@dataclass(frozen=True)
class Outcome:
    withheld: bool
    doubted: bool = False
    missed: bool = False
    fit_p: float = np.nan

    @property
    def misleads(self) -> bool:
        return self.missed and not self.doubted

    @property
    def hedged(self) -> bool:
        return self.withheld or self.doubted


@dataclass(frozen=True)
class Tally:
    notebook: str
    design: Design
    outcomes: list[Outcome]

    def share(self, what: str) -> float:
        return float(np.mean([getattr(outcome, what) for outcome in self.outcomes]))

    @property
    def covered(self) -> float:
        """Of the estimates given, doubted or not, the share whose limits hold the truth."""
        return 1 - self.share("missed") / (1 - self.share("withheld"))

    @property
    def tested(self) -> int:
        return sum(not np.isnan(outcome.fit_p) for outcome in self.outcomes)

    @property
    def rejected(self) -> float:
        return sum(outcome.fit_p < 0.05 for outcome in self.outcomes) / self.tested


def designs_of(notebook: str) -> list[Design]:
    return import_module(f"designs.{notebook}").DESIGNS


def measure(notebook: str, design: Design, studies: int) -> Tally:
    """Each study's seed follows from the design's name and its number, so none is chosen."""
    seeds = ([zlib.crc32(design.name.encode()), number] for number in range(studies))
    samples = (design.simulate(np.random.default_rng(seed)) for seed in seeds)
    return Tally(notebook, design, [_score(notebook, design, sample) for sample in samples])


def _score(notebook: str, design: Design, sample: Sample) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        for name, table in sample.tables.items():
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        try:
            findings = leadlib.analyse(notebook, folder, sample.parameters)
        except InputError:
            return Outcome(withheld=True)
    test, estimate = map(findings.results.get, (design.fit_test, design.result))
    fit_p = test.value if test else np.nan
    if estimate is None:
        return Outcome(withheld=True, fit_p=fit_p)
    missed = not estimate.lower <= sample.truth <= estimate.upper
    return Outcome(False, bool(findings.doubts), missed, fit_p)
