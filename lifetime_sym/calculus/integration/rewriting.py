"""Rules that rewrite the integrand: collecting, multiplying out, partial fractions and completing the square."""

from collections import defaultdict
from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from ...symbolic.sentences import math
from ..masking import Masks
from .terms import Area, Move, expanded_logs, read

# Bounds on what is multiplied out or split.
_MOST_TERMS, _HIGHEST_DEGREE = 40, 8


def collected(area: Area) -> Iterator[Move]:
    """Several exponentials become one."""
    factors = sp.Mul.make_args(area.integrand)
    if sum(isinstance(factor, sp.exp) for factor in factors) > 1:
        sentence = "Collect the exponents into one."
        yield Move(lambda: sentence, area.of(area.term.written(area.x)), (), sentence)


def linearity(area: Area) -> Iterator[Move]:
    """The integral of a sum is the sum of the integrals."""
    if area.integrand.is_Add:
        sentence = "Integrate term by term, with the constants in front."
        yield Move(lambda: sentence, sp.Add(*map(area.of, area.integrand.args)), (), sentence)


def _terms(formula: Expr, x: sp.Symbol) -> list[Expr] | None:
    """The terms of a formula with its sums in x multiplied out, unless they are too many."""
    if not formula.has(x):
        return [formula]
    if formula.is_Add:
        parts = [_terms(term, x) for term in formula.args]
        return None if None in parts else [term for part in parts for term in part or ()]
    is_a_power = formula.is_Pow and formula.base.is_Add and formula.exp.is_Integer and 0 < formula.exp <= _MOST_TERMS
    if not (is_a_power or formula.is_Mul):
        return [formula]
    terms = [sp.S.One]
    for factor in [formula.base] * formula.exp if is_a_power else formula.args:
        if (own := _terms(factor, x)) is None or len(terms) > _MOST_TERMS:
            return None
        terms = list(sp.Add.make_args(sp.Add(*(a * b for a in terms for b in own))))
    return terms


def multiplied_out(area: Area) -> Iterator[Move]:
    """A product of sums becomes a sum, with like terms gathered."""
    x, opened = area.x, expanded_logs(area.integrand, area.x, area.facts)
    terms = _terms(opened, x)
    if terms is None or len(terms) <= len(sp.Add.make_args(area.integrand)) and not _has_a_bracket(area):
        return
    gathered: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
    for part in terms:
        term = read(part, x, area.facts)
        constant, rest = term._replace(constant=sp.S.One).written(x).as_independent(x, as_Add=False)
        gathered[rest] += constant * term.constant
    total = sp.Add(*(sp.factor_terms(constant) * rest for rest, constant in gathered.items()))
    if total == area.integrand or len(gathered) > _MOST_TERMS:
        return
    has_a_power = any(node.base.is_Add and node.exp.is_Integer and node.exp > 2 for node in opened.atoms(sp.Pow))
    sentence = f"Multiply out{', by the binomial theorem' * has_a_power}."
    if opened != area.integrand:
        sentence = "Write the log of a product as a sum, and multiply out."
    yield Move(lambda: sentence, area.of(total), (), "Multiply out.")


def _has_a_bracket(area: Area) -> bool:
    return any(len(_terms(term, area.x) or ()) > 1 for term in sp.Add.make_args(area.integrand))


def partial_fractions(area: Area) -> Iterator[Move]:
    """A ratio of polynomials becomes a sum of simple fractions."""
    x, masks = area.x, Masks(area.integrand)
    if not (area.integrand.is_rational_function(x) and masks.is_small):
        return
    top, bottom = sp.fraction(sp.together(masks.masked))
    if not 0 < sp.degree(bottom, x) <= _HIGHEST_DEGREE:
        return
    fractions = [part for term in sp.Add.make_args(sp.apart(top / bottom, x)) for part in _terms(term, x) or [term]]
    total = masks.restored(sp.Add(*fractions))
    if total != area.integrand and total.is_Add:
        divisors = {x.base for term in fractions for x in sp.Mul.make_args(term) if x.is_Pow and x.exp.is_negative}
        new = (masks.restored(d) for d in sorted(divisors, key=str) if not d.has(x))
        conditions = tuple(sp.Ne(d, 0) for d in new if d.free_symbols and not area.outside.sign(d))
        sentence = "Split the integrand into partial fractions."
        yield Move(lambda: sentence, area.of(total), conditions, sentence)


def completed_square(area: Area) -> Iterator[Move]:
    """A quadratic exponent becomes a square and a constant."""
    term, x = area.term, area.x
    if not term.exponent.is_polynomial(x) or term.exponent.as_independent(x, as_Add=False)[1].is_Pow:
        return
    if term.exponent == 0 or (polynomial := sp.Poly(term.exponent, x)).degree() != 2:
        return
    a, b, c = polynomial.all_coeffs()
    shift = sp.factor_terms(b / (2 * a))
    square, left = a * (x + shift) ** 2, sp.factor_terms(c - b**2 / (4 * a))
    rest = term._replace(exponent=sp.S.Zero).written(x)
    yield Move(
        lambda: f"Complete the square in the exponent: {math(term.exponent, square + left)}.",
        sp.exp(left) * area.of(rest * sp.exp(square)),
        (),
        "Complete the square in each exponent.",
    )
