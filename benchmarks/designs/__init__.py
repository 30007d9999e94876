"""Simulated studies with a known truth, and how a notebook's answer is scored against it."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module

import numpy as np
import pandas as pd

import leadlib
from leadlib.errors import InputError
from leadlib.studies.findings import Findings

MOST_WITHHELD, MOST_FALSE_CALLS, LEAST_FOUND = 0.05, 0.08, 0.80


@dataclass(frozen=True)
class Sample:
    """One simulated study: its tables by name, and the true value of the result.

    `also` holds the true values of further results, by id. Each is scored in a row of its own.
    """

    tables: Mapping[str, pd.DataFrame]
    truth: float = np.nan
    parameters: Mapping[str, object] = field(default_factory=dict)
    also: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Design:
    """A kind of study, and the targets that it must meet. A caution excuses no miss.

    Attributes:
        result: The id that is scored, or "" if only the `call` is.
        least_covered: The least share of the intervals given that must hold the truth.
        ample: The data are clean and ample, so that the result should seldom be withheld.
        at_least: The answer says "at least", so only its lower limit is scored.
        call: Whether the findings announce an effect or a change.
        real: Whether that effect is there. If None, the share of calls has no target.
        most_width: The widest that the median interval may be.
        repeats: How many times the usual number of studies to simulate.
    """

    name: str
    simulate: Callable[[np.random.Generator], Sample]
    result: str = "headline"
    least_covered: float = 0.90
    ample: bool = False
    at_least: bool = False
    call: Callable[[Findings], bool] | None = None
    real: bool | None = None
    most_width: float | None = None
    repeats: int = 1


@dataclass(frozen=True)
class Outcome:
    given: bool = False
    covered: bool = False
    width: float = np.nan
    called: bool = False


@dataclass(frozen=True)
class Tally:
    """The outcomes for one result of a design."""

    design: Design
    outcomes: list[Outcome]

    @property
    def given(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.given]

    @property
    def withheld(self) -> float:
        return 1 - len(self.given) / len(self.outcomes) if self.design.result else np.nan

    @property
    def covered(self) -> float:
        return float(np.mean([x.covered for x in self.given])) if self.given else np.nan

    @property
    def width(self) -> float:
        return float(np.median([x.width for x in self.given])) if self.given else np.nan

    @property
    def called(self) -> float:
        return float(np.mean([x.called for x in self.outcomes])) if self.design.call else np.nan

    @property
    def missed_targets(self) -> list[str]:
        design = self.design
        missed = {
            "coverage": self.covered < design.least_covered,
            "withheld": design.ample and round(self.withheld, 9) > MOST_WITHHELD,
            "width": design.most_width is not None and not self.width <= design.most_width,
            "false calls": design.real is False and self.called > MOST_FALSE_CALLS,
            "found": design.real is True and self.called < LEAST_FOUND,
        }
        return [target for target, is_missed in missed.items() if is_missed]


def designs_of(notebook: str) -> list[Design]:
    return import_module(f"designs.{notebook}").DESIGNS


def measure(notebook: str, design: Design, studies: int, first: int = 0) -> list[Tally]:
    """A tally for the design's result, and then one for each further result.

    Each study's seed follows from the design's name and its number, so none is chosen.
    """
    outcomes: dict[str, list[Outcome]] = {}
    for number in range(first, first + studies):
        sample = design.simulate(np.random.default_rng([zlib.crc32(design.name.encode()), number]))
        try:
            findings = leadlib.analyse(notebook, sample.tables, sample.parameters)
        except InputError:
            findings = None
        for result, truth in {design.result: sample.truth, **sample.also}.items():
            outcome = _score(design, findings, result, truth) if findings else Outcome()
            outcomes.setdefault(result, []).append(outcome)
    main = Tally(design, outcomes.pop(design.result))
    further = replace(design, call=None, real=None, most_width=None)
    return [main, *(Tally(replace(further, result=x), own) for x, own in outcomes.items())]


def _score(design: Design, findings: Findings, result: str, truth: float) -> Outcome:
    called = bool(design.call and design.call(findings))
    if (estimate := findings.results.get(result)) is None:
        return Outcome(called=called)
    covered = estimate.lower <= truth if design.at_least else estimate.holds(truth)
    return Outcome(True, bool(covered), estimate.upper - estimate.lower, called)
