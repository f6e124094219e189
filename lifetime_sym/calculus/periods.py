"""Formulas that repeat: their period, and sums over whole periods."""

import sympy as sp
from sympy import Expr

from ..symbolic.exact import substitute
from .switches import STAIRS, WAVES, stair_count

# The number of whole periods that have passed, and the share of the next.
COUNT = sp.Dummy("n", integer=True, nonnegative=True)
PHASE = sp.Dummy("r", positive=True)
# A common period that is more than this many times one of its parts is of no use.
_MOST_REPEATS = 400


def _own_period(node: Expr, x: sp.Symbol) -> Expr | None:
    """The period of one wave, or the length of one stair, if its argument is linear."""
    turns = stair_count(node) if isinstance(node, STAIRS) else node.args[0] / (2 * sp.pi)
    rate = turns.diff(x)
    return None if rate.has(x) or not rate.is_nonzero else 1 / abs(rate)


def recurring(expr: sp.Basic, x: sp.Symbol) -> list[Expr]:
    """The innermost waves and stairs of a formula."""
    nodes = {node for node in expr.atoms(*WAVES, *STAIRS) if x in node.free_symbols}
    return sorted((node for node in nodes if not node.args[0].has(*nodes)), key=sp.default_sort_key)


def common_period(expr: sp.Basic, x: sp.Symbol) -> Expr | None:
    """A length after which every wave and stair of a formula is at the same phase again."""
    periods = [_own_period(node, x) for node in recurring(expr, x)]
    if not periods or None in periods:
        return None
    ratios = [period / periods[0] for period in periods]  # type: ignore[operator]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    multiple = sp.lcm_list(ratios) if ratios[1:] else sp.S.One
    return periods[0] * multiple if multiple / min(ratios) <= _MOST_REPEATS else None


def unrolled(expr: Expr, x: sp.Symbol, start: Expr, period: Expr) -> Expr:
    """A formula at x = start + period * (COUNT + PHASE), with the whole periods taken out of its waves and stairs."""
    point, forms = start + period * PHASE, {}
    for node in recurring(expr, x):
        first = node.func(sp.expand_mul(substitute(node.args[0], {x: point})), *node.args[1:])
        is_rising = isinstance(node, sp.floor | sp.ceiling)
        forms[node] = first + COUNT * period * node.args[0].diff(x) if is_rising else first
    return substitute(expr, forms | {x: point + period * COUNT})


def period_of(expr: Expr, x: sp.Symbol) -> Expr | None:
    """The period of a formula that repeats exactly."""
    period = common_period(expr, x)
    if period is None:
        return None
    return None if sp.expand_mul(unrolled(expr, x, sp.S.Zero, period)).has(COUNT) else period


def power_sum_from(order: int, ratio: Expr, first: Expr) -> Expr:
    """The sum of j**order * ratio**j from j = first on. With a ratio of 1 or more, only differences of it count."""
    if ratio == 1:
        return -sp.bernoulli(order + 1, first) / (order + 1)
    z = sp.Dummy("z", positive=True)
    share = 1 / (1 - z)
    for _ in range(order):
        share = first * share + z * share.diff(z)
    return ratio**first * share.xreplace({z: ratio})
