"""The likelihood of a law for a sample of lifetimes, with or without covariates."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property, partial

import numpy as np
import sympy as sp

from ..data.columns import row_name
from ..data.replication import resampled_counts
from ..data.samples import LifeData, in_interval, removal_plan, right_censored, with_counts
from ..errors import FitError, LifetimeError
from ..laws.base import Law
from ..laws.constructions.affine import THRESHOLD
from ..laws.families import DistendedGamma
from ..laws.parameters import Parameter
from ..numerics.types import Array
from .advice import cause, tangled_support
from .climbs import Climb
from .contributions import Rows, Seen, contribution
from .edges import Limit, limit_advice, sharp_limit
from .guides import DistendedGuide
from .maximise import climb
from .parts import fitted_parts, has_spike, split_starts
from .problem import Axis, Problem, Scale, axis_for
from .regression import Design, Effect
from .search import maximise
from .shares import share_axis, vanished_share, with_shares
from .starts import Sketch, candidates, first_guess
from .supports import moving_ends, support_axis
from .terms import PREDICTOR, Compiled, Term, compile_term

# A sample with more rows than the first is searched on about the second many failures, and as many censored rows.
_THIN_ABOVE, _THIN_TO = 6000, 1500
# A corner is tried at this many ends of intervals on each side, and relatively this far past each.
_CORNERS, _PAST_A_CORNER = 3, 1e-14
# The fit of one part is only a start for the whole.
_ROUGH_ITERATIONS = 10
# Sharp limits compete with a regular maximum in small samples. In larger ones they would only slow the fit.
_SHARP_ROWS = 2000
# A law with several parts is started from splits of the sample, and from this many random points too.
_SCATTERED_STARTS = 8


def _fit_part(law: Law, data: LifeData) -> dict[sp.Symbol, float]:
    """Rough estimates for one part of a law, from one climb."""
    problem = LifeProblem(law, data)
    state = climb(problem, problem.coordinates(next(problem.starts())[0]), iterations=_ROUGH_ITERATIONS)
    return dict(zip(problem.symbols, problem.natural(state.u)[0], strict=True))


def _estimates(data: LifeData, law: Law) -> list[float]:
    problem = LifeProblem(law, data)
    return problem.natural(maximise(problem, advise=False).u)[0].tolist()


def starting_values(law: Law, data: LifeData, sketch: Sketch) -> Iterator[list[Array]]:
    """Batches of starts for a law's symbols, the most promising first."""
    return candidates(law, sketch, partial(_estimates, data))


class LifeProblem(Problem[LifeData]):
    """Each row contributes a density or a probability, divided by the chance of surviving to its entry."""

    def __init__(self, law: Law, data: LifeData, design: Design | None = None) -> None:
        self.model, self.data, self.design = law, data, design
        self.sketch, self.has_parts = Sketch(data), bool(fitted_parts(law))
        self._matrix = None if design is None else design.matrix(data.covariates)
        self.names = [*law.core.free, *(design.names if design else [])]
        self.terms, self._differenced, self._numeric = [], list[Term](), list[Rows]()
        for rows in self._groups():
            self._add(rows, *contribution(law, rows.seen, design.kind if design else None))
        if self._numeric or self._differenced:
            self.remainder = self._without_derivatives
        self.axes = [self._axis(x, parameter) for x, parameter in law.core.free.values()]
        if design is not None and self._matrix is not None:
            effect = self.sketch.spread if design.kind is Effect.LOCATION else 1
            self.axes += [Axis(Scale.LINE, effect / spread) for spread in self._matrix.std(axis=0)]
        self._ends = None if design or any(x.is_support for x in self.axes) else moving_ends(law, self.symbols, data)
        self.has_moving_end = self._ends is not None

    def _add(self, rows: Rows, compiled: Compiled | None, has_derivatives: bool) -> None:
        if compiled is None:
            self._numeric.append(rows)
        else:
            term = Term(compiled, rows.columns, rows.weights, rows.matrix)
            (self.terms if has_derivatives else self._differenced).append(term)

    def _rows(self, seen: Seen, which: Array, *times: Array, sign: int = 1) -> Rows:
        # Positions are several times quicker to index by than a mask that changes at random.
        rows = np.flatnonzero(which)
        matrix = None if self._matrix is None else self._matrix[rows]
        return Rows(seen, [own[rows] for own in times], sign * self.data.counts[rows], matrix)

    def clearance(self, u: Array) -> float:
        return np.inf if self._ends is None else self._ends.clearance(self.natural(u)[0])

    def _axis(self, symbol: sp.Symbol, parameter: Parameter) -> Axis:
        if self.design is None and self.data.failures:
            if parameter == THRESHOLD and self.model.core.shape.low == symbol:
                return Axis(
                    Scale.BELOW, self.sketch.spread, self.sketch.first_failure, closed=True, bounded_travel=True
                )
            if (axis := support_axis(self.model, symbol, self.data, self.sketch)) is not None:
                return axis
        return share_axis(self.model, symbol) or axis_for(parameter, self.sketch.spread)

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

    def _groups(self) -> Iterator[Rows]:
        data, used = self.data, self.data.counts > 0
        lower = np.maximum(data.lower, data.entry)
        exact = self._without_special_points(data.events & used)
        starts_at_zero = self.model.core.shape.low.is_nonnegative and not self.is_shifted
        kinds = {
            Seen.FAILURE: (exact, [lower]),
            Seen.SURVIVAL: (right_censored(data) & used & ((lower > 0) | (not starts_at_zero)), [lower]),
            Seen.EARLIER_FAILURE: (in_interval(data) & used & (lower == 0), [data.upper]),
            Seen.INTERVAL: (in_interval(data) & used & (lower > 0), [lower, data.upper]),
        }
        for seen, (which, times) in kinds.items():
            if which.any():
                yield self._rows(seen, which, *times)
        if (late := used & (data.entry > 0)).any():
            yield self._rows(Seen.SURVIVAL, late, data.entry, sign=-1)

    def _without_special_points(self, exact: Array) -> Array:
        """Give failures at an atom, or at the very start, terms of their own. Returns the other failures."""
        law, times = self.model, self.data.lower
        if self.is_shifted:
            if law.core.shape.atoms:
                raise LifetimeError(f'regression="location" would move the atoms of {law}. Use "aft" or "ph".')
            return exact
        masses = {float(x): law.core.shape.atoms.mass(x) for x in law.core.shape.atoms.points if x.is_number}
        for point, mass in masses.items():
            if (which := exact & (times == point)).any():
                self._add_point(which, sp.log(mass))
                exact = exact & ~which
        if law.core.shape.low == 0 and (first := exact & (times == 0)).any():
            self._add_point(first, self._log_initial_density(int(np.argmax(first))))
            exact = exact & ~first
        return exact

    def _log_initial_density(self, row: int) -> sp.Expr:
        density = self.model.core.tails.initial_hazard()
        if density.has(sp.oo, sp.Piecewise, sp.Limit) or density == 0:
            raise FitError(
                f"The failure in {row_name(row)} is at time 0, where the density of {self.model} is 0 or infinite, "
                "and so is the likelihood. Treat times as rounded with data.rounded(resolution), or add a mass at 0 "
                "with ls.mixture."
            )
        if self.design is None:
            return sp.log(density)
        return sp.log(density) + (PREDICTOR if self.design.kind is Effect.PH else -PREDICTOR)

    def _add_point(self, which: Array, log_chance: sp.Expr) -> None:
        rows = self._rows(Seen.ATOM, which, self.data.lower)
        compiled = compile_term(log_chance, () if self.design is None else (PREDICTOR,), self.symbols)
        if compiled is None:
            self._numeric.append(rows._replace(matrix=None))
        else:
            self.terms.append(Term(compiled, [], rows.weights, rows.matrix))

    def _without_derivatives(self, theta: Array) -> float:
        total = sum(term.value(theta) for term in self._differenced)
        if not self._numeric:
            return total
        law, coefficients = self.law(theta), theta[len(self.symbols) :]
        effect = Effect.AFT if self.design is None else self.design.kind
        return total + sum(rows.evaluated(law, effect, coefficients) for rows in self._numeric)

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
            yield [self._inside(np.concatenate([start, zeros])) for start in with_shares(batch, self.axes, self.data)]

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
        if len(self.data) <= _THIN_ABOVE:
            return self
        return self._condensed() or self._subsampled()

    def _condensed(self) -> "LifeProblem | None":
        """Nearly the same likelihood from few rows. Parts, moving ends and guides need rows that were really seen."""
        has_free_end = any(end.free_symbols for end in self.model.core.shape.ends)
        if self.has_parts or has_free_end or self.guide or self.remainder:
            return None
        small = copy(self)
        small.terms = [few for term in self.terms if (few := term.condensed())]
        return small if len(small.terms) == len(self.terms) else None

    def _subsampled(self) -> "LifeProblem":
        data = self.data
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
        data, (low, high) = self.data, self.model.core.shape.ends
        before = np.unique(data.lower[in_interval(data) & (data.lower < self.sketch.first_failure)])[-_CORNERS:]
        after = np.unique(data.upper[in_interval(data) & (data.upper > data.lower.max())])[:_CORNERS]
        ends = {low: before * (1 + _PAST_A_CORNER), high: after * (1 - _PAST_A_CORNER)}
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
        return tangled_support(self.model, self.design)

    def advice(self, index: int, rising: bool, state: Climb) -> str | None:
        known = cause(self.model, self.data, self.design, index, self.axes[index], state)
        known = known or vanished_share(self.model, self.symbols, self.natural(state.u)[0])
        return known or limit_advice(self.model, self.sharp_limit, state.value, self._loglik_of)

    @cached_property
    def sharp_limit(self) -> Limit | None:
        return sharp_limit(self.model, self.data) if self.design is None and len(self.data) <= _SHARP_ROWS else None
