"""Residuals of a fit, with or without covariates (Cox and Snell 1968; Therneau, Grambsch and Fleming 1990)."""

import numpy as np
from scipy import special

from ..data.samples import LifeData
from ..errors import require_choice
from ..symbolic.arguments import Array
from .life_problem import LifeProblem

KINDS = ("cox_snell", "martingale", "deviance")


def cox_snell(problem: LifeProblem, theta: Array) -> LifeData:
    """The sample with each time replaced by its unit's fitted cumulative hazard since entry.

    If the model is right, this is a sample from the exponential law of mean 1, censored as the data are.
    """
    data = problem.data

    def hazard(times: Array) -> Array:
        return -problem.log_survival(theta, times)

    entered = np.where(data.entry > 0, hazard(data.entry), 0)
    lower = np.where(data.events | (data.lower > 0), np.maximum(hazard(data.lower) - entered, 0), 0)
    upper = np.where(data._right, np.inf, hazard(np.where(data._right, data.lower, data.upper)) - entered)
    return LifeData._build(lower, np.maximum(upper, lower), data.counts, None, None)


def residuals(problem: LifeProblem, theta: Array, kind: str) -> Array:
    """See ``Fit.residuals``."""
    require_choice("kind of residual", kind, KINDS)
    sample = cox_snell(problem, theta)
    failed, width = ~sample._right, np.where(sample._in_interval, sample.upper - sample.lower, 1)
    # A failure within an interval stands at the mean of the exponential law over it.
    hazard = sample.lower + sample._in_interval * (1 - width / np.expm1(width))
    if kind != "deviance":
        return np.asarray(hazard if kind == "cox_snell" else failed - hazard)
    return np.asarray(np.sign(failed - hazard) * np.sqrt(2 * special.kl_div(failed, hazard)))
