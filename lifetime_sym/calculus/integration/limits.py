"""An antiderivative between its limits, with the conditions under which those exist."""

from typing import NamedTuple

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...symbolic.exact import substitute
from ..facts import Facts
from ..growth import approaching, final_value, vanishes
from .terms import Area

_UNSETTLED = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds)


class Value(NamedTuple):
    """A finite value, and the conditions for it."""

    value: Expr
    conditions: tuple[Boolean, ...] = ()


def strict_conditions(condition: Boolean | None, facts: Facts) -> tuple[Boolean, ...] | None:
    """Strict inequalities that are enough for a condition, which may also hold on a border. None if there are none."""
    if condition is None or (holds := facts.holds(condition)) is False:
        return None
    if holds:
        return ()
    gaps = []
    for part in sp.And.make_args(condition):
        strict = [x for x in sp.Or.make_args(part) if isinstance(x, sp.Lt | sp.Gt)]
        if not strict:
            return None
        gaps.append(strict[0].gts - strict[0].lts)
    return facts.needing(*gaps)


def _of_term(term: Expr, x: sp.Symbol, end: Expr, side: int, facts: Facts) -> Value | None:
    if end.is_finite is not False:
        direct = substitute(term, {x: end})
        at_zero = [
            node for node in direct.atoms(sp.Pow, sp.uppergamma) if node.args[isinstance(node, sp.uppergamma)] == 0
        ]
        if not (at_zero or direct.has(*_UNSETTLED)):
            return Value(direct)
    moved, y = approaching(term, x, end, side)
    if (limit := final_value(moved, y)) is not None:
        return None if limit.has(*_UNSETTLED) else Value(limit)
    conditions = strict_conditions(vanishes(moved, y), facts)
    return None if conditions is None else Value(sp.S.Zero, conditions)


def _of_logs_at_infinity(logs: list[tuple[Expr, Expr]], x: sp.Symbol, end: Expr) -> Expr | None:
    """Logs of polynomials that each grow may still have a finite sum."""
    polynomials = [(c, sp.Poly(node.args[0], x)) for c, node in logs]
    if sp.cancel(sp.Add(*(c * p.degree() for c, p in polynomials))) != 0:
        return None
    return sp.Add(*(c * sp.log(p.LC() * sp.sign(end) ** p.degree()) for c, p in polynomials))


def at_end(formula: Expr, x: sp.Symbol, end: Expr, side: int, facts: Facts) -> Value | None:
    """The limit of a formula at an end of its range, from above (side 1) or below (-1)."""
    parts = [term.as_independent(x, as_Add=False) for term in sp.Add.make_args(formula)]
    logs = [p for p in parts if end.is_infinite and isinstance(p[1], sp.log) and p[1].args[0].is_polynomial(x)]
    total, conditions = _of_logs_at_infinity(logs, x, end) if logs else sp.S.Zero, list[Boolean]()
    for constant, rest in (part for part in parts if part not in logs):
        if total is None or (found := _of_term(rest, x, end, side, facts)) is None:
            return None
        total += constant * found.value
        conditions += found.conditions
    return None if total is None else Value(total, tuple(conditions))


def between_limits(formula: Expr, area: Area) -> Value | None:
    """A formula at the upper limit of an integral, less the same at the lower."""
    ends = [at_end(formula, area.x, end, side, area.outside) for end, side in zip(area.ends, (1, -1), strict=True)]
    start, end = ends
    return None if start is None or end is None else Value(end.value - start.value, start.conditions + end.conditions)
