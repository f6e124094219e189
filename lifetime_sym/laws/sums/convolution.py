"""Sums of any lifetimes, by numerical convolution.

The terms are split in two halves, and each half that is itself a sum is tabulated once, so the work grows
linearly with the number of terms. Every integrand is positive, which keeps relative accuracy in both tails.
"""

from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ...errors import AccuracyError
from ...numerics.context import mp
from ...numerics.precise_quadrature import integrate
from ...numerics.quadrature import log_integrate
from ...numerics.types import Array
from ...symbolic.derivation import Step
from ...symbolic.exact import fraction, substitute
from ...symbolic.symbols import t
from ...symbolic.unevaluated import Integral
from ..base import Law
from ..derive import TITLES
from ..discrete import Fixed
from ..expectations import atoms_in_digits, log_atom_sum
from ..mixtures import Mixture, mixture
from ..named import named
from .base import Sum

_MAX_SPLIT_COMPONENTS = 16


@lru_cache(maxsize=256)
def _half(terms: tuple[Law, ...], route: str | None) -> Law:
    """Equal halves are one object, so n identical terms share log2(n) tables."""
    return terms[0] if len(terms) == 1 else Sum._build(terms, route)


class ConvolvedSum(Sum):
    """The law of A + B, as the average over A of a function of B."""

    _route = "convolution"

    @classmethod
    def _refusal(cls, terms: tuple[Law, ...]) -> str | None:
        return None

    @cached_property
    def _halves(self) -> tuple[Law, Law]:
        if len(self._terms) == 1:
            return self._terms[0], Fixed(0)
        middle = len(self._terms) // 2
        a, b = _half(self._terms[:middle], self._requested), _half(self._terms[middle:], self._requested)
        return (b, a) if b._is_discrete else (a, b)

    @property
    def _is_discrete(self) -> bool:
        return all(law._is_discrete for law in self._counts)

    @cached_property
    def _by_component(self) -> Law | None:
        """A mixture with thresholds is added part by part, which moves each threshold to an end of the range."""
        for a, b in (self._halves, self._halves[::-1]):
            if isinstance(a, Mixture) and a._breaks() and len(a._laws) <= _MAX_SPLIT_COMPONENTS:
                return mixture((w, law + b) for w, law in a._pairs)
        return None

    def _convolved(self, name: str, x: sp.Expr, function: Any) -> sp.Expr:
        (a, b), u = self._halves, sp.Dummy("u", **self._halves[0]._x.assumptions0)
        upper = sp.Min(a._ends[1], x - b._ends[0]) if b._ends[0].is_finite is not False else a._ends[1]
        total = sp.Add(*(a._mass_formula(p) * function(b, name, x - p) for p in a._atom_points()))
        if a._is_discrete:
            return total
        total += Integral(function(a, "pdf", u) * function(b, name, x - u), (u, a._ends[0], upper))
        if name == "pdf":
            total += sp.Add(*(b._mass_formula(p) * function(a, "pdf", x - p) for p in b._atom_points()))
        if name == "sf" and upper is not sp.oo:
            total += function(a, "sf", upper) - sp.Add(
                *(a._mass_formula(p) * sp.Heaviside(p - upper, 0) for p in a._atom_points())
            )
        return total

    def _written(self, name: str, x: sp.Expr) -> sp.Expr:
        def function(law: Law, what: str, y: sp.Expr) -> sp.Expr:
            plain = law._ends[1] is sp.oo and not any(part._has_atoms for part in self._halves)
            return (
                substitute(law._inside(what), {law._x: y})
                if plain and law._ends[0] in (0, -sp.oo)
                else law._formula(what, y)
            )

        return self._convolved(name, x, function)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._written("pdf", t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._written("cdf", t)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._written("sf", t)

    def _kernel(self, name: str, x: Array) -> Array:
        if self._by_component is not None:
            return self._by_component._logs(name, x)
        a, b = self._halves
        logs = log_atom_sum(a, lambda row, point: b._smooth(name, x[row] - point), x.size)
        if a._is_discrete:
            return logs
        lower, upper = np.maximum(a._bounds[0], x - b._bounds[1]), np.minimum(a._bounds[1], x - b._bounds[0])
        offset = np.maximum(b._bounds[0], x - a._bounds[1])

        def integrand(row: Array, u: Array, gap: Array) -> Array:
            return a._smooth("pdf", u) + b._smooth(name, np.where(np.isinf(gap), x[row] - u, offset[row] + gap))

        marks = np.column_stack([np.tile(a._landmarks, (x.size, 1)), x[:, None] - b._landmarks])
        cuts = np.column_stack([np.tile(a._cuts, (x.size, 1)), x[:, None] - b._cuts])
        logs = np.logaddexp(logs, log_integrate(integrand, lower, upper, marks, cuts))
        if name == "pdf":
            rest = log_atom_sum(b, lambda row, point: a._smooth("pdf", x[row] - point), x.size)
        elif a._has_atoms:
            limits = (a._bounds[0], lower) if name == "cdf" else (upper, a._bounds[1])
            rest = log_integrate(lambda _, u, __: a._smooth("pdf", u), limits[0], limits[1], a._landmarks, a._cuts)
        else:
            # Outside the range of the integral, B's cdf or sf is 1 on one side.
            rest = a._smooth(name, lower if name == "cdf" else upper)
        logs = np.logaddexp(logs, rest)
        return np.where(logs == np.inf, np.nan, logs)

    def _pair_in_digits(self, name: str, x: Fraction) -> Any:
        a, b = self._halves
        total = mp.fsum(mass * b._digits(name, x - point) for point, mass in atoms_in_digits(a))
        if a._is_discrete:
            return total
        if name == "pdf":
            total += mp.fsum(mass * a._digits("pdf", x - point) for point, mass in atoms_in_digits(b))

        def integrand(u: Fraction) -> Any:
            value = b._digits(name, x - u)
            return value and value * a._digits("pdf", u)

        (low, high), (first, last) = a._exact_bounds, b._exact_bounds
        lower, upper = low if name == "cdf" else max(low, x - last), high if name == "sf" else min(high, x - first)
        marks = [*a._landmarks, *(x - fraction(v) for v in b._landmarks)]
        return total + integrate(
            integrand, lower, upper, marks, [*a._exact_kinks, *(x - fraction(v) for v in b._kinks)]
        )

    def _later_digits(self, name: str, x: list[Fraction]) -> list[Any]:
        if self._by_component is not None:
            return self._by_component._digits_batch(name, x)
        if not any(half._costly for half in self._halves) or self._halves[0]._is_discrete:
            return [self._pair_in_digits(name, point) for point in x]
        if x and Sum._refusal(self._terms):
            raise AccuracyError(
                f"More than double precision is out of reach for {self}, whose terms take negative values."
            )
        # Nested integrals would cost exponentially in the number of terms, and the inversion costs linearly.
        return super()._later_digits(name, x)

    def _mass_digits(self, x: Any) -> Any:
        a, b = self._halves
        return (
            mp.fsum(mass * b._mass_digits(x - point) for point, mass in atoms_in_digits(a))
            if self._has_atoms
            else mp.zero
        )

    def _function_steps(self, name: str) -> list[Step]:
        a, b = self._halves
        in_halves = self._convolved(name, t, lambda law, what, y: named(law, what, y, "A" if law is a else "B"))
        text = f"Write T = A + B, with A ~ {a} and B ~ {b}. Condition on A to get the {TITLES[name]}."
        steps = [Step(text, named(self, name, t), in_halves)]
        if not (a._costly or b._costly):
            steps.append(
                Step(
                    "Put in their formulas. The integral is done numerically.",
                    named(self, name, t),
                    self._written(name, t),
                )
            )
        return steps
