"""A law's numbers straight from its formulas, with a running bound on the rounding error."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from ...numerics.context import mp
from ...numerics.precision import precision
from ...numerics.types import Array, Point, Real
from ...symbolic.exact import fraction
from ...symbolic.logs import widened
from ...symbolic.program import Program, as_float, compiled
from ..functions import CUMULATIVE_HAZARD, SF, Function
from ..interface import Core
from ..lazy import once

# A third of the contract's error, which leaves room for what is built on the value.
VOUCHED = 3e-10
# Past the log of the smallest double only the log itself is promised, so its error may grow with it.
_LOG_RANGE = 700
# With this many digits to spare, the log of a well-conditioned formula needs no bound while it is below _SPARE_LOG.
_SPARE_DIGITS, _SPARE_LOG = 10, 1000


def _vouched(logs: Array, error: Array) -> Array:
    allowed = VOUCHED * np.maximum(1, np.abs(logs) / _LOG_RANGE)
    return np.where((error <= allowed) | (logs == -np.inf), logs, np.nan)


class Programs:
    """The compiled formulas of a law. Their inputs are the time and then some of its symbols."""

    def __init__(self, core: Core, symbols: Sequence[sp.Symbol] = ()) -> None:
        self._core, self._symbols = core, symbols
        self._logs: dict[Function, Program] = {}
        self._wide_logs: dict[Function, Program | None] = {}
        self._values: dict[Function, Program] = {}

    def _compile(self, expr: sp.Expr) -> Program:
        return compiled(expr, self._core.shape.variable, *self._symbols)

    def log(self, function: Function) -> Program:
        """The program for the log of a function."""
        if function not in self._logs:
            self._logs[function] = self._compile(self._core.formulas.log_inside(function))
        return self._logs[function]

    def wide_log(self, function: Function) -> Program | None:
        """One for times at which a power overflows, if the formula has any such."""
        if function not in self._wide_logs:
            logs = self._core.formulas.log_inside(function)
            self._wide_logs[function] = None if (wide := widened(logs)) == logs else self._compile(wide)
        return self._wide_logs[function]

    def value(self, function: Function) -> Program:
        """The program for the function itself."""
        if function not in self._values:
            self._values[function] = self._compile(sp.exp(self._core.formulas.log_inside(function), evaluate=False))
        return self._values[function]


class Compiled:
    """Programs, with values for their symbols."""

    def __init__(self, programs: Programs, values: Sequence[sp.Expr] = ()) -> None:
        self._programs, self._values = programs, values
        self._fractions: dict[int, tuple[Point, ...]] = {}
        # For each function, what its program has worked out that does not vary with time.
        self._bounded: dict[Function, list[object]] = {}
        self._plain: dict[Function, list[object]] = {}
        self._spare: dict[tuple[Function, int], list[object]] = {}

    @once
    def doubles(self) -> tuple[np.float64, ...]:
        """The values in doubles."""
        return tuple(np.float64(as_float(value)) for value in self._values)

    def fractions(self) -> tuple[Point, ...]:
        """The values, exact or cut well past the working precision."""
        if mp.dps not in self._fractions:
            self._fractions[mp.dps] = tuple(fraction(value, 2 * mp.dps + _SPARE_DIGITS) for value in self._values)
        return self._fractions[mp.dps]

    def floats(self, function: Function, x: Array) -> Array:
        """The log of a function, and NaN where its error bound is too large."""
        saved = self._bounded.setdefault(function, [])
        logs = _vouched(*self._programs.log(function).bounded(x, *self.doubles, saved=saved))
        if logs.ndim and (is_zero := logs == -np.inf).any() and (wide := self._programs.wide_log(function)):
            logs[is_zero] = _vouched(*wide.bounded(x[is_zero], *self.doubles))
        return logs

    def unchecked_floats(self, function: Function, x: Array) -> Array:
        """The log of a function that is known to be well conditioned."""
        program, saved = self._programs.log(function), self._plain.setdefault(function, [])
        if x.size > 1:
            return program.floats(x, *self.doubles, saved=saved)[0]
        return np.array(program.floats(x[0], *self.doubles, saved=saved))

    def digits(self, function: Function, x: Point) -> Real:
        """A function's value, right to the working precision."""
        if function is CUMULATIVE_HAZARD:
            return -self._programs.log(SF).digits(x, *self.fractions())
        return self._programs.value(function).digits(x, *self.fractions())

    def quick_digits(self, function: Function, x: Point) -> Real:
        """The same for a well-conditioned function, where spare digits do what an error bound would."""
        with precision(mp.dps + _SPARE_DIGITS):
            saved = self._spare.setdefault((function, mp.dps), [])
            logs = self._programs.log(function).rounded(x, *self.fractions(), saved=saved)[0]
            if abs(logs) < _SPARE_LOG:
                return mp.exp(logs)
        return self.digits(function, x)
