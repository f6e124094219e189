"""The checked inversion of ``line`` at mpmath's working precision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

import numpy as np
from flint import acb, acb_mat, arb

from ..errors import AccuracyError
from ..numerics.balls import ball_precision, complex_middle, middle, to_ball, to_complex_ball
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array, Complex, Point, Real
from ..numerics.work import spend
from ..symbolic.exact import Number, to_mpf
from .line import LEAST_TILT, VANISHED, Transform, octaves, saddle

# The long loops run in FLINT, ten times quicker than in mpmath, with these bits beyond the working precision.
_GUARD_BITS = 12
# The function may be cut off here, in units of the last time: well clear of that time, and short of the period of 2.
_HORIZON = 1.55
# The saddlepoint is found in doubles, which cannot place a larger tilt to within 1.
_LARGEST_TILT = 1e14
# The Chernoff exponent bounds a probability. A density may exceed that bound, but hardly by this much in log.
_PEAK_ALLOWANCE = 30
# In the unit of ``numerics/work.py``.
_WORK_OF_A_POINT, _WORK_OF_A_PRODUCT = 200, 0.3


def product_of_powers(shapes: Sequence[Number], scales: Sequence[Number], z: Sequence[acb]) -> list[acb]:
    """The product of (1 + scale z)**-shape at each z."""
    with ball_precision(mp.prec + _GUARD_BITS):
        factors = [(acb(to_ball(to_mpf(-k))), acb(to_ball(to_mpf(c)))) for k, c in zip(shapes, scales, strict=True)]
        return [sum((k * (c * point + 1).log() for k, c in factors), acb(0)).exp() for point in z]


def _powers(first: Array, ratios: Array, count: int) -> Array:
    """Rows of balls, each the one before times the ratios."""
    return np.array(list(accumulate([ratios] * (count - 1), np.multiply, initial=first)))


def _blocks(turns: Array, first: Array, count: int) -> tuple[Array, Array]:
    """Two short tables whose products are first * turn**k for k below a count. FLINT multiplies matrices quickly."""
    block = math.isqrt(count) + 1
    fine = _powers(np.full(turns.size, acb(1)), turns, block)
    return _powers(first, np.array([turn**block for turn in turns]), -(-count // block)), fine


def fourier_sums(points: Sequence[Point], shares: list[Real], z: list[Complex]) -> list[Complex]:
    """The sum of share * exp(-i Im(z) point) for each of some evenly spaced z."""
    spend(len(points) * (_WORK_OF_A_POINT + len(z) * _WORK_OF_A_PRODUCT))
    least = mp.eps * max(map(abs, shares)) / len(shares)
    pairs = [(to_ball(to_mpf(x)), share) for x, share in zip(points, shares, strict=True) if abs(share) >= least]
    start, step = to_ball(z[0].imag), to_ball(z[1].imag - z[0].imag if z[1:] else 0)
    with ball_precision(mp.prec + _GUARD_BITS + math.isqrt(len(z))):
        first = np.array([to_complex_ball(share) * acb(0, -start * x).exp() for x, share in pairs])
        coarse, fine = _blocks(np.array([acb(0, -step * x).exp() for x, _ in pairs]), first, len(z))
        sums = acb_mat(coarse.tolist()) * acb_mat(fine.T.tolist())
        return [complex_middle(total) for total in sums.entries()[: len(z)]]


@lru_cache(maxsize=8)
def _fall(taper: int, sharpness: int, bits: int) -> list[arb]:
    with ball_precision(bits):
        heights = (2 * arb(k * (taper - 1 - k)).sqrt() / (taper - 1) for k in range(taper))
        running = list(accumulate((sharpness * (height - 1)).exp() for height in heights))
        return [(x / running[-1]).mid() for x in reversed(running)]


def _windowed(values: list[acb], end: int, fall: list[arb]) -> list[acb]:
    flat = end - len(fall)
    terms = values[:flat] + [value * weight for value, weight in zip(values[flat:end], fall, strict=True)]
    return [terms[0] / 2, *terms[1:]]


def _series(terms: list[acb], coarse: Array, fine: Array) -> list[Real]:
    """The real part of a Fourier series at each point of the unit circle, from the ``_blocks`` of their powers."""
    padded = terms + [acb(0)] * (len(coarse) * len(fine) - len(terms))
    inner = acb_mat(len(coarse), len(fine), padded) * acb_mat(fine.tolist())
    return [middle(total.real) for total in (np.array(inner.tolist()) * coarse).sum(axis=0)]


def _require_few_terms(transform: Transform, terms: int, least: int, time: float) -> None:
    """Refuse a series that is too long. ``least`` is the length that the digits asked for take in any case."""
    if terms > max(min(transform.max_precise_terms, transform.max_terms), least):
        raise AccuracyError(
            f"The inversion at t = {time:g} needs over {terms // 2:,} terms: the function has a jump, a kink, a very "
            "sharp peak or a fast oscillation near there. Move t a little, or write delays as factors exp(-d*s)."
        )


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
    short = int(stretch * taper + transform.frequency(float(time)) / step)
    n = short + short // 5
    _require_few_terms(transform, n, 2 * taper, float(time))
    with ball_precision(mp.prec + _GUARD_BITS):
        line, rise = to_ball(a), to_ball(step)
        z = [acb(line, rise * k).mid() for k in range(n)]
        balls = transform.balls(z, reach)
        if not all(ball.is_finite() for ball in balls):
            raise AccuracyError(f"The transform cannot be computed on the line Re s = {float(a):g}. Check its formula.")
        values = [ball.mid() for ball in balls]
        with precision(mp.dps + 15):
            probe = transform.balls(z[:2], reach)
        scale = max(middle(abs(value)) for value in values[:: 1 + n // 16])
        noise = n * (mp.eps * scale + max(middle(abs(v - w)) for v, w in zip(values, probe, strict=False)))
        fall = _fall(max(taper, short // 2), sharpness, mp.prec + _GUARD_BITS)
    # The radius of a power on the unit circle grows by half a bit at each step, and FLINT drops bits within a radius.
    with ball_precision(mp.prec + _GUARD_BITS + math.isqrt(n)):
        turns = np.array([acb(0, (rise * to_ball(to_mpf(x))).mid()).exp() for x in t])
        tables = _blocks(turns, np.full(len(t), acb(1)), n)
        fine, rough = (_series(_windowed(values, end, fall), *tables) for end in (n, short))
    units = [mp.exp(a * to_mpf(x)) / time for x in t]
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
    while max(effort.digits - goal, effort.spare) <= transform.max_extra_digits:
        with precision(1.5 * effort.digits + effort.spare):
            values, gaps, noises = _attempt(transform, t, tilt, effort.digits, effort.stretch)
        aliases = [mp.exp(exponent + tilt * (float(x) / time - 1)) / time * mp.mpf(10) ** -effort.digits for x in t]
        allowed = [max(abs(value) * mp.mpf(10) ** (2 - goal), absolute) for value in values]
        errors = [sum(parts) for parts in zip(gaps, noises, aliases, strict=True)]
        if errors[-1] <= allowed[-1]:
            return list(map(_settled, values, errors, allowed))
        effort.increase(values[-1], allowed[-1], gaps[-1], noises[-1], aliases[-1])
    raise AccuracyError(
        f"The inverse at t = {time:g} is 0, or too small to find with {transform.max_extra_digits} extra digits. "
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
