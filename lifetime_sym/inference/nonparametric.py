"""Estimates that need no model: Kaplan-Meier and Nelson-Aalen."""

from typing import Any

import numpy as np

from ..data.empirical import risk_sets
from ..data.samples import LifeData, as_data
from ..errors import LifetimeError, require_choice, warn
from ..symbolic.arguments import Array, confidence, floats
from .intervals import normal_point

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

    def _at(self, steps: Array, start: float, t: Any) -> Any:
        times, sets = floats(t, "t"), self._sets
        if np.any(times > sets.times[-1]) and sets.survival[-1] > 0:
            message = (
                f"The data end with a censored time at {sets.times[-1]:g}. "
                "Beyond it the estimate is only carried forward."
            )
            warn(message)
        result = np.append(start, steps)[np.searchsorted(sets.times, times, side="right")]
        return result if times.ndim else float(result)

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

    def _limits(self, method: str, z: float) -> tuple[Array, Array]:
        require_choice("interval method", method, ("loglog", "plain"))
        s, reach = self._values, z * np.sqrt(self._greenwood)
        if method == "plain":
            return np.maximum(s * (1 - reach), 0), np.minimum(s * (1 + reach), 1)
        with np.errstate(all="ignore"):
            stretch = np.exp(np.nan_to_num(-reach / np.log(s)))
        return s**stretch, s ** (1 / stretch)

    def interval(self, t: Any, method: str = "loglog", level: float = 0.95) -> tuple[Any, Any]:
        """Pointwise limits for survival at t: "loglog", or "plain" (cut off at 0 and 1).

        Examples
        --------
        >>> [round(x, 3) for x in ls.kaplan_meier(ls.datasets.equipment()).interval(10)]
        [0.409, 0.946]
        """
        low, high = self._limits(method, normal_point(confidence(level)))
        return self._at(low, 1, t), self._at(high, 1, t)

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
        rows = rows[np.lexsort((data._right[rows], data.lower[rows]))]
        labels = [f"{data.lower[i]:g}{'+' * int(data._right[i])}" for i in rows]
        titles, columns = ["start"], [np.full(data.n, 1 / data.n)]
        for k in np.flatnonzero(data._right[rows][:-1]):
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
        from ..plots.fits import plot_on_paper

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
        low, high = self._limits(method, normal_point(confidence(level)))
        return self._at(low, 0, t), self._at(high, 0, t)

    @property
    def table(self) -> Any:
        """The risk sets, the estimate and its limits at each time, as a DataFrame."""
        return self._table("log")


def kaplan_meier(data: Any, events: Any = None) -> KaplanMeier:
    """Estimate survival from exact and right-censored times, with late entry and counts.

    ``data`` is a ``LifeData``, or a list of times with their ``events``.

    Examples
    --------
    >>> round(ls.kaplan_meier(ls.datasets.equipment()).sf(30.0), 4)
    0.4667
    """
    return KaplanMeier(data if events is None else LifeData(data, events))


def nelson_aalen(data: Any, events: Any = None) -> NelsonAalen:
    """Estimate the cumulative hazard from exact and right-censored times, with late entry and counts.

    ``data`` is a ``LifeData``, or a list of times with their ``events``.

    Examples
    --------
    >>> round(ls.nelson_aalen(ls.datasets.equipment()).cumulative_hazard(10.0), 4)
    0.2111
    """
    return NelsonAalen(data if events is None else LifeData(data, events))
