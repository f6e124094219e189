"""The values at which a derivation about a law is checked."""

import random
from dataclasses import dataclass
from functools import lru_cache
from typing import cast

import numpy as np
import sympy as sp
from sympy import Expr

from ..errors import LifetimeError
from ..symbolic.exact import Number, exact
from ..symbolic.points import Point, short
from ..symbolic.symbols import by_name, s, t
from .functions import CDF, OF_TIME, SF, Function
from .interface import Core
from .recipe import Model, with_values

# Random points to try. Conditions that fail at all of them leave next to none of the typical ranges.
_TRIES = 200
# A time is not moved further out than to where the log of a tail is this.
_DEEPEST_LOG = -200
_SIGNED_TIME = sp.Symbol("t", real=True)


def switches_below_zero(core: Core) -> bool:
    """Whether a law changes its form at or below 0, inside its support."""
    shape = core.shape
    if shape.low.is_nonnegative:
        return False
    return any(x.is_nonpositive and x != shape.low for x in (*shape.breaks, *shape.atoms))


def time_in_steps(core: Core, goal: Function) -> sp.Symbol:
    """The usual t, which is positive, unless that would hide a part of the law on which the goal depends."""
    is_hidden = core.shape.high.is_nonpositive or (goal not in OF_TIME and switches_below_zero(core))
    return _SIGNED_TIME if is_hidden else t


@lru_cache(maxsize=256)
def concrete(law: Model, values: tuple[Number, ...]) -> Core:
    """A law with values for all its symbols, in the order of their names."""
    point = dict(zip(by_name(law.core.symbols), map(exact, values), strict=True))
    return cast(Core, with_values(law, point).core)


def _middling_time(core: Core, p: Expr) -> Expr:
    with np.errstate(all="ignore"):
        middle = core.forms(Function.QUANTILE).floats(np.array([float(p)]))[0]
    if core.shape.is_discrete:
        return min(core.shape.atoms, key=lambda atom: abs(atom - middle))
    # Formulas are shown for a positive time.
    return short(middle if middle > 0 or core.shape.bounds[1] <= 0 else min(-middle, core.shape.bounds[1] / 2), 6)


def _arguments(core: Core, rng: random.Random) -> tuple[Expr, Expr, Expr]:
    """A time, a point of the transform and a probability, all amid the units that fail."""
    share = rng.uniform(0.2, 0.8)
    if core.shape.ever == 0:
        return sp.S.One, sp.S.One, short(share)
    p = short(share * np.exp(core.shape.log_shares[0]))
    return _middling_time(core, p), short(rng.uniform(0.1, 0.4) / (abs(core.shape.landmarks).mean() or 1)), p


def valid_point(law: Model, rng: random.Random, order: Expr | int = 0) -> Point:
    """Random values at which the law is valid and its moment of this order exists, with t, s and p to suit."""
    core = cast(Core, law.core)
    probability = sp.Symbol("u" if "p" in map(str, core.symbols) else "p", positive=True)
    for attempt in range(_TRIES):
        # Later tries leave the typical ranges, which a condition such as k > 4 may rule out.
        reach = max(4 * attempt / _TRIES - 1, 0)
        point = {
            x: short(rng.uniform(*parameter.typical) * (10 ** rng.uniform(-reach, reach) if reach else 1))
            for x, parameter in core.free.values()
        }
        point |= {x: sp.ceiling(value) for x, value in point.items() if x.is_integer}
        orders = {x: sp.Integer(rng.randint(1, 2)) for x in by_name(sp.S(order).free_symbols)}
        try:
            concrete = cast(Core, with_values(law, point).core)
        except LifetimeError:
            continue
        if not (core.symbols and concrete.shape.is_proper) or concrete.tails.has_moment(sp.S(order).subs(orders)):
            time, rate, p = _arguments(concrete, rng)
            times = {t: time} if core.shape.low.is_nonnegative else {t: time, _SIGNED_TIME: time}
            return {**times, s: rate, probability: p, **orders, **point}
    raise LifetimeError(f"No values of {', '.join(core.free)} were found for which this holds. Use subs() first.")


def is_valid(law: Model, point: Point, times: list[Expr], rate: Expr = sp.S.Zero) -> bool:
    """Whether some values make a law, with some times in its support, not absurdly far out, and a finite transform."""
    try:
        core = concrete(law, tuple(point[x] for x in by_name(law.core.symbols)))
        if rate < 0 and core.tails.has_transform(rate) is not sp.true:
            return False
        if core.shape.is_discrete or core.shape.ever == 0 or not times:
            return True
        x, (low, high) = np.array(times, float), core.shape.bounds
        if not (low < x.min() and x.max() < high):
            return False
        with np.errstate(all="ignore"):
            return core.cost.is_high or all(core.floats.log(tail, x).min() > _DEEPEST_LOG for tail in (SF, CDF))
    except LifetimeError:
        return False


@dataclass(frozen=True)
class LawSampler:
    """Draws values for a derivation of one function of a law, and says which others would do."""

    law: Model
    function: Function
    order: Expr | int = 0
    uses_time: bool = True

    def __call__(self, rng: random.Random) -> Point:
        point = valid_point(self.law, rng, self.order)
        if self.function in (Function.MGF, Function.CGF):
            return point | {s: -point[s]}
        if self.function is Function.ISF:
            return point | {x: 1 - p for x, p in point.items() if x.name in "pu" and x not in self.law.core.symbols}
        return point

    def allows(self, point: Point) -> bool:
        """Whether the steps should hold at a point that meets their conditions."""
        sign = -1 if self.function in (Function.MGF, Function.CGF) else 1
        x = time_in_steps(cast(Core, self.law.core), self.function)
        return is_valid(self.law, point, [point[x]] if self.uses_time and x in point else [], sign * point[s])
