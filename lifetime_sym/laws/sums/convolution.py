"""Sums of any lifetimes, by numerical convolution.

The terms are split in two halves, and each half that is itself a sum is tabulated once, so the work grows
linearly with the number of terms. Every integrand is positive, which keeps relative accuracy in both tails.
Lifetimes are convolved on their tables in time (``laws/spread.py``), and terms of either sign by the general rule.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp
from sympy import Expr

from ...errors import AccuracyError
from ...numerics.context import mp
from ...numerics.precise_quadrature import integrate
from ...numerics.quadrature import log_integrate
from ...numerics.types import Array, Point, Real
from ...symbolic.derivation import Step
from ...symbolic.exact import fraction
from ...symbolic.sentences import tex
from ...symbolic.symbols import t
from ...symbolic.unevaluated import Integral
from ..base import Law, definition_of
from ..constructions.discrete import Fixed
from ..constructions.mixtures import Mixture, mixture
from ..core.expectations import log_area, log_atom_sum
from ..functions import CDF, PDF, SF, Function
from ..interface import Core, Premise
from ..lazy import once
from ..named import named
from ..prose import in_words
from ..shape import UNTABULATED, Cost
from ..spread import Spread
from ..spread_algebra import added
from .inverted import InvertedSum

# Each component of a mixture that is split costs a convolution of its own.
_MAX_SPLIT_COMPONENTS = 16
# Among this many terms, one whose table has more cells than this is added last.
_FEW_TERMS, _ROUGH = 8, 60


@lru_cache(maxsize=256)
def _half(terms: tuple[Law, ...], route: str | None) -> Law:
    """Equal halves are one object, so n identical terms share log2(n) tables."""
    return terms[0] if len(terms) == 1 else InvertedSum.build(terms, route)


class ConvolvedSum(InvertedSum):
    """The law of A + B, as the average over A of a function of B."""

    name = "convolution"

    @classmethod
    def refusal(cls, terms: Sequence[Law]) -> str | None:
        return None

    def is_discrete(self) -> bool:
        return all(law.core.shape.is_discrete for law in self.counts)

    @once
    def _laws(self) -> tuple[Law, Law]:
        if len(self.terms) == 1:
            return self.terms[0], Fixed(0)
        middle = len(self.terms) // 2
        a, b = _half(self.terms[:middle], self.requested), _half(self.terms[middle:], self.requested)
        return (b, a) if b.core.shape.is_discrete else (a, b)

    @property
    def _halves(self) -> tuple[Core, Core]:
        return self._laws[0].core, self._laws[1].core

    @once
    def _by_component(self) -> Core | None:
        """A mixture with thresholds is added part by part, which moves each threshold to an end of the range."""
        for a, b in (self._laws, self._laws[::-1]):
            mixed = definition_of(a, Mixture)
            if mixed and a.core.shape.breaks and len(mixed.laws) <= _MAX_SPLIT_COMPONENTS:
                return mixture((w, law + b) for w, law in mixed.pairs).core
        return None

    def _convolved(self, function: Function, x: Expr, of: Callable[[Core, Function, Expr], Expr]) -> Expr:
        a, b = self._halves
        total = a.shape.atoms.total(lambda point: of(b, function, x - point))
        if a.shape.is_discrete:
            return total
        u = a.shape.new_variable("u")
        upper = a.shape.high if b.shape.low.is_finite is False else sp.Min(a.shape.high, x - b.shape.low)
        total += Integral(of(a, PDF, u) * of(b, function, x - u), (u, a.shape.low, upper))
        if function is PDF:
            total += b.shape.atoms.total(lambda point: of(a, PDF, x - point))
        if function is SF and upper is not sp.oo:
            total += of(a, SF, upper) - a.shape.atoms.total(lambda point: sp.Heaviside(point - upper, 0))
        return total

    def route_formula(self, function: Function, x: Expr) -> Expr:
        # No sum of the atoms that are listed is the formula, where there is no end to them.
        if any(half.shape.atoms.unlisted for half in self._halves):
            return named(self.core, function, x, costly=True)
        has_atoms = any(half.shape.atoms for half in self._halves)

        def written(half: Core, wanted: Function, y: Expr) -> Expr:
            stays_inside = not has_atoms and half.shape.high is sp.oo and half.shape.low in (0, -sp.oo)
            return half.formulas.inside(wanted, y) if stays_inside else half.formulas.at(wanted, y)

        return self._convolved(function, x, written)

    def spread(self) -> Spread | None:
        if not self._has_tables:
            return None
        if 2 < len(self.terms) <= _FEW_TERMS:
            # The last convolution is wanted at a few times only, and the others at every node of a table.
            with np.errstate(all="ignore"):
                *others, roughest = sorted(self.terms, key=lambda law: law.core.spread.roughness)
                if roughest.core.spread.roughness > _ROUGH:
                    return added(_half(tuple(others), self.requested).core.spread, roughest.core.spread)
        return added(*(half.spread for half in self._halves))

    @once
    def _has_tables(self) -> bool:
        starts_from_zero = all(law.core.shape.low.is_nonnegative for law in self.counts)
        return starts_from_zero and not self.core.symbols and not self.is_discrete()

    def resolves_breaks(self) -> bool:
        return self._has_tables and not self.core.spread.is_steep

    def cost(self) -> Cost | None:
        return UNTABULATED if self._has_tables else None

    def route_floats(self, function: Function, x: Array) -> Array:
        logs = self.core.spread.log(function, x) if self._has_tables else np.full(x.size, np.nan)
        if (rest := np.isnan(logs)).any():
            logs[rest] = self._by_quadrature(function, x[rest])
        return logs

    def _by_quadrature(self, function: Function, x: Array) -> Array:
        """For terms on the whole line, and for what is too faint for the tables."""
        if self._by_component is not None:
            return self._by_component.floats.log(function, x)
        a, b = self._halves
        logs = log_atom_sum(a, lambda row, point: b.floats.smooth_log(function, x[row] - point), x.size)
        if a.shape.is_discrete:
            return logs
        (low, high), (first, last) = a.shape.bounds, b.shape.bounds
        lower, upper = np.maximum(low, x - last), np.minimum(high, x - first)
        logs = np.logaddexp(logs, self._log_overlap(function, x, lower, upper))
        logs = np.logaddexp(logs, self._log_remainder(function, x, lower, upper))
        return np.where(logs == np.inf, np.nan, logs)

    def _log_overlap(self, function: Function, x: Array, lower: Array, upper: Array) -> Array:
        """The integral over the values of A at which x - A is inside the support of B."""
        a, b = self._halves
        offset = np.maximum(b.shape.bounds[0], x - a.shape.bounds[1])

        def integrand(row: Array, u: Array, gap: Array) -> Array:
            rest = np.where(np.isinf(gap), x[row] - u, offset[row] + gap)
            return a.floats.smooth_log(PDF, u) + b.floats.smooth_log(function, rest)

        marks = np.column_stack([np.tile(a.shape.landmarks, (x.size, 1)), x[:, None] - b.shape.landmarks])
        cuts = np.column_stack([np.tile(a.shape.cuts, (x.size, 1)), x[:, None] - b.shape.cuts])
        return log_integrate(integrand, lower, upper, marks, cuts)

    def _log_remainder(self, function: Function, x: Array, lower: Array, upper: Array) -> Array:
        """What B's atoms add to the density; or to a tail, the side of that range on which B's own tail is 1."""
        a, b = self._halves
        if function is PDF:
            return log_atom_sum(b, lambda row, point: a.floats.smooth_log(PDF, x[row] - point), x.size)
        if not a.shape.atoms:
            return a.floats.smooth_log(function, lower if function is CDF else upper)
        low, high = a.shape.bounds
        return log_area(a, PDF, low, lower) if function is CDF else log_area(a, PDF, upper, high)

    def _pair_in_digits(self, function: Function, x: Point) -> Real:
        a, b = self._halves
        total = mp.fsum(mass * b.digits.at(function, x - point) for point, mass in a.shape.atoms.in_digits())
        if a.shape.is_discrete:
            return total
        if function is PDF:
            total += mp.fsum(mass * a.digits.at(PDF, x - point) for point, mass in b.shape.atoms.in_digits())

        def integrand(u: Point) -> Real:
            value = b.digits.at(function, x - u)
            return value and value * a.digits.at(PDF, u)

        (low, high), (first, last) = a.shape.exact_bounds, b.shape.exact_bounds
        lower = low if function is CDF else max(low, x - last)
        upper = high if function is SF else min(high, x - first)
        marks = [*a.shape.landmarks, *(x - fraction(mark) for mark in b.shape.landmarks)]
        cuts = [*a.shape.exact_cuts, *(x - cut for cut in b.shape.exact_cuts)]
        return total + integrate(integrand, lower, upper, marks, cuts)

    def route_digits(self, function: Function, x: list[Point]) -> list[Real]:
        if self._by_component is not None:
            return self._by_component.digits.each(function, x)
        a, b = self._halves
        if a.shape.is_discrete or not (a.cost.is_high or b.cost.is_high):
            return [self._pair_in_digits(function, point) for point in x]
        if x and InvertedSum.refusal(self.terms):
            raise AccuracyError(
                f"More than double precision is out of reach for {self.core}, whose terms take negative values."
            )
        # Nested integrals would cost exponentially in the number of terms, and the inversion costs linearly.
        return super().route_digits(function, x)

    def route_steps(self, function: Function) -> Premise:
        (a, b), name = self._halves, named(self.core, function, t)
        by_name = self._convolved(
            function, t, lambda half, wanted, y: named(half, wanted, y, "A" if half is a else "B")
        )
        text = (
            f"Write {tex('T = A + B')}, where {tex('A')} follows {in_words(a.law)} and {tex('B')} follows "
            f"{in_words(b.law)}. Condition on {tex('A')} to get the {function.words}."
        )
        steps = [Step(text, name, by_name)]
        if not (a.cost.is_high or b.cost.is_high):
            steps.append(Step("Put in their formulas.", name, self.route_formula(function, t)))
        return Premise(function, steps)
