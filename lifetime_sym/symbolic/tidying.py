"""Shortening a formula, within a bound on the work."""

from functools import cache

import sympy as sp

# Multiplying out a longer formula can take SymPy seconds.
_MOST_OPERATIONS = 120
# A formula with up to this many parts is too small to be deep. One with more terms than this is better left nested.
_SHALLOW_SIZE, _MOST_TERMS = 100, 150


def written_size(expr: sp.Basic) -> int:
    """How many parts a formula has when written out, found without writing it out."""

    @cache
    def size(part: sp.Basic) -> int:
        return 1 + sum(map(size, part.args))

    return size(expr)


def flattened(expr: sp.Expr) -> sp.Expr:
    """A deep nest of sums and products as one sum, if that has few terms. SymPy's ``evalf`` is exponential in depth."""

    @cache
    def terms(part: sp.Expr) -> tuple[sp.Expr, ...] | None:
        if not (part.is_Add or part.is_Mul):
            return (part,)
        total = sp.S.Zero if part.is_Add else sp.S.One
        for inner in map(terms, part.args):
            so_far = sp.Add.make_args(total)
            if inner is None or len(so_far) * (len(inner) if part.is_Mul else 1) > _MOST_TERMS:
                return None
            total = sp.Add(total, *inner) if part.is_Add else sp.Add(*(a * b for a in so_far for b in inner))
        return sp.Add.make_args(total)

    found = terms(expr) if written_size(expr) > _SHALLOW_SIZE else None
    return expr if found is None else sp.Add(*found)


def tidy(expr: sp.Expr) -> sp.Expr:
    """Multiply out and take common factors, if the formula is small enough for that to be quick."""
    if expr.is_number or sp.count_ops(expr) > _MOST_OPERATIONS or expr.has(sp.Integral, sp.Piecewise):
        return expr
    shorter = sp.factor_terms(sp.expand(expr, power_base=False, power_exp=False, log=False))
    return min(shorter, expr, key=sp.count_ops)
