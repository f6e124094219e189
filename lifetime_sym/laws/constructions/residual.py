"""The law with a given mean residual life."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import sympy as sp
from sympy import Expr

from ...calculus.antiderivative import integral_from
from ...calculus.growth import converges_at, value_at
from ...calculus.switches import Stretch, joined, slope, stretches
from ...errors import LifetimeError
from ...symbolic.derivation import Step
from ...symbolic.program import as_float
from ...symbolic.sentences import tex
from ...symbolic.symbols import t
from ...symbolic.tidying import tidy
from ..base import Law
from ..core import expectations
from ..display import Text
from ..functions import CUMULATIVE_HAZARD, HAZARD, MEAN_RESIDUAL_LIFE, MOMENT, SF, Function
from ..interface import Premise
from ..lazy import once
from ..named import named
from ..shape import Cost, KnownTails
from . import validity
from .defined import Defined, Formula, Support, as_given, body, read_formula, read_support, variable_from
from .leftover import step_size

_WHAT = "The mean residual life"
# Factoring a formula with more operations than this can take SymPy seconds.
_MOST_FACTORED = 40
# The contract's error.
_TOLERANCE = 1e-9


def _hazard(life: Expr, x: sp.Symbol) -> Expr:
    hazard = tidy(1 + slope(life, x)) / life
    return sp.factor(hazard) if life.is_rational_function(x) and sp.count_ops(life) < _MOST_FACTORED else hazard


_PRODUCT_RULE, _HAZARD = "m' S + m S' = -S", "-S'/S"


@dataclass(frozen=True, eq=False)
class ByResidualLife(Defined):
    """The formula that is given is m. The law is that of the hazard (1 + m') / m."""

    @classmethod
    def build(cls, name: str, given: sp.Lambda, low: Expr, high: Expr) -> Law:
        return from_mean_residual_life(body(given), (low, high))

    def describe(self, show: Text) -> str:
        return show.call("from_mean_residual_life", body(self.given))

    @once
    def _life(self) -> Expr:
        return self.given.expr.xreplace({self.given.variables[0]: self.x})

    @once
    def _lives(self) -> tuple[Stretch, ...]:
        return stretches(self._life, self.x, self.low, self.high)

    @once
    def _first(self) -> Expr | None:
        return value_at(self._lives[0].formula, self.x, self.low, 1)

    @once
    def written(self) -> Expr:
        hazards = [part._replace(formula=_hazard(part.formula, self.x)) for part in self._lives]
        return joined(hazards, self.x)

    @once
    def masses(self) -> dict[Expr, Expr]:
        # With a finite mean, no unit lives for ever.
        return {} if self.high is sp.oo else self._left_at_the_end()

    @once
    def _spent(self) -> Expr | None:
        """The integral of 1 / m, if the table has it. Survival is m(0) / m times the exponential of minus that."""
        return None if self._first is None else integral_from(1 / self._life, self.x, self.low, self.high)

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if function is MOMENT and x == 1 and self._first is not None:
            return self.low + self._first
        if function is MEAN_RESIDUAL_LIFE:
            return self._life.xreplace({self.x: x})
        if function is CUMULATIVE_HAZARD and self.core.formulas.area(HAZARD) is None and self._spent is not None:
            return (self._spent + sp.log(self._life / self._first)).xreplace({self.x: x})
        return super().formula(function, x)

    def cost(self) -> Cost | None:
        known = super().cost()
        return known if known is None or self._spent is None else Cost()

    def tails(self) -> KnownTails:
        known = super().tails()
        return KnownTails(lambda n: sp.true if n == 1 else known.has_moment(n), rate=known.rate)

    def steps(self, goal: Function) -> Premise | None:
        life, hazard = (named(self.core, function, t) for function in (MEAN_RESIDUAL_LIFE, HAZARD))
        steps = [
            Step("The law is defined by its mean residual life.", life, self.core.formulas.at(MEAN_RESIDUAL_LIFE, t))
        ]
        if goal is MEAN_RESIDUAL_LIFE:
            return Premise(goal, steps)
        text = (
            f"The area under survival beyond {tex('t')} is {tex('m S')}, and its slope is {tex('-S')}. So "
            f"{tex(_PRODUCT_RULE)}, by the product rule. Divide by {tex('m S')}, since the hazard is {tex(_HAZARD)}."
        )
        written = self._life.xreplace({self.x: t})
        steps.append(Step(text, hazard, (1 + slope(written, t)) / written))
        return Premise(HAZARD, steps)

    def require_a_law(self, title: str) -> None:
        lives, x = self._lives, self.x
        validity.require_known_switches(lives, x, title)
        if (point := validity.first_negative(lives, x)) is not None:
            raise LifetimeError(f"{title} is negative at t = {point:.6g}. End its support where it reaches 0.")
        if self._first is not None and not 0 < as_float(self._first) < np.inf:
            raise LifetimeError(f"{title} starts from {self._first}, but the mean life must be positive and finite.")
        shortfalls = [part._replace(formula=1 + slope(part.formula, x)) for part in lives]
        if (point := validity.first_negative(shortfalls, x)) is not None:
            raise LifetimeError(f"{title} falls faster than time passes at t = {point:.6g}. Keep its slope above -1.")
        self._require_no_steps(title)
        super().require_a_law(f"{title} gives the hazard {self.written.xreplace({x: t})}, which")
        self._require_its_own_mean(title)

    def _require_no_steps(self, title: str) -> None:
        for earlier, later in pairwise(self._lives):
            sides = [value_at(part.formula, self.x, later.start, side) for part, side in ((earlier, -1), (later, 1))]
            if None not in sides and step_size(*sides) != 0:
                raise LifetimeError(
                    f"{title} has a step at t = {later.start}. For a mass at one time, use from_survival or ls.mixture."
                )
        if (point := validity.first_unlisted_step(self._lives, self.x)) is not None:
            raise LifetimeError(f"{title} has a step at t = {point:.6g}, but must be continuous. Correct it.")

    def _require_its_own_mean(self, title: str) -> None:
        """The hazard is that of a law even where 1 / m has a finite integral, but that law has another m."""
        last = self._lives[-1]
        is_finite = converges_at(1 / last.formula, self.x, self.high, -1)
        if is_finite is None and self._first is not None:
            area = np.exp(expectations.log_area(self.core, SF, *self.core.shape.bounds))[0]
            is_finite = sp.S(not abs(area / as_float(self._first) - 1) < _TOLERANCE)
        if is_finite:
            raise LifetimeError(
                f"{title} belongs to no law, since the integral of its reciprocal is finite. It must reach 0 at the "
                "end of a finite support, and grow no faster than about t on an endless one."
            )


def from_mean_residual_life(expr: Formula, support: Support = (0, sp.oo)) -> Law:
    """The law in which a unit of age t has on average m(t) left to live, where m is a formula in t.

    Its hazard is (1 + m') / m. So m must be positive and continuous, and fall no faster than time passes.

    Examples
    --------
    >>> ls.from_mean_residual_life(1 + ls.t).sf()
    (t + 1)**(-2)
    >>> ls.from_mean_residual_life((100 - ls.t) / 2, support=(0, 100)).variance()
    2500/3
    """
    low, high = read_support(support)
    if low.is_infinite:
        raise LifetimeError(f"{_WHAT} needs a support with a finite start, not {support}.")
    x = variable_from(low)
    life = read_formula(expr, x, _WHAT)
    if life == 0:
        raise LifetimeError(f"{_WHAT} is 0, so every unit fails at once. Use ls.Fixed for that.")
    *earlier, last = stretches(life, x, low, high)
    if earlier and last.formula == 0:
        life, high = joined(earlier, x), last.start
    definition = ByResidualLife(HAZARD.value, as_given(life, x, low), low, high)
    law = Law(definition)
    if not law.core.symbols:
        with np.errstate(all="ignore"):
            definition.require_a_law(f"{_WHAT} {Text()(body(definition.given))}")
    return law
