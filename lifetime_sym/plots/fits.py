"""Fits against their data: survival curves, probability paper and confidence regions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, NullLocator
from scipy import special

from ..data.risk_sets import risk_sets
from ..data.samples import LifeData, in_interval, right_censored
from ..errors import LifetimeError, require_choice
from ..inference.nonparametric import NelsonAalen
from ..numerics.types import Array
from .canvas import COLOURS, GREY, LABELS, axes, finish, literal, next_style
from .samples import plot_steps

# The standard quantile function, which straightens a family's cdf, and the scale of the time axis.
_PAPERS: dict[str, tuple[Any, str]] = {
    "weibull": (lambda p: np.log(-np.log1p(-p)), "log"),
    "lognormal": (special.ndtri, "log"),
    "loglogistic": (special.logit, "log"),
    "exponential": (lambda p: -np.log1p(-p), "linear"),
    "normal": (special.ndtri, "linear"),
}
_TICKS = np.array([1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 0.7, 0.9, 0.97, 0.99, 0.999])


def _paper(x: Array, p: Array, paper: str, ax: Any) -> Axes:
    require_choice("paper", paper, _PAPERS)
    straighten, scale = _PAPERS[paper]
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
    ax.set_ylim(low, high)
    ax.grid(alpha=0.3)
    return ax


def plot_on_paper(sets: Any, paper: str, ax: Any) -> Axes:
    """Draw the middle of each step of the Kaplan-Meier estimate, on paper that makes a family straight."""
    drops = sets.failed > 0
    return _paper(sets.times[drops], 1 - (sets.survival + sets.alive_before)[drops] / 2, paper, ax)


def _observed(fit: Any) -> tuple[LifeData, str]:
    """The sample to lay the fitted law over, and what to call it."""
    data = fit.data
    if not isinstance(data, LifeData):
        raise LifetimeError("A fit to warnings has two laws. Plot fit.law.warning or fit.law.failure.")
    if getattr(fit._problem, "design", None) is not None:
        raise LifetimeError(
            "A regression has a law for each covariate value.  "
            "Use fit.law_at(...).plot(), or check it by fit.plot('residuals')."
        )
    return _at_midpoints(data)


def _at_midpoints(data: LifeData) -> tuple[LifeData, str]:
    if not in_interval(data).any():
        return data, "Kaplan-Meier"
    middles = np.where(in_interval(data), (np.maximum(data.lower, data.entry) + data.upper) / 2, data.lower)
    return LifeData(middles, ~right_censored(data), data.counts, data.entry), "Kaplan-Meier, of interval midpoints"


def _plot_cox_snell(fit: Any, ax: Any) -> Axes:
    """The residuals' own cumulative hazard, which is the diagonal if they are exponential with mean 1."""
    data = fit.data
    residuals = fit.residuals()
    # A failure at the end of the support has an infinite residual, and outlasts all the others.
    finite = np.isfinite(residuals)
    times = np.where(finite, residuals, residuals[finite].max(initial=0))
    estimate = NelsonAalen(LifeData(times, ~right_censored(data) & finite, data.counts))
    ax = estimate.plot(ax, label="residuals, with 95% limits")
    end = estimate._sets.times[-1]
    ax.plot([0, end], [0, end], color=GREY, linestyle="--", label="a model that fits")
    ax.set(xlabel="Cox-Snell residual", ylabel="cumulative hazard of the residuals")
    return finish(ax)


def _plot_deviance(fit: Any, ax: Any) -> Axes:
    """Deviance residuals against the linear predictor, or with no covariates against the row."""
    values, censored = fit.residuals("deviance"), right_censored(fit.data)
    if fit._design is None:
        x, title = np.arange(1, values.size + 1), "row"
    else:
        coefficients = fit._theta[-fit._design.centre.size :]
        x, title = fit._problem.predictors(fit._theta) + fit._design.centre @ coefficients, "linear predictor"
    ax = axes(ax, title, "deviance residual")
    ax.axhline(0, color=GREY, linewidth=1)
    ax.plot(x[~censored], values[~censored], "o", color=COLOURS[0], markersize=4, label="failed")
    if censored.any():
        ax.plot(x[censored], values[censored], "^", color=COLOURS[1], markersize=4, fillstyle="none", label="censored")
    return finish(ax)


def plot_fit(fit: Any, what: str, ax: Any, paper: str | None) -> Axes:
    """Lay the fitted law over the Kaplan-Meier estimate."""
    require_choice("plot", what, ("sf", "probability", "residuals", "deviance"))
    if what in ("residuals", "deviance"):
        return (_plot_cox_snell if what == "residuals" else _plot_deviance)(fit, ax)
    data, title = _observed(fit)
    sets, family = risk_sets(data, "A plot of a fit"), type(fit.law).__name__
    if what == "sf" and paper is None:
        ax = axes(ax, "time t", LABELS["sf"])
        if title not in ax.get_legend_handles_labels()[1]:
            plot_steps(sets, "sf", 1, sets.survival, None, ax, color=GREY, linestyle="-", label=title)
        x = np.linspace(0, 1.05 * sets.times[-1], 200)
        y = fit.law.sf(x)
    else:
        paper = paper or (family.lower() if family.lower() in _PAPERS else "weibull")
        ax = plot_on_paper(sets, paper, ax)
        ax.lines[-1].set_label("_data" if ax.get_legend_handles_labels()[1].count("data") > 1 else "data")
        straighten, scale = _PAPERS[paper]
        x = (np.geomspace if scale == "log" else np.linspace)(sets.times[sets.times > 0][0], sets.times[-1], 200)
        y = straighten(np.clip(fit.law.cdf(x), 1e-300, 1 - 1e-16))
    ax.plot(x, y, **next_style(ax, {"label": f"{family} fit"}))
    return finish(ax)


def plot_region(boundary: Any, centre: Array, label: str, ax: Any, **style: Any) -> Axes:
    """Draw the edge of a joint confidence region, with a cross at the estimate."""
    ax = axes(ax, *boundary.columns)
    ax.plot(*boundary.to_numpy().T, **next_style(ax, {"label": literal(label), **style}))
    ax.plot(*centre, "+", color=COLOURS[0], markersize=10)
    return finish(ax, True)
