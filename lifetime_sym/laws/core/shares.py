"""The quantiles of a law under which some units never fail: those of its finite part, and then infinity."""

import numpy as np
import sympy as sp
from sympy import Expr

from ...numerics.context import mp
from ...numerics.types import Array, Point, Real
from ...symbolic.exact import exact, fraction, to_mpf
from ...symbolic.program import value_of
from ..interface import Core

# A probability that is this close, relatively, to the share that fail has reached it but for rounding.
_ROUNDING = 1e-15


def _as_fraction(value: Expr) -> Point:
    return fraction(value if value.is_Rational else value_of(value))


class OfFinitePart:
    """See ``interface.Quantiles``. A search of the law's own survival would lose its way on the plateau."""

    def __init__(self, core: Core) -> None:
        self._core = core

    def formula(self, p: Expr, q: Expr) -> Expr:
        shape = self._core.shape
        is_within, is_last = q > shape.never, sp.Eq(q, shape.never)
        if shape.ever == 0 or (is_within is sp.false and is_last is sp.false):
            return sp.oo
        finite = self._core.finite_part
        if is_last is sp.true:
            return finite.shape.high
        within = finite.quantiles.formula(p / shape.ever, (q - shape.never) / shape.ever)
        return sp.Piecewise((within, is_within), (finite.shape.high, is_last), (sp.oo, True))

    def floats(self, p: Array, q: Array) -> Array:
        times = np.full(p.size, np.inf)
        if self._core.shape.ever == 0:
            return times
        ever, never = np.exp(self._core.shape.log_shares)
        finite, left = self._core.finite_part, np.where(p < q, ever - p, q - never)
        is_last = np.abs(left) <= _ROUNDING * np.minimum(p, q)
        times[is_last] = finite.shape.bounds[1]
        if (is_within := (left > 0) & ~is_last).any():
            times[is_within] = finite.quantiles.floats(p[is_within] / ever, left[is_within] / ever)
        return times

    def digits(self, p: Point, q: Point) -> Real:
        shape = self._core.shape
        if shape.ever == 0 or (left := _as_fraction((exact(q) - shape.never) / shape.ever)) < 0:
            return mp.inf
        finite = self._core.finite_part
        return finite.quantiles.digits(_as_fraction(exact(p) / shape.ever), left) if left else to_mpf(finite.shape.high)
