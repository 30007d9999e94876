"""The `study` of a notebook's cells: it gives them the tables, and takes what they find."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from math import isnan, nan
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from leadlib.assumed import Range, central
from leadlib.errors import InputError, NotSet, Withheld, did_you_mean
from leadlib.estimate import Estimate
from leadlib.notebook import markup
from leadlib.notebook.freshness import Freshness
from leadlib.notebook.groups import Groups, PerGroup, step_name, thread_pools
from leadlib.notebook.paper import Paper
from leadlib.results import Result
from leadlib.studies.declaration import Study
from leadlib.studies.findings import Entry, Findings
from leadlib.studies.ledger import Ledger
from leadlib.studies.loading import Inputs
from leadlib.studies.record import Stage
from leadlib.text_tables import Formats, TextTable, tabulate, written

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StudyView(Paper):
    """Made by `open_study`. Text given to any method is shown as typed, never as markup."""

    def __init__(
        self, study: Study, inputs: Inputs, freshness: Freshness, stage: Stage | None = None
    ) -> None:
        super().__init__(study.name)
        self.freshness = freshness
        self._study, self._inputs, self._stage = study, inputs, stage
        self._groups, self._ledger = Groups(study, inputs), Ledger(study, inputs)
        self._key_figure: dict[str, str] | None = None

    @property
    def parameters(self) -> dict[str, Any]:
        """This run's checked parameters. With the paper's data, None is the paper's value."""
        return dict(self._inputs.parameters)

    @property
    def paper_data(self) -> bool:
        """Whether the steps work the paper's own data."""
        return self._inputs.paper_data

    @property
    def refused_groups(self) -> list[str]:
        """The groups whose rows could not be read, which the tables therefore leave out."""
        return list(self._inputs.refused_groups)

    @property
    def findings(self) -> Findings:
        """What the steps have found. It raises `InputError` if the inputs have since changed."""
        self.freshness.check()
        return self._ledger.findings()

    def table(self, name: str) -> pd.DataFrame:
        """A copy of one of this run's tables, with every group. It is empty if there is none."""
        declared = {table.name: table for table in self._study.tables}
        if name not in declared:
            raise InputError(f'There is no table "{name}". {did_you_mean(name, declared)}')
        if name in self._inputs.tables:
            return self._inputs.tables[name].copy()
        columns = [column.name for column in declared[name].columns if not column.hidden]
        return pd.DataFrame(np.empty((0, len(columns)), object), columns=columns, dtype=object)

    def per_group(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> PerGroup:
        """Call a function once for each species, site or region.

        A table gives each group its own rows, and an earlier `PerGroup` its own result. A group is
        skipped if one of the `args` has nothing for it, while one of the `kwargs` becomes None.
        Any further argument that is named like a parameter of the notebook gets the group's
        value, or its plausible range if it is not set. One named `group` gets the label.

        If the function needs a value that is not set, or raises `Withheld`, the group has no
        result, and the answer says why.
        """
        step = step_name(function), *(_origin(argument) for argument in args)
        results, used, withheld = {}, {}, {}
        for label, own_args, own_kwargs in self._shares(args, kwargs):
            try:
                values = self._groups.wanted(function, own_args, own_kwargs, label)
                # With matrices so small, more threads only wait for each other.
                with thread_pools().limit(limits=1):
                    result = function(*own_args, **own_kwargs, **values)
            except Withheld as error:
                withheld[label] = error
            except InputError as error:
                if not label:
                    raise
                withheld[label] = Withheld(str(error))
            else:
                if result is not None:
                    results[label] = result
                    if isinstance(result, Result) and (needs := getattr(result, "needs", ())):
                        withheld[label] = NotSet(*needs)
                    own = getattr(result, "used", None)
                    used[label] = own if isinstance(own, Mapping) else values
        self._ledger.withheld[step], self._ledger.used[step] = withheld, used
        self._ledger.edited[step] = list(self._edits([*args, *kwargs.values()]))
        return PerGroup(results, step)

    def per_subgroup(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> PerGroup:
        """As `per_group`, for a function that divides a group further and returns a mapping.

        Each of its entries becomes a group, unless it is the only one.
        """
        divided, parts = self.per_group(function, *args, **kwargs), {}
        for label, own in divided.items():
            for name, part in own.items():
                joined = " / ".join(filter(None, [label, name])) if len(own) > 1 else label
                self._groups.members[joined] = self._groups.members[label]
                parts[joined] = part
        return PerGroup(parts, divided.step)

    def record(
        self,
        result_id: str,
        value: Any,
        description: str,
        group: str = "",
        *,
        heading: str = "",
        model: str = "",
        se: Any = nan,
        labelled: bool = False,
    ) -> None:
        """Keep a result, for results.csv and for the sentences of `conclude`.

        Args:
            result_id: Its id, to which any key and any group's label are added after dots.
            value: An `Estimate` or a number; a mapping or Series of them, whose keys may be
                tuples; or a `PerGroup` of any of these. Text is kept for sentences only. None and
                NaN record nothing.
            description: What it is. `{id}` stands for other text recorded for the same group, and
                `{key}` for the key.
            group: Whose it is, if `value` is for one group of several.
            heading: A shorter description, for the table of groups.
            model: The model that gave it.
            se: Its standard error, in the same shape as `value`.
            labelled: The keys are the labels of rows, such as areas, and not kinds of result.
        """
        is_grouped, entries = isinstance(value, PerGroup), []
        for label, own in (value if is_grouped else {group: value}).items():
            errors = dict(_keyed(se.get(label) if isinstance(se, PerGroup) else se))
            for key, number in _keyed(own):
                error = errors[key].value if key in errors else nan
                entry = Entry(
                    result_id, number, description, label, result_id, heading, model, se=error
                )
                entries.append(entry if key is None else entry.under(key, labelled))
        self._ledger.keep((result_id, model, None if is_grouped else group), description, entries)

    def record_table(self, rows: pd.DataFrame | PerGroup) -> None:
        """Keep many results at once, from a table or from one for each group.

        Its columns are `id` (without the group's label), `description` and `estimate`, and any
        of `lower`, `upper`, `se`, `quantity`, `model` and `year`. Text in a column `group`, such
        as "adult male", ends the id in place of a subgroup's name.
        """
        entries = []
        for label, frame in (rows if isinstance(rows, PerGroup) else {"": rows}).items():
            for row in frame[frame["estimate"].notna()].to_dict("records"):
                is_own = isinstance(row.get("group"), str)
                whose = [*self._groups.members[label].values(), row["group"]] if is_own else [label]
                entry = Entry(
                    name=row["id"],
                    value=Estimate(row["estimate"], row.get("lower", nan), row.get("upper", nan)),
                    description=row["description"],
                    group=" / ".join(filter(None, whose)),
                    quotable=not is_own,
                    quantity=row.get("quantity", row["id"]),
                    model=row.get("model", ""),
                    year=None if pd.isna(row.get("year")) else int(row["year"]),
                    se=row.get("se", nan),
                )
                entries.append(entry)
        self._ledger.keep(_origin(rows), "", entries)

    def caution(self, source: Any, group: str = "") -> None:
        """Put a result's cautions in the answer.

        `source` is a result, a mapping from code to sentence, or a `PerGroup` of either.
        """
        results = source if isinstance(source, PerGroup) else {group: source}
        cautions = {label: getattr(x, "cautions", x) or {} for label, x in results.items()}
        step: Any = source.step if isinstance(source, PerGroup) else (type(source), group)
        if isinstance(source, dict):
            step = (*source, group)
        self._ledger.cautions[step] = cautions

    def method(self, sentence: str | PerGroup, *references: str, when: Any = True) -> None:
        """Add a sentence to the paragraph of methods, with the works that it cites.

        It is left out if `when`, such as a step's results, is empty.
        """
        is_done = len(when) > 0 if isinstance(when, pd.DataFrame | pd.Series) else bool(when)
        texts = dict(sentence) if isinstance(sentence, PerGroup) else {"": sentence}
        step = sentence.step if isinstance(sentence, PerGroup) else sentence
        self._ledger.methods[step] = texts if is_done else {}, references

    def what_if(
        self,
        function: Callable[..., Any],
        /,
        *args: Any,
        formats: str = "",
        what: str = "The answer",
        **kwargs: Any,
    ) -> None:
        """Show a result at both ends of each plausible range, with the other values central.

        The function is called as by `per_group`. Each argument that is a `Range` is varied, and
        the results are recorded as `what_if.NAME.low` and `.high`. `what` names the result.
        """
        rows = []
        ends: dict[str, dict[str, dict[str, Any]]] = {}
        for label, own_args, own_kwargs in self._shares(args, kwargs):
            try:
                values = self._groups.wanted(function, own_args, own_kwargs, label)
                values |= own_kwargs
                ranges = {name: x for name, x in values.items() if isinstance(x, Range)}
                middle = values | {name: central(x) for name, x in ranges.items()}
                for name, span in ranges.items():
                    low, high = (
                        function(*own_args, **middle | {name: x}) for x in (span.low, span.high)
                    )
                    ends.setdefault(name, {})[label] = {"low": low, "high": high}
                    cells = [written(getattr(x, "value", x), formats) for x in (low, high)]
                    varied = name.replace("_", " ").capitalize()
                    rows.append([label, varied, f"{span.low:.4g} to {span.high:.4g}", *cells])
            except Withheld:
                continue
        for name, results in ends.items():
            about = f"{what}, with {name.replace('_', ' ')} at the {{key}} end of its range"
            self.record(f"what_if.{name}", PerGroup(results), about)
        if rows:
            first = 0 if any(row[0] for row in rows) else 1
            heads = ["Group", "Value varied", "Its range", "At the low end", "At the high end"]
            table = TextTable(heads[first:], [row[first:] for row in rows])
            markup.table(table, f"{what}, as each value moves over its range", len(rows) > 15)

    def show(
        self, content: Any, caption: str = "", formats: Formats = None, fold: bool = False
    ) -> None:
        """Show a DataFrame, a Series or mapping of named values, or a `PerGroup`, as a table.

        `formats` is one format, such as ".1%", or one for each column or name. An empty table
        shows nothing, and a long one is folded.
        """
        if markup.SILENT.get() or content is None or not len(content):
            return
        is_grouped = isinstance(content, PerGroup)
        cells = content.tabulated(formats) if is_grouped else tabulate(content, formats)
        markup.table(cells, caption, fold or len(cells.rows) > markup.MOST_ROWS_IN_VIEW)

    def figure(
        self, figure: Figure, name: str, *, caption: str, alt: str, key: bool = False
    ) -> None:
        """Show a figure with its caption, and keep it in the report's folder under `name`.

        `alt` describes it for those who cannot see it. The `key` one goes on the front page.
        """
        from leadlib.notebook import pictures  # Only cells that draw pay for matplotlib.

        folder = self._stage.folder if self._stage else None
        pictures.show(figure, name, alt, folder, users_data=not self.paper_data)
        markup.paragraph(caption, "caption")
        if key or not self._key_figure:
            self._key_figure = {"file": f"figures/{name}.png", "alt": alt}

    def save(self, filename: str, content: pd.DataFrame | str | PerGroup) -> None:
        """Add a file to the report's folder, or one for each group. Only `leadlib run` writes."""
        if self._stage and len(content):
            self._stage.save(filename, content if isinstance(content, PerGroup) else {"": content})

    def conclude(
        self, *sentences: str | Sequence[str], table: Sequence[str] | None = None, title: str = ""
    ) -> None:
        """Show the answer, with what to set, what was read, the cautions and the values used.

        Args:
            *sentences: In each, `{id:.1%}` stands for a recorded result with its confidence
                interval, and `{id:.1%!}` for the same without. A sentence is left out if one of
                its results is missing. Of a tuple of sentences, the first that can be is used.
                With several groups, an id stands for its total, or else for its range.
            table: The columns of the table of groups, each an id or "id:format". By default they
                are the results that the sentences name.
            title: For a report on a user's data, unless they have set their own.
        """
        self._ledger.sentences = [[x] if isinstance(x, str) else x for x in sentences]
        self._ledger.table, self._ledger.title = table, title
        self.freshness.check()
        if not markup.SILENT.get():
            box = self.findings.box
            markup.emit(box.html(), box.text())

    def finish(self) -> None:
        """Show the paragraph of methods. Under `leadlib run`, write the results and run.json."""
        if markup.SILENT.get():
            return
        findings = self.findings
        markup.emit("<h2>Methods, for a manuscript</h2>", "Methods, for a manuscript")
        markup.paragraph(findings.methods)
        if findings.references:
            markup.bullets("Works cited", findings.references)
        if self._stage:
            # A report that leads with other data or settings gives no verdict on the paper.
            compared = self._compared if self._inputs.as_published else None
            self._stage.finish(self._study, findings, self._key_figure, compared)

    def _edits(self, arguments: Sequence[Any]) -> Iterator[str]:
        """A line for each table that is no longer as read, since the answer describes the files."""
        tables = self._inputs.tables
        for frame in (x for x in arguments if isinstance(x, pd.DataFrame) and len(x)):
            alike = [
                table
                for table in self._study.tables
                if table.name in tables and list(tables[table.name]) == list(frame)
            ]
            if alike and not any(tables[table.name].equals(frame) for table in alike):
                rows = frame.drop(columns=self._inputs.group_columns, errors="ignore")
                yield (
                    f'The notebook then changed the table "{alike[0].name}". '
                    f"As analysed: {alike[0].summarise(rows)}."
                )

    def _shares(
        self, args: Sequence[Any], kwargs: Mapping[str, Any]
    ) -> Iterator[tuple[str, list[Any], dict[str, Any]]]:
        """Each group's label, and its share of the arguments."""
        labels = self._groups.labels(list(args) or list(kwargs.values()))
        for done, label in enumerate(labels):
            if self._stage and len(labels) > 1:
                self._stage.tell(done / len(labels), f"{done} of {len(labels)} groups")
            own = [self._groups.share(argument, label) for argument in args]
            if all(
                part is not None or whole is None for part, whole in zip(own, args, strict=True)
            ):
                yield label, own, {name: self._groups.share(x, label) for name, x in kwargs.items()}


def _origin(argument: Any) -> Hashable:
    """What tells a step on one table from the same step on another."""
    if isinstance(argument, PerGroup):
        return argument.step
    return tuple(argument.columns) if isinstance(argument, pd.DataFrame) else None


def _keyed(value: Any) -> Iterator[tuple[Any, Any]]:
    """The estimates or texts in `value`, each with its key, which is None for a lone one."""
    for key, own in value.items() if isinstance(value, Mapping | pd.Series) else [(None, value)]:
        if isinstance(own, str):
            yield key, own
        elif own is not None and own is not pd.NA:
            estimate = own if isinstance(own, Estimate) else Estimate(float(own))
            if not isnan(estimate.value):
                yield key, estimate
