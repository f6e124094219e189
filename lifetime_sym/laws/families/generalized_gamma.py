"""Stacy's generalized gamma law."""

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...symbolic.exact import Number, power
from ..family import power_at_infinity, power_at_zero
from ..member import Stacy
from ..parameters import Parameter, checked, nonzero, positive
from .stacy_type import StacyType


def gamma_tail(shape: Expr, x: Expr, upper_if: Boolean) -> Expr:
    """The regularised incomplete gamma function: upper where the condition holds, and lower otherwise."""
    return sp.Piecewise(
        (sp.uppergamma(shape, x) / sp.gamma(shape), upper_if), (sp.lowergamma(shape, x) / sp.gamma(shape), True)
    )


class GeneralizedGamma(StacyType):
    r"""A power of a gamma lifetime (Stacy 1962). It holds the gamma, Weibull and Fréchet laws.

    .. math:: f(t) = \frac{|c|}{t\,\Gamma(b)} (t/a)^{bc} \exp\{-(t/a)^c\}

    Parameters
    ----------
    shape
        Stacy's b, the shape of the gamma law of (T / scale)**power.
    scale
        Stacy's a.
    power
        Stacy's c. A negative power gives a heavy right tail.

    Examples
    --------
    >>> ls.GeneralizedGamma(shape=0.5, scale=1, power=-1).mean()
    oo
    """

    shape = Parameter("b", positive, (0.5, 4))
    scale = Parameter("a", positive, (0.5, 5), 1)
    power = Parameter("c", nonzero, (0.5, 3))
    _defined_by = "pdf"

    def _pdf(self, t: Expr) -> Expr:
        b, a, c = self._as_stacy()
        return abs(c) / a * (t / a) ** (b * c - 1) * sp.exp(-((t / a) ** c)) / sp.gamma(b)

    def _sf(self, t: Expr) -> Expr:
        return gamma_tail(self.shape, (t / self.scale) ** self.power, self.power > 0)

    def _cdf(self, t: Expr) -> Expr:
        return gamma_tail(self.shape, (t / self.scale) ** self.power, self.power < 0)

    def _initial_hazard(self) -> Expr:
        b, a, c = self._as_stacy()
        return sp.Piecewise((0, c < 0), (power_at_zero(b * c, c / (a * sp.gamma(b))), True))

    def _tail_rate(self) -> Expr:
        return power_at_infinity(self.power, 1 / self.scale)

    def _as_stacy(self) -> Stacy:
        return Stacy(self.shape, self.scale, self.power)

    @classmethod
    def koulis(cls, *, alpha: Number, beta: Number, delta: Number) -> "GeneralizedGamma":
        """The law with density proportional to t**(alpha - 1) exp(-delta t**beta), as in Koulis (2000).

        Examples
        --------
        >>> ls.GeneralizedGamma.koulis(alpha=3, beta=2, delta=4)
        GeneralizedGamma(shape=1.5, scale=0.5, power=2)
        """
        given = {"alpha": alpha, "beta": beta, "delta": delta}
        a, b, d = (checked(value, positive, f"GeneralizedGamma: {name}") for name, value in given.items())
        return cls(shape=a / b, scale=power(d, -1 / b), power=b)

    @classmethod
    def meeker(cls, *, theta: Number, beta: Number, kappa: Number) -> "GeneralizedGamma":
        """The law in the letters of Meeker and Escobar (1998): scale theta, power beta and shape kappa.

        Examples
        --------
        >>> ls.GeneralizedGamma.meeker(theta=10, beta=2, kappa=3)
        GeneralizedGamma(shape=3, scale=10, power=2)
        """
        return cls(shape=kappa, scale=theta, power=beta)
