"""A law under a scheme of censoring, in symbols: what a likelihood's formulas are made from."""

from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple, TypeAlias

import sympy as sp

from ..calculus.equations import inverse
from ..calculus.facts import Facts
from ..laws.base import Law
from ..laws.functions import CDF, CUMULATIVE_HAZARD, HAZARD, PDF, SF, Function
from ..laws.named import named
from ..laws.solving import parameter_facts
from ..symbolic.exact import Number
from ..symbolic.unevaluated import Largest, Smallest
from .sums import INDEX, TIMES, generic_form, over_data, plain_log

Total: TypeAlias = Callable[[sp.Expr], sp.Expr]
# One kind of contribution to a log-likelihood, with the way to total it over the sample.
Summand: TypeAlias = tuple[sp.Expr, Total]


def _of_unit(letter: str) -> sp.Expr:
    """Unit i's entry (e), removals (R), or the ends of its interval (a, b)."""
    return sp.IndexedBase(letter, positive=True)[INDEX]


class Censoring(StrEnum):
    """See ``Likelihood``."""

    NONE = "none"
    RIGHT = "right"
    TYPE_I = "type_i"
    TYPE_II = "type_ii"
    PROGRESSIVE = "progressive"
    LEFT = "left"
    INTERVAL = "interval"


_FIRST_IS_A_FAILURE = (Censoring.NONE, Censoring.TYPE_I, Censoring.TYPE_II, Censoring.PROGRESSIVE)


class Experiment(NamedTuple):
    """n units of a law, of which r are seen to fail. ``c`` is a common censoring time, and ``x`` is any time."""

    law: Law
    censoring: Censoring
    entry: bool
    censored_by: Law | None
    n: sp.Symbol
    r: sp.Symbol
    c: sp.Symbol
    x: sp.Symbol

    def function(self, function: Function, at: sp.Expr | None = None) -> sp.Expr:
        """One of the law's functions, in a form that can be differentiated."""
        core = self.law.core
        return generic_form(core.formulas.inside(function)).xreplace(
            {core.shape.variable: self.x if at is None else at}
        )

    def log(self, function: Function) -> sp.Expr:
        """Its log, as a sum."""
        if self.law.core.is_by_hazard and function in (SF, PDF):
            return (self.log(HAZARD) if function is PDF else 0) - self.function(CUMULATIVE_HAZARD)
        return plain_log(self.function(function))

    @property
    def _seen_to_fail(self) -> sp.Symbol:
        return self.n if self.censoring is Censoring.NONE else self.r

    @property
    def facts(self) -> Facts:
        """What is known of the parameters and the counts."""
        return parameter_facts(self.law.core).with_positive(self.n - self.r)

    def _extreme(self, side: int) -> sp.Expr | None:
        """The observation that bounds the start of the support (side 0) or its end, if the formulas hold up to it."""
        if self.entry or self.censoring not in (_FIRST_IS_A_FAILURE if side == 0 else (Censoring.NONE,)):
            return None
        return (Largest if side else Smallest)(TIMES[INDEX], (INDEX, 1, self._seen_to_fail))

    def extremes(self, parameters: list[sp.Symbol]) -> list[sp.Expr]:
        """The observations that say whether a support, which some parameters move, holds the sample."""
        sides = (side for side, end in enumerate(self.law.core.shape.ends) if end.has(*parameters))
        return [
            (Largest if side else Smallest)(TIMES[INDEX], (INDEX, 1, self.n if side else self._seen_to_fail))
            for side in sides
        ]

    def edge(self, x: sp.Symbol, direction: int) -> sp.Expr | None:
        """How far a parameter can rise (direction 1) or fall before the support leaves out an observation."""
        bounds = []
        for side, end in enumerate(self.law.core.shape.ends):
            if end.has(x) and self.facts.sign(end.diff(x)) == direction * (1 - 2 * side):
                extreme = self._extreme(side)
                bounds.append(None if extreme is None else inverse(end, x, extreme, self.facts))
        if not bounds or None in bounds:
            return None
        return (sp.Min if direction > 0 else sp.Max)(*bounds, evaluate=False) if bounds[1:] else bounds[0]

    def summands(self) -> list[Summand]:
        """The log-likelihood, kept in parts so that each can be differentiated before it is summed."""
        n, r, x, scheme = self.n, self.r, self.x, self.censoring

        def units(first: Number, last: Number, at: sp.Expr = TIMES[INDEX], weight: sp.Expr = sp.S.One) -> Total:
            return lambda term: over_data(term, {x: at}, first, last, weight)

        def rest_at(time: sp.Expr) -> Total:
            return lambda term: (n - r) * term.xreplace({x: time})

        terms: list[Summand]
        if scheme is Censoring.INTERVAL:
            y = sp.Dummy(positive=True)
            chance = sp.log(self.function(SF) - self.function(SF, y))
            terms = [(chance, lambda term: over_data(term, {x: _of_unit("a"), y: _of_unit("b")}, 1, n))]
        elif scheme is Censoring.RIGHT and self.law.core.is_by_hazard:
            terms = [(self.log(HAZARD), units(1, r)), (self.log(SF), units(1, n))]
        else:
            terms = [(self.log(PDF), units(1, self._seen_to_fail))]
            others = {
                Censoring.RIGHT: units(r + 1, n),
                Censoring.TYPE_I: rest_at(self.c),
                Censoring.LEFT: rest_at(self.c),
                Censoring.TYPE_II: rest_at(TIMES[r]),
                Censoring.PROGRESSIVE: units(1, r, weight=_of_unit("R")),
            }
            if scheme in others:
                terms.append((self.log(CDF if scheme is Censoring.LEFT else SF), others[scheme]))
        return [*terms, (-self.log(SF), units(1, n, _of_unit("e")))] if self.entry else terms

    def definition(self) -> sp.Expr:
        """The log-likelihood in terms of the law's named functions. A derivation checks the summands against it."""
        law, n, r = self.law, self.n, self.r

        def total(
            function: Function, first: Number, last: Number, at: sp.Expr = TIMES[INDEX], weight: Number = 1
        ) -> sp.Expr:
            return sp.Sum(weight * sp.log(named(law.core, function, at)), (INDEX, first, last))

        if self.censoring is Censoring.INTERVAL:
            result = sp.Sum(
                sp.log(named(law.core, SF, _of_unit("a")) - named(law.core, SF, _of_unit("b"))), (INDEX, 1, n)
            )
        else:
            rest = {
                Censoring.RIGHT: total(SF, r + 1, n),
                Censoring.TYPE_I: (n - r) * sp.log(named(law.core, SF, self.c)),
                Censoring.TYPE_II: (n - r) * sp.log(named(law.core, SF, TIMES[r])),
                Censoring.LEFT: (n - r) * sp.log(named(law.core, CDF, self.c)),
                Censoring.PROGRESSIVE: total(SF, 1, r, weight=_of_unit("R")),
            }
            result = total(PDF, 1, self._seen_to_fail) + rest.get(self.censoring, 0)
        return result - (total(SF, 1, n, _of_unit("e")) if self.entry else 0)
