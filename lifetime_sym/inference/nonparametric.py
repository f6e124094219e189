"""Estimates that need no model: Kaplan-Meier and Nelson-Aalen."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import storage
from ..data.risk_sets import passed, risk_sets
from ..data.samples import LifeData, as_data, right_censored
from ..errors import LifetimeError, require_choice, warn
from ..numerics.types import Array
from ..symbolic.arguments import confidence, floats
from .groups import Groups, split
from .pointwise import LIMIT_METHODS, normal_point, probability_limits

_MAX_REDISTRIBUTED = 200


class StepEstimate:
    """A right-continuous step function with a variance, which changes at the failure times."""

    _name: str
    _start: float
    _values: Array
    _variances: Array

    def __init__(self, data: Any, title: str) -> None:
        self.data, self._title = as_data(data), title
        self._sets = risk_sets(self.data, f"The {title} estimate")
        if (emptied := self._sets.survival[:-1] == 0).any():
            warn(
                f"Every unit at risk had failed by {self._sets.times[np.argmax(emptied)]:g}, before others entered. "
                "The data do not decide survival across that gap. Leave out the earliest entries."
            )

    def _check_follow_up(self, times: Array) -> None:
        sets = self._sets
        if sets.survival[-1] > 0 and np.any(times > sets.times[-1] * (1 + 1e-9)):
            warn(
                f"The data end with a censored time at {sets.times[-1]:g}. "
                "Beyond it the estimate is only carried forward."
            )

    def _at(self, steps: Array, start: float, t: Any) -> Any:
        times = floats(t, "t")
        self._check_follow_up(times)
        result = np.append(start, steps)[passed(self._sets.times, times)]
        return result if times.ndim else float(result)

    def _interval(self, t: ArrayLike, method: str, level: float) -> tuple[Any, Any]:
        low, high = self._limits(method, normal_point(confidence(level)))
        return self._at(low, self._start, t), self._at(high, self._start, t)

    def at_risk(self, t: ArrayLike) -> Any:
        """The number of units under observation just before t.

        Examples
        --------
        >>> ls.kaplan_meier([1, 2, 3, 4]).at_risk([0, 2, 2.5])
        array([4, 3, 2])
        """
        times, data = floats(t, "t"), self.data
        x = times[..., None] * (1 - 1e-10)
        counts = (((data.entry < x) | (data.entry == 0)) & (data.lower >= x)) @ data.counts.astype(int)
        return counts if times.ndim else int(counts)

    def variance(self, t: Any) -> Any:
        """The estimated variance at t: Greenwood's for Kaplan-Meier, and Aalen's for Nelson-Aalen.

        Examples
        --------
        >>> ls.kaplan_meier([1, 2, 3, 4]).variance(2)
        0.0625
        """
        return self._at(self._variances, 0, t)

    def _limits(self, method: str, z: float) -> tuple[Array, Array]:
        raise NotImplementedError

    def _table(self, method: str) -> Any:
        import pandas as pd

        sets, (low, high) = self._sets, self._limits(method, normal_point(0.95))
        counts = {"at_risk": sets.at_risk, "failed": sets.failed, "censored": sets.censored}
        columns = {self._name: self._values, "se": np.sqrt(self._variances), "lower 95%": low, "upper 95%": high}
        return pd.DataFrame(
            {key: x.astype(int) for key, x in counts.items()} | columns, index=pd.Index(sets.times, name="time")
        )

    def plot(self, ax: Any = None, level: float | None = 0.95, **style: Any) -> Any:
        """Draw the estimate with its pointwise limits, and return the Matplotlib axes.

        Examples
        --------
        >>> ls.kaplan_meier(ls.datasets.equipment()).plot().get_ylabel()
        'survival S(t)'
        """
        from ..plots.samples import plot_steps

        band = (
            None
            if level is None
            else self._limits("loglog" if self._name == "sf" else "log", normal_point(confidence(level)))
        )
        return plot_steps(
            self._sets, self._name, self._start, self._values, band, ax, **{"label": self._title, **style}
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, self.data)

    @classmethod
    def _build(cls, *parts: Any) -> Self:
        return cls(*parts)

    def __repr__(self) -> str:
        return f"The {self._title} estimate from {self.data}"


class KaplanMeier(StepEstimate):
    """The product-limit estimate of survival. See ``kaplan_meier``.

    Examples
    --------
    >>> ls.kaplan_meier([1, 2, 3, 4]).sf([0.5, 2])
    array([1. , 0.5])
    """

    _name, _start = "sf", 1.0

    def __init__(self, data: Any) -> None:
        super().__init__(data, "Kaplan-Meier")
        sets = self._sets
        self._values = sets.survival
        self._greenwood = np.cumsum(sets.failed / np.maximum(sets.at_risk * (sets.at_risk - sets.failed), 1))
        self._variances = self._values**2 * self._greenwood

    def sf(self, t: Any) -> Any:
        """The estimate of P(T > t).

        Examples
        --------
        >>> round(ls.kaplan_meier(ls.datasets.equipment()).sf(10.0), 9)
        0.8
        """
        return self._at(self._values, 1, t)

    def cdf(self, t: Any) -> Any:
        """The estimate of P(T <= t).

        Examples
        --------
        >>> ls.kaplan_meier([1, 2, 3, 4]).cdf(1)
        0.25
        """
        return self._at(1 - self._values, 0, t)

    def quantile(self, p: float) -> float:
        """The first time at which the estimated cdf reaches p.

        Examples
        --------
        >>> ls.kaplan_meier(ls.datasets.equipment()).quantile(0.5)
        27.0
        """
        reached = np.flatnonzero(1 - self._values >= confidence(p, "p") - 1e-12)
        if not reached.size:
            raise LifetimeError(
                f"The estimate reaches only {1 - self._values[-1]:.3g} failed, "
                f"so its {p} quantile is not known. Fit a model."
            )
        return float(self._sets.times[reached[0]])

    def quantile_interval(self, p: float, method: str = "loglog", level: float = 0.95) -> tuple[float, float]:
        """Limits for a quantile: the times at which the pointwise limits reach it (Brookmeyer and Crowley 1982).

        A limit that the data do not reach is inf. ``method`` is as for ``interval``.

        Examples
        --------
        >>> ls.kaplan_meier(ls.datasets.rats()).quantile_interval(0.5)
        (83.0, 137.0)
        """
        goal, sets = 1 - confidence(p, "p") + 1e-12, self._sets
        low, high = self._limits(method, normal_point(confidence(level)))
        # Where the estimate has fallen to 0 it has no standard error, and the data put no bound on the upper limit.
        reached = low <= goal, (high <= goal) & (self._values > 0)
        first, last = (float(np.append(sets.times[found], np.inf)[0]) for found in reached)
        if np.isinf(first):
            warn(f"The data end at {sets.times[-1]:g}, before the {p} quantile can have come. That is its lower limit.")
        return min(first, float(sets.times[-1])), last

    def _areas(self, t: ArrayLike) -> Array:
        """The area under each step up to each time: a row for each time."""
        times = floats(t, "t")
        if not np.all((times >= 0) & ((times < np.inf) | (self._values[-1] == 0))):
            raise LifetimeError(
                f"A restricted mean needs a finite time from 0, within the follow-up, but has {t!r:.80}."
            )
        self._check_follow_up(times)
        edges = np.minimum(np.concatenate([[0], self._sets.times, [np.inf]]), np.nan_to_num(times)[..., None])
        return np.asarray(np.diff(edges) * np.append(1, self._values))

    def restricted_mean(self, t: ArrayLike) -> Any:
        """The mean time lived up to t: the area under the estimate. Unlike the mean, it needs no guess at the tail.

        Examples
        --------
        >>> ls.kaplan_meier([1, 2, 3, 4]).restricted_mean(2)
        1.75
        """
        area = self._areas(t).sum(axis=-1)
        return area if area.ndim else float(area)

    def restricted_mean_interval(self, t: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """Normal limits for the restricted mean.

        Examples
        --------
        >>> [round(x, 1) for x in ls.kaplan_meier(ls.datasets.rats()).restricted_mean_interval(150)]
        [97.4, 126.3]
        """
        areas = self._areas(t)
        still_to_come = np.cumsum(areas[..., ::-1], axis=-1)[..., ::-1][..., 1:]
        reach = normal_point(confidence(level)) * np.sqrt(still_to_come**2 @ np.diff(self._greenwood, prepend=0))
        low, high = areas.sum(axis=-1) - reach, areas.sum(axis=-1) + reach
        return (low, high) if low.ndim else (float(low), float(high))

    def _limits(self, method: str, z: float) -> tuple[Array, Array]:
        require_choice("interval method", method, LIMIT_METHODS)
        return probability_limits(self._values, np.sqrt(self._variances), method, z)

    def interval(self, t: Any, method: str = "loglog", level: float = 0.95) -> tuple[Any, Any]:
        """Pointwise limits for survival at t: "loglog", "log" (R's default) or "plain", cut off at 0 and 1.

        Before the first failure Greenwood's variance is 0, and these limits have no width. A warning then gives the
        exact bound. If nothing failed at all, that one-sided bound is returned.

        Examples
        --------
        >>> [round(x, 3) for x in ls.kaplan_meier(ls.datasets.equipment()).interval(10)]
        [0.409, 0.946]
        """
        limits = self._interval(t, method, level)
        if not self.data.failures:
            watched = self.at_risk(t)
            with np.errstate(divide="ignore"):
                low = np.where(floats(t, "t") > 0, (1 - level) ** (1 / np.asarray(watched, float)), 1)
            return low if low.ndim else float(low), limits[1]
        self._check_width(floats(t, "t").ravel(), level)
        return limits

    def _check_width(self, times: Array, level: float) -> None:
        values = np.append(1, self._values)[passed(self._sets.times, times)]
        unfailed = times[(values == 1) & (times > 0) & (times <= self._sets.times[-1])]
        if unfailed.size and (watched := self.at_risk(unfailed.max())):
            warn(
                f"No unit had failed by {unfailed.max():g}, so the limits there have no width. With {watched} still at "
                f"risk, an exact one-sided {100 * level:g}% bound is S > {(1 - level) ** (1 / watched):.4g}."
            )

    @property
    def table(self) -> Any:
        """The risk sets, the estimate and its log-log limits at each time, as a DataFrame."""
        return self._table("loglog")

    def redistribution(self) -> Any:
        """Efron's (1967) route to the same estimate: each censored unit passes its mass to those on its right.

        The DataFrame has a row for each unit, and a column for the masses after each step.

        Examples
        --------
        >>> ls.kaplan_meier(ls.LifeData([1, 2, 3, 4], events=[1, 0, 1, 1])).redistribution()
              start  after 2+
        1      0.25     0.250
        2+     0.25     0.000
        3      0.25     0.375
        4      0.25     0.375
        """
        import pandas as pd

        data = self.data
        if data.n > _MAX_REDISTRIBUTED or data.entry.any():
            raise LifetimeError(f"The table is for at most {_MAX_REDISTRIBUTED} units with no late entry. Use .table.")
        rows = np.repeat(np.arange(len(data)), data.counts.astype(int))
        rows = rows[np.lexsort((right_censored(data)[rows], data.lower[rows]))]
        labels = [f"{data.lower[i]:g}{'+' * int(right_censored(data)[i])}" for i in rows]
        titles, columns = ["start"], [np.full(data.n, 1 / data.n)]
        for k in np.flatnonzero(right_censored(data)[rows][:-1]):
            masses = columns[-1].copy()
            masses[k + 1 :] += masses[k] / (data.n - k - 1)
            masses[k] = 0
            titles.append(f"after {labels[k]}")
            columns.append(masses)
        return pd.DataFrame(np.transpose(columns), index=labels, columns=titles)

    def probability_plot(self, paper: str = "weibull", ax: Any = None) -> Any:
        """Plot the failures on "weibull", "lognormal", "loglogistic", "exponential" or "normal" paper.

        Examples
        --------
        >>> ls.kaplan_meier(ls.datasets.rats()).probability_plot("lognormal").get_xscale()
        'log'
        """
        from ..plots.paper import plot_on_paper

        return plot_on_paper(self._sets, paper, ax)


class NelsonAalen(StepEstimate):
    """The estimate of the cumulative hazard. See ``nelson_aalen``.

    Examples
    --------
    >>> ls.nelson_aalen([1, 2, 3, 4]).cumulative_hazard(1)
    0.25
    """

    _name, _start = "cumulative_hazard", 0.0

    def __init__(self, data: Any) -> None:
        super().__init__(data, "Nelson-Aalen")
        at_risk = np.maximum(self._sets.at_risk, 1)
        self._values, self._variances = (
            np.cumsum(self._sets.failed / at_risk),
            np.cumsum(self._sets.failed / at_risk**2),
        )

    def cumulative_hazard(self, t: Any) -> Any:
        """The sum of failures over units at risk, up to t.

        Examples
        --------
        >>> ls.nelson_aalen([1, 2]).cumulative_hazard(2)
        1.5
        """
        return self._at(self._values, 0, t)

    def sf(self, t: Any) -> Any:
        """The survival function exp(-H) that it implies.

        Examples
        --------
        >>> round(ls.nelson_aalen([1, 2]).sf(1), 4)
        0.6065
        """
        return self._at(np.exp(-self._values), 1, t)

    def _limits(self, method: str, z: float) -> tuple[Array, Array]:
        require_choice("interval method", method, ("log", "plain"))
        h, reach = self._values, z * np.sqrt(self._variances)
        stretch = np.exp(reach / np.maximum(h, 1e-300))
        return (np.maximum(h - reach, 0), h + reach) if method == "plain" else (h / stretch, h * stretch)

    def interval(self, t: Any, method: str = "log", level: float = 0.95) -> tuple[Any, Any]:
        """Pointwise limits for the cumulative hazard at t: "log", or "plain" (cut off at 0).

        Examples
        --------
        >>> [round(x, 3) for x in ls.nelson_aalen(ls.datasets.equipment()).interval(10)]
        [0.053, 0.846]
        """
        return self._interval(t, method, level)

    @property
    def table(self) -> Any:
        """The risk sets, the estimate and its limits at each time, as a DataFrame."""
        return self._table("log")


def _estimate(kind: type[StepEstimate], data: Any, events: Any, by: Any) -> Any:
    sample = as_data(data) if events is None else LifeData(data, events)
    if by is None:
        return kind._build(sample)
    return Groups(by, {level: kind._build(part) for level, part in split(sample, by).items()})


def kaplan_meier(data: Any, events: Any = None, *, by: Any = None) -> Any:
    """Estimate survival from exact and right-censored times, with late entry and counts.

    Parameters
    ----------
    data, events
        A ``LifeData``, or a list of times with their events.
    by
        A covariate's name, or a list of several. The result is then a ``Groups``: an estimate for each level.

    Examples
    --------
    >>> round(ls.kaplan_meier(ls.datasets.equipment()).sf(30.0), 4)
    0.4667
    """
    return _estimate(KaplanMeier, data, events, by)


def nelson_aalen(data: Any, events: Any = None, *, by: Any = None) -> Any:
    """Estimate the cumulative hazard from exact and right-censored times. The arguments are as for ``kaplan_meier``.

    Examples
    --------
    >>> round(ls.nelson_aalen(ls.datasets.equipment()).cumulative_hazard(10.0), 4)
    0.2111
    """
    return _estimate(NelsonAalen, data, events, by)
