"""Likelihood-ratio limits for any function of the parameters: its extremes over the likelihood region."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from ..errors import FitError, LifetimeError, warn
from ..numerics.types import Array
from .climbs import Climb
from .maximise import root_of
from .problem import Problem
from .profiles import FAR

_ROUNDS = 40
# One round may move this many standard errors, and this far in any coordinate. Further out the likelihood may be
# beyond the reach of doubles, and an optimiser that strays there does not come back.
_STRIDE, _COORDINATE_STRIDE = 3.0, 2.0
_GROWTH, _RETREAT = 1.5, 0.3
# A point may lie this far outside the region, in log-likelihood.
_SLACK = 1e-6
# A round that gains less than this, in standard errors, has reached an asymptote: anywhere, and far out.
_LEVEL, _FAR_LEVEL = 1e-7, 2e-5
_MOST_EVALUATIONS = 4000
# Far out, a gain above the first of these that keeps the second share of the last one is not dwindling.
_STEADY_GAIN, _STEADY_SHARE = 0.05, 0.9
# A first point may lie this far outside the region, in log-likelihood. A step that goes further is cut by this factor.
_FIRST_SLACK, _CUT = 0.5, 0.8
# The step of the differences for a first direction, as a share of the box.
_PROBE = 1e-4
# A point within this share of its box is not held by the box.
_INSIDE = 0.999
# A step shorter than this, in standard errors, is none.
_NO_STEP = 1e-9
# A square is kept above this share of its variance, so that its log is finite at the end of the range.
_LEAST_SQUARE = 1e-15


class _Chart:
    """Coordinates w in which the region is nearly a ball about 0.

    A parameter whose range includes its end is a square in them, so that it can reach that end and leave it.
    """

    def __init__(self, problem: Problem, state: Climb, holds_ends: bool) -> None:
        self._problem = problem
        at_end = [] if holds_ends else state.resting
        self._squared = np.array([(x.closed and not x.is_support) or i in at_end for i, x in enumerate(problem.axes)])
        self._origin = np.where(self._squared, np.exp(state.u / 2), state.u)
        inner = root_of(state.spread) * np.where(self._squared, self._origin / 2, 1)[:, None]
        # From its end, the likelihood falls in proportion to the square.
        widths = np.sqrt(np.exp(state.u) / (2 * np.abs(state.gradient) + 1e-300))
        self.root = np.hstack([inner, np.diag(widths)[:, at_end]])
        # At the end itself the slope in w is 0, and a search would never leave it.
        self.offset = np.append(np.zeros(inner.shape[1]), np.full(len(at_end), 0.3))
        self.sizes = np.abs(self.root[~self._squared]).max(axis=0, initial=1e-9)

    def coordinates(self, w: Array) -> Array:
        v = self._origin + self.root @ w
        return np.where(self._squared, np.log(v**2 + _LEAST_SQUARE * (self.root**2).sum(axis=1)), v)

    def place(self, u: Array) -> Array:
        """Undo ``coordinates``."""
        return np.linalg.lstsq(self.root, np.where(self._squared, np.exp(u / 2), u) - self._origin, rcond=None)[0]

    def slope(self, w: Array) -> Array:
        """The gradient of the log-likelihood in w."""
        u = self.coordinates(w)
        chain = np.where(self._squared, 2 * (self._origin + self.root @ w) * np.exp(-u), 1)
        return np.asarray(np.nan_to_num(self._problem.derivatives(u)[1] * chain) @ self.root)


@dataclass(frozen=True)
class Function:
    """A function of the coordinates, with its value at the estimate. ``quick`` may stand in for it in a search.

    With ``holds_ends``, the search leaves a parameter that rests at the end of its range there. ``outposts`` gives
    points of the region to start from if the function is flat at the estimate.
    """

    value: Callable[[Array], float]
    quick: Callable[[Array], float] | None
    estimate: float
    is_probability: bool
    holds_ends: bool = False
    outposts: Callable[[], Iterable[Array]] = tuple


class _Search:
    def __init__(self, problem: Problem, state: Climb, function: Function, drop: float) -> None:
        self._problem, self._function, self._floor = problem, function, state.value - drop
        self._chart, self._radius = _Chart(problem, state, function.holds_ends), np.sqrt(2 * drop)
        # The coordinates of the best point found so far.
        self.reached = state.u
        self._evaluations, self.has_met_an_end, self.is_borne_out = 0, False, True
        self._first_gap = min(problem.clearance(state.u), 1e3)
        self._box = np.minimum(_STRIDE, _COORDINATE_STRIDE / self._chart.sizes)
        probes = (k * step for step in np.diag(self._box) for k in (-1, 1))
        self._is_positive = function.estimate > 0 and not any(self._raw(w) < 0 for w in probes)

    def _raw(self, w: Array) -> float:
        self._evaluations += 1
        try:
            return (self._function.quick or self._function.value)(self._chart.coordinates(w))
        except LifetimeError:
            return np.nan

    def _confirmed(self, w: Array) -> float:
        """The function itself at the end of a search, which must bear out its quick form."""
        value = self._function.value(self._chart.coordinates(w))
        self.is_borne_out &= bool(np.isclose(value, self._raw(w), rtol=1e-6, atol=0))
        return value

    def _straightened(self, w: Array) -> float:
        """On these scales the function is close to linear, even where it is tiny or near 1."""
        value = self._raw(w)
        if self._function.is_probability:
            value = -np.log(np.clip(-np.log(value), 1e-300, 1e300))
        elif self._is_positive:
            value = np.log(max(value, 1e-300))
        return float(np.clip(np.nan_to_num(value), -1e200, 1e200))

    def _margin(self, w: Array) -> float:
        return max(self._problem.value(self._chart.coordinates(w)) - self._floor, -1e6)

    def _clearance(self, w: Array) -> float:
        """Positive while no end of the support is within the data's resolution of a failure."""
        if not self._problem.has_moving_end:
            return 1.0
        # If the estimate is itself that close, half its own gap is the least allowed.
        gap, least = self._problem.clearance(self._chart.coordinates(w)), min(1, self._first_gap / 2)
        return float(np.tanh((gap - least) / self._first_gap))

    def _round(self, centre: Array, start: Array, box: Array, scale: float) -> tuple[Array, bool]:
        """The best point of the region inside a box, and whether the optimiser settled on it."""
        from scipy.optimize import minimize

        constraints = [{"type": "ineq", "fun": self._margin, "jac": self._chart.slope}]
        if self._problem.has_moving_end:
            constraints.append({"type": "ineq", "fun": self._clearance})
        found = minimize(
            lambda w: -scale * self._straightened(w),
            start,
            jac="3-point",
            method="SLSQP",
            bounds=np.column_stack([centre - box, centre + box]),
            constraints=constraints,
            options={"ftol": 1e-10, "maxiter": 60},
        )
        return found.x, found.status in (0, 8)

    def _end(self, side: int) -> float:
        ends = (0.0, 1.0) if self._function.is_probability else (0.0 if self._is_positive else -np.inf, np.inf)
        return ends[side > 0]

    def _slope(self, w: Array) -> Array:
        changes = [self._straightened(w + h) - self._straightened(w - h) for h in _PROBE * np.diag(self._box)]
        return np.array(changes) / (2 * _PROBE * self._box)

    def _first_point(self, here: Array, step: Array) -> Array:
        """As much of a step as stays in the box, and close to the region."""
        step = step / max(np.abs(step / self._box).max(), 1)
        while self._margin(here + step) < -_FIRST_SLACK and np.abs(step).max() > _NO_STEP:
            step *= _CUT
        return here + step

    def _is_at_end(self, value: float, side: int) -> bool:
        """Whether the function has reached the end of its range, or of doubles."""
        return not np.isfinite(value) or value == self._end(side) or abs(value) < 1e-300 < self._function.estimate

    def _far_limit(self, found: Array, gain: float, earlier: float, side: int) -> float | None:
        """Far out, gains that do not dwindle add up to infinity, and those that do to an asymptote."""
        if not np.abs(found * self._chart.sizes).max() > FAR:
            return None
        if gain < _FAR_LEVEL:
            return self._confirmed(found)
        return self._end(side) if gain > _STEADY_SHARE * earlier and gain > _STEADY_GAIN else None

    def limit(self, side: int) -> float:
        """The least (-1) or greatest (1) value, by searching one box after another until the best is inside one."""
        for here in self._starts():
            if (slope := self._slope(here)).any():
                return self._limit_from(here, slope, side)
        return self._function.estimate

    def _starts(self) -> Iterator[Array]:
        yield self._chart.offset
        yield from map(self._chart.place, self._function.outposts())

    def _limit_from(self, here: Array, slope: Array, side: int) -> float:
        size, estimate = np.linalg.norm(slope), self._function.estimate
        start = self._first_point(here, side * self._radius * slope / size)
        box, scale, earlier = self._box, side / size, np.inf
        for _ in takewhile(lambda _: self._evaluations < _MOST_EVALUATIONS, range(_ROUNDS)):
            found, has_settled = self._round(here, start, box, scale)
            gain = scale * (self._straightened(found) - self._straightened(here))
            is_outside = min(self._margin(found), self._clearance(found)) < -_SLACK
            if is_outside or gain < -_SLACK or np.isnan(value := self._raw(found)):
                start, box = here, box * _RETREAT
                continue
            self.reached = self._chart.coordinates(found)
            if self._is_at_end(value, side):
                return value if side * (value - estimate) > 0 else estimate
            is_inside = np.all(np.abs(found - here) < _INSIDE * box)
            if (is_inside and has_settled) or gain < _LEVEL:
                self.has_met_an_end |= self._clearance(found) < _SLACK
                return self._confirmed(found)
            if (far := self._far_limit(found, gain, earlier, side)) is not None:
                return far
            earlier = gain
            here = start = found
            box = box if is_inside else box * _GROWTH
        raise FitError('The likelihood-ratio limit could not be found. Use method="log" or "bootstrap".')


def highest_point(problem: Problem, state: Climb, function: Function, drop: float) -> Array:
    """The coordinates in the region at which a function is greatest, or the best that the search reached."""
    search = _Search(problem, state, function, drop)
    with suppress(FitError):
        search.limit(1)
    return search.reached


def function_limits(
    problem: Problem, state: Climb, function: Function, drop: float, sides: tuple[int, ...] = (-1, 1)
) -> list[float]:
    """The extremes of a function over the parameters whose log-likelihood is within ``drop`` of the maximum."""
    search = _Search(problem, state, function, drop)
    limits = [(min if side < 0 else max)(search.limit(side), function.estimate) for side in sides]
    if function.quick is not None and not search.is_borne_out:
        return function_limits(problem, state, replace(function, quick=None), drop, sides)
    if search.has_met_an_end:
        warn(
            "At one of these limits an end of the support is as close to a failure as the data can resolve. Closer "
            "still the likelihood is unbounded, so that limit is only a guide. Fit data.rounded(resolution) instead."
        )
    return limits
