"""A sample split by its covariates, and an estimate for each group."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import storage
from ..data.samples import LifeData, with_counts
from ..errors import LifetimeError
from ..numerics.types import Array
from ..symbolic.arguments import floats
from .steps import StepEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_GROUPS = 200

# The name of a covariate, or of several.
Grouping: TypeAlias = str | Sequence[str]


def _group_of_each_row(data: LifeData, by: Grouping) -> list[Hashable]:
    names = [by] if isinstance(by, str) else list(by) if isinstance(by, list | tuple) else []
    if not names or not all(isinstance(name, str) and name in data.covariates for name in names):
        raise LifetimeError(
            f"by must name a covariate of the sample, or list several, but is {by!r:.60}. The sample has "
            f"{list(data.covariates) or 'none'}. Keep a column with covariates= in LifeData or read_data."
        )

    def label(value: Hashable) -> Hashable:
        return int(value) if isinstance(value, float) and value.is_integer() else value

    columns = [list(map(label, data.covariates[name].tolist())) for name in names]
    return columns[0] if isinstance(by, str) or len(names) == 1 else list(zip(*columns, strict=True))


def split(data: LifeData, by: Grouping) -> dict[Hashable, LifeData]:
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

    def __init__(self, by: Grouping, estimates: dict[Hashable, StepEstimate]) -> None:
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

    def _columns(self, t: ArrayLike, read: Callable[[StepEstimate, Array], Array]) -> Any:
        import pandas as pd

        times = floats(t, "t")
        values = np.transpose([read(estimate, times.ravel()) for estimate in self.values()])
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
        return self._columns(t, lambda estimate, times: estimate.sf(times))

    def at_risk(self, t: ArrayLike) -> Any:
        """Each group's number at risk just before t, in the same form as ``sf``.

        Examples
        --------
        >>> data = ls.LifeData([1, 2, 3, 4], covariates={"arm": list("aabb")})
        >>> ls.kaplan_meier(data, by="arm").at_risk(2).tolist()
        [1, 2]
        """
        return self._columns(t, StepEstimate.at_risk)

    def plot(self, ax: "Axes | None" = None, level: float | None = 0.95, at_risk: bool = True) -> "Axes":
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
    def _build(cls, by: Grouping, estimates: dict[Hashable, StepEstimate]) -> "Groups":
        return cls(by, estimates)

    def __repr__(self) -> str:
        return "\n".join(f"{self._title} = {level!r}: {estimate}" for level, estimate in self.items())


class UnknownGroup(LifetimeError, KeyError):
    """A level that no unit has."""

    def __str__(self) -> str:
        return str(self.args[0])
