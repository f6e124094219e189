"""The likelihood of warnings and failures: as formulas for pairs, and as a problem for the fitter."""

import random
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import betaln, logsumexp

from ..data.samples import LifeData
from ..errors import FitError, LifetimeError
from ..inference.climbs import Climb
from ..inference.life_problem import starting_values
from ..inference.likelihood import Likelihood
from ..inference.problem import Problem, axis_for
from ..inference.starts import Sketch
from ..inference.sums import INDEX, TIMES, over_data, plain_log
from ..inference.terms import Term, compile_term, compile_value
from ..inference.written_out import MAX_WRITTEN_OUT
from ..laws.base import Law
from ..laws.functions import PDF, SF
from ..laws.named import named
from ..laws.recipe import free_parameters
from ..numerics.quadrature import Mesh
from ..numerics.types import Array
from ..symbolic.points import Point
from ..symbolic.program import as_float
from ..symbolic.unevaluated import Integral
from .joint import Joint
from .marginals import conditional_density, log_conditional
from .samples import WarningData, Warnings, as_warning_data

_WARNINGS = sp.IndexedBase("x", positive=True)
_X, _Y = sp.Dummy("x", positive=True), sp.Dummy("y", positive=True)
# A polynomial of this degree follows a smooth curve to rounding, over this range of the log of the wait.
_DEGREE, _WIDEST_LOG_RANGE = 60, 15
# The kernel is sharp just after the end of the test, so the rule is cut at these fractions of it.
_NEAR = np.exp(-np.array([2.0, 4, 7, 11, 16, 24]))
# A tenth of the contract's error, as for any integral over a law.
_TOLERANCE = 1e-10
# A climb that passes the first of these shapes is on its way to infinity. Past the second, each value of the warnings'
# law would take seconds, so no step is taken there.
_LARGEST_SHAPE, _UNREACHED_SHAPE = 3000, 9000


def _log_beta(p: sp.Expr, q: sp.Expr) -> sp.Expr:
    return -sp.log(p * q) if 1 in (p, q) else sp.loggamma(p) + sp.loggamma(q) - sp.loggamma(p + q)


def _log_given(p: sp.Expr, q: sp.Expr, x: sp.Expr, y: sp.Expr) -> sp.Expr:
    return (p - 1) * sp.log(x / y) + (q - 1) * sp.log(1 - x / y) - sp.log(y) - _log_beta(p, q)


class PairLikelihood(Likelihood):
    """The likelihood of n pairs (x[i], t[i]) of a warning and its failure."""

    def __init__(self, model: Joint) -> None:
        self._set_up(model.failure, model, "none", False, None)

    @cached_property
    def _terms(self) -> list[Any]:
        both = plain_log(self._function(PDF)) + _log_given(self._model.p, self._model.q, _X, self._x)
        return [(both, lambda term: over_data(term, {_X: _WARNINGS[INDEX], self._x: TIMES[INDEX]}, 1, self.n))]

    def _definition(self) -> sp.Expr:
        x, y = _WARNINGS[INDEX], TIMES[INDEX]
        return sp.Sum(
            sp.log(named(self.law.core, PDF, y) * conditional_density(self._model.p, self._model.q, x, y)),
            (INDEX, 1, self.n),
        )

    def _sample_point(self, rng: random.Random) -> Point:
        point = super()._sample_point(rng)
        point |= {x: sp.Rational(rng.randint(11, 30), 10) for x in self.parameters if x not in point}
        return point | {
            sp.Symbol(f"x[{i}]", positive=True): point[sp.Symbol(f"t[{i}]", positive=True)] * i / 6 for i in range(1, 5)
        }

    def _sample_columns(self, data: Warnings) -> Any:
        data = as_warning_data(data)
        if np.isinf(data.failures).any() or data.n > MAX_WRITTEN_OUT:
            raise LifetimeError(
                f"These formulas are for at most {MAX_WRITTEN_OUT:,} complete pairs, not {data}. Use ls.fit."
            )
        return {"x": data.warnings, "t": data.failures}, {self.n: data.n}

    def _expected_entry(self, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
        # The fraction is independent of the failure time, so their informations add.
        p, q = (sp.Dummy() if x.free_symbols else x for x in (self._model.p, self._model.q))
        shapes = {dummy: x for dummy, x in ((p, self._model.p), (q, self._model.q)) if dummy.is_Dummy}
        terms = (_log_beta(p, q).diff(u, v) * shapes[u].diff(a) * shapes[v].diff(b) for u in shapes for v in shapes)
        beta = sp.Add(*terms).xreplace(shapes)
        return self.n * beta + (super()._expected_entry(a, b) if {a, b} <= self.law.core.symbols else 0)

    def _information_integral(self, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
        p, q, v = self._model.p, self._model.q, sp.Dummy("v", positive=True)
        scores = sp.Mul(*(_log_given(p, q, v, sp.S.One).diff(x) for x in (a, b)))
        beta = self.n * Integral(scores * conditional_density(p, q, v, sp.S.One), (v, 0, 1)) if scores != 0 else 0
        return beta + (super()._information_integral(a, b) if {a, b} <= self.law.core.symbols else sp.S.Zero)

    def _law_in(self, model: Joint) -> Law:
        return model.failure


def _density_after(life: Law, end: float, row: Array, delay: Array, gap: Array) -> Array:
    return np.asarray(life.core.floats.smooth_log(PDF, end + delay))


def _only_warned(p: float, q: float, x: Array, end: float, later: Array, shares: Array) -> float:
    """The log-likelihood of units that warned at x and outlived the end, from a rule for the later failures."""

    def without_power(log_wait: Array) -> Array:
        wait = np.exp(log_wait)[:, None]
        return np.asarray(
            logsumexp((q - 1) * np.log(wait + later) + (1 - p - q) * np.log(end + later) + shares, axis=1)
        )

    waits = np.log(np.maximum(end - x, 1e-16 * end))
    # This is smooth in the log of the wait, so many units can share one polynomial.
    shared = x.size > 4 * _DEGREE and 0 < np.ptp(waits) < _WIDEST_LOG_RANGE
    curve = (
        np.polynomial.Chebyshev.interpolate(without_power, _DEGREE, [waits.min(), waits.max()])
        if shared
        else without_power
    )
    return float((curve(waits) + (p - 1) * np.log(x) - betaln(p, q)).sum())


class WarningProblem(Problem):
    """A failed unit gives the joint density. The others give its integral over the failures still to come."""

    def __init__(self, model: Joint, data: WarningData) -> None:
        self.model, self.data = model, data
        free = free_parameters(model, "there is nothing to fit")
        failed, warned = np.isfinite(data.failures), np.isfinite(data.warnings)
        if not warned.any():
            raise FitError("No unit has warned, so the likelihood has no finite maximum. Run the test for longer.")
        self._at_warning = ~failed & (data.end == data.warnings)
        if self._at_warning.all() and (lost := model.core.symbols - model.warning.core.symbols):
            raise FitError(
                f"The law of the warnings does not involve {', '.join(map(str, lost))}, "
                "so they cannot identify it. Fix it."
            )
        # For a first guess, a unit that has not failed is taken to have warned halfway through its life.
        self._rough = LifeData(
            np.where(failed, data.failures, np.where(warned, 2 * data.warnings, 2 * data.end)), warned
        )
        self._sketch, self._failed = Sketch(self._rough), failed
        self.names, self.axes = list(free), [axis_for(p, self._sketch.spread) for _, p in free.values()]
        self.terms, self._pairs_compiled = [], False
        life = model.failure.core
        joint = None if life.cost.uses_tables else life.formulas.log_at(PDF, _Y) + _log_given(model.p, model.q, _X, _Y)
        if failed.any() and joint is not None and (compiled := compile_term(joint, (_X, _Y), self.symbols)):
            self.terms.append(Term(compiled, [data.warnings[failed], data.failures[failed]], np.ones(failed.sum())))
            self._pairs_compiled = True
        if not (failed.all() and self._pairs_compiled):
            self.remainder = self._by_evaluation

    @cached_property
    def _warnings_term(self) -> Term | None:
        """The units last seen at their warning, if the law of the warnings has a closed density."""
        seen, core = self.data.warnings[self._at_warning], self.model.warning.core
        closed = None if core.cost.is_high else compile_value(core.formulas.log_at(PDF, _X), (_X,), self.symbols)
        return None if closed is None else Term(closed, [seen], np.ones(seen.size))

    def _largest_shape(self, theta: Array) -> float:
        """It counts only for warnings alone whose law is an integral."""
        if not self._at_warning.all() or self._warnings_term is not None:
            return 0.0
        kinds = (kind for _, kind in self.model.core.free.values())
        return max((abs(value) for value, kind in zip(theta, kinds, strict=True) if kind.unit == 0), default=0.0)

    def is_out_of_reach(self, u: Array) -> bool:
        return self._largest_shape(self.natural(u)[0]) > _LARGEST_SHAPE

    def _of_warnings(self, model: Joint, theta: Array) -> float:
        """The law's own floats would turn to mpmath at every step of a climb towards an infinite shape."""
        total = np.nan if self._warnings_term is None else self._warnings_term.value(theta)
        if np.isfinite(total):
            return total
        if self._largest_shape(theta) > _UNREACHED_SHAPE:
            return -np.inf
        return float(model.warning.core.floats.log(PDF, self.data.warnings[self._at_warning]).sum())

    def _by_evaluation(self, theta: Array) -> float:
        model, data = self.law(theta), self.data
        p, q, life = as_float(model.p), as_float(model.q), model.failure
        total = self._of_warnings(model, theta) if self._at_warning.any() else 0.0
        if not self._pairs_compiled:
            x, y = data.warnings[self._failed], data.failures[self._failed]
            total += (life.core.floats.log(PDF, y) + log_conditional(PDF, p, q, x, y - x)).sum()
        running = ~self._failed & ~self._at_warning
        for end in np.unique(data.end[running]):
            # One rule for the failures after the end serves every unit that was stopped then.
            shape = life.core.shape
            span, marks = np.array([shape.bounds[1] - end]), np.append(shape.landmarks - end, end * _NEAR)
            density = partial(_density_after, life, end)
            mesh = Mesh(density, np.zeros(1), span, marks[None], shape.cuts[None] - end, _TOLERANCE)
            later, shares = mesh.rule()
            x = data.warnings[running & (data.end == end)]
            seen = x[np.isfinite(x)]
            if not later.size:
                return -np.inf
            total += _only_warned(p, q, seen, end, later, shares)
            if silent := np.isinf(x).sum():
                total += silent * logsumexp(log_conditional(SF, p, q, np.float64(end), later) + shares)
        return float(total)

    def starts(self) -> Iterator[list[Array]]:
        life = self.model.failure
        for batch in starting_values(life, self._rough, self._sketch) if life.core.symbols else [[np.empty(0)]]:
            own = [dict(zip((x for x, _ in life.core.free.values()), start, strict=True)) for start in batch]
            yield [np.array([values.get(x, 2.0) for x in self.symbols]) for values in own]

    def replaced(self, data: WarningData) -> "WarningProblem":
        return WarningProblem(self.model, data)

    def resampled(self, theta: Array, rng: np.random.Generator) -> WarningData:
        data, rows = self.data, rng.integers(self.data.n, size=self.data.n)
        return WarningData(data.warnings[rows], data.failures[rows], data.end[rows])

    def advice(self, index: int, rising: bool, state: Climb) -> str | None:
        if self._failed.any():
            return None
        return "Warnings alone can barely identify p and q apart from the failure law. Fix them, or add some failures."
