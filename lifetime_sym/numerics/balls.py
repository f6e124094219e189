"""What FLINT's ball arithmetic does for the package. Each result comes with a proven bound on its error."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import flint

from ..errors import AccuracyError
from ..internals import as_binary, complex_from, from_binary
from .context import TURN, mp
from .types import Complex, Real

# FLINT's functions mostly lose fewer bits than this, so the first attempt is the only one.
_GUARD_BITS = 40
# Some five times the most digits that a user can ask for, with those allowed for cancellation.
_MAX_BITS = 2**16


@contextmanager
def ball_precision(bits: int) -> Iterator[None]:
    """FLINT has one precision for the whole process, so threads take turns and the user's setting is put back."""
    with TURN:
        before, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield
        finally:
            flint.ctx.prec = before


def to_ball(x: Real) -> flint.arb:
    """A real number as a ball. One that is not finite becomes NaN."""
    x = mp.convert(x)
    mantissa, exponent = as_binary(x)
    return flint.arb((int(mantissa), exponent)) if mantissa or not x else flint.arb.nan()


def middle(ball: flint.arb) -> Real:
    """The number at the middle of a ball, or NaN if it has no bounds."""
    return from_binary(*map(int, ball.mid().man_exp())) if ball.is_finite() else mp.nan


def to_complex_ball(z: Complex) -> flint.acb:
    """A real or complex number as a complex ball."""
    return flint.acb(to_ball(z.real), to_ball(z.imag))


def complex_middle(ball: flint.acb) -> Complex:
    """Undo ``to_complex_ball``."""
    return complex_from(middle(ball.real), middle(ball.imag))


def through_mpmath(function: Callable[[list[Complex]], list[Complex]], z: Sequence[flint.acb]) -> list[flint.acb]:
    """Apply a function of mpmath's numbers to the middles of some balls."""
    return [to_complex_ball(value) for value in function([complex_middle(point) for point in z])]


def certified(function: Callable[..., flint.arb], *arguments: Real, lost_bits: int = 0) -> Real:
    """A function of balls at finite arguments, with more bits each time until it is right to the working precision."""
    bits = mp.prec + _GUARD_BITS + lost_bits
    while bits <= _MAX_BITS:
        with ball_precision(bits):
            ball = function(*map(to_ball, arguments))
            if ball.rel_accuracy_bits() >= mp.prec:
                return middle(ball)
        bits *= 2
    shown = ", ".join(mp.nstr(x, 6) for x in arguments)
    raise AccuracyError(f"A special function cannot be computed at ({shown}). Use less extreme shape parameters.")


def determinant(rows: Sequence[Sequence[Real | Complex]]) -> Real | Complex:
    """The determinant of a square matrix, with the entries taken as exact."""
    with ball_precision(2 * mp.prec):
        value = complex_middle(flint.acb_mat([list(map(to_complex_ball, row)) for row in rows]).det())
    return value if value.imag else value.real


def polynomial_roots(coefficients: Sequence[Fraction], bits: int) -> list[Complex]:
    """All roots of a polynomial, given highest power first, each right to ``bits`` relative to its size."""
    polynomial = flint.fmpq_poly([flint.fmpq(c.numerator, c.denominator) for c in reversed(coefficients)])
    with ball_precision(bits):
        roots: list[Any] = polynomial.complex_roots()
        return [complex_middle(z) for z, count in roots for _ in range(count)]
