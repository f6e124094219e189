"""The limit of a function at 0, read from the power law that it follows there."""

from collections.abc import Callable
from fractions import Fraction

from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Real
from ..symbolic.exact import to_mpf

# An exponent below this is rounding error, or a logarithm that no precision would resolve.
_FLAT = 1e-17


def power_law(function: Callable[[Fraction], Real]) -> tuple[Real, Real]:
    """(c, a) such that the function is c x**a near 0, read off at two points far below the working precision."""
    near, nearer = (Fraction(1, 10 ** (k * max(mp.dps, 20))) for k in (20, 40))
    with precision(max(mp.dps, 20) + 10):
        first, second = function(near), function(nearer)
        if not second or not first:
            return mp.zero, mp.inf
        exponent = mp.log(abs(second / first)) / mp.log(to_mpf(nearer / near))
        exponent = mp.zero if abs(exponent) < _FLAT else exponent
        return second / to_mpf(nearer) ** exponent, exponent


def limit_of(coefficient: Real, exponent: Real) -> Real:
    """The limit at 0 of c x**a."""
    if not exponent:
        return coefficient
    return mp.zero if exponent > 0 else mp.sign(coefficient) * mp.inf
