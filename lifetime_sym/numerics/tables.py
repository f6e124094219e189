"""A costly smooth function of one variable, tabulated by Chebyshev pieces as it is asked for."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from .types import Array

_NODES = chebyshev.chebpts1(24)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))
# A function that is still rough in a cell this narrow, or in this many cells, has a kink or noise there.
_NARROWEST, _MAX_CELLS = 1e-7, 1000
# A cell is good when its last three coefficients are below this, times the function's size if that is above 10.
_TAIL = 3e-13
# Logs this low are zeros to any sum that they enter.
_VANISHED = -1e200


class Table:
    """Interpolates between ``edges``, halving a cell until its error is near 1e-12 (relative above 10)."""

    def __init__(self, function: Callable[[Array], Array], edges: Array) -> None:
        self._function = function
        cells = len(edges) - 1
        # One tuple, swapped whole, so that a reader in another thread never sees half an update.
        self._state = np.asarray(edges, float), np.zeros(cells, bool), np.zeros((cells, _NODES.size))

    def __call__(self, u: Array) -> Array:
        edges, built, coefficients = self._state
        while True:
            cell = np.clip(np.searchsorted(edges, u, side="right") - 1, 0, built.size - 1)
            wanted = np.flatnonzero(np.bincount(cell, minlength=built.size).astype(bool) & ~built)
            if not wanted.size:
                break
            edges, built, coefficients = self._state = self._build(wanted, edges, built.copy(), coefficients.copy())
        z = (2 * u - edges[cell] - edges[cell + 1]) / (edges[cell + 1] - edges[cell])
        columns = np.ascontiguousarray(coefficients.T)
        later, last, twice = np.zeros_like(z), np.zeros_like(z), 2 * z
        # Clenshaw's recurrence, in place: on a large sample, new arrays cost more than the arithmetic.
        for column in columns[:0:-1]:
            term = twice * later
            term += column.take(cell, mode="clip")
            term -= last
            later, last = term, later
        return columns[0][cell] + z * later - last

    def _build(self, wanted: Array, edges: Array, built: Array, coefficients: Array) -> tuple[Array, Array, Array]:
        middle, half = (edges[wanted + 1] + edges[wanted]) / 2, (edges[wanted + 1] - edges[wanted]) / 2
        values = self._function((middle[:, None] + half[:, None] * _NODES).ravel()).reshape(wanted.size, -1)
        fitted = values @ _FIT.T
        # Halving a cell does not lessen the noise in its values, so narrow cells are allowed a little more.
        allowed = _TAIL * np.clip(0.25 / half, 1, 50) * np.maximum(10, np.abs(values).min(axis=1))
        good = np.abs(fitted[:, -3:]).max(axis=1) <= allowed
        vanished = values.max(axis=1) < _VANISHED
        cannot_halve = (half < _NARROWEST) | (built.size > _MAX_CELLS)
        hopeless = ~good & ~vanished & (cannot_halve | np.isnan(values).all(axis=1))
        fitted[vanished | hopeless] = 0
        fitted[vanished, 0], fitted[hopeless, 0] = -np.inf, np.nan
        coefficients[wanted], built[wanted] = fitted, good | vanished | hopeless
        split = ~built[wanted]
        if not split.any():
            return edges, built, coefficients
        at = wanted[split] + 1
        return np.insert(edges, at, middle[split]), np.insert(built, at, False), np.insert(coefficients, at, 0, axis=0)
