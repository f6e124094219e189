"""Tests of parameters and of nested models, and the comparison of exponential samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..data.samples import LifeData, stops_at_failures
from ..errors import FitError, LifetimeError, require_choice
from ..symbolic.arguments import confidence, floats
from ..symbolic.exact import whole
from .pointwise import normal_point
from .profiles import Profile, degrees_of_freedom, held_at
from .textbook import fisher_information


@dataclass(frozen=True)
class Hypothesis:
    """A test whose statistic is chi-squared under the null hypothesis, in large samples.

    Examples
    --------
    >>> ls.compare_exponentials(ls.datasets.four_groups())
    Likelihood-ratio test of equal means: statistic 1.868, 3 df, p = 0.6002
    """

    title: str
    statistic: float
    df: int

    @property
    def pvalue(self) -> float:
        """The chance of a statistic at least this large."""
        return float(special.chdtrc(self.df, self.statistic))

    def __repr__(self) -> str:
        return f"{self.title}: statistic {self.statistic:.4g}, {self.df} df, p = {self.pvalue:.4g}"


_TITLES = {"lr": "Likelihood-ratio", "wald": "Wald", "score": "Score"}


def _score_statistic(fit: Any, state: Any) -> float:
    """Rao's statistic: with the expected information for a complete sample, and else the observed if it is positive."""
    problem = fit._problem
    score, curvature = problem.in_parameters(state.u, state.gradient, state.hessian)
    information, positive = (
        -curvature,
        np.linalg.eigvalsh(curvature / np.sqrt(np.abs(np.outer(*[np.diag(curvature)] * 2))))[-1] < 0,
    )
    if not positive or (isinstance(fit.data, LifeData) and fit.data.failures == fit.data.n):
        try:
            with np.errstate(all="ignore"):
                information = fisher_information(problem, problem.natural(state.u)[0])
        except LifetimeError:
            if not positive:
                raise FitError('The information is not positive at the null values. Use method="lr".') from None
    return float(score @ np.linalg.solve(information, score))


def parameter_test(fit: Any, null: dict[Any, Any], method: str) -> Hypothesis:
    """See ``Fit.test``."""
    require_choice("test", method, _TITLES)
    if not null:
        raise LifetimeError(f"Give the values to test, as in test({fit._problem.names[0]}=1).")
    indices, values = [fit._index(name) for name in null], floats(list(null.values()), "The null values")
    point = held_at(fit, indices, values)
    if method == "wald":
        gap = fit._theta[indices] - values
        statistic = gap @ np.linalg.solve(fit._covariance[np.ix_(indices, indices)], gap)
    else:
        state = Profile(fit, indices).at(point)
        statistic = _score_statistic(fit, state) if method == "score" else max(2 * (fit._state.value - state.value), 0)
    title = f"{_TITLES[method]} test of {', '.join(f'{name} = {value}' for name, value in null.items())}"
    df = sum(degrees_of_freedom(fit, i) for i in indices) if method == "lr" else len(indices)
    return Hypothesis(title, float(statistic), df)


def lr_test(restricted: Any, general: Any) -> Hypothesis:
    """Test a fitted model against a more general one that holds it as a special case.

    Examples
    --------
    >>> rats = ls.datasets.rats()
    >>> ls.lr_test(ls.fit(ls.Exponential(), rats), ls.fit(ls.Gamma(), rats)).df
    1
    """
    if not all(hasattr(x, "loglik") and hasattr(x, "data") for x in (restricted, general)):
        raise LifetimeError("lr_test takes two results of ls.fit.")
    first, second = (x.data.to_frame().to_numpy()[:, :4] for x in (restricted, general))
    if first.shape != second.shape or not np.all(first == second):
        raise LifetimeError("The two models were fitted to different samples, so their likelihoods cannot be compared.")
    df, statistic = len(general.params) - len(restricted.params), 2 * float(general.loglik - restricted.loglik)
    if df <= 0 or statistic < -1e-6:
        raise LifetimeError(
            f"The second model has {df} more parameters and a log-likelihood {statistic / 2:+.4g} higher, "
            "so the first is "
            "not nested in it. Put the simpler model first, or compare them by AIC."
        )
    return Hypothesis(
        f"Likelihood-ratio test of {restricted._problem.model} in {general._problem.model}", max(statistic, 0), df
    )


def _totals(group: Any, number: int) -> tuple[int, float]:
    """(failures, total time on test), from a sample or from such a pair."""
    if not isinstance(group, tuple):
        data = group if isinstance(group, LifeData) else LifeData(group)
        group = data.failures, data.total_time
    if len(group) != 2 or not 0 < floats(group[1], "A total time") < np.inf:
        raise LifetimeError(f"Group {number} must be a sample, or a tuple (failures, total time), but is {group}.")
    if not group[0]:
        raise FitError(f"Group {number} has no failure, so its mean has no finite estimate.")
    return whole(group[0], f"The number of failures in group {number}"), float(group[1])


def _homogeneity(failures: Any, times: Any) -> float:
    return float(2 * failures @ np.log(times.sum() / failures.sum() * failures / times))


def compare_exponentials(groups: Any) -> Hypothesis:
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


def mean_ratio(first: Any, second: Any, method: str = "lr", level: float = 0.95) -> tuple[float, float]:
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
    from scipy.optimize import brentq

    require_choice("method", method, ("normal", "lr", "exact"))
    (r1, t1), (r2, t2), level = _totals(first, 1), _totals(second, 2), confidence(level)
    ratio, z = t1 * r2 / (t2 * r1), normal_point(level)
    reach = z * np.sqrt(1 / r1 + 1 / r2)
    if method == "exact":
        if any(isinstance(x, LifeData) and not stops_at_failures(x) for x in (first, second)):
            raise LifetimeError(
                'Exact limits need complete or Type II samples. Use "lr", or pass the totals to insist.'
            )
        logs = -np.log(special.fdtri(2 * r1, 2 * r2, np.array([1 + level, 1 - level]) / 2))
    elif method == "lr":

        def excess(x: float) -> float:
            return _homogeneity(np.array([r1, r2]), np.array([r1 * np.exp(-x), r2])) - z * z

        logs = np.array([brentq(excess, 0, side * (reach + z * z + 5), xtol=1e-13) for side in (-1, 1)])
    else:
        logs = np.array([-reach, reach])
    return float(ratio * np.exp(logs[0])), float(ratio * np.exp(logs[1]))
