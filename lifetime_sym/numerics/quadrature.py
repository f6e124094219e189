"""Adaptive integration of positive functions given by their logarithms, many integrals at once.

Each range is mapped to the whole line, where a power law at an end decays exponentially. The rule includes
the ends of each panel, so a narrow peak shows in both of its neighbours and cannot slip between nodes.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from .types import Array, Values
from .work import spend

# Called with (row, x, upper - x): the last is exact even where x rounds to the upper limit.
LogIntegrand = Callable[[Array, Array, Array], Array]

# The error allowed in one panel, relative to the whole integral.
TOLERANCE = 1e-10
# Over kinks that nobody declared, each panel may use all of that. So past this many, they share it, up to a point.
_FEW_PANELS, _MOST_CROWDING = 30, 30
# Rows are taken in batches, which bounds the memory of a mesh.
_ROWS_AT_ONCE = 256
# Enough halvings to close in on a jump to the last bit, after the extensions that reach it.
_MAX_ROUNDS = 90
# An integral whose log is this far below 0 has, to a float's accuracy, the log of its integrand's peak.
_VAST = 1e15
# A row that needs more panels is noisy, and is given up. One that is vast has only to find its peak.
_MAX_PANELS_PER_ROW, _MAX_PANELS_IF_VAST = 4000, 200
# exp(-38) is below a double's rounding. Single nodes are dropped a little lower, as there are many.
_NEGLIGIBLE, _NEGLIGIBLE_NODE = 38.0, 45.0
# exp(700) is near the end of the doubles.
_REACH = 700.0
# The first panels go this far, in logs, beyond the outermost marks.
_MARGIN = 6
# A panel this narrow for its place has too few doubles in it to halve.
_NARROWEST = 1e-13
# An integrand that decays more slowly than this at the end of the doubles is taken to diverge.
_LEAST_DECAY = 1e-9
# In the unit of ``work.py``.
_WORK_OF_A_PANEL = 5


def _clenshaw_curtis(n: int) -> tuple[Array, Array]:
    angles = np.pi * np.arange(n + 1) / n
    j = np.arange(1, n // 2 + 1)
    weights = 1 - np.cos(2 * np.outer(angles, j)) @ (np.where(j == n // 2, 1, 2) / (4 * j**2 - 1))
    weights[1:-1] *= 2
    return (1 - np.cos(angles)) / 2, weights / (2 * n)


_NODES, _WEIGHTS = _clenshaw_curtis(32)
_GAP_WEIGHTS = _WEIGHTS.copy()
_GAP_WEIGHTS[::2] -= _clenshaw_curtis(16)[1]
# Over a ripple that neither rule resolves, the two may agree by chance. Times two more polynomials, they hardly can.
_ERROR_WEIGHTS = _GAP_WEIGHTS[:, None] * np.polynomial.chebyshev.chebvander(2 * _NODES - 1, 2)


def to_line(x: Array | np.float64, low: Values, high: Values) -> Array:
    """Map a point of (low, high), at least one of them finite, to the whole line."""
    return np.where(np.isinf(low), 0, np.log(x - low)) - np.where(np.isinf(high), 0, np.log(high - x))


def from_line(u: Array, low: Values, high: Values) -> tuple[Array, Array, Array]:
    """Undo ``to_line``: the point, its distance below ``high``, and the log of the Jacobian."""
    width = high - low
    if np.all(np.isfinite(width)):
        rise, fall = width * expit(u), width * expit(-u)
        return np.where(u < 0, low + rise, high - fall), fall, np.log(rise) + np.log(fall / width)
    right = np.isinf(high)
    step = np.exp(np.where(right, u, -u))
    endless = np.where(right, low + step, high - step), np.where(right, np.inf, step), np.where(right, u, -u)
    if np.all(np.isinf(width)):
        return endless
    finite = np.isfinite(width)
    bounded = from_line(u, np.where(finite, low, 0), np.where(finite, high, 1))
    x, gap, jacobian = (np.where(finite, a, b) for a, b in zip(bounded, endless, strict=True))
    return x, gap, jacobian


def _group_total(logs: Array, groups: Array, count: int) -> Array:
    top = np.full(count, -np.inf)
    np.maximum.at(top, groups, logs)
    shift = np.where(np.isfinite(top), top, 0)
    return shift + np.log(np.bincount(groups, np.exp(logs - shift[groups]), count))


class Mesh:
    """Panels refined until each row's integral is known to the tolerance.

    ``marks`` say where the integrand has its mass, and ``cuts`` where it is not smooth. ``total`` holds the
    logs of the integrals: inf for a divergent one, NaN where the rule cannot vouch for it.
    """

    def __init__(
        self, integrand: LogIntegrand, lower: Array, upper: Array, marks: Array, cuts: Array, tolerance: float
    ) -> None:
        self._integrand, self._upper, self._tolerance = integrand, upper, tolerance
        # In a range that is narrow for its distance from 0, the points themselves have few digits.
        self._coarseness = 1e-15 * np.minimum(np.abs(lower), np.abs(upper)) / (upper - lower)
        self._split_range(lower, upper, marks, cuts)
        self._segment, self._left, self._right = np.empty(0, int), np.empty(0), np.empty(0)
        self._logs, self._area, self._error = np.empty((0, _NODES.size)), np.empty(0), np.empty(0)
        self.total = np.full(lower.size, -np.inf)
        if self._row.size:
            self._refine(*self._first_panels(marks))

    def _split_range(self, lower: Array, upper: Array, marks: Array, cuts: Array) -> None:
        middle = np.where(np.isinf(lower) & np.isinf(upper), marks[:, marks.shape[1] // 2], lower)
        edges = np.column_stack([lower, middle, cuts, upper])
        edges = np.sort(np.clip(edges, lower[:, None], np.maximum(lower, upper)[:, None]), axis=1)
        self._row, column = np.nonzero(edges[:, 1:] > edges[:, :-1])
        self._low, self._high = edges[self._row, column], edges[self._row, column + 1]
        width = self._high - self._low
        self._reach = np.clip(_REACH + np.where(np.isinf(width), 0, np.log(width)), 1, _REACH)

    def _first_panels(self, marks: Array) -> tuple[Array, Array, Array]:
        low, high, reach = self._low[:, None], self._high[:, None], self._reach[:, None]
        u = to_line(marks[self._row], low, high)
        u[~np.isfinite(u)] = np.nan
        ends = np.where(np.isinf(low), high, low)
        spread = np.log(np.abs(marks[self._row] - ends).max(axis=1, keepdims=True))
        centre = np.where(np.isinf(high - low), np.where(np.isinf(low), -spread, spread), 0)
        u = np.column_stack([u, np.where(np.isfinite(centre), centre, 0)])
        u = np.column_stack([u, np.nanmin(u, axis=1) - _MARGIN, np.nanmax(u, axis=1) + _MARGIN])
        u = np.sort(np.clip(u, -reach, reach), axis=1)
        self._first, self._last = np.nanmin(u, axis=1), np.nanmax(u, axis=1)
        segment, column = np.nonzero(u[:, 1:] > u[:, :-1])
        return segment, u[segment, column], u[segment, column + 1]

    def _points(self, segment: Array, left: Array, right: Array) -> tuple[Array, Array, Array]:
        u = left[:, None] + (right - left)[:, None] * _NODES
        return from_line(u, self._low[segment, None], self._high[segment, None])

    def _add(self, segment: Array, left: Array, right: Array) -> None:
        x, gap, jacobian = self._points(segment, left, right)
        spend(_WORK_OF_A_PANEL * segment.size)
        row = self._row[segment]
        gap = gap + np.where(np.isinf(self._high[segment]), 0, self._upper[row] - self._high[segment])[:, None]
        logs = self._integrand(np.repeat(row, _NODES.size), x.ravel(), gap.ravel()).reshape(x.shape) + jacobian
        top = logs.max(axis=1)
        top[top == -np.inf] = 0
        values, size = np.exp(logs - top[:, None]), top + np.log(right - left)
        self._segment = np.concatenate([self._segment, segment])
        self._left, self._right = np.concatenate([self._left, left]), np.concatenate([self._right, right])
        self._logs = np.concatenate([self._logs, logs])
        self._area = np.concatenate([self._area, size + np.log(values @ _WEIGHTS)])
        self._error = np.concatenate([self._error, size + np.log(np.abs(values @ _ERROR_WEIGHTS).max(axis=1))])

    def _keep(self, kept: Array) -> None:
        self._segment, self._left, self._right = self._segment[kept], self._left[kept], self._right[kept]
        self._logs, self._area, self._error = self._logs[kept], self._area[kept], self._error[kept]

    def _rough_panels(self, total: Array, rows: Array) -> Array:
        # A log of size L carries rounding noise of L * 1e-16, which no refinement can remove.
        crowding = np.clip(np.bincount(rows, minlength=self.total.size) / _FEW_PANELS, 1, _MOST_CROWDING)
        shared = np.fmax(self._tolerance / crowding, self._coarseness)
        allowed = np.log(np.clip(np.maximum(np.abs(total) * 1e-14, shared[rows]), 0, 0.1))
        can_halve = self._right - self._left > _NARROWEST * np.abs(self._left)
        return np.asarray((self._error - total > allowed) & can_halve)

    def _crowded_rows(self, rows: Array) -> Array:
        is_vast = (self.total < -_VAST) & np.isfinite(self.total)
        return np.bincount(rows, minlength=self.total.size) > np.where(
            is_vast, _MAX_PANELS_IF_VAST, _MAX_PANELS_PER_ROW
        )

    def _refine(self, segment: Array, left: Array, right: Array) -> None:
        count = self.total.size
        for _ in range(_MAX_ROUNDS):
            self._add(segment, left, right)
            rows = self._row[self._segment]
            self.total = _group_total(self._area, rows, count)
            total = self.total[rows]
            rough = self._rough_panels(total, rows)
            unfinished = np.unique(rows[rough])
            rough &= ~self._crowded_rows(rows)[rows]
            middle = (self._left[rough] + self._right[rough]) / 2
            new = [
                (self._segment[rough], self._left[rough], middle),
                (self._segment[rough], middle, self._right[rough]),
                self._extensions(total, -1),
                self._extensions(total, 1),
            ]
            segment, left, right = (np.concatenate(part) for part in zip(*new, strict=True))
            if not segment.size:
                break
            self._keep(~rough)
        else:
            unfinished = np.union1d(unfinished, self._row[segment])
        peak = self.total.copy()
        self.total[unfinished] = np.nan
        self._add_tails(-1)
        self._add_tails(1)
        self.total = np.where(np.isfinite(peak) & (peak < -_VAST), peak, self.total)

    def _open_ends(self, total: Array, side: int) -> tuple[Array, Array, Array]:
        """Outermost panels with mass beyond them, the log integrand at their ends, and its rate of decay."""
        edge, frontier = (self._right, self._last) if side > 0 else (self._left, self._first)
        panel = np.flatnonzero(edge == frontier[self._segment])
        end, inner = self._logs[panel, -1 if side > 0 else 0], self._logs[panel, _NODES.size // 2]
        decay = 2 * (inner - end) / (self._right - self._left)[panel]
        beyond = end - np.log(np.clip(decay, 1e-300, 1))
        live = beyond - total[panel] > -_NEGLIGIBLE
        return panel[live], end[live], decay[live]

    def _extensions(self, total: Array, side: int) -> tuple[Array, Array, Array]:
        segment = self._segment[self._open_ends(total, side)[0]]
        frontier = self._last if side > 0 else self._first
        segment = segment[np.abs(frontier[segment]) < self._reach[segment]]
        start, reach = frontier[segment], self._reach[segment]
        frontier[segment] = np.clip(start + side * (self._last - self._first)[segment], -reach, reach)
        return segment, np.minimum(start, frontier[segment]), np.maximum(start, frontier[segment])

    def _add_tails(self, side: int) -> None:
        """Past the range of doubles the integrand is taken to be the power law that it has settled to."""
        panel, end, decay = self._open_ends(self.total[self._row[self._segment]], side)
        tail = np.where(decay > _LEAST_DECAY, end - np.log(decay), np.inf)
        np.logaddexp.at(self.total, self._row[self._segment[panel]], tail)

    def rule(self) -> tuple[Array, Array]:
        """The nodes that carry the mass of a single integral, with the log of each one's share."""
        x = self._points(self._segment, self._left, self._right)[0]
        logs = self._logs + np.log((self._right - self._left)[:, None] * _WEIGHTS)
        live = logs > self.total[0] - _NEGLIGIBLE_NODE
        return x[live], logs[live]


def log_integrate(
    integrand: LogIntegrand,
    lower: ArrayLike,
    upper: ArrayLike,
    marks: ArrayLike,
    cuts: ArrayLike = (),
    tolerance: float = TOLERANCE,
) -> Array:
    """The logs of the integrals of ``exp(integrand)``, one for each pair of limits."""
    lower, upper = np.broadcast_arrays(np.atleast_1d(lower).astype(float), np.atleast_1d(upper).astype(float))
    marks = np.broadcast_to(marks, (lower.size, np.shape(marks)[-1]))
    cuts = np.broadcast_to(cuts, (lower.size, np.shape(cuts)[-1]))
    result = np.empty(lower.size)
    with np.errstate(all="ignore"):
        for start in range(0, lower.size, _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)

            def shifted(row: Array, x: Array, gap: Array, start: int = start) -> Array:
                return integrand(row + start, x, gap)

            result[part] = Mesh(shifted, lower[part], upper[part], marks[part], cuts[part], tolerance).total
    return result
