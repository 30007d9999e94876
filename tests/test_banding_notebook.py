"""The banding notebook covers the paper, and tells the truth about other people's data."""

import re
import shutil

import nbformat
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from leadlib import banding
from leadlib.studies import catalogue

EXAMPLES = set(range(1, 27))
GEIS_DATA = ("Two Buttes", "Saskatchewan", "Wood ducks", "San Luis", "Arkansas", "4,052", "0.675")

# Made up so that each finding is the opposite of Geis's, and each result can be worked by hand.
OPPOSITE = {
    "recoveries": """age,year,banded,1,2,3,4
        AHY,2010,1000,100,40,16,6
        AHY,2011,500,50,20,8,
        AHY,2012,1000,100,40,,
        HY,2010,1000,200,20,8,3
        HY,2011,1000,200,30,12,""",
    "pressure": """area,recovery_rate,mortality
        a,0.02,0.50
        b,0.04,0.47
        c,0.06,0.41
        d,0.08,0.38""",
    "regulations": """first_year,season_days,banded,recovered
        2010,30,1000,90
        2011,60,1000,50
        2012,90,1000,20""",
    "harvest": """year,age,harvest,age_ratio,banded,recovered
        2010,adult,9000,2,1000,50
        2010,young,9000,2,1000,100
        2011,adult,4000,,1000,50""",
    "destinations": """recovery_area,recoveries
        $1 | *a*,30
        Coast,10""",
    "kill_weights": """banding_area,population_size,all_recoveries,recovery_rate
        Lake,8000,40,0.05""",
    "band_weights": """banding_area,abundance,banded
        Lake,8000,400""",
    "kill_estimates": """source,harvest_area,kill
        bands,X,3
        bands,Y,1
        survey,X,500
        survey,Y,500""",
    "shooting": """population,banded,recovered,total_mortality
        Teal,1000,25,0.6""",
    "ratios": """sample,class_a,class_b,ratio_in_kill,recovery_rate_a,recovery_rate_b
        2010,young,adult,1.2,0.04,0.08""",
    "two_seasons": """age,year,banded,first_season,second_season
        juv,2010,1000,90,20
        ad,2011,500,25,""",
    "within_year": """banding_period,recovery_rate
        May,0.02
        August,0.05""",
    "intervals": """year_banded,recovery_rate
        2008,0.01
        2010,0.04""",
    "life_table": """season,available,recovered
        1,1000,60
        2,1000,0
        3,500,10""",
    "origins": """harvest_area,banding_area,recoveries,weight
        <b>Fjord</b>,007,10,30
        <b>Fjord</b>,=Isle,20,5
        Marsh,007,40,30""",
    "known_kill": """harvest_area,known_kill
        Marsh,6000""",
    "area_harvest": """banding_area,harvest_area,banded,recovered,area_harvest
        North,X,1000,40,1400
        North,Y,1000,10,1800
        South,X,500,10,1400
        South,Y,500,20,1800""",
    "protection": """banding_area,protected_banded,protected_rate,hunted_banded,hunted_rate
        Lake,1000,0.002,1000,0.02""",
}


def folder_of(tmp_path_factory, tables):
    folder = tmp_path_factory.mktemp("data")
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(re.sub(r"\n +", "\n", text), encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def opposite(run_report, tmp_path_factory):
    data = folder_of(tmp_path_factory, OPPOSITE)
    return run_report("banding", data, reporting_rate=0.5, crippling_loss=0.2)


def test_every_example_has_a_section_and_a_row_in_the_comparison():
    cells = nbformat.read(catalogue.notebook_path("banding"), 4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    headings = " ".join(re.findall(r"(?m)^### .*\((Examples? .*)\)$", prose))
    assert set(map(int, re.findall(r"\d+", headings))) == EXAMPLES

    published = pd.read_csv(catalogue.data_folder("banding") / "published.csv")
    published["example"] = published.source.str.extract(r"^Example (\d+),").astype(float)
    assert set(published.example.dropna()) == EXAMPLES
    checked = set(published.example[published.verdict != "not_computable"])
    # These four print only rates or a plot, with nothing to work them from.
    assert EXAMPLES - checked == {12, 17, 19, 26}


def test_results_on_other_data_match_values_worked_by_hand(opposite):
    expected = {
        "mortality.dynamic.adult": (100 + 40 + 16) / (162 + 62 + 22),
        "mortality.time_specific.adult": (100 - 6) / (100 + 40 + 16),
        "survival.relative_recovery.pooled.adult": (0.062 + 0.056) / (0.156 + 0.140),
        "survival.relative_recovery.mean.adult": (0.062 / 0.156 + 0.056 / 0.140) / 2,
        "survival.relative_recovery.pooled.young": (0.02 + 0.03) / (0.1 + 0.1),
        "kill_rate.young": 0.2 / 0.5 * 1.2,
        "population.2010.adult": 3000 / 0.1,
        "population.2010": 3000 / 0.1 + 6000 / 0.2,
        "population_corrected.2011.adult": 1001 * 4001 * 0.5 / 51 - 1,
        "implied_mortality.2010": 1 - 40_000 / 60_000,
        "origin.<b>Fjord</b>.007": 300 / 400,
        "scaled_kill.<b>Fjord</b>": 6000 * 400 / 1200,
        "area_population.North": 50_000 / 7,
        "area_population.South": 145_000 / 7,
        "pressure.slope": -2.1,
        "pressure.share_added": -2.1 * 0.5 / 1.2,
        "regulations.same_direction": 0,
        "share.area.Coast": 10 / 40,
        "weight.kill.Lake": 8000 / 40 * 0.05,
        "weight.band.Lake": 8000 / 400,
        "disagreement.bands.survey": 0.75 - 0.5,
        "shooting.share_of_deaths.Teal": 0.025 / 0.5 * 1.2 / 0.6,
        "ratio.2010": 1.2 / 0.5,
        "survival.one_year.young.2010": 0.02 / 0.05,
        "survival.within_year.May": 0.02 / 0.05,
        "survival.interval.2008": (0.01 / 0.04) ** 0.5,
        "protection.Lake": 0.1,
        # The empty second season keeps the last one in both sums.
        "life_table.dynamic": (60 + 0 + 20) / (80 + 20 + 20),
        "life_table.time_specific": 60 / (60 + 0 + 20),
    }
    assert opposite.results.value[list(expected)].to_dict() == approx(expected)
    low, high = stats.binomtest(50, 1000).proportion_ci()
    limits = opposite.results.loc["population.2011.adult", ["lower", "upper"]]
    assert limits.tolist() == approx([2000 / high, 2000 / low])


def test_opposite_data_give_opposite_conclusions(opposite):
    assert "falls with the recovery rate" in opposite.conclusion
    assert "Annual mortality (adult) is 63%" in opposite.conclusion
    assert "in 0 of 2 changes" in opposite.text
    assert "after protection in 0 of 1 areas" in opposite.text
    assert "These birds were banded young" in opposite.text


def test_none_of_geiss_data_appear_in_a_users_report(opposite):
    assert [word for word in GEIS_DATA if word in opposite.text] == []
    assert not (opposite.folder / "comparison.csv").exists()


def test_labels_stay_text(opposite):
    assert "kill in <b>Fjord</b> is 007" in opposite.text
    assert "<b>Fjord" not in opposite.html
    assert "in $1 | *a*." in opposite.text


def test_a_recovery_table_alone_gets_its_own_report_and_warnings(run_report, tmp_path_factory):
    young = """group,year,banded,2010,2011,2012,2013,2014,2015
        juv,2010,500,60,40,30,0,9,4
        juv,2011,500,,30,20,10,5,2
        juv,2014,500,,,,,50,20"""
    report = run_report("banding", folder_of(tmp_path_factory, {"recoveries": young}))
    assert report.results.value["survival.relative_recovery.pooled"] == approx(83 / 67)
    assert {"mortality.dynamic", "mortality.time_specific"} < set(report.results.index)
    assert not report.results.index.str.startswith(("population", "pressure", "share")).any()
    for warning in ("cannot be above 1", "composite method does not hold", "Across the gap"):
        assert warning in report.text
    assert "cannot be true is left out" in report.conclusion
    assert "Lincoln estimate:" not in report.text


@pytest.fixture(scope="module")
def half_edited(run_report, tmp_path_factory):
    """A user's harvest counts, beside one of Geis's tables that they forgot to delete."""
    counts = """year,age,harvest,banded,recovered
        2018,adult,8000,500,0
        2019,adult,4000,500,25
        2019,young,6000,500,50
        2020,adult,3000,500,25"""
    folder = folder_of(tmp_path_factory, {"my counts": counts})
    shutil.copy(catalogue.data_folder("banding") / "recoveries.csv", folder)
    return run_report("banding", folder, reporting_se=0.06)


def test_harvest_counts_give_a_population_where_there_are_recoveries(half_edited):
    assert half_edited.results.value["population.2020.adult"] == approx(3000 * 0.3 * 500 / 25)
    assert "population.2018.adult" not in half_edited.results.index
    assert "no upper limit" in half_edited.text
    assert "about 18,000" in half_edited.conclusion


def test_an_example_table_left_in_place_is_not_passed_off_as_the_users(half_edited):
    assert "mortality" not in half_edited.conclusion
    assert "recoveries.csv still holds Geis's example" in half_edited.text
    marked = half_edited.results.description.str.contains("Geis's example table")
    assert marked[["mortality.dynamic", "survival.relative_recovery.pooled"]].all()
    assert not marked["population.2019"]
    assert "population.png" in (half_edited.folder / "run.json").read_text(encoding="utf-8")


def test_the_error_of_a_shared_reporting_rate_cancels_in_the_implied_mortality(half_edited):
    def birds(harvest, recovered):
        return banding.lincoln_estimate(harvest, 500, recovered, reporting_rate=1)

    everyone = banding.total_population([birds(4000, 25), birds(6000, 50)])
    expected = banding.implied_mortality(everyone, birds(3000, 25))
    found = half_edited.results.loc["implied_mortality.2019", ["value", "lower", "upper"]]
    assert found.tolist() == approx([1 - 60 / 140, expected.lower, expected.upper])
