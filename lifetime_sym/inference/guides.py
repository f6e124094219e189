"""Searching for a distended gamma law in the parameters of the extended generalized gamma.

In its own parameters the likelihood is a narrow, curved ridge, along which Newton's method takes hundreds of steps.
"""

from dataclasses import replace

import numpy as np

from ..numerics.types import Array
from .climbs import Climb
from .maximise import climb, settle
from .problem import Axis, Problem, Scale

_ITERATIONS = 150


class DistendedGuide(Problem):
    """The coordinates are mu, log sigma and lam of the whole life, and the log of order times sigma."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.data, self.terms = problem, problem.data, []
        shapes = (
            Axis(Scale.LOG, bounded_travel=True),
            Axis(Scale.LINE, bounded_travel=True),
            Axis(Scale.LOG, bounded_travel=True),
        )
        self.axes = [Axis(Scale.LINE), *shapes, *problem.axes[4:]]
        self.remainder = lambda theta: problem.value(self._own_coordinates(theta))

    def _own_coordinates(self, theta: Array) -> Array:
        mu, sigma, lam, ratio = theta[:4]
        scale = np.exp(mu + 2 * sigma / lam * np.log(abs(lam)))
        return self._problem.coordinates([lam**-2 - ratio / lam, scale, lam / sigma, ratio / sigma, *theta[4:]])

    def _guided(self, u: Array) -> Array:
        shape, scale, power, order, *rest = self._problem.natural(u)[0]
        whole = shape + order / power
        sigma = 1 / (abs(power) * whole**0.5)
        return self.coordinates([np.log(scale) + np.log(whole) / power, sigma, power * sigma, order * sigma, *rest])

    def settle(self, u: Array) -> Climb:
        """The end of a climb from a point, both in the law's own coordinates."""
        with np.errstate(all="ignore"):
            found = climb(self, self._guided(u), iterations=_ITERATIONS)
            path = [(self._own_coordinates(self.natural(v)[0]), value) for v, value in found.path]
            end = self._own_coordinates(self.natural(found.u)[0])
        if not found.converged:
            return replace(found, u=end, path=path)
        state = settle(self._problem, end)
        return replace(state, path=path + state.path)
