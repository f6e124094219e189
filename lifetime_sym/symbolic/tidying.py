"""Shortening a formula, within a bound on the work."""

import sympy as sp

# Multiplying out a longer formula can take SymPy seconds.
_MOST_OPERATIONS = 120


def tidy(expr: sp.Expr) -> sp.Expr:
    """Multiply out and take common factors, if the formula is small enough for that to be quick."""
    if expr.is_number or sp.count_ops(expr) > _MOST_OPERATIONS or expr.has(sp.Integral, sp.Piecewise):
        return expr
    shorter = sp.factor_terms(sp.expand(expr, power_base=False, power_exp=False, log=False))
    return min(shorter, expr, key=sp.count_ops)
