"""Solving score equations in closed form."""

from typing import TypeAlias

import sympy as sp

from .sums import INDEX

# A longer equation is not expanded, since that may take minutes.
_MOST_OPERATIONS = 200

# The closed estimators, and the equations that remain.
Solution: TypeAlias = tuple[dict[sp.Symbol, sp.Expr], list[sp.Eq]]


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
    if sp.count_ops(equation) > _MOST_OPERATIONS:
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


def solve_scores(parameters: list[sp.Symbol], scores: sp.MatrixBase) -> Solution:
    remaining = dict(zip(parameters, scores, strict=True))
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
        sp.expand(sp.powdenest(score.xreplace(sums), force=True), force=True)
        if sp.count_ops(score) < _MOST_OPERATIONS
        else score
    )
    return opened.xreplace({dummy: node for node, dummy in sums.items()})
