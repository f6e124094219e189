"""The package's own mpmath context, and the lock by which threads take turns at changing a precision.

mpmath's usual context has one precision for the whole process, which any thread may change at any moment. The package
computes in a context of its own, so that nobody can lower its precision and it never touches the user's.
"""

import mpmath

from ..internals import TURN, mp, own, usual, usual_precision

__all__ = ["REALS", "TURN", "mp", "own", "usual", "usual_precision"]

REALS = mp.mpf, mpmath.mpf
