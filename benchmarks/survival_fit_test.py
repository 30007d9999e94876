"""How often the test of fit rejects at the 5% level, on simulated studies.

A true model must be rejected in 2% to 8% of the studies that can be tested. A broken model should
be rejected often: at least 80% where the counts are ample.

    OMP_NUM_THREADS=1 python benchmarks/survival_fit_test.py [--studies 1000]
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from leadlib import survival
from leadlib.survival import Cohorts, Model, simulate

Study = Callable[[np.random.Generator], Cohorts]


def flocks(size: int, banded: list[int], s: float, f: float, rng: np.random.Generator) -> Cohorts:
    """The birds of a flock share one fate, so the true ĉ is its size."""
    study = simulate(np.array(banded) // size, s, f, rng)
    return replace(study, banded=size * study.banded, recovered=size * study.recovered)


def ages_pooled(banded: int, rng: np.random.Generator) -> Cohorts:
    study = simulate([[banded] * 8] * 2, [[0.7], [0.4]], [[0.06], [0.12]], rng)
    return survival.populations(study.to_frame(), pool="all")["all"]


TRUE: dict[str, Study] = {
    "20 × 200, S 0.8, f 0.01": partial(simulate, [200] * 20, 0.8, 0.01),
    "14 × 50, S 0.8, f 0.04": partial(simulate, [50] * 14, 0.8, 0.04),
    "25 × 30, S 0.9, f 0.02": partial(simulate, [30] * 25, 0.9, 0.02),
    "30 × 100, S 0.5, f 0.03": partial(simulate, [100] * 30, 0.5, 0.03),
    "6 × 100, S 0.6, f 0.05": partial(simulate, [100] * 6, 0.6, 0.05),
    "5 × 40, S 0.6, f 0.05": partial(simulate, [40] * 5, 0.6, 0.05),
    "Two ages, 10 × 150": partial(simulate, [[150] * 10] * 2, [[0.7], [0.5]], [[0.03], [0.05]]),
    "Young only, 12 × 300": partial(simulate, [[0] * 12, [300] * 12], [[0.75], [0.45]], 0.04),
    "9 × 1,000, S 0.6, f 0.07": partial(simulate, [1000] * 9, 0.6, 0.07),
}
# Each with the least share of studies that it must reject.
BROKEN: dict[str, tuple[Study, float]] = {
    "Pairs share a fate, 9 × 1,000": (partial(flocks, 2, [1000] * 9, 0.6, 0.07), 0.8),
    "Pairs share a fate, 14 × 50": (partial(flocks, 2, [50] * 14, 0.8, 0.04), 0.0),
    "Young taken for adults, 8 × 2,000": (partial(ages_pooled, 1000), 0.8),
}
MODELS = ("St_ft", "S_ft", "St_f", "S_f", Model("young + time", "young + time + first"))


def cell(study: Study, model: str | Model, studies: int) -> tuple[float, str]:
    fits = (survival.fit(study(np.random.default_rng(seed)), model) for seed in range(studies))
    tests = [test for test in map(survival.goodness_of_fit, fits) if test.tested]
    if not tests:
        return np.nan, "none tested"
    rejected = float(np.mean([test.p_value < 0.05 for test in tests]))
    c_hat = np.mean([test.c_hat for test in tests])
    return rejected, f"{rejected:.1%} of {len(tests)}, ĉ {c_hat:.2f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000)
    studies, missed = parser.parse_args().studies, False
    print("| Years × birds banded |", " | ".join(getattr(m, "name", m) for m in MODELS), "|")
    print("|---" * (len(MODELS) + 1) + "|")
    for name, study in TRUE.items():
        shares, texts = zip(*(cell(study, model, studies) for model in MODELS), strict=True)
        wrong = any(share < 0.02 or share > 0.08 for share in shares)
        missed |= wrong
        print(f"| {name}{' (MISSED)' * wrong} |", " | ".join(texts), "|", flush=True)
    for name, (study, least) in BROKEN.items():
        share, text = cell(study, MODELS[0], studies)
        missed |= (wrong := not share >= least)
        print(f"| {name}{' (MISSED)' * wrong} | {text} |", "| " * (len(MODELS) - 1), flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
