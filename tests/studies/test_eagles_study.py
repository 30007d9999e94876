"""The eagles notebook's steps, on simulated counts and necropsies."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import leadlib
from leadlib import eagles
from leadlib.errors import InputError, NotSet

FALLING = Path(__file__).parent.parent / "answers" / "falling-nests.csv"
DEAD = pd.DataFrame({"examined": [90], "lead_poisoned": [18]})
KNOWN = {"natural_mortality": 0.1, "adult_share": 0.43}
CARRION = KNOWN | {"entry_rate": 3e4, "carrion_mass": 1e5}


def series(nests, **columns):
    return pd.DataFrame({"year": 2000 + np.arange(len(nests)), "nests": np.rint(nests), **columns})


GROWING = series(150 * np.exp(0.05 * np.arange(12)))
LEVELLING = series(430 / (1 + 12 * np.exp(-0.25 * np.arange(32))))


def run(parameters=None, **tables):
    quick = {"years": 10, "draws": 64, "missing_values": "none"}
    return leadlib.analyse("eagles", tables or None, quick | (parameters or {}))


def width(estimate):
    return estimate.upper - estimate.lower


def about_lead(findings):
    starts = ("headline", "gain", "cost", "paper", "what_if", "lead.deaths", "lead.growth")
    return [name for name in findings.results if name.startswith(starts)]


class TestThePapersCounts:
    def test_they_run_as_the_paper_runs_them(self):
        results = leadlib.analyse("eagles").results
        found = [results[x].value for x in ("initial.total", "final.total", "headline")]
        assert found == pytest.approx([7265, 35642.71, 309.04], abs=0.01)
        assert results["cost.end_lead"].value == pytest.approx(25 * 540_000 / 309.04, rel=1e-4)

    @pytest.mark.parametrize(
        ("parameters", "gain"),
        [({"parameter_set": "table"}, 339), ({"whole_mass": True}, 1402), ({"decay_rate": 10}, 34)],
    )
    def test_other_readings(self, parameters, gain):
        assert round(run(parameters | {"years": 25}).results["headline"].value) == gain

    def test_another_year_gets_no_calibrated_birds(self):
        results = run({"start_year": 2009}).results
        assert results["initial.lead_free"].value == pytest.approx(2 * 5879 / 0.43)
        assert results["initial.subclinical"].value == 0

    def test_they_can_be_fitted(self):
        results = run({"fit_to_counts": True, "years": 17}).results
        assert results["final.total"].value == pytest.approx(16_065, rel=0.08)


class TestTheForecast:
    @pytest.mark.parametrize("parameters", [{}, {"fit_to_counts": False}, {"birth_rate": 0.2}])
    def test_falling_nests_go_on_falling(self, parameters):
        total = leadlib.analyse("eagles", FALLING, parameters).results["final.total"]
        assert total.value == pytest.approx(111, rel=0.03)
        assert total.upper < 400

    @pytest.mark.parametrize("tables", [{}, {"necropsies": DEAD}])
    def test_it_follows_the_counts_whatever_the_lead(self, tables):
        total = run(CARRION, nests=GROWING, **tables).results["final.total"]
        assert total.value == pytest.approx(150 / 0.215 * np.exp(0.05 * 21), rel=0.05)

    def test_it_follows_them_with_few_birds_said_to_carry_the_lead(self):
        results = run(KNOWN | {"initial_subclinical": 200}, nests=GROWING, necropsies=DEAD).results
        assert results["final.total"].value == pytest.approx(260 / 0.215 * np.exp(0.5), rel=0.05)
        assert results["initial.subclinical"].value == pytest.approx(200, rel=0.01)

    def test_a_ceiling_comes_from_the_counts(self):
        results = run(KNOWN, nests=LEVELLING).results
        assert results["fitted.ceiling"].value == pytest.approx(2000, rel=0.01)
        assert results["fitted.birth_rate"].value == pytest.approx(0.35, rel=0.02)
        assert results["fitted.carrying_capacity"].value == pytest.approx(2800, rel=0.02)

    @pytest.mark.parametrize("parameters", [{}, KNOWN])
    def test_a_stated_capacity_holds_it_down(self, parameters):
        stated = parameters | {"carrying_capacity": 2500, "years": 60}
        findings = run(stated, nests=GROWING)
        assert findings.results["final.total"].value < 2500
        assert ("capacity_as_ceiling" in findings.cautions) == (not parameters)

    def test_more_eagles_than_the_great_lakes_hold(self):
        nests = series(20_000 * np.exp(0.02 * np.arange(8)))
        total = run(KNOWN, nests=nests, necropsies=DEAD).results["final.total"]
        assert total.value == pytest.approx(20_000 / 0.215 * np.exp(0.02 * 17), rel=0.05)

    def test_an_unknown_share_of_adults_widens_it(self):
        unset, known = (run(x, nests=LEVELLING).results["final.total"] for x in ({}, KNOWN))
        assert unset.value == pytest.approx(known.value, rel=0.01)
        assert width(unset) > 2 * width(known)

    def test_a_collapse_is_noticed_and_allowed_for(self):
        logs = np.cumsum(np.where(np.arange(19) < 12, 0.1, -0.1))
        findings = run(KNOWN, nests=series(200 * np.exp(logs)))
        assert "trend_changed" in findings.cautions
        assert findings.results["final.total"].holds(200 / 0.215 * np.exp(logs[-1] - 1))

    def test_birds_that_have_died_out_stay_so(self):
        findings = run(KNOWN, nests=series([30, 18, 9, 4, 1, 0, 0]), necropsies=DEAD)
        assert findings.results["final.total"].value < 1
        assert {"few_birds", "mortality_raised"} <= set(findings.cautions)

    @pytest.mark.parametrize(
        ("parameters", "birds"),
        [
            ({"start_year": 2000}, 150 / 0.215),
            ({"fit_until": 2006}, 260 / 0.215),
            ({"initial_lead_free": 900, "initial_subclinical": 100}, 1000),
        ],
    )
    def test_a_start_that_the_user_chose(self, parameters, birds):
        results = run(CARRION | parameters, nests=GROWING).results
        assert results["initial.total"].value == pytest.approx(birds, rel=0.01)
        assert results["final.total"].value == pytest.approx(birds * np.exp(0.5), rel=0.06)


class TestNothingIsBorrowed:
    def test_counts_alone_say_nothing_of_lead(self):
        findings = run(nests=GROWING)
        assert findings.needs == ["natural_mortality", "entry_rate"]
        assert not about_lead(findings)
        assert not findings.cautions
        assert not {"fitted.birth_rate", "final.subclinical"} & set(findings.results)

    def test_necropsies_give_only_a_share_without_natural_mortality(self):
        findings = run(nests=GROWING, necropsies=DEAD)
        assert findings.needs == ["natural_mortality"]
        assert findings.results["lead.share_of_deaths"].value == 0.2
        assert not about_lead(findings)

    def test_natural_mortality_turns_the_share_into_deaths(self):
        findings = run(KNOWN, nests=GROWING, necropsies=DEAD)
        deaths = 260 / 0.215 * 0.1 * 18 / 72
        assert findings.results["lead.deaths"].value == pytest.approx(deaths, rel=0.01)
        assert findings.results["headline"].lower > 0
        assert findings.needs == ["deer_harvest"]
        assert "final.carrion" not in findings.results

    def test_a_price_needs_the_users_deer(self):
        results = run(CARRION | {"deer_harvest": 5000}, nests=GROWING).results
        price, gain = results["cost.end_lead"], results["headline"]
        assert price.numbers == pytest.approx(30_000 / np.array(gain.numbers)[[0, 2, 1]])

    def test_too_few_counts_give_deaths_but_no_forecast(self):
        results = run(KNOWN, nests=series([40, 43]), necropsies=DEAD).results
        assert results["lead.deaths"].value == pytest.approx(200 * 0.1 * 18 / 72)
        assert not {"final.total", "headline", "lead.growth_lost"} & set(results)

    def test_too_few_counts_run_on_the_users_own_rates(self):
        rates = KNOWN | {"birth_rate": 0.15, "carrying_capacity": 1e7}
        findings = run(rates, nests=series([43]))
        assert findings.results["final.total"].value == pytest.approx(200 * np.exp(0.5), rel=0.001)
        assert "scenario" in findings.cautions

    def test_the_papers_two_errors_are_corrected(self):
        def gain(**changes):
            return run(CARRION | changes, nests=GROWING).results["headline"].value

        corrected = gain()
        assert corrected == pytest.approx(gain(decay_rate=10, whole_mass=True))
        assert gain(whole_mass=False) == pytest.approx(corrected / 4, rel=0.05)
        assert gain(decay_rate=1) > 3 * corrected

    def test_entry_without_all_the_carrion_is_doubted(self):
        findings = run(KNOWN | {"entry_rate": 3e4}, nests=GROWING)
        assert "carrion_mass_unknown" in findings.cautions
        assert findings.results["headline"].holds(
            run(CARRION, nests=GROWING).results["headline"].value
        )

    @pytest.mark.parametrize("bias", [0.55, 1.9])
    def test_a_bias_in_finding_carcasses_is_inside_the_interval_until_it_is_set(self, bias):
        tables = {"nests": GROWING, "necropsies": DEAD.assign(examined=2000, lead_poisoned=340)}
        unset, fair, biased = (
            run(KNOWN | stated, **tables).results["lead.deaths"]
            for stated in ({}, {"carcass_bias": 1}, {"carcass_bias": bias})
        )
        assert unset.value == pytest.approx(fair.value)
        assert unset.holds(biased.value)
        assert not fair.holds(biased.value)

    @pytest.mark.parametrize(("name", "value"), [("fertility_factor", 1), ("carcass_bias", 2)])
    def test_a_what_if_is_what_setting_that_value_gives(self, name, value):
        tables = {"nests": GROWING, "necropsies": DEAD}
        guessed = run(KNOWN, **tables).results[f"what_if.{name}.high"]
        stated = run(KNOWN | {name: value}, **tables).results["headline"]
        assert guessed.value == pytest.approx(stated.value, rel=0.005)


@pytest.mark.parametrize(
    ("parameters", "tables"),
    [({"entry_rate": 0}, {}), ({}, {"necropsies": DEAD.assign(lead_poisoned=0)})],
)
def test_where_there_is_no_lead_ending_it_gains_nothing(parameters, tables):
    results = run(KNOWN | {"deer_harvest": 10} | parameters, nests=GROWING, **tables).results
    assert results["headline"].value == 0
    assert "cost.end_lead" not in results


@pytest.mark.parametrize(
    ("parameters", "tables"),
    [
        (CARRION | {"entry_rate": 9e5, "decay_rate": 0.1}, {}),
        (KNOWN, {"necropsies": DEAD.assign(lead_poisoned=88)}),
    ],
)
def test_an_impossible_exposure_gives_no_gain(parameters, tables):
    findings = run(parameters, nests=GROWING, **tables)
    assert "headline" not in findings.results
    assert "growth.rate" in findings.results


def test_each_site_gets_what_it_would_get_alone():
    nests = pd.concat([GROWING.assign(site="North"), LEVELLING.assign(site="South")])
    both = run(KNOWN, nests=nests, necropsies=DEAD.assign(site="North")).results
    alone = run(KNOWN, nests=GROWING, necropsies=DEAD).results
    assert both["headline.North"] == alone["headline"]
    assert both["final.total.South"].value == pytest.approx(2000, rel=0.02)
    assert "headline.South" not in both


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"decay_rate": -1}, "decay_rate.*at least 0"),
        ({"years": 500, "draws": 4096}, "above the limit"),
        ({"draws": 1000}, "power of 2"),
        ({"carrying_capacity": 150}, "Raise carrying_capacity"),
        ({"initial_subclinical": 3000}, "more than the 1,209 birds"),
        ({"start_year": 1999}, "no nest count"),
        ({"fit_until": 1999}, "before the first nest count"),
        ({"entry_rate": 3e6, "carrion_mass": 20_000}, "Give both in kg"),
        ({"carrion_mass": 200}, "Give carrion_mass in kg"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(InputError, match=message):
        run(parameters, nests=GROWING)


def test_the_methods_say_what_they_lack():
    with pytest.raises(InputError, match='no column "nests"'):
        eagles.population_from_counts(GROWING.rename(columns={"nests": "pairs"}))
    with pytest.raises(NotSet, match="natural_mortality"):
        eagles.add_lead(eagles.population_from_counts(GROWING), eagles.Necropsies(90, 18))
