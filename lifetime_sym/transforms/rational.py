"""Exact inversion of rational transforms, with residues found by series."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import sympy as sp
from sympy.polys.agca.extensions import FiniteExtension

from ..symbolic.symbols import s
from .roots import RootSum, root_part
from .series import Element, multiply, product_of_powers, taylor

# Limits on the work of factoring and of the residues. Past them, the inverse is left unevaluated.
MAX_DEGREE = 240
MAX_SYMBOLIC_DEGREE = 8
MAX_POLE_ORDER = 2000
_MAX_SYMBOLS = 12
# Above this degree, isolating each root takes seconds, and the sum over roots is left as a RootSum.
MAX_REAL_FORM_DEGREE = 6

Factors = Counter[sp.Expr]


def degree_bound(expr: sp.Expr) -> int:
    """A bound on the degree of a polynomial, found without expanding it."""
    if not expr.has(s):
        return 0
    if expr.is_Pow:
        return int(expr.exp) * degree_bound(expr.base)
    if expr.is_Add:
        return max(map(degree_bound, expr.args))
    return sum(map(degree_bound, expr.args)) if expr.is_Mul else 1


def _powers(expr: sp.Expr, exponent: int = 1) -> Iterator[tuple[sp.Expr, int]]:
    """A rational function as powers of polynomials, keeping the factors that it came with."""
    if expr.is_polynomial(s) and not expr.is_Mul and not (expr.is_Pow and expr.has(s)):
        yield expr, exponent
    elif expr.is_Pow:
        yield from _powers(expr.base, exponent * int(expr.exp))
    elif expr.is_Mul:
        for factor in expr.args:
            yield from _powers(factor, exponent)
    else:
        top, bottom = sp.fraction(sp.together(expr))
        yield from _powers(top, exponent)
        yield from _powers(bottom, -exponent)


def _is_too_large(base: sp.Expr, exponent: int) -> bool:
    degree, others = degree_bound(base), len(base.free_symbols - {s})
    if degree > 1 and others > _MAX_SYMBOLS:
        return True
    return degree > (MAX_SYMBOLIC_DEGREE if others else MAX_DEGREE) or abs(exponent) > MAX_POLE_ORDER


def _factor_list(base: sp.Expr, exponent: int) -> tuple[sp.Expr, list[tuple[sp.Poly, int]]]:
    poly = sp.Poly(base, s)
    is_symbolic_numerator = exponent > 0 and base.free_symbols != {s}
    if poly.degree() < 2 or is_symbolic_numerator:
        return sp.S.One, [(poly, 1)]
    content, parts = poly.sqf_list() if poly.domain.is_EX else poly.factor_list()
    return content, parts


def factored(expr: sp.Expr) -> tuple[sp.Expr, Factors] | None:
    """A constant and the exponents of monic irreducible factors, or None if too large to factor."""
    constant, factors = sp.S.One, Factors()
    for base, exponent in _powers(expr):
        if not base.has(s):
            constant *= base**exponent
            continue
        if _is_too_large(base, exponent):
            return None
        content, parts = _factor_list(base, exponent)
        constant *= sp.S(content) ** exponent
        for part, multiplicity in parts:
            constant *= part.LC() ** (multiplicity * exponent)
            if part.degree() > 0:
                factors[part.to_field().monic().as_expr()] += multiplicity * exponent
    return constant, factors


def _coefficients(poly: sp.Expr) -> list[sp.Expr]:
    return list(sp.Poly(poly, s).all_coeffs())


def _residues(pole: sp.Expr, factors: Factors, root: Element, convert: Callable[[sp.Expr], Element]) -> list[Element]:
    """The coefficients of 1/(s - root)**j, j = 1, 2, ..., at a root of one factor."""
    order, one = -factors[pole], convert(sp.S.One)

    def near_root(poly: sp.Expr, terms: int) -> list[Element]:
        return taylor([convert(c) for c in _coefficients(poly)], root, terms)

    def tidy(series: list[Element]) -> list[Element]:
        return [sp.factor_terms(sp.together(c)) if isinstance(c, sp.Expr) else c for c in series]

    below = [(tidy(near_root(f, order)), n) for f, n in factors.items() if n < 0 and f != pole]
    leading, series = product_of_powers([(near_root(pole, order + 1)[1:], -order), *below], order, one)
    for factor, exponent in factors.items():
        for _ in range(exponent):
            series = multiply(series, near_root(factor, order), order)
    return [leading * term for term in reversed(series)]


def _rational_residues(pole: sp.Expr, factors: Factors, root: sp.Rational) -> list[sp.Expr]:
    """The same in SymPy's field of rationals, whose arithmetic is far quicker than that of expressions."""
    return [sp.QQ.to_sympy(c) for c in _residues(pole, factors, sp.QQ.convert(root), sp.QQ.convert)]


def _polynomial(residues: list[sp.Expr], time: sp.Expr, constant: sp.Expr) -> sp.Expr:
    return sp.Add(*(constant * c * time**j / sp.factorial(j) for j, c in enumerate(residues)))


def _real_form(pole: sp.Poly, factors: Factors, constant: sp.Expr, time: sp.Expr) -> sp.Expr:
    """Sum over the roots of one factor, with conjugate pairs as sines and cosines."""
    x = sp.Dummy("x")
    everything = [c for f in factors for c in _coefficients(f)]
    field = FiniteExtension(sp.Poly(pole.all_coeffs(), x, domain=sp.construct_domain(everything, field=True)[0]))
    found = _residues(pole.as_expr(), factors, field.generator, field.from_sympy)
    multiple, constant = constant.as_coeff_Mul()
    reduced = [sp.Poly(multiple * field.to_sympy(c), x).all_coeffs() for c in found]
    total = sp.S.Zero
    for is_real, parts in _root_parts(pole):
        (decay, frequency), values = parts([1, 0]), [parts(c) for c in reduced]
        even, odd = (_polynomial([v[i] for v in values], time, constant) for i in (0, 1))
        wave = even if is_real else 2 * even * sp.cos(frequency * time) - 2 * odd * sp.sin(frequency * time)
        total += wave * sp.exp(decay * time)
    return total


def _root_parts(pole: sp.Poly) -> Iterator[tuple[bool, Callable[..., Sequence[sp.Expr]]]]:
    """For each real root or conjugate pair, a function giving the real and imaginary parts of a polynomial there."""
    if pole.degree() == 2:
        centre, square = -pole.nth(1) / 2, pole.nth(1) ** 2 / 4 - pole.nth(0)
        if square.is_negative:
            yield False, lambda c: (sp.Poly(c, s).eval(centre), sp.Poly(c, s).nth(1) * sp.sqrt(-square))
            return
        for root in (centre + sp.sqrt(square), centre - sp.sqrt(square)):
            yield True, lambda c, root=root: (sp.expand(sp.Poly(c, s).as_expr().subs(s, root)), sp.S.Zero)
        return
    real = pole.count_roots()
    for i in [*range(real), *range(real + 1, pole.degree(), 2)]:
        root = sp.CRootOf(pole, i)
        yield i < real, lambda c, root=root: [root_part(root, c, part) for part in (0, 1)]


def _pole_terms(pole: sp.Expr, factors: Factors, constant: sp.Expr, time: sp.Expr) -> sp.Expr:
    poly = sp.Poly(pole, s)
    numeric = all(c.is_Rational for f in factors for c in _coefficients(f))
    if poly.degree() == 1:
        root = -poly.nth(0)
        residues = _rational_residues(pole, factors, root) if numeric else _residues(pole, factors, root, sp.S)
        return _polynomial(residues, time, constant) * sp.exp(root * time)
    square = poly.nth(1) ** 2 / 4 - poly.nth(0)
    if (numeric and poly.degree() <= MAX_REAL_FORM_DEGREE) or (poly.degree() == 2 and square.is_negative):
        return _real_form(poly, factors, constant, time)
    x = sp.Dummy("x")
    term = _polynomial(_residues(pole, factors, x, sp.S), time, constant) * sp.exp(x * time)
    if poly.degree() == 2:
        return sp.Add(*(term.xreplace({x: -poly.nth(1) / 2 + sign * sp.sqrt(square)}) for sign in (1, -1)))
    return RootSum(sp.Poly(poly.all_coeffs(), x), sp.Lambda(x, term), auto=False)


def _impulses(constant: sp.Expr, factors: Factors, time: sp.Expr) -> sp.Expr:
    if sum(n * degree_bound(f) for f, n in factors.items()) < 0:
        return sp.S.Zero
    top, bottom = (sp.Poly(sp.Mul(*(f ** (k * n) for f, n in factors.items() if k * n > 0)), s) for k in (1, -1))
    quotient = top.to_field().quo(bottom.to_field())
    spikes = (c * sp.DiracDelta(*(time, k)[: 2 if k else 1], evaluate=False) for (k,), c in quotient.terms())
    return constant * sp.Add(*spikes)


def invert_rational(expr: sp.Expr, time: sp.Expr) -> sp.Expr | None:
    """The inverse transform of a rational function of s, or None if it is too large to factor."""
    parts = factored(expr)
    if parts is None:
        return None
    constant, factors = parts
    poles = (_pole_terms(f, factors, constant, time) for f, n in factors.items() if n < 0)
    return sp.Add(*poles, _impulses(constant, factors, time))
