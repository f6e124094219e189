"""Roots of polynomials, against roots known in closed form."""

import flint
import mpmath
import pytest
import sympy as sp

from lifetime_sym import s
from lifetime_sym.numerics.context import usual
from lifetime_sym.transforms.roots import polynomial_roots


def around(centre, radius, count):
    return [centre + radius * z for z in mpmath.unitroots(count)]


@pytest.mark.parametrize("dps", [20, 130])
@pytest.mark.parametrize(
    ("polynomial", "roots"),
    [
        pytest.param(sp.prod(s + k for k in range(21)), lambda: range(-20, 1), id="Wilkinson's"),
        pytest.param((1 + s) ** 30 - sp.S.Half, lambda: around(-1, mpmath.root(0.5, 30), 30), id="a loop"),
        pytest.param((1 + s) ** 6 - sp.S(10) ** -60, lambda: around(-1, mpmath.mpf("1e-10"), 6), id="a cluster"),
        pytest.param((s - 10**30) * (10**30 * s - 1), lambda: [10**30, mpmath.mpf("1e-30")], id="far apart"),
        pytest.param(s**3 - sp.pi, lambda: around(0, mpmath.cbrt(mpmath.pi), 3), id="irrational"),
    ],
)
def test_every_root_is_found_to_the_digits_asked(polynomial, roots, dps):
    before = flint.ctx.prec
    found = [usual(z) for z in polynomial_roots(tuple(sp.Poly(polynomial, s).all_coeffs()), dps)]
    assert flint.ctx.prec == before
    with mpmath.workdps(dps + 20):
        assert len(found) == len(roots())
        for root in roots():
            assert min(abs(z - root) for z in found) <= abs(root) * mpmath.mpf(10) ** -dps


def test_a_constant_has_no_root():
    assert polynomial_roots((sp.S(3),), 20) == []
