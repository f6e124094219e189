"""The inverse Gaussian law."""

import numpy as np
import sympy as sp
from scipy.special import erfcx
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...numerics.kernels import log1mexp
from ...numerics.types import Array
from ...symbolic.exact import Number
from ..family import Family, normal_cdf
from ..functions import LAPLACE, SF, TAILS, Function
from ..parameters import Parameter, checked, positive

# A difference that is this small beside its terms has lost five digits.
_CANCELLED = 1e-5
# Beyond this, two terms of the expansion of the scaled erfc give its differences to twelve digits.
_FAR = 1e3


def bessel_ratio(n: Expr, z: Expr) -> Expr:
    """K(n + 1/2, z) / K(1/2, z), which for a whole n is a polynomial in 1 / z."""
    if not n.is_Integer:
        return sp.sqrt(2 * z / sp.pi) * sp.exp(z) * sp.besselk(n + sp.S.Half, z)
    m = n if n >= 0 else -n - 1
    return sp.Add(*(sp.factorial(m + j) / (sp.factorial(j) * sp.factorial(m - j) * (2 * z) ** j) for j in range(m + 1)))


class InverseGaussian(Family):
    r"""The time at which a Brownian motion with drift first reaches a level.

    .. math:: f(t) = \sqrt{\frac{\lambda}{2\pi t^3}} \exp\Big\{-\frac{\lambda (t-\mu)^2}{2\mu^2 t}\Big\}

    Parameters
    ----------
    mean
        The mean life. As an attribute this is the method ``mean()``; the parameter is ``params["mean"]``.
    shape
        In units of time: the variance is mean**3 / shape.

    Examples
    --------
    >>> ls.InverseGaussian(mean=2, shape=4).variance()
    2
    """

    _mean = Parameter("mu", positive, (0.5, 5), 1, "mean")
    shape = Parameter("lambda", positive, (0.5, 10), 1)
    _defined_by = "pdf"

    def _pdf(self, t: Expr) -> Expr:
        mu, lam = self._mean, self.shape
        return sp.sqrt(lam / (2 * sp.pi * t**3)) * sp.exp(-lam * (t - mu) ** 2 / (2 * mu**2 * t))

    def _tail(self, t: Expr, side: int) -> Expr:
        root, ratio = sp.sqrt(self.shape / t), t / self._mean
        reflected = sp.exp(2 * self.shape / self._mean) * normal_cdf(-root * (ratio + 1))
        return normal_cdf(side * root * (ratio - 1)) + side * reflected

    def _cdf(self, t: Expr) -> Expr:
        return self._tail(t, 1)

    def _sf(self, t: Expr) -> Expr:
        return self._tail(t, -1)

    def _laplace(self, s: Expr) -> Expr:
        return sp.exp(self.shape / self._mean * (1 - sp.sqrt(1 + 2 * self._mean**2 * s / self.shape)))

    def _log_form(self, function: Function, s: Expr) -> Expr | None:
        if function is not LAPLACE:
            return None
        return -2 * self._mean * s / (1 + sp.sqrt(1 + 2 * self._mean**2 * s / self.shape))

    def _laplace_exists(self, s: Expr) -> Boolean:
        return s >= -self._tail_rate()

    def _moment(self, n: Expr) -> Expr:
        return self._mean**n * bessel_ratio(n - 1, self.shape / self._mean)

    def _initial_hazard(self) -> Expr:
        return sp.S.Zero

    def _tail_rate(self) -> Expr:
        return self.shape / (2 * self._mean**2)

    def _sensitivities(self) -> list[float]:
        return [self._doubles[1] / self._doubles[0]]

    def _floats(self, function: Function, x: Array) -> Array | None:
        if function not in TAILS:
            return None
        # Both terms of the formula share the factor exp(-a**2), which the scaled erfc takes out.
        mean, shape = self._doubles
        root = np.sqrt(shape / 2 / x)
        a, b = root * (x / mean - 1), root * (x / mean + 1)
        first, late = erfcx(np.abs(a)), a > 0
        pair = first - np.copysign(erfcx(b), np.where(late, 1, -1))
        pair[pair < _CANCELLED * first] = np.nan
        if (far := a > _FAR).any():
            u, v = 1 / a[far], 1 / b[far]
            pair[far] = 2 * root[far] * u * v * (1 - (u * u + u * v + v * v) / 2) / np.sqrt(np.pi)
        logs, other = np.log(pair / 2) - a * a, late != (function is SF)
        logs[other] = log1mexp(logs[other])
        return logs

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        mean, shape = self._doubles
        half = rng.standard_normal(size) ** 2 * mean / (2 * shape)
        ratio = 1 + half + np.sqrt(half * (2 + half))
        return mean * np.where(rng.random(size) * (1 + ratio) < 1, ratio, 1 / ratio)

    @classmethod
    def meeker(cls, *, theta: Number, beta: Number) -> "InverseGaussian":
        """The law with mean theta and variance theta**2 / beta, as in Meeker and Escobar (1998).

        Examples
        --------
        >>> ls.InverseGaussian.meeker(theta=2, beta=3)
        InverseGaussian(mean=2, shape=6)
        """
        mean = checked(theta, positive, "InverseGaussian: theta")
        return cls(mean=mean, shape=mean * checked(beta, positive, "InverseGaussian: beta"))

    @classmethod
    def brownian(cls, *, level: Number, drift: Number, volatility: Number) -> "InverseGaussian":
        """The first time that drift * t + volatility * W(t) reaches a level, where W is a Wiener process.

        Examples
        --------
        >>> ls.InverseGaussian.brownian(level=10, drift=2, volatility=1)
        InverseGaussian(mean=5, shape=100)
        """
        given = {"level": level, "drift": drift, "volatility": volatility}
        level, drift, volatility = (checked(v, positive, f"InverseGaussian: {name}") for name, v in given.items())
        return cls(mean=level / drift, shape=(level / volatility) ** 2)
