"""A lifetime in another unit of time, or after a threshold."""

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..numerics.context import mp
from ..numerics.types import Array
from ..symbolic.exact import fraction, substitute, to_mpf
from ..symbolic.program import as_float
from .base import Law
from .display import Text
from .monotone import Monotone, simplified
from .parameters import Parameter, checked, positive, real, role

THRESHOLD = Parameter("gamma", real, (0, 3), 1, "threshold")
_FACTOR = Parameter("c", positive, (0.5, 3), None)


class Affine(Monotone):
    """The law of factor * Y + shift."""

    _wording = "Scaling and shifting keep the order of times."

    def __init__(self, base: Law, factor: sp.Expr, shift: sp.Expr) -> None:
        self._parts = self._base, self._factor, self._shift = base, factor, shift

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        return shifted(scaled(parts[0], parts[1]), parts[2])

    def _describe(self, show: Text) -> str:
        inner = show(self._base)
        if self._factor != 1:
            inner = (
                f"{show.bracket(show(self._factor)) if self._factor.is_Add else show(self._factor)}{show.times}{inner}"
            )
        sign = "-" if self._shift.is_number and self._shift < 0 else "+"
        return inner if self._shift == 0 else f"{inner} {sign} {show(self._shift if sign == '+' else -self._shift)}"

    def _roles(self) -> list[tuple[sp.Symbol, Parameter]]:
        return super()._roles() + role(self._factor, _FACTOR) + role(self._shift, THRESHOLD)

    @property
    def route(self) -> str:
        return self._base.route

    def via(self, route: str) -> Law:
        return self._build(self._base.via(route), self._factor, self._shift)

    def _forward(self, y: sp.Expr) -> sp.Expr:
        return y if y.is_infinite else self._factor * y + self._shift

    def _backward(self, x: sp.Expr) -> sp.Expr:
        return (x - self._shift) / self._factor

    def _cumulative_hazard(self, t: sp.Expr) -> sp.Expr:
        return self._pulled_back("cumulative_hazard", t)

    def _mean_residual_life(self, t: sp.Expr) -> sp.Expr:
        return self._factor * self._pulled_back("mean_residual_life", t)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return sp.exp(-self._shift * s) * self._base._laplace_formula(self._factor * s)

    def _laplace_exists(self, z: sp.Expr) -> Any:
        return self._base._hook("laplace_exists", self._factor * z)

    def _cumulant(self, n: int) -> sp.Expr:
        return self._factor**n * self._base._raw_cumulant(n) + (self._shift if n == 1 else 0)

    def _moment(self, n: sp.Expr) -> sp.Expr | None:
        if self._shift != 0:
            return None
        c, order = sp.Dummy(positive=True), sp.Dummy()
        return substitute(c**order, {c: self._factor, order: n}) * self._base._raw_moment(n)

    def _moment_exists(self, n: sp.Expr) -> Any:
        if n.is_negative and self._shift != 0:
            return super()._moment_exists(n)
        return self._base._hook("moment_exists", n)

    def _tail_rate(self) -> sp.Expr:
        return self._base._hook("tail_rate") / self._factor

    def _initial_hazard(self) -> sp.Expr:
        return self._base._hook("initial_hazard") / self._factor

    def _onset(self) -> tuple[Any, Any]:
        coefficient, exponent = self._base._onset()
        return coefficient and coefficient / to_mpf(self._factor) ** (exponent + 1), exponent

    @cached_property
    def _floats(self) -> tuple[float, float]:
        return as_float(self._factor), as_float(self._shift)

    def _kernel(self, name: str, x: Array) -> Array:
        factor, shift = self._floats
        return self._base._logs(name, (x - shift) / factor) - (np.log(factor) if name in ("pdf", "hazard") else 0)

    @cached_property
    def _fractions(self) -> tuple[Fraction, Fraction]:
        return fraction(self._factor), fraction(self._shift)

    def _exact_backward(self, x: Fraction) -> Any:
        return (x - self._fractions[1]) / self._fractions[0]

    def _quantile_digits(self, p: Fraction, q: Fraction) -> Any:
        if self._bounds[0] < 0:
            return super()._quantile_digits(p, q)
        return to_mpf(self._factor) * self._base._quantile_digits(p, q) + to_mpf(self._shift)

    def _quantiles(self, p: Array, q: Array) -> Array:
        return self._pushed(self._base._quantiles(p, q))

    @property
    def _has_transform(self) -> bool:
        return self._base._has_transform

    def _log_transform(self, z: Array, horizon: float) -> Array:
        factor, shift = self._floats
        return self._base._log_transform(factor * z, max(horizon - shift, 0.2 * horizon) / factor) - shift * z

    def _transform_digits(self, z: list[Any], horizon: float) -> list[Any]:
        factor, shift = map(to_mpf, self._fractions)
        reach = max(horizon - float(shift), 0.2 * horizon) / float(factor)
        values = self._base._transform_digits([factor * point for point in z], reach)
        return [value * mp.exp(-shift * point) for value, point in zip(values, z, strict=True)]

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._build(self._base, self._factor * factor, self._shift * factor)

    def _shifted(self, shift: sp.Expr) -> Law:
        return self._build(self._base, self._factor, self._shift + shift)


def scaled(law: Law, factor: Any) -> Law:
    """The law of factor * T."""
    factor = checked(factor, positive, "The factor that scales a law")
    return law if factor == 1 else simplified(Affine(law, factor, sp.S.Zero), law._scaled(factor))


def shifted(law: Law, shift: Any) -> Law:
    """The law of T + shift."""
    shift = checked(shift, real, "What is added to a law")
    if shift == 0:
        return law
    if isinstance(law, Affine) and law._shift == 0:
        return Affine(law._base, law._factor, shift)
    return law._shifted(shift) or Affine(law, sp.S.One, shift)
