"""A power, the log or the exponential of a lifetime."""

from dataclasses import dataclass

import numpy as np
import sympy as sp
from sympy import Expr

from ...errors import LifetimeError
from ...numerics.types import Array
from ...symbolic.exact import Number, power
from ..base import Law, simplified
from ..core.formulas import RATE
from ..core.relations import cumulant_from_transform
from ..core.transform import ByQuadrature
from ..display import Text
from ..functions import CUMULANT, LAPLACE, MOMENT, Function
from ..operations import Operation, closed_form
from ..parameters import checked, nonzero
from ..shape import KnownTails
from .discrete import Fixed
from .finite import finite_part
from .mixtures import of_parts
from .monotone import Monotone


def _require_positive(law: Law, operation: str, zero_allowed: bool) -> None:
    shape = law.core.shape
    if shape.low.is_extended_negative:
        raise LifetimeError(f"{law} takes negative values, so its {operation} is not defined. Truncate it at 0 first.")
    if not zero_allowed and 0 in shape.atoms.points:
        raise LifetimeError(f"{law} is 0 with positive probability, so its {operation} is not defined.")


def _require_a_sign(exponent: Expr) -> None:
    if not (exponent.is_positive or exponent.is_negative):
        raise LifetimeError(
            f"The sign of the power {exponent} is unknown. Declare it, as in Symbol('p', positive=True)."
        )


def _falling_power(base: Law, exponent: Expr) -> Law:
    """A negative power takes the units that never fail to 0."""
    _require_a_sign(exponent)
    shape = base.core.shape
    if shape.ever == 0:
        return Fixed(0)
    return of_parts([shape.ever, shape.never], [finite_part(base) ** exponent, Fixed(0)])


@dataclass(frozen=True, eq=False)
class Power(Monotone):
    """The law of Y**p."""

    exponent: Expr

    @classmethod
    def build(cls, base: Law, exponent: Number) -> Law:
        p = checked(exponent, nonzero, "The power of a law")
        if p == 1:
            return base
        _require_positive(base, "power", not p.is_negative)
        if not (base.core.shape.is_proper or p.is_positive):
            return _falling_power(base, p)
        closed = closed_form(Operation.POWER, base, p)
        if p.is_positive or p.is_negative:
            return simplified(Law(cls(base, p)), closed)
        if closed is None:
            _require_a_sign(p)
        return closed

    @property
    def is_rising(self) -> bool:
        return not self.exponent.is_negative

    @property
    def wording(self) -> str:  # type: ignore[override]
        return f"A {'positive power keeps' if self.is_rising else 'negative power reverses'} the order of times."

    def describe(self, show: Text) -> str:
        return show.call("power", *self.parts)

    def forward(self, y: Expr) -> Expr:
        if y not in (0, sp.oo):
            return power(y, self.exponent)
        return y if self.is_rising else {0: sp.oo, sp.oo: sp.S.Zero}[y]

    def backward(self, x: Expr) -> Expr:
        return power(x, 1 / self.exponent)

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if function is MOMENT:
            return self.base.core.formulas.at(MOMENT, x * self.exponent)
        return super().formula(function, x)

    def tails(self) -> KnownTails:
        return KnownTails(has_moment=lambda n: self.base.core.tails.has_moment(n * self.exponent))


def _is_a_vanishing_power(node: sp.Basic) -> bool:
    """A support that starts at 0 leaves 0**(n + 1) in a moment. It is 0 near n = 0, but SymPy's slope of it is NaN."""
    return bool(node.is_Pow and node.base == 0 and node.exp.as_coeff_Add()[0] > 0)


@dataclass(frozen=True, eq=False)
class Log(Monotone):
    """The law of log Y, whose transform at s is the moment of Y of order -s."""

    wording = "The logarithm keeps the order of times."

    @classmethod
    def build(cls, base: Law) -> Law:
        _require_positive(base, "logarithm", False)
        return simplified(Law(cls(base)), closed_form(Operation.LOG, base))

    def describe(self, show: Text) -> str:
        return show.call("log", self.base)

    def forward(self, y: Expr) -> Expr:
        return sp.log(y)

    def backward(self, x: Expr) -> Expr:
        return sp.exp(x)

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if function is LAPLACE:
            # SymPy cannot differentiate the last two in their order, which the cumulants need.
            moment = self.base.core.formulas.given(MOMENT, -x)
            if moment is None or moment.has(sp.Integral, sp.besselk, sp.meijerg):
                return None
            return moment.replace(_is_a_vanishing_power, lambda _: sp.S.Zero)
        if function is CUMULANT:
            transform = self.core.formulas.given(LAPLACE, RATE)
            cumulant = None if transform is None else cumulant_from_transform(transform, RATE, x)
            return None if cumulant is None or cumulant.has(sp.nan) else cumulant
        return super().formula(function, x)

    def tails(self) -> KnownTails:
        return KnownTails(has_moment=lambda n: sp.true, has_transform=lambda s: self.base.core.tails.has_moment(-s))

    def transform(self) -> ByQuadrature:
        return _ByMoments(self.core)


class _ByMoments(ByQuadrature):
    def real_log(self, s: Array) -> Array:
        return np.log(self.core.components[0].forms(MOMENT).floats(-s))


@dataclass(frozen=True, eq=False)
class Exp(Monotone):
    """The law of exp(Y), whose moment of order n is the transform of Y at -n."""

    wording = "The exponential keeps the order of times."

    @classmethod
    def build(cls, base: Law) -> Law:
        return simplified(Law(cls(base)), closed_form(Operation.EXP, base))

    def describe(self, show: Text) -> str:
        return show.call("exp", self.base)

    def forward(self, y: Expr) -> Expr:
        return sp.exp(y)

    def backward(self, x: Expr) -> Expr:
        return sp.log(x)

    def formula(self, function: Function, x: Expr) -> Expr | None:
        return self.base.core.formulas.at(LAPLACE, -x) if function is MOMENT else super().formula(function, x)

    def tails(self) -> KnownTails:
        return KnownTails(has_moment=lambda n: self.base.core.tails.has_transform(-n))
