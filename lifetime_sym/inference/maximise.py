"""Finding a maximum of the likelihood, and telling when there is none.

A general optimiser reports success where the likelihood only flattens out towards infinity. Newton's step
tells the two apart: at a true maximum it shrinks to nothing, and on such a slope it keeps its length.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import FitError
from ..symbolic.arguments import Array
from .problem import Problem

_MAX_ITERATIONS = 300
_ATTEMPTS = 6
# The least scaled curvature that counts as any: with exact derivatives, and with differenced ones.
_FLAT = 1e-11, 1e-6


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


def _newton_step(gradient: Array, hessian: Array, rough: bool) -> tuple[Array, float]:
    """The uphill step, with curvature of the wrong sign reversed, and the least scaled curvature."""
    scale = np.sqrt(np.abs(np.diag(hessian))) + 1e-100
    values, vectors = np.linalg.eigh(-hessian / scale / scale[:, None])
    slopes = (gradient / scale) @ vectors
    # Along a direction with neither slope nor curvature, a step would be rounding noise.
    slopes[(np.abs(values) < _FLAT[rough] / 100) & (np.abs(slopes) < 10 * _FLAT[rough])] = 0
    return vectors @ (slopes / np.maximum(np.abs(values), 1e-13)) / scale, values[0]


def _has_run_away(problem: Problem, moved: Array) -> bool:
    """Whether a shape, or a threshold's distance from the first failure, has changed by more than doubles resolve."""
    return any(abs(x) > 32 and axis.bounded_travel for x, axis in zip(moved, problem.axes, strict=True))


def climb(problem: Problem, u: Array, free: Any = None) -> Climb:
    """Damped Newton ascent in the coordinates, or in the ``free`` ones alone."""
    free = np.arange(u.size) if free is None else np.asarray(free, int)
    state = Climb(u, *problem.derivatives(u))
    rough, reach, idle, step = problem.remainder is not None, 2.0, 0, np.zeros(u.size)
    state.converged, stalled = not free.size, 0
    for _ in range(_MAX_ITERATIONS // (3 if rough else 1) if free.size and np.isfinite(state.value) else 0):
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


def _settle(problem: Problem, u: Array) -> Climb:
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
        rest.stuck, rest.path = held, state.path + rest.path
        if rest.converged and rest.value >= state.value - 1e-6:
            return rest
    return state


def _is_determined(problem: Problem, state: Climb) -> bool:
    free = [i for i in range(state.u.size) if i not in state.stuck]
    rough = problem.remainder is not None
    return not free or _newton_step(state.gradient[free], state.hessian[free][:, free], rough)[1] > _FLAT[rough]


def _failure(problem: Problem, state: Climb | None) -> FitError:
    if state is None:
        return FitError(
            f"The likelihood of {problem.model} is 0 at every starting value tried: some observation may lie outside "
            "its support. Check that, or pass start=."
        )
    moved = state.u - state.path[0][0] if state.path else 0 * state.u
    if state.converged and np.abs(moved).max() < 12:
        vector = np.linalg.eigh(state.hessian / np.sqrt(np.abs(np.outer(*[np.diag(state.hessian) + 1e-150] * 2))))[1][
            :, -1
        ]
        names = ", ".join(name for name, x in zip(problem.names, vector, strict=True) if abs(x) > 0.1)
        return FitError(
            f"The likelihood is flat along a combination of {names}, so the data cannot identify them. Fix one."
        )
    if np.abs(moved).max() < 4:
        return FitError(
            f"The search for the maximum likelihood of {problem.model} did not converge. Pass start= near the answer."
        )
    thresholds = [i for i, axis in enumerate(problem.axes) if axis.kind == "below" and abs(moved[i]) > 4]
    i = thresholds[0] if thresholds else int(np.argmax(np.abs(moved)))
    value, slope, _ = problem.axes[i].value(state.u[i])
    name, rising = problem.names[i], moved[i] * slope > 0
    return FitError(
        f"The likelihood of {problem.model} has no finite maximum: it keeps rising as {name} "
        f"{'grows' if rising else 'falls'} (it reached {value:.4g}). {problem.advice(name, rising)}"
    )


def maximise(problem: Problem, start: Array | None = None) -> Climb:
    """The best regular local maximum from the given or the problem's own starting values."""
    small, failed = problem.thinned(), list[Climb]()
    for batch in problem.starts() if start is None else [[start]]:
        points = [u for u in map(small.coordinates, batch) if np.isfinite(u).all()]
        if len(points) > 1:
            values = np.array([small.value(u) for u in points])
            points = [
                points[i] for i in np.argsort(-values)[: 2 if small.remainder else _ATTEMPTS] if values[i] > -np.inf
            ]
        tried = [_settle(small, u) for u in points]
        good = [state for state in tried if state.converged and _is_determined(problem, state)]
        if small is not problem:
            best = max(good or tried, key=lambda state: state.value, default=None)
            starts = [] if best is None else [best.u if good else points[0]]
            tried = [_settle(problem, _carried(small, problem, u)) for u in starts]
            good = [state for state in tried if state.converged and _is_determined(problem, state)]
        failed += [state for state in tried if np.isfinite(state.value)]
        if good:
            best = max(good, key=lambda state: state.value)
            # A bounded climb to infinity that beats every maximum shows that none of them is the highest.
            rivals = [
                x for x in failed if not x.converged and x.value > best.value + 1e-6 and np.abs(x.gradient).max() < 1e-3
            ]
            if not rivals or problem.model._children:
                return best
            break
    raise _failure(problem, max(failed, key=lambda state: state.value, default=None))


def _carried(small: Problem, problem: Problem, u: Array) -> Array:
    """The same parameters in the full problem's coordinates. A threshold keeps its distance from the first failure."""
    moved = problem.coordinates(small.natural(u)[0])
    return np.where(np.isfinite(moved), moved, u)
