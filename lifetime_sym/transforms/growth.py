"""How a transform grows far from the origin, which says when its inverse begins.

These are measured, at points so remote that only the leading term counts. What is not plain there gives None.
"""

from functools import lru_cache

import sympy as sp
from flint import acb

from ..numerics.balls import ball_precision, middle
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Real
from ..symbolic.symbols import s
from .ball_formula import BallFormula

_REMOTE = 2**200, 2**400
# The digits of a rate that are trusted. A factor exp(-sqrt(s)) changes it by 1e-30 at the nearer point.
RATE_DIGITS = 24
_BITS = 128


def _rates(expr: sp.Expr, direction: complex) -> list[Real]:
    """-log|F(z)| / size at two remote points z = 1 + size * direction."""
    formula = BallFormula(expr, s)
    # What is left to mpmath, such as the zeta function, might never finish out there.
    if not formula.is_native:
        return [mp.nan, mp.nan]
    with ball_precision(4 * _BITS):
        values = formula.at([[1 + size * acb(direction)] for size in _REMOTE], 10)
        return [middle(-abs(value).log() / size) for value, size in zip(values, _REMOTE, strict=True)]


@lru_cache(maxsize=256)
def hidden_delay(expr: sp.Expr) -> sp.Expr | None:
    """The d for which a formula falls like exp(-d s) to the right: 1 for besselk(0, s), and -1 for besseli(0, s)."""
    if expr.free_symbols != {s}:
        return None
    with precision(2 * RATE_DIGITS):
        # The direction leaves the real axis, where there may be zeros.
        near, far = _rates(expr, 1 + 0.25j)
        if abs(far) <= abs(near) / 2:
            return sp.S.Zero
        is_steady = abs(far - near) < abs(far) * 10.0**-RATE_DIGITS
        return sp.Rational(mp.nstr(far, RATE_DIGITS)) if is_steady else None


@lru_cache(maxsize=256)
def upward_trend(expr: sp.Expr) -> int:
    """1 if a formula grows exponentially or faster up a vertical line, -1 if it falls so, and otherwise 0.

    No transform grows so, and none falls so whose function is 0 before some time.
    """
    near, far = _rates(expr, 1j)
    # A rate near 1e-60 is that of a power of s, and the next is far smaller.
    return -int(mp.sign(far)) if near * far > 0 and abs(far) > 0.9 * abs(near) else 0
