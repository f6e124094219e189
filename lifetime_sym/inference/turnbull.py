"""Turnbull's (1976) estimate of survival from interval-censored times."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import storage
from ..data.risk_sets import passed, tied
from ..data.samples import LifeData, as_data
from ..errors import FitError, LifetimeError, warn
from ..numerics.types import Array
from ..symbolic.arguments import confidence, floats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MAX_ITERATIONS = 5000
# The estimate is the maximum when no interval's share of the units is out by more than this.
_TOLERANCE = 1e-10
# The errors of many masses add up, so the cdf may miss a level by this much when it is exactly there.
_LEVEL_SLACK = 1e-8
# What a step leaves of a hazard below the first share is rounding, as is a fall in log-likelihood below the second.
_EMPTIED, _NOISE = 1e-13, 1e-14
# The pull between neighbours has a floor, and a part that fades with the slope so as not to slow the last steps.
_LEAST_PULL, _PULL = 1e-9, 1e-3


def _innermost(opens: Array, closes: Array) -> tuple[Array, Array]:
    """The stretches from an opening to a closing with no other end between. All probability lies in them."""
    opens, closes = np.unique(opens), np.unique(closes)
    first = np.searchsorted(closes, opens)
    opens, first = opens[first < closes.size], first[first < closes.size]
    is_last = np.append(first[1:] != first[:-1], True)
    return opens[is_last], closes[first[is_last]]


class _Likelihood:
    """The log-likelihood in the hazards of the innermost intervals, which is concave, with late entry too.

    A unit passes through the intervals from its entry to ``first``, and fails in one of those from there to ``last``.
    """

    def __init__(self, entered: Array, first: Array, last: Array, counts: Array, size: int) -> None:
        self.size = size
        self._passing = self._covering(entered, first, counts)
        # The last interval takes all who are left, so a unit that may have failed in it says only that it got there.
        closed = last < size
        self._first, self._last, self._counts = first[closed], last[closed] + 1, counts[closed]

    def _covering(self, start: Array, stop: Array, weights: Array) -> Array:
        """For each interval, the total weight of the ranges that hold it."""
        changes = np.bincount(start, weights, self.size + 1) - np.bincount(stop, weights, self.size + 1)
        return np.asarray(np.cumsum(changes)[: self.size])

    def _spans(self, hazards: Array) -> Array:
        totals = np.append(0, np.cumsum(hazards))
        return np.asarray(totals[self._last] - totals[self._first])

    def value(self, hazards: Array) -> float:
        return float(self._counts @ np.log(-np.expm1(-self._spans(hazards))) - self._passing @ hazards)

    def gradient(self, hazards: Array) -> Array:
        return self._covering(self._first, self._last, self._counts / np.expm1(self._spans(hazards))) - self._passing

    def newton_step(self, hazards: Array, gradient: Array, free: Array) -> Array:
        """The step in the free hazards. In their running totals the curvature is sparse: a link for each unit."""
        from scipy import sparse
        from scipy.sparse.linalg import spsolve

        rank = np.append(0, np.cumsum(free))
        weights = self._counts / (4 * np.sinh(self._spans(hazards) / 2) ** 2)
        count = int(free.sum())
        # A slight pull between neighbours keeps the system regular where hazards cannot be told apart.
        a, b = np.append(rank[self._first], np.arange(count)), np.append(rank[self._last], np.arange(count) + 1)
        weights = np.append(weights, np.full(count, _LEAST_PULL + _PULL * min(np.abs(gradient[free]).max(), 1)))
        entries = np.concatenate([weights, weights, -weights, -weights])
        matrix = sparse.csc_array((entries, (np.concatenate([a, b, a, b]), np.concatenate([a, b, b, a]))))
        totals = spsolve(matrix[1:, 1:], -np.diff(np.append(gradient[free], 0)))
        step = np.zeros(self.size)
        step[free] = np.diff(totals, prepend=0)
        return step

    def start(self) -> Array:
        """Hazards on as few intervals as give every unit somewhere to fail."""
        hazards, reached = np.zeros(self.size), 0
        for i in np.argsort(self._last):
            if self._first[i] >= reached:
                reached = self._last[i]
                hazards[reached - 1] = 1
        return hazards / np.maximum(np.cumsum(hazards[::-1])[::-1], 1)


def _peaks(gradient: Array, used: Array) -> Array:
    """In each run of unused intervals, the one whose hazard would raise the likelihood fastest, if any would."""
    runs, chosen = np.cumsum(used), np.zeros(used.size, bool)
    wanted = np.flatnonzero(~used & (gradient > 0))
    order = wanted[np.lexsort((-gradient[wanted], runs[wanted]))]
    chosen[order[np.unique(runs[order], return_index=True)[1]]] = True
    return chosen


def _maximise(likelihood: _Likelihood, units: float) -> Array:
    """Newton's method on a set of intervals that grows and shrinks, until the Kuhn-Tucker conditions hold."""
    hazards = likelihood.start()
    for _ in range(_MAX_ITERATIONS):
        gradient = likelihood.gradient(hazards)
        if np.where(hazards > 0, np.abs(gradient), gradient).max(initial=0) <= _TOLERANCE * units:
            return hazards
        free = (hazards > 0) | _peaks(gradient, hazards > 0)
        step = likelihood.newton_step(hazards, gradient, free)
        while (blocked := (hazards == 0) & (step < 0)).any():
            free &= ~blocked
            step = likelihood.newton_step(hazards, gradient, free)
        value = likelihood.value(hazards)
        # The whole step is tried first, then the step to where a hazard first reaches 0, then parts of that.
        edge = np.min(-hazards[step < 0] / step[step < 0], initial=1.0)
        for fraction in (*(x for x in 0.5 ** np.arange(6) if x > edge), *edge * 0.5 ** np.arange(50)):
            trial = hazards + fraction * step
            trial[trial < _EMPTIED * hazards + 1e-300] = 0
            if likelihood.value(trial) >= value - _NOISE * abs(value):
                hazards = trial
                break
    raise FitError("Turnbull's estimate did not converge. Round the ends of the intervals to fewer values.")


class Turnbull:
    """The survival curve of greatest likelihood for interval-censored times. See ``turnbull``.

    Attributes
    ----------
    data
        The sample.
    loglik
        The log of the probability that the estimate gives to the sample.

    Examples
    --------
    >>> ls.turnbull(ls.LifeData.intervals([0, 2, 4], [3, 5, None])).table
       lower  upper  mass   sf
    0    2.0    3.0   0.5  0.5
    1    4.0    5.0   0.5  0.0
    """

    def __init__(self, data: LifeData) -> None:
        self.data = data
        used = data.counts > 0
        entry, upper, counts = data.entry[used], data.upper[used], data.counts[used]
        lower, ends = np.maximum(data.lower[used], entry), np.isfinite(upper)
        times, which = tied(np.concatenate([lower, upper[ends], entry]))
        # Time i is position 2i, and the stretch after it 2i + 1, so that open and closed ends are told apart.
        opens, closes = 2 * which[: lower.size] + ~data.events[used], np.full(lower.size, 2 * times.size)
        closes[ends] = 2 * which[lower.size : -entry.size]
        entered = np.where(entry > 0, 2 * which[-entry.size :] + 1, 0)
        starts, stops = _innermost(opens, np.append(closes, entered[entered > 0] - 1))
        likelihood = _Likelihood(
            np.searchsorted(starts, entered),
            np.searchsorted(starts, opens),
            np.searchsorted(stops, closes, side="right") - 1,
            counts,
            starts.size - 1,
        )
        with np.errstate(all="ignore"):
            hazards = _maximise(likelihood, counts.sum())
        self.loglik = likelihood.value(hazards)
        survival = np.append(np.exp(-np.cumsum(hazards)), 0)
        masses = -np.diff(survival, prepend=1)
        kept = masses > _TOLERANCE
        self._lower, self._upper = times[starts[kept] // 2], np.append(times, np.inf)[stops[kept] // 2]
        self._survival = np.append(survival[kept][:-1], 0)
        if kept.any() and self._upper[-1] < lower.max():
            warn(
                f"Every unit that had entered by {self._upper[-1]:g} may have failed by then, so the estimate falls "
                "to 0 and the later units count for nothing. Leave out the earliest entries."
            )

    @property
    def table(self) -> "pd.DataFrame":
        """The intervals that hold probability, with the survival after each, as a DataFrame."""
        import pandas as pd

        masses = -np.diff(self._survival, prepend=1)
        return pd.DataFrame({"lower": self._lower, "upper": self._upper, "mass": masses, "sf": self._survival})

    def sf(self, t: ArrayLike) -> Any:
        """The estimate of P(T > t).

        Inside an interval of ``table`` the data do not say where its probability lies. It is then spread evenly, with
        a warning, and in a last interval with no end the estimate is carried forward.

        Examples
        --------
        >>> ls.turnbull(ls.LifeData.intervals([0, 2, 4], [3, 5, None])).sf([1, 3.5]).round(3)
        array([1. , 0.5])
        """
        times = floats(t, "t")
        x = times.ravel()
        done = passed(self._upper, x)
        before, after = np.append(1, self._survival)[done], np.append(self._survival, 0)[done]
        following = np.minimum(done, self._upper.size - 1)
        lower, upper = self._lower[following], self._upper[following]
        inside = (lower < x) & (x < upper) & (done < self._upper.size)
        if inside.any():
            i = int(np.argmax(inside))
            warn(
                f"The data do not decide survival between {lower[i]:g} and {upper[i]:g}: at {x[i]:g} it may be "
                f"anything from {after[i]:.3g} to {before[i]:.3g}."
            )
        before[inside] -= (before - after)[inside] * (x - lower)[inside] / (upper - lower)[inside]
        return before.reshape(times.shape) if times.ndim else float(before[0])

    def cdf(self, t: ArrayLike) -> Any:
        """The estimate of P(T <= t).

        Examples
        --------
        >>> round(ls.turnbull(ls.LifeData.intervals([0, 2, 4], [3, 5, None])).cdf(3), 9)
        0.5
        """
        return 1 - self.sf(t)

    def quantile(self, p: float) -> float:
        """The first time by which the estimated cdf is sure to have reached p: the end of an interval.

        Examples
        --------
        >>> ls.turnbull(ls.LifeData.intervals([0, 2, 4], [3, 5, None])).quantile(0.25)
        3.0
        """
        i = np.argmax(1 - self._survival >= confidence(p, "p") - _LEVEL_SLACK)
        if np.isinf(self._upper[i]):
            raise LifetimeError(f"The {p} quantile lies beyond {self._lower[i]:g}, where the data end. Fit a model.")
        return float(self._upper[i])

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the estimate, with a box over each interval where it is not decided, and return the Matplotlib axes.

        Examples
        --------
        >>> ls.turnbull(ls.LifeData.intervals([0, 2, 4], [3, 5, None])).plot().get_ylabel()
        'survival S(t)'
        """
        from ..plots.samples import plot_intervals

        return plot_intervals(self.table, ax, **{"label": "Turnbull", **style})

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, self.data)

    @classmethod
    def _build(cls, data: LifeData) -> "Turnbull":
        return cls(data)

    def __repr__(self) -> str:
        return f"The Turnbull estimate from {self.data}"


def turnbull(data: LifeData) -> Turnbull:
    """Estimate survival from any mix of exact, right-, left- and interval-censored times, with late entry and counts.

    With exact and right-censored times alone it is the Kaplan-Meier estimate.

    Examples
    --------
    >>> inspected = ls.LifeData.intervals([0, 10, 20], [10, 20, None], counts=[2, 5, 13])
    >>> ls.turnbull(inspected).sf([10, 20]).round(6)
    array([0.9 , 0.65])
    """
    return Turnbull(as_data(data))
