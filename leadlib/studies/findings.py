"""What an analysis finds: results, a conclusion, and sections that can be shown anywhere."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite, isnan
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from leadlib.estimate import Estimate
from leadlib.studies.loading import Inputs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Findings", "Picture", "Section"]

# A report on a user's data gives the roles in this order, and leaves out "lesson".
Role = Literal["answer", "check", "further", "lesson"]
FROM_EXAMPLE = "From the example table, not from your data."


@dataclass(frozen=True)
class Sentence:
    text: str
    kind: Literal["said", "warning", "skipped", "subheading"] = "said"


@dataclass(frozen=True)
class Listing:
    """A table. Its index is shown if it has a name."""

    frame: pd.DataFrame
    caption: str = ""
    digits: int = 3
    formats: Mapping[Any, str] | None = None
    fold: bool = False


@dataclass(frozen=True)
class Picture:
    """A figure, which is drawn only when somebody looks at it."""

    name: str
    draw: Callable[[], Figure]
    caption: str
    alt: str
    key: bool = False

    @cached_property
    def figure(self) -> Figure:
        return self.draw()


@dataclass
class Section:
    """One topic's sentences, tables and figures. All text is shown as typed, never as markup."""

    findings: Findings = field(repr=False)
    title: str
    role: Role
    example: bool = False
    lacks: Sequence[str] = ()
    blocks: list[Sentence | Listing | Picture] = field(default_factory=list)

    def say(self, text: str) -> None:
        self.blocks.append(Sentence(text))

    def warn(self, text: str) -> None:
        """A warning. One that bears on the headline belongs in `Findings.doubt` as well."""
        self.blocks.append(Sentence(text, "warning"))

    def skip(self, reason: str) -> None:
        """Why these data do not allow this step."""
        self.blocks.append(Sentence(reason, "skipped"))

    def table(
        self,
        frame: pd.DataFrame | pd.Series,
        caption: str = "",
        *,
        digits: int = 3,
        formats: Mapping[Any, str] | None = None,
        fold: bool = False,
    ) -> None:
        self.blocks.append(Listing(pd.DataFrame(frame), caption, digits, formats, fold))

    def figure(
        self, name: str, draw: Callable[[], Figure], *, caption: str, alt: str, key: bool = False
    ) -> None:
        """A figure, saved under `name`. The `key` one goes on the front page."""
        caption, alt = self._marked(caption), self._marked(alt)
        self.blocks.append(Picture(name, draw, caption, alt, key and not self.example))

    def record(self, result_id: str, value: Estimate | float, description: str) -> None:
        """Keep a result for results.csv and for the comparison with print."""
        self.findings.record(result_id, value, self._marked(description))

    def _marked(self, text: str) -> str:
        return f"{text.rstrip('.')}. {FROM_EXAMPLE}" if self.example else text


class Findings:
    """A study's `analyse(inputs, findings)` fills this in, and `leadlib.analyse` returns it.

    Attributes:
        results: Each result's `Estimate`, by its id in results.csv.
        doubts: The causes for doubting the headline, which the conclusion names.
    """

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.results: dict[str, Estimate] = {}
        self.descriptions: dict[str, str] = {}
        self.sections: dict[str, Section] = {}
        self.files: dict[str, pd.DataFrame | str] = {}
        self.answer = ""
        self.doubts: list[str] = []
        self.notes: list[str] = []
        self.compared: dict[str, str] = {}
        self._simulations: list[Callable[[], None]] = []
        self._for_print: list[Callable[[], Mapping[str, Any]]] = []

    def __repr__(self) -> str:
        return self.conclusion

    @property
    def conclusion(self) -> str:
        """The opening box: the answer, any cause for doubt, and what was interpreted."""
        doubts = [f"Caution: {doubt}" for doubt in self.doubts]
        return "\n".join([self.answer, *doubts, *self.notes, *self.inputs.cautions])

    @property
    def warnings(self) -> list[str]:
        """Every warning: on the inputs, on the headline, and within the sections."""
        within = [
            block.text
            for section in self.sections.values()
            for block in section.blocks
            if isinstance(block, Sentence) and block.kind == "warning"
        ]
        on_inputs = [*self.inputs.cautions, *self.inputs.reminders]
        return list(dict.fromkeys([*self.doubts, *on_inputs, *within]))

    def section(self, name: str, title: str, role: Role, tables: Sequence[str] = ()) -> Section:
        """Begin a section. If it rests on `tables` that are still examples, it says so."""
        examples = [f"{table}.csv" for table in tables if table in self.inputs.left_as_examples]
        section = self.sections[name] = Section(self, title, role, example=bool(examples))
        if examples:
            files = " and ".join(examples)
            section.warn(f"This is not about your birds: the example is still in {files}.")
        return section

    def omit(self, name: str, title: str, *tables: str) -> None:
        """Note a section that cannot run, for want of these tables."""
        self.sections[name] = Section(self, title, "further", lacks=tables)

    def record(self, result_id: str, value: Estimate | float, description: str) -> None:
        """Keep a result for results.csv and for the comparison with print."""
        self.results[result_id] = value if isinstance(value, Estimate) else Estimate(float(value))
        self.descriptions[result_id] = description

    def headline(self, value: Estimate, description: str, spec: str = ".1%", of: str = "") -> None:
        """Record what the answer leads with, for the group `of` if there are several."""
        if not isfinite(value.value) or isnan(value.lower) != isnan(value.upper):
            raise ValueError(f"{value} is no usable headline, so the answer must withhold it")
        self.compare_groups("headline", spec)
        self.record(f"headline.{of}" if of else "headline", value, description)

    def conclude(self, answer: str) -> None:
        """The answer in a few sentences, or why the data give none."""
        self.answer = answer

    def doubt(self, cause: str) -> None:
        """Name, in the conclusion, a cause for doubting the headline."""
        if cause not in self.doubts:
            self.doubts.append(cause)

    def note(self, text: str) -> None:
        """Add a line to the conclusion, such as an assumption. Groups that share it say it once."""
        if text not in self.notes:
            self.notes.append(text)

    def compare_groups(self, result_id: str, spec: str = ".1%") -> None:
        """If there are groups, show this result for them side by side, in the format `spec`."""
        self.compared[result_id] = spec

    def save(self, filename: str, content: pd.DataFrame | str) -> None:
        """Add a file to the report's folder."""
        self.files[filename] = content

    def later(self, simulation: Callable[[], None]) -> None:
        """Put off slow work on which the conclusion does not depend. A notebook always does it."""
        self._simulations.append(simulation)

    def for_print(self, values: Callable[[], Mapping[str, Any]]) -> None:
        """Further values for the comparison with print, worked out only if it runs."""
        self._for_print.append(values)

    def simulate(self) -> None:
        while self._simulations:
            self._simulations.pop(0)()

    def printed_values(self) -> dict[str, Any]:
        values: dict[str, Any] = {name: result.value for name, result in self.results.items()}
        for more in self._for_print:
            values |= more()
        return values

    def picture(self, name: str) -> Picture:
        """The figure of this name, from whichever section holds it."""
        blocks = (block for section in self.sections.values() for block in section.blocks)
        return {block.name: block for block in blocks if isinstance(block, Picture)}[name]
