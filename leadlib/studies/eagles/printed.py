"""What only the paper's run has: the values to set beside print, and its own price of an eagle."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from leadlib import eagles
from leadlib.studies import figures
from leadlib.studies.comparison import Explained
from leadlib.studies.eagles import count_plots, starts
from leadlib.studies.eagles.case import LEVERS, two_digits
from leadlib.studies.eagles.measures import COLLECT, END_LEAD, TREAT, Outcome
from leadlib.studies.findings import Findings

# The paper's own forecasts, from which it works further numbers.
GAIN, WORST_CASE_GAIN, SUBCLINICAL = 420, 2700, 7300
DERIVED = {
    "deer": ("Deer not retrieved: 32% of 900,000", 0.32 * 900_000),
    "carrion": ("M in tonnes: 280,000 deer of 72 kg", 280_000 * 72 / 1000),
    "entry": ("Λ in tonnes a year: 15% of 20,000", 0.15 * 20_000),
    "decay": ("μ₁: carcasses last 18 to 55 days, or 36.5 midway", 365 / 36.5),
    "food": ("δ₁ in kg a year: midway from 219 to 365 lb", (219 + 365) / 2 * 0.45359237),
    "food_subclinical": ("wδ₁: 0.9 of 132 kg", 0.9 * 132),
    "subclinical": ("ω₁: 9.5% a year", -np.log(1 - 0.095)),
    "capacity": ("K: 20% of 227,800 in the United States", 0.2 * 227_800),
    "treatment_deaths": ("μ₄: 20% a year", -np.log(1 - 0.2)),
}
# The rows that differ from our start, by the trial start that gives them.
GIVEN_BY = {
    "A": [
        *("all.total", "all.subclinical", "all.gain", "all.gain_share"),
        *("now.subclinical", "now.subclinical_share"),
        *("figure3.lead_free.treatment_rate", "figure3.subclinical.treatment_rate"),
    ],
    "B": ["treatment.100"],
    "C": ["figure3.treated.entry_rate", "figure3.lead_free.decay_rate"],
    "D": [
        *("now.gain", "intro.gain"),
        *("figure3.lead_free.entry_rate", "figure3.subclinical.decay_rate"),
    ],
}


def add(outcome: Outcome, by_variant: pd.DataFrame, findings: Findings) -> None:
    _lesson_tables(findings)
    price, printed = outcome.price(GAIN), outcome.price(WORST_CASE_GAIN)
    findings.record("cost.papers_gain", price, "USD per eagle, from the paper's own gain")
    findings.conclude(
        f"The paper's own gain of {GAIN} eagles puts the price of ending lead at "
        f"{two_digits(price)} USD an eagle, not the {two_digits(printed)} that it prints.\n"
        f"Our forecasts rest on a start that we had to infer. {findings.answer}"
    )
    findings.for_print(partial(_arithmetic, outcome))
    findings.for_print(_equilibria)
    findings.for_print(partial(_for_claims, outcome, by_variant))
    findings.later(partial(_forecasts, findings))


def _lesson_tables(findings: Findings) -> None:
    findings.section("derived", "The paper's parameters", "lesson").table(
        pd.DataFrame(DERIVED.values(), columns=["Derivation", "Value"]),
        "The paper's parameters, worked from the figures that it quotes",
        formats={"Value": ",.6g"},
    )
    equations = findings.inputs.tables["equations"].rename(columns=str.capitalize)
    holding = equations["Verdict"] == "holds"
    section = findings.section("equations", "The printed equations", "lesson")
    for rows, verdict in [(~holding, "do not hold as transcribed"), (holding, "hold")]:
        section.table(equations[rows], f"Printed equations that {verdict}", fold=True)


def _arithmetic(outcome: Outcome) -> dict[str, Any]:
    text = eagles.PARAMETER_SETS["text"]
    derived = {name: value for name, (_, value) in DERIVED.items()}
    return {f"parameter.{name}": value for name, value in derived.items()} | {
        "wisconsin.share": 550 / 1684,
        "entry.yearly": text.entry_rate * text.season_length / 1000,
        "table2.carrion": 1000 * derived["carrion"],
        "table2.entry": 1000 * derived["entry"],
        "table2.food": derived["food"],
        "table2.capacity": Explained(derived["capacity"], text.carrying_capacity / 10),
        "table2.subclinical": Explained(derived["subclinical"], text.clinical_rate),
        "table2.clinical": Explained(text.clinical_rate, derived["subclinical"]),
        "table2.births": text.birth_rate,
        "table2.treatment_deaths": derived["treatment_deaths"],
        "decay.days": Explained(365 / 24, 31 / 2),
        "treatment.days": 365 / 100,
        "treatment.weeks": 365 / 7 / 10,
        "figure4.longest": 1 / 0.1,
        "figure4.shortest": 1 / 0.2,
        "figure4.entry": text.entry_rate / 3 / 1000,
        "cost.deer": 3 * 0.20,
        "cost.year": outcome.case.yearly_cost,
        "cost.arithmetic": outcome.price(WORST_CASE_GAIN),
        "cost.eagle": Explained(outcome.price(GAIN), outcome.price(WORST_CASE_GAIN)),
    }


def _equilibria() -> dict[str, Any]:
    text, table = (eagles.PARAMETER_SETS[name] for name in ("text", "table"))
    found = eagles.equilibria(text)
    share = table.entry_rate / (table.decay_rate * table.carrion_mass)
    lost = (1 - table.rescued_share) * table.clinical_rate * share
    return {
        "cubic.real_roots": sum(name.startswith("x6") for name in found),
        **{f"stability.{x}": found[x].leading_eigenvalue for x in ("x4", "x5", "x6")},
        "x1.fertility": 1 - table.rescued_share,
        "x1.lower": Explained(
            table.subclinical_rate * share + table.natural_mortality,
            text.clinical_rate * text.entry_rate,
        ),
        "x1.upper": Explained(
            (lost + table.natural_mortality) / table.fertility_factor,
            text.subclinical_rate * text.entry_rate / text.fertility_factor,
        ),
    }


def _for_claims(outcome: Outcome, by_variant: pd.DataFrame) -> dict[str, Any]:
    cases = by_variant.drop_duplicates()
    return {
        "cases": len(cases),
        "cases.won": (cases.idxmax(axis=1) == END_LEAD).sum(),
        "collect.share": outcome.ahead(COLLECT)[-1] / outcome.ahead(END_LEAD)[-1],
        "treat.share": outcome.ahead(TREAT)[-1] / outcome.final.total,
        "cost.rounded": round(outcome.price(GAIN), -3),
    }


def _forecasts(findings: Findings) -> None:
    found = starts.forecasts(starts.TRIALS)
    starts.starts_section(found, findings)

    def values() -> dict[str, Any]:
        ours = found["Ours"].to_dict() | _drawn(findings)
        for trial, rows in GIVEN_BY.items():
            ours |= {row: Explained(ours[row], found.loc[row, trial]) for row in rows}
        return ours | {"now.gain_share": Explained(ours["now.gain_share"], GAIN / SUBCLINICAL)}

    findings.for_print(values)


def _drawn(findings: Findings) -> dict[str, float]:
    """Read back from the figures, so that a slip in drawing one fails too."""
    growth, bars, surface = (
        findings.picture(name).figure.axes for name in ("growth", "sensitivity", "entry-and-decay")
    )
    values = {"figure4.total": np.interp(1, *figures.drawn(surface[1], "1,000"))}
    for label in (count_plots.USED, count_plots.UNUSED):
        points = zip(*figures.drawn(growth[0], label), strict=True)
        values |= {f"table1.{year:.0f}": count for year, count in points}
    for lever, label in LEVERS.items():
        heights = zip(eagles.State._fields, figures.drawn(bars[0], label)[1], strict=False)
        values |= {f"figure3.{name}.{lever}": height for name, height in heights}
    return values
