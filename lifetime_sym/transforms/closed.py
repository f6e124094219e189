"""Closed inverses of transforms with no delay."""

from functools import lru_cache

import sympy as sp

from ..symbolic.exact import power, substitute
from ..symbolic.symbols import s
from .rational import invert_rational


def _fractional_power(expr: sp.Expr, time: sp.Expr) -> sp.Expr | None:
    """The inverse of a constant times (a + b s)**-k."""
    constant, rest = expr.as_independent(s, as_Add=False)
    base, exponent = rest.as_base_exp()
    slope = base.diff(s)
    if slope.has(s) or exponent.has(s) or not (-exponent).is_positive:
        return None
    k = sp.Dummy(positive=True)
    shape = substitute(time ** (k - 1) / sp.gamma(k), {k: -exponent})
    return constant * power(slope, exponent) * shape * sp.exp(-base.subs(s, 0) / slope * time)


@lru_cache(maxsize=256)
def closed_inverse(expr: sp.Expr, time: sp.Expr) -> sp.Expr | None:
    """The closed inverse of a transform with no delay, or None if it has none that is known here."""
    terms = []
    for term in sp.Add.make_args(expr):
        if term.has(sp.Integral):
            return None
        terms.append(invert_rational(term, time) if term.is_rational_function(s) else _fractional_power(term, time))
    return None if None in terms else sp.Add(*terms)


def without_impulses(expr: sp.Expr) -> sp.Expr:
    """The ordinary part of a function."""
    return expr.xreplace(dict.fromkeys(expr.atoms(sp.DiracDelta), sp.S.Zero))
