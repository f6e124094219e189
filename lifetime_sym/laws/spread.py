"""A law as piecewise polynomials in time: the form in which sums are convolved and loops are solved.

Every table has a depth: it neglects probabilities below exp(-depth). What is made from tables asks for deeper ones.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ..numerics.piecewise.cells import FAINT, ORDER, Cell, Layout, first_cells
from ..numerics.piecewise.convolution import area_beyond, convolved, power_moment
from ..numerics.piecewise.kinks import Kinks
from ..numerics.piecewise.masses import Masses
from ..numerics.piecewise.profiles import LAST_TIME, Goal, Profile, Tabulation
from ..numerics.types import Array
from ..numerics.work import Exhausted, Unsettled
from .functions import CDF, PDF, SF, Function
from .lazy import once

# The depths that are tried in turn: for what users mostly ask, for the moments of a heavy tail, for every double, and
# for logs beyond those.
USUAL_DEPTH, DEPTH_OF_DOUBLES = 68.0, 800.0
_TAIL_DEPTHS = (USUAL_DEPTH, 200.0, DEPTH_OF_DOUBLES, 2e4)
_START_DEPTHS = (USUAL_DEPTH, DEPTH_OF_DOUBLES, 2e4, 1e7, 1e13)
# A moment of a light tail needs less than a value in that tail does.
_MOMENT_DEPTHS = (44.0, *_TAIL_DEPTHS)
# Below this order, times too early for doubles would count in a moment that is taken from survival.
_LEAST_ORDER = 0.1
# A value is trusted this far above the depth: 25 for its eleven digits, and the rest for the narrowness of its cell.
_TRUSTED = 31.0
# What a table is made from goes this much deeper, so that its errors do not show.
DEEPER = 8.0
# The area under a density must be right to this, or some peak has been missed.
_LOST_MASS = 1e-10
# A table starts from cells between at most this many kinks and marks. It meets other kinks as it needs them.
_FIRST_KINKS, _FIRST_MARKS = 30, 10
# From about this many points, making a table is quicker than working out each.
MANY, _MANY_IF_IT_SWINGS = 300, 5000
# The beginning of a table goes this much further than it is asked to, since it is often asked for a little more.
_AHEAD = 1.15
# Relatively this near to a kink, the rounding of a time would show in its distance from it.
_BESIDE_A_KINK = 1e-6
# A sum of typed times has no more digits than these, and is rounded by less than this.
_TYPED_DIGITS, _SUM_ROUNDING = 12, 1e-14


class Area(NamedTuple):
    """The logs of some areas, and the log of the most that the tables left out of any."""

    logs: Array
    neglected: float

    def plus(self, other: "Area") -> "Area":
        """The sum of two areas."""
        return Area(np.logaddexp(self.logs, other.logs), float(np.logaddexp(self.neglected, other.neglected)))

    def times(self, factor: float) -> "Area":
        """A multiple."""
        return Area(self.logs + np.log(factor), self.neglected + np.log(factor))


def typed_kink(kink: float) -> float:
    """A kink without the rounding of its sum, if that leaves a short decimal."""
    short = float(f"{kink:.{_TYPED_DIGITS}g}")
    return short if abs(short - kink) < _SUM_ROUNDING * kink else float(kink)


def anchored(x: Array, kinks: Kinks) -> tuple[Array, Array]:
    """Times as anchors and offsets. Beside a kink, the offset is between the two decimals as they were typed."""
    nearest, anchor, offset = kinks.nearest(x), x.copy(), np.zeros(x.size)
    for i in np.flatnonzero(np.abs(x - nearest) < _BESIDE_A_KINK * nearest):
        anchor[i], offset[i] = nearest[i], Decimal(str(x[i])) - Decimal(str(typed_kink(nearest[i])))
    return anchor, offset


def is_near(depth: float, wanted: float) -> bool:
    """Whether a table that is still growing is deep enough, and not so much deeper that a new one would be quicker."""
    return wanted <= depth <= wanted + 4 * DEEPER


def _deepening(
    x: Array, at_depth: Callable[[Array, float], tuple[Array, Array]], depths: Sequence[float] = _TAIL_DEPTHS
) -> Array:
    """Logs from the first depth that reaches them, and NaN if none does. ``at_depth`` gives each with its level."""
    logs, pending = np.full(x.size, np.nan), np.arange(x.size)
    for depth in depths:
        if not pending.size:
            break
        try:
            found, levels = at_depth(x[pending], depth)
        except Unsettled as error:
            if isinstance(error, Exhausted) and depth <= USUAL_DEPTH:
                raise
            break
        is_reached = (levels > _TRUSTED - depth) | (found == -np.inf)
        logs[pending[is_reached]], pending = found[is_reached], pending[~is_reached]
    return logs


class Spread:
    """A law on the times from 0, in doubles. A subclass gives its outline, its atoms and ``values``."""

    low: float
    high: float
    has_density: bool
    kinks: Kinks
    # Whether it is made from a density that runs to 0 or infinity at a kink other than 0, which doubles blur.
    is_steep: bool
    # Rising times that mark where the mass lies.
    marks: Array
    # How many cells its roughest part takes, if that can be said without a convolution.
    roughness = 0
    # How many convolutions and loops it takes to work out.
    work = 0
    # Whether it may swing for ever, so that the cells of a table grow in number with its length.
    swings = False
    # Whether its density takes more tables than its survival does.
    is_quicker_by_survival = False

    def masses(self, depth: float) -> Masses:
        """The atoms."""
        raise NotImplementedError

    def values(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        """The log of the pdf, cdf or sf at each anchor plus offset, to the given depth."""
        raise NotImplementedError

    def followed_by(self, other: "Spread") -> "Spread | None":
        """The sum with another law, if there is a quicker way to it than a convolution."""

    @once
    def _profiles(self) -> dict[tuple[Function, float], Profile | Unsettled]:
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
        tables = [table for (f, d), table in list(self._profiles.items()) if f is function and d >= depth]
        if (found := next((table for table in tables if isinstance(table, Profile)), None)) is not None:
            return found
        if self.swings and horizon < np.inf:
            depth = min((d for f, d in list(self._begun) if f is function and is_near(d, depth)), default=depth)
            if (found := self._beginning(function, depth, horizon)) is not None:
                return found
        # A failure is remembered too.
        if isinstance(failure := self._profiles.get((function, depth)), Unsettled):
            raise failure
        try:
            found = self._checked_density(depth) if function is PDF else self._table(function, depth).until(np.inf)
        except Unsettled as error:
            self._profiles[function, depth] = type(error)(*error.args)
            raise
        self._profiles[function, depth] = found
        return found

    @once
    def _begun(self) -> dict[tuple[Function, float], Tabulation]:
        return {}

    @once
    def _beginnings(self) -> dict[tuple[Function, float], Profile]:
        return {}

    def _beginning(self, function: Function, depth: float, horizon: float) -> Profile | None:
        """A table as far as a time. It is None if that is the whole table, or if a density has missed a peak."""
        found = self._beginnings.get((function, depth))
        if found is not None and found.reaches(horizon):
            return found
        table = self._begun[function, depth] = self._table(function, depth)
        found = table.until(_AHEAD * max(horizon, self.goal(function, depth).scale))
        if table.is_finished or (function is PDF and not self._has_its_area(found, depth)):
            return None
        self._beginnings[function, depth] = found
        return found

    def _has_its_area(self, density: Profile, depth: float) -> bool:
        """Whether the beginning of a density, the atoms in it and survival at its end add up to 1."""
        last, atoms = density.layout, self.masses(depth)
        beyond = self.values(SF, last.anchor[-1:], last.high[-1:], depth)
        early = atoms.logs[atoms.points <= density.ends[-1]]
        return bool(abs(np.exp([*area_beyond(density, np.array([-1.0])), *beyond, *early]).sum() - 1) < _LOST_MASS)

    def looked_up(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        """Like ``values``, but from the table if that is quicker for many calls."""
        if function is PDF and not self.has_density:
            return np.full(anchor.size, -np.inf)
        if self.low == self.high:
            return self.values(function, anchor, offset, depth)
        return self.profile(function, depth, float((anchor + offset).max(initial=0)))(anchor, offset)

    def beyond(self, anchor: Array, offset: Array, depth: float) -> Array:
        """The log of survival, for one who has the table of the density too."""
        return self.looked_up(SF, anchor, offset, depth)

    def _table(self, function: Function, depth: float, cells: list[Cell] | None = None) -> Tabulation:
        """A table to be made from some cells, or else from the first ones. That may have been begun."""

        def source(anchor: Array, offset: Array) -> Array:
            return self.values(function, anchor, offset, depth)

        if cells is None and (function, depth) in self._begun:
            return self._begun[function, depth]
        goal = self.goal(function, depth)
        return Tabulation(source, cells or self.first_cells(), goal, self.kinks, self.high < np.inf)

    def guiding_cells(self, depth: float) -> list[Cell]:
        """Cells between which no peak of the density can hide: those of survival, which steps there."""
        return self.profile(SF, depth).cells()

    def _checked_density(self, depth: float) -> Profile:
        """A density whose area is right. If it misses a peak, it starts again from the guiding cells."""
        expected = -np.expm1(np.logaddexp.reduce(self.masses(depth).logs, initial=-np.inf))
        for is_guided in (False, True):
            found = self._table(PDF, depth, self.guiding_cells(depth) if is_guided else None).until(np.inf)
            area = np.exp(area_beyond(found, np.array([-1.0]))[0])
            if abs(area - expected) < _LOST_MASS:
                # A loop would multiply any error in the area by its number of rounds.
                correction = np.log(expected / area) if expected > 0.01 else 0
                return Profile(found.layout, found.logs + correction, found.before, found.after)
        raise Unsettled

    def read(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        """Like ``values``, by whichever way is quicker for so many times."""
        is_many = anchor.size > (_MANY_IF_IT_SWINGS if self.swings else MANY)
        return (self.looked_up if is_many else self.values)(function, anchor, offset, depth)

    def _with_levels(self, function: Function, anchor: Array, offset: Array, depth: float) -> tuple[Array, Array]:
        """Some logs, and those of the probabilities that they stand for."""
        try:
            logs = self.read(function, anchor, offset, depth)
        except Exhausted:
            logs = self.values(function, anchor, offset, depth)
        return logs, logs + np.log(np.abs(anchor - self.low + offset)) if function is PDF else logs

    def usual_log(self, function: Function, x: Array) -> Array:
        """The log of the pdf, cdf or sf where the first depth reaches it, and else NaN."""
        try:
            logs, levels = self._with_levels(function, x, np.zeros(x.size), USUAL_DEPTH)
        except Unsettled:
            return np.full(x.size, np.nan)
        return np.where(levels > _TRUSTED - USUAL_DEPTH, logs, np.nan)

    def depths_for(self, x: Array) -> Sequence[float]:
        """The depths to try in turn for values at some times."""
        return _TAIL_DEPTHS

    def log(self, function: Function, x: Array) -> Array:
        """The log of the pdf, cdf or sf inside the support, and NaN where the tables cannot vouch for it."""
        anchor, offset = anchored(x, self.kinks)

        def at_depth(rows: Array, depth: float) -> tuple[Array, Array]:
            return self._with_levels(function, anchor[rows], offset[rows], depth)

        # Only the start of a support is followed to every depth. A far tail is left to the transform's saddlepoint.
        logs, is_early = np.empty(x.size), x < self.marks[0]
        logs[~is_early] = _deepening(np.flatnonzero(~is_early), at_depth, self.depths_for(x))
        logs[is_early] = _deepening(np.flatnonzero(is_early), at_depth, _START_DEPTHS)
        return logs

    @staticmethod
    def _neglected(order: float, table: Profile, goal: Goal) -> float:
        """The log of what a table leaves out of an area that is weighted by a power of time."""
        end = goal.fading_time(table)
        last_level = goal.levels(table.layout, table.logs)[-1, -1]
        # A tail that the doubles cut short has left out more than the depth says.
        return float(order * np.log(end) + max(last_level if end >= LAST_TIME / 2 else -np.inf, -goal.depth))

    def area(self, x: Array, depth: float) -> Area:
        """The area under survival after each time."""
        before = Area(np.log(np.maximum(self.low - x, 0)), -np.inf)
        return before if self.low == self.high else before.plus(self.area_inside(np.maximum(x, self.low), depth))

    def area_inside(self, x: Array, depth: float) -> Area:
        """The same for times that are not before the support."""
        table = self.profile(SF, depth)
        return Area(area_beyond(table, x), self._neglected(1, table, self.goal(SF, depth)))

    def survival_from_zero(self, depth: float, horizon: float) -> Profile:
        """The table of survival, with a cell for the times before the support."""
        if not self.low:
            return self.profile(SF, depth, horizon)
        certain = Profile(Layout.of([Cell(0.0, 0.0, self.low, self.low)]), np.zeros((1, ORDER)))
        if self.low == self.high:
            return certain
        table = self.profile(SF, depth, horizon)
        return certain.extended(table.layout, table.logs, table.after)

    def shared_area(self, other: "Spread", x: Array, depth: float) -> Area:
        """What the area of a sum has over those of its two terms, which is the convolution of their survivals.

        It needs neither law beyond x, so a loop is not solved through its whole tail for a mean residual life.
        """
        horizon = float(x.max())
        first, second = (spread.survival_from_zero(depth, horizon) for spread in (self, other))
        return Area(convolved(first, second, x, np.zeros(x.size)), np.log(horizon) - depth)

    def log_residual_life(self, x: Array) -> Array:
        """The log of the mean residual life, likewise. The mean must be finite."""

        def at_depth(x: Array, depth: float) -> tuple[Array, Array]:
            survival, area = self.values(SF, *anchored(x, self.kinks), depth), self.area(x, depth)
            level = np.minimum(survival, area.logs - area.neglected - depth)
            return np.where(survival > FAINT / 2, area.logs - survival, 0), level

        return _deepening(x, at_depth, _MOMENT_DEPTHS if self.swings else _TAIL_DEPTHS)

    def moment(self, order: float) -> float:
        """A finite moment of positive order, or NaN. Survival serves where doubles blur a pole of the density."""

        def by_density(_: Array, depth: float) -> tuple[Array, Array]:
            table, atoms = self.profile(PDF, depth), self.masses(depth)
            # Dividing by the table's own area takes most of its error out of a variance.
            area = np.logaddexp.reduce([power_moment(table, 0), *atoms.logs])
            total = np.logaddexp.reduce([power_moment(table, order), *(atoms.logs + order * np.log(atoms.points))])
            level = total - self._neglected(order, table, self.goal(PDF, depth)) - depth
            return np.array([total - area]), np.array([level])

        def by_survival(_: Array, depth: float) -> tuple[Array, Array]:
            table = self.survival_from_zero(depth, np.inf)
            total = np.log(order) + power_moment(table, order - 1)
            return np.array([total]), np.array([total - self._neglected(order, table, self.goal(SF, depth)) - depth])

        routes = [by_survival, by_density] if self.is_quicker_by_survival else [by_density, by_survival]
        if order < _LEAST_ORDER:
            routes.remove(by_survival)
        logs = (_deepening(np.zeros(1), route, _MOMENT_DEPTHS)[0] for route in routes)
        return next((float(np.exp(log)) for log in logs if not np.isnan(log)), np.nan)
