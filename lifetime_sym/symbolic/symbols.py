"""The two shared symbols, and the reading of a user's formula in terms of them."""

from collections.abc import Iterable

import sympy as sp

from ..errors import LifetimeError
from .exact import Number, exact

t = sp.Symbol("t", positive=True)
s = sp.Symbol("s")


def spelt_out(formula: sp.Expr) -> sp.Expr:
    """A formula in SymPy's own terms, without the names such as Phi under which results are shown."""
    return formula.replace(lambda node: getattr(node, "is_alias", False), lambda node: node.spelt_out())


def adopt(formula: Number, variable: sp.Symbol, what: str) -> sp.Expr:
    """Make a formula exact, and read any symbol of the same name as ``variable`` as that variable."""
    expr = spelt_out(exact(formula, what))
    expr = expr.xreplace({x: variable for x in expr.free_symbols if str(x) == variable.name})
    if expr.has(sp.zoo):
        raise LifetimeError(f"{what} divides by zero: {expr}. Check its constants.")
    return expr


def by_name(symbols: Iterable[sp.Symbol]) -> list[sp.Symbol]:
    """Symbols in a reproducible order."""
    return sorted(symbols, key=sp.default_sort_key)
