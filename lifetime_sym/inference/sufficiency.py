"""Sufficient statistics, by the factorisation theorem."""

from collections import defaultdict
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from ..calculus.textbook import textbook
from .censoring import Censoring, Experiment
from .sums import INDEX, outside_sums

# Under these schemes the number of failures is a result of the test, and not a part of its plan.
_COUNT_IS_RANDOM = (Censoring.RIGHT, Censoring.TYPE_I, Censoring.LEFT)


class Factorisation(NamedTuple):
    """A log-likelihood with its parameters outside the sums, and the statistics that they meet in it."""

    loglik: Expr
    statistics: list[Expr]


def factorised(test: Experiment, loglik: Expr, parameters: list[sp.Symbol]) -> Factorisation | None:
    """None if some parameter cannot be brought out of a sum, so that each observation is needed."""
    opened = outside_sums(loglik, parameters)
    if any(node.has(*parameters) for node in opened.atoms(sp.Sum)):
        return None
    random = (sp.Indexed, *[test.r] * (test.censoring in _COUNT_IS_RANDOM))
    weights, tangled = defaultdict[Expr, Expr](lambda: sp.S.Zero), list[Expr]()
    for term in sp.Add.make_args(sp.expand_mul(opened)):
        data, part = term.as_independent(*parameters, as_Add=False)
        if part != 1:
            weights[part] += data
        tangled += sorted(part.atoms(sp.Indexed), key=str)
    found = (_bare(total, random) for total in weights.values() if total.has(*random))
    statistics = [textbook(-x if _is_negated(x) else x) for x in found]
    return Factorisation(opened, sorted(dict.fromkeys([*statistics, *tangled, *test.extremes(parameters)]), key=_order))


def _bare(total: Expr, random: tuple[sp.Basic, ...]) -> Expr:
    """A statistic without its constant factor, or a constant term that is not a part of the time on test."""
    moving = total.as_independent(*random, as_Add=True)[1]
    return sp.factor_terms(total if moving.is_Add else moving).as_independent(*random, as_Add=False)[1]


def _is_negated(statistic: Expr) -> bool:
    leading = [term for term in sp.Add.make_args(statistic) if term.has(INDEX)] or [statistic]
    return all(term.could_extract_minus_sign() for term in leading)


def _order(statistic: Expr) -> tuple[int, str]:
    return sp.count_ops(statistic), str(statistic)
