"""The uniform, beta and piecewise exponential families, and the law of a mean residual life."""

import math

import numpy as np
import pytest
import sympy as sp
from catalogue import E, G
from scipy import integrate, stats

import lifetime_sym as ls
from lifetime_sym import t

a, b = sp.symbols("a b", positive=True)


def test_values_may_be_given_by_position_or_by_keyword():
    assert ls.Uniform(1, 2) == ls.Uniform(high=2, low=1) == ls.Uniform().subs(low=1, high=2)
    assert ls.Beta(1, 2) == ls.Beta(b=2, a=1) == ls.Beta().subs(a=1, b=2)
    stepped = ls.PiecewiseExponential(breaks=[3]).subs(lambda_1=1, lambda_2=2)
    assert ls.PiecewiseExponential([1, 2], [3]) == ls.PiecewiseExponential(breaks=[3], rates=[1, 2]) == stepped


def test_two_uniform_times_add_to_a_triangle():
    x = np.array([0.5, 3, 5.9])
    np.testing.assert_allclose(
        (ls.Uniform(0, 3) + ls.Uniform(0, 3)).cdf(x), stats.triang(0.5, scale=6).cdf(x), rtol=1e-9
    )


def test_a_beta_density_has_its_limits_at_both_ends():
    assert ls.Beta(0.5, 0.5).pdf([0, 1]).tolist() == [math.inf, math.inf]
    assert ls.Beta(3, 1).pdf([0, 1]) == pytest.approx([0, 3])


def test_uniform_and_beta_fits_match_scipy():
    times = stats.beta(2, 3).rvs(60, random_state=1)
    assert list(ls.fit(ls.Uniform(), times).params.values()) == pytest.approx([times.min(), times.max()])
    expected = stats.beta.fit(times, floc=0, fscale=1)[:2]
    assert list(ls.fit(ls.Beta(), times).params.values()) == pytest.approx(expected, rel=1e-6)


def test_piecewise_rates_are_failures_over_exposure():
    data = ls.LifeData([1, 1.5, 3, 4, 6], [1, 1, 1, 0, 0])
    fit = ls.fit(ls.PiecewiseExponential(breaks=[2, 5]), data)
    assert list(fit.params.values()) == pytest.approx([2 / 8.5, 1 / 6, 0])
    assert fit.law.mass(math.inf) == pytest.approx(math.exp(-4 / 8.5 - 0.5))


def test_piecewise_formulas_match_quadrature():
    law = ls.PiecewiseExponential([0.5, 0, 2], [1, 3])

    def beyond(start, weight):
        def survival(x):
            return math.exp(-min(x, 1) / 2 - 2 * max(x - 3, 0))

        return integrate.quad(lambda x: weight(x) * survival(x), start, 40, points=[1, 3], epsrel=1e-12)[0]

    assert float(law.moment(3)) == pytest.approx(beyond(0, lambda x: 3 * x**2), rel=1e-9)
    assert float(law.laplace(sp.S(2))) == pytest.approx(1 - beyond(0, lambda x: 2 * math.exp(-2 * x)), rel=1e-9)
    life = beyond(0.5, lambda x: math.exp(0.25))
    assert float(law.mean_residual_life(sp.Rational(1, 2))) == pytest.approx(life, rel=1e-9)
    assert (3 * law).sf(12.0) == pytest.approx(math.exp(-2.5), rel=1e-9)


@pytest.mark.parametrize(
    ("law", "life"),
    [
        (G(3, 2), 2 * (t**2 + 8 * t + 24) / (t**2 + 4 * t + 8)),
        (E(4), 4),
        (ls.Pareto(shape=3, scale=2), 1 + t / 2),
        (ls.Uniform(0, 5), (5 - t) / 2),
        (ls.series(E(1), 2), 1 - sp.exp(t - 2)),
    ],
    ids=str,
)
def test_a_law_comes_back_from_its_mean_residual_life(law, life):
    back, x = ls.from_mean_residual_life(life, law.support), law.quantile([0.01, 0.5, 0.8])
    np.testing.assert_allclose(
        [*back.sf(x), *back.pdf(x), back.mass(2)], [*law.sf(x), *law.pdf(x), law.mass(2)], rtol=1e-9
    )


def test_a_familys_formula_with_an_integral_in_it_takes_values():
    assert float(ls.Pareto(shape=3, scale=2).mean_residual_life().subs(t, 1)) == pytest.approx(1.5, rel=1e-9)


def test_a_linear_mean_residual_life_is_that_of_a_pareto_law():
    law = ls.from_mean_residual_life(a + b * t)
    assert law.mean() == a
    assert float(law.sf().subs({a: 2, b: 0.5, t: 3})) == pytest.approx(stats.lomax(3, scale=4).sf(3), rel=1e-9)
    assert law.variance().subs({a: 2, b: 1}) == sp.oo
    assert law.derive("hazard").verify(points=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ls.Uniform(3, 1), "low must be below high"),
        (lambda: ls.Beta(0, 1), "a must be positive"),
        (lambda: ls.PiecewiseExponential([1, 2], [1, 2]), "one rate more"),
        (lambda: ls.PiecewiseExponential([1, 2, 3], [2, 1]), "must rise"),
        (lambda: ls.PiecewiseExponential([1, -2], [1]), "zero or positive"),
        (lambda: ls.PiecewiseExponential(breaks=range(1, 201)), "limit of 200"),
        (lambda: ls.from_mean_residual_life(10 - t / 2), "negative"),
        (lambda: ls.from_mean_residual_life(10 - 2 * t, support=(0, 5)), "faster than time"),
        (lambda: ls.from_mean_residual_life(1 + t**2), "belongs to no law"),
        (lambda: ls.from_mean_residual_life(1 + sp.frac(t)), "has a step"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(ls.LifetimeError, match=message):
        call()
