"""Probability paper: axes on which the cdf of a family is a straight line."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, NullLocator
from scipy import special

from ..data.risk_sets import RiskSets
from ..errors import LifetimeError, require_choice
from ..numerics.types import Array
from .canvas import GREY, axes

# The standard quantile function, which straightens a family's cdf, and the scale of the time axis.
PAPERS: dict[str, tuple[Callable[[Array], Array], str]] = {
    "weibull": (lambda p: np.log(-np.log1p(-p)), "log"),
    "lognormal": (special.ndtri, "log"),
    "loglogistic": (special.logit, "log"),
    "exponential": (lambda p: -np.log1p(-p), "linear"),
    "normal": (special.ndtri, "linear"),
}
_TICKS = np.array([1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 0.7, 0.9, 0.97, 0.99, 0.999])


def _paper(x: Array, p: Array, paper: str, ax: Axes | None) -> Axes:
    require_choice("paper", paper, PAPERS)
    straighten, scale = PAPERS[paper]
    kept = (p > 0) & (p < 1) & ((x > 0) | (scale == "linear"))
    if not kept.any():
        raise LifetimeError("A probability plot needs a failure after time 0, and the sample has none.")
    ax = axes(ax, "time t", f"fraction failed ({paper} paper)")
    ax.plot(x[kept], straighten(p[kept]), "o", color=GREY, markersize=4, label="data")
    ax.set_xscale(scale)
    if scale == "log":
        ax.xaxis.set_major_formatter(LogFormatter())
        ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.4)))
    low, high = straighten(p[kept].min() / 2), straighten((1 + p[kept].max()) / 2)
    ticks = _TICKS[np.append(True, np.diff(straighten(_TICKS)) > (high - low) / 25)]
    ax.set_yticks(straighten(ticks), [f"{tick:g}" for tick in ticks])
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_ylim(float(low), float(high))
    ax.grid(alpha=0.3)
    return ax


def plot_on_paper(sets: RiskSets, paper: str, ax: Axes | None) -> Axes:
    """Draw the middle of each step of the Kaplan-Meier estimate, on paper that makes a family straight."""
    drops = sets.failed > 0
    return _paper(sets.times[drops], 1 - (sets.survival + sets.alive_before)[drops] / 2, paper, ax)
