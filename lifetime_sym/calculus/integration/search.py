"""Finding a way through the rules for every integral in a formula, and writing it out line by line."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import NamedTuple

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...symbolic.exact import substitute
from ...symbolic.sentences import tex
from ...symbolic.symbols import spelt_out
from ...symbolic.unevaluated import Integral, Named
from ..facts import Facts
from ..growth import approaching, converges_at, growth
from ..textbook import textbook
from . import elementary, rewriting, series, standard, substitution
from .cases import has_switches, split_at_switches
from .fallback import from_sympy
from .terms import Area, Move, Rule

# In the order in which a teacher would think of them. The first that leads to an answer is taken.
RULES: list[Rule] = [
    rewriting.collected,
    elementary.fundamental_theorem,
    standard.gamma_integral,
    standard.incomplete_gamma,
    standard.gaussian,
    standard.beta_integral,
    standard.incomplete_beta,
    standard.bessel,
    series.harmonic,
    series.geometric_in_logs,
    substitution.chain_rule,
    rewriting.completed_square,
    substitution.standardised,
    substitution.curved_exponent,
    rewriting.partial_fractions,
    rewriting.multiplied_out,
    rewriting.linearity,
    elementary.parts,
    substitution.simplifying,
    series.from_the_table,
]
_SUBSTITUTIONS = {
    substitution.standardised,
    substitution.curved_exponent,
    substitution.simplifying,
    substitution.chain_rule,
}
# Bounds on the search: dead ends met, rules used in a row, substitutions among those, and the size of an integrand.
_MOST_DEAD_ENDS, _DEEPEST, _MOST_SUBSTITUTIONS, _MOST_OPERATIONS = 7, 14, 3, 150
# Integration by parts takes one of the first out of an integrand. No rule takes out two, or one of the second.
_SPECIAL = (sp.erf, sp.erfc, sp.uppergamma, sp.lowergamma, sp.expint)
_PAST_THE_RULES = (sp.betainc_regularized, sp.besselk, sp.hyper, sp.meijerg)


@dataclass(eq=False)
class _Plan:
    """An integral, its first move, and the plans for the integrals that this leaves."""

    integral: Expr
    rule: Rule | None
    move: Move
    rest: "_Sheet"
    is_done: bool = False

    def shown(self) -> Expr:
        return self.rest.shown() if self.is_done else self.integral


@dataclass
class _Sheet:
    """A formula with a letter for each integral in it."""

    skeleton: Expr = sp.S.Zero
    plans: dict[sp.Dummy, _Plan] = field(default_factory=dict)

    def shown(self) -> Expr:
        return substitute(self.skeleton, {letter: plan.shown() for letter, plan in self.plans.items()})

    def pending(self) -> Iterator[_Plan]:
        for plan in self.plans.values():
            yield from plan.rest.pending() if plan.is_done else [plan]


class _DeadEnd(Exception):
    """No rule leads to an answer."""


def _sign_of_divergence(area: Area) -> int | None:
    """The sign of an integral that is infinite at an end."""
    signs = set()
    for end, side in zip(area.ends, (1, -1), strict=True):
        condition = converges_at(area.integrand, area.x, end, side)
        if condition is None or not (holds := area.outside.holds(condition)):
            term = growth(*approaching(area.integrand, area.x, end, side))
            is_sure = condition is not None and holds is False and term is not None and not term.swings
            signs.add(area.outside.sign(term.coefficient) if is_sure and term else None)
    return signs.pop() if len(signs) == 1 and area.facts.sign(area.integrand) else None


def divergent(area: Area) -> Iterator[Move]:
    """An integrand of one sign that is too large at an end."""
    if sign := _sign_of_divergence(area):
        border = tex("1/x")
        sentence = f"At a distance {tex('x')} towards an end of the range, the integrand is of order {border} or more."
        yield Move(lambda: f"{sentence} So the integral diverges.", sign * sp.oo)


class _Search:
    def __init__(self, last_resorts: list[Rule]) -> None:
        self._last_resorts, self._dead_ends = last_resorts, 0

    def sheet(self, formula: Expr, facts: Facts, path: tuple[Rule | None, ...], factor: Expr = sp.S.One) -> _Sheet:
        """Plan every integral in a formula, each with what is known in its own branch."""
        sheet, letters = _Sheet(), dict[tuple[Expr, Facts], sp.Dummy]()

        def visit(node: Expr, facts: Facts, factor: Expr) -> Expr:
            if isinstance(node, sp.Integral) or (isinstance(node, sp.Sum) and not node.has(sp.Indexed)):
                if (node, facts) not in letters:
                    letters[node, facts] = sp.Dummy(real=True)
                    sheet.plans[letters[node, facts]] = self.plan(node, facts, path, factor)
                return letters[node, facts]
            if not node.has(sp.Integral, sp.Sum) or isinstance(node, sp.Sum):
                return node
            if isinstance(node, sp.Piecewise):
                branches = facts.in_branches(node)
                return sp.Piecewise(*((visit(x, known.given(where), factor), where) for x, where, known in branches))
            outside = sp.Mul(*(x for x in node.args if not x.has(sp.Integral))) if node.is_Mul else sp.S.One
            return node.func(*(visit(x, facts, factor * outside) for x in node.args))

        sheet.skeleton = visit(formula, facts, factor)
        return sheet

    def _moves(
        self, node: Expr, facts: Facts, path: tuple[Rule | None, ...], factor: Expr
    ) -> Iterator[tuple[Rule | None, Move]]:
        if isinstance(node, sp.Sum):
            yield from ((None, move) for move in filter(None, [series.summed(node, facts)]))
            return
        if len(node.limits[-1]) != 3 or node.has(Named) or sp.count_ops(node.function) > _MOST_OPERATIONS:
            return
        area = _area(node, facts, factor)
        if area.integrand.has(sp.Integral, sp.Sum):
            yield None, self._inside(area, path)
            return
        if facts.sign(area.high - area.low) == -1:
            turned = -Integral(area.integrand, (area.x, area.high, area.low))
            yield None, Move(lambda: "Turn the limits round, which changes the sign.", turned)
            return
        rules = [split_at_switches, series.from_the_table] if has_switches(area) else RULES
        if _is_past_the_rules(area.integrand, area.x):
            rules = [substitution.chain_rule] * (rules is RULES)
        if sum(rule in _SUBSTITUTIONS for rule in path) >= _MOST_SUBSTITUTIONS:
            rules = [rule for rule in rules if rule not in _SUBSTITUTIONS]
        is_at_the_top = all(rule in (None, split_at_switches) for rule in path)
        for rule in [*rules, *self._last_resorts * is_at_the_top]:
            if self._dead_ends <= _MOST_DEAD_ENDS or rule in self._last_resorts:
                yield from ((rule, move) for move in rule(area) if not sp.Tuple(*move.conditions).has(area.x))

    def _inside(self, area: Area, path: tuple[Rule | None, ...]) -> Move:
        """The next line of the work on an inner integral."""
        inner = self.sheet(area.integrand, area.facts, path)
        line = next(_lines(inner))
        if any(condition.has(area.x) for condition in line.conditions):
            raise _DeadEnd
        return Move(lambda: f"Work on the inner integral. {line.say()}", area.of(line.value), line.conditions)

    def plan(self, node: Expr, facts: Facts, path: tuple[Rule | None, ...], factor: Expr) -> _Plan:
        """The first move from which every integral that is left can be finished."""
        for rule, move in self._moves(node, facts, path, factor) if len(path) < _DEEPEST else ():
            try:
                return _Plan(
                    node, rule, move, self.sheet(move.result, facts.given(*move.conditions), (*path, rule), factor)
                )
            except _DeadEnd:
                self._dead_ends += 1
        raise _DeadEnd


def _special_factors(formula: Expr, x: sp.Symbol) -> float:
    """The most special functions of x that multiply one another in any term."""
    if formula.is_Add or formula.is_Mul:
        return (max if formula.is_Add else sum)(_special_factors(part, x) for part in formula.args)
    if not any(node.has(x) for node in formula.atoms(*_SPECIAL, *_PAST_THE_RULES)):
        return 0
    if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
        return int(formula.exp) * _special_factors(formula.base, x)
    return 1 if isinstance(formula, _SPECIAL) else math.inf


def _is_past_the_rules(formula: Expr, x: sp.Symbol) -> bool:
    return not formula.has(sp.Piecewise) and _special_factors(formula, x) > 1


def _area(node: sp.Integral, facts: Facts, factor: Expr) -> Area:
    """An integral in a variable that declares what its range shows."""
    old, low, high = node.limits[-1]
    integrand = Integral(node.function, *node.limits[:-1]) if node.limits[1:] else node.function
    is_positive = all(facts.sign(end) in (0, 1) or end.is_nonnegative for end in (low, high)) or (
        facts.sign(low) in (0, 1) and facts.sign(high - low) != -1
    )
    is_declared = old.is_Dummy and old.is_real and bool(old.is_positive) == is_positive
    x = old if is_declared else sp.Dummy(old.name, **{"positive" if is_positive else "real": True})
    return Area(substitute(integrand, {old: x}), x, low, high, facts, factor)


class Line(NamedTuple):
    """The whole formula after a move, or after one rule has been used on several of its integrals."""

    say: Callable[[], str]
    value: Expr
    conditions: tuple[Boolean, ...] = ()


def _for_one_rule(moves: list[Move]) -> str:
    sentences = list(dict.fromkeys(move.say() for move in moves))
    return sentences[0] if len(sentences) == 1 else max((x.for_several for x in moves), key=len) or " ".join(sentences)


def _wording(groups: list[list[Move]]) -> str:
    """The sentences for the moves of one line, which are grouped by their rules."""
    first, *others = map(_for_one_rule, sorted(groups, key=len, reverse=True))
    return " ".join([first, *(f"As for the rest: {text[0].lower()}{text[1:]}" for text in others)])


def _lines(sheet: _Sheet) -> Iterator[Line]:
    while pending := list(sheet.pending()):
        # Integrals that are one move from their answers wait for the others, so that they finish together.
        first = next((plan for plan in pending if plan.rest.plans), pending[0])
        together = [plan for plan in pending if plan.rule is first.rule or not first.rest.plans]
        for plan in together:
            plan.is_done = True
        moves = [plan.move for plan in together]
        groups = [[x.move for x in together if x.rule is rule] for rule in dict.fromkeys(x.rule for x in together)]
        conditions = tuple(condition for move in moves for condition in move.conditions)
        yield Line(partial(_wording, groups), sheet.shown(), conditions)


class Worked(NamedTuple):
    """The lines from a formula with integrals in it to one with none, which ``value`` is in textbook form."""

    lines: tuple[Line, ...]
    value: Expr
    conditions: tuple[Boolean, ...]


def flattened_cases(formula: Expr, facts: Facts) -> Expr:
    """A formula as one Piecewise, if it holds any, without the cases and conditions that others rule out."""

    def branches(formula: Expr, facts: Facts, path: tuple[Boolean, ...]) -> Iterator[tuple[Expr, Boolean]]:
        formula = facts.resolved(formula)
        choices = [node for node in formula.atoms(sp.Piecewise) if not node.has(sp.Indexed)]
        if not choices:
            yield formula, sp.And(*outer.without_repeats(path))
            return
        choice = max(choices, key=lambda node: (sp.count_ops(node), sp.default_sort_key(node)))
        for value, condition, known in facts.in_branches(choice):
            if known.holds(condition) is not False:
                yield from branches(substitute(formula, {choice: value}), known.given(condition), (*path, condition))

    outer = facts
    return sp.Piecewise(*branches(formula, facts, ())) if formula.has(sp.Piecewise) else formula


@lru_cache(maxsize=512)
def work(formula: Expr, facts: Facts, with_fallback: bool = False) -> Worked | None:
    """Close every integral and series in a formula, or give None. ``with_fallback`` allows SymPy's integrator."""
    try:
        sheet = _Search([divergent, from_sympy] if with_fallback else [divergent]).sheet(spelt_out(formula), facts, ())
    except _DeadEnd:
        return None
    lines = tuple(_lines(sheet))
    conditions = facts.without_repeats(condition for line in lines for condition in line.conditions)
    value, facts = sheet.shown(), facts.given(*conditions)
    if value.has(sp.nan, sp.zoo):
        return None
    if value.has(sp.oo, -sp.oo) and value.is_Mul and (sign := facts.sign(value)):
        value = sign * sp.oo
    return Worked(lines, textbook(flattened_cases(value, facts), facts), conditions)
