"""The finite part of a law: the lifetime of a unit that does fail."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...errors import LifetimeError
from ...numerics.context import mp
from ...numerics.kernels import log1mexp
from ...numerics.precision import precision
from ...numerics.types import Array, Point, Real
from ...symbolic.program import as_float, value_of
from ...symbolic.symbols import t
from ..base import Law, definition_of
from ..core.expectations import log_area, log_by_density, log_tail, tail_in_digits
from ..display import Text
from ..functions import CDF, LAPLACE, MOMENT, PDF, SF, Function
from ..interface import Premise
from ..named import named
from ..operations import Operation, closed_form
from ..shape import ALL_TABULATED, Atoms, Cost, KnownTails
from .composite import Composite
from .ranked import Ranked
from .truncation import Truncated

# A cdf whose log is above this leaves under six digits of nine in its complement.
_NEAR_ONE = -1e-3
# The digits, tried in turn, that may cancel in 1 - F. Beyond them, survival is the area under the density.
_CANCELLED = (3, 30, 200)
# A density that is positive this soon after the last kink, relatively, spares an integral over the whole tail.
_SOON = 0.01


@dataclass(frozen=True, eq=False)
class FinitePart(Composite):
    """The law of T given that it is finite. Far out S(t) - S(oo) cancels, so survival is an area under the density."""

    base: Law

    defined_by = PDF

    @classmethod
    def build(cls, base: Law) -> Law:
        return finite_part(base)

    def describe(self, show: Text) -> str:
        return show.call("finite_part", self.base)

    def cost(self) -> Cost:
        old = self.base.core.cost
        return Cost(True, (ALL_TABULATED - {PDF}) | old.tabulated, old.largest_log)

    def ends(self) -> tuple[Expr, Expr]:
        return self.base.core.shape.low, sp.oo if self.core.symbols else self._last_failure()

    def _last_failure(self) -> Expr:
        """The last kink if nothing fails after it, and else infinity."""
        base = self.base.core
        if base.shape.is_discrete:
            return max(base.shape.atoms, key=as_float)
        later = [x for x in base.shape.kinks if x != base.shape.low]
        if not later:
            return sp.oo
        last = max(later, key=as_float)
        with np.errstate(all="ignore"):
            start = as_float(last)
            goes_on = base.floats.log(PDF, np.array([start + _SOON * abs(start)]))[0] > -np.inf
            return sp.oo if goes_on or log_area(base, PDF, start, np.inf)[0] > -np.inf else last

    def atoms(self) -> Atoms:
        old = self.base.core.shape
        return Atoms(lambda: old.atoms, lambda point: old.atoms.mass(point) / old.ever)

    def formula(self, function: Function, x: Expr) -> Expr | None:
        base = self.base.core
        if function in (PDF, CDF):
            return base.formulas.inside(function, x) / base.shape.ever
        if function is SF:
            return (base.formulas.inside(SF, x) - base.shape.never) / base.shape.ever
        is_shared = function is LAPLACE or (function is MOMENT and x.is_negative)
        return base.formulas.at(function, x) / base.shape.ever if is_shared else None

    def log_formula(self, function: Function, x: Expr) -> Expr | None:
        base = self.base.core
        return base.formulas.log_inside(function, x) - sp.log(base.shape.ever) if function in (PDF, CDF) else None

    def floats(self, function: Function, x: Array) -> Array | None:
        base = self.base.core
        if function is not SF:
            return base.floats.log(function, x) - base.shape.log_shares[0] if function in (PDF, CDF) else None
        failed = self.core.floats.log(CDF, x)
        logs, is_late = log1mexp(failed), failed > _NEAR_ONE
        if is_late.any():
            logs[is_late] = self._log_late_survival(x[is_late])
        return logs

    def _log_late_survival(self, x: Array) -> Array:
        """The chances between neighbouring times are added up from the last, so that no stretch is integrated twice."""
        points, places = np.unique(x, return_inverse=True)
        between = log_by_density(self.core, points[:-1], points[1:]) if points.size > 1 else np.empty(0)
        chances = np.append(between, log_tail(self.core, SF, points[-1:]))
        return np.logaddexp.accumulate(chances[::-1])[::-1][places]

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        if function is SF:
            return list(map(self._survival, x))
        if function not in (PDF, CDF):
            return None
        ever = value_of(self.base.core.shape.ever)
        return [value / ever for value in self.base.core.digits.each(function, x)]

    def _survival(self, x: Point) -> Real:
        for extra in _CANCELLED:
            with precision(mp.dps + extra):
                left = 1 - self.core.digits.at(CDF, x)
            if left > mp.mpf(10) ** -extra:
                return left
        return tail_in_digits(self.core, SF, x)

    def _has_moment(self, n: Expr) -> Boolean | None:
        """A system or a truncated law fails when a component does. Far values of a costly law are slow."""
        is_a_component = definition_of(self.base, Ranked) or definition_of(self.base, Truncated)
        if not (n.is_positive and is_a_component and self.core.shape.low.is_finite):
            return None
        each = (part.finite_part.tails.has_moment(n) for part in self.base.core.components if part.shape.ever != 0)
        return sp.true if all(condition is sp.true for condition in each) else None

    def tails(self) -> KnownTails:
        return KnownTails(has_moment=self._has_moment)

    def steps(self, goal: Function) -> Premise:
        text = f"Condition on failing at all: divide by the share that fail under {self.base}, marked 0."
        return self.in_parts(CDF, text, named(self.base.core, CDF, t, 0) / self.base.core.shape.ever)


def finite_part(law: Law) -> Law:
    """The law of T given that it is finite, which is the law itself if every unit fails."""
    shape = law.core.shape
    if shape.is_proper:
        return law
    if shape.ever == 0:
        raise LifetimeError(f"No unit ever fails under {law}, so there is no law of the time at which one does.")
    return closed_form(Operation.FINITE_PART, law) or Law(FinitePart(law))
