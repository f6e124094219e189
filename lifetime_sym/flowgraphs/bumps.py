"""A smooth curve through the steps of an estimated cdf: a mixture of a few gamma laws.

The candidates are gamma laws fitted to windows of the sample's ranks, from the whole sample down to narrow slices, so
they suit any skewness and need no bandwidth. Their weights come from non-negative least squares, which balances three
things: distance from the steps in standard errors, a charge for narrow windows, and what must hold exactly.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from ..numerics.types import Array

# The standard deviations of the windows, on the normal scale of ranks. The last two serve large samples only.
_WIDTHS = 1.4 / np.sqrt(2) ** np.arange(9)
_LARGE_SAMPLE = 3000
# The charge on a window of width w is this over w squared. It was set on simulated samples of eleven shapes.
_CHARGE, _CHARGE_FOR_A_SHAPE = 1.8, 0.6
# A window needs this many failures' worth of weight, or its width is noise.
_FEWEST_IN_A_WINDOW = 4
# A shape under 1 has an infinite density at 0, and a large one makes inversion slow. Larger shapes are allowed in
# stages, as multiples of the whole sample's, and only if the curve cannot keep to its limits without them.
_SHARPNESS = 150 * 30.0 ** np.arange(5)
_LARGEST_SHAPE = 1e11
# The curve is held close at these quantiles of the failures, and less close at the other points of comparison.
_HELD_LEVELS = np.array([0.01, 0.02, 0.05, *np.arange(1, 10) / 10, 0.95, 0.98, 0.99])
_SLACK_ELSEWHERE = 1.25
# A limit is a penalty and not a wall, so it may be passed by this many standard errors.
_GRACE = 0.05
_COMPARISONS = 60
# The weights, in the least squares, of a limit that the curve has reached and of what must hold exactly.
_FIRM, _EXACT = 300.0, 1e4
# A curve that passes a limit by less than this many standard errors need not be held there.
_NEGLIGIBLE_EXCESS = 0.01
# A candidate with less weight than this is the solver's rounding, and would only slow the inversion.
_LEAST_WEIGHT = 1e-12
# If no curve keeps to its limits, the simplest is taken whose miss is within this factor of the best.
_NEARLY_AS_GOOD = 1.1


@dataclass(frozen=True)
class Steps:
    """An estimated cdf. ``failures`` counts the units behind each of its jumps, and ``end`` closes the follow-up."""

    times: Array
    jumps: Array
    failures: Array
    end: float
    unassigned: float
    # Failures at time 0 are no part of the curve, but count towards the ranks of the others.
    instant: float = 0.0
    # The standard error before the first jump, which those failures give.
    initial_error: float = 0.0
    # Further times to hold the curve at: in a race, the quantiles of all the exits together.
    landmarks: tuple[float, ...] = ()

    @cached_property
    def cdf(self) -> Array:
        return np.cumsum(self.jumps)

    @cached_property
    def survival(self) -> Array:
        return self.unassigned + np.append(np.cumsum(self.jumps[::-1])[::-1][1:], 0)

    @cached_property
    def errors(self) -> Array:
        """Greenwood's standard error just after each jump."""
        at_risk = self.failures * (self.survival + self.jumps) / self.jumps
        terms = self.failures / (at_risk * np.maximum(at_risk - self.failures, 1e-9))
        return np.asarray(self.survival * np.sqrt(np.cumsum(terms)))

    @cached_property
    def tail_mean(self) -> float:
        """The mean further life at the hazard of the last third of the failures: exposure over failures."""
        first = int(np.searchsorted(self.cdf, self.cdf[-1] * 2 / 3))
        edges = np.concatenate([[0], self.times, [self.end]])[first:]
        exposure = np.append(1, self.survival)[first:] @ np.diff(edges)
        return float(exposure / self.jumps[first:].sum())


@dataclass(frozen=True)
class Bumps:
    """A mixture of gamma laws. ``distance`` is its worst miss at a held quantile, in standard errors."""

    shapes: Array
    scales: Array
    weights: Array
    distance: float


def _is_heavy(steps: Steps, reach: float) -> Array:
    """Which jumps are ties so large that a curve through their middle would be too far below their top."""
    return np.asarray((steps.jumps / 2 > reach * steps.errors) & (steps.failures > 1) & (steps.errors > 0))


def _heights(steps: Steps, reach: float) -> Array:
    """Where the curve should cross each jump: in the middle, or near the top of a heavy tie."""
    return np.where(_is_heavy(steps, reach), steps.cdf - reach * steps.errors / 2, steps.cdf - steps.jumps / 2)


def _gaps(steps: Steps) -> Array:
    """The room before each time into which a tie there may be spread."""
    gaps = np.diff(steps.times, prepend=0)
    gaps[0] = min(gaps[0] / 2, *gaps[1:2]) if gaps.size > 1 else gaps[0] / 2
    return np.asarray(np.maximum(gaps, 0.004 * steps.times))


def _outline(steps: Steps, reach: float) -> tuple[Array, Array]:
    """Evenly spaced normal scores, and the log times of a line through the steps and on into an exponential tail."""
    times, heights = steps.times, _heights(steps, reach)
    if steps.failures[0] > 1:
        times = np.append(times[0] - _gaps(steps)[0], times)
        heights = np.append(steps.jumps[0] / steps.failures[0] / 2, heights)
    if steps.unassigned:
        further = np.linspace(0, 5, 21)
        times = np.append(times, steps.end + further * steps.tail_mean)
        heights = np.append(heights, 1 - steps.unassigned * np.exp(-further))
    scores = special.ndtri(np.clip(heights, 1e-12, 1 - 1e-12))
    even = np.linspace(scores[0], scores[-1], 240)
    return even, np.interp(even, scores, np.log(times))


def _fitted_gammas(windows: Array, log_times: Array) -> tuple[Array, Array]:
    """The shape and mean of the gamma law that fits each row of weights, by Minka's (2002) approximation."""
    windows = windows / windows.sum(axis=1, keepdims=True)
    means = windows @ np.exp(log_times)
    gap = np.maximum(np.log(means) - windows @ log_times, 0.5 / _LARGEST_SHAPE)
    return (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap), means


class _Candidates(NamedTuple):
    """Gamma laws to choose from."""

    shapes: Array
    means: Array
    charges: Array


def _windowed(steps: Steps, reach: float) -> _Candidates:
    scores, log_times = _outline(steps, reach)
    masses = np.diff(special.ndtr(np.concatenate([[-np.inf], (scores[1:] + scores[:-1]) / 2, [np.inf]])))
    units = steps.failures.sum() / steps.cdf[-1]
    windows, charges = [masses[None], masses[None]], [np.array([0, _CHARGE_FOR_A_SHAPE])]
    for width in _WIDTHS if units > _LARGE_SAMPLE else _WIDTHS[:-2]:
        centres = np.arange(scores[0] - width, scores[-1] + 1.01 * width, width)
        weights = np.exp(-0.5 * ((scores - centres[:, None]) / width) ** 2) * masses
        thinness = _FEWEST_IN_A_WINDOW / (units * weights.sum(axis=1))
        windows.append(weights)
        charges.append(_CHARGE / width**2 * np.maximum(thinness, 1))
    shapes, means = _fitted_gammas(np.vstack(windows), log_times)
    # The simplest candidate is the exponential law with the mean of the whole.
    shapes[0] = 1
    # No window is narrow enough for a heavy tie, or far enough out for an outlier. They get laws of their own.
    heavy = np.flatnonzero(_is_heavy(steps, reach))
    heavy = heavy[np.argsort(-steps.jumps[heavy])[:_COMPARISONS]]
    gaps, outliers = _gaps(steps)[heavy], np.unique([*steps.times[:2], *steps.times[-3:]])
    tie_means = steps.times[heavy] - gaps / 2
    shapes = np.concatenate([shapes, (4 * tie_means / gaps) ** 2, np.full(outliers.size, 6.0)])
    charges.append(np.full(heavy.size + outliers.size, _CHARGE / _WIDTHS[-3] ** 2))
    return _Candidates(shapes, np.concatenate([means, tie_means, outliers]), np.concatenate(charges))


def _with_slices(candidates: _Candidates, steps: Steps, cuts: Array) -> _Candidates:
    """Add narrow laws that fit between each cut and the next. They can follow a sharp edge or a gap in the sample."""
    cuts = np.unique(
        [*cuts, steps.times[0] - _gaps(steps)[0], *(steps.end * np.array([1, 1.02]) if steps.unassigned else [])]
    )
    # A slice starts at its first failure, or else it would fill a gap before that with probability.
    first = steps.times[np.minimum(np.searchsorted(steps.times, cuts[:-1], side="right"), steps.times.size - 1)]
    lows, highs = np.append(cuts[:-1], np.clip(first, cuts[:-1], (1 - 1e-5) * cuts[1:])), np.tile(cuts[1:], 2)
    means = (lows + highs) / 2
    added = (4 * means / (highs - lows)) ** 2, means, np.full(means.size, _CHARGE / _WIDTHS[-1] ** 2)
    return _Candidates(*map(np.append, candidates, added))


def _held_times(steps: Steps) -> Array:
    """The held quantiles, under each usual definition: by rank with and without interpolation, and by probability."""
    count = steps.failures.sum() + steps.instant
    levels = _HELD_LEVELS[np.minimum(_HELD_LEVELS, 1 - _HELD_LEVELS) >= min(1 / count, 0.1) - 1e-9]
    times, reached = np.append(0, steps.times), np.cumsum(np.append(steps.instant, steps.failures))
    ranks = (count - 1) * levels

    def first_at(totals: Array, goals: Array) -> Array:
        return np.asarray(times[np.minimum(np.searchsorted(totals, goals * (1 - 1e-12)), totals.size - 1)])

    below, above = (first_at(reached, np.floor(ranks) + k) for k in (1, 2))
    between = below + (ranks % 1) * (above - below)
    by_rank, by_probability = (
        first_at(reached, count * levels),
        first_at(np.append(0, steps.cdf), steps.cdf[-1] * levels),
    )
    held = np.unique([*between, *by_rank, *by_probability, *steps.landmarks])
    return np.asarray(held[held > 0])


def _exact_rows(steps: Steps, shapes: Array, scales: Array, keep_mean: bool) -> Array:
    """Rows that the weights must bring to 1: the total, the probability past the follow-up, and the mean within it."""
    rows, means = [np.ones(shapes.size)], shapes * scales
    if steps.unassigned:
        beyond = special.gammaincc(shapes, steps.end / scales)
        rows.append(beyond + 1 - steps.unassigned)
        means = means * special.gammainc(shapes + 1, steps.end / scales) + steps.end * beyond
    if keep_mean:
        rows.append(means / (steps.jumps @ steps.times + steps.unassigned * steps.end))
    return np.array(rows)


def _within_limits(system: Array, goal: Array, misses: Array, limits: Array) -> Array:
    """Non-negative least squares with |misses @ weights| <= limits, by holding the worst offenders at their limits."""
    from scipy.optimize import nnls

    held = np.zeros(limits.size)
    for _ in range(limits.size + 1):
        rows = np.flatnonzero(held)
        matrix = np.vstack([system, _FIRM * misses[rows]])
        sizes = np.linalg.norm(matrix, axis=0)
        weights = nnls(matrix / sizes, np.append(goal, _FIRM * held[rows]), maxiter=30 * sizes.size)[0] / sizes
        found = misses @ weights
        excess = np.where(held == 0, np.abs(found) - limits, 0)
        if excess.max(initial=0) < _NEGLIGIBLE_EXCESS:
            break
        worst = np.argmax(excess)
        held[worst] = np.copysign(limits[worst], found[worst])
    return np.asarray(weights)


def _compared(steps: Steps) -> Array:
    """The jumps at which a curve is compared. They are closer together at both ends, where the errors are small."""
    levels = steps.cdf[-1] * np.sin(np.linspace(0, np.pi / 2, _COMPARISONS)) ** 2
    return np.unique(np.searchsorted(steps.cdf, levels * (1 - 1e-12)))


def _fit(steps: Steps, reach: float, candidates: _Candidates, keep_mean: bool, sharpness: float) -> Bumps:
    shapes = np.clip(candidates.shapes, 1, min(sharpness * max(candidates.shapes[1], 2), _LARGEST_SHAPE))
    scales, single = candidates.means / shapes, steps.jumps / np.maximum(steps.failures, 1)

    def gaps_at(times: Array, heights: Array) -> Array:
        return np.asarray(special.gammainc(shapes, times[:, None] / scales) - heights[:, None])

    compared = _compared(steps)
    shares = np.diff(steps.cdf[compared], prepend=0) / steps.cdf[-1]
    importance = np.sqrt(shares) / np.hypot(steps.errors, single)[compared]
    closeness = gaps_at(steps.times[compared], _heights(steps, reach)[compared]) * importance[:, None]
    exact = _exact_rows(steps, shapes, scales, keep_mean)
    exactness = _EXACT / np.median(np.hypot(steps.errors, single))
    system = np.vstack([closeness, candidates.charges, exactness * exact])
    goal = np.append(np.zeros(len(closeness) + 1), np.full(len(exact), exactness))

    held = _held_times(steps)
    times = np.concatenate([held, steps.times[compared]])
    passed = np.searchsorted(steps.times, times, side="right")
    # With no failure yet there is no standard error, and the probability of one unit stands in for it.
    errors = np.append(steps.initial_error or single[0], steps.errors)[passed]
    known = np.flatnonzero(errors > 0)
    times, passed, errors, is_held = times[known], passed[known], errors[known], known < held.size
    misses = gaps_at(times, np.append(0, steps.cdf)[passed]) / errors[:, None]
    # There must always be room to pass through the middle of a single failure's jump.
    limits = np.maximum(reach * np.where(is_held, 1, _SLACK_ELSEWHERE), 0.55 * np.append(0, single)[passed] / errors)

    weights = _within_limits(system, goal, misses, limits)
    distance = float(np.abs(misses @ weights)[is_held].max(initial=0))
    used = weights > _LEAST_WEIGHT
    weights = weights[used] / weights[used].sum()
    # The solver leaves the mean out by about 1e-8, which a change of scale takes away.
    is_whole = keep_mean and not steps.unassigned
    stretch = steps.jumps @ steps.times / (weights @ candidates.means[used]) if is_whole else 1
    return Bumps(shapes[used], stretch * scales[used], weights, distance)


def fit_bumps(steps: Steps, reach: float) -> Bumps:
    """The mixture for these steps, within ``reach`` standard errors of them at the held quantiles if it can be."""
    # Spreading a heavy tie before its time lowers the mean, so the mean cannot be kept as well.
    mean_choices = (False,) if _is_heavy(steps, reach).any() else (True, False)
    windowed = _windowed(steps, reach)
    tried = [_fit(steps, reach, windowed, mean_choices[0], _SHARPNESS[0])]
    if tried[0].distance > reach + _GRACE:
        sliced = _with_slices(windowed, steps, np.append(_held_times(steps), steps.times[_compared(steps)]))
        for keep_mean, sharpness in product(mean_choices, _SHARPNESS):
            tried.append(_fit(steps, reach, sliced, keep_mean, sharpness))
            if tried[-1].distance <= reach + _GRACE:
                break
    good_enough = max(_NEARLY_AS_GOOD * min(bumps.distance for bumps in tried), reach + _GRACE)
    return tried[-1] if tried[-1].distance <= reach + _GRACE else next(x for x in tried if x.distance <= good_enough)
