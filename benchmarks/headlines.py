"""How often an answer's interval holds the truth, in simulated studies run by `leadlib.analyse`.

`python benchmarks/headlines.py [NAME ...] [--studies 200] [--only PATTERN]` prints the tables that
headlines/NAME.csv keep. Each notebook's designs are in designs/NAME.py.
"""

import argparse
import csv
import re
import sys
from math import isnan

from designs import Tally, designs_of, measure

from leadlib.studies import catalogue

HEADINGS = (
    "notebook,design,result,studies,covered,withheld,median_width,most_width,announced,missed"
)


def row(notebook: str, tally: Tally) -> list[object]:
    design = tally.design
    shares = ["" if isnan(x) else f"{x:.3f}" for x in (tally.covered, tally.withheld, tally.called)]
    widths = ["" if x is None or isnan(x) else f"{x:.3g}" for x in (tally.width, design.most_width)]
    which = [notebook, design.name, design.result, len(tally.outcomes)]
    return [*which, *shares[:2], *widths, shares[2], "; ".join(tally.missed_targets)]


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=catalogue.names())
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--only", default="", help="a regular expression for the designs' names")
    parser.add_argument("--first", type=int, default=0, help="the number of the first study")
    options = parser.parse_args()
    print(HEADINGS)
    table = csv.writer(sys.stdout, lineterminator="\n")
    failures = []
    for name in options.names:
        for design in designs_of(name):
            if not re.search(options.only, design.name):
                continue
            for tally in measure(name, design, options.studies * design.repeats, options.first):
                table.writerow(row(name, tally))
                sys.stdout.flush()
                where = f"{name}, {design.name}, {tally.design.result}"
                failures += [f"{where}: {target}" for target in tally.missed_targets]
    verdict = "\n".join(["Missed:", *failures]) if failures else "Every target is met."
    print(verdict, file=sys.stderr)
    return not failures


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
