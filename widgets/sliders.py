"""The values that a slider offers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import ipywidgets
import numpy as np
import sympy as sp

from lifetime_sym.errors import LifetimeError
from lifetime_sym.numerics.types import Array

_LIVE_STEPS = 100

# What a slider offers: a tuple (low, high), or a list of numbers or words.
Choice: TypeAlias = float | str | sp.Expr
Values: TypeAlias = Sequence[Choice] | Array


def caption(value: Any) -> str:
    """A value as a reader wants to see it."""
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def _even(low: float, high: float, count: int) -> list[float]:
    """Evenly spaced values, rounded to two digits of the step between them."""
    digits = 1 - int(np.floor(np.log10((high - low) / count)))
    return [low, *np.linspace(low, high, count)[1:-1].round(digits).tolist(), high]


@dataclass(frozen=True)
class Track:
    """A slider as an explorer uses it. The ``values`` of a range are its two ends."""

    label: str
    values: list[Any]
    is_range: bool
    start: Any

    def stops(self, most: int) -> list[Choice]:
        """At most so many values, with the first, the last and the starting one among them."""
        if self.is_range:
            stops = _even(self.values[0], self.values[1], most)
            stops[int(np.abs(np.array(stops) - self.start).argmin())] = float(self.start)
            return list(stops)
        kept = np.linspace(0, len(self.values) - 1, min(most, len(self.values))).round().astype(int)
        own = self.values.index(self.start)
        kept[np.abs(kept - own).argmin()] = own
        return [self.values[i] for i in kept]

    def widget(self) -> ipywidgets.ValueWidget:
        """The live slider."""
        look = {"description": self.label, "style": {"description_width": "initial"}, "value": self.start}
        if not self.is_range:
            return ipywidgets.SelectionSlider(options=[(caption(x), x) for x in self.values], **look)
        low, high = self.values
        return ipywidgets.FloatSlider(min=low, max=high, step=(high - low) / _LIVE_STEPS, readout_format=".3g", **look)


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

    def __init__(self, values: Values, value: Choice | None = None, label: str | None = None) -> None:
        if isinstance(values, str) or not isinstance(values, Sequence | np.ndarray) or len(values) < 2:
            raise LifetimeError(f"A slider needs (low, high) or a list of two or more values, not {values!r:.60}.")
        self._is_range = isinstance(values, tuple) and len(values) == 2 and not isinstance(values[0], str)
        self._values: list[Any] = _ends(values) if self._is_range else _plain(values)
        self.value: Any = self._usual_start() if value is None else value
        self.label = label
        if not self._offers(self.value):
            raise LifetimeError(f"The slider cannot start at {value!r}, which is not among {values!r:.80}.")

    def _usual_start(self) -> Choice:
        """A third of the way along a range, or the middle of a list."""
        if self._is_range:
            return _even(self._values[0], self._values[1], 7)[2]
        return self._values[(len(self._values) - 1) // 2]

    def _offers(self, value: Choice) -> bool:
        return bool(self._values[0] <= value <= self._values[1]) if self._is_range else value in self._values

    def _track(self, name: str) -> Track:
        return Track(self.label or name, self._values, self._is_range, self.value)


def _ends(values: Values) -> list[float]:
    low, high = map(float, values)
    if not -np.inf < low < high < np.inf:
        raise LifetimeError(f"A slider's range must be finite and rise, but is {values}.")
    return [low, high]


def _plain(values: Values) -> list[Choice]:
    return [x.item() if isinstance(x, np.generic) else x for x in values]


def read_tracks(given: Mapping[str, Slider | Values]) -> dict[str, Track]:
    """The track for each argument of an explorer's function."""
    sliders = {name: x if isinstance(x, Slider) else Slider(x) for name, x in given.items()}
    # A track is no part of what users see of a slider, and this is the one place that takes it out.
    return {name: slider._track(name) for name, slider in sliders.items()}  # noqa: SLF001 (see above)
