"""Exact constants made from the roots of a polynomial, and their quick evaluation."""

from functools import lru_cache
from typing import Any

import gmpy2
import numpy as np
import sympy as sp

from ..errors import AccuracyError
from ..numerics.context import from_sympy, mp
from ..numerics.precision import from_gmpy, precision, to_gmpy, without_cancellation
from ..symbolic.exact import Constant, to_mpf
from ..symbolic.program import OPAQUE, Evaluator, compiled
from ..symbolic.unevaluated import Evaluable

_MAX_SWEEPS = 1000


def _aberth(coefficients: Any, roots: Any, goal: Any) -> Any:
    """Aberth's iteration for all roots at once. ``mpmath.polyroots`` takes minutes at degree 100."""
    slopes, others = np.polyder(coefficients), ~np.eye(roots.size, dtype=bool)
    for _ in range(_MAX_SWEEPS):
        ratio = np.polyval(coefficients, roots) / np.polyval(slopes, roots)
        repulsion = (1 / (roots[:, None] - roots)[others]).reshape(roots.size, -1).sum(axis=1)
        step = ratio / (1 - ratio * repulsion)
        roots = roots - step
        if np.all(np.abs(step) <= goal * np.abs(roots)):
            return roots
    raise AccuracyError("The poles of a transform could not be found. Invert it numerically.")


@lru_cache(maxsize=256)
def polynomial_roots(coefficients: tuple[Any, ...], dps: int) -> list[Any]:
    """All roots of a polynomial with no repeated root, to at least ``dps`` digits."""
    if not coefficients[-1]:
        return [mp.zero, *polynomial_roots(coefficients[:-1], dps)]
    degree = len(coefficients) - 1
    if dps % 50 or not degree:
        return polynomial_roots(coefficients, dps - dps % 50 + 50) if degree else []
    with precision(2 * dps + 2 * degree), gmpy2.context(precision=mp.prec):
        values = np.array([to_gmpy(to_mpf(c)) for c in coefficients])
        radius = abs(values[-1] / values[0]) ** (1 / degree)
        circle = [radius * gmpy2.mpc(np.exp(1j * (2 * np.pi * k / degree + 0.4))) for k in range(degree)]
        start = (
            circle
            if dps == 50
            else [gmpy2.mpc(to_gmpy(x.real), to_gmpy(x.imag)) for x in polynomial_roots(coefficients, 50)]
        )
        roots = _aberth(values, np.array(start), gmpy2.mpfr(10) ** -dps)
        return [mp.mpc(from_gmpy(x.real), from_gmpy(x.imag)) for x in roots]


@lru_cache(maxsize=256)
def _rough(root: sp.Expr) -> Any:
    multiple, bare = root.as_coeff_Mul()
    return from_sympy(multiple * bare.eval_approx(30), 100)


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

    exact_coefficients = () if expr.poly.free_symbols_in_domain else tuple(expr.poly.all_coeffs())

    def evaluate(*values: Any) -> Any:
        def terms() -> list[Any]:
            with precision(3 * mp.dps):
                known = exact_coefficients or tuple(c.digits(*values) for c in coefficients)
            # A residue at a pole of a long polynomial cancels, so the pole needs digits to spare.
            return [summand.digits(root, *values) for root in polynomial_roots(known, mp.dps + len(known) - 1)]

        total = without_cancellation(terms, "A sum over poles")
        return total if any(v.imag for v in values) else total.real

    return None, evaluate


OPAQUE[sp.RootSum] = _root_sum
