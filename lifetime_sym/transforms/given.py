"""A user's transform, of which only the values are known, prepared for the checked inversion."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from ..errors import AccuracyError, LifetimeError
from ..internals import from_sympy
from ..numerics.context import mp, own, usual, usual_precision
from ..numerics.precision import precision
from ..numerics.types import Array, Complex
from .line import Transform

# A value whose log is larger than this in size is near the end of the doubles, and is taken in mpmath.
_LARGEST_LOG, _LEAST_TRUSTED_LOG = 700, -650
# Frequencies are surveyed in steps of this size in log, from what any series covers.
_SURVEY_STEP, _SURVEY_FROM = 0.03, 40
# A peak this far below the highest, in log, is lost in rounding, and so is a bend this slight.
_FAINT_PEAK, _SLIGHT_BEND = 32, 1e-9
# A peak that bends more than this in one step is narrower than the survey can measure.
_SHARP_BEND = 0.3
# An oscillation that has decayed by exp(-60) is gone.
_DECAYED = 60
# The terms of the short series that looks at negative times.
_LOOKBACK = 64
# It looks on these many scales, each half the last, and at each from two lines, in units of one over the scale.
_LOOKBACK_SCALES, _LOOKBACK_LINES = 22, (6, 5)
_LOOKBACK_WINDOW = np.cumsum(np.kaiser(_LOOKBACK, 24))[::-1] / np.kaiser(_LOOKBACK, 24).sum()


class Given(Transform):
    """A transform of a function of either sign, about which only the values are known."""

    # The survey ends at this frequency, in units of 1 / t, where the longest series does. Noise would pass for peaks.
    _survey_to = 3e4
    may_end = True

    def __init__(self, function: Callable[[Complex], Complex]) -> None:
        self._function = function
        self._peaks = np.empty(0), np.empty(0)
        self.delay = 0.0

    def values(self, z: Array) -> Array:
        """The transform in doubles."""
        with np.errstate(all="ignore"):
            return np.exp(self.log(z.ravel(), np.inf)).reshape(z.shape)

    def log(self, z: Array, horizon: float) -> Array:
        z = z.astype(complex)
        try:
            logs = np.log(np.broadcast_to(np.asarray(self._function(z), complex), z.shape))
        except (TypeError, ValueError, AttributeError):
            logs = np.full(z.shape, np.nan, complex)
        for i in np.flatnonzero(~(np.abs(logs.real) < _LARGEST_LOG)):
            with precision(18):
                logs[i] = complex(mp.log(self.at(mp.mpc(z[i]))))
        return logs

    def _value(self, z: Complex) -> Complex:
        """The user's function computes in mpmath's usual context."""
        with usual_precision(mp.prec):
            return self._function(usual(z))

    def at(self, z: Complex) -> Complex:
        """The value at one point, as a Python number if the function cannot work in mpmath."""
        for argument in (z, np.complex128(z)):
            try:
                value = self._value(argument)
                return from_sympy(value, mp.prec) if isinstance(value, sp.Expr) else own(value) + 0
            except (ZeroDivisionError, OverflowError):
                return mp.inf
            except (TypeError, ValueError, AttributeError) as error:
                problem = error
        raise LifetimeError(
            f"The transform failed at the complex point s = {complex(z)}: {problem}. Write it with mpmath's functions."
        )

    def digits(self, z: list[Complex], horizon: float) -> list[Complex]:
        values = [self.at(x) for x in z]
        if any(isinstance(v, float | complex) for v in values):
            raise AccuracyError(
                "This value needs more than double precision, but the transform returns doubles. "
                "Write it with mpmath's functions, or as a SymPy formula in ls.s."
            )
        return [mp.convert(v) for v in values]

    def height(self, a: Array, time: float, horizon: float) -> Array:
        # The function may change sign, so a zero of F on the real axis must not pass for a saddlepoint.
        z = a[:, None] + 1j * np.array([0, 1.3]) / time
        return self.log(z.ravel(), np.inf).real.reshape(z.shape).max(axis=1)

    def survey(self, first: float, last: float, abscissa: float | None) -> None:
        """Find a line right of every singularity, and the peaks on it that mean oscillation, for these times."""
        with np.errstate(all="ignore"):
            self.abscissa = self._singular_edge(last) if abscissa is None else abscissa
            self.delay = self._hidden_delay(first)
            self._peaks = self._find_peaks(first, last)

    @property
    def _edge(self) -> float:
        """The abscissa, or 0 for a transform with no singularity."""
        return self.abscissa if np.isfinite(self.abscissa) else 0.0

    def _find_peaks(self, first: float, last: float) -> tuple[Array, Array]:
        return self._peaks_of(self, first, last)

    def _peaks_of(self, transform: Transform, first: float, last: float) -> tuple[Array, Array]:
        """The frequency and half-width of each peak. Half-width w means an oscillation that decays as exp(-w t)."""
        omega = np.exp(np.arange(np.log(_SURVEY_FROM / last), np.log(self._survey_to / first), _SURVEY_STEP))
        size = transform.log(self._edge + 1 / last + 1j * omega, np.inf).real
        omega, middle, bend = omega[1:-1], size[1:-1], -np.diff(size, 2)
        is_highest = middle > np.maximum(size[:-2], size[2:])
        peak = is_highest & (middle > size.max() - _FAINT_PEAK) & (bend > _SLIGHT_BEND)
        width = np.where(bend > _SHARP_BEND, 0, _SURVEY_STEP * omega / np.sqrt(bend))
        return omega[peak], width[peak]

    def frequency(self, time: float) -> float:
        omega, width = self._peaks
        return float(np.max(omega[width * time < _DECAYED], initial=0) * 1.2)

    def _hidden_delay(self, time: float) -> float:
        """A time before which the function is 0: the d of a fall like exp(-d s) s**-k, where that law fits."""
        a = abs(self._edge) + 2.0 ** np.arange(-8, 30) / time
        size = self.log(a, np.inf).real
        last = np.flatnonzero(size > _LEAST_TRUSTED_LOG)[-4:]
        if last.size < 4 or last[-1] == a.size - 1:
            return 0.0
        design = np.column_stack([-a[last] * time, np.log(a[last]), np.ones(4)])
        early, late = (np.linalg.solve(design[i : i + 3], size[last][i : i + 3])[0] * time for i in (0, 1))
        return float(late * 0.99) if abs(early - late) < 1e-3 * late else 0.0

    def _lookback(self, line: float, span: float) -> tuple[float, bool]:
        """The log of the inverse half a span before 0, from one line, and whether it stands out from the errors."""
        k = np.arange(_LOOKBACK)
        logs = self.log((line + 1j * np.pi / 2 * k) / span, 8 * span)
        scale = logs.real.max()
        terms = np.exp(logs - scale) * _LOOKBACK_WINDOW * np.where(k, 1, 0.5)
        ghost, early = (abs((terms * np.exp(-1j * angle * k)).sum().real) for angle in (np.pi / 4, np.pi))
        return np.log(ghost) + scale - line / 2, ghost > max(1e-6 * np.abs(terms).sum(), 2 * early)

    def _is_haunted(self, span: float) -> bool:
        """Whether there is a singularity right of the first line, which shows as a non-zero inverse at negative times.

        The period is 4 spans, so a function that rises steeply shows there too. But that alias grows by exp(4) or more
        from the first line to the second, and the residue of a singularity stays the same.
        """
        ghost, stands_out = self._lookback(_LOOKBACK_LINES[0], span)
        return stands_out and not self._lookback(_LOOKBACK_LINES[1], span)[0] > ghost + 2

    def _singular_edge(self, time: float) -> float:
        """A line right of every singularity that matters up to this time."""
        spans = 8 * time / 2.0 ** np.arange(_LOOKBACK_SCALES)[::-1]
        least = next(filter(self._is_haunted, spans), None)
        if least == spans[0]:
            raise AccuracyError(
                f"The transform still has a singularity or a jump right of Re s = {_LOOKBACK_LINES[0] / least:.3g}. "
                "Take roots and logs factor by factor, check the signs, or give abscissa=."
            )
        return 0.0 if least is None else float(2 * _LOOKBACK_LINES[0] / least)
