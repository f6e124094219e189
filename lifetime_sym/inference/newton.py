"""An estimate from a sample, in steps: Newton's method on the one score equation that has no closed solution."""

from collections.abc import Callable

import numpy as np
import sympy as sp
from sympy import Expr

from ..errors import FitError
from ..numerics.context import mp
from ..numerics.precision import precision
from ..symbolic.derivation import Step
from ..symbolic.exact import substitute
from ..symbolic.pictures import Ascent
from ..symbolic.program import compiled, value_of
from ..symbolic.sentences import math, tex
from ..symbolic.unevaluated import Labelled

# Each iterate is kept to more digits than a check compares, and the climb ends when those that are shown stand still.
_DIGITS, _SETTLED = 22, 1e-7
_MOST_STEPS, _MOST_HALVINGS, _CURVE_POINTS = 25, 30, 80


def in_digits(formula: Expr, point: dict[sp.Symbol, Expr] | None = None) -> Expr:
    """A value as a long exact decimal, or NaN if it is not real."""
    with precision(_DIGITS + 3):
        value = value_of(formula, point)
        return sp.Rational(mp.nstr(value, _DIGITS)) if mp.isfinite(value) and not value.imag else sp.nan


def _share_of_a_step(height: Callable[[Expr], Expr], start: Expr, change: Expr, x: sp.Symbol) -> Expr:
    for share in (sp.Rational(1, 2**k) for k in range(_MOST_HALVINGS)):
        moved = start + share * change
        is_inside = (moved > 0 or not x.is_nonnegative) and height(moved) is not sp.nan
        if is_inside and height(moved) >= height(start) - sp.Rational(1, 10**12):
            return share
    raise FitError(f"Newton's method cannot climb from {x} = {float(start):.6g}. Pass another start=, or use ls.fit.")


def _climb(profile: Expr, score: Expr, x: sp.Symbol, start: Expr) -> list[tuple[Expr, Expr, Expr]]:
    """Each point, the share of a full step that is taken from it, and the next point."""
    slope, path = score.diff(x), []
    for _ in range(_MOST_STEPS):
        change = in_digits(-score / slope, {x: start})
        if change is sp.nan or in_digits(slope, {x: start}) >= 0:
            raise FitError(
                f"The log-likelihood is not concave at {x} = {float(start):.6g}, so Newton's method does not climb "
                "there. Pass a start= nearer the estimate."
            )
        share = _share_of_a_step(lambda at: in_digits(profile, {x: at}), start, change, x)
        path.append((start, share, in_digits(start + share * change)))
        if abs(change) <= _SETTLED * abs(start):
            return path
        start = path[-1][2]
    raise FitError(f"Newton's method did not settle in {_MOST_STEPS} steps. Pass a start= nearer the estimate.")


def _pictures(profile: Expr, x: sp.Symbol, points: list[Expr]) -> list[Ascent]:
    visited = tuple((float(at), float(in_digits(profile, {x: at}))) for at in points)
    low, high = min(at for at, _ in visited), max(at for at, _ in visited)
    margin = max(high - low, abs(high) / 5)
    grid = np.linspace(
        max(low - margin / 8, low / 2 if x.is_nonnegative else -np.inf), high + margin / 2, _CURVE_POINTS
    )
    with np.errstate(all="ignore"):
        curve = tuple(zip(grid.tolist(), np.real(compiled(profile, x).floats(grid)[0]).tolist(), strict=True))
    return [Ascent(x, curve, visited[:count]) for count in range(1, len(points) + 1)]


def newton_steps(profile: Expr, score: Expr, x: sp.Symbol, start: Expr) -> tuple[list[Step], Expr]:
    """The steps, and the estimate. The profile log-likelihood and its slope hold the data, and no symbol but x."""
    path = _climb(profile, score, x, start)
    pictures = _pictures(profile, x, [start, *(moved for _, _, moved in path)])
    rule = tex("U/J")
    opening = (
        f"Newton's method replaces the log-likelihood by the parabola that has its slope {tex('U')} and its curvature "
        f"{tex('-J')}, and moves by {rule} to the top of that. Start from a guess."
    )
    steps = [Step(opening, Labelled(sp.Symbol(f"{x.name}_0"), start), start, (), pictures[0])]
    for k, (at, share, moved) in enumerate(path, 1):
        u, j = (substitute(formula, {x: at}) for formula in (score, -score.diff(x)))
        slope, bend = math(sp.Symbol("U"), in_digits(u)), math(sp.Symbol("J"), in_digits(j))
        text = f"At {math(x, at)} the slope is {slope}, and {bend}. "
        text += f"Add {rule}." if share == 1 else f"A full step would overshoot, so add {math(share)} of {rule}."
        name = Labelled(sp.Symbol(f"{x.name}_{k}"), at + share * u / j)
        steps.append(Step(text, name, moved, (), pictures[k]))
    return steps, path[-1][2]
