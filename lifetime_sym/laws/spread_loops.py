"""A loop of laws that are held as tables in time."""

from functools import partial

import numpy as np

from ..numerics.piecewise.cells import Cell
from ..numerics.piecewise.convolution import shifted_sum
from ..numerics.piecewise.kinks import Kinks, snapped
from ..numerics.piecewise.masses import Masses
from ..numerics.piecewise.profiles import Profile, Source
from ..numerics.piecewise.renewal import Kernel, Renewal
from ..numerics.types import Array
from ..numerics.work import Unsettled, meet_a_loop
from .functions import CDF, PDF, SF, Function
from .lazy import once
from .spread import DEEPER, Area, Spread, is_near
from .spread_algebra import added

# Each round of a loop adds its rounding, so one that is left more rarely than this is inverted instead.
_RAREST_EXIT = 1e-4
# Kinks are followed for this many rounds. Later ones are too smooth or too faint to need a cell's edge.
_KINKED_ROUNDS = 127
# A distribution function whose log is above this loses under two digits as 1 less survival.
_LARGE_TAIL = -3.0
# A round whose chance of having ended has a log below this adds nothing to eleven digits.
_NO_ROUND = -26.0


class Repeated(Spread):
    """Any number of rounds, each made with the same chance, and then a last stretch."""

    def __init__(self, round_: Spread, chance: float, last: Spread) -> None:
        self._round, self._chance, self._last = round_, chance, last
        self.low, self.high, self.has_density = last.low, np.inf, round_.has_density or last.has_density
        self.work, self.swings = 2 + round_.work + last.work, round_.swings or last.swings
        self._solutions: dict[tuple[Function, float], Renewal] = {}
        self._masses: dict[tuple[float, float], Masses] = {}

    @once
    def kinks(self) -> Kinks:
        return self._last.kinks.repeated(self._round.kinks, _KINKED_ROUNDS)

    @once
    def marks(self) -> Array:
        return np.append(self._last.marks, self._last.marks[-1] + np.median(self._round.marks) / (1 - self._chance))

    @once
    def is_steep(self) -> bool:
        return self._round.is_steep or self._last.is_steep

    def followed_by(self, other: Spread) -> Spread:
        return Repeated(self._round, self._chance, added(self._last, other))

    def masses(self, depth: float) -> Masses:
        return self._masses_until(depth, np.inf)

    def _masses_until(self, depth: float, horizon: float) -> Masses:
        """The atoms as far as a time at least. There may be far too many after it."""
        end = 2.0 ** (np.floor(np.log2(horizon)) + 2)

        def kept(masses: Masses) -> Masses:
            counts = (masses.logs > -depth) & (masses.points <= end)
            return Masses(masses.points[counts], masses.logs[counts])

        if (depth, end) not in self._masses:
            last, steps = self._last.masses(depth), self._round.masses(depth)
            found = Masses(last.points, last.logs + np.log1p(-self._chance))
            steps = Masses(steps.points, steps.logs + np.log(self._chance))
            # 1 / (1 - x) is (1 + x)(1 + x**2)(1 + x**4)...
            while found.points.size and steps.points.size:
                found = kept(Masses.at(*map(np.concatenate, zip(found, found.convolved(steps), strict=True))))
                steps = kept(steps.convolved(steps))
            self._masses[depth, end] = found
        return self._masses[depth, end]

    def _forcing(self, function: Function, depth: float) -> Source:
        """The part of a function that owes nothing to its own earlier values."""
        step, last, log_chance = self._round, self._last, np.log(self._chance)

        def looked_up(spread: Spread, anchor: Array, offset: Array) -> Array:
            return spread.looked_up(function, anchor, offset, depth)

        def forcing(anchor: Array, offset: Array) -> Array:
            logs = looked_up(last, anchor, offset) + np.log1p(-self._chance)
            if function is SF:
                unfinished = looked_up(step, snapped(anchor - self.low, anchor), offset)
                return np.logaddexp(logs, log_chance + unfinished)
            horizon = float((anchor + offset).max())
            if function is PDF and step.has_density and (atoms := self._masses_until(depth, horizon)).points.size:
                density = step.profile(PDF, depth, horizon)
                return np.logaddexp(logs, log_chance + shifted_sum(density, *atoms, anchor, offset))
            return logs

        return forcing

    def _solution(self, function: Function, depth: float) -> Renewal:
        if (function, depth) not in self._solutions:
            step, deeper = self._round, depth + DEEPER
            density = partial(step.profile, PDF, deeper) if step.has_density else None
            kernel = Kernel(np.log(self._chance), density, *step.masses(deeper))
            guide = partial(self.cells_after, depth) if function is PDF else None
            cells = self.first_cells() if guide is None else []
            goal = self.goal(function, depth)
            self._solutions[function, depth] = Renewal(
                kernel, self._forcing(function, deeper), cells, goal, self.kinks, guide
            )
        return self._solutions[function, depth]

    def cells_after(self, depth: float, time: float, horizon: float) -> list[Cell]:
        """The cells of survival between two times. A narrow peak can lie between a density's nodes, but not these."""
        return self._solution(SF, depth).cells_after(time, horizon)

    def profile(self, function: Function, depth: float, horizon: float = np.inf) -> Profile:
        if 1 - self._chance < _RAREST_EXIT:
            raise Unsettled
        meet_a_loop()
        known = (d for f, d in list(self._solutions) if f is function and is_near(d, depth))
        return self._solution(function, min(known, default=depth)).until(horizon)

    def log(self, function: Function, x: Array) -> Array:
        if function is SF:
            return super().log(SF, x)
        # So early that hardly any round can have ended, the last stretch is all there is.
        logs, early = np.full(x.size, np.nan), np.flatnonzero(x < self._last.marks[0])
        early = early[self._round.log(CDF, x[early] - self.low) < _NO_ROUND]
        if early.size and (function is CDF or self._last.has_density):
            logs[early] = self._last.log(function, x[early]) + np.log1p(-self._chance)
        if function is CDF:
            # Survival is nearly always wanted too, and spares a second equation but for small values.
            late = np.flatnonzero(np.isnan(logs))
            large = np.log(-np.expm1(super().log(SF, x[late])))
            logs[late] = np.where(large > _LARGE_TAIL, large, np.nan)
        rest = np.isnan(logs)
        logs[rest] = super().log(function, x[rest])
        return logs

    def values(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        return self.looked_up(function, anchor, offset, depth)

    def area_inside(self, x: Array, depth: float) -> Area:
        """The time is the last stretch, or a round and then the same again. So the area is on both sides."""
        step, deeper = self._round, depth + DEEPER
        with_a_round = step.area(x, deeper).plus(self.shared_area(step, x, depth))
        return self._last.area(x, deeper).plus(with_a_round.times(self._chance / (1 - self._chance)))
