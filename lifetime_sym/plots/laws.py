"""Curves of laws and of their approximations."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..errors import AccuracyError, require_choice
from ..numerics.types import Array
from ..symbolic.arguments import floats
from .canvas import GREY, LABELS, axes, finish, literal, next_style

_POINTS = 240


def time_range(law: Any) -> tuple[float, float]:
    """The times over which a law is worth looking at. A heavy tail is cut short, so that the bulk still shows."""
    first, lower, upper, last = law.quantile([0.002, 0.1, 0.9, 0.998])
    spread = (upper - lower) or (last - first) or abs(last) or 1.0
    low, high = max(first, lower - 2 * spread), min(last, upper + 2 * spread)
    if law._is_discrete:
        return min(first - 0.1 * spread, 0.0), last + 0.1 * spread
    start = law._bounds[0]
    return (0.0 if start >= 0 and low < high / 2 else low), high


def _times(law: Any, t: Any) -> Array:
    law._require_numbers("a plot")
    if t is not None:
        return floats(t, "t").ravel()
    try:
        low, high = time_range(law)
    except AccuracyError:
        # An unsmoothed passage through samples has moments, but too many steps to have quantiles.
        low, high = law._bounds[0], float(law.mean() + 4 * law.std())
    # Midpoints keep off a pole at either end.
    return low + (high - low) * (np.arange(_POINTS) + 0.5) / _POINTS


def _label(thing: Any) -> str:
    return literal(textwrap.shorten(str(thing), 55, placeholder=" ..."))


def plot_law(law: Any, what: str, ax: Any, t: Any, **style: Any) -> Axes:
    """Draw one function of a law. Atoms stand as stems."""
    require_choice("function to plot", what, LABELS)
    x = _times(law, t)
    ax = axes(ax, "time t", "probability" if law._is_discrete and what == "pdf" else LABELS[what])
    own = next_style(ax, {"label": _label(law), **style})
    atoms = np.array([float(point) for point in law._atom_points()])
    stems = what == "pdf" or (law._is_discrete and what in ("hazard", "logpdf"))
    if not (stems and law._is_discrete):
        ax.plot(x, getattr(law, what)(x), **own)
        own["label"] = None
    if stems and atoms.size:
        heights = law.mass(atoms) if what == "pdf" else getattr(law, what)(atoms)
        ax.vlines(atoms, 0, heights, color=own["color"])
        ax.plot(atoms, heights, **{**own, "linestyle": "", "marker": "o"})
    return finish(ax, "label" in style)


def plot_approximation(approximation: Any, what: str, ax: Any, t: Any, **style: Any) -> Axes:
    """Draw an approximation, over the part of the law's range where it is defined."""
    require_choice("function to plot", what, ("pdf", "cdf", "sf"))
    x, (low, high) = _times(approximation.law, t), approximation.range
    x = x if t is not None else x[(x > low) & (x < high)]
    ax = axes(ax, "time t", LABELS[what])
    ax.plot(x, getattr(approximation, what)(x), **next_style(ax, {"label": _label(approximation._title), **style}))
    return finish(ax, "label" in style)


def plot_comparison(grid: Array, truth: dict[str, Array], curves: dict[str, Any], what: str, ax: Any) -> Axes:
    """Draw each method over the exact curve. The view stays on the exact curve when a method blows up."""
    require_choice("function to plot", what, ("pdf", "sf"))
    ax, shown = axes(ax, "time t", LABELS[what]), truth["sf"] > 1e-3
    ax.plot(grid[shown], truth[what][shown], color=GREY, linewidth=5, alpha=0.4, label="exact")
    for label, curve in curves.items():
        ax.plot(grid[shown], curve[what][shown], **next_style(ax, {"label": literal(label)}))
    top, (low, high) = truth[what][shown & (truth["sf"] < 0.98)].max(), ax.get_ylim()
    ax.set_ylim(max(low, -0.5 * top), min(high, 1.6 * top))
    return finish(ax)
