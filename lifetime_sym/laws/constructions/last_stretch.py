"""Integrals of a user's formula close to a finite end of its support, where a hazard has its pole.

Doubles cannot tell times apart within 1e-16 of such an end, but they can tell distances from it apart.
"""

import numpy as np
import sympy as sp

from ...calculus.switches import Stretch
from ...numerics.quadrature import log_integrate
from ...numerics.types import Array
from ...symbolic.exact import substitute
from ...symbolic.logs import log_of
from ...symbolic.program import compiled
from ..core.compiled import VOUCHED
from ..core.expectations import log_area
from ..core.relations import from_log_total
from ..functions import CDF, HAZARD, PDF, Function
from ..interface import Core


class LastStretch:
    """The tails of a law on a bounded support whose hazard or density has no closed integral."""

    def __init__(self, core: Core, last: Stretch) -> None:
        self._core, (low, self._high) = core, core.shape.bounds
        self._middle = (max(low, *core.shape.cuts[:-1]) + self._high) / 2
        y = sp.Dummy("y", positive=True)
        mirrored = substitute(last.formula, {core.shape.variable: last.end - y})
        mirrored = mirrored.replace(lambda node: node.is_Add and node.is_polynomial(y), sp.expand)
        self._program = compiled(log_of(mirrored), y)

    def _log_values(self, _: Array, distance: Array, __: Array) -> Array:
        logs, errors, _ = np.broadcast_arrays(*self._program.bounded(distance), distance)
        logs, is_doubtful = logs.copy(), ~(errors <= VOUCHED * np.maximum(1, np.abs(logs)))
        logs[is_doubtful] = self._core.floats.log(self._core.defined_by, self._high - distance[is_doubtful])
        return logs

    def _log_area(self, start: Array | float, end: Array | float) -> Array:
        """The area under the formula between two times, of which the second is past the middle."""
        start, end = np.broadcast_arrays(np.atleast_1d(start), end)
        early = log_area(self._core, self._core.defined_by, start, np.minimum(end, self._middle))
        distances = self._high - end, self._high - np.maximum(start, self._middle)
        return np.logaddexp(early, log_integrate(self._log_values, *distances, [self._high - self._middle]))

    def floats(self, function: Function, x: Array) -> Array | None:
        """The log of a function that is an integral of the defining one."""
        low = self._core.shape.bounds[0]
        if self._core.is_by_hazard:
            return None if function is HAZARD else from_log_total(self._core, function, x, self._log_area(low, x))
        if function in (PDF, HAZARD):
            return None
        return self._log_area(low, x) if function is CDF else self._log_area(x, self._high)
