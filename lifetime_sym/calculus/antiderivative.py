"""Antiderivatives from a short table of forms. Unlike ``sympy.integrate``, it always returns, and quickly."""

import math
from itertools import pairwise

import sympy as sp

from ..errors import LifetimeError
from ..numerics.context import mp
from ..numerics.precision import precision
from ..symbolic.exact import power, substitute
from ..symbolic.program import value_of

# Bounds on the work, so that the same formula comes back quickly on every machine.
_MAX_OPERATIONS = 200
_MAX_DEGREE = 12
_MAX_TERMS = 600


def _power_and_exponential(term: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, ...] | None:
    """Read a term as c x**p exp(-b x**q), giving (c, p, b, q)."""
    coefficient, p, b, q = sp.S.One, sp.S.Zero, sp.S.Zero, sp.S.One
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        if not factor.has(x):
            coefficient *= factor
        elif not exponent.has(x):
            multiple, inner = base.as_independent(x, as_Add=False)
            if inner.as_base_exp()[0] != x or inner.as_base_exp()[1].has(x):
                return None
            coefficient, p = coefficient * power(multiple, exponent), p + inner.as_base_exp()[1] * exponent
        elif base.has(x):
            return None
        else:
            constant, moving = sp.expand_mul(exponent * sp.log(base)).as_independent(x, as_Add=True)
            shape = _power_and_exponential(moving, x)
            if shape is None or shape[2] != 0 or (b != 0 and shape[1] != q):
                return None
            coefficient, b, q = coefficient * sp.exp(constant), b - shape[0], shape[1]
    return coefficient, p, b, q


def _gamma_form(term: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    form = _power_and_exponential(term, x)
    if form is None:
        return None
    c, p, b, q = form
    if b == 0:
        return c * sp.log(x) if p == -1 else c * power(x, p + 1) / (p + 1)
    shape, inner = sp.cancel((p + 1) / q), b * power(x, q)
    if shape.is_Integer and 0 < shape <= _MAX_DEGREE:
        tail = sp.factorial(shape - 1) * sum(inner**j / sp.factorial(j) for j in range(shape))
        return -c * tail * sp.exp(-inner) / (q * b**shape)
    if b.could_extract_minus_sign():
        return None
    a, y = sp.Dummy(), sp.Dummy()
    return -c * substitute(sp.uppergamma(a, y), {a: shape, y: inner}) / (q * power(b, shape))


def _guesses(factor: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Functions whose derivatives have this factor."""
    if isinstance(factor, sp.exp):
        return [factor]
    if isinstance(factor, sp.sin | sp.cos):
        return [(sp.cos if isinstance(factor, sp.sin) else sp.sin)(factor.args[0]), factor**2]
    if isinstance(factor, sp.log):
        return [factor.args[0] * (factor - 1), factor**2]
    base, exponent = factor.as_base_exp()
    if base.has(x) and not exponent.has(x):
        return [sp.log(base) if exponent == -1 else power(base, exponent + 1)]
    return []


def _chain_rule(term: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Spot a constant times g' times a power, exponential, logarithm, sine or cosine of g."""
    for factor in sp.Mul.make_args(term):
        for guess in _guesses(factor, x):
            slope = guess.diff(x)
            ratio = sp.powsimp(sp.factor_terms(sp.expand_power_base(term / slope, force=True))) if slope != 0 else x
            if not ratio.has(x):
                return ratio * guess
    return None


def _rational(term: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """A polynomial over a linear or a positive quadratic denominator."""
    if not term.is_rational_function(x) or any(
        abs(p.exp) > _MAX_DEGREE for p in term.atoms(sp.Pow) if p.exp.is_Integer
    ):
        return None
    top, bottom = (sp.Poly(part, x) for part in term.as_numer_denom())
    if bottom.degree() not in (1, 2):
        return None
    quotient, remainder = top.to_field().div(bottom.to_field())
    total = quotient.integrate().as_expr()
    if bottom.degree() == 1:
        return total + remainder.as_expr() / bottom.LC() * sp.log(bottom.as_expr())
    (a, b, c), (d, e) = bottom.all_coeffs(), (remainder.nth(1), remainder.nth(0))
    if not (4 * a * c - b**2).is_positive:
        return None
    root = sp.sqrt(4 * a * c - b**2)
    return total + d * sp.log(bottom.as_expr()) / (2 * a) + (2 * e - b * d / a) * sp.atan((2 * a * x + b) / root) / root


def antiderivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """An antiderivative, or None if the table has none."""
    if sp.count_ops(expr) > _MAX_OPERATIONS or expr.has(sp.Piecewise, sp.Integral):
        return None
    total = sp.S.Zero
    for term in sp.Add.make_args(expr):
        forms = (rule(term, x) for rule in (_gamma_form, _chain_rule, _rational))
        found = next((form for form in forms if form is not None), None)
        if found is None and (spread := sp.expand_mul(term, deep=False)).is_Add:
            found = antiderivative(spread, x)
        if found is None:
            return None
        total += found
    return total


def _at(primitive: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr | None:
    """The limit of a table form at one end of its range, with unknown exponents taken to be positive."""
    if end not in (0, sp.oo):
        return substitute(primitive, {x: end})
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand_mul(primitive, deep=False)):
        if end == 0:
            term = term.replace(lambda p: p.is_Pow and p.has(x) and p.base.subs(x, 0) == 0, _power_at_zero)
            total += term.replace(sp.uppergamma, lambda a, y: sp.gamma(a) if y.subs(x, 0) == 0 else sp.nan).subs(x, 0)
        elif not _vanishes_at_infinity(term, x):
            return None
    return total if not total.has(sp.nan, sp.zoo, sp.oo, -sp.oo) else None


def _power_at_zero(node: sp.Pow) -> sp.Expr:
    return sp.nan if node.exp.is_negative or node.exp.could_extract_minus_sign() and node.exp.is_Mul else sp.S.Zero


def _vanishes_at_infinity(term: sp.Expr, x: sp.Symbol) -> bool:
    trial = {y: sp.Rational(7, 3) for y in term.free_symbols}
    try:
        with precision(10):
            near, far = (abs(value_of(term, {**trial, x: sp.Integer(10) ** k})) for k in (60, 150))
            return bool(far <= near * mp.mpf(0.01))
    except LifetimeError:
        return False


def _point_inside(a: sp.Expr, b: sp.Expr, is_last: bool) -> sp.Expr:
    """A point at which linear conditions read as they do all along a stretch."""
    if (b - a).is_finite and (b - a).is_number:
        return (a + b) / 2
    return a + 1 if is_last else b - 1


def _edges(roots: list[sp.Expr], low: sp.Expr, high: sp.Expr) -> list[sp.Expr] | None:
    """The ends of a range with the switches between them in order, or None if symbols leave that order open."""
    if all(edge.is_number for edge in [low, high, *roots]):
        return sorted({low, high, *(root for root in roots if low < root < high)})
    return [low, roots[0], high] if len(set(roots)) == 1 else None


def stretches(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """Split a formula where its linear conditions switch, giving (from, to, formula)."""
    expr = expr.rewrite(sp.Piecewise) if expr.has(sp.Heaviside, sp.Min, sp.Max, sp.Abs) else expr
    relations = [r for r in expr.atoms(sp.Rel) if r.has(x)]
    lines = [r.lhs - r.rhs for r in relations]
    roots = [-line.subs(x, 0) / line.diff(x) for line in lines]
    is_linear = bool(relations) and not any(root.has(x) for root in roots)
    if not is_linear or (edges := _edges(roots, low, high)) is None:
        return [(low, high, expr)]
    parts = []
    for a, b in pairwise(edges):
        inside = _point_inside(a, b, is_last=b == high)
        truth = {r: r.func(line.subs(x, inside).expand(), 0) for r, line in zip(relations, lines, strict=True)}
        parts.append((a, b, substitute(expr, truth)))
    return parts


def integral_from(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, to_end: bool = False) -> sp.Expr | None:
    """The integral from ``low`` to x, or from x to ``high`` if ``to_end``, as a formula in x on (low, high)."""
    parts = stretches(expr, x, low, high)
    pieces, passed = [], sp.S.Zero
    for i, (a, b, formula) in reversed(list(enumerate(parts))) if to_end else enumerate(parts):
        primitive = antiderivative(formula, x)
        start = None if primitive is None else _at(primitive, x, b if to_end else a)
        if primitive is None or start is None:
            return None
        running = passed + (start - primitive if to_end else primitive - start)
        pieces.append((i, sp.factor_terms(running) if running.has(sp.exp) else running, x < b if b != high else True))
        if len(pieces) < len(parts):
            passed = substitute(running, {x: a if to_end else b})
    return sp.Piecewise(*(piece[1:] for piece in sorted(pieces, key=lambda piece: piece[0])))


def gamma_terms(expr: sp.Expr, x: sp.Symbol) -> list[tuple[sp.Expr, ...]] | None:
    """A formula as terms c x**p exp(-b x**q), each given as (c, p, b, q), or None if it is not of that form."""
    if _term_count(expr) > _MAX_TERMS:
        return None
    forms = [_power_and_exponential(term, x) for term in sp.Add.make_args(sp.Add(*_multiplied_out(expr, x)))]
    return None if None in forms else [form for form in forms if form]


def _term_count(expr: sp.Expr) -> float:
    """A bound on the number of terms after expansion."""
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        return _term_count(expr.base) ** min(int(expr.exp), 99)
    counts = [_term_count(arg) for arg in expr.args] if expr.is_Add or expr.is_Mul else [1.0]
    return min(sum(counts) if expr.is_Add else math.prod(counts), 1e3)


def _multiplied_out(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The terms of a formula, with sums in x multiplied out and everything else left whole."""
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0 and expr.base.is_Add:
        factors = [expr.base] * expr.exp
    elif expr.is_Mul:
        factors = list(expr.args)
    else:
        return [y for arg in expr.args for y in _multiplied_out(arg, x)] if expr.is_Add and expr.has(x) else [expr]
    terms = [sp.S.One]
    for factor in factors:
        terms = list(sp.Add.make_args(sp.Add(*(a * b for a in terms for b in _multiplied_out(factor, x)))))
    return terms


def definite(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """The integral over (low, high) of a function that is bounded near ``low``, or None."""
    total = sp.S.Zero
    for a, b, formula in stretches(expr, x, low, high):
        if a is -sp.oo or _term_count(formula) > _MAX_TERMS:
            return None
        for term in sp.Add.make_args(sp.Add(*_multiplied_out(formula, x))):
            part = _gamma_integral(term, x) if (a, b) == (0, sp.oo) else None
            part = _between(term, x, a, b) if part is None else part
            if part is None:
                return None
            total += part
    return total


def _gamma_integral(term: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """The integral over (0, oo) of c x**p exp(-b x**q), or None if the term is not of that form."""
    form = _power_and_exponential(term, x)
    if form is None or form[2] == 0 or any(y.could_extract_minus_sign() for y in form[2:]):
        return None
    c, p, rate, q = form
    return c * sp.gamma((p + 1) / q) * power(sp.factor_terms(rate), -(p + 1) / q) / q


def _between(term: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    primitive = antiderivative(term, x)
    if primitive is None:
        return None
    start, end = _at(primitive, x, low), _at(primitive, x, high)
    return None if start is None or end is None else end - start
