"""Antiderivatives from a short table of forms. Unlike ``sympy.integrate``, it always returns, and quickly."""

import math

import sympy as sp

from ..symbolic.exact import power, substitute
from .growth import final_value, vanishes
from .periods import COUNT, PHASE, common_period, power_sum_from, unrolled
from .switches import Stretch, joined, point_inside, stretches, switches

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


def _damped_wave(term: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """A whole power of x times exp(-b x) times the sine or cosine of a linear formula, by parts."""
    waves = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.sin | sp.cos) and factor.has(x)]
    form = _power_and_exponential(term / waves[0], x) if len(waves) == 1 else None
    if form is None or (speed := waves[0].args[0].diff(x)).has(x):
        return None
    (c, p, b, q), wave, total = form, waves[0], sp.S.Zero
    if not (p.is_Integer and 0 <= p <= _MAX_DEGREE and q == 1):
        return None
    for j in range(p + 1):
        wave = sp.expand_mul(-(b * wave + wave.diff(x)) / (b**2 + speed**2), deep=False)
        total += (-1) ** j * sp.ff(p, j) * x ** (p - j) * wave
    return c * sp.exp(-b * x) * total


def _single_waves(term: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A term with the square of a sine or cosine written through the double angle."""
    for factor in sp.Mul.make_args(term):
        if factor.is_Pow and factor.exp == 2 and isinstance(factor.base, sp.sin | sp.cos) and factor.has(x):
            sign = 1 if isinstance(factor.base, sp.cos) else -1
            return term / factor / 2 + sign * term / factor * sp.cos(2 * factor.base.args[0]) / 2
    return term


def _shifted(term: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """A whole power of x times a symbolic or fractional power of a linear formula, which becomes the variable."""
    for factor in sp.Mul.make_args(term):
        line, exponent = factor.as_base_exp()
        if not line.is_Add or exponent.has(x) or (rate := line.diff(x)) == 0 or rate.has(x):
            continue
        form = _power_and_exponential(term / factor, x)
        if form and form[2] == 0 and form[1].is_Integer and 0 < form[1] <= _MAX_DEGREE and not exponent.is_Integer:
            (c, p, _, _), start = form, line.subs(x, 0)
            raised = ((j, exponent + j + 1) for j in range(p + 1))
            terms = (sp.binomial(p, j) * (-start) ** (p - j) * power(line, n) / n for j, n in raised)
            return c * sp.Add(*terms) / rate ** (p + 1)
    return None


def antiderivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """An antiderivative, or None if the table has none."""
    if sp.count_ops(expr) > _MAX_OPERATIONS or expr.has(sp.Piecewise, sp.Integral) or switches(expr, x):
        return None
    total = sp.S.Zero
    for term in sp.Add.make_args(expr):
        forms = (rule(term, x) for rule in (_gamma_form, _chain_rule, _rational, _damped_wave, _shifted))
        found = next((form for form in forms if form is not None), None)
        if found is None and (spread := sp.expand_mul(term, deep=False)).is_Add:
            found = antiderivative(spread, x)
        if found is None and (spread := _single_waves(term, x)) != term:
            found = antiderivative(spread, x)
        if found is None:
            return None
        total += found
    return total


def _real_antiderivative(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """An antiderivative on a range, where that of 1 / (x - 5) is log(5 - x) if x is below 5."""
    if (primitive := antiderivative(expr, x)) is None:
        return None
    logs = [node for node in primitive.atoms(sp.log) - expr.atoms(sp.log) if node.has(x)]
    negative = (node for node in logs if substitute(node.args[0], {x: point_inside(low, high)}).is_negative)
    return primitive.xreplace({node: sp.log(-node.args[0]) for node in negative})


def _at(primitive: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr | None:
    """The limit of a table form at one end of its range, for those values of its symbols that make it finite."""
    if end is -sp.oo:
        y = sp.Dummy(positive=True)
        return _at(substitute(primitive, {x: -y}), y, sp.oo)
    if end not in (0, sp.oo):
        value = substitute(primitive, {x: end})
        return None if value.has(sp.nan) else value
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand_mul(primitive, deep=False)):
        if end == 0:
            term = term.replace(lambda p: p.is_Pow and p.has(x) and p.base.subs(x, 0) == 0, _power_at_zero)
            total += term.replace(sp.uppergamma, lambda a, y: sp.gamma(a) if y.subs(x, 0) == 0 else sp.nan).subs(x, 0)
        elif (limit := final_value(term, x)) is not None:
            total += limit
        elif vanishes(term, x) in (None, sp.false):
            return None
    return total if not total.has(sp.nan, sp.zoo, sp.oo, -sp.oo) else None


def _power_at_zero(node: sp.Pow) -> sp.Expr:
    return sp.nan if node.exp.is_negative or node.exp.could_extract_minus_sign() and node.exp.is_Mul else sp.S.Zero


def _sum_of_periods(area: sp.Expr, first: sp.Expr, to_end: bool) -> sp.Expr | None:
    """The sum of a formula in COUNT from ``first`` on, or over all the counts before that."""
    total = sp.S.Zero
    for c, p, b, q in gamma_terms(area, COUNT) or [(sp.nan,) * 4]:
        if not (p.is_Integer and 0 <= p <= _MAX_DEGREE and q == 1) or (to_end and b.is_nonpositive):
            return None
        later, whole = (power_sum_from(int(p), sp.exp(-b), start) for start in (first, sp.S.Zero))
        total += c * (later if to_end else whole - later)
    return total


def _over_periods(formula: sp.Expr, x: sp.Symbol, low: sp.Expr, to_end: bool) -> sp.Expr | None:
    """The integral of a formula that switches in every period: whole periods, and a part of one."""
    period = common_period(formula, x)
    # Periods that are counted from a root or a logarithm give a formula that SymPy takes minutes over.
    if period is None or (low.is_number and not low.is_Rational):
        return None
    one = period * unrolled(formula, x, low, period)
    pieces = stretches(one, PHASE, sp.S.Zero, sp.S.One)
    if any(switches(piece.formula, PHASE) or piece.end.has(COUNT) for piece in pieces):
        return None
    part, area = integral_from(one, PHASE, sp.S.Zero, sp.S.One, to_end), definite(one, PHASE, sp.S.Zero, sp.S.One)
    wholes = None if area is None else _sum_of_periods(area, COUNT + int(to_end), to_end)
    if part is None or wholes is None:
        return None
    if not (formula.free_symbols - {x}) and sp.count_ops(wholes + part) > _MAX_OPERATIONS:
        # Nobody could read it, and numbers come more quickly cell by cell.
        return None
    return substitute(wholes + part, {COUNT: sp.floor((x - low) / period), PHASE: sp.frac((x - low) / period)})


def _running(piece: Stretch, x: sp.Symbol, to_end: bool) -> sp.Expr | None:
    """The integral over a stretch up to x, or beyond x."""
    terms = sp.Add.make_args(piece.formula)
    switching = sp.Add(*(term for term in terms if switches(term, x)))
    primitive = _real_antiderivative(piece.formula - switching, x, piece.start, piece.end)
    edge = None if primitive is None else _at(primitive, x, piece.end if to_end else piece.start)
    if primitive is None or edge is None:
        return None
    smooth = edge - primitive if to_end else primitive - edge
    if switching == 0:
        return smooth
    is_endless = to_end and piece.end is sp.oo
    periodic = _over_periods(switching, x, piece.start, is_endless)
    if periodic is None:
        return None
    return smooth + (substitute(periodic, {x: piece.end}) - periodic if to_end and not is_endless else periodic)


def integral_from(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, to_end: bool = False) -> sp.Expr | None:
    """The integral from ``low`` to x, or from x to ``high`` if ``to_end``, as a formula in x on (low, high)."""
    parts, step = stretches(expr, x, low, high), -1 if to_end else 1
    pieces, passed = [], sp.S.Zero
    for part in parts[::step]:
        if (running := _running(part, x, to_end)) is None:
            return None
        running += passed
        is_worth_factoring = running.has(sp.exp) and not switches(running, x)
        pieces.append(part._replace(formula=sp.factor_terms(running) if is_worth_factoring else running))
        if len(pieces) < len(parts):
            passed = substitute(running, {x: part.start if to_end else part.end})
    return joined(pieces[::step], x)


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
    """The integral over (low, high), or None. It holds for those values of the symbols at which it converges."""
    total = sp.S.Zero
    for a, b, formula in stretches(expr, x, low, high):
        if a is -sp.oo or _term_count(formula) > _MAX_TERMS:
            return None
        terms = [formula] if switches(formula, x) else sp.Add.make_args(sp.Add(*_multiplied_out(formula, x)))
        for term in terms:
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
    if switches(term, x):
        beyond = _running(Stretch(low, high, term), x, to_end=True)
        return None if beyond is None else substitute(beyond, {x: low})
    primitive = _real_antiderivative(term, x, low, high)
    if primitive is None:
        return None
    start, end = _at(primitive, x, low), _at(primitive, x, high)
    return None if start is None or end is None else end - start
