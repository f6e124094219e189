"""Working precision for mpmath, and numbers that show the digits they were asked for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import gmpy2
import mpmath

from ..errors import AccuracyError
from .context import REALS, TURN, mp
from .types import Point, Real

MAX_DPS = 2000
MAX_EXTRA_DIGITS = 1500
GUARD = 8


@contextmanager
def precision(dps: float) -> Iterator[None]:
    """Work with this many digits, then go back to the earlier setting. Threads take turns."""
    with TURN, mp.workdps(int(dps)):
        yield


def to_real(value: Point | Real) -> Real:
    """Round a number to the working precision."""
    if isinstance(value, Fraction):
        return mp.make_mpf(mpmath.libmp.from_rational(value.numerator, value.denominator, mp.prec, "n"))
    return mp.convert(value)


def to_point(value: Point | Real) -> Point:
    """A number as an exact point. A float is taken as the decimal that it prints as."""
    if isinstance(value, Fraction):
        return value
    if not mp.isfinite(value):
        return float(value)
    if isinstance(value, REALS):
        return Fraction(*map(int, mpmath.libmp.to_rational(value._mpf_)))
    return Fraction(str(value))


def to_gmpy(x: Any) -> Any:
    """An mpmath real as a gmpy2 one, whose arithmetic is ten times quicker in a long loop."""
    sign, mantissa, exponent, _ = x._mpf_
    return gmpy2.mul_2exp(gmpy2.mpfr(-mantissa if sign else mantissa), max(int(exponent), -(2**29)))


def from_gmpy(x: Any) -> Any:
    """Undo ``to_gmpy``."""
    return mp.make_mpf(mpmath.libmp.from_man_exp(*map(int, x.as_mantissa_exp())))


def without_cancellation(terms: Callable[[], list[Any]], what: str, expected: float = 0) -> Any:
    """Add terms of both signs, recomputing them with more digits until the sum is right."""
    goal, extra = mp.dps, 5 + int(expected)
    while extra <= MAX_EXTRA_DIGITS:
        with precision(goal + extra):
            parts = terms()
            total, size = mp.fsum(parts), max(map(abs, parts))
            if not size:
                return total
            lost = float(mp.log10(size / abs(total))) if total else goal + extra
        if lost < extra - 1:
            return total
        extra = int(lost) + 5 if lost < goal + extra - 3 else 2 * (goal + extra)
    raise AccuracyError(f"{what} cancels in more than {MAX_EXTRA_DIGITS} digits. Ask at a less extreme argument.")


class Digits(mpmath.mpf):
    """An mpmath number that prints all its trusted digits, whatever the global precision."""

    __slots__ = ("dps",)

    def __new__(cls, value: Any, dps: int) -> "Digits":
        self = object.__new__(cls)
        self._mpf_, self.dps = getattr(value, "_mpf_", value), dps
        return self

    def __str__(self) -> str:
        return str(mpmath.nstr(self, self.dps))

    def __format__(self, spec: str) -> str:
        return format(Decimal(str(self)), spec) if spec else str(self)

    def __repr__(self) -> str:
        return f"mpf('{self}')"

    def __reduce__(self) -> tuple[Any, ...]:
        return Digits, (self._mpf_, self.dps)
