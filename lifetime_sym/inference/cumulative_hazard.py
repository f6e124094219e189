"""The Nelson-Aalen estimate of the cumulative hazard."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..data.samples import Lifetimes
from ..errors import require_choice
from ..laws.functions import CUMULATIVE_HAZARD
from ..numerics.types import Array
from .steps import StepEstimate

if TYPE_CHECKING:
    import pandas as pd


def _on_log_scale(hazard: Array, reach: Array) -> tuple[Array, Array]:
    stretch = np.exp(reach / np.maximum(hazard, 1e-300))
    return hazard / stretch, hazard * stretch


def _plain(hazard: Array, reach: Array) -> tuple[Array, Array]:
    return np.maximum(hazard - reach, 0), hazard + reach


_LIMITS = {"log": _on_log_scale, "plain": _plain}


class NelsonAalen(StepEstimate):
    """The estimate of the cumulative hazard. See ``nelson_aalen``.

    Examples
    --------
    >>> ls.nelson_aalen([1, 2, 3, 4]).cumulative_hazard(1)
    0.25
    """

    _title, _name, _start, _usual_method = "Nelson-Aalen", CUMULATIVE_HAZARD, 0.0, "log"

    def __init__(self, data: Lifetimes) -> None:
        super().__init__(data)
        at_risk = np.maximum(self._sets.at_risk, 1)
        self._values, self._variances = (
            np.cumsum(self._sets.failed / at_risk),
            np.cumsum(self._sets.failed / at_risk**2),
        )

    def cumulative_hazard(self, t: ArrayLike) -> Any:
        """The sum of failures over units at risk, up to t.

        Examples
        --------
        >>> ls.nelson_aalen([1, 2]).cumulative_hazard(2)
        1.5
        """
        return self._at(self._values, 0, t)

    def sf(self, t: ArrayLike) -> Any:
        """The survival function exp(-H) that it implies.

        Examples
        --------
        >>> round(ls.nelson_aalen([1, 2]).sf(1), 4)
        0.6065
        """
        return self._at(np.exp(-self._values), 1, t)

    def _limits(self, method: str, z: float) -> tuple[Array, Array]:
        require_choice("interval method", method, _LIMITS)
        return _LIMITS[method](self._values, z * np.sqrt(self._variances))

    def interval(self, t: ArrayLike, method: str = "log", level: float = 0.95) -> tuple[Any, Any]:
        """Pointwise limits for the cumulative hazard at t: "log", or "plain" (cut off at 0).

        Examples
        --------
        >>> [round(x, 3) for x in ls.nelson_aalen(ls.datasets.equipment()).interval(10)]
        [0.053, 0.846]
        """
        return self._interval(t, method, level)

    @property
    def table(self) -> "pd.DataFrame":
        """The risk sets, the estimate and its limits at each time, as a DataFrame."""
        return self._table()
