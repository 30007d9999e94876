"""From a survey of gizzards to the survival lost, and the deaths."""

from math import ceil, log10

import pandas as pd

from leadlib import dosing
from leadlib.estimate import Estimate, proportion
from leadlib.studies.dosing import headline, plots
from leadlib.studies.dosing.assumptions import RANGES, Assumptions, bracket
from leadlib.studies.findings import Findings, Section
from leadlib.studies.loading import Inputs
from leadlib.studies.words import counted, listed, p_value

TITLE = "From gizzards to deaths"
FEW_GIZZARDS = 20
MEANINGS = {
    "prevalence": "Share of the gizzards examined that held shot",
    "prevalence_living": "Share of living birds that hold shot, after the hunting bias",
    "k": "Chance that one pellet kills",
    "survival_lost": "Share of annual survival lost to swallowed shot",
    "share_dying": "Extra deaths in a year, as a share of the birds",
    "deaths": "Extra deaths in a year",
}


def analyse(table: pd.DataFrame, experiments: pd.DataFrame, own: bool, findings: Findings) -> str:
    """Fill the section, and return the answer. `own` says that the experiments are the user's."""
    section = findings.section("gizzards", TITLE, "answer")
    birds = table.set_index("pellets")["birds"]
    examined, with_shot = birds.sum(), birds.sum() - birds[0]
    prevalence = proportion(with_shot, examined)
    seen = (
        f"Shot was found in {with_shot:,} of {counted(examined, 'gizzard')} "
        f"({_percent(prevalence.value)})."
    )
    section.record("gizzards.prevalence", prevalence, MEANINGS["prevalence"])

    k = dosing.widened_fit(experiments, "independent")
    if headline.why_unusable(experiments, k) or k.value <= 0:
        answer = (
            f"{seen} Your experiments do not measure any harm from a pellet, so they cannot turn "
            "that into deaths. Run the gizzards without them to use Bellrose's mallards instead."
        )
        section.skip(answer)
        return answer

    parameters = findings.inputs.parameters
    cases = bracket(parameters, findings.inputs.stated)
    results = _results(birds, prevalence, k, cases[1], findings)
    section.blocks.append(plots.assumptions(birds, k.value, results["survival_lost"], cases))
    _tabulate(results, section)
    lost = results["survival_lost"]
    if _has_own_experiments(findings.inputs):
        findings.compare_groups("gizzards.survival_lost")
    else:
        findings.headline(lost, MEANINGS["survival_lost"])
    if (beyond := birds[birds.index > experiments["shot"].max()].sum()) > 0:
        section.say(
            f"{counted(beyond, 'bird')} held more pellets than any experiment tested, so the harm "
            "there rests on the curve of independent action."
        )
    section.say(
        f"The season holds {cases[1].exposures:.3g} exposures. The limits carry the errors of the "
        "survey and of the experiments, with any disagreement between those, but not the doubt "
        "about the assumptions. The formula takes every bird to be equally exposed, and a poisoned "
        "bird to stay in the sample for as long as its pellets do."
    )
    _note_assumptions(k, own, findings)
    if own:
        _check_curve(experiments, findings)
    if examined < FEW_GIZZARDS:
        findings.doubt(f"Fewer than {FEW_GIZZARDS} gizzards say little, so go by the limits.")
    if uncounted := not table["counted"].all():
        findings.doubt(
            "The gizzards give only a lower bound, because their pellets were not all counted. "
            "A bird with shot is taken to hold one pellet, or the fewest that its class allows."
        )
    if not with_shot:
        return (
            f"{seen} So no loss of survival is seen, but a survey of this size could miss a loss "
            f"of {_percent(lost.upper)}, or of more if birds swallow several pellets at once."
        )
    return " ".join(
        [
            f"Swallowed shot takes away {'at least ' if uncounted else ''}{_percent(lost)} of "
            "these birds' annual survival.",
            _on_deaths(results, parameters["population_size"]),
            seen,
            _across_range(birds, k.value, cases, section),
        ]
    ).strip()


def _has_own_experiments(inputs: Inputs) -> bool:
    """In any group: then `headline` is the loss to one pellet, and must mean that in all."""
    return any(source.holds == "experiments" and not source.papers for source in inputs.sources)


def _check_curve(experiments: pd.DataFrame, findings: Findings) -> None:
    """A misfit of both shapes is named with the experiments. This is one of the curve alone."""
    curve = dosing.agreement(experiments, "independent")
    if curve.fails and not dosing.agreement(experiments).fails:
        findings.doubt(
            f"The gizzards need independent action, which fits your experiments poorly "
            f"({p_value(curve.p)}). Their limits are widened to allow for that."
        )


def _percent(share: Estimate | float) -> str:
    """With enough decimals that a small share is not taken for none.

    >>> _percent(0.1234), _percent(0.00012), _percent(0)
    ('12.3%', '0.01%', '0.0%')
    """
    value = share.value if isinstance(share, Estimate) else share
    return format(share, f".{max(ceil(-log10(100 * value)), 1) if value > 0 else 1}%")


def _results(
    birds: pd.Series, prevalence: Estimate, k: Estimate, case: Assumptions, findings: Findings
) -> dict[str, Estimate]:
    parameters = findings.inputs.parameters
    lost = dosing.survival_lost_limits(
        birds, k, case.hunting_bias, case.exposures, parameters["resamples"], parameters["seed"]
    )
    living = (
        dosing.living_shares({0: 1 - share, 1: share}, case.hunting_bias)[1]
        for share in vars(prevalence).values()
    )
    results = {
        "prevalence": prevalence,
        "prevalence_living": Estimate(*living),
        "k": k,
        "survival_lost": lost,
        "share_dying": _times(lost, case.annual_survival),
    }
    if size := parameters["population_size"]:
        results["deaths"] = _times(lost, case.annual_survival * size)
    return results


def _times(estimate: Estimate, factor: float) -> Estimate:
    return Estimate(*(factor * each for each in vars(estimate).values()))


def _tabulate(results: dict[str, Estimate], section: Section) -> None:
    rows = {}
    for name, result in results.items():
        section.record(f"gizzards.{name}", result, MEANINGS[name])
        text = format(_rounded(result), ",.0f") if name == "deaths" else _percent(result)
        rows[MEANINGS[name]] = text.replace("95% limits ", "")
    section.table(pd.Series(rows, name="Estimate (95% limits)").rename_axis("Result"))


def _rounded(deaths: Estimate) -> Estimate:
    """Two digits are as many as a number of deaths can bear."""
    return Estimate(*(float(f"{each:.2g}") for each in vars(deaths).values()))


def _on_deaths(results: dict[str, Estimate], size: int | None) -> str:
    if not size:
        return f"So an extra {_percent(results['share_dying'].value)} of them die each year."
    deaths = _rounded(results["deaths"])
    return f"Among {size:,} birds, the extra deaths in a year are {deaths:,.0f}."


def _across_range(
    birds: pd.Series, k: float, cases: tuple[Assumptions, ...], section: Section
) -> str:
    mild, _, harsh = cases
    low, high = (
        dosing.survival_lost(birds, k, case.hunting_bias, case.exposures) for case in (mild, harsh)
    )
    spans = []
    if low < high:
        spans.append(f"the loss of survival runs from {_percent(low)} to {_percent(high)}")
        for end, value in (("mildest", low), ("harshest", high)):
            section.record(f"gizzards.{end}", value, f"Survival lost on our {end} assumptions")
    low, high = low * mild.annual_survival, high * harsh.annual_survival
    size = section.findings.inputs.parameters["population_size"]
    if size and low < high:
        fewest, most = (float(f"{size * share:.2g}") for share in (low, high))
        spans.append(f"the deaths run from {fewest:,.0f} to {most:,.0f}")
    elif low < high and not spans:
        spans.append(f"the share that dies runs from {_percent(low)} to {_percent(high)}")
    return f"Across the range of our assumptions, {listed(spans)}." if spans else ""


def _note_assumptions(k: Estimate, own: bool, findings: Findings) -> None:
    parameters = findings.inputs.parameters
    assumed = [
        f"{name} = {parameters[name]:g} (range {low:g} to {high:g})"
        for name, (low, high) in RANGES.items()
        if name not in findings.inputs.stated
    ]
    if assumed:
        findings.note(f"Our assumptions, which you should replace if you can: {listed(assumed)}.")
    whose = "your experiments" if own else "Bellrose's experiments on mallards, not from your birds"
    findings.note(
        f"For the gizzards, each pellet kills with a chance of {k.value:.0%}. That is from {whose}."
    )
