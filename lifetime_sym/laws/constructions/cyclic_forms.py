"""What users ask of a law whose formula switches, sent to the routes that know where it does."""

from collections.abc import Sequence
from typing import Any, SupportsIndex

import numpy as np
import sympy as sp
from scipy.special import xlogy
from sympy import Expr

from ...numerics.context import mp
from ...numerics.precision import precision
from ...numerics.quadrature import log_integrate
from ...numerics.types import Array, Complex, Point, Real
from ...symbolic.exact import exact, fraction, to_mpf
from ...symbolic.symbols import by_name
from ...symbolic.unevaluated import Named, Shortcut
from ..core.expectations import expectation, log_expectation
from ..core.floats import FALLBACK_DIGITS
from ..core.transform import ByQuadrature
from ..functions import MOMENT, SF
from ..interface import Core, Forms
from ..named import LawHandle
from ..points import concrete
from .cycles import Cycles

# An inversion stops when doubling its frequencies gains nothing. From this many harmonics, each doubling meets more.
_HARMONICS = 2.5


def _by_survival(core: Core, n: float) -> Array:
    """A moment as the integral of n t**(n - 1) S(t), which has no pole at the end as a density may."""
    shape = core.shape

    def integrand(_: Array, x: Array, __: Array) -> Array:
        return xlogy(n - 1, x) + core.floats.log(SF, x)

    return np.asarray(
        shape.bounds[0] ** n + n * np.exp(log_integrate(integrand, *shape.bounds, shape.landmarks, shape.cuts)[0])
    )


class _Moment(LawHandle):
    """A moment of a law on positive times by its own numbers. Its general route would start from this formula."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return _Moment, super().__reduce_ex__(protocol)[1]

    def in_digits(self, *values: Point) -> Real:
        core, n = concrete(self.law, values[1:]), exact(values[0])
        if (cycles := getattr(core.definition, "cycles", None)) is not None:
            return cycles.moment(n, in_digits=True)
        return expectation(core, lambda x: to_mpf(x) ** to_mpf(n))

    def in_floats(self, *values: Array) -> Array:
        if any(map(np.ndim, values)):
            return np.vectorize(self.in_floats)(*values)
        core, n = concrete(self.law, tuple(map(float, values[1:]))), float(values[0])
        with precision(FALLBACK_DIGITS), np.errstate(all="ignore"):
            if (cycles := getattr(core.definition, "cycles", None)) is not None:
                return np.array(float(cycles.moment(exact(n), in_digits=False)))
            if core.shape.high.is_finite and n >= 1:
                return _by_survival(core, n)
            return np.exp(log_expectation(core, lambda _, x, __: n * np.log(x), np.array([-np.inf])))[0]

    def landmarks(self, *hidden: Expr) -> tuple[list[float], list[Expr]]:
        return [], []


def moment_by_numbers(core: Core, n: Expr, written: Expr) -> Expr:
    """A moment that is shown as its integral, and evaluated between the law's own kinks."""
    return Shortcut(written, Named(_Moment(core.law, MOMENT, MOMENT.letter, 1, True), n, *by_name(core.symbols)))


class CyclicTransform(ByQuadrature):
    """The transform at real points comes from the cycles."""

    def __init__(self, core: Core, cycles: Cycles) -> None:
        super().__init__(core)
        self._cycles = cycles

    def log(self, s: Array, horizon: float) -> Array:
        if np.iscomplexobj(s) or horizon < self.core.shape.bounds[1]:
            return super().log(s, horizon)
        with precision(FALLBACK_DIGITS):
            return np.array([float(mp.log(self._cycles.transform(exact(point), in_digits=False))) for point in s])

    def frequency(self, time: float) -> float:
        return _HARMONICS * self._cycles.frequency(time)

    def at(self, s: Expr | Point | Complex) -> Complex:
        is_real = s.is_real if isinstance(s, Expr) else not s.imag
        return self._cycles.transform(exact(s), in_digits=True) if is_real else super().at(s)


class _Amended:
    """See ``interface.Forms``. What is not overridden is as for any law."""

    def __init__(self, core: Core, general: Forms, cycles: Cycles) -> None:
        self._core, self._general, self._cycles = core, general, cycles
        self.formula = general.formula

    def digits(self, x: Sequence[Point]) -> list[Real]:
        return self._general.digits(x)

    def _mended(self, x: Array, values: Array, is_doubtful: Array) -> Array:
        with precision(FALLBACK_DIGITS):
            values[is_doubtful] = self.digits([fraction(point) for point in x[is_doubtful]])
        return values


class FarLogs(_Amended):
    """A log that goes on where the cells have stopped because survival has vanished: it is found, or refused."""

    def floats(self, x: Array) -> Array:
        (low, high), values = self._core.shape.bounds, self._general.floats(x)
        return self._mended(x, values, np.isinf(values) & (low < x) & (x < high))


class CyclicResidualLife(_Amended):
    """The mean residual life of a law whose mean is finite."""

    def floats(self, x: Array) -> Array:
        (low, high), values = self._core.shape.bounds, np.zeros(x.size)
        if (is_alive := x < high).any():
            values[is_alive] = self._cycles.residual_life(np.maximum(x[is_alive], low))
        if (is_early := x < low).any():
            values[is_early] = float(self._core.formulas.at(MOMENT, sp.S.One)) - x[is_early]
        return self._mended(x, values, np.isnan(values) | (x == np.inf))

    def digits(self, x: Sequence[Point]) -> list[Real]:
        low, high = self._core.shape.exact_bounds
        return [
            self._cycles.residual_life_in_digits(point) if low <= point < high else self._general.digits([point])[0]
            for point in x
        ]
