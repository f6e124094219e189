"""Splitting the factors exp(-d s) off a transform."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable

import sympy as sp

from ..errors import LifetimeError
from ..symbolic.symbols import s
from ..symbolic.unevaluated import Named
from .growth import RATE_DIGITS, hidden_delay
from .integrals import read_integral

# Past this many delays, or passes round a delayed loop, the transform is inverted whole.
_MAX_TERMS = 200
_MAX_ECHOES = 40
# A loop that only delays, as in the transform of a periodic function, repeats one piece, so its passes cost little.
_MAX_PERIODS, _MAX_PAIRS = 1000, 5000
_HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)

Pieces = dict[sp.Expr, sp.Expr]


def _delay(expr: sp.Expr) -> sp.Expr:
    """The d of a factor exp(-d s + ...), or 0."""
    if not isinstance(expr, sp.exp):
        return sp.S.Zero
    return -sp.Add(*(x / s for x in sp.Add.make_args(sp.expand_mul(expr.args[0])) if not (x / s).has(s)))


def _in_exponentials(expr: sp.Expr) -> sp.Expr:
    """Hyperbolic functions of multiples of s, and powers such as 2**-s, written with exp."""

    def is_disguised(x: sp.Basic) -> bool:
        argument = x.exp if x.is_Pow and not x.base.has(s) else x.args[0] if isinstance(x, _HYPERBOLIC) else None
        return argument is not None and argument.has(s) and not argument.diff(s).has(s)

    return expr.replace(
        is_disguised, lambda x: sp.exp(x.exp * sp.log(x.base), evaluate=False) if x.is_Pow else x.rewrite(sp.exp)
    )


def _is_algebraic(expr: sp.Expr) -> bool:
    """Whether a formula grows and falls like a power of s, and so has no delay in it."""
    inner = expr.atoms(sp.Function, sp.Integral)
    return not any(x.has(s) and not isinstance(x, sp.log) for x in inner)


def _is_arithmetic(expr: sp.Expr) -> bool:
    return bool(expr.is_Add or (expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) <= _MAX_ECHOES))


def _of_functions(factors: list[sp.Expr]) -> Pieces | None:
    """The delay of a product of functions. They are taken together, since exp(s) expint(1, s) has none."""
    written = sp.Add(*map(_delay, factors))
    rest = sp.Mul(*(sp.exp(sp.expand_mul(x.args[0] + _delay(x) * s)) if _delay(x) != 0 else x for x in factors))
    if not rest.has(s):
        return {written: rest}
    # An integral or a law's transform is not bounded by any growth that could be measured.
    hidden = None if any(x.has(s) for x in rest.atoms(sp.Integral, Named)) else hidden_delay(rest)
    if hidden is None:
        return None
    if hidden and written.is_number and abs(written + hidden) < abs(hidden) * 10 ** (2 - RATE_DIGITS):
        hidden = -written
    return {written + hidden: rest * sp.exp(hidden * s)}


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
    is_periodic = horizon < math.inf and len(steps) == 1 and not any(x.has(s) for x in steps.values())
    most = _MAX_PERIODS if is_periodic else _MAX_ECHOES // len(steps or [1]) ** 2
    result: Pieces = {}
    queue = [sp.S.Zero]
    while queue:
        d = heapq.heappop(queue)
        if d in result or d > horizon + abs(first):
            continue
        if len(result) >= most:
            return None
        result[d] = -sp.Add(*(x * result.get(d - e, 0) for e, x in steps.items())) if d else 1 / pieces[first]
        for e in steps:
            heapq.heappush(queue, d + e)
    return {d - first: x for d, x in result.items()}


def _split(expr: sp.Expr, horizon: float) -> Pieces | None:
    if _is_algebraic(expr):
        return {sp.S.Zero: expr}
    if integral := read_integral(expr):
        return {integral.low: integral.undelayed()} if integral.low.is_finite else None
    if expr.is_Add:
        return _combined([_split(x, horizon) for x in expr.args], _sum, {})
    if expr.is_Mul:
        functions = [x for x in expr.args if not (_is_algebraic(x) or _is_arithmetic(x) or isinstance(x, sp.Integral))]
        factors = [_of_functions(functions), *(_split(x, horizon) for x in expr.args if x not in functions)]
    elif _is_arithmetic(expr):
        base = _split(expr.base, horizon)
        factors = [_reciprocal(base, horizon) if base is not None and expr.exp < 0 else base] * abs(expr.exp)
    else:
        return _of_functions([expr])
    return _combined(factors, _product, {sp.S.Zero: sp.S.One})


def _combined(parts: list[Pieces | None], combine: Callable[[Pieces, Pieces], Pieces], result: Pieces) -> Pieces | None:
    for part in parts:
        if part is None or (len(result) > _MAX_TERMS and len(result) * len(part) > _MAX_PAIRS):
            return None
        result = combine(result, part)
    return result


def split_delays(expr: sp.Expr, horizon: float = math.inf) -> Pieces | None:
    """A transform as {delay: transform with no delay}, valid up to ``horizon``. None if they cannot all be told."""
    pieces = _split(_in_exponentials(expr), horizon)
    if pieces is None:
        return None
    return {d: x for d, x in pieces.items() if x != 0 and not (d.is_number and d > horizon)}


def has_delayed_loop(transform: object) -> bool:
    """Whether a transform is a formula with a delay in a denominator, so that its pieces never end."""
    if not isinstance(transform, sp.Expr):
        return False
    denominators = [p.base for p in _in_exponentials(transform).atoms(sp.Pow) if p.exp.is_negative]
    return any(_delay(x) != 0 for base in denominators for x in base.atoms(sp.exp))


def refuse_advances(pieces: Pieces) -> None:
    """A piece that starts before 0 is most often a slip of the sign."""
    for delay in pieces:
        if delay.is_negative:
            raise LifetimeError(
                f"The transform grows like exp({-delay * s}), which is an advance, not a delay, so this is not the "
                "transform of a function on t >= 0. Check the sign."
            )
