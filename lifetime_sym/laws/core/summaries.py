"""The summaries of a law: moments, cumulants and what is made of them. Each is ``oo`` where it diverges."""

from collections.abc import Callable

import sympy as sp
from sympy import Expr

from ...errors import LifetimeError
from ...symbolic.exact import Number, exact, whole
from ...symbolic.program import is_costly
from ...symbolic.tidying import tidy
from ...symbolic.unevaluated import Shortcut, Whole
from ..functions import CUMULANT, MOMENT, SUMMARIES, Function
from ..interface import Core

MAX_MOMENT_ORDER = 100


def _if_finite(core: Core, order: Expr | int, value: Callable[[], Expr]) -> Expr:
    condition = core.tails.has_moment(sp.S(order))
    if condition is sp.false:
        return sp.oo
    found = value()
    if is_costly(found) and not isinstance(found, sp.Integral | Shortcut):
        found = Whole(found)
    return sp.Piecewise((found, condition), (sp.oo, True))


def moment(core: Core, n: Number) -> Expr:
    """E T**n, for a real or symbolic order."""
    order = exact(n, "The order n")
    if order.is_number and not (order.is_real and abs(order) <= MAX_MOMENT_ORDER):
        raise LifetimeError(f"The order n must be real and at most {MAX_MOMENT_ORDER} in size, but is {n}.")
    if core.shape.low.is_extended_negative and not (order.is_integer and order.is_nonnegative):
        raise LifetimeError(f"{core} takes negative values, so T**{n} is not defined. Use a whole order from 0.")
    return _if_finite(core, order, lambda: core.formulas.at(MOMENT, order))


def cumulant(core: Core, n: Number) -> Expr:
    """The nth cumulant."""
    order = whole(n, "The order n", 1, MAX_MOMENT_ORDER)
    return _if_finite(core, order, lambda: _raw(core, order))


def _raw(core: Core, order: int) -> Expr:
    return core.formulas.at(CUMULANT, sp.Integer(order))


def _ratio(core: Core, function: Function, top: Expr, bottom: Expr) -> Expr:
    if bottom == 0:
        raise LifetimeError(f"The {function.words} of {core} divides by 0, so it is not defined.")
    return tidy(top / bottom)


_FROM_CUMULANTS: dict[Function, Callable[[Core], Expr]] = {
    Function.MEAN: lambda core: _raw(core, 1),
    Function.VARIANCE: lambda core: _raw(core, 2),
    Function.STD: lambda core: sp.sqrt(_raw(core, 2)),
    Function.CV: lambda core: _ratio(core, Function.CV, sp.sqrt(_raw(core, 2)), _raw(core, 1)),
    Function.SKEWNESS: lambda core: _ratio(core, Function.SKEWNESS, _raw(core, 3), _raw(core, 2) ** sp.Rational(3, 2)),
}


def summary(core: Core, function: Function, n: Number | None = None) -> Expr:
    """Any summary, exactly. ``n`` is the order of a moment or cumulant."""
    if function in SUMMARIES:
        return _if_finite(core, SUMMARIES[function], lambda: _FROM_CUMULANTS[function](core))
    return moment(core, n) if function is MOMENT else cumulant(core, n)
