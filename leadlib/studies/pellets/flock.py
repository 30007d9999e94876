"""One run's birds, and the decision whether their years may be pooled."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from leadlib import pellets
from leadlib.estimate import Estimate, percentile_limits, proportion
from leadlib.studies.findings import Findings, Role, Section
from leadlib.studies.loading import Inputs
from leadlib.studies.pellets import rules
from leadlib.studies.words import listed

HARVEST = [field.name for field in fields(pellets.Harvest)]


def one_sided_p(test: pellets.AgeComparison) -> float:
    return test.p_exact if test.smallest_expected < 5 else test.p_one_sided


@dataclass(frozen=True)
class Flock:
    """The X-rayed birds with their settings, and the estimates that several sections share."""

    inputs: Inputs

    def __getitem__(self, parameter: str) -> Any:
        return self.inputs.parameters[parameter]

    @property
    def draws(self) -> dict[str, int]:
        return {"resamples": self["resamples"], "seed": self["seed"]}

    @cached_property
    def birds(self) -> pd.DataFrame | None:
        birds = self.inputs.tables.get("birds")
        if birds is None or (self["survey_years"] and "year" not in birds):
            return None
        return rules.chosen_years(birds, self["survey_years"])

    @cached_property
    def xrays(self) -> pd.DataFrame:
        return rules.chosen_years(rules.all_counts(self.inputs.tables), self["survey_years"])

    @cached_property
    def surveys(self) -> pd.DataFrame:
        """The rows with birds, in order of year. There are none if no years are given."""
        if "year" not in self.xrays:
            return self.xrays[:0].assign(year=0)
        return self.xrays[self.xrays["examined"] > 0].sort_values(["year", "age"])

    @cached_property
    def years(self) -> list[int]:
        return self.surveys["year"].unique().tolist()

    @cached_property
    def pooled(self) -> pd.DataFrame:
        return rules.pool(self.xrays)

    @cached_property
    def shares(self) -> list[Estimate]:
        """The share of carriers among all first-years, and among all older birds."""
        return [proportion(*counts) for counts in self.pooled.to_numpy()]

    @cached_property
    def across_years(self) -> dict[str, pellets.YearComparison]:
        """The test of each age class that has two or more sizeable catches."""
        caught = self.surveys.groupby("year")["examined"].transform("sum")
        return {
            str(age): pellets.compare_years(rows["carriers"], rows["examined"])
            for age, rows in self.surveys[caught >= self["min_birds_per_year"]].groupby("age")
            if len(rows) > 1
        }

    @cached_property
    def trends(self) -> dict[str, pellets.Trend]:
        return {
            str(age): pellets.trend_in_carriers(rows["year"], rows["carriers"], rows["examined"])
            for age, rows in self.surveys.groupby("age")
            if len(rows) > 1
        }

    @cached_property
    def series(self) -> pellets.SeriesFit | None:
        if rules.why_no_series(self.xrays):
            return None
        names = ("survival", "survival_se", "growth_rate", "change_year", "seed")
        return pellets.fit_series(self.xrays, **{name: self[name] for name in names})

    @cached_property
    def years_differ(self) -> bool:
        """Any one test is enough: a false alarm costs only wider limits."""
        tests: list[Any] = [*self.across_years.values(), *self.trends.values()]
        if any(test.p_value < 0.05 for test in tests):
            return True
        return bool(self.series and (self.series.p_change < 0.05 or self.series.fit.p_value < 0.05))

    @property
    def followed(self) -> pellets.SeriesFit | None:
        """The series, if the answer comes from it and not from formula 2."""
        return self.series if self.years_differ or self["change_year"] is not None else None

    @cached_property
    def ages_within_years(self) -> pellets.AgeComparison | None:
        return pellets.compare_ages_within_years(self.xrays) if len(self.years) > 1 else None

    @cached_property
    def ages(self) -> pellets.AgeComparison:
        if self.years_differ and self.ages_within_years:
            return self.ages_within_years
        return pellets.compare_ages(self.pooled["carriers"], self.pooled["examined"])

    @cached_property
    def _samples(self) -> list[tuple[float, int]]:
        within = pellets.shares_within_years(self.xrays) if self.years_differ else None
        if within and min(share for share, _ in within) < 1:
            return within
        return [(carriers / birds, birds) for carriers, birds in self.pooled.to_numpy().tolist()]

    @cached_property
    def survey(self) -> pellets.Survey:
        """All the years as one survey. If they differ, both ages get the same mix of years."""
        (young, n_young), (old, n_old) = self._samples
        return pellets.Survey(
            first_year_share=young,
            first_year_examined=n_young,
            older_share=old,
            older_examined=n_old,
            survival=self["survival"],
            survival_se=self["survival_se"],
            growth_rate=self["growth_rate"],
        )

    @cached_property
    def survey_shares(self) -> list[Estimate]:
        return [proportion(round(share * birds, 6), birds) for share, birds in self._samples]

    @property
    def both_kinds_seen(self) -> bool:
        return 0 < self.survey.first_year_share < 1 and 0 < self.survey.older_share < 1

    @property
    def survival_limits(self) -> np.ndarray:
        highest = max(0.999 * min(1, self["growth_rate"]), self["survival"])
        limits = self["survival"] + 1.96 * self["survival_se"] * np.array([-1, 1])
        return np.asarray(np.clip(limits, 0, highest))

    @cached_property
    def rate(self) -> Estimate:
        """Formula 2, which can be negative."""
        return pellets.rate_with_limits(self.survey, **self.draws)

    @cached_property
    def latest(self) -> Estimate:
        """The rate that the answer leads with."""
        if self.followed:
            return self.followed.latest
        return Estimate(*(max(number, 0.0) for number in vars(self.rate).values()))

    @cached_property
    def bag_in_table(self) -> bool:
        return rules.gives_the_bag(self.xrays)

    @cached_property
    def harvest(self) -> pellets.Harvest:
        if not self.bag_in_table:
            return pellets.Harvest(**{name: self[name] for name in HARVEST})
        columns = ["population", "bag"]
        means = self.xrays.dropna(subset=columns).groupby("age")[columns].mean()
        return pellets.Harvest(**dict(zip(HARVEST, means.T.to_numpy().flat, strict=True)))

    @property
    def growth_in_table(self) -> float:
        """The yearly factor along the older birds' `population`, or NaN without two years of it."""
        older = self.surveys[self.surveys["age"] == "older"]
        if "population" not in older or len(older := older[older["population"] > 0]) < 2:
            return np.nan
        sizes = np.log(older["population"].to_numpy(dtype=float))
        return float(np.exp(np.polyfit(older["year"].to_numpy(dtype=float), sizes, 1)[0]))

    @property
    def borrowed(self) -> list[str]:
        """The values of the population and the bag that are still the paper's."""
        mine = self.bag_in_table
        unset = [name for name in HARVEST if name not in self.inputs.stated]
        return [] if mine or self.inputs.paper_data else unset

    @property
    def has_bag(self) -> bool:
        return len(self.borrowed) < len(HARVEST)

    @property
    def bag_rate(self) -> float:
        return pellets.rate_implied_by_bag(self.survey.first_year_share, self.harvest)

    @cached_property
    def gap(self) -> Estimate:
        """The bag's rate minus the X-rays'. Both rest on θj, so each draw gives one gap."""
        drawn = pellets.plausible_inputs(self.survey, **self.draws)
        gaps = pellets.rate_implied_by_bag(drawn.first_year_share, self.harvest) - drawn.rate
        return percentile_limits(self.bag_rate - self.survey.rate, gaps)

    @property
    def on_loan(self) -> str:
        return f" (with the paper's {listed(self.borrowed)})" if self.borrowed else ""

    @property
    def blurred(self) -> str:
        """The end of the description of a result that takes the flock as steady."""
        return ", as if the years were alike" if self.years_differ or self.followed else ""

    def predicted(self, rate: Any, **other: Any) -> Any:
        """Formula 1 for these birds, with any input replaced."""
        given: dict[str, Any] = {
            "first_year_share": self.survey.first_year_share,
            "survival": self["survival"],
        }
        return pellets.older_carriers(rate=rate, growth_rate=self["growth_rate"], **given | other)

    def steady_section(self, findings: Findings, name: str, title: str, role: Role) -> Section:
        """Begin a section that takes the flock as steady. A report on a series leaves it out."""
        section = findings.section(name, title, "lesson" if self.followed else role)
        if self.blurred:
            section.say("This step treats the years as alike, so here it is only an illustration.")
        return section
