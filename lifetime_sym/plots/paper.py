"""Probability paper: axes on which the cdf of a family is a straight line."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, NullLocator
from scipy import special

from ..data.risk_sets import RiskSets
from ..errors import LifetimeError, require_choice
from ..numerics.types import Array
from .canvas import GREY, axes


class Paper(NamedTuple):
    """The standard quantile function, which straightens a family's cdf, and whether time is on a log scale."""

    straighten: Callable[[Array], Array]
    has_log_time: bool


PAPERS = {
    "weibull": Paper(lambda p: np.log(-np.log1p(-p)), has_log_time=True),
    "lognormal": Paper(special.ndtri, has_log_time=True),
    "loglogistic": Paper(special.logit, has_log_time=True),
    "exponential": Paper(lambda p: -np.log1p(-p), has_log_time=False),
    "normal": Paper(special.ndtri, has_log_time=False),
}
_TICKS = np.array([1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 0.7, 0.9, 0.97, 0.99, 0.999])
# A tick closer to the one before than this share of the axis is left out, since their labels would overlap.
_LEAST_GAP = 1 / 25


def _paper(x: Array, p: Array, paper: str, ax: Axes | None) -> Axes:
    require_choice("paper", paper, PAPERS)
    straighten, has_log_time = PAPERS[paper]
    kept = (p > 0) & (p < 1) & ((x > 0) | (not has_log_time))
    if not kept.any():
        raise LifetimeError("A probability plot needs a failure after time 0, and the sample has none.")
    ax = axes(ax, "time t", f"fraction failed ({paper} paper)")
    ax.plot(x[kept], straighten(p[kept]), "o", color=GREY, markersize=4, label="data")
    ax.set_xscale("log" if has_log_time else "linear")
    if has_log_time:
        ax.xaxis.set_major_formatter(LogFormatter())
        ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.4)))
    low, high = straighten(p[kept].min() / 2), straighten((1 + p[kept].max()) / 2)
    ticks = _TICKS[np.append(True, np.diff(straighten(_TICKS)) > _LEAST_GAP * (high - low))]
    ax.set_yticks(straighten(ticks), [f"{tick:g}" for tick in ticks])
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_ylim(float(low), float(high))
    ax.grid(alpha=0.3)
    return ax


def plot_on_paper(sets: RiskSets, paper: str, ax: Axes | None) -> Axes:
    """Draw the middle of each step of the Kaplan-Meier estimate, on paper that makes a family straight."""
    drops = sets.failed > 0
    return _paper(sets.times[drops], 1 - (sets.survival + sets.alive_before)[drops] / 2, paper, ax)
