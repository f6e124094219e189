"""Interval arithmetic on arrays: bounds on a function over many cells of its range at once.

Each interval is held by its two ends. FLINT's balls hold a middle and a radius, so over a wide cell they lose even the
sign of an exponential, and they come one at a time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .types import Array, Values

# Each result is widened by this share of its size, which covers the rounding of NumPy's functions.
ROUNDING = 5e-16
_LARGEST = float(np.finfo(float).max)


class Interval(NamedTuple):
    """Lower and upper bounds. Where nothing is known, they are -inf and inf."""

    low: Values
    high: Values


def widened(low: Values, high: Values, rounding: float = ROUNDING) -> Interval:
    """Computed bounds, made safe against rounding, overflow and NaN."""
    low, high = np.minimum(low, _LARGEST), np.maximum(high, -_LARGEST)
    return Interval(np.fmax(low - rounding * np.abs(low), -np.inf), np.fmin(high + rounding * np.abs(high), np.inf))


def add(a: Interval, b: Interval) -> Interval:
    """Bounds on a sum."""
    return widened(a.low + b.low, a.high + b.high)


def multiply(a: Interval, b: Interval) -> Interval:
    """Bounds on a product. An infinite bound stands for a large number, so 0 times it is left out."""
    w, x, y, z = a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high
    return widened(np.fmin(np.fmin(w, x), np.fmin(y, z)), np.fmax(np.fmax(w, x), np.fmax(y, z)))


def negative(a: Interval) -> Interval:
    """Bounds on minus a number."""
    return Interval(-a.high, -a.low)


def absolute(a: Interval) -> Interval:
    """Bounds on the size of a number."""
    return Interval(np.maximum(np.maximum(a.low, -a.high), 0), np.maximum(-a.low, a.high))


def monotone(function: Callable[[Values], Values], a: Interval, rounding: float = ROUNDING) -> Interval:
    """Bounds on a function that only rises or only falls."""
    first, last = function(a.low), function(a.high)
    return widened(np.minimum(first, last), np.maximum(first, last), rounding)


def nonnegative(a: Interval) -> Interval:
    """The part of an interval on which a root or a logarithm is real."""
    return Interval(np.maximum(a.low, 0), np.where(a.high < 0, np.nan, a.high))


def reciprocal(a: Interval) -> Interval:
    """Bounds on one over a number."""
    has_a_pole = (a.low < 0) & (a.high > 0)
    low = np.where(has_a_pole | (a.high == 0), -np.inf, np.divide(1, a.high))
    return widened(
        np.where((a.low == 0) & (a.high == 0), 0, low), np.where(has_a_pole | (a.low == 0), np.inf, 1 / a.low)
    )


def power(a: Interval, exponent: float) -> Interval:
    """Bounds on a fixed power."""
    if exponent < 0:
        return reciprocal(power(a, -exponent))
    base = nonnegative(a) if exponent % 1 else a if exponent % 2 else absolute(a)
    return monotone(lambda x: x**exponent, base)


def sine(a: Interval, shift: float = 0.0) -> Interval:
    """Bounds on sin(x + 2 pi shift), where the shift is 0 or a quarter."""
    ends = monotone(np.cos if shift else np.sin, a)
    first, last = widened(a.low / (2 * np.pi) + shift, a.high / (2 * np.pi) + shift)
    has_a_trough, has_a_crest = (np.floor(last - turn) >= first - turn for turn in (0.75, 0.25))
    return Interval(
        np.where(has_a_trough, -1, np.maximum(ends.low, -1)), np.where(has_a_crest, 1, np.minimum(ends.high, 1))
    )


def fractional_part(a: Interval) -> Interval:
    """Bounds on x - floor(x)."""
    whole = np.floor(a.low)
    wraps = np.floor(a.high) != whole
    return Interval(np.where(wraps, 0, a.low - whole), np.where(wraps, 1, a.high - whole))


def either(truth: Interval, chosen: Interval, other: Interval) -> Interval:
    """Bounds on a choice between two numbers, where bounds of 0 and 1 on the truth leave it open."""
    low = np.minimum(np.where(truth.high > 0, chosen.low, np.inf), np.where(truth.low < 1, other.low, np.inf))
    high = np.maximum(np.where(truth.high > 0, chosen.high, -np.inf), np.where(truth.low < 1, other.high, -np.inf))
    return Interval(low, high)


def split(left: Array, right: Array, parts: int) -> tuple[Array, Array]:
    """Cut each cell into equal parts."""
    edges = left[:, None] + (right - left)[:, None] * np.linspace(0, 1, parts + 1)
    edges[:, -1] = right
    return edges[:, :-1].ravel(), edges[:, 1:].ravel()
