"""Put a population's fits into result ids, readable tables and sentences."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from leadlib.estimate import Estimate
from leadlib.survival.cohorts import ALL, YOUNG, Cohorts, split_group
from leadlib.survival.derived import estimable_products, life_span, mean_survival, seber_reporting
from leadlib.survival.design import MODELS
from leadlib.survival.fitting import BOUNDARY, ESTIMATED, PRODUCT, UNDETERMINED, Fit, aicc
from leadlib.survival.goodness import GoodnessOfFit, goodness_of_fit
from leadlib.survival.selection import average_rates, rank_models

Result = tuple[str, Estimate | float, str]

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
_RATE_NAMES = {"survival": "Annual survival", "recovery": "Recovery rate"}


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
    """The four models of one population, which is `alone` if the run has no other."""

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

    @property
    def best(self) -> Fit:
        return self.fits[self.ranking.index[0]]

    @property
    def criterion(self) -> str:
        return "QAICc" if self.best.c_hat > 1 else "AICc"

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
            f"The leading model, {model}, {_MEANINGS[model]}; it has {weights.iloc[0]:.0%} of the "
            f"{self.criterion} weight."
        )
        statuses = self.best.rates["status"][self.best.rates["rate"] == "survival"]
        if weights.isna().any() or not (statuses == ESTIMATED).any():
            return text
        # Scatter that the model does not allow for passes for differences between years.
        if self.overconfident:
            weights = rank_models(self.fits, self.test.c_hat)["weight"]
        varying = weights[["St_f", "St_ft"]].sum()
        verdict = "the data do not settle whether survival varies by year"
        if varying > CLEAR_WEIGHT:
            verdict = "the evidence that survival varies by year is strong"
        elif varying < 1 - CLEAR_WEIGHT:
            verdict = "there is no good evidence that survival varies by year"
        if self.overconfident:
            return f"{text} Allowing for overdispersion (ĉ = {self.test.c_hat:.2f}), {verdict}."
        return f"{text} {verdict.capitalize()}."

    def survival(self, whose: str = "") -> str:
        """The leading model's survival for each age class, and a constant one if it has gaps."""
        text = f"Annual survival{whose and f' of {whose}'} {_survival_under(self.best)}."
        rates = self.best.rates[self.best.rates["rate"] == "survival"]
        if self.best.model.startswith("St") and not (rates["estimate"] > 0).all():
            constant = self.fits[next(name for name in self.ranking.index if name[1] == "_")]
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
        for name, value, description in self._results():
            if not np.isnan(value.value if isinstance(value, Estimate) else value):
                yield name, value, self.about(description)

    def _results(self) -> Iterator[Result]:
        groups = self.best.cohorts.groups
        population = "" if self.alone else f".{self.name}"
        ending = {group: "" if self.alone and len(groups) == 1 else f".{group}" for group in groups}

        def rows(stem: str, table: pd.DataFrame, meaning: str) -> Iterator[Result]:
            for row, estimate in zip(table.itertuples(), estimates(table), strict=True):
                year = "" if pd.isna(row.year) else f".{row.year}"
                note = f"; {BOUNDARY}" if getattr(row, "status", "") == BOUNDARY else ""
                words = ", ".join(filter(None, [meaning, year[1:], ending[row.group][1:]]))
                yield f"{stem}{year}{ending[row.group]}", estimate, words + note

        c_hat = self.best.c_hat if self.best.c_hat > 1 else np.maximum(self.test.c_hat, 1)
        for model, fit in self.fits.items():
            depth, size = fit.minus_2_log_likelihood, fit.parameters
            for name, value, meaning in (
                ("aicc", fit.aicc, "AICc"),
                ("qaicc", aicc(depth, size, fit.cohorts.birds, c_hat), f"QAICc (ĉ = {c_hat:.3f})"),
                ("weight", self.ranking.at[model, "weight"], f"{self.criterion} weight"),
                ("minus_2_log_likelihood", depth, "-2 log L"),
                ("parameters", size, "Estimable parameters"),
            ):
                yield f"{model}.{name}{population}", value, f"{meaning} under {model}"
            for rate, table in fit.rates.groupby("rate", sort=False):
                yield from rows(f"{model}.{rate}", table, f"{_RATE_NAMES[rate]} under {model}")
            yield from rows(f"{model}.reporting", seber_reporting(fit), f"Seber's r under {model}")
            for group in groups:
                meaning = f"Mean annual survival under {model}, {group}"
                yield f"{model}.mean_survival{ending[group]}", mean_survival(fit, group), meaning
            span = life_span(mean_survival(fit))
            yield f"{model}.life_span{ending[groups[0]]}", span, f"Years of life left under {model}"
            products = estimable_products(fit)
            for at, estimate in enumerate(estimates(products)):
                meaning = f"{products['product'][at]} under {model}; {products['status'][at]}"
                yield f"{model}.product.{at + 1}{population}", estimate, meaning
        for rate, table in self.averages.groupby("rate", sort=False):
            yield from rows(f"averaged.{rate}", table, f"{_RATE_NAMES[rate]} averaged over models")
        for name in ("chi_square", "degrees_of_freedom", "p_value", "c_hat"):
            if self.test.degrees_of_freedom:
                meaning = f"Goodness of fit of St_ft: {name.replace('_', ' ')}"
                yield f"fit.{name}{population}", getattr(self.test, name), meaning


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
            verb = "averages" if fit.model.startswith("St") else "is"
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


def estimates(table: pd.DataFrame) -> list[Estimate]:
    return [Estimate(*row) for row in table[["estimate", "lower", "upper"]].to_numpy().tolist()]


def by_year(table: pd.DataFrame, symbol: str = "") -> pd.DataFrame:
    """Rates for reading: a row for each year, and a column for each rate and group."""
    cells = pd.Series(estimates(table), table.index, dtype=object)
    if "status" in table:
        held = table["status"] == BOUNDARY
        cells = cells.where(table["status"] == ESTIMATED, table["status"])
        cells[held] = [f"{value:.0f}, {BOUNDARY}" for value in table["estimate"][held]]
    symbols = (
        [symbol] * len(table) if symbol else table["rate"].map({"survival": "S", "recovery": "f"})
    )
    heads = [
        letter if group == ALL else f"{letter}, {group}"
        for letter, group in zip(symbols, table["group"], strict=True)
    ]
    long = pd.DataFrame({"year": table["year"].fillna(-1), "head": heads, "cell": cells})
    wide = long.pivot(index="year", columns="head", values="cell")[list(dict.fromkeys(heads))]
    wide.index = pd.Index(["every year" if year < 0 else str(year) for year in wide.index])
    return wide.rename_axis("Year")


def conclusion(summaries: Sequence[Summary], whose: str = "") -> str:
    """The run's answer."""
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
