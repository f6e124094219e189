"""Solving score equations in closed form, and putting a sample into a likelihood's formulas."""

from typing import Any

import numpy as np
import sympy as sp

from ..data.samples import as_data, right_censored
from ..errors import LifetimeError
from ..symbolic.exact import as_decimals, exact, is_long, substitute
from .sums import INDEX, TIMES

MAX_WRITTEN_OUT = 2000


def _outside_sums(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Bring a parameter out of the sums over the data wherever it is a factor or a shift."""

    def opened(node: sp.Sum) -> sp.Expr:
        if not node.function.has(x):
            return node
        terms = (
            term.as_independent(INDEX, as_Add=False) for term in sp.Add.make_args(sp.expand(node.function, force=True))
        )
        count = node.limits[0][2] - node.limits[0][1] + 1
        return sp.Add(*(c * (count if rest == 1 else sp.Sum(rest, *node.limits)) for c, rest in terms))

    return expr.replace(lambda node: isinstance(node, sp.Sum), opened)


def _isolated(equation: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Solve A x**p + B x**q = 0."""
    if sp.count_ops(equation) > 200:
        return None
    equation = _outside_sums(equation, x)
    sums = {node: sp.Dummy(positive=True) for node in equation.atoms(sp.Sum)}
    if any(node.has(x) for node in sums):
        return None
    by_power: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(equation.xreplace(sums), force=True)):
        constant, rest = term.as_independent(x, as_Add=False)
        base, exponent = (x, sp.S.Zero) if rest == 1 else sp.powsimp(rest).as_base_exp()
        if base != x or exponent.has(x):
            return None
        by_power[exponent] = by_power.get(exponent, 0) + constant
    if len(by_power) != 2:
        return None
    (p, a), (q, b) = sorted(by_power.items(), key=lambda item: item[0].subs(dict.fromkeys(item[0].free_symbols, 2)))
    ratio = sp.factor_terms(sp.cancel(-a / b))
    return sp.Pow(ratio.xreplace({dummy: node for node, dummy in sums.items()}), 1 / (q - p))


def solve_scores(lik: Any) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Eq]]:
    """The closed estimators, and the equations that remain."""
    remaining = dict(zip(lik.parameters, lik.score, strict=True))
    solved: dict[sp.Symbol, sp.Expr] = {}
    while found := next(
        ((x, root) for x, score in remaining.items() if (root := _isolated(score, x)) is not None), None
    ):
        x, root = found
        del remaining[x]
        solved = {y: value.xreplace({x: root}) for y, value in solved.items()} | {x: root}
        remaining = {y: _outside_sums(score, x).xreplace({x: root}) for y, score in remaining.items()}
    return solved, [sp.Eq(_collected(score), 0, evaluate=False) for score in remaining.values()]


def _collected(score: sp.Expr) -> sp.Expr:
    sums = {node: sp.Dummy(positive=True) for node in score.atoms(sp.Sum)}
    opened = (
        sp.expand(sp.powdenest(score.xreplace(sums), force=True), force=True) if sp.count_ops(score) < 200 else score
    )
    return opened.xreplace({dummy: node for node, dummy in sums.items()})


def sample_columns(lik: Any, data: Any) -> tuple[dict[str, Any], dict[sp.Symbol, Any]]:
    """A sample as the arrays and counts that the formulas name, or an error if it does not fit their scheme."""
    data, scheme = as_data(data), lik.censoring
    if data.n > MAX_WRITTEN_OUT:
        raise LifetimeError(f"Writing out {data.n:,} terms is past the limit of {MAX_WRITTEN_OUT:,}. Use ls.fit.")
    rows = np.repeat(np.arange(len(data)), data.counts.astype(int))
    rows = rows[np.lexsort((data.lower[rows], ~data.events[rows]))]
    r = int(data.events[rows].sum())
    times, others = data.lower[rows], rows[r:]
    stops = np.unique((data.upper if scheme == "left" else data.lower)[others])
    right = bool(right_censored(data)[others].all())
    suits = {
        "none": not others.size,
        "right": right,
        "type_i": right and stops.size <= 1,
        "type_ii": right and bool(np.all(stops == times[r - 1])),
        "progressive": right and bool(np.isin(stops, times[:r]).all()),
        "left": not data.lower[others].any() and stops.size <= 1,
        "interval": r == 0,
    }
    if not suits[scheme] or (data.entry.any() and not lik.entry):
        raise LifetimeError(
            f"{data} is not a sample with censoring={scheme!r} and entry={lik.entry}. Use ls.fit, which takes any mix."
        )
    removed: Any = (
        np.bincount(np.searchsorted(times[:r], times[r:], side="right") - 1, minlength=r)
        if scheme == "progressive"
        else []
    )
    arrays = {str(TIMES): times, "a": times, "b": data.upper[rows], "e": data.entry[rows], "R": removed}
    return arrays, {lik.n: rows.size, lik.r: r, lik.c: stops[0] if stops.size else times.max()}


def with_sample(lik: Any, formula: Any, data: Any, values: dict[sp.Symbol, sp.Expr]) -> Any:
    """See ``Likelihood.at``."""
    if isinstance(formula, sp.MatrixBase):
        return formula.applyfunc(lambda entry: with_sample(lik, entry, data, values))
    if isinstance(formula, sp.Eq):
        return sp.Eq(with_sample(lik, formula.lhs, data, values), formula.rhs, evaluate=False)
    arrays, counts = lik._sample_columns(data)
    values = values | {x: exact(v) for x, v in counts.items()}

    def written_out(node: sp.Sum) -> sp.Expr:
        i, first, last = node.limits[0]
        return sp.Add(*(node.function.xreplace({i: sp.Integer(j)}) for j in range(first, last + 1)))

    expr = substitute(exact(formula, "The formula"), values).replace(
        lambda node: isinstance(node, sp.Sum) and node.has(sp.Indexed), written_out
    )
    observations = {x: exact(arrays[str(x.base)][int(x.indices[0]) - 1]) for x in expr.atoms(sp.Indexed)}
    result = substitute(expr, observations)
    return as_decimals(result) if any(map(is_long, [*values.values(), *observations.values()])) else result
