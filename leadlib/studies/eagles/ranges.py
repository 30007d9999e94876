"""When every parameter is uncertain: bands, contests between measures, and Sobol' indices."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from leadlib import eagles
from leadlib.eagles import Model, State
from leadlib.eagles.model import Array
from leadlib.eagles.uncertainty import keep_growth
from leadlib.estimate import Estimate
from leadlib.studies.eagles import plots
from leadlib.studies.eagles.case import Case, birds, span
from leadlib.studies.eagles.measures import END_LEAD, NO_CHANGE, Outcome, at_the_limit
from leadlib.studies.findings import Findings

TITLES = {"total": "All eagles", "gain": "Gain from ending lead"}


@dataclass(frozen=True)
class Sample:
    """Draws from the ranges, with each one's `totals` and `gains` from ending lead, by year."""

    models: Model
    starts: State
    totals: Array
    gains: Array


def ranges_of(case: Case) -> dict[str, tuple[float, float]]:
    """Our own judgement, around this run's values. What a fit chooses has no range."""
    model, start = case.model, case.start

    def around(name: str, low: float, high: float, most: float = np.inf) -> tuple[float, float]:
        value = getattr(model, name)
        return low * value, min(high * value, most)

    capacity = model.carrying_capacity
    ranges = {
        # From 10% of deer lost instead of 32%, up to a year's mass entering in a quarter.
        "entry_rate": around("entry_rate", 1 / 3, 1 if case.parameters["whole_mass"] else 4),
        # This run's value, and carcasses that last 18 to 55 days.
        "decay_rate": (min(model.decay_rate, 365 / 55), max(model.decay_rate, 365 / 18)),
        "treatment_rate": around("treatment_rate", 1 / 4, 2.5),
        "subclinical_rate": around("subclinical_rate", 1 / 2, 2),
        "clinical_rate": around("clinical_rate", 1 / 2, 2),
        "clinical_mortality": around("clinical_mortality", 1 / 2, 2),
        "natural_mortality": around("natural_mortality", 1 / 2, 2),
        "birth_rate": around("birth_rate", 0.75, 1.25),
        "fertility_factor": around("fertility_factor", 0.7, 1.4, most=1),
        "appetite_factor": around("appetite_factor", 0.8, 1.25, most=1),
        "carrying_capacity": (max(0.75 * capacity, start.total), 1.25 * capacity),
        "subclinical_share": (0, max(0.5, start.subclinical / start.total)),
    }
    if case.fit:
        del ranges["birth_rate"]
        if case.fit.tells_capacity:
            del ranges["carrying_capacity"]
    return ranges


def sample(case: Case) -> Sample:
    draws, seed = case.parameters["draws"], case.parameters["seed"]
    centre = case.fitted_draws(draws) if case.fit else (case.model, case.start)
    models, starts = eagles.sample_ranges(*centre, ranges_of(case), draws, seed)
    if case.fit:
        models = keep_growth(centre, models, starts)
    changes = {NO_CHANGE: {}, END_LEAD: {"entry_rate": 0}}
    now, ended = (
        x.states.total for x in eagles.scenarios(models, starts, case.years, changes).values()
    )
    return Sample(models, starts, now, ended - now)


def bands_section(outcome: Outcome, drawn: Sample, findings: Findings) -> Estimate:
    """Returns the median and the middle 95% of the gains from ending lead."""
    case, ranges = outcome.case, ranges_of(outcome.case)
    section = findings.section("bands", "When every parameter is uncertain", "further")
    table = pd.DataFrame(ranges.values(), list(map(_label, ranges)), ["Low", "High"])
    section.table(
        table.map(lambda end: float(f"{end:.3g}")).rename_axis("Parameter"),
        "Our ranges. The subclinical share is that of the birds at the start",
        formats={"Low": ",.13g", "High": ",.13g"},
    )
    totals = drawn.totals
    if case.fit:
        totals = case.fit.with_luck(totals, case.parameters["seed"])
        section.say(
            "Each draw also takes one of the fits that the counts allow, with births adjusted so "
            "that it still grows as that fit does. The totals include good and bad years."
        )
    bands = {}
    for name, values in {"total": totals, "gain": drawn.gains}.items():
        bands[name] = Estimate(*np.percentile(values[-1], [50, 2.5, 97.5]).tolist())
        section.record(f"range.{name}", bands[name], f"Median and middle 95% of draws: {name}")
    section.figure(
        "forecast-bands",
        partial(plots.bands, (totals, drawn.gains), (outcome.totals, outcome.ahead(END_LEAD))),
        caption="The forecast, and the gain from ending lead, over the parameter ranges.",
        alt=f"Bands that end at {span(bands['total'])} eagles, and at a gain of "
        f"{span(bands['gain'])}.",
    )
    section.say(
        f"The middle 95% of draws end with {span(bands['total'])} eagles. Ending lead gains "
        f"{span(bands['gain'])}, with a median of {birds(bands['gain'].value)}. These bands "
        "reflect our ranges; they are not 95% limits from data."
    )
    return bands["gain"]


def contests_section(outcome: Outcome, drawn: Sample, findings: Findings) -> None:
    models, limits = drawn.models, at_the_limit(drawn.models)
    doubled = {
        "Double decay": {"decay_rate": 2 * models.decay_rate},
        "Double treatment": {"treatment_rate": 2 * models.treatment_rate},
    }
    halve, trim = ({f"Keep {x}": {"entry_rate": x * models.entry_rate}} for x in (0.5, 0.75))
    contests = {
        "limit": ("Each at its limit", limits),
        "twofold": ("Each twofold", halve | doubled),
        "quarter": ("Lead cut by a quarter", trim | doubled),
    }
    changes = {NO_CHANGE: {}, **limits, **doubled, **halve, **trim}
    runs = eagles.scenarios(models, drawn.starts, outcome.case.years, changes)
    gains = {name: run.final.total - runs[NO_CHANGE].final.total for name, run in runs.items()}

    section = findings.section("contests", "Which measure gains most", "further")
    rows = {}
    for id_, (title, entrants) in contests.items():
        won = eagles.share_ranked_first({x: gains[x] for x in entrants}, outcome.negligible)
        for measure, share in zip(["lead", "collect", "treat"], won, strict=True):
            meaning = f"Share of draws won by {measure}: {title}"
            section.record(f"first.{id_}.{measure}", share, meaning)
        rows[title] = [*won, 1 - won.sum()]
    columns = ["Less lead", "Collecting", "Treating", "No clear winner"]
    section.table(
        pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("Contest"),
        f"The share of {len(gains[END_LEAD]):,} draws in which each measure gains most. A margin "
        f"of under {outcome.negligible:,.3f} birds counts as no clear winner",
        formats=dict.fromkeys(columns, "z.1%"),
    )


def sobol_section(outcome: Outcome, findings: Findings) -> None:
    case = outcome.case
    section = findings.section("sobol", "Which parameters make the answer uncertain", "further")
    bands = {name: findings.results[f"range.{name}"] for name in TITLES}
    varying = [name for name, x in bands.items() if x.upper - x.lower > outcome.negligible]
    if not varying:
        section.skip("The results hardly vary over the ranges, so there is no variance to share.")
        return
    draws, seed = case.parameters["draws"], case.parameters["seed"]
    results = partial(_total_and_gain, case)
    indices = eagles.global_sensitivity(
        results, case.model, case.start, ranges_of(case), draws, seed
    )
    leaders = []
    for name in varying:
        totals = indices[name]["total_order"]
        for parameter, index in totals.items():
            section.record(
                f"sobol.{name}.{parameter}", index, f"Total Sobol' index: {TITLES[name]}"
            )
        top = " and ".join(totals.nlargest(2).index).replace("_", " ")
        leaders.append(f"{TITLES[name]}: the largest total indices are those of {top}.")
    section.figure(
        "sobol",
        partial(plots.sobol, {TITLES[name]: indices[name].rename(_label) for name in varying}),
        caption=f"Sobol' indices after {case.horizon}, estimated from {draws:,} draws."
        + " They leave out the fit's own uncertainty." * bool(case.fit),
        alt=f"Horizontal bars for each range. {' '.join(leaders)}",
    )
    section.say(" ".join(leaders))
    if any(indices[name]["total_order"].max() == 1 for name in varying):
        section.warn(
            "An estimate came out above 1 and is shown as 1. A few draws hold much of the "
            "variance, so all these indices are rough. Raise draws to sharpen them."
        )


def _total_and_gain(case: Case, models: Model, starts: State) -> dict[str, Array]:
    if case.fit:
        models = keep_growth((case.model, case.start), models, starts)
    changes = {NO_CHANGE: {}, END_LEAD: {"entry_rate": 0}}
    now, ended = eagles.scenarios(models, starts, case.years, changes, rough=True).values()
    return {"total": now.final.total, "gain": ended.final.total - now.final.total}


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()
