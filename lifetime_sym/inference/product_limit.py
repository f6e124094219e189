"""The Kaplan-Meier estimate of survival."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..data.risk_sets import passed
from ..data.samples import Lifetimes
from ..errors import LifetimeError, require_choice, warn
from ..laws.functions import SF
from ..numerics.types import Array
from ..symbolic.arguments import confidence, floats
from .pointwise import LIMIT_METHODS, normal_point, probability_limits
from .redistribution import redistribution
from .steps import StepEstimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# A product of many factors may miss a level, such as 1/2, by this much when it is exactly there.
_PRODUCT_ROUNDING = 1e-12


class KaplanMeier(StepEstimate):
    """The product-limit estimate of survival. See ``kaplan_meier``.

    Examples
    --------
    >>> ls.kaplan_meier([1, 2, 3, 4]).sf([0.5, 2])
    array([1. , 0.5])
    """

    _title, _name, _start, _usual_method = "Kaplan-Meier", SF, 1.0, "loglog"

    def __init__(self, data: Lifetimes) -> None:
        super().__init__(data)
        sets = self._sets
        self._values = sets.survival
        self._greenwood = np.cumsum(sets.failed / np.maximum(sets.at_risk * (sets.at_risk - sets.failed), 1))
        self._variances = self._values**2 * self._greenwood

    def sf(self, t: ArrayLike) -> Any:
        """The estimate of P(T > t).

        Examples
        --------
        >>> round(ls.kaplan_meier(ls.datasets.equipment()).sf(10.0), 9)
        0.8
        """
        return self._at(self._values, 1, t)

    def cdf(self, t: ArrayLike) -> Any:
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
        reached = np.flatnonzero(1 - self._values >= confidence(p, "p") - _PRODUCT_ROUNDING)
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
        goal, sets = 1 - confidence(p, "p") + _PRODUCT_ROUNDING, self._sets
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

    def interval(self, t: ArrayLike, method: str = "loglog", level: float = 0.95) -> tuple[Any, Any]:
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
    def table(self) -> "pd.DataFrame":
        """The risk sets, the estimate and its log-log limits at each time, as a DataFrame."""
        return self._table()

    def redistribution(self) -> "pd.DataFrame":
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
        return redistribution(self.data)

    def probability_plot(self, paper: str = "weibull", ax: "Axes | None" = None) -> "Axes":
        """Plot the failures on "weibull", "lognormal", "loglogistic", "exponential" or "normal" paper.

        Examples
        --------
        >>> ls.kaplan_meier(ls.datasets.rats()).probability_plot("lognormal").get_xscale()
        'log'
        """
        from ..plots.paper import plot_on_paper

        return plot_on_paper(self._sets, paper, ax)
