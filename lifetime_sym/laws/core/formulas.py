"""Every function of a law as a formula: the definition's own, or by the rules."""

import sympy as sp
from sympy import Expr

from ...calculus.antiderivative import integral_from
from ...numerics.types import Array, Point, Real
from ...symbolic.exact import substitute
from ...symbolic.logs import log_of
from ..functions import AFTER, BEFORE, CUMULANT, CUMULATIVE_HAZARD, LAPLACE, MOMENT, SF, TAILS, Function
from ..interface import Core
from .compiled import Compiled, Programs
from .rules import by_rules

# A transform is found once at a positive s, where logs and powers simplify, and any other s is put in afterwards.
RATE = sp.Dummy("s", positive=True)


class LawFormulas:
    """See ``interface.Formulas``."""

    def __init__(self, core: Core) -> None:
        self._core = core
        self._given: dict[tuple[Function, Expr], Expr | None] = {}
        self._found: dict[tuple[Function, Expr], Expr] = {}
        self._logs: dict[Function, Expr] = {}
        self._areas: dict[tuple[Function, bool], Expr | None] = {}
        self._compiled = Compiled(Programs(core))

    def given(self, function: Function, x: Expr | None = None) -> Expr | None:
        key = function, self._core.shape.variable if x is None else x
        if key not in self._given:
            self._given[key] = self._core.definition.formula(*key)
        return self._given[key]

    def _find(self, function: Function, x: Expr) -> Expr:
        if (function, x) not in self._found:
            found = self.given(function, x)
            if found is None:
                found = by_rules(self._core, function, lambda relation: relation.formula(x))
            self._found[function, x] = sp.S(found)
        return self._found[function, x]

    def area(self, function: Function, to_end: bool = False) -> Expr | None:
        if (function, to_end) not in self._areas:
            shape = self._core.shape
            self._areas[function, to_end] = integral_from(self.inside(function), shape.variable, *shape.ends, to_end)
        return self._areas[function, to_end]

    def floats(self, function: Function, x: Array) -> Array:
        return self._compiled.floats(function, x)

    def digits(self, function: Function, x: Point) -> Real:
        return self._compiled.digits(function, x)

    def _moved(self, expr: Expr, x: Expr | None) -> Expr:
        variable = self._core.shape.variable
        return expr if x is None or x == variable else substitute(expr, {variable: x})

    def inside(self, function: Function, x: Expr | None = None) -> Expr:
        return self._moved(self._find(function, self._core.shape.variable), x)

    def at(self, function: Function, x: Expr) -> Expr:
        x = sp.S(x)
        if function is LAPLACE:
            return substitute(self._find(LAPLACE, RATE), {RATE: x})
        if function in (MOMENT, CUMULANT):
            return sp.S.One if x == 0 else self._find(function, x)
        shape, is_cumulative = self._core.shape, function in (*TAILS, CUMULATIVE_HAZARD)
        if x is sp.oo and is_cumulative:
            return shape.at_infinity(function)
        if function in TAILS and x == shape.low and shape.atoms and not shape.is_discrete:
            # The formula of the continuous part may have no value there.
            return 1 - shape.atoms.mass(x) if function is SF else shape.atoms.mass(x)
        holds_at_ends = bool(shape.atoms) or not is_cumulative
        before = self._before_the_support(function, x)
        return shape.extended(self.inside(function), x, before, sp.S(AFTER[function]), holds_at_ends)

    def _before_the_support(self, function: Function, x: Expr) -> Expr:
        if function in BEFORE:
            return sp.S(BEFORE[function])
        # What is left of a life that has not begun is its mean, which is not worth finding for a positive symbol.
        is_ruled_out = self._core.shape.low == 0 and not x.is_number
        return sp.S.Zero if is_ruled_out else self.at(MOMENT, sp.S.One) - x

    def log_inside(self, function: Function, x: Expr | None = None) -> Expr:
        if function not in self._logs:
            variable = self._core.shape.variable
            found = self._core.definition.log_formula(function, variable)
            if found is None:
                found = by_rules(self._core, function, lambda relation: relation.log_formula(variable))
            self._logs[function] = log_of(self.inside(function)) if found is None else sp.S(found)
        return self._moved(self._logs[function], x)

    def log_at(self, function: Function, x: Expr) -> Expr:
        before, after = (sp.S.Zero if outside[function] else -sp.oo for outside in (BEFORE, AFTER))
        shape = self._core.shape
        return shape.extended(self.log_inside(function), x, before, after, bool(shape.atoms))
