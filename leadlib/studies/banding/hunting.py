"""Whether shooting adds to other deaths: Geis's Examples 12, 17 and 26."""

from functools import partial

import numpy as np
import pandas as pd

from leadlib import banding
from leadlib.banding.limits import bounded, scaled
from leadlib.studies.banding import charts
from leadlib.studies.banding.presenting import Answer, naming, record, show
from leadlib.studies.findings import Section
from leadlib.studies.loading import Inputs


def pressure(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    several, fitted, fits, sentences = table.group.nunique() > 1, {}, [], []
    for name, rows in table.groupby("group", sort=False):
        rows, who, labels = rows.dropna(subset="mortality"), naming(name), [name] * several
        if len(rows) < 3 or rows.recovery_rate.nunique() == 1:
            sentences.append(f"A line{who} needs three mortalities, at differing recovery rates.")
            continue
        line = banding.mortality_line(rows.recovery_rate, rows.mortality)
        fitted[name], slope, intercept = (rows, line), line.slope, bounded(line.intercept)
        fits.append(vars(line) | {"group": name, "intercept": intercept})
        record(section, "pressure.intercept", labels, intercept, "Mortality with no hunting")
        record(section, "pressure.slope", labels, slope, "Mortality per unit of recovery rate")
        trend = "rises" if slope.lower > 1e-9 else "falls" if slope.upper < -1e-9 else ""
        sentences.append(
            f"Mortality{who} {trend or 'shows no clear change'} with the recovery rate: the slope "
            f"is {slope:z.2f} points for each point."
        )
    if fitted:
        section.figure(
            "mortality-and-recovery",
            partial(charts.mortality_lines, fitted),
            caption="Each point is a population. The line is dotted where it runs beyond the data."
            + charts.left_off(fitted),
            alt="Annual mortality against recovery rate, with a fitted line for each group.",
        )
        columns = "group populations:d intercept:.3f slope:.2f correlation:.2f"
        show(section, pd.DataFrame(fits), "Mortality against recovery rate", columns)
    show(section, table, "The populations", "group area recovery_rate:.3f mortality:.3f", fold=True)

    lines = {name: line for name, (_, line) in fitted.items() if 0 <= line.intercept.value <= 1}
    causes = section.findings.section(
        "partition", "Hunting and other deaths", "further", ["pressure"]
    )
    if len(lines) < table.group.nunique():
        causes.skip("Dividing mortality by cause needs a line whose intercept is between 0 and 1.")
    if lines:
        _partition(lines, table.groupby("group").recovery_rate.max(), causes, inputs)
    rises = any(line.slope.lower > 1e-9 for _, line in fitted.values())
    return Answer(sentences, "Rates from the same bands can rise together by chance." * rises)


def _partition(
    lines: dict[str, banding.MortalityLine], highest: pd.Series, section: Section, inputs: Inputs
) -> None:
    reporting, loss = inputs.parameters["reporting_rate"], inputs.parameters["crippling_loss"]
    partitions = {
        name: banding.partition_mortality(
            np.linspace(0, highest[name], 101),
            line.intercept.value,
            line.slope.value,
            reporting,
            loss,
        )
        for name, line in lines.items()
    }
    section.figure(
        "partition",
        partial(charts.partitions, partitions),
        caption=f"The fitted mortality divided by cause, for a reporting rate of {reporting:g} and "
        f"a crippling loss of {loss:g}. The shares and limits below take both as exact."
        + charts.left_off(partitions),
        alt="Stacked areas against recovery rate: other deaths, shooting that replaces them, and "
        "shooting that adds to them, with a dashed line for Ricker's formula.",
    )
    for name, line in lines.items():
        who, added = naming(name), bounded(scaled(line.slope, reporting / (1 + loss)))
        meaning = "Share of the kill that adds to mortality, taking the reporting rate as exact"
        record(section, "pressure.share_added", [name] * (len(highest) > 1), added, meaning)
        if 0 <= added.value <= 1:
            section.say(
                f"The share of the kill that adds to other deaths{who} is {added:.0%}, against at "
                f"least {1 - line.intercept.value:.0%} if the causes were independent."
            )
        else:
            section.warn(f"The line{who} gives no share of the kill between 0 and 100% as added.")
        if (impossible := partitions[name].other < 0).any():
            section.warn(
                f"From a recovery rate of {impossible.idxmax():.3f}{who}, hunters would kill more "
                "birds than die, so the figure stops there. The reporting rate is too low for "
                "these birds, the crippling loss too high, or the line too flat."
            )
