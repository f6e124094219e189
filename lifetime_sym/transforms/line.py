"""Checked inversion in doubles, on a vertical line just right of the saddlepoint.

A vertical line passes no pole, whatever the transform, which a bent contour such as Talbot's cannot promise.
The trapezoidal rule on it is a Fourier series for the tilted function exp(-a t) f(t). A smooth window ends the
series, and one set of transform values serves every t in an octave. The error estimate has three parts: the
gap between two windows, the measured noise of the transform, and a Chernoff bound on aliasing.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from flint import acb

from ..numerics.balls import through_mpmath
from ..numerics.types import Array, Complex, Point

# A tenth of the error that the accuracy contract allows.
TOLERANCE = 1e-10
# The series has this period, in units of the last time, and each alias is damped by exp(-_DAMPING) = 1e-14.
_PERIOD, _DAMPING = 8, 32
# A near horizon keeps a heavy tail well conditioned, at the price of more terms to resolve the cut there.
_HORIZON = 1.25
# At an early time nearly all the mass sits on the horizon, and swamps the rest unless that is moved away.
_FAR_HORIZON = 5
# The window falls over at least this many terms, by a bump whose ends are exp(-_SHARPNESS) of its middle.
_TAPER, _SHARPNESS = 192, 35
_LEAST_TERMS = 256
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
    """exp(i k angle) for k below a power of 2, by doubling: one exp and a product for each bit of k."""
    table = np.ones((count, angles.size), complex)
    for bit in range(count.bit_length() - 1):
        np.multiply(table[: 2**bit], np.exp(1j * 2**bit * angles), out=table[2**bit : 2 ** (bit + 1)])
    return table.T


def _fourier(coefficients: Array, angles: Array) -> Array:
    """The real part of the sum of c[k] exp(i k angle), for each row of coefficients."""
    block = 2 ** (int(np.log2(coefficients.shape[1])) // 2)
    blocks = coefficients.reshape(-1, block).T
    result = np.empty((len(coefficients), angles.size))
    stride = max(1, 2**18 // blocks.shape[1])
    for i in range(0, angles.size, stride):
        phase = angles[i : i + stride]
        inner = (_powers(phase, block) @ blocks).reshape(len(phase), len(coefficients), -1)
        outer = _powers(phase * block, coefficients.shape[1] // block)
        result[:, i : i + stride] = np.einsum("tcb,tb->ct", inner, outer).real
    return result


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


def _noise(transform: Transform, a: float, time: float, horizon: float, scale: float) -> float:
    """The rounding noise in F, relative to exp(scale): a sixth difference leaves nothing else."""
    values = np.exp(transform.log(a + (1 + 1j) * 1e-3 / time * np.arange(10), horizon) - scale)
    # A sixth difference has comb(12, 6) times the variance of the noise.
    return float(np.sqrt(np.mean(np.abs(np.diff(values, 6)) ** 2) / 924))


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
    y = tilt + _DAMPING / _PERIOD
    y = LEAST_TILT if abs(y) < LEAST_TILT else y
    a, step = y / time, 2 * np.pi / (_PERIOD * time)
    n = 2 ** int(np.ceil(np.log2(max(_LEAST_TERMS, 2 * transform.frequency(time) / step))))
    if n > transform.max_terms:
        return t, t, np.full(t.size, np.inf)
    logs = transform.log(a + 1j * step * np.arange(n), horizon)
    scale = logs.real.max()
    noise = _noise(transform, a, time, horizon, scale) + 1e-16 * (2 + abs(y) + abs(scale))
    alias = np.exp(exponent - tilt - scale - _DAMPING + (tilt - y) * t / time) * _PERIOD / 2
    while True:
        terms = _windows(n) * np.exp(logs - scale)
        fine, coarse = _fourier(terms, step * t)
        rounding = 2 * np.linalg.norm(terms[0] * (noise + 2e-16 * step * time * np.arange(n)))
        gap, size = 2 * np.abs(fine - coarse), np.abs(fine)
        values = np.log(size * step / np.pi) + scale + a * t
        errors = (gap + rounding + alias) / size
        is_accurate = errors[-1] <= _allowed(transform, values[-1])
        more_terms_would_help = gap[-1] > 6 * (rounding + alias[-1])
        if is_accurate or not more_terms_would_help or n >= transform.max_terms:
            return values, np.sign(fine), errors
        logs = np.concatenate([logs, transform.log(a + 1j * step * np.arange(n, 2 * n), horizon)])
        n *= 2


def octaves(times: Array | Sequence[Point], pending: list[bool] | Array) -> Iterator[Array]:
    """Indices of the pending times within an octave of the latest one. The caller clears what it settles."""
    order = np.array([float(x) for x in times])
    for last in range(order.size - 1, -1, -1):
        if pending[last]:
            first = np.searchsorted(order, order[last] / 2)
            yield first + np.flatnonzero(pending[first : last + 1])


def invert_in_floats(transform: Transform, times: Array) -> tuple[Array, Array]:
    """The log of |f| and its sign at positive times, with NaN where the error estimate misses the tolerance."""
    distinct, back = np.unique(times, return_inverse=True)
    logs, signs, pending = np.full(distinct.size, np.nan), np.ones(distinct.size), np.ones(distinct.size, bool)
    failures = 0
    with np.errstate(all="ignore"):
        for band in octaves(distinct, pending):
            for reach in (_HORIZON, _FAR_HORIZON):
                values, sign, errors = _octave(transform, distinct[band], reach * distinct[band[-1]])
                if errors[-1] <= _allowed(transform, values[-1]) or not transform.has_horizon:
                    break
            good = errors <= _allowed(transform, values)
            logs[band[good]], signs[band[good]], pending[band[good]] = values[good], sign[good], False
            failures = 0 if good[-1] else failures + 1
            if failures > _PATIENCE:
                pending[band[distinct[band] > _NEIGHBOURS * distinct[band[-1]]]] = False
    return logs[back], signs[back]
