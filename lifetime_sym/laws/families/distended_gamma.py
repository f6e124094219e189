"""Mihram's distended gamma law, and the error-function law inside it."""

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...errors import LifetimeError
from ...numerics.types import Array
from ...symbolic.special import Expm1, LogAddExp, LogGammaTail, LogUpperGamma
from ..family import Family, SpecialCase, power_at_infinity, power_at_zero
from ..functions import CDF, DENSITY_AND_TAILS, PDF, Function
from ..parameters import Parameter, nonzero, positive, real
from .generalized_gamma import GeneralizedGamma, gamma_tail

# Past this log of (t / scale)**power, the two terms of survival agree in over a hundred digits.
_FAR = 250


class DistendedGamma(Family):
    r"""A generalized gamma lifetime times a Beta(p, 1) fraction: the law of a warning time (Mihram 1965).

    .. math:: f(t) = \frac{p\, t^{p-1}}{a^p\, \Gamma(b + p/c)}\, \Gamma\{b, (t/a)^c\}

    For a negative power the lower incomplete gamma function takes the place of the upper.

    Parameters
    ----------
    shape
        Mihram's b. It may be zero or negative, so long as shape + order / power is positive.
    scale, power
        His a and c, as in the generalized gamma law.
    order
        His p. The density starts like t**(order - 1) when the shape is positive.

    Examples
    --------
    >>> ls.DistendedGamma(shape=0, scale=1, power=1, order=1).mean()
    1/2
    """

    shape = Parameter("b", real, (0.5, 3))
    scale = Parameter("a", positive, (0.5, 5), 1)
    power = Parameter("c", nonzero, (0.5, 3))
    order = Parameter("p", positive, (0.5, 4))
    _defined_by = "pdf"

    @property
    def _total(self) -> Expr:
        return self.shape + self.order / self.power

    def _validate(self) -> None:
        if self._total.is_nonpositive:
            raise LifetimeError(f"DistendedGamma: shape + order/power must be positive, but is {self._total}.")

    def _pdf(self, t: Expr) -> Expr:
        w, b = (t / self.scale) ** self.power, self.shape
        rest = sp.Piecewise((sp.uppergamma(b, w), self.power > 0), (sp.lowergamma(b, w), True))
        return self.order / self.scale * (t / self.scale) ** (self.order - 1) * rest / sp.gamma(self._total)

    def _sf(self, t: Expr) -> Expr:
        return gamma_tail(self._total, (t / self.scale) ** self.power, self.power > 0) - t * self._pdf(t) / self.order

    def _cdf(self, t: Expr) -> Expr:
        return gamma_tail(self._total, (t / self.scale) ** self.power, self.power < 0) + t * self._pdf(t) / self.order

    def _log_form(self, function: Function, t: Expr) -> Expr | None:
        if function not in DENSITY_AND_TAILS:
            return None
        b, age, side = self.shape, sp.log(t / self.scale), sp.sign(self.power)
        v = self.power * age
        rest = sp.Piecewise((LogUpperGamma(b, v), self.power > 0), (LogGammaTail(b, v, -1, 0) + sp.loggamma(b), True))
        extra = self.order * age + rest - sp.loggamma(self._total)
        if function is PDF:
            return extra + sp.log(self.order) - sp.log(t)
        if function is CDF:
            return LogAddExp(LogGammaTail(self._total, v, -side, 0), extra)
        whole = LogGammaTail(self._total, v, side, 0)
        # Far out the two terms agree beyond the digits of their logs, and their ratio is known instead.
        far = whole + sp.log(self.order / self.power) - v
        return sp.Piecewise((far, (v > _FAR) & (self.power > 0)), (whole + sp.log(-Expm1(extra - whole)), True))

    def _moment(self, n: Expr) -> Expr:
        ratio = sp.gamma(self._total + n / self.power) / sp.gamma(self._total)
        return self.scale**n * self.order / (self.order + n) * ratio

    def _moment_exists(self, n: Expr) -> Boolean:
        return sp.And(self.order + n > 0, self._total + n / self.power > 0)

    def _initial_hazard(self) -> Expr:
        b, p, constant = self.shape, self.order, self.order / (self.scale * sp.gamma(self._total))
        regular, negative = power_at_zero(p, constant * sp.gamma(b)), power_at_zero(p + b * self.power, -constant / b)
        return sp.Piecewise((regular, b > 0), (negative, b < 0), (power_at_zero(p, sp.oo), True))

    def _tail_rate(self) -> Expr:
        return power_at_infinity(self.power, 1 / self.scale)

    def _sensitivities(self) -> None:
        """The survival function is a difference, so its rounding error is always tracked."""

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        whole = GeneralizedGamma(shape=self._total, scale=self.scale, power=self.power).sample(size, rng)
        return whole * rng.random(size) ** (1 / self._doubles[3])


class ErrorFunction(SpecialCase):
    """The law with density proportional to ``t**(order - 1) * erfc(t / scale)``.

    Examples
    --------
    >>> ls.ErrorFunction(scale=1, order=1).pdf()
    sqrt(pi)*erfc(t)
    """

    scale = Parameter("a", positive, (0.5, 5), 1)
    order = Parameter("p", positive, (0.5, 4))

    def _sensitivities(self) -> None:
        """As for the distended gamma law."""

    def _general(self) -> Family:
        return DistendedGamma(shape=sp.S.Half, scale=self.scale, power=2, order=self.order)
