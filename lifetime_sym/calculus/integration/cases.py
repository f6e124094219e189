"""Splitting an integral at its switches, and taking cases where the order of those depends on a symbol."""

from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from ...symbolic.exact import substitute
from ...symbolic.sentences import math, series_of
from ..facts import Facts
from ..switches import STAIRS, gaps, stretches, switches
from .terms import Area, Move, integral, line_of

# More cases and pieces than this fill a page.
_MOST_DECISIONS = 40


class _TooMany(Exception):
    """The switches cannot be put in order within the bound."""


class _Splitter:
    def __init__(self, x: sp.Symbol) -> None:
        self.x, self.points, self._decisions = x, list[Expr](), 0

    def _either_way(self, gap: Expr, formula: Expr, low: Expr, high: Expr, facts: Facts) -> Expr:
        gap = -gap if any(x.name == "t" and facts.sign(gap.diff(x)) == 1 for x in gap.free_symbols) else gap
        first, second = (self.split(formula, low, high, facts.with_positive(side * gap)) for side in (1, -1))
        return sp.Piecewise((first, facts.positivity(gap)), (second, True))

    def _over_stretches(self, formula: Expr, low: Expr, high: Expr) -> Expr:
        pieces = stretches(formula, self.x, low, high)
        if any(switches(piece.formula, self.x) for piece in pieces):
            raise _TooMany
        self.points += [piece.start for piece in pieces[1:]]
        return sp.Add(*(integral(piece.formula, self.x, piece.start, piece.end) for piece in pieces))

    def split(self, formula: Expr, low: Expr, high: Expr, facts: Facts) -> Expr:
        """The integral as a sum of integrals with no switch, in as many cases as that takes."""
        self._decisions += 1
        if self._decisions > _MOST_DECISIONS:
            raise _TooMany
        x, low, high = self.x, facts.resolved(low), facts.resolved(high)
        for node in sorted(low.atoms(sp.Min, sp.Max) | high.atoms(sp.Min, sp.Max), key=sp.default_sort_key):
            return self._either_way(gaps(node)[0], formula, low, high, facts)
        if facts.sign(high - low) == -1:
            return -self.split(formula, high, low, facts)
        formula = facts.between(x, low, high).resolved(formula)
        inner = [node for node in switches(formula, x) if not any(switches(part, x) for part in node.args)]
        if not inner and (choices := sorted(formula.atoms(sp.Piecewise), key=sp.default_sort_key)):
            cases = ((substitute(formula, {choices[0]: value}), where) for value, where in choices[0].args)
            return sp.Piecewise(*((self.split(own, low, high, facts.given(where)), where) for own, where in cases))
        if not inner:
            return integral(formula, x, low, high)
        if isinstance(inner[0], (sp.Eq, sp.Ne)):
            return self.split(formula.xreplace({inner[0]: isinstance(inner[0], sp.Ne)}), low, high, facts)
        if isinstance(inner[0], STAIRS) or (line := line_of(gaps(inner[0])[0], x)) is None:
            return self._over_stretches(formula, low, high)
        point = sp.expand_mul(-line[0] / line[1])
        for gap in (line[1], point - low, high - point):
            if facts.sign(gap) is None:
                return self._either_way(gap, formula, low, high, facts)
        if facts.sign(point - low) != 1 or facts.sign(high - point) != 1:
            raise _TooMany
        self.points.append(point)
        return self.split(formula, low, point, facts) + self.split(formula, point, high, facts)


def has_switches(area: Area) -> bool:
    """Whether the integrand or a limit has more than one form."""
    is_by_cases = area.integrand.has(sp.Piecewise) or switches(area.integrand, area.x)
    return bool(is_by_cases) or any(end.has(sp.Min, sp.Max) for end in area.ends)


def split_at_switches(area: Area) -> Iterator[Move]:
    """Give each form of the integrand its own range."""
    splitter = _Splitter(area.x)
    try:
        result = splitter.split(area.integrand, *area.ends, area.outside)
    except _TooMany:
        return

    def say() -> str:
        if not splitter.points:
            which = "Take cases. In each" if result.has(sp.Piecewise) else "Between these limits"
            return f"{which} the integrand keeps one form."
        cases = " Take cases, by where that falls." * result.has(sp.Piecewise)
        places = series_of(map(math, dict.fromkeys(splitter.points)))
        return f"Split the integral at {places}, where the integrand changes its form.{cases}"

    yield Move(say, result, (), "Split each integral where its integrand changes its form.")
