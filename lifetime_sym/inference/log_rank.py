"""The log-rank test of whether groups have the same survival."""

import numpy as np

from ..data.risk_sets import passed, risk_sets
from ..data.samples import LifeData, as_data
from ..errors import LifetimeError, warn
from ..numerics.types import Array
from .groups import Grouping, split
from .hypotheses import Hypothesis

# A variance of the excess failures below the first of these is 0. So is one below the second times the largest.
_NO_VARIANCE, _ROUNDING = 1e-9, 1e-12


def _counts_at(part: LifeData, times: Array) -> tuple[Array, Array]:
    """One group's numbers at risk and failing, at each of the whole sample's times."""
    last = passed(times, part.lower) - 1
    first = np.where(part.entry > 0, passed(times, part.entry), 0)
    changes = np.bincount(first, part.counts, times.size + 1) - np.bincount(last + 1, part.counts, times.size + 1)
    return np.cumsum(changes)[:-1], np.bincount(last, part.counts * part.events, times.size)


def log_rank(data: LifeData, by: Grouping) -> Hypothesis:
    """Test whether groups have the same survival curve, by comparing their failures with those expected if they did.

    The test is strongest when the hazards are proportional, and can miss curves that cross.

    Parameters
    ----------
    data
        A sample of exact and right-censored times, with late entry and counts if need be.
    by
        The covariate whose levels are the groups, or a list of several.

    Examples
    --------
    >>> data = ls.LifeData([1, 2, 3, 4, 5, 6, 7, 8], covariates={"arm": list("aaababbb")})
    >>> ls.log_rank(data, by="arm")
    Log-rank test of equal survival by arm: statistic 4.918, 1 df, p = 0.02658
    """
    data = as_data(data)
    parts = split(data, by)
    if len(parts) < 2:
        raise LifetimeError(f"A comparison needs at least two groups, but by={by!r} makes only {list(parts)}.")
    times = risk_sets(data, "The log-rank test").times
    at_risk, failed = np.transpose([_counts_at(part, times) for part in parts.values()], (1, 0, 2))
    total, deaths = np.maximum(at_risk.sum(axis=0), 1), failed.sum(axis=0)
    shares = at_risk / total
    # Given the risk sets, the failures at each time are shared among the groups by a hypergeometric law.
    weights = deaths * (total - deaths) / np.maximum(total - 1, 1)
    covariance = np.diag(shares @ weights) - (shares * weights) @ shares.T
    excess, df = failed.sum(axis=1) - shares @ deaths, int(np.linalg.matrix_rank(covariance, tol=_NO_VARIANCE))
    if not df:
        raise LifetimeError("No unit failed while two groups had units at risk, so the groups cannot be compared.")
    if df < len(parts) - 1:
        warn(f"Some groups were never at risk together with the others at a failure, so the test has only {df} df.")
    statistic = float(excess @ np.linalg.pinv(covariance, rcond=_ROUNDING, hermitian=True) @ excess)
    return Hypothesis(
        f"Log-rank test of equal survival by {by if isinstance(by, str) else ', '.join(by)}", statistic, df
    )
