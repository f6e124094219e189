"""The generalized F law."""

from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr

from ...numerics.types import Array
from ...symbolic.special import LogBetaTail, Softplus
from ..base import Law
from ..family import Family, power_at_zero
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

    def _log_form(self, name: str, t: Expr) -> Expr:
        k, r = self.kappa, self.r
        u = (sp.log(t) - self.mu) / self.sigma + sp.log(k / r)
        if name == "pdf":
            constant = sp.loggamma(k + r) - sp.loggamma(k) - sp.loggamma(r) - sp.log(self.sigma)
            return constant - sp.log(t) + k * u - (k + r) * Softplus(u)
        return {"cdf": LogBetaTail(k, r, u), "sf": LogBetaTail(r, k, -u)}.get(name) or super()._log_form(name, t)

    def _moment(self, n: Expr) -> Expr:
        k, r, step = self.kappa, self.r, n * self.sigma
        return (
            sp.exp(n * self.mu)
            * (r / k) ** step
            * sp.gamma(k + step)
            * sp.gamma(r - step)
            / (sp.gamma(k) * sp.gamma(r))
        )

    def _moment_exists(self, n: Expr) -> Any:
        return sp.And(self.kappa + n * self.sigma > 0, n * self.sigma < self.r)

    def _initial_hazard(self) -> Expr:
        return power_at_zero(self.kappa / self.sigma, self._constant() * self._odds(sp.S.One) ** self.kappa)

    def _tail_rate(self) -> Expr:
        return sp.S.Zero

    def _raised(self, exponent: Expr) -> Law | None:
        if exponent.is_negative:
            return self._with(mu=self.mu * exponent, sigma=-self.sigma * exponent, kappa=self.r, r=self.kappa)
        return self._with(mu=self.mu * exponent, sigma=self.sigma * exponent) if exponent.is_positive else None

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        mu, sigma, kappa, r = self._float_inputs
        logs = log_gamma_variates(kappa, size, rng) - log_gamma_variates(r, size, rng) + np.log(r / kappa)
        return np.exp(mu + sigma * logs)
