"""The opening box."""

import numpy as np

from leadlib.estimate import Estimate
from leadlib.studies.eagles.case import birds, span, two_digits
from leadlib.studies.eagles.following import Following
from leadlib.studies.eagles.measures import (
    COLLECT,
    END_LEAD,
    FASTEST_DECAY,
    FASTEST_TREATMENT,
    MEASURES,
    TREAT,
    Outcome,
)
from leadlib.studies.eagles.trend import Trend
from leadlib.studies.findings import Findings

FEW_BIRDS = 50
REGIONAL = ("carrying_capacity", "carrion_mass", "entry_rate", "deer_harvest")


def conclude(
    outcome: Outcome, over_ranges: Estimate, also: list[float], findings: Findings
) -> None:
    """`also` holds the gains that a failed check says the limits must take in."""
    case, gain = outcome.case, findings.results["gain.end_lead"]
    ends = [gain.value, over_ranges.lower, over_ranges.upper]
    limits = "over our ranges for the parameters"
    if case.fit:
        ends += [gain.lower, gain.upper]
        limits = "over the fit's limits and our ranges for the other parameters"
    if any(not min(ends) <= each <= max(ends) for each in also):
        ends, limits = ends + also, f"{limits}, widened for the misfit"
    headline = Estimate(gain.value, min(ends), max(ends))
    findings.headline(headline, f"Eagles gained by ending lead; limits {limits}", ",.0f")

    answer = [_ranking(outcome)]
    if max(headline.upper, -headline.lower) > outcome.negligible:
        answer.append(f"The gain from ending lead could be {span(headline)}, {limits}.")
    price = outcome.price(gain.value)
    if np.isfinite(price) and "deer_harvest" not in findings.inputs.borrowed:
        answer.append(
            f"At a gain of {birds(gain.value)}, it costs {two_digits(price)} USD an eagle."
        )
    total = findings.results["final.total"]
    answer.append(
        f"With no change, the model{', fitted to the counts,' * bool(case.fit)} goes from "
        f"{birds(case.start.total)} eagles to {birds(total.value)}"
        f"{f' (95% limits {span(total)})' * bool(case.fit)}."
    )
    findings.conclude(" ".join(answer))
    if case.start.total < FEW_BIRDS:
        findings.doubt("With so few birds, luck will matter more than any measure.")
    _note_borrowed(outcome, findings)


def withhold(findings: Findings) -> None:
    findings.conclude(
        "No estimate: contaminated carrion comes to outweigh all carrion, so this run is not "
        "realistic. Check entry_rate, decay_rate and carrion_mass."
    )


def _ranking(outcome: Outcome) -> str:
    model, horizon = outcome.case.model, outcome.case.horizon
    gains = {name: outcome.ahead(name)[-1] for name in MEASURES}
    best, second, third = sorted(gains, key=lambda name: -gains[name])
    if gains[best] <= outcome.negligible:
        return f"No measure gains any eagles in {horizon}: not ending lead, collecting or treating."
    actions = {
        END_LEAD: "ending the use of lead",
        COLLECT: "collecting carrion" + " within 15 days" * (model.decay_rate < FASTEST_DECAY),
        TREAT: "treating sick birds"
        + " within 4 days" * (model.treatment_rate < FASTEST_TREATMENT),
    }
    verdict = "gains most"
    if gains[best] - gains[second] <= outcome.negligible:
        verdict = "ties for first place"
    elif birds(gains[best]) == birds(gains[second]):
        verdict += ", but only just"
    return (
        f"{actions[best].capitalize()} {verdict}: {birds(gains[best])} eagles after {horizon}, "
        f"against {birds(gains[second])} from {actions[second]} and {birds(gains[third])} from "
        f"{actions[third]}."
    )


def doubt_given(
    trend: Trend | None, following: Following | None, findings: Findings
) -> list[float]:
    """Say if the model does not follow the counts, and return gains that the limits must hold."""
    if trend is None:
        findings.doubt(
            "No trend can be fitted to so few nests or years, so nothing tests the model. This is "
            "a scenario, not a prediction."
        )
        return []
    misfit = trend.contrast if trend.disagrees else ""
    if following and following.fit.tells_capacity and not misfit:
        fitted = following.fit.estimate("carrying_capacity")
        if not fitted.lower <= findings.inputs.parameters["carrying_capacity"] <= fitted.upper:
            misfit = "The nest counts level off, but not where the model does"
    if not misfit:
        return []
    misfit += ", so this is a scenario, not a prediction."
    if following is None:
        findings.doubt(f"{misfit} With more counts, fit_to_counts can make the model follow them.")
        return [0]
    total, gain = (findings.results[f"if_fitted.{name}"] for name in ("total", "gain"))
    findings.doubt(
        f"{misfit} Set fit_to_counts to true for a forecast that follows the counts: it ends with "
        f"{birds(total.value)} eagles, and ending lead gains {birds(gain.value)}."
    )
    return [gain.lower, gain.upper]


def doubt_fit(following: Following, findings: Findings) -> list[float]:
    """Say what tells against the fit, and return gains that the limits must hold."""
    also: list[float] = []
    if following.fails_test:
        cause = (
            "Fitted to the earlier counts alone, the model fails to forecast the later ones, so "
            "the trend seems to have changed."
        )
        also = [0]
        if late := following.late:
            also = np.percentile(late.gains[END_LEAD], [2.5, 97.5]).tolist()
            cause += (
                f" On the counts from {late.fit.first_year} alone, it ends with about "
                f"{two_digits(np.median(late.totals[-1]))} eagles."
            )
        findings.doubt(cause)
    if following.more_deaths:
        findings.doubt(
            "The counts fall faster than birds die in the model, so the fit all but stops births "
            f"and raises natural_mortality to {following.fit.model.natural_mortality:.3f}. If "
            "birds do breed, the gains will differ: set your own natural_mortality."
        )
    if following.fit.outgrows_capacity:
        findings.doubt(
            "The counts show less crowding than carrying_capacity implies, so it is probably too "
            "low. Raise it."
        )
    return also


def _note_borrowed(outcome: Outcome, findings: Findings) -> None:
    fit = outcome.case.fit
    borrowed = [name for name in REGIONAL if name in findings.inputs.borrowed]
    if fit:
        chosen = f"The fit gives birth_rate {fit.estimate('birth_rate'):.3f}"
        if fit.tells_capacity:
            borrowed = [name for name in borrowed if name != "carrying_capacity"]
            findings.note(
                f"{chosen} and carrying_capacity {fit.estimate('carrying_capacity'):,.0f}."
            )
        else:
            findings.note(f"{chosen}. The counts cannot tell carrying_capacity, so it is as given.")
    if borrowed:
        findings.note(f"These keep the paper's values for the Great Lakes: {', '.join(borrowed)}.")
