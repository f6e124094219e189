"""Working precision for mpmath, and numbers that show the digits they were asked for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import gmpy2
import mpmath

from ..errors import AccuracyError
from ..internals import Bits, as_binary, as_fraction, bits_of, from_binary, from_fraction, with_bits
from .context import REALS, TURN, mp
from .types import Complex, Point, Real

# Limits on the digits that a user asks for, and on those added for cancellation, so that no call runs for ever.
MAX_DPS = 2000
MAX_EXTRA_DIGITS = 1500
# Digits carried beyond those asked for, since quadrature and root finding each leave the last three in doubt.
GUARD = 8
# Digits added to a sum beyond those that it is seen to lose.
_SPARE_DIGITS = 5
# gmpy2's exponents are bounded and mpmath's are not. A number this small is 0 to any sum that it enters.
_LEAST_EXPONENT = -(2**29)


@contextmanager
def precision(dps: float) -> Iterator[None]:
    """Work with this many digits, then go back to the earlier setting. Threads take turns."""
    with TURN, mp.workdps(int(dps)):
        yield


def to_real(value: Point | Real) -> Real:
    """Round a number to the working precision."""
    if isinstance(value, Fraction):
        return from_fraction(value)
    return mp.convert(value)


def to_point(value: Point | Real) -> Point:
    """A number as an exact point. A float is taken as the decimal that it prints as."""
    if isinstance(value, Fraction):
        return value
    if not mp.isfinite(value):
        return float(value)
    if isinstance(value, REALS):
        return as_fraction(value)
    return Fraction(str(value))


def to_gmpy(x: Real) -> gmpy2.mpfr:
    """An mpmath real as a gmpy2 one, whose arithmetic is ten times quicker in a long loop."""
    mantissa, exponent = as_binary(x)
    return gmpy2.mul_2exp(gmpy2.mpfr(mantissa), max(exponent, _LEAST_EXPONENT))


def from_gmpy(x: gmpy2.mpfr) -> Real:
    """Undo ``to_gmpy``."""
    return from_binary(*map(int, x.as_mantissa_exp()))


def without_cancellation(terms: Callable[[], list[Real | Complex]], what: str, expected: float = 0) -> Real | Complex:
    """Add terms of both signs, recomputing them with more digits until the sum is right."""
    goal, extra = mp.dps, _SPARE_DIGITS + int(expected)
    while extra <= MAX_EXTRA_DIGITS:
        with precision(goal + extra):
            parts = terms()
            total, size = mp.fsum(parts), max(map(abs, parts))
            if not size:
                return total
            lost = float(mp.log10(size / abs(total))) if total else goal + extra
        if lost < extra - 1:
            return total
        # A sum that is all rounding error does not show how many digits it needs.
        has_digits = lost < goal + extra - 3
        extra = int(lost) + _SPARE_DIGITS if has_digits else 2 * (goal + extra)
    raise AccuracyError(f"{what} cancels in more than {MAX_EXTRA_DIGITS} digits. Ask at a less extreme argument.")


class Digits(mpmath.mpf):
    """An mpmath number that prints all its trusted digits, whatever the global precision."""

    __slots__ = ("dps",)
    dps: int

    def __new__(cls, value: Real | Bits, dps: int) -> "Digits":
        self = with_bits(cls, bits_of(value))
        self.dps = dps
        return self

    def __str__(self) -> str:
        return str(mpmath.nstr(self, self.dps))

    def __format__(self, spec: str) -> str:
        return format(Decimal(str(self)), spec) if spec else str(self)

    def __repr__(self) -> str:
        return f"mpf('{self}')"

    def __reduce__(self) -> tuple[Any, ...]:
        return Digits, (bits_of(self), self.dps)
