"""Laws that users write. Expected values are worked by hand, or integrated by SciPy and mpmath between known kinks."""

import math
from itertools import pairwise

import mpmath
import numpy as np
import pytest
import sympy as sp
from catalogue import E, W
from scipy import integrate, optimize, special

import lifetime_sym as ls
from lifetime_sym import t

a, b, k, p = sp.symbols("a b k p", positive=True)
HALF = sp.Rational(1, 2)
LOGNORMAL = ls.Lognormal(mu=0, sigma=1)


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def area(function, edges):
    return math.fsum(integrate.quad(function, x, y, epsabs=0, epsrel=1e-12)[0] for x, y in pairwise(edges))


def by_steps(hazard, edges):
    """The cumulative hazard and the integrals of S and t S at the last edge, from a differential equation."""
    state = np.zeros(3)
    for start, end in pairwise(edges):
        inside = start * (1 + 1e-13), end * (1 - 1e-13)

        def slopes(x, y, inside=inside):
            return [hazard(np.clip(x, *inside)), math.exp(-y[0]), x * math.exp(-y[0])]

        state = integrate.solve_ivp(slopes, (start, end), state, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    return state


@pytest.mark.parametrize(
    ("reading", "expected"),
    [
        (lambda: ls.from_hazard(1 + abs(sp.sin(t))).hazard(4.0), 1.756802495307928),
        (lambda: ls.from_hazard(sp.Max(t, t**2)).sf(2.0), 0.05881647164242988),
        (lambda: ls.from_hazard(sp.Piecewise((2, sp.Mod(t, 1) < HALF), (1, True))).sf(3.0), math.exp(-4.5)),
        (lambda: ls.from_hazard(sp.Piecewise((2, sp.sin(2 * sp.pi * t) > 0), (1, True))).sf(3.0), math.exp(-4.5)),
        (lambda: ls.series(LOGNORMAL, sp.exp(HALF)).mean(), 1.017384805813998),
        (lambda: ls.from_survival(1 - (1 - sp.exp(-t)) ** 2.5).sf(40.0), 1.062088563822897e-17),
        (lambda: ls.from_survival(1 - (1 - sp.exp(-t)) ** 2.5).isf(1e-20), 46.96799259175507),
        (lambda: ls.from_survival(1 - (1 - sp.exp(-t)) ** 2.5).logsf(5000.0), math.log(2.5) - 5000),
        (lambda: ls.from_survival(1 - sp.erf(t)).sf(20.0), special.erfc(20)),
        (lambda: ls.from_survival(1 - sp.erf(t)).isf(1e-200), special.erfcinv(1e-200)),
        (lambda: ls.from_survival(1 - sp.tanh(t)).hazard(4000.0), 2),
        (lambda: ls.from_hazard(0.001 + 0.5 * sp.exp(-((t - 500) ** 2))).mean(), 643.4237948905684),
        (lambda: ls.from_hazard(0.001 + 0.5 * sp.exp(-((t - 500) ** 4))).sf(600.0), 0.2217061379169488),
        (lambda: (ls.from_survival(sp.exp(-t), support=(0, 7)) + W(2, 1)).cdf(20.0), 1),
        (lambda: ls.mixture([(0.5, 0), (0.5, LOGNORMAL)]).truncated(lower=0).pdf().subs(t, 1), 0.3989422804014327),
        (lambda: ls.mixture([(0.5, 0), (0.5, LOGNORMAL)]).truncated(lower=0).mean(), math.exp(0.5)),
        (lambda: ls.from_hazard(sp.tan(t), support=(0, sp.pi / 2)).mean(), 1),
        (lambda: ls.from_density(1 / (sp.pi * sp.sqrt(t * (1 - t))), support=(0, 1)).quantile(0.75), 0.5 + 0.5**1.5),
        (
            lambda: ls.from_hazard(1e-7 * sp.frac(t / 1e6) + t * sp.exp(-(t**3))).sf(2e6),
            math.exp(-0.1 - math.gamma(5 / 3) / 2),
        ),
        (lambda: ls.from_density(2 / (sp.pi * (1 + t**2))).mean(), math.inf),
        (lambda: ls.from_hazard(0.1 * (1 + sp.sin(2 * sp.pi * t) / 2)).mean(), 9.9209153815673),
    ],
)
def test_known_value(reading, expected):
    assert float(reading()) == close(expected)


def test_the_mean_of_a_life_with_a_deadline_has_thirty_digits():
    expected = sp.Float("1.1138701491642353004219549", 30)
    assert abs(ls.series(LOGNORMAL, 2).mean().evalf(30) - expected) < 1e-25


HALF_TURNS = np.pi * np.arange(40)
CROSSING = optimize.brentq(lambda x: math.exp(-x) - x / 3, 0, 2, xtol=1e-15)
SWITCHING = {
    "rectified sine": (1 + abs(sp.sin(t)), HALF_TURNS[:12]),
    "trend and season": (t * (1 + abs(sp.sin(t))) / 50, HALF_TURNS[:18]),
    "trend with no closed integral": (sp.log(2 + t) * sp.Max(sp.sin(t), 0.5), np.pi * np.arange(70) / 6),
    "stairs": (sp.ceiling(t) / 4, np.arange(20)),
    "saw": (sp.frac(t) + sp.sign(sp.cos(sp.pi * t)) / 4 + HALF, np.arange(70) / 2),
    "brief pulses": (
        sp.Piecewise((9000, sp.Mod(t, 1) < 1e-4), (0.1, True)),
        np.add.outer(range(35), [0, 1e-4]).ravel(),
    ),
    "chirp": (1 + 4 * sp.Heaviside(sp.sin(t**2)), np.sqrt(np.pi * np.arange(45))),
    "crossing with no closed form": (sp.Max(sp.exp(-t), t / 3), [0, CROSSING, 16]),
    "step at a root": (sp.sign(sp.sqrt(t) - 1) + 1.5, [0, 1, 14]),
    "season of a trend": (
        sp.Piecewise((t, sp.frac(t) < 0.25), (0.5, True)),
        np.add.outer(range(14), [0, 0.25]).ravel(),
    ),
    "nested": (abs(abs(t - 2) - 1) + sp.Min(1, t**2 / 25), [0, 1, 2, 3, 5, 12]),
    "seasonal from some age on": (sp.Piecewise((0.1, t < 2), (1 + sp.frac(t), True)), np.arange(26)),
}


@pytest.mark.parametrize("name", SWITCHING)
def test_a_switching_hazard_matches_its_differential_equation(name):
    formula, edges = SWITCHING[name]
    law, hazard = ls.from_hazard(formula), sp.lambdify(t, formula, [{"frac": lambda x: x % 1}, "math"])
    total, mean, half_square = by_steps(hazard, edges)
    assert law.sf(edges[-1]) == close(math.exp(-total))
    assert law.isf(math.exp(-total)) == close(edges[-1])
    assert float(law.sf(edges[-1], dps=20)) == close(math.exp(-total))
    assert (float(law.mean()), law.mean_residual_life(0.0)) == close((mean, mean))
    assert float(law.moment(2)) == close(2 * half_square)
    assert law.sample(2000, rng=1).mean() == pytest.approx(mean, abs=4 * math.sqrt((2 * half_square - mean**2) / 2000))


@pytest.mark.parametrize("unit", [1e-3, 1e6])
def test_a_life_of_many_thousand_periods_is_the_same_in_any_unit(unit):
    law = ls.from_hazard(1e-5 * sp.exp(sp.sin(2 * sp.pi * t / unit)) / unit)
    rate = 1e-5 * special.i0(1)
    _, first_period, _ = by_steps(lambda x: 1e-5 * math.exp(math.sin(2 * math.pi * x)), [0, 0.5, 1])
    assert law.sf(3e7 * unit) == close(math.exp(-3e7 * rate))
    assert float(law.mean()) == close(unit * first_period / -math.expm1(-rate))
    assert law.mean_residual_life(1e6 * unit) == close(float(law.mean()))


def test_a_periodic_hazard_gives_its_digits():
    law = ls.from_hazard(1 + abs(sp.sin(t)))
    with mpmath.workdps(40):
        kept = mpmath.exp(-mpmath.pi - 2)
        mean = mpmath.quad(lambda x: mpmath.exp(mpmath.cos(x) - 1 - x), [0, 1, mpmath.pi]) / (1 - kept)
        assert abs(mpmath.mpf(law.mean().evalf(30)) / mean - 1) < 1e-29
        assert abs(law.isf(kept**100, dps=30) / (100 * mpmath.pi) - 1) < 1e-29


def test_a_decimal_on_a_periodic_step_is_taken_as_typed():
    law = ls.from_hazard(sp.Piecewise((2, sp.Mod(t, 1) < 0.3), (1, True)) + sp.floor(t / 0.1))
    times = np.arange(50)
    np.testing.assert_allclose(law.hazard(np.round(times + 0.3, 1)), 10 * times + 4, rtol=1e-12)
    assert law.hazard(1.3, dps=20) == 14


@pytest.mark.parametrize("envelope", [sp.exp(-t / 3), sp.exp(-(t**2) / 50)])
def test_a_density_with_endless_kinks(envelope):
    formula = envelope * abs(sp.sin(t))
    law, density = ls.from_density(formula, normalise=True), sp.lambdify(t, formula, "math")
    whole = area(density, HALF_TURNS)
    assert law.sf(HALF_TURNS[9]) == close(area(density, HALF_TURNS[9:]) / whole)
    assert float(law.mean()) == close(area(lambda x: x * density(x), HALF_TURNS) / whole)
    assert law.laplace(0.3) == close(area(lambda x: math.exp(-0.3 * x) * density(x), HALF_TURNS) / whole)


@pytest.mark.parametrize(
    ("peak", "weight"),
    [
        (sp.exp(-1e6 * (t - 700) ** 2), math.sqrt(math.pi) / 1000),
        (1e-3 / sp.cosh(1000 * (t - 700)), math.pi * 1e-6),
        (sp.tanh(100 * (t - 700)) - sp.tanh(100 * (t - 700.1)), 0.2),
        (sp.exp(-1e8 * sp.log(t / 700) ** 2) / t, math.sqrt(math.pi) / 1e4),
        (1 / (1 + (1000 * (t - 700)) ** 8), math.pi / 4000 / math.sin(math.pi / 8)),
    ],
)
def test_a_narrow_peak_far_from_the_origin_is_counted(peak, weight):
    assert ls.from_hazard(t / (1000 + 1000 * t) + peak).sf(999.0) == close(
        math.exp(math.log(1000) / 1000 - 0.999 - weight)
    )


SYMBOLIC = [
    (sp.Max(a * t, b * t**2), {a: 1, b: 2}, 1 / 8 + 2 * (27 - 1 / 8) / 3),
    (sp.Max(a, 1 + t), {a: HALF}, 7.5),
    (sp.Max(a, 1 + t), {a: 2}, 8),
    (sp.Piecewise((1, t < a), (2, t < b), (3, True)), {a: 2, b: 1}, 5),
    (a * abs(sp.sin(b * t)), {a: 2, b: sp.pi}, 12 / math.pi),
    (sp.Piecewise((a, sp.Mod(t, b) < b / 2), (1, True)), {a: 3, b: 2}, 7),
]


@pytest.mark.parametrize(("hazard", "values", "total"), SYMBOLIC)
def test_a_formula_with_symbols_holds_whichever_way_they_fall(hazard, values, total):
    law = ls.from_hazard(hazard)
    assert float(law.sf().subs(values).subs(t, 3)) == close(math.exp(-total))
    assert law.subs(values).sf(3.0) == close(math.exp(-total))


@pytest.mark.parametrize(
    ("law", "values", "mean"),
    [
        (lambda: ls.from_survival((1 + t) ** -k), {k: HALF}, sp.oo),
        (lambda: ls.from_survival((1 + t) ** -k), {k: 1}, sp.oo),
        (lambda: ls.from_survival((1 + t) ** -k), {k: 3}, HALF),
        (lambda: ls.from_survival((1 + t) ** (2 - k)), {k: 4}, 1),
        (lambda: ls.from_survival(1 / (1 + t**k)), {k: 1}, sp.oo),
        (lambda: ls.from_hazard(k / (1 + t)), {k: 0.9}, sp.oo),
        (lambda: ls.from_hazard(k / sp.sqrt(1 + t**2)), {k: 1}, sp.oo),
        (lambda: ls.from_density(k / t ** (k + 1), support=(1, sp.oo)), {k: HALF}, sp.oo),
        (lambda: ls.from_survival(p + (1 - p) * sp.exp(-a * t)), {p: HALF, a: 1}, sp.oo),
        (lambda: ls.from_survival(1 / ((1 + t) * sp.log(sp.E + t))), {}, sp.oo),
    ],
)
def test_a_mean_comes_with_its_condition(law, values, mean):
    assert law().mean().subs(values) == mean


@pytest.mark.parametrize(
    ("law", "point", "mass"),
    [
        (lambda: ls.from_survival(sp.exp(-t), support=(0, 7)), 7, math.exp(-7)),
        (
            lambda: ls.from_hazard(sp.sqrt(1 + t**3), support=(0, 2)),
            2,
            math.exp(-area(lambda x: (1 + x**3) ** 0.5, [0, 2])),
        ),
        (lambda: ls.from_hazard(1 / (5 - t), support=(0, 5)), 5, 0),
        (lambda: ls.from_hazard(sp.tan(t), support=(0, sp.pi / 2)), math.pi / 2, 0),
        (lambda: ls.from_survival(0.8 * sp.exp(-t)), 0, 0.2),
        (
            lambda: ls.from_survival(sp.exp(-t - sp.Heaviside(t - sp.pi))),
            math.pi,
            math.exp(-math.pi) * (1 - 1 / math.e),
        ),
        (lambda: ls.from_survival(2 ** -sp.floor(t), support=(0, 9)), 3, 1 / 8),
        (lambda: ls.from_survival(0.3 + 0.7 * sp.exp(-t)), math.inf, 0.3),
        (lambda: ls.from_survival(sp.exp(sp.exp(-t) - 1)), math.inf, 1 / math.e),
        (lambda: ls.from_hazard(2 * sp.exp(-t)), math.inf, math.exp(-2)),
        (lambda: ls.from_hazard(1 / (1 + t**4)), math.inf, math.exp(-math.pi / math.sqrt(8))),
        (lambda: ls.from_hazard(sp.Max(0, 2 - t)), math.inf, math.exp(-2)),
        (lambda: ls.from_hazard(1 / ((2 + t) * sp.log(2 + t))), math.inf, 0),
    ],
)
def test_mass_at_one_time(law, point, mass):
    assert law().mass(point) == close(mass)


def test_the_share_that_never_fail_comes_with_its_condition():
    never = ls.from_hazard((1 + t) ** -k).mass(sp.oo)
    assert [never.subs(k, value) for value in (HALF, 1, 3)] == [0, 0, sp.exp(-HALF)]


def test_survival_does_not_count_a_step_however_it_is_written():
    law = ls.from_survival(sp.exp(-t) * sp.Piecewise((1, t <= 2), (HALF, True)))
    assert (law.sf(2.0), float(law.sf(2, dps=20)), float(law.sf(sp.S(2)))) == close([math.exp(-2) / 2] * 3)
    assert float(law.mean()) == close(1 - math.exp(-2) / 2)


def test_a_falling_map_counts_an_atom_in_the_cdf():
    # The later of two times is 4 with probability (1 - exp(-4)) / 2, and less than that if both are.
    law, early = ls.parallel(E(1), ls.mixture([(0.5, 4), (0.5, E(1))])) ** -1, -math.expm1(-4)
    beyond = early**2 / 2
    assert (law.sf(0.25), float(law.sf(0.25, dps=20)), float(law.sf(sp.Rational(1, 4)))) == close([beyond] * 3)
    assert (law.cdf(0.25), law.mass(0.25), law.quantile(0.3)) == close((1 - beyond, early / 2, 0.25))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ls.from_hazard(1 - 2 * sp.exp(-1e6 * (t - 500) ** 2)), "negative at t = (499.99|500)"),
        (lambda: ls.from_hazard(1 + 1.0001 * sp.sin(t)), "negative at t = 4.7"),
        (lambda: ls.from_survival(sp.exp(-t / 1000) + 1e-6 * sp.exp(-1e6 * (t - 500) ** 2)), "rises at t = 499.99"),
        (lambda: ls.from_survival(sp.Piecewise((1 - t, t < HALF), (sp.exp(-t), True))), "rises at t = 0.5"),
        (lambda: ls.from_survival(2 * sp.exp(-t)), "starts from 2"),
        (lambda: ls.from_survival(sp.exp(-sp.floor(t))), "too many to list"),
        (lambda: ls.from_hazard(1 + abs(sp.sin(1 / t))), "infinitely often"),
        (lambda: ls.from_hazard(1 / t), "infinite integral at the start"),
        (lambda: ls.from_hazard(1 / (t - 5) ** 2), "infinite integral at t = 5"),
        (lambda: ls.from_hazard(abs(sp.besselj(0, t))), "cannot be found"),
        (lambda: ls.from_hazard(sp.Piecewise((1, t < 2))), "no value from 2"),
        (lambda: ls.from_hazard(1 + a * sp.sin(t)).subs(a=2), "negative"),
        (lambda: ls.from_density(a * sp.exp(-t)).subs(a=2), "integrates to 2"),
        (
            lambda: ls.fit(ls.from_hazard(a + sp.Symbol("g", real=True) * t), [1, 2, 4, 6, 9, 12, 22, 31, 90]),
            "negative",
        ),
    ],
)
def test_what_is_no_law_is_refused_with_the_reason(call, message):
    with pytest.raises(ls.LifetimeError, match=message):
        call()


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (t / 3.3, 10 * t / 33),
        (0.75 * t / 845, 3 * t / 3380),
        ((t / 0.00116) ** 2, (25000 * t / 29) ** 2),
        (t ** (1 / 3), sp.cbrt(t)),
    ],
)
def test_a_decimal_is_taken_as_typed_though_python_has_divided_by_it(typed, meant):
    assert ls.from_hazard(typed).hazard() == meant


def test_any_other_long_coefficient_keeps_all_its_digits():
    found = ls.from_hazard(0.1234567890123457 * t).hazard(1, dps=30)
    assert mpmath.nstr(found, 25) == "0.1234567890123457"


def test_a_residual_life_that_starts_with_no_hazard():
    assert ls.from_mean_residual_life(3.3 / (1 + t / 3.3)).sf(3.3) == close(2 * math.exp(-1.5))


def test_a_rounded_constant_does_not_spoil_the_early_cdf():
    law = ls.from_density(0.63661977236758 / (1 + t**2))
    assert law.cdf([1e-30, 1e-8]) == close([2e-30 / math.pi, 2e-8 / math.pi])


def test_a_power_that_overflows_does_not_end_the_tail():
    law = ls.from_density(8 * t**7 / (1 + t**8) ** 2)
    assert law.logpdf([1e50, 1e200]) == close(math.log(8) - 9 * np.log([1e50, 1e200]))
    assert ls.from_survival(1 / (2 + t**3) + HALF * sp.exp(-t)).logsf(1e200) == close(-600 * math.log(10))


def test_a_system_of_written_heavy_tails_has_the_moments_that_their_product_allows():
    half_cauchy = ls.from_density(2 / (sp.pi * (1 + t**2)))
    assert ls.series(half_cauchy, ls.Pareto(shape=0.8, scale=1)).variance() is sp.oo


@pytest.mark.parametrize("late", [sp.Abs(sp.sin(sp.sqrt(t - 5))), sp.Abs(sp.sqrt(t - 5) - 1), sp.Max(1, sp.log(t - 4))])
def test_a_switch_need_not_be_real_outside_its_own_piece(late):
    law = ls.from_hazard(sp.Piecewise((0.1, t < 5), (0.1 + late, True)))
    total = area(sp.lambdify(t, late, "math"), [5, 6, 4 + np.e, 5 + np.pi**2, 20])
    assert law.sf(20.0) == close(np.exp(-2 - total))


def test_a_mean_is_finite_where_the_leading_term_of_the_hazard_drops_out():
    a, b = sp.symbols("a b")
    mean = ls.from_hazard(a + b * t).mean()
    assert float(mean.subs({a: 2, b: 0})) == pytest.approx(0.5)
    assert float(mean.subs({a: 0, b: 2})) == pytest.approx(np.sqrt(np.pi) / 2)
