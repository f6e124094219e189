"""The quantiles of a law under which some units never fail: those of its finite part, and then infinity."""

import numpy as np
import sympy as sp
from sympy import Expr

from ...numerics.context import mp
from ...numerics.precision import precision
from ...numerics.types import Array, Point, Real
from ...symbolic.exact import exact, fraction, to_mpf
from ...symbolic.program import is_costly, value_of
from ..functions import PDF
from ..interface import Core
from .floats import FALLBACK_DIGITS
from .quantiles import search

# A probability that is this close, relatively, to the share that fail has reached it but for rounding.
_ROUNDING = 1e-15
# One that is this far from it loses under two digits in a search of the law itself.
_CLEAR = 1e-2
# A share that is a costly integral is known to doubles, which blur the distance to a probability as close as this.
_BLURRED = 1e-3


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
        core, times = self._core, np.full(p.size, np.inf)
        if core.shape.ever == 0:
            return times
        ever, never = np.exp(core.shape.log_shares)
        left = np.where(p < q, ever - p, q - never)
        if is_costly(core.shape.never) and (np.abs(left) < _BLURRED * np.minimum(p, q)).any():
            with precision(FALLBACK_DIGITS):
                ever, never = float(value_of(core.shape.ever)), float(value_of(core.shape.never))
            left = np.where(p < q, ever - p, q - never)
        if (is_last := np.abs(left) <= _ROUNDING * np.minimum(p, q)).any():
            times[is_last] = core.finite_part.shape.bounds[1]
        # The late survival of a finite part is an integral, which a search should not ask of a costly density.
        is_clear = (left > _CLEAR * np.minimum(p, q)) & (core.cost.is_high and core.finite_part.defined_by is PDF)
        if is_clear.any():
            times[is_clear] = search(core, p[is_clear], q[is_clear], core.shape.centre)
        if (is_near := (left > 0) & ~is_last & ~is_clear).any():
            times[is_near] = core.finite_part.quantiles.floats(p[is_near] / ever, left[is_near] / ever)
        return times

    def digits(self, p: Point, q: Point) -> Real:
        shape = self._core.shape
        if shape.ever == 0 or (left := _as_fraction((exact(q) - shape.never) / shape.ever)) < 0:
            return mp.inf
        finite = self._core.finite_part
        return finite.quantiles.digits(_as_fraction(exact(p) / shape.ever), left) if left else to_mpf(finite.shape.high)
