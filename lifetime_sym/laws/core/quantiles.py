"""Quantiles by root finding, always in the smaller tail."""

import numpy as np
import sympy as sp
from sympy import Expr

from ...errors import AccuracyError
from ...numerics.context import mp
from ...numerics.quadrature import from_line, to_line
from ...numerics.roots import rising_root, rising_roots
from ...numerics.types import Array, Point, Real
from ...symbolic.exact import fraction, to_mpf
from ...symbolic.unevaluated import Root
from ..functions import CDF, SF
from ..interface import Core

# The log of the largest double: the search goes no further on the log scale.
_REACH = 708.0
_SMALLEST, _LARGEST = 1e-300, 1e300
# From about this many quantiles, a table of a costly cdf is quicker than its values.
_TABULATE_ABOVE = 300
# On the whole line, the search takes even steps within this share of its start, and growing ones beyond.
_EVEN_STEPS = 1e-3
# Gaps are clipped to this, so that a tail of 0 or 1 still tells the search which way to go.
_WIDEST_GAP = 1e3
# On a flat stretch of the cdf a gap this small counts as reached, so the search goes on to the stretch's start.
_FLAT = 1e-14
# The search comes this close, relatively, to an atom or a threshold that is the answer.
_AT_A_KINK = 1e-11
# A quantile in doubles is right to this, which is the first step of refining it.
_FIRST_STEP = 1e-9
# Rounding may put a cdf this many units of the last digit below a probability that it equals.
_ROUNDING = 100


class BySearch:
    """See ``interface.Quantiles``. A definition that knows better overrides the forms that it has."""

    def __init__(self, core: Core) -> None:
        self.core = core

    def formula(self, p: Expr, q: Expr) -> Expr:
        x = self.core.shape.new_variable("x")
        return Root(sp.Lambda(x, self.core.formulas.inside(CDF, x) - p), *self.core.shape.ends)

    def floats(self, p: Array, q: Array) -> Array:
        return search(self.core, p, q, self.core.shape.centre)

    def digits(self, p: Point, q: Point) -> Real:
        core = self.core
        for x, mass in core.shape.atoms.in_digits():
            reached = core.digits.at(CDF, x)
            if reached - mass < to_mpf(p) <= reached * (1 + _ROUNDING * mp.eps):
                return to_mpf(x)
        with np.errstate(all="ignore"):
            start = core.quantiles.floats(*(np.array([max(float(tail), _SMALLEST)]) for tail in (p, q)))[0]
        return _refined(core, p, q, start)


def search(core: Core, p: Array, q: Array, start: float) -> Array:
    """The least x with cdf(x) >= p, for p and q = 1 - p inside (0, 1), searching from ``start``."""
    times = np.full(p.size, core.shape.bounds[0])
    # An atom at the start would draw the search to the very end of the doubles.
    is_later = p >= (np.exp(core.floats.log(CDF, times[:1])) if core.shape.atoms else 0)
    if is_later.any():
        times[is_later] = _searched(core, p[is_later], q[is_later], start)
    return times


def _searched(core: Core, p: Array, q: Array, start: float) -> Array:
    shape = core.shape
    low, high = shape.bounds
    on_whole_line = np.isinf(low) and np.isinf(high)
    may_be_flat = shape.cuts.size > 1 or bool(shape.atoms)
    log = core.floats.smooth_log if p.size > _TABULATE_ABOVE else core.floats.log
    is_upper, targets = q < p, np.log(-np.log(np.minimum(p, q)))

    def time(u: Array) -> Array:
        if on_whole_line:
            return start + np.sinh(u) * _EVEN_STEPS * (abs(start) or 1)
        return from_line(u, low, high)[0]

    def gap(u: Array, rows: Array) -> Array:
        # On a log-log scale the common tails are close to straight lines.
        x, upper, tail = time(u), is_upper[rows], np.empty(u.size)
        tail[upper], tail[~upper] = log(SF, x[upper]), log(CDF, x[~upper])
        distance = np.clip(np.log(-tail) - targets[rows], -_WIDEST_GAP, _WIDEST_GAP) * np.where(upper, 1, -1)
        return np.where(np.abs(distance) < _FLAT, _FLAT, distance) if may_be_flat else distance

    first = float(to_line(np.float64(start), low, high)) if low < start < high and not on_whole_line else 0.0
    roots = rising_roots(gap, np.full(p.size, first), _REACH)
    if np.isnan(roots).any():
        raise AccuracyError(f"A quantile of {core} could not be found. Ask for a less extreme probability.")
    result = np.where(np.isfinite(roots), time(roots), np.where(roots > 0, high, low))
    for kink in shape.cuts:
        result[np.abs(result - kink) <= _AT_A_KINK * abs(kink)] = kink
    return result


def _refined(core: Core, p: Point, q: Point, start: float) -> Real:
    """Take a quantile in doubles to the working precision."""
    tail, target, sign = (SF, to_mpf(q), -1) if q < p else (CDF, to_mpf(p), 1)
    low = core.shape.exact_bounds[0]

    def gap(x: Point) -> Real:
        return sign * mp.log(core.digits.at(tail, x) / target)

    if low == -np.inf:
        step = mp.mpf(abs(start) or core.shape.centre or 1) * _FIRST_STEP
        return rising_root(lambda x: gap(fraction(x)), mp.mpf(start), step)
    first = mp.log(np.clip(start - float(low), _SMALLEST, _LARGEST))
    # Shifting the variable away from 0 turns the root finder's relative tolerance into one on the quantile.
    root = rising_root(lambda u: gap(low + fraction(mp.exp(u - 1 + first))), mp.one, mp.mpf(_FIRST_STEP))
    return to_mpf(low) + mp.exp(root - 1 + first)
