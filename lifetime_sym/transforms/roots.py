"""Exact constants made from the roots of a polynomial, and their quick evaluation."""

from functools import lru_cache

import sympy as sp

from ..internals import evalf_to_bits, from_sympy, to_sympy
from ..numerics import balls
from ..numerics.context import mp
from ..numerics.precision import precision, without_cancellation
from ..numerics.types import Complex, Real
from ..symbolic.exact import Constant, fraction, to_mpf
from ..symbolic.program import OPAQUE, Evaluator, compiled
from ..symbolic.unevaluated import Evaluable

# Roots are found to a multiple of this many digits, so that one search serves many nearby precisions.
_DIGITS_AT_A_TIME = 50


def polynomial_roots(coefficients: tuple[sp.Expr | Real, ...], dps: int) -> list[Complex]:
    """All roots of a polynomial with real coefficients, highest power first, to at least ``dps`` digits."""
    return _roots(coefficients, dps + -dps % _DIGITS_AT_A_TIME)


@lru_cache(maxsize=256)
def _roots(coefficients: tuple[sp.Expr | Real, ...], dps: int) -> list[Complex]:
    # Roots are sensitive to the coefficients, so an irrational one is cut far beyond the digits wanted.
    kept = 2 * (dps + len(coefficients))
    with precision(dps):
        return balls.polynomial_roots([fraction(c, kept) for c in coefficients], mp.prec)


@lru_cache(maxsize=256)
def _rough(root: sp.Expr) -> Complex:
    multiple, bare = root.as_coeff_Mul()
    return from_sympy(multiple * bare.eval_approx(30), 100)


class RootValue(Constant):
    """(root, coefficients, part): the real (0) or imaginary (1) part of a polynomial at a ``CRootOf``."""

    def _eval_evalf(self, prec: int) -> sp.Expr:
        root, coefficients, part = self.args
        multiple, bare = root.as_coeff_Mul()

        def terms() -> list[Complex]:
            candidates = (to_mpf(multiple) * x for x in polynomial_roots(tuple(bare.poly.all_coeffs()), mp.dps))
            x = min(candidates, key=lambda x: abs(x - _rough(root)))
            return [to_mpf(c) * x**i for i, c in enumerate(reversed(coefficients))]

        with precision(prec / 3.3 + 15):
            total = without_cancellation(terms, "A residue")
            value = total.imag if part else total.real
            is_rounding_error = abs(value) <= 1000 * mp.eps * abs(total)
            return to_sympy(mp.zero if is_rounding_error else value, prec)


def root_part(root: sp.Expr, coefficients: list[sp.Rational], part: int) -> sp.Expr:
    """The real (0) or imaginary (1) part of a polynomial at a root, with its sign in front."""
    size = evalf_to_bits(RootValue(root, sp.Tuple(*coefficients), part), 20)
    sign = sp.sign(size) if size else 0
    return sign * RootValue(root, sp.Tuple(*(sign * c for c in coefficients)), part) if sign else sp.S.Zero


class RootSum(Evaluable, sp.RootSum):
    """A sum over all roots of a polynomial, which evaluates to a real number."""

    def doit(self, **hints: bool) -> sp.Expr:
        return self


def _root_sum(expr: sp.RootSum, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    (x,), body = expr.fun.args
    summand, coefficients = compiled(body, x, *symbols), [compiled(c, *symbols) for c in expr.poly.all_coeffs()]

    exact_coefficients = () if expr.poly.free_symbols_in_domain else tuple(expr.poly.all_coeffs())

    def evaluate(*values: Complex) -> Complex:
        def terms() -> list[Complex]:
            with precision(3 * mp.dps):
                known = exact_coefficients or tuple(c.digits(*values) for c in coefficients)
            # A residue at a pole of a long polynomial cancels, so the pole needs digits to spare.
            return [summand.digits(root, *values) for root in polynomial_roots(known, mp.dps + len(known) - 1)]

        total = without_cancellation(terms, "A sum over poles")
        return total if any(v.imag for v in values) else total.real

    return None, evaluate


OPAQUE[sp.RootSum] = _root_sum
