"""Climbing to a maximum of the likelihood, and telling when there is none.

A general optimiser reports success where the likelihood only flattens out towards infinity. Newton's step
tells the two apart: at a true maximum it shrinks to nothing, and on such a slope it keeps its length.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..numerics.types import Array
from .climbs import Climb
from .problem import Derivatives, Problem

_MAX_ITERATIONS = 300
# The longest first step in any coordinate, and the least that the limit falls to after steps have been cut.
_FIRST_REACH, _LEAST_REACH = 2.0, 0.1
# A step that has been cut to this fraction and still goes down is not uphill at all.
_LEAST_FRACTION = 1e-12
# A step is divided by no less curvature than this, which is rounding in a matrix with a unit diagonal.
_LEAST_CURVATURE = 1e-13
# Curvature of the wrong sign beyond this is a minimum or a saddle, and not noise.
_SADDLE = -1e-6
# Steps this short that gain only noise are the jitter at a maximum. On an endless slope they stay long.
_JITTER = 1e-4
# Coordinates beyond this size are resolved relatively.
_LARGE_COORDINATE = 20
# A climb is given up after more steps in a row than these that promise no gain, or that make none.
_MOST_IDLE, _MOST_STALLED = 4, 8
# exp(32) is 1e14, which is about all that doubles resolve.
_RUNAWAY = 32
# On the way to the closed end of a range, Newton's step in the log tends to -1 and the slope to 0.
_FALLING_STEP, _VANISHED_SLOPE = -0.5, 1e-6
# Two climbs to one height may differ by this much in log-likelihood.
SAME_HEIGHT = 1e-6


class _Resolution(NamedTuple):
    """What can be told from nothing: a scaled curvature, a step, and a relative change in the log-likelihood."""

    curvature: float
    step: float
    noise: float
    # The iterations allowed are divided by this.
    cost: int


_EXACT = _Resolution(curvature=1e-11, step=1e-9, noise=2e-14, cost=1)
_DIFFERENCED = _Resolution(curvature=1e-6, step=1e-6, noise=1e-11, cost=3)


def _resolution(problem: Problem) -> _Resolution:
    return _EXACT if problem.remainder is None else _DIFFERENCED


def _newton_step(gradient: Array, hessian: Array, flat: float) -> tuple[Array, float]:
    """The uphill step, with curvature of the wrong sign reversed, and the least scaled curvature."""
    scale = np.sqrt(np.abs(np.diag(hessian))) + 1e-100
    values, vectors = np.linalg.eigh(-hessian / scale / scale[:, None])
    slopes = (gradient / scale) @ vectors
    # Along a direction with neither slope nor curvature, a step would be rounding noise.
    is_straight, is_level = np.abs(values) < flat / 100, np.abs(slopes) < 10 * flat
    slopes[is_straight & is_level] = 0
    return vectors @ (slopes / np.maximum(np.abs(values), _LEAST_CURVATURE)) / scale, values[0]


def _has_run_away(problem: Problem, moved: Array) -> bool:
    """Whether a shape, or a threshold's distance from the first failure, has changed by more than doubles resolve."""
    return any(abs(x) > _RUNAWAY and axis.bounded_travel for x, axis in zip(moved, problem.axes, strict=True))


def _has_arrived(u: Array, length: float, gains_nothing: bool, resolution: _Resolution) -> bool:
    """Whether Newton's step has shrunk to nothing."""
    if length < resolution.step * max(1, np.abs(u).max() / _LARGE_COORDINATE):
        return True
    return gains_nothing and length < _JITTER


def _damped(
    problem: Problem, u: Array, step: Array, reach: float, floor: float
) -> tuple[Array, Derivatives, float] | None:
    """As much of a step as keeps the value above a floor: the new point, its derivatives and the next step's reach."""
    length = np.abs(step).max()
    fraction = min(1, reach / length)
    trial = problem.derivatives(point := u + fraction * step)
    if trial[0] >= floor:
        return point, trial, max(reach, 2 * fraction * length) if fraction < 1 else reach
    while fraction > _LEAST_FRACTION:
        fraction /= 3
        if problem.value(point := u + fraction * step) >= floor:
            trial = problem.derivatives(point)
            if np.isfinite(trial[0]):
                return point, trial, max(2 * fraction * length, _LEAST_REACH)
    return None


def climb(problem: Problem, u: Array, free: Sequence[int] | None = None, iterations: int = _MAX_ITERATIONS) -> Climb:
    """Damped Newton ascent in the coordinates, or in the ``free`` ones alone."""
    moving = np.arange(u.size) if free is None else np.asarray(free, int)
    step, resolution = np.zeros(u.size), _resolution(problem)
    state = Climb(u, *problem.derivatives(u), converged=not moving.size, heading=step)
    if state.converged or not np.isfinite(state.value):
        return state
    reach, idle, stalled = _FIRST_REACH, 0, 0
    for _ in range(iterations // resolution.cost):
        state.path.append((state.u, state.value))
        if problem.is_out_of_reach(state.u):
            break
        hessian = state.hessian[moving][:, moving]
        step[moving], curvature = _newton_step(state.gradient[moving], hessian, resolution.curvature)
        length, gain = np.abs(step).max(), state.gradient @ step / 2
        noise = resolution.noise * (abs(state.value) + problem.data.n)
        if _has_arrived(state.u, length, gain < noise and idle > 0, resolution):
            state.u, state.converged = state.u + step, curvature > _SADDLE
            break
        idle = idle + 1 if gain < 10 * noise else 0
        is_lost = not np.isfinite(length) or _has_run_away(problem, state.u - u)
        if is_lost or idle > _MOST_IDLE or stalled > _MOST_STALLED:
            break
        if (move := _damped(problem, state.u, step, reach, state.value - noise)) is None:
            break
        state.u, trial, reach = move
        stalled = stalled + 1 if trial[0] < state.value + noise else 0
        state.value, state.gradient, state.hessian = trial
    return state


def _ends_reached(problem: Problem, state: Climb, heading: Array) -> list[int]:
    """The coordinates that are running to an end that belongs to their range."""
    is_falling = (heading < _FALLING_STEP) & (np.abs(state.gradient) < _VANISHED_SLOPE)
    return [i for i, axis in enumerate(problem.axes) if axis.closed and is_falling[i]]


def _holding(problem: Problem, state: Climb, u: Array, held: list[int]) -> Climb | None:
    """A climb carried on from a point with some coordinates held, if that finds a maximum which is no lower."""
    rest = climb(problem, u, [i for i in range(u.size) if i not in held])
    rest.stuck, rest.path = held, state.path + rest.path
    return rest if rest.converged and rest.value >= state.value - SAME_HEIGHT else None


def settle(problem: Problem, u: Array) -> Climb:
    """Climb, and if a parameter has run to an end that belongs to its range, or to a corner, hold it there."""
    state = climb(problem, u)
    if state.converged or state.heading is None or not np.isfinite(state.value):
        return state
    if ends := _ends_reached(problem, state, state.heading):
        return _holding(problem, state, state.u, ends) or state
    for i, corner in problem.corners():
        if rest := _holding(problem, state, np.where(np.arange(u.size) == i, corner, state.u), [i]):
            # A corner that the likelihood reaches with no slope is an ordinary maximum from that side.
            return replace(rest, stuck=[]) if rest.resting else rest
    return state


def least_curvature(problem: Problem, state: Climb) -> float:
    """The least curvature in the free coordinates, each scaled by its own. It is 0 along a flat ridge."""
    free, flat = state.free, _resolution(problem).curvature
    return _newton_step(state.gradient[free], state.hessian[np.ix_(free, free)], flat)[1] if free else 1.0


def is_regular(problem: Problem, state: Climb) -> bool:
    """Whether a climb ended at a maximum that curves down in every free direction."""
    return state.converged and least_curvature(problem, state) > _resolution(problem).curvature


def root_of(spread: Array) -> Array:
    """Columns that turn independent standard normals into coordinates with this covariance."""
    free = np.flatnonzero(np.diag(spread))
    root = np.zeros((len(spread), free.size))
    root[free] = np.linalg.cholesky(spread[np.ix_(free, free)])
    return root
