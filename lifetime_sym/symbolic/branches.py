"""A formula with a condition: the branches that are the formula, and those that only say where it ends."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from .exact import substitute
from .points import Point

# Folding more than this many Piecewise into one would take long.
_MOST_FOLDED = 4


def main_condition(formula: sp.Expr, borders: tuple[sp.Expr, ...]) -> Boolean:
    """Where a formula is neither one of ``borders``, such as 0 past a support, nor an integral as a last resort."""
    if not 0 < len(formula.atoms(sp.Piecewise)) <= _MOST_FOLDED or not isinstance(
        cases := sp.piecewise_fold(formula), sp.Piecewise
    ):
        return sp.true
    values = [value for value, _ in cases.args]
    is_closed = [not value.has(sp.Integral) for value in values]
    holds = sp.false
    for (value, condition), closed in zip(reversed(cases.args), reversed(is_closed), strict=True):
        is_border = value in borders or (
            not closed and any(is_closed[i] and x not in borders for i, x in enumerate(values))
        )
        holds = sp.And(sp.Not(condition), holds) if is_border else sp.Or(condition, holds)
    return sp.true if holds is sp.false else holds.to_nnf() if hasattr(holds, "to_nnf") else holds


def holds_at(condition: Boolean, point: Point) -> bool:
    """Whether a condition is not plainly false at a point."""
    try:
        return substitute(sp.S(condition), point) is not sp.false
    except TypeError:
        # SymPy refuses to compare a number that is not real.
        return False
