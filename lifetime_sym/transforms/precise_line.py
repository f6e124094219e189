"""The checked inversion of ``line`` at mpmath's working precision."""

import math
from functools import lru_cache
from itertools import accumulate
from typing import Any

import gmpy2
import numpy as np

from ..errors import AccuracyError
from ..numerics.context import mp
from ..numerics.precision import from_gmpy, precision, to_gmpy
from ..symbolic.exact import to_mpf
from .line import Transform, octaves, saddle

_MAX_EXTRA_DIGITS = 800
_HORIZON = 1.55
_MAX_TERMS = 2**15


def _complex(x: Any) -> Any:
    return gmpy2.mpc(to_gmpy(x.real), to_gmpy(x.imag))


def product_of_powers(shapes: list[Any], scales: list[Any], z: list[Any]) -> list[Any]:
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
            values.append(mp.make_mpc((from_gmpy(size * cosine)._mpf_, from_gmpy(size * sine)._mpf_)))
    return values


def fourier_sums(points: list[Any], shares: list[Any], z: list[Any]) -> list[Any]:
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
def _fall(taper: int, sharpness: int, bits: int) -> list[Any]:
    with gmpy2.context(precision=bits):
        grid = (gmpy2.mpfr(2 * k) / (taper - 1) - 1 for k in range(taper))
        running = list(accumulate(gmpy2.exp(sharpness * (gmpy2.sqrt(1 - z * z) - 1)) for z in grid))
        return [x / running[-1] for x in reversed(running)]


def _series(values: list[Any], end: int, fall: list[Any], turns: list[Any]) -> list[Any]:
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
    transform: Transform, t: list[Any], tilt: float, digits: int, stretch: float
) -> tuple[list[Any], list[Any], list[Any]]:
    """One pass with period 2 max(t). Returns f, the gap between two windows, and the rounding noise."""
    time, reach = to_mpf(t[-1]), _HORIZON * float(t[-1])
    damping = int(digits * math.log(10))
    sharpness = damping * 3 // 2
    step = mp.pi / time
    y = mp.mpf(tilt) + damping / 2
    a = (y if abs(y) > 0.3 else 0.3) / time
    taper = int(4 * sharpness / math.pi) + 8
    coarse = int(stretch * taper + transform.frequency(float(time)) / step)
    n = coarse + coarse // 5
    if n > min(_MAX_TERMS, transform.max_terms):
        raise AccuracyError(
            f"The inversion at t = {float(time):g} did not settle in {n // 2:,} terms: the function has a jump, a "
            "kink or a very sharp peak near there. Move t a little, or write delays as factors exp(-d*s)."
        )
    values = transform.digits([mp.make_mpc((a._mpf_, (step * k)._mpf_)) for k in range(n)], reach)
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


def _octave(transform: Transform, t: list[Any], absolute: Any) -> list[Any]:
    """Invert at times within an octave. The last is settled, and others that are not give None."""
    time, goal = float(t[-1]), mp.dps
    with np.errstate(all="ignore"):
        tilt, exponent = saddle(transform, time, _HORIZON * time)
    if exponent < -1e30 or (absolute and exponent - math.log(time) + 30 < mp.log(absolute)):
        return [None] * (len(t) - 1) + [mp.zero]
    if not (abs(tilt) < 1e14 and exponent < np.inf):
        raise AccuracyError(f"No saddlepoint can be placed at t = {time:g}. Ask at a less extreme time.")
    digits, spare, stretch = goal + 3, 6 + int(math.log10(1 + abs(tilt))), 1.4
    while max(digits - goal, spare) <= _MAX_EXTRA_DIGITS:
        with precision(1.5 * digits + spare):
            values, gaps, noises = _attempt(transform, t, tilt, digits, stretch)
        floors = [mp.exp(exponent + tilt * (float(x) / time - 1)) / time * mp.mpf(10) ** -digits for x in t]
        allowed = [max(abs(value) * mp.mpf(10) ** (2 - goal), absolute) for value in values]
        errors = [sum(parts) for parts in zip(gaps, noises, floors, strict=True)]
        if errors[-1] <= allowed[-1]:
            return [
                None if e > most else v if abs(v) > e else mp.zero
                for v, e, most in zip(values, errors, allowed, strict=True)
            ]
        if noises[-1] > allowed[-1] / 3 and noises[-1] > floors[-1]:
            spare += int(mp.log10(noises[-1] / floors[-1])) + 5
        elif gaps[-1] > 100 * (floors[-1] + noises[-1]):
            stretch *= 2
        elif abs(values[-1]) > 100 * errors[-1]:
            digits += int(mp.log10(errors[-1] / allowed[-1])) + 3
        else:
            digits *= 2
    raise AccuracyError(
        f"The inverse at t = {time:g} is 0, or too small to find with {_MAX_EXTRA_DIGITS} extra digits. "
        "Give the transform's abscissa of convergence, or ask at another time."
    )


def invert_in_digits(transform: Transform, times: list[Any], absolute: Any = 0) -> list[Any]:
    """The inverse at exact positive times, right to the working precision or to an ``absolute`` error."""
    distinct = sorted(set(times))
    found: dict[Any, Any] = {}
    pending = [True] * len(distinct)
    for band in octaves(distinct, pending):
        for i, value in zip(band, _octave(transform, [distinct[i] for i in band], absolute), strict=True):
            if value is not None:
                found[distinct[i]], pending[i] = value, False
    return [found[x] for x in times]
