"""A sample, unit by unit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..numerics.types import Array
from .canvas import COLOURS, GREY, axes

# With more units than this, a row of the sample is one line whatever its count.
_MOST_LINES = 200


def plot_timeline(entry: Array, lower: Array, upper: Array, counts: Array, ax: Axes | None) -> Axes:
    """Draw a line for each unit, from its entry to its failure in (lower, upper] or its last sighting."""
    units = counts.sum()
    rows = np.repeat(np.arange(counts.size), counts.astype(int) if units <= _MOST_LINES else counts > 0)
    rows = rows[np.argsort(lower[rows], kind="stable")]
    ax = axes(ax, "time t", "unit" if rows.size == units else "group of like units")
    y, entry, lower, upper = np.arange(1, rows.size + 1), entry[rows], lower[rows], upper[rows]
    last_working = np.maximum(lower, entry)
    ax.hlines(y, entry, last_working, color=GREY, linewidth=1)
    if (failed := lower == upper).any():
        ax.plot(lower[failed], y[failed], "x", color=COLOURS[1], label="failed")
    if (running := np.isinf(upper)).any():
        ax.plot(lower[running], y[running], ">", color=COLOURS[0], fillstyle="none", label="still running")
    if (within := ~failed & ~running).any():
        ax.hlines(y[within], last_working[within], upper[within], color=COLOURS[2], linewidth=4, label="failed in here")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="lower right", frameon=False, fontsize="small")
    return ax
