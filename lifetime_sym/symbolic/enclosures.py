"""A formula in one variable, compiled to bounds on its values over intervals."""

from collections.abc import Callable
from functools import lru_cache, partial, reduce

import numpy as np
import sympy as sp
from scipy import special

from ..numerics import intervals
from ..numerics.intervals import Interval
from ..numerics.isolation import Bounds
from .arithmetic import FUNCTIONS
from .program import as_float

# SciPy's special functions are good to about this.
_SPECIAL_ROUNDING = 1e-13
# Where the gamma function is least.
_GAMMA_TROUGH = 1.4616321449683623


class _Unbounded(Exception):
    """A formula holds a function that has no rule here."""


def _monotone(function: Callable[..., np.ndarray], rounding: float = intervals.ROUNDING) -> Callable[..., Interval]:
    return partial(intervals.monotone, function, rounding=rounding)


def _log(a: Interval) -> Interval:
    return intervals.monotone(np.log, intervals.nonnegative(a))


def _cosine(a: Interval) -> Interval:
    return intervals.sine(a, 0.25)


def _log_gamma(a: Interval) -> Interval:
    a = Interval(np.where(a.low < 0, np.nan, a.low), a.high)
    ends = intervals.monotone(special.gammaln, a, _SPECIAL_ROUNDING)
    return intervals.widened(special.gammaln(np.clip(_GAMMA_TROUGH, *a)), ends.high, _SPECIAL_ROUNDING)


def _remainder(a: Interval, b: Interval) -> Interval:
    return intervals.multiply(b, intervals.fractional_part(intervals.multiply(a, intervals.reciprocal(b))))


def _endwise(function: np.ufunc) -> Callable[..., Interval]:
    return lambda *parts: Interval(*(reduce(function, ends) for ends in zip(*parts, strict=True)))


def _below(a: Interval, b: Interval) -> Interval:
    return Interval(1.0 * (a.high < b.low), 1.0 * (a.low <= b.high))


def _not(truth: Interval) -> Interval:
    return Interval(1 - truth.high, 1 - truth.low)


def _sum(*terms: Interval) -> Interval:
    return reduce(intervals.add, terms)


def _product(*factors: Interval) -> Interval:
    return reduce(intervals.multiply, factors)


def _power(base: Interval, exponent: Interval) -> Interval:
    return intervals.monotone(np.exp, intervals.multiply(exponent, _log(base)))


def _tangent(a: Interval) -> Interval:
    return intervals.multiply(intervals.sine(a), intervals.reciprocal(_cosine(a)))


def _cosh(a: Interval) -> Interval:
    return intervals.monotone(np.cosh, intervals.absolute(a))


def _gamma(a: Interval) -> Interval:
    return intervals.monotone(np.exp, _log_gamma(a))


def _step(a: Interval, at_zero: Interval) -> Interval:
    return _above(a, Interval(0.0, 0.0))


def _above(a: Interval, b: Interval) -> Interval:
    return _below(b, a)


def _equal(a: Interval, b: Interval) -> Interval:
    """Equality holds at single points, which carry no probability."""
    return Interval(0.0, 0.0)


def _unequal(a: Interval, b: Interval) -> Interval:
    return _not(_equal(a, b))


_RULES: dict[type, Callable[..., Interval]] = {
    sp.Add: _sum,
    sp.Mul: _product,
    sp.Pow: _power,
    sp.log: _log,
    sp.Abs: intervals.absolute,
    sp.sin: intervals.sine,
    sp.cos: _cosine,
    sp.tan: _tangent,
    sp.cosh: _cosh,
    sp.loggamma: _log_gamma,
    sp.gamma: _gamma,
    sp.frac: intervals.fractional_part,
    sp.Mod: _remainder,
    sp.Heaviside: _step,
    sp.Min: _endwise(np.minimum),
    sp.Max: _endwise(np.maximum),
    sp.And: _endwise(np.minimum),
    sp.Or: _endwise(np.maximum),
    sp.Not: _not,
    sp.ITE: intervals.either,
    sp.Lt: _below,
    sp.Le: _below,
    sp.Gt: _above,
    sp.Ge: _above,
    sp.Eq: _equal,
    sp.Ne: _unequal,
    sp.floor: _monotone(np.floor, 0),
    sp.ceiling: _monotone(np.ceil, 0),
    sp.sign: _monotone(np.sign, 0),
    sp.asin: _monotone(np.arcsin),
    sp.acos: _monotone(np.arccos),
    sp.asinh: _monotone(np.arcsinh),
}
_RULES |= {kind: _monotone(FUNCTIONS[kind][0]) for kind in (sp.exp, sp.atan, sp.sinh, sp.tanh)}
_RULES |= {kind: _monotone(FUNCTIONS[kind][0], _SPECIAL_ROUNDING) for kind in (sp.erf, sp.erfc, sp.erfinv)}
# These are monotone in their last argument, while the others are fixed.
_MONOTONE_IN_THE_LAST = (sp.uppergamma, sp.lowergamma, sp.besselk, sp.betainc_regularized)


def _constant(expr: sp.Basic) -> Interval:
    if expr in (sp.true, sp.false):
        return Interval(float(bool(expr)), float(bool(expr)))
    if not expr.is_number or expr.has(sp.I):
        raise _Unbounded
    value = np.float64(as_float(expr))
    return Interval(value, value) if expr.is_Integer else intervals.widened(value, value)


def _choice(*parts: Interval) -> Interval:
    """The values and conditions of a Piecewise, in turn."""
    value, truth, *rest = parts
    return intervals.either(truth, value, _choice(*rest) if rest else Interval(-np.inf, np.inf))


def _rule(expr: sp.Basic) -> tuple[Callable[..., Interval], list[sp.Basic]]:
    """How the bounds on a formula follow from those on some of its parts."""
    if isinstance(expr, sp.Piecewise):
        return _choice, [part for pair in expr.args for part in pair]
    if expr.is_Pow and expr.exp.is_number:
        return partial(intervals.power, exponent=as_float(expr.exp)), [expr.base]
    if isinstance(expr, _MONOTONE_IN_THE_LAST) and all(arg.is_number for arg in expr.args[:-1]):
        function = partial(FUNCTIONS[expr.func][0], *map(as_float, expr.args[:-1]))
        return _monotone(function, _SPECIAL_ROUNDING), [expr.args[-1]]
    if expr.func not in _RULES:
        raise _Unbounded
    return _RULES[expr.func], list(expr.args)


def _compile(expr: sp.Basic, x: sp.Symbol) -> Bounds:
    if expr == x:
        return lambda cells: cells
    if x not in expr.free_symbols:
        value = _constant(expr)
        return lambda cells: value
    rule, arguments = _rule(expr)
    parts = [_compile(argument, x) for argument in arguments]
    return lambda cells: rule(*(part(cells) for part in parts))


@lru_cache(maxsize=256)
def enclosure(expr: sp.Expr, x: sp.Symbol) -> Bounds | None:
    """Bounds on a formula over cells of x, or None if it has another symbol or a function that cannot be bounded."""
    try:
        return _compile(expr, x)
    except _Unbounded:
        return None
