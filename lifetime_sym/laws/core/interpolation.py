"""A log density or log tail, tabulated between its kinks on a scale where power laws are straight lines."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ...numerics.quadrature import from_line, to_line
from ...numerics.tables import Table
from ...numerics.types import Array

# The first edges of a table, on the log scale from its middle, and how far it may go: to about 1e270.
_OUTWARD = np.array([2, 4, 6, 9, 13, 20, 32, 64, 128, 256, 512, 1400])
_REACH = 620.0
# Closer than this to a kink other than 0, a double no longer resolves the distance from it.
_RESOLUTION = 1e-5


class Interpolant:
    """Stands in for a costly function, and calls it directly wherever the table cannot vouch for a value."""

    def __init__(self, function: Callable[[Array], Array], bounds: tuple[float, float], cuts: Array, marks: Array):
        self._function = function
        middle = float(np.median(marks))
        edges = np.unique([*bounds, *cuts])
        self._whole_line = edges.size == 2 and np.isinf(edges).all()
        self._middle, self._spread = middle, float(np.ptp(marks)) / 8 or 1.0
        self._stretches = [(low, high, *self._table(low, high)) for low, high in pairwise(edges)]

    def _to_line(self, x: Array | np.float64, low: float, high: float) -> Array:
        return np.arcsinh((x - self._middle) / self._spread) if self._whole_line else to_line(x, low, high)

    def _table(self, low: float, high: float) -> tuple[Table, float, float]:
        def values(u: Array) -> Array:
            return self._function(
                self._middle + self._spread * np.sinh(u) if self._whole_line else from_line(u, low, high)[0]
            )

        first, last = -_REACH, _REACH
        if np.isfinite(low) and low:
            first = float(to_line(np.float64(min(low + abs(low) * _RESOLUTION, (3 * low + high) / 4)), low, high))
        if np.isfinite(high) and high:
            last = float(to_line(np.float64(max(high - abs(high) * _RESOLUTION, (low + 3 * high) / 4)), low, high))
        centre = np.round(self._to_line(np.float64(self._middle), low, high)) if low < self._middle < high else 0
        return Table(values, np.unique(np.clip(centre + np.r_[-_OUTWARD, 0, _OUTWARD], first, last))), first, last

    def __call__(self, x: Array) -> Array:
        result = np.full(x.size, np.nan)
        for low, high, table, first, last in self._stretches:
            inside = np.flatnonzero((low < x) & (x < high))
            u = self._to_line(x[inside], low, high)
            covered = ((u >= first) | (first == -_REACH)) & ((u <= last) | (last == _REACH))
            inside, u = inside[covered], u[covered]
            if inside.size:
                result[inside] = table(np.clip(u, first, last))
                # At the edge of the range of doubles, the function goes on as the power law it has become.
                for end, beyond in ((first, u < first), (last, u > last)):
                    if beyond.any():
                        edge, inner = table(np.array([end, end - np.sign(end)]))
                        result[inside[beyond]] = edge + np.nan_to_num(edge - inner) * np.abs(u[beyond] - end)
        missing = np.isnan(result)
        if missing.any():
            distinct, back = np.unique(x[missing], return_inverse=True)
            result[missing] = self._function(distinct)[back]
        return result
