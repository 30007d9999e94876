"""What one pellet takes away: the answer, the checks behind it, and the opening box."""

from functools import partial

import pandas as pd
from scipy.special import chdtrc

from leadlib import dosing
from leadlib.dosing.counts import Counts
from leadlib.dosing.joint import Shape
from leadlib.estimate import Estimate
from leadlib.studies.dosing import plots
from leadlib.studies.findings import Findings
from leadlib.studies.words import counted, p_value

SHAPES = {
    "linear": "straight line",
    "independent": "independent action",
    "per_dose": "one rate per dose",
    "none": "no effect",
}
FEWEST_RECOVERIES = 5


def why_unusable(experiments: pd.DataFrame, estimate: Estimate) -> str:
    """Why these experiments give no estimate, or nothing if they do."""
    counts = Counts.of(experiments[experiments["shot"] > 0])
    controls = counts.control_recovered[counts.first_of_group].sum()
    if min(controls, counts.treated_banded @ counts.control_rate) < FEWEST_RECOVERIES:
        return "too few birds were recovered"
    if estimate.lower < -1 and estimate.upper > 0:
        return "its limits would run from harm to more than a doubling of survival"
    return ""


def answer_section(experiments: pd.DataFrame, found: dosing.OnePellet, findings: Findings) -> None:
    section = findings.section("one_pellet", "What one pellet takes away", "answer")
    shapes: tuple[Shape, Shape] = ("linear", "independent")
    plain = {shape: dosing.joint_fit(experiments, shape).estimate for shape in shapes}
    widened = {shape: dosing.widened_fit(experiments, shape) for shape in shapes}
    meanings = ("K by the joint likelihood", "Chance that one pellet kills, k")
    for shape, name, what in zip(shapes, ("per_pellet", "independent"), meanings, strict=True):
        section.record(f"joint.{name}", plain[shape], f"{what}; profile limits")
        section.record(f"widened.{name}", widened[shape], f"{what}; limits that allow for scatter")

    usable = not why_unusable(experiments, found.estimate)
    section.figure(
        "shapes",
        partial(
            plots.shapes,
            experiments["shot"],
            dosing.additional_mortality(experiments),
            plain["linear"].value,
            plain["independent"].value,
            found.estimate if usable else None,
        ),
        caption="Two shapes of dose and response, fitted by the joint likelihood. Shapes that "
        "agree at the doses tested can part beyond them.",
        alt="Each experiment's additional mortality against dose, with a straight line and the "
        "curve of independent action, both extended beyond the largest dose.",
        key=not findings.inputs.paper_data,
    )
    columns = {
        "Lost to one pellet (95% limits)": plain,
        "Allowing for scatter between experiments": widened,
    }
    names = SHAPES | ({"linear": "straight line, at its bound"} if found.at_bound else {})
    table = pd.DataFrame(columns).rename(index=names).rename_axis("Shape")
    section.table(table, formats=dict.fromkeys(columns, "z.1%"))
    if usable and found.shape != "per_dose":
        section.say(
            f"The answer, {found.estimate:.1%}, takes its value from the shape that fits best "
            f"({SHAPES[found.shape]}). Its limits span every shape that the data allow."
        )


def shapes_section(experiments: pd.DataFrame, findings: Findings) -> None:
    section = findings.section("shapes", "Which shape of dose and response fits?", "check")
    shapes = dosing.compare_shapes(experiments)
    for shape, aic in shapes["aic"].items():
        section.record(f"aic.{shape}", aic, f"AIC of the shape: {SHAPES[shape]}")
    table = shapes.set_axis(["Parameters", "Log-likelihood", "AIC", "Weight"], axis=1)
    section.table(table.rename(index=SHAPES).rename_axis("Shape"), digits=2)
    close = [SHAPES[shape] for shape in shapes.index[shapes["aic"] < shapes["aic"].min() + 2]]
    section.say(f"The lowest AIC is best. Within 2 of it: {', '.join(close)}.")


def agreement_section(
    experiments: pd.DataFrame, found: dosing.OnePellet, findings: Findings
) -> None:
    section = findings.section("agreement", "Do the experiments agree?", "check")
    test = found.agreement
    if not test.freedom:
        section.skip("One experiment has no other to agree with.")
        return
    section.record(
        "joint.fit_p",
        chdtrc(test.freedom, dosing.deviance(experiments)),
        "P of the test that one K fits every experiment; for large samples only",
    )
    if pd.isna(test.p):
        section.skip("There are too few recoveries to test whether the experiments agree.")
        return
    section.record(
        "agreement.p", test.p, "P of the test that the better shape fits every experiment"
    )
    section.record("agreement.dispersion", test.dispersion, "Variance, over what chance would give")
    section.say(
        f"About the better of the line and the curve, the deviance is {test.deviance:.1f} on "
        f"{counted(test.freedom, 'degree')} of freedom ({p_value(test.p)}). "
        + (
            f"That is {test.dispersion:.2f} times what chance would give, so the limits widen."
            if test.dispersion > 1.005
            else "That is no more than chance would give."
        )
    )
    if found.odd_one is not None:
        rest = dosing.one_pellet(experiments.drop(found.odd_one))
        section.say(
            f"Experiment {found.odd_one} causes most of it. Without that one, the deviance is "
            f"{rest.agreement.deviance:.1f} on {rest.agreement.freedom}, and one pellet takes "
            f"away {rest.estimate:.1%}. Leave it out only if something went wrong with it."
        )


def conclude(experiments: pd.DataFrame, found: dosing.OnePellet, findings: Findings) -> None:
    loss, dose = found.estimate, experiments["shot"]
    _name_misfit(found, findings)
    if reason := why_unusable(experiments, loss):
        findings.conclude(
            "These data show no clear effect of dosing, and give no usable estimate of the harm "
            f"from one pellet: {reason}. That does not show that pellets are harmless."
        )
        return
    findings.headline(loss, f"Share of survival lost to one pellet; {SHAPES[found.shape]}")
    if loss.upper < 0:
        findings.doubt("Lead is unlikely to help a bird, so check that the groups match.")
    sentences = [
        _finding(experiments, found),
        f"The share of a year's survival lost to one pellet is {loss:.1%}.",
        _on_shape(experiments, found),
    ]
    if findings.inputs.paper_data:
        sentences.append(
            "The paper's method, which takes one straight line to hold in every experiment, "
            f"gives {findings.results['mortality.per_pellet']:.1%}."
        )
    findings.conclude(" ".join(sentences))
    if not (dosed_recovered := experiments.loc[dose > 0, "treated_recovered"].any()):
        findings.doubt("No dosed bird was recovered, so only the lower limit says much.")
    if found.at_bound and dosed_recovered:
        wrong = "" if found.shape == "linear" else ", so a line is the wrong shape"
        findings.note(
            "The slope K of the paper's straight line is at its bound, where no bird survives the "
            f"largest dose{wrong}."
        )
    if pd.isna(found.agreement.p):
        findings.note("There is too little to test whether the effect varies between experiments.")


def _finding(experiments: pd.DataFrame, found: dosing.OnePellet) -> str:
    loss, per_dose = found.estimate, found.shape == "per_dose"
    if loss.lower > 0:
        return "Swallowed pellets raise mortality."
    if loss.upper < 0:
        who = "Birds given one pellet" if per_dose else "Dosed birds"
        return f"{who} survived better than their controls."
    if found.agreement.fails and _common_loss(experiments[experiments["shot"] > 0]).lower > 0:
        return "Dosed birds did worse than their controls, but one pellet's effect is unclear."
    what = "a single pellet" if per_dose else "dosing on mortality"
    return f"These data show no clear effect of {what}."


def _common_loss(rows: pd.DataFrame) -> Estimate:
    return dosing.widened_fit(rows, "constant")


def _on_shape(experiments: pd.DataFrame, found: dosing.OnePellet) -> str:
    dose = experiments["shot"]
    least, most = dose[dose > 0].min(), dose.max()
    doses = "1 pellet" if most == 1 else f"{most:g} pellets"
    tested = f"{least:g} to {doses}"
    if found.shape == "per_dose":
        source = "That is from the birds given one pellet."
        if most == 1:
            return source
        return f"{source} Those given {most:g} lost {_common_loss(experiments[dose == most]):.0%}."
    if least == most == 1:
        return "No other dose was tested."
    if least == most:
        return (
            f"Only a dose of {doses} was tested, so that rests on a shape that these data cannot "
            f"check ({SHAPES[found.shape]}). The limits allow for a line or a curve."
        )
    if found.shape == "linear":
        return f"That is from a straight line, fitted to doses of {tested}."
    return (
        "That is from a curve on which each pellet is a separate hazard (independent action), "
        f"fitted to doses of {tested}."
    )


def _name_misfit(found: dosing.OnePellet, findings: Findings) -> None:
    if not found.agreement.fails:
        return
    p = p_value(found.agreement.p)
    if found.wrong_shape:
        sequel = (
            "so the harm from one pellet does not tell that from more"
            if found.shape == "per_dose"
            else "and no bird was given just one pellet, so the estimate is a rough guide at best"
        )
        findings.doubt(f"Neither a line nor a curve fits the doses ({p}), {sequel}.")
        return
    why = "" if found.odd_one is None else f", mostly because of experiment {found.odd_one}"
    if found.shape == "per_dose":
        findings.doubt(
            f"Neither a line nor a curve fits ({p}){why}. Either the shape is wrong or the "
            "experiments disagree, and the limits allow for both."
        )
        return
    findings.doubt(
        f"The experiments disagree by more than chance and dose explain ({p}){why}. The limits "
        "are widened to allow for that."
    )
