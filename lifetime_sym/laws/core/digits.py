"""A law's values at exact points, right to the working precision."""

from collections.abc import Sequence

import numpy as np

from ...errors import AccuracyError
from ...numerics.context import mp
from ...numerics.types import Point, Real
from ...symbolic.exact import to_mpf
from ...symbolic.program import value_of
from ...transforms.inversion import limit_of, power_law
from ..functions import AFTER, BEFORE, CDF, HAZARD, PDF, SF, TAILS, Function
from ..interface import Core
from .expectations import between
from .rules import by_rules


class LawDigits:
    """See ``interface.Digits``."""

    def __init__(self, core: Core) -> None:
        self._core = core

    def at(self, function: Function, x: Point) -> Real:
        return self.each(function, [x])[0]

    def each(self, function: Function, x: Sequence[Point]) -> list[Real]:
        low, high = self._core.shape.exact_bounds
        is_inside = [low < point < high for point in x]
        inner = [point for point, inside in zip(x, is_inside, strict=True) if inside]
        values = iter(self._inside(function, inner) if inner else ())
        results = []
        for point, inside in zip(x, is_inside, strict=True):
            results.append(next(values) if inside else self._outside(function, point))
            self._require_valid(function, point, results[-1])
        return results

    def _require_valid(self, function: Function, x: Point, value: Real) -> None:
        if not (isinstance(value, mp.mpf) and value >= 0):
            raise AccuracyError(
                f"The {function} of {self._core} at {mp.nstr(to_mpf(x), 8)} came out as {mp.nstr(value, 8)}. "
                "Check that the law is valid there, or ask at a less extreme time."
            )

    def _inside(self, function: Function, x: list[Point]) -> list[Real]:
        values = self._core.definition.digits(function, x)
        if values is None:
            values = by_rules(self._core, function, lambda relation: relation.digits(x))
        return [self._from_formula(function, point) for point in x] if values is None else values

    def _from_formula(self, function: Function, x: Point) -> Real:
        shape = self._core.shape
        if not shape.atoms:
            return self._core.formulas.digits(function, x)
        # On a step no error bound is small, so the point is put in before anything is rounded.
        return value_of(self._core.formulas.inside(function, shape.atoms.exactly(x)))

    def _outside(self, function: Function, x: Point) -> Real:
        low, high = self._core.shape.exact_bounds
        if function is HAZARD and x == np.inf:
            return to_mpf(self._core.tails.rate())
        if function in TAILS and x == np.inf and not self._core.shape.is_proper:
            return value_of(self._core.shape.at_infinity(function))
        if x in (np.inf, -np.inf) or not low <= x <= high:
            return mp.mpf((BEFORE if x <= low else AFTER)[function])
        if self._core.shape.is_discrete and function in (PDF, HAZARD):
            return mp.zero
        return self._at_the_end(function) if x == high else self._at_the_start(function)

    def _at_the_start(self, function: Function) -> Real:
        shape = self._core.shape
        if function is PDF:
            return limit_of(*self._core.tails.onset())
        if function is HAZARD:
            return self._at_the_start(PDF) / self._at_the_start(SF)
        if not shape.atoms:
            return mp.mpf(BEFORE[function])
        mass = shape.atoms.mass(shape.low)
        return value_of(mass if function is CDF else 1 - mass)

    def _at_the_end(self, function: Function) -> Real:
        high = self._core.shape.exact_bounds[1]
        if function is PDF:
            return limit_of(*power_law(lambda gap: self.at(PDF, high - gap)))
        return mp.inf if function is HAZARD else mp.mpf(AFTER[function])

    def between(self, a: Point, b: Point) -> Real:
        return between(self._core, a, b)
