"""``invert`` on the transforms of textbooks and of the library's own laws, against closed inverses."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from catalogue import E, G, W
from scipy import special, stats
from sympy import besseli, besselk, cosh, erfc, exp, sqrt
from transform_pairs import DAVIES_MARTIN, TEXTBOOK, gamma_renewal_function, square_wave

import lifetime_sym as ls
from lifetime_sym import s, t

PAIRS = {f"Davies and Martin {i}": pair for i, pair in enumerate(DAVIES_MARTIN, 1)} | TEXTBOOK
u = sp.Symbol("u", positive=True)


def integral(function, low=0, high=sp.oo):
    return sp.Integral(function * exp(-s * u), (u, low, high))


# The transform of a unit exponential law, left as an integral so that what is built on it has a closed inverse.
UNIT = integral(exp(-u))


def values(inverse, times):
    with mp.workdps(90):
        return [inverse(mp.mpf(str(x))) for x in times]


def assert_floats(transform, inverse, times):
    np.testing.assert_allclose(ls.invert(transform, times), np.array(values(inverse, times), float), rtol=1e-9, atol=0)


def assert_digits(transform, inverse, time, dps):
    found, (expected,) = ls.invert(transform, time, dps=dps), values(inverse, [time])
    with mp.workdps(90):
        assert abs(found - expected) <= abs(expected) * mp.mpf(10) ** -dps


@pytest.mark.parametrize("name", PAIRS)
def test_a_textbook_transform_gives_its_closed_inverse(name):
    assert_floats(*PAIRS[name], [0.1, 0.5, 1.5, 2.3, 9.5, 30.25])
    assert_digits(*PAIRS[name], 7.7, 30)


@pytest.mark.parametrize(
    ("transform", "time", "value"),
    [
        (lambda: exp(s**2 / 2) * erfc(s / sqrt(2)), 0.5, 0.704130653528599),
        (lambda: exp(s) * sp.expint(1, s), 1, 0.5),
        (lambda: 1 / (s * cosh(sqrt(s))), 3, 0.9992234416905585),
        (lambda: 1 / (s * ((1 + s / 50) ** 50.5 - 1)), 2.3, 1.914718468334664),
        (lambda: W(2, 1).laplace(), 1, 2 / np.e),
        (lambda: ls.Pareto(shape=2, scale=1).laplace(), 1, 0.25),
        (lambda: 2 * besselk(0, 2 * sqrt(s)), 0.1, 10 * np.exp(-10)),
        (lambda: sp.coth(sp.pi * s / 2) / (s**2 + 1), 4, abs(np.sin(4))),
    ],
)
def test_overflow_hidden_delays_and_steep_rises_do_not_mislead(transform, time, value):
    assert ls.invert(transform(), time) == pytest.approx(value, rel=1e-9, abs=0)
    assert float(ls.invert(transform(), time, dps=20)) == pytest.approx(value, rel=1e-14, abs=0)
    assert float(ls.invert(transform()).subs(t, time)) == pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("transform", "inverse", "times"),
    [
        (*TEXTBOOK["half-normal"], [0, 1e-9, 30, 1000]),
        (*TEXTBOOK["exponential integral"], [0, 1e-6, 1e8]),
        (*TEXTBOOK["rectified sine"], [300]),
        (*TEXTBOOK["uniform renewal function"], [1, 2, 8, 60]),
        (*DAVIES_MARTIN[0], [1000]),
        (1 / (s * (1 + exp(-s))), square_wave, [0.9999, 1, 201.5]),
        (1 / cosh(sqrt(s)), lambda x: mp.pi * mp.exp(-(mp.pi**2) * x / 4), [100]),
        (2 * besselk(0, 2 * sqrt(s + 1)), lambda x: mp.exp(-x - 1 / x) / x, [0.002, 500, 1e4]),
        (exp(-1000 / s) / s, lambda x: mp.besselj(0, 2 * mp.sqrt(1000 * x)), [1, 50]),
        (2**-s / (s + 1), lambda x: 2 * mp.exp(-x) * (x > mp.log(2)), [0.5, 1]),
        (sp.hyper([1], [2], -1 / s) / s, lambda x: mp.besselj(1, 2 * mp.sqrt(x)) / mp.sqrt(x), [2]),
    ],
)
def test_extreme_times_and_jumps(transform, inverse, times):
    assert_floats(transform, inverse, times)


def seasonal(x):
    return 1 - mp.exp(-x) + (mp.sin(50 * x) - 50 * mp.cos(50 * x) + 50 * mp.exp(-x)) / 2501000


def delayed_renewals(x):
    return mp.fsum(mp.gammainc(n, 0, x - n, regularized=True) for n in range(1, int(x) + 1))


ERLANG = integral(u**29 * exp(-30 * u) * 30**30 / sp.factorial(29))
WITH_INTEGRALS = {
    "distribution": (integral(2 * u * exp(-(u**2))) / s, lambda x: -mp.expm1(-(x**2)), [1e-8, 1, 30]),
    "survival": ((1 - integral(2 * u * exp(-(u**2)))) / s, lambda x: mp.exp(-(x**2)), [1e-3, 1, 6]),
    "three terms": (UNIT**3, lambda x: x**2 * mp.exp(-x) / 2, [0, 0.01, 3, 200]),
    "Poisson renewals": (UNIT / (s * (1 - UNIT)), lambda x: x, [0.1, 3, 500]),
    "sharp renewals": (ERLANG / (s * (1 - ERLANG)), gamma_renewal_function(30, mp.mpf(1) / 30), [0.9, 3.3, 10.5]),
    "M/M/1 wait": (1 / (10 * s - 9 + 9 * UNIT), lambda x: 1 - 0.9 * mp.exp(-x / 10), [0.1, 5, 200]),
    "loop": (UNIT / (2 - UNIT), lambda x: mp.exp(-x / 2) / 2, [1, 20, 600]),
    "delayed loop": (integral(exp(1 - u), 1) / (s * (1 - integral(exp(1 - u), 1))), delayed_renewals, [0.5, 2.5, 60]),
    "branching": (UNIT / (1 - 2 * UNIT), mp.exp, [1, 20]),
    "either sign": (integral(sp.sin(u)) / s, lambda x: 1 - mp.cos(x), [1, 7]),
    "faint seasons": (integral(1 + sp.sin(50 * u) / 1000) / (s + 1), seasonal, [10]),
    "triangle": (integral(1, 0, 1) * integral(1, 2, 3), lambda x: max(0, 1 - abs(x - 3)), [1, 2.5, 3, 3.5, 4.5]),
    "singular end": (integral(1 / sqrt(1 - u), 0, 1) / s, lambda x: 2 - 2 * mp.sqrt(max(1 - x, 0)), [0.5, 3]),
}


@pytest.mark.parametrize("name", WITH_INTEGRALS)
def test_integrals_may_stand_anywhere_in_a_transform(name):
    assert_floats(*WITH_INTEGRALS[name])


@pytest.mark.parametrize("name", ["distribution", "loop"])
def test_integrals_give_digits_too(name):
    assert_digits(*WITH_INTEGRALS[name][:2], 1.5, 18)


def weibull_plus_exponential(x):
    return np.exp(-x) * (
        1 - np.exp(x - x**2) + np.sqrt(np.pi) / 2 * np.exp(0.25) * (special.erf(x - 0.5) + special.erf(0.5))
    )


def normal_plus_half_normal(x):
    return stats.skewnorm(1, scale=np.sqrt(2)).pdf(x)


LAWS = {
    "lognormal": (lambda: ls.Lognormal(mu=0, sigma=2), stats.lognorm(2).pdf, [1e-6, 1, 1e6]),
    "scaled and moved": (lambda: 3 * ls.BurrXII(shape=2, scale=1, tail=3) + 2, stats.burr12(2, 3, 2, 3).pdf, [1, 4]),
    "inverse Gaussian": (lambda: ls.InverseGaussian(mean=2, shape=1), stats.invgauss(2).pdf, [0.01, 1, 300]),
    "beta": (lambda: ls.Beta(a=0.5, b=2.5), stats.beta(0.5, 2.5).pdf, [0.001, 0.9, 1.5]),
    "truncated far out": (
        lambda: G(2.5, 1).truncated(lower=80),
        lambda x: stats.gamma(2.5).pdf(x) / stats.gamma(2.5).sf(80) * (x > 80),
        [50, 80.1, 90],
    ),
    "sum": (lambda: W(2, 1) + E(1), weibull_plus_exponential, [0.1, 1, 50]),
    "normal": (lambda: ls.Normal(mu=3, sigma=2), stats.norm(3, 2).pdf, [-60, 0, 1, 50, 1e4]),
    "logistic": (lambda: ls.Logistic(mu=-3, sigma=2), stats.logistic(-3, 2).pdf, [-30, 0, 5]),
    "extreme value": (lambda: ls.SmallestExtremeValue(mu=3, sigma=2), stats.gumbel_l(3, 2).pdf, [-9, 3, 12, 99]),
    "truncated normal": (lambda: ls.Normal(mu=0, sigma=1).truncated(-1, 2), stats.truncnorm(-1, 2).pdf, [-2, -0.5, 1]),
    "log of a beta": (lambda: ls.Beta(a=2, b=3).log(), lambda x: stats.beta(2, 3).pdf(np.exp(x)) * np.exp(x), [-2, 1]),
    "normal and integral": (
        lambda: ls.Normal(mu=0, sigma=1) + ls.HalfNormal(scale=1),
        normal_plus_half_normal,
        [-2, 1],
    ),
    "mixed sides": (
        lambda: ls.mixture([(0.5, ls.Normal(mu=100, sigma=0.1)), (0.5, E(3))]),
        lambda x: (stats.norm(100, 0.1).pdf(x) + stats.expon(scale=3).pdf(x)) / 2,
        [-1, 1, 100.1],
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_law_s_own_transform_gives_its_density(name):
    law, density, times = LAWS[name]
    transform, expected = law().laplace(), density(np.array(times, float))
    np.testing.assert_allclose(ls.invert(transform, times), expected, rtol=1e-9, atol=0)
    assert float(ls.invert(transform, times[1], dps=20)) == pytest.approx(expected[1], rel=1e-12, abs=0)


def test_a_transform_that_is_shown_by_name_is_inverted():
    # From each state, the end is one of eight exits, so the passage is a geometric sum of like gamma stays.
    edges = [(a, b, sp.Rational(1, 8), G(1.5, 2)) for a in range(8) for b in range(9) if a != b]
    transform, stays = ls.Flowgraph(edges).first_passage(0, 8).laplace(), np.arange(1, 400)
    expected = stats.geom(1 / 8).pmf(stays) @ stats.gamma(1.5 * stays, scale=2).cdf(20)
    assert ls.invert(transform / s, 20) == pytest.approx(expected, rel=1e-9)


def test_an_integral_alone_is_inverted_in_closed_form():
    assert ls.invert(W(2, 1).laplace()) == 2 * t * exp(-(t**2))


@pytest.mark.parametrize(
    ("transform", "time", "reason"),
    [
        (exp(s) / (s + 1), 1, "advance"),
        (exp(2 * s) * sp.expint(1, s), 1, r"exp\(s\), which is an advance"),
        (besseli(0, s), 1, "advance"),
        (exp(-(s**2)), 1, "grows exponentially up a vertical line"),
        (sp.Abs(s) / (s + 1) ** 3, 1, "analytic"),
        (1 / sqrt(s**3 + s + 1), 1, "singularity or a jump"),
        (sp.Integral(1 / (s + u), (u, 1, 2)), 1, "Write each integral"),
        (1 / s + 1 / sqrt(s**2 + 1), 1e6, "fast oscillation"),
        (sp.tanh(s / 2) / s, 1e5 + 0.5, "fast oscillation"),
    ],
)
def test_a_refusal_gives_the_true_reason(transform, time, reason):
    with pytest.raises(ls.LifetimeError, match=reason):
        ls.invert(transform, time)


def test_a_named_method_takes_an_integral():
    found = ls.invert(integral(1, 0, 9), 1, method="euler", terms=4, averaged=4, damping=8)
    assert found == pytest.approx(1, abs=0.01)
