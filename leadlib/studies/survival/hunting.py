"""Whether shooting adds to other deaths."""

import numpy as np

from leadlib import survival
from leadlib.errors import InputError
from leadlib.estimate import Estimate
from leadlib.reading.records.filters import just_before_season
from leadlib.studies.findings import Section
from leadlib.studies.loading import Inputs
from leadlib.studies.survival.evidence import Evidence
from leadlib.studies.survival.result_ids import suffix
from leadlib.survival.harvest import longest_run

FEWEST_SEASONS = 3
TOO_STEADY = (
    "For this many birds, the kill rate varies too little to tell whether shooting adds to other "
    "deaths."
)


def add_hunting(section: Section, inputs: Inputs, each: Evidence) -> None:
    found, settings = each.overall, inputs.parameters
    reporting = inputs.tables["reporting"].set_index("year")["reporting_rate"]
    cohorts, loss = longest_run(each.best.cohorts, reporting.index), settings["crippling_loss"]
    if not each.headline or found.young_only:
        section.skip(found.about("This needs an estimate of survival from birds banded as adults."))
        return
    if not just_before_season(settings["banding_months"]):
        section.skip(found.about("This needs birds banded just before the season."))
        return
    if cohorts is None or cohorts.years.size < FEWEST_SEASONS:
        section.skip(
            found.about(f"This needs reporting rates for {FEWEST_SEASONS} years in a row.")
        )
        return
    try:
        fitted = survival.hunting_effect(
            cohorts, reporting, loss, each.free_model(""), each.best.c_hat
        )
    except InputError as error:
        section.skip(found.about(str(error)))
        return
    if fitted.kill_rates.empty:
        section.skip(found.about("These counts and reporting rates give no estimate of b."))
        return
    effect, verdict = fitted.effect, TOO_STEADY
    size = (
        f"b = {effect:.2f}, where 1 is additive and 0 compensatory, taking crippling_loss as "
        f"{loss:g}."
    )
    if fitted.informative:
        verdict = f"{_verdict(effect)}: {size}"
    section.say(found.about(verdict))
    section.findings.note(found.about(verdict))
    if not np.isnan(effect.value):
        meaning = "Effect of the kill rate on survival: 1 is additive, and 0 compensatory"
        if not fitted.informative:
            meaning += "; the kill rate varies too little to tell"
            section.say(f"For what it is worth, {size}")
        section.record(f"hunting.effect{suffix(found)}", effect, found.about(meaning))
    if cohorts.years.size < each.best.cohorts.years.size:
        span = f"{cohorts.years[0]} to {cohorts.years[-1]}"
        section.say(f"This uses only the birds of {span}, the longest run of reporting rates.")
    section.say(
        f"The model is S = S0 (1 − b × kill rate), and adults' kill rate ran from "
        f"{fitted.kill_rates.min():.1%} to {fitted.kill_rates.max():.1%}. The limits take the "
        "reporting rates and crippling loss as exact: if the true kill is a tenth higher than "
        "they imply, b is about a tenth lower. Regulations that follow the birds' fortunes bias "
        "b too."
    )


def _verdict(effect: Estimate) -> str:
    if effect.upper < 0:
        return "Survival is higher in years of heavy shooting, so something else drives both"
    if effect.lower > 1:
        return (
            "Survival falls by more than the kill explains, so the kill is understated or "
            "something else drives both"
        )
    if effect.lower > 0:
        return "Shooting adds to other deaths" + ", but only in part" * (effect.upper < 1)
    return "The data do not show that shooting adds to other deaths, and rule out a full effect"
