"""The model with random years, and the average over the fixed set."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, special, stats
from support.recovery_tables import studies

from leadlib import survival
from leadlib.errors import InputError, NotSet, Withheld
from leadlib.estimate import Estimate
from leadlib.studies.loading import paper_table
from leadlib.survival import Cohorts
from leadlib.survival.random_years import PRIORS, Posterior, RandomYears
from leadlib.survival.selection import average_estimates

MALLARDS = survival.populations(paper_table("survival", "recoveries"))["all"]


def by_years_since(survival_rates, recovery, banded, years, seed=1):
    """One class of birds, whose S and f depend only on the years since banding."""
    rng = np.random.default_rng(seed)
    s, f = (np.pad(np.atleast_1d(x), (0, years), "edge") for x in (survival_rates, recovery))
    chances = np.cumprod([1, *s[:-1]])[:years] * f[:years]
    rows = [
        rng.multinomial(banded, [*p, 1 - p.sum()])[:-1].tolist()
        for p in (chances[: years - start] for start in range(years))
    ]
    return Cohorts.from_rows(2001, [banded] * years, rows)


def as_young(cohorts):
    return survival.populations(cohorts.to_frame(), banded_as="young")["all"]


def test_the_gradient_and_information_are_those_of_the_likelihood():
    cohorts = survival.simulate([[300] * 5] * 2, [[0.6], [0.4]], [[0.08], [0.12]], seed=1)
    model = RandomYears(cohorts)
    at = model.start() + np.random.default_rng(1).normal(0, 0.1, model.start().size)
    peak = model._expand(model._cells(at), 1.0)
    height = optimize.approx_fprime(at, lambda x: model._cells(x).log_likelihood, 1e-6)
    assert peak.gradient == approx(height, abs=0.01)

    def fates(x):
        chances = model._cells(x).chances
        return np.column_stack([chances, 1 - chances.sum(axis=1)]).ravel()

    slopes, possible = optimize.approx_fprime(at, fates, 1e-7), fates(at) > 0
    weights = np.repeat(model.banded, 6)[possible] / fates(at)[possible]
    assert peak.information == approx(slopes[possible].T * weights @ slopes[possible], abs=0.01)


def test_with_no_other_terms_it_is_brownies_constant_model():
    cohorts = survival.simulate([2000] * 6, 0.6, 0.07, seed=1)
    model, plain = RandomYears(cohorts), survival.fit(cohorts, "S_f")
    prior = model.prior({"S": 100, "f": 100}, (0, 0))
    peak = model.climb(model.start(), prior, 1.0)
    assert -2 * peak.height == approx(plain.minus_2_log_likelihood, abs=0.01)
    rate = special.expit(Posterior.near(peak, prior).mode[0])
    assert rate == approx(plain.estimate("survival").value, abs=1e-4)


def test_laplaces_evidence_is_the_integral_over_the_prior():
    model = RandomYears(survival.simulate([1000] * 5, 0.6, 0.07, seed=1))
    prior = model.prior({x: PRIORS[x] for x in ("S", "f", "S steady change")}, (0.1, 0.1))
    posterior = Posterior.near(model.climb(model.start(), prior, 1.0), prior)
    used, covariance = posterior.used, np.linalg.inv(posterior.root @ posterior.root.T)
    proposal = stats.multivariate_t(posterior.mode[used], covariance, df=10, seed=1)
    draws, logs = proposal.rvs(1500), []
    for draw in draws:
        at = np.zeros(prior.sd.size)
        at[used] = draw
        logs.append(model._cells(at).log_likelihood)
    logs += stats.norm.logpdf(draws, prior.mean[used], prior.sd[used]).sum(axis=1)
    integral = special.logsumexp(logs - proposal.logpdf(draws)) - np.log(len(draws))
    assert posterior.evidence == approx(integral, abs=0.1)


def test_with_countless_birds_each_years_rates_are_the_true_ones():
    s = np.array([[0.6, 0.7, 0.55, 0.65, 0.6, 0.6], [0.4, 0.5, 0.3, 0.45, 0.4, 0.4]])
    f = np.array([[0.05, 0.07, 0.06, 0.04, 0.05, 0.08], [0.1, 0.12, 0.08, 0.1, 0.09, 0.1]])
    estimate = survival.apparent_survival(survival.simulate(np.full((2, 6), 10**7), s, f, seed=1))
    truth = np.concatenate([s[:, :-1].ravel(), f.ravel()])
    assert estimate.yearly["estimate"].to_numpy() == approx(truth, rel=0.01)
    assert estimate.adult.value == approx(s[0, :-1].mean(), abs=0.003)
    assert estimate.first_year.value == approx(s[1, :-1].mean(), abs=0.003)
    assert estimate.models["weight"].sum() == approx(1)
    assert estimate.process_sd.holds(s[0, :-1].std(ddof=1))


@pytest.mark.parametrize(
    ("rates", "code"),
    [
        (0.85 * (1 - 0.012 * np.arange(20)), "falls_since_banding"),
        (
            [np.average([0.5, 0.85], weights=[0.5**t, 0.85**t]) for t in range(20)],
            "rises_since_banding",
        ),
    ],
)
def test_worn_bands_and_frail_birds_give_the_rate_of_the_newly_banded(rates, code):
    cohorts = by_years_since(rates, 0.04, 3000, 20)
    estimate = survival.apparent_survival(cohorts)
    assert estimate.adult.holds(rates[0])
    assert not survival.fit(cohorts, "S_f").estimate("survival").holds(rates[0])
    assert list(estimate.cautions) == [code]


def test_birds_shot_in_threes_are_as_few_as_their_flocks():
    flocks = survival.simulate([500] * 12, 0.7, 0.06, seed=1)
    birds = Cohorts(1, 3 * flocks.banded, 3 * flocks.recovered)
    alone, together = map(survival.apparent_survival, (flocks, birds))
    assert together.c_hat == approx(3, rel=0.35)
    assert together.adult.numbers == approx(alone.adult.numbers, abs=0.015)


def test_young_alone_carry_the_range_of_first_year_reporting():
    cohorts = as_young(by_years_since([0.45, 0.75], [0.55 * 0.12 * 1.6, 0.25 * 0.12], 3000, 15))
    unset = survival.apparent_survival(cohorts)
    wrong, right = (survival.apparent_survival(cohorts, first_year_reporting=x) for x in (1, 1.6))
    assert unset.first_year.holds(0.45) and right.first_year.holds(0.45)
    assert not wrong.first_year.holds(0.45)
    assert unset.first_year.value == approx(wrong.first_year.value, abs=0.005)
    assert unset.adult.holds(0.75)
    assert "young_only" in unset.cautions


def test_a_bird_that_matures_slowly_gets_the_survival_of_its_adults():
    rates = np.array([0.5, 0.6, 0.7, 0.75, 0.8, 0.92])
    cohorts = as_young(by_years_since(rates, 0.15 * (1 - rates), 5000, 25))
    assert survival.apparent_survival(cohorts).adult.holds(0.92)


def test_chicks_and_juveniles_have_their_own_first_years():
    s, f = [[0.7], [0.55], [0.3]], [[0.06], [0.09], [0.1]]
    two = [survival.simulate([[5000] * 8] * 2, s[::k][:2], f[::k][:2], seed=k) for k in (1, 2)]
    table = two[1].to_frame().query("group == 'young'").assign(group="chick")
    table = table.merge(two[0].to_frame(), "outer")
    cohorts = survival.populations(table)["all"]
    estimate, plain = survival.apparent_survival(cohorts), survival.fit(cohorts, "S_f")
    for rate, group, (truth,) in zip(
        (estimate.adult, estimate.first_year, estimate.chicks), cohorts.groups, s, strict=True
    ):
        assert rate.holds(truth)
        assert survival.mean_survival(plain, group).value == approx(truth, abs=0.04)
    by_formula = survival.fit(cohorts, survival.Model("young + chick", "young + chick"))
    assert by_formula.aicc == approx(plain.aicc)
    assert survival.goodness_of_fit(survival.fit(cohorts, "St_ft")).p_value > 0.01


def test_birds_of_no_stated_age_need_banded_as():
    table = survival.simulate([1000] * 6, 0.6, 0.07, seed=1).to_frame()
    with pytest.raises(NotSet, match="banded_as"):
        survival.apparent_survival(survival.populations(table)["all"])
    assert survival.populations(table, banded_as="adult")["all"].ages_known
    assert survival.populations(table, banded_as="young")["all"].young_only
    assert not survival.populations(table.assign(group="adult"), banded_as="young")[
        "all"
    ].young_only


def test_a_named_model_gives_its_own_mean():
    estimate = survival.apparent_survival(MALLARDS, models="st_ft")
    fit = survival.fit(MALLARDS, "St_ft")
    assert estimate.adult.numbers == approx(survival.mean_survival(fit).numbers, abs=1e-5)
    assert estimate.first_year.numbers == approx(
        survival.mean_survival(fit, "young").numbers, abs=1e-5
    )
    assert not estimate.cautions
    assert "named_model_trails" in survival.apparent_survival(MALLARDS, models="S_f").cautions
    with pytest.raises(InputError, match="Sft"):
        survival.apparent_survival(MALLARDS, models="S_f; Sft")


def test_each_limit_cuts_off_its_share_of_the_named_models_tail_areas():
    fits = {name: survival.fit(MALLARDS, name) for name in ("S_ft", "St_ft")}
    ranking = survival.rank_models(fits)
    means = {name: survival.mean_survival(fits[name]) for name in ranking.index}
    centre, lower, _ = special.logit([mean.numbers for mean in means.values()]).T
    average = survival.apparent_survival(MALLARDS, models="S_ft; St_ft").adult
    for limit, share in ((average.lower, 0.025), (average.upper, 0.975)):
        below = stats.norm.cdf(special.logit(limit), centre, (centre - lower) / 1.959964)
        assert ranking["weight"] @ below == approx(share, abs=1e-5)
    assert average_estimates(means, ranking["delta"], 6).lower < average.lower


@pytest.mark.filterwarnings("error")
@settings(max_examples=40)
@given(studies(), st.sampled_from([None, None, None, "St_ft", "S_f; S_ft"]))
def test_any_table_gives_ordered_rates_or_a_reason(study, models):
    try:
        estimate = survival.apparent_survival(study[0], models=models)
    except Withheld as reason:
        assert "urvival" in str(reason)
        return
    yearly = map(Estimate, *(estimate.yearly[x] for x in ("estimate", "lower", "upper")))
    for rate in filter(None, [estimate.adult, estimate.first_year, *yearly]):
        assert 0 <= rate.lower <= rate.value <= rate.upper <= 1
    assert not estimate.details.duplicated(["id", "group"]).any()
