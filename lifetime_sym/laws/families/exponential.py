"""The exponential law."""

import sympy as sp
from sympy import Expr

from ..family import Alternative
from ..member import Stacy
from ..parameters import Parameter, positive
from .stacy_type import StacyType

RATE = {"rate": Alternative("scale", Parameter("lambda", positive, (0.2, 2), -1, "rate"), lambda rate: 1 / rate)}


class Exponential(StacyType):
    r"""Lifetime with a constant hazard: a unit that does not age.

    .. math:: S(t) = e^{-t/\theta}

    Parameters
    ----------
    scale
        The mean life.
    rate
        The hazard, 1 / scale. Give one or the other.

    Examples
    --------
    >>> ls.Exponential(rate=0.5).mean()
    2
    """

    scale = Parameter("theta", positive, (0.5, 5), 1)
    _alternatives = RATE
    _defined_by = "cumulative_hazard"

    def _cumulative_hazard(self, t: Expr) -> Expr:
        return t / self.scale

    def _quantile(self, p: Expr, q: Expr) -> Expr:
        return -self.scale * sp.log(q)

    def _laplace(self, s: Expr) -> Expr:
        return 1 / (1 + self.scale * s)

    def _tail_rate(self) -> Expr:
        return 1 / self.scale

    _initial_hazard = _tail_rate

    def _as_stacy(self) -> Stacy:
        return Stacy(sp.S.One, self.scale, sp.S.One)
