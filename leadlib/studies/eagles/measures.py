"""What each measure gains and costs, and whether that survives other readings and starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from leadlib import eagles
from leadlib.eagles import PARAMETER_SETS, Forecast, Model, State
from leadlib.eagles.model import Array, Values
from leadlib.estimate import Estimate
from leadlib.studies.eagles import plots
from leadlib.studies.eagles.case import Case, birds, negligible
from leadlib.studies.findings import Findings, Section

NO_CHANGE, CUT = "No change", "Cut lead by two-thirds"
END_LEAD, COLLECT, TREAT = MEASURES = ("End lead", "Collect carrion", "Treat birds")
FASTEST_DECAY, FASTEST_TREATMENT = 24, 100
Changes = dict[str, dict[str, Values]]
Batch = tuple[Model, State, Changes]


@dataclass(frozen=True)
class Outcome:
    """A case's forecast with no change, and under each policy."""

    case: Case
    runs: Mapping[str, Forecast]

    @property
    def totals(self) -> Array:
        return self.runs[NO_CHANGE].states.total

    @property
    def final(self) -> State:
        return self.runs[NO_CHANGE].final

    @property
    def negligible(self) -> float:
        return negligible(self.totals)

    def ahead(self, policy: str) -> Array:
        """The extra eagles in each year."""
        return self.runs[policy].states.total - self.totals

    def price(self, gained: float, seasons: float | None = None) -> float:
        """USD for each eagle, if lead-free ammunition is bought in `seasons`, by default all."""
        spent = self.case.yearly_cost * (self.case.years if seasons is None else seasons)
        return spent / gained if gained > self.negligible else np.nan


def at_the_limit(model: Model) -> Changes:
    """Each measure at the end of the paper's range."""
    return {
        END_LEAD: {"entry_rate": 0},
        COLLECT: {"decay_rate": np.maximum(model.decay_rate, FASTEST_DECAY)},
        TREAT: {"treatment_rate": np.maximum(model.treatment_rate, FASTEST_TREATMENT)},
    }


def policies(case: Case) -> Changes:
    years = case.parameters["phase_out_years"]
    return at_the_limit(case.model) | {
        f"Phase out by year {years}": {"phase_out_years": years},
        CUT: {"entry_rate": case.model.entry_rate / 3},
    }


def policies_section(outcome: Outcome, gains: Mapping[str, Estimate], findings: Findings) -> None:
    case, (*_, phase_out, _) = outcome.case, gains
    seasons = {
        END_LEAD: case.years,
        phase_out: eagles.share_phased_out(case.years, case.parameters["phase_out_years"]).sum(),
        CUT: case.years * 2 / 3,
    }
    section = findings.section("policies", "What each policy gains", "answer")
    rows = {}
    ids = ["end_lead", "collect_carrion", "treat_birds", "phase_out", "cut_two_thirds"]
    for id_, (name, gain) in zip(ids, gains.items(), strict=True):
        section.record(f"gain.{id_}", gain, f"Eagles gained after {case.horizon}: {name}")
        price = budget = np.nan
        if name in seasons:
            price = outcome.price(gain.value, seasons[name])
        else:
            budget = max(gain.value, 0) * outcome.price(gains[END_LEAD].value) / case.years
        if np.isfinite(price):
            section.record(f"cost.{id_}", price, f"USD per eagle gained: {name}")
        rows[name] = [gain, price, budget]
    order = [*seasons, COLLECT, TREAT]
    ahead = {name: outcome.ahead(name) for name in order}
    section.figure(
        "policies",
        partial(plots.policies, ahead, outcome.negligible),
        caption="Eagles gained by each policy. Collecting and treating are at the limits of the "
        "paper's ranges (μ₁ = 24, η = 100), unless this run is already beyond them.",
        alt=f"Five lines over {case.horizon}, ending at these gains. "
        + "; ".join(f"{name}: {birds(gains[name].value)}" for name in order),
        key=True,
    )
    gained = "Eagles gained" + " (95% limits from the fit)" * bool(case.fit)
    columns = [gained, "USD per eagle", "Break-even USD a year"]
    section.table(
        pd.DataFrame.from_dict(rows, "index", columns=columns).loc[order].rename_axis("Policy"),
        f"Policies after {case.horizon}. Lead-free ammunition for "
        f"{case.parameters['deer_harvest']:,} deer costs {case.yearly_cost:,.0f} USD a year, not "
        "discounted. At its break-even budget a measure is as good a buy as ending lead",
        formats=dict.fromkeys(columns, "z,.0f") | {gained: "z,.1f"},
    )


def readings(case: Case) -> dict[str, tuple[Model, State]]:
    """The ways in which the paper can be read. The first four have result ids."""
    stated = case.parameters["entry_rate"]
    whole = stated / case.model.season_length
    changes = {
        "Λ is the rate in the season": {"entry_rate": stated},
        "Λ is the whole year's mass": {"entry_rate": whole},
        "Carcasses last 36.5 days": {"entry_rate": stated, "decay_rate": 10},
        "Whole mass, and 36.5 days": {"entry_rate": whole, "decay_rate": 10},
    }
    disputed = ["subclinical_rate", "clinical_rate", "treatment_mortality"]
    disputed += [] if case.fit else ["birth_rate"]
    for label, name in [("The text's parameters", "text"), ("Table 2's parameters", "table")]:
        changes[label] = {each: getattr(PARAMETER_SETS[name], each) for each in disputed}
    return {name: (case.model.but(**change), case.start) for name, change in changes.items()}


def starts(case: Case) -> dict[str, tuple[Model, State]]:
    total = case.start.total
    states = {
        "This run's": case.start,
        "As many birds, all lead-free": State(0, total),
        "As many birds, half subclinical": State(0, total / 2, total / 2),
        "As many birds, all subclinical": State(0, 0, total),
        "Half as many, all lead-free": State(0, total / 2),
        "90% of K, all lead-free": State(0, 0.9 * case.model.carrying_capacity),
    }
    return {name: (case.model, state) for name, state in states.items()}


def batch(variants: Mapping[str, tuple[Model, State]]) -> Batch:
    """The three measures, for all the variants side by side."""
    table = pd.DataFrame([vars(model) for model, _ in variants.values()])
    models = Model(**{str(name): column.to_numpy(float) for name, column in table.items()})
    states = State(*np.transpose([start for _, start in variants.values()]))
    return models, states, {NO_CHANGE: {}} | at_the_limit(models)


def variants_section(
    heading: str,
    variants: Mapping[str, tuple[Model, State]],
    runs: Mapping[str, Forecast],
    outcome: Outcome,
    findings: Findings,
) -> pd.DataFrame:
    """Show, and return, each measure's gain in each distinct "reading" or "start"."""
    section = findings.section(f"{heading}s", f"Other {heading}s", "further")
    gains = {name: runs[name].final.total - runs[NO_CHANGE].final.total for name in MEASURES}
    table = pd.DataFrame(gains, index=list(variants))
    if heading == "reading":
        ids = ["in_season", "whole_mass", "fast_decay", "both"]
        for id_, gain in zip(ids, table[END_LEAD], strict=False):
            section.record(f"reading.{id_}", gain, f"Eagles gained by ending lead, reading: {id_}")
    distinct = ~pd.Series(list(variants.values())).duplicated().to_numpy()
    table, price = table[distinct], "USD per eagle, ending lead"
    section.table(
        table.assign(**{price: table[END_LEAD].map(outcome.price)}).rename_axis(heading.title()),
        f"Eagles gained after {outcome.case.horizon}, by {heading}",
        formats=dict.fromkeys(table, "z,.1f") | {price: ",.0f"},
    )
    wins = eagles.share_ranked_first(dict(table.items()), outcome.negligible) * len(table)
    section.say(
        f"Ending lead gains most in {wins[END_LEAD]:.0f} of these {len(table)} cases. Its gain "
        f"ranges from {birds(table[END_LEAD].min())} to {birds(table[END_LEAD].max())} eagles."
    )
    peaks = eagles.peak_contamination(batch(variants)[0], runs[NO_CHANGE])
    warn_if_unreal(dict(zip(variants, peaks, strict=True)), section)
    return table


def warn_if_unreal(peaks: Mapping[str, float], section: Section) -> None:
    if unreal := [name for name, peak in peaks.items() if peak > 1]:
        section.warn(
            "Contaminated carrion comes to outweigh all carrion, which cannot happen in nature, "
            f"in these cases: {'; '.join(unreal)}."
        )
