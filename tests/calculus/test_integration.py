"""The rules of integration, against tables and mpmath's quadrature."""

import mpmath as mp
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational, exp, gamma, log, oo, pi, sqrt

import lifetime_sym as ls
from lifetime_sym.calculus.facts import NO_FACTS
from lifetime_sym.calculus.integration.search import work
from lifetime_sym.symbolic.unevaluated import Integral

x, q = sp.symbols("x q")
a, b, c, n = sp.symbols("a b c n", positive=True)
j = sp.Symbol("j", integer=True)


def area(f, low=0, high=oo):
    return sp.Integral(f, (x, low, high))


TABLE = [
    ("term by term", area(3 * x**2 + exp(-x), 0, 1), 2 - exp(-1), ()),
    ("Split the integral", area(sp.Min(x, c) * a * exp(-a * x)), (1 - exp(-a * c)) / a, ()),
    ("Take cases", area(sp.Piecewise((a, x < c), (b, True)), 0, n), a * sp.Min(n, c) + b * sp.Max(n - c, 0), ()),
    ("Substitute", area((a + 2 * b * x) * exp(-a * x - b * x**2)), 1, ()),
    ("by parts twice", area(x**2 * exp(-x), 0, c), 2 - (c**2 + 2 * c + 2) * exp(-c), ()),
    ("by parts", area(x * log(1 + x), 0, 1), Rational(1, 4), ()),
    ("by parts", area(exp(-a * x) * sp.sin(b * x)), b / (a**2 + b**2), ()),
    ("partial fractions", area(1 / ((1 + x) * (2 + x))), log(2), ()),
    ("Complete the square", area(exp(a * x - x**2), -oo, oo), sqrt(pi) * exp(a**2 / 4), ()),
    ("gamma integral", area(x**3 * exp(-q * x)), 6 / q**4, (q > 0,)),
    ("incomplete gamma", area((1 + x) ** a * exp(-x)), sp.E * sp.uppergamma(a + 1, 1), ()),
    ("beta integral", area(x ** (a - 1) * (c - x) ** (b - 1), 0, c), c ** (a + b - 1) * sp.beta(a, b), ()),
    ("beta integral", area(1 / (1 + x**b)), pi / (b * sp.sin(pi / b)), (b > 1,)),
    ("Gaussian integral", area(x**4 * exp(-(x**2) / 2), -oo, oo), 3 * sqrt(2 * pi), ()),
    ("under the integral sign", area(x ** (a - 1) * log(x) * exp(-x)), gamma(a) * sp.polygamma(0, a), ()),
    ("geometric series", area(x / (exp(x) - 1)), pi**2 / 6, ()),
    ("geometric series", area(1 - (1 - exp(-x)) ** n), sp.polygamma(0, n + 1) + sp.EulerGamma, ()),
    ("one period at a time", area(exp(-x) * sp.floor(x)), 1 / (sp.E - 1), ()),
    ("geometric series", sp.Sum(j * q**j, (j, 1, oo)), q / (1 - q) ** 2, (abs(q) < 1,)),
    ("binomial theorem", sp.Sum(sp.binomial(n, j) * a**j * b ** (n - j), (j, 0, n)), (a + b) ** n, ()),
    ("antiderivative", area(x**-a, b, c), (c ** (1 - a) - b ** (1 - a)) / (1 - a), (c > b, sp.Ne(a, 1))),
    ("Turn the limits", area(x, 2, 1), -Rational(3, 2), ()),
    ("diverges", area(1 / x, 1), oo, ()),
]


@pytest.mark.parametrize(("rule", "integral", "value", "conditions"), TABLE, ids=[str(row[1]) for row in TABLE])
def test_each_rule_is_named_and_gives_the_value_in_the_tables(rule, integral, value, conditions):
    steps = ls.derive(integral)
    assert rule in repr(steps)
    assert "without steps" not in repr(steps)
    assert ls.check(value, sp.Piecewise((steps.result, sp.And(*steps.conditions)), (oo, True)))
    assert steps.conditions == conditions
    assert steps.verify(points=1)


def test_where_the_rules_end_sympy_is_asked_and_the_step_says_so():
    steps = ls.derive(area(sp.asin(x), 0, 1))
    assert steps.result == pi / 2 - 1
    assert "without steps" in steps[-1].text


@pytest.mark.parametrize("integral", [area(x**-2, -1, 1), area(1 / (x - 1), 0, 3), area(exp(-x) * x**x, 0, 1)])
def test_a_pole_inside_the_range_or_no_closed_form_gives_no_value(integral):
    assert ls.derive(integral).result.has(sp.Integral)


@pytest.mark.parametrize("mistake", [x**2, sp.Integral(x, x), "x**2", ls.Gamma()])
def test_anything_but_a_definite_integral_is_refused(mistake):
    with pytest.raises(ls.LifetimeError, match="takes an integral|never evaluated"):
        ls.derive(mistake)


NUMBERS = st.sampled_from([Rational(1, 3), Rational(1, 2), sp.S.One, Rational(3, 2), sp.S(2), sp.S(3)])
FACTORS = st.one_of(
    st.builds(lambda p: x**p, NUMBERS),
    st.builds(lambda p, r: (1 + r * x) ** -p, NUMBERS, NUMBERS),
    st.builds(lambda r: 1 - exp(-r * x), NUMBERS),
    st.builds(lambda r: r - x, NUMBERS),
    st.builds(lambda r: abs(x - r), NUMBERS),
    st.builds(lambda r: sp.Min(x, r), NUMBERS),
    st.builds(lambda r: log(r * x), NUMBERS),
)
DECAYS = st.one_of(
    st.builds(lambda r, p: exp(-r * x**p), NUMBERS, st.sampled_from([1, 2, Rational(1, 2)])),
    st.builds(lambda r: exp(-((x - r) ** 2)), NUMBERS),
    st.builds(lambda r: (r + x) ** -8, NUMBERS),
)


@given(st.lists(FACTORS, max_size=2), DECAYS, st.sampled_from([(0, oo), (1, oo), (0, 2), (Rational(1, 2), 3)]))
def test_whatever_the_rules_close_agrees_with_quadrature(factors, decay, ends):
    integrand = sp.Mul(decay, *factors)
    worked = work(Integral(integrand, (x, *ends)), NO_FACTS)
    cuts = [mp.mpf(y) for y in (0, 1 / mp.mpf(3), 0.5, 1, 1.5, 2, 3, 30, 300, 3000, mp.inf) if ends[0] <= y <= ends[1]]
    expected = mp.quad(sp.lambdify(x, integrand, "mpmath"), cuts)
    assert worked is None or float(worked.value.evalf(20)) == pytest.approx(float(expected), rel=1e-8, abs=1e-12)
