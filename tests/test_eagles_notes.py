"""What the notes in published.csv say about other starts and parameters, recomputed."""

import numpy as np
import pandas as pd
import pytest

from leadlib import eagles
from leadlib.studies import catalogue

PUBLISHED = pd.read_csv(catalogue.data_folder("eagles") / "published.csv", index_col="id")
START = eagles.State(lead_free=4665, subclinical=2600)
GRID = eagles.State(0, *np.meshgrid(np.geomspace(1500, 30_000, 30), np.linspace(0, 9000, 19)))
CASES = {
    "none": {"entry_rate": 0},
    "all": {"entry_rate": 2e7},
    "untreated": {"treatment_rate": 0},
    "treated": {"treatment_rate": 100},
    "no decay": {"decay_rate": 0},
    "fast decay": {"decay_rate": 24},
}


@pytest.fixture(scope="module", params=eagles.PARAMETER_SETS)
def finals(request):
    runs = eagles.scenarios(eagles.PARAMETER_SETS[request.param], GRID, 25, CASES)
    return {name: run.final for name, run in runs.items()}


def test_no_start_comes_near_all_the_printed_forecasts(finals):
    misses = [
        finals["none"].total - 36_000,
        finals["none"].subclinical - 7300,
        finals["all"].total - 33_300,
        finals["all"].subclinical - 13_700,
        finals["untreated"].total - 35_400,
        finals["treated"].total - 35_760,
    ]
    assert np.abs(misses).max(axis=0).min() > 200


def test_the_start_does_not_explain_the_printed_1430(finals):
    plausible = abs(finals["none"].subclinical - 7300) < 1000
    extra = finals["no decay"].subclinical - finals["fast decay"].subclinical
    assert plausible.sum() > 10
    assert extra[plausible].min() > 4000


def test_the_indices_quoted_for_table_2():
    indices = eagles.sensitivity_indices(eagles.PARAMETER_SETS["table"], START, 25)
    quoted = PUBLISHED.note.str.extract(r"Table 2's gives (-?\d\.\d+)", expand=False).dropna()
    assert len(quoted) == 5
    for row, digits in quoted.items():
        _, compartment, parameter = row.split(".")
        assert f"{indices.loc[compartment, parameter]:.3f}" == digits


@pytest.mark.parametrize(
    ("row", "model"),
    [
        ("parameter.decay", eagles.Model(decay_rate=10)),
        ("entry.yearly", eagles.Model(entry_rate=4 * 3e6)),
        ("table2.clinical", eagles.PARAMETER_SETS["table"]),
    ],
)
def test_the_gains_quoted_for_other_readings(row, model):
    now, ended = eagles.scenarios(model, START, 25, {"now": {}, "ended": CASES["none"]}).values()
    assert f" {ended.final.total - now.final.total:,.0f} " in PUBLISHED.note[row]
