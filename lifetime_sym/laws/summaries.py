"""The summaries of a law: moments, cumulants and what is made of them."""

from typing import Any

import sympy as sp

from ..errors import LifetimeError
from ..symbolic.exact import exact, substitute, whole
from ..symbolic.program import is_costly
from ..symbolic.unevaluated import Whole
from .formulas import tidy
from .functions import Functions

MAX_MOMENT_ORDER = 100


class Summaries(Functions):
    """Each is a SymPy expression, and ``oo`` where it diverges."""

    def log(self) -> "Summaries":
        raise NotImplementedError

    def moment(self, n: Any) -> sp.Expr:
        """E T**n, for a real or symbolic order, and ``oo`` where it diverges.

        Examples
        --------
        >>> ls.Weibull().moment(2)
        eta**2*gamma(1 + 2/beta)
        """
        order = exact(n, "The order n")
        if order.is_number and not (order.is_real and abs(order) <= MAX_MOMENT_ORDER):
            raise LifetimeError(f"The order n must be real and at most {MAX_MOMENT_ORDER} in size, but is {n}.")
        if self._ends[0].is_extended_negative and not (order.is_integer and order.is_nonnegative):
            raise LifetimeError(f"{self} takes negative values, so T**{n} is not defined. Use a whole order from 0.")
        return self._summary(lambda: self._raw_moment(order), order)

    def _summary(self, value: Any, order: Any) -> sp.Expr:
        if self._hook("moment_exists", sp.S(order)) is sp.false:
            return sp.oo
        found = value()
        whole_value = Whole(found) if is_costly(found) and not isinstance(found, sp.Integral) else found
        return self._present(self._if_finite(whole_value, order))

    def cumulant(self, n: int) -> sp.Expr:
        """The nth cumulant.

        Examples
        --------
        >>> ls.Gamma().cumulant(3)
        2*k*theta**3
        """
        order = whole(n, "The order n", 1, MAX_MOMENT_ORDER)
        return self._summary(lambda: self._raw_cumulant(order), order)

    def mean(self) -> sp.Expr:
        """E T.

        Examples
        --------
        >>> (ls.Gamma(shape=2, scale=2) + ls.Gamma(shape=3, scale=2.5)).mean()
        23/2
        """
        return self.cumulant(1)

    def variance(self) -> sp.Expr:
        """E (T - E T)**2.

        Examples
        --------
        >>> ls.Gamma().variance()
        k*theta**2
        """
        return self.cumulant(2)

    def median(self) -> sp.Expr:
        """The time by which half have failed.

        Examples
        --------
        >>> ls.Exponential(scale=3).median()
        3*log(2)
        """
        return self.quantile(sp.S.Half)

    def _standardised(self, top: int, bottom: int, exponent: Any, what: str) -> sp.Expr:
        def value() -> sp.Expr:
            if self._raw_cumulant(bottom) == 0:
                raise LifetimeError(f"The {what} of {self} divides by 0, so it is not defined.")
            numerator = sp.sqrt(self._raw_cumulant(top)) if top == 2 else self._raw_cumulant(top)
            return tidy(numerator / self._raw_cumulant(bottom) ** exponent)

        return self._summary(value, top)

    def std(self) -> sp.Expr:
        """The standard deviation.

        Examples
        --------
        >>> ls.Gamma().std()
        sqrt(k)*theta
        """
        return self._summary(lambda: sp.sqrt(self._raw_cumulant(2)), 2)

    def cv(self) -> sp.Expr:
        """The coefficient of variation: the standard deviation over the mean.

        Examples
        --------
        >>> ls.Gamma().cv()
        1/sqrt(k)
        """
        return self._standardised(2, 1, 1, "coefficient of variation")

    def skewness(self) -> sp.Expr:
        """The third cumulant over the cube of the standard deviation.

        Examples
        --------
        >>> ls.Gamma().skewness()
        2/sqrt(k)
        """
        return self._standardised(3, 2, sp.Rational(3, 2), "skewness")

    def log_moment(self, n: int) -> sp.Expr:
        """E (log T)**n. For the variance or skewness of log T, use ``log()``.

        Examples
        --------
        >>> ls.Weibull().log_moment(1)
        log(eta) - EulerGamma/beta
        """
        return self.log().moment(n)

    def hazard_limits(self) -> tuple[sp.Expr, sp.Expr]:
        """The limits of the hazard at the two ends of the support.

        Examples
        --------
        >>> ls.Gamma(shape=2, scale=4).hazard_limits()
        (0, 1/4)
        """
        return self._present(self._hook("initial_hazard")), self._present(self._hook("tail_rate"))

    def _initial_hazard(self) -> sp.Expr:
        if self._symbols:
            direct = substitute(self._inside("hazard"), {self._x: self._ends[0]})
            if not direct.has(sp.nan, sp.zoo, sp.Integral) and all(p.base != 0 for p in direct.atoms(sp.Pow)):
                return direct
            return sp.Limit(self._inside("hazard"), self._x, self._ends[0])
        return exact(self.hazard(self._bounds[0]))
