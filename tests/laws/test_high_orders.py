"""Moments and cumulants of high order, against series in mpmath that are built from textbook moments."""

import pickle
from math import comb

import mpmath
import pytest
import sympy as sp
from catalogue import G, W

import lifetime_sym as ls


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workdps(200):
        yield


def weibull(shape, scale, order):
    return [mpmath.mpf(scale) ** k * mpmath.gamma(1 + k / mpmath.mpf(shape)) for k in range(order + 1)]


def gamma(shape, order):
    return [mpmath.rf(shape, k) for k in range(order + 1)]


def added(a, b):
    return [mpmath.fsum(comb(n, k) * a[k] * b[n - k] for k in range(n + 1)) for n in range(len(a))]


def cumulant(moments):
    found = [0]
    for n in range(1, len(moments)):
        found.append(moments[n] - mpmath.fsum(comb(n - 1, j - 1) * found[j] * moments[n - j] for j in range(1, n)))
    return found[-1]


def assert_agrees(formula, expected):
    assert float(formula) == pytest.approx(float(expected), rel=1e-12)
    assert abs(mpmath.mpf(str(formula.evalf(40))) / expected - 1) < 1e-38


@pytest.mark.parametrize("order", [20, 100])
def test_a_moment_of_two_terms_is_an_exact_binomial_sum(order):
    found = (G(2, 1) + W(2, 3)).moment(order)
    assert_agrees(found, added(gamma(2, order), weibull(2, 3, order))[-1])
    assert sp.Poly(found, sp.sqrt(sp.pi)).degree() == 1


@pytest.mark.parametrize("order", [6, 60])
def test_a_moment_of_several_terms_with_copies_and_a_shift(order):
    wear = weibull("1.7", 3, order)
    expected = added(added(added(wear, wear), gamma(2, order)), [mpmath.mpf(2) ** k for k in range(order + 1)])
    assert_agrees((W(1.7, 3) + W(1.7, 3) + G(2, 1) + 2).moment(order), expected[-1])


@pytest.mark.parametrize(("shape", "order"), [(50, 9), (50, 100), (2, 40)])
def test_a_cumulant_keeps_its_digits_where_the_moments_cancel(shape, order):
    assert_agrees(W(shape, 3).cumulant(order), cumulant(weibull(shape, 3, order)))


def test_a_moment_of_a_log_comes_from_its_cumulants():
    with mpmath.workdps(45):
        expected = mpmath.quad(
            lambda u: u**30 * mpmath.exp(2 * u - mpmath.exp(u)), [-150, -100, -60, -30, -15, 0, 3, 6]
        )
    assert_agrees(G(2, 1).log().moment(30), expected)


def test_a_moment_of_a_loop_solves_the_renewal_equation():
    order, wear = 40, weibull("1.7", 1, 40)
    cycle, expected = added(wear, gamma(2, order)), [1]
    for n in range(1, order + 1):
        expected.append(wear[n] + mpmath.fsum(comb(n, k) * cycle[k] * expected[n - k] for k in range(1, n + 1)))
    graph = ls.Flowgraph([(0, 1, 1, W(1.7, 1)), (1, 0, 0.5, G(2, 1)), (1, 2, 0.5, 0)])
    assert_agrees(graph.first_passage(0, 2).moment(order), expected[-1])


def test_terms_whose_moments_are_integrals():
    order, first = 30, ls.series(W(2, 1), W(3, 1))
    with mpmath.workdps(20):
        own = [
            k * mpmath.quad(lambda t, k=k: t ** (k - 1) * mpmath.exp(-t * t - t**3), [0, 1, 2, 3, 6])
            for k in range(1, 31)
        ]
    expected = added([1, *own], gamma(2, order))[-1]
    assert float((first + G(2, 1)).moment(order)) == pytest.approx(float(expected), rel=1e-9)
    with pytest.raises(ls.LifetimeError, match="limited to order 20"):
        first.cumulant(21)


def test_a_named_cumulant_takes_values_for_its_symbols_and_pickles():
    shape = sp.Symbol("b", positive=True)
    found = pickle.loads(pickle.dumps(W(shape, 3).cumulant(30)))
    assert_agrees(found.subs(shape, 4), cumulant(weibull(4, 3, 30)))


def test_a_cumulant_that_is_one_term_stays_exact():
    assert G(2, 3).cumulant(100) == 2 * 3**100 * sp.factorial(99)
    assert (G(2, 1) + G(1, 2) + G(1, 3)).moment(30).is_Integer
