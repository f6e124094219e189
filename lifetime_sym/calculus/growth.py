"""How a formula behaves as its variable grows, read from its structure.

``sympy.limit`` may never return, and refuses when the answer turns on a symbol. This finds the leading term, or says
that it cannot, and gives the condition on the symbols under which a term vanishes or has a finite integral.
"""

from collections.abc import Callable
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ..symbolic.exact import power, substitute
from .switches import stair_count

# Stands for a factor that swings without end between bounds, and is not 0 on average.
_SWING = sp.Function("swing", positive=True)
_SIGNED_SWING = sp.Function("signed_swing", real=True)
# Coefficients that agree this closely may be one number written in two ways.
_CANCELLED = 1e-13


class Growth(NamedTuple):
    """The leading term: coefficient * exp(exponent) * x**power * log(x)**logs. The exponent outgrows log x, or is 0."""

    coefficient: Expr
    power: Expr = sp.S.Zero
    logs: Expr = sp.S.Zero
    exponent: Expr = sp.S.Zero

    def times(self, other: "Growth") -> "Growth":
        """The leading term of a product."""
        exponent = sp.expand_mul(self.exponent + other.exponent)
        return Growth(self.coefficient * other.coefficient, self.power + other.power, self.logs + other.logs, exponent)

    def raised(self, n: Expr) -> "Growth":
        """The leading term of a power."""
        return Growth(power(self.coefficient, n), n * self.power, n * self.logs, sp.expand_mul(n * self.exponent))

    @property
    def swings(self) -> bool:
        """Whether the coefficient never settles."""
        return bool(self.coefficient.has(_SWING, _SIGNED_SWING))


class _Unknown(Exception):
    """The leading term cancels, turns on a symbol's value, or is of no kind that ``Growth`` holds."""


def _sign(value: Expr) -> int:
    value = sp.factor_terms(value)
    if value.is_zero or value.is_positive or value.is_negative:
        return 0 if value.is_zero else 1 if value.is_positive else -1
    raise _Unknown


def _rate(exponent: Expr, x: sp.Symbol) -> Expr:
    """The coefficient of an exponent, whose sign says whether the exponential grows or dies."""
    found = _leading(exponent, x)
    if _trend(found.times(Growth(sp.S.One, logs=-sp.S.One)), x) <= 0:
        raise _Unknown
    return found.coefficient


def _trend(term: Growth, x: sp.Symbol) -> int:
    """1 if a term grows without bound, -1 if it vanishes, and 0 if it does neither."""
    return _sign(_rate(term.exponent, x)) if term.exponent != 0 else _sign(term.power) or _sign(term.logs)


def _cancels(a: Expr, b: Expr) -> bool:
    if not (a.is_number and b.is_number):
        return bool(sp.expand_mul(a + b) == 0)
    first, second = (complex(value.evalf()) for value in (a, b))
    return abs(first + second) <= _CANCELLED * abs(first)


def _larger(a: Growth, b: Growth, x: sp.Symbol) -> Growth:
    """The leading term of a sum of two."""
    if a.coefficient == 0 or b.coefficient == 0:
        return b if a.coefficient == 0 else a
    trend = _trend(a.times(b.raised(-sp.S.One)), x)
    if trend:
        return a if trend > 0 else b
    total = a.coefficient + b.coefficient
    if _cancels(a.coefficient, b.coefficient):
        raise _Unknown
    return a._replace(coefficient=total)


def _of_sum(expr: Expr, x: sp.Symbol) -> Growth:
    terms = [_leading(term, x) for term in expr.args]
    # Terms that cannot be told apart need not be, if a third outgrows both.
    for first in range(len(terms)):
        try:
            return reduce(lambda a, b: _larger(a, b, x), terms[first:] + terms[:first])
        except _Unknown:
            continue
    raise _Unknown


def _of_exponential(argument: Expr, x: sp.Symbol) -> Growth:
    result = Growth(sp.S.One)
    for term in sp.Add.make_args(sp.expand_mul(argument)):
        multiple, moving = term.as_independent(x, as_Add=False)
        if isinstance(moving, sp.log):
            factor = _leading(moving.args[0], x).raised(multiple)
        elif (trend := _trend(found := _leading(term, x), x)) > 0:
            _rate(term, x)
            factor = Growth(sp.S.One, exponent=term)
        else:
            factor = Growth(sp.exp(found.coefficient) if trend == 0 else sp.S.One)
        result = result.times(factor)
    return result


def _of_logarithm(argument: Expr, x: sp.Symbol) -> Growth:
    inner = _leading(argument, x)
    if inner.exponent != 0:
        return _leading(inner.exponent, x)
    if _sign(inner.power):
        return Growth(inner.power, logs=sp.S.One)
    if _sign(inner.logs):
        raise _Unknown
    return _leading(argument - 1, x) if inner.coefficient == 1 else Growth(sp.log(inner.coefficient))


# Each function far out on the positive side, and close to 0, as a simpler one with the same leading term.
_WHEN_LARGE: dict[type, Callable[..., Expr]] = {
    sp.erfc: lambda y: sp.exp(-(y**2)) / (sp.sqrt(sp.pi) * y),
    sp.uppergamma: lambda a, y: y ** (a - 1) * sp.exp(-y),
    sp.lowergamma: lambda a, y: sp.gamma(a),
    sp.besselk: lambda _, y: sp.sqrt(sp.pi / (2 * y)) * sp.exp(-y),
    **dict.fromkeys((sp.sinh, sp.cosh), lambda y: sp.exp(y) / 2),
    **dict.fromkeys((sp.floor, sp.ceiling), lambda y: y),
}
_WHEN_SMALL: dict[type, Callable[..., Expr]] = {
    sp.erf: lambda y: 2 * y / sp.sqrt(sp.pi),
    sp.lowergamma: lambda a, y: y**a / a,
    sp.cot: lambda y: 1 / y,
    **dict.fromkeys((sp.sin, sp.tan, sp.atan, sp.asin, sp.sinh, sp.tanh), lambda y: y),
}
_CONTINUOUS = (sp.sin, sp.cos, sp.tan, sp.atan, sp.asin, sp.acos, sp.sinh, sp.cosh, sp.tanh, sp.erf, sp.erfc, sp.gamma)
_INCOMPLETE = (sp.uppergamma, sp.lowergamma)


def _of_function(expr: Expr, x: sp.Symbol) -> Growth:
    *fixed, argument = (stair_count(expr),) if isinstance(expr, sp.Mod) else expr.args
    if any(value.has(x) for value in fixed):
        raise _Unknown
    inner = _leading(argument, x)
    trend = _trend(inner, x)
    if trend > 0 and isinstance(expr, sp.sin | sp.cos | sp.Mod | sp.frac):
        return Growth((_SIGNED_SWING if isinstance(expr, sp.sin | sp.cos) else _SWING)(sp.Dummy()))
    table = _WHEN_SMALL if trend < 0 else _WHEN_LARGE if trend and _sign(inner.coefficient) > 0 else {}
    if expr.func in table:
        return _leading(table[expr.func](*expr.args), x)
    if not isinstance(expr, _CONTINUOUS + _INCOMPLETE):
        raise _Unknown
    end = sp.S.Zero if trend < 0 else _sign(inner.coefficient) * sp.oo if trend else inner.coefficient
    value = sp.gamma(*fixed) if isinstance(expr, sp.uppergamma) and end == 0 else expr.func(*fixed, end)
    if value == 0 or value.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
        raise _Unknown
    return Growth(value)


def _of_choice(values: list[Expr], x: sp.Symbol) -> Growth:
    """The leading term of a formula that goes on switching among values of one order, or 0."""
    terms = [_leading(value, x) for value in values if value != 0]
    if len({term[1:] for term in terms}) != 1 or any(_sign(term.coefficient) < 0 for term in terms):
        raise _Unknown
    return terms[0]._replace(coefficient=_SWING(sp.Dummy()))


@lru_cache(maxsize=1024)
def _leading(expr: Expr, x: sp.Symbol) -> Growth:
    if not expr.has(x):
        return Growth(expr)
    if expr == x:
        return Growth(sp.S.One, power=sp.S.One)
    if expr.is_Add:
        return _of_sum(expr, x)
    if expr.is_Mul:
        return reduce(Growth.times, (_leading(factor, x) for factor in expr.args))
    if isinstance(expr, sp.exp) or (expr.is_Pow and expr.exp.has(x)):
        base, exponent = expr.as_base_exp()
        return _of_exponential(exponent * sp.log(base), x)
    if expr.is_Pow:
        base = _leading(expr.base, x)
        # A factor that swings may come close to 0 again and again.
        if base.swings and not expr.exp.is_positive:
            raise _Unknown
        return base.raised(expr.exp)
    if isinstance(expr, sp.log):
        return _of_logarithm(expr.args[0], x)
    if isinstance(expr, sp.Abs):
        inner = _leading(expr.args[0], x)
        return inner._replace(coefficient=_SWING(sp.Dummy()) if inner.swings else abs(inner.coefficient))
    if isinstance(expr, sp.Piecewise) and expr.has(sp.sin, sp.cos, sp.Mod, sp.frac):
        return _of_choice([value for value, _ in expr.args], x)
    if isinstance(expr, sp.Function) and not isinstance(expr, sp.Piecewise | sp.Heaviside):
        return _of_function(expr, x)
    raise _Unknown


def growth(expr: Expr, x: sp.Symbol) -> Growth | None:
    """The leading term of a formula as x grows, or None if its structure does not show it."""
    try:
        return _leading(expr, x)
    except _Unknown:
        return None


def _falls_below(expr: Expr, x: sp.Symbol, border: int, may_be_absent: bool = True) -> Boolean | None:
    """The condition under which a term is of lower order than (x log x)**border, or has a coefficient of 0."""
    term = growth(expr, x)
    if term is None or term.coefficient.has(sp.zoo, sp.nan):
        return None
    at_the_border = sp.And(sp.Eq(term.power, border), term.logs < border)
    by_power = sp.Or(_tidied(term.power - border < 0), at_the_border)
    is_absent = sp.Eq(term.coefficient, 0) if may_be_absent and not term.swings else sp.false
    falls = _with_the_exponent(term.exponent, x, by_power)
    return None if falls is None else sp.Or(falls, is_absent)


def _with_the_exponent(exponent: Expr, x: sp.Symbol, by_power: Boolean) -> Boolean | None:
    """The leading part of an exponent decides. Where its coefficient is 0 the next does, and last of all the power."""
    if exponent == 0:
        return by_power
    try:
        rate, order = _rate(exponent, x), _leading(exponent, x)[1:]
        lower = sp.Add(*(part for part in sp.Add.make_args(exponent) if _leading(part, x)[1:] != order))
    except _Unknown:
        return None
    if rate.has(_SIGNED_SWING):
        return None
    is_level = sp.Eq(rate, 0)
    otherwise = sp.false if is_level is sp.false else _with_the_exponent(lower, x, by_power)
    return None if otherwise is None else sp.Or(_tidied(rate < 0), sp.And(is_level, otherwise))


def _tidied(condition: Boolean) -> Boolean:
    """An inequality with its number on the right: k > 1, not 1 - k < 0."""
    if not isinstance(condition, sp.Rel):
        return condition
    constant, rest = sp.expand_mul(condition.lhs).as_coeff_Add()
    return (-rest > constant if rest.could_extract_minus_sign() else rest < -constant).canonical


def _for_every_term(expr: Expr, x: sp.Symbol, border: int) -> Boolean | None:
    terms = sp.Add.make_args(sp.expand_mul(expr.as_independent(x, as_Add=False)[1], deep=False))
    whole = sp.true if expr == 0 else _falls_below(sp.Add(*terms), x, border, may_be_absent=len(terms) > 1)
    if whole in (sp.true, sp.false) or len(terms) == 1:
        return whole
    conditions = [_falls_below(term, x, border) for term in terms]
    if None in conditions:
        return None
    # Terms of both signs that each grow may cancel, unless the leading term of their sum is known.
    may_cancel = whole is None and not all(term.is_nonnegative for term in terms)
    return None if may_cancel and sp.false in conditions else sp.And(*conditions)


def vanishes(expr: Expr, x: sp.Symbol) -> Boolean | None:
    """The condition under which a formula tends to 0 as x grows, or None if that cannot be told."""
    return _for_every_term(expr, x, 0)


def converges(expr: Expr, x: sp.Symbol) -> Boolean | None:
    """The condition under which the size of a formula has a finite integral out to infinity, or None."""
    return _for_every_term(expr, x, -1)


def final_value(expr: Expr, x: sp.Symbol) -> Expr | None:
    """The limit of a formula as x grows, or None if it has none or that turns on a symbol's value."""
    constant, moving = expr.as_independent(x, as_Add=True)
    if moving == 0:
        return constant
    try:
        term = _leading(moving, x)
        trend = _trend(term, x)
        if trend < 0:
            return constant
        return None if term.swings else _sign(term.coefficient) * sp.oo if trend else constant + term.coefficient
    except _Unknown:
        return None


def approaching(expr: Expr, x: sp.Symbol, end: Expr, side: int) -> tuple[Expr, sp.Symbol]:
    """A formula in a variable that grows as x nears an end from above (side 1) or below (-1), and that variable."""
    y = sp.Dummy("y", positive=True)
    moved = substitute(expr, {x: -side * y if end.is_infinite else end + side / y})
    return moved.replace(lambda node: node.is_Add and node.is_polynomial(1 / y), sp.expand_mul), y


def value_at(expr: Expr, x: sp.Symbol, end: Expr, side: int) -> Expr | None:
    """The limit of a smooth formula at an end of its range, from one side."""
    if not end.is_infinite:
        direct = substitute(expr, {x: end})
        has_power_of_zero = any(node.base == 0 for node in direct.atoms(sp.Pow))
        if not (has_power_of_zero or direct.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds)):
            return direct
    return final_value(*approaching(expr, x, end, side))


def converges_at(expr: Expr, x: sp.Symbol, end: Expr, side: int) -> Boolean | None:
    """The condition under which the size of a formula has a finite integral on one side of a point, or None."""
    moved, y = approaching(expr, x, end, side)
    return converges(moved if end.is_infinite else moved / y**2, y)
