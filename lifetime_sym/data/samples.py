"""A sample of lifetimes under any mix of censoring, late entry and counts."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .. import storage
from ..errors import LifetimeError, warn
from ..numerics.types import Array
from ..symbolic.arguments import unmasked
from ..symbolic.exact import whole
from .cells import event_flags, says_censored


def row_name(index: Any) -> str:
    """How a message names a row of an array."""
    return f"row {index + 1} (index {index})"


def refuse_rows(bad: Array, problem: str, *values: Array) -> None:
    """Refuse the first bad row. ``problem`` has a ``{}`` for the row, and then one for each array's value there."""
    if bad.any():
        i, others = int(np.argmax(bad)), int(bad.sum()) - 1
        text = problem.format(row_name(i), *(f"{array[i]:g}" for array in values))
        raise RowError(text + (f" {others:,} more rows have the same fault." if others else ""), i)


class RowError(LifetimeError):
    """A fault in one row, whose index a reader can turn into a line of its file."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def column(values: Any, what: str, size: int | None = None, missing: float | None = None) -> Array:
    """Read one column of numbers. A single number fills it, and an empty cell is refused unless it has a meaning."""
    values = unmasked(values)
    items = np.asarray(list(values) if isinstance(values, range | set) or hasattr(values, "__next__") else values)
    if items.dtype.kind not in "fiub":
        import pandas as pd

        cells = items.ravel().tolist()
        numbers = np.array(pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce"), float)
        unread = np.isnan(numbers) & ~pd.isna(np.array(cells, object)) | (items.dtype.kind in "mM")
        if unread.any():
            i = int(np.argmax(unread))
            raise RowError(f"{what} in {row_name(i)} is {cells[i]!r}, not a number. For text, use ls.read_data.", i)
        items = numbers.reshape(items.shape)
    array = np.array(items, float)
    array = np.full(size or 1, array) if array.ndim == 0 else array
    if array.ndim != 1 or (size is not None and array.size != size):
        wanted = "a flat list" if size is None else f"a flat list of {size} values, one for each row"
        raise LifetimeError(f"{what} must be {wanted}, but has shape {array.shape}.")
    if missing is None:
        refuse_rows(np.isnan(array), what + " in {} is missing. Fill it in, or remove the row.")
    return np.where(np.isnan(array), missing or 0.0, array)


def _covariates(table: Any, size: int) -> dict[str, Array]:
    if table is None:
        return {}
    if not (isinstance(table, Mapping) or hasattr(table, "columns")):
        raise LifetimeError("covariates must be a DataFrame, or a dictionary from names to columns.")
    import pandas as pd

    columns = {str(name): np.array(unmasked(table[name])) for name in table}
    for name in table:
        kind = getattr(getattr(table[name], "dtype", None), "name", "")
        if kind == "category" and columns[str(name)].dtype.kind in "fiu":
            warn(f"The categories of {name!r} are numbers, so they get one slope. For levels, use .astype(str).")
        elif kind.startswith(("datetime", "timedelta")) and not isinstance(table[name], np.ndarray):
            warn(f"Each value of {name!r} is taken as a level of its own. For a trend, turn the dates into numbers.")
    for name, values in columns.items():
        if values.shape != (size,):
            raise LifetimeError(f"The covariate {name!r} has shape {values.shape}, but there are {size} rows.")
        refuse_rows(
            pd.isna(values), f"The covariate {name!r}".replace("{", "{{").replace("}", "}}") + " is missing in {}."
        )
    return columns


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

    def __init__(self, times: Any, events: Any = None, counts: Any = None, entry: Any = None, covariates: Any = None):
        lower = column(times, "The time")
        failed = np.ones(lower.size, bool) if events is None else _events(events, lower.size)
        self._fill(lower, np.where(failed, lower, np.inf), counts, entry, covariates)

    def _fill(self, lower: Array, upper: Array, counts: Any, entry: Any, covariates: Any, plan: Any = None) -> None:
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
        last = np.where(np.isinf(upper), lower, upper)
        late = (self.entry > last) | ((self.entry == upper) & (upper > 0))
        refuse_rows(late, "The unit in {} enters at {}, which is not before its time {}.", self.entry, last)
        self.lower, self.upper, self.covariates = lower, upper, _covariates(covariates, lower.size)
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
        cls, lower: Any, upper: Any, counts: Any = None, entry: Any = None, covariates: Any = None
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
    def type_i(cls, times: Any, n: int, end: float) -> "LifeData":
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
    def type_ii(cls, times: Any, n: int) -> "LifeData":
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
    def progressive(cls, times: Any, removed: Any) -> "LifeData":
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
    def simulate(cls, law: Any, n: int, *, rng: Any = None, **scheme: Any) -> "LifeData":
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
        from .schemes import simulate

        return simulate(law, n, rng, scheme)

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

    def _with_counts(self, counts: Array) -> "LifeData":
        """The rows with these new counts, leaving out those with none."""
        kept = counts > 0
        covariates = {name: values[kept] for name, values in self.covariates.items()}
        return self._build(self.lower[kept], self.upper[kept], counts[kept], self.entry[kept], covariates or None)

    @property
    def times(self) -> Array:
        """The exact or right-censored time of each row, or the lower end of its interval."""
        return self.lower

    @cached_property
    def events(self) -> Array:
        """Whether each row is a failure at an exactly known time."""
        return np.asarray(self.lower == self.upper)

    @cached_property
    def _right(self) -> Array:
        return np.isinf(self.upper)

    @cached_property
    def _in_interval(self) -> Array:
        return ~self.events & ~self._right

    @property
    def n(self) -> int:
        """The number of units."""
        return int(self.counts.sum())

    @property
    def failures(self) -> int:
        """The number of units known to have failed."""
        return int(self.counts[~self._right].sum())

    @property
    def total_time(self) -> float:
        """The total time on test."""
        self._require_right_censoring("The total time on test")
        return float(self.counts @ (self.lower - self.entry))

    def _require_right_censoring(self, purpose: str) -> None:
        refuse_rows(
            self._in_interval,
            purpose + " needs exact or right-censored times, but {} is an interval. Use ls.turnbull, or ls.fit.",
        )

    @property
    def _stops_at_failures(self) -> bool:
        """Whether the sample is complete, Type II or progressive Type II, for which exact limits exist."""
        censored = self.lower[self._right & (self.counts > 0)]
        plain = not (self._in_interval.any() or self.entry.any())
        return plain and (self._plan is not None or bool(np.all(censored == self.lower[self.events].max(initial=-1))))

    def to_frame(self) -> Any:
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

    def plot(self, ax: Any = None) -> Any:
        """Draw each unit's history as a line, and return the Matplotlib axes.

        Examples
        --------
        >>> ls.datasets.equipment().plot().get_ylabel()
        'unit'
        """
        from ..plots.samples import plot_timeline

        return plot_timeline(self, ax)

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
            "right-censored": self._right,
            "left-censored": self._in_interval & (self.lower == 0),
            "interval-censored": self._in_interval & (self.lower > 0),
            "entered late": self.entry > 0,
        }
        tally = ", ".join(f"{count:,} {kind}" for kind, rows in kinds.items() if (count := int(self.counts @ rows)))
        return f"LifeData({self.n:,} units: {tally})"


def _events(events: Any, size: int) -> Array:
    items, heading = np.asarray(unmasked(events)), getattr(events, "name", None)
    if items.dtype.kind in "fiub" and heading is not None and says_censored(heading):
        warn(
            f"events is a column named {heading!r}, but 1 or True in it is taken as a failure. Check which way it runs."
        )
    if items.dtype.kind in "fiub":
        flags = column(items, "The event", size)
        refuse_rows(
            (flags != 0) & (flags != 1),
            "The event in {} is {}, but must be 1 (failed) or 0 (censored). Recode it.",
            flags,
        )
        return flags == 1
    if items.shape != (size,):
        raise LifetimeError(f"events must have {size} values, one for each time, but has shape {items.shape}.")
    return event_flags(items.tolist(), lambda i: f"The event in {row_name(i)}")


def as_data(data: Any) -> LifeData:
    """Read a sample, taking a plain list of numbers for complete lifetimes."""
    if hasattr(data, "columns") or isinstance(data, str) or hasattr(data, "__fspath__"):
        raise LifetimeError(
            'A table or file must be read first, as in ls.read_data(table, time="hours", event="failed").'
        )
    return data if isinstance(data, LifeData) else LifeData(data)
