"""Residuals of a fit, with or without covariates (Cox and Snell 1968; Therneau, Grambsch and Fleming 1990)."""

import numpy as np
from scipy import special

from ..data.samples import in_interval, right_censored
from ..errors import require_choice
from ..numerics.types import Array
from .life_problem import LifeProblem

KINDS = ("cox_snell", "martingale", "deviance")


def residuals(problem: LifeProblem, theta: Array, kind: str) -> Array:
    """See ``Fit.residuals``."""
    require_choice("kind of residual", kind, KINDS)
    data, failed = problem.data, ~right_censored(problem.data)

    def cumulative(times: Array) -> Array:
        return -problem.log_survival(theta, times)

    with np.errstate(all="ignore"):
        entered = np.where(data.entry > 0, cumulative(data.entry), 0)
        hazard = np.where(data.events | (data.lower > 0), np.maximum(cumulative(data.lower) - entered, 0), 0)
        # A failure within an interval stands at the mean of the exponential law over it.
        width = cumulative(np.where(failed, data.upper, data.lower)) - entered - hazard
        hazard += np.where(in_interval(data), 1 - np.nan_to_num(width / np.expm1(width)), 0)
        if kind != "deviance":
            return np.asarray(hazard if kind == "cox_snell" else failed - hazard)
        return np.asarray(np.sign(failed - hazard) * np.sqrt(2 * special.kl_div(failed, hazard)))
