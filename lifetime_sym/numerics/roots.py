"""Where a rising function crosses 0: many equations at once in doubles, or one at the working precision."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import AccuracyError
from .context import mp
from .types import Array, Real

# The variable is meant to be a logarithm or the like, so that these are relative to the quantity sought.
_FIRST_STRIDE, _LEAST_STRIDE = 0.5, 0.05
_TOLERANCES = {"xatol": 1e-13, "xrtol": 1e-15, "fatol": 0}

# A step doubled this often has grown by 1e60, which is past any root that a caller's first guess could miss.
_MAX_DOUBLINGS = 200
# From a good bracket the Illinois method needs no more steps than this. After them, bisection helps it along.
_PATIENCE = 8
# The function has rounding errors of its own, so a bracket cannot be closed to the last bit.
_TIGHT_ROUNDINGS = 1000
# In a wider bracket, a step of nothing means that the function is flat there, not that the root is found.
_NARROW = 1e-6


def rising_roots(gap: Callable[[Array, Array], Array], start: Array, reach: float) -> Array:
    """The root of each of many rising functions, searching outward from its ``start``.

    ``gap(u, rows)`` is given trial points and the indices of the equations that they belong to. A root is -inf or
    inf where there is no change of sign within ``|u| < reach``, and NaN where the search failed.
    """
    from scipy.optimize.elementwise import find_root

    near, far, direction, bracketed = _brackets(gap, np.asarray(start, float), reach)
    roots, rows = direction * np.inf, np.flatnonzero(bracketed)
    if rows.size:
        ends = np.minimum(near, far)[rows], np.maximum(near, far)[rows]
        # SciPy casts the extra arguments to the type of the trial points.
        found = find_root(lambda u, row: gap(u, row.astype(int)), ends, args=(rows,), tolerances=_TOLERANCES)
        roots[rows] = np.where(found.success, found.x, np.nan)
    return roots


def _brackets(gap: Callable[[Array, Array], Array], start: Array, reach: float) -> tuple[Array, Array, Array, Array]:
    """Walk towards each root. Returns the last two points, the direction, and whether the sign changed."""
    near, far = start.copy(), start.copy()
    miss = np.array(gap(start, np.arange(start.size)), float)
    direction = np.where(miss < 0, 1.0, -1.0)
    stride, searching = np.full(start.size, _FIRST_STRIDE), np.ones(start.size, bool)
    while (rows := np.flatnonzero(searching & (np.abs(far) < reach))).size:
        near[rows], far[rows] = far[rows], np.clip(far[rows] + direction[rows] * stride[rows], -reach, reach)
        before, miss[rows] = miss[rows], gap(far[rows], rows)
        searching[rows] = (miss[rows] < 0) == (direction[rows] > 0)
        stride[rows] = _next_stride(stride[rows], before, miss[rows])
    return near, far, direction, ~searching


def _next_stride(stride: Array, before: Array, after: Array) -> Array:
    """Aim just past where the secant meets 0, since a point far beyond may lie in a tail that is costly to reach."""
    with np.errstate(all="ignore"):
        strides_ahead = np.abs(after / (before - after))
        growth = np.clip(np.nan_to_num(1.2 * strides_ahead + 0.1, nan=2), 0.3, 2)
    return np.maximum(stride * growth, _LEAST_STRIDE)


@dataclass
class _Bracket:
    """Two points on either side of a root, with the function's values there."""

    older: Real
    older_value: Real
    newer: Real
    newer_value: Real

    @property
    def width(self) -> Real:
        return abs(self.older - self.newer)

    def trial(self, may_bisect: bool) -> Real:
        """Where the secant meets 0, or the middle if that is no number or has been gaining little."""
        rise = self.newer_value - self.older_value
        secant = (self.older * self.newer_value - self.newer * self.older_value) / rise
        is_slow = may_bisect and abs(self.newer_value) > abs(self.older_value) * 1e-3
        return (self.older + self.newer) / 2 if is_slow or not mp.isfinite(secant) else secant

    def is_tight(self, point: Real) -> bool:
        return bool(self.width <= _TIGHT_ROUNDINGS * mp.eps * abs(point))

    def has_stalled(self, point: Real) -> bool:
        return bool(abs(point - self.newer) <= mp.eps * abs(point) and self.width < _NARROW)

    def move_to(self, point: Real, value: Real) -> None:
        if (value < 0) != (self.newer_value < 0):
            self.older, self.older_value = self.newer, self.newer_value
        else:
            # The Illinois step: halving the value at an end that stays put draws the next secant past the root.
            self.older_value /= 2
        self.newer, self.newer_value = point, value


def _bracket(gap: Callable[[Real], Real], start: Real, step: Real) -> _Bracket:
    point, value = start, gap(start)
    for _ in range(_MAX_DOUBLINGS):
        ahead = point + (step if value < 0 else -step)
        value_ahead = gap(ahead)
        if (value < 0) != (value_ahead < 0):
            return _Bracket(point, value, ahead, value_ahead)
        point, value, step = ahead, value_ahead, 2 * step
    raise AccuracyError("An equation has no root in its range. Check the argument.")


def rising_root(gap: Callable[[Real], Real], start: Real, step: Real) -> Real:
    """Where a rising function crosses 0, to the working precision: bracket it, then use the Illinois method."""
    bracket = _bracket(gap, start, step)
    # Bisecting at every other step gains a digit in 7 steps, and this allows for a bracket of any width besides.
    for attempt in range(12 * mp.dps + _MAX_DOUBLINGS):
        point = bracket.trial(may_bisect=attempt > _PATIENCE and attempt % 2 == 1)
        value = gap(point)
        if value == 0 or bracket.is_tight(point) or bracket.has_stalled(point):
            return point
        bracket.move_to(point, value)
    return bracket.newer
