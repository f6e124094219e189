"""The checked inverse: delays split off, each piece inverted, and digits wherever doubles cannot vouch for the sum."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import sympy as sp

from ..errors import AccuracyError
from ..numerics.context import mp
from ..numerics.precision import precision, without_cancellation
from ..numerics.types import Array, Complex, Point, Real
from ..symbolic.exact import fraction, to_mpf
from ..symbolic.program import compiled
from ..symbolic.symbols import t
from .closed import closed_inverse, without_impulses
from .delays import split_delays
from .given import Formula, Given
from .limits import limit_of, power_law
from .line import TOLERANCE, invert_in_floats
from .precise_line import invert_in_digits

# A formula in s, or a function of a complex number.
Source: TypeAlias = sp.Expr | Callable[[Complex], Complex]

# An absolute error that no double can show.
_UNDERFLOW = 1e-320
# This close to a delay, relative to it, subtracting the delay loses too many digits.
_JUST_AFTER = 1e-4
# The working digits for a float: those of the tolerance, and three that the inversion leaves in doubt.
_FLOAT_DIGITS = 13
# A sum of pieces this much smaller than they are has lost their guard digits.
_CANCELLED = 1e-3
# With no absolute error allowed, a sum that is this many digits below the goal is taken to be 0.
_ZERO_DIGITS = 400


class _Piece:
    """One undelayed part of a transform, evaluated from its closed inverse if that is simple."""

    def __init__(self, source: Source, abscissa: float | None, elapsed: list[float]) -> None:
        closed = closed_inverse(source, t) if isinstance(source, sp.Expr) else None
        self._closed = None if closed is None or closed.has(sp.RootSum) else compiled(without_impulses(closed), t)
        self._transform = Formula(source) if isinstance(source, sp.Expr) else Given(source)
        if self._closed is None and (later := [x for x in elapsed if x > 0]):
            self._transform.survey(min(later), max(later), abscissa)

    def in_floats(self, x: Array) -> tuple[Array, Array]:
        """Values and bounds on their absolute errors."""
        if self._closed is not None:
            return self._closed.bounded(x)
        logs, signs, on = np.full(x.size, -np.inf), np.ones(x.size), x > self._transform.delay
        logs[on], signs[on] = invert_in_floats(self._transform, x[on])
        return signs * np.exp(logs), TOLERANCE * np.exp(logs)

    def in_digits(self, x: list[Point], absolute: Real) -> list[Real]:
        later = [v for v in x if v > 0]
        if self._closed is not None:
            found = [self._closed.digits(v, absolute=absolute) for v in later]
        else:
            found = invert_in_digits(self._transform, later, absolute)
        values = dict(zip(later, found, strict=True))
        return [values[v] if v > 0 else mp.zero if v < 0 else self._at_zero() for v in x]

    def _at_zero(self) -> Real:
        if self._closed is not None:
            return limit_of(*power_law(self._closed.digits))
        return limit_of(*power_law(lambda x: self._transform.digits([1 / to_mpf(x)], np.inf)[0].real / to_mpf(x)))


class Checked:
    """The checked inverse of a formula or function, ready for the given times."""

    def __init__(self, source: Source, abscissa: float | None, times: Sequence[float]) -> None:
        split = split_delays(source, max(times)) if isinstance(source, sp.Expr) else None
        self._pieces = [
            (fraction(delay), _Piece(piece, abscissa, [x - float(delay) for x in times]))
            for delay, piece in ({0: source} if split is None else split).items()
        ]

    def in_floats(self, times: Array) -> Array:
        total, error = np.zeros(times.size), np.zeros(times.size)
        for delay, piece in self._pieces:
            elapsed = times - float(delay)
            error[np.abs(elapsed) <= _JUST_AFTER * float(delay)] = np.inf
            if (on := elapsed > 0).any():
                value, bound = piece.in_floats(elapsed[on])
                total[on] += value
                error[on] += bound
        doubtful = ~(error <= 5 * TOLERANCE * np.abs(total) + _UNDERFLOW)
        with precision(_FLOAT_DIGITS):
            exact_times = [fraction(x) for x in times[doubtful]]
            total[doubtful] = [float(v) for v in self.in_digits(exact_times, mp.mpf(_UNDERFLOW))]
        return total

    def in_digits(self, times: list[Point], absolute: Real = 0) -> list[Real]:
        def terms(points: list[Point]) -> list[list[Real]]:
            return [piece.in_digits([x - delay for x in points], absolute) for delay, piece in self._pieces]

        results = []
        for x, *parts in zip(times, *terms(times), strict=True):
            total = mp.fsum(parts)
            if abs(total) < _CANCELLED * mp.fsum(parts, absolute=True):
                total = self._cancelling(lambda x=x: [part[0] for part in terms([x])], absolute)  # type: ignore[misc]
            if mp.isnan(total):
                raise AccuracyError(f"The inverse has no value at t = {float(x):g}. Check the transform's formula.")
            results.append(total)
        return results

    def _cancelling(self, terms: Callable[[], list[Real]], absolute: Real) -> Real:
        # Pulses end in exact cancellation, which a floor far below the goal turns into 0.
        floor = absolute or mp.mpf(10) ** -(mp.dps + _ZERO_DIGITS)
        total = without_cancellation(lambda: [*terms(), floor], "The sum of the delayed terms") - floor
        return total if abs(total) > floor else mp.zero
