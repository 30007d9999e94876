"""The paper's forecasts from our start and from others, since it states none."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from leadlib.eagles import PARAMETER_SETS, Model, State
from leadlib.eagles.policy import scenario_sets
from leadlib.studies.eagles.case import LEVERS
from leadlib.studies.eagles.measures import Batch
from leadlib.studies.findings import Findings

YEARS, NUDGE = 25, 1e-3
# Each trial's parameters and start, whose carrion is in years of entry. In A, four numbers were
# fitted to print. In the rest, S and L were, to the 36,000 and 7,300 birds printed for no lead.
TRIALS = {
    "Ours": (PARAMETER_SETS["text"], State(0, 4665, 2600)),
    "A": (PARAMETER_SETS["text"], State(0.4, 4720, 2150, 1000)),
    "B": (PARAMETER_SETS["text"], State(0, 4739, 2591)),
    "C": (PARAMETER_SETS["text"], State(1, 4739, 2591)),
    "D": (PARAMETER_SETS["table"], State(1, 4202, 2382)),
}
SHOWN = {
    "none.total": ("No lead: all eagles", ",.0f"),
    "none.subclinical": ("No lead: subclinical", ",.0f"),
    "all.total": ("All contaminated: all eagles", ",.0f"),
    "all.subclinical": ("All contaminated: subclinical", ",.0f"),
    "all.gain": ("Gain from ending all that", ",.0f"),
    "now.gain": ("Gain from ending today's lead", ",.0f"),
    "now.subclinical": ("Subclinical birds spared", ",.0f"),
    "decay.0.extra": ("Extra subclinical if carrion never decays", ",.0f"),
    "treatment.1_to_10": ("Gain from η = 1 to 10", ",.0f"),
    "figure3.lead_free.treatment_rate": ("Index of lead-free birds to η", ".3f"),
    "figure3.subclinical.treatment_rate": ("Index of subclinical birds to η", ".3f"),
}


def forecasts(trials: Mapping[str, tuple[Model, State]]) -> pd.DataFrame:
    """A row for each printed forecast and index, by its id, and a column for each trial."""
    table = pd.DataFrame([vars(model) for model, _ in trials.values()])
    model = Model(**{str(name): column.to_numpy() for name, column in table.items()})
    start = State(*np.transpose([start for _, start in trials.values()]))
    changes = {
        "now": {},
        "none": {"entry_rate": 0},
        "all": {"entry_rate": model.carrion_mass},
        "cut": {"entry_rate": model.entry_rate / 3},
        **{f"decay {rate}": {"decay_rate": rate} for rate in (0, 1, 24)},
        **{f"treat {rate}": {"treatment_rate": rate} for rate in (0, 1, 10, 100)},
        **{f"{x} up": {x: getattr(model, x) * (1 + NUDGE)} for x in LEVERS},
        **{f"{x} down": {x: getattr(model, x) * (1 - NUDGE)} for x in LEVERS},
    }
    sets: dict[str, Batch] = {}
    for name, change in changes.items():
        changed = model.but(**change)
        sets[name] = changed, start._replace(carrion=start.carrion * changed.entry_rate), {"": {}}
    ends = {name: runs[""].final for name, runs in scenario_sets(sets, YEARS).items()}
    return pd.DataFrame(_printed_forecasts(ends), index=list(trials)).T


def _printed_forecasts(ends: Mapping[str, State]) -> dict[str, np.ndarray]:
    now, none, worst, fast = (ends[name] for name in ("now", "none", "all", "decay 24"))
    treated = {rate: ends[f"treat {rate}"].total for rate in (0, 1, 10, 100)}
    extra = {rate: ends[f"decay {rate}"].subclinical - fast.subclinical for rate in (0, 1)}
    values = {
        "intro.total": now.total,
        "intro.gain": none.total / now.total - 1,
        "decay.lead_free": fast.lead_free - ends["decay 0"].lead_free,
        **{f"decay.{rate}.extra": count for rate, count in extra.items()},
        **{f"decay.{rate}.share": count / fast.subclinical for rate, count in extra.items()},
        "none.total": none.total,
        "none.subclinical": none.subclinical,
        "all.total": worst.total,
        "all.subclinical": worst.subclinical,
        "all.gain": none.total - worst.total,
        "all.gain_share": none.total / worst.total - 1,
        "now.gain": none.total - now.total,
        "now.gain_share": none.total / now.total - 1,
        "now.subclinical": now.subclinical - none.subclinical,
        "now.subclinical_share": none.subclinical / now.subclinical - 1,
        "treatment.0": treated[0],
        "treatment.100": treated[100],
        "treatment.share": treated[100] / treated[0] - 1,
        "treatment.1_to_10": treated[10] - treated[1],
        "treatment.1_to_10_share": treated[10] / treated[1] - 1,
        "figure4.total": ends["cut"].total,
    }
    for lever in LEVERS:
        slopes = np.subtract(ends[f"{lever} up"], ends[f"{lever} down"]) / (2 * NUDGE) / now
        values |= {f"figure3.{x}.{lever}": row for x, row in zip(now._fields, slopes, strict=True)}
    return values


def starts_section(found: pd.DataFrame, findings: Findings) -> None:
    section = findings.section("unstated", "What depends on the unstated start", "lesson")
    starts = pd.DataFrame({name: start._asdict() for name, (_, start) in TRIALS.items()})
    labels = ["Carrion (years of entry)", "Lead-free", "Subclinical", "Clinical", "In treatment"]
    section.table(
        starts.set_axis(labels).rename_axis("At the start"),
        "The starts. D has Table 2's parameters, and the others the text's",
        formats=dict.fromkeys(TRIALS, ",g"),
    )
    rows = {
        label: found.loc[id_].map(f"{{:{spec}}}".format) for id_, (label, spec) in SHOWN.items()
    }
    section.table(pd.DataFrame(rows).T.rename_axis("After 25 years"), "What each start gives")
