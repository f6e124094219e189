"""The points at which an integral of a formula must be cut: its kinks, its steps and its narrow peaks.

A smooth formula can change quickly only where an inner part of it does: where the argument of a function crosses 0 or
turns, where one term of a sum overtakes the other, or where a product peaks. Those places are found by interval bounds.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy import Expr

from ..errors import AccuracyError
from ..numerics.isolation import crossings
from ..numerics.types import Array
from ..symbolic.enclosures import enclosure
from ..symbolic.exact import exact
from ..symbolic.logs import log_of
from ..symbolic.program import as_float, compiled
from .periods import period_of, recurring
from .switches import (
    MOST_TURNS,
    SWITCHES,
    WAVES,
    form_at,
    gaps,
    has_a_first_turn,
    is_endless,
    slope,
    stretches,
    switches,
)
from .zeros import SAME_PLACE, closed_zero, exact_zero, only_zero, signed_factors

# A feature is narrow if its level changes by _STEEP within this share of its distance from the start. Quadrature
# finds wider ones by itself.
_NARROW, _STEEP = 0.1, 0.5
# A peak of x**p exp(-x**q) is not narrow while both powers are at most this.
_GENTLE_POWER = 4
# An argument beyond this has driven its function to a limit, as far as doubles can tell.
_SATURATED = 750
# A search for features gives up on this many cells, and takes the changes of sign that it has seen.
_MOST_CELLS = 2000
# One period is searched from this share of it, at which nothing is likely to turn.
_OFFSET = 0.3183
# The most turns that are listed at once: some 100 MB of values at the nodes of a rule.
MOST_LISTED = 400_000


class _Candidate(NamedTuple):
    """At a zero of ``gap`` there may be a feature, which is narrow if ``level`` changes quickly there."""

    gap: Expr
    level: Expr
    must_peak: bool = False


def _log_size(expr: Expr) -> Expr:
    return sp.Add(*(log_of(f) if f.is_positive else sp.log(abs(f)) for f in sp.Mul.make_args(expr)))


def _log_slope(product: Expr, x: sp.Symbol) -> Expr:
    """The derivative of the log of a product, which does not underflow with it."""
    terms = []
    for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(product) if factor.has(x)):
        terms.append(slope(exponent, x) * sp.log(base) + exponent * slope(base, x) / base)
    return sp.Add(*terms)


def _is_gentle(node: Expr, x: sp.Symbol) -> bool:
    """Whether a part is a low power of x, the exponential of one, or a product of those: none can be narrow."""
    if node.is_Mul:
        return all(_is_gentle(factor, x) for factor in node.args if factor.has(x))
    inner = node.args[0].as_independent(x, as_Add=False)[1] if isinstance(node, sp.exp) else node
    base, exponent = inner.as_base_exp()
    return bool(base == x and x.is_positive and exponent.is_number and abs(exponent) <= _GENTLE_POWER)


def _candidates(expr: Expr, x: sp.Symbol) -> Iterator[_Candidate]:
    for node in expr.atoms(sp.Function, sp.Pow, sp.Mul, sp.Add):
        moving = [arg for arg in node.args if arg.has(x)]
        if not moving or isinstance(node, (*SWITCHES, *WAVES, sp.Piecewise)) or _is_gentle(node, x):
            continue
        if node.is_Mul and moving[1:]:
            yield _Candidate(_log_slope(node, x), _log_size(sp.Mul(*moving)), must_peak=True)
        elif node.is_Add and len(node.args) == 2 and all(arg.is_positive for arg in node.args):
            yield _Candidate(node.args[0] - node.args[1], log_of(node.args[0]) - log_of(node.args[1]))
        elif isinstance(node, sp.log) or (node.is_Pow and not node.exp.has(x)):
            if not (node.is_Pow and node.exp.is_Integer and 0 < node.exp <= 2):
                level = _log_size(node if node.is_Pow else moving[0])
                is_whole = bool(node.is_Pow and node.exp.is_Integer and node.exp > 0)
                yield from (_Candidate(gap, level, is_whole) for gap in (moving[0], slope(moving[0], x)))
        elif not (node.is_Add or node.is_Mul):
            inner = moving[-1]
            crossing = inner if signed_factors(inner, x) else abs(inner) - 1
            yield from (_Candidate(gap, inner) for gap in (crossing, slope(inner, x)))


def _places(gap: Expr, x: sp.Symbol, low: float, high: float, most_cells: int) -> Array:
    """Where a formula changes sign or a factor of it does, in doubles."""
    found = [np.empty(0)]
    for factor in signed_factors(gap, x):
        if not switches(factor, x) and (zero := only_zero(factor, x)) is not None:
            found.append(np.array([as_float(zero)]))
        elif (bounds := enclosure(factor, x)) is not None:
            found.append(crossings(bounds, low, high, most_cells).places)
    places = np.unique(np.concatenate(found))
    return places[(low < places) & (places < high)]


def _is_narrow(candidate: _Candidate, x: sp.Symbol, place: float, low: float) -> bool:
    program, reach = compiled(candidate.level, x), _NARROW * (place - low if np.isfinite(low) else abs(place))
    if not program.vectorised or not reach:
        return True
    with np.errstate(all="ignore"):
        before, level, after = program.floats(place + reach * np.array([-1.0, 0, 1]))[0] + np.zeros(3)
        if candidate.must_peak:
            return bool(level - max(before, after) > _STEEP)
        is_saturated = np.isfinite(level) and abs(level) > _SATURATED
        return not (is_saturated or max(abs(before - level), abs(after - level)) < _STEEP)


def _distinct(points: dict[float, Expr]) -> list[Expr]:
    """Points in order. Of those at one place, the first that was given is kept."""
    places = np.array(list(points))
    return [points[place] for place in places[_first_at_each(places)].tolist()]


def _first_at_each(places: Array) -> Array:
    order = np.argsort(places)
    is_new = np.diff(places[order], prepend=-np.inf) > SAME_PLACE * np.abs(places[order])
    return np.minimum.reduceat(order, np.flatnonzero(is_new)) if order.size else order


def _narrow_features(expr: Expr, x: sp.Symbol, low: Expr, high: Expr) -> dict[float, Expr]:
    found: dict[float, Expr] = {}
    for candidate in sorted(set(_candidates(expr, x)), key=sp.default_sort_key):
        if is_endless(candidate.gap, x, low, high):
            continue
        for place in _places(candidate.gap, x, as_float(low), as_float(high), _MOST_CELLS).tolist():
            if place not in found and _is_narrow(candidate, x, place, as_float(low)):
                closed = closed_zero(candidate.gap, x, place)
                found[place] = exact(float(f"{place:.13g}")) if closed is None else closed
    return found


class Turns:
    """Where a formula switches or swings, listed for any part of a range in which it may do so without end."""

    def __init__(self, expr: Expr, x: sp.Symbol) -> None:
        self._x = x
        # An outer switch may turn with an inner one, whose equation is the simpler.
        nested = sorted(switches(expr, x), key=lambda switch: len(switches(switch, x)))
        self.kinks = list(dict.fromkeys(gap for switch in nested for gap in gaps(switch)))
        waves = [sp.sin(node.args[0]) for node in expr.atoms(*WAVES) if node.has(x)]
        peaks = [candidate.gap for candidate in _candidates(expr, x) if not candidate.must_peak]
        self._swings = sorted({*waves, *(gap for gap in peaks if recurring(gap, x))}, key=sp.default_sort_key)
        self._cycles: dict[Expr, tuple[Expr, Array] | None] = {}

    def _cycle(self, gap: Expr) -> tuple[Expr, Array] | None:
        """The period of a gap that repeats, and its zeros in one period."""
        if gap not in self._cycles:
            period, self._cycles[gap] = period_of(gap, self._x), None
            if period is not None:
                start = _OFFSET * as_float(period)
                self._cycles[gap] = period, _places(gap, self._x, start, start + as_float(period), MOST_LISTED)
        return self._cycles[gap]

    def _of_gap(self, gap: Expr, low: float, high: float) -> Array:
        if (cycle := self._cycle(gap)) is None:
            return _places(gap, self._x, low, high, MOST_LISTED)
        length, first = as_float(cycle[0]), cycle[1]
        places = (np.arange(np.floor(low / length) - 2, high / length)[:, None] * length + first).ravel()
        return places[(places - low > SAME_PLACE * max(abs(low), length)) & (places < high)]

    def count(self, low: float, high: float) -> float:
        """Roughly how many half turns the waves and stairs make between two points."""
        total, grid = 0.0, np.linspace(low, high, 65)
        for node in {node for gap in (*self.kinks, *self._swings) for node in gap.atoms(*WAVES) if node.has(self._x)}:
            with np.errstate(all="ignore"):
                angles = compiled(node.args[0], self._x).floats(grid)[0]
                total += float(np.nansum(np.abs(np.diff(angles)))) / np.pi
        return total

    def places(self, low: float, high: float) -> Array:
        """Every kink, crest and trough between two points, in order."""
        if not self.count(low, high) <= MOST_LISTED:
            raise AccuracyError(
                f"The formula swings or switches over {MOST_LISTED:,} times between {low:.6g} and {high:.6g}, which is "
                "too many to follow. Replace it there by its average, with a Piecewise."
            )
        found = np.concatenate([np.empty(0), *(self._of_gap(gap, low, high) for gap in (*self.kinks, *self._swings))])
        return found[_first_at_each(found)]

    def _exactly(self, gap: Expr, place: float) -> Expr:
        if (cycle := self._cycle(gap)) is None:
            return _zero_near(gap, self._x, place)
        period, first = cycle
        counts = (place - first) / as_float(period)
        nearest = int(np.argmin(np.abs(counts - np.round(counts))))
        return _zero_near(gap, self._x, float(first[nearest])) + round(counts[nearest]) * period

    def exact_kinks(self, low: float, high: float, most: int = MOST_LISTED) -> dict[float, Expr]:
        """The first kinks between two points, each by its place in doubles."""
        found = [(place, gap) for gap in self.kinks for place in self._of_gap(gap, low, high).tolist()]
        kept = _first_at_each(np.array([place for place, _ in found]))[:most]
        return {place: self._exactly(gap, place) for place, gap in (found[i] for i in kept)}

    def reach(self, low: float, high: float, count: int) -> float:
        """A point by which there have been about so many half turns, or else ``high``."""
        steps = np.minimum(low + (abs(low) * SAME_PLACE + 1e-30) * 2.0 ** np.arange(0, 330), high)
        first, last = 0, steps.size - 1
        while first < last:
            middle = (first + last) // 2
            first, last = (middle + 1, last) if self.count(low, steps[middle]) < count else (first, middle)
        return float(steps[first])


@lru_cache(maxsize=1024)
def _zero_near(gap: Expr, x: sp.Symbol, place: float) -> Expr:
    return exact_zero(form_at(gap, x, exact(place)), x, place)


@lru_cache(maxsize=64)
def turns_of(expr: Expr, x: sp.Symbol) -> Turns:
    """The turns of a formula with no other symbol, with what has been found of them so far."""
    return Turns(expr, x)


@lru_cache(maxsize=64)
def lone_features(expr: Expr, x: sp.Symbol, low: Expr, high: Expr) -> dict[float, Expr]:
    """The edges of a formula's stretches and its narrow features, but for those that recur without end."""
    pieces = stretches(expr, x, low, high)
    found = {as_float(piece.start): piece.start for piece in pieces[1:]}
    for start, end, formula in pieces:
        found = _narrow_features(formula, x, start, end) | found
    return found


def cuts(expr: Expr, x: sp.Symbol, low: Expr, high: Expr, most: int = MOST_TURNS) -> list[Expr]:
    """Where to cut an integral of a formula with no other symbol. Of endless kinks, the first ``most`` count."""
    found = lone_features(expr, x, low, high)
    for start, end, formula in stretches(expr, x, low, high):
        if switches(formula, x) and has_a_first_turn(formula, x, start):
            turns, first = turns_of(formula, x), as_float(start)
            found = turns.exact_kinks(first, turns.reach(first, as_float(end), most), most) | found
    return _distinct(found)
