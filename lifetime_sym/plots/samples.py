"""Estimates made without a model: their steps, limits and bands."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from ..data.risk_sets import RiskSets
from ..laws.functions import SF, Function
from ..numerics.types import Array
from .canvas import GREY, LABELS, axes, finish, literal, next_style

if TYPE_CHECKING:
    import pandas as pd

# The table of numbers at risk, in points: how far under the axis it starts, and the height of a row.
_FIRST_ROW, _ROW_HEIGHT = 36, 13


class Estimate(Protocol):
    """What one group's estimate must do to be drawn with the others."""

    def at_risk(self, t: ArrayLike) -> Array: ...

    def plot(self, ax: Axes, level: float | None, *, label: str) -> Axes: ...


def plot_steps(
    sets: RiskSets,
    function: Function,
    start: float,
    values: Array,
    band: tuple[Array, Array] | None,
    ax: Axes | None,
    **style: Any,
) -> Axes:
    """Draw a step estimate with its limits, and a tick at each censored time."""
    ax = axes(ax, "time t", LABELS[function])
    x, own = np.append(0, sets.times), next_style(ax, style)
    ax.step(x, np.append(start, values), where="post", **own)
    ax.plot(sets.times[sets.censored > 0], values[sets.censored > 0], "|", color=own["color"])
    if band is not None:
        low, high = (np.append(start, limit) for limit in band)
        ax.fill_between(x, low, high, step="post", color=own["color"], alpha=0.15, linewidth=0)
    return finish(ax)


def _numbers_at_risk(groups: Mapping[Hashable, Estimate], colours: list[ColorType], ax: Axes) -> None:
    """Write each group's number at risk under the ticks of the time axis."""
    ticks = [x for x in ax.get_xticks() if 0 <= x <= ax.get_xlim()[1]]

    def write(
        text: str, x: float, row: int, across: str, shift: float = 0, ha: str = "center", color: ColorType = GREY
    ) -> None:
        place: dict[str, Any] = {
            "xycoords": (across, "axes fraction"),
            "textcoords": "offset points",
            "annotation_clip": False,
        }
        ax.annotate(
            text,
            (x, 0),
            (shift, -_FIRST_ROW - _ROW_HEIGHT * row),
            va="top",
            fontsize="small",
            ha=ha,
            color=color,
            **place,
        )

    write("number at risk", 0, 0, "axes fraction", ha="left")
    for row, ((level, estimate), colour) in enumerate(zip(groups.items(), colours, strict=True), 1):
        write(literal(level), 0, row, "axes fraction", -8, ha="right", color=colour)
        for x, count in zip(ticks, estimate.at_risk(ticks), strict=True):
            write(f"{count:,}", x, row, "data", color=colour)


def plot_groups(
    groups: Mapping[Hashable, Estimate], title: str, level: float | None, at_risk: bool, ax: Axes | None
) -> Axes:
    """Draw a step estimate for each group."""
    table_height = (len(groups) + 1) * _ROW_HEIGHT / 72 if at_risk else 0
    ax, lines = axes(ax, size=(6.4, 3.6 + table_height)), []
    for name, estimate in groups.items():
        drawn = len(ax.lines)
        lines.append(estimate.plot(ax, level, label=literal(name)).lines[drawn])
    ax.legend(lines, [str(line.get_label()) for line in lines], title=literal(title), frameon=False, fontsize="small")
    if at_risk:
        _numbers_at_risk(groups, [line.get_color() for line in lines], ax)
    return ax


def plot_intervals(table: "pd.DataFrame", ax: Axes | None, **style: Any) -> Axes:
    """Draw Turnbull's estimate: level between its intervals, and a box over each of them."""
    ax = axes(ax, "time t", LABELS[SF])
    own, before = next_style(ax, style), table["sf"] + table["mass"]
    x = np.append(0, table[["lower", "upper"]].to_numpy().ravel())
    y = np.append(1, np.column_stack([before, table["sf"]]).ravel())
    ax.plot(x[np.isfinite(x)], y[np.isfinite(x)], **own)
    boxes = table[(table["lower"] < table["upper"]) & np.isfinite(table["upper"])]
    widths = boxes["upper"] - boxes["lower"]
    ax.bar(boxes["lower"], boxes["mass"], widths, boxes["sf"], align="edge", color=own["color"], alpha=0.2)
    ax.set_ylim(0, 1.03)
    return finish(ax)


def plot_states(
    times: Array, states: Iterable[Hashable], values: Array, limits: tuple[Array, Array], ax: Axes | None
) -> Axes:
    """Draw the probability of each state as steps, with its limits. The last time only ends the last step."""
    ax = axes(ax, "time t", "probability of being in the state")
    lines = []
    for i, state in enumerate(states):
        own = next_style(ax, {"label": literal(state)})
        middle, low, high = (np.append(rows[:, i], rows[-1, i]) for rows in (values, *limits))
        lines += ax.step(times, middle, where="post", **own)
        ax.fill_between(times, low, high, step="post", color=own["color"], alpha=0.15, linewidth=0)
    ax.legend(lines, [str(line.get_label()) for line in lines], frameon=False, fontsize="small")
    return ax


def plot_bands(pointwise: "pd.DataFrame", simultaneous: "pd.DataFrame", level: float, ax: Axes | None) -> Axes:
    """Draw a survival curve inside its pointwise and simultaneous bands."""
    ax = axes(ax, "time t", LABELS[SF])
    own = next_style(ax, {"label": "estimate"})
    ax.plot(pointwise.index, pointwise["sf"], **own)
    for band, kind, alpha in ((pointwise, "pointwise", 0.35), (simultaneous, "simultaneous", 0.15)):
        look = {"color": own["color"], "alpha": alpha, "linewidth": 0, "label": f"{level:.0%} {kind}"}
        ax.fill_between(band.index, band["lower"], band["upper"], **look)
    return finish(ax)
