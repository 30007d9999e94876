"""The dosing analysis on other people's data."""

import pytest

HEADER = "experiment,shot,control_banded,control_recovered,treated_banded,treated_recovered\n"
QUICK = {"resamples": 200}


def experiments(*rows):
    return HEADER + "".join(f"e{number},{row}\n" for number, row in enumerate(rows, 1))


def test_the_opposite_finding_changes_the_results_and_the_conclusion(analyse):
    table = experiments("1,400,80,200,44", "1,300,60,300,56", "3,500,100,250,50", "6,200,40,100,20")
    found = analyse("dosing", QUICK, experiments=table)
    assert found.results["mortality.experiment.e1"].value == pytest.approx(1 - 0.22 / 0.2)
    # Both controls have the rate 0.2, so the pooled rate is (44 + 56) / 500, the same again.
    assert found.results["mortality.shot.1"].value == pytest.approx(0, abs=1e-9)
    assert found.results["mortality.per_pellet"].value == pytest.approx(0, abs=1e-9)
    assert "no clear effect" in found.conclusion


def test_one_small_experiment_with_no_treated_recoveries(analyse):
    found = analyse("dosing", QUICK, simulations=True, experiments=experiments("2,40,2,60,0"))
    assert found.results["mortality.experiment.e1"].value == 1
    per_pellet = found.results["mortality.per_pellet"]
    assert per_pellet.lower < per_pellet.value == per_pellet.upper == 0.5
    assert "no clear effect" in found.conclusion
    assert "too few recoveries" in " ".join(found.warnings)
