"""The functions that every law has, as users call them."""

from typing import Any

import mpmath
import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..numerics.context import mp, usual
from ..numerics.precision import GUARD, precision
from ..symbolic.arguments import read_dps
from ..symbolic.exact import exact
from .evaluation import Evaluation


class Functions(Evaluation):
    """See ``Law``."""

    def pdf(self, t: Any = None, dps: int | None = None) -> Any:
        """The density. For a discrete law it is the probability of t; otherwise atoms are left to ``mass``.

        Examples
        --------
        >>> ls.Exponential(rate=2).pdf()
        2*exp(-2*t)
        """
        return self._call("pdf", t, dps)

    def cdf(self, t: Any = None, dps: int | None = None) -> Any:
        """P(T <= t).

        Examples
        --------
        >>> ls.Exponential(rate=2).cdf()
        1 - exp(-2*t)
        """
        return self._call("cdf", t, dps)

    def sf(self, t: Any = None, dps: int | None = None) -> Any:
        """The survival function, or reliability: P(T > t).

        Examples
        --------
        >>> ls.Weibull().sf()
        exp(-(t/eta)**beta)
        """
        return self._call("sf", t, dps)

    def mass(self, t: Any = None, dps: int | None = None) -> Any:
        """P(T = t), which is 0 except at an atom.

        Examples
        --------
        >>> ls.mixture([(0.25, 0), (0.75, ls.Exponential(rate=1))]).mass(0)
        0.25
        """
        return self._call("mass", t, dps)

    def logpdf(self, t: Any = None, dps: int | None = None) -> Any:
        """The log of the density, which goes on where the density underflows.

        Examples
        --------
        >>> ls.Exponential(rate=1).logpdf(5000)
        -5000.0
        """
        return self._call("logpdf", t, dps)

    def logsf(self, t: Any = None, dps: int | None = None) -> Any:
        """The log of the survival function.

        Examples
        --------
        >>> round(ls.Gamma(shape=2.5, scale=1).logsf(2000), 6)
        -1988.882579
        """
        return self._call("logsf", t, dps)

    def hazard(self, t: Any = None, dps: int | None = None) -> Any:
        """The failure rate f(t) / S(t). For a discrete law it is P(T = t | T >= t).

        Examples
        --------
        >>> ls.Weibull(shape=2, scale=1).hazard()
        2*t
        """
        return self._call("hazard", t, dps)

    def cumulative_hazard(self, t: Any = None, dps: int | None = None) -> Any:
        """Minus the log of the survival function.

        Examples
        --------
        >>> ls.Weibull().cumulative_hazard()
        (t/eta)**beta
        """
        return self._call("cumulative_hazard", t, dps)

    def mean_residual_life(self, t: Any = None, dps: int | None = None) -> Any:
        """E[T - t | T > t], the life still to come at age t.

        Examples
        --------
        >>> ls.Exponential().mean_residual_life()
        theta
        """
        return self._call("mean_residual_life", t, dps)

    def quantile(self, p: Any = None, dps: int | None = None) -> Any:
        """The least t with P(T <= t) >= p.

        Examples
        --------
        >>> ls.Exponential().quantile(0.5)
        theta*log(2)
        """
        return self._call("quantile", p, dps)

    def isf(self, p: Any = None, dps: int | None = None) -> Any:
        """The time that is survived with probability p, however small.

        Examples
        --------
        >>> round(ls.Gamma(shape=5, scale=1).isf(1e-17), 5)
        51.83694
        """
        return self._call("isf", p, dps)

    def laplace(self, s: Any = None, dps: int | None = None) -> Any:
        """E exp(-s T), at real or complex s. It is infinite at a real s where the integral diverges.

        Examples
        --------
        >>> ls.Gamma().laplace()
        (s*theta + 1)**(-k)
        """
        if isinstance(s, mpmath.mpc) or (not isinstance(s, sp.Basic) and np.iscomplexobj(s)):
            return self._complex_transform(s, dps)
        return self._call("laplace", s, dps)

    def _complex_transform(self, s: Any, dps: int | None) -> Any:
        self._require_numbers("a transform at complex s")
        grid, values = np.asarray(s, dtype=object), []
        with precision(13 if dps is None else read_dps(dps) + GUARD):
            for z in grid.flat:
                real, imaginary = exact(z.real, "s"), exact(z.imag, "s")
                if not self._hook("laplace_exists", real):
                    raise LifetimeError(f"The transform of {self} diverges at s = {z}. Use a larger real part.")
                values.append(usual(mp.mpc(self._transform_at(real + sp.I * imaginary))))
        result = np.array(values, dtype=complex if dps is None else object).reshape(grid.shape)
        return result if grid.ndim else result.item()

    def mgf(self, s: Any = None, dps: int | None = None) -> Any:
        """The moment generating function E exp(s T).

        Examples
        --------
        >>> ls.Lognormal(mu=0, sigma=1).mgf(0.01)
        inf
        """
        if isinstance(s, mpmath.mpc) or (not isinstance(s, sp.Basic) and np.iscomplexobj(s)):
            return self._complex_transform(np.negative(s), dps)
        return self._call("mgf", s, dps)

    def cgf(self, s: Any = None, dps: int | None = None) -> Any:
        """The cumulant generating function, the log of ``mgf``.

        Examples
        --------
        >>> ls.Gamma().cgf()
        -k*log(-s*theta + 1)
        """
        return self._call("cgf", s, dps)
