"""Comparing exponential samples, for which the failures and the total time on test say all."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from scipy import special

from ..data.samples import LifeData, Lifetimes, stops_at_failures
from ..errors import FitError, LifetimeError, require_choice
from ..numerics.roots import one_rising_root
from ..numerics.types import Array
from ..symbolic.arguments import confidence, floats
from ..symbolic.exact import whole
from .hypotheses import Hypothesis
from .pointwise import normal_point

# A sample, or its (failures, total time on test).
Group: TypeAlias = Lifetimes | tuple[int, float]


def _totals(group: Group, number: int) -> tuple[int, float]:
    """(failures, total time on test), from a sample or from such a pair."""
    if not isinstance(group, tuple):
        data = group if isinstance(group, LifeData) else LifeData(group)
        group = data.failures, data.total_time
    if len(group) != 2 or not 0 < (time := floats(group[1], "A total time")) < np.inf:
        raise LifetimeError(f"Group {number} must be a sample, or a tuple (failures, total time), but is {group}.")
    if not group[0]:
        raise FitError(f"Group {number} has no failure, so its mean has no finite estimate.")
    return whole(group[0], f"The number of failures in group {number}"), float(time)


def _homogeneity(failures: Array, times: Array) -> float:
    return float(2 * failures @ np.log(times.sum() / failures.sum() * failures / times))


def compare_exponentials(groups: Iterable[Group]) -> Hypothesis:
    """Test whether several exponential samples have the same mean. Each is a sample or a tuple (failures, total time).

    Examples
    --------
    >>> round(ls.compare_exponentials([(7, 742), (7, 560), (7, 980), (7, 1106)]).pvalue, 4)
    0.6002
    """
    totals = [_totals(group, i) for i, group in enumerate(groups, 1)]
    if len(totals) < 2:
        raise LifetimeError(f"A comparison needs at least two groups, but has {len(totals)}.")
    return Hypothesis(
        "Likelihood-ratio test of equal means", max(_homogeneity(*np.array(totals).T), 0), len(totals) - 1
    )


def _normal(r1: int, r2: int, level: float) -> Array:
    return normal_point(level) * np.sqrt(1 / r1 + 1 / r2) * np.array([-1, 1])


def _by_likelihood_ratio(r1: int, r2: int, level: float) -> Array:
    z, stride = normal_point(level), _normal(r1, r2, level)[1]

    def excess(x: float) -> float:
        return _homogeneity(np.array([r1, r2]), np.array([r1 * np.exp(-x), r2])) - z * z

    return np.array([-one_rising_root(lambda x: excess(-x), stride, np.inf), one_rising_root(excess, stride, np.inf)])


def _exact(r1: int, r2: int, level: float) -> Array:
    return -np.log(special.fdtri(2 * r1, 2 * r2, np.array([1 + level, 1 - level]) / 2))


# The limits for the log of the true ratio over its estimate, which depend only on the two numbers of failures.
_LOG_LIMITS = {"normal": _normal, "lr": _by_likelihood_ratio, "exact": _exact}


def mean_ratio(first: Group, second: Group, method: str = "lr", level: float = 0.95) -> tuple[float, float]:
    """Confidence limits for the mean of one exponential sample over that of another.

    Parameters
    ----------
    first, second
        Samples, or tuples (failures, total time).
    method
        "normal" (on the log scale), "lr", or "exact" (the F law, for complete or Type II samples).
    level
        The confidence level.

    Examples
    --------
    >>> [round(x, 4) for x in ls.mean_ratio((10, 700), (10, 540))]
    [0.532, 3.1586]
    """
    require_choice("method", method, _LOG_LIMITS)
    (r1, t1), (r2, t2), level = _totals(first, 1), _totals(second, 2), confidence(level)
    log_limits = _LOG_LIMITS[method]
    if log_limits is _exact and any(isinstance(x, LifeData) and not stops_at_failures(x) for x in (first, second)):
        raise LifetimeError('Exact limits need complete or Type II samples. Use "lr", or pass the totals to insist.')
    ratio, logs = t1 * r2 / (t2 * r1), log_limits(r1, r2, level)
    return float(ratio * np.exp(logs[0])), float(ratio * np.exp(logs[1]))
