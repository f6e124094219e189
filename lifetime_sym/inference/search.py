"""The search for the highest regular maximum from several starts, and the verdict on what it found."""

import numpy as np

from ..errors import FitError
from ..numerics.types import Array
from .climbs import Climb
from .maximise import SAME_HEIGHT, is_regular, settle
from .problem import Problem, Scale

# How many of a batch of starts are climbed from, best first: with exact derivatives, and with differenced ones.
_ATTEMPTS = 6, 4
# Two maxima this close in log-likelihood are one.
_SAME = 1e-4
# A rival maximum further below the best than this is of no interest.
_RIVAL = 5.0
# The data can hardly tell a maximum from an edge that is this much higher.
_NEAR_EDGE = 0.5
# A standard error this large, in a log or a logit, leaves a parameter open over dozens of orders of magnitude.
_UNDETERMINED = 40.0
# A coordinate that has moved by the first of these is on its way somewhere. One that has moved by the second and
# found the likelihood flat is on a plateau at infinity, and not on a ridge.
_UNDER_WAY, _FAR_GONE = 4, 12
# A parameter with less weight than this in a flat direction is not named as part of it.
_NAMED_WEIGHT = 0.1
# A climb that did not end has levelled off if no slope is above this.
_LEVELLED = 1e-3
# How many of the maxima of a subsample are followed up in the whole sample.
_FOLLOWED_UP = 3


def _flattest(problem: Problem, state: Climb) -> str:
    """The names of the parameters in the direction along which the likelihood curves least."""
    free = state.free
    hessian = state.hessian[np.ix_(free, free)]
    sizes = np.sqrt(np.abs(np.diag(hessian))) + 1e-150
    direction = np.linalg.eigh(hessian / sizes / sizes[:, None])[1][:, -1]
    return ", ".join(problem.names[i] for i, x in zip(free, direction, strict=True) if abs(x) > _NAMED_WEIGHT)


def _runaway(problem: Problem, state: Climb) -> tuple[int, bool]:
    """The parameter that has gone furthest on a climb that did not end, and whether it was growing."""
    moved = state.moved
    ends = [i for i, axis in enumerate(problem.axes) if axis.is_support and abs(moved[i]) > _UNDER_WAY]
    i = ends[0] if ends else int(np.argmax(np.abs(moved)))
    return i, bool(moved[i] * problem.axes[i].value(state.u[i])[1] > 0)


def _trend(problem: Problem, state: Climb) -> str:
    i, rising = _runaway(problem, state)
    reached = problem.axes[i].value(state.u[i])[0]
    return f"as {problem.names[i]} {'grows' if rising else 'falls'} (it reached {reached:.4g})"


def _failure(problem: Problem, state: Climb | None, advise: bool) -> FitError:
    if state is None:
        return FitError(
            f"The likelihood of {problem.model} is 0 at every starting value tried: some observation may lie outside "
            f"its support. {problem.caveat() or 'Check that, or pass start=.'}"
        )
    travel = np.abs(state.moved).max()
    if state.converged and travel < _FAR_GONE:
        return FitError(
            f"The model is not identifiable: the likelihood is flat along a combination of "
            f"{_flattest(problem, state)}, so the data cannot identify them. Fix one."
        )
    advice = problem.advice(*_runaway(problem, state), state) if advise else None
    if travel < _UNDER_WAY:
        return FitError(
            f"The search for the maximum likelihood of {problem.model} did not converge. It reached a log-likelihood "
            f"of {state.value:.3f}. {advice or 'Pass start= near the answer.'}"
        )
    return FitError(
        f"The likelihood of {problem.model} has no finite maximum: it keeps rising {_trend(problem, state)}, and its "
        f"log came to {state.value:.3f}. {advice or 'Fix that parameter at a value, or fit another family.'}"
    )


def _doubts(problem: Problem, best: Climb, edge: Climb | None) -> list[str]:
    """What should be said, with a warning, of the best regular maximum."""
    doubts = []
    errors = np.sqrt(np.diag(best.spread))
    by_name = zip(problem.names, errors, problem.axes, strict=True)
    if vague := [name for name, error, axis in by_name if error > _UNDETERMINED and axis.kind is not Scale.LINE]:
        doubts.append(
            f"The model is not identifiable here, or barely: the likelihood is almost flat along "
            f"{', '.join(vague)}, so those estimates and their standard errors mean little. Fit a simpler law."
        )
    if edge is not None:
        doubts.append(
            f"This is the highest regular maximum found, but the log-likelihood rises to {edge.value:.3f} "
            f"{_trend(problem, edge)}, at the edge of the model."
        )
    return doubts


def _remarks(problem: Problem, best: Climb, maxima: list[Climb], spikes: list[Climb]) -> list[str]:
    """What else the search found, if that gives reason to think that it may have missed something."""
    remarks = []
    lower = [state.value for state in maxima if state.value < best.value - _SAME]
    if lower and (max(lower) > best.value - _RIVAL or len(lower) == len(maxima) - 1):
        remarks.append(
            f"The likelihood has several maxima, the next at {max(lower):.3f}. This is the highest found, but it "
            "may not be the highest of all."
        )
    if higher := [state.value for state in spikes if state.value > best.value]:
        remarks.append(
            f"A maximum at {max(higher):.3f} was passed over, since one of its parts fits only a time or two."
        )
    if (limit := problem.sharp_limit) is not None and limit.loglik > best.value + _SAME:
        remarks.append(
            f"This is a regular maximum. The log-likelihood rises to {limit.loglik:.3f} towards {limit.description}."
        )
    return remarks


def _carried(small: Problem, problem: Problem, u: Array) -> Array:
    """The same parameters in the full problem's coordinates. A threshold keeps its distance from the first failure."""
    moved = problem.coordinates(small.natural(u)[0])
    return np.where(np.isfinite(moved), moved, u)


def _promising(problem: Problem, batch: list[Array], keep_all: bool) -> list[Array]:
    """The coordinates of the starts that are worth a climb, best first."""
    points = [u for u in map(problem.coordinates, batch) if np.isfinite(u).all()]
    if len(points) <= 1:
        return points
    values = np.array([problem.value(u) for u in points])
    attempts = len(points) if keep_all and not problem.remainder else _ATTEMPTS[problem.remainder is not None]
    return [points[i] for i in np.argsort(-values)[:attempts] if values[i] > -np.inf]


def _climbs(problem: Problem, small: Problem, batch: list[Array]) -> list[Climb]:
    """Climb from the most promising starts. For a large sample that is done on a part, and finished on the whole."""
    points = _promising(small, batch, problem.has_parts)
    tried = [settle(small, u) if small.guide is None else small.guide.settle(u) for u in points]
    if small is problem or not tried:
        return tried
    regular = {round(x.value, 3): x.u for x in tried if is_regular(small, x) and not small.is_spike(x.u)}
    starts = [regular[value] for value in sorted(regular, reverse=True)[:_FOLLOWED_UP]] or points[:1]
    return [settle(problem, _carried(small, problem, u)) for u in starts]


def _maxima_and_spikes(problem: Problem, tried: list[Climb], trusted: bool) -> tuple[list[Climb], list[Climb]]:
    """The regular maxima, with the spikes set apart unless the start was ``trusted``."""
    maxima, spikes = list[Climb](), list[Climb]()
    for state in tried:
        if is_regular(problem, state):
            (spikes if not trusted and problem.is_spike(state.u) else maxima).append(state)
    return maxima, spikes


def _no_maximum(problem: Problem, tried: list[Climb], advise: bool) -> FitError:
    bounded = [state for state in tried if not problem.is_spike(state.u)]
    if tried and not bounded:
        return FitError(
            f"Every maximum found for {problem.model} has a part that fits only a time or two, where the likelihood "
            "can grow without bound. Fit fewer parts, or fix their shapes."
        )
    return _failure(problem, max(bounded, key=lambda state: state.value, default=None), advise)


def _best_edge(problem: Problem, tried: list[Climb], best: Climb) -> Climb | None:
    """A climb towards infinity that levels off above the best maximum."""
    edges = [
        x
        for x in tried
        if not x.converged and x.value > best.value + SAME_HEIGHT and np.abs(x.gradient).max() < _LEVELLED
    ]
    return max((x for x in edges if not problem.is_spike(x.u)), key=lambda state: state.value, default=None)


def maximise(problem: Problem, start: Array | None = None, advise: bool = True) -> Climb:
    """The best regular local maximum from the given or the problem's own starting values.

    Without ``advise``, no further fits are made to explain the outcome.
    """
    small, tried = problem.thinned(), list[Climb]()
    for batch in problem.starts() if start is None else [[start]]:
        tried += [x for x in _climbs(problem, small, batch) if np.isfinite(x.value)]
        maxima, spikes = _maxima_and_spikes(problem, tried, trusted=start is not None)
        if not maxima:
            continue
        best = max(maxima, key=lambda state: state.value)
        edge = _best_edge(problem, tried, best)
        # The edge of a construction is often another model, such as a part that never fails. That of a family is not,
        # so there a maximum well below the edge is no estimate.
        if edge is None or problem.model.core.components or edge.value < best.value + _NEAR_EDGE:
            best.doubts = _doubts(problem, best, edge)
            best.remarks = _remarks(problem, best, maxima, spikes) if advise else []
            return best
        break
    raise _no_maximum(problem, tried, advise)
