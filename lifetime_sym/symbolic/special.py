"""SymPy forms of the log-scale special functions, each with its derivatives and its two kernels."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import sympy as sp
from scipy import special
from sympy.core.function import ArgumentIndexError
from sympy.printing.printer import Printer

from ..internals import from_sympy, printed, to_sympy
from ..numerics import kernels, precise_kernels
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array, Complex, Real

LOG_ROOT_TWO_PI = sp.log(2 * sp.pi) / 2


class Special(sp.Function):
    """A function that evaluates through ``in_floats`` and ``in_digits``, in ``evalf`` and ``lambdify`` too."""

    in_floats: ClassVar[Callable[..., Any]]
    in_digits: ClassVar[Callable[..., Any]]
    is_commutative = True
    # Whether a long array is evaluated through a table, which makes splitting it wasteful.
    tabulates = False

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        with precision(prec / 3.3 + 15):
            value = type(self).in_digits(*(from_sympy(arg, mp.prec) for arg in self.args))
            return to_sympy(value, prec)

    @classmethod
    def _imp_(cls, *args: Array) -> Any:
        with np.errstate(all="ignore"):
            return cls.in_floats(*args)


class Log1p(Special):
    """log(1 + z)."""

    in_floats, in_digits = kernels.log1p, mp.log1p

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 / (1 + self.args[0])


class Expm1(Special):
    """exp(z) - 1."""

    in_floats = np.expm1

    @staticmethod
    def in_digits(z: Real | Complex) -> Real | Complex:
        return mp.expm1(z) if abs(z) < 1 else precise_kernels.exp(z) - 1

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(self.args[0])


class Softplus(Special):
    """log(1 + exp(u))."""

    in_floats, in_digits = kernels.softplus, precise_kernels.softplus

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-Softplus(-self.args[0]))


class LogAddExp(Special):
    """log(exp(a) + exp(b))."""

    in_floats, in_digits = np.logaddexp, precise_kernels.log_add_exp

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(self.args[argindex - 1] - self, evaluate=False)


class LogGumbel(Special):
    """log(1 - exp(-exp(u)))."""

    in_floats, in_digits = kernels.log_gumbel, precise_kernels.log_gumbel

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        u = self.args[0]
        return sp.exp(u - sp.exp(u) - self, evaluate=False)


class LogNormalCdf(Special):
    """log Phi(z)."""

    in_floats, in_digits = special.log_ndtr, precise_kernels.log_normal_cdf

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-(self.args[0] ** 2) / 2 - LOG_ROOT_TWO_PI - self, evaluate=False)


class _Ordered(Special):
    """A function of (z, order) whose second argument counts derivatives."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self.func(self.args[0], self.args[1] + 1)


class ExpRemainder(_Ordered):
    """(exp(z) - 1 - z) / z**2."""

    in_floats, in_digits = kernels.exp_remainder, precise_kernels.exp_remainder


class ExpRatio(Special):
    """(exp(z) - 1) / z."""

    in_floats = special.exprel

    @staticmethod
    def in_digits(z: Real) -> Real:
        return Expm1.in_digits(z) / z if z else mp.one

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self - ExpRemainder(self.args[0], 0)


class LogRatio(_Ordered):
    """log(1 + z) / z."""

    in_floats, in_digits = kernels.log_ratio, precise_kernels.log_ratio


class StirlingError(_Ordered):
    """The error of Stirling's formula for log Gamma(1 / lam**2)."""

    in_floats, in_digits = kernels.stirling_error, precise_kernels.stirling_error


class LogGammaTail(Special):
    """(shape, v, side, order): a shape derivative of log Q(shape, exp(v)) on side 1, or of log P on side -1."""

    in_floats, in_digits = kernels.log_gamma_tail, precise_kernels.log_gamma_tail
    tabulates = True

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        shape, v, side, order = self.args
        if argindex == 1:
            return self.func(shape, v, side, order + 1)
        a, y = sp.Dummy(positive=True), sp.Dummy(real=True)
        slope = -side * sp.exp(a * y - sp.exp(y) - sp.loggamma(a) - self.func(a, y, side, 0))
        return slope.diff(a, order).xreplace({a: shape, y: v})


def log_standard_density(w: sp.Expr, lam: sp.Expr) -> sp.Expr:
    """The log density of the standard extended generalized gamma law, in a form that is smooth at lam = 0."""
    return -(w**2) * ExpRemainder(lam * w, 0) - StirlingError(lam, 0) - LOG_ROOT_TWO_PI


class LogStandardTail(Special):
    """(w, lam, order): a derivative in lam of the log survival function of that law."""

    in_floats, in_digits = kernels.log_standard_tail, precise_kernels.log_standard_tail
    tabulates = True

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        w, lam, order = self.args
        if argindex == 2:
            return self.func(w, lam, order + 1)
        y, a = sp.Dummy(real=True), sp.Dummy(real=True)
        slope = -sp.exp(log_standard_density(y, a) - self.func(y, a, 0), evaluate=False)
        return slope.diff(a, order).xreplace({y: w, a: lam})


class LogBetaTail(Special):
    """(a, b, u): the log of the regularised incomplete beta function at 1 / (1 + exp(-u))."""

    in_floats, in_digits = kernels.log_beta_tail, precise_kernels.log_beta_tail

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if argindex != 3:
            raise ArgumentIndexError(self, argindex)
        a, b, u = self.args
        log_beta = sp.loggamma(a) + sp.loggamma(b) - sp.loggamma(a + b)
        return sp.exp(-a * Softplus(-u) - b * Softplus(u) - log_beta - self, evaluate=False)


class LogUpperGamma(Special):
    """(shape, v): the log of the upper incomplete gamma function at exp(v), for a shape of either sign."""

    in_floats, in_digits = kernels.log_upper_gamma, precise_kernels.log_upper_gamma

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if argindex != 2:
            raise ArgumentIndexError(self, argindex)
        shape, v = self.args
        return -sp.exp(shape * v - sp.exp(v) - self, evaluate=False)


def _upper_gamma_derivative(
    order: Real,
    shape: Array | Real,
    logs: Callable[[int], Array | Real],
    library: tuple[Callable[..., Any], ...],
) -> Any:
    """From the shape derivatives of log Q, with exp, loggamma and polygamma of either arithmetic."""
    exp, log_gamma, polygamma = library
    slope = logs(1) + polygamma(0, shape) if order else 1
    factor = slope**2 + logs(2) + polygamma(1, shape) if order == 2 else slope
    return exp(logs(0) + log_gamma(shape)) * factor


class UpperGamma(Special):
    """(order, shape, x): a shape derivative of the upper incomplete gamma function, up to the second.

    It is the integral of u**(shape - 1) log(u)**order exp(-u) from x up.
    """

    @staticmethod
    def in_floats(order: float, shape: Array, x: Array) -> Any:
        library = np.exp, special.gammaln, special.polygamma
        return _upper_gamma_derivative(order, shape, lambda j: kernels.log_gamma_tail(shape, np.log(x), 1, j), library)

    @staticmethod
    def in_digits(order: Real, shape: Real, x: Real) -> Real:
        library = precise_kernels.exp, mp.loggamma, mp.psi
        return _upper_gamma_derivative(
            order, shape, lambda j: precise_kernels.log_gamma_tail(shape, mp.log(x), 1, j), library
        )

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        order, shape, x = self.args
        if argindex == 3:
            return -(x ** (shape - 1)) * sp.log(x) ** order * sp.exp(-x)
        if order >= 2:
            raise ArgumentIndexError(self, argindex)
        return self.func(order + 1, shape, x)

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        order, shape, x = self.args
        text = rf"\Gamma{chr(39) * int(order)}\left({printed(printer, shape)}, {printed(printer, x)}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"
