"""The probability that a user's formula puts at single times: in steps of survival, at the end, and at infinity."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...calculus.antiderivative import definite
from ...calculus.growth import converges_at, value_at
from ...calculus.switches import Stretch, joined
from ...errors import LifetimeError
from ...numerics.context import mp
from ...numerics.precision import precision
from ...symbolic.exact import exact, exponential, fraction, substitute, to_mpf
from ...symbolic.program import value_of
from ...symbolic.symbols import by_name
from ...symbolic.tidying import tidy
from ...symbolic.unevaluated import Integral
from ..core.landmarks import Scan

# A step of survival below this is the rounding of a constant that was typed as a decimal.
_ROUNDING = 1e-12
_DOUBLE_DIGITS = 15
# A limit that structure does not show is read at these distances from the end.
_NEAR, _NEARER = Fraction(1, 10**200), Fraction(1, 10**400)
# What is left at 1e400 of a tail that falls as slowly as 1 / log t.
_SLOWEST_TAIL = 2e-3
# With a cumulative hazard of this, survival is below the smallest double.
_CERTAIN_FAILURE = 700
# Cancelling a formula with more operations than this can take SymPy seconds.
_MOST_CANCELLED = 60
# Each symbol of unknown sign doubles the cases to be tried.
_MOST_UNSIGNED = 4


def _limit_by_signs(survival: Expr, x: sp.Symbol, end: Expr, side: int) -> Expr | None:
    """A limit that turns on the signs of symbols. Signs that take it out of (0, 1) make no law, and are passed over."""
    unsigned = [y for y in by_name(survival.free_symbols - {x}) if not (y.is_positive or y.is_negative)]
    cases: dict[Expr, list[Boolean]] = {}
    flags = {sp.Dummy(): y > 0 for y in unsigned}
    choices = [(1,) if y.is_nonnegative else (1, -1) for y in unsigned]
    for signs in product(*choices) if len(unsigned) <= _MOST_UNSIGNED else ():
        sizes = {y: sign * sp.Dummy(positive=True) for y, sign in zip(unsigned, signs, strict=True)}
        limit = value_at(substitute(survival, sizes), x, substitute(end, sizes), side)
        if limit is not None and not (
            limit.is_infinite or limit.is_negative or (limit - 1).is_positive or limit == int(side < 0)
        ):
            back = {abs(size): y * sp.sign(size) for y, size in sizes.items()}
            holds = sp.And(*(flag if sign > 0 else ~flag for flag, sign in zip(flags, signs, strict=True)))
            cases.setdefault(substitute(limit, back), []).append(holds)
    if len(cases) < 2:
        return next(iter(cases), None)
    *others, last = sorted(cases, key=lambda limit: limit == 0)
    branches = ((limit, sp.simplify_logic(sp.Or(*cases[limit])).xreplace(flags)) for limit in others)
    return sp.Piecewise(*branches, (last, True))


def _limit_by_numbers(survival: Expr, x: sp.Symbol, end: Expr, side: int) -> Expr:
    points = [-side / gap if end.is_infinite else fraction(end) + side * gap for gap in (_NEAR, _NEARER)]
    with precision(_DOUBLE_DIGITS):
        near, nearer = (value_of(survival, {x: exact(point)}, 10.0**-_DOUBLE_DIGITS).real for point in points)
    for limit in (0, 1):
        if abs(nearer - limit) < max(_ROUNDING, min(_SLOWEST_TAIL, abs(near - limit) * 0.9)):
            return sp.S(limit)
    if not 0 <= nearer <= 1:
        return exact(float(nearer)) if mp.isfinite(nearer) else sp.oo
    raise LifetimeError(
        f"The survival function {survival} is about {float(nearer):.6g} as t nears {end}, but its exact limit "
        "cannot be found. Give that share of units with ls.mixture."
    )


def survival_beside(piece: Stretch, x: sp.Symbol, side: int) -> Expr:
    """Survival just after the start of a stretch (side 1), or just before its end (side -1)."""
    end = piece.start if side > 0 else piece.end
    if (limit := value_at(piece.formula, x, end, side)) is not None:
        return limit
    if piece.formula.free_symbols <= {x} and end.is_number:
        return _limit_by_numbers(piece.formula, x, end, side)
    limit = _limit_by_signs(piece.formula, x, end, side)
    return sp.S(int(side > 0)) if limit is None else limit


def step_size(before: Expr, after: Expr) -> Expr:
    """How far a function drops at a point, which is 0 if the two sides differ by rounding alone."""
    size = tidy(before - after)
    if not size.is_number:
        return sp.S.Zero if sp.count_ops(size) < _MOST_CANCELLED and sp.cancel(size) == 0 else size
    if size == 0 or size.has(sp.oo, -sp.oo):
        return size
    with precision(_DOUBLE_DIGITS):
        rounding = _ROUNDING * abs(value_of(before))
        return sp.S.Zero if abs(value_of(size, absolute=rounding / 10)) <= rounding else size


def steps_of_survival(pieces: Sequence[Stretch], x: sp.Symbol) -> dict[Expr, Expr]:
    """How far survival drops at each point where it does so at once. What is left at the end drops there."""
    steps = {pieces[0].start: step_size(sp.S.One, survival_beside(pieces[0], x, 1))}
    for earlier, later in pairwise(pieces):
        drop = step_size(survival_beside(earlier, x, -1), survival_beside(later, x, 1))
        steps[later.start] = steps.get(later.start, 0) + drop
    left = survival_beside(pieces[-1], x, -1)
    is_rounding = left.is_number and pieces[-1].end.is_finite and step_size(1 + left, sp.S.One) == 0
    steps[pieces[-1].end] = sp.S.Zero if is_rounding and not left.is_positive else left
    return {point: size for point, size in steps.items() if size != 0}


def _fades(seen: Scan) -> bool:
    """Whether a hazard's integral has settled by the last scale at which it is looked at."""
    shares = np.nan_to_num(seen.values * seen.widths, nan=np.inf)
    return bool(shares[-1] <= shares[-shares.size // 10] / 2 and shares.sum() < _CERTAIN_FAILURE)


def _has_a_weak_pole(hazard: Expr, x: sp.Symbol, end: Expr) -> bool:
    """Whether a hazard grows more slowly than one over the distance from a finite end."""
    with precision(_DOUBLE_DIGITS):
        near, nearer = (abs(value_of(hazard, {x: end - exact(gap)})) * to_mpf(gap) for gap in (_NEAR, _NEARER))
        return bool(nearer <= near / 2)


def _among_laws(condition: Boolean, pieces: Sequence[Stretch], x: sp.Symbol) -> Boolean:
    """A condition on symbols, without the cases in which the hazard is 0 throughout or is not that of a law."""
    starts = converges_at(pieces[0].formula, x, pieces[0].start, 1)
    kept = []
    for case in sp.Or.make_args(sp.to_dnf(condition)):
        zeros = {part.lhs: part.rhs for part in sp.And.make_args(case) if isinstance(part, sp.Eq)}
        is_void = all(piece.formula.subs(zeros) == 0 for piece in pieces)
        if not is_void and (starts is None or sp.And(case.subs(zeros), starts.subs(zeros)).simplify() is not sp.false):
            kept.append(case)
    return sp.Or(*kept)


def left_by_hazard(pieces: Sequence[Stretch], x: sp.Symbol, seen: Scan | None) -> Expr:
    """The share of units that a hazard has not taken by the end of its support. ``seen`` is None if it has symbols."""
    hazard, low, high = joined(pieces, x), pieces[0].start, pieces[-1].end
    is_finite = converges_at(pieces[-1].formula, x, high, -1)
    if is_finite is None:
        is_finite = sp.S(
            seen is not None and (_fades(seen) if high is sp.oo else _has_a_weak_pole(pieces[-1].formula, x, high))
        )
    elif is_finite.free_symbols:
        is_finite = _among_laws(is_finite, pieces, x)
    if is_finite is sp.false:
        return sp.S.Zero
    total, u = definite(hazard, x, low, high), sp.Dummy("u", **x.assumptions0)
    if total is None or total.has(sp.oo, sp.zoo, sp.nan):
        # Left to itself, SymPy would work the integral out to see whether it is 0.
        left = sp.exp(-Integral(hazard.xreplace({x: u}), (u, low, high)), evaluate=False)
    else:
        left = exponential(-total)
    return sp.Piecewise((left, is_finite), (0, True))
