"""The values that a slider offers."""

from collections.abc import Sequence
from typing import Any

import ipywidgets
import numpy as np

from lifetime_sym.errors import LifetimeError

_LIVE_STEPS = 100


def caption(value: Any) -> str:
    """A value as a reader wants to see it."""
    return f"{value:.5g}" if isinstance(value, float) else str(value)


class Slider:
    """A slider over a range or a list.

    Parameters
    ----------
    values
        A tuple ``(low, high)``, or a list of the values to offer. They may be words.
    value
        Where the slider starts. The default is near the middle.
    label
        What the reader sees. The default is the argument's name.

    Examples
    --------
    >>> from lifetime_sym.widgets import Slider
    >>> Slider([1, 2, 5, 10], value=5, label="spares").value
    5
    """

    def __init__(self, values: Any, value: Any = None, label: str | None = None) -> None:
        self._is_range = isinstance(values, tuple) and len(values) == 2 and not isinstance(values[0], str)
        if isinstance(values, str) or not isinstance(values, Sequence | np.ndarray) or len(values) < 2:
            raise LifetimeError(f"A slider needs (low, high) or a list of two or more values, not {values!r:.60}.")
        self._values: list[Any] = [x.item() if isinstance(x, np.generic) else x for x in values]
        if self._is_range:
            low, high = self._values = [float(x) for x in values]
            if not -np.inf < low < high < np.inf:
                raise LifetimeError(f"A slider's range must be finite and rise, but is {values}.")
        start = self._even(7)[2] if self._is_range else self._values[(len(values) - 1) // 2]
        self.value, self.label = start if value is None else value, label
        if not (self._values[0] <= self.value <= self._values[1] if self._is_range else self.value in self._values):
            raise LifetimeError(f"The slider cannot start at {value!r}, which is not among {values!r:.80}.")

    def _even(self, count: int) -> list[float]:
        low, high = self._values
        digits = 1 - int(np.floor(np.log10((high - low) / count)))
        return [low, *np.linspace(low, high, count)[1:-1].round(digits).tolist(), high]

    def _stops(self, most: int) -> list[Any]:
        """At most so many values, with the first, the last and the starting one among them."""
        if not self._is_range:
            kept = np.linspace(0, len(self._values) - 1, min(most, len(self._values))).round().astype(int)
            own = self._values.index(self.value)
            kept[np.abs(kept - own).argmin()] = own
            return [self._values[i] for i in kept]
        stops = self._even(most)
        stops[int(np.abs(np.array(stops) - self.value).argmin())] = float(self.value)
        return stops

    def _widget(self, name: str) -> Any:
        look = {"description": self.label or name, "style": {"description_width": "initial"}, "value": self.value}
        if not self._is_range:
            return ipywidgets.SelectionSlider(options=[(caption(x), x) for x in self._values], **look)
        low, high = self._values
        return ipywidgets.FloatSlider(min=low, max=high, step=(high - low) / _LIVE_STEPS, readout_format=".3g", **look)
