"""The checked inversion of ``line`` at mpmath's working precision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

import gmpy2
import numpy as np

from ..errors import AccuracyError
from ..internals import complex_from
from ..numerics.context import mp
from ..numerics.precision import from_gmpy, precision, to_gmpy
from ..numerics.types import Complex, Point, Real
from ..symbolic.exact import Number, to_mpf
from .line import LEAST_TILT, VANISHED, Transform, octaves, saddle

# Bounds on the work for one octave.
_MAX_EXTRA_DIGITS, _MAX_TERMS = 800, 2**15
# The function may be cut off here, in units of the last time: well clear of that time, and short of the period of 2.
_HORIZON = 1.55
# The saddlepoint is found in doubles, which cannot place a larger tilt to within 1.
_LARGEST_TILT = 1e14
# The Chernoff exponent bounds a probability. A density may exceed that bound, but hardly by this much in log.
_PEAK_ALLOWANCE = 30


def _complex(x: Complex) -> gmpy2.mpc:
    return gmpy2.mpc(to_gmpy(x.real), to_gmpy(x.imag))


def product_of_powers(shapes: Sequence[Number], scales: Sequence[Number], z: list[Complex]) -> list[Complex]:
    """The product of (1 + scale z)**-shape at each z. Empty if a value is past the range of gmpy2."""
    with gmpy2.context(precision=mp.prec + 20):
        factors = [(to_gmpy(to_mpf(k)), to_gmpy(to_mpf(c))) for k, c in zip(shapes, scales, strict=True)]
        values = []
        for point in map(_complex, z):
            bases = [(k, 1 + c * point) for k, c in factors]
            size = gmpy2.exp(-sum(k * gmpy2.log(gmpy2.norm(w)) for k, w in bases) / 2)
            sine, cosine = gmpy2.sin_cos(-sum(k * gmpy2.phase(w) for k, w in bases))
            if not (size and gmpy2.is_finite(size)):
                return []
            values.append(complex_from(from_gmpy(size * cosine), from_gmpy(size * sine)))
    return values


def fourier_sums(points: Sequence[Point], shares: list[Real], z: list[Complex]) -> list[Complex]:
    """The sum of share * exp(-i Im(z) point) for each of some evenly spaced z."""
    least = mp.eps * max(map(abs, shares)) / len(shares)
    pairs = [(to_mpf(x), share) for x, share in zip(points, shares, strict=True) if abs(share) >= least]
    step = z[1].imag - z[0].imag if z[1:] else 0
    with gmpy2.context(precision=mp.prec + 10):
        terms = np.array([_complex(share * mp.expj(-z[0].imag * x)) for x, share in pairs])
        turns = np.array([_complex(mp.expj(-step * x)) for x, _ in pairs])
        sums = []
        for _ in z:
            total = terms.sum()
            sums.append(mp.mpc(from_gmpy(total.real), from_gmpy(total.imag)))
            terms = terms * turns
    return sums


@lru_cache(maxsize=8)
def _fall(taper: int, sharpness: int, bits: int) -> list[gmpy2.mpfr]:
    with gmpy2.context(precision=bits):
        grid = (gmpy2.mpfr(2 * k) / (taper - 1) - 1 for k in range(taper))
        running = list(accumulate(gmpy2.exp(sharpness * (gmpy2.sqrt(1 - z * z) - 1)) for z in grid))
        return [x / running[-1] for x in reversed(running)]


def _series(values: list[gmpy2.mpc], end: int, fall: list[gmpy2.mpfr], turns: list[gmpy2.mpc]) -> list[Real]:
    """A windowed Fourier series at each point of the unit circle, by Horner's rule."""
    flat = end - len(fall)
    terms = values[:flat] + [value * weight for value, weight in zip(values[flat:end], fall, strict=True)]
    terms[0] /= 2
    terms.reverse()
    sums = []
    for turn in turns:
        total = gmpy2.mpc(0)
        for term in terms:
            total = total * turn + term
        sums.append(from_gmpy(total.real))
    return sums


def _attempt(
    transform: Transform, t: list[Point], tilt: float, digits: int, stretch: float
) -> tuple[list[Real], list[Real], list[Real]]:
    """One pass with period 2 max(t). Returns f, the gap between two windows, and the rounding noise."""
    time, reach = to_mpf(t[-1]), _HORIZON * float(t[-1])
    damping = int(digits * math.log(10))
    sharpness = damping * 3 // 2
    step = mp.pi / time
    y = mp.mpf(tilt) + damping / 2
    a = (y if abs(y) > LEAST_TILT else LEAST_TILT) / time
    taper = int(4 * sharpness / math.pi) + 8
    coarse = int(stretch * taper + transform.frequency(float(time)) / step)
    n = coarse + coarse // 5
    if n > min(_MAX_TERMS, transform.max_terms):
        raise AccuracyError(
            f"The inversion at t = {float(time):g} did not settle in {n // 2:,} terms: the function has a jump, a "
            "kink or a very sharp peak near there. Move t a little, or write delays as factors exp(-d*s)."
        )
    values = transform.digits([complex_from(a, step * k) for k in range(n)], reach)
    with precision(mp.dps + 15):
        probe = transform.digits([mp.mpc(a, step * k) for k in (0, 1)], reach)
    scale = max(abs(v) for v in values[:: 1 + n // 16])
    if not all(map(mp.isfinite, values)):
        raise AccuracyError(f"The transform is not finite on the line Re s = {float(a):g}. Check its formula.")
    if not scale:
        return [mp.zero] * len(t), [mp.zero] * len(t), [mp.zero] * len(t)
    noise = n * (mp.eps + max(abs(v - w) for v, w in zip(values, probe, strict=False)) / scale)
    with gmpy2.context(precision=mp.prec):
        scaled, fall = [_complex(v / scale) for v in values], _fall(max(taper, coarse // 2), sharpness, mp.prec)
        turns = [_complex(mp.expj(step * to_mpf(x))) for x in t]
        fine, rough = _series(scaled, n, fall, turns), _series(scaled, coarse, fall, turns)
    units = [scale * mp.exp(a * to_mpf(x)) / time for x in t]
    gaps = [2 * abs(x - y) * unit for x, y, unit in zip(fine, rough, units, strict=True)]
    return [x * unit for x, unit in zip(fine, units, strict=True)], gaps, [noise * unit for unit in units]


@dataclass
class _Effort:
    """What one pass spends against each part of its error."""

    # The damping of aliases, in digits.
    digits: int
    # Working digits against the transform's rounding noise.
    spare: int
    # Terms, in lengths of the window's fall, against the gap between two windows.
    stretch: float

    def increase(self, value: Real, allowed: Real, gap: Real, noise: Real, alias: Real) -> None:
        """Spend more on the part that made a pass miss."""
        error = gap + noise + alias
        if noise > allowed / 3 and noise > alias:
            self.spare += int(mp.log10(noise / alias)) + 5
        elif gap > 100 * (alias + noise):
            self.stretch *= 2
        elif abs(value) > 100 * error:
            # Two digits of the value are known, and so is the number that are missing.
            self.digits += int(mp.log10(error / allowed)) + 3
        else:
            self.digits *= 2


def _settled(value: Real, error: Real, allowed: Real) -> Real | None:
    if error > allowed:
        return None
    return value if abs(value) > error else mp.zero


def _octave(transform: Transform, t: list[Point], absolute: Real) -> list[Real]:
    """Invert at times within an octave. The last is settled, and others that are not give None."""
    time, goal = float(t[-1]), mp.dps
    with np.errstate(all="ignore"):
        tilt, exponent = saddle(transform, time, _HORIZON * time)
    is_negligible = absolute and exponent - math.log(time) + _PEAK_ALLOWANCE < mp.log(absolute)
    if exponent < VANISHED or is_negligible:
        return [None] * (len(t) - 1) + [mp.zero]
    if not (abs(tilt) < _LARGEST_TILT and exponent < np.inf):
        raise AccuracyError(f"No saddlepoint can be placed at t = {time:g}. Ask at a less extreme time.")
    effort = _Effort(digits=goal + 3, spare=6 + int(math.log10(1 + abs(tilt))), stretch=1.4)
    while max(effort.digits - goal, effort.spare) <= _MAX_EXTRA_DIGITS:
        with precision(1.5 * effort.digits + effort.spare):
            values, gaps, noises = _attempt(transform, t, tilt, effort.digits, effort.stretch)
        aliases = [mp.exp(exponent + tilt * (float(x) / time - 1)) / time * mp.mpf(10) ** -effort.digits for x in t]
        allowed = [max(abs(value) * mp.mpf(10) ** (2 - goal), absolute) for value in values]
        errors = [sum(parts) for parts in zip(gaps, noises, aliases, strict=True)]
        if errors[-1] <= allowed[-1]:
            return list(map(_settled, values, errors, allowed))
        effort.increase(values[-1], allowed[-1], gaps[-1], noises[-1], aliases[-1])
    raise AccuracyError(
        f"The inverse at t = {time:g} is 0, or too small to find with {_MAX_EXTRA_DIGITS} extra digits. "
        "Give the transform's abscissa of convergence, or ask at another time."
    )


def invert_in_digits(transform: Transform, times: Sequence[Point], absolute: Real = 0) -> list[Real]:
    """The inverse at exact positive times, right to the working precision or to an ``absolute`` error."""
    distinct = sorted(set(times))
    found: dict[Point, Real] = {}
    pending = [True] * len(distinct)
    for band in octaves(distinct, pending):
        for i, value in zip(band, _octave(transform, [distinct[i] for i in band], absolute), strict=True):
            if value is not None:
                found[distinct[i]], pending[i] = value, False
    return [found[x] for x in times]
