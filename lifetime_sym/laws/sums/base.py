"""What a sum of independent lifetimes is, by whatever route it is computed."""

from collections import Counter
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

import numpy as np
import sympy as sp

from ...errors import LifetimeError
from ...numerics.context import mp
from ...numerics.types import Array
from ...symbolic.derivation import Step
from ...symbolic.symbols import s
from ...transforms.precise_line import product_of_powers
from ..base import Law
from ..by_transform import ByTransform, combined_onset
from ..derive import SUMMARY_LABELS
from ..display import Text
from ..named import named

_MAX_KINKS = 400


def gamma_form(law: Law) -> tuple[sp.Expr, sp.Expr] | None:
    """(shape, scale), if the law is a gamma law."""
    form = law._as_stacy()
    return form[:2] if form and form[2] == 1 else None


def _sums_of(groups: list[list[sp.Expr]]) -> list[sp.Expr] | None:
    points = {sp.S.Zero}
    for group in groups:
        if len(points) * len(group) > 100 * _MAX_KINKS:
            return None
        points = {a + b for a, b in product(points, group)}
    return list(points)


class Sum(ByTransform):
    """A sum of independent lifetimes, evaluated by inverting the product of their transforms.

    Subclasses are the other routes. ``X + Y`` picks one, ``route`` names it and ``via`` changes it.
    """

    _route = "inversion"

    def __init__(self, terms: tuple[Law, ...], requested: str | None = None) -> None:
        self._parts = self._terms, self._requested = terms, requested
        self._counts = Counter(terms)

    @classmethod
    def _refusal(cls, terms: tuple[Law, ...]) -> str | None:
        """Why this route cannot take these terms, or None if it can."""
        return "a term takes negative values" if any(x._ends[0].is_extended_negative for x in terms) else None

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        from .total import total

        return total(*parts)

    @property
    def route(self) -> str:
        return self._route

    def via(self, route: str) -> Law:
        return self._build(self._terms, route)

    def _describe(self, show: Text) -> str:
        return show.join(" + ", self._terms)

    def _gammas(self, purpose: str) -> list[tuple[sp.Expr, sp.Expr]]:
        forms = [form for law in self._terms if (form := gamma_form(law))]
        if len(forms) < len(self._terms):
            raise LifetimeError(f"{purpose} needs gamma or exponential terms, but the sum is {self}.")
        return forms

    def coefficients(self) -> Any:
        """The partial fractions of a sum of gammas with whole shapes: the coefficient of each (1 + scale s)**-power.

        Examples
        --------
        >>> (ls.Gamma(shape=2, scale=2) + ls.Gamma(shape=3, scale=2.5)).coefficients()
          scale  power coefficient
        0     2      1        -960
        1     2      2         -64
        2   5/2      1        1200
        3   5/2      2        -200
        4   5/2      3          25
        """
        import pandas as pd

        rows = self.via("partial_fractions")._rows()  # type: ignore[attr-defined]
        return pd.DataFrame(
            [(self._present(c), i, self._present(a)) for c, i, a in rows], columns=["scale", "power", "coefficient"]
        )

    def series_weights(self, last: int, formula: str = "recursion") -> Any:
        """The first terms of the gamma series of a sum of gammas, with bounds on the error of stopping at each.

        Parameters
        ----------
        last
            The index of the last term, from 0.
        formula
            "recursion" (Moschopoulos 1985) or "partitions" (Mathai 1982). They give the same weights.

        Examples
        --------
        >>> T = ls.Gamma(shape=1, scale=1) + ls.Gamma(shape=1, scale=2)
        >>> T.series_weights(2)[["shape", "weight", "cdf_error"]]
           shape  weight  cdf_error
        0    2.0   0.500      0.500
        1    3.0   0.250      0.250
        2    4.0   0.125      0.125
        """
        return self.via("gamma_series")._weight_table(last, formula)  # type: ignore[attr-defined]

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = (sp.Add(*(law._ends[side] for law in self._terms)) for side in (0, 1))
        return low, sp.oo if high.has(sp.oo) else high

    def _atom_points(self) -> list[sp.Expr]:
        if not all(law._has_atoms for law in self._counts):
            return []
        points = _sums_of([law._atom_points() for law in self._terms])
        if points is None:
            raise LifetimeError(
                f"The sum has more than {100 * _MAX_KINKS:,} atoms. Round the terms' values, or sample it."
            )
        return points

    def _breaks(self) -> list[sp.Expr]:
        points = _sums_of([law._kinks for law in self._terms]) or []
        return points if len(points) <= _MAX_KINKS else []

    def _mass_digits(self, x: Any) -> Any:
        if self._has_atoms and x == self._exact_bounds[0]:
            return mp.fprod(law._mass_digits(law._exact_bounds[0]) for law in self._terms)
        return super()._mass_digits(x)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return sp.Mul(*(law._laplace_formula(s) ** n for law, n in self._counts.items()))

    def _laplace_exists(self, z: sp.Expr) -> Any:
        return sp.And(*(law._hook("laplace_exists", z) for law in self._counts))

    def _cumulant(self, n: int) -> sp.Expr:
        return sp.Add(*(count * law._raw_cumulant(n) for law, count in self._counts.items()))

    def _moment_exists(self, n: sp.Expr) -> Any:
        if n.is_negative:
            return super()._moment_exists(n)
        return sp.And(*(law._hook("moment_exists", n) for law in self._counts))

    def _tail_rate(self) -> sp.Expr:
        return sp.Min(*(law._hook("tail_rate") for law in self._counts))

    def _onset(self) -> tuple[Any, Any]:
        return combined_onset(self._terms, prod)

    @cached_property
    def _has_transform(self) -> bool:
        return all(law._has_transform for law in self._counts)

    def _log_transform(self, z: Array, horizon: float) -> Array:
        return sum(n * law._log_transform(z, horizon) for law, n in self._counts.items())  # type: ignore[return-value]

    def _transform_digits(self, z: list[Any], horizon: float) -> list[Any]:
        forms = [form for law in self._terms if (form := gamma_form(law))]
        if len(forms) == len(self._terms) and (
            quick := product_of_powers([k for k, _ in forms], [c for _, c in forms], z)
        ):
            return quick
        columns = [[v**n if n > 1 else v for v in law._transform_digits(z, horizon)] for law, n in self._counts.items()]
        return [prod(row[1:], start=row[0]) for row in zip(*columns, strict=True)]

    def _transform_at(self, z: Any) -> Any:
        return mp.fprod(law._transform_at(z) ** n for law, n in self._counts.items())

    def _frequency(self, time: float) -> float:
        # A sum is at least as smooth as its smoothest term.
        return min(law._frequency(time) for law in self._counts)

    def _guess_landmarks(self) -> Any:
        centre = sum(law._centre for law in self._terms)
        marks = np.array([np.quantile(law._landmarks, [0, 0.25, 0.75, 1]) - law._centre for law in self._terms])
        return [
            centre,
            centre + marks[:, 0].sum(),
            *(centre + np.sign(marks[0, 1:] + marks[:, 1:].sum(0)) * np.hypot.reduce(marks[:, 1:])),
        ]

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        return sum(law._draw(size, rng) for law in self._terms)  # type: ignore[return-value]

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._build(tuple(law * factor for law in self._terms), self._requested)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        from .hypergeometric import HypergeometricSum

        forms = [gamma_form(law) for law in self._terms]
        if len(forms) == 2 and None not in forms and not all(form and form[0].is_Integer for form in forms):
            return HypergeometricSum(self._terms)._pdf(t)
        return super()._pdf(t)

    def _transform_steps(self) -> list[Step]:
        parts = sp.Mul(*(named(law, "laplace", s, i) ** n for i, (law, n) in enumerate(self._counts.items(), 1)))
        target = named(self, "laplace", s)
        return [
            Step("The terms are independent, so their transforms multiply.", target, parts),
            Step(
                "Put in each transform. Gamma terms with the same scale have been merged.",
                target,
                self._laplace_formula(s),
            ),
        ]

    def _function_steps(self, name: str) -> list[Step]:
        """The route's own steps to the pdf, cdf or sf."""
        return self._transform_steps() + self._inversion_steps(name)

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        if what in ("mean", "variance"):
            label, why = SUMMARY_LABELS[what], "Means add." if what == "mean" else "Variances of independent terms add."
            parts = sp.Add(
                *(n * named(law, what, mark=i, label=label) for i, (law, n) in enumerate(self._counts.items(), 1))
            )
            target, value = named(self, what, label=label), self._raw_cumulant(1 if what == "mean" else 2)
            finite = self._hook("moment_exists", sp.S(1 if what == "mean" else 2)) is not sp.false
            return what, [Step(why, target, parts), Step("Put in each term's own.", target, value if finite else sp.oo)]
        if what in ("pdf", "cdf", "sf"):
            return what, self._function_steps(what)
        return "laplace", self._transform_steps() if what in ("laplace", "mgf", "cgf") else []
