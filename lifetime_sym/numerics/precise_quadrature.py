"""Adaptive integration to mpmath's working precision.

``mpmath.quad`` controls only the absolute error and does not look for peaks, so it is no use for a tail
probability of 1e-200 or a unit of time of 1e9. This is the scheme of ``quadrature`` with a relative goal.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any

from ..errors import AccuracyError
from .context import mp
from .precision import precision, to_point, to_real
from .types import Complex, Point, Real

Integrand = Callable[[Fraction], Real | Complex]

# Bounds on the work: a smooth integrand takes some tens of panels, and a power law x**-1.001 a range of 1e5 in logs.
_MAX_PANELS, _REACH = 1500, 1e5
# The first panels go this far, in logs, beyond the outermost marks.
_MARGIN = 6
# (most digits, intervals of the rule): a panel of an analytic function gains a digit for every two nodes or so.
_ORDERS = (22, 32), (55, 64), (130, 128), (float("inf"), 256)
# A rule that is this close to the integral has begun to converge geometrically.
_CONVERGING = 1e-8


def rule_order() -> int:
    """The intervals in each panel at the working precision."""
    return next(order for digits, order in _ORDERS if mp.dps <= digits)


@lru_cache(maxsize=16)
def clenshaw_curtis(n: int, dps: int) -> tuple[list[Real], list[Real]]:
    """Clenshaw-Curtis nodes and weights on [0, 1]."""
    with precision(dps):
        cosines = [mp.cospi(mp.mpf(k) / n) for k in range(2 * n)]
        factors = [mp.mpf(1 if j == n // 2 else 2) / (4 * j * j - 1) for j in range(1, n // 2 + 1)]
        weights = [
            (1 - mp.fdot(factors, [cosines[2 * j * k % (2 * n)] for j in range(1, n // 2 + 1)])) / n
            for k in range(n + 1)
        ]
        weights[0] = weights[n] = weights[0] / 2
        return [(1 - c) / 2 for c in cosines[: n + 1]], weights


@dataclass
class _Panel:
    span: "_Span"
    left: Real
    right: Real
    points: list[Fraction]
    shares: list[Real]
    size: Real
    error: Real
    ends: tuple[Real, Real, Real]


class _Span:
    """One smooth stretch of the range, mapped to the whole line."""

    def __init__(self, function: Integrand, low: Point, high: Point) -> None:
        self.function, self.low, self.high = function, low, high
        self.width = to_real(high - low)

    def to_line(self, x: Point) -> Real:
        rise, fall = to_real(x - self.low), to_real(self.high - x)
        return (0 if mp.isinf(rise) else mp.log(rise)) - (0 if mp.isinf(fall) else mp.log(fall))

    def from_line(self, u: Real) -> tuple[Any, Real]:
        if mp.isinf(self.width):
            rightward = mp.isinf(to_real(self.high))
            step = mp.exp(u if rightward else -u)
            return (self.low + to_point(step) if rightward else self.high - to_point(step)), step
        odds = mp.exp(-abs(u))
        step = self.width * odds / (1 + odds)
        return (self.low + to_point(step) if u < 0 else self.high - to_point(step)), step / (1 + odds)

    def panel(self, left: Real, right: Real) -> _Panel:
        n = rule_order()
        (nodes, weights), (_, coarse) = clenshaw_curtis(n, mp.dps + 5), clenshaw_curtis(n // 2, mp.dps + 5)
        mapped = [self.from_line(left + (right - left) * node) for node in nodes]
        values = [self.function(x) * jacobian * (right - left) for x, jacobian in mapped]
        shares = [value * weight for value, weight in zip(values, weights, strict=True)]
        size = mp.fsum(shares, absolute=True)
        if not mp.isfinite(size):
            raise AccuracyError("An integrand is infinite inside its range, so the integral cannot be computed.")
        gap = abs(mp.fsum(shares) - mp.fdot(values[::2], coarse))
        # The gap is the error of the half rule. Once that has converged, the full rule has half as many digits again.
        error = gap * (gap / size) ** 0.4 if gap < _CONVERGING * size else gap
        ends = abs(values[0]), abs(values[n // 2]), abs(values[n])
        return _Panel(self, left, right, [x for x, _ in mapped], shares, size, error, ends)

    def first_panels(self, marks: list[Point]) -> list[_Panel]:
        u = [self.to_line(x) for x in marks if self.low < x < self.high]
        if not mp.isinf(self.width):
            u.append(mp.zero)
        elif not u:
            side, end = (1, self.low) if mp.isinf(to_real(self.high)) else (-1, self.high)
            u = [side * mp.log(max(abs(to_real(x - end)) for x in marks) or 1)]
        return [self.panel(a, b) for a, b in pairwise(sorted({*u, min(u) - _MARGIN, max(u) + _MARGIN}))]


def _extensions(panels: list[_Panel], negligible: Real) -> list[_Panel]:
    new = []
    for span in dict.fromkeys(p.span for p in panels):
        own = [p for p in panels if p.span is span]
        first, last = min(own, key=lambda p: p.left), max(own, key=lambda p: p.right)
        width = last.right - first.left
        for panel, end, start in ((first, first.ends[0], first.left - width), (last, last.ends[2], last.right)):
            if end > negligible or end > panel.ends[1]:
                if width > _REACH:
                    raise AccuracyError("An integral diverges, or converges too slowly to compute.")
                new.append(span.panel(start, start + width))
    return new


def _first_panels(
    function: Integrand, lower: Point, upper: Point, marks: list[Point], cuts: list[Point]
) -> list[_Panel]:
    if not lower < upper:
        return []
    # A span needs a finite end.
    if lower == -mp.inf and upper == mp.inf:
        cuts = [*cuts, marks[len(marks) // 2]]
    edges = sorted({lower, upper, *(x for x in cuts if lower < x < upper)})
    return [panel for a, b in pairwise(edges) for panel in _Span(function, a, b).first_panels(marks)]


def integration_rule(
    function: Integrand, lower: Point, upper: Point, marks: Iterable[Point | Real], cuts: Iterable[Point | Real] = ()
) -> tuple[list[Fraction], list[Real]]:
    """Nodes, and each one's share of the integral. The function is called with exact rationals."""
    panels = _first_panels(function, lower, upper, sorted(map(to_point, marks)), list(map(to_point, cuts)))
    while len(panels) < _MAX_PANELS:
        allowed = mp.fsum(p.size for p in panels) * mp.mpf(10) ** (3 - mp.dps)
        new = _extensions(panels, allowed)
        for p in panels:
            if p.error > allowed:
                middle = (p.left + p.right) / 2
                new += [p.span.panel(p.left, middle), p.span.panel(middle, p.right)]
        if not new:
            return [x for p in panels for x in p.points], [share for p in panels for share in p.shares]
        panels = [p for p in panels if not p.error > allowed] + new
    raise AccuracyError(f"An integral did not settle to {mp.dps} digits in {_MAX_PANELS} panels. Ask for fewer digits.")


def integrate(
    function: Integrand, lower: Point, upper: Point, marks: Iterable[Point | Real], cuts: Iterable[Point | Real] = ()
) -> Real:
    """The integral, to the working precision relative to the integral of its absolute value."""
    return mp.fsum(integration_rule(function, lower, upper, marks, cuts)[1])
