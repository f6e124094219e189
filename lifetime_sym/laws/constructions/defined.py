"""Laws written down by the user: from a hazard, a survival function or a density."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp
from sympy import Expr

from ...calculus.antiderivative import definite, stretches
from ...errors import LifetimeError
from ...numerics.types import Point, Real
from ...symbolic.derivation import Step
from ...symbolic.exact import Number, exact, substitute
from ...symbolic.symbols import adopt, t
from ...symbolic.tidying import tidy
from ...symbolic.unevaluated import Integral
from ..base import Law
from ..construction import Construction
from ..core.landmarks import Scan, from_scan, scan
from ..derive import definition_steps
from ..display import Text
from ..functions import CUMULATIVE_HAZARD, HAZARD, PDF, SF, Function
from ..interface import Premise
from ..lazy import once
from ..named import named
from ..parameters import checked, listed, real
from ..shape import AGE, PLACE, Shape
from .validity import require_a_law

Formula: TypeAlias = Number | Callable[[Expr], Expr]
Support: TypeAlias = Iterable[Number]

_MAKERS = {HAZARD: "from_hazard", SF: "from_survival", PDF: "from_density"}


@dataclass(frozen=True, eq=False)
class Defined(Construction):
    """A law given by one formula. It is held as a function of a plain t, so that equal formulas make equal laws."""

    name: str
    given: sp.Lambda
    low: Expr
    high: Expr

    @classmethod
    def build(cls, name: str, given: sp.Lambda, low: Expr, high: Expr) -> Law:
        return _define(Function(name), given.expr, (low, high))

    @property
    def defined_by(self) -> Function:  # type: ignore[override]
        return Function(self.name)

    def describe(self, show: Text) -> str:
        return show.call(_MAKERS[self.defined_by], self.given.expr)

    @once
    def scan(self) -> Scan:
        """The formula at every scale of time."""
        return scan(self.core)

    def _breaks(self) -> list[Expr]:
        pieces = stretches(self.core.formulas.inside(self.defined_by), self.core.shape.variable, self.low, self.high)
        return [start for start, _, _ in pieces[1:]]

    def shape(self) -> Shape:
        return Shape(self.low, self.high, breaks=self._breaks, landmarks=lambda: from_scan(self.core, self.scan))

    def formula(self, function: Function, x: Expr) -> Expr | None:
        return self.given.expr.xreplace({self.given.variables[0]: x}) if function is self.defined_by else None

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        # In one formula the logs of the density and of survival may cancel, where each alone would be out of range.
        is_closed_hazard = function is HAZARD and not self.core.cost.is_high
        return [self.core.formulas.digits(HAZARD, point) for point in x] if is_closed_hazard else None

    def steps(self, goal: Function) -> Premise | None:
        if self.defined_by is not HAZARD or goal is HAZARD:
            return None
        u, total = self.core.shape.new_variable("u"), named(self.core, CUMULATIVE_HAZARD, t)
        area = Integral(self.formula(HAZARD, u), (u, self.low, t))
        steps = [*definition_steps(self.core).steps, Step("Add up the hazard from the start.", total, area)]
        if not self.core.cost.is_high:
            steps.append(Step("Carry out the integral.", total, self.core.formulas.at(CUMULATIVE_HAZARD, t)))
        return Premise(CUMULATIVE_HAZARD, steps)


def _read_support(support: Support) -> list[Expr]:
    ends = [exact(x, "An end of the support") for x in listed(support, "support")]
    if len(ends) != 2 or (ends[1] - ends[0]).is_extended_nonpositive:
        raise LifetimeError(f"support must be a pair (low, high) with low < high, but is {support}.")
    return ends


def _read_formula(formula: Formula, x: sp.Dummy, what: str) -> Expr:
    if isinstance(formula, sp.Lambda) or (callable(formula) and not isinstance(formula, Expr)):
        formula = formula(t)
    expr = adopt(formula, x, what)
    for symbol in expr.free_symbols - {x}:
        checked(symbol, real, what)
    return expr


def _trimmed(function: Function, expr: Expr, x: sp.Dummy, ends: list[Expr]) -> tuple[Expr, Expr, Expr]:
    """The formula and its support, without the stretches at either end where nothing can fail."""
    pieces = stretches(expr, x, *ends)
    while pieces[1:] and pieces[0][2] == int(function is SF):
        pieces.pop(0)
    while pieces[1:] and pieces[-1][2] == 0 and function is not HAZARD:
        pieces.pop()
    earlier = ((formula, x < end) for _, end, formula in pieces[:-1])
    return sp.Piecewise(*earlier, (pieces[-1][2], True)), pieces[0][0], pieces[-1][1]


def _normalised(density: Expr, x: sp.Dummy, low: Expr, high: Expr) -> Expr:
    area, u = definite(density, x, low, high), sp.Dummy("u", **x.assumptions0)
    return tidy(density / (Integral(density.xreplace({x: u}), (u, low, high)) if area is None else area))


def _define(function: Function, formula: Formula, support: Support, normalise: bool = False) -> Law:
    ends = _read_support(support)
    x = AGE if ends[0].is_nonnegative else PLACE
    expr, low, high = _trimmed(function, _read_formula(formula, x, f"The {function.words}"), x, ends)
    if normalise:
        expr = _normalised(expr, x, low, high)
    variable = t if low.is_nonnegative else sp.Symbol("t", real=True)
    given = sp.Lambda(variable, substitute(expr, {x: PLACE}).xreplace({PLACE: variable}))
    defined = Defined(function.value, given, low, high)
    law = Law(defined)
    if not law.core.symbols:
        require_a_law(law.core, defined.scan, f"The {function.words} {given.expr}")
    return law


def from_hazard(hazard: Formula, support: Support = (0, sp.oo)) -> Law:
    """The law with a given hazard, a formula in t. Any other symbol in it is a parameter.

    Examples
    --------
    >>> ls.from_hazard(2 + 10 * ls.t).sf()
    exp(-5*t**2 - 2*t)
    """
    return _define(HAZARD, hazard, support)


def from_survival(survival: Formula, support: Support = (0, sp.oo)) -> Law:
    """The law with a given survival function, a formula in t that falls from 1 to 0 over the support.

    Examples
    --------
    >>> ls.from_survival(1 - ls.t / 100, support=(0, 100)).mean()
    50
    """
    return _define(SF, survival, support)


def from_density(density: Formula, support: Support = (0, sp.oo), normalise: bool = False) -> Law:
    """The law with a given density, a formula in t. With ``normalise``, it is first divided by its integral.

    Examples
    --------
    >>> ls.from_density(ls.t * sp.exp(-2 * ls.t), normalise=True).pdf()
    4*t*exp(-2*t)
    """
    return _define(PDF, density, support, normalise)


def polynomial_hazard(coefficients: Iterable[Number]) -> Law:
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
