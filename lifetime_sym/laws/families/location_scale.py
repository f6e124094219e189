"""The laws on the whole line that arise as logs of lifetimes."""

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...numerics.types import Array
from ..family import Family, normal_cdf, normal_quantile
from ..parameters import Parameter, positive, real
from .stacy_type import log_gamma_variates


class LocationScale(Family):
    """A law of mu + sigma Z."""

    mu = Parameter("mu", real, (-2, 2), 1)
    sigma = Parameter("sigma", positive, (0.5, 2), 1)

    def _z(self, t: Expr) -> Expr:
        return (t - self.mu) / self.sigma

    def _support(self) -> tuple[Expr, Expr]:
        return -sp.oo, sp.oo

    def _initial_hazard(self) -> Expr:
        return sp.S.Zero

    def _sensitivities(self) -> list[float]:
        mu, sigma, *shapes = self._doubles
        return [max(1, abs(mu) / sigma), *shapes]

    def _start(self) -> float:
        return float(self._doubles[0] or self._doubles[1])


class Normal(LocationScale):
    """The normal law, with mean ``mu`` and standard deviation ``sigma``.

    Examples
    --------
    >>> ls.Normal().cgf()
    mu*s + s**2*sigma**2/2
    """

    _defined_by = "pdf"

    def _pdf(self, t: Expr) -> Expr:
        return sp.exp(-(self._z(t) ** 2) / 2) / (self.sigma * sp.sqrt(2 * sp.pi))

    def _cdf(self, t: Expr) -> Expr:
        return normal_cdf(self._z(t))

    def _sf(self, t: Expr) -> Expr:
        return normal_cdf(-self._z(t))

    def _quantile(self, p: Expr, q: Expr) -> Expr:
        return self.mu + self.sigma * normal_quantile(p, q)

    def _laplace(self, s: Expr) -> Expr:
        return sp.exp(-self.mu * s + (self.sigma * s) ** 2 / 2)

    def _tail_rate(self) -> Expr:
        return sp.oo


class Logistic(LocationScale):
    """The law whose log odds of having failed by t are ``(t - mu) / sigma``.

    Examples
    --------
    >>> ls.Logistic().variance()
    pi**2*sigma**2/3
    """

    def _sf(self, t: Expr) -> Expr:
        return 1 / (1 + sp.exp(self._z(t)))

    def _cdf(self, t: Expr) -> Expr:
        return 1 / (1 + sp.exp(-self._z(t)))

    def _pdf(self, t: Expr) -> Expr:
        return self._cdf(t) * self._sf(t) / self.sigma

    def _quantile(self, p: Expr, q: Expr) -> Expr:
        return self.mu + self.sigma * (sp.log(p) - sp.log(q))

    def _laplace(self, s: Expr) -> Expr:
        return sp.exp(-self.mu * s) * sp.gamma(1 + self.sigma * s) * sp.gamma(1 - self.sigma * s)

    def _laplace_exists(self, s: Expr) -> Boolean:
        return abs(s) * self.sigma < 1

    def _tail_rate(self) -> Expr:
        return 1 / self.sigma


class SmallestExtremeValue(LocationScale):
    """Gumbel's law for minima, the log of a Weibull lifetime: ``S(t) = exp(-exp((t - mu) / sigma))``.

    Examples
    --------
    >>> ls.SmallestExtremeValue().mean()
    mu - EulerGamma*sigma
    """

    _defined_by = "cumulative_hazard"

    def _cumulative_hazard(self, t: Expr) -> Expr:
        return sp.exp(self._z(t))

    def _quantile(self, p: Expr, q: Expr) -> Expr:
        return self.mu + self.sigma * sp.log(-sp.log(q))

    def _laplace(self, s: Expr) -> Expr:
        return sp.exp(-self.mu * s) * sp.gamma(1 - self.sigma * s)

    def _laplace_exists(self, s: Expr) -> Boolean:
        return s * self.sigma < 1

    def _tail_rate(self) -> Expr:
        return sp.oo


class LargestExtremeValue(LocationScale):
    """Gumbel's law for maxima, the log of a Fréchet lifetime: ``F(t) = exp(-exp(-(t - mu) / sigma))``.

    Examples
    --------
    >>> ls.LargestExtremeValue().mean()
    mu + EulerGamma*sigma
    """

    _defined_by = "cdf"

    def _cdf(self, t: Expr) -> Expr:
        return sp.exp(-sp.exp(-self._z(t)))

    def _pdf(self, t: Expr) -> Expr:
        return sp.exp(-self._z(t)) * self._cdf(t) / self.sigma

    def _quantile(self, p: Expr, q: Expr) -> Expr:
        return self.mu - self.sigma * sp.log(-sp.log(p))

    def _laplace(self, s: Expr) -> Expr:
        return sp.exp(-self.mu * s) * sp.gamma(1 + self.sigma * s)

    def _laplace_exists(self, s: Expr) -> Boolean:
        return s * self.sigma > -1

    def _tail_rate(self) -> Expr:
        return 1 / self.sigma


class LogGamma(LocationScale):
    """The law of ``mu + sigma * log(G)``, where G is a standard gamma variable with the given ``shape``.

    Examples
    --------
    >>> ls.LogGamma().variance()
    sigma**2*polygamma(1, k)
    """

    shape = Parameter("k", positive, (0.5, 5))
    _defined_by = "pdf"

    def _pdf(self, t: Expr) -> Expr:
        return sp.exp(self.shape * self._z(t) - sp.exp(self._z(t))) / (self.sigma * sp.gamma(self.shape))

    def _sf(self, t: Expr) -> Expr:
        return sp.uppergamma(self.shape, sp.exp(self._z(t))) / sp.gamma(self.shape)

    def _cdf(self, t: Expr) -> Expr:
        return sp.lowergamma(self.shape, sp.exp(self._z(t))) / sp.gamma(self.shape)

    def _laplace(self, s: Expr) -> Expr:
        return sp.exp(-self.mu * s) * sp.gamma(self.shape - self.sigma * s) / sp.gamma(self.shape)

    def _laplace_exists(self, s: Expr) -> Boolean:
        return s * self.sigma < self.shape

    def _tail_rate(self) -> Expr:
        return sp.oo

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        mu, sigma, shape = self._doubles
        return mu + sigma * log_gamma_variates(shape, size, rng)
