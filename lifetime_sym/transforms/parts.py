"""The parts of a transform that have no formula to run: integrals, and laws' transforms that are shown by name."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Protocol

import numpy as np
import sympy as sp
from flint import acb, fmpq
from scipy.special import logsumexp

from ..errors import LifetimeError
from ..numerics.balls import ball_precision, middle
from ..numerics.context import mp
from ..numerics.kernels import log1mexp
from ..numerics.precise_quadrature import integration_rule, rule_order
from ..numerics.precision import precision
from ..numerics.quadrature import Mesh, log_integrate
from ..numerics.types import Array, Complex, Point, Real
from ..numerics.work import spend
from ..symbolic.exact import fraction, substitute, to_mpf
from ..symbolic.logs import log_of
from ..symbolic.program import as_float, compiled
from ..symbolic.symbols import s
from ..symbolic.unevaluated import Named
from ..symbolic.unevaluated.integrals import guides
from .ball_formula import BallFormula
from .integrals import LaplaceIntegral, integrals_in, read_integral
from .line import exponential_sums
from .precise_line import fourier_sums

# What one panel of 33 nodes follows to full accuracy.
_RADIANS_PER_PANEL = 16
# The rule in digits has as many nodes as the precision needs, up to this many digits. Past them it needs more panels.
_DIGITS_PER_RULE = 200
_SPARE_DIGITS = 3
# Shares of a panel at which more edges are put, since a density may be singular at an end.
_NEAR_END = np.exp([-32.0, -16, -8, -4, -2, -1])
# An inversion magnifies the error of its transform about a hundred times.
RULE_TOLERANCE = 1e-12
# A normal law has this probability beyond one standard deviation.
ONE_DEVIATION = 0.16
# The error allowed to the log of an integrand, and as much again for each 100 of its size.
_LOG_ERROR = 1e-10
# Up to this many values that miss it are recomputed at a time. With more, the whole inversion is left to digits.
_MAX_MENDED = 2000
# The points at which an integrand is looked at, to see where it ends and how it oscillates.
_LOOKS = 4096
_WINDOW = np.kaiser(_LOOKS, 30)
# Its spectrum is read in bands as wide as the window's own. One that is this far above an earlier one is a peak.
_BAND, _RISE = 16, 30
# An integrand's mass is looked for from these points, which cover any unit of time.
_SCALES = np.exp(np.arange(-36.0, 37.0, 4.0))


class Part(Protocol):
    """A transform in numbers. Its function may be altered at will past ``horizon``."""

    def log(self, s: Array, horizon: float) -> Array:
        """Its log at real points, or at complex ones on or near one vertical line."""

    def digits(self, s: Sequence[Complex], horizon: float) -> list[Complex]:
        """Its values at evenly spaced points of a vertical line."""

    def frequency(self, time: float) -> float:
        """How fast its function may still oscillate at this time."""

    def peak(self) -> tuple[float, float]:
        """Roughly, the position and variance of its function's peak."""


# So many terms of a sum take the unit of ``numerics/work.py``.
_PRODUCTS_IN_A_RULE = 1000


def wave_marks(low: float, high: float, frequency: float, radians: float = _RADIANS_PER_PANEL) -> Array:
    """Panel edges close enough for a rule to follow exp(i frequency x)."""
    width = min(radians / frequency, (high - low) / 2)
    return np.concatenate([np.arange(low + width, high, width), low + width * _NEAR_END, high - width * _NEAR_END])


def mesh_points(mesh: Mesh, low: float) -> tuple[Array, Array]:
    """The nodes of an integral with the logs of their shares. What they miss is closer to ``low`` than doubles tell."""
    nodes, shares = mesh.rule()
    missed = mesh.total[0] + log1mexp(min(logsumexp(shares) - mesh.total[0], 0))
    return np.append(nodes, low), np.append(shares, missed)


def log_exponential_sums(logs: Array, points: Array, z: Array) -> Array:
    """The log of the sum of exp(log - z * point) for each z."""
    spend(points.size * (1 + z.size / _PRODUCTS_IN_A_RULE))
    top = logs.max()
    return np.asarray(top + np.log(exponential_sums(np.exp(logs - top), points, z)))


def tilted_rule(
    function: Callable[[Fraction], Real],
    z: Sequence[Complex],
    ends: tuple[Point, Point],
    marks: Array,
    cuts: Sequence[Point],
    live_to: float = np.inf,
) -> tuple[list[Point], list[Real]]:
    """Nodes and shares of function(x) exp(-x Re z), close enough to follow exp(-i x Im z) for each z of one line.

    Past ``live_to`` that product is negligible.
    """
    tilt, frequency = z[0].real, float(max(abs(point.imag) for point in z))
    with precision(mp.dps + _SPARE_DIGITS):
        if frequency:
            # Over r radians, a wave's Chebyshev coefficient of degree n is about (e r / 4 n)**n. This is 0.7 of that r.
            radians = rule_order() * 10 ** -(mp.dps / rule_order())
            least = _RADIANS_PER_PANEL / max(1, mp.dps / _DIGITS_PER_RULE)
            waves = wave_marks(float(ends[0]), min(float(ends[1]), live_to), frequency, max(radians, least))
            marks = np.concatenate([marks, waves])
        nodes, shares = integration_rule(lambda x: function(x) * mp.exp(-tilt * to_mpf(x)), *ends, marks, cuts)
    return list(nodes), shares


class _ByQuadrature:
    """An integral from 0, which is cut off at the horizon. Doubles give NaN for a function that is ever negative."""

    def __init__(self, integral: LaplaceIntegral) -> None:
        function, u = integral.function, integral.u
        self._values, self._logs = compiled(function, u), compiled(log_of(function), u)
        self._balls = BallFormula(function, u)
        self._logs_from_end = (
            compiled(log_of(substitute(function, {u: integral.high - u})), u) if integral.high.is_finite else None
        )
        self._high, self._float_high = fraction(integral.high), as_float(integral.high)
        marks, cuts = guides(function, u)
        self._marks, self._exact_cuts = np.array(marks or _SCALES, float), [fraction(x) for x in cuts]
        self._cuts = np.array(self._exact_cuts, float)

    def _value(self, x: Fraction) -> Real:
        if self._balls.is_native:
            with ball_precision(2 * mp.prec):
                point = acb(fmpq(x.numerator, x.denominator))
            ball = self._balls.at([[point]], mp.prec)[0]
            if ball.is_finite():
                return middle(ball.real)
        return self._values.digits(x)

    def _log_function(self, x: Array, gap: Array) -> Array:
        """The log at points that are ``gap`` short of the upper limit, where the function may be singular."""
        logs, errors = np.empty((2, x.size))
        is_late = gap < x
        logs[~is_late], errors[~is_late] = self._logs.bounded(x[~is_late])
        if self._logs_from_end is not None and is_late.any():
            logs[is_late], errors[is_late] = self._logs_from_end.bounded(gap[is_late])
        doubtful = np.flatnonzero(~(errors <= _LOG_ERROR * (1 + np.abs(logs) / 100)) & (logs != -np.inf))
        with precision(16):
            for i in doubtful[:_MAX_MENDED]:
                value = self._value(self._high - fraction(gap[i]) if is_late[i] else fraction(x[i]))
                logs[i] = float(mp.log(value)) if value >= 0 else np.nan
        logs[doubtful[_MAX_MENDED:]] = np.nan
        return logs

    def _rule(self, tilt: float, end: float, marks: Array) -> tuple[Array, Array]:
        def integrand(_: Array, x: Array, gap: Array) -> Array:
            return self._log_function(x, self._float_high - end + gap) - tilt * x

        mesh = Mesh(integrand, np.zeros(1), np.array([end]), marks[None], self._cuts[None], RULE_TOLERANCE)
        return mesh_points(mesh, 0.0)

    @cached_property
    def _landmarks(self) -> Array:
        """Three quantiles of the function, taken as a density."""
        nodes, shares = self._rule(1 / _SCALES[-1], min(self._float_high, _SCALES[-1]), self._marks)
        order = np.argsort(nodes)
        reached = np.cumsum(np.exp(shares[order] - shares.max()))
        found = np.interp(reached[-1] * np.array([ONE_DEVIATION, 0.5, 1 - ONE_DEVIATION]), reached, nodes[order])
        return found if (found > 0).all() else min(self._float_high, 1) * np.array([0.1, 0.5, 0.9])

    def log(self, s: Array, horizon: float) -> Array:
        end = min(self._float_high, horizon)
        if not np.iscomplexobj(s):
            marks = np.column_stack([np.tile(self._landmarks, (s.size, 1)), 1 / np.abs(s)])

            def integrand(row: Array, x: Array, gap: Array) -> Array:
                # A steep rise is measured from the end, near which x has too few digits.
                return self._log_function(x, self._float_high - end + gap) - s[row] * np.where(s[row] < 0, -gap, x)

            return log_integrate(integrand, np.zeros(s.size), end, marks, self._cuts) - np.minimum(s, 0) * end
        tilt = s.real.min()
        # Only the stretch that holds the tilted function's mass needs panels that follow the waves.
        nodes, shares = self._rule(tilt, end, self._landmarks)
        if np.isfinite(shares.max()):
            waves = wave_marks(0, min(end, 1.1 * nodes.max()), np.abs(s.imag).max() + 1 / end)
            nodes, shares = self._rule(tilt, end, np.concatenate([self._landmarks, waves]))
        return log_exponential_sums(shares, nodes, s - tilt)

    def digits(self, s: Sequence[Complex], horizon: float) -> list[Complex]:
        ends = Fraction(0), min(self._high, fraction(horizon))
        live_to = self._live_to(float(s[0].real), float(ends[1])) if s[-1].imag else np.inf
        return fourier_sums(*tilted_rule(self._value, s, ends, self._landmarks, self._exact_cuts, live_to), list(s))

    def _live_to(self, tilt: float, end: float) -> float:
        """A time after which the tilted function is lost at the working precision."""
        x = np.linspace(0, end, _LOOKS + 1)[1:-1]
        with np.errstate(all="ignore"):
            logs = self._log_function(x, self._float_high - x) - tilt * x
        is_lost = logs < logs.max() - (mp.dps + 2 * _SPARE_DIGITS) * np.log(10)
        return float(x[~is_lost].max()) + 2 * end / _LOOKS

    def frequency(self, time: float) -> float:
        """The highest band in which the function's spectrum rises again, as it does for a seasonal hazard."""
        end = min(time, self._float_high)
        x = np.linspace(0, end, _LOOKS + 2)[1:-1]
        with np.errstate(all="ignore"):
            samples = self._logs.floats(x)[0] + 0 * x
            if not np.isfinite(samples).all():
                samples = np.nan_to_num(self._values.floats(x)[0] + 0 * x)
        bands = np.abs(np.fft.rfft(samples * _WINDOW))[1:].reshape(-1, _BAND).max(axis=1)
        floor = np.maximum(np.minimum.accumulate(bands), RULE_TOLERANCE * bands[0])
        return float(np.max(np.flatnonzero(bands > _RISE * floor) + 1, initial=0) * _BAND * 2 * np.pi / end)

    def peak(self) -> tuple[float, float]:
        low, median, high = self._landmarks
        return median, ((high - low) / 2) ** 2 or median**2


class _Rescaled:
    """A part at a multiple of s, which stretches its time."""

    def __init__(self, part: Part, factor: sp.Expr) -> None:
        self._part, self._exact, self._factor = part, factor, as_float(factor)

    def log(self, s: Array, horizon: float) -> Array:
        return self._part.log(self._factor * s, horizon / self._factor)

    def digits(self, s: Sequence[Complex], horizon: float) -> list[Complex]:
        factor = to_mpf(self._exact)
        return self._part.digits([factor * point for point in s], horizon / self._factor)

    def frequency(self, time: float) -> float:
        return self._part.frequency(time / self._factor) / self._factor

    def peak(self) -> tuple[float, float]:
        mean, variance = self._part.peak()
        return mean * self._factor, variance * self._factor**2


def _part(expr: sp.Expr) -> Part:
    if isinstance(expr, Named):
        handle, argument, *hidden = expr.args
        if (argument / s).is_positive and (part := handle.transform(*hidden)):
            return _Rescaled(part, argument / s)
    elif (integral := read_integral(expr)) and integral.low == 0:
        return _ByQuadrature(integral)
    raise LifetimeError(
        f"{expr} cannot be computed at complex s here. Write each integral as that of f(u)*exp(-s*u), "
        "from 0 or a later time."
    )


def parts_of(expr: sp.Expr) -> dict[sp.Expr, Part]:
    """Each integral or named function of s in a transform, with its numbers."""
    found = [*integrals_in(expr), *sorted((x for x in expr.atoms(Named) if x.has(s)), key=sp.default_sort_key)]
    return {x: _part(x) for x in dict.fromkeys(found)}
