"""The model of a series of catches, against closed forms and flocks whose truth is known."""

import math
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from designs import pellets as simulated
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from leadlib import pellets
from leadlib.errors import InputError, NotSet, Withheld
from leadlib.pellets import mixture

counts = st.integers(1, 60).flatmap(lambda n: st.tuples(st.integers(0, n), st.just(n)))
KNOWN = {"survival_se": 0, "growth_rate": 1}


def table(young, old, years=None):
    """From (carriers, examined) for each year."""
    years = years or range(2000, 2000 + len(old))
    rows = [
        (year, age, *pair)
        for age, pairs in (("first-year", young), ("older", old))
        for year, pair in zip(years, pairs, strict=True)
    ]
    return pd.DataFrame(rows, columns=["year", "age", "carriers", "examined"])


def census(young, rates, *, growth=1.0, carriers_live=0.8, others_live=0.8, birds=10**5):
    """The expected catches of a flock that is followed in numbers of birds, from a steady past."""
    clean = hit = 0.0
    young, rates = (np.r_[[x[0]] * 200, x] for x in np.broadcast_arrays(young, rates))
    shares = []
    for year in range(1, len(rates)):
        recruits = growth**year
        clean, hit = clean + recruits * (1 - young[year - 1]), hit + recruits * young[year - 1]
        clean, hit = (
            clean * (1 - rates[year]) * others_live,
            (hit + clean * rates[year]) * carriers_live,
        )
        shares.append(hit / (clean + hit))
    return table(*([(round(birds * x), birds) for x in own] for own in (young[200:], shares[199:])))


class TestOneCatch:
    @given(st.integers(2, 60), st.integers(0, 70), st.floats(0.5, 0.9), st.floats(0.95, 1.1))
    def test_it_gives_formula_2(self, young, excess, survival, growth):
        xrays = table([(young, 200)], [(young + excess, 200)])
        fit = pellets.fit_series(xrays, survival, growth_rate=growth)
        clean_before = 1 - young / 200 - excess / 200 * survival / growth
        assert fit.latest.value == approx(1 - (1 - (young + excess) / 200) / clean_before, abs=1e-6)
        assert fit.change is None

    def test_its_interval_is_the_delta_methods(self):
        xrays = table([(2000, 10_000)], [(4000, 10_000)])
        fit = pellets.fit_series(xrays, 0.8, survival_se=0.01, growth_rate=1)
        delta = pellets.delta_method(pellets.pool_years(xrays, 0.8, survival_se=0.01))
        assert fit.latest.numbers == approx(delta.rate.numbers, rel=1e-3)

    def test_an_error_that_is_not_given_is_generous(self):
        xrays = table([(2000, 10_000)], [(4000, 10_000)])
        unset, stated = (pellets.fit_series(xrays, 0.8, survival_se=x).latest for x in (None, 0.05))
        assert unset == stated

    def test_unknown_growth_widens_the_interval_to_its_range(self):
        xrays = table([(20_000, 100_000)], [(40_000, 100_000)])
        latest = pellets.fit_series(xrays, 0.8, survival_se=0).latest
        assert latest.value == approx(0.0625)
        for growth in (0.94, 1.06):
            assert latest.holds(pellets.infliction_rate(0.2, 0.4, 0.8, growth_rate=growth))

    def test_no_carriers_leave_room_above_zero(self):
        latest = pellets.fit_series(table([(0, 30)], [(0, 80)]), 0.8).latest
        assert (latest.value, latest.lower) == approx((0, 0), abs=1e-9)
        assert latest.upper > 0.005

    def test_older_birds_cannot_cancel_the_first_years_hits(self):
        xrays = table([(25, 100)], [(20, 100)]).assign(population=[4000, 29_000], bag=[1000, 2000])
        hits = pellets.fit_series(xrays, 0.838).hits
        assert hits.per_bagged.value == approx(1000 / 3000, rel=1e-3)
        assert hits.per_bagged.lower == approx(hits.first_year.lower / 3000, rel=1e-3)


class TestKnownTruth:
    @pytest.mark.parametrize("growth", [1, 1.06])
    def test_a_step_is_recovered_across_gaps(self, growth):
        xrays = census([0.25] * 6 + [0.08] * 10, [0.06] * 6 + [0.015] * 10, growth=growth)
        xrays = xrays[~xrays.year.isin([2002, 2009, 2010, 2013])]
        fit = pellets.fit_series(xrays, 0.8, survival_se=0, growth_rate=growth, change_year=2006)
        assert (fit.change.before.value, fit.change.after.value) == approx((0.06, 0.015), abs=2e-4)
        assert fit.first_year_change.after.value == approx(0.08, abs=2e-4)
        assert (fit.change.years_after, fit.change.direction) == ("2006–2015", "fell")

    def test_a_step_in_an_unstated_year_stays_sharp(self):
        young, older = [0.25] * 6 + [0.08] * 10, [0.06] * 6 + [0.015] * 10
        fit = pellets.fit_series(census(young, older, birds=2000), 0.8, **KNOWN)
        assert [rate.value for rate in fit.by_year.first_year_rate] == approx(young, abs=2e-3)
        assert [rate.value for rate in fit.by_year.older_rate] == approx(older, abs=2e-3)
        assert fit.change.direction == "fell"

    def test_a_step_does_not_hide_a_later_rise(self):
        older = [0.06] * 6 + [0.015] * 7 + list(np.linspace(0.015, 0.04, 12))
        xrays = census([0.25] * 6 + [0.08] * 19, older, birds=300)
        assert pellets.fit_series(xrays, 0.8, **KNOWN).latest.holds(0.04)

    @pytest.mark.parametrize("change_year", [None, 2006])
    def test_a_step_that_wears_off_is_followed_back_up(self, change_year):
        rates = np.r_[[0.06] * 6, np.linspace(0.015, 0.045, 18)]
        xrays = census([0.25] * 6 + [0.08] * 18, rates, birds=300)
        fit = pellets.fit_series(xrays, 0.8, change_year=change_year, **KNOWN)
        assert fit.latest.value == approx(0.045, abs=0.005)

    def test_the_first_years_show_a_rise_that_older_birds_cannot_yet(self):
        def latest(young):
            xrays = census([0.15, 0.15, young], 0.04, birds=150)
            return pellets.fit_series(xrays, 0.8, change_year=2002, **KNOWN).latest.value

        assert latest(0.45) > latest(0.15) + 0.01

    def test_drift_follows_a_change_of_any_shape(self):
        rates = 0.05 + 0.03 * np.sin(np.arange(16) / 3)
        fit = pellets.fit_series(census(0.2, rates, birds=10**6), 0.8, **KNOWN)
        # The first catch cannot tell its own season from those before it.
        assert [rate.value for rate in fit.by_year.older_rate][1:] == approx(rates[1:], abs=1e-3)

    def test_carriers_that_die_sooner_are_put_back(self):
        xrays = census(0.2, [0.07] * 4, carriers_live=0.75, others_live=0.87)
        seen = xrays.carriers.iloc[-1] / 10**5
        # The mean survival of the birds that the season leaves.
        mean = 1 / (seen / 0.75 + (1 - seen) / 0.87)
        told = pellets.fit_series(xrays, mean, carrier_survival=0.75 / 0.87, **KNOWN)
        untold = pellets.fit_series(xrays, mean, **KNOWN)
        assert told.latest.value == approx(0.07, abs=2e-4)
        assert untold.latest.upper < 0.04
        assert untold.latest_if(0.75 / 0.87) == approx(0.07, abs=2e-4)
        assert told.latest_if(1) == approx(untold.latest.value, abs=2e-4)

    def test_growth_comes_from_the_populations(self):
        xrays = census(0.2, [0.05] * 8, growth=1.07)
        xrays["population"] = 10**6 * 1.07 ** (xrays.year - 2000)
        assert pellets.fit_series(xrays, 0.8).latest.value == approx(0.05, abs=2e-4)
        assert "growth_differs" in pellets.fit_series(xrays, 0.8, growth_rate=1).cautions

    def test_the_x_rays_never_move_the_survival_that_was_set(self):
        xrays = census([0.25] * 4 + [0.08] * 10, [0.06] * 4 + [0.015] * 10, birds=1000)
        sure, unsure = (
            pellets.fit_series(xrays, 0.7, survival_se=x, growth_rate=1, change_year=2004).latest
            for x in (0, 0.05)
        )
        assert unsure.value == approx(sure.value, rel=0.02)
        assert unsure.upper > sure.upper

    @pytest.mark.parametrize(("later_bag", "later_ratio"), [(0.5, 0.8), (1, 0.4), (2, 0.2)])
    def test_the_bag_tells_cleaner_shooting_from_less_of_it(self, later_bag, later_ratio):
        xrays = census([0.2] * 6 + [0.1] * 6, [0.08] * 6 + [0.04] * 6)
        is_older = xrays.age == "older"
        bag = xrays[["year", "age"]].assign(population=np.where(is_older, 20_000, 4000))
        bag["bag"] = np.where(is_older, 2000, 1000) * np.where(bag.year < 2006, 1, later_bag)
        ratio = pellets.compare_shooting(xrays, bag, 0.8, change_year=2006, **KNOWN).both_ages
        assert (ratio.before.value, ratio.after.value) == approx((0.8, later_ratio), rel=0.01)
        assert (ratio.direction == "fell") == (later_ratio < 0.8)

    def test_a_closed_season_hits_no_birds(self):
        xrays = census([0.2, 0.2, 0, 0.2], [0.08, 0.08, 0, 0.08])
        is_older = xrays.age == "older"
        xrays["population"] = np.where(is_older, 20_000, 4000)
        xrays["bag"] = np.where(is_older, 2000, 1000) * (xrays.year != 2002)
        fit = pellets.fit_series(xrays, 0.8, **KNOWN)
        assert fit.rate_in(2002).upper == approx(0, abs=1e-6)
        assert pd.isna(fit.by_year.per_bagged[2002])
        assert fit.hits.per_bagged.value == approx(0.8, rel=0.01)
        closed = pellets.fit_series(xrays[xrays.year <= 2002], 0.8, **KNOWN)
        assert (closed.latest_if(0.88), closed.hits.year, closed.cautions) == (0, 2001, {})

    def test_scatter_widens_the_interval_and_is_no_change(self):
        rng, fits = np.random.default_rng(1), []
        for _ in range(40):
            sample = simulated.study(rng, years=range(2011, 2017), birds=(300, 900), scatter=0.3)
            fits.append(pellets.fit_series(sample.tables["xrays"], simulated.SURVIVAL, **KNOWN))
        assert sum(fit.latest.holds(0.04) for fit in fits) >= stats.binom.ppf(0.001, 40, 0.95)
        assert sum(fit.change.p_value < 0.05 for fit in fits) <= stats.binom.ppf(0.999, 40, 0.05)
        assert np.median([fit.scatter for fit in fits]) == approx(0.3, abs=0.1)

    @given(st.lists(st.tuples(counts, counts), min_size=1, max_size=5), st.floats(0.3, 0.97))
    def test_any_counts_give_possible_rates_or_a_reason(self, years, survival):
        try:
            fit = pellets.fit_series(table(*zip(*years, strict=True)), survival)
        except Withheld:
            return
        for rate in [*fit.by_year.first_year_rate, *fit.by_year.older_rate]:
            assert 0 <= rate.lower <= rate.value <= rate.upper <= 1


def test_the_average_over_models_is_bayes_rule():
    """Draws from the prior, weighted by the likelihood, give the same mean and interval."""
    rng, slopes = np.random.default_rng(1), np.array([[1.0, 0, 0], [1, 1, 0], [0, 2, 0]])
    observed, noise = np.array([0.9, 2.0, 1.5]), np.array([[0.5] * 3, [1.0] * 3])
    sizes, prior = np.array([[0.2], [2.0]]), np.array([0.7, 0.3])
    parts, no_steps = np.diag([1.0, 1, 0])[None], np.zeros((0, 3, 1))
    models = mixture.Models(np.zeros(3), parts, sizes, prior, 0, no_steps, np.arange(0))
    posterior = mixture.fit(
        models, observed, lambda x: x @ slopes.T, lambda _: noise, lambda x: x, np.ones(3)
    )
    total = posterior.of(np.array([[1.0, 1, 0]]))

    model = rng.choice(2, 400_000, p=prior)
    draws = rng.normal(0, np.sqrt(sizes[model]), (len(model), 3))
    weights = stats.norm.pdf(observed, draws @ slopes.T, np.sqrt(noise[model])).prod(axis=1)
    sums = draws[:, :2].sum(axis=1)
    limits = np.quantile(sums, [0.025, 0.975], weights=weights, method="inverted_cdf")
    assert posterior.weights[1] == approx(np.average(model, weights=weights), abs=0.01)
    assert total.mean[0] == approx(np.average(sums, weights=weights), abs=0.02)
    assert total.quantiles(np.array([[0.025], [0.975]])).ravel() == approx(limits, abs=0.03)


def test_a_step_is_the_same_as_a_model_with_its_covariance():
    rng = np.random.default_rng(1)
    slopes, observed, sums = rng.normal(size=(4, 6)), rng.normal(size=4), rng.normal(size=(3, 6))
    centre, steps = rng.normal(size=6), rng.normal(size=(3, 6, 2))
    parts, sizes, noise = np.eye(6)[None], rng.random((3, 1)), rng.random((3, 4))
    prior = rng.dirichlet(np.ones(9))
    short = mixture.Models(centre, parts, sizes, prior, 0.3, steps, np.array([0, 2]))
    rows = [0, 1, 2, 0, 0, 0, 2, 2, 2]
    every_part = np.concatenate([parts, steps @ steps.swapaxes(1, 2)])
    every_size = np.hstack([sizes[rows], np.vstack([np.zeros((3, 3)), np.eye(3), np.eye(3)])])
    full = mixture.Models(centre, every_part, every_size, prior, 0.3, steps[:0], np.arange(0))
    ours = mixture.Posterior(short, slopes, observed, noise)
    plain = mixture.Posterior(full, slopes, observed, noise[rows])
    assert ours.mean == approx(plain.mean)
    for found, expected in zip(astuple(ours.of(sums)), astuple(plain.of(sums)), strict=True):
        assert found == approx(expected)


class TestYears:
    def test_the_trend_is_the_correlation_over_single_birds(self):
        years, carriers, examined = [1990, 1991, 1996, 2004], [12, 20, 9, 6], [30, 55, 35, 40]
        when = np.repeat(years, examined)
        hit = np.concatenate([np.arange(n) < x for x, n in zip(carriers, examined, strict=True)])
        line = stats.linregress(when, hit.astype(float))
        z = line.rvalue * math.sqrt(len(hit))
        trend = pellets.trend_in_carriers(years, carriers, examined)
        assert astuple(trend) == approx((line.slope, z, 2 * stats.norm.sf(abs(z))))

    def test_years_that_scatter_get_the_test_of_a_plain_regression(self):
        years, carriers = np.arange(2000, 2006), np.array([500, 300, 520, 280, 400, 250])
        trend = pellets.trend_in_carriers(years, carriers, [1000] * 6)
        assert trend.p_value == approx(stats.linregress(years, carriers).pvalue)

    @given(counts, counts)
    def test_within_one_year_the_exact_test_is_fishers(self, young, old):
        within = pellets.compare_ages_within_years(table([young], [old]))
        plain, birds = pellets.compare_ages(*zip(young, old, strict=True)), young[1] + old[1]
        assert within.p_exact == approx(plain.p_exact)
        assert within.chi_square == approx(plain.chi_square * (birds - 1) / birds)
        assert within.smallest_expected == approx(plain.smallest_expected)

    @given(counts, counts, st.sampled_from([1, 30, 10_000]))
    def test_the_tests_of_two_ages_are_scipys_at_any_size(self, young, old, scale):
        hit, birds = np.array([young, old]).T * scale
        test, rows = pellets.compare_ages(hit, birds), np.column_stack([hit, birds - hit])
        assert test.p_exact == approx(stats.fisher_exact(rows, "less").pvalue, rel=1e-6, abs=1e-250)
        if rows.sum(axis=0).all():
            pearson = stats.chi2_contingency(rows, correction=False)
            assert (test.chi_square, test.p_two_sided) == approx(pearson[:2], abs=1e-7)

    def test_within_years_matches_shuffling_the_birds_of_each_year(self):
        young, old = [(3, 20), (10, 60), (1, 15)], [(30, 90), (6, 25), (9, 70)]
        rng, shuffled = np.random.default_rng(1), 0
        for (x_young, n_young), (x_old, n_old) in zip(young, old, strict=True):
            shuffled += rng.hypergeometric(n_old, n_young, x_young + x_old, 200_000)
        test = pellets.compare_ages_within_years(table(young, old))
        assert test.p_exact == approx(np.mean(shuffled >= 45), abs=0.002)
        assert test.chi_square == approx((45 - shuffled.mean()) ** 2 / shuffled.var(), rel=0.02)


@pytest.mark.parametrize(
    ("young", "old", "years", "reason"),
    [
        ([(60, 100)], [(20, 200)], None, "less often"),
        ([(3, 10)], [(20, 20)], None, "Every older bird"),
        ([(3, 10)], [(1, 4)], None, "too few"),
        ([(0, 0)], [(5, 40)], None, "both ages"),
        ([(5, 6)], [(5, 6)], None, "anywhere"),
        ([(5, 30)] * 2, [(20, 60)] * 2, [99, 0], "four digits"),
    ],
)
def test_a_rate_is_withheld_with_its_reason(young, old, years, reason):
    with pytest.raises(Withheld, match=reason):
        pellets.fit_series(table(young, old, years), 0.8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.drop(columns="carriers"), 'no column "carriers"'),
        (lambda x: x.assign(age="adult"), "first-year"),
        (lambda x: x.assign(carriers=500), "between 0 and examined"),
        (lambda x: x.assign(population=100, bag=-1), "below 0"),
        (lambda x: x.query("year == 2000"), "two or more years"),
        (lambda x: x.assign(year=x.year + 5), "from 2006 to 2006"),
    ],
)
def test_a_wrong_table_is_named(change, message):
    with pytest.raises(InputError, match=message):
        pellets.fit_series(change(table([(5, 30)] * 2, [(20, 60)] * 2)), 0.8, change_year=2001)


def test_numbers_stand_in_only_for_what_the_table_lacks():
    xrays = table([(5, 30)] * 2, [(20, 60)] * 2).assign(population=[None, None, 900, 950])
    rows = pellets.population_and_bag(
        xrays, first_year_population=100, older_population=1, first_year_bag=10, older_bag=20
    )
    assert rows.groupby("age")[["population", "bag"]].sum().to_numpy().tolist() == [
        [200, 20],
        [1850, 40],
    ]
    with pytest.raises(NotSet) as error:
        pellets.population_and_bag(xrays, older_bag=20)
    assert error.value.names == ("first_year_population", "first_year_bag")
