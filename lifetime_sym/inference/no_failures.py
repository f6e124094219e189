"""What a test in which nothing failed can still show."""

from functools import cache

import numpy as np

from ..data.samples import Lifetimes, as_data
from ..errors import FitError, LifetimeError
from ..laws.base import Law, require_law
from ..numerics.roots import one_rising_root
from ..symbolic.arguments import confidence
from .life_problem import LifeProblem

# The search for the bound widens until it is past this in the parameter's coordinate, and so stays within doubles.
_REACH = 400
_LEVELS = [1e-4, 0.5, 0.9999]


def zero_failure_bound(law: Law, data: Lifetimes, level: float = 0.95) -> Law:
    """The worst law that a test with no failure leaves standing: under it, all survive with probability 1 - level.

    Its mean, quantiles and survival are one-sided lower confidence bounds for the true ones.

    Parameters
    ----------
    law
        A law with one free symbol. With no failure the data say nothing of a shape, so it must be assumed.
    data
        A sample in which every unit is right-censored.
    level
        The confidence level.

    Examples
    --------
    >>> test = ls.LifeData([1000], events=[0], counts=[30])
    >>> round(float(ls.zero_failure_bound(ls.Exponential(), test).mean()))
    10014
    """
    law, data = require_law(law, "The law to bound"), as_data(data)
    if data.failures:
        raise LifetimeError(f"{data} has failures. Use ls.fit, and the interval method of its result.")
    if len(law.core.free) != 1:
        raise LifetimeError(
            f"The bound needs one free symbol, but {law} has {len(law.core.free)}. "
            "Assume a shape, as in ls.Weibull(shape=2)."
        )
    problem, goal = LifeProblem(law, data), np.log1p(-confidence(level))
    start = problem.coordinates(problem.guess())

    def law_at(step: float) -> Law:
        return problem.law(problem.natural(start + step)[0])

    @cache
    def excess(step: float) -> float:
        trial, used = law_at(step), data.counts > 0
        survived = trial.logsf(data.lower[used]) - np.where(data.entry[used] > 0, trial.logsf(data.entry[used]), 0)
        return float(np.nan_to_num(data.counts[used] @ survived, nan=-1e9, neginf=-1e9)) - goal

    # Each quantile is bounded only if the symbol moves them all one way, as a scale does and a shape does not.
    before, after = law_at(0).quantile(_LEVELS), law_at(0.1).quantile(_LEVELS)
    moves = 1 * (after > before) - (after < before)
    if moves.min() < 0 < moves.max():
        raise LifetimeError(
            f"{problem.names[0]} makes some lives longer and others shorter, so no one law is the worst. Assume a "
            "value for it, and leave a scale or a rate free."
        )
    # Where survival is too near 0 or 1 to show which way it moves, the quantiles do.
    sign = np.sign(excess(1) - excess(-1)) or np.sign(moves.sum())
    if sign and np.isfinite(step := one_rising_root(lambda step: sign * excess(step), 1, _REACH, tolerance=1e-14)):
        return law_at(step)
    raise FitError(f"No value of {problem.names[0]} gives {data} a probability of {1 - level:.3g}, so it has no bound.")
