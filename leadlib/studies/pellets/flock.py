"""One run's birds, in the form that every section needs."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from leadlib import pellets
from leadlib.estimate import Estimate, percentile_limits, proportion
from leadlib.studies.findings import Findings, Role, Section
from leadlib.studies.loading import Inputs
from leadlib.studies.pellets.rules import pool
from leadlib.studies.words import listed

HARVEST = [field.name for field in fields(pellets.Harvest)]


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
        return self.inputs.tables.get("birds")

    @cached_property
    def xrays(self) -> pd.DataFrame:
        tables = self.inputs.tables
        return tables["xrays"] if "xrays" in tables else pellets.count_carriers(tables["birds"])

    @cached_property
    def pooled(self) -> pd.DataFrame:
        return pool(self.xrays)

    @cached_property
    def shares(self) -> list[Estimate]:
        """The share of carriers among first-years, and among older birds."""
        return [proportion(*counts) for counts in self.pooled.to_numpy()]

    @cached_property
    def survey(self) -> pellets.Survey:
        young, old = self.pooled["examined"].tolist()
        return pellets.Survey(
            first_year_share=self.shares[0].value,
            first_year_examined=young,
            older_share=self.shares[1].value,
            older_examined=old,
            survival=self["survival"],
            survival_se=self["survival_se"],
            growth_rate=self["growth_rate"],
        )

    @property
    def survey_shares(self) -> list[Estimate]:
        return self.shares

    @property
    def blurred(self) -> str:
        return ""

    @property
    def has_bag(self) -> bool:
        return len(self.borrowed) < len(HARVEST)

    def steady_section(self, findings: Findings, name: str, title: str, role: Role) -> Section:
        return findings.section(name, title, role)

    @cached_property
    def across_years(self) -> dict[str, pellets.YearComparison]:
        """The test of each age class that has two or more sizeable catches."""
        if "year" not in (xrays := self.xrays):
            return {}
        caught = xrays.groupby("year")["examined"].transform("sum")
        sizeable = xrays[(caught >= self["min_birds_per_year"]) & (xrays["examined"] > 0)]
        return {
            str(age): pellets.compare_years(rows["carriers"], rows["examined"])
            for age, rows in sizeable.groupby("age")
            if len(rows) > 1
        }

    @cached_property
    def ages(self) -> pellets.AgeComparison:
        return pellets.compare_ages(self.pooled["carriers"], self.pooled["examined"])

    @property
    def p_ages(self) -> float:
        return self.ages.p_exact if self.ages.smallest_expected < 5 else self.ages.p_one_sided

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
        return pellets.rate_with_limits(self.survey, **self.draws)

    @cached_property
    def harvest(self) -> pellets.Harvest:
        return pellets.Harvest(**{name: self[name] for name in HARVEST})

    @property
    def borrowed(self) -> list[str]:
        """The values of the population and the bag that are still the paper's."""
        return [name for name in HARVEST if name in self.inputs.borrowed]

    @property
    def on_loan(self) -> str:
        return f" (with the paper's {listed(self.borrowed)})" if self.borrowed else ""

    @property
    def bag_rate(self) -> float:
        return pellets.rate_implied_by_bag(self.survey.first_year_share, self.harvest)

    @cached_property
    def gap(self) -> Estimate:
        """The bag's rate minus the X-rays'. Both rest on θj, so each draw gives one gap."""
        drawn = pellets.plausible_inputs(self.survey, **self.draws)
        gaps = pellets.rate_implied_by_bag(drawn.first_year_share, self.harvest) - drawn.rate
        return percentile_limits(self.bag_rate - self.survey.rate, gaps)

    def predicted(self, rate: Any, **other: float) -> Any:
        """Formula 1 for these birds, with any input replaced."""
        given = {"first_year_share": self.survey.first_year_share, "survival": self["survival"]}
        return pellets.older_carriers(rate=rate, growth_rate=self["growth_rate"], **given | other)
