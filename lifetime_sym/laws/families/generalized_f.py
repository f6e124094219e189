"""The generalized F law."""

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...numerics.types import Array
from ...symbolic.special import LogBetaTail, Softplus
from ..family import Family, power_at_zero
from ..functions import CDF, PDF, SF, Function
from ..parameters import Parameter, positive, real
from .stacy_type import log_gamma_variates


class GeneralizedF(Family):
    r"""A power of an F variable. It holds the log-logistic and Burr laws, and tends to the generalized gamma.

    .. math:: T = e^\mu V^\sigma, \quad V \sim F(2\kappa, 2r)

    Parameters
    ----------
    mu, sigma
        The location and scale of log T.
    kappa, r
        Half the degrees of freedom. kappa shapes the left tail, and r the right.

    Examples
    --------
    >>> ls.GeneralizedF(mu=0, sigma=1, kappa=2, r=3).mean()
    3/2
    """

    mu = Parameter("mu", real, (-0.5, 1.5), "log")
    sigma = Parameter("sigma", positive, (0.3, 1.2))
    kappa = Parameter("kappa", positive, (0.5, 5))
    r = Parameter("r", positive, (1, 6))
    _defined_by = "pdf"

    def _odds(self, t: Expr) -> Expr:
        return self.kappa / self.r * (t * sp.exp(-self.mu)) ** (1 / self.sigma)

    def _constant(self) -> Expr:
        return sp.gamma(self.kappa + self.r) / (self.sigma * sp.gamma(self.kappa) * sp.gamma(self.r))

    def _pdf(self, t: Expr) -> Expr:
        return self._constant() / t * self._odds(t) ** self.kappa * (1 + self._odds(t)) ** -(self.kappa + self.r)

    def _cdf(self, t: Expr) -> Expr:
        return sp.betainc_regularized(self.kappa, self.r, 0, self._odds(t) / (1 + self._odds(t)))

    def _sf(self, t: Expr) -> Expr:
        return sp.betainc_regularized(self.r, self.kappa, 0, 1 / (1 + self._odds(t)))

    def _log_form(self, function: Function, t: Expr) -> Expr | None:
        k, r = self.kappa, self.r
        u = (sp.log(t) - self.mu) / self.sigma + sp.log(k / r)
        if function is PDF:
            constant = sp.loggamma(k + r) - sp.loggamma(k) - sp.loggamma(r) - sp.log(self.sigma)
            return constant - sp.log(t) + k * u - (k + r) * Softplus(u)
        return {CDF: LogBetaTail(k, r, u), SF: LogBetaTail(r, k, -u)}.get(function)

    def _moment(self, n: Expr) -> Expr:
        k, r, step = self.kappa, self.r, n * self.sigma
        return (
            sp.exp(n * self.mu)
            * (r / k) ** step
            * sp.gamma(k + step)
            * sp.gamma(r - step)
            / (sp.gamma(k) * sp.gamma(r))
        )

    def _moment_exists(self, n: Expr) -> Boolean:
        return sp.And(self.kappa + n * self.sigma > 0, n * self.sigma < self.r)

    def _initial_hazard(self) -> Expr:
        return power_at_zero(self.kappa / self.sigma, self._constant() * self._odds(sp.S.One) ** self.kappa)

    def _tail_rate(self) -> Expr:
        return sp.S.Zero

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        mu, sigma, kappa, r = self._doubles
        logs = log_gamma_variates(kappa, size, rng) - log_gamma_variates(r, size, rng) + np.log(r / kappa)
        return np.exp(mu + sigma * logs)
