"""Reading the numeric arguments that laws and inversions share, and shaping their results."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..errors import LifetimeError
from ..numerics.context import mp
from ..numerics.precision import GUARD, MAX_DPS, Digits, precision
from ..numerics.types import Array, Point, Real, Seed
from .exact import Number, exact, fraction, whole


def unmasked(values: Any) -> Any:
    """Values with whatever is masked made missing. NumPy's own conversions drop the mask in silence."""
    if not (type(values).__module__.startswith("numpy.ma") and np.ma.is_masked(values)):
        return values
    is_numeric = values.dtype.kind in "fiub"
    return np.where(values.mask, np.nan if is_numeric else None, values.data)


def floats(values: ArrayLike | Number, what: str) -> Array:
    """Read numbers as a float array of the same shape; text, NaN and complex values are refused."""
    try:
        array = np.asarray(unmasked(values))
        if array.dtype.kind == "O" and not any(isinstance(x, str | bytes) for x in array.flat):
            array = array.astype(float)
    except (TypeError, ValueError):
        array = np.asarray("")
    if array.dtype.kind not in "fiub":
        raise LifetimeError(f"{what} must be a real number or an array of them, but is {values!r:.80}.")
    array = array.astype(float, copy=False)
    if array.size and np.isnan(array.min()):
        place = f" at position {np.flatnonzero(np.isnan(array))[0]}" if array.ndim else ""
        raise LifetimeError(f"{what} is NaN or missing{place}. Give a number.")
    return array


def read_dps(dps: int) -> int:
    """Validate a ``dps`` argument."""
    return whole(dps, "dps", 1, MAX_DPS)


def evaluate_at(
    values: ArrayLike | Number,
    dps: int | None,
    what: str,
    in_floats: Callable[[Array], Array],
    in_digits: Callable[[list[Point]], list[Real]],
) -> Any:
    """Apply a function to a number or array: in doubles, or to ``dps`` digits with decimals taken as typed."""
    if dps is None:
        array = floats(values, what)
        if not array.size:
            return array.copy()
        with np.errstate(all="ignore"):
            result = in_floats(array.ravel())
        return result.reshape(array.shape) if array.ndim else float(result[0])
    dps = read_dps(dps)
    grid = np.asarray(values, dtype=object)
    with precision(dps + GUARD):
        points = [exact(x, what) for x in grid.flat]
        if any(not (x.is_number and x.is_extended_real) for x in points):
            raise LifetimeError(f"{what} must be a real number when dps is given, but is {values!s}.")
        digits = [Digits(mp.mpf(x), dps) for x in in_digits([fraction(x) for x in points])]
    return np.array(digits, dtype=object).reshape(grid.shape) if grid.ndim else digits[0]


def is_formula(value: ArrayLike | Number | None) -> bool:
    """Whether an argument asks for a SymPy result."""
    return value is None or isinstance(value, sp.Basic)


def generator(rng: Seed) -> np.random.Generator:
    """Read an ``rng`` argument: a seed, a Generator or None."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise LifetimeError(f"rng must be a seed (a whole number from 0) or a NumPy Generator, not {rng!r}.") from None


def confidence(level: Number, what: str = "level") -> float:
    """Read a confidence level, or another probability that cannot be 0 or 1."""
    value = floats(level, what)
    if value.ndim or not 0 < value < 1:
        raise LifetimeError(f"{what} must lie strictly between 0 and 1, as in 0.95, but is {level}.")
    return float(value)
