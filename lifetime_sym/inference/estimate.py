"""Estimates with their standard errors and Wald limits."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..numerics.types import Array
from .climbs import LEVEL_SLOPE, Climb
from .maximise import root_of
from .pointwise import normal_point
from .problem import Problem, Scale

# The step of the delta method's differences, in standard errors.
_STEP = 1e-6
# A parameter beyond this, or below its inverse, leaves its limits no room in a double.
_LARGEST = 1e290


@dataclass(frozen=True)
class Estimate:
    """The parameters at a maximum. ``root`` turns standard normals into errors in the coordinates ``u``."""

    problem: Problem
    u: Array
    root: Array
    # For each parameter that is held: the slope of the log-likelihood in its coordinate.
    held: dict[int, float]

    @classmethod
    def at(cls, problem: Problem, state: Climb) -> "Estimate":
        return cls(problem, state.u, root_of(state.spread), {i: state.gradient[i] for i in state.stuck})

    def moved(self, function: Callable[[Array], Array]) -> "Estimate | None":
        """New values for the same parameters, with errors by the delta method. None if floats cannot hold them."""

        def coordinates(u: Array) -> Array:
            return self.problem.coordinates(function(self.problem.natural(u)[0]))

        before, after = self.problem.natural(self.u)[0], function(self.problem.natural(self.u)[0])
        if not np.all((np.abs(after) < _LARGEST) & ((np.abs(after) > 1 / _LARGEST) | (after == before))):
            return None
        slopes = [
            (coordinates(self.u + _STEP * x) - coordinates(self.u - _STEP * x)) / (2 * _STEP) for x in self.root.T
        ]
        return replace(self, u=coordinates(self.u), root=np.reshape(slopes, self.root.T.shape).T)

    @property
    def theta(self) -> Array:
        return self.pinned(self.u)

    def pinned(self, u: Array) -> Array:
        """The parameters at some coordinates, with those that rest at the end of their range exactly there."""
        theta = self.problem.natural(u)[0]
        for i in (i for i, slope in self.held.items() if abs(slope) < LEVEL_SLOPE):
            theta[i] = self.problem.axes[i].limit
        return np.asarray(theta)

    @property
    def _widths(self) -> Array:
        """The standard errors of the coordinates. From the end of a range the likelihood falls over 1 / slope."""
        widths = np.hypot.reduce(self.root, axis=1, initial=0)
        widths[list(self.held)] = 1 / np.abs(list(self.held.values()))
        return np.asarray(widths)

    @property
    def errors(self) -> Array:
        return np.asarray(np.abs(self.problem.natural(self.u)[1]) * self._widths)

    @property
    def covariance(self) -> Array:
        scaled = self.problem.natural(self.u)[1][:, None] * self.root
        with np.errstate(over="ignore"):
            covariance = scaled @ scaled.T
            np.fill_diagonal(covariance, self.errors**2)
        return np.asarray(covariance)

    @property
    def notes(self) -> list[str]:
        places = {
            i: "the end of its range" if abs(x) < LEVEL_SLOPE else "a cusp of the likelihood"
            for i, x in self.held.items()
        }
        return [
            f"{self.problem.names[i]} is at {place}, where Wald intervals do not apply." for i, place in places.items()
        ]

    def limits(self, level: float) -> Array:
        """Lower and upper limits, on the scale that keeps each inside its range. A held parameter's are one-sided."""
        reach = normal_point(level) * np.hypot.reduce(self.root, axis=1, initial=0)
        with np.errstate(all="ignore"):
            limits = np.array([self.problem.natural(self.u + side * reach)[0] for side in (-1, 1)])
        for i in self.held:
            inward = np.sign(self.problem.axes[i].value(0)[1])
            limits[:, i] = self.theta[i] - np.array([0, np.log(1 - level) * self.errors[i] * inward])
            if self.problem.axes[i].kind is Scale.LOGIT:
                limits[:, i] = np.clip(limits[:, i], 0, 1)
        return np.sort(limits, axis=0)
