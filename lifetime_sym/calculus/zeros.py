"""The exact points at which a smooth formula changes sign."""

from fractions import Fraction

import sympy as sp

from ..numerics.isolation import crossings
from ..symbolic.enclosures import enclosure
from ..symbolic.exact import exact, power, substitute
from ..symbolic.program import as_float
from ..symbolic.unevaluated import Root

# Interval bounds place a crossing well within this share of its size. Points that are closer are one point.
SAME_PLACE = 1e-11
# A crossing is first tried as a fraction with a denominator up to this.
_SIMPLE_DENOMINATOR = 1000
# A root with no closed form is sought in this bracket, as shares of its size. It is lopsided, since the search is slow
# to settle at the very middle.
_BRACKET = -1e-9, 3e-9


def _keeps_its_sign(expr: sp.Expr) -> bool:
    """Term by term: asked about a whole sum, SymPy searches for its roots."""
    terms = sp.Add.make_args(expr)
    return all(term.is_positive for term in terms) or all(term.is_negative for term in terms)


def signed_factors(gap: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The factors of a formula that may be 0 or change sign as x varies, without their powers."""
    bases = (f.base if f.is_Pow and not f.exp.has(x) else f for f in sp.Mul.make_args(sp.factor_terms(gap)))
    return [base for base in bases if base.has(x) and not _keeps_its_sign(base)]


def _undone(outer: sp.Expr, value: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """From ``outer = value`` to an equation for the one argument that holds x, if the operation is one to one."""
    if outer.is_Add or outer.is_Mul:
        fixed, inner = outer.as_independent(x, as_Add=outer.is_Add)
        if inner != outer:
            return inner, value - fixed if outer.is_Add else value / fixed
    elif isinstance(outer, sp.exp | sp.log):
        return outer.args[0], sp.log(value) if isinstance(outer, sp.exp) else sp.exp(value)
    elif outer.is_Pow and not outer.base.has(x):
        return outer.exp, sp.log(value) / sp.log(outer.base)
    elif outer.is_Pow and not outer.exp.has(x) and outer.base.is_nonnegative and value.is_positive:
        return outer.base, power(value, 1 / outer.exp)
    return None


def _peeled(gap: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The equation ``gap = 0``, with as many operations undone as can be."""
    if gap.is_Add and gap.count(x) > 1:
        gap = sp.collect(gap, x)
    if gap.is_Add and len(gap.args) == 2 and all(term.has(x) for term in gap.args):
        ratio = sp.powsimp(sp.expand_power_base(gap.args[0] / -gap.args[1]))
        gap = ratio - 1 if ratio.is_positive else gap
    equation = gap, sp.S.Zero
    while equation[0] != x and (simpler := _undone(*equation, x)) is not None:
        equation = simpler
    return equation


def only_zero(gap: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """The one real zero of a formula in which x can be isolated. It may have symbols."""
    side, value = _peeled(gap, x)
    return value if side == x and (value.is_real or not gap.diff(x).has(x)) else None


def _closed_forms(gap: sp.Expr, x: sp.Symbol, place: float) -> list[sp.Expr]:
    """Zeros of a formula, among which the one at a place may be."""
    side, value = _peeled(gap, x)
    if side == x:
        return [value]
    if isinstance(side, sp.sin | sp.cos):
        angle = side.args[0]
        near = as_float(substitute(angle, {x: exact(place)}))
        first = (sp.asin if isinstance(side, sp.sin) else sp.acos)(value)
        angles = [first, sp.pi - first if isinstance(side, sp.sin) else -first] if first.is_real else []
        angles = [a + 2 * sp.pi * round((near - as_float(a)) / as_float(2 * sp.pi)) for a in angles]
        return [zero for a in angles for zero in _closed_forms(angle - a, x, place)]
    if side.is_polynomial(x) and sp.degree(side, x) == 2:
        a, b, c = sp.Poly(side - value, x).all_coeffs()
        return [(-b + sign * power(b**2 - 4 * a * c, sp.S.Half)) / (2 * a) for sign in (1, -1)]
    return []


def closed_zero(gap: sp.Expr, x: sp.Symbol, place: float) -> sp.Expr | None:
    """The zero that has been located at a place, if it has a closed form."""
    for factor in signed_factors(gap, x):
        for zero in _closed_forms(factor, x, place):
            if zero.is_real and abs(as_float(zero) - place) <= SAME_PLACE * abs(place):
                return zero
    simple = exact(Fraction(place).limit_denominator(_SIMPLE_DENOMINATOR))
    is_near = abs(float(simple) - place) <= SAME_PLACE * (abs(place) if simple else 1)
    return simple if is_near and substitute(gap, {x: simple}) == 0 else None


def exact_zero(gap: sp.Expr, x: sp.Symbol, place: float) -> sp.Expr:
    """The zero that has been located at a place: in closed form, or as the root of its equation."""
    if (closed := closed_zero(gap, x, place)) is not None:
        return closed
    before, after = (exact(place + share * abs(place)) for share in _BRACKET)
    rising = gap if as_float(substitute(gap, {x: after})) > 0 else -gap
    y = sp.Symbol("x", **x.assumptions0)
    return Root(sp.Lambda(y, rising.xreplace({x: y})), before, after)


def zeros(gap: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, most: int) -> list[sp.Expr] | None:
    """Points among which are all changes of sign in a range, or None if they are unknown or more than ``most``."""
    found = []
    for factor in signed_factors(gap, x):
        if (zero := only_zero(factor, x)) is not None:
            found.append(zero)
            continue
        bounds = enclosure(factor, x) if low.is_number and high.is_number else None
        seen = None if bounds is None else crossings(bounds, as_float(low), as_float(high))
        if seen is None or not seen.is_complete or seen.places.size > most:
            return None
        found += [exact_zero(factor, x, place) for place in seen.places.tolist()]
    return found
