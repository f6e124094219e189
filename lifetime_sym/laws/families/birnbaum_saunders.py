"""The Birnbaum-Saunders law."""

import sympy as sp
from sympy import Expr

from ...symbolic.special import Log1p
from ..family import Family, normal_cdf, normal_quantile
from ..functions import LAPLACE, Function
from ..parameters import Parameter, positive
from .inverse_gaussian import bessel_ratio


class BirnbaumSaunders(Family):
    r"""Fatigue life: the time for a crack that grows by random steps to reach a critical size.

    .. math:: F(t) = \Phi\{(\sqrt{t/\theta} - \sqrt{\theta/t}) / \beta\}

    Parameters
    ----------
    shape
        Close to the coefficient of variation when it is small.
    scale
        The median.

    Examples
    --------
    >>> ls.BirnbaumSaunders().mean()
    beta**2*theta/2 + theta
    """

    shape = Parameter("beta", positive, (0.2, 2))
    scale = Parameter("theta", positive, (0.5, 5), 1)
    _defined_by = "cdf"

    def _z(self, t: Expr) -> Expr:
        return (t - self.scale) / (self.shape * sp.sqrt(t * self.scale))

    def _cdf(self, t: Expr) -> Expr:
        return normal_cdf(self._z(t))

    def _sf(self, t: Expr) -> Expr:
        return normal_cdf(-self._z(t))

    def _pdf(self, t: Expr) -> Expr:
        slope = (t + self.scale) / (2 * self.shape * t * sp.sqrt(t * self.scale))
        return slope * sp.exp(-(self._z(t) ** 2) / 2) / sp.sqrt(2 * sp.pi)

    def _quantile(self, p: Expr, q: Expr) -> Expr:
        half = self.shape * normal_quantile(p, q) / 2
        return self.scale * (half + sp.sqrt(1 + half**2)) ** 2

    def _moment(self, n: Expr) -> Expr:
        return self.scale**n * ((bessel_ratio(n, self.shape**-2) + bessel_ratio(n - 1, self.shape**-2)) / 2)

    def _laplace(self, s: Expr) -> Expr:
        # The law is an even mixture of an inverse Gaussian law and its length-biased form.
        root = sp.sqrt(1 + 2 * self.shape**2 * self.scale * s)
        return (1 + 1 / root) / 2 * sp.exp((1 - root) / self.shape**2)

    def _log_form(self, function: Function, s: Expr) -> Expr | None:
        if function is not LAPLACE:
            return None
        root = sp.sqrt(1 + 2 * self.shape**2 * self.scale * s)
        return Log1p(-(self.shape**2) * self.scale * s / (root * (1 + root))) - 2 * self.scale * s / (1 + root)

    def _initial_hazard(self) -> Expr:
        return sp.S.Zero

    def _tail_rate(self) -> Expr:
        return 1 / (2 * self.scale * self.shape**2)
