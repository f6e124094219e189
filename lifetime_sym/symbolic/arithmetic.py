"""The number systems in which a compiled formula can run: plain or with error bounds, doubles or mpmath."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import flint
import numpy as np
import sympy as sp
from scipy import special

from ..internals import from_sympy
from ..numerics import kernels, precise_kernels
from ..numerics.balls import certified
from ..numerics.context import mp
from ..numerics.types import Array, Complex, Point, Real, Values
from .exact import to_mpf

# A value in either arithmetic, and one with a bound on its absolute error.
Operand: TypeAlias = Values | Real | Complex
Ball: TypeAlias = tuple[Operand, Operand]

# mpmath raises to a whole power by squaring, which is slower than exp and log above this exponent.
_VAST_EXPONENT = 1e15
# Above this many digits, mpmath takes seconds to prepare its series for the gamma function.
_MANY_DIGITS = 100
# An error above this share of a step is more than the rounding of a time that was meant to be on it.
_STEP_ROUNDING = 1e-7
# The error allowed to a function, in roundings: exp, log and powers are nearly exact, and SciPy's others are not.
_ELEMENTARY_ROUNDINGS, _SPECIAL_ROUNDINGS = 2, 200


class Forms(NamedTuple):
    """One function in each arithmetic."""

    in_floats: Callable[..., Any]
    in_digits: Callable[..., Any]
    # The error of ``in_floats`` beyond its rounding, as (relative, absolute), if it is an integral or an inversion.
    noise: tuple[float, float] | None = None


def _polygamma(order: float, x: Array) -> Any:
    return special.psi(x) if not order else (-1) ** (order + 1) * special.gamma(order + 1) * special.zeta(order + 1, x)


def _upper_gamma(a: Array, x: Array) -> Any:
    return np.exp(kernels.log_upper_gamma(a, np.log(x)))


def _precise_upper_gamma(a: Real, x: Real | Complex) -> Any:
    return precise_kernels.exp(precise_kernels.log_upper_gamma(a, mp.log(x))) if _plain(a, x) else mp.gammainc(a, x)


def _precise_lower_gamma(a: Real, x: Real | Complex) -> Any:
    if not _plain(a, x) or a <= 0:
        return mp.gammainc(a, 0, x)
    return precise_kernels.exp(precise_kernels.log_gamma_tail(a, mp.log(x), -1, 0) + mp.loggamma(a))


def _plain(a: Real, x: Real | Complex) -> bool:
    return isinstance(a, mp.mpf) and isinstance(x, mp.mpf) and x > 0


def _precise_beta(a: Real, b: Real, low: Real, high: Real) -> Any:
    if low or not 0 < high < 1:
        return mp.betainc(a, b, low, high, regularized=True)
    return precise_kernels.exp(precise_kernels.log_beta_tail(a, b, mp.log(high / (1 - high))))


def _precise_log_gamma(x: Real | Complex) -> Any:
    is_long = mp.dps > _MANY_DIGITS and isinstance(x, mp.mpf) and 0 < x < mp.inf
    return certified(flint.arb.lgamma, x) if is_long else mp.loggamma(x)


def _precise_power(base: Real | Complex, exponent: Real | Complex) -> Any:
    if not base and exponent.real < 0:
        return mp.inf
    return precise_kernels.exp(exponent * mp.log(base)) if abs(exponent) > _VAST_EXPONENT else base**exponent


def _power(base: Array, exponent: Array) -> Any:
    return 1 / base if np.ndim(exponent) == 0 and exponent == -1 else base**exponent


# Each SymPy function with its NumPy and mpmath forms. Those left out are evaluated by SymPy itself.
FUNCTIONS: dict[Any, tuple[Callable[..., Any], Callable[..., Any]]] = {
    sp.Pow: (_power, _precise_power),
    sp.exp: (np.exp, precise_kernels.exp),
    sp.log: (np.log, mp.log),
    sp.sin: (np.sin, mp.sin),
    sp.cos: (np.cos, mp.cos),
    sp.tan: (np.tan, mp.tan),
    sp.cot: (lambda x: 1 / np.tan(x), mp.cot),
    sp.atan: (np.arctan, mp.atan),
    sp.sinh: (np.sinh, mp.sinh),
    sp.cosh: (np.cosh, mp.cosh),
    sp.tanh: (np.tanh, mp.tanh),
    sp.Abs: (np.abs, abs),
    sp.sign: (np.sign, mp.sign),
    sp.Heaviside: (np.heaviside, lambda x, at_zero: mp.mpf(x > 0) if x else at_zero),
    sp.DiracDelta: (lambda x, *_: np.where(x == 0, np.inf, 0), lambda x, *_: mp.zero if x else mp.inf),
    sp.Min: (lambda *x: reduce(np.minimum, x), min),
    sp.Max: (lambda *x: reduce(np.maximum, x), max),
    sp.erf: (special.erf, mp.erf),
    sp.erfc: (special.erfc, lambda x: mp.erfc(x) if abs(x) < 1e50 else 1 - mp.sign(x)),
    sp.erfinv: (special.erfinv, mp.erfinv),
    sp.gamma: (special.gamma, mp.gamma),
    sp.loggamma: (special.loggamma, _precise_log_gamma),
    sp.factorial: (special.factorial, mp.factorial),
    sp.beta: (special.beta, mp.beta),
    sp.binomial: (special.binom, mp.binomial),
    sp.RisingFactorial: (special.poch, mp.rf),
    sp.polygamma: (_polygamma, mp.psi),
    sp.besselk: (special.kv, mp.besselk),
    sp.uppergamma: (_upper_gamma, _precise_upper_gamma),
    sp.lowergamma: (lambda a, x: special.gammainc(a, x) * special.gamma(a), _precise_lower_gamma),
    sp.betainc_regularized: (lambda a, b, x, y: special.betainc(a, b, y) - special.betainc(a, b, x), _precise_beta),
}
_ELEMENTARY = {f for key in (sp.Pow, sp.exp, sp.log) for f in FUNCTIONS[key]} | {kernels.log1p, np.expm1}


class Doubles:
    """NumPy arithmetic. A function that NumPy lacks gives NaN."""

    in_digits = False
    # Half a unit in the last place, and the least positive double.
    eps: Any = 1.2e-16
    tiny: float = 5e-324

    def number(self, value: Operand | Point) -> Any:
        return value

    def constant(self, expr: sp.Expr) -> Any:
        return np.float64(expr) if expr.is_extended_real else np.complex128(expr)

    def value(self, x: Operand) -> Operand:
        return x

    def add(self, terms: list[Operand]) -> Operand:
        return reduce(operator.add, terms)

    def multiply(self, factors: list[Operand]) -> Operand:
        return reduce(operator.mul, factors)

    def call(self, forms: Forms, args: list[Operand], costly: bool) -> Any:
        return forms.in_floats(*args)

    def select(self, condition: Array, chosen: Operand, other: Operand) -> Operand:
        return np.where(condition, chosen, other)

    def floor(self, x: Operand) -> Any:
        return np.floor(x)

    def excess(self, a: Operand, b: Operand) -> Operand:
        return a - b

    def distance(self, a: Array, b: Array) -> Any:
        """|a - b|, which is 0 for two like infinities."""
        return np.where(a == b, 0, abs(a - b))


class Multiple(Doubles):
    """mpmath arithmetic at the working precision."""

    in_digits = True
    tiny = 0

    @property
    def eps(self) -> Real:
        return +mp.eps

    def number(self, value: Real | Point) -> Real:
        return to_mpf(value)

    def constant(self, expr: sp.Expr) -> Real:
        return to_mpf(expr) if expr.is_Rational or expr.is_infinite else from_sympy(expr, mp.prec + 10)

    def call(self, forms: Forms, args: list[Operand], costly: bool) -> Any:
        return forms.in_digits(*args)

    def floor(self, x: Operand) -> Any:
        return mp.floor(x)

    def distance(self, a: Real, b: Real) -> Real:
        return 0 if a == b else abs(a - b)


class Bounded:
    """Either arithmetic on (value, bound on its absolute error) pairs."""

    def __init__(self, plain: Doubles) -> None:
        self.plain, self.in_digits = plain, plain.in_digits

    def _rounded(self, value: Operand, source: sp.Expr) -> Ball:
        denominator = getattr(source, "denominator", 0)
        is_binary = denominator and not denominator & (denominator - 1)
        is_exact = is_binary and abs(source.numerator) < 2**53
        return value, 0 if is_exact else self.plain.eps * abs(value)

    def number(self, value: Operand | Point) -> Ball:
        return self._rounded(self.plain.number(value), value)

    def constant(self, expr: sp.Expr) -> Ball:
        value = self.plain.constant(expr)
        return (value, 0) if expr.is_infinite else self._rounded(value, expr)

    def value(self, x: Ball) -> Operand:
        return x[0]

    def add(self, terms: list[Ball]) -> Ball:
        total, error = terms[0]
        for value, bound in terms[1:]:
            total = total + value
            error = error + bound + self.plain.eps * abs(total)
        return total, error

    def multiply(self, factors: list[Ball]) -> Ball:
        product, error = factors[0]
        for value, bound in factors[1:]:
            # mypy takes the absolute value of an array or a number for a bare object.
            error = error * (abs(value) + bound) + abs(product) * bound  # type: ignore[operator]
            product = product * value
            error = error + self.plain.eps * abs(product) + self.plain.tiny
        return product, error

    def call(self, forms: Forms, args: list[Ball], costly: bool) -> Ball:
        """The error from each argument is measured by moving it, unless a second evaluation is ``costly``."""
        function = forms.in_digits if self.in_digits else forms.in_floats
        values = [value for value, _ in args]
        result = function(*values)
        roundings = _ELEMENTARY_ROUNDINGS if function in _ELEMENTARY else _SPECIAL_ROUNDINGS
        error = roundings * self.plain.eps * abs(result) + self.plain.tiny
        if forms.noise and not self.in_digits:
            error = error + forms.noise[0] * abs(result) + forms.noise[1]
        for i, (value, bound) in enumerate([] if costly else args):
            if np.any(bound):
                moved = function(*values[:i], value + 2 * bound, *values[i + 1 :])
                error = error + self.plain.distance(moved, result)
        if function in (np.log, kernels.log1p):
            # A zero here may be a difference that cancelled, which the -inf would hide.
            result = np.where(result == -np.inf, np.nan, result)
        return result, error

    def floor(self, x: Ball) -> Ball:
        """A number that is whole to within its rounding is taken to be whole."""
        whole = self.plain.floor(x[0] + x[1])
        return whole, (x[1] > _STEP_ROUNDING) * (whole - self.plain.floor(x[0] - x[1]))

    def excess(self, a: Ball, b: Ball) -> Operand:
        """a - b, which is taken to be 0 if it is within its rounding of that."""
        difference = a[0] - b[0]
        return difference * (abs(difference) > a[1] + b[1])

    def select(self, condition: Array, chosen: Ball, other: Ball) -> Ball:
        return np.where(condition, chosen[0], other[0]), np.where(condition, chosen[1], other[1])


class _ExactInputs(Bounded):
    def number(self, value: Operand | Point) -> Ball:
        return self.plain.number(value), 0


Arithmetic: TypeAlias = Doubles | Bounded

DOUBLES, MULTIPLE = Doubles(), Multiple()
BOUNDED_DOUBLES, BOUNDED_MULTIPLE = Bounded(DOUBLES), Bounded(MULTIPLE)
AT_DOUBLES = _ExactInputs(DOUBLES)
