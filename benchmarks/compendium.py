"""`leadlib run` on every notebook, against as many that only import the libraries and plot.

The bare notebooks also go through papermill, one to a core, but make no report and keep Python's
default pace of garbage collection.
Times are on the clock, each from a new process, so keep the machine quiet.
"""

import subprocess
import sys
import tempfile
import time
from statistics import median

from leadlib.studies import catalogue

MAX_SECONDS, MAX_RATIO = 60, 2.5
BARE_CELL = """
import matplotlib.pyplot as plt, numpy, pandas, scipy.stats
plt.plot([1, 2, 3]);
"""
BASELINE = f"""
from leadlib.command.cli import _import_nbformat_quickly
_import_nbformat_quickly()
from nbformat.v4 import new_code_cell, new_notebook
from leadlib.command import cells
from leadlib.command.execution import Executor

def run_bare_notebook():
    notebook = new_notebook(cells=[new_code_cell({BARE_CELL!r})])
    cells.tidy(notebook)
    assert executor.execute("bare", notebook).cells[0].outputs

executor = Executor()
executor.run_all([run_bare_notebook] * {len(catalogue.names())})
"""


def seconds(*arguments: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


def main() -> bool:
    with tempfile.TemporaryDirectory() as out:
        pairs = [
            (seconds("-m", "leadlib", "run", "--out", out), seconds("-c", BASELINE))
            for _ in range(3)
        ]
    ours, bare = map(median, zip(*pairs, strict=True))
    print(f"leadlib run {ours:.1f} s (target under {MAX_SECONDS}), bare notebooks {bare:.1f} s")
    print(f"{ours / bare:.1f} times as long (target at most {MAX_RATIO}); medians of 3")
    return ours < MAX_SECONDS and ours / bare <= MAX_RATIO


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
