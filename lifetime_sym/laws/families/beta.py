"""The beta law."""

import sympy as sp
from numpy.random import Generator
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...numerics.types import Array
from ...symbolic.exact import Number
from ...symbolic.special import Log1p, LogBetaTail
from ..family import Family, power_at_zero
from ..functions import CDF, PDF, SF, Function
from ..parameters import Parameter, positive


class Beta(Family):
    r"""A share between 0 and 1. Multiply it by the longest life to get a lifetime.

    .. math:: f(t) = \frac{\Gamma(a + b)}{\Gamma(a)\Gamma(b)} t^{a - 1} (1 - t)^{b - 1}, \quad 0 < t < 1

    Parameters
    ----------
    a
        The shape near 0: below 1, the density is infinite there.
    b
        The shape near 1.

    Examples
    --------
    >>> ls.Beta(2, 3).mean()
    2/5
    """

    a = Parameter("a", positive, (0.5, 5))
    b = Parameter("b", positive, (0.5, 5))
    _defined_by = "pdf"

    def __init__(self, a: Number | None = None, b: Number | None = None, **others: Number) -> None:
        super().__init__(a=a, b=b, **others)

    def _support(self) -> tuple[Expr, Expr]:
        return sp.S.Zero, sp.S.One

    @property
    def _constant(self) -> Expr:
        return sp.gamma(self.a + self.b) / (sp.gamma(self.a) * sp.gamma(self.b))

    def _pdf(self, t: Expr) -> Expr:
        return self._constant * t ** (self.a - 1) * (1 - t) ** (self.b - 1)

    def _cdf(self, t: Expr) -> Expr:
        return sp.betainc_regularized(self.a, self.b, 0, t)

    def _sf(self, t: Expr) -> Expr:
        return sp.betainc_regularized(self.b, self.a, 0, 1 - t)

    def _log_form(self, function: Function, x: Expr) -> Expr | None:
        a, b, log_odds = self.a, self.b, sp.log(x) - Log1p(-x)
        if function is PDF:
            return sp.loggamma(a + b) - sp.loggamma(a) - sp.loggamma(b) + (a - 1) * sp.log(x) + (b - 1) * Log1p(-x)
        return {CDF: LogBetaTail(a, b, log_odds), SF: LogBetaTail(b, a, -log_odds)}.get(function)

    def _moment(self, n: Expr) -> Expr:
        a, total = self.a, self.a + self.b
        if n.is_Integer and n > 0:
            return sp.Mul(*((a + j) / (total + j) for j in range(n)))
        return sp.gamma(a + n) * sp.gamma(total) / (sp.gamma(a) * sp.gamma(total + n))

    def _moment_exists(self, n: Expr) -> Boolean:
        return n + self.a > 0

    def _initial_hazard(self) -> Expr:
        return power_at_zero(self.a, self.b)

    def _tail_rate(self) -> Expr:
        return sp.oo

    def _sensitivities(self) -> None:
        # Near 1, the rounding of the time itself is magnified without limit.
        return None

    def _start(self) -> float:
        a, b = self._doubles
        return float(a / (a + b))

    def _draw(self, size: int, rng: Generator) -> Array:
        a, b = self._doubles
        return rng.beta(a, b, size)
