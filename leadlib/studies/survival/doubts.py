"""The causes for doubting a population's mean survival."""

from leadlib import survival
from leadlib.studies.survival.evidence import Evidence
from leadlib.studies.survival.summary import describe
from leadlib.studies.words import p_value
from leadlib.survival.fitting import BOUNDARY

# Beyond this, scatter is more likely a wrong model than birds that share their fates.
HIGHEST_C_HAT = 4.0
UNMISTAKABLE = 0.01
YOUNG_ONLY = (
    "Only young birds were banded, so the estimates assume that a dead bird is as likely to be "
    "reported at one age as at another, and that survival stops changing with age. The table "
    "cannot test the first. If it is wrong, first-year survival is biased, and adults' may be too."
)


def doubts(each: Evidence) -> list[str]:
    found, test = [YOUNG_ONLY] * each.declared.young_only, each.scatter.test
    if test.p_value < UNMISTAKABLE and test.c_hat > HIGHEST_C_HAT:
        found.append(
            f"Even the fullest model fits poorly (ĉ = {test.c_hat:.1f}, {p_value(test.p_value)}), "
            "so the estimate may be biased. Look for unlike birds in one group, or a slip in the "
            "table."
        )
    if rival := each.overlooked:
        breaks = rival.formula.age_breaks if rival.formula else ()
        cut = f", with age_breaks {','.join(map(str, breaks))}" * (len(breaks) > 1)
        mean = survival.mean_survival(rival)
        result = f", and puts survival at {mean.value:.3f}, which the limits take in" * (
            mean.lower > 0
        )
        found.append(
            f"A model that models.csv lacks fits clearly better. It {describe(rival)}{cut}{result}."
        )
    rates = each.lead.rates
    adults = rates[(rates["rate"] == "survival") & (rates["group"] == each.best.cohorts.groups[0])]
    if (adults["status"] == BOUNDARY).mean() > 0.25:
        found.append(
            "Many yearly survival rates lie on a boundary of 0 or 1, a sign of sparse data or "
            "misfit, so their mean may be biased."
        )
    elif (years := (adults["estimate"] > 0).sum()) < 0.75 * len(adults):
        found.append(
            f"The leading model gives survival for only {years} of the {len(adults)} years, so "
            "the mean may not stand for them all."
        )
    return found
