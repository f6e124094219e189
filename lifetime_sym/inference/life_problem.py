"""The likelihood of a law for a sample of lifetimes, with or without covariates."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ..data.replication import resampled_counts
from ..data.samples import LifeData, row_name
from ..errors import FitError, LifetimeError
from ..laws.affine import THRESHOLD
from ..laws.base import Law
from ..laws.expectations import log_between
from ..laws.families import GeneralizedF, GeneralizedGamma
from ..symbolic.arguments import Array
from ..symbolic.kernels import log1mexp
from ..symbolic.special import Expm1, LogGumbel
from .problem import Axis, Problem, axis_for
from .regression import Design
from .starts import Sketch, starting_values
from .terms import PREDICTOR, Compiled, Term, compile_term

_THIN_ABOVE, _THIN_TO = 6000, 1500


@lru_cache(maxsize=256)
def _contribution(law: Law, kind: str, regression: str | None) -> Compiled | None:
    """The compiled log-likelihood of one row: a density, a tail, or the chance of an interval."""
    if law._tabulated:
        return None
    x, y = (sp.Dummy(**law._x.assumptions0) for _ in "xy")

    def logs(name: str, at: sp.Expr) -> sp.Expr:
        if regression == "aft":
            return law._log_formula(name, at * sp.exp(-PREDICTOR)) - (PREDICTOR if name == "pdf" else 0)
        if regression is None:
            return law._log_formula(name, at)
        survival = law._log_formula("sf", at)
        if name == "pdf":
            return law._log_formula("pdf", at) + PREDICTOR + Expm1(PREDICTOR) * survival
        return sp.exp(PREDICTOR) * survival if name == "sf" else LogGumbel(PREDICTOR + sp.log(-survival))

    expr = logs("sf", x) + sp.log(-Expm1(logs("sf", y) - logs("sf", x))) if kind == "interval" else logs(kind, x)
    columns = (x, *([y] if kind == "interval" else []), *([PREDICTOR] if regression else []))
    return compile_term(expr, columns, tuple(symbol for symbol, _ in law._free.values()))


class LifeProblem(Problem):
    """Each row contributes a density or a probability, divided by the chance of surviving to its entry."""

    def __init__(self, law: Law, data: LifeData, design: Design | None = None) -> None:
        self.model, self.data, self.design = law, data, design
        self.sketch = Sketch(data)
        self._matrix = None if design is None else design.matrix(data.covariates)
        self.names = [*law._free, *(design.names if design else [])]
        self.axes = [self._axis(x, parameter) for x, parameter in law._free.values()]
        self.axes += [Axis("line", 1 / spread) for spread in ([] if self._matrix is None else self._matrix.std(axis=0))]
        self.terms, self._numeric = [], []
        for kind, rows, columns, sign in self._groups():
            compiled = _contribution(law, kind, design.kind if design else None)
            group = columns, sign * data.counts[rows], None if self._matrix is None else self._matrix[rows]
            self.terms.append(Term(compiled, *group)) if compiled else self._numeric.append((kind, *group))
        if self._numeric:
            self.remainder = self._by_evaluation

    def _axis(self, symbol: sp.Symbol, parameter: Any) -> Axis:
        if parameter == THRESHOLD and self.model._ends[0] == symbol and self.design is None:
            return Axis("below", self.sketch.spread, self.sketch.first_failure, closed=True, bounded_travel=True)
        return axis_for(parameter, self.sketch.spread)

    def _groups(self) -> Iterator[tuple[str, Array, list[Array], int]]:
        data, used = self.data, self.data.counts > 0
        lower = np.maximum(data.lower, data.entry)
        exact = self._without_special_points(data.events & used)
        starts_at_zero = self.model._ends[0].is_nonnegative
        kinds = {
            "pdf": (exact, [lower]),
            "sf": (data._right & used & ((lower > 0) | (not starts_at_zero)), [lower]),
            "cdf": (data._in_interval & used & (lower == 0), [data.upper]),
            "interval": (data._in_interval & used & (lower > 0), [lower, data.upper]),
        }
        for kind, (rows, columns) in kinds.items():
            if rows.any():
                yield kind, rows, [c[rows] for c in columns], 1
        if (late := used & (data.entry > 0)).any():
            yield "sf", late, [data.entry[late]], -1

    def _without_special_points(self, exact: Array) -> Array:
        """Give failures at an atom, or at the very start, terms of their own. Returns the other failures."""
        law, data = self.model, self.data
        points = {float(x): law._mass_formula(x) for x in law._atom_points() if x.is_number}
        if law._ends[0] == 0 and 0 not in points and (first := exact & (data.lower == 0)).any():
            points[0.0] = law._hook("initial_hazard")
            if points[0.0].has(sp.oo, sp.Piecewise, sp.Limit) or points[0.0] == 0:
                raise FitError(
                    f"The failure in {row_name(int(np.argmax(first)))} is at time 0, "
                    f"where the density of {law} is 0 or "
                    "infinite, and so is the likelihood. Treat times as rounded with data.rounded(resolution), "
                    "or add a mass at 0 with ls.mixture."
                )
        for point, chance in points.items():
            if (rows := exact & (data.lower == point)).any():
                exact = exact & ~rows
                shift = (
                    0
                    if self.design is None or point in map(float, law._atom_points())
                    else PREDICTOR * (1 if self.design.kind == "ph" else -1)
                )
                compiled = compile_term(
                    sp.log(chance) + shift, () if self.design is None else (PREDICTOR,), self.symbols
                )
                if compiled is None:
                    self._numeric.append(("mass", [data.lower[rows]], data.counts[rows], None))
                else:
                    self.terms.append(
                        Term(compiled, [], data.counts[rows], None if self._matrix is None else self._matrix[rows])
                    )
        return exact

    def _by_evaluation(self, theta: Array) -> float:
        law, total = self.law(theta), 0.0
        for kind, columns, weights, matrix in self._numeric:
            predictor = 0.0 if matrix is None else matrix @ theta[len(self.symbols) :]
            if matrix is not None and self.design is not None and self.design.kind == "ph":
                survival = [law._sharp_logs("sf", c) * np.exp(predictor) for c in columns]
                logs = survival[0] if kind != "cdf" else log1mexp(survival[0])
                logs = logs + (law._logs("hazard", columns[0]) + predictor if kind == "pdf" else 0)
                logs = logs + (log1mexp(survival[1] - survival[0]) if kind == "interval" else 0)
            else:
                times = [c * np.exp(-predictor) for c in columns]
                if kind in ("interval", "mass"):
                    logs = log_between(law, *times) if kind == "interval" else np.log(law._masses(times[0]))
                else:
                    logs = (law._smooth if weights.size > 500 else law._logs)(kind, times[0]) - predictor * (
                        kind == "pdf"
                    )
            total += float(weights @ logs)
        return total

    def starts(self) -> Iterator[list[Array]]:
        zeros = np.zeros(len(self.names) - len(self.symbols))
        for batch in starting_values(self.model, self.data, self.sketch):
            yield [np.concatenate([start, zeros]) for start in batch]

    def replaced(self, data: LifeData) -> "LifeProblem":
        return LifeProblem(self.model, data, self.design)

    def thinned(self) -> "LifeProblem":
        data = self.data
        if len(data) <= _THIN_ABOVE:
            return self
        # Failures and censored rows are thinned apart and weighted up, so that rare failures are all kept.
        counts = np.zeros(len(data))
        for rows in (np.flatnonzero(data._right), np.flatnonzero(~data._right)):
            stride = max(rows.size // _THIN_TO, 1)
            kept = (
                rows
                if stride == 1
                else np.random.default_rng(0).choice(rows, rows.size // stride, replace=False, shuffle=False)
            )
            counts[kept] = data.counts[kept] * stride
        try:
            return self.replaced(data._with_counts(counts))
        except LifetimeError:
            return self

    def resampled(self, theta: Array, rng: np.random.Generator) -> LifeData:
        data = self.data
        if data._plan is not None:
            return LifeData.simulate(self.law(theta), data.n, removed=data._plan, rng=rng)
        return data._with_counts(resampled_counts(data.counts, rng))

    def corners(self) -> list[tuple[int, float]]:
        ends = np.unique(self.data.lower[self.data._in_interval & (self.data.lower < self.sketch.first_failure)])[-3:]
        return [
            (i, axis.coordinate(x * (1 + 1e-14)))
            for i, axis in enumerate(self.axes)
            if axis.kind == "below"
            for x in ends
        ]

    def advice(self, name: str, rising: bool) -> str:
        data, axis = self.data, self.axes[self.names.index(name)]
        if axis.kind == "below":
            return (
                "The data show no threshold: fit ls.GETS, which has that limit inside it."
                if not rising
                else (
                    "The likelihood is unbounded, "
                    "since the density at the first failure grows as the threshold nears it. "
                    "Fit data.rounded(resolution), whose likelihood is a probability."
                )
            )
        failures = np.unique(data.upper[~data._right & (data.counts > 0)])
        if failures.size == 1 and data.lower.max() <= failures[0]:
            return (
                "All failures fall at one time and no unit outlives it, so the law can close in on that time without "
                "limit. Fix the shape, or fit an exponential."
            )
        if self.design and name in self.design.names:
            return "A group with no failure has an infinite coefficient. Merge it with another."
        if type(self.model) in (GeneralizedGamma, GeneralizedF):
            return "The best law lies at the edge of this family. Fit ls.ExtendedGeneralizedGamma() instead."
        return super().advice(name, rising)
