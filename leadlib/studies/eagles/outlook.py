"""The forecast with no change, and the parameters behind it."""

from functools import partial

import numpy as np
import pandas as pd

from leadlib import eagles
from leadlib.estimate import Estimate
from leadlib.studies.eagles import plots
from leadlib.studies.eagles.case import COLUMNS, FORMATS, Case, birds, state_table
from leadlib.studies.eagles.measures import NO_CHANGE, Outcome
from leadlib.studies.findings import Findings

MEANINGS = {
    "entry_rate": "Λ, contaminated carrion entering (kg a year)",
    "carrion_mass": "M, all carrion (kg)",
    "decay_rate": "μ₁, decay of carrion",
    "consumption_rate": "δ₁, food of one bird (kg a year)",
    "appetite_factor": "w, relative appetite when subclinical",
    "birth_rate": "r, births",
    "fertility_factor": "v, relative fertility when subclinical",
    "carrying_capacity": "K, carrying capacity (birds)",
    "subclinical_rate": "ω₁, becoming subclinical if c = 1",
    "clinical_rate": "ω₂, becoming clinical if c = 1",
    "natural_mortality": "μ₂, deaths from other causes",
    "clinical_mortality": "μ₃, deaths from clinical poisoning",
    "treatment_mortality": "μ₄, deaths in treatment",
    "treatment_rate": "η, being taken in for treatment",
    "release_rate": "ρ, release from treatment",
}


def parameters_section(case: Case, findings: Findings) -> None:
    text, table = (eagles.PARAMETER_SETS[name] for name in ("text", "table"))
    sets = {"This run": case.model, "Paper's text": text, "Paper's Table 2": table}
    values = pd.DataFrame({name: vars(each) for name, each in sets.items()}).loc[list(MEANINGS)]
    findings.section("parameters", "The model's parameters", "further").table(
        values.map(lambda value: float(f"{value:.4g}")).rename(MEANINGS).rename_axis("Parameter"),
        "The parameters, per year unless stated. Table 2 prints K as 4,600, fewer birds than the "
        "paper counts; we read it as 46,000",
        formats=dict.fromkeys(sets, ",.13g"),
    )


def forecast_section(outcome: Outcome, total: Estimate, findings: Findings) -> bool:
    """Returns whether the forecast could happen: no more than all the carrion is contaminated."""
    case, final, run = outcome.case, outcome.final, outcome.runs[NO_CHANGE]
    model, start = case.model, case.start
    section = findings.section("forecast", "The forecast with no change", "answer")
    names = [*eagles.State._fields, "total"]
    ends = zip(names, COLUMNS, [*start, start.total], [*final, total], strict=True)
    for name, label, before, after in ends:
        section.record(f"initial.{name}", before, f"{label} at the start")
        section.record(f"final.{name}", after, f"{label} after {case.horizon}")
    bound = model.population_bound
    section.record("population.bound", bound, "Level above which the population can only fall")

    by_year = pd.DataFrame(run.states._asdict()).assign(total=outcome.totals)
    by_year.insert(0, "year", case.start_year + np.arange(case.years + 1))
    findings.save("forecast.csv", by_year)

    peak = eagles.peak_contamination(model, run)
    section.say(f"The forecast starts in {case.start_year}. {case.origin}")
    section.table(
        state_table({"Start": start, f"After {case.horizon}": final}, "State"),
        "The start and the end of the forecast",
        formats=FORMATS,
    )
    section.figure(
        "forecast",
        partial(plots.forecast, model, start, case.years),
        caption="The forecast. Carrion that enters in the hunting season decays or is eaten.",
        alt=f"Three panels over {case.horizon}. The total goes from {birds(start.total)} to "
        f"{birds(final.total)} eagles, and the contaminated share of carrion peaks at {peak:.1%}.",
    )
    section.say(
        f"Each year {birds(model.entry_rate * model.season_length / 1000)} tonnes of contaminated "
        f"carrion enter, and at its peak it is {peak:.1%} of all carrion. The population can only "
        f"fall when above {birds(bound)} birds."
    )
    if peak > 1:
        section.warn(
            "Contaminated carrion comes to outweigh all carrion (C > M), which cannot happen in "
            "nature. The equations are solved correctly, but they describe nothing real."
        )
    return bool(peak <= 1)
