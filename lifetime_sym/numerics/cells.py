"""Integrals over a long row of cells, in each of which the integrand is smooth: the periods of a formula, say.

The adaptive rules take hundreds of values for each stretch between kinks. Here a cell takes one plain rule, and only
those in which that fails go on to them.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import chain, pairwise

import numpy as np

from .context import mp
from .precise_quadrature import clenshaw_curtis, integrate
from .precision import to_point, to_real
from .quadrature import log_integrate
from .types import Array, Point, Real

LogFunction = Callable[[Array], Array]

_ORDER, _AGREEMENT = 32, 1e-10
# The ends of a cell are read this far inside, relatively, so as to be on the right side of a step.
_INSIDE = 1e-14
# The cells of one batch fit in the processor's cache.
_BATCH = 2048
# What lies beyond a block that adds less than exp(-30) of an area is left out.
_NEGLIGIBLE = 30.0
# The rule in digits starts with this many intervals, and is doubled until it has this many for each digit.
_FIRST_ORDER, _NODES_PER_DIGIT = 8, 2
# A rule that is this close to the integral converges geometrically, so twice its nodes give half as many digits again.
_CONVERGING = 1e-8


def _weights(order: int) -> tuple[Array, Array]:
    nodes, weights = clenshaw_curtis(order, 20)
    return np.array(nodes, float), np.array(weights, float)


def _by_one_rule(function: LogFunction, left: Array, right: Array) -> Array:
    """The log of the integral over each cell, or NaN where a rule and its half disagree."""
    (nodes, weights), (_, coarse), width = _weights(_ORDER), _weights(_ORDER // 2), right - left
    margin = np.minimum(_INSIDE * np.maximum(np.abs(left), np.abs(right)), width / 2)[:, None]
    x = np.clip(left[:, None] + width[:, None] * nodes, left[:, None] + margin, right[:, None] - margin)
    logs = (function(x.ravel()) + np.zeros(x.size)).reshape(x.shape)
    top = logs.max(axis=1)
    values = np.exp(logs - np.where(top == -np.inf, 0, top)[:, None])
    fine = values @ weights
    # A large log, or a cell that is narrow for its place, has rounding errors that no rule can remove.
    allowed = np.maximum(_AGREEMENT, _INSIDE * np.maximum(np.abs(top), np.abs(right) / width))
    return np.where(np.abs(fine - values[:, ::2] @ coarse) > allowed * fine, np.nan, top + np.log(fine * width))


def log_cells(function: LogFunction, left: Array, right: Array) -> Array:
    """The log of the integral of exp(function) over each cell."""
    logs, live = np.full(left.size, -np.inf), np.flatnonzero(left < right)
    with np.errstate(all="ignore"):
        for start in range(0, live.size, _BATCH):
            batch = live[start : start + _BATCH]
            logs[batch] = _by_one_rule(function, left[batch], right[batch])
        if (hard := np.isnan(logs)).any():
            middles = (left[hard] + right[hard])[:, None] / 2
            logs[hard] = log_integrate(
                lambda _, x, __: function(x) + np.zeros(x.size), left[hard], right[hard], middles
            )
    return logs


class Areas:
    """The areas under a function on each side of any point, in logs, from a table that grows as it is needed.

    ``block(start)`` gives the edges of the next cells, from ``start`` on. It gives no cell at the end of the range.
    """

    def __init__(self, function: LogFunction, low: float, block: Callable[[float], Array]) -> None:
        self._function, self._block = function, block
        # The edges, each cell's area, and the area of the last block. One tuple, so that a thread never sees half.
        self._state = np.array([low]), np.empty(0), np.inf
        self._sums: tuple[Array, Array] = np.array([-np.inf]), np.array([-np.inf])

    @property
    def edges(self) -> Array:
        """The edges of the cells so far."""
        return self._state[0]

    @property
    def last_block(self) -> float:
        """The log of the area of the last block, which is -inf at the end of the range."""
        return self._state[2]

    def grow(self) -> bool:
        """Add a block, if the range has another."""
        edges, areas, _ = self._state
        new = self._block(float(edges[-1]))
        logs = log_cells(self._function, new[:-1], new[1:])
        self._state = np.append(edges, new[1:]), np.append(areas, logs), np.logaddexp.reduce(logs, initial=-np.inf)
        return new.size > 1

    def _table(self) -> tuple[Array, Array, Array]:
        """The edges, with the areas before and after each."""
        (edges, areas, _), sums = self._state, self._sums
        if sums[0].size != edges.size:
            # Doubles would lose a digit for each tenfold of cells.
            wide = areas.astype(np.longdouble)
            with np.errstate(all="ignore"):
                before, after = (np.logaddexp.accumulate(np.append(-np.inf, x)) for x in (wide, wide[::-1]))
            sums = self._sums = before.astype(float), after[::-1].astype(float)
        return edges, *sums

    def total(self) -> float:
        """The area so far."""
        return float(self._table()[1][-1])

    def before(self, x: Array) -> Array:
        """The area up to each of some points that the table has reached."""
        edges, before, _ = self._table()
        cell = np.searchsorted(edges, x, side="right") - 1
        return np.logaddexp(before[cell], log_cells(self._function, edges[cell], x))

    def after(self, x: Array) -> Array:
        """The area from each such point to the end of the table."""
        edges, _, after = self._table()
        cell = np.minimum(np.searchsorted(edges, x), edges.size - 1)
        return np.logaddexp(after[cell], log_cells(self._function, x, edges[cell]))

    def has_settled(self, x: float) -> bool:
        """Whether what lies beyond the table is negligible beside the area after a point."""
        edges, _, after = self._table()
        return bool(x < edges[-1] and self.last_block < after[np.searchsorted(edges, x)] - _NEGLIGIBLE)


def cell_in_digits(function: Callable[[Fraction], Real], left: Fraction, right: Fraction, beside: Real = 0) -> Real:
    """The integral over one cell, right to the working precision of its sum with ``beside``."""
    width, margin = right - left, Fraction(max(abs(left), abs(right)), 10**mp.dps)
    if width <= 2 * margin:
        return mp.zero if width <= 0 else to_real(width) * function((left + right) / 2)
    order, length = _FIRST_ORDER // 2, to_real(width)
    inner = [left + width * Fraction(to_point(node)) for node in clenshaw_curtis(order, mp.dps + 5)[0][1:-1]]
    values = [function(x) for x in (left + margin, *inner, right - margin)]
    coarse = length * mp.fdot(values, clenshaw_curtis(order, mp.dps + 5)[1])
    while order < _NODES_PER_DIGIT * mp.dps:
        # Each rule has all the nodes of the one before.
        order *= 2
        nodes, weights = clenshaw_curtis(order, mp.dps + 5)
        new = [function(left + width * Fraction(to_point(node))) for node in nodes[1::2]]
        values = [*chain.from_iterable(zip(values, new, strict=False)), values[-1]]
        area = length * mp.fdot(values, weights)
        gap, coarse = abs(area - coarse), area
        error = gap * (gap / area) ** 0.4 if gap < _CONVERGING * area else gap
        if error <= (area + beside) * mp.mpf(10) ** (3 - mp.dps):
            return area
    return integrate(function, left, right, [(left + right) / 2])


class PreciseAreas:
    """The area under a function up to any point, at one working precision. ``edges`` gives the cells' ends in order."""

    def __init__(self, function: Callable[[Fraction], Real], edges: Iterator[Fraction]) -> None:
        self._function, self._coming = function, edges
        self._edges, self._sums = [next(edges)], [mp.zero]

    def before(self, x: Point) -> Real:
        """The area up to a point."""
        while self._edges[-1] < x and (edge := next(self._coming, None)) is not None:
            self._edges.append(edge)
        cell = bisect_right(self._edges, x) - 1
        for left, right in pairwise(self._edges[len(self._sums) - 1 : cell + 1]):
            self._sums.append(self._sums[-1] + cell_in_digits(self._function, left, right, self._sums[-1]))
        area = self._sums[cell] + cell_in_digits(self._function, self._edges[cell], Fraction(x), self._sums[cell])
        # An integral of this area asks at one point after another, and each is a short step from the last.
        if x > self._edges[cell]:
            self._edges.insert(cell + 1, Fraction(x))
            self._sums.insert(cell + 1, area)
        return area


def area_of_blocks(function: Callable[[Fraction], Real], blocks: Iterator[list[Fraction]], past: Point) -> Real:
    """The area over blocks of cells, until one that lies beyond ``past`` adds nothing at the working precision."""
    total = mp.zero
    for edges in blocks:
        before = total
        for left, right in pairwise(edges):
            total += cell_in_digits(function, left, right, total)
        if edges[0] >= past and total - before < total * mp.mpf(10) ** (2 - mp.dps):
            break
    return total
