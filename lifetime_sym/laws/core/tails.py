"""How a law starts and ends: as its definition says, or else read off its numbers."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...calculus.growth import converges, converges_at, final_value, growth
from ...calculus.switches import stretches
from ...errors import AccuracyError
from ...numerics.context import mp
from ...numerics.precision import precision
from ...numerics.types import Point, Real
from ...symbolic.exact import exact, substitute, to_mpf
from ...symbolic.program import value_of
from ...transforms.inversion import limit_of, power_law
from ..functions import CDF, HAZARD, LAPLACE, PDF, SF, Function
from ..interface import Core
from ..lazy import once
from .floats import FALLBACK_DIGITS
from .inversion import transform_onset

# A tail has become its power law by this time, and its slope is taken from here to the square of it.
_FAR = 1e100
# A tail's slope is known to the contract's accuracy, and the power of an onset better. An order that comes closer
# than these to the border is taken to be on it, where the moment diverges.
_SLOPE_ERROR, _ONSET_ERROR = 1e-9, 1e-12
# A power of log t changes the slope that is measured by less than this.
_BORDER = 0.1
# The structure of a longer formula is not worth reading.
_MOST_OPERATIONS = 300
# The limit of a hazard is found to a little more than a double holds.
_RATE_DIGITS = 20


class LawTails:
    """See ``interface.Tails``."""

    def __init__(self, core: Core) -> None:
        self._core, self._known = core, core.definition.tails()
        self._onsets: dict[int, tuple[Real, Real]] = {}

    def has_moment(self, n: Expr) -> Boolean:
        n = exact(n)
        return self._unless_endless(-n, lambda: self._has_moment(n))

    def _unless_endless(self, decay: Expr, condition: Callable[[], Boolean]) -> Boolean:
        """The condition for a finite average. Units that never fail make it infinite if its weight grows with time."""
        allowed = sp.true if self._core.shape.is_proper else sp.Or(decay >= 0, self._core.shape.all_fail)
        return sp.false if allowed is sp.false else sp.And(allowed, condition())

    def _has_moment(self, n: Expr) -> Boolean:
        if (known := self._known.has_moment(n)) is not None:
            return sp.S(known)
        if n == 0:
            return sp.true
        is_symbolic = bool(self._core.symbols) or not n.is_number
        is_borderline = not is_symbolic and n > 0 and abs(float(n) - self._index) < _BORDER
        if (is_symbolic or is_borderline) and (written := written_moment_condition(self._core, n)) is not None:
            return written
        # What is left has an integral in it, which speaks for itself.
        if is_symbolic:
            return sp.true
        if n > 0:
            return sp.S(bool(float(n) < self._index * (1 - _SLOPE_ERROR)))
        if self._core.shape.low != 0:
            return sp.true
        with precision(FALLBACK_DIGITS):
            fails_at_once = self._core.digits.at(CDF, Fraction(0))
            return sp.S(not fails_at_once and bool(to_mpf(-n) < self.onset()[1] + 1 - _ONSET_ERROR))

    @once
    def _index(self) -> float:
        """The a for which the heavier tail falls like t**-a, or inf if it falls faster than any power."""
        far, index = np.array([_FAR, _FAR**2]), np.inf
        low, high = self._core.shape.bounds
        with np.errstate(all="ignore"):
            for tail, points, end in ((SF, far, high), (CDF, -far, low)):
                if np.isinf(end) and (logs := self._core.floats.log(tail, points))[1] > -np.inf:
                    index = min(index, (logs[0] - logs[1]) / np.log(_FAR))
        return index

    def has_transform(self, s: Expr) -> Boolean:
        s = exact(s)
        return self._unless_endless(s, lambda: self._has_transform(s))

    def _has_transform(self, s: Expr) -> Boolean:
        if (known := self._known.has_transform(s)) is not None:
            return sp.S(known)
        core = self._core
        if s.is_positive and s.is_number and core.shape.low is -sp.oo and not core.symbols:
            with np.errstate(all="ignore"):
                left_rate = -core.floats.log(CDF, np.array([-_FAR]))[0] / _FAR
            return sp.S(bool(float(s) < left_rate * (1 - _ONSET_ERROR)))
        return sp.true if s.is_nonnegative else s > -self.rate()

    def rate(self) -> Expr:
        return self._rate

    @once
    def _rate(self) -> Expr:
        all_fail = self._core.shape.all_fail
        return sp.S.Zero if all_fail is sp.false else sp.Piecewise((self._rate_if_all_fail(), all_fail), (0, True))

    def _rate_if_all_fail(self) -> Expr:
        core = self._core
        if (known := self._known.rate()) is not None:
            return sp.S(known)
        if core.shape.high is not sp.oo:
            return sp.oo
        if core.symbols:
            return sp.Limit(core.formulas.inside(HAZARD), core.shape.variable, sp.oo)
        with precision(_RATE_DIGITS):
            try:
                limit = limit_of(*power_law(lambda gap: self._far_hazard(1 / gap)))
            except AccuracyError:
                return sp.oo
            return sp.nsimplify(sp.Float(limit, _RATE_DIGITS - 2), rational=True) if mp.isfinite(limit) else sp.oo

    def _far_hazard(self, x: Point) -> Real:
        core = self._core
        if not (core.defined_by is PDF and core.cost.is_high):
            return core.digits.at(HAZARD, x)
        # So far out no quadrature reaches, and -log f / t has the same limit.
        return -value_of(core.formulas.log_inside(PDF), {core.shape.variable: exact(x)}) / to_mpf(x)

    def initial_hazard(self) -> Expr:
        core, shape = self._core, self._core.shape
        if (known := self._known.initial_hazard()) is not None:
            return sp.S(known)
        if not core.symbols:
            with np.errstate(all="ignore"):
                return exact(core.forms(HAZARD).floats(np.array(shape.bounds[:1]))[0])
        hazard = core.formulas.inside(HAZARD)
        direct = substitute(hazard, {shape.variable: shape.low})
        has_power_of_zero = any(power.base == 0 for power in direct.atoms(sp.Pow))
        if has_power_of_zero or direct.has(sp.nan, sp.zoo, sp.Integral):
            return sp.Limit(hazard, shape.variable, shape.low)
        return direct

    def onset(self) -> tuple[Real, Real]:
        if mp.dps not in self._onsets:
            self._onsets[mp.dps] = self._known.onset() or self._find_onset()
        return self._onsets[mp.dps]

    def _find_onset(self) -> tuple[Real, Real]:
        core = self._core
        # An inversion takes its earliest values from the onset, so it cannot be asked for them here.
        return transform_onset(core) if core.defined_by is LAPLACE else density_onset(core)


def _at_an_end(core: Core, function: Function, side: int) -> Expr | None:
    """The smooth formula of a function at the start (side 0) or the end (side -1), if it is written out."""
    if core.cost.is_high and (function is not core.defined_by or core.components):
        return None
    formula = core.formulas.inside(function)
    if sp.count_ops(formula) > _MOST_OPERATIONS:
        return None
    return stretches(formula, core.shape.variable, *core.shape.ends)[side].formula


def _moment_by_hazard(hazard: Expr, x: sp.Symbol, n: Expr) -> Boolean | None:
    """A hazard that falls like c / t leaves moments below the order c."""
    index = final_value(sp.expand_mul(x * hazard), x)
    if index is None:
        is_large = (term := growth(hazard, x)) is not None and term.exponent == 0 and (term.power + 1).is_positive
        return sp.true if is_large else None
    is_plain = index != n or converges(sp.together(hazard - index / x), x) is sp.true
    return n < index if is_plain else None


def _moment_at_an_end(core: Core, n: Expr, side: int) -> Boolean | None:
    x, end = core.shape.variable, core.shape.ends[side]
    for function, weight in ((PDF, x**n), (SF, x ** (n - 1)))[: 1 - side]:
        formula = _at_an_end(core, function, side)
        if formula is not None and (found := converges_at(weight * formula, x, end, 1 + 2 * side)) is not None:
            return found
    hazard = _at_an_end(core, HAZARD, side) if core.is_by_hazard and side else None
    return None if hazard is None else _moment_by_hazard(hazard, x, n)


def written_moment_condition(core: Core, n: Expr) -> Boolean | None:
    """The condition for a finite moment of positive order, if the structure of the law's formulas shows it."""
    if not n.is_positive or core.shape.is_discrete:
        return None
    found = [_moment_at_an_end(core, n, side) for side in (0, -1) if core.shape.ends[side].is_infinite]
    return sp.false if sp.false in found else None if None in found else sp.And(*found)


def written_rate(core: Core) -> Expr | None:
    """The limit of the hazard at infinity, if the structure of the law's formulas shows it."""
    x = core.shape.variable
    formula = _at_an_end(core, core.defined_by, -1) if core.shape.high is sp.oo else None
    if formula is None or core.is_by_hazard:
        return None if formula is None else final_value(formula, x)
    density = _at_an_end(core, PDF, -1)
    term = None if density is None else growth(density, x)
    return None if term is None else final_value(sp.expand_mul(-term.exponent / x), x)


def density_onset(core: Core) -> tuple[Real, Real]:
    """The onset of a law, read off its density just inside the support."""
    return power_law(lambda gap: core.digits.at(PDF, core.shape.exact_bounds[0] + gap))
