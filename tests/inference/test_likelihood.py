import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from catalogue import W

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
