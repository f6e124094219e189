"""Putting a sample into a likelihood's formulas."""

from typing import TypeAlias

import numpy as np
import sympy as sp

from ..data.samples import Lifetimes, as_data, right_censored
from ..errors import LifetimeError
from ..numerics.types import Array
from ..symbolic.exact import as_decimals, exact, is_long, substitute
from ..symbolic.unevaluated import term_by_term
from .censoring import Censoring, Experiment
from .sums import TIMES

MAX_WRITTEN_OUT = 2000

# The arrays that the formulas index, by their letters, and the values of the sample's other symbols.
Columns: TypeAlias = tuple[dict[str, Array], dict[sp.Symbol, float]]


def sample_columns(test: Experiment, data: Lifetimes) -> Columns:
    """A sample as the arrays and counts that the formulas name, or an error if it does not fit their scheme."""
    data, scheme = as_data(data), test.censoring
    if data.n > MAX_WRITTEN_OUT:
        raise LifetimeError(f"Writing out {data.n:,} terms is past the limit of {MAX_WRITTEN_OUT:,}. Use ls.fit.")
    rows = np.repeat(np.arange(len(data)), data.counts.astype(int))
    rows = rows[np.lexsort((data.lower[rows], ~data.events[rows]))]
    r = int(data.events[rows].sum())
    times, others = data.lower[rows], rows[r:]
    stops = np.unique((data.upper if scheme is Censoring.LEFT else data.lower)[others])
    right = bool(right_censored(data)[others].all())
    suits = {
        Censoring.NONE: not others.size,
        Censoring.RIGHT: right,
        Censoring.TYPE_I: right and stops.size <= 1,
        Censoring.TYPE_II: right and bool(np.all(stops == times[r - 1])),
        Censoring.PROGRESSIVE: right and bool(np.isin(stops, times[:r]).all()),
        Censoring.LEFT: not data.lower[others].any() and stops.size <= 1,
        Censoring.INTERVAL: r == 0,
    }
    if not suits[scheme] or (data.entry.any() and not test.entry):
        raise LifetimeError(
            f"{data} is not a sample with censoring={scheme.value!r} and entry={test.entry}. "
            "Use ls.fit, which takes any mix."
        )
    removed = (
        np.bincount(np.searchsorted(times[:r], times[r:], side="right") - 1, minlength=r)
        if scheme is Censoring.PROGRESSIVE
        else np.empty(0)
    )
    arrays = {str(TIMES): times, "a": times, "b": data.upper[rows], "e": data.entry[rows], "R": removed}
    return arrays, {test.n: rows.size, test.r: r, test.c: stops[0] if stops.size else times.max()}


def exactly_at(formula: sp.Expr, columns: Columns, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """A formula with a sample put in, and values for any parameters."""
    arrays, counts = columns
    values = values | {x: exact(v) for x, v in counts.items()}

    expr = term_by_term(substitute(exact(formula, "The formula"), values), {})
    observations = {x: exact(arrays[str(x.base)][int(x.indices[0]) - 1]) for x in expr.atoms(sp.Indexed)}
    return substitute(expr, observations)


def with_sample(formula: sp.Basic, columns: Columns, values: dict[sp.Symbol, sp.Expr]) -> sp.Basic:
    """See ``Likelihood.at``."""
    if isinstance(formula, sp.MatrixBase):
        return formula.applyfunc(lambda entry: with_sample(entry, columns, values))
    if isinstance(formula, sp.Eq):
        return sp.Eq(with_sample(formula.lhs, columns, values), formula.rhs, evaluate=False)
    if isinstance(formula, list):
        return [with_sample(entry, columns, values) for entry in formula]
    result = exactly_at(formula, columns, values)
    used = (columns[0][str(x.base)] for x in exact(formula, "The formula").atoms(sp.Indexed))
    numbers = [*values.values(), *map(exact, columns[1].values()), *(exact(x) for array in used for x in array)]
    return as_decimals(result) if any(map(is_long, numbers)) else result
