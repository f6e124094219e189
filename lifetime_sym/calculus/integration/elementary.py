"""The fundamental theorem, for the antiderivatives that a student knows by heart, and integration by parts."""

from collections.abc import Iterator

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...symbolic.exact import power
from ...symbolic.sentences import math
from ..facts import Facts
from .limits import Value, between_limits
from .terms import Area, Move, Term, line_of, read

# More rounds of integration by parts give a formula that nobody reads.
_MOST_ROUNDS = 12
# The factors that become simpler when they are differentiated.
_SIMPLER_AS_SLOPES = (sp.log, sp.atan, sp.erf, sp.erfc, sp.uppergamma, sp.lowergamma, sp.expint)


def _unless_zero(divisor: Expr, facts: Facts) -> tuple[Boolean, ...]:
    if facts.sign(divisor) or divisor.is_number:
        return ()
    gap = sp.numer(sp.together(divisor))
    losses = sp.Add(*(-term for term in sp.Add.make_args(gap) if term.could_extract_minus_sign()))
    sides = sorted((gap + losses, losses), key=lambda side: bool(side.is_number))
    return (sp.Ne(*sides),)


def _of_power(base: Expr, n: Expr, area: Area) -> Value | None:
    if (line := line_of(base, area.x)) is None:
        return None
    sign, conditions = area.facts.sign(base), _unless_zero(line[1], area.outside)
    if sign is None and not (n.is_Integer and n > 0):
        # A line is positive on a range if it is so at both ends.
        ends = [line[0] + line[1] * end if end.is_finite else line[1] * sp.sign(end) for end in area.ends]
        if (needed := area.outside.needing(*(end for end in ends if end != 0))) is None:
            return None
        sign, conditions = 1, needed
    if n == -1:
        return Value(sp.log(sign * base) / line[1], conditions)
    return Value(power(base, n + 1) / (line[1] * (n + 1)), conditions + _unless_zero(n + 1, area.outside))


def _over_a_quadratic(term: Term, area: Area) -> Value | None:
    x, ((base, n),) = area.x, term.others.items()
    if n != -1 or term.power not in (0, 1) or not base.is_polynomial(x) or sp.degree(base, x) != 2:
        return None
    a, b, c = sp.Poly(base, x).all_coeffs()
    if area.outside.sign(4 * a * c - b**2) != 1 or area.outside.sign(a) != 1:
        return None
    root = sp.sqrt(sp.factor(4 * a * c - b**2))
    angle = 2 * sp.atan(sp.factor_terms((2 * a * x + b) / root)) / root
    return Value(sp.log(base) / (2 * a) - b * angle / (2 * a) if term.power else angle)


def _of_product(term: Term, area: Area) -> Value | None:
    x, others = area.x, list(term.others.items())
    if term.power == 1 and not others and not (curvature := term.exponent / x**2).has(x) and curvature != 0:
        return Value(sp.exp(term.exponent) / (2 * curvature), _unless_zero(curvature, area.outside))
    if term.exponent != 0:
        if others or term.power != 0 or (line := line_of(term.exponent, x)) is None:
            return None
        rate = sp.factor_terms(line[1])
        return Value(term._replace(constant=sp.S.One).written(x) / rate, _unless_zero(rate, area.outside))
    if len(others) != 1:
        return None if others else Value(x) if term.power == 0 else _of_power(x, term.power, area)
    base, n = others[0]
    if isinstance(base, sp.sin | sp.cos) and n == 1 and term.power == 0 and (line := line_of(base.args[0], x)):
        return Value(-base.diff(x) / line[1] ** 2, _unless_zero(line[1], area.outside))
    return (_of_power(base, n, area) if term.power == 0 else None) or _over_a_quadratic(term, area)


def antiderivative(formula: Expr, area: Area) -> Value | None:
    """For a sum of powers and exponentials of linear formulas, sines, cosines and fractions with a quadratic below."""
    total, conditions = sp.S.Zero, list[Boolean]()
    for part in sp.Add.make_args(formula):
        constant, rest = part.as_independent(area.x, as_Add=False)
        base, n = rest.as_base_exp()
        # A power of a line is integrated as it is written.
        found = _of_power(base, n, area) if not n.has(area.x) else None
        if found is None:
            term = read(part, area.x, area.facts)
            constant, found = term.constant, _of_product(term, area)
        if found is None:
            return None
        total += sp.Add(*(constant * x for x in sp.Add.make_args(found.value)))
        conditions += found.conditions
    return Value(total, tuple(conditions))


def _joined(area: Area, *found: Value) -> tuple[Boolean, ...]:
    return area.outside.without_repeats(condition for value in found for condition in value.conditions)


def fundamental_theorem(area: Area) -> Iterator[Move]:
    """Take a known antiderivative between the limits."""
    primitive = antiderivative(area.integrand, area)
    if primitive is None or (found := between_limits(primitive.value, area)) is None:
        return
    if area.integrand == 1:
        sentence = "The integral of a constant is that constant times the length of the range."
        yield Move(lambda: sentence, found.value)
        return
    opening = "Integrate term by term: an" if area.integrand.is_Add else "An"

    def say() -> str:
        of = "" if area.integrand.is_Add else f" of {math(area.integrand)}"
        ends = f"{math(area.high)} less its value at {math(area.low)}"
        return f"{opening} antiderivative{of} is {math(primitive.value)}. Take its value at {ends}."

    yield Move(
        say,
        found.value,
        _joined(area, primitive, found),
        "Take an antiderivative of each between its limits.",
    )


def _by_parts(area: Area, u: Expr, dv: Expr, v: Value, rounds: int = 1) -> Iterator[Move]:
    x, boundary, slope, primitive, sign = area.x, sp.S.Zero, u, v, 1
    for done in range(1, rounds + 1):
        boundary, slope, sign = boundary + sign * slope * primitive.value, slope.diff(x), -sign
        if done < rounds:
            primitive = antiderivative(primitive.value, area) or primitive
    terms = [read(term, x, area.facts).written(x) for term in sp.Add.make_args(sp.expand_mul(boundary, deep=False))]
    if (found := between_limits(sp.Add(*terms), area)) is None:
        return
    left = read(slope * primitive.value, x, area.facts).written(x)

    def say() -> str:
        times = f" {'twice' if rounds == 2 else f'{rounds} times'}" * (rounds > 1)
        choice = f"Integrate by parts{times}: differentiate {math(u)} and integrate {math(dv)}."
        outcome = "is 0 at both limits" if found.value == 0 else "is taken between the limits"
        return f"{choice} The part outside the integral, {math(boundary)}, {outcome}."

    several = "Integrate each by parts, differentiating the factor that this makes simpler."
    yield Move(say, found.value + sign * area.of(left), _joined(area, v, found), several)


def parts(area: Area) -> Iterator[Move]:
    """Differentiate a log or a special function if there is one, and otherwise a whole power of x."""
    term, x = area.term, area.x
    whole = term.written(x)
    for base, n in term.others.items():
        if isinstance(base, _SIMPLER_AS_SLOPES) and n.is_Integer and n > 0:
            rest = term._replace(others={b: m for b, m in term.others.items() if b != base}).written(x)
            if (v := antiderivative(rest, area)) is not None:
                yield from _by_parts(area, base**n, rest, v)
            return
    if not (term.power.is_Integer and 0 < term.power <= _MOST_ROUNDS):
        return
    rest = term._replace(power=sp.S.Zero).written(x)
    if (v := antiderivative(rest, area)) is not None and (line_of(term.exponent, x) or whole.has(sp.sin, sp.cos)):
        yield from _by_parts(area, x**term.power, rest, v, int(term.power))
    elif term.exponent == -(x**2) / 2 and not term.others and term.power > 1:
        yield from _by_parts(area, x ** (term.power - 1), x * rest, Value(-rest))
