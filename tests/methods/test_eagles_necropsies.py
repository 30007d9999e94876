"""Matching the eagle model to necropsies, against its equations solved apart, and SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from leadlib import eagles
from leadlib.eagles import Model, Necropsies, Population, State
from leadlib.errors import InputError

BIRDS = Population(Model(), State(lead_free=2000))
YEARS = np.arange(0, 25, 2)
NESTS = 100 * np.exp(0.07 * YEARS)


def one_year(m, start):
    """The end state, the deaths from lead and the other deaths."""

    def rates(_, x, entry):
        carrion, free, carrying, ill, in_care = x[:5]
        c, total = carrion / m.carrion_mass, x[1:5].sum()
        births, dying = m.birth_rate * (1 - total / m.carrying_capacity), m.natural_mortality
        exposed, sickened = m.subclinical_rate * c * free, m.clinical_rate * c * carrying
        return [
            entry - 132 * c * (free + 0.9 * carrying) - m.decay_rate * carrion,
            (births - dying) * free - exposed,
            (m.fertility_factor * births - dying) * carrying + exposed + in_care - sickened,
            sickened - (4 + 2.74 + dying) * ill,
            4 * ill - (1 + 0.223 + dying) * in_care,
            2.74 * ill + 0.223 * in_care,
            dying * total,
        ]

    x = [*start, 0, 0]
    for length, entry in [(0.25, m.entry_rate), (0.75, 0)]:
        x = integrate.solve_ivp(rates, (0, length), x, "LSODA", args=(entry,), rtol=1e-8).y[:, -1]
    return State(*x[:5]), x[5], x[6]


@pytest.fixture(scope="module")
def fitted():
    start = State(lead_free=NESTS[-1] / 0.215)
    return eagles.follow_counts(Population(Model(), start, 24), YEARS, NESTS)


@settings(max_examples=10)
@given(st.integers(1, 45), st.floats(0.5, 20), st.floats(0.02, 0.08), st.floats(0.5, 1))
def test_the_equations_then_give_that_share_and_that_toll(poisoned, decay, mortality, fertility):
    model = Model(decay_rate=decay, natural_mortality=mortality, fertility_factor=fertility)
    matched = eagles.match_necropsies(Population(model, BIRDS.start), Necropsies(100, poisoned))
    # The sick birds at the start are a yearly mean, so the second year is the test.
    start, _, _ = one_year(matched.model, matched.start)
    end, by_lead, other = one_year(matched.model, start)
    # Birds die some four months after they fall ill, in which time the flock grows by up to 7%.
    assert by_lead / (by_lead + other) == pytest.approx(poisoned / 100, rel=0.07)
    assert end.lead_free / end.total == pytest.approx(matched.start.lead_free / 2000, abs=0.02)

    toll = eagles.toll_of_lead(matched)
    assert toll.deaths.value == pytest.approx(2000 * mortality * poisoned / (100 - poisoned))
    clean = one_year(model.but(entry_rate=0), State(lead_free=start.total))[0]
    assert toll.growth_lost.value == pytest.approx(np.log(clean.total / end.total), rel=0.07)


def test_a_population_that_follows_its_counts_keeps_its_growth(fitted):
    matched = eagles.match_necropsies(fitted, Necropsies(100, 30))
    assert matched.model.birth_rate > fitted.model.birth_rate + 0.03
    totals = [eagles.project(birds, 10).totals[-1] for birds in (fitted, matched)]
    assert totals[1] == pytest.approx(totals[0], rel=0.02)


def test_a_fall_that_lead_explains_needs_no_other_deaths():
    falling = Population(Model(), State(lead_free=1400), 24)
    fitted = eagles.follow_counts(falling, YEARS, 1000 * np.exp(-0.05 * YEARS))
    assert fitted.model.natural_mortality > 0.045
    matched = eagles.match_necropsies(fitted, Necropsies(100, 50))
    assert matched.model.natural_mortality == 0.03
    totals = eagles.project(matched, 5).totals
    assert np.log(totals[-1] / totals[0]) / 5 == pytest.approx(-0.05, abs=0.003)


def test_the_gain_hardly_depends_on_entry_or_decay(fitted):
    matched = eagles.match_necropsies(fitted, Necropsies(300, 51))
    changes = [{}, {"entry_rate": 3e4}, {"entry_rate": 12e6}, {"decay_rate": 20}]
    gains = [
        eagles.project(eagles.with_assumptions(matched, **change), 25).gain().value
        for change in changes
    ]
    assert gains == pytest.approx([gains[0]] * 4, rel=0.08)


@pytest.mark.parametrize(
    "change",
    [{"decay_rate": 20}, {"entry_rate": 12e6}, {"natural_mortality": 0.1}, {"fertility_factor": 1}],
)
def test_another_assumption_gives_nearly_what_a_fresh_fit_gives(fitted, change):
    afresh = Population(Model(**change), State(lead_free=NESTS[-1] / 0.215), 24)
    expected = eagles.project(eagles.follow_counts(afresh, YEARS, NESTS), 25).ahead()[-1]
    assert eagles.gain_if(eagles.project(fitted, 25), **change) == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize("poisoned", [0, 7, 39])
def test_the_share_and_its_draws_have_exact_binomial_limits(poisoned):
    dead = eagles.pool_necropsies(40, poisoned)
    exact = stats.binomtest(poisoned, 40).proportion_ci()
    assert dead.share.numbers == pytest.approx((poisoned / 40, *exact))
    assert np.quantile(dead.draws(1024), [0.025, 0.975]) == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize(("years", "scatter"), [(8, 0), (8, 0.8), (2, 0.8)])
def test_the_limits_cover_the_mean_share_when_years_scatter(years, scatter):
    rng, hits = np.random.default_rng(1), []
    mean = np.mean(1 / (1 + np.exp(1.5 - scatter * rng.normal(size=100_000))))
    for _ in range(500):
        shares = 1 / (1 + np.exp(1.5 - scatter * rng.normal(size=years)))
        dead = eagles.pool_necropsies([60] * years, rng.binomial(60, shares))
        hits.append(dead.share.holds(mean))
    assert 0.9 < np.mean(hits) < 0.99


@pytest.mark.parametrize(
    ("examined", "poisoned", "message"),
    [
        (5, 6, "not be greater"),
        (0, 0, "no dead eagle"),
        (5, -1, "0 or more"),
        ([5, 5], 1, "2 rows"),
    ],
)
def test_bad_necropsies(examined, poisoned, message):
    with pytest.raises(InputError, match=message):
        eagles.pool_necropsies(examined, poisoned)


def test_an_unknown_assumption_is_refused():
    with pytest.raises(InputError, match="'luck' is not an assumption"):
        eagles.with_assumptions(BIRDS, luck=2)


def test_a_bias_in_finding_carcasses_divides_the_odds():
    matched = eagles.match_necropsies(BIRDS, Necropsies(100, 50))
    biased = eagles.with_assumptions(matched, carcass_bias=3)
    assert eagles.toll_of_lead(biased).share_of_deaths.value == pytest.approx(0.25)
