"""The extended generalized gamma law."""

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...numerics.types import Array
from ...symbolic.exact import Number
from ...symbolic.special import LogStandardTail, log_standard_density
from ..base import Law
from ..family import Family, normal_cdf, power_at_infinity, power_at_zero
from ..functions import PDF, SF, TAILS, Function
from ..parameters import Parameter, positive, real
from ..two_quantiles import place_by_quantiles
from .generalized_gamma import gamma_tail
from .stacy_type import log_gamma_variates

# Below this, no sample could tell the law from the lognormal, and a gamma variate of its shape has too few digits.
_LOGNORMAL_LAM = 1e-7


class ExtendedGeneralizedGamma(Family):
    r"""The generalized gamma law with the lognormal inside it, not at its edge (Farewell and Prentice 1977).

    .. math:: \log T = \mu + \frac{\sigma}{\lambda} \log(\lambda^2 G), \quad G \sim \mathrm{Gamma}(\lambda^{-2})

    Parameters
    ----------
    mu, sigma
        The location and scale of log T.
    lam
        1 gives the Weibull law, sigma the gamma, 0 the lognormal and -1 the Fréchet.

    Examples
    --------
    >>> ls.ExtendedGeneralizedGamma(mu=0, sigma=1, lam=1e-12).sf(1.0)
    0.49999999999986...
    """

    mu = Parameter("mu", real, (-0.5, 1.5), "log")
    sigma = Parameter("sigma", positive, (0.3, 1.2))
    lam = Parameter("lambda", real, (-1, 2))
    _defined_by = "pdf"

    def _at_zero_lam(self, lognormal: Expr, otherwise: Expr) -> Expr:
        return sp.Piecewise((lognormal, sp.Eq(self.lam, 0)), (otherwise, True))

    def _w(self, t: Expr) -> Expr:
        return (sp.log(t) - self.mu) / self.sigma

    def _pdf(self, t: Expr) -> Expr:
        w, k = self._w(t), self.lam**-2
        general = abs(self.lam) * k**k * sp.exp(k * (self.lam * w - sp.exp(self.lam * w))) / sp.gamma(k)
        return self._at_zero_lam(sp.exp(-(w**2) / 2) / sp.sqrt(2 * sp.pi), general) / (self.sigma * t)

    def _tail(self, t: Expr, side: int) -> Expr:
        w, k = self._w(t), self.lam**-2
        return self._at_zero_lam(normal_cdf(-side * w), gamma_tail(k, k * sp.exp(self.lam * w), side * self.lam > 0))

    def _sf(self, t: Expr) -> Expr:
        return self._tail(t, 1)

    def _cdf(self, t: Expr) -> Expr:
        return self._tail(t, -1)

    def _log_form(self, function: Function, t: Expr) -> Expr | None:
        if function is PDF:
            return log_standard_density(self._w(t), self.lam) - sp.log(self.sigma) - sp.log(t)
        side = 1 if function is SF else -1
        return LogStandardTail(side * self._w(t), side * self.lam, 0) if function in TAILS else None

    def _moment(self, n: Expr) -> Expr:
        k, step = self.lam**-2, n * self.sigma / self.lam
        general = k**-step * sp.gamma(k + step) / sp.gamma(k)
        return sp.exp(n * self.mu) * self._at_zero_lam(sp.exp((n * self.sigma) ** 2 / 2), general)

    def _moment_exists(self, n: Expr) -> Boolean:
        return 1 + n * self.sigma * self.lam > 0

    def _stacy_scale(self) -> Expr:
        return sp.exp(self.mu) * (self.lam**2) ** (self.sigma / self.lam)

    def _initial_hazard(self) -> Expr:
        at_one = self.lam / (self.sigma * self._stacy_scale() * sp.gamma(self.lam**-2))
        return sp.Piecewise((0, self.lam <= 0), (power_at_zero(1 / (self.lam * self.sigma), at_one), True))

    def _tail_rate(self) -> Expr:
        return power_at_infinity(self.lam / self.sigma, sp.exp(-self.mu) / self.sigma**2)

    def _sensitivities(self) -> list[float]:
        return [self._doubles[1], max(1, self._doubles[2] ** 2)]

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        mu, sigma, lam = self._doubles
        if abs(lam) < _LOGNORMAL_LAM:
            return np.exp(mu + sigma * rng.standard_normal(size))
        return np.exp(mu + sigma * (log_gamma_variates(lam**-2, size, rng) + np.log(lam**2)) / lam)

    @classmethod
    def from_quantiles(
        cls, first: tuple[Number, Number], second: tuple[Number, Number], lam: Number | None = None
    ) -> Law:
        """The law with two given quantiles, each as (probability, time): stable to fit under heavy censoring.

        Examples
        --------
        >>> T = ls.ExtendedGeneralizedGamma.from_quantiles((0.1, 20), (0.5, 60), lam=0.3)
        >>> round(T.cdf(20), 12)
        0.1
        """
        mu, sigma = place_by_quantiles(cls(mu=0, sigma=1, lam=lam), first, second, sp.log)
        return cls(mu=mu, sigma=sigma, lam=lam)
