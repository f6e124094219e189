"""Fits against their data: survival curves, residuals and confidence regions."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from ..data.risk_sets import RiskSets, risk_sets
from ..data.samples import LifeData, in_interval, right_censored
from ..errors import LifetimeError, require_choice
from ..inference.cumulative_hazard import NelsonAalen
from ..inference.maximum import Maximum
from ..inference.residuals import residuals
from ..laws.base import Law
from ..laws.functions import SF
from ..numerics.types import Array
from .canvas import COLOURS, GREY, LABELS, axes, finish, literal, next_style
from .paper import PAPERS, plot_on_paper
from .samples import plot_steps

if TYPE_CHECKING:
    import pandas as pd

_POINTS = 200


def _observed(maximum: Maximum) -> tuple[LifeData, str]:
    """The sample to lay the fitted law over, and what to call it."""
    data = maximum.data
    if not isinstance(data, LifeData):
        raise LifetimeError("A fit to warnings has two laws. Plot fit.law.warning or fit.law.failure.")
    if maximum.design is not None:
        raise LifetimeError(
            "A regression has a law for each covariate value. "
            "Use fit.law_at(...).plot(), or check it by fit.plot('residuals')."
        )
    return _at_midpoints(data)


def _at_midpoints(data: LifeData) -> tuple[LifeData, str]:
    if not in_interval(data).any():
        return data, "Kaplan-Meier"
    middles = np.where(in_interval(data), (np.maximum(data.lower, data.entry) + data.upper) / 2, data.lower)
    return LifeData(middles, ~right_censored(data), data.counts, data.entry), "Kaplan-Meier, of interval midpoints"


def _plot_cox_snell(maximum: Maximum, ax: Axes | None) -> Axes:
    """The residuals' own cumulative hazard, which is the diagonal if they are exponential with mean 1."""
    data = maximum.data
    hazards = residuals(maximum, "cox_snell")
    # A failure at the end of the support has an infinite residual, and outlasts all the others.
    finite = np.isfinite(hazards)
    times = np.where(finite, hazards, hazards[finite].max(initial=0))
    estimate = NelsonAalen(LifeData(times, ~right_censored(data) & finite, data.counts))
    ax = estimate.plot(ax, label="residuals, with 95% limits")
    end = risk_sets(estimate.data, "A plot of residuals").times[-1]
    ax.plot([0, end], [0, end], color=GREY, linestyle="--", label="a model that fits")
    ax.set(xlabel="Cox-Snell residual", ylabel="cumulative hazard of the residuals")
    return finish(ax)


def _plot_deviance(maximum: Maximum, ax: Axes | None) -> Axes:
    """Deviance residuals against the linear predictor, or with no covariates against the row."""
    values, censored = residuals(maximum, "deviance"), right_censored(maximum.data)
    if maximum.design is None:
        x, title = np.arange(1, values.size + 1), "row"
    else:
        design = maximum.design.uncentred()
        x, title = design.matrix(maximum.data.covariates) @ maximum.theta[-len(design.names) :], "linear predictor"
    ax = axes(ax, title, "deviance residual")
    ax.axhline(0, color=GREY, linewidth=1)
    ax.plot(x[~censored], values[~censored], "o", color=COLOURS[0], markersize=4, label="failed")
    if censored.any():
        ax.plot(x[censored], values[censored], "^", color=COLOURS[1], markersize=4, fillstyle="none", label="censored")
    return finish(ax)


_CHECKS = {"residuals": _plot_cox_snell, "deviance": _plot_deviance}


def _plot_survival(law: Law, sets: RiskSets, title: str, ax: Axes | None) -> tuple[Axes, Array, Array]:
    """Draw the data's steps, unless an earlier fit has, and give the points of the law's curve."""
    ax = axes(ax, "time t", LABELS[SF])
    if title not in ax.get_legend_handles_labels()[1]:
        plot_steps(sets, SF, 1, sets.survival, None, ax, color=GREY, linestyle="-", label=title)
    x = np.linspace(0, 1.05 * sets.times[-1], _POINTS)
    return ax, x, law.sf(x)


def _plot_probability(law: Law, sets: RiskSets, paper: str | None, ax: Axes | None) -> tuple[Axes, Array, Array]:
    """Draw the data on paper, by default the law's own, and give the points of the law's curve."""
    family = type(law).__name__.lower()
    paper = paper or (family if family in PAPERS else "weibull")
    ax = plot_on_paper(sets, paper, ax)
    ax.lines[-1].set_label("_data" if ax.get_legend_handles_labels()[1].count("data") > 1 else "data")
    straighten, has_log_time = PAPERS[paper]
    x = (np.geomspace if has_log_time else np.linspace)(sets.times[sets.times > 0][0], sets.times[-1], _POINTS)
    return ax, x, straighten(np.clip(law.cdf(x), 1e-300, 1 - 1e-16))


def plot_fit(maximum: Maximum, law: Law, what: str, ax: Axes | None, paper: str | None) -> Axes:
    """Lay the fitted law over the Kaplan-Meier estimate, or draw its residuals."""
    require_choice("plot", what, ("sf", "probability", *_CHECKS))
    if what in _CHECKS:
        return _CHECKS[what](maximum, ax)
    data, title = _observed(maximum)
    sets, is_on_paper = risk_sets(data, "A plot of a fit"), what != "sf" or paper is not None
    ax, x, y = _plot_probability(law, sets, paper, ax) if is_on_paper else _plot_survival(law, sets, title, ax)
    ax.plot(x, y, **next_style(ax, {"label": "fitted law" if type(law) is Law else f"{type(law).__name__} fit"}))
    return finish(ax)


def plot_region(boundary: "pd.DataFrame", centre: Array, label: str, ax: Axes | None, **style: Any) -> Axes:
    """Draw the edge of a joint confidence region, with a cross at the estimate."""
    ax = axes(ax, *boundary.columns)
    ax.plot(*boundary.to_numpy().T, **next_style(ax, {"label": literal(label), **style}))
    ax.plot(*centre, "+", color=COLOURS[0], markersize=10)
    return finish(ax, True)
