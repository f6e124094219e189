"""Placing a location-scale law by two of its quantiles (Meeker and Escobar 1998)."""

from collections.abc import Callable

import sympy as sp

from ..errors import LifetimeError
from ..symbolic.exact import Number
from .base import Law
from .functions import Function
from .named import named
from .parameters import checked, positive, probability, real


def place_by_quantiles(
    standard: Law,
    first: tuple[Number, Number],
    second: tuple[Number, Number],
    axis: Callable[[sp.Expr], sp.Expr] = sp.Id,
) -> tuple[sp.Expr, sp.Expr]:
    """The location and scale, on the given axis, that move a standard law's quantiles to two (p, time) pairs."""
    if any(not isinstance(pair, tuple | list) or len(pair) != 2 for pair in (first, second)):
        raise LifetimeError(f"Each quantile is a pair (probability, time), but they are {first} and {second}.")
    p1, p2 = (checked(pair[0], probability, "A quantile's probability") for pair in (first, second))
    t1, t2 = (checked(pair[1], positive if axis is sp.log else real, "A quantile's time") for pair in (first, second))
    if not (p1.is_number and p2.is_number and 0 < p1 < p2 < 1) or (t2 - t1).is_nonpositive:
        raise LifetimeError(f"The quantiles must rise in both probability and time, but are {first} and {second}.")
    w1, w2 = (axis(named(standard.core, Function.QUANTILE, p, label="w")) for p in (p1, p2))
    return (w2 * axis(t1) - w1 * axis(t2)) / (w2 - w1), (axis(t2) - axis(t1)) / (w2 - w1)
