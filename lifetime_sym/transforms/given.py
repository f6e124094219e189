"""A user's transform, as a formula or a Python function, prepared for the checked inversion."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy as sp

from ..errors import AccuracyError, LifetimeError
from ..internals import from_sympy
from ..numerics.context import mp, own, usual, usual_precision
from ..numerics.precision import precision
from ..numerics.types import Array, Complex
from ..symbolic.logs import log_of
from ..symbolic.program import Memo, Program, compiled
from ..symbolic.symbols import s
from .line import Transform
from .rational import factored
from .roots import polynomial_roots

# Above this degree, finding the poles takes longer than looking for them in the transform's values.
_MAX_ROOT_DEGREE = 24
# A value whose log is larger than this in size is near the end of the doubles, and is taken in mpmath.
_LARGEST_LOG, _LEAST_TRUSTED_LOG = 700, -650
# Frequencies are surveyed in steps of this size in log, from what any series covers to what the longest one can.
_SURVEY_STEP, _SURVEY_FROM, _SURVEY_TO = 0.03, 40, 3e4
# A peak this far below the highest, in log, is lost in rounding, and so is a bend this slight.
_FAINT_PEAK, _SLIGHT_BEND = 32, 1e-9
# A peak that bends more than this in one step is narrower than the survey can measure.
_SHARP_BEND = 0.3
# An oscillation that has decayed by exp(-60) is gone.
_DECAYED = 60
# The terms of the short series that looks at negative times.
_LOOKBACK = 64
_LOOKBACK_WINDOW = np.cumsum(np.kaiser(_LOOKBACK, 24))[::-1] / np.kaiser(_LOOKBACK, 24).sum()


class Given(Transform):
    """A transform of a function of either sign, about which only the values are known."""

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

    def _find_peaks(self, first: float, last: float) -> tuple[Array, Array]:
        """The frequency and half-width of each peak. Half-width w means an oscillation that decays as exp(-w t)."""
        omega = np.exp(np.arange(np.log(_SURVEY_FROM / last), np.log(_SURVEY_TO / first), _SURVEY_STEP))
        size = self.log(self.abscissa + 1 / last + 1j * omega, np.inf).real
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
        a = abs(self.abscissa) + 2.0 ** np.arange(-8, 30) / time
        size = self.log(a, np.inf).real
        last = np.flatnonzero(size > _LEAST_TRUSTED_LOG)[-4:]
        if last.size < 4 or last[-1] == a.size - 1:
            return 0.0
        design = np.column_stack([-a[last] * time, np.log(a[last]), np.ones(4)])
        early, late = (np.linalg.solve(design[i : i + 3], size[last][i : i + 3])[0] * time for i in (0, 1))
        return float(late * 0.99) if abs(early - late) < 1e-3 * late else 0.0

    def _singular_edge(self, time: float) -> float:
        """A singularity right of a line shows as a non-zero inverse at negative times. Look on many scales."""
        spans = 8 * time / 3.0 ** np.arange(14)
        k = np.arange(_LOOKBACK)
        values = self.values((6 + 1j * np.pi / 2 * k) / spans[:, None])
        terms = values * _LOOKBACK_WINDOW * np.where(k, 1, 0.5)
        # The period is 4 spans, so half a span before 0 is also 3.5 spans after it, damped by exp(-21).
        ghost = np.abs((terms * np.exp(-1j * np.pi / 4 * k)).sum(axis=1).real)
        early = np.abs((terms * np.exp(-1j * np.pi * k)).sum(axis=1).real)
        haunted = np.flatnonzero((ghost > 1e-6 * np.abs(terms).sum(axis=1)) & (ghost > 2 * early))
        return float(18 / spans[haunted[-1]]) if haunted.size else 0.0


class Formula(Given):
    """A transform given as a SymPy formula in s."""

    def __init__(self, expr: sp.Expr) -> None:
        self._expr, self._program = expr, compiled(expr, s)
        super().__init__(lambda z: self._program.rounded(z)[0])

    def _value(self, z: Complex) -> Complex:
        return self._function(z)

    @cached_property
    def _logs(self) -> Program:
        factors = (f.as_base_exp() for f in sp.Mul.make_args(self._expr))
        return compiled(sp.Add(*(n * (log_of(b) if b.is_number else sp.log(b)) for b, n in factors)), s)

    def log(self, z: Array, horizon: float) -> Array:
        try:
            logs = self._logs.floats(z.astype(complex))[0] + np.zeros(z.shape, complex)
        except TypeError:
            logs = np.full(z.shape, np.nan, complex)
        for i in np.flatnonzero(np.isnan(logs)):
            with precision(18):
                logs[i] = complex(mp.log(self.at(mp.mpc(z[i]))))
        return logs

    def digits(self, z: list[Complex], horizon: float) -> list[Complex]:
        saved: Memo = []
        return [self._program.rounded(x, saved=saved)[0] for x in z]

    def survey(self, first: float, last: float, abscissa: float | None) -> None:
        super().survey(first, last, _rightmost_singularity(self._expr) if abscissa is None else abscissa)

    def frequency(self, time: float) -> float:
        # A loop through (1 + c s)**-k rings for about k periods, even where its peaks are too low to see.
        loops = [p.base for p in self._expr.atoms(sp.Pow) if p.exp.is_negative and not p.base.is_polynomial(s)]
        stages = sum(abs(float(p.exp)) for base in loops for p in base.atoms(sp.Pow) if p.has(s) and p.exp.is_number)
        return max(super().frequency(time), min(8 * stages, 3000) / time)


def _branch_arguments(expr: sp.Expr) -> list[sp.Expr]:
    """The parts whose zeros and poles are the formula's singularities."""
    bases = [p.base for p in expr.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0)]
    return [base for base in bases + [f.args[0] for f in expr.atoms(sp.log)] if base.has(s)]


def _rightmost_singularity(expr: sp.Expr) -> float | None:
    """Read the abscissa of convergence off a formula whose singularities are all roots of small polynomials."""
    if any(f.has(s) and not isinstance(f, sp.exp | sp.log) for f in expr.atoms(sp.Function)):
        return None
    edges = []
    for base in _branch_arguments(expr):
        parts = factored(base) if base.is_rational_function(s) else None
        if parts is None or any(sp.degree(f, s) > _MAX_ROOT_DEGREE for f in parts[1]):
            return None
        edges += [float(x.real) for f in parts[1] for x in polynomial_roots(tuple(sp.Poly(f, s).all_coeffs()), 20)]
    return max(edges, default=None)
