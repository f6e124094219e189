"""A law as piecewise polynomials in time: the form in which sums are convolved and loops are solved.

Every table has a depth: it neglects probabilities below exp(-depth). What is made from tables asks for deeper ones.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.piecewise.cells import FAINT, Cell, first_cells
from ..numerics.piecewise.convolution import area_beyond, convolved, power_moment, shifted_sum
from ..numerics.piecewise.kinks import Kinks, snapped
from ..numerics.piecewise.profiles import LAST_TIME, Goal, Profile, Unsettled, tabulated
from ..numerics.types import Array
from .functions import CDF, PDF, SF, Function
from .lazy import once

# The depths that are tried in turn: for what users mostly ask, for every double, and for logs beyond those.
DEPTHS = (68.0, 800.0, 2e4, 1e7, 1e13)
# A value is trusted this far above the depth: 25 for its eleven digits, and the rest for the narrowness of its cell.
_TRUSTED = 31.0
# What a table is made from goes this much deeper, so that its errors do not show.
DEEPER = 8.0
# The area under a density must be right to this, or some peak has been missed.
_LOST_MASS = 1e-10
# A table starts from cells between at most this many kinks and marks. It meets other kinks as it needs them.
_FIRST_KINKS, _FIRST_MARKS = 30, 10
_MOST_ATOMS = 20_000
# From about this many points, making a table is quicker than working out each.
_MANY = 300
# What a table leaves out of an area must be this much smaller, in logs.
_AREA_DEPTH = 25.0
_FURTHER = 1.5


class Masses(NamedTuple):
    """Atoms in order, with the logs of their probabilities."""

    points: Array
    logs: Array

    @staticmethod
    def at(points: Array, logs: Array) -> "Masses":
        """Atoms in any order, with those at one point merged."""
        order = np.argsort(points)
        points = points[order]
        firsts = np.flatnonzero(snapped(np.diff(points, prepend=-np.inf), points))
        if firsts.size > _MOST_ATOMS:
            raise Unsettled
        return Masses(points[firsts], np.logaddexp.reduceat(logs[order], firsts))

    def convolved(self, other: "Masses") -> "Masses":
        """The atoms of a sum."""
        if self.points.size * other.points.size > 100 * _MOST_ATOMS:
            raise Unsettled
        return Masses.at(np.add.outer(self.points, other.points).ravel(), np.add.outer(self.logs, other.logs).ravel())


class Spread:
    """A law on the times from 0, in doubles. A subclass gives its outline, its atoms and ``values``."""

    low: float
    high: float
    has_density: bool
    kinks: Kinks
    # Rising times that mark where the mass lies.
    marks: Array
    # How many convolutions and loops it takes to work out.
    work = 0

    def masses(self, depth: float) -> Masses:
        """The atoms."""
        raise NotImplementedError

    def values(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        """The log of the pdf, cdf or sf at each anchor plus offset, to the given depth."""
        raise NotImplementedError

    def followed_by(self, other: "Spread") -> "Spread | None":
        """The sum with another law, if there is a quicker way to it than a convolution."""

    @once
    def _profiles(self) -> dict[tuple[Function, float], Profile | None]:
        return {}

    def goal(self, function: Function, depth: float) -> Goal:
        """What a table of a function is to hold."""
        return Goal(depth, function is PDF, function is CDF, float(np.median(self.marks)) or self.marks[-1] or 1.0)

    def first_cells(self) -> list[Cell]:
        """The cells from which a table starts."""
        inner = self.kinks.inside(self.low, self.high)
        strong = inner.points[inner.ranks == 0]
        ends = [self.low, *strong[: _FIRST_KINKS * (strong.size <= _FIRST_KINKS)], self.high]
        marks = self.marks[np.unique(np.linspace(0, self.marks.size - 1, _FIRST_MARKS).round().astype(int))]
        return first_cells(np.array([x for x in ends if x < np.inf]), marks, self.high < np.inf)

    def profile(self, function: Function, depth: float, horizon: float = np.inf) -> Profile:
        """The table of a function, at least as deep as asked, and as far as a time."""
        deep_enough = (
            table for (f, d), table in list(self._profiles.items()) if f is function and d >= depth and table
        )
        if (found := next(deep_enough, None)) is not None:
            return found
        # A failure is remembered too.
        if (function, depth) in self._profiles:
            raise Unsettled
        try:
            found = (
                self._checked_density(depth)
                if function is PDF
                else self._tabulated(function, depth, self.first_cells())
            )
        except Unsettled:
            self._profiles[function, depth] = None
            raise
        self._profiles[function, depth] = found
        return found

    def looked_up(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        """Like ``values``, but from the table if that is quicker for many calls."""
        if function is PDF and not self.has_density:
            return np.full(anchor.size, -np.inf)
        if self.low == self.high:
            return self.values(function, anchor, offset, depth)
        return self.profile(function, depth, float((anchor + offset).max(initial=0)))(anchor, offset)

    def _tabulated(self, function: Function, depth: float, cells: list[Cell]) -> Profile:
        def source(anchor: Array, offset: Array) -> Array:
            return self.values(function, anchor, offset, depth)

        return tabulated(source, cells, self.goal(function, depth), self.kinks, self.high < np.inf)

    def _checked_density(self, depth: float) -> Profile:
        """A density whose area is right. If it misses a peak, it starts again from the cells of survival."""
        expected = -np.expm1(np.logaddexp.reduce(self.masses(depth).logs, initial=-np.inf))
        for cells in (self.first_cells, lambda: self.profile(SF, depth).cells()):
            found = self._tabulated(PDF, depth, cells())
            area = np.exp(area_beyond(found, np.array([-1.0]))[0])
            if abs(area - expected) < _LOST_MASS:
                # A loop would multiply any error in the area by its number of rounds.
                correction = np.log(expected / area) if expected > 0.01 else 0
                return Profile(found.layout, found.logs + correction, found.before, found.after)
        raise Unsettled

    def _deepening(
        self, x: Array, at_depth: Callable[[Array, float], tuple[Array, Array]], depths: Sequence[float] = DEPTHS[:3]
    ) -> Array:
        """Logs from the first depth that reaches them, and NaN if none does. ``at_depth`` gives each with its level."""
        logs, pending = np.full(x.size, np.nan), np.arange(x.size)
        for depth in depths:
            if not pending.size:
                break
            try:
                found, levels = at_depth(x[pending], depth)
            except Unsettled:
                break
            is_reached = (levels > _TRUSTED - depth) | (found == -np.inf)
            logs[pending[is_reached]], pending = found[is_reached], pending[~is_reached]
        return logs

    def log(self, function: Function, x: Array) -> Array:
        """The log of the pdf, cdf or sf inside the support, and NaN where the tables cannot vouch for it."""

        def at_depth(x: Array, depth: float) -> tuple[Array, Array]:
            logs = (self.looked_up if x.size > _MANY else self.values)(function, x, np.zeros(x.size), depth)
            return logs, logs + np.log(x - self.low) if function is PDF else logs

        # Only the start of a support is followed to every depth. A far tail is left to the transform's saddlepoint.
        logs, is_early = np.empty(x.size), x < self.marks[0]
        logs[is_early], logs[~is_early] = (
            self._deepening(x[is_early], at_depth, DEPTHS),
            self._deepening(x[~is_early], at_depth),
        )
        return logs

    def log_residual_life(self, x: Array) -> Array:
        """The log of the mean residual life, likewise. The mean must be finite."""

        def at_depth(x: Array, depth: float) -> tuple[Array, Array]:
            table, goal = self.profile(SF, depth, float(x.max())), self.goal(SF, depth)
            survival = table(x, np.zeros(x.size))
            enough = max(survival.min() - _AREA_DEPTH, -depth)
            # A loop is solved only as far as it is asked for.
            while goal.levels(table.layout, table.logs)[-1, -1] > enough and table.ends[-1] < self.high:
                if table.ends[-1] >= LAST_TIME:
                    raise Unsettled
                earlier, table = table, self.profile(SF, depth, _FURTHER * table.ends[-1])
                if table is earlier:
                    break
            area = np.logaddexp(area_beyond(table, x), np.log(np.maximum(self.low - x, 0)))
            return np.where(survival > FAINT / 2, area - survival, 0), survival

        return self._deepening(x, at_depth)

    def moment(self, order: float) -> float:
        """A finite moment of positive order, or NaN."""

        def at_depth(_: Array, depth: float) -> tuple[Array, Array]:
            table, atoms = self.profile(PDF, depth), self.masses(depth)
            if table.ends[-1] >= LAST_TIME:
                raise Unsettled
            # Dividing by the table's own area takes most of its error out of a variance.
            area = np.logaddexp.reduce([power_moment(table, 0), *atoms.logs])
            total = np.logaddexp.reduce([power_moment(table, order), *(atoms.logs + order * np.log(atoms.points))])
            # What the table neglects counts most at its far end.
            return np.array([total - area]), np.array([total - order * np.log(table.ends[-1])])

        return float(np.exp(self._deepening(np.zeros(1), at_depth)[0]))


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
        self.work = sum(part.spread.work for part in parts)

    @once
    def kinks(self) -> Kinks:
        return Kinks.union(
            *(Kinks(part.moved(part.spread.kinks.points), part.spread.kinks.ranks) for part in self._parts)
        )

    @once
    def marks(self) -> Array:
        return np.unique(np.concatenate([part.moved(part.spread.marks) for part in self._parts]))

    def masses(self, depth: float) -> Masses:
        each = [(part, part.spread.masses(depth)) for part in self._parts]
        points = np.concatenate([part.moved(own.points) for part, own in each])
        return Masses.at(points, np.concatenate([own.logs + np.log(part.weight) for part, own in each]))

    def values(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        total = np.full(anchor.size, -np.inf)
        for weight, spread, delay, factor in self._parts:
            if function is not PDF or spread.has_density:
                logs = spread.values(function, snapped(anchor - delay, anchor) / factor, offset / factor, depth)
                total = np.logaddexp(total, logs + np.log(weight / factor if function is PDF else weight))
        return total


class Convolved(Spread):
    """The sum of two laws."""

    def __init__(self, a: Spread, b: Spread) -> None:
        self._a, self._b = (b, a) if a.has_density and not b.has_density else (a, b)
        self.low, self.high, self.has_density = a.low + b.low, a.high + b.high, a.has_density or b.has_density
        self.work = 1 + a.work + (b.work if b is not a else 0)

    @once
    def kinks(self) -> Kinks:
        return self._a.kinks.convolved(self._b.kinks)

    @once
    def marks(self) -> Array:
        a, b = (np.quantile(part.marks, np.linspace(0, 1, 5), method="nearest") for part in (self._a, self._b))
        # The earliest times add, and later ones stray from the middle as independent errors do.
        return np.unique([a[0] + b[0], *(a[2] + b[2] + np.hypot(a - a[2], b - b[2])[1:] * [-1, 0, 1, 1])])

    def masses(self, depth: float) -> Masses:
        return self._a.masses(depth).convolved(self._b.masses(depth))

    def values(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        """The average over A of the function of B. Where B has not begun, its survival of 1 adds up to that of A."""
        a, b, depth = self._a, self._b, depth + DEEPER
        horizon = float((anchor + offset).max(initial=0))
        if function is PDF and not self.has_density:
            return np.full(anchor.size, -np.inf)
        inner = b.profile(function, depth, horizon)
        terms = [shifted_sum(inner, *a.masses(depth), anchor, offset)]
        if function is SF:
            terms.append(a.looked_up(SF, snapped(anchor - b.low, anchor), offset, depth))
        if a.has_density:
            density = a.profile(PDF, depth, horizon)
            terms.append(convolved(density, inner, anchor, offset))
            if function is PDF:
                terms.append(shifted_sum(density, *b.masses(depth), anchor, offset))
        return np.logaddexp.reduce(terms, axis=0)


def added(a: Spread, b: Spread) -> Spread:
    """The sum of two laws, where a fixed time is only a delay."""
    for fixed, other in ((a, b), (b, a)):
        if fixed.low == fixed.high:
            return Mixed([Part(1.0, other, fixed.low)]) if fixed.low else other
    return a.followed_by(b) or b.followed_by(a) or Convolved(a, b)
