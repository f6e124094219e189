"""The Weibull law."""

import sympy as sp
from sympy import Expr

from ...symbolic.exact import Number, power
from ..base import Law
from ..family import power_at_infinity, power_at_zero
from ..member import Stacy
from ..parameters import Parameter, checked, nonzero, positive
from .exponential import Exponential
from .stacy_type import StacyType


class Weibull(StacyType):
    r"""Lifetime with a power-law hazard: the weakest of many links.

    .. math:: S(t) = \exp\{-(t/\eta)^\beta\}

    Parameters
    ----------
    shape
        Below 1 the hazard falls with age; above 1 it rises.
    scale
        The age by which 63% of units have failed.

    Examples
    --------
    >>> ls.Weibull(shape=2, scale=10).mean()
    5*sqrt(pi)
    """

    shape = Parameter("beta", positive, (0.5, 5))
    scale = Parameter("eta", positive, (0.5, 5), 1)
    _defined_by = "cumulative_hazard"

    def _cumulative_hazard(self, t: Expr) -> Expr:
        return (t / self.scale) ** self.shape

    def _hazard(self, t: Expr) -> Expr:
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1)

    def _quantile(self, p: Expr, q: Expr) -> Expr:
        return self.scale * (-sp.log(q)) ** (1 / self.shape)

    def _initial_hazard(self) -> Expr:
        return power_at_zero(self.shape, 1 / self.scale)

    def _tail_rate(self) -> Expr:
        return power_at_infinity(self.shape, 1 / self.scale)

    def _as_stacy(self) -> Stacy:
        return Stacy(sp.S.One, self.scale, self.shape)

    @classmethod
    def koulis(cls, *, beta: Number, lam: Number) -> "Weibull":
        """The law with S(t) = exp(-t**beta / lam), as in Koulis (2000).

        Examples
        --------
        >>> ls.Weibull.koulis(beta=2, lam=9)
        Weibull(shape=2, scale=3)
        """
        shape = checked(beta, positive, "Weibull: beta")
        return cls(shape=shape, scale=power(checked(lam, positive, "Weibull: lam"), 1 / shape))

    @staticmethod
    def mihram(*, a: Number, c: Number) -> Law:
        """The extended Weibull law of Mihram (1965), with scale a. A negative shape c gives the Fréchet law.

        Examples
        --------
        >>> ls.Weibull.mihram(a=5, c=-2)
        Frechet(shape=2, scale=5)
        """
        scale, shape = checked(a, positive, "Weibull: a"), checked(c, nonzero, "Weibull: c")
        return Exponential(scale=1) ** (1 / shape) * scale
