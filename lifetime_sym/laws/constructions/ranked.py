"""The time of the rank-th failure among independent components: what holds whether they are alike or not."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import TypeAlias, TypeVar

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...numerics.context import mp
from ...numerics.precision import precision, without_cancellation
from ...numerics.types import Array, Point, Real
from ...symbolic.program import as_float
from ...symbolic.symbols import t
from ..core.derived import Combined, LogsOf, has_tabled_parts
from ..core.floats import FALLBACK_DIGITS
from ..functions import CDF, DENSITY_AND_TAILS, HAZARD, MASS, SF, Function
from ..interface import Core, Premise
from ..lazy import once
from ..named import named, written_or_named
from ..shape import Atoms, KnownTails
from ..spread import Spread
from .composite import Composite

T = TypeVar("T")
# Given a component's number, the component and one of its functions, the value of that function.
OfPart: TypeAlias = Callable[[int, Core, Function], T]


class Ranked(Composite):
    """Subclasses say how the components' functions combine, as formulas and in digits."""

    rank: int
    count: int

    @property
    def is_series_or_parallel(self) -> bool:
        """Whether the first or the last failure decides, so that one tail is a plain product."""
        return self.rank in (1, self.count)

    @property
    def has_a_formula(self) -> bool:
        """Whether the combined formula is short enough to read, and quick to evaluate."""
        raise NotImplementedError

    def combined_formula(self, function: Function, of_part: OfPart[Expr]) -> Expr:
        """The pdf, cdf or sf from formulas for the components' own."""
        raise NotImplementedError

    def combined_digits(self, function: Function, of_part: OfPart[Real]) -> Real:
        """The same in digits."""
        raise NotImplementedError

    def combined_floats(self, function: Function, logs_of: LogsOf) -> Array:
        """The same in the logs of doubles."""
        raise NotImplementedError

    def rate(self) -> Expr | None:
        """See ``Tails.rate``."""
        raise NotImplementedError

    def ends(self) -> tuple[Expr, Expr]:
        def ranked(ends: list[Expr]) -> Expr:
            if self.is_series_or_parallel or len(set(ends)) == 1:
                return (sp.Min if self.rank == 1 else sp.Max)(*ends)
            return sorted(ends)[self.rank - 1] if all(x.is_number for x in ends) else sp.Min(*ends)

        shapes = [part.shape for part in self.core.components]
        return ranked([shape.low for shape in shapes]), ranked([shape.high for shape in shapes])

    def never(self) -> Expr:
        parts = self.core.components
        lasting = sum(not part.shape.is_proper for part in parts) * (self.count // len(parts))
        if lasting <= self.count - self.rank:
            return sp.S.Zero
        return self.combined_share(lambda _, part, tail: part.shape.at_infinity(tail))

    def combined_share(self, of_part: OfPart[Expr]) -> Expr:
        """The share of systems that never fail, from the limits of the components' tails."""
        return self.combined_formula(SF, of_part)

    def atoms(self) -> Atoms:
        return _Steps(self)

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if function in DENSITY_AND_TAILS:
            return self.combined_formula(function, lambda _, part, wanted: self.part_formula(part, wanted, x))
        if function is HAZARD and self.rank == 1:
            parts = self.core.components
            return sp.Add(*(self.part_formula(part, HAZARD, x) for part in parts)) * (self.count // len(parts))
        return None

    @once
    def _tables(self) -> Spread | None:
        return self._combined() if has_tabled_parts(self.core) else None

    def _combined(self) -> Spread:
        return Combined(self.core, np.log(self.count), self.combined_floats)

    def spread(self) -> Spread | None:
        return self._tables or (self._combined() if self._has_a_pole() else None)

    def _has_a_pole(self) -> bool:
        """Beside a pole the density is a power law plus the rest, and only the parts can carry that on to the pole."""
        parts = self.core.components
        starts_from_zero = all(part.shape.low.is_extended_nonnegative for part in parts)
        return starts_from_zero and any(part.spread.is_steep for part in parts if not part.symbols)

    def floats(self, function: Function, x: Array) -> Array | None:
        parts = self.core.components
        if function is HAZARD:
            hazards = (part.floats.log(HAZARD, x) for part in parts)
            return reduce(np.logaddexp, hazards) + np.log(self.count // len(parts)) if self.rank == 1 else None
        if self._tables is None:
            return self.combined_floats(function, lambda part, wanted: part.floats.log(wanted, x))
        # A component that is long gone need not be followed into its far tail while others last.
        logs = self._tables.usual_log(function, x)
        if (rest := np.isnan(logs)).any():
            logs[rest] = self.combined_floats(function, lambda part, wanted: part.floats.log(wanted, x[rest]))
        return logs

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        def at(point: Point) -> Real:
            return self.combined_digits(function, lambda _, part, wanted: part.digits.at(wanted, point))

        return list(map(at, x)) if function in DENSITY_AND_TAILS else None

    def _has_moment(self, n: Expr) -> Boolean | None:
        each = [part.tails.has_moment(n) for part in self.core.components]
        # The system is over by the time that any ``rank`` of its components are.
        if n.is_positive and self.core.shape.low.is_finite and each.count(sp.true) >= self.rank:
            return sp.true
        # Survival falls as the product of the heaviest tails that it needs. Far values of a costly law are slow.
        needed = self.count + 1 - self.rank
        if n.is_positive and self.core.shape.low.is_finite and self.core.cost.is_high and needed > 1:
            shared = [part.tails.has_moment(n / needed) for part in self.core.components]
            if set(shared) in ({sp.true}, {sp.false}):
                return shared[0]
        of_all = sp.And(*each)
        return of_all if of_all is sp.true or (self.rank == self.count and n.is_positive) else None

    def tails(self) -> KnownTails:
        return KnownTails(has_moment=self._has_moment, rate=self.rate)

    def steps(self, goal: Function) -> Premise:
        function, needed = CDF if goal is CDF else SF, self.count + 1 - self.rank
        if needed == 1:
            rule = "any component works"
        elif self.rank == 1:
            rule = "every component works"
        else:
            rule = f"at least {needed} of its {self.count} components work"
        combined = self.combined_formula(function, lambda i, part, wanted: named(part, wanted, t, i))
        return self.in_parts(function, f"The system works while {rule}, and they fail independently.", combined)


# The formula of an atom is multiplied out for at most this many components.
_MOST_EXPANDED = 6
# Its terms are added in doubles if at least this share of them is left.
_LEAST_LEFT = 0.01


def _just_before(tail: Function, value: Expr, mass: Expr) -> Expr:
    return value + mass if tail is SF else value - mass


class _Steps(Atoms):
    """A system's mass at a point is the step in its tail as the components' own masses there are taken away."""

    def __init__(self, system: Ranked) -> None:
        super().__init__(system.inherited_atoms, self._formula)
        self._system = system

    def _formula(self, point: Expr) -> Expr:
        system = self._system
        if all(part.shape.atoms.mass(point) == 0 for part in system.core.components):
            return sp.S.Zero
        if not system.has_a_formula:
            return named(system.core, MASS, point)

        return self._step(point, lambda _, value: value)

    def _step(self, point: Expr, held: Callable[[str, Expr], Expr]) -> Expr:
        """The step as a formula. ``held`` is given a name for each value of a component, and may put that instead."""

        def after(i: int, part: Core, tail: Function) -> Expr:
            return held(f"{tail} {i}", written_or_named(part, tail, point, i))

        def before(i: int, part: Core, tail: Function) -> Expr:
            return _just_before(tail, after(i, part, tail), held(f"mass {i}", part.shape.atoms.mass(point)))

        return self._system.combined_formula(SF, before) - self._system.combined_formula(SF, after)

    def _term_by_term(self, point: Expr) -> float | None:
        """The step multiplied out, so that the two sides cancel in symbols and not in the digits of a costly value."""
        values: dict[Expr, float] = {}

        def held(name: str, value: Expr) -> Expr:
            values[sp.Symbol(name)] = as_float(value)
            return sp.Symbol(name)

        terms = [float(term.xreplace(values)) for term in sp.Add.make_args(sp.expand(self._step(point, held)))]
        return sum(terms) if sum(terms) >= _LEAST_LEFT * sum(map(abs, terms)) else None

    def double(self, x: Point) -> float:
        if self._system.has_a_formula and self._system.core.cost.is_high:
            found = self._term_by_term(self.exactly(x)) if self._system.count <= _MOST_EXPANDED else None
            return super().double(x) if found is None else found
        with precision(FALLBACK_DIGITS):
            return float(self.digits(x))

    def digits(self, x: Point) -> Real:
        system = self._system
        if not self or not any(part.shape.atoms.digits(x) for part in system.core.components):
            return mp.zero

        def after(_: int, part: Core, tail: Function) -> Real:
            return part.digits.at(tail, x)

        def before(i: int, part: Core, tail: Function) -> Real:
            # At the start of a component's support nothing has failed yet, which a difference would only come near.
            if x <= part.shape.exact_bounds[0]:
                return mp.mpf(tail is SF)
            return _just_before(tail, after(i, part, tail), part.shape.atoms.digits(x))

        smaller = CDF if system.combined_digits(CDF, after) < 0.5 else SF
        earlier, later = (before, after) if smaller is SF else (after, before)
        return without_cancellation(
            lambda: [system.combined_digits(smaller, earlier), -system.combined_digits(smaller, later)], "An atom"
        )
