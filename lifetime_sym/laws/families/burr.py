"""Burr's twelfth law, and the log-logistic and Pareto laws inside it."""

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...symbolic.exact import Number, power
from ..family import Family, SpecialCase, power_at_zero
from ..parameters import Parameter, checked, positive, real


class BurrXII(Family):
    r"""A Weibull lifetime whose rate varies between units by a gamma law.

    .. math:: S(t) = \{1 + (t/\eta)^\beta\}^{-r}

    Parameters
    ----------
    shape
        The Weibull shape, which sets the left tail.
    scale
        The scale of time.
    tail
        Moments exist below the order shape * tail.

    Examples
    --------
    >>> ls.BurrXII(shape=2, scale=1, tail=3).sf()
    (t**2 + 1)**(-3)
    """

    shape = Parameter("beta", positive, (0.5, 5))
    scale = Parameter("eta", positive, (0.5, 5), 1)
    tail = Parameter("r", positive, (0.5, 5))
    _defined_by = "cumulative_hazard"

    def _cumulative_hazard(self, t: Expr) -> Expr:
        return self.tail * sp.log(1 + (t / self.scale) ** self.shape)

    def _sf(self, t: Expr) -> Expr:
        return (1 + (t / self.scale) ** self.shape) ** -self.tail

    def _quantile(self, p: Expr, q: Expr) -> Expr:
        return self.scale * (sp.exp(-sp.log(q) / self.tail) - 1) ** (1 / self.shape)

    def _moment(self, n: Expr) -> Expr:
        return self.scale**n * sp.gamma(1 + n / self.shape) * sp.gamma(self.tail - n / self.shape) / sp.gamma(self.tail)

    def _moment_exists(self, n: Expr) -> Boolean:
        return sp.And(n + self.shape > 0, n < self.shape * self.tail)

    def _initial_hazard(self) -> Expr:
        return power_at_zero(self.shape, self.tail / self.scale)

    def _tail_rate(self) -> Expr:
        return sp.S.Zero

    @classmethod
    def meeker(cls, *, mu: Number, sigma: Number, r: Number) -> "BurrXII":
        """The generalized F law with kappa = 1, as in Meeker and Escobar (1998).

        Examples
        --------
        >>> ls.BurrXII.meeker(mu=0, sigma=0.5, r=4)
        BurrXII(shape=2, scale=2, tail=4)
        """
        sigma, r = checked(sigma, positive, "BurrXII: sigma"), checked(r, positive, "BurrXII: r")
        return cls(shape=1 / sigma, scale=sp.exp(checked(mu, real, "BurrXII: mu")) * power(r, sigma), tail=r)


class Loglogistic(SpecialCase):
    r"""Lifetime whose odds of having failed are a power of its age.

    .. math:: S(t) = \frac{1}{1 + (t/\eta)^\beta}

    Parameters
    ----------
    shape
        Moments exist below this order. Above 1, the hazard rises and then falls.
    scale
        The median.

    Examples
    --------
    >>> ls.Loglogistic(shape=0.5, scale=1).mean()
    oo
    """

    shape = Parameter("beta", positive, (0.5, 6))
    scale = Parameter("eta", positive, (0.5, 5), 1)

    def _general(self) -> Family:
        return BurrXII(shape=self.shape, scale=self.scale, tail=1)


class Pareto(SpecialCase):
    r"""Pareto's law of the second kind, or Lomax's: exponential lifetimes with gamma-distributed rates.

    .. math:: S(t) = (1 + t/\eta)^{-\kappa}

    Parameters
    ----------
    shape
        Moments exist below this order.
    scale
        The scale of time. Meeker and Escobar's theta is its reciprocal.

    Examples
    --------
    >>> ls.Pareto(shape=3, scale=4).mean()
    2
    """

    shape = Parameter("kappa", positive, (0.5, 6))
    scale = Parameter("eta", positive, (0.5, 5), 1)

    def _general(self) -> Family:
        return BurrXII(shape=1, scale=self.scale, tail=self.shape)
