"""Mixtures, delays and sums of laws that are held as tables in time."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..numerics.piecewise.convolution import area_beyond, convolved, shifted_sum
from ..numerics.piecewise.kinks import Kinks, snapped
from ..numerics.piecewise.masses import Masses
from ..numerics.types import Array
from .functions import PDF, SF, Function
from .lazy import once
from .spread import DEEPER, DEPTH_OF_DOUBLES, Area, Spread

# With more convolutions than this, one table of the whole sum is quicker than an area for each term.
_LONG_SUM = 12
# This many times further from the middle than the last mark, a nearly normal law is below the usual depth.
_FAR = 3


class Part(NamedTuple):
    """A law that is multiplied by a factor and then delayed, with its probability."""

    weight: float
    spread: Spread
    delay: float = 0.0
    factor: float = 1.0

    def moved(self, x: Array) -> Array:
        """Where some of the law's times go."""
        return x * self.factor + self.delay


class Mixed(Spread):
    """One of several laws."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts
        ends = np.array([part.moved(np.array([part.spread.low, part.spread.high])) for part in parts])
        self.low, self.high = float(ends.min()), float(ends.max())
        self.has_density = any(part.spread.has_density for part in parts)
        self.work, self.swings = sum(part.spread.work for part in parts), any(part.spread.swings for part in parts)

    @once
    def kinks(self) -> Kinks:
        return Kinks.union(
            *(Kinks(part.moved(part.spread.kinks.points), part.spread.kinks.ranks) for part in self._parts)
        )

    @once
    def marks(self) -> Array:
        return np.unique(np.concatenate([part.moved(part.spread.marks) for part in self._parts]))

    @once
    def roughness(self) -> int:
        return sum(part.spread.roughness for part in self._parts)

    @once
    def is_steep(self) -> bool:
        return any(part.spread.is_steep for part in self._parts)

    def masses(self, depth: float) -> Masses:
        each = [(part, part.spread.masses(depth)) for part in self._parts]
        points = np.concatenate([part.moved(own.points) for part, own in each])
        return Masses.at(points, np.concatenate([own.logs + np.log(part.weight) for part, own in each]))

    def values(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        return self._averaged(function, anchor, offset, depth, may_tabulate=False)

    def read(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        return self._averaged(function, anchor, offset, depth, may_tabulate=True)

    def _averaged(self, function: Function, anchor: Array, offset: Array, depth: float, may_tabulate: bool) -> Array:
        total = np.full(anchor.size, -np.inf)
        for weight, spread, delay, factor in self._parts:
            if function is not PDF or spread.has_density:
                read = spread.read if may_tabulate else spread.values
                logs = read(function, snapped(anchor - delay, anchor) / factor, offset / factor, depth)
                total = np.logaddexp(total, logs + np.log(weight / factor if function is PDF else weight))
        return total

    def area_inside(self, x: Array, depth: float) -> Area:
        areas = (
            spread.area((x - delay) / factor, depth).times(weight * factor)
            for weight, spread, delay, factor in self._parts
        )
        return reduce(Area.plus, areas)


class Convolved(Spread):
    """The sum of two laws."""

    def __init__(self, a: Spread, b: Spread) -> None:
        self._a, self._b = (b, a) if a.has_density and not b.has_density else (a, b)
        self.low, self.high, self.has_density = a.low + b.low, a.high + b.high, a.has_density or b.has_density
        self.work, self.swings = 1 + a.work + (b.work if b is not a else 0), a.swings or b.swings

    @once
    def kinks(self) -> Kinks:
        return self._a.kinks.convolved(self._b.kinks)

    @once
    def marks(self) -> Array:
        a, b = (np.quantile(part.marks, np.linspace(0, 1, 5), method="nearest") for part in (self._a, self._b))
        # The earliest times add, and later ones stray from the middle as independent errors do.
        return np.unique([a[0] + b[0], *(a[2] + b[2] + np.hypot(a - a[2], b - b[2])[1:] * [-1, 0, 1, 1])])

    @once
    def is_steep(self) -> bool:
        return self._a.is_steep or self._b.is_steep

    def masses(self, depth: float) -> Masses:
        return self._a.masses(depth).convolved(self._b.masses(depth))

    def depths_for(self, x: Array) -> Sequence[float]:
        """Each depth of a long sum costs about the same, so a time far out in its tail goes straight to a deep one."""
        depths, middle = super().depths_for(x), np.median(self.marks)
        is_far = x.max(initial=0) - middle > _FAR * (self.marks[-1] - middle)
        is_long = self.work > _LONG_SUM and not self.swings
        return [depth for depth in depths if depth >= DEPTH_OF_DOUBLES] if is_far and is_long else depths

    def followed_by(self, other: Spread) -> Spread | None:
        """A term that swings is added last, so that one table has its many cells and not two."""
        calm, swinging = sorted((self._a, self._b), key=lambda term: term.swings)
        if not swinging.swings or calm.swings or other.swings or other.low == other.high:
            return None
        return added(added(calm, other), swinging)

    def beyond(self, anchor: Array, offset: Array, depth: float) -> Array:
        if self.swings or self.masses(depth).points.size or not self.has_density:
            return super().beyond(anchor, offset, depth)
        return area_beyond(self.profile(PDF, depth), anchor, offset)

    def values(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        """The average over A of the function of B. Where B has not begun, its survival of 1 adds up to that of A."""
        a, b, depth = self._a, self._b, depth + DEEPER
        horizon = float((anchor + offset).max(initial=0))
        if function is PDF and not self.has_density:
            return np.full(anchor.size, -np.inf)
        inner = b.profile(function, depth, horizon)
        terms = [shifted_sum(inner, *a.masses(depth), anchor, offset)]
        if function is SF:
            terms.append(a.beyond(snapped(anchor - b.low, anchor), offset, depth))
        if a.has_density:
            density = a.profile(PDF, depth, horizon)
            terms.append(convolved(density, inner, anchor, offset))
            if function is PDF:
                terms.append(shifted_sum(density, *b.masses(depth), anchor, offset))
        return np.logaddexp.reduce(terms, axis=0)

    def area_inside(self, x: Array, depth: float) -> Area:
        if self.work > _LONG_SUM:
            return super().area_inside(x, depth)
        a, b, depth = self._a, self._b, depth + DEEPER
        return a.area(x, depth).plus(b.area(x, depth)).plus(a.shared_area(b, x, depth))


def added(a: Spread, b: Spread) -> Spread:
    """The sum of two laws, where a fixed time is only a delay."""
    for fixed, other in ((a, b), (b, a)):
        if fixed.low == fixed.high:
            return (other.followed_by(fixed) or Mixed([Part(1.0, other, fixed.low)])) if fixed.low else other
    first, second = (b, a) if b.swings and not a.swings else (a, b)
    return first.followed_by(second) or second.followed_by(first) or Convolved(a, b)
