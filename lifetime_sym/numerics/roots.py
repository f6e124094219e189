"""Where a rising function crosses 0: for many equations at once or for one in doubles, and for one in digits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..errors import AccuracyError
from .context import mp
from .types import Array, Real, Values

# The variable is meant to be a logarithm or the like, so that these are relative to the quantity sought.
_FIRST_STRIDE, _LEAST_STRIDE = 0.5, 0.05
_ABSOLUTE, _RELATIVE = 1e-13, 1e-15
# Less than doubling, since a function is often costly, or has no value, far beyond its root.
_GROWTH = 1.6

# A step doubled this often has grown by 1e60, which is past any root that a caller's first guess could miss.
_MAX_DOUBLINGS = 200
# From a good bracket the Illinois method needs no more steps than this. After them, bisection helps it along.
_PATIENCE = 8
# The function has rounding errors of its own, so a bracket cannot be closed to the last bit.
_TIGHT_ROUNDINGS = 1000
# In a wider bracket, a step of nothing means that the function is flat there, not that the root is found.
_NARROW = 1e-6
# A change of sign is narrowed to one of so many parts, so many times, which takes it to the last bit.
_PARTS, _NARROWINGS = 64, 8


def rising_roots(gap: Callable[[Array, Array], Array], start: Array, reach: float) -> Array:
    """The root of each of many rising functions, searching outward from its ``start``.

    ``gap(u, rows)`` is given trial points and the indices of the equations that they belong to. A root is -inf or
    inf where there is no change of sign within ``|u| < reach``, and NaN where the search failed.
    """
    near, far, direction, bracketed = _brackets(gap, np.asarray(start, float), reach)
    roots, rows = direction * np.inf, np.flatnonzero(bracketed)
    if rows.size:
        low, high = np.minimum(near, far)[rows], np.maximum(near, far)[rows]
        # SciPy casts the labels to the type of the trial points.
        roots[rows] = roots_between(lambda u, row: gap(u, row.astype(int)), low, high, rows)
    return roots


def roots_between(
    gap: Callable[[Array, Array], Array], low: Values, high: Values, labels: Values, tolerance: float = _ABSOLUTE
) -> Array:
    """The root of ``gap(u, label)`` for each label, between ends that are known. NaN where they hold none."""
    from scipy.optimize.elementwise import find_root

    found = find_root(gap, (low, high), args=(labels,), tolerances={"xatol": tolerance, "xrtol": _RELATIVE, "fatol": 0})
    return np.where(found.success, found.x, np.nan)


def one_rising_root(gap: Callable[[float], float], stride: float, reach: float, tolerance: float = _ABSOLUTE) -> float:
    """The root of one rising function, searching outward from 0: infinite once a point past ``reach`` falls short.

    ``rising_roots`` spends some 2 ms on its arrays. That is more than all the values of a compiled formula take, and
    a confidence limit solves hundreds of such equations in turn.
    """
    from scipy.optimize import brentq

    # Brent's method asks again for the values at both ends.
    gap = cache(gap)
    direction = 1 if gap(0.0) < 0 else -1
    near, far = 0.0, direction * stride
    while direction * gap(far) < 0:
        if abs(far) > reach:
            return direction * np.inf
        near, far = far, _GROWTH * far
    return float(brentq(gap, near, far, xtol=tolerance))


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


def sign_changes(function: Callable[[Array], Array], grid: Array, near: float = 1, most: int = 12) -> list[float]:
    """Where a function changes sign between the points of a grid: at most so many places, nearest in ratio first."""
    grid, roots = np.sort(grid), []
    signs = np.sign(function(grid)) + np.zeros(grid.size)
    changes = np.flatnonzero((signs[:-1] * signs[1:] <= 0) & (signs[:-1] != 0))
    for i in sorted(changes, key=lambda i: abs(np.log(abs(grid[i] / near) or 1)))[:most]:
        low, high = grid[i], grid[i + 1]
        for _ in range(_NARROWINGS):
            inner = np.linspace(low, high, _PARTS + 1)
            j = max(int(np.argmax(np.sign(function(inner)) != signs[i])), 1)
            low, high = inner[j - 1], inner[j]
        roots.append(float(high))
    return roots
