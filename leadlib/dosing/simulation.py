"""Simulate dosing studies from a known truth, to judge the estimators and their limits."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from leadlib.dosing.counts import Counts
from leadlib.dosing.estimators import pooled_estimates, ratio_estimates, slope_through_origin
from leadlib.dosing.joint import DROP, Profile, joint_estimates

LATER_YEARS = 3


@dataclass(frozen=True)
class Truth:
    """How simulated birds die.

    Undosed birds have annual `survival`, and `hunted` of their deaths are by shooting. A dose d
    lowers first-year survival by the share d * `per_pellet`, and `extra_hunted` of those extra
    deaths are by shooting. Only shot birds are recovered, at the `reporting_rate`.
    """

    per_pellet: float
    survival: float = 0.7
    hunted: float = 0.6
    extra_hunted: float = 0.8
    reporting_rate: float = 0.75

    def recovery_rates(self, dose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chance of being recovered in year 1, and in years 2 to 4."""
        lost = dose * self.per_pellet
        if not 0 <= lost.min() <= lost.max() <= 1:
            raise ValueError(
                f"per_pellet ({self.per_pellet}) times the dose ({dose.max()}) must lie in 0 to 1"
            )
        first = (1 - self.survival) * self.hunted + self.survival * lost * self.extra_hunted
        later = self.survival * (1 - lost) * (1 - self.survival**LATER_YEARS) * self.hunted
        return first * self.reporting_rate, later * self.reporting_rate


def simulate_estimates(
    experiments: pd.DataFrame,
    truth: Truth,
    studies: int = 1000,
    seed: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """K in each of many studies with the doses, controls and numbers banded of `experiments`.

    The columns are the estimators: `first_year` (Bellrose's survival rates, turned into
    additional mortality and regressed on dose), `regression`, `pooled` and `joint`. An estimate
    that a study cannot give is NaN.
    """
    counts, control_first, treated_first = _simulate(experiments, truth, studies, seed)
    with np.errstate(divide="ignore", invalid="ignore"):
        control_survival = counts.control_recovered / (counts.control_recovered + control_first)
        treated_survival = counts.treated_recovered / (counts.treated_recovered + treated_first)
        weights = counts.dose / (counts.dose @ counts.dose)
        estimates = {
            "first_year": (1 - treated_survival / control_survival) @ weights,
            "regression": ratio_estimates(counts) @ weights,
            "pooled": pooled_estimates(counts),
        }
    estimates["joint"] = np.where(np.isfinite(estimates["pooled"]), joint_estimates(counts), np.nan)
    return pd.DataFrame(estimates).replace([np.inf, -np.inf], np.nan)


def simulate_coverage(
    experiments: pd.DataFrame,
    truth: Truth,
    studies: int = 1000,
    resamples: int = 400,
    seed: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Whether each simulated study's 95% limits for K hold the truth.

    The columns are the kinds of limit: `regression`, `bootstrap` (the paper's),
    `shared_bootstrap` and `profile`. Limits that a study cannot give count as a miss.
    """
    rng = np.random.default_rng(seed)
    counts = _simulate(experiments, truth, studies, rng)[0]
    with np.errstate(invalid="ignore"):
        slopes = [slope_through_origin(counts.dose, row) for row in ratio_estimates(counts)]
    covered = {"regression": np.array([s.lower <= truth.per_pellet <= s.upper for s in slopes])}
    for name, shared in (("bootstrap", False), ("shared_bootstrap", True)):
        # One resample of every study at a time keeps the arrays small.
        draws = (counts.resampled(1, rng, shared) for _ in range(resamples))
        below = np.mean([_peaks_below(draw, truth.per_pellet)[0] for draw in draws], axis=0)
        covered[name] = (below >= 0.025) & (below <= 0.975)
    profile = Profile(counts)
    peak = profile(np.maximum(1 - joint_estimates(counts)[:, None] * counts.dose, 0))
    covered["profile"] = peak - profile(1 - truth.per_pellet * counts.dose) <= DROP
    return pd.DataFrame(covered)


def _peaks_below(counts: Counts, per_pellet: float) -> np.ndarray:
    """Whether the pooled K lies below a value: the likelihood's slope there tells, with no fit."""
    relative, rate = 1 - per_pellet * counts.dose, counts.control_rate
    with np.errstate(divide="ignore", invalid="ignore"):
        surplus = counts.treated_recovered - counts.treated_banded * rate * relative
        return (
            np.nan_to_num(surplus / (relative * (1 - rate * relative)), posinf=1e100) @ counts.dose
            > 0
        )


def _simulate(
    experiments: pd.DataFrame, truth: Truth, studies: int, seed: int | np.random.Generator | None
) -> tuple[Counts, np.ndarray, np.ndarray]:
    """Recoveries in years 2 to 4, then those of controls and of treated birds in year 1."""
    design, rng = Counts.of(experiments), np.random.default_rng(seed)

    def recoveries(banded: np.ndarray, dose: np.ndarray) -> np.ndarray:
        first, later = truth.recovery_rates(dose)
        fates = np.column_stack([first, later, 1 - first - later])
        return rng.multinomial(banded, fates, (studies, banded.size))

    banded = design.control_banded[design.first_of_group]
    control = recoveries(banded, np.zeros(banded.size))[:, design.group]
    treated = recoveries(design.treated_banded, design.dose)
    counts = replace(design, control_recovered=control[..., 1], treated_recovered=treated[..., 1])
    return counts, control[..., 0], treated[..., 0]
