"""The likelihood of a law for a sample of lifetimes, with or without covariates."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from ..data.columns import row_name
from ..data.replication import resampled_counts
from ..data.samples import LifeData, in_interval, removal_plan, right_censored, with_counts
from ..errors import FitError, LifetimeError
from ..laws.affine import THRESHOLD
from ..laws.base import Law
from ..laws.expectations import log_between
from ..laws.families import DistendedGamma
from ..laws.parameters import Parameter
from ..numerics.kernels import log1mexp
from ..numerics.types import Array
from ..symbolic.special import Expm1, LogGumbel
from .advice import cause, tangled_support
from .edges import Limit, limit_advice, sharp_limit
from .guides import DistendedGuide
from .maximise import Climb, climb
from .parts import fitted_parts, has_spike, split_starts
from .problem import Axis, Problem, axis_for
from .regression import Design, Effect
from .search import maximise
from .starts import Sketch, first_guess, starting_values
from .supports import moving_ends, support_axis
from .terms import PREDICTOR, Compiled, Term, compile_term, compile_value

_THIN_ABOVE, _THIN_TO = 6000, 1500
_ROUGH_ITERATIONS = 10
# Sharp limits compete with a regular maximum in small samples. In larger ones they would only slow the fit.
_SHARP_ROWS = 2000
# A law with several parts is started from splits of the sample, and from this many random points too.
_SCATTERED_STARTS = 8


@lru_cache(maxsize=256)
def contribution(law: Law, kind: str, effect: Effect | None) -> tuple[Compiled | None, bool]:
    """The compiled log-likelihood of one row (a density, a tail or an interval), and whether it has its derivatives."""
    if law._tabulated:
        return None, False
    x, y = (sp.Dummy(**law._x.assumptions0) for _ in "xy")

    def logs(name: str, at: sp.Expr) -> sp.Expr:
        if effect is None:
            return law._log_formula(name, at)
        if effect is not Effect.PH:
            stretch = PREDICTOR if name == "pdf" and effect is Effect.AFT else 0
            return law._log_formula(name, effect.baseline_time(at, PREDICTOR, sp.exp)) - stretch
        survival = law._log_formula("sf", at)
        if name == "pdf":
            return law._log_formula("pdf", at) + PREDICTOR + Expm1(PREDICTOR) * survival
        return sp.exp(PREDICTOR) * survival if name == "sf" else LogGumbel(PREDICTOR + sp.log(-survival))

    expr = logs("sf", x) + sp.log(-Expm1(logs("sf", y) - logs("sf", x))) if kind == "interval" else logs(kind, x)
    columns = (x, *([y] if kind == "interval" else []), *([PREDICTOR] if effect else []))
    symbols = tuple(symbol for symbol, _ in law._free.values())
    full = compile_term(expr, columns, symbols)
    return full or compile_value(expr, columns, symbols), full is not None


def _fit_part(law: Law, data: LifeData) -> dict[sp.Symbol, float]:
    """Rough estimates for one part of a law, from one climb."""
    problem = LifeProblem(law, data)
    state = climb(problem, problem.coordinates(next(problem.starts())[0]), iterations=_ROUGH_ITERATIONS)
    return dict(zip(problem.symbols, problem.natural(state.u)[0], strict=True))


class LifeProblem(Problem):
    """Each row contributes a density or a probability, divided by the chance of surviving to its entry."""

    def __init__(self, law: Law, data: LifeData, design: Design | None = None) -> None:
        self.model, self.data, self.design = law, data, design
        self.sketch, self.has_parts = Sketch(data), bool(fitted_parts(law))
        self._matrix = None if design is None else design.matrix(data.covariates)
        self.names = [*law._free, *(design.names if design else [])]
        self.terms, self._differenced, self._numeric = [], list[Term](), []
        for kind, rows, columns, sign in self._groups():
            compiled, has_derivatives = contribution(law, kind, design.kind if design else None)
            group = columns, sign * data.counts[rows], None if self._matrix is None else self._matrix[rows]
            if compiled is None:
                self._numeric.append((kind, *group))
            else:
                (self.terms if has_derivatives else self._differenced).append(Term(compiled, *group))
        if self._numeric or self._differenced:
            self.remainder = self._without_derivatives
        self.axes = [self._axis(x, parameter) for x, parameter in law._free.values()]
        if design is not None and self._matrix is not None:
            effect = self.sketch.spread if design.kind is Effect.LOCATION else 1
            self.axes += [Axis("line", effect / spread) for spread in self._matrix.std(axis=0)]
        self._ends = None if design or any(x.is_support for x in self.axes) else moving_ends(law, self.symbols, data)
        self.has_moving_end = self._ends is not None

    def clearance(self, u: Array) -> float:
        return np.inf if self._ends is None else self._ends.clearance(self.natural(u)[0])

    def _axis(self, symbol: sp.Symbol, parameter: Parameter) -> Axis:
        if self.design is None and self.data.failures:
            if parameter == THRESHOLD and self.model._ends[0] == symbol:
                return Axis("below", self.sketch.spread, self.sketch.first_failure, closed=True, bounded_travel=True)
            if (axis := support_axis(self.model, symbol, self.data, self.sketch)) is not None:
                return axis
        return axis_for(parameter, self.sketch.spread)

    def log_survival(self, theta: Array, times: Array) -> Array:
        """The log survival of each row's unit at a time of its own."""
        if self.design is None or self._matrix is None:
            return Effect.AFT.log_survival(self.law(theta), times, 0.0)
        return self.design.kind.log_survival(self.law(theta), times, self.predictors(theta))

    def predictors(self, theta: Array) -> Array:
        """The linear predictor of each row, from the design's centre."""
        return np.zeros(len(self.data)) if self._matrix is None else self._matrix @ theta[len(self.symbols) :]

    @property
    def is_shifted(self) -> bool:
        return self.design is not None and self.design.kind is Effect.LOCATION

    def _groups(self) -> Iterator[tuple[str, Array, list[Array], int]]:
        data, used = self.data, self.data.counts > 0
        lower = np.maximum(data.lower, data.entry)
        exact = self._without_special_points(data.events & used)
        starts_at_zero = self.model._ends[0].is_nonnegative and not self.is_shifted
        kinds = {
            "pdf": (exact, [lower]),
            "sf": (right_censored(data) & used & ((lower > 0) | (not starts_at_zero)), [lower]),
            "cdf": (in_interval(data) & used & (lower == 0), [data.upper]),
            "interval": (in_interval(data) & used & (lower > 0), [lower, data.upper]),
        }
        for kind, (rows, columns) in kinds.items():
            if rows.any():
                yield kind, rows, [c[rows] for c in columns], 1
        if (late := used & (data.entry > 0)).any():
            yield "sf", late, [data.entry[late]], -1

    def _without_special_points(self, exact: Array) -> Array:
        """Give failures at an atom, or at the very start, terms of their own. Returns the other failures."""
        law, data = self.model, self.data
        if self.is_shifted:
            if law._has_atoms:
                raise LifetimeError(f'regression="location" would move the atoms of {law}. Use "aft" or "ph".')
            return exact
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
                    else PREDICTOR * (1 if self.design.kind is Effect.PH else -1)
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

    def _without_derivatives(self, theta: Array) -> float:
        return sum(term.value(theta) for term in self._differenced) + (
            self._by_evaluation(theta) if self._numeric else 0
        )

    def _by_evaluation(self, theta: Array) -> float:
        law, total = self.law(theta), 0.0
        for kind, columns, weights, matrix in self._numeric:
            predictor = 0.0 if matrix is None else matrix @ theta[len(self.symbols) :]
            if matrix is not None and self.design is not None and self.design.kind is Effect.PH:
                survival = [law._sharp_logs("sf", c) * np.exp(predictor) for c in columns]
                logs = survival[0] if kind != "cdf" else log1mexp(survival[0])
                logs = logs + (law._logs("hazard", columns[0]) + predictor if kind == "pdf" else 0)
                logs = logs + (log1mexp(survival[1] - survival[0]) if kind == "interval" else 0)
            else:
                effect = Effect.AFT if self.design is None else self.design.kind
                times = [effect.baseline_time(c, predictor) for c in columns]
                if kind in ("interval", "mass"):
                    logs = log_between(law, *times) if kind == "interval" else np.log(law._masses(times[0]))
                else:
                    logs = (law._smooth if weights.size > 500 else law._logs)(kind, times[0]) - predictor * (
                        kind == "pdf" and effect is Effect.AFT
                    )
            total += float(weights @ logs)
        return total

    def _inside(self, theta: Array) -> Array:
        """A start, with any end of the support that the data rule out moved to just beyond them."""
        outside = ~np.isfinite(self.coordinates(theta))
        return np.array(
            [
                x.value(-1.0)[0] if x.is_support and out else v
                for x, v, out in zip(self.axes, theta, outside, strict=True)
            ]
        )

    def starts(self) -> Iterator[list[Array]]:
        zeros = np.zeros(len(self.names) - len(self.symbols))
        for batch in starting_values(self.model, self.data, self.sketch):
            if self.has_parts:
                batch = [*batch[:_SCATTERED_STARTS], *self._split_starts(batch[0])]
            # The guide's own starts reach every part of that family.
            if self.guide is not None and len(batch) > _SCATTERED_STARTS:
                return
            yield [self._inside(np.concatenate([start, zeros])) for start in batch]

    @property
    def guide(self) -> DistendedGuide | None:
        return DistendedGuide(self) if self.model == DistendedGamma() else None

    def guess(self) -> Array:
        """One rough value for each of the law's symbols."""
        return first_guess(self.model, self.sketch)

    def _split_starts(self, default: Array) -> Iterator[Array]:
        small = self.thinned()
        for values in split_starts(self.model, small.data, small.sketch.times, _fit_part):
            yield np.array([values.get(x, value) for x, value in zip(self.symbols, default, strict=True)])

    def is_spike(self, u: Array) -> bool:
        if not self.has_parts or self.design is not None:
            return False
        try:
            return has_spike(self.law(self.natural(u)[0]), self.data)
        except LifetimeError:
            return False

    def replaced(self, data: LifeData) -> "LifeProblem":
        return LifeProblem(self.model, data, self.design)

    def thinned(self) -> "LifeProblem":
        data = self.data
        if len(data) <= _THIN_ABOVE:
            return self
        # Failures and censored rows are thinned apart and weighted up, so that rare failures are all kept.
        counts = np.zeros(len(data))
        for rows in (np.flatnonzero(right_censored(data)), np.flatnonzero(~right_censored(data))):
            stride = max(rows.size // _THIN_TO, 1)
            kept = (
                rows
                if stride == 1
                else np.random.default_rng(0).choice(rows, rows.size // stride, replace=False, shuffle=False)
            )
            counts[kept] = data.counts[kept] * stride
        try:
            return self.replaced(with_counts(data, counts))
        except LifetimeError:
            return self

    def resampled(self, theta: Array, rng: np.random.Generator) -> LifeData:
        data = self.data
        if (plan := removal_plan(data)) is not None:
            return LifeData.simulate(self.law(theta), data.n, removed=plan, rng=rng)
        return with_counts(data, resampled_counts(data.counts, rng))

    def corners(self) -> list[tuple[int, float]]:
        """Where an end of the support meets the end of an interval, just beyond the times that bound it."""
        data, (low, high) = self.data, self.model._ends
        before = np.unique(data.lower[in_interval(data) & (data.lower < self.sketch.first_failure)])[-3:]
        after = np.unique(data.upper[in_interval(data) & (data.upper > data.lower.max())])[:3]
        ends = {low: before * (1 + 1e-14), high: after * (1 - 1e-14)}
        axes = zip(self.axes, self.symbols, strict=False)
        return [
            (i, axis.coordinate(x))
            for i, (axis, symbol) in enumerate(axes)
            if axis.is_support
            for x in ends.get(symbol, ())
        ]

    def _loglik_of(self, law: Law) -> float:
        try:
            return maximise(LifeProblem(law, self.data, self.design), advise=False).value
        except LifetimeError:
            return -np.inf

    def caveat(self) -> str | None:
        return tangled_support(self)

    def advice(self, index: int, rising: bool, state: Climb) -> str | None:
        return cause(self, index, state) or limit_advice(self.model, self.sharp_limit, state.value, self._loglik_of)

    @cached_property
    def sharp_limit(self) -> Limit | None:
        return sharp_limit(self.model, self.data) if self.design is None and len(self.data) <= _SHARP_ROWS else None
