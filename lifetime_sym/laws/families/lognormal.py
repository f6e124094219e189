"""The lognormal law."""

import sympy as sp
from sympy import Expr

from ..family import Family, normal_cdf, normal_quantile
from ..parameters import Parameter, positive, real


class Lognormal(Family):
    r"""Lifetime whose log is normal: the product of many small effects. Its hazard rises, then falls.

    .. math:: F(t) = \Phi\{(\log t - \mu) / \sigma\}

    Parameters
    ----------
    mu, sigma
        The mean and standard deviation of log T.

    Examples
    --------
    >>> ls.Lognormal().mean()
    exp(mu + sigma**2/2)
    """

    mu = Parameter("mu", real, (-0.5, 1.5), "log")
    sigma = Parameter("sigma", positive, (0.2, 1.5))
    _defined_by = "cdf"

    def _cdf(self, t: Expr) -> Expr:
        return normal_cdf((sp.log(t) - self.mu) / self.sigma)

    def _sf(self, t: Expr) -> Expr:
        return normal_cdf((self.mu - sp.log(t)) / self.sigma)

    def _pdf(self, t: Expr) -> Expr:
        return sp.exp(-((sp.log(t) - self.mu) ** 2) / (2 * self.sigma**2)) / (self.sigma * t * sp.sqrt(2 * sp.pi))

    def _quantile(self, p: Expr, q: Expr) -> Expr:
        return sp.exp(self.mu + self.sigma * normal_quantile(p, q))

    def _moment(self, n: Expr) -> Expr:
        return sp.exp(n * self.mu + (n * self.sigma) ** 2 / 2)

    def _tail_rate(self) -> Expr:
        return sp.S.Zero

    _initial_hazard = _tail_rate
