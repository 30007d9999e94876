"""Sections that set a steady flock against the hunters' bag."""

from dataclasses import astuple
from functools import partial

import numpy as np
import pandas as pd

from leadlib import pellets
from leadlib.studies.findings import Findings, Role, Section
from leadlib.studies.pellets import figures
from leadlib.studies.pellets.flock import Flock
from leadlib.studies.words import listed

# The non-carriers' survival in the outer panels of the paper's Figure 3.
PAPERS_TRIALS = 0.850, 0.900


def hit(flock: Flock, findings: Findings) -> None:
    section = _section(flock, findings, "hit", "Birds hit, and birds bagged", "answer")
    survey, harvest = flock.survey, flock.harvest
    birds = pellets.birds_hit(survey.first_year_share, survey.rate, harvest)
    per_bagged = pellets.hit_per_bagged(survey, harvest, **flock.draws)
    table = pd.DataFrame(
        {
            "Hit and surviving": [birds.first_year, birds.older],
            "Bagged": [harvest.first_year_bag, harvest.older_bag],
        },
        index=pd.Index(["first-year", "older"], name="Age"),
    )
    table.loc["all"] = table.sum()
    table["Hit per bird bagged"] = table["Hit and surviving"] / table["Bagged"]
    formats = {"Hit and surviving": ",.0f", "Bagged": ",.0f"}
    section.table(table, "Birds each year", digits=2, formats=formats)
    section.say(
        f"For each bird bagged, {per_bagged:.2f} are hit and survive. The population and the bag "
        "are taken as exact, so the real uncertainty is greater."
        + " The negative rate is counted as no older birds hit."
        * (survey.rate < 0)
    )
    for name, value, description in (
        ("first_year", birds.first_year, "First-years hit and surviving each year"),
        ("older", birds.older, "Older birds hit and surviving each year"),
        ("per_bagged", per_bagged, "Birds hit and surviving per bird bagged"),
    ):
        section.record(f"hit.{name}", value, f"{description}{flock.on_loan}{flock.blurred}")


def agreement(flock: Flock, findings: Findings) -> None:
    section = _section(flock, findings, "bag", "Do the two ages agree with the bag?", "check")
    rate, gap = flock.bag_rate, flock.gap
    if rate <= 1:
        section.say(
            f"If both ages had as many birds hit for each one bagged, the rate would be "
            f"{rate:.1%}, against {flock.survey.rate:z.1%} from the X-rays. Then "
            f"{flock.predicted(rate):.1%} of older birds would be carriers; "
            f"{flock.survey.older_share:.1%} are."
        )
    else:
        section.say(f"The bag implies a rate of {rate:.0%}. Check the population and the bag.")
    verdict = "sampling error alone could explain it"
    if gap.lower > 0 or gap.upper < 0:
        verdict = f"older birds have too {'few' if gap.lower > 0 else 'many'} carriers to fit"
    section.say(f"The bag's rate minus the X-rays' is {gap:z.1%}: {verdict}.")
    caveat = f"{flock.on_loan}{flock.blurred}"
    section.record("bag.rate", rate, f"Infliction rate that the bag implies{caveat}")
    section.record("bag.gap", gap, f"The bag's rate minus the X-rays' rate{caveat}")


def scenarios(flock: Flock, findings: Findings, inputs: pd.DataFrame | None) -> pd.DataFrame:
    """The paper's Table 2, from these `inputs` or else from this flock's own limits."""
    section = _section(flock, findings, "scenarios", "The inputs at their limits", "further")
    given = _at_limits(flock) if inputs is None else inputs.set_index("scenario")
    found = []
    for old, young, survival in given.to_numpy():
        rate = pellets.infliction_rate(young, old, survival, growth_rate=flock["growth_rate"])
        birds = (np.nan,) * 3  # Two shares of 1 fit any rate.
        if not np.isnan(rate):
            birds = astuple(pellets.birds_hit(young, rate, flock.harvest))
        found.append((old, young, survival, rate, *birds))
    rows = pd.DataFrame(found, given.index, [*given, "rate", "first_year", "older", "per_bagged"])
    heads = ["θa", "θj", "S", "π", "First-years hit", "Older birds hit", "Per bird bagged"]
    section.table(
        rows.set_axis(heads, axis=1).rename_axis("Row"),
        "Birds hit each year. A is the estimate; the other rows put the shares of carriers among "
        "older birds (θa) and first-years (θj), or survival (S), at their "
        f"{'95%' if inputs is None else 'printed'} limits",
        formats={"First-years hit": ",.0f", "Older birds hit": ",.0f", "Per bird bagged": ".2f"},
    )
    return rows


def two_survivals(flock: Flock, findings: Findings) -> list[tuple[float, float]]:
    """The pairs of survival rates, of non-carriers and of carriers, that the figure draws."""
    section = _section(flock, findings, "two_survivals", "What if carriers die sooner?", "further")
    if not (two := pellets.two_survivals_with_limits(flock.survey, flock.harvest, **flock.draws)):
        section.say(
            "The two-survival model has no solution here: no pair of survival rates between 0 and "
            "1 both averages to the measured survival and gives the observed share at the bag's "
            "rate."
        )
        return []
    pairs = _trials(flock, two.non_carriers.value)
    section.figure(
        "two-survivals",
        partial(figures.two_survivals, flock, pairs),
        caption="Pairs of survival rates of non-carriers (Sn) and carriers (Sc) with the same "
        "average (after the paper's Figure 3). The dotted lines mark the bag's rate and the "
        "observed share; the solution's solid curve passes through their crossing.",
        alt="Panels of the share of older carriers against the infliction rate, each for another "
        "pair of survival rates, beside the curve for equal survival.",
    )
    rates = {"Non-carriers": two.non_carriers, "Carriers": two.carriers}
    table = pd.Series(rates | {"Difference": two.difference}, name="Survival (95% limits)")
    section.table(table.rename_axis("Birds"), "What it would take to fit the bag; no measurement")
    if two.difference.lower > 0 or two.difference.upper < 0:
        how = "worse" if two.difference.lower > 0 else "better"
        section.say(f"Even allowing for chance, carriers must survive {how} to fit the bag.")
    else:
        section.say("The limits of the difference hold zero: these X-rays do not establish it.")
    if two.unsolved > 0.005:
        section.say(f"{two.unsolved:.0%} of draws had no solution, and count at the nearest pair.")
    for name, description in (
        ("non_carriers", "Non-carriers' survival that fits the bag"),
        ("carriers", "Carriers' survival that fits the bag"),
        ("difference", "Non-carriers' minus carriers' survival"),
    ):
        description += f"{flock.on_loan}{flock.blurred}"
        section.record(f"survival.{name}", getattr(two, name), description)
    return pairs


def _section(flock: Flock, findings: Findings, name: str, title: str, role: Role) -> Section:
    """With none of the user's own numbers behind it, a section stays out of their report."""
    section = flock.steady_section(findings, name, title, role if flock.has_bag else "lesson")
    if flock.borrowed:
        section.warn(
            f"The paper's geese still supply {listed(flock.borrowed)}, so what uses the bag is "
            "only an illustration."
        )
    return section


def _at_limits(flock: Flock) -> pd.DataFrame:
    first_year, older = flock.survey_shares
    survival = flock["survival"]
    rows = {
        "A": (older.value, first_year.value, survival),
        "B": (older.value, first_year.lower, survival),
        "C": (older.upper, first_year.value, survival),
        "D": (older.upper, first_year.lower, survival),
        "E": (older.lower, first_year.lower, flock.survival_limits[1]),
    }
    return pd.DataFrame(rows, index=["older_share", "first_year_share", "survival"]).T


def _trials(flock: Flock, solution: float) -> list[tuple[float, float]]:
    mean, old = flock["survival"], flock.survey.older_share
    step = (solution - mean) / 2 if abs(solution - mean) > 0.001 else 0.01
    low, high = PAPERS_TRIALS if flock.inputs.as_published else (solution - step, solution + step)
    pairs = [(each, (mean - (1 - old) * each) / old) for each in (low, solution, high)]
    most = min(1, flock["growth_rate"])
    return [pair for pair in pairs if pair[0] == solution or 0 < min(pair) <= max(pair) < most]
