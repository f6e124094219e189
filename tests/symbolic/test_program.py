"""Compiled formulas in each arithmetic, against SymPy's evaluation and closed forms."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from lifetime_sym import LifetimeError
from lifetime_sym.internals import to_sympy
from lifetime_sym.numerics.context import mp
from lifetime_sym.numerics.precision import precision
from lifetime_sym.symbolic import special
from lifetime_sym.symbolic.logs import log_of
from lifetime_sym.symbolic.program import Program, as_float, compiled

x, y = sp.symbols("x y", positive=True)
X, Y = sp.Rational(3, 10), sp.Rational(17, 7)
UNARY = "exp log sin cos tan atan sinh cosh tanh erf erfc erfinv gamma loggamma factorial"
BINARY = "Pow Min Max beta binomial RisingFactorial besselk uppergamma lowergamma"


def digits_of(expr, *point, dps=30):
    with precision(dps):
        return to_sympy(compiled(expr, x, y).digits(*point), mp.prec)


@pytest.mark.parametrize(
    "expr",
    [
        *(getattr(sp, name)(x) for name in UNARY.split()),
        *(getattr(sp, name)(y, x) for name in BINARY.split()),
        sp.polygamma(2, x) + sp.polygamma(0, y),
        sp.betainc_regularized(y, 2, 0, x),
        sp.Abs(x - y) * sp.sign(x - y) + sp.floor(y) + sp.Heaviside(y - x),
        sp.Piecewise((x, (x > 1) | (y < 1)), (y, (x < 1) & (y > 2)), (0, True)),
    ],
    ids=str,
)
def test_each_function_agrees_with_sympy(expr):
    expected = expr.subs({x: X, y: Y}).evalf(40)
    assert abs(digits_of(expr, X, Y) / expected - 1) < 1e-29
    value, bound = compiled(expr, x, y).bounded(np.array([float(X)]), np.float64(Y))
    assert np.all(np.abs(value - float(expected)) <= bound + 2e-16 * abs(value))
    assert np.all(bound < 1e-12 * abs(value))


def test_cancellation_shows_in_the_bound_and_is_overcome_in_digits():
    expr = (sp.exp(x) - 1 - x) / x**2
    value, bound = compiled(expr, x, y).bounded(np.float64(1e-7), 1.0)
    assert 1e-3 < abs(value - 0.5) <= bound
    assert abs(digits_of(expr, Fraction(1, 10**100), 1) - sp.S.Half) < 1e-30


def test_an_exact_zero_and_a_pole_are_recognised():
    assert digits_of(sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1, X, Y) == 0
    assert digits_of(1 / (x - y), 1, 1) == sp.oo


def test_a_function_that_numpy_lacks_is_left_to_digits():
    program = compiled(sp.zeta(x), x, y)
    assert not program.vectorised
    assert np.isnan(program.floats(np.array([2.0]), 1.0)[0]).all()
    assert abs(digits_of(sp.zeta(x), 2, 1) - (sp.pi**2 / 6).evalf(40)) < 1e-29


def test_saved_work_serves_new_values_of_the_varying_input():
    program, saved = Program([x * sp.gamma(y), x + y], [x, y]), []
    program.floats(np.ones(2), 4.0, saved=saved)
    np.testing.assert_array_equal(program.floats(np.array([2.0, 3.0]), 4.0, saved=saved), [[12, 18], [6, 7]])


def test_a_symbol_with_no_value_is_named():
    with pytest.raises(LifetimeError, match="y has no value"):
        compiled(x + y, x)


def test_a_constant_survives_overflow_on_the_way():
    assert as_float(sp.gamma(1000 + sp.pi) / sp.gamma(999 + sp.pi)) == pytest.approx(999 + np.pi, rel=1e-15)


@pytest.mark.parametrize(
    "expr",
    [sp.erfc(x), sp.uppergamma(y, x), 1 - sp.exp(-(x**-200)), (1 + x ** (70 * y)) ** -2, sp.exp(-x) + sp.exp(-2 * x)],
)
def test_logs_go_on_where_the_function_underflows(expr):
    expected = sp.log(expr.subs({x: 1000, y: Y}).evalf(30, maxn=1000))
    with np.errstate(all="ignore"):
        found = compiled(log_of(expr), x, y).floats(np.float64(1000), np.float64(Y))[0]
    assert found == pytest.approx(float(expected), rel=1e-13)


@pytest.mark.parametrize(
    "expr",
    [
        *(f(x) for f in (special.Log1p, special.Expm1, special.Softplus, special.LogGumbel, special.LogNormalCdf)),
        *(f(x, 0) for f in (special.ExpRemainder, special.LogRatio, special.StirlingError)),
        special.LogAddExp(x, 2 * x),
        special.LogGammaTail(x, 2 * x, 1, 0),
        special.LogStandardTail(2 * x, x, 0),
        special.LogBetaTail(2, Y, x),
        special.LogUpperGamma(-Y, x),
        special.UpperGamma(1, x, 2 * x),
    ],
    ids=str,
)
def test_derivatives_of_special_functions_match_their_differences(expr):
    step = sp.Rational(1, 10**10)
    slope = (expr.subs(x, X + step).evalf(30) - expr.subs(x, X - step).evalf(30)) / (2 * step)
    assert abs(digits_of(expr.diff(x), X, Y, dps=20) / slope - 1) < 1e-17
