"""The laws at the edge of a family, towards which a likelihood may rise without reaching a maximum."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..data.samples import LifeData, right_censored
from ..laws import families as f
from ..laws.base import Law
from ..numerics.kernels import log1mexp
from ..numerics.types import Array

# A limit explains a search only if its own log-likelihood is no further than this below what the search reached.
_REACHED = 0.02
# A rate this large stands for an infinite one, which leaves a tail empty.
_SHEER = 1e9
# The searches without derivatives find a log-likelihood only to about this.
_TIE = 1e-3

_FAMILIES: dict[type, tuple[Callable[[], Law], ...]] = {
    f.BurrXII: (f.Weibull,),
    f.DistendedGamma: (f.ExtendedGeneralizedGamma,),
    f.GeneralizedF: (f.ExtendedGeneralizedGamma,),
    f.GeneralizedGamma: (f.ExtendedGeneralizedGamma,),
    f.GompertzMakeham: (f.Exponential,),
    f.InverseGaussian: (lambda: f.GeneralizedGamma(shape=0.5, power=-1),),
    f.LogGamma: (f.Normal,),
    f.Pareto: (f.Exponential,),
}


class Limit(NamedTuple):
    """A law at the edge of a family, with its greatest log-likelihood. A regular one is a family that can be fitted."""

    description: str
    loglik: float
    is_regular: bool


def _log_laplace(data: LifeData, corner: float, left: float, right: float) -> float:
    """The log-likelihood of the law whose log time falls away from a corner at these two rates."""
    below, above = -np.log1p(left / right), -np.log1p(right / left)

    def log_survival(times: Array) -> Array:
        y = np.log(times) - corner
        return np.where(y < 0, log1mexp(below + left * np.minimum(y, 0)), above - right * y)

    y, lower = np.log(data.lower) - corner, log_survival(np.maximum(data.lower, data.entry))
    density = below + np.log(left) + np.where(y < 0, left, -right) * y - np.log(data.lower)
    chance = lower + log1mexp(log_survival(data.upper) - lower)
    rows = np.where(data.events, density, chance) - log_survival(data.entry)
    return float(np.nan_to_num(data.counts[data.counts > 0] @ rows[data.counts > 0], nan=-1e300, neginf=-1e300))


def _highest(function: Callable[[Array], float], starts: list[list[float]]) -> float:
    """A corner is no place for derivatives, so the search uses none."""
    from scipy.optimize import minimize

    options = {"xatol": 1e-3, "fatol": 1e-5}
    simplices = (np.vstack([x, x + 0.3 * np.eye(len(x))]) for x in map(np.array, starts))
    found = (
        minimize(lambda x: -function(x), s[0], method="Nelder-Mead", options=options | {"initial_simplex": s})
        for s in simplices
    )
    return -min(float(result.fun) for result in found)


def _pareto(data: LifeData) -> Limit:
    first = np.log(data.upper[data.counts > 0].min())
    loglik = _highest(lambda x: _log_laplace(data, first, _SHEER, np.exp(x[0])), [[0.0]])
    return Limit("Pareto's first kind, with its threshold at the first failure", loglik, False)


def _power(data: LifeData) -> Limit:
    last = np.log(data.lower[data.counts > 0].max())
    loglik = _highest(lambda x: _log_laplace(data, last + x[1] ** 2, np.exp(x[0]), _SHEER), [[0.0, 0.2]])
    return Limit("a law whose cdf is a power of t up to a sharp end", loglik, False)


def _cornered(data: LifeData) -> Limit:
    corners = np.log(np.quantile(data.upper[~right_censored(data)], [0.1, 0.3, 0.5, 0.7, 0.9]))
    loglik = _highest(lambda x: _log_laplace(data, x[0], *np.exp(x[1:])), [[x, 0.0, 0.0] for x in corners])
    return Limit("a log-Laplace law, whose density has a corner between two powers of t", loglik, False)


_SHARP: dict[type, tuple[Callable[[LifeData], Limit], ...]] = {
    f.BurrXII: (_pareto,),
    f.DistendedGamma: (_pareto, _power, _cornered),
    f.ExtendedGeneralizedGamma: (_pareto, _power),
    f.GeneralizedF: (_pareto, _power, _cornered),
    f.GeneralizedGamma: (_pareto, _power),
}


def _is_all_free(law: Law) -> bool:
    return len(law.core.free) == len(law.params) and all(value.is_Symbol for value in law.params.values())


def sharp_limit(law: Law, data: LifeData) -> Limit | None:
    """The best of a family's limits that have a threshold, an end or a corner."""
    with np.errstate(all="ignore"):
        limits = [find(data) for find in _SHARP.get(type(law), ()) if _is_all_free(law)]
    # The corner comes last. It has the other two as its own limits, and is named only if it does better.
    top = max((limit.loglik for limit in limits), default=np.inf)
    return next((limit for limit in limits if limit.loglik > top - _TIE), None)


def _regular_limits(law: Law, loglik_of: Callable[[Law], float]) -> Iterator[Limit]:
    for limit in (make() for make in _FAMILIES.get(type(law), ()) if _is_all_free(law)):
        fixed = ", ".join(f"{word}={float(x):g}" for word, x in limit.params.items() if x.is_number)
        yield Limit(f"ls.{type(limit).__name__}({fixed})", loglik_of(limit), True)


def limit_advice(law: Law, sharp: Limit | None, reached: float, loglik_of: Callable[[Law], float]) -> str | None:
    """Name the limit with the highest likelihood, if that is as high as a search has reached."""
    regular = max(_regular_limits(law, loglik_of), key=lambda limit: limit.loglik, default=None)
    best = max(filter(None, (regular, sharp)), key=lambda limit: limit.loglik, default=None)
    if best is None or best.loglik < reached - _REACHED:
        return None
    advice = "Fit that instead." if best.is_regular else "That has no regular likelihood: try ls.rank_fits for others."
    return f"The best limit found is {best.description}, at {best.loglik:.3f}. {advice}"
