"""Where a rising function crosses 0."""

from collections.abc import Callable
from typing import Any

from ..errors import AccuracyError
from .context import mp
from .precision import to_real


def rising_root(gap: Callable[[Any], Any], start: Any, step: Any) -> Any:
    """Where a rising function crosses 0, to the working precision: bracket it, then use the Illinois method."""
    a, fa = start, gap(start)
    for _ in range(200):
        b = a + (step if fa < 0 else -step)
        fb = gap(b)
        if (fa < 0) != (fb < 0):
            break
        a, fa, step = b, fb, 2 * step
    else:
        raise AccuracyError("An equation has no root in its range. Check the argument.")
    for attempt in range(12 * mp.dps + 200):
        c = (a * fb - b * fa) / (fb - fa)
        if not mp.isfinite(c) or (attempt % 2 and attempt > 8 and abs(fb) > abs(fa) * 1e-3):
            c = (a + b) / 2
        fc = gap(c)
        if not fc or abs(a - b) <= 1000 * mp.eps * abs(c) or abs(c - b) <= mp.eps * abs(c) < abs(a - b) < 1e-6:
            return c
        a, fa = (b, fb) if (fc < 0) != (fb < 0) else (a, fa / 2)
        b, fb = c, fc
    return to_real(b)
