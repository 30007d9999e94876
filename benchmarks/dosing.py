"""10,000 bootstrap fits of K, against a loop over `scipy.optimize.minimize_scalar`."""

import sys
import time

import numpy as np
from scipy.optimize import minimize_scalar

from leadlib.dosing.counts import Counts
from leadlib.dosing.estimators import pooled_estimates
from leadlib.studies.loading import load

TARGET = 50
SAME_ANSWER = 1e-5  # minimize_scalar's own default tolerance


def scipy_loop(counts: Counts) -> np.ndarray:
    def misfit(per_pellet: float, control_rate: np.ndarray, recovered: np.ndarray) -> float:
        rate = control_rate * (1 - counts.dose * per_pellet)
        return -(recovered @ np.log(rate) + (counts.treated_banded - recovered) @ np.log(1 - rate))

    bounds = (-0.25, 1 / counts.dose.max())
    resamples = zip(counts.control_rate, counts.treated_recovered, strict=True)
    return np.array([minimize_scalar(misfit, bounds=bounds, args=each).x for each in resamples])


def main() -> bool:
    observed = Counts.of(load("dosing").tables["experiments"])
    counts = observed.resampled(10_000, np.random.default_rng(1), shared=False)
    seconds, answers = {}, {}
    for fit in (pooled_estimates, scipy_loop):
        times = []
        for _ in range(3):
            started = time.process_time()
            answers[fit] = fit(counts)
            times.append(time.process_time() - started)
        seconds[fit] = min(times)
    ratio = seconds[scipy_loop] / seconds[pooled_estimates]
    gap = np.abs(answers[scipy_loop] - answers[pooled_estimates]).max()
    print(f"leadlib {seconds[pooled_estimates]:.3f} s, SciPy loop {seconds[scipy_loop]:.2f} s")
    print(f"{ratio:.0f} times as fast (target {TARGET}); answers differ by at most {gap:.1e}")
    return ratio >= TARGET and gap < SAME_ANSWER


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
