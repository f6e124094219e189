"""Solving an equation in steps: undo one operation at a time, or spot a linear or quadratic equation in disguise."""

from collections import defaultdict
from collections.abc import Callable
from itertools import permutations
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from ..symbolic.exact import exponential, power
from ..symbolic.normal import Phi, PhiInverse
from ..symbolic.sentences import math, tex
from .facts import Facts
from .masking import Masks, merged_powers
from .textbook import length, textbook

# No equation that a person solves by hand takes more lines than this.
_MOST_LINES = 14
_INVERSES: dict[type, tuple[Callable[[Expr], Expr], str]] = {
    sp.exp: (sp.log, "Take logs."),
    sp.log: (exponential, "Take the exponential of both sides."),
    Phi: (PhiInverse, f"Apply the inverse of {tex(chr(92) + 'Phi', 'Phi')}."),
    sp.erf: (sp.erfinv, "Apply the inverse error function."),
    sp.erfc: (lambda y: sp.erfinv(1 - y), "Apply the inverse error function."),
    sp.atan: (sp.tan, "Take the tangent of both sides."),
    sp.tanh: (sp.atanh, "Apply the inverse hyperbolic tangent."),
    sp.sinh: (sp.asinh, "Apply the inverse hyperbolic sine."),
}


class Line(NamedTuple):
    """An equation, and the sentence that leads to it. That is worded only if it is shown."""

    say: Callable[[], str]
    lhs: Expr
    rhs: Expr


def _undone_power(lhs: sp.Pow, rhs: Expr, x: sp.Symbol, facts: Facts) -> Line | None:
    base, exponent = lhs.args
    if exponent.has(x):
        return None if base.has(x) else Line(lambda: "Take logs.", exponent * sp.log(base), sp.log(rhs))
    if exponent == -1:
        return Line(lambda: "Take the reciprocal of both sides.", base, 1 / rhs)
    side = facts.sign(base) or (None if exponent.is_integer else 1)
    if not side:
        return None

    def say() -> str:
        if exponent == 2:
            return "Take the square root."
        is_a_root = exponent.as_numer_denom()[0] != 1
        return f"{'Take the root: raise' if is_a_root else 'Raise'} both sides to the power {math(1 / exponent)}."

    return Line(say, base, side * power(rhs * (side**exponent if exponent.is_integer else 1), 1 / exponent))


def undone(lhs: Expr, rhs: Expr, x: sp.Symbol, facts: Facts) -> Line | None:
    """The equation with the outermost operation on x undone, if that operation is one to one."""
    if lhs.is_Add or lhs.is_Mul:
        constant, rest = lhs.as_independent(x, as_Add=lhs.is_Add)
        if rest == lhs:
            return None
        if lhs.is_Add and constant.could_extract_minus_sign():
            return Line(lambda: f"Add {math(-constant)} to both sides.", rest, rhs - constant)
        if lhs.is_Add and rest.could_extract_minus_sign():
            return Line(lambda: f"Subtract both sides from {math(constant)}.", -rest, constant - rhs)
        if lhs.is_Add:
            return Line(lambda: f"Subtract {math(constant)} from both sides.", rest, rhs - constant)
        verb, by = ("Multiply", 1 / constant) if abs(sp.numer(constant)) == 1 else ("Divide", constant)
        return Line(lambda: f"{verb} both sides by {math(by)}.", rest, rhs / constant)
    if lhs.is_Pow:
        return _undone_power(lhs, rhs, x, facts)
    if lhs.func in _INVERSES:
        inverse, sentence = _INVERSES[lhs.func]
        return Line(lambda: sentence, lhs.args[0], inverse(rhs))
    return None


def inverse(formula: Expr, x: sp.Symbol, value: Expr, facts: Facts) -> Expr | None:
    """The x at which a formula has a value, if it is a chain of operations that are one to one."""
    while formula != x:
        if (line := undone(formula, value, x, facts)) is None:
            return None
        formula, value = line.lhs, line.rhs
    return value


class _Cleared(NamedTuple):
    """An equation without fractions, as a coefficient for each part in x, and what it was multiplied by."""

    coefficients: dict[Expr, Expr]
    multiplier: Expr


def _cleared(gap: Expr, x: sp.Symbol) -> _Cleared | None:
    masks = Masks(sp.expand_power_base(gap, force=True))
    if not masks.is_small:
        return None
    top, bottom = sp.fraction(sp.cancel(sp.together(masks.masked)))
    coefficients: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(sp.expand(top)):
        constant, part = masks.restored(term).as_independent(x, as_Add=False)
        coefficients[part] += constant
    return _Cleared({part: c for part, c in coefficients.items() if c != 0}, masks.restored(sp.factor(bottom)))


def _progression(parts: list[Expr], facts: Facts) -> tuple[tuple[Expr, ...], Expr] | None:
    """The parts in an order in which each is one fixed multiple of the last, and that multiple."""
    found = []
    for order in permutations(parts):
        ratios = {merged_powers(b / a) for a, b in zip(order, order[1:], strict=False)}
        if len(ratios) == 1 and facts.sign(order[0]) == 1:
            found.append((order, ratios.pop()))
    return min(found, key=lambda pair: (pair[0][0] != 1, length(pair[1])), default=None)


def _polynomial(gap: Expr, x: sp.Symbol, facts: Facts, slope: int) -> list[Line] | None:
    """From a linear or quadratic equation in some function of x to the value of that function."""
    cleared = _cleared(gap, x)
    if cleared is None or len(cleared.coefficients) not in (2, 3):
        return None
    if (progression := _progression(list(cleared.coefficients), facts)) is None:
        return None
    parts, kernel = progression
    c, b, *square = (textbook(cleared.coefficients[part], facts) for part in parts)
    if not square:
        c, b = (-c, -b) if b.could_extract_minus_sign() else (c, b)
        return [
            Line(lambda: f"Clear the fractions, and collect the terms in {math(kernel)} on one side.", b * kernel, -c)
        ]
    signs = facts.sign(cleared.multiplier), facts.sign(kernel.diff(x))
    if not (signs[0] and signs[1]):
        return None
    a, side = square[0], slope * signs[0] * signs[1]
    a, b, c, side = (-a, -b, -c, -side) if a.could_extract_minus_sign() else (a, b, c, side)
    root = (-b + side * sp.sqrt(textbook(b**2 - 4 * a * c, facts))) / (2 * a)
    which = f"Take the {'larger' if side * (facts.sign(a) or 1) > 0 else 'smaller'} root"
    if facts.sign(kernel) == 1 and facts.sign(a * c) == -1:
        reason = "the other is negative"
    else:
        reason = f"only there is the left side of the first equation {'rising' if slope > 0 else 'falling'}"
    return [
        Line(lambda: f"Rearrange. This is a quadratic in {math(kernel)}.", a * kernel**2 + b * kernel + c, sp.S.Zero),
        Line(lambda: f"Use the quadratic formula. {which}, since {reason}.", kernel, root),
    ]


def solve(lhs: Expr, rhs: Expr, x: sp.Symbol, facts: Facts, slope: int) -> list[Line] | None:
    """The lines from an equation to x alone, or None. The root wanted is where lhs has a ``slope`` of this sign."""
    lines: list[Line] = []
    while lhs != x:
        if len(lines) > _MOST_LINES or not lhs.has(x):
            return None
        is_single = lhs.count(x) == 1
        line = undone(lhs, rhs, x, facts) if is_single or not (lhs.is_Add or rhs == 0) else None
        if line is not None and not is_single:
            turn = (
                facts.sign(lhs.xreplace({line.lhs: x}).diff(x).xreplace({x: line.lhs})) if lhs.has(line.lhs) else None
            )
            line, slope = (line, slope * turn) if turn else (None, slope)
        found = [line] if line else _polynomial(lhs - rhs, x, facts, slope)
        if not found or (found[-1].lhs.count(x) > 1 and not line):
            return None
        lines += [*found[:-1], found[-1]._replace(rhs=textbook(found[-1].rhs, facts))]
        lhs, rhs = lines[-1].lhs, lines[-1].rhs
    return None if rhs.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I) else lines
