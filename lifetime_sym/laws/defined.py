"""Laws written down by the user: from a hazard, a survival function or a density."""

from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from ..calculus.antiderivative import definite, stretches
from ..errors import LifetimeError
from ..numerics.precision import precision
from ..numerics.quadrature import log_integrate
from ..numerics.types import Array
from ..symbolic.derivation import Step
from ..symbolic.exact import exact, fraction, substitute
from ..symbolic.program import value_of
from ..symbolic.symbols import adopt, t
from ..symbolic.unevaluated import Integral
from .base import Law
from .by_formula import FormulaLaw
from .derive import TITLES
from .discrete import listed
from .display import Text
from .formulas import AGE, PLACE, tidy
from .named import named
from .parameters import checked, real

_MAKERS = {"hazard": "from_hazard", "sf": "from_survival", "pdf": "from_density"}


class Defined(FormulaLaw):
    """A law given by one formula, whose integral is closed if the table of antiderivatives has it."""

    def __init__(self, name: str, formula: sp.Expr, low: sp.Expr, high: sp.Expr) -> None:
        # The formula is stored as a function of a plain t, so that equal formulas make equal laws.
        variable = t if low.is_nonnegative else sp.Symbol("t", real=True)
        self._parts = name, sp.Lambda(variable, formula.xreplace({PLACE: variable})), low, high
        self._defined_by = name
        self._given = formula.xreplace({PLACE: self._x})

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        name, function, low, high = parts
        return _define(name, function.expr, (low, high))

    def _describe(self, show: Text) -> str:
        return show.call(_MAKERS[self._defined_by], self._parts[1].expr)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._parts[2:]

    def _breaks(self) -> list[sp.Expr]:
        return [start for start, _, _ in stretches(self._given, self._x, *self._ends)[1:]]

    @property
    def _needs_integral(self) -> bool:
        return self._defined_by != "sf"

    def _at(self, x: sp.Expr) -> sp.Expr:
        return self._given.xreplace({self._x: x})

    def _hazard(self, t: sp.Expr) -> sp.Expr:
        return self._at(t) if self._by_hazard else super()._hazard(t)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._at(t) if self._defined_by == "sf" else super()._sf(t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._at(t) if self._defined_by == "pdf" else super()._pdf(t)

    def _density_logs(self, x: Array) -> Array:
        return self._logs("pdf", x)

    def _guess_landmarks(self) -> Any:
        return self._landmarks_by_scan()

    def _start(self) -> float:
        return self._centre

    def _check(self) -> None:
        """Refuse a formula that is not a law."""
        x, values, widths = self._scan
        title = f"The {TITLES[self._defined_by]} {self._parts[1].expr}"
        if (values < 0).any():
            raise LifetimeError(
                f"{title} is negative at t = {x[values < 0][0]:.4g}. Correct it, or end its support sooner."
            )
        if np.isnan(values).mean() > 0.9 or self._given.has(sp.I):
            raise LifetimeError(f"{title} has no real value on most of its support. Correct it, or give support=.")
        with np.errstate(all="ignore"):
            if self._defined_by == "sf":
                self._check_survival(title, x[~np.isnan(values)], values[~np.isnan(values)])
            elif self._by_hazard:
                self._check_hazard(title, np.nan_to_num(values * widths, nan=np.inf))
            else:
                self._check_density(title)

    def _check_density(self, title: str) -> None:
        area = np.exp(log_integrate(lambda _, y, __: self._logs("pdf", y), *self._bounds, self._landmarks, self._cuts))[
            0
        ]
        if not abs(area - 1) < 1e-9:
            raise LifetimeError(f"{title} integrates to {area:.10g}, not 1. Pass normalise=True to divide by that.")

    def _check_hazard(self, title: str, shares: Array) -> None:
        if shares[0] > 1e-3 and shares[0] >= shares[shares.size // 20] * (1 - 1e-9):
            raise LifetimeError(
                f"{title} has an infinite integral at the start, so every unit fails at once. Correct it."
            )
        if shares.sum() < 700 and shares[-1] < 0.5 * shares[-shares.size // 10] + 1e-300:
            raise LifetimeError(
                f"{title} has a finite integral, so about {np.exp(-shares.sum()):.2g} of units never fail. "
                "A law needs a hazard whose integral diverges."
            )

    def _check_survival(self, title: str, x: Array, values: Array) -> None:
        if (rising := np.flatnonzero(np.diff(values) > 1e-12)).size:
            raise LifetimeError(f"{title} rises at t = {x[rising[0]]:.4g}, but survival can only fall. Correct it.")
        tiny, (low, high) = Fraction(1, 10**400), self._exact_bounds
        points = [low + tiny if low > -np.inf else -1 / tiny, high - tiny if high < np.inf else 1 / tiny]
        points += [fraction(kink) + side * tiny for kink in self._breaks() for side in (-1, 1)]
        with precision(15):
            first, last, *sides = (float(value_of(self._given, {self._x: exact(p)}, 1e-15).real) for p in points)
        if abs(first - 1) > 1e-9 or last > 2e-3 or not np.allclose(sides[::2], sides[1::2], atol=1e-12):
            raise LifetimeError(
                f"{title} runs from {first:.6g} to {last:.6g}, but must fall from 1 to 0 with no jump. "
                "For a mass at one point, use ls.mixture."
            )

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        name, steps = super()._premise(what)
        if self._by_hazard and what != "hazard":
            u, target = sp.Dummy("u", **self._x.assumptions0), named(self, "cumulative_hazard", t)
            steps.append(
                Step("Add up the hazard from the start.", target, Integral(self._at(u), (u, self._ends[0], t)))
            )
            if not self._costly:
                steps.append(Step("Carry out the integral.", target, self._formula("cumulative_hazard", t)))
            return "cumulative_hazard", steps
        return name, steps


def _define(name: str, formula: Any, support: Any, normalise: bool = False) -> Law:
    ends = [exact(x, "An end of the support") for x in listed(support, "support")]
    if len(ends) != 2 or (ends[1] - ends[0]).is_extended_nonpositive:
        raise LifetimeError(f"support must be a pair (low, high) with low < high, but is {support}.")
    if isinstance(formula, sp.Lambda) or (callable(formula) and not isinstance(formula, sp.Expr)):
        formula = formula(t)
    x = AGE if ends[0].is_nonnegative else PLACE
    expr = adopt(formula, x, f"The {TITLES[name]}")
    for symbol in expr.free_symbols - {x}:
        checked(symbol, real, f"The {TITLES[name]}")
    # Stretches at either end where nothing can fail are no part of the support.
    parts = stretches(expr, x, *ends)
    while parts[1:] and parts[0][2] == int(name == "sf"):
        parts.pop(0)
    while parts[1:] and parts[-1][2] == 0 and name != "hazard":
        parts.pop()
    low, high = parts[0][0], parts[-1][1]
    expr = sp.Piecewise(*((f, x < b) for _, b, f in parts[:-1]), (parts[-1][2], True))
    if normalise:
        area, u = definite(expr, x, low, high), sp.Dummy("u", **x.assumptions0)
        expr = tidy(expr / (Integral(expr.xreplace({x: u}), (u, low, high)) if area is None else area))
    law = Defined(name, substitute(expr, {x: PLACE}), low, high)
    if not law._symbols:
        law._check()
    return law


def from_hazard(hazard: Any, support: Any = (0, sp.oo)) -> Law:
    """The law with a given hazard, a formula in t. Any other symbol in it is a parameter.

    Examples
    --------
    >>> ls.from_hazard(2 + 10 * ls.t).sf()
    exp(-5*t**2 - 2*t)
    """
    return _define("hazard", hazard, support)


def from_survival(survival: Any, support: Any = (0, sp.oo)) -> Law:
    """The law with a given survival function, a formula in t that falls from 1 to 0 over the support.

    Examples
    --------
    >>> ls.from_survival(1 - ls.t / 100, support=(0, 100)).mean()
    50
    """
    return _define("sf", survival, support)


def from_density(density: Any, support: Any = (0, sp.oo), normalise: bool = False) -> Law:
    """The law with a given density, a formula in t. With ``normalise``, it is first divided by its integral.

    Examples
    --------
    >>> ls.from_density(ls.t * sp.exp(-2 * ls.t), normalise=True).pdf()
    4*t*exp(-2*t)
    """
    return _define("pdf", density, support, normalise)


def polynomial_hazard(coefficients: Any) -> Law:
    """The law whose hazard is a polynomial, with its coefficients given from the constant term up.

    Examples
    --------
    >>> ls.polynomial_hazard([1, 0, 3]).cumulative_hazard()
    t**3 + t
    """
    terms = (
        checked(c, real, f"The coefficient of t**{i}") * t**i
        for i, c in enumerate(listed(coefficients, "coefficients"))
    )
    return from_hazard(sp.Add(*terms))
