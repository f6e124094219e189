"""A transform that is a SymPy formula in s, prepared for the checked inversion."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import sympy as sp
from flint import acb

from ..numerics.balls import ball_precision, complex_middle, through_mpmath, to_complex_ball
from ..numerics.context import mp
from ..numerics.types import Array, Complex, Real
from ..symbolic.exact import exact, power
from ..symbolic.logs import log_of
from ..symbolic.program import Program, as_float, compiled
from ..symbolic.special import Special
from ..symbolic.symbols import s
from ..symbolic.unevaluated import Named
from .ball_formula import BallFormula
from .given import Given
from .parts import parts_of
from .singularities import loop_gain, singularities

# A log in doubles is kept if its bound is below this, or this share of its size. Bounds are some 100 times too wide.
_LOG_ERROR, _RELATIVE_LOG_ERROR = 2e-11, 1e-14
_DOUBLE_BITS = 56
# Bounds on the work, as in ``Transform``, where each value takes a special function, and an integral or mpmath.
_SPECIAL_LIMITS, _SLOW_LIMITS = (2**15, 2**11, 130), (2**13, 2**11, 40)
_ELEMENTARY = (sp.exp, sp.log, sp.functions.elementary.hyperbolic.HyperbolicFunction, sp.atan, sp.acot)
# Cutting off an integral in a denominator moves the poles. This many horizons out, it moves none across the line.
_FAR_CUT = 10
# FLINT vouches for a value at any frequency, so an oscillation too fast to follow can be seen, and refused.
_FAR_SURVEY = 1e10
# Peaks within this factor of the end of the survey are taken to go on for ever.
_RIPPLED = 100
# Diffusion damps a frequency w by exp(-w**2 variance / 2), which is negligible once w**2 variance is past this.
_BLURRED = 50
# Ringing faster than this, in units of 1 / t, has peaks that the survey sees.
_MOST_RINGING = 3000
# From this size on, in the right half-plane, this many levels of the continued fraction are right to rounding.
_FRACTION_FROM, _FRACTION_LEVELS = 4, 60


class _ScaledExpint(Special):
    """exp(z) expint(order, z), which SciPy lacks for complex z and FLINT is slow at. NaN stands for other places."""

    @staticmethod
    def in_floats(order: float, z: Array) -> Array:
        tail = np.zeros_like(z)
        for k in range(_FRACTION_LEVELS, 0, -1):
            tail = k * (order + k - 1) / (z + order + 2 * k - tail)
        return np.where((np.abs(z) >= _FRACTION_FROM) & (z.real >= 0), 1 / (z + order - tail), np.nan)

    @staticmethod
    def in_digits(order: Real, z: Complex) -> Complex:
        return mp.exp(z) * mp.expint(order, z)


def plain_function(expr: sp.Expr) -> Callable[[Complex], Complex]:
    """A formula at one point in mpmath, with no check."""
    return lambda z: compiled(expr, s).rounded(z if z.imag else z.real)[0]


class Formula(Given):
    """Integrals and named transforms in the formula are its parts. The log of each is an input, after s."""

    def __init__(self, expr: sp.Expr) -> None:
        self._expr = expr
        self._parts = parts_of(self._expr)
        self._inputs = [s, *(sp.Dummy() for _ in self._parts)]
        self._closed = self._expr.xreplace(dict(zip(self._parts, map(sp.exp, self._inputs[1:]), strict=True)))
        self._balls = BallFormula(self._closed, *self._inputs)
        self._singularities, self._gains = singularities(self._closed), list[Program]()
        if self._parts and self._singularities is None:
            self._read_loops()
        self._stand_in: Formula | None = None
        super().__init__(plain_function(expr))
        if self._balls.is_native:
            self._survey_to = _FAR_SURVEY
        is_special = any(f.has(s) and not isinstance(f, _ELEMENTARY) for f in self._closed.atoms(sp.Function))
        if (is_slow := self._parts or not self._balls.is_native) or is_special:
            limits = _SLOW_LIMITS if is_slow else _SPECIAL_LIMITS
            self.max_terms, self.max_precise_terms, self.max_extra_digits = limits

    def _read_loops(self) -> None:
        """If each denominator is a loop, the line can go as far left as the loops converge, into the far tail."""
        powers = [p for p in self._closed.atoms(sp.Pow) if p.exp.is_negative and p.has(*self._inputs[1:])]
        gains = [gain for p in powers if (gain := loop_gain(p.base)) is not None]
        if len(gains) == len(powers):
            self._singularities = singularities(
                sp.Tuple(self._closed.xreplace(dict.fromkeys(powers, sp.S.One)), *gains)
            )
            self._gains = [compiled(gain, *self._inputs) for gain in gains]

    @cached_property
    def _logs(self) -> Program:
        slow = [f for f in self._closed.atoms(sp.expint) if f.has(s) and f.args[0].is_positive]
        scaled = self._closed.xreplace({f: sp.exp(-f.args[1]) * _ScaledExpint(*f.args) for f in slow})
        factors = (f.as_base_exp() for f in sp.Mul.make_args(scaled))
        return compiled(sp.Add(*(n * (log_of(b) if b.is_number else sp.log(b)) for b, n in factors)), *self._inputs)

    def log(self, z: Array, horizon: float) -> Array:
        reach = horizon * (_FAR_CUT if self._singularities is None else 1)
        inputs = np.array([z, *(part.log(z, reach) for part in self._parts.values())], complex)
        try:
            logs, errors = (np.array(np.broadcast_to(v, z.shape), complex) for v in self._logs.bounded(*inputs))
        except TypeError:
            # SciPy has some functions for real arguments only.
            logs, errors = np.full((2, z.size), np.nan, complex)
        is_sound = np.isfinite(logs) & (errors.real <= _LOG_ERROR + _RELATIVE_LOG_ERROR * np.abs(logs))
        doubtful = ~is_sound & np.isfinite(inputs).all(axis=0)
        logs[doubtful] = self._balls.logs([list(map(acb, point)) for point in inputs.T[doubtful]], _DOUBLE_BITS)
        for gain in [] if np.iscomplexobj(z) else self._gains:
            logs[~(gain.floats(*inputs.real)[0] < 1)] = np.inf
        return logs

    def balls(self, z: list[acb], horizon: float) -> list[acb]:
        parts = [through_mpmath(partial(part.digits, horizon=horizon), z) for part in self._parts.values()]
        with ball_precision(2 * mp.prec):
            points = [[point.mid(), *(v.log().mid() for v in values)] for point, *values in zip(z, *parts, strict=True)]
        return self._balls.at(points, mp.prec)

    def digits(self, z: list[Complex], horizon: float) -> list[Complex]:
        return [complex_middle(value) for value in self.balls([to_complex_ball(point) for point in z], horizon)]

    def _value(self, z: Complex) -> Complex:
        return self._function(z)

    def height(self, a: Array, time: float, horizon: float) -> Array:
        # A part is computed on one line at a time, or on the real axis.
        return self.log(a, horizon).real if self._parts else super().height(a, time, horizon)

    def survey(self, first: float, last: float, abscissa: float | None) -> None:
        edge = abscissa
        if edge is None and self._singularities is not None:
            edge = max((x.real for x in self._singularities), default=-np.inf)
        if not self._parts:
            super().survey(first, last, edge)
            return
        with np.errstate(all="ignore"):
            self.abscissa = self._singular_edge(last) if edge is None else edge
            # A law's transform may be singular anywhere left of 0.
            if any(isinstance(x, Named) for x in self._parts):
                self.abscissa = max(self.abscissa, 0.0)
            # The search for peaks goes to frequencies that no quadrature could follow, so gamma laws stand in.
            self._stand_in = Formula(self._expr.xreplace({x: _gamma_like(*p.peak()) for x, p in self._parts.items()}))
        self._stand_in.survey(first, last, max(self.abscissa, 0.0))

    @cached_property
    def _loops(self) -> list[sp.Expr]:
        """The reciprocals of the denominators whose zeros are not known."""
        powers = sorted(self._expr.atoms(sp.Pow), key=sp.default_sort_key)
        return [p for p in powers if p.exp.is_negative and p.has(s) and not p.base.is_polynomial(s)]

    @cached_property
    def _stages(self) -> list[sp.Pow]:
        """The factors such as (1 + c s)**-k in the loops."""
        return [p for loop in self._loops for p in loop.base.atoms(sp.Pow) if p.has(s) and p.exp.is_number]

    @cached_property
    def _dispersion(self) -> float:
        """The least variance per unit of time, c, if the loops are made of such factors alone, and otherwise 0."""
        if any(loop.has(sp.exp) or loop_gain(loop.base) is None for loop in self._loops):
            return 0.0
        rates = [as_float(p.base.subs(s, 0) / p.base.diff(s)) for p in self._stages]
        return 1 / max(rates) if rates and min(rates) > 0 else 0.0

    def _find_peaks(self, first: float, last: float) -> tuple[Array, Array]:
        unlooped = self._expr.xreplace(dict.fromkeys(self._loops, sp.S.One))
        if (rest := singularities(unlooped)) is None:
            return super()._find_peaks(first, last)
        # Where the dispersion is known, it bounds the loops' ringing more closely than a survey can.
        omega, width = self._peaks_of(Formula(unlooped) if self._dispersion else self, first, last)
        # A kink at a later time ripples the transform at every frequency. Then only the poles tell of oscillation.
        if (omega * first > self._survey_to / _RIPPLED).any():
            omega, width = self._peaks_of(Formula(sp.Mul(*self._loops)), first, last)
        known = np.array(rest, complex)
        return np.append(omega, known.imag), np.append(width, np.maximum(self._edge - known.real, 0))

    def frequency(self, time: float) -> float:
        if self._stand_in is not None:
            return max(self._stand_in.frequency(time), *(part.frequency(time) for part in self._parts.values()))
        # A loop of k stages rings for about k periods, even if its peaks are too low to see, until it is blurred.
        blurred = (_BLURRED * time / self._dispersion) ** 0.5 if self._dispersion else _MOST_RINGING
        ringing = min(8 * sum(abs(float(p.exp)) for p in self._stages), blurred)
        return max(super().frequency(time), ringing / time)


def _gamma_like(mean: float, variance: float) -> sp.Expr:
    """The transform of the gamma law with this mean and variance."""
    return power(1 + exact(variance / mean) * s, -exact(mean**2 / variance))
