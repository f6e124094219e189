"""Refusing a user's formula that is not a law."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp
from sympy import Expr

from ...calculus.features import cuts, lone_features
from ...calculus.growth import converges_at, final_value
from ...calculus.switches import Stretch, form_at, gaps, has_a_first_turn, is_endless, slope, switches
from ...calculus.zeros import only_zero
from ...errors import LifetimeError, warn
from ...numerics.isolation import negative_point
from ...symbolic.enclosures import enclosure
from ...symbolic.exact import substitute
from ...symbolic.printing import plain
from ...symbolic.program import as_float
from ..core.landmarks import Scan

# The contract's error, and what rounding alone can do to a probability.
_TOLERANCE, _ROUNDING = 1e-9, 1e-12
# A formula may overflow at the extreme scales, but not nearly everywhere.
_MOST_UNDEFINED = 0.9
# A hazard with this much of its integral in the scan's first step, and no less than further in, diverges there.
_FIRST_SHARE = 1e-3
# The form of a formula beside a kink is read this far from it, relatively.
_BESIDE = sp.Rational(1, 10**9)


def first_negative(pieces: Sequence[Stretch], x: sp.Symbol) -> float | None:
    """A point at which a formula is negative, sought by interval bounds so that no narrow dip is stepped over."""
    for start, end, formula in pieces:
        bounds = None if formula.is_nonnegative else enclosure(formula, x)
        if bounds is not None and (point := negative_point(bounds, as_float(start), as_float(end))) is not None:
            return point
    return None


def require_known_switches(pieces: Sequence[Stretch], x: sp.Symbol, title: str) -> None:
    """Raise if a formula has a gap, or switches at points that cannot be found."""
    for start, end, formula in pieces:
        if formula.has(sp.nan):
            raise LifetimeError(f"{title} has no value from {start} to {end}. Give it one there, or give support=.")
        for switch in switches(formula, x):
            if is_endless(switch, x, start, end) and not has_a_first_turn(switch, x, start):
                raise LifetimeError(
                    f"{title} switches infinitely often as t nears {start}, which cannot be followed. "
                    "Start its support later, or give it a smooth form there with a Piecewise."
                )
            if any(enclosure(gap, x) is None for gap in gaps(switch)):
                raise LifetimeError(
                    f"{title} switches at points that cannot be found, since there are no bounds for a function in "
                    f"{switch}. Write it as a Piecewise with conditions such as t < 2."
                )


def require_nonnegative(pieces: Sequence[Stretch], x: sp.Symbol, seen: Scan, title: str) -> None:
    """Raise if a formula is negative somewhere, or is not real."""
    negative = seen.points[seen.values < 0]
    if (point := negative[0] if negative.size else first_negative(pieces, x)) is not None:
        raise LifetimeError(f"{title} is negative at t = {point:.6g}. Correct it, or end its support sooner.")
    if np.isnan(seen.values).mean() > _MOST_UNDEFINED or any(piece.formula.has(sp.I) for piece in pieces):
        raise LifetimeError(f"{title} has no real value on most of its support. Correct it, or give support=.")


def require_unit_area(area: float, title: str) -> None:
    """Raise if the area under a density is not 1."""
    if not abs(area - 1) < _TOLERANCE:
        raise LifetimeError(f"{title} integrates to {area:.10g}, not 1. Pass normalise=True to divide by that.")


def _diverges_at_once(seen: Scan) -> bool:
    shares = np.nan_to_num(seen.values * seen.widths, nan=np.inf)
    return bool(shares[0] > _FIRST_SHARE and shares[0] >= shares[shares.size // 20] * (1 - _TOLERANCE))


def require_finite_integral(pieces: Sequence[Stretch], x: sp.Symbol, seen: Scan, title: str) -> None:
    """Raise if the integral of a hazard is infinite before the end of its support."""
    starts = converges_at(pieces[0].formula, x, pieces[0].start, 1)
    if starts is sp.false or (starts is None and _diverges_at_once(seen)):
        raise LifetimeError(f"{title} has an infinite integral at the start, so every unit fails at once. Correct it.")
    for start, end, formula in pieces:
        has_a_denominator = any(node.exp.is_negative and node.base.has(x) for node in formula.atoms(sp.Pow))
        inner = lone_features(formula, x, start, end).values() if has_a_denominator else ()
        for point in (*inner, *({start, end} - {pieces[0].start, pieces[-1].end})):
            if converges_at(formula, x, point, 1 if point == start else -1) is sp.false:
                raise LifetimeError(
                    f"{title} has an infinite integral at t = {point}, so no unit lives longer. End its support there."
                )


def first_unlisted_step(pieces: Sequence[Stretch], x: sp.Symbol) -> float | None:
    """An early point at which a formula steps, among switches that turn too often for it to be split at them."""
    for start, end, formula in pieces:
        for point in cuts(formula, x, start, end) if switches(formula, x) else ():
            forms = (form_at(formula, x, point + side * _BESIDE * abs(point)) for side in (-1, 1))
            before, after = (as_float(substitute(form, {x: point})) for form in forms)
            if abs(before - after) > _ROUNDING * abs(before):
                return as_float(point)
    return None


def require_falling(
    pieces: Sequence[Stretch], steps: Mapping[Expr, Expr], x: sp.Symbol, seen: Scan, title: str
) -> None:
    """Raise if a survival function rises anywhere, or starts from other than 1 at minus infinity."""
    known = ~np.isnan(seen.values)
    rising = [*seen.points[known][:-1][np.diff(seen.values[known]) > _ROUNDING][:1]]
    falls = [piece._replace(formula=-slope(piece.formula, x)) for piece in pieces]
    if (point := rising[0] if rising else first_negative(falls, x)) is not None:
        raise LifetimeError(f"{title} rises at t = {point:.6g}, but survival can only fall. Correct it.")
    for place, size in steps.items():
        if place == pieces[0].start and (place.is_infinite or as_float(size) < 0):
            raise LifetimeError(f"{title} starts from {as_float(1 - size):.6g}, but must fall from 1. Correct it.")
        if as_float(size) < 0:
            raise LifetimeError(f"{title} rises at t = {as_float(place):.6g}, but survival can only fall. Correct it.")
    if (point := first_unlisted_step(pieces, x)) is not None:
        raise LifetimeError(
            f"{title} has a step at t = {point:.6g}, and its steps are too many to list as atoms. "
            "End its support sooner, or use ls.Discrete."
        )


def watch_for_a_missing_end(formula: Expr, x: sp.Symbol, low: Expr, is_survival: bool, maker: str) -> None:
    """Warn of a formula with symbols that stops being a law's at some time, though its support was given no end."""
    positives = {y: sp.Dummy(y.name, positive=True) for y in formula.free_symbols - {x} if not y.is_positive}
    parts = [formula, *(factor.as_base_exp()[0] for factor in sp.Mul.make_args(formula))]
    for part in (part for part in parts if part.has(x)):
        limit = final_value(part.xreplace(positives), x)
        if (
            limit is not None
            and limit.is_extended_negative
            and (part == formula or is_survival or not _is_squared(part, formula))
        ):
            end = only_zero(part, x)
            ends = f"({plain(low)}, {'...' if end is None else plain(end)})"
            warn(
                f"{plain(part)} turns negative, so this is a law only up to that time. "
                f"Write ls.{maker}(..., support={ends})."
            )
            return


def _is_squared(part: Expr, formula: Expr) -> bool:
    return bool(sp.S(formula.as_powers_dict()[part]).is_even)
