"""How often the opening box misleads, measured through `leadlib.analyse` on simulated studies.

`python benchmarks/headlines.py [NAME ...] [--studies 300] [--only WORD]` prints the table of
docs/benchmarks.md. Each notebook's designs are in designs/NAME.py.
"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OMP_NUM_THREADS", "1")

from designs import (
    MOST_HEDGED,
    MOST_MISLEADING,
    REJECTION_RANGE,
    Design,
    Tally,
    designs_of,
    measure,
)

NAMES = ("banding", "dosing", "eagles", "pellets", "survival")


def misses(tally: Tally) -> list[str]:
    design, found = tally.design, []
    if tally.share("misleads") > MOST_MISLEADING:
        found.append("misleads")
    if design.ample and not design.broken and tally.share("hedged") > MOST_HEDGED:
        found.append("hedges")
    low, high = REJECTION_RANGE
    if tally.tested >= 100 and not design.broken and not low <= tally.rejected <= high:
        found.append("test of fit")
    return found


def row(tally: Tally) -> str:
    design = tally.design
    kind = "broken" if design.broken else "ample" if design.ample else ""
    shares = [f"{tally.share(what):.1%}" for what in ("misleads", "withheld", "doubted")]
    covered = f"{tally.covered:.1%}" if tally.share("withheld") < 1 else ""
    rejected = f"{tally.rejected:.1%} of {tally.tested}" if tally.tested else ""
    cells = [f"`{tally.notebook}`", design.name, kind, *shares, covered, rejected]
    return f"| {' | '.join(cells)} |"


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--studies", type=int, default=300)
    parser.add_argument("--only", default="", help="designs whose name holds this")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    options = parser.parse_args()
    jobs = [
        (name, design.name, options.studies)
        for name in options.names
        for design in designs_of(name)
        if options.only in design.name
    ]
    print("| Notebook | Design | Kind | Misleads | Withheld | Doubted | Covered | Fit rejected |")
    print("|---|---|---|--:|--:|--:|--:|--:|")
    failures = []
    with ProcessPoolExecutor(options.processes) as pool:
        for (name, design, _), outcomes in zip(jobs, pool.map(_measure, jobs), strict=True):
            tally = Tally(name, _named(name, design), outcomes)
            print(row(tally), flush=True)
            failures += [f"{name}, {design}: {what}" for what in misses(tally)]
    print("\n".join(["", "Missed:", *failures]) if failures else "\nEvery target is met.")
    return not failures


def _named(name: str, design: str) -> Design:
    return next(each for each in designs_of(name) if each.name == design)


def _measure(job: tuple[str, str, int]) -> list:
    name, design, studies = job
    return measure(name, _named(name, design), studies).outcomes


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
