"""The spreads of laws that are formulas in their components' functions, where a component is a sum or a loop.

A table neglects what lies below its depth, so it need not ask a component for more. The component's own floats would
follow every faint value to nine digits, through deeper tables and then by inversion.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ...numerics.kernels import log1mexp
from ...numerics.piecewise.cells import Cell, first_cells
from ...numerics.piecewise.convolution import convolved, shifted_sum, unit_step
from ...numerics.piecewise.kinks import snapped
from ...numerics.types import Array
from ..functions import CDF, PDF, SF, Function
from ..interface import Core
from ..spread import DEEPER, Area, Spread, anchored
from .direct import Direct

# The logs of a component's pdf, cdf or sf at the times in hand.
LogsOf: TypeAlias = Callable[[Core, Function], Array]

_LOG_HALF = float(np.log(0.5))


def has_tabled_parts(core: Core) -> bool:
    """Whether some component is worked out in tables, and none takes negative values."""
    parts = core.components
    may_have_tables = any(part.cost.is_high for part in parts) and not core.symbols
    return may_have_tables and all(part.shape.low.is_extended_nonnegative for part in parts) and bool(_work(core))


def _work(core: Core) -> int:
    return sum(part.spread.work for part in core.components if part.cost.is_high)


def _distribution(spread: Spread, anchor: Array, offset: Array, depth: float) -> Array:
    """The log of the cdf. Past the median it comes from survival, which spares a loop a second equation."""
    if not spread.work:
        return spread.read(CDF, anchor, offset, depth)
    survival = spread.read(SF, anchor, offset, depth)
    logs, is_early = log1mexp(np.minimum(survival, _LOG_HALF)), survival > _LOG_HALF
    if is_early.any():
        logs[is_early] = spread.read(CDF, anchor[is_early], offset[is_early], depth)
    return logs


def _read(spread: Spread, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
    if function is CDF:
        return _distribution(spread, anchor, offset, depth)
    if function is PDF and not spread.has_density:
        return np.full(anchor.size, -np.inf)
    logs = spread.read(function, anchor, offset, depth)
    return logs if function is PDF else np.minimum(logs, 0)


class Derived(Direct):
    """``gain`` is the log of the most that an error in a component's probability can be multiplied by."""

    def __init__(self, core: Core, gain: float) -> None:
        super().__init__(core)
        self.work, self._deeper = _work(core), DEEPER + gain


class Combined(Derived):
    """A formula in the components' functions at the same time."""

    is_quicker_by_survival = True

    def __init__(self, core: Core, gain: float, combine: Callable[[Function, LogsOf], Array]) -> None:
        super().__init__(core, gain)
        self._combine = combine

    def values(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        def logs_of(part: Core, wanted: Function) -> Array:
            return _read(part.spread, wanted, anchor, offset, depth + self._deeper)

        logs = self._combine(function, logs_of)
        return logs if function is PDF else np.minimum(logs, 0)


class Mapped(Derived):
    """A formula in one component's function at another time. ``mapped`` gives NaN where that time is out of range."""

    is_quicker_by_survival = True

    def __init__(self, core: Core, mapped: Callable[[Function, Array, Callable[[Array], Array]], Array]) -> None:
        super().__init__(core, 0)
        self._mapped = mapped

    def at_times(self, function: Function, x: Array, depth: float) -> Array:
        base, logs = self._core.components[0].spread, np.full(x.size, np.nan)
        if (inside := (self.low < x) & (x < self.high)).any():
            logs[inside] = self._mapped(
                function, x[inside], lambda y: _read(base, function, *anchored(y, base.kinks), depth + self._deeper)
            )
        rest = np.isnan(logs)
        logs[rest] = super().at_times(function, x[rest], depth)
        return logs


class Restricted(Derived):
    """One component, given that it lies in the support, which it does with a probability whose log is ``log_share``."""

    def __init__(self, core: Core, log_share: float) -> None:
        super().__init__(core, -log_share)
        self._base, self._log_share = core.components[0].spread, log_share

    def guiding_cells(self, depth: float) -> list[Cell]:
        ends = self._base.profile(SF, depth + self._deeper, self.high).ends
        inside = ends[(self.low < ends) & (ends < self.high)]
        is_bounded = self.high < np.inf
        return first_cells(np.array([self.low, self.high][: 1 + is_bounded]), inside, is_bounded)

    def area_inside(self, x: Array, depth: float) -> Area:
        if self.high < np.inf:
            return super().area_inside(x, depth)
        logs, neglected = self._base.area(x, depth + self._deeper)
        return Area(logs - self._log_share, neglected - self._log_share)

    def values(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        is_a_multiple = function is PDF or (function is SF and self.high == np.inf)
        if not is_a_multiple:
            return super().values(function, anchor, offset, depth)
        has_begun = snapped(anchor - self.low, anchor) + offset >= 0
        logs = np.where(has_begun | (function is PDF), -np.inf, 0)
        if (inside := has_begun & (snapped(anchor - self.high, anchor) + offset < 0)).any():
            whole = _read(self._base, function, anchor[inside], offset[inside], depth + self._deeper)
            logs[inside] = whole - self._log_share
        return logs if function is PDF else np.minimum(logs, 0)

    def at_times(self, function: Function, x: Array, depth: float) -> Array:
        """A tail from the density and the atoms. A difference of the component's tails would cancel beside a limit."""
        step, offset = unit_step(is_rising=function is CDF), np.zeros(x.size)
        area = convolved(self.profile(PDF, depth), step, x, offset) if self.has_density else -np.inf
        return np.logaddexp(area, shifted_sum(step, *self.masses(depth), x, offset))
