import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from catalogue import W
from scipy import stats

import lifetime_sym as ls


def test_the_gamma_information_is_the_textbook_matrix():
    lik = ls.Likelihood(ls.Gamma())
    k, theta = lik.parameters
    assert lik.expected_information == lik.n * sp.Matrix([[sp.trigamma(k), 1 / theta], [1 / theta, k / theta**2]])


def test_the_censored_gamma_score_and_information_match_numerical_derivatives():
    lik, data = ls.Likelihood(ls.Gamma(), censoring="right"), ls.datasets.rats_censored()

    def loglik(k, c):
        failed = sum((k - 1) * mp.log(x) - x / c - k * mp.log(c) - mp.loggamma(k) for x in data.times[data.events])
        return failed + sum(mp.log(mp.gammainc(k, x / c, regularized=True)) for x in data.times[~data.events])

    def at(formula):
        return float(lik.at(formula, data, shape=4.5, scale=25))

    found = [at(lik.loglik), at(lik.score[0]), at(-lik.observed_information[0, 0]), at(-lik.observed_information[0, 1])]
    assert found == pytest.approx(
        [float(mp.diff(loglik, (4.5, 25), n)) for n in [(0, 0), (1, 0), (2, 0), (1, 1)]], rel=1e-9
    )


@pytest.mark.parametrize(("scheme", "plan"), [("none", {}), ("type_i", {"end": 2}), ("type_ii", {"failures": 12})])
def test_expected_information_is_the_mean_observed_information(scheme, plan):
    lik, rng = ls.Likelihood(ls.Weibull(), censoring=scheme), np.random.default_rng(1)
    samples = [ls.LifeData.simulate(W(2, 2), 20, rng=rng, **plan) for _ in range(3000)]
    observed = [d.failures / 4 + d.counts @ ((d.times / 2) ** 2 * np.log(d.times / 2) ** 2) for d in samples]
    point = {**dict.fromkeys(lik.parameters, 2), lik.n: 20, lik.r: 12, lik.c: 2}
    assert float(lik.expected_information[0, 0].subs(point).evalf()) == pytest.approx(np.mean(observed), rel=0.015)


@pytest.mark.parametrize("what", ["score", "observed_information", "estimators"])
@pytest.mark.parametrize(
    ("law", "scheme"), [(ls.Exponential(), "type_ii"), (ls.Weibull(), "right"), (ls.Gamma(), "none")]
)
def test_derivations_verify(law, scheme, what):
    assert ls.Likelihood(law, censoring=scheme).derive(what).verify(points=1)


@pytest.mark.parametrize("scheme", ["type_i", "progressive", "left", "interval"])
def test_the_score_verifies_under_each_scheme(scheme):
    assert ls.Likelihood(ls.Lognormal(), censoring=scheme).derive("score").verify(points=1)


def test_bounds_and_the_delta_method():
    lik = ls.Likelihood(ls.Exponential())
    (theta,) = lik.parameters
    assert ls.check(lik.cramer_rao(lambda law: law.variance()), 4 * theta**4 / lik.n)
    assert lik.derive("delta_method", lambda law: law.sf(2)).verify()


theta, alpha, mu = sp.symbols("theta alpha mu", positive=True)
SAMPLE = [2, 3, 7, 12]


@pytest.mark.parametrize(
    ("law", "estimates"),
    [
        (lambda: ls.Uniform(0, theta), {theta: 12}),
        (lambda: ls.Uniform(theta, 7 * theta), {theta: sp.Rational(12, 7)}),
        (lambda: ls.Exponential(scale=theta) + mu, {mu: 2, theta: 4}),
        (lambda: ls.from_survival((theta / ls.t) ** alpha, (theta, sp.oo)), {theta: 2, alpha: 4 / np.log(31.5)}),
    ],
)
def test_an_estimate_at_the_edge_of_a_support_is_an_extreme_time(law, estimates):
    lik = ls.Likelihood(law())
    assert {x: float(lik.at(lik.estimators[x], SAMPLE)) for x in estimates} == pytest.approx(
        {x: float(v) for x, v in estimates.items()}
    )
    steps = lik.derive("estimators")
    assert "The score is never 0" in repr(steps)
    assert steps.verify(points=1)
    for bound in (lik.cramer_rao, lambda: lik.derive("cramer_rao")):
        with pytest.raises(ls.LifetimeError, match="Cramér-Rao bound does not apply"):
            bound()


def test_the_bound_for_a_threshold_names_the_shapes_for_which_it_applies():
    with pytest.warns(ls.LifetimeWarning, match="does not apply unless alpha > 2"):
        ls.Likelihood(ls.Weibull(shape=alpha, scale=1) + mu).cramer_rao()


@pytest.mark.parametrize(
    ("law", "scheme", "data", "values"),
    [
        (ls.Gamma, "none", SAMPLE, [24, np.log(504)]),
        (ls.Normal, "none", SAMPLE, [24, 206]),
        (ls.Uniform, "none", SAMPLE, [12, 2]),
        (lambda: ls.Weibull(shape=2), "none", SAMPLE, [206]),
        (ls.Exponential, "type_ii", ls.LifeData([2, 3, 7, 7], [1, 1, 1, 0]), [19]),
        (ls.Exponential, "type_i", ls.LifeData([2, 3, 9, 9], [1, 1, 0, 0]), [2, 23]),
    ],
)
def test_sufficient_statistics_are_those_of_the_textbook(law, scheme, data, values):
    lik = ls.Likelihood(law(), scheme)
    assert [float(x) for x in lik.at(lik.sufficient_statistics, data)] == pytest.approx(values)
    assert lik.derive("sufficient_statistics").verify(points=1)


def test_a_weibull_sample_has_no_summary():
    assert str(ls.Likelihood(ls.Weibull()).sufficient_statistics) == "[t[i]]"


def test_newtons_steps_climb_to_the_estimates_that_scipy_finds():
    rats = ls.datasets.rats()
    shape, _, scale = stats.gamma.fit(rats.times, floc=0)
    steps = ls.Likelihood(ls.Gamma()).derive("estimators", data=rats, start=2)
    assert [float(step.rhs) for step in steps[-2:]] == pytest.approx([shape, scale], rel=1e-7)
    heights = [height for _, height in steps[-2].picture.visited]
    assert heights == pytest.approx(sorted(heights), abs=1e-9)
    assert steps.verify(points=1)


def test_an_estimator_needs_no_declaration_that_its_parameter_is_positive():
    rate = sp.Symbol("theta")
    lik = ls.Likelihood(ls.from_density(rate**2 * (1 + ls.t) * sp.exp(-rate * ls.t) / (1 + rate)))
    mean = np.mean(SAMPLE)
    expected = (1 - mean + np.sqrt((mean - 1) ** 2 + 8 * mean)) / (2 * mean)
    assert float(lik.at(lik.estimators["theta"], SAMPLE)) == pytest.approx(expected)
