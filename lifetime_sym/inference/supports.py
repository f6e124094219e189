"""Parameters that set an end of the support. The data bound them, and the maximum is often at that bound."""

from typing import NamedTuple

import numpy as np
import sympy as sp

from ..data.samples import LifeData
from ..laws.base import Law
from ..numerics.types import Array
from ..symbolic.exact import exact
from ..symbolic.program import Program
from .problem import Axis, Scale
from .starts import Sketch


def _bound(end: sp.Expr, symbol: sp.Symbol, time: float) -> tuple[float, bool] | None:
    """The value of a symbol that puts an end at a time, and whether the end rises with the symbol."""
    if end.free_symbols != {symbol} or end.has(sp.Piecewise, sp.Min, sp.Max):
        return None
    try:
        roots = [x for x in sp.solve(end - exact(time), symbol) if x.is_real]
    except NotImplementedError:
        return None
    return (float(roots[0]), bool(end.diff(symbol).subs(symbol, roots[0]) > 0)) if len(roots) == 1 else None


def support_axis(law: Law, symbol: sp.Symbol, data: LifeData, sketch: Sketch) -> Axis | None:
    """The axis of a symbol that alone sets an end, or None. If it sets both, the upper end is used."""
    if not any(end.has(symbol) for end in law.core.shape.ends):
        return None
    last = float(data.lower[data.counts > 0].max())
    for is_upper, time in ((True, last), (False, sketch.first_failure)):
        if (found := _bound(law.core.shape.ends[is_upper], symbol, time)) is not None:
            limit, rises = found
            # A start is a third of a unit from the limit, and must stay clear of 0 and of the other end.
            unit = min(abs(limit), sketch.spread * abs(limit / time)) / 2 if limit and time else sketch.spread
            return Axis(
                Scale.ABOVE if rises == is_upper else Scale.BELOW, unit, limit, closed=True, bounded_travel=True
            )
    return None


class MovingEnds(NamedTuple):
    """The ends of a support as functions of the parameters, beside the first and last exact failures."""

    ends: Program
    first: float
    last: float
    resolution: float

    def clearance(self, theta: Array) -> float:
        """The gap between the nearer end and its failure, in units of the resolution."""
        with np.errstate(all="ignore"):
            low, high = self.ends.floats(*theta)
        return float(min(self.first - low, high - self.last) / self.resolution)


def moving_ends(law: Law, symbols: tuple[sp.Symbol, ...], data: LifeData) -> MovingEnds | None:
    """The ends of a law's support, if they depend on its symbols and the sample has failures for them to run into."""
    if not any(end.free_symbols for end in law.core.shape.ends):
        return None
    times = np.unique(data.lower[data.events & (data.counts > 0)])
    if times.size < 3:
        return None
    # A tenth of the gap between the outermost failures is finer than they can have been timed to any purpose.
    resolution = min(times[1] - times[0], times[-1] - times[-2]) / 10
    return MovingEnds(Program(law.core.shape.ends, symbols), times[0], times[-1], resolution)
