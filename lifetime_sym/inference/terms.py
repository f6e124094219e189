"""One kind of observation's contribution to a log-likelihood, differentiated and compiled once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ..numerics.context import mp
from ..numerics.types import Array, Real
from ..symbolic.exact import fraction, to_mpf
from ..symbolic.program import Program
from ..symbolic.special import Special
from .condensing import condensed

# The linear predictor of a regression, which differs from row to row.
PREDICTOR = sp.Dummy("eta", real=True)
# Rows are taken this many at a time, so that the arrays of a long program stay in the cache.
_CHUNK = 2**14


@dataclass(frozen=True)
class Compiled:
    """A contribution alone, and with its first and second derivatives."""

    value: Program
    with_slopes: Program
    with_curvature: Program
    count: int


def _has_no_formula(expr: sp.Expr) -> bool:
    return expr.has(sp.Integral, sp.Sum, sp.InverseLaplaceTransform) or any(hasattr(x, "costly") for x in expr.atoms())


@lru_cache(maxsize=256)
def compile_value(expr: sp.Expr, columns: tuple[sp.Symbol, ...], parameters: tuple[sp.Symbol, ...]) -> Compiled | None:
    """The program for a contribution alone, to be differenced, or None if NumPy cannot run it."""
    value = None if _has_no_formula(expr) else Program([expr], [*columns, *parameters], len(columns))
    return Compiled(value, value, value, 0) if value is not None and value.vectorised else None


@lru_cache(maxsize=256)
def compile_term(expr: sp.Expr, columns: tuple[sp.Symbol, ...], parameters: tuple[sp.Symbol, ...]) -> Compiled | None:
    """The programs for a contribution, or None if some derivative has no formula that NumPy can run."""
    by = [*parameters, *([PREDICTOR] if PREDICTOR in columns else [])]
    if _has_no_formula(expr) or any(f.diff(x).has(sp.Derivative, sp.Subs) for f in expr.atoms(Special) for x in by):
        return None
    slopes = [expr.diff(x) for x in by]
    curvature = [slopes[i].diff(by[j]) for i in range(len(by)) for j in range(i + 1)]
    if any(x.has(sp.Derivative, sp.Subs) for x in curvature):
        return None
    programs = [
        Program(outputs, [*columns, *parameters], len(columns))
        for outputs in ([expr], [expr, *slopes], [expr, *slopes, *curvature])
    ]
    value, with_slopes, full = programs
    return Compiled(value, with_slopes, full, len(by)) if full.vectorised else None


@dataclass
class Term:
    """The rows of a sample that contribute in one way."""

    compiled: Compiled
    columns: Sequence[Array]
    weights: Array
    design: Array | None = None
    _lower: tuple[Array, ...] = field(init=False)

    def __post_init__(self) -> None:
        self._lower = np.tril_indices(self.compiled.count)

    def condensed(self) -> "Term | None":
        """Few rows with nearly the same total, or None unless each row is told by one positive time alone."""
        if self.design is not None or len(self.columns) != 1 or self.columns[0].min() <= 0:
            return None
        times, weights = condensed(self.columns[0], self.weights)
        return replace(self, columns=[times], weights=weights)

    def _chunks(self, program: Program, theta: Array) -> Iterator[tuple[slice, list[Array]]]:
        regression = 0 if self.design is None else self.design.shape[1]
        own, saved = theta[: theta.size - regression], list[Any]()
        # A tabulated special function is built once for each call, so such a program takes all rows at once.
        size = self.weights.size if program.tabulates else _CHUNK
        for start in range(0, self.weights.size, size):
            rows = slice(start, start + size)
            predictor = [] if self.design is None else [self.design[rows] @ theta[own.size :]]
            yield rows, program.floats(*(c[rows] for c in self.columns), *predictor, *own, saved=saved)

    def value(self, theta: Array) -> float:
        """The contribution of these rows."""
        return sum(_total(self.weights[rows], out[0]) for rows, out in self._chunks(self.compiled.value, theta))

    def derivatives(self, theta: Array) -> tuple[float, Array, Array]:
        """The contribution with its gradient and Hessian."""
        k, p = self.compiled.count, self.compiled.count - (self.design is not None)
        value, gradient, hessian = 0.0, np.zeros(theta.size), np.zeros((theta.size, theta.size))
        for rows, out in self._chunks(self.compiled.with_curvature, theta):
            weights = self.weights[rows]
            totals = [_total(weights, x) for x in out]
            block = np.zeros((k, k))
            block[self._lower] = totals[1 + k :]
            value += totals[0]
            gradient[:p] += totals[1 : 1 + p]
            hessian[:p, :p] += block[:p, :p]
            if self.design is not None:
                x = self.design[rows]
                gradient[p:] += (weights * out[k]) @ x
                hessian[p:, :p] += x.T @ np.array([weights * cross for cross in out[-k:-1]]).reshape(p, len(x)).T
                hessian[p:, p:] += np.tril((x.T * (weights * out[-1])) @ x)
        return value, gradient, hessian + np.tril(hessian, -1).T

    def precise_gradient(self, theta: list[Real]) -> tuple[Real, list[Real]]:
        """The contribution and its gradient in mpmath, with the data taken as typed."""
        p, saved = self.compiled.count - (self.design is not None), list[Any]()
        totals = [mp.zero] * (1 + len(theta))
        for i, weight in enumerate(self.weights):
            x = [] if self.design is None else [to_mpf(fraction(v)) for v in self.design[i]]
            predictor = [mp.fdot(x, theta[p:])] if x else []
            out = self.compiled.with_slopes.rounded(
                *(fraction(c[i]) for c in self.columns), *predictor, *theta[:p], saved=saved
            )
            totals = [a + weight * b for a, b in zip(totals, [*out[: 1 + p], *(out[-1] * v for v in x)], strict=True)]
        return totals[0], totals[1:]


def _total(weights: Array, values: Array) -> float:
    return float(weights @ values if np.ndim(values) else weights.sum() * values)
