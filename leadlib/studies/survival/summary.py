"""Put a population's fits into readable tables and sentences."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from leadlib.ages import ALL, YOUNG, split_group
from leadlib.studies.survival.rate_tables import by_year as by_year
from leadlib.studies.survival.result_ids import Result, results_of
from leadlib.studies.survival.result_ids import estimates as estimates
from leadlib.survival.cohorts import Cohorts
from leadlib.survival.derived import life_span, mean_survival
from leadlib.survival.design import MODELS
from leadlib.survival.fitting import BOUNDARY, ESTIMATED, PRODUCT, UNDETERMINED, Fit, aicc
from leadlib.survival.goodness import GoodnessOfFit, goodness_of_fit
from leadlib.survival.selection import average_rates, rank_models

SIGNIFICANT = 0.05
CLEAR_WEIGHT = 0.9
# No study recovers this share of its birds, so such a table holds only birds that were recovered.
ALL_RECOVERED = 0.95
_MEANINGS = {
    "S_f": "holds survival and recovery constant",
    "S_ft": "holds survival constant and lets recovery vary by year",
    "St_f": "lets survival vary by year and holds recovery constant",
    "St_ft": "lets survival and recovery vary by year",
}


def obstacle(cohorts: Cohorts) -> str | None:
    """Why no model can be fitted to these counts, if none can."""
    if not np.nansum(cohorts.recovered):
        return "no bird was recovered"
    if cohorts.birds <= 2 * len(cohorts.groups) + 1:
        return f"too few birds were banded ({cohorts.birds})"
    if lacks_numbers_banded(cohorts):
        return (
            f"{np.nansum(cohorts.recovered):,.0f} of the {cohorts.birds:,} birds were recovered, "
            "so the table seems to leave out the birds that were never heard of again"
        )
    return None


def lacks_numbers_banded(cohorts: Cohorts) -> bool:
    return bool(np.nansum(cohorts.recovered) >= ALL_RECOVERED * cohorts.birds)


@dataclass(frozen=True)
class Summary:
    """The models of one population, which is `alone` if the run has no other."""

    name: str
    fits: Mapping[str, Fit]
    alone: bool = True

    @cached_property
    def ranking(self) -> pd.DataFrame:
        return rank_models(self.fits)

    @cached_property
    def averages(self) -> pd.DataFrame:
        return average_rates(self.fits)

    @cached_property
    def test(self) -> GoodnessOfFit:
        return goodness_of_fit(self.fits["St_ft"])

    @cached_property
    def formula_tests(self) -> dict[str, GoodnessOfFit]:
        tests = {name: goodness_of_fit(fit) for name, fit in self.fits.items() if fit.formula}
        return {name: test for name, test in tests.items() if test.tested}

    @property
    def best(self) -> Fit:
        return self.fits[self.ranking.index[0]]

    @property
    def criterion(self) -> str:
        return "QAICc" if self.best.c_hat > 1 else "AICc"

    @property
    def has_formulas(self) -> bool:
        """Then a model may lead for any of its terms, and weights do not single one out."""
        return any(fit.formula for fit in self.fits.values())

    @property
    def young_only(self) -> bool:
        return not self.best.cohorts.banded[0].any()

    @property
    def overconfident(self) -> bool:
        """Whether the counts scatter significantly more than the variances in use allow."""
        return self.test.p_value < SIGNIFICANT and self.test.c_hat > self.best.c_hat + 0.01

    def about(self, text: str) -> str:
        """A caption or sentence, with the population's name if there are several."""
        return text if self.alone else f"{self.name}: {text}"

    def ranking_table(self, c_hat: float | None = None) -> pd.DataFrame:
        criterion = "QAICc" if c_hat else self.criterion
        columns = ["K", "−2 log L", criterion, "Δ", "Weight"]
        return rank_models(self.fits, c_hat).set_axis(columns, axis=1).rename_axis("Model")

    def choice(self) -> str:
        """Which model leads, and how the weight falls on the question of constant survival."""
        weights, model = self.ranking["weight"], self.best.model
        if len(tied := self.ranking.index[self.ranking["delta"] < 1e-6]) > 1:
            return f"The models {', '.join(tied)} tie for best: the table cannot tell them apart."
        text = (
            f"The leading model, {model}, {describe(self.best)}; it has {weights.iloc[0]:.0%} of "
            f"the {self.criterion} weight."
        )
        statuses = self.best.rates["status"][self.best.rates["rate"] == "survival"]
        if weights.isna().any() or self.has_formulas or not (statuses == ESTIMATED).any():
            return text
        # Scatter that the model does not allow for passes for differences between years.
        if self.overconfident:
            weights = rank_models(self.fits, self.test.c_hat)["weight"]
        verdict = variation_verdict(self.fits, weights)
        if self.overconfident:
            return f"{text} Allowing for overdispersion (ĉ = {self.test.c_hat:.2f}), {verdict}."
        return f"{text} {verdict.capitalize()}."

    def survival(self, whose: str = "") -> str:
        """The leading model's survival for each age class, and a constant one if it has gaps."""
        text = f"Annual survival{whose and f' of {whose}'} {_survival_under(self.best)}."
        rates = self.best.rates[self.best.rates["rate"] == "survival"]
        if self.best.varies("survival") and not (rates["estimate"] > 0).all():
            constant = self.fits[next(name for name in self.ranking.index if name in MODELS[:2])]
            if not np.isnan(mean_survival(constant).lower):
                text += f" Taken as constant ({constant.model}), it {_survival_under(constant)}."
        return text

    def gaps(self) -> str:
        """What the leading model cannot estimate."""
        counts = self.best.rates["status"].value_counts()
        if "survival" not in set(self.best.rates["rate"]):
            return "No bird was followed beyond its first season, so nothing measures survival."
        if set(counts.index) == {ESTIMATED}:
            return f"Each rate of {self.best.model} can be estimated, and none is on a boundary."
        wording = {
            ESTIMATED: "estimated with limits",
            BOUNDARY: "on a boundary",
            PRODUCT: "known only within a product",
            UNDETERMINED: "with too few recoveries for an estimate",
        }
        found = [f"{counts[name]} {words}" for name, words in wording.items() if name in counts]
        return f"The rates of {self.best.model}: {'; '.join(found)}."

    def life_table(self) -> pd.DataFrame:
        """The adults' mean survival and life span under each model."""
        means = {model: mean_survival(fit) for model, fit in self.fits.items()}
        rows = [(model, mean, life_span(mean)) for model, mean in means.items()]
        return pd.DataFrame(rows, columns=["Model", "Mean survival", "Mean life span (years)"])

    def results(self) -> Iterator[Result]:
        """Every number that has a value, with its id and description."""
        return results_of(self)


def describe(fit: Fit) -> str:
    """The rest of a sentence whose subject is the model."""
    if (formula := fit.formula) is None:
        return _MEANINGS[fit.model]
    rate = "recovery" if formula.reporting is None else "reporting"
    return f'gives survival the formula "{formula.survival}" and {rate} "{getattr(formula, rate)}"'


def variation_verdict(fits: Mapping[str, Fit], weights: pd.Series) -> str:
    varying = weights[[name for name, fit in fits.items() if fit.varies("survival")]].sum()
    if varying > CLEAR_WEIGHT:
        return "the evidence that survival varies by year is strong"
    if varying < 1 - CLEAR_WEIGHT:
        return "there is no good evidence that survival varies by year"
    return "the data do not settle whether survival varies by year"


def _survival_under(fit: Fit) -> str:
    """The rest of a sentence whose subject is annual survival."""
    clauses: dict[str, list[str]] = {}
    for group in fit.cohorts.groups:
        mean, age = mean_survival(fit, group), split_group(group)[0]
        birds = {ALL: "", YOUNG: " for young birds in their first year"}.get(age, " for adults")
        if np.isnan(mean.value):
            verb = "cannot be estimated"
        elif np.isnan(mean.lower):
            verb = "lies on a boundary, with no usable estimate"
        else:
            verb = "averages" if fit.varies("survival") else "is"
            rates = fit.rates[(fit.rates["rate"] == "survival") & (fit.rates["group"] == group)]
            if (years := (rates["estimate"] > 0).sum()) < len(rates):
                birds += f" over {years} of the {len(rates)} years"
            birds = f" {mean:.3f}{birds}"
        clauses.setdefault(verb, []).append(birds)
    return ", and ".join(verb + " and".join(ends) for verb, ends in clauses.items())


def joint_aicc(summaries: Sequence[Summary]) -> dict[str, float]:
    """Each model's AICc for all the populations as one study, each with its own rates."""
    birds = sum(summary.best.cohorts.birds for summary in summaries)
    return {
        model: aicc(
            sum(summary.fits[model].minus_2_log_likelihood for summary in summaries),
            sum(summary.fits[model].parameters for summary in summaries),
            birds,
        )
        for model in MODELS
    }


def conclusion(summaries: Sequence[Summary], whose: str = "") -> str:
    """The answer of a notebook copied from release 0.1, which knows only four models."""
    if len(summaries) == 1:
        sentences = [summaries[0].about(summaries[0].survival(whose)), summaries[0].choice()]
    else:
        sentences = [f"{len(summaries)} populations were fitted, each with its own best model."]
        sentences += [summary.about(summary.survival()) for summary in summaries[:3]]
        sentences += ["The tables give the others."] * (len(summaries) > 3)
    for caution, applies in (
        (
            "Some rates lie on a boundary of 0 or 1, a sign of sparse data or misfit.",
            lambda each: (each.best.rates["status"] == BOUNDARY).any(),
        ),
        (
            "Only young birds were banded, so adult survival is not dependable.",
            lambda each: each.young_only,
        ),
        (
            "Even the fullest model fits poorly, so the limits are too narrow.",
            lambda each: each.overconfident,
        ),
    ):
        if names := [summary.name for summary in summaries if applies(summary)]:
            sentences.append(caution if summaries[0].alone else f"{', '.join(names)}: {caution}")
    return " ".join(sentences)
