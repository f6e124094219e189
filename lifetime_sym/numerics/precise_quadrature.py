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

_MAX_PANELS = 1500
_REACH = 1e5


@lru_cache(maxsize=16)
def _rule(n: int, dps: int) -> tuple[list[Any], list[Any]]:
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
    left: Any
    right: Any
    points: list[Fraction]
    shares: list[Any]
    size: Any
    error: Any
    ends: tuple[Any, Any, Any]


class _Span:
    """One smooth stretch of the range, mapped to the whole line."""

    def __init__(self, function: Callable[[Fraction], Any], low: Any, high: Any) -> None:
        self.function, self.low, self.high = function, low, high
        self.width = to_real(high - low)

    def to_line(self, x: Any) -> Any:
        rise, fall = to_real(x - self.low), to_real(self.high - x)
        return (0 if mp.isinf(rise) else mp.log(rise)) - (0 if mp.isinf(fall) else mp.log(fall))

    def from_line(self, u: Any) -> tuple[Fraction, Any]:
        if mp.isinf(self.width):
            rightward = mp.isinf(to_real(self.high))
            step = mp.exp(u if rightward else -u)
            return (self.low + to_point(step) if rightward else self.high - to_point(step)), step
        odds = mp.exp(-abs(u))
        step = self.width * odds / (1 + odds)
        return (self.low + to_point(step) if u < 0 else self.high - to_point(step)), step / (1 + odds)

    def panel(self, left: Any, right: Any) -> _Panel:
        n = 32 if mp.dps <= 22 else 64 if mp.dps <= 55 else 128 if mp.dps <= 130 else 256
        (nodes, weights), (_, coarse) = _rule(n, mp.dps + 5), _rule(n // 2, mp.dps + 5)
        mapped = [self.from_line(left + (right - left) * node) for node in nodes]
        values = [self.function(x) * jacobian * (right - left) for x, jacobian in mapped]
        shares = [value * weight for value, weight in zip(values, weights, strict=True)]
        size = mp.fsum(shares, absolute=True)
        if not mp.isfinite(size):
            raise AccuracyError("An integrand is infinite inside its range, so the integral cannot be computed.")
        gap = abs(mp.fsum(shares) - mp.fdot(values[::2], coarse))
        # The gap is the error of the half rule. Once that has converged, the full rule has half as many digits again.
        error = gap * (gap / size) ** 0.4 if gap < 1e-8 * size else gap
        ends = abs(values[0]), abs(values[n // 2]), abs(values[n])
        return _Panel(self, left, right, [x for x, _ in mapped], shares, size, error, ends)

    def first_panels(self, marks: list[Any]) -> list[_Panel]:
        u = [self.to_line(x) for x in marks if self.low < x < self.high]
        if not mp.isinf(self.width):
            u.append(mp.zero)
        elif not u:
            side, end = (1, self.low) if mp.isinf(to_real(self.high)) else (-1, self.high)
            u = [side * mp.log(to_real(max(abs(x - end) for x in marks) or 1))]
        return [self.panel(a, b) for a, b in pairwise(sorted({*u, min(u) - 6, max(u) + 6}))]


def _extensions(panels: list[_Panel], negligible: Any) -> list[_Panel]:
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


def integration_rule(
    function: Callable[[Fraction], Any], lower: Any, upper: Any, marks: Iterable[Any], cuts: Iterable[Any] = ()
) -> tuple[list[Fraction], list[Any]]:
    """Nodes, and each one's share of the integral. The function is called with exact rationals."""
    marks = sorted(to_point(x) for x in marks)
    if lower == -mp.inf and upper == mp.inf:
        cuts = [*cuts, marks[len(marks) // 2]]
    edges = sorted({lower, upper, *(x for x in map(to_point, cuts) if lower < x < upper)}) if lower < upper else []
    panels = [panel for a, b in pairwise(edges) for panel in _Span(function, a, b).first_panels(marks)]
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
    function: Callable[[Fraction], Any], lower: Any, upper: Any, marks: Iterable[Any], cuts: Iterable[Any] = ()
) -> Any:
    """The integral, to the working precision relative to the integral of its absolute value."""
    return mp.fsum(integration_rule(function, lower, upper, marks, cuts)[1])
