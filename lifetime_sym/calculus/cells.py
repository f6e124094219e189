"""The cells between the turns of a formula that swings or switches without end, and integrals taken over them."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np
import sympy as sp
from sympy import Expr

from ..errors import AccuracyError
from ..numerics.cells import area_of_blocks
from ..numerics.isolation import negative_point
from ..numerics.types import Array, Point, Real
from ..symbolic.enclosures import enclosure
from ..symbolic.exact import fraction
from ..symbolic.program import as_float
from ..symbolic.unevaluated.integrals import READERS, Reading
from .features import cuts, lone_features, turns_of
from .periods import period_of
from .switches import has_a_first_turn, is_endless
from .zeros import SAME_PLACE

# Each block of cells adds this share to the length so far, and the first has about this many half turns.
_GROWTH, _FIRST_TURNS = 0.25, 4
# A trend may play out long before the first turn, so the first block is also cut at these shares of its length.
_EARLY = 16.0 ** -np.arange(1, 11)
# An integral in digits over this many cells takes some tens of seconds.
MOST_CELLS_IN_DIGITS = 4000
# Formulas longer than this are the package's own, made from laws whose landmarks are known.
_MOST_OPERATIONS = 150


def require_few(count: float, most: float, place: float) -> None:
    """Raise if an integral has run through too many cells."""
    if count > most:
        raise AccuracyError(
            f"The formula has swung or switched {count:,.0f} times by t = {place:.4g}, and this result needs more. "
            "Ask for fewer digits or an earlier time, or replace the formula by its average at later times."
        )


class Cells:
    """The stretches on which a formula is smooth and does not swing, in blocks of growing length.

    ``scale`` is a length within which much of an integral may lie, so that the first block is to be no longer.
    """

    def __init__(self, formula: Expr, x: sp.Symbol, low: Expr, high: Expr, scale: float = np.inf) -> None:
        self.turns, self._lone = turns_of(formula, x), lone_features(formula, x, low, high)
        self._low, self._high, self._end = as_float(low), as_float(high), high
        self._first_length = min(self.turns.reach(self._low, self._high, _FIRST_TURNS) - self._low, scale or np.inf)
        self._early = [] if period_of(formula, x) else (self._low + self._first_length * _EARLY).tolist()
        # However small the area has become, an integral goes on to this point.
        self.last_feature = max(self._lone, default=-np.inf)

    def block(self, start: float) -> Array:
        """The edges of the next cells."""
        stop = min(start + max(_GROWTH * (start - self._low), self._first_length), self._high)
        lone = [place for place in (*self._lone, *self._early) if start < place < stop]
        return np.unique([start, *lone, *self.turns.places(start, stop), stop])

    def exact_blocks(self, start: Point, most: float = MOST_CELLS_IN_DIGITS) -> Iterator[list[Fraction]]:
        """Every block from a point on, with its kinks exact."""
        end, count = fraction(self._end), 0
        while start < end:
            places = self.block(float(start))
            require_few(count := count + places.size, most, places[-1])
            # A kink at the very edge of a block may belong to either side of it.
            margin = SAME_PLACE * np.abs(places).max()
            kinks = self.turns.exact_kinks(max(places[0] - 4 * margin, self._low), places[-1] + 4 * margin) | self._lone
            smooth = [x for x in places[1:-1].tolist() if not any(abs(x - kink) <= margin for kink in kinks)]
            stop = end if places[-1] >= self._high else fraction(float(places[-1]))
            inner = {fraction(point) for point in (*kinks.values(), *smooth)}
            yield [Fraction(start), *sorted(point for point in inner if start < point < stop), stop]
            start = stop

    def area(self, function: Callable[[Fraction], Real], start: Point, most: float = MOST_CELLS_IN_DIGITS) -> Real:
        """The area under a non-negative function from a point on, at the working precision."""
        past = self.last_feature if self._high == np.inf else np.inf
        return area_of_blocks(function, self.exact_blocks(start, most), past)


@lru_cache(maxsize=64)
def _read(integrand: Expr, x: sp.Symbol, low: Expr, high: Expr) -> Reading:
    """What the structure of an integrand that is written out says about how to integrate it."""
    bounds = enclosure(integrand, x) if sp.count_ops(integrand) <= _MOST_OPERATIONS and low != high else None
    if bounds is None:
        return Reading()
    keeps_turning = has_a_first_turn(integrand, x, low) and is_endless(integrand, x, low, high)
    if keeps_turning and negative_point(bounds, as_float(low), as_float(high)) is None:
        cells = Cells(integrand, x, low, high)
        return Reading(area=lambda function: cells.area(function, fraction(low)))
    return Reading(cuts(integrand, x, low, high))


READERS.append(_read)
