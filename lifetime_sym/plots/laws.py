"""Curves of laws and of their approximations."""

import textwrap
from typing import Any, Protocol, SupportsFloat, cast

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..errors import AccuracyError, LifetimeError
from ..laws.functions import CDF, HAZARD, MEAN_RESIDUAL_LIFE, PDF, SF, TAILS, Function, read_function
from ..laws.interface import Core
from ..numerics.types import Array
from ..symbolic.arguments import floats
from .canvas import GREY, LABELS, axes, finish, literal, next_style

_POINTS = 240
# A longer name would push the legend over the curves.
_LONGEST_LABEL = 55
# Where some units never fail, the range is longer by this share, to show the curve level off.
_PLATEAU = 0.25
# A comparison is drawn until this few survive. Its height is set once this many have failed, clear of a pole at 0.
_LEAST_SURVIVING, _PAST_THE_POLE = 1e-3, 0.02


class Drawable(Protocol):
    """A law, which also has a method for each function that it can draw."""

    core: Core

    def quantile(self, p: ArrayLike) -> Array: ...

    def mass(self, t: ArrayLike) -> Array: ...

    def mean(self) -> SupportsFloat: ...

    def std(self) -> SupportsFloat: ...


class Approximate(Protocol):
    """An approximation, which also has a method for each function that it can draw."""

    @property
    def law(self) -> Drawable: ...

    @property
    def range(self) -> tuple[float, float]: ...


def midpoints(low: float, high: float, count: int) -> Array:
    """The middles of equal cells, which keep off a pole at either end."""
    return low + (high - low) * (np.arange(count) + 0.5) / count


def time_range(law: Drawable) -> tuple[float, float]:
    """The times over which a law is worth looking at. A heavy tail is cut short, so that the bulk still shows."""
    if not law.core.shape.is_proper:
        low, high = (0.0, 1.0) if law.core.shape.ever == 0 else time_range(cast(Drawable, law.core.finite_part.law))
        return low, high + _PLATEAU * (high - low)
    first, lower, upper, last = law.quantile([0.002, 0.1, 0.9, 0.998])
    spread = (upper - lower) or (last - first) or abs(last) or 1.0
    low, high = max(first, lower - 2 * spread), min(last, upper + 2 * spread)
    if law.core.shape.is_discrete:
        return min(first - 0.1 * spread, 0.0), last + 0.1 * spread
    start = law.core.shape.bounds[0]
    return (0.0 if start >= 0 and low < high / 2 else low), high


def _times(law: Drawable, t: ArrayLike | None) -> Array:
    law.core.require_numbers("a plot")
    if t is not None:
        return floats(t, "t").ravel()
    try:
        low, high = time_range(law)
    except AccuracyError:
        # An unsmoothed passage through samples has moments, but too many steps to have quantiles.
        low, high = law.core.shape.bounds[0], float(law.mean()) + 4 * float(law.std())
    return midpoints(low, high, _POINTS)


def _label(name: str) -> str:
    return literal(textwrap.shorten(name, _LONGEST_LABEL, placeholder=" ..."))


def plot_law(law: Drawable, what: str, ax: Axes | None, t: ArrayLike | None, **style: Any) -> Axes:
    """Draw one function of a law. Atoms stand as stems, and a dotted line marks where a tail levels off."""
    function, is_discrete = read_function("function to plot", what, list(LABELS)), law.core.shape.is_discrete
    x = _times(law, t)
    if function is MEAN_RESIDUAL_LIFE and not law.core.shape.is_proper:
        raise LifetimeError(
            f'Some units of {law} never fail, so the mean residual life is infinite. Plot "sf" instead.'
        )
    ax = axes(ax, "time t", "probability" if is_discrete and function is PDF else LABELS[function])
    own = next_style(ax, {"label": _label(str(law)), **style})
    atoms = law.core.shape.atoms.places
    has_stems = function is PDF or (is_discrete and function in (HAZARD, Function.LOGPDF))
    if not (has_stems and is_discrete):
        ax.plot(x, getattr(law, function)(x), **own)
        own["label"] = None
    if function in TAILS and not law.core.shape.is_proper:
        ax.axhline(getattr(law, function)(np.inf), color=own["color"], linestyle=":", linewidth=1)
        ax.update_datalim([(x[0], 0), (x[0], 1)])
        ax.autoscale_view()
    if has_stems and atoms.size:
        heights = law.mass(atoms) if function is PDF else getattr(law, function)(atoms)
        ax.vlines(atoms, 0, heights, color=own["color"])
        ax.plot(atoms, heights, **{**own, "linestyle": "", "marker": "o"})
    return finish(ax, "label" in style)


def plot_approximation(
    approximation: Approximate, title: str, what: str, ax: Axes | None, t: ArrayLike | None, style: dict[str, Any]
) -> Axes:
    """Draw an approximation, over the part of the law's range where it is defined."""
    function = read_function("function to plot", what, (PDF, CDF, SF))
    x, (low, high) = _times(approximation.law, t), approximation.range
    x = x if t is not None else x[(x > low) & (x < high)]
    ax = axes(ax, "time t", LABELS[function])
    ax.plot(x, getattr(approximation, what)(x), **next_style(ax, {"label": _label(title), **style}))
    return finish(ax, "label" in style)


def plot_comparison(
    grid: Array, truth: dict[str, Array], curves: dict[str, dict[str, Array]], what: str, ax: Axes | None
) -> Axes:
    """Draw each method over the exact curve. The view stays on the exact curve when a method blows up."""
    function = read_function("function to plot", what, (PDF, SF))
    ax, shown = axes(ax, "time t", LABELS[function]), truth["sf"] > _LEAST_SURVIVING
    ax.plot(grid[shown], truth[what][shown], color=GREY, linewidth=5, alpha=0.4, label="exact")
    for label, curve in curves.items():
        ax.plot(grid[shown], curve[what][shown], **next_style(ax, {"label": literal(label)}))
    top, (low, high) = truth[what][shown & (truth["sf"] < 1 - _PAST_THE_POLE)].max(), ax.get_ylim()
    ax.set_ylim(max(low, -0.5 * top), min(high, 1.6 * top))
    return finish(ax)
