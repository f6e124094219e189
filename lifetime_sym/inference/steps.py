"""What the Kaplan-Meier and Nelson-Aalen estimates share."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import storage
from ..data.risk_sets import ROUNDING, passed, risk_sets
from ..data.samples import LifeData, Lifetimes, as_data
from ..errors import warn
from ..laws.functions import Function
from ..numerics.types import Array
from ..symbolic.arguments import confidence, floats
from .pointwise import normal_point

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# A time that is past the last one by no more than this, relatively, is the last one as it was computed.
_PAST_THE_END = 1e-9


class StepEstimate:
    """A right-continuous step function with a variance, which changes at the failure times."""

    _title: str
    # The function that is estimated, its value before any failure, and the method of its usual limits.
    _name: Function
    _start: float
    _usual_method: str
    _values: Array
    _variances: Array

    def __init__(self, data: Lifetimes) -> None:
        self.data = as_data(data)
        self._sets = risk_sets(self.data, f"The {self._title} estimate")
        if (emptied := self._sets.survival[:-1] == 0).any():
            warn(
                f"Every unit at risk had failed by {self._sets.times[np.argmax(emptied)]:g}, before others entered. "
                "The data do not decide survival across that gap. Leave out the earliest entries."
            )

    def _check_follow_up(self, times: Array) -> None:
        sets = self._sets
        if sets.survival[-1] > 0 and np.any(times > sets.times[-1] * (1 + _PAST_THE_END)):
            warn(
                f"The data end with a censored time at {sets.times[-1]:g}. "
                "Beyond it the estimate is only carried forward."
            )

    def _at(self, steps: Array, start: float, t: ArrayLike) -> Any:
        times = floats(t, "t")
        self._check_follow_up(times)
        result = np.append(start, steps)[passed(self._sets.times, times)]
        return result if times.ndim else float(result)

    def _interval(self, t: ArrayLike, method: str, level: float) -> tuple[Any, Any]:
        low, high = self._limits(method, normal_point(confidence(level)))
        return self._at(low, self._start, t), self._at(high, self._start, t)

    def sf(self, t: ArrayLike) -> Any:
        raise NotImplementedError

    def at_risk(self, t: ArrayLike) -> Any:
        """The number of units under observation just before t.

        Examples
        --------
        >>> ls.kaplan_meier([1, 2, 3, 4]).at_risk([0, 2, 2.5])
        array([4, 3, 2])
        """
        times, data = floats(t, "t"), self.data
        x = times[..., None] * (1 - ROUNDING)
        counts = (((data.entry < x) | (data.entry == 0)) & (data.lower >= x)) @ data.counts.astype(int)
        return counts if times.ndim else int(counts)

    def variance(self, t: ArrayLike) -> Any:
        """The estimated variance at t: Greenwood's for Kaplan-Meier, and Aalen's for Nelson-Aalen.

        Examples
        --------
        >>> ls.kaplan_meier([1, 2, 3, 4]).variance(2)
        0.0625
        """
        return self._at(self._variances, 0, t)

    def _limits(self, method: str, z: float) -> tuple[Array, Array]:
        raise NotImplementedError

    def _table(self) -> "pd.DataFrame":
        import pandas as pd

        sets, (low, high) = self._sets, self._limits(self._usual_method, normal_point(0.95))
        counts = {"at_risk": sets.at_risk, "failed": sets.failed, "censored": sets.censored}
        columns = {self._name.value: self._values, "se": np.sqrt(self._variances), "lower 95%": low, "upper 95%": high}
        return pd.DataFrame(
            {key: x.astype(int) for key, x in counts.items()} | columns, index=pd.Index(sets.times, name="time")
        )

    def plot(self, ax: "Axes | None" = None, level: float | None = 0.95, **style: Any) -> "Axes":
        """Draw the estimate with its pointwise limits, and return the Matplotlib axes.

        Examples
        --------
        >>> ls.kaplan_meier(ls.datasets.equipment()).plot().get_ylabel()
        'survival S(t)'
        """
        from ..plots.samples import plot_steps

        band = None if level is None else self._limits(self._usual_method, normal_point(confidence(level)))
        return plot_steps(
            self._sets, self._name, self._start, self._values, band, ax, **{"label": self._title, **style}
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, self.data)

    @classmethod
    def _build(cls, data: LifeData) -> Self:
        return cls(data)

    def __repr__(self) -> str:
        return f"The {self._title} estimate from {self.data}"
