"""A law's Laplace transform by quadrature.

Stopping the clock at the horizon changes nothing before it, and gives even a lognormal law a transform to the left
of 0, where the saddlepoint of a far tail lies.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import sympy as sp
from flint import acb
from scipy.special import logsumexp

from ...internals import from_sympy
from ...numerics.balls import through_mpmath
from ...numerics.context import mp
from ...numerics.precise_kernels import exp
from ...numerics.precision import without_cancellation
from ...numerics.quadrature import Mesh, log_integrate
from ...numerics.types import Array, Complex, Point
from ...numerics.work import spend
from ...symbolic.exact import exact, fraction, to_mpf
from ...symbolic.logs import log_of
from ...symbolic.program import Program, as_float, compiled, value_of
from ...symbolic.symbols import s as rate
from ...transforms.line import TOLERANCE
from ...transforms.parts import (
    ONE_DEVIATION,
    RULE_TOLERANCE,
    log_exponential_sums,
    mesh_points,
    tilted_rule,
    wave_marks,
)
from ...transforms.precise_line import fourier_sums
from ..functions import LAPLACE, PDF, SF
from ..interface import Core
from ..lazy import once
from .expectations import expectation
from .formulas import RATE

# The least that a transform by quadrature costs, in the unit of ``numerics/work.py``.
_WORK_OF_A_CALL = 1000


class ByQuadrature:
    """See ``interface.Transform``. A definition that knows better overrides the forms that it has."""

    tolerance = TOLERANCE

    def __init__(self, core: Core) -> None:
        self.core = core

    @property
    def is_closed(self) -> bool:
        return False

    @property
    def is_pointwise(self) -> bool:
        return False

    def log(self, s: Array, horizon: float) -> Array:
        end = min(self.core.shape.bounds[1], horizon)
        return self._on_a_line(s, end) if np.iscomplexobj(s) else self._on_the_axis(s, end)

    def _stopped_atoms(self, end: float) -> tuple[Array, Array]:
        """The atoms up to the end, and one there for all that comes later, with the logs of their masses."""
        points, masses = self.core.shape.atoms.arrays
        spend(points.size + _WORK_OF_A_CALL)
        points, logs = points[points <= end], np.log(masses[points <= end])
        if end < self.core.shape.bounds[1]:
            return np.append(points, end), np.append(logs, self.core.floats.log(SF, np.array([end])))
        return points, logs

    def _on_the_axis(self, s: Array, end: float) -> Array:
        shape, (points, logs) = self.core.shape, self._stopped_atoms(end)
        total = np.array([logsumexp(logs - a * points) for a in s]) if points.size else np.full(s.size, -np.inf)
        if shape.is_discrete:
            return total
        low = shape.bounds[0]
        marks = np.column_stack([np.tile(shape.landmarks, (s.size, 1)), low + 1 / np.abs(s)])
        marks = np.where(np.isfinite(marks), marks, shape.centre)

        def integrand(row: Array, x: Array, _: Array) -> Array:
            return self.core.floats.smooth_log(PDF, x) - s[row] * x

        return np.logaddexp(total, log_integrate(integrand, np.full(s.size, low), end, marks, shape.cuts))

    def _on_a_line(self, s: Array, end: float) -> Array:
        shape, tilt, (points, logs) = self.core.shape, s.real.min(), self._stopped_atoms(end)
        logs, low = logs - tilt * points, shape.bounds[0]
        if not shape.is_discrete and low < end:

            def integrand(_: Array, x: Array, __: Array) -> Array:
                return self.core.floats.smooth_log(PDF, x) - tilt * x

            marks = np.concatenate([shape.landmarks, wave_marks(low, end, np.abs(s.imag).max() + 1 / end)])
            mesh = Mesh(integrand, np.array([low]), np.array([end]), marks[None], shape.cuts[None], RULE_TOLERANCE)
            nodes, shares = mesh_points(mesh, low)
            points, logs = np.concatenate([points, nodes]), np.concatenate([logs, shares])
        return log_exponential_sums(logs, points, s - tilt)

    def real_log(self, s: Array) -> Array:
        result = np.where(s == 0, 0, np.inf)
        is_finite = np.array([bool(point and self.core.tails.has_transform(exact(point))) for point in s])
        if is_finite.any():
            result[is_finite] = self.log(s[is_finite], np.inf)
        return result

    def digits(self, s: Sequence[Complex], horizon: float) -> list[Complex]:
        core, shape, tilt = self.core, self.core.shape, s[0].real
        (low, high), end = shape.exact_bounds, min(shape.exact_bounds[1], fraction(horizon))
        atoms = [(x, mass) for x, mass in shape.atoms.in_digits() if x <= end]
        if end < high:
            atoms.append((end, core.digits.at(SF, end)))
        points, shares = [x for x, _ in atoms], [mass * mp.exp(-tilt * to_mpf(x)) for x, mass in atoms]
        if not shape.is_discrete and low < end:
            nodes, weights = tilted_rule(partial(core.digits.at, PDF), s, (low, end), shape.landmarks, shape.exact_cuts)
            points, shares = points + nodes, shares + weights
        return fourier_sums(points, shares, list(s))

    def balls(self, s: Sequence[acb], horizon: float) -> list[acb]:
        return through_mpmath(lambda points: self.digits(points, horizon), s)

    def at(self, s: sp.Expr | Point | Complex) -> Complex:
        if self.is_closed:
            return value_of(self.core.formulas.at(LAPLACE, rate), {rate: s})
        return without_cancellation(lambda: self._oscillating(s), "The transform at this frequency")

    def _oscillating(self, s: sp.Expr | Point | Complex) -> list[Complex]:
        """The transform, and beside it the size of what cancels in it."""
        point = from_sympy(s, mp.prec) if isinstance(s, sp.Expr) else to_mpf(s)
        low = self.core.shape.exact_bounds[0]
        marks = [low + fraction(1 / abs(point))] if low > -np.inf else []
        size = expectation(self.core, lambda x: exp(-point.real * to_mpf(x)), marks=marks)
        if not point.imag:
            return [size]
        return [expectation(self.core, lambda x: exp(-point * to_mpf(x)), marks=marks), size, -size]

    def frequency(self, time: float) -> float:
        return max((part.transform.frequency(time) for part in self.core.components), default=0.0)

    def peak(self) -> tuple[float, float]:
        return self._central_peak

    @once
    def _central_peak(self) -> tuple[float, float]:
        p = np.array([ONE_DEVIATION, 0.5, 1 - ONE_DEVIATION])
        low, middle, high = self.core.quantiles.floats(p, p[::-1])
        return middle, ((high - low) / 2) ** 2 or middle**2


class FromFormula(ByQuadrature):
    """The transform of a law that is defined by it, and so has no density to integrate until it is inverted."""

    is_closed = True

    @once
    def _program(self) -> Program:
        return compiled(log_of(self.core.formulas.at(LAPLACE, RATE)), RATE)

    def log(self, s: Array, horizon: float) -> Array:
        logs = self._program.floats(s)[0]
        if np.iscomplexobj(s):
            return logs
        # A formula may have a value past the point where its integral diverges.
        return np.where(s > -self._known_rate, logs, np.inf)

    @once
    def _known_rate(self) -> float:
        """Where the transform ends, if the definition says. The general way to find out needs this transform."""
        return as_float(self.core.definition.tails().rate() or 0)

    def real_log(self, s: Array) -> Array:
        is_finite = [bool(self.core.tails.has_transform(exact(point))) for point in s]
        return np.where(is_finite, self._program.floats(s)[0], np.inf)

    def digits(self, s: Sequence[Complex], horizon: float) -> list[Complex]:
        return [mp.exp(self._program.rounded(point)[0]) for point in s]
