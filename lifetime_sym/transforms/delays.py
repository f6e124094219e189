"""Splitting the factors exp(-d s) off a transform."""

import heapq
from collections import defaultdict
from collections.abc import Callable

import sympy as sp

from ..errors import LifetimeError
from ..symbolic.symbols import s

# Past this many delays, or passes round a delayed loop, the transform is inverted whole.
_MAX_TERMS = 200
_MAX_ECHOES = 40

Pieces = dict[sp.Expr, sp.Expr]


def _delay(expr: sp.Expr) -> sp.Expr:
    """The d of a factor exp(-d s + ...), or 0."""
    if not isinstance(expr, sp.exp):
        return sp.S.Zero
    return -sp.Add(*(x / s for x in sp.Add.make_args(sp.expand_mul(expr.args[0])) if not (x / s).has(s)))


def has_delay(expr: sp.Expr) -> bool:
    """Whether a factor exp(-d s) occurs anywhere."""
    return any(_delay(x) != 0 for x in expr.atoms(sp.exp))


def _sum(a: Pieces, b: Pieces) -> Pieces:
    return a | {d: a.get(d, 0) + x for d, x in b.items()}


def _product(a: Pieces, b: Pieces) -> Pieces:
    result: Pieces = defaultdict(lambda: sp.S.Zero)
    for first, x in a.items():
        for second, y in b.items():
            result[first + second] += x * y
    return result


def _reciprocal(pieces: Pieces, horizon: float) -> Pieces | None:
    """Expand one over a sum of delays, as far as the horizon."""
    if not all(d.is_number for d in pieces):
        return None
    first = min(pieces)
    steps = {d - first: x / pieces[first] for d, x in pieces.items() if d != first}
    result: Pieces = {}
    queue = [sp.S.Zero]
    while queue:
        d = heapq.heappop(queue)
        if d in result or d > horizon + abs(first):
            continue
        if len(result) >= _MAX_ECHOES // len(steps or [1]) ** 2:
            return None
        result[d] = -sp.Add(*(x * result.get(d - e, 0) for e, x in steps.items())) if d else 1 / pieces[first]
        for e in steps:
            heapq.heappush(queue, d + e)
    return {d - first: x for d, x in result.items()}


def _split(expr: sp.Expr, horizon: float) -> Pieces | None:
    if not has_delay(expr):
        return {sp.S.Zero: expr}
    if isinstance(expr, sp.exp):
        rest = sp.exp(sp.expand_mul(expr.args[0] + _delay(expr) * s))
        return None if has_delay(rest) else {_delay(expr): rest}
    if expr.is_Add:
        return _combined([_split(x, horizon) for x in expr.args], _sum, {})
    if expr.is_Mul:
        factors = [_split(x, horizon) for x in expr.args]
    elif expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) <= _MAX_ECHOES:
        base = _split(expr.base, horizon)
        factors = [_reciprocal(base, horizon) if base is not None and expr.exp < 0 else base] * abs(expr.exp)
    else:
        return None
    return _combined(factors, _product, {sp.S.Zero: sp.S.One})


def _combined(parts: list[Pieces | None], combine: Callable[[Pieces, Pieces], Pieces], result: Pieces) -> Pieces | None:
    for part in parts:
        if part is None or len(result) > _MAX_TERMS:
            return None
        result = combine(result, part)
    return result


def split_delays(expr: sp.Expr, horizon: float = float("inf")) -> Pieces | None:
    """A transform as {delay: transform with no delay}, valid up to ``horizon``; None if there are too many."""
    pieces = _split(expr, horizon)
    if pieces is None:
        return None
    for delay, piece in pieces.items():
        if delay.is_negative and piece != 0:
            raise LifetimeError(
                f"The factor exp({-delay * s}) is an advance, not a delay, so this is not the transform of a "
                "function on t >= 0. Check the sign."
            )
    return {d: x for d, x in pieces.items() if x != 0 and not (d.is_number and d > horizon)}
