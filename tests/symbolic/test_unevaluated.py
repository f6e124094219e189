"""Formulas with no closed form still evaluate, and a costly one takes only the digits that were asked of the whole."""

import numpy as np
import pytest
import sympy as sp

from lifetime_sym.internals import digits_requested
from lifetime_sym.numerics.context import mp
from lifetime_sym.numerics.precision import to_real
from lifetime_sym.symbolic.unevaluated import Handle, Integral, Named, Root, TaylorPolynomial, Whole

x, k = sp.Symbol("x", positive=True), sp.Symbol("k", integer=True)


class Decay(Handle):
    """exp(-x), posing as a costly function and counting its values in digits."""

    label, costly, in_digits_count = "D", True, 0

    def in_floats(self, value):
        return np.exp(-value)

    def in_digits(self, value):
        Decay.in_digits_count += 1
        return mp.exp(-to_real(value))


def costly_factorial(n):
    return Integral(x**n * Named(Decay(), x), (x, 0, sp.oo))


@pytest.mark.parametrize(
    ("expr", "value"),
    [
        (Integral(sp.exp(-x / 10**9) / sp.sqrt(x), (x, 0, sp.oo)), sp.sqrt(10**9 * sp.pi)),
        (Integral(sp.Abs(x - 1), (x, 3, 0)), -sp.Rational(5, 2)),
        (Root(sp.Lambda(x, x * sp.exp(x) - 3), sp.S.Zero, sp.oo), sp.LambertW(3)),
        (TaylorPolynomial(sp.Lambda(x, sp.exp(x)), sp.S(3), sp.S(2)), sp.Rational(19, 3)),
        (Whole(sp.Sum((-30) ** k / sp.factorial(k), (k, 0, sp.oo))), sp.exp(-30)),
    ],
    ids=["scale", "kink", "root", "taylor", "series"],
)
def test_values_match_closed_forms(expr, value):
    assert abs(expr.evalf(30) / value.evalf(40) - 1) < 1e-29


def test_a_float_of_a_formula_around_a_costly_integral_is_worked_in_doubles():
    before, six = Decay.in_digits_count, costly_factorial(3)
    assert float(2 * six + 1) == pytest.approx(13, rel=1e-9)
    assert float(sp.exp(sp.sqrt(3 * sp.log(2 * Whole(six) + 1) + 1))) == pytest.approx(
        np.exp(np.sqrt(3 * np.log(13) + 1)), rel=1e-9
    )
    assert (2 * six + 1).n() == pytest.approx(13, rel=1e-9)
    assert Decay.in_digits_count == before


@pytest.mark.parametrize("digits", [20, 30])
def test_digits_asked_of_a_costly_integral_are_right_even_after_a_float(digits):
    integral, value = costly_factorial(sp.S.Half), sp.sqrt(sp.pi) / 2
    float(integral)
    assert abs(integral.evalf(digits) - value.evalf(40)) < 10.0 ** (1 - digits)
    assert abs(sp.N(2 * integral + 1, digits) - (2 * value + 1).evalf(40)) < 10.0 ** (1 - digits)


def test_a_request_for_digits_ends_with_its_evalf_even_on_an_error():
    with pytest.raises(sp.PrecisionExhausted):
        (sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1).evalf(40, strict=True)
    assert digits_requested() is None
