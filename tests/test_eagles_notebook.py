"""The eagles notebook's inputs, and the notebook on other people's data."""

import re

import numpy as np
import pandas as pd
import pytest

from leadlib import eagles
from leadlib.errors import InputError
from leadlib.studies.eagles.setup import set_up
from leadlib.studies.loading import load

# Simulated: the nests halve every ten years. The rows are out of order, and one is a gap.
DECLINE = "year,nests\n2020,43\n2000,172\n2005,\n2010,86\n"


@pytest.fixture(scope="module")
def nests(tmp_path_factory):
    path = tmp_path_factory.mktemp("mine") / "ørne.csv"
    path.write_text(DECLINE)
    return path


def setup_for(data=None, **parameters):
    inputs = load("eagles", data, parameters)
    return set_up(inputs.tables["nests"], inputs.parameters)


class TestSetUp:
    def test_the_papers_counts_give_the_reconstructed_start(self):
        setup = setup_for()
        assert setup.start == (0, 4665, 2600, 0, 0)
        assert (setup.model, setup.start_year, setup.fit_until) == (eagles.Model(), 1990, 2007)

    def test_another_of_the_papers_years_gets_no_calibrated_birds(self):
        assert setup_for(start_year=2009).start == pytest.approx((0, 5879 * 2 / 0.43, 0, 0, 0))

    @pytest.mark.parametrize(
        ("parameters", "lead_free", "subclinical"),
        [
            ({}, 200, 0),
            ({"start_year": 2000}, 800, 0),
            ({"adult_share": 0.5}, 172, 0),
            ({"initial_subclinical": 50}, 150, 50),
            ({"initial_lead_free": 900}, 900, 0),
            ({"initial_lead_free": 0, "initial_subclinical": 700, "start_year": 2030}, 0, 700),
        ],
    )
    def test_a_users_start(self, nests, parameters, lead_free, subclinical):
        start = setup_for(nests, **parameters).start
        assert start == pytest.approx((0, lead_free, subclinical, 0, 0))

    def test_gaps_are_reported(self, nests):
        assert any("no nest count: 2005" in note for note in load("eagles", nests).notes)

    def test_every_parameter_reaches_the_model(self):
        halved = {name: value / 2 for name, value in vars(eagles.Model()).items()}
        assert vars(setup_for(**halved).model) == halved

    def test_a_parameter_overrides_the_chosen_set(self):
        model = setup_for(parameter_set="table", birth_rate=0.206).model
        assert (model.subclinical_rate, model.clinical_rate, model.birth_rate) == (0.14, 0.1, 0.206)

    def test_the_whole_mass_enters_whatever_the_season(self):
        model = setup_for(whole_mass=True, season_length=0.1).model
        assert model.entry_rate * model.season_length == pytest.approx(3e6)

    @pytest.mark.parametrize(
        ("parameters", "message"),
        [
            ({"decay_rate": -1}, r'"decay_rate" is "-1".*at least 0'),
            ({"season_length": 3}, "season_length.*at most 1"),
            ({"years": 0}, "years.*at least 1"),
            ({"years": 501}, "years.*at most 500"),
            ({"years": 500, "draws": 4096}, "above the limit"),
            ({"draws": 1000}, "power of 2. Try 512 or 1024"),
            ({"carrying_capacity": 150}, r"\(200 birds\) is above carrying_capacity \(150\)"),
            ({"initial_lead_free": 50_000}, "above carrying_capacity"),
            ({"initial_lead_free": 0}, "no eagles to start from.*Raise initial_lead_free"),
            ({"initial_subclinical": 300}, "more than the 200 birds"),
            ({"start_year": 2005}, "no nest count. Choose one of 2000, 2010, 2020"),
            ({"fit_until": 1999}, "before the first nest count"),
            ({"carrion_mass": 20_000}, "Give both in kg"),
            ({"carrion_mass": 20_000, "entry_rate": 3000}, "Give carrion_mass in kg"),
            ({"parameter_set": "appendix"}, "one of text, table"),
        ],
    )
    def test_bad_parameters(self, nests, parameters, message):
        with pytest.raises(InputError, match=message):
            load("eagles", nests, parameters)

    @pytest.mark.parametrize(
        ("rows", "message"),
        [
            ("2000,5\n2001,-3\n", r'row 3.*"nests"'),
            ("2000,5\n2000,6\n", "row 3"),
            ("1999,5\n01,6\n", r'row 3, column "year", value "01".*in full'),
            ("2000,\n2001,\n", '"nests" is empty'),
            ("2000,5\n2001,0\n", "no eagles to start from"),
            ("2000,20000\n", "above carrying_capacity"),
        ],
    )
    def test_bad_counts(self, tmp_path, rows, message):
        path = tmp_path / "nests.csv"
        path.write_text("year,nests\n" + rows)
        with pytest.raises(InputError, match=message):
            load("eagles", path)


@pytest.fixture(scope="module")
def harmless(run_report, nests):
    """Lead enters but does no harm, so the population is logistic and no measure helps."""
    region = {"carrying_capacity": 1000, "carrion_mass": 1e6, "entry_rate": 1e5}
    no_harm = {"subclinical_rate": 0, "clinical_rate": 0}
    return run_report("eagles", nests, years=10, draws=64, **region, **no_harm)


def test_results_follow_the_users_counts(harmless):
    values = harmless.results["value"]
    ceiling = 1000 * (1 - 0.03 / 0.206)
    logistic = ceiling / (1 + (ceiling / 200 - 1) * np.exp(-0.176 * np.arange(11)))
    assert values["growth.rate"] == pytest.approx(-np.log(2) / 10)
    assert values["final.total"] == values["final.lead_free"] == pytest.approx(logistic[-1])
    assert values["equilibrium.x6.total"] == pytest.approx(ceiling)
    by_year = pd.read_csv(harmless.folder / "forecast.csv", index_col="year")
    assert list(by_year.index) == list(range(2020, 2031))
    assert list(by_year["total"]) == pytest.approx(logistic)


def test_the_opposite_finding_changes_the_conclusion(harmless):
    assert "No measure gains any eagles" in harmless.conclusion
    assert "nest counts fall by 6.7% a year" in harmless.conclusion
    assert harmless.conclusion.endswith("for the Great Lakes: deer_harvest.")
    assert "USD" not in harmless.conclusion
    assert harmless.results.loc["first.limit.lead", "value"] == 0
    for the_papers in ("35,643", "4,665", "7,265", "309", "survives,", "main claims", "Exercises"):
        assert the_papers not in harmless.text
    assert not (harmless.folder / "comparison.csv").exists()


def test_one_count_no_decay_and_instant_treatment(run_report, tmp_path):
    path = tmp_path / "nests.csv"
    path.write_text("year,nests\n2024,430\n")
    extremes = {"decay_rate": 0, "treatment_rate": 10_000, "entry_rate": 2e7}
    report = run_report("eagles", path, years=8, draws=64, **extremes)
    expected = eagles.trajectory(eagles.Model(**extremes), eagles.State(lead_free=2000), 8).final
    values = report.results["value"]
    assert [values[f"final.{name}"] for name in expected._fields] == pytest.approx(expected, 1e-5)
    assert np.isfinite(values).all()
    for words in ("needs two years", "outweigh all carrion", "No meaningful equilibrium"):
        assert words in report.text
    assert "not realistic" in report.conclusion
    assert "Great Lakes: carrying_capacity, carrion_mass, deer_harvest." in report.conclusion
    assert not re.search(r"\b(nan|inf)\b", report.text)
