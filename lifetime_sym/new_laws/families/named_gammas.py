"""The generalized gamma laws that have names of their own."""

import sympy as sp

from ..family import Family, SpecialCase
from ..parameters import Parameter, positive
from .gamma import Gamma
from .generalized_gamma import GeneralizedGamma
from .weibull import Weibull


def _length(df: sp.Expr, scale: sp.Expr) -> Family:
    return GeneralizedGamma(shape=sp.S(df) / 2, scale=sp.sqrt(2) * scale, power=2)


class ChiSquared(SpecialCase):
    """The sum of the squares of ``df`` standard normal variables.

    Examples
    --------
    >>> ls.ChiSquared(df=4).variance()
    8
    """

    df = Parameter("nu", positive, (1, 10))

    def _general(self) -> Family:
        return Gamma(shape=self.df / 2, scale=2)


class Chi(SpecialCase):
    """The length of a vector of ``df`` normal coordinates, each with standard deviation ``scale``.

    Examples
    --------
    >>> ls.Chi(df=3, scale=1).moment(2)
    3
    """

    df = Parameter("nu", positive, (1, 10))
    scale = Parameter("sigma", positive, (0.5, 3), 1)

    def _general(self) -> Family:
        return _length(self.df, self.scale)


class HalfNormal(SpecialCase):
    """The size of a centred normal variable with standard deviation ``scale``.

    Examples
    --------
    >>> ls.HalfNormal(scale=1).mean()
    sqrt(2)/sqrt(pi)
    """

    scale = Parameter("sigma", positive, (0.5, 3), 1)

    def _general(self) -> Family:
        return _length(1, self.scale)


class Rayleigh(SpecialCase):
    """The chi law in two dimensions, whose hazard t / scale**2 rises in a straight line.

    Examples
    --------
    >>> ls.Rayleigh().hazard()
    t/sigma**2
    """

    scale = Parameter("sigma", positive, (0.5, 3), 1)

    def _general(self) -> Family:
        return Weibull(shape=2, scale=sp.sqrt(2) * self.scale)


class Maxwell(SpecialCase):
    """The chi law in three dimensions, with ``scale`` the standard deviation of each coordinate.

    Examples
    --------
    >>> ls.Maxwell(scale=2).moment(2)
    12
    """

    scale = Parameter("sigma", positive, (0.5, 3), 1)

    def _general(self) -> Family:
        return _length(3, self.scale)
