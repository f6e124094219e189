"""Climbing to a maximum of the likelihood, and telling when there is none.

A general optimiser reports success where the likelihood only flattens out towards infinity. Newton's step
tells the two apart: at a true maximum it shrinks to nothing, and on such a slope it keeps its length.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..numerics.types import Array
from .problem import Problem

_MAX_ITERATIONS = 300
# The least scaled curvature that counts as any: with exact derivatives, and with differenced ones.
FLAT = 1e-11, 1e-6


@dataclass
class Climb:
    """Where a search ended. ``stuck`` lists the coordinates held at the closed end of their range."""

    u: Array
    value: float
    gradient: Array
    hessian: Array
    converged: bool = False
    heading: Array | None = None
    stuck: list[int] = field(default_factory=list)
    path: list[tuple[Array, float]] = field(default_factory=list)
    # What is to be said of a maximum: with a warning, and without.
    doubts: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def free(self) -> list[int]:
        return [i for i in range(self.u.size) if i not in self.stuck]

    @property
    def moved(self) -> Array:
        """How far each coordinate has come from its start."""
        return np.asarray(self.u - self.path[0][0] if self.path else 0 * self.u)

    @property
    def spread(self) -> Array:
        """The covariance of the coordinates at a maximum. It is 0 for those that are held."""
        block, spread = np.ix_(self.free, self.free), np.zeros_like(self.hessian)
        scale = np.sqrt(-np.diag(self.hessian[block]))
        spread[block] = np.linalg.inv(-self.hessian[block] / scale / scale[:, None]) / scale / scale[:, None]
        return spread


def _newton_step(gradient: Array, hessian: Array, rough: bool) -> tuple[Array, float]:
    """The uphill step, with curvature of the wrong sign reversed, and the least scaled curvature."""
    scale = np.sqrt(np.abs(np.diag(hessian))) + 1e-100
    values, vectors = np.linalg.eigh(-hessian / scale / scale[:, None])
    slopes = (gradient / scale) @ vectors
    # Along a direction with neither slope nor curvature, a step would be rounding noise.
    slopes[(np.abs(values) < FLAT[rough] / 100) & (np.abs(slopes) < 10 * FLAT[rough])] = 0
    return vectors @ (slopes / np.maximum(np.abs(values), 1e-13)) / scale, values[0]


def _has_run_away(problem: Problem, moved: Array) -> bool:
    """Whether a shape, or a threshold's distance from the first failure, has changed by more than doubles resolve."""
    return any(abs(x) > 32 and axis.bounded_travel for x, axis in zip(moved, problem.axes, strict=True))


def climb(problem: Problem, u: Array, free: Any = None, iterations: int = _MAX_ITERATIONS) -> Climb:
    """Damped Newton ascent in the coordinates, or in the ``free`` ones alone."""
    free = np.arange(u.size) if free is None else np.asarray(free, int)
    state = Climb(u, *problem.derivatives(u))
    rough, reach, idle, step = problem.remainder is not None, 2.0, 0, np.zeros(u.size)
    state.converged, stalled = not free.size, 0
    for _ in range(iterations // (3 if rough else 1) if free.size and np.isfinite(state.value) else 0):
        state.path.append((state.u, state.value))
        step[free], curvature = _newton_step(state.gradient[free], state.hessian[free][:, free], rough)
        length, gain = np.abs(step).max(), state.gradient @ step / 2
        noise = (1e-11 if rough else 2e-14) * (abs(state.value) + problem.data.n)
        if length < (1e-6 if rough else 1e-9) * max(1, np.abs(state.u).max() / 20) or (
            gain < noise and length < 1e-4 and idle
        ):
            state.u, state.converged = state.u + step, curvature > -1e-6
            break
        idle = idle + 1 if gain < 10 * noise else 0
        if idle > 4 or stalled > 8 or not np.isfinite(length) or _has_run_away(problem, state.u - u):
            break
        fraction = min(1, reach / length)
        trial = problem.derivatives(state.u + fraction * step)
        if trial[0] >= state.value - noise:
            reach = max(reach, 2 * fraction * length) if fraction < 1 else reach
        else:
            while fraction > 1e-12:
                fraction /= 3
                if problem.value(state.u + fraction * step) >= state.value - noise:
                    trial = problem.derivatives(state.u + fraction * step)
                    if np.isfinite(trial[0]):
                        break
            else:
                break
            reach = max(2 * fraction * length, 0.1)
        stalled = stalled + 1 if trial[0] < state.value + noise else 0
        state.u, (state.value, state.gradient, state.hessian) = state.u + fraction * step, trial
    state.heading = step.copy()
    return state


def settle(problem: Problem, u: Array) -> Climb:
    """Climb, and if a parameter has run to an end that belongs to its range, hold it there."""
    state = climb(problem, u)
    if state.converged or state.heading is None or not np.isfinite(state.value):
        return state
    edge = [
        i
        for i, axis in enumerate(problem.axes)
        if axis.closed and state.heading[i] < -0.5 and abs(state.gradient[i]) < 1e-6
    ]
    corners = [] if edge else problem.corners()
    for held, u in (
        [(edge, state.u)] if edge else [([i], np.where(np.arange(u.size) == i, x, state.u)) for i, x in corners]
    ):
        rest = climb(problem, u, [i for i in range(u.size) if i not in held])
        # A corner that the likelihood reaches with no slope is an ordinary maximum from that side.
        is_level = not edge and np.abs(rest.gradient[held]).max() < 1e-5
        rest.stuck, rest.path = [] if is_level else held, state.path + rest.path
        if rest.converged and rest.value >= state.value - 1e-6:
            return rest
    return state


def least_curvature(problem: Problem, state: Climb) -> float:
    """The least curvature in the free coordinates, each scaled by its own. It is 0 along a flat ridge."""
    free, rough = state.free, problem.remainder is not None
    return _newton_step(state.gradient[free], state.hessian[np.ix_(free, free)], rough)[1] if free else 1.0


def root_of(spread: Array) -> Array:
    """Columns that turn independent standard normals into coordinates with this covariance."""
    free = np.flatnonzero(np.diag(spread))
    root = np.zeros((len(spread), free.size))
    root[free] = np.linalg.cholesky(spread[np.ix_(free, free)])
    return root
