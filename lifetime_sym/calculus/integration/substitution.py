"""Substitution, with its differential and its new limits."""

from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from ...symbolic.exact import power, substitute
from ...symbolic.printing import latex, plain
from ...symbolic.sentences import math, tex
from ..equations import inverse
from ..facts import Facts
from ..growth import value_at
from ..textbook import textbook
from .limits import at_end
from .terms import Area, Move, expanded_logs, integral, line_of, read

# The letters for new variables, in the order in which they are taken.
_LETTERS, _NORMAL_LETTERS = "uvwyxqr", "zywvu"


def _image(formula: Expr, x: sp.Symbol, point: Expr, facts: Facts) -> Expr | None:
    """The limit of a chain of operations on x at a point. The facts say which way 0 and infinity are taken."""
    if formula == x:
        return point
    moving = [part for part in formula.args if part.has(x)]
    if len(moving) != 1 or (inner := _image(moving[0], x, point, facts)) is None:
        return None
    if formula.is_Mul and inner.is_infinite:
        sign = facts.sign(formula.as_independent(x, as_Add=False)[0])
        return None if sign is None else sign * inner
    if formula.is_Add and inner.is_infinite:
        return inner
    if formula.is_Pow and moving[0] == formula.base and inner in (0, sp.oo):
        sign = facts.sign(formula.exp)
        return None if sign is None else inner if sign > 0 else sp.oo if inner == 0 else sp.S.Zero
    if isinstance(formula, sp.log) and inner == 0:
        return -sp.oo
    value = substitute(formula, {moving[0]: inner})
    return None if value.has(sp.nan, sp.zoo) or (value.has(sp.oo, -sp.oo) and not value.is_infinite) else value


def _new_variable(area: Area, letters: str, is_positive: bool) -> sp.Dummy:
    taken = {x.name for part in (area.integrand, area.factor, area.x, *area.ends) for x in part.free_symbols}
    name = next((letter for letter in letters if letter not in taken), "xi")
    return sp.Dummy(name, positive=True) if is_positive else sp.Dummy(name, real=True)


def _sentence(area: Area, g: Expr, u: sp.Symbol, images: list[Expr], is_falling: bool) -> str:
    slope = textbook(g.diff(area.x), area.outside)
    sign, slope = ("-", -slope) if slope.could_extract_minus_sign() and not slope.is_Add else ("", slope)
    shown = [rf"\left({latex(slope)}\right)", f"({plain(slope)})"] if slope.is_Add else [latex(slope), plain(slope)]
    shown = ["", ""] if slope == 1 else [shown[0] + r"\,", shown[1] + " "]
    differential = tex(f"d{latex(u)} = {sign}{shown[0]}d{latex(area.x)}", f"d{u.name} = {sign}{shown[1]}d{area.x.name}")
    old, new = (f"from {math(low)} to {math(high)}" for low, high in (area.ends, images))
    turn = ", and turning the limits round takes up the minus sign" * is_falling
    return f"Substitute {math(u, g)}, so that {differential}. As {math(area.x)} runs {old}, {math(u)} runs {new}{turn}."


def _tidied(formula: Expr, u: sp.Symbol, facts: Facts) -> Expr:
    term = read(expanded_logs(formula, u, facts), u, facts)
    return term._replace(constant=textbook(term.constant, facts)).written(u)


def substituted(area: Area, g: Expr, letters: str = _LETTERS) -> Iterator[Move]:
    """Put u = g(x), for a g that can be solved for x."""
    x, slope = area.x, read(g.diff(area.x), area.x, area.facts)
    needed = () if area.outside.sign(slope.constant) else area.outside.needing(_likely_positive(g, slope.constant))
    if g == x or needed is None:
        return
    outside, facts = area.outside.given(*needed), area.facts.given(*needed)
    direction = facts.sign(g.diff(x)) or facts.sign(slope.written(x))
    images = [image for end in area.ends if (image := _image(g, x, end, outside)) is not None]
    if not direction or len(images) < 2:
        return
    images = [textbook(image, outside) for image in images]
    low, high = images[::direction]
    u = _new_variable(area, letters, outside.sign(low) in (0, 1))
    if (old := inverse(g, x, u, facts)) is None:
        return
    inside = outside.between(u, low, high)
    # Where g stands in the integrand as it is, it becomes u with no algebra.
    moved = substitute(substitute(area.integrand, {g: u, -g: -u}), {x: old})
    integrand = _tidied(direction * moved * old.diff(u), u, inside)
    yield Move(lambda: _sentence(area, g, u, images, direction < 0), integral(integrand, u, low, high), needed)


def _likely_positive(g: Expr, constant: Expr) -> Expr:
    """The sign to assume of a rate about which nothing is known: the one that it is written with."""
    is_negated = all(term.could_extract_minus_sign() for term in sp.Add.make_args(sp.expand_mul(constant)))
    return -constant if is_negated and not sp.expand_mul(g).could_extract_minus_sign() else constant


def _exponent_as_written(area: Area) -> list[Expr]:
    factors = (factor.args[0] for factor in sp.Mul.make_args(area.integrand) if isinstance(factor, sp.exp))
    terms = [term for exponent in factors for term in sp.Add.make_args(exponent) if term.has(area.x)]
    return terms if len(terms) == 1 else []


def standardised(area: Area) -> Iterator[Move]:
    """The exponent -c w(x)**2 becomes -z**2 / 2."""
    x, term = area.x, area.term
    for part in [*_exponent_as_written(area), *sp.Add.make_args(term.exponent)][:3]:
        constant, square = part.as_independent(x, as_Add=False)
        if not (square.is_Pow and square.exp == 2) or (square.base == x and area.low == 0 and area.high is sp.oo):
            continue
        is_for_gamma = square.base == x and area.x.is_positive and not (term.power.is_even and term.power >= 0)
        if not is_for_gamma and (needed := area.outside.needing(-constant)) is not None:
            inner = Area(area.integrand, x, *area.ends, area.outside.given(*needed), area.factor)
            base = square.base if inner.facts.sign(square.base.diff(x)) != -1 else -square.base
            for move in substituted(inner, sp.sqrt(-2 * constant) * base, _NORMAL_LETTERS):
                yield move._replace(conditions=needed + move.conditions)
            return


def curved_exponent(area: Area) -> Iterator[Move]:
    """An exponent that is not linear becomes -u."""
    x = area.x
    curved = [term for term in sp.Add.make_args(area.term.exponent) if term.has(x) and not line_of(term, x)]
    if len(curved) == 1:
        written = [term for term in _exponent_as_written(area) if term.count(x) == 1]
        is_the_same = written and read(written[0], x, area.facts).written(x) == curved[0]
        g = -(written[0] if is_the_same else curved[0])
        if area.facts.sign(g) != -1:
            yield from substituted(area, g)


def _from_bases(area: Area) -> Iterator[Expr]:
    """For a base a + b w(x): what makes it 1 + u or 1 - u, and the base itself."""
    x, term = area.x, area.term
    for base in term.others:
        inner = base.args[-1] if isinstance(base, sp.Function) else base
        constant, rest = inner.as_independent(x, as_Add=True)
        nested = rest.as_independent(x, as_Add=False)[1].as_base_exp()[0]
        if nested.is_Add and nested.count(x) == 1:
            yield nested
        if constant != 0 and not rest.is_Add and (sign := area.facts.sign(rest / constant)):
            ratio = sign * rest / constant
            is_for_beta = not line_of(rest, x) or (term.exponent == 0 and area.low == 0 and not term.power.is_Integer)
            if ratio.has(sp.exp) and area.high is sp.oo and area.facts.sign(ratio.diff(x)) == 1:
                yield 1 / ratio
            yield from (ratio, inner) if is_for_beta else (inner, ratio)
        elif rest.count(x) == 1:
            yield inner


def _candidates(area: Area) -> Iterator[Expr]:
    x, term, (low, high) = area.x, area.term, area.ends
    line = line_of(term.exponent, x)
    if line and set(term.others) <= {sp.log(x)}:
        yield sp.factor_terms(-line[1]) * x
    lines = [base for base in term.others if line_of(base, x)]
    if low.is_finite and high.is_finite and term.exponent == 0 and len(lines) + (term.power != 0) > 1:
        yield (x - low) / (high - low)
    yield from _from_bases(area)
    if sp.log(x) in term.others or term.exponent.has(sp.log(x)):
        yield sp.log(x) * (area.facts.sign(sp.log(x)) or 1)
    if line and term.others:
        yield sp.factor_terms(-line[1]) * x
    if term.power.is_Rational and term.power.q > 1 and term.others:
        yield power(x, sp.Rational(1, term.power.q))


def simplifying(area: Area) -> Iterator[Move]:
    """Rescale to a standard form, or take an awkward part of the integrand as the variable."""
    for g in dict.fromkeys(_candidates(area)):
        yield from substituted(area, g)


def chain_rule(area: Area) -> Iterator[Move]:
    """The integrand is a function of g(x) times the slope of g, which then need not be solved for x."""
    x = area.x
    inner = [-factor.args[0] for factor in sp.Mul.make_args(area.integrand) if isinstance(factor, sp.exp)]
    for g in (*inner, *(base for base in area.term.others if base.has(x))):
        if g.count(x) < 2 and not g.has(sp.sin, sp.cos, sp.erfc, sp.uppergamma, sp.lowergamma):
            continue
        u = _new_variable(area, _LETTERS, area.facts.sign(g) == 1)
        ratio = sp.factor_terms(area.integrand.xreplace({g: u, -g: -u})) / sp.factor_terms(g.diff(x))
        if any(base.is_Add and base.has(x) for base in ratio.as_powers_dict()):
            continue
        ratio = read(ratio, x, area.facts).written(x)
        if ratio.has(x):
            continue
        images = [_limit(g, area, end, side) for end, side in zip(area.ends, (1, -1), strict=True)]
        if images[0] is None or images[1] is None or not area.facts.sign(g.diff(x)):
            continue
        direction = area.facts.sign(g.diff(x)) or 1
        ends = [images[0], images[1]]
        result = direction * integral(ratio, u, *ends[::direction])
        yield Move(lambda g=g, u=u, ends=ends, direction=direction: _sentence(area, g, u, ends, direction < 0), result)  # type: ignore[misc]


def _limit(g: Expr, area: Area, end: Expr, side: int) -> Expr | None:
    found = at_end(g, area.x, end, side, area.outside)
    if found is not None:
        return None if found.conditions else found.value
    limit = value_at(g, area.x, end, side)
    return limit if limit is not None and limit.is_infinite else None
