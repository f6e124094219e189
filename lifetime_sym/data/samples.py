"""A sample of lifetimes under any mix of censoring, late entry and counts."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import storage
from ..errors import LifetimeError
from ..laws.base import Law
from ..numerics.types import Array, Seed
from ..symbolic.exact import whole
from .columns import Column, Covariates, column, read_covariates, read_events, refuse_rows
from .schemes import run_test

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class LifeData:
    """Lifetimes, each known exactly or only to lie in an interval.

    Parameters
    ----------
    times
        The time of failure, or the last time that the unit was seen working.
    events
        1 or True for a failure, 0 or False for a right-censored time. Left out, all are failures.
    counts
        How many units each row stands for.
    entry
        The age at which each unit came under observation.
    covariates
        A DataFrame or a dictionary of columns, for regression.

    Attributes
    ----------
    lower, upper
        The failure lies in (lower, upper]. They are equal for an exact time, and upper is inf if it is censored.

    Examples
    --------
    >>> ls.LifeData([2, 72, 51], events=[1, 0, 1])
    LifeData(3 units: 2 failed, 1 right-censored)
    """

    def __init__(
        self,
        times: Column,
        events: ArrayLike | None = None,
        counts: Column | None = None,
        entry: Column | None = None,
        covariates: "Covariates | None" = None,
    ):
        lower = column(times, "The time")
        failed = np.ones(lower.size, bool) if events is None else read_events(events, lower.size)
        self._fill(lower, np.where(failed, lower, np.inf), counts, entry, covariates)

    def _fill(
        self,
        lower: Array,
        upper: Array,
        counts: Column | None,
        entry: Column | None,
        covariates: "Covariates | None",
        plan: Array | None = None,
    ) -> None:
        if not lower.size:
            raise LifetimeError("The sample is empty. Give at least one time.")
        refuse_rows(lower < 0, "The time in {} is negative: {}. Lifetimes start at 0.", lower)
        refuse_rows(np.isinf(lower), "The time in {} is infinite. Give the last time seen, as a censored time.")
        refuse_rows(upper < lower, "The interval in {} runs backwards, from {} to {}.", lower, upper)
        self.counts = np.ones(lower.size) if counts is None else column(counts, "The count", lower.size)
        bad = (self.counts < 0) | (self.counts != np.round(self.counts)) | np.isinf(self.counts)
        refuse_rows(bad, "The count in {} is {}, but must be a whole number from 0.", self.counts)
        if not self.counts.any():
            raise LifetimeError("Every count is 0, so the sample is empty.")
        self.entry = np.zeros(lower.size) if entry is None else column(entry, "The entry time", lower.size)
        refuse_rows(self.entry < 0, "The entry time in {} is negative: {}.", self.entry)
        if self.entry.any():
            last = np.where(np.isinf(upper), lower, upper)
            late = (self.entry > last) | ((self.entry == upper) & (upper > 0))
            refuse_rows(late, "The unit in {} enters at {}, which is not before its time {}.", self.entry, last)
        self.lower, self.upper, self.covariates = lower, upper, read_covariates(covariates, lower.size)
        # The removals at each failure, if the test was planned to stop by counting failures.
        self._plan = plan
        for array in (self.lower, self.upper, self.counts, self.entry):
            array.flags.writeable = False

    @classmethod
    def _build(cls, *parts: Any) -> "LifeData":
        data = object.__new__(cls)
        data._fill(*parts)
        return data

    @classmethod
    def intervals(
        cls,
        lower: Column,
        upper: Column,
        counts: Column | None = None,
        entry: Column | None = None,
        covariates: "Covariates | None" = None,
    ) -> "LifeData":
        """Failures known to lie in (lower, upper].

        A lower end of 0 or None is left censoring, an upper end of inf or None is right censoring, and equal ends
        are an exact time.

        Examples
        --------
        >>> ls.LifeData.intervals([0, 10, 20], [10, 20, None], counts=[2, 5, 13])
        LifeData(20 units: 13 right-censored, 2 left-censored, 5 interval-censored)
        """
        low = column(lower, "The lower end", missing=-np.inf)
        high = column(upper, "The upper end", low.size, missing=np.inf)
        refuse_rows(np.isinf(low) & np.isinf(high), "Both ends of the interval in {} are missing. Give at least one.")
        return cls._build(np.where(low == -np.inf, 0, low), high, counts, entry, covariates)

    @classmethod
    def type_i(cls, times: Column, n: int, end: float) -> "LifeData":
        """The failures of n units in a test that stopped at a fixed time.

        Examples
        --------
        >>> ls.LifeData.type_i([31, 58, 157], n=10, end=200)
        LifeData(10 units: 3 failed, 7 right-censored)
        """
        failures, stop = column(times, "The time"), column(end, "end", 1)
        refuse_rows(
            failures > stop, f"The failure in {{}}, at {{}}, is after the end of the test at {stop[0]:g}.", failures
        )
        survivors = whole(n, "n", max(failures.size, 1)) - failures.size
        ones = np.ones(failures.size)
        return cls(np.append(failures, stop), np.append(ones, 0), np.append(ones, survivors))

    @classmethod
    def type_ii(cls, times: Column, n: int) -> "LifeData":
        """The first failures of n units, in a test that stopped at the last of them.

        Examples
        --------
        >>> ls.LifeData.type_ii([31, 58, 157], n=10)
        LifeData(10 units: 3 failed, 7 right-censored)
        """
        failures = cls(times).lower
        return cls.progressive(
            np.sort(failures), np.append(np.zeros(failures.size - 1), whole(n, "n", failures.size) - failures.size)
        )

    @classmethod
    def progressive(cls, times: Column, removed: Column) -> "LifeData":
        """Progressive Type II censoring: at each failure, a planned number of survivors is withdrawn.

        Examples
        --------
        >>> ls.LifeData.progressive([31, 58, 157], removed=[2, 0, 5])
        LifeData(10 units: 3 failed, 7 right-censored)
        """
        checked = cls(times)
        failures, plan = checked.lower, column(removed, "The number removed", checked.lower.size)
        refuse_rows(
            (plan < 0) | (plan != np.round(plan)), "The number removed in {} is {}, not a whole number from 0.", plan
        )
        refuse_rows(
            np.diff(failures, prepend=0) < 0,
            "The time in {}, {}, is out of order. List failures as they came.",
            failures,
        )
        some = plan > 0
        lower, upper = np.append(failures, failures[some]), np.append(failures, np.full(some.sum(), np.inf))
        return cls._build(lower, upper, np.append(checked.counts, plan[some]), None, None, plan)

    @classmethod
    def simulate(cls, law: Law, n: int, *, rng: Seed = None, **scheme: Law | Column | None) -> "LifeData":
        """Put n units with a given law on test.

        Parameters
        ----------
        scheme
            Any mix of: ``end`` (Type I: stop at this time); ``failures`` (Type II: stop at this failure);
            ``removed`` (progressive Type II: the number withdrawn at each failure); ``censoring`` (random: the law
            of the censoring time); ``detection`` (left: failures before this time are only known to be so);
            ``inspections`` (interval: the times at which units are checked); ``entry`` (late entry: the law of the
            age at entry; units that fail sooner are never seen, and n are).

        Examples
        --------
        >>> ls.LifeData.simulate(ls.Weibull(shape=2, scale=10), 20, failures=8, rng=1)
        LifeData(20 units: 8 failed, 12 right-censored)
        """
        lower, upper, entry, plan = run_test(law, n, rng, scheme)
        return cls._build(lower, upper, None, entry, None, plan)

    def rounded(self, resolution: float) -> "LifeData":
        """The same sample, with each exact time read as rounded to this resolution and so known only to an interval.

        The likelihood is then a probability, which cannot be unbounded as a threshold model's density can.

        Examples
        --------
        >>> ls.LifeData([3, 8]).rounded(1).lower
        array([2.5, 7.5])
        """
        if not column(resolution, "resolution", 1)[0] > 0:
            raise LifetimeError(f"resolution must be positive, but is {resolution}.")
        half = np.where(self.events, resolution / 2, 0)
        return self._build(
            np.maximum(self.lower - half, 0), self.upper + half, self.counts, self.entry, self.covariates
        )

    @property
    def times(self) -> Array:
        """The exact or right-censored time of each row, or the lower end of its interval."""
        return self.lower

    @cached_property
    def events(self) -> Array:
        """Whether each row is a failure at an exactly known time."""
        return np.asarray(self.lower == self.upper)

    @property
    def n(self) -> int:
        """The number of units."""
        return int(self.counts.sum())

    @property
    def failures(self) -> int:
        """The number of units known to have failed."""
        return int(self.counts @ ~right_censored(self))

    @property
    def total_time(self) -> float:
        """The total time on test."""
        require_right_censoring(self, "The total time on test")
        return float(self.counts @ (self.lower - self.entry))

    def to_frame(self) -> "pd.DataFrame":
        """The rows as a DataFrame.

        Examples
        --------
        >>> ls.LifeData([2, 72], events=[1, 0]).to_frame()
           lower  upper  count  entry
        0    2.0    2.0      1    0.0
        1   72.0    inf      1    0.0
        """
        import pandas as pd

        own = pd.DataFrame(
            {"lower": self.lower, "upper": self.upper, "count": self.counts.astype(int), "entry": self.entry}
        )
        return pd.concat([own, pd.DataFrame(self.covariates)], axis=1)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each unit's history as a line, and return the Matplotlib axes.

        Examples
        --------
        >>> ls.datasets.equipment().plot().get_ylabel()
        'unit'
        """
        from ..plots.timelines import plot_timeline

        return plot_timeline(self.entry, self.lower, self.upper, self.counts, ax)

    def __len__(self) -> int:
        return self.lower.size

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LifeData) or list(self.covariates) != list(other.covariates):
            return False
        mine, theirs = ([d.lower, d.upper, d.counts, d.entry, *d.covariates.values()] for d in (self, other))
        return all(map(np.array_equal, mine, theirs))

    def __hash__(self) -> int:
        return hash((self.lower.tobytes(), self.upper.tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(
            self, self.lower, self.upper, self.counts, self.entry, self.covariates or None, self._plan
        )

    def __repr__(self) -> str:
        kinds = {
            "failed": self.events,
            "right-censored": right_censored(self),
            "left-censored": in_interval(self) & (self.lower == 0),
            "interval-censored": in_interval(self) & (self.lower > 0),
            "entered late": self.entry > 0,
        }
        tally = ", ".join(f"{count:,} {kind}" for kind, rows in kinds.items() if (count := int(self.counts @ rows)))
        return f"LifeData({self.n:,} units: {tally})"


# What is taken wherever a sample is: a plain list stands for complete lifetimes.
Lifetimes: TypeAlias = LifeData | Column


def as_data(data: Lifetimes) -> LifeData:
    """Read a sample, taking a plain list of numbers for complete lifetimes."""
    if hasattr(data, "columns") or isinstance(data, str) or hasattr(data, "__fspath__"):
        raise LifetimeError(
            'A table or file must be read first, as in ls.read_data(table, time="hours", event="failed").'
        )
    return data if isinstance(data, LifeData) else LifeData(data)


def right_censored(data: LifeData) -> Array:
    """Whether each row's unit was still working when last seen."""
    return np.isinf(data.upper)


def in_interval(data: LifeData) -> Array:
    """Whether each row is a failure known only to lie between two times, the first of which may be 0."""
    return ~data.events & ~right_censored(data)


def with_failures(data: LifeData) -> Array:
    """Whether each row stands for at least one unit that is known to have failed."""
    return ~right_censored(data) & (data.counts > 0)


def require_right_censoring(data: LifeData, purpose: str) -> None:
    refuse_rows(
        in_interval(data),
        purpose + " needs exact or right-censored times, but {} is an interval. Use ls.turnbull, or ls.fit.",
    )


def removal_plan(data: LifeData) -> Array | None:
    """The removals at each failure, if the test was planned to stop by counting failures."""
    return data._plan  # noqa: SLF001 (the class's own module: the plan is kept from users, but not from inference)


def stops_at_failures(data: LifeData) -> bool:
    """Whether a sample is complete, Type II or progressive Type II, for which exact limits exist."""
    if in_interval(data).any() or data.entry.any():
        return False
    censored = data.lower[right_censored(data) & (data.counts > 0)]
    return removal_plan(data) is not None or bool(np.all(censored == data.lower[data.events].max(initial=-1)))


def with_counts(data: LifeData, counts: Array) -> LifeData:
    """The rows with these new counts, leaving out those with none."""
    kept = counts > 0
    covariates = {name: values[kept] for name, values in data.covariates.items()}
    return LifeData.intervals(data.lower[kept], data.upper[kept], counts[kept], data.entry[kept], covariates or None)
