"""Closed maximum-likelihood estimators: roots of the score that are shown to be maxima, and edges of a support."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from ..calculus import equations
from ..calculus.facts import Facts
from ..calculus.textbook import textbook
from ..symbolic.tidying import written_size
from .sums import outside_sums

# A longer equation is not expanded, since that may take minutes.
_LONGEST = 500

# For a parameter and the sign of its score, the value at which the support only just holds the sample.
Edge = Callable[[sp.Symbol, int], Expr | None]


class Found(NamedTuple):
    """One estimator. ``score`` has the earlier ones put in, and ``lines`` solve it unless the estimate is at an edge.

    ``curvature`` is the slope of the score where that is 0, and ``is_a_maximum`` says that this is surely negative.
    """

    x: sp.Symbol
    score: Expr
    root: Expr
    lines: list[equations.Line]
    curvature: Expr = sp.S.Zero
    is_a_maximum: bool = True


class Solution(NamedTuple):
    """The closed estimators, the equations that remain for the other parameters, and the work in its order."""

    solved: dict[sp.Symbol, Expr]
    remaining: list[sp.Eq]
    work: list[Found]


def _with_the_data(facts: Facts, score: Expr) -> Facts:
    """A sum of times, or a count, is positive."""
    sums = (
        node for node in score.atoms(sp.Sum) if node.function.is_nonnegative or node.function.has(sp.Piecewise, sp.Min)
    )
    return facts.with_positive(*(x for x in sorted(sums, key=str) if not x.function.has(sp.log)))


def _curvature(score: Expr, x: sp.Symbol, facts: Facts) -> Expr:
    """The slope of a score at its root. The score's own equation takes a sum out of it, which shows its sign."""
    slope = score.diff(x)
    forms = [textbook(slope, facts)]
    for total in sorted(slope.atoms(sp.Sum), key=str):
        letter = sp.Dummy()
        masked = score.xreplace({total: letter})
        if masked.has(letter) and not (rate := masked.diff(letter)).has(letter):
            forms.append(textbook(slope.xreplace({total: -masked.subs(letter, 0) / rate}), facts))
    return next((form for form in forms if facts.sign(form)), forms[-1])


def _estimator(x: sp.Symbol, score: Expr, facts: Facts, edge: Edge) -> Found | None:
    if written_size(score) > _LONGEST:
        return None
    score = outside_sums(score, [x])
    facts = _with_the_data(facts, score)
    if (sign := facts.sign(score)) and (bound := edge(x, sign)) is not None:
        return Found(x, score, bound, [])
    if any(node.has(x) for node in score.atoms(sp.Sum)):
        return None
    if not (lines := equations.solve(score, sp.S.Zero, x, facts, slope=-1)):
        return None
    curvature = _curvature(score, x, facts)
    sign = facts.sign(curvature) or facts.sign(textbook(curvature.xreplace({x: lines[-1].rhs}), facts))
    is_possible = not (x.is_positive and facts.sign(lines[-1].rhs) == -1)
    return Found(x, score, lines[-1].rhs, lines, curvature, sign == -1) if sign != 1 and is_possible else None


def solve_scores(parameters: list[sp.Symbol], scores: sp.MatrixBase, facts: Facts, edge: Edge) -> Solution:
    """Take the parameters one at a time, each with the estimators found so far put in."""
    remaining, solved, work = dict(zip(parameters, scores, strict=True)), dict[sp.Symbol, Expr](), list[Found]()
    # An estimate at an edge is seen most easily before any other is put in.
    remaining = dict(sorted(remaining.items(), key=lambda item: all(edge(item[0], side) is None for side in (1, -1))))
    while found := next(filter(None, (_estimator(x, score, facts, edge) for x, score in remaining.items())), None):
        x, root = found.x, found.root
        del remaining[x]
        work.append(found)
        solved = {y: textbook(value.xreplace({x: root}), facts) for y, value in solved.items()} | {x: root}
        remaining = {y: outside_sums(score, [x]).xreplace({x: root}) for y, score in remaining.items()}
        facts = Facts(tuple(gap.xreplace({x: root}) for gap in facts.positives))
    return Solution(
        solved,
        [sp.Eq(_collected(score), 0, evaluate=False) for score in (remaining[x] for x in parameters if x in remaining)],
        work,
    )


def _collected(score: Expr) -> Expr:
    if written_size(score) > _LONGEST:
        return score
    sums = {node: sp.Dummy(positive=True) for node in score.atoms(sp.Sum)}
    opened = sp.expand(sp.powdenest(score.xreplace(sums), force=True), force=True)
    return opened.xreplace({dummy: node for node, dummy in sums.items()})
