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
def _ball_precision(bits: int) -> Iterator[None]:
    """FLINT has one precision for the whole process, so threads take turns and the user's setting is put back."""
    with TURN:
        before, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield
        finally:
            flint.ctx.prec = before


def _to_ball(x: Real) -> flint.arb:
    mantissa, exponent = as_binary(mp.convert(x))
    return flint.arb((int(mantissa), exponent))


def _middle(ball: flint.arb) -> Real:
    return from_binary(*map(int, ball.mid().man_exp()))


def certified(function: Callable[..., flint.arb], *arguments: Real, lost_bits: int = 0) -> Real:
    """A function of balls at finite arguments, with more bits each time until it is right to the working precision."""
    bits = mp.prec + _GUARD_BITS + lost_bits
    while bits <= _MAX_BITS:
        with _ball_precision(bits):
            ball = function(*map(_to_ball, arguments))
            if ball.rel_accuracy_bits() >= mp.prec:
                return _middle(ball)
        bits *= 2
    shown = ", ".join(mp.nstr(x, 6) for x in arguments)
    raise AccuracyError(f"A special function cannot be computed at ({shown}). Use less extreme shape parameters.")


def polynomial_roots(coefficients: Sequence[Fraction], bits: int) -> list[Complex]:
    """All roots of a polynomial, given highest power first, each right to ``bits`` relative to its size."""
    polynomial = flint.fmpq_poly([flint.fmpq(c.numerator, c.denominator) for c in reversed(coefficients)])
    with _ball_precision(bits):
        roots: list[Any] = polynomial.complex_roots()
        return [complex_from(_middle(z.real), _middle(z.imag)) for z, count in roots for _ in range(count)]
