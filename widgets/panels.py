"""What an explorer shows for one setting of its sliders."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifetime_sym.errors import LifetimeError
from lifetime_sym.numerics.types import Array
from lifetime_sym.symbolic.printing import escape_html

from .sliders import Choice, caption


@dataclass(frozen=True)
class Panel:
    """One plot of an explorer.

    Parameters
    ----------
    x
        The points along the horizontal axis.
    curves
        For each label, heights at ``x``, or a tuple ``(x, y)`` of its own. Labels stay the same as sliders move.
    xlabel, ylabel
        The names of the axes.
    xlim, ylim
        The limits, which hold still. The default covers the curves at the ends of each slider.
    log
        The axes with a log scale: "x", "y" or "xy".
    dots
        The labels of the curves to draw as points.

    Examples
    --------
    >>> from lifetime_sym.widgets import Panel
    >>> Panel([0, 1, 2], {"square": [0, 1, 4]}, "x", "y", ylim=(0, 5)).ylim
    (0, 5)
    """

    x: ArrayLike
    curves: Mapping[str, ArrayLike]
    xlabel: str = "time t"
    ylabel: str = ""
    _: KW_ONLY
    xlim: tuple[float, float] | None = None
    ylim: tuple[float, float] | None = None
    log: str = ""
    dots: tuple[str, ...] = ()


# An explorer's function: from the sliders' values to panels and readouts.
Draw: TypeAlias = Callable[..., Panel | Sequence[Panel | Mapping[str, Any]]]


def points(panel: Panel) -> Iterator[tuple[Array, Array]]:
    """The x and y of each curve."""
    for label, curve in panel.curves.items():
        x, y = (np.array(a, float).ravel() for a in (curve if isinstance(curve, tuple) else (panel.x, curve)))
        if y.size not in (1, x.size):
            raise LifetimeError(f"The curve {label!r} has {y.size} heights for {x.size} points.")
        yield x, np.broadcast_to(y, x.shape)


@dataclass
class Frame:
    """The panels and readouts for one setting, or the message that says why there are none."""

    panels: list[Panel] = field(default_factory=list)
    readouts: dict[str, Any] = field(default_factory=dict)
    message: str = ""

    @property
    def html(self) -> str:
        """The line under the sliders."""
        if self.message:
            return f'<span style="color:#D55E00">{escape_html(self.message)}</span>'
        items = (f"{escape_html(name)}:&nbsp;<b>{escape_html(caption(x))}</b>" for name, x in self.readouts.items())
        return " &emsp; ".join(items)


def frame_at(draw: Draw, values: Mapping[str, Choice]) -> Frame:
    """Call an explorer's function. A refusal by the library becomes the frame's message."""
    try:
        result = draw(**values)
    except LifetimeError as error:
        return Frame(message=str(error))
    frame = Frame()
    for item in result if isinstance(result, list | tuple) else [result]:
        if isinstance(item, Panel):
            frame.panels.append(item)
        elif isinstance(item, Mapping):
            frame.readouts |= item
        else:
            raise LifetimeError(
                f"An explorer's function returns Panels and a dictionary of readouts, not {item!r:.60}."
            )
    return frame


def _limits(arrays: list[Array], log: bool, margin: float) -> tuple[float, float]:
    values = np.concatenate(arrays)
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    scaled = np.log(values) if log else values
    low, high = (scaled.min(), scaled.max()) if scaled.size else (0.0, 1.0)
    pad = margin * (high - low) if high > low else abs(high) or 1.0
    low, high = low - pad * (log or low != 0), high + pad
    return (float(np.exp(low)), float(np.exp(high))) if log else (float(low), float(high))


def with_limits(frames: list[Frame]) -> list[Panel]:
    """The first frame's panels, with any limit that was left out set to cover all the frames."""
    fixed = []
    for versions in zip(*(frame.panels for frame in frames), strict=True):
        first = versions[0]
        xs, ys = map(list, zip(*(xy for panel in versions for xy in points(panel)), strict=True))
        xlim, ylim = _limits(xs, "x" in first.log, 0.02 * bool(first.dots)), _limits(ys, "y" in first.log, 0.05)
        fixed.append(replace(first, xlim=first.xlim or xlim, ylim=first.ylim or ylim))
    return fixed
