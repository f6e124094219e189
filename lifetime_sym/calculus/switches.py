"""Where a formula switches from one smooth form to another, and which form holds in between.

A switch is a condition, or has a corner or a step: Abs, sign, Heaviside, Min, Max, floor, ceiling, frac, Mod.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, pairwise
from typing import NamedTuple

import sympy as sp

from ..symbolic.exact import exact, substitute
from ..symbolic.program import as_float
from .zeros import only_zero, signed_factors, zeros

STAIRS = (sp.floor, sp.ceiling, sp.frac, sp.Mod)
SWITCHES = (sp.Rel, sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max, *STAIRS)
WAVES = (sp.sin, sp.cos, sp.tan)
_ENDLESS = (sp.oo, -sp.oo, sp.zoo, sp.nan)
# A switch that turns more often than this in a range is left whole: the pieces would fill pages.
MOST_TURNS = 60


class Stretch(NamedTuple):
    """A formula, and the part of the range on which it holds."""

    start: sp.Expr
    end: sp.Expr
    formula: sp.Expr


def switches(expr: sp.Basic, x: sp.Symbol) -> list[sp.Basic]:
    """The switches of a formula that depend on x, in a reproducible order."""
    return sorted((node for node in expr.atoms(*SWITCHES) if x in node.free_symbols), key=sp.default_sort_key)


def stair_count(stair: sp.Expr) -> sp.Expr:
    """The number at whose whole values a stair steps."""
    return stair.args[0] / stair.args[1] if isinstance(stair, sp.Mod) else stair.args[0]


def gaps(switch: sp.Basic) -> list[sp.Expr]:
    """The formulas at whose changes of sign a switch turns."""
    if isinstance(switch, STAIRS):
        return [sp.sin(sp.pi * stair_count(switch), evaluate=False)]
    if isinstance(switch, sp.Rel | sp.Min | sp.Max):
        return [a - b for a, b in combinations(switch.args, 2)]
    return [switch.args[0]]


def _stair_form(stair: sp.Expr, whole: sp.Expr) -> sp.Expr:
    if isinstance(stair, sp.floor | sp.ceiling):
        return whole + int(isinstance(stair, sp.ceiling))
    return stair.args[0] - whole * (stair.args[1] if isinstance(stair, sp.Mod) else 1)


def _form(switch: sp.Basic, signs: list[int]) -> sp.Basic:
    """What a switch that is no stair comes to, given the sign of each of its gaps."""
    if isinstance(switch, sp.Rel):
        return switch.func(signs[0], 0)
    if isinstance(switch, sp.Min | sp.Max):
        beaten = int(isinstance(switch, sp.Max))
        pairs = zip(combinations(switch.args, 2), signs, strict=True)
        losers = {pair[beaten if sign > 0 else 1 - beaten] for pair, sign in pairs}
        return next(arg for arg in switch.args if arg not in losers)
    return signs[0] * switch.args[0] if isinstance(switch, sp.Abs) else switch.func(signs[0], *switch.args[1:])


def _known_sign(value: sp.Expr) -> int | None:
    if value.is_number and not value.is_Rational:
        value = exact(as_float(value))
    return 1 if value.is_positive else -1 if value.is_negative else 0 if value.is_zero else None


def _form_at(switch: sp.Basic, x: sp.Symbol, point: sp.Expr) -> sp.Basic | None:
    """What a switch comes to around a point, or None if symbols leave that open."""
    if isinstance(switch, STAIRS):
        count = substitute(stair_count(switch), {x: point})
        return _stair_form(switch, sp.floor(count)) if count.is_number else None
    signs = [_known_sign(sp.factor_terms(substitute(gap, {x: point}))) for gap in gaps(switch)]
    return None if None in signs else _form(switch, [sign for sign in signs if sign is not None])


def _innermost(expr: sp.Basic, x: sp.Symbol) -> list[sp.Basic]:
    return [node for node in switches(expr, x) if not any(switches(arg, x) for arg in node.args)]


def form_at(expr: sp.Expr, x: sp.Symbol, point: sp.Expr) -> sp.Expr:
    """The smooth formula that holds around a point where nothing turns, for a formula with no other symbol."""
    while inner := _innermost(expr, x):
        expr = substitute(expr, {switch: _form_at(switch, x, point) for switch in inner})
    return expr


def _half_turns(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """For each wave and stair of a formula, the number that counts its half turns or steps."""
    nodes = (node for node in expr.atoms(*WAVES, *STAIRS) if x in node.free_symbols)
    return [stair_count(node) if isinstance(node, STAIRS) else node.args[0] / sp.pi for node in nodes]


def has_a_first_turn(expr: sp.Expr, x: sp.Symbol, low: sp.Expr) -> bool:
    """Whether a formula's turns can be counted from the start of its range, as those of sin(1 / x) cannot from 0."""
    return not any(value.has(*_ENDLESS) for value in (low, *(count.subs(x, low) for count in _half_turns(expr, x))))


def is_endless(gap: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> bool:
    """Whether a formula holds a wave or a stair that is not known to turn only a few times in a range."""
    totals = (count.subs(x, high) - count.subs(x, low) for count in _half_turns(gap, x))
    return not all(
        turns.is_number and not turns.has(*_ENDLESS) and abs(as_float(turns)) <= MOST_TURNS for turns in totals
    )


def _turns(switch: sp.Basic, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[sp.Expr] | None:
    """The points at which a switch turns, or None if they cannot be listed."""
    found = []
    for gap in gaps(switch):
        points = None if is_endless(gap, x, low, high) else zeros(gap, x, low, high, MOST_TURNS)
        if points is None:
            return None
        found += points
    return found


def _is_before(a: sp.Expr, b: sp.Expr) -> bool | None:
    """Whether one point comes before another, if that is known."""
    if a is -sp.oo or b is sp.oo:
        return True
    sign = _known_sign(sp.factor_terms(b - a))
    return None if sign is None else sign > 0


def point_inside(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """A point between two others, either of which may be infinite."""
    if a.is_infinite or b.is_infinite:
        return sp.S.Zero if a.is_infinite and b.is_infinite else b - abs(b) - 1 if a.is_infinite else a + abs(a) + 1
    # Not the middle, where a gap that touches 0 without crossing it is most likely to do so.
    return a + (b - a) * sp.Rational(37, 97)


def _in_order(points: list[sp.Expr], low: sp.Expr, high: sp.Expr) -> list[sp.Expr] | None:
    """The ends of a range with the points between them, or None if symbols leave their order open."""
    if all(point.is_number for point in (low, high, *points)):
        inner = {as_float(point): point for point in points if _is_before(low, point) and _is_before(point, high)}
        return [low, *(inner[place] for place in sorted(inner)), high]
    edges = [low, high]
    for point in dict.fromkeys(points):
        if _is_before(low, point) is False or _is_before(point, high) is False:
            continue
        later = [_is_before(edge, point) for edge in edges]
        if None in later:
            return None
        edges.insert(sum(map(bool, later)), point)
    return edges


def _split_in_order(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[Stretch] | None:
    """Resolve the innermost switches whose turns can be listed and put in order.

    Plain conditions go first, since what they guard may not be real elsewhere.
    """
    inner = _innermost(expr, x)
    plain = [node for node in inner if isinstance(node, sp.Rel) and (node.lhs - node.rhs).is_polynomial(x)]
    is_guarded = 0 < len(plain) < len(inner)
    return (is_guarded and _split_by(plain, expr, x, low, high)) or _split_by(inner, expr, x, low, high)


def _split_by(chosen: list[sp.Basic], expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[Stretch] | None:
    turns = {switch: found for switch in chosen if (found := _turns(switch, x, low, high)) is not None}
    edges = _in_order([point for points in turns.values() for point in points], low, high) if turns else None
    parts = []
    for a, b in pairwise(edges or ()):
        forms = {switch: _form_at(switch, x, point_inside(a, b)) for switch in turns}
        if None in forms.values():
            return None
        parts.append(Stretch(a, b, substitute(expr, forms)))
    return parts or None


def _direction(gap: sp.Expr, x: sp.Symbol, zero: sp.Expr) -> int | None:
    """The sign of a formula after its only zero."""
    factors = signed_factors(gap, x)
    if len(factors) != 1 or only_zero(factors[0], x) != zero:
        return None
    return _known_sign(sp.factor_terms(substitute(gap.diff(x), {x: zero})))


def _split_at_a_symbol(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[Stretch] | None:
    """Resolve switches that all turn at one point, which may lie outside the range for some values of its symbols."""
    inner = _innermost(expr, x)
    turns = {tuple(_turns(switch, x, low, high) or ()) for switch in inner}
    if len(turns) != 1 or len(points := turns.pop()) != 1 or any(isinstance(switch, STAIRS) for switch in inner):
        return None
    after = {switch: [_direction(gap, x, points[0]) or 0 for gap in gaps(switch)] for switch in inner}
    if not all(map(all, after.values())):
        return None
    edge = sp.Max(low, sp.Min(points[0], high))
    sides = ({switch: _form(switch, [side * sign for sign in after[switch]]) for switch in inner} for side in (-1, 1))
    early, late = (substitute(expr, forms) for forms in sides)
    return [Stretch(low, edge, early), Stretch(edge, high, late)]


@lru_cache(maxsize=256)
def stretches(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> tuple[Stretch, ...]:
    """Split a formula where it switches. A switch whose turns cannot be listed stays as it is in each piece."""
    if not switches(expr, x):
        return (Stretch(low, high, expr),)
    parts = _split_in_order(expr, x, low, high) or _split_at_a_symbol(expr, x, low, high)
    if parts is None:
        return (Stretch(low, high, expr),)
    merged: list[Stretch] = []
    for piece in (piece for part in parts for piece in stretches(part.formula, x, part.start, part.end)):
        if merged and merged[-1].formula == piece.formula:
            piece = piece._replace(start=merged.pop().start)
        merged.append(piece)
    return tuple(merged)


def joined(pieces: Sequence[Stretch], x: sp.Symbol) -> sp.Expr:
    """Stretches as one formula, in which each holds from its start."""
    return sp.Piecewise(*((piece.formula, x < piece.end) for piece in pieces[:-1]), (pieces[-1].formula, True))


def slope(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative of a formula away from its corners and steps."""
    steps = {node for node in expr.atoms(sp.sign, sp.Heaviside, sp.floor, sp.ceiling) if x in node.free_symbols}
    saws = {node for node in expr.atoms(sp.frac, sp.Mod) if x in node.free_symbols}
    wholes = {node: sp.Dummy(real=True) for node in steps | saws}
    smooth = {node: _stair_form(node, wholes[node]) if node in saws else wholes[node] for node in wholes}
    for _ in saws:
        smooth = {node: form.xreplace(smooth) for node, form in smooth.items()}
    back = {whole: sp.floor(stair_count(node)) if node in saws else node for node, whole in wholes.items()}
    sizes = {
        node: sp.Piecewise((node.args[0], node.args[0] >= 0), (-node.args[0], True)) for node in expr.atoms(sp.Abs)
    }
    derivative = expr.xreplace(smooth).diff(x)
    if derivative.has(sp.re, sp.im):
        derivative = expr.xreplace(smooth | sizes).diff(x)
    # SymPy's 1 - tanh**2 cancels far out.
    back |= {node**2: 1 - sp.cosh(node.args[0]) ** -2 for node in derivative.atoms(sp.tanh)}
    return derivative.xreplace(back).xreplace(back)
