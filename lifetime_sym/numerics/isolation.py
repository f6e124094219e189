"""Searching a range by interval bounds, which cannot step over a narrow feature as samples can."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .intervals import Interval, split
from .types import Array

# Bounds on a function over each of some cells.
Bounds = Callable[[Interval], Interval]

# An endless range is searched at every scale from 1e-100 to 1e100.
_SCALES = 10.0 ** np.arange(-100, 101)
# NumPy's time goes on the number of rounds, not on the length of short arrays.
_PARTS_OF_FEW, _PARTS_OF_MANY, _FEW = 32, 4, 200
# Bounds that still say nothing in this many cells never will: the function is a small difference of large terms.
MOST_CELLS = 20_000
# A cell this narrow for its place holds only a few doubles.
_NARROWEST = 4e-15
# A cell is sampled at this share of its width: round numbers are where formulas have their zeros.
_INNER = 0.381966
# Bounds over a cell that are within this factor of those at one point are mostly rounding.
_BLANK = 100
# Below this, values have underflowed and their sign is lost.
_VANISHED = 1e-290


class Crossings(NamedTuple):
    """The points at which a function changes sign, and whether the bounds prove that there are no others."""

    places: Array
    is_complete: bool


def _first_cells(low: float, high: float) -> tuple[Array, Array]:
    edges = np.concatenate([[low, high], _SCALES, -_SCALES])
    edges = np.unique(edges[(low <= edges) & (edges <= high) & np.isfinite(edges) & (edges != 0)])
    return edges[:-1], edges[1:]


def _at(bounds: Bounds, x: Array) -> Interval:
    return Interval(*np.broadcast_arrays(*bounds(Interval(x, x)), x)[:2])


def _sign(bounds: Bounds, x: Array) -> Array:
    """The sign at each point, or 0 where rounding or overflow hides it."""
    low, high = _at(bounds, x)
    return np.asarray(low > _VANISHED, int) - (high < -_VANISHED)


def _inner_points(left: Array, right: Array) -> Array:
    return left + _INNER * (right - left)


def _is_blank(bounds: Bounds, left: Array, right: Array) -> Array:
    """Which cells have bounds hardly wider than rounding or overflow makes those of a single point."""
    (least, most), (low, high) = bounds(Interval(left, right)), _at(bounds, _inner_points(left, right))
    return np.asarray(most - least <= _BLANK * (high - low) + _VANISHED)


def _can_split(left: Array, right: Array) -> Array:
    return right - left > np.maximum(_NARROWEST * np.abs(left), _SCALES[0])


def _finer(left: Array, right: Array) -> tuple[Array, Array]:
    return split(left, right, _PARTS_OF_FEW if left.size < _FEW else _PARTS_OF_MANY)


def crossings(bounds: Bounds, low: float, high: float, most_cells: int = MOST_CELLS) -> Crossings:
    """Every change of sign of a function in a range, to the last few bits."""
    left, right = _first_cells(low, high)
    points, signs, is_complete = [np.empty(0)], [np.empty(0, int)], True
    with np.errstate(all="ignore"):
        while left.size:
            least, most = bounds(Interval(left, right))
            is_open = np.broadcast_to((least <= 0) & (most >= 0), left.shape)
            left, right = left[is_open], right[is_open]
            ends = np.concatenate([left, _inner_points(left, right), right])
            seen = _sign(bounds, ends)
            points.append(ends[seen != 0])
            signs.append(seen[seen != 0])
            before, middle, after = seen.reshape(3, -1)
            has_a_sign = (before != 0) | (middle != 0) | (after != 0)
            is_open = (has_a_sign | ~_is_blank(bounds, left, right)) & _can_split(left, right)
            if is_open.sum() > most_cells:
                is_complete, is_open = False, is_open & ((before != middle) | (middle != after))
                if is_open.sum() > most_cells:
                    break
            left, right = _finer(left[is_open], right[is_open])
    order = np.argsort(x := np.concatenate(points))
    x, changes = x[order], np.flatnonzero(np.diff(np.concatenate(signs)[order]))
    return Crossings((x[changes] + x[changes + 1]) / 2, is_complete)


def negative_point(bounds: Bounds, low: float, high: float) -> float | None:
    """An early point of a range at which a function is certainly negative, if one can be found."""
    left, right = _first_cells(low, high)
    with np.errstate(all="ignore"):
        while left.size:
            is_open = np.broadcast_to(bounds(Interval(left, right)).low < -_VANISHED, left.shape)
            left, right = left[is_open], right[is_open]
            middle = _inner_points(left, right)
            seen = _sign(bounds, middle)
            if (seen < 0).any():
                return float(middle[seen < 0][0])
            is_open = ((seen != 0) | ~_is_blank(bounds, left, right)) & _can_split(left, right)
            left, right = left[is_open], right[is_open]
            if left.size > MOST_CELLS // _PARTS_OF_MANY:
                # The search goes on where the bounds lie furthest below the value, as they do around a hidden dip.
                depth = bounds(Interval(left, right)).low / np.abs(_at(bounds, _inner_points(left, right)).high)
                kept = np.sort(np.argsort(depth)[: _FEW // 2])
                left, right = left[kept], right[kept]
            left, right = _finer(left, right)
    return None
