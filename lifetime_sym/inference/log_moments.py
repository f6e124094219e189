"""Non-iterative estimates of Stacy's three parameters from the moments of log T (Mihram 1965)."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..data.columns import column, refuse_rows
from ..data.samples import LifeData, Lifetimes
from ..errors import FitError, LifetimeError
from ..laws.families import GeneralizedGamma
from ..numerics.roots import roots_between
from ..numerics.types import Array
from ..symbolic.arguments import floats
from ..symbolic.exact import Number

# Below this step, relative to the shape, two terms of a series are closer than a difference of two log gammas.
_SMALL_STEP = 1e-3

# One number, or one for each of many samples.
Values: TypeAlias = float | Array


def complete_sample(sample: Lifetimes, least: int) -> Array:
    """Positive lifetimes, with each sample along the last axis."""
    if isinstance(sample, LifeData):
        refuse_rows(
            (~sample.events | (sample.entry > 0)) & (sample.counts > 0),
            "These estimators need a complete sample, but {} is censored. Use ls.fit.",
        )
        sample = np.repeat(sample.lower, sample.counts.astype(int))
    y = floats(sample, "The sample") if np.ndim(cast(ArrayLike, sample)) > 1 else column(sample, "The time")
    refuse_rows(
        ~((y > 0) & (y < np.inf)).ravel(),
        "The time in {} is {}, but these estimators take logs of positive times.",
        y.ravel(),
    )
    if y.shape[-1] < least:
        raise LifetimeError(f"This estimator needs at least {least} observations, but has {y.shape[-1]}.")
    return y


def log_statistics(y: Array) -> tuple[Array, Array, Array]:
    """Unbiased estimates of the first three cumulants of log T."""
    logs, n = np.log(y), y.shape[-1]
    mean = logs.mean(axis=-1)
    logs -= mean[..., None]
    squares = logs * logs
    return mean, squares.sum(axis=-1) / max(n - 1, 1), n * (squares * logs).sum(axis=-1) / max((n - 1) * (n - 2), 1)


def invert_monotone(function: Callable[[Array], Array], target: Values, low: float = -25, high: float = 32) -> Array:
    """The positive argument at which a monotone function takes each target, or NaN. It replaces the thesis's graphs."""
    return np.exp(roots_between(lambda u, goal: function(np.exp(u)) - goal, low, high, target, tolerance=1e-14))


def trigamma(b: Values) -> Any:
    """The variance of the log of a gamma variable."""
    return special.zeta(2, b)


def log_gamma_ratio(b: float, step: float) -> float:
    """log Gamma(b + step) - log Gamma(b), without the cancellation of a tiny step or a huge b."""
    if abs(step) < _SMALL_STEP * b:
        return step * special.psi(b + step / 2) + step**3 * special.polygamma(2, b + step / 2) / 24
    return special.gammaln(b + step) - special.gammaln(b) if b + step > 0 else np.nan


def log_skewness(b: Values) -> Any:
    """The skewness of the log of a gamma variable, which rises from -2 to 0 with the shape."""
    return -2 * special.zeta(3, b) / special.zeta(2, b) ** 1.5


def _matched_shape(mean: Values, variance: Values, third: Values, scale: Values | None, power: Values | None) -> Array:
    """The shape, from the lowest cumulant that involves no other unknown."""
    if power is None:
        return invert_monotone(lambda b: np.log(-log_skewness(b)), np.log(np.abs(third) / variance**1.5))
    if scale is None:
        return invert_monotone(lambda b: np.log(trigamma(b)), np.log(power**2 * variance))
    return invert_monotone(lambda b: np.arcsinh(special.psi(b)), np.arcsinh(power * (mean - np.log(scale))), high=700)


def match_log_moments(
    mean: Values, variance: Values, third: Values, shape: Values | None, scale: Values | None, power: Values | None
) -> tuple[Any, Any, Any]:
    """(shape, scale, power) with these cumulants of log T. Those given are kept, and NaN marks no solution."""
    with np.errstate(all="ignore"):
        variance = np.where(variance > 0, variance, np.nan)
        if shape is None:
            shape = _matched_shape(mean, variance, third, scale, power)
        elif power is None and scale is not None:
            power = special.psi(shape) / (mean - np.log(scale))
        if power is None:
            power = np.where(third > 0, -1, 1) * np.sqrt(trigamma(shape) / variance)
        return shape, np.exp(mean - special.psi(shape) / power) if scale is None else scale, power


def matched_law(cumulants: Iterable[Values], known: Mapping[str, Number | None]) -> GeneralizedGamma:
    """The law with the given cumulants of log T, or an error that says why there is none."""
    mean, variance, third = map(float, cumulants)
    template = GeneralizedGamma(**known)
    if not template.core.symbols:
        raise LifetimeError("All three parameters are given, so there is nothing to estimate.")
    given = [None if (x := known[word]) is None else float(x) for word in ("shape", "scale", "power")]
    shape, scale, power = map(float, match_log_moments(mean, variance, third, *given))
    if np.isnan(shape * power) and not variance > 0:
        raise FitError(
            f"The variance left for log T is {variance:.4g}, but every Stacy law has a positive one. Use ls.fit."
        )
    if np.isnan(shape) and abs(third) >= 2 * variance**1.5:
        raise FitError(
            f"The skewness of log T is {third / variance**1.5:.4g}, but every Stacy law has one between -2 and 2. "
            "Fix the shape or the power, or use ls.fit."
        )
    if not (np.isfinite(shape * power) and 1e-300 < scale < 1e300):
        raise FitError(
            "The skewness of log T is all but 0, which no Stacy law has: that is its lognormal limit. "
            "Fit ls.Lognormal()."
        )
    return GeneralizedGamma(
        **{"shape": shape, "scale": scale, "power": power, **{k: v for k, v in known.items() if v is not None}}
    )


def log_moment_estimate(
    sample: Lifetimes, shape: Number | None = None, scale: Number | None = None, power: Number | None = None
) -> GeneralizedGamma:
    """Estimate a generalized gamma law by matching the mean, variance and skewness of log T.

    The skewness gives the shape and the sign of the power, the variance gives the size of the power, and the mean
    gives the scale. Any one or two parameters may be given as known.

    Examples
    --------
    >>> law = ls.stacy.log_moment_estimate(ls.datasets.rats(), power=1)
    >>> round(float(law.params["shape"]), 2)
    7.76
    """
    y = complete_sample(
        sample, 3 if power is None and None in (shape, scale) else 2 if shape is None and scale is None else 1
    )
    if y.ndim > 1:
        raise LifetimeError(f"This takes one sample, but was given an array of shape {y.shape}.")
    return matched_law(log_statistics(y), {"shape": shape, "scale": scale, "power": power})
