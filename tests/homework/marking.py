"""Marks a problem: a closed formula, as short as the textbook's, reached by full steps that verify."""

import re

import sympy as sp

import lifetime_sym as ls
from lifetime_sym.calculus.facts import NO_FACTS
from lifetime_sym.symbolic.unevaluated import Largest, Root, Smallest, Within

# A step with one of these did not show its work.
NO_WORK = re.compile("without steps|Work it out|Carry out the integral|No rule solves|rules find no|Neither the rules")
NAMES = {Largest: sp.Symbol("t_max", positive=True), Smallest: sp.Symbol("t_min", positive=True)}


def main_branch(formula):
    """A formula without the branches that only say where it diverges or where the support ends."""
    if isinstance(formula, Within):
        return formula.args[0]
    if isinstance(formula, sp.Piecewise):
        kept = [(main_branch(x), c) for x, c in formula.args if x not in (0, 1, sp.oo) and not x.has(sp.Integral)]
        return kept[0][0] if len(kept) == 1 else sp.Piecewise(*kept) if kept else formula
    return formula


def is_as_short(found, answer):
    return sp.count_ops(main_branch(found)) <= 1.3 * sp.count_ops(answer) + 3


def solved(problem):
    """The derivation, and each formula that the library returns beside the textbook's."""
    subject, what, argument = problem.subject(), problem.what, problem.argument
    if what == "integral":
        steps = ls.derive(subject)
        return steps, [(steps.result, problem.answer)]
    arguments = [] if argument is None else [argument]
    steps = subject.derive(what, *arguments)
    if what == "estimators":
        by_name = {x.name: subject.estimators[x] for x in subject.parameters}
        named = {k: v.replace(lambda x: type(x) in NAMES, lambda x: NAMES[type(x)]) for k, v in by_name.items()}
        return steps, [(named[name], answer) for name, answer in problem.answer.items()]
    if what == "expected_information":
        return steps, list(zip(subject.expected_information, sp.Matrix([problem.answer]), strict=True))
    formula = getattr(subject, what)(*arguments)
    assert ls.check(steps.result, formula), "the steps do not end at the formula"
    return steps, [(formula, problem.answer)]


def mark(problem):
    steps, pairs = solved(problem)
    for found, answer in pairs:
        assert not main_branch(found).has(sp.Integral, Root), f"open: {found}"
        # Outside the conditions, and outside a support, the textbook says nothing.
        where = sp.And(*(x for x in (problem.condition, *steps.conditions) if isinstance(x, sp.Rel)))
        verdict = ls.check(found, sp.Piecewise((answer, where), (sp.nan if where is sp.true else sp.oo, True)))
        assert ls.check(answer, found) or verdict, f"wrong: {found}. {verdict}"
        in_that_case = NO_FACTS.given(problem.condition if problem.condition is not None else True).resolved(found)
        assert is_as_short(in_that_case, answer), f"long: {found} for {answer}"
    assert not NO_WORK.search(repr(steps)), "no steps"
    assert (verdict := steps.verify(points=1)), verdict
