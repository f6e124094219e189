"""A lifetime in another unit of time, or after a threshold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...numerics.context import mp
from ...numerics.types import Array, Complex, Point, Real
from ...symbolic.exact import Number, fraction, substitute, to_mpf
from ...symbolic.program import as_float, value_of
from ..base import Law, definition_of, simplified
from ..core.high_orders import moment_of_pair, moment_of_sum, moment_series
from ..core.transform import ByQuadrature
from ..display import Text
from ..functions import CUMULANT, CUMULATIVE_HAZARD, LAPLACE, MEAN_RESIDUAL_LIFE, MOMENT, TAILS, Function
from ..lazy import once
from ..operations import Operation, closed_form
from ..parameters import Parameter, checked, positive, real, role
from ..recipe import Role
from ..shape import KnownTails
from ..spread import Spread
from ..spread_algebra import Mixed, Part
from .monotone import MappedQuantiles, Monotone

THRESHOLD = Parameter("gamma", real, (0, 3), 1, "threshold")
_FACTOR = Parameter("c", positive, (0.5, 3), None)
# A threshold near the horizon, or past it, still leaves the original law this share of it to be integrated over.
_LEAST_HORIZON = 0.2


@dataclass(frozen=True, eq=False)
class Affine(Monotone):
    """The law of factor * Y + shift."""

    factor: Expr
    shift: Expr

    wording = "Scaling and shifting keep the order of times."

    @classmethod
    def build(cls, base: Law, factor: Expr, shift: Expr) -> Law:
        return shifted(scaled(base, factor), shift)

    def describe(self, show: Text) -> str:
        text = show(self.base)
        if self.factor != 1:
            factor = show.bracket(show(self.factor)) if self.factor.is_Add else show(self.factor)
            text = f"{factor}{show.times}{text}"
        if self.shift.is_number and self.shift < 0:
            return f"{text} - {show(-self.shift)}"
        return text if self.shift == 0 else f"{text} + {show(self.shift)}"

    def roles(self) -> list[Role]:
        return super().roles() + role(self.factor, _FACTOR) + role(self.shift, THRESHOLD)

    def route(self) -> str:
        return self.base.route

    def via(self, route: str) -> Law:
        return self.build(self.base.via(route), self.factor, self.shift)

    def forward(self, y: Expr) -> Expr:
        return y if y.is_infinite else self.factor * y + self.shift

    def backward(self, x: Expr) -> Expr:
        return (x - self.shift) / self.factor

    def formula(self, function: Function, x: Expr) -> Expr | None:
        at = self.base.core.formulas.at
        if function in (CUMULATIVE_HAZARD, MEAN_RESIDUAL_LIFE):
            return self.pulled_back(function, x) * (self.factor if function is MEAN_RESIDUAL_LIFE else 1)
        if function is LAPLACE:
            return sp.exp(-self.shift * x) * at(LAPLACE, self.factor * x)
        if function is CUMULANT:
            return self.factor**x * at(CUMULANT, x) + (self.shift if x == 1 else 0)
        if function is MOMENT and self.shift == 0:
            c, order = sp.Dummy(positive=True), sp.Dummy()
            return substitute(c**order, {c: self.factor, order: x}) * at(MOMENT, x)
        if function is MOMENT and self._adds_positive_terms:
            return moment_of_pair(lambda k: self.shift**k, lambda k: self.factor**k * at(MOMENT, k), x)
        return super().formula(function, x)

    @property
    def _adds_positive_terms(self) -> bool:
        return bool(self.shift.is_positive and self.base.core.shape.low.is_nonnegative)

    def moment_digits(self, order: int) -> Real | None:
        if not self._adds_positive_terms:
            return None
        factor, shift = value_of(self.factor), value_of(self.shift)
        stretched = [factor**k * term for k, term in enumerate(moment_series(self.base.core, order))]
        return moment_of_sum([(stretched, 1), ([shift**k / mp.factorial(k) for k in range(order + 1)], 1)], order)

    @once
    def doubles(self) -> tuple[float, float]:
        """The factor and the shift in doubles."""
        return as_float(self.factor), as_float(self.shift)

    @once
    def fractions(self) -> tuple[Point, Point]:
        """The same as fractions."""
        return fraction(self.factor), fraction(self.shift)

    def floats(self, function: Function, x: Array) -> Array:
        factor, shift = self.doubles
        logs = self.base.core.floats.log(function, (x - shift) / factor)
        return logs if function in TAILS else logs - np.log(factor)

    def exact_backward(self, x: Point) -> Point:
        factor, shift = self.fractions
        return (x - shift) / factor

    def _has_moment(self, n: Expr) -> Boolean | None:
        return None if n.is_negative and self.shift != 0 else self.base.core.tails.has_moment(n)

    def _onset(self) -> tuple[Real, Real]:
        coefficient, exponent = self.base.core.tails.onset()
        return coefficient and coefficient / to_mpf(self.factor) ** (exponent + 1), exponent

    def tails(self) -> KnownTails:
        base = self.base.core.tails
        return KnownTails(
            has_moment=self._has_moment,
            has_transform=lambda s: base.has_transform(self.factor * s),
            rate=lambda: base.rate() / self.factor,
            initial_hazard=lambda: base.initial_hazard() / self.factor,
            onset=self._onset,
        )

    def spread(self) -> Spread | None:
        factor, shift = self.doubles
        base = self.base.core
        return Mixed([Part(1.0, base.spread, shift, factor)]) if min(shift, base.shape.bounds[0]) >= 0 else None

    def quantiles(self) -> MappedQuantiles:
        return _Quantiles(self)

    def transform(self) -> ByQuadrature:
        return _Transform(self)


class _Quantiles(MappedQuantiles):
    mapping: Affine

    def floats(self, p: Array, q: Array) -> Array:
        return self.mapping.pushed(self.original.floats(p, q))

    def digits(self, p: Point, q: Point) -> Real:
        # Where a quantile passes through 0, the shift would cancel its digits.
        if self.core.shape.bounds[0] < 0:
            return super().digits(p, q)
        return to_mpf(self.mapping.factor) * self.original.digits(p, q) + to_mpf(self.mapping.shift)


class _Transform(ByQuadrature):
    def __init__(self, affine: Affine) -> None:
        super().__init__(affine.core)
        self._affine, self._original = affine, affine.base.core.transform

    @property
    def is_closed(self) -> bool:
        return self._original.is_closed

    def _reach(self, horizon: float) -> float:
        factor, shift = self._affine.doubles
        return max(horizon - shift, _LEAST_HORIZON * horizon) / factor

    def frequency(self, time: float) -> float:
        return self._original.frequency(self._reach(time)) / self._affine.doubles[0]

    def log(self, s: Array, horizon: float) -> Array:
        factor, shift = self._affine.doubles
        return self._original.log(factor * s, self._reach(horizon)) - shift * s

    def digits(self, s: Sequence[Complex], horizon: float) -> list[Complex]:
        factor, shift = map(to_mpf, self._affine.fractions)
        values = self._original.digits([factor * point for point in s], self._reach(horizon))
        return [value * mp.exp(-shift * point) for value, point in zip(values, s, strict=True)]


def scaled(law: Law, factor: Number) -> Law:
    """The law of factor * T."""
    c = checked(factor, positive, "The factor that scales a law")
    return law if c == 1 else simplified(Law(Affine(law, c, sp.S.Zero)), closed_form(Operation.SCALE, law, c))


def shifted(law: Law, shift: Number) -> Law:
    """The law of T + shift."""
    d = checked(shift, real, "What is added to a law")
    if d == 0:
        return law
    if (inner := definition_of(law, Affine)) and inner.shift == 0:
        return Law(Affine(inner.base, inner.factor, d))
    return closed_form(Operation.SHIFT, law, d) or Law(Affine(law, sp.S.One, d))
