"""Sums over the data, written as a textbook writes them, and expectations of their terms."""

from collections import defaultdict
from collections.abc import Callable

import sympy as sp

from ..laws.base import Law
from ..laws.functions import LAPLACE, MOMENT
from ..symbolic.special import UpperGamma

TIMES = sp.IndexedBase("t", positive=True)
INDEX = sp.Symbol("i", integer=True, positive=True)
# A longer formula is not expanded, since that may take minutes.
_MOST_OPERATIONS = 300


def generic_form(expr: sp.Expr) -> sp.Expr:
    """A formula without its special cases at single parameter values, and with differentiable gamma tails."""

    def regular(*pairs: sp.Basic) -> sp.Expr:
        return sp.Piecewise(*(pair for pair in pairs if not isinstance(pair[1], sp.Eq)))

    expr = expr.replace(sp.Piecewise, regular)
    expr = expr.replace(
        sp.lowergamma, lambda a, x: sp.gamma(a) - sp.uppergamma(a, x) if a.free_symbols else sp.lowergamma(a, x)
    )
    return expr.replace(sp.uppergamma, lambda a, x: UpperGamma(0, a, x) if a.free_symbols else sp.uppergamma(a, x))


def plain_log(expr: sp.Expr) -> sp.Expr:
    """The log of a product as a sum of logs."""
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((plain_log(value), condition) for value, condition in expr.args))
    expr = sp.powsimp(sp.factor_terms(expr)) if expr.is_Add else expr
    return sp.expand_log(sp.log(expr), force=True).replace(
        sp.log, lambda x: x.args[0] if isinstance(x, sp.exp) else sp.log(x)
    )


def _terms(expr: sp.Expr, variables: set[sp.Basic]) -> list[sp.Expr]:
    """Multiply constants into sums, and leave the rest of the formula as it is."""
    found = []
    for term in sp.Add.make_args(expr):
        constant, rest = term.as_independent(*variables, as_Add=False)
        found += [constant * x for x in _terms(rest, variables)] if rest.is_Add else [term]
    return found


def over_data(
    expr: sp.Expr, data: dict[sp.Symbol, sp.Expr], first: sp.Expr, last: sp.Expr, weight: sp.Expr = sp.S.One
) -> sp.Expr:
    """The sum of a formula over observations first..last, with constants outside and counts for constant terms."""
    groups: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in _terms(expr, set(data)):
        constant, rest = term.as_independent(*data, as_Add=False)
        groups[rest * weight] += constant
    total = []
    for rest, constant in groups.items():
        summed = last - first + 1 if rest == 1 else sp.Sum(rest.xreplace(data), (INDEX, first, last))
        total.append(sp.expand_mul(constant * summed) if rest == 1 else sp.factor_terms(constant) * summed)
    return sp.Add(*total)


def _powers(term: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr] | None:
    """Read a term as c x**p log(x)**j exp(q x), giving (c, p, j, q)."""
    constant, rest = term.as_independent(x, as_Add=False)
    p = j = q = sp.S.Zero
    for factor in sp.Mul.make_args(rest) if rest != 1 else ():
        base, exponent = factor.as_base_exp()
        if base == x and not exponent.has(x):
            p += exponent
        elif base == sp.log(x) and exponent.is_Integer and exponent > 0:
            j += exponent
        elif base is sp.E and not (exponent / x).has(x):
            q += exponent / x
        elif base is sp.E and not (exponent / sp.log(x)).has(x):
            p += exponent / sp.log(x)
        else:
            return None
    return constant, p, j, q


def _derivative(function: Callable[[sp.Expr], sp.Expr | None], order: sp.Expr, at: sp.Expr) -> sp.Expr | None:
    h = sp.Dummy(real=True)
    value = function(h if order else at)
    return None if value is None else generic_form(value).diff(h, order).subs(h, at)


def _mean_of(law: Law, p: sp.Expr, j: sp.Expr, q: sp.Expr) -> sp.Expr | None:
    """E[T**p log(T)**j exp(q T)], as a derivative of the moments or of the transform."""
    if q != 0:
        is_polynomial = j == 0 and p.is_Integer and p >= 0
        return _derivative(lambda z: law.core.formulas.given(LAPLACE, -z), p, q) if is_polynomial else None
    if p == j == 0:
        return sp.S.One
    mean = _derivative(lambda n: law.core.formulas.given(MOMENT, n), j, p)
    return law.core.formulas.at(MOMENT, p) if mean is None and j == 0 and p.is_Integer and p > 0 else mean


def closed_expectation(expr: sp.Expr, law: Law, x: sp.Symbol) -> sp.Expr | None:
    """E of a formula in x, if it is made of powers, logs and exponentials whose means follow from the moments."""
    if sp.count_ops(expr) > _MOST_OPERATIONS or expr.has(sp.Piecewise):
        return None
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand(expr, force=True)):
        if (form := _powers(term, x)) is None:
            return None
        constant, *powers = form
        mean = _mean_of(law, *powers)
        if mean is None or mean.has(sp.Integral, sp.besselk, sp.meijerg):
            return None
        total += constant * mean
    total = total.replace(lambda f: isinstance(f, sp.gamma | sp.polygamma), lambda f: f.func(*map(sp.expand, f.args)))
    return sp.factor_terms(sp.expand(sp.powsimp(sp.expand(sp.expand_func(total), force=True), force=True)))
