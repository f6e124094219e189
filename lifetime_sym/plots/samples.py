"""Samples: timelines, step estimates and bootstrap bands."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..symbolic.arguments import Array
from .canvas import COLOURS, GREY, LABELS, axes, finish, next_style

# With more units than this, a row of the sample is one line whatever its count.
_MOST_LINES = 200


def plot_timeline(data: Any, ax: Any) -> Axes:
    """Draw a line for each unit, from its entry to its failure or last sighting."""
    counts = data.counts.astype(int)
    rows = np.repeat(np.arange(len(data)), counts if data.n <= _MOST_LINES else counts > 0)
    rows = rows[np.argsort(data.lower[rows], kind="stable")]
    ax = axes(ax, "time t", "unit" if rows.size == data.n else "group of like units")
    y, lower, upper = np.arange(1, rows.size + 1), data.lower[rows], data.upper[rows]
    ax.hlines(y, data.entry[rows], np.maximum(lower, data.entry[rows]), color=GREY, linewidth=1)
    if (failed := data.events[rows]).any():
        ax.plot(lower[failed], y[failed], "x", color=COLOURS[1], label="failed")
    if (running := data._right[rows]).any():
        ax.plot(lower[running], y[running], ">", color=COLOURS[0], fillstyle="none", label="still running")
    if (within := data._in_interval[rows]).any():
        first = np.maximum(lower, data.entry[rows])[within]
        ax.hlines(y[within], first, upper[within], color=COLOURS[2], linewidth=4, label="failed in here")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="lower right", frameon=False, fontsize="small")
    return ax


def plot_steps(sets: Any, name: str, start: float, values: Array, band: Any, ax: Any, **style: Any) -> Axes:
    """Draw a step estimate with its limits, and a tick at each censored time."""
    ax = axes(ax, "time t", LABELS[name])
    x, own = np.append(0, sets.times), next_style(ax, style)
    ax.step(x, np.append(start, values), where="post", **own)
    ax.plot(sets.times[sets.censored > 0], values[sets.censored > 0], "|", color=own["color"])
    if band is not None:
        low, high = (np.append(start, limit) for limit in band)
        ax.fill_between(x, low, high, step="post", color=own["color"], alpha=0.15, linewidth=0)
    return finish(ax)


def plot_bands(pointwise: Any, simultaneous: Any, level: float, ax: Any) -> Axes:
    """Draw a survival curve inside its pointwise and simultaneous bands."""
    ax = axes(ax, "time t", LABELS["sf"])
    own = next_style(ax, {"label": "estimate"})
    ax.plot(pointwise.index, pointwise["sf"], **own)
    for band, kind, alpha in ((pointwise, "pointwise", 0.35), (simultaneous, "simultaneous", 0.15)):
        look = {"color": own["color"], "alpha": alpha, "linewidth": 0, "label": f"{level:.0%} {kind}"}
        ax.fill_between(band.index, band["lower"], band["upper"], **look)
    return finish(ax)
