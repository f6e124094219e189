"""Integrals against a law, in doubles and in digits: expectations, tails, intervals and residual life."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, xlogy

from ...numerics.context import mp
from ...numerics.kernels import log1mexp
from ...numerics.precise_quadrature import integrate
from ...numerics.precision import without_cancellation
from ...numerics.quadrature import TOLERANCE, LogIntegrand, log_integrate
from ...numerics.types import Array, Point, Real
from ...symbolic.exact import fraction, to_mpf
from ...symbolic.program import value_of
from ..functions import CDF, HAZARD, PDF, SF, Function
from ..interface import Core
from .direct import may_swing

# Called with (row, value of the lifetime, its distance above the row's starting point).
LogFunction = Callable[[Array, Array, Array], Array]

# The size of the arrays in which a sum over atoms is taken, to bound its memory.
_BLOCK = 2**18
# Two tails whose logs are relatively this close lose over four digits in their difference.
_CLOSE_TAILS = 1e-4
# Two Gauss rules that agree to here have both converged.
_GAUSS_ORDERS, _GAUSS_AGREEMENT = (3, 5), 1e-10
# An interval with a smaller share of its tail than 10 to this power is empty: digits could never settle a true 0.
_EMPTY_SHARE = -1200
_SMALLEST_HAZARD = 1e-300
_RIPPLE_TOLERANCE = 1e-12
# A node is kept this far from an atom, relatively, lest it round to the other side.
_CLEAR_OF_AN_ATOM = 1e-11


def _integral(core: Core, integrand: LogIntegrand, low: ArrayLike, high: ArrayLike, marks: Array, cuts: Array) -> Array:
    """Over a faint ripple, each of many panels may be left unresolved, and their errors add up."""
    return log_integrate(integrand, low, high, marks, cuts, _RIPPLE_TOLERANCE if may_swing(core) else TOLERANCE)


def log_atom_sum(core: Core, function: Callable[[Array, Array], Array], rows: int) -> Array:
    """The log of the sum over the atoms of probability times exp(function(row, atom))."""
    points, masses = core.shape.atoms.arrays
    result = np.full(rows, -np.inf)
    if not points.size:
        return result
    stride = max(1, _BLOCK // points.size)
    for start in range(0, rows, stride):
        part = np.arange(start, min(start + stride, rows))
        logs = function(np.repeat(part, points.size), np.tile(points, part.size)).reshape(part.size, -1)
        result[part] = logsumexp(logs + np.log(masses), axis=1)
    return result


def _log_atoms_between(core: Core, low: Array, high: Array) -> Array:
    return log_atom_sum(core, lambda row, x: np.where((low[row] < x) & (x <= high[row]), 0, -np.inf), low.size)


def log_area(core: Core, function: Function, low: Array | float, high: Array | float) -> Array:
    """The log of the area under a function of the law between some limits."""
    shape = core.shape
    return _integral(core, lambda _, x, __: core.floats.smooth_log(function, x), low, high, shape.landmarks, shape.cuts)


def area_in_digits(core: Core, function: Function, low: Point, high: Point, marks: Iterable[Point] = ()) -> Real:
    """See ``log_area``. ``marks`` are more points near which the area lies."""
    shape = core.shape
    return integrate(partial(core.digits.at, function), low, high, [*shape.landmarks, *marks], shape.exact_cuts)


def _log_area_beyond(core: Core, function: Function, x: Array, marks: Array) -> Array:
    """The variable is the distance beyond x, which keeps its digits where the area lies close to x."""
    shape = core.shape

    def integrand(row: Array, distance: Array, _: Array) -> Array:
        return core.floats.smooth_log(function, x[row] + distance)

    return _integral(core, integrand, 0, shape.bounds[1] - x, marks, shape.cuts - x[:, None])


def log_expectation(core: Core, function: LogFunction, start: Array, marks: Array | None = None) -> Array:
    """For each row, the log of E[exp(function); T > start]. ``marks`` are more points of interest for each."""
    shape = core.shape

    def at_atoms(row: Array, x: Array) -> Array:
        live, logs = x > start[row], np.full(x.size, -np.inf)
        logs[live] = function(row[live], x[live], x[live] - start[row[live]])
        return logs

    def integrand(row: Array, distance: Array, gap: Array) -> Array:
        x = origin[row] + distance
        logs = core.floats.smooth_log(PDF, x)
        live = logs > -np.inf
        logs[live] += function(row[live], x[live], distance[live] + (origin - start)[row[live]])
        return logs

    atoms = log_atom_sum(core, at_atoms, start.size)
    if shape.is_discrete:
        return atoms
    lower = np.maximum(start, shape.bounds[0])
    origin = np.where(np.isfinite(lower), lower, 0)
    marks = np.column_stack([np.tile(shape.landmarks, (start.size, 1)), *([] if marks is None else [marks])])
    spread = _integral(
        core, integrand, lower - origin, shape.bounds[1] - origin, marks - origin[:, None], shape.cuts - origin[:, None]
    )
    return np.logaddexp(atoms, spread)


def expectation(
    core: Core, function: Callable[[Point], Real], start: Point = -np.inf, marks: Iterable[Point] = ()
) -> Real:
    """E[function(T); T > start] at the working precision."""
    shape = core.shape

    def integrand(x: Point) -> Real:
        density = core.digits.at(PDF, x)
        return density * function(x) if density else density

    total = mp.fsum(mass * function(x) for x, mass in shape.atoms.in_digits() if x > start)
    if shape.is_discrete:
        return total
    low, high = shape.exact_bounds
    return total + integrate(integrand, max(low, start), high, [*shape.landmarks, *marks], shape.exact_cuts)


def _log_short_area(core: Core, low: Array, high: Array) -> Array:
    """Integrate the density over intervals that are nearly all short enough for one Gauss rule.

    A fit to finely rounded times asks for every row at every step. This takes 8 values for each, and the adaptive rule,
    which gets the rest, over 60.
    """
    estimates = []
    for order in _GAUSS_ORDERS:
        nodes, weights = np.polynomial.legendre.leggauss(order)
        x = low[:, None] + (high - low)[:, None] * (nodes + 1) / 2
        estimates.append(logsumexp(core.floats.smooth_log(PDF, x.ravel()).reshape(x.shape), b=weights, axis=1))
    logs, cuts = estimates[1] + np.log((high - low) / 2), core.shape.cuts
    is_smooth = np.searchsorted(cuts, low, side="right") == np.searchsorted(cuts, high)
    hard = ~(is_smooth & (np.abs(estimates[1] - estimates[0]) < _GAUSS_AGREEMENT))
    logs[hard] = log_area(core, PDF, low[hard], high[hard])
    return logs


def log_by_density(core: Core, low: Array, high: Array) -> Array:
    """log P(low < T <= high) from the density and the atoms, for intervals that are mostly short."""
    return np.logaddexp(_log_short_area(core, low, high), _log_atoms_between(core, low, high))


def log_between(core: Core, a: Array, b: Array) -> Array:
    """log P(a < T <= b), from whichever tail cancels less, or by integrating where both do."""
    a, b = np.broadcast_arrays(a, b)
    if not core.shape.is_proper and (is_open := b == np.inf).any():
        result = core.floats.log(SF, a)
        result[~is_open] = log_between(core, a[~is_open], b[~is_open])
        return result
    above, below = core.floats.log(SF, a), core.floats.log(CDF, b)
    top, ratio = np.minimum(above, below), np.empty(a.size)
    right = above < below
    ratio[right], ratio[~right] = core.floats.log(SF, b[right]), core.floats.log(CDF, a[~right])
    ratio = np.minimum(ratio - top, 0)
    result = np.where(top == -np.inf, top, top + log1mexp(ratio))
    close = np.flatnonzero((ratio > -_CLOSE_TAILS * (1 + np.abs(top))) & (a < b))
    if close.size:
        result[close] = log_by_density(core, a[close], b[close])
    return result


def between(core: Core, a: Point, b: Point) -> Real:
    """P(a < T <= b) at the working precision."""
    if b == np.inf and not core.shape.is_proper:
        return core.digits.at(SF, a)
    if core.shape.is_discrete:
        return mp.fsum(mass for x, mass in core.shape.atoms.in_digits() if a < x <= b)
    tail, outer, inner = (SF, a, b) if core.digits.at(SF, a) < 0.5 else (CDF, b, a)
    floor = mp.mpf(10) ** _EMPTY_SHARE * core.digits.at(tail, outer)
    total = without_cancellation(
        lambda: [core.digits.at(tail, outer), -core.digits.at(tail, inner), floor], "An interval"
    )
    return total if total > 2 * floor else mp.zero


def log_tail(core: Core, tail: Function, x: Array) -> Array:
    """The log of the cdf or sf, from the density and the atoms."""
    endless = np.full(x.size, np.inf)
    if tail is CDF:
        return np.logaddexp(log_area(core, PDF, core.shape.bounds[0], x), _log_atoms_between(core, -endless, x))
    area = _log_area_beyond(core, PDF, x, core.shape.landmarks - x[:, None])
    return np.logaddexp(np.logaddexp(area, _log_atoms_between(core, x, endless)), core.shape.log_shares[1])


def tail_in_digits(core: Core, tail: Function, x: Point) -> Real:
    """See ``log_tail``."""
    low, high = core.shape.exact_bounds
    masses = (mass for point, mass in core.shape.atoms.in_digits() if (point <= x) == (tail is CDF))
    if tail is CDF:
        return mp.fsum(masses) + area_in_digits(core, PDF, low, x)
    return mp.fsum(masses) + area_in_digits(core, PDF, x, high) + value_of(core.shape.never)


def variance_by_tails(core: Core) -> float:
    """From the moments about the median, which are areas under the two tails. At most half of the second cancels."""
    shape, half = core.shape, np.array([0.5])
    median = core.quantiles.floats(half, half)[0]
    margin = _CLEAR_OF_AN_ATOM * abs(median)

    def area(tail: Function, power: int) -> float:
        def integrand(_: Array, x: Array, __: Array) -> Array:
            clear = np.minimum(x, median - margin) if tail is CDF else np.maximum(x, median + margin)
            return xlogy(power, np.abs(x - median)) + core.floats.smooth_log(tail, clear)

        low, high = (shape.bounds[0], median) if tail is CDF else (median, shape.bounds[1])
        return float(np.exp(_integral(core, integrand, low, high, shape.landmarks, shape.cuts)[0]))

    return 2 * (area(SF, 1) + area(CDF, 1)) - (area(SF, 0) - area(CDF, 0)) ** 2


def residual_life(core: Core, x: Array) -> Array:
    """E[T - x | T > x] for x below the end of the support."""
    lives = np.exp(core.spread.log_residual_life(x)) if is_read_from_tables(core) else np.full(x.size, np.nan)
    if (rest := np.isnan(lives)).any():
        lives[rest] = _residual_life_by_quadrature(core, x[rest])
    return lives


def is_read_from_tables(core: Core) -> bool:
    """Whether a law is made from costly or swinging ones, so that its areas are best taken from its spread."""
    is_made = bool(core.components) and (core.cost.is_high or may_swing(core)) and not core.shape.has_steps
    return is_made and bool(core.shape.low.is_nonnegative)


def _residual_life_by_quadrature(core: Core, x: Array) -> Array:
    survival = core.floats.log(SF, x)
    if core.shape.is_discrete:
        return np.exp(log_expectation(core, lambda _, __, beyond: np.log(beyond), x) - survival)
    reach = np.exp(survival - core.floats.log(PDF, x))
    marks = np.column_stack([core.shape.landmarks - x[:, None], np.where(np.isfinite(reach), reach, 0)])
    area = _log_area_beyond(core, SF, x, marks)
    return np.where(survival < -core.cost.largest_log, np.nan, np.exp(area - survival))


def residual_life_in_digits(core: Core, x: Point) -> Real:
    """See ``residual_life``."""
    if core.shape.is_discrete:
        return expectation(core, lambda y: to_mpf(y - x), x) / core.digits.at(SF, x)
    hazard = core.digits.at(HAZARD, x)
    reach = [x + fraction(1 / hazard)] if _SMALLEST_HAZARD < hazard < mp.inf else []
    return area_in_digits(core, SF, x, core.shape.exact_bounds[1], reach) / core.digits.at(SF, x)
