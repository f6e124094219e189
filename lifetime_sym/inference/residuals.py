"""Residuals of a fit, with or without covariates (Cox and Snell 1968; Therneau, Grambsch and Fleming 1990)."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..data.samples import in_interval, right_censored
from ..errors import LifetimeError, require_choice
from ..numerics.types import Array
from .life_problem import LifeProblem
from .maximum import Maximum

# Each kind, from whether a unit failed and its cumulative hazard.
_KINDS: dict[str, Callable[[Array, Array], Array]] = {
    "cox_snell": lambda failed, hazard: hazard,
    "martingale": lambda failed, hazard: failed - hazard,
    "deviance": lambda failed, hazard: np.sign(failed - hazard) * np.sqrt(2 * special.kl_div(failed, hazard)),
}


def residuals(maximum: Maximum, kind: str) -> Array:
    """See ``Fit.residuals``."""
    problem, theta = maximum.problem, maximum.theta
    if not isinstance(problem, LifeProblem):
        raise LifetimeError(f"Residuals are for a fit to lifetimes, not to {problem.data}.")
    require_choice("kind of residual", kind, _KINDS)
    data, failed = problem.data, ~right_censored(problem.data)

    def cumulative(times: Array) -> Array:
        return -problem.log_survival(theta, times)

    with np.errstate(all="ignore"):
        entered = np.where(data.entry > 0, cumulative(data.entry), 0)
        hazard = np.where(data.events | (data.lower > 0), np.maximum(cumulative(data.lower) - entered, 0), 0)
        # A failure within an interval stands at the mean of the exponential law over it.
        width = cumulative(np.where(failed, data.upper, data.lower)) - entered - hazard
        hazard += np.where(in_interval(data), 1 - np.nan_to_num(width / np.expm1(width)), 0)
        return _KINDS[kind](failed, hazard)
