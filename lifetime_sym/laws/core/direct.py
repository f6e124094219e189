"""The spread of a law that has none of its own: tables made straight from its floats."""

from functools import partial

import numpy as np
import sympy as sp

from ...numerics.piecewise.cells import FAINT, Cell
from ...numerics.piecewise.kinks import Kinks, snapped
from ...numerics.piecewise.masses import Masses
from ...numerics.piecewise.profiles import MOST_CELLS, Goal, Profile, Tabulation
from ...numerics.types import Array
from ...numerics.work import Unsettled
from ..functions import CDF, LAPLACE, PDF, SF, Function
from ..interface import Core
from ..lazy import once
from ..spread import DEEPER, DEPTH_OF_DOUBLES, USUAL_DEPTH, Spread

# Relatively closer to a kink than this, a double resolves the distance to under nine digits. A power law is carried
# on from there.
_RESOLVED = 2.0**-24
# A log that changes less than this as the distance to a kink is halved is no power law, and has a plain limit.
_LEAST_EXPONENT = 0.01
# A point is kept this far from a kink, relatively, so that it falls on the right side whatever the law rounds.
_CLEAR = 3e-14
# Relatively this near to a kink, a density is steep if its log changes this much as the distance falls tenfold.
BESIDE, _STEEP = 1e-4, 0.05
# A formula's table is cheap, so one deep enough for all common uses is made at once.
_FORMULA_DEPTH = 110.0
# Where a transform is looked at for a bound, in units of 1 over a middling time.
_TILTS = 2.0 ** np.arange(-12, 40, 0.25)
# The bound is on a probability. A density, in units of its time, may exceed it but hardly by this much in log.
_PEAK_ALLOWANCE = 15.0


def may_swing(core: Core) -> bool:
    """Whether a formula in a law has a periodic part."""
    if core.components:
        return any(map(may_swing, core.components))
    given = core.formulas.given(core.defined_by)
    return given is not None and given.has(sp.sin, sp.cos, sp.floor, sp.frac, sp.Mod)


class Direct(Spread):
    """See ``Spread``."""

    def __init__(self, core: Core) -> None:
        self._core, (self.low, self.high) = core, core.shape.bounds
        self.has_density = not core.shape.is_discrete

    @once
    def kinks(self) -> Kinks:
        return Kinks.at(self._core.shape.cuts)

    @once
    def marks(self) -> Array:
        return self._core.shape.landmarks

    @once
    def roughness(self) -> int:
        try:
            return self.profile(PDF, USUAL_DEPTH + 2 * DEEPER).ends.size if self.has_density else self.kinks.points.size
        except Unsettled:
            return MOST_CELLS

    def masses(self, depth: float) -> Masses:
        points, masses = self._core.shape.atoms.arrays
        return Masses(points, np.log(masses))

    def profile(self, function: Function, depth: float, horizon: float = np.inf) -> Profile:
        is_cheap = not (self._core.cost.uses_tables or self.swings)
        return super().profile(function, max(depth, _FORMULA_DEPTH) if is_cheap else depth, horizon)

    @once
    def swings(self) -> bool:
        return self.high == np.inf and may_swing(self._core)

    def log(self, function: Function, x: Array) -> Array:
        return self._core.floats.log(function, x)

    def is_steep_beside(self, kink: float) -> bool:
        """Whether the density runs to 0 or to infinity on either side of a kink other than 0."""
        logs = self._core.floats.log(PDF, kink * (1 + BESIDE * np.array([-1, -0.1, 0.1, 1])))
        return bool(abs(logs[0] - logs[1]) > _STEEP or abs(logs[2] - logs[3]) > _STEEP)

    @once
    def is_steep(self) -> bool:
        with np.errstate(all="ignore"):
            return self.has_density and any(self.is_steep_beside(kink) for kink in self.kinks.points if kink)

    def beside(self, kink: float) -> Profile | None:
        """A table of the density beside a kink, if one can be made."""
        reach = BESIDE * kink
        cells, goal = [Cell(kink, -reach, 0.0), Cell(kink, 0.0, reach)], Goal(DEPTH_OF_DOUBLES, True, False, kink)
        try:
            source = partial(self.values, PDF, depth=goal.depth)
            return Tabulation(source, cells, goal, self.kinks, is_bounded=True).until(np.inf)
        except Unsettled:
            return None

    def read(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        return self.values(function, anchor, offset, depth)

    def at_times(self, function: Function, x: Array, depth: float) -> Array:
        """What ``values`` are taken from."""
        return self._core.floats.log(function, x)

    def values(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        log = partial(self.at_times, depth=depth)
        if self.low == np.inf:
            return log(function, anchor + offset)
        kink = self.kinks.nearest(anchor + offset)
        distance = snapped(anchor - kink, anchor) + offset
        side, least = np.where(distance < 0, -1, 1), _RESOLVED * np.abs(kink)
        near = np.flatnonzero(np.abs(distance) < least)
        x = kink + distance
        x[near] = (kink + side * least)[near]
        logs = log(function, x)
        if near.size:
            kink, side, distance = kink[near], side[near], np.abs(distance[near])
            exponent = (log(function, kink + 2 * side * least[near]) - logs[near]) / np.log(2)
            is_power = (np.abs(exponent) > _LEAST_EXPONENT) & (np.abs(exponent) < -FAINT / 2)
            carried = np.fmax(logs[near] + exponent * np.log(distance / least[near]), FAINT)
            logs[near[is_power]] = carried[is_power]
            plain = kink + side * np.maximum(distance, _CLEAR * np.abs(kink))
            logs[near[~is_power]] = log(function, plain[~is_power])
        return logs if function is PDF else np.minimum(logs, 0)


class Inverted(Direct):
    """A law that is inverted from a closed transform. Chernoff's bound spares it times too faint to count."""

    work = 1

    @once
    def _heights(self) -> tuple[Array, Array]:
        """The log of the transform at real points of each sign, where it is known to be finite."""
        s = np.concatenate([-_TILTS, _TILTS]) / self._core.shape.centre
        logs = self._core.transform.log(s, np.inf)
        return s[np.isfinite(logs)], logs[np.isfinite(logs)]

    def at_times(self, function: Function, x: Array, depth: float) -> Array:
        s, heights = self._heights
        limits = -(depth + _PEAK_ALLOWANCE + heights) / s
        is_early = (self.low < x) & (x < limits[s > 0].max(initial=-np.inf))
        is_late = (limits[s < 0].min(initial=np.inf) < x) & (x < self.high)
        logs = np.where((is_early & (function is SF)) | (is_late & (function is CDF)), 0, FAINT)
        rest = ~(is_early | is_late)
        logs[rest] = super().at_times(function, x[rest], depth)
        return logs


def spread_from_floats(core: Core) -> Direct:
    """The spread of a law whose definition has none."""
    is_inverted = core.definition.defined_by is LAPLACE and core.cost.is_high and core.transform.is_closed
    return Inverted(core) if is_inverted and core.shape.is_proper and core.shape.centre > 0 else Direct(core)
