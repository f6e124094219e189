"""Checked inversion in doubles, on a vertical line just right of the saddlepoint.

A vertical line passes no pole, whatever the transform, which a bent contour such as Talbot's cannot promise.
The trapezoidal rule on it is a Fourier series for the tilted function exp(-a t) f(t). A smooth window ends the
series, and one set of transform values serves every t in an octave. The error estimate has three parts: the
gap between two windows, the measured noise of the transform, and a Chernoff bound on aliasing.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from flint import acb

from ..numerics.balls import through_mpmath
from ..numerics.types import Array, Complex, Point, Values

# A tenth of the error that the accuracy contract allows.
TOLERANCE = 1e-10
# The series has this period, in units of the last time, and each alias is damped by exp(-_DAMPING) = 1e-14.
_PERIOD, _DAMPING = 8, 32
# A near horizon keeps a heavy tail well conditioned, at the price of more terms to resolve the cut there.
HORIZON = 1.25
# At an early time nearly all the mass sits on the horizon, and swamps the rest unless that is moved away.
_FAR_HORIZON = 5
# The window falls over at least this many terms, by a bump whose ends are exp(-_SHARPNESS) of its middle.
_TAPER, _SHARPNESS = 192, 35
_LEAST_TERMS = 256
_STEP = 2 * np.pi / _PERIOD
# The noise of a transform is measured at these distances from the start of its line.
NOISE_PROBES = (1 + 1j) * 1e-3 * np.arange(10)
# A sixth difference leaves nothing but noise, and has comb(12, 6) times its variance.
_SIXTH_DIFFERENCES = np.diff(np.eye(NOISE_PROBES.size), 6) / np.sqrt(924)
# From this many octaves on, one pass over them all comes first. It looks at tilts in this ratio, up to this size.
_MANY_OCTAVES, _TILT_RATIO, _USUAL_TILT = 3, 2**0.25, 300
# Past this size, the Chernoff exponent is itself the log of the function to 1e-9.
_ASYMPTOTIC, _NORMAL = 1e11, 2e9
# The line keeps this far from s = 0, in units of 1 / t: a transform such as (1 - L(s)) / s cancels there.
LEAST_TILT = 0.3
_PROBES = LEAST_TILT * 4.0 ** np.arange(9)
# Each round of the search for a saddlepoint widens it 4**8 times or narrows it 8 times, so these cover the doubles.
_MAX_ROUNDS, _LARGEST_TILT = 200, 1e302
# A Chernoff exponent below this says that the function is 0.
VANISHED = -1e30
# After this many failures in a row, times within this ratio of the last go straight to higher precision.
_PATIENCE, _NEIGHBOURS = 2, 0.85


class Transform:
    """What the checked inversion needs to know of a transform.

    ``horizon`` is the last time of interest: the function may be altered at will beyond it.
    """

    abscissa = -np.inf
    # Bounds on the work for one octave: terms in doubles, terms in digits, and digits beyond those asked for.
    max_terms, max_precise_terms, max_extra_digits = 2**18, 2**15, 800
    has_horizon = False
    # Whether it is a formula, which takes any points in one call, and for which a call costs more than a point.
    is_pointwise = False
    # Whether the function may be 0 until some time. One that is cut off at a horizon may seem to be, too.
    is_delayed = True
    # Whether it may be 0 from some time on.
    may_end = False
    tolerance = TOLERANCE

    def log(self, z: Array, horizon: float) -> Array:
        """The log of the transform. On the real axis, inf or NaN where the integral diverges."""
        raise NotImplementedError

    def digits(self, z: list[Complex], horizon: float) -> list[Complex]:
        """The transform in mpmath."""
        raise NotImplementedError

    def balls(self, z: list[acb], horizon: float) -> list[acb]:
        """The same in FLINT, of which only the middles count. Giving this in place of ``digits`` saves converting."""
        return through_mpmath(lambda points: self.digits(points, horizon), z)

    def height(self, a: Array, time: float, horizon: float) -> Array:
        """The log of the transform's size on the lines through these real points."""
        return self.log(a, horizon)

    def frequency(self, time: float) -> float:
        """How fast the function may still oscillate at this time."""
        return 0.0


def _is_near_enough(y: Array, values: Array) -> bool:
    """Whether the middle of three tilts will do. One that is 1 off, or 1/2 too high, costs less than a digit."""
    return bool(y[2] - y[0] < max(1.5, 1e-14 * abs(y[1])) or values.max() - values[1] < 0.5)


def saddle(transform: Transform, time: float, horizon: float) -> tuple[float, float]:
    """Minimise log F(a) + a t over real a, to within a small constant. Returns a t and the minimum."""
    floor = transform.abscissa * time

    def exponent(y: Array) -> Array:
        values = np.where(y > floor, transform.height(y / time, time, horizon) + y, np.inf)
        return np.where(np.isnan(values) | (values == -np.inf), np.inf, values)

    y = floor + _PROBES if np.isfinite(floor) else np.concatenate([-_PROBES[::-1], _PROBES])
    values = exponent(y)
    for _ in range(_MAX_ROUNDS):
        best = int(np.argmin(values)) if np.isfinite(values).any() else y.size - 1
        # Before a delay the exponent falls without end as the line moves right.
        may_vanish = (transform.is_delayed or transform.has_horizon) if y[best] > 0 else transform.may_end
        has_vanished = may_vanish and values[best] < VANISHED
        if has_vanished or abs(y[best]) > _LARGEST_TILT:
            break
        if best == y.size - 1 or (best == 0 and not np.isfinite(floor)):
            more = y[best] + np.sign(best - 0.5) * (abs(y[best]) + 1) * 4.0 ** np.arange(1, 9)
        elif best == 0:
            break
        else:
            y, values = y[best - 1 : best + 2], values[best - 1 : best + 2]
            if _is_near_enough(y, values):
                best = 1
                break
            more = np.linspace(y[0], y[2], 18)[1:-1]
        y, first = np.unique(np.concatenate([y, more]), return_index=True)
        values = np.concatenate([values, exponent(more)])[first]
    return float(y[best]), float(values[best])


def exponential_sums(weights: Array, points: Array, z: Array) -> Array:
    """The sum of weight * exp(-z * point) for each z. Evenly spaced z need only a square root as many exps."""
    step = (z[-1] - z[0]) / max(z.size - 1, 1)
    result = np.zeros(z.size, complex)
    spaced = z.size > 32 and np.abs(np.diff(z) - step).max() <= 1e-9 * abs(step)
    block = int(np.ceil(z.size**0.5)) if spaced else z.size
    stride = max(1, 2**20 // block)
    for i in range(0, points.size, stride):
        x, w = points[i : i + stride], weights[i : i + stride]
        if spaced:
            coarse, fine = np.exp(-np.outer(z[::block], x)), np.exp(-np.outer(x, step * np.arange(block)))
            result += ((coarse * w) @ fine).ravel()[: z.size]
        else:
            result += np.exp(-np.outer(z, x)) @ w
    return result


def _powers(angles: Array, count: int) -> Array:
    """exp(i k angle) for k below a power of 2, by doubling: a product for each bit, and an exp for one in four."""
    table = np.empty((count, angles.size), complex)
    table[0] = turn = np.ones(angles.size, complex)
    for bit in range(count.bit_length() - 1):
        turn = turn * turn if bit % 4 else np.exp(1j * 2**bit * angles)
        np.multiply(table[: 2**bit], turn, out=table[2**bit : 2 ** (bit + 1)])
    return table.T


def _tables(angles: Array, terms: int) -> tuple[Array, Array]:
    """Two short tables whose products are exp(i k angle) for each k below a power of 2."""
    block = 2 ** ((terms.bit_length() - 1) // 2)
    return _powers(angles, block), _powers(angles * block, terms // block)


def _summed(coefficients: Array, fine: Array, coarse: Array) -> Array:
    inner = (fine @ coefficients.reshape(-1, fine.shape[1]).T).reshape(len(fine), len(coefficients), -1)
    return np.asarray((inner @ coarse[:, :, None])[:, :, 0].real.T)


def fourier(coefficients: Array, angles: Array) -> Array:
    """The real part of the sum of c[k] exp(i k angle), for each row of coefficients."""
    rows, terms = coefficients.shape
    stride = max(1, 2**17 // (rows * math.isqrt(terms)))
    parts = [_summed(coefficients, *_tables(angles[i : i + stride], terms)) for i in range(0, angles.size, stride)]
    return np.hstack(parts)


@lru_cache(maxsize=32)
def _windows(n: int) -> Array:
    """Two sets of weights, flat and then falling smoothly to 0 at n and at 3n/4 terms."""
    taper = max(_TAPER, n // 2)
    bump = np.exp(_SHARPNESS * (np.sqrt(1 - np.linspace(-1, 1, taper) ** 2) - 1))
    fall = np.cumsum(bump)[::-1] / bump.sum()
    weights = np.zeros((2, n))
    for row, end in enumerate((n, 3 * n // 4)):
        weights[row, : end - taper], weights[row, end - taper : end] = 1, fall
    weights[:, 0] /= 2
    return weights


def line_through(tilt: Values) -> Array:
    """The line for a saddlepoint, far enough to its right to damp the aliases. Both are in units of 1 / t."""
    y = tilt + _DAMPING / _PERIOD
    return np.where(np.abs(y) < LEAST_TILT, LEAST_TILT, y)


def least_terms(frequency: float, time: float) -> int:
    """The length of the shortest series that is flat up to a frequency."""
    return 1 << math.ceil(math.log2(max(_LEAST_TERMS, 2 * frequency * time / _STEP)))


class Lines:
    """Series with their error estimates, one for each row of a transform's values. Each row's last time is its unit.

    ``units`` are the logs of the values' units. ``exponent`` is the Chernoff exponent at ``tilt``, left of the line y.
    """

    def __init__(
        self, values: Array, probes: Array, units: Array, y: Values, tilt: Values, exponent: Values, time: Values
    ) -> None:
        rows, n = values.shape
        self.terms = _windows(n)[:, None] * values
        sizes = np.abs(self.terms[0])
        noise = np.sqrt((np.abs(probes @ _SIXTH_DIFFERENCES) ** 2).mean(axis=1)) / np.abs(values).max(axis=1)
        noise += 1e-16 * (2 + np.abs(y) + np.abs(units))
        self._rounding = 2 * np.linalg.norm(sizes * (noise[:, None] + 2e-16 * _STEP * np.arange(n)), axis=1)
        self._y, self._tilt = y + np.zeros(rows), tilt + np.zeros(rows)
        self._log_unit = units + np.log(_STEP / np.pi / time)
        self._log_alias = exponent - tilt - units - _DAMPING + np.log(_PERIOD / 2)

    @staticmethod
    def points(y: Values, first: int, end: int) -> Array:
        """Where some terms are, on each line."""
        return np.add.outer(y, 1j * _STEP * np.arange(first, end))

    @staticmethod
    def angles(shares: Array) -> Array:
        """Where the series are summed, for times that are these shares of the last."""
        return _STEP * shares

    def read(self, sums: Array, rows: Array | int, shares: Array) -> tuple[Array, Array, Array, Array]:
        """From the two windows' sums: log |f|, its sign, the relative error, and whether more terms would help."""
        fine, coarse = sums
        alias = np.exp(self._log_alias[rows] + (self._tilt - self._y)[rows] * shares)
        gap, floor = 2 * np.abs(fine - coarse), self._rounding[rows] + alias
        # A sum that cancels to exactly 0 still has an absolute error.
        size = np.maximum(np.abs(fine), np.finfo(float).eps * self._rounding[rows])
        logs = np.log(size) + self._log_unit[rows] + self._y[rows] * shares
        return logs, np.sign(fine), (gap + floor) / size, gap > 6 * floor


def _in_units(logs: Array, probes: Array) -> tuple[Array, Array, Array]:
    """Rows of logs as values of which the largest is 1, and the log of each row's unit."""
    units = logs.real.max(axis=1, keepdims=True)
    return np.exp(logs - units), np.exp(probes - units), units[:, 0]


def _allowed(transform: Transform, logs: Array) -> Array:
    # Below the range of doubles only the log is returned, and it needs relative accuracy alone.
    return transform.tolerance * np.maximum(1, np.abs(logs) / 1000)


def _octave(transform: Transform, t: Array, horizon: float) -> tuple[Array, Array, Array]:
    """Invert at times within an octave, the last being the largest: log |f|, its sign, and the relative error."""
    time = t[-1]
    tilt, exponent = saddle(transform, time, horizon)
    # In a left tail the tilted law is nearly normal, with a spread of about time / sqrt(tilt).
    normal = tilt > _NORMAL and exponent < -_NORMAL
    if normal or not -_ASYMPTOTIC < exponent < np.inf:
        errors = np.where((t == time) & (exponent < 0), 0, np.inf)
        return (
            np.full(t.size, exponent - np.log(time) + np.log(tilt / np.pi if normal else 1) / 2),
            np.ones(t.size),
            errors,
        )
    y, n = line_through(tilt), least_terms(transform.frequency(time), time)
    if n > transform.max_terms:
        return t, t, np.full(t.size, np.inf)
    logs, probes = (transform.log(z / time, horizon) for z in (Lines.points(y, 0, n), y + NOISE_PROBES))
    while True:
        line = Lines(*_in_units(logs[None], probes[None]), y, tilt, exponent, time)
        values, signs, errors, can_gain = line.read(fourier(line.terms[:, 0], line.angles(t / time)), 0, t / time)
        if errors[-1] <= _allowed(transform, values[-1]) or not can_gain[-1] or n >= transform.max_terms:
            return values, signs, errors
        logs = np.concatenate([logs, transform.log(Lines.points(y, n, 2 * n) / time, horizon)])
        n *= 2


def _all_octaves(transform: Transform, t: Array, ends: Array) -> tuple[Array, Array, Array]:
    """The same at once for sorted times, whose octaves have these ends, with the shortest series and rough tilts.

    The error estimate holds at any tilt, so a poor one only leaves its times to ``_octave``.
    """
    times, horizon, starts = t[ends - 1], HORIZON * t[-1], np.append(0, ends[:-1])
    a = np.exp(np.arange(np.log(LEAST_TILT / times[-1]), np.log(_USUAL_TILT / times[0]), np.log(_TILT_RATIO)))
    a = np.concatenate([-a, a])
    heights = np.where(a > transform.abscissa, transform.log(a, horizon), np.inf)
    tilts = np.outer(times, a)
    is_usable = np.isfinite(heights) & (np.abs(tilts) >= LEAST_TILT) & (np.abs(tilts) < _USUAL_TILT * _TILT_RATIO)
    exponents = np.where(is_usable, heights + tilts, np.inf)
    tilt = times * a[exponents.argmin(axis=1)]
    y = line_through(tilt)
    z = np.hstack([Lines.points(y, 0, _LEAST_TERMS), y[:, None] + NOISE_PROBES]) / times[:, None]
    logs = transform.log(z.ravel(), horizon).reshape(z.shape)
    lines = Lines(*_in_units(logs[:, :_LEAST_TERMS], logs[:, _LEAST_TERMS:]), y, tilt, exponents.min(axis=1), times)
    rows = np.repeat(np.arange(ends.size), ends - starts)
    shares = t / times[rows]
    sums = [
        fourier(lines.terms[:, i], lines.angles(shares[start:end]))
        for i, (start, end) in enumerate(zip(starts, ends, strict=True))
    ]
    values, signs, errors, _ = lines.read(np.hstack(sums), rows, shares)
    rings = np.array([least_terms(transform.frequency(time), time) > _LEAST_TERMS for time in times])
    return values, signs, np.where(rings[rows], np.inf, errors)


def _octave_ends(t: Array) -> Array:
    """Where each octave of some sorted times ends, counted from the latest."""
    ends = [t.size]
    while first := int(t.searchsorted(t[ends[-1] - 1] / 2)):
        ends.append(first)
    return np.array(ends[::-1])


def octaves(times: Array | Sequence[Point], pending: list[bool] | Array) -> Iterator[Array]:
    """Indices of the pending times within an octave of the latest one. The caller clears what it settles."""
    order = np.array(times, float)
    for last in np.flatnonzero(pending)[::-1].tolist():
        if pending[last]:
            first = np.searchsorted(order, order[last] / 2)
            yield first + np.flatnonzero(pending[first : last + 1])


def invert_in_floats(transform: Transform, times: Array) -> tuple[Array, Array]:
    """The log of |f| and its sign at positive times, with NaN where the error estimate misses the tolerance."""
    distinct, back = np.unique(times, return_inverse=True)
    logs, signs, pending = np.full(distinct.size, np.nan), np.ones(distinct.size), np.ones(distinct.size, bool)
    failures = 0
    with np.errstate(all="ignore"):
        if transform.is_pointwise and distinct.size and (ends := _octave_ends(distinct)).size >= _MANY_OCTAVES:
            values, signs, errors = _all_octaves(transform, distinct, ends)
            pending = ~(errors <= _allowed(transform, values))
            logs[~pending] = values[~pending]
        for band in octaves(distinct, pending):
            for reach in (HORIZON, _FAR_HORIZON):
                values, sign, errors = _octave(transform, distinct[band], reach * distinct[band[-1]])
                if errors[-1] <= _allowed(transform, values[-1]) or not transform.has_horizon:
                    break
            good = errors <= _allowed(transform, values)
            logs[band[good]], signs[band[good]], pending[band[good]] = values[good], sign[good], False
            failures = 0 if good[-1] else failures + 1
            if failures > _PATIENCE:
                pending[band[distinct[band] > _NEIGHBOURS * distinct[band[-1]]]] = False
    return logs[back], signs[back]
