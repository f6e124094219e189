"""The checked inversion of ``line`` for many positive functions whose transforms are found together.

One line serves every function whose saddlepoint is near it, so a few lines serve them all.
"""

from typing import Protocol

import numpy as np

from ..numerics.types import Array
from .line import HORIZON, NOISE_PROBES, Lines, Transform, fourier, least_terms, line_through, octaves, saddle

# A Chernoff exponent below this says that a function is below the least double.
NEGLIGIBLE = -780
# A function is tried on a line if its Chernoff exponent there is this near its least. Nearer still, it is at its best.
_NEAR, _AS_GOOD = 12, 0.5
# Bounds on the work: terms of a series, values that are held at once, and lines of an octave.
_MAX_TERMS, _MAX_VALUES, _MAX_LINES = 2**15, 2**23, 200
_ROWS_AT_ONCE = 128
# The first tilts, in units of 1 / t.
FIRST_TILTS = 0.3 * 3.0 ** np.arange(10)


class Transforms(Protocol):
    """See ``line.Transform``. Each function has a row."""

    size: int
    abscissa: float
    tolerance: float

    def heights(self, a: Array, horizon: float) -> Array:
        """The logs at real points, with NaN where the integral diverges."""

    def on_a_line(self, a: float, z: Array, rows: Array, horizon: float) -> tuple[Array, Array]:
        """Some rows on or near the line through a, as values and the log of each row's unit."""

    def frequency(self, time: float) -> float:
        """How fast any of the functions may still oscillate at this time."""


class _Octave(Transform):
    """What is known of the real axis for times up to one. To ``saddle`` it is the transform of the leading row."""

    def __init__(self, transforms: Transforms, time: float) -> None:
        self._transforms, self._time, self.abscissa = transforms, time, transforms.abscissa
        self._leader, self._known = 0, dict[float, Array]()
        tilts = np.concatenate([-FIRST_TILTS, FIRST_TILTS])
        self.height(tilts[tilts > self.abscissa] / time, time, HORIZON * time)

    def height(self, a: Array, time: float, horizon: float) -> Array:
        if new := [x for x in a if x not in self._known and x > self.abscissa]:
            # The horizon is the octave's, whatever time the saddlepoint is sought for.
            found = self._transforms.heights(np.array(new), HORIZON * self._time)
            self._known |= zip(new, np.where(np.isfinite(found), found, np.inf).T, strict=True)
        return np.array([self._known[x][self._leader] if x in self._known else np.inf for x in a])

    def bounds(self, t: Array) -> tuple[Array, Array]:
        """For each row and time, the least Chernoff exponent so far, and the real point that gives it."""
        least, where = np.full((2, self._transforms.size, t.size), np.inf)
        for a, heights in self._known.items():
            exponents = heights[:, None] + a * t
            is_lower = exponents < least
            least[is_lower], where[is_lower] = exponents[is_lower], a
        return least, where

    def saddle_of(self, row: int, time: float) -> tuple[float, Array]:
        """The saddlepoint of one row at one time, and every row's height there."""
        self._leader = row
        a = saddle(self, time, HORIZON * self._time)[0] / time
        self.height(np.array([a]), time, HORIZON * self._time)
        return a, self._known.get(a, np.full(self._transforms.size, np.inf))

    def is_best(self, a: float, t: Array) -> Array:
        """For each row and time, whether no line close by is much better. The exponent is convex, so then none is."""
        steps = np.array([1, 2 + abs(a * self._time) ** 0.5]) / self._time
        points = a + np.concatenate([[0], steps, -steps])
        self.height(points, self._time, HORIZON * self._time)
        here, *others = (self._known.get(x, np.full(self._transforms.size, np.inf))[:, None] + x * t for x in points)
        return np.asarray(np.isfinite(here) & (here < np.min(others, axis=0) + _AS_GOOD))

    def invert(self, a: float, heights: Array, rows: Array, t: Array, wanted: Array) -> tuple[Array, Array]:
        """Some rows on one line, with their absolute errors. It is lengthened while that helps what is ``wanted``."""
        transforms, time, tilt = self._transforms, self._time, a * self._time
        y, n = float(line_through(tilt)), least_terms(transforms.frequency(t[0]), time)

        def values(z: Array) -> tuple[Array, Array]:
            return transforms.on_a_line(y / time, z / time, rows, HORIZON * time)

        found, errors, can_gain = np.zeros(wanted.shape), np.full(wanted.shape, np.inf), np.zeros_like(wanted)
        if n > _MAX_TERMS:
            return found, errors
        (terms, units), (probes, probe_units) = values(Lines.points(y, 0, n)), values(y + NOISE_PROBES)
        probes *= np.exp(probe_units - units)[:, None]
        while True:
            for start in range(0, rows.size, _ROWS_AT_ONCE):
                part = slice(start, start + _ROWS_AT_ONCE)
                lines = Lines(terms[part], probes[part], units[part], y, tilt, heights[rows[part]] + tilt, time)
                sums = fourier(lines.terms.reshape(-1, n), lines.angles(t / time)).reshape(2, -1, t.size)
                logs, signs, shares, can_gain[part] = lines.read(sums, np.arange(sums.shape[1])[:, None], t / time)
                found[part], errors[part] = np.exp(logs) * (signs > 0), np.exp(logs + np.log(shares + (signs <= 0)))
            is_lacking = wanted & can_gain & (errors > transforms.tolerance * found)
            if not is_lacking.any() or n >= _MAX_TERMS or terms.size > _MAX_VALUES:
                return found, errors
            more, more_units = values(Lines.points(y, n, 2 * n))
            terms, n = np.hstack([terms, more * np.exp(more_units - units)[:, None]]), 2 * n


def _octave(transforms: Transforms, t: Array) -> tuple[Array, Array]:
    octave, shape = _Octave(transforms, t[-1]), (transforms.size, t.size)
    values, errors, pending = np.zeros(shape), np.full(shape, np.inf), np.ones(shape, bool)
    most_rows = max(_MAX_VALUES // least_terms(transforms.frequency(t[0]), t[-1]), 1)
    for _ in range(_MAX_LINES):
        least, where = octave.bounds(t)
        values[least < NEGLIGIBLE] = errors[least < NEGLIGIBLE] = 0
        pending &= errors > transforms.tolerance * values
        if not pending.any():
            break
        # The line in the middle of those that are wanted serves the most.
        cells = np.argwhere(pending)
        row, column = cells[np.argsort(where[pending])[len(cells) // 2]]
        a, heights = octave.saddle_of(row, t[column])
        exponents = heights[:, None] + a * t
        if exponents[row, column] < NEGLIGIBLE:
            continue
        excess = np.where(pending & np.isfinite(exponents), exponents - np.minimum(least, exponents), np.inf)
        excess[row, column] = -np.inf
        nearness = excess.min(axis=1)
        rows = np.argsort(nearness)[: min(np.count_nonzero(nearness < _NEAR), most_rows)]
        # No other line would serve these much better, so they have no second try.
        wanted = (pending & octave.is_best(a, t) | (excess == -np.inf))[rows]
        found, bounds = octave.invert(a, heights, rows, t, wanted)
        is_better = bounds < errors[rows]
        values[rows], errors[rows] = np.where(is_better, found, values[rows]), np.fmin(bounds, errors[rows])
        pending[rows] &= ~wanted
    return values, errors


def invert_together(transforms: Transforms, times: Array) -> tuple[Array, Array]:
    """A row for each function at positive times, and the estimates of their absolute errors."""
    distinct, back = np.unique(times, return_inverse=True)
    (values, errors), pending = np.empty((2, transforms.size, distinct.size)), np.ones(distinct.size, bool)
    with np.errstate(all="ignore"):
        for band in octaves(distinct, pending):
            (values[:, band], errors[:, band]), pending[band] = _octave(transforms, distinct[band]), False
    return values[:, back], errors[:, back]
