"""Comparing groups with no model: an estimate for each, and the log-rank test."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import storage
from ..data.risk_sets import passed, risk_sets
from ..data.samples import LifeData, as_data, with_counts
from ..errors import LifetimeError, warn
from ..numerics.types import Array
from ..symbolic.arguments import floats
from .hypotheses import Hypothesis

MAX_GROUPS = 200


def _group_of_each_row(data: LifeData, by: Any) -> list[Hashable]:
    names = [by] if isinstance(by, str) else list(by) if isinstance(by, list | tuple) else []
    if not names or not all(isinstance(name, str) and name in data.covariates for name in names):
        raise LifetimeError(
            f"by must name a covariate of the sample, or list several, but is {by!r:.60}. The sample has "
            f"{list(data.covariates) or 'none'}. Keep a column with covariates= in LifeData or read_data."
        )

    def label(value: Any) -> Hashable:
        return int(value) if isinstance(value, float) and value.is_integer() else value

    columns = [list(map(label, data.covariates[name].tolist())) for name in names]
    return columns[0] if isinstance(by, str) or len(names) == 1 else list(zip(*columns, strict=True))


def split(data: LifeData, by: Any) -> dict[Hashable, LifeData]:
    """The part of a sample at each level of some covariates, in order."""
    labels = _group_of_each_row(data, by)
    present = list(dict.fromkeys(label for label, count in zip(labels, data.counts, strict=True) if count))
    if len(present) > MAX_GROUPS:
        raise LifetimeError(
            f"by={by!r} makes {len(present):,} groups, past the limit of {MAX_GROUPS}. Cut a measurement into bands."
        )
    try:
        levels = sorted(present)  # type: ignore[type-var]
    except TypeError:
        levels = sorted(present, key=str)
    place = {level: i for i, level in enumerate(levels)}
    places = np.array([place.get(label, -1) for label in labels])
    return {level: with_counts(data, data.counts * (places == i)) for level, i in place.items()}


class Groups(Mapping[Hashable, Any]):
    """An estimate for each group, as a dictionary by level. See ``kaplan_meier``.

    Examples
    --------
    >>> data = ls.LifeData([1, 2, 3, 4, 5, 6], covariates={"arm": list("ababab")})
    >>> ls.kaplan_meier(data, by="arm")["b"].quantile(0.5)
    4.0
    """

    def __init__(self, by: Any, estimates: dict[Hashable, Any]) -> None:
        self._by, self._estimates = by, estimates

    def __getitem__(self, level: Hashable) -> Any:
        if level not in self._estimates:
            raise UnknownGroup(f"There is no group {level!r}. The groups are {list(self._estimates)}.")
        return self._estimates[level]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    @property
    def _title(self) -> str:
        return self._by if isinstance(self._by, str) else ", ".join(self._by)

    def _columns(self, t: ArrayLike, method: str) -> Any:
        import pandas as pd

        times = floats(t, "t")
        values = np.transpose([getattr(estimate, method)(times.ravel()) for estimate in self.values()])
        levels = pd.Index(list(self), name=self._title, tupleize_cols=False)
        table = pd.DataFrame(values, pd.Index(times.ravel(), name="t"), levels)
        return table if times.ndim else table.iloc[0]

    def sf(self, t: ArrayLike) -> Any:
        """Each group's survival: a Series for one time, or a DataFrame with a row for each.

        Examples
        --------
        >>> data = ls.LifeData([1, 2, 3, 4], covariates={"arm": list("aabb")})
        >>> ls.kaplan_meier(data, by="arm").sf(1).tolist()
        [0.5, 1.0]
        """
        return self._columns(t, "sf")

    def at_risk(self, t: ArrayLike) -> Any:
        """Each group's number at risk just before t, in the same form as ``sf``.

        Examples
        --------
        >>> data = ls.LifeData([1, 2, 3, 4], covariates={"arm": list("aabb")})
        >>> ls.kaplan_meier(data, by="arm").at_risk(2).tolist()
        [1, 2]
        """
        return self._columns(t, "at_risk")

    def plot(self, ax: Any = None, level: float | None = 0.95, at_risk: bool = True) -> Any:
        """Draw every group's estimate with its limits, over a table of the numbers at risk, and return the axes.

        Examples
        --------
        >>> data = ls.LifeData([1, 2, 3, 4], covariates={"arm": list("aabb")})
        >>> ls.kaplan_meier(data, by="arm").plot().get_legend().get_title().get_text()
        'arm'
        """
        from ..plots.samples import plot_groups

        return plot_groups(self, self._title, level, at_risk, ax)

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, self._by, self._estimates)

    @classmethod
    def _build(cls, *parts: Any) -> "Groups":
        return cls(*parts)

    def __repr__(self) -> str:
        return "\n".join(f"{self._title} = {level!r}: {estimate}" for level, estimate in self.items())


class UnknownGroup(LifetimeError, KeyError):
    """A level that no unit has."""

    def __str__(self) -> str:
        return str(self.args[0])


def _counts_at(part: LifeData, times: Array) -> tuple[Array, Array]:
    """One group's numbers at risk and failing, at each of the whole sample's times."""
    last = passed(times, part.lower) - 1
    first = np.where(part.entry > 0, passed(times, part.entry), 0)
    changes = np.bincount(first, part.counts, times.size + 1) - np.bincount(last + 1, part.counts, times.size + 1)
    return np.cumsum(changes)[:-1], np.bincount(last, part.counts * part.events, times.size)


def log_rank(data: LifeData, by: Any) -> Hypothesis:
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
    excess, df = failed.sum(axis=1) - shares @ deaths, int(np.linalg.matrix_rank(covariance, tol=1e-9))
    if not df:
        raise LifetimeError("No unit failed while two groups had units at risk, so the groups cannot be compared.")
    if df < len(parts) - 1:
        warn(f"Some groups were never at risk together with the others at a failure, so the test has only {df} df.")
    statistic = float(excess @ np.linalg.pinv(covariance, rcond=1e-12, hermitian=True) @ excess)
    return Hypothesis(
        f"Log-rank test of equal survival by {by if isinstance(by, str) else ', '.join(by)}", statistic, df
    )
