"""Edgeworth's series about the normal law."""

from functools import cached_property

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.family import normal_cdf
from ..laws.functions import CDF, CUMULANT, PDF, SF, Function
from ..numerics.types import Array
from ..symbolic.exact import substitute, whole
from ..symbolic.program import as_float, compiled
from ..symbolic.symbols import t
from .base import Approximation

_Z, _SKEW, _KURTOSIS = sp.symbols("z rho_3 rho_4", real=True)
# Past this many standard deviations the normal density is 0 in doubles, and the polynomials could overflow.
_FARTHEST = 40


def finite_cumulants(law: Law, count: int, title: str) -> list[sp.Expr]:
    """The first cumulants, refusing a law that lacks them."""
    if law.core.tails.has_moment(sp.Integer(count)) is sp.false or law.core.formulas.at(CUMULANT, 2) == 0:
        raise LifetimeError(f"{title} needs {count} finite moments and some spread, which {law} lacks.")
    return [law.core.formulas.at(CUMULANT, n) for n in range(1, count + 1)]


class Edgeworth(Approximation):
    """Corrects the normal law for skewness (order 1) and kurtosis (order 2), with probabilists' Hermite polynomials."""

    def __init__(self, law: Law, order: int = 2) -> None:
        self._order = whole(order, "order", 0, 2)
        super().__init__(law, f"Edgeworth's series of order {order}")
        self._cumulants = [*finite_cumulants(law, self._order + 2, self._title), sp.S.Zero, sp.S.Zero][:4]

    @property
    def range(self) -> tuple[float, float]:
        return -np.inf, np.inf

    def _standard(self, function: Function) -> sp.Expr:
        shift, density = int(function is not PDF), sp.exp(-(_Z**2) / 2) / sp.sqrt(2 * sp.pi)
        terms = [(_SKEW / 6, 3), (_KURTOSIS / 24, 4), (_SKEW**2 / 72, 6)][: (0, 1, 3)[self._order]]
        correction = sp.Add(*(c * sp.hermite_prob(degree - shift, _Z) for c, degree in terms))
        if function is PDF:
            return density * (1 + correction)
        return normal_cdf(_Z) - density * correction if function is CDF else normal_cdf(-_Z) + density * correction

    def _formula(self, function: Function) -> sp.Expr:
        mean, variance, third, fourth = self._cumulants
        spread = sp.sqrt(variance)
        values = {_Z: (t - mean) / spread, _SKEW: third / spread**3, _KURTOSIS: fourth / variance**2}
        if not self.law.core.symbols:
            spread, values = spread.evalf(), {key: value.evalf() for key, value in values.items()}
        return substitute(self._standard(function), values) / (spread if function is PDF else 1)

    @cached_property
    def _floats(self) -> list[float]:
        return [as_float(x) for x in self._cumulants]

    def _values(self, function: Function, x: Array) -> Array:
        mean, variance, third, fourth = self._floats
        z = np.clip((x - mean) / variance**0.5, -_FARTHEST, _FARTHEST)
        standard = self._standard(SF if function is CDF else function)
        # The cdf is the sf of the mirrored law, which keeps the digits of its small values.
        side = -1 if function is CDF else 1
        values = compiled(standard, _Z, _SKEW, _KURTOSIS).floats(
            side * z, side * third / variance**1.5, fourth / variance**2
        )[0]
        return np.asarray(values / (variance**0.5 if function is PDF else 1))
