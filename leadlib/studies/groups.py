"""Set the findings of several species, sites or regions side by side."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from leadlib.estimate import Estimate
from leadlib.studies import figures
from leadlib.studies.findings import Findings, Picture, Section, Sentence
from leadlib.studies.loading import Inputs

__all__ = ["file_tags", "side_by_side"]


def combine(inputs: Inputs, parts: Mapping[str, Findings], refused: Mapping[str, str]) -> Findings:
    """One set of findings, in which each id ends in its group."""
    whole = Findings(inputs)
    answers = [f"The {len(parts) + len(refused)} groups are analysed apart."]
    for label, part in parts.items():
        answers.append(f"{label}: {part.answer}")
        for result_id, value in part.results.items():
            whole.record(f"{result_id}.{label}", value, f"{part.descriptions[result_id]} ({label})")
        if any(result_id.startswith("headline") for result_id in part.results):
            whole.headline_format = part.headline_format
    answers += [f"{label}: no estimate. {reason}" for label, reason in refused.items()]
    whole.conclude("\n".join(answers))
    for doubt in dict.fromkeys(doubt for part in parts.values() for doubt in part.doubts):
        whose = [label for label, part in parts.items() if doubt in part.doubts]
        whole.doubt(f"({', '.join(whose)}) {doubt}")

    side_by_side(whole)
    for (label, part), tag in zip(parts.items(), file_tags(list(parts)), strict=True):
        for filename, content in part.files.items():
            path = PurePath(filename)
            whole.save(f"{path.stem}-{tag}{path.suffix}", content)
        for name, section in part.sections.items():
            _append(whole, name, section, label, tag)
    return whole


def side_by_side(findings: Findings) -> None:
    """Add the section "groups": a table and a figure of every `headline.<group>`."""
    ids = [result_id for result_id in findings.results if result_id.startswith("headline.")]
    if not ids:
        return
    headlines = {name.removeprefix("headline."): findings.results[name] for name in ids}
    what = re.split(r"[;(]", findings.descriptions[ids[0]])[0].strip()
    spec, column = findings.headline_format, f"{what} (95% limits)"
    section = Section(findings, "The groups side by side", "answer")
    section.figure(
        "groups",
        partial(_draw, headlines, what, spec),
        caption="Each group's estimate, with its 95% limits.",
        alt=f"{what}: a point with limits for each of {len(headlines)} groups.",
        key=True,
    )
    section.table(pd.Series(headlines, name=column).rename_axis("Group"), formats={column: spec})
    findings.sections = {"groups": section} | findings.sections


def file_tags(labels: list[str]) -> list[str]:
    """For each label, a distinct piece of a file name that every system accepts.

    >>> file_tags(["Pink-footed goose", "A/B", "a b"])
    ['pink-footed-goose', 'a-b', 'a-b_3']
    """
    tags: list[str] = []
    for number, label in enumerate(labels, 1):
        tag = "-".join(re.findall(r"[a-z0-9]+", label.lower()))[:30]
        tags.append(tag if tag and tag not in tags else f"{tag}_{number}")
    return tags


def _append(whole: Findings, name: str, section: Section, label: str, tag: str) -> None:
    merged = whole.sections.get(name)
    if merged is None or (merged.lacks and not section.lacks):
        merged = whole.sections[name] = replace(section, findings=whole, blocks=[])
    if section.blocks:
        merged.blocks.append(Sentence(label, "subheading"))
    for block in section.blocks:
        if isinstance(block, Picture):
            caption = f"{label}. {block.caption}"
            block = replace(block, name=f"{block.name}-{tag}", caption=caption, key=False)
        merged.blocks.append(block)


def _draw(headlines: Mapping[str, Estimate], what: str, spec: str) -> Figure:
    figure, axes = figures.subplots(figsize=(6.4, 1.3 + 0.35 * len(headlines)))
    points = pd.DataFrame(map(vars, headlines.values()))
    axes.hlines(points.index, points["lower"], points["upper"], label="95% limits")
    axes.plot(points["value"], points.index, "o", label="Estimate")
    names = [label if len(label) <= 30 else f"{label[:29]}…" for label in headlines]
    axes.set_yticks(points.index, names)
    axes.set(xlabel=what, ylim=(len(names) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: format(value, spec)))
    return figure
