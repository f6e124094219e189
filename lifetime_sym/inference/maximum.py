"""A maximum of a likelihood, as intervals, tests and plots work with it. ``Fit`` is the user's side of it."""

from collections.abc import Iterable, Sequence
from functools import cached_property, singledispatch
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from .. import storage
from ..data.samples import Lifetimes
from ..errors import FitError, LifetimeError
from ..laws.base import Law
from ..laws.parameters import Names
from ..laws.recipe import Model
from ..numerics.types import Array
from .baseline import Recentring, find_recentring
from .climbs import Climb
from .estimate import Estimate
from .life_problem import LifeProblem
from .problem import Problem, Sample
from .regression import Design, Setting, design_for
from .search import maximise

# With fewer degrees of freedom, the draws for a rare exit would swamp the limits of a whole graph.
_LEAST_FREEDOM = 5

# A parameter's name, its other name or its symbol.
Name: TypeAlias = str | sp.Symbol


@singledispatch
def own_problem(model: Model, data: Sample | Lifetimes) -> Problem | None:
    """The problem that a model sets up for itself. A model that is not just a law registers its own."""
    return None


class Record(NamedTuple):
    """The stored form of a maximum. The path is in the parameters, which do not depend on the choice of axes."""

    model: Any
    data: Any
    # The covariates' names, and their effect.
    regression: tuple[list[str], str] | None
    path: list[tuple[Array, float]]
    stuck: list[int]
    # What format 1 lacks.
    later: dict[str, Any]


class Maximum:
    """A problem and the climb that solved it.

    A regression on covariates far from 0 is held about their centre, in ``estimate``, and reported at 0, in ``shown``.
    """

    def __init__(self, problem: Problem, state: Climb, recentring: Recentring | None = None) -> None:
        self.problem, self.state, self.data, self.design = problem, state, problem.data, problem.design
        self.estimate = self.shown = Estimate.at(problem, state)
        self.theta, self.spread, self.covariance = self.estimate.theta, state.spread, self.estimate.covariance
        self.doubts = list(state.doubts)
        self.recentring: Recentring | None = None
        if recentring is not None and self.design is not None:
            self._move_baseline_to_zero(recentring, self.design)

    def _move_baseline_to_zero(self, recentring: Recentring, design: Design) -> None:
        moved = self.estimate.moved(lambda theta: recentring.moved(theta, -design.centre))
        if moved is not None:
            self.shown, self.recentring = moved, recentring
            return
        place = ", ".join(f"{x} = {c:.12g}" for x, c in zip(design.names, design.centre, strict=True) if c)
        self.doubts.append(
            f"The law's parameters are given at {place}, since at 0 they are beyond the range of floats."
        )

    def reported(self, theta: Array) -> Array:
        """Parameters as they are shown."""
        if self.recentring is None or self.design is None:
            return theta
        return self.recentring.moved(theta, -self.design.centre)

    def is_moved(self, index: int) -> bool:
        """Whether a parameter is shown at another value than it is held at."""
        return self.recentring is not None and index in self.recentring.changed

    def about(self, indices: Iterable[int]) -> "Maximum":
        """The same maximum, in coordinates that include these parameters as they are shown."""
        return self._uncentred if any(map(self.is_moved, indices)) else self

    @cached_property
    def _uncentred(self) -> "Maximum":
        problem = LifeProblem(self.problem.model, self.data, self.design.uncentred() if self.design else None)
        try:
            return Maximum(problem, maximise(problem, self.shown.theta, advise=False))
        except FitError:
            raise LifetimeError(
                "The law at covariates of 0 is too far from the data for this. Subtract a typical value from each "
                "covariate, and fit again."
            ) from None

    def by_name(self, values: Sequence[float]) -> Names:
        """A value for each parameter, under all its names."""
        problem = self.problem
        aliases = {key: values[problem.symbols.index(x)] for key, x in problem.model.core.aliases.items()}
        return Names(zip(problem.names, values, strict=True), aliases)

    def index(self, name: Name) -> int:
        return int(self.by_name(range(self.theta.size))[name])

    def law_from(self, theta: Array, at: Setting | None) -> Law:
        """The law at some values of the parameters, for a unit with given covariates or else as it is shown."""
        if at is None:
            return self.problem.law(self.reported(theta))
        if self.design is None:
            raise LifetimeError(f"This fit has no covariates, so it cannot take {dict(at)}.")
        return self.design.law(self.problem.law(theta), theta[len(self.problem.symbols) :], at)

    def plausible_law(self, rng: np.random.Generator) -> Law:
        """The law at a draw from the large-sample law of the estimates, widened as Student's t widens the normal."""
        freedom = max(getattr(self.data, "failures", self.data.n) - 1, _LEAST_FREEDOM)
        step = rng.multivariate_normal(np.zeros(self.theta.size), self.spread)
        step /= np.sqrt(rng.chisquare(freedom) / freedom)
        return self.problem.law(self.problem.natural(self.state.u + step)[0])

    def record(self) -> Record:
        problem, design, state = self.problem, self.design, self.state
        path = [(problem.natural(u)[0], value) for u, value in [*state.path, (state.u, state.value)]]
        regression = (list(design.levels), design.kind.value) if design else None
        later = {"centre": design and design.centre, "doubts": state.doubts, "remarks": state.remarks}
        return Record(problem.model, self.data, regression, path, state.stuck, later)

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, *self.record())

    @staticmethod
    def _build(*parts: Any) -> "Maximum":
        return restored(Record(*parts))


def _recorded_problem(record: Record) -> tuple[Problem, Recentring | None]:
    if (own := own_problem(record.model, record.data)) is not None:
        return own, None
    data, design = design_for(record.model, record.data, *(record.regression or ([], None)))
    if design is None:
        return LifeProblem(record.model, data), None
    design.centre = record.later.get("centre", design.centre)
    problem = LifeProblem(record.model, data, design)
    return problem, find_recentring(record.model, design.kind, problem.guess()) if design.centre.any() else None


def restored(record: Record) -> Maximum:
    """The maximum at the end of a stored path. No search is made."""
    problem, recentring = _recorded_problem(record)
    *steps, (u, _) = [(problem.coordinates(theta), value) for theta, value in record.path]
    state = Climb(u, *problem.derivatives(u), converged=True, stuck=record.stuck, path=steps)
    state.doubts, state.remarks = record.later.get("doubts", []), record.later.get("remarks", [])
    return Maximum(problem, state, recentring)
