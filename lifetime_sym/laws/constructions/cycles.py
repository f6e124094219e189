"""The integrals of a law whose formula swings or switches without end, taken cell by cell between its turns.

A hazard that repeats exactly needs one period only: each period multiplies survival by the same factor.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import comb
from typing import TypeAlias

import numpy as np
import sympy as sp
from sympy import Expr

from ...calculus.cells import MOST_CELLS_IN_DIGITS, Cells, require_few
from ...calculus.features import MOST_LISTED
from ...calculus.periods import period_of
from ...calculus.switches import stretches
from ...numerics.cells import Areas, LogFunction, PreciseAreas
from ...numerics.context import mp
from ...numerics.kernels import log1mexp
from ...numerics.precise_kernels import exp
from ...numerics.precision import precision
from ...numerics.types import Array, Point, Real
from ...symbolic.exact import fraction, to_mpf
from ...symbolic.program import as_float, compiled
from ..core.relations import from_log_total
from ..functions import CDF, CUMULATIVE_HAZARD, HAZARD, PDF, SF, Function
from ..interface import Core

# Where survival is itself an integral, a cell costs as much as this many others.
_NESTED = 15
# A table is not followed past this many cells for a tail whose log is below _VANISHED, which is 0 to doubles.
_ENOUGH_CELLS, _VANISHED = 10_000, -800
# The formulas are run in digits with no error bound, so they are given these to spare.
_SPARE_DIGITS = 10

# The log of a weight on the density, as a formula in the law's variable.
LogWeight: TypeAlias = Expr


class Cycles:
    """The numbers of a law with no symbol, a finite start, and a defining formula that keeps turning."""

    def __init__(self, core: Core) -> None:
        self._core, shape = core, core.shape
        self._x, formula = shape.variable, core.formulas.inside(core.defined_by)
        self._formula, self._known_cells = formula, dict[bool, Cells]()
        self._areas: dict[tuple[Function, LogWeight, bool], Areas] = {}
        self._precise: dict[int, PreciseAreas] = {}
        is_whole = core.is_by_hazard and shape.high is sp.oo and len(stretches(formula, self._x, *shape.ends)) == 1
        self.period = period_of(formula, self._x) if is_whole else None

    # Cells

    def _cells(self, one_period: bool) -> Cells:
        if one_period not in self._known_cells:
            shape = self._core.shape
            end, scale = shape.low + self.period if one_period else shape.high, shape.landmarks[-1] - shape.bounds[0]
            self._known_cells[one_period] = Cells(self._formula, self._x, shape.low, end, float(scale))
        return self._known_cells[one_period]

    def frequency(self, time: float) -> float:
        """The mean angular frequency of the formula's turns up to a time."""
        low, high = self._core.shape.bounds
        end = min(time, high)
        return np.pi * self._cells(one_period=False).turns.count(low, end) / (end - low) if end > low else 0.0

    def _cost(self, function: Function) -> int:
        return _NESTED if function is not self._core.defined_by and self._core.cost.is_high else 1

    # Doubles

    def _log_values(self, function: Function, weight: LogWeight) -> LogFunction:
        """Plain values: an error bound would doubt every node beside a zero of the formula, where none matters."""
        is_written = self._cost(function) == 1
        program = compiled(weight + (self._core.formulas.log_inside(function) if is_written else 0), self._x)
        if is_written and program.vectorised:
            return lambda x: np.nan_to_num(program.floats(x)[0], nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        if is_written or function is SF:
            return lambda x: compiled(weight, self._x).floats(x)[0] + self._core.floats.log(function, x)
        hazard, survival = self._log_values(HAZARD, weight), self._log_values(SF, sp.S.Zero)
        return lambda x: hazard(x) + survival(x)

    def _table(self, function: Function, weight: LogWeight = sp.S.Zero, one_period: bool = False) -> Areas:
        key = function, weight, one_period
        if key not in self._areas:
            block = self._cells(one_period).block
            areas = Areas(self._log_values(function, weight), self._core.shape.bounds[0], block)
            while areas.grow() and one_period:
                pass
            self._areas[key] = areas
        return self._areas[key]

    def _grow(self, areas: Areas, function: Function, is_done: Callable[[], bool], is_gone: Callable[[], bool]) -> bool:
        """Extend a table until it is done. Returns False if it stops short because all that is left has vanished."""
        while not is_done():
            if areas.edges.size * self._cost(function) > _ENOUGH_CELLS and is_gone():
                return False
            require_few(areas.edges.size, MOST_LISTED / self._cost(function), areas.edges[-1])
            if not areas.grow():
                break
        return True

    def _log_before(self, x: Array) -> Array:
        """The log of the area under the defining function up to x. A hazard's is inf where survival has vanished."""
        function = self._core.defined_by
        if self.period is not None:
            areas, (count, rest) = self._table(HAZARD, one_period=True), self._reduced(x)
            return np.logaddexp(np.log(count) + areas.total(), areas.before(rest))
        areas = self._table(function)

        def is_gone() -> bool:
            return areas.total() > np.log(-_VANISHED) if function is HAZARD else areas.has_settled(areas.edges[0])

        self._grow(areas, function, lambda: areas.edges[-1] >= x.max(), is_gone)
        logs = areas.before(np.minimum(x, areas.edges[-1]))
        return np.where((x > areas.edges[-1]) & (function is HAZARD), np.inf, logs)

    def _reduced(self, x: Array) -> tuple[Array, Array]:
        """The whole periods before each time, and the time of the first period that is at the same phase."""
        low = self._core.shape.bounds[0]
        count, rest = np.divmod(x - low, as_float(self.period))
        return count, low + rest

    def _log_after(self, function: Function, x: Array, weight: LogWeight = sp.S.Zero) -> Array:
        """The log of the area beyond x, which is -inf where it has vanished."""
        areas, last = self._table(function, weight), self._cells(one_period=False).last_feature

        def is_done() -> bool:
            return bool(areas.edges[-1] > last and areas.has_settled(x.max()))

        def is_gone() -> bool:
            return bool(areas.edges[-1] > last and areas.last_block < areas.total() + _VANISHED)

        if self._grow(areas, function, is_done, is_gone):
            return areas.after(x)
        is_known = np.array([areas.has_settled(point) for point in x])
        return np.where(is_known, areas.after(np.minimum(x, areas.edges[-1])), -np.inf)

    def floats(self, function: Function, x: Array) -> Array | None:
        """The log of a function that is an integral of the defining one."""
        if function is self._core.defined_by or not self._core.cost.is_high:
            return None
        if not self._core.is_by_hazard:
            return self._log_before(x) if function is CDF else self._log_after(PDF, x) if function is SF else None
        return from_log_total(self._core, function, x, self._log_before(x))

    def residual_life(self, x: Array) -> Array:
        """The mean residual life inside the support, and NaN where survival has vanished."""
        if self.period is None:
            logs = self._log_after(SF, x)
            return np.where(logs > _VANISHED * 10, np.exp(logs - self._core.floats.log(SF, x)), np.nan)
        areas, x = self._table(SF, one_period=True), self._reduced(x)[1]
        kept = -np.exp(self._table(HAZARD, one_period=True).total())
        one_period = np.logaddexp(areas.after(x), kept + areas.before(x))
        return np.exp(one_period - log1mexp(kept) - self._core.floats.log(SF, x))

    def _log_area(self, function: Function, weight: LogWeight, one_period: bool) -> float:
        if one_period:
            return self._table(function, weight, one_period).total()
        return float(self._log_after(function, np.array(self._core.shape.bounds[:1]), weight)[0])

    # Digits

    def _values(self, function: Function, weight: LogWeight = sp.S.Zero) -> Callable[[Fraction], Real]:
        is_written = self._cost(function) == 1
        program = compiled(weight + (self._core.formulas.log_inside(function) if is_written else 0), self._x)

        def value(x: Fraction) -> Real:
            with precision(mp.dps + _SPARE_DIGITS):
                written = exp(program.rounded(x)[0]).real
            return written if is_written else written * self._core.digits.at(function, x)

        return value

    def _area(self, function: Function, start: Point, weight: LogWeight = sp.S.Zero, one_period: bool = False) -> Real:
        """The area under a function from a point to the end of the support, or of the first period."""
        most = MOST_CELLS_IN_DIGITS / self._cost(function)
        return self._cells(one_period).area(self._values(function, weight), start, most)

    def _before(self, x: Point) -> Real:
        """The area under the defining function up to a point."""
        low, is_periodic = self._core.shape.exact_bounds[0], self.period is not None
        # It is put back only on success, since a refusal ends its supply of cells.
        areas = self._precise.pop(mp.dps, None)
        if areas is None:
            blocks = self._cells(is_periodic).exact_blocks(low)
            edges = (edge for block in blocks for edge in block[block[0] != low :])
            areas = PreciseAreas(self._values(self._core.defined_by), edges)
        if is_periodic:
            count, rest = divmod(x - low, self._exact_period)
            area = (count * areas.before(low + self._exact_period) if count else 0) + areas.before(low + rest)
        else:
            require_few(self._cells(one_period=False).turns.count(float(low), float(x)), MOST_CELLS_IN_DIGITS, float(x))
            area = areas.before(x)
        self._precise[mp.dps] = areas
        return area

    @property
    def _exact_period(self) -> Fraction:
        return Fraction(fraction(self._core.shape.low + self.period) - self._core.shape.exact_bounds[0])

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        """The areas under the defining function that a costly law's other functions follow from."""
        if function is (CUMULATIVE_HAZARD if self._core.is_by_hazard else CDF):
            return list(map(self._before, x))
        return [self._area(PDF, point) for point in x] if function is SF and not self._core.is_by_hazard else None

    def residual_life_in_digits(self, x: Point) -> Real:
        """See ``residual_life``."""
        digits, low = self._core.digits, self._core.shape.exact_bounds[0]
        if self.period is None:
            return self._area(SF, x) / digits.at(SF, x)
        x, end = low + (x - low) % self._exact_period, low + self._exact_period
        whole, rest = (self._area(SF, start, one_period=True) for start in (low, x))
        return (rest + whole * digits.at(SF, end) / digits.at(CDF, end)) / digits.at(SF, x)

    # Averages, in either form

    def _weighted(self, function: Function, weight: LogWeight, one_period: bool, in_digits: bool) -> Real:
        if in_digits:
            return self._area(function, self._core.shape.exact_bounds[0], weight, one_period)
        with np.errstate(all="ignore"):
            return mp.exp(self._log_area(function, weight, one_period))

    def _period_hazard(self, in_digits: bool) -> Real:
        return self._weighted(HAZARD, sp.S.Zero, True, in_digits)

    def average(self, weight: LogWeight, in_digits: bool) -> Real:
        """The average of exp(weight) over the density and the atoms."""
        program = compiled(weight, self._x)
        atoms = mp.fsum(mass * exp(program.rounded(x)[0]) for x, mass in self._core.shape.atoms.in_digits())
        return atoms + self._weighted(PDF, weight, False, in_digits)

    def transform(self, s: Expr, in_digits: bool) -> Real:
        """The Laplace transform at a real point where it is finite."""
        if self.period is None:
            return self.average(-s * self._x, in_digits)
        lost = -mp.expm1(-self._period_hazard(in_digits) - to_mpf(s * self.period))
        return self._weighted(PDF, -s * self._x, True, in_digits) / lost

    def moment(self, n: Expr, in_digits: bool) -> Real:
        """A moment that is finite."""
        if self.period is None or not (n.is_Integer and n > 0):
            return self.average(n * sp.log(self._x), in_digits)
        # T is a time in the first period plus a geometric number of whole periods, and the two are independent.
        total = self._period_hazard(in_digits)
        odds, counts = 1 / mp.expm1(total), [mp.one]
        for k in range(1, n + 1):
            counts.append(odds * mp.fsum(comb(k, j) * counts[j] for j in range(k)))
        lost, length = -mp.expm1(-total), to_mpf(self.period)
        firsts = [lost, *(self._weighted(PDF, k * sp.log(self._x), True, in_digits) for k in range(1, n + 1))]
        return mp.fsum(comb(n, k) * length**k * counts[k] * firsts[n - k] for k in range(n + 1)) / lost
