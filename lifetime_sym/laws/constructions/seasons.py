"""Sums with a law whose hazard repeats exactly. Its life is a time in the first period, plus some whole periods.

So the table of such a sum solves a loop of one fixed time, whose work grows as the number of periods. A convolution's
would grow as its square.
"""

from math import exp
from typing import cast

import numpy as np
from sympy import Expr

from ...numerics.piecewise.profiles import Profile
from ...numerics.types import Array
from ...symbolic.program import as_float
from ..base import Law
from ..core.direct import Direct
from ..functions import SF, Function
from ..interface import Core
from ..lazy import once
from ..spread import MANY, Spread
from ..spread_algebra import Convolved, added
from ..spread_loops import Repeated
from .discrete import Fixed
from .truncation import Truncated

# The hazard of one period. With more a table has few periods in it, and with less it cannot hold them all.
_LEAST_HAZARD, _MOST_HAZARD = 0.02, 2.0


class Seasons(Direct):
    """See the module."""

    def __init__(self, core: Core, period: Expr) -> None:
        super().__init__(core)
        self._period, self._end = period, core.shape.low + period

    @once
    def _hazard(self) -> float:
        return -float(self._core.floats.log(SF, np.array([as_float(self._end)]))[0])

    @once
    def _first(self) -> Spread:
        return Truncated.build(cast(Law, self._core.law), -np.inf, self._end).core.spread

    def by_periods(self, other: Spread) -> Repeated:
        """The sum with another law, as a loop of whole periods."""
        return Repeated(Fixed(self._period).core.spread, exp(-self._hazard), added(self._first, other))

    def followed_by(self, other: Spread) -> Spread | None:
        is_worth_it = other.low < other.high and _LEAST_HAZARD <= self._hazard <= _MOST_HAZARD
        return _WithSeasons(self, other) if is_worth_it else None


class _WithSeasons(Convolved):
    """A few values are still quicker by a convolution each."""

    def __init__(self, seasons: Seasons, other: Spread) -> None:
        super().__init__(seasons, other)
        self._seasons, self._other = seasons, other

    @once
    def _loop(self) -> Repeated:
        return self._seasons.by_periods(self._other)

    def profile(self, function: Function, depth: float, horizon: float = np.inf) -> Profile:
        return self._loop.profile(function, depth, horizon)

    def read(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        return (self.looked_up if anchor.size > MANY else self.values)(function, anchor, offset, depth)
