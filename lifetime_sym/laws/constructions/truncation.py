"""A lifetime known to lie in an interval."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...errors import LifetimeError
from ...numerics.context import mp
from ...numerics.precision import precision
from ...numerics.types import Array, Point, Real
from ...symbolic.exact import Number, exact, fraction
from ...symbolic.program import as_float
from ...symbolic.special import Expm1
from ...symbolic.symbols import t
from ..base import Law, definition_of
from ..core.derived import Restricted, has_tabled_parts
from ..display import Text
from ..functions import CDF, DENSITY_AND_TAILS, HAZARD, MOMENT, PDF, SF, Function
from ..interface import Premise
from ..lazy import once
from ..named import named, written_or_named
from ..parameters import checked, real
from ..prose import in_words
from ..shape import Atoms, KnownTails
from ..spread import Spread
from .composite import Composite
from .discrete import Discrete, Fixed, given_one_of

_DOUBLE_DIGITS = 15
# While the log of the share that is kept is above this, taking away the rest costs a moment under a digit.
_LOG_MOST = -2.0
# Multiples of the distance in which a tail falls by e, which mark the mass of a law cut off far out in that tail.
_INTO_THE_TAIL = np.array([0.1, 1, 10])


@dataclass(frozen=True, eq=False)
class Truncated(Composite):
    """The law of Y given that lower < Y <= upper."""

    base: Law
    lower: Expr
    upper: Expr

    @classmethod
    def build(cls, base: Law, lower: Number, upper: Number) -> Law:
        low, high = _limit(lower, "lower"), _limit(upper, "upper")
        if earlier := definition_of(base, Truncated):
            base, low, high = earlier.base, sp.Max(low, earlier.lower), sp.Min(high, earlier.upper)
        truncated = cls(base, low, high)
        law = Law(truncated)
        if truncated.is_empty():
            raise LifetimeError(f"{base} has no probability in ({low}, {high}]. Widen the limits.")
        if isinstance(base, Discrete) and not law.core.symbols:
            return given_one_of({x: p for x, p in base.core.shape.masses.items() if low < x <= high})
        if not (law.core.symbols or law.core.shape.is_proper) and low >= base.core.finite_part.shape.high:
            return Fixed(sp.oo)
        return law

    def is_empty(self) -> bool:
        """Whether the interval is known to have no probability."""
        if self.lower is sp.oo or self.upper is -sp.oo or (self.upper - self.lower).is_extended_nonpositive:
            return True
        return not self.core.symbols and self._log_share == -np.inf

    def describe(self, show: Text) -> str:
        return show.call("truncated", *self.parts)

    def ends(self) -> tuple[Expr, Expr]:
        shape = self.base.core.shape
        return sp.Max(self.lower, shape.low), sp.Min(self.upper, shape.high)

    def atoms(self) -> Atoms:
        return Atoms(lambda: [x for x in self.inherited_atoms() if x != self.lower], self._mass)

    def never(self) -> Expr:
        base = self.base.core
        if self.upper is not sp.oo or base.shape.is_proper:
            return sp.S.Zero
        return base.shape.never / (1 if self.lower is -sp.oo else written_or_named(base, SF, self.lower, 0))

    def _mass(self, point: Expr) -> Expr:
        base = self.base.core
        if self.lower is -sp.oo:
            share = sp.S.One if self.upper is sp.oo else written_or_named(base, CDF, self.upper, 0)
        else:
            beyond = sp.S.Zero if self.upper is sp.oo else written_or_named(base, SF, self.upper, 0)
            share = written_or_named(base, SF, self.lower, 0) - beyond
        return sp.Piecewise(
            (base.shape.atoms.mass(point) / share, (self.lower < point) & (point <= self.upper)), (0, True)
        )

    def landmarks(self) -> Array:
        base, (low, high) = self.base.core, self.core.shape.bounds
        marks = base.shape.landmarks[(low < base.shape.landmarks) & (base.shape.landmarks < high)]
        if np.isfinite(low) and np.isfinite(high):
            return np.append(marks, (low + high) / 2)
        if marks.size > 1:
            return marks
        end, tail, side = (np.array([low]), SF, 1) if np.isfinite(low) else (np.array([high]), CDF, -1)
        reach = np.exp(base.floats.log(tail, end) - base.floats.log(PDF, end))
        return np.append(marks, end + side * reach * _INTO_THE_TAIL)

    def _survival(self, x: Expr) -> Expr:
        return sp.S(int(x is -sp.oo)) if x.is_infinite else self.base.core.formulas.at(SF, x)

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if function not in (PDF, SF):
            return None
        beyond, value = self._survival(self.upper), self.part_formula(self.base.core, function, x)
        return (value if function is PDF else value - beyond) / (self._survival(self.lower) - beyond)

    def _log_between(self, a: Expr, b: Expr) -> Expr:
        log_at = self.base.core.formulas.log_at
        if a is -sp.oo:
            return sp.S.Zero if b is sp.oo else log_at(CDF, b)
        return log_at(SF, a) if b is sp.oo else log_at(SF, a) + sp.log(-Expm1(log_at(SF, b) - log_at(SF, a)))

    def log_formula(self, function: Function, x: Expr) -> Expr | None:
        if function not in DENSITY_AND_TAILS:
            return None
        limits = (self.lower, x) if function is CDF else (x, self.upper)
        top = self.base.core.formulas.log_at(PDF, x) if function is PDF else self._log_between(*limits)
        return top - self._log_between(self.lower, self.upper)

    @once
    def _shares(self) -> dict[int, Real]:
        return {}

    def _share(self) -> Real:
        """The probability of the interval, at the working precision."""
        if mp.dps not in self._shares:
            self._shares[mp.dps] = self.base.core.digits.between(fraction(self.lower), fraction(self.upper))
        return self._shares[mp.dps]

    @once
    def _log_share(self) -> float:
        if self.base.core.cost.is_high:
            a, b = (np.array([as_float(limit)]) for limit in (self.lower, self.upper))
            with np.errstate(all="ignore"):
                share = self.base.core.floats.log_between(a, b)[0]
            if not np.isnan(share):
                return float(share)
        with precision(_DOUBLE_DIGITS):
            return float(mp.log(self._share()))

    def floats(self, function: Function, x: Array) -> Array | None:
        base = self.base.core
        if function is HAZARD:
            return base.floats.log(HAZARD, x) if self.upper is sp.oo else None
        if self._log_share < -base.cost.largest_log:
            return np.full(x.size, np.nan)
        if function is PDF or (function is SF and self.upper is sp.oo):
            return base.floats.log(function, x) - self._log_share
        # Beside a limit, where its rounding would show, a user's call is recomputed in digits as at any threshold.
        a, b = (np.array([as_float(self.lower)]), x) if function is CDF else (x, np.array([as_float(self.upper)]))
        return base.floats.log_between(a, b, exact_ends=True) - self._log_share

    def spread(self) -> Spread | None:
        has_tables = self.base.core.shape.is_proper and has_tabled_parts(self.core)
        if not has_tables:
            return None
        is_most = self.upper is sp.oo and _LOG_MOST < self._log_share < 0
        return _WithoutTheStart(self, self._log_share) if is_most else Restricted(self.core, self._log_share)

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        base = self.base.core.digits
        if function is PDF:
            values = base.each(PDF, x)
        elif function is CDF:
            values = [base.between(fraction(self.lower), point) for point in x]
        elif function is SF:
            values = [base.between(point, fraction(self.upper)) for point in x]
        else:
            return None
        return [value / self._share() for value in values]

    def _has_moment(self, n: Expr) -> Boolean | None:
        shape = self.core.shape
        if not (n.is_positive and shape.low.is_finite):
            return None
        return self.base.core.tails.has_moment(n) if shape.high is sp.oo else sp.true

    def tails(self) -> KnownTails:
        is_endless = self.core.shape.high is sp.oo
        return KnownTails(self._has_moment, rate=lambda: self.base.core.tails.rate() if is_endless else sp.oo)

    def steps(self, goal: Function) -> Premise:
        def survival(x: Expr) -> Expr:
            return sp.S(int(x is -sp.oo)) if x.is_infinite else named(self.base.core, SF, x, 0)

        text = f"Condition on the interval: divide by its probability under {in_words(self.base)}, marked 0."
        beyond = survival(self.upper)
        return self.in_parts(SF, text, (survival(t) - beyond) / (survival(self.lower) - beyond))


class _WithoutTheStart(Restricted):
    """A moment is the base's own less that of the lives cut off, so a loop is not solved through its whole tail."""

    def __init__(self, truncated: Truncated, log_share: float) -> None:
        super().__init__(truncated.core, log_share)
        self._truncated = truncated

    def moment(self, order: float) -> float:
        if not order.is_integer():
            return super().moment(order)
        base, n = self._truncated.base, np.array([order])
        early = Truncated.build(base, -sp.oo, self._truncated.lower)
        whole, lost = (law.core.forms(MOMENT).floats(n)[0] for law in (base, early))
        return float((whole + lost * np.expm1(self._log_share)) / np.exp(self._log_share))


def _limit(value: Number, word: str) -> Expr:
    limit = exact(value, f"The {word} limit")
    return limit if limit.is_infinite else checked(limit, real, "A limit of truncation")
