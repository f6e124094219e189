"""Exact constants made from the roots of a polynomial, and their quick evaluation."""

from functools import lru_cache
from typing import Any

import sympy as sp
from mpmath import mp

from ..errors import AccuracyError
from ..symbolic.exact import Constant
from ..symbolic.precision import precision, to_mpf, without_cancellation
from ..symbolic.program import OPAQUE, Evaluator, compiled
from ..symbolic.unevaluated import Evaluable


@lru_cache(maxsize=256)
def polynomial_roots(coefficients: tuple[Any, ...], dps: int) -> list[Any]:
    """All roots of a polynomial with no repeated root."""
    with precision(2 * dps + len(coefficients)):
        values = [to_mpf(c) for c in coefficients]
        unit = abs(values[-1] / values[0]) ** (mp.one / (len(values) - 1)) or 1
        scaled = [c / unit**i for i, c in enumerate(values)]
    with precision(dps):
        try:
            return [unit * x for x in mp.polyroots(scaled, maxsteps=600, extraprec=mp.prec + 4 * len(values))]
        except mp.NoConvergence:
            raise AccuracyError("The poles of a transform could not be found. Invert it numerically.") from None


@lru_cache(maxsize=256)
def _rough(root: sp.Expr) -> Any:
    multiple, bare = root.as_coeff_Mul()
    return (multiple * bare.eval_approx(30))._to_mpmath(100)


class RootValue(Constant):
    """(root, coefficients, part): the real (0) or imaginary (1) part of a polynomial at a ``CRootOf``."""

    def _eval_evalf(self, prec: int) -> sp.Expr:
        root, coefficients, part = self.args
        multiple, bare = root.as_coeff_Mul()

        def terms() -> list[Any]:
            candidates = (to_mpf(multiple) * x for x in polynomial_roots(tuple(bare.poly.all_coeffs()), mp.dps))
            x = min(candidates, key=lambda x: abs(x - _rough(root)))
            return [to_mpf(c) * x**i for i, c in enumerate(reversed(coefficients))]

        with precision(prec / 3.3 + 15):
            total = without_cancellation(terms, "A residue")
            value = total.imag if part else total.real
            return sp.Expr._from_mpmath(value if abs(value) > 1000 * mp.eps * abs(total) else mp.zero, prec)


def root_part(root: sp.Expr, coefficients: list[sp.Rational], part: int) -> sp.Expr:
    """The real (0) or imaginary (1) part of a polynomial at a root, with its sign in front."""
    size = RootValue(root, sp.Tuple(*coefficients), part)._eval_evalf(20)
    sign = sp.sign(size) if size else 0
    return sign * RootValue(root, sp.Tuple(*(sign * c for c in coefficients)), part) if sign else sp.S.Zero


class RootSum(Evaluable, sp.RootSum):
    """A sum over all roots of a polynomial, which evaluates to a real number."""

    def doit(self, **hints: Any) -> sp.Expr:
        return self


def _root_sum(expr: sp.RootSum, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    (x,), body = expr.fun.args
    summand, coefficients = compiled(body, x, *symbols), [compiled(c, *symbols) for c in expr.poly.all_coeffs()]

    def evaluate(*values: Any) -> Any:
        def terms() -> list[Any]:
            roots = polynomial_roots(tuple(c.digits(*values) for c in coefficients), mp.dps)
            return [summand.digits(root, *values) for root in roots]

        total = without_cancellation(terms, "A sum over poles")
        return total if any(v.imag for v in values) else total.real

    return None, evaluate


OPAQUE[sp.RootSum] = _root_sum
