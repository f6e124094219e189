"""Sums over the data, written as a textbook writes them, and expectations of their terms."""

from collections import defaultdict
from collections.abc import Callable

import sympy as sp
from sympy.logic.boolalg import Boolean

from ..calculus.facts import NO_FACTS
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


def _widest(condition: Boolean) -> Boolean:
    """t < 1 or t < 3 is t < 3."""
    parts = sp.Or.make_args(condition)
    return next((a for a in parts if all(NO_FACTS.given(b).holds(a) for b in parts if b != a)), condition)


def _tidied_cases(choice: sp.Expr) -> sp.Expr:
    """A count as an indicator, and the time at risk in a stretch as a Min or a Max, where it is one."""
    if not isinstance(choice, sp.Piecewise):
        return choice
    choice = sp.Piecewise(*((value, _widest(condition)) for value, condition in choice.args))
    values, (first, second, *_) = [value for value, _ in choice.args], (condition for _, condition in choice.args)
    if values in ([0, 1], [0, 1, 0]):
        return sp.Piecewise((1, sp.And(sp.Not(first), second)), (0, True))
    if len(values) == 2 and isinstance(first, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        extremes = {first.gts - first.lts: sp.Min, first.lts - first.gts: sp.Max}
        if (extreme := extremes.get(sp.expand_mul(values[1] - values[0]))) is not None:
            return extreme(*values)
    return choice


def _separated(summand: sp.Expr, parameters: list[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """A summand as parts in the data, by the factors in some parameters that multiply them."""
    cases = sp.piecewise_fold(summand) if summand.has(sp.Piecewise) else summand
    branches = cases.args if isinstance(cases, sp.Piecewise) else [(cases, sp.true)]
    parts: dict[sp.Expr, list[sp.Expr]] = defaultdict(lambda: [sp.S.Zero] * len(branches))
    for k, (value, _) in enumerate(branches):
        for term in sp.Add.make_args(sp.expand(value, force=True)):
            constant, rest = term.as_independent(INDEX, as_Add=False)
            # Outside cases every constant comes out. Inside them, only what must.
            inner, outer = constant.as_independent(*parameters, as_Add=False) if branches[1:] else (1, constant)
            parts[outer if branches[1:] else rest][k] += inner * rest if branches[1:] else outer
    if not branches[1:]:
        return {rest: constants[0] for rest, constants in parts.items()}
    found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for factor, values in parts.items():
        sign = -1 if all(x == 0 or (-x).coeff(TIMES[INDEX]) == 1 or (-x).is_positive for x in values) else 1
        data = sp.Piecewise(*((sign * x, where) for x, (_, where) in zip(values, branches, strict=True)))
        found[_tidied_cases(data)] += sign * factor
    return found


def outside_sums(expr: sp.Expr, parameters: list[sp.Symbol]) -> sp.Expr:
    """Bring some parameters out of the sums over the data wherever they are factors or shifts."""

    def opened(node: sp.Sum) -> sp.Expr:
        if not node.function.has(*parameters, sp.Piecewise) or sp.count_ops(node.function) > _MOST_OPERATIONS:
            return node
        count = node.limits[0][2] - node.limits[0][1] + 1
        parts = _separated(node.function, parameters).items()
        return sp.Add(*(c * (sp.Sum(rest, *node.limits) if rest.has(INDEX) else count * rest) for rest, c in parts))

    return _with_ranges_joined(expr.replace(lambda node: isinstance(node, sp.Sum), opened))


def _with_ranges_joined(expr: sp.Expr) -> sp.Expr:
    """A sum over the failures and the same over the others make one over all units, if they have one weight."""
    for later in [node for node in expr.atoms(sp.Sum) if node.limits[0][1] != 1]:
        i, first, last = later.limits[0]
        earlier, whole = (sp.Sum(later.function, (i, 1, end)) for end in (first - 1, last))
        if expr.has(earlier) and not (joined := sp.expand_mul(expr.xreplace({later: whole - earlier}))).has(earlier):
            expr = joined
    return expr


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
