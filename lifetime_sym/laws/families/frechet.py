"""The Fréchet law."""

import sympy as sp
from sympy import Expr

from ..member import Stacy
from ..parameters import Parameter, positive
from .stacy_type import StacyType


class Frechet(StacyType):
    r"""The reciprocal of a Weibull lifetime: the largest of many heavy-tailed values.

    .. math:: F(t) = \exp\{-(t/\eta)^{-\beta}\}

    Parameters
    ----------
    shape
        Moments exist below this order.
    scale
        The age that 63% of units survive.

    Examples
    --------
    >>> ls.Frechet(shape=2, scale=1).variance()
    oo
    """

    shape = Parameter("beta", positive, (1, 6))
    scale = Parameter("eta", positive, (0.5, 5), 1)
    _defined_by = "cdf"

    def _cdf(self, t: Expr) -> Expr:
        return sp.exp(-((self.scale / t) ** self.shape))

    def _pdf(self, t: Expr) -> Expr:
        return self.shape / t * (self.scale / t) ** self.shape * self._cdf(t)

    def _quantile(self, p: Expr, q: Expr) -> Expr:
        return self.scale * (-sp.log(p)) ** (-1 / self.shape)

    def _tail_rate(self) -> Expr:
        return sp.S.Zero

    _initial_hazard = _tail_rate

    def _as_stacy(self) -> Stacy:
        return Stacy(sp.S.One, self.scale, -self.shape)
