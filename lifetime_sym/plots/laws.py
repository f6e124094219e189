"""Curves of laws and of their approximations."""

import textwrap
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..errors import AccuracyError, require_choice
from ..laws.base import Law
from ..numerics.types import Array
from ..symbolic.arguments import floats
from .canvas import GREY, LABELS, axes, finish, literal, next_style

_POINTS = 240
# A longer name would push the legend over the curves.
_LONGEST_LABEL = 55
# A comparison is drawn until this few survive. Its height is set once this many have failed, clear of a pole at 0.
_LEAST_SURVIVING, _PAST_THE_POLE = 1e-3, 0.02


class Approximate(Protocol):
    """An approximation, which also has a method for each function that it can draw."""

    law: Law

    @property
    def range(self) -> tuple[float, float]: ...


def midpoints(low: float, high: float, count: int) -> Array:
    """The middles of equal cells, which keep off a pole at either end."""
    return low + (high - low) * (np.arange(count) + 0.5) / count


def time_range(law: Law) -> tuple[float, float]:
    """The times over which a law is worth looking at. A heavy tail is cut short, so that the bulk still shows."""
    first, lower, upper, last = law.quantile([0.002, 0.1, 0.9, 0.998])
    spread = (upper - lower) or (last - first) or abs(last) or 1.0
    low, high = max(first, lower - 2 * spread), min(last, upper + 2 * spread)
    if law._is_discrete:
        return min(first - 0.1 * spread, 0.0), last + 0.1 * spread
    start = law._bounds[0]
    return (0.0 if start >= 0 and low < high / 2 else low), high


def _times(law: Law, t: ArrayLike | None) -> Array:
    law._require_numbers("a plot")
    if t is not None:
        return floats(t, "t").ravel()
    try:
        low, high = time_range(law)
    except AccuracyError:
        # An unsmoothed passage through samples has moments, but too many steps to have quantiles.
        low, high = law._bounds[0], float(law.mean() + 4 * law.std())
    return midpoints(low, high, _POINTS)


def _label(name: str) -> str:
    return literal(textwrap.shorten(name, _LONGEST_LABEL, placeholder=" ..."))


def plot_law(law: Law, what: str, ax: Axes | None, t: ArrayLike | None, **style: Any) -> Axes:
    """Draw one function of a law. Atoms stand as stems."""
    require_choice("function to plot", what, LABELS)
    x = _times(law, t)
    ax = axes(ax, "time t", "probability" if law._is_discrete and what == "pdf" else LABELS[what])
    own = next_style(ax, {"label": _label(str(law)), **style})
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


def plot_approximation(
    approximation: Approximate, title: str, what: str, ax: Axes | None, t: ArrayLike | None, style: dict[str, Any]
) -> Axes:
    """Draw an approximation, over the part of the law's range where it is defined."""
    require_choice("function to plot", what, ("pdf", "cdf", "sf"))
    x, (low, high) = _times(approximation.law, t), approximation.range
    x = x if t is not None else x[(x > low) & (x < high)]
    ax = axes(ax, "time t", LABELS[what])
    ax.plot(x, getattr(approximation, what)(x), **next_style(ax, {"label": _label(title), **style}))
    return finish(ax, "label" in style)


def plot_comparison(
    grid: Array, truth: dict[str, Array], curves: dict[str, dict[str, Array]], what: str, ax: Axes | None
) -> Axes:
    """Draw each method over the exact curve. The view stays on the exact curve when a method blows up."""
    require_choice("function to plot", what, ("pdf", "sf"))
    ax, shown = axes(ax, "time t", LABELS[what]), truth["sf"] > _LEAST_SURVIVING
    ax.plot(grid[shown], truth[what][shown], color=GREY, linewidth=5, alpha=0.4, label="exact")
    for label, curve in curves.items():
        ax.plot(grid[shown], curve[what][shown], **next_style(ax, {"label": literal(label)}))
    top, (low, high) = truth[what][shown & (truth["sf"] < 1 - _PAST_THE_POLE)].max(), ax.get_ylim()
    ax.set_ylim(max(low, -0.5 * top), min(high, 1.6 * top))
    return finish(ax)
