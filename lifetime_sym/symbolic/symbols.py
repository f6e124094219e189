"""The two shared symbols, and the reading of a user's formula in terms of them."""

from collections.abc import Iterable

import sympy as sp

from ..errors import LifetimeError
from .exact import Number, exact

t = sp.Symbol("t", positive=True)
s = sp.Symbol("s")


def adopt(formula: Number, variable: sp.Symbol, what: str) -> sp.Expr:
    """Make a formula exact, and read any symbol of the same name as ``variable`` as that variable."""
    expr = exact(formula, what)
    expr = expr.xreplace({x: variable for x in expr.free_symbols if str(x) == variable.name})
    if expr.has(sp.zoo):
        raise LifetimeError(f"{what} divides by zero: {expr}. Check its constants.")
    return expr


def by_name(symbols: Iterable[sp.Symbol]) -> list[sp.Symbol]:
    """Symbols in a reproducible order."""
    return sorted(symbols, key=sp.default_sort_key)
