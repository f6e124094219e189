"""A sample of warnings and failures, from a test that may have stopped early."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .. import storage
from ..data.columns import Column, column, refuse_rows
from ..errors import LifetimeError
from ..numerics.types import Array

if TYPE_CHECKING:
    import pandas as pd


class WarningData:
    """When each unit warned and failed, as far as that was seen.

    Parameters
    ----------
    warnings, failures
        The times, with None, NaN or inf for one that was not seen. With no failures and no ``end``, each unit was
        taken off test at its warning.
    end
        When the test stopped: one time, or one for each unit.

    Examples
    --------
    >>> ls.WarningData([2, 6, None], [7, None, None], end=10)
    WarningData(3 units: 1 failed, 1 only warned, 1 did neither)
    """

    def __init__(self, warnings: Column, failures: Column | None = None, end: Column | None = None) -> None:
        x = self.warnings = column(warnings, "The warning time", missing=np.inf)
        y = self.failures = column(np.inf if failures is None else failures, "The failure time", x.size, np.inf)
        if not x.size:
            raise LifetimeError("The sample is empty. Give at least one warning time.")
        refuse_rows(x <= 0, "The warning in {} is at {}, but must be after time 0.", x)
        refuse_rows(
            np.isinf(x) & np.isfinite(y), "The unit in {} fails at {} with no warning, which this model rules out.", y
        )
        refuse_rows(np.isfinite(y) & (x >= y), "The warning in {}, at {}, is not before its failure at {}.", x, y)
        if end is None:
            unseen = np.isinf(x if failures is None else y)
            refuse_rows(unseen, "A time in {} is missing. If the test stopped before it came, give end=.")
        last = np.where(np.isfinite(y), y, np.where(np.isfinite(x), x, 0))
        self.end = last if end is None else column(end, "end", x.size)
        refuse_rows(
            (last > self.end) | (np.isinf(y) & np.isinf(self.end)) | (self.end <= 0),
            "The unit in {} was seen at {}, but the test ends at {}.",
            last,
            self.end,
        )

    @property
    def n(self) -> int:
        """The number of units."""
        return int(self.warnings.size)

    def to_frame(self) -> "pd.DataFrame":
        """The rows as a DataFrame.

        Examples
        --------
        >>> list(ls.WarningData([2], [7]).to_frame())
        ['warning', 'failure', 'end']
        """
        import pandas as pd

        return pd.DataFrame({"warning": self.warnings, "failure": self.failures, "end": self.end})

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, self.warnings, self.failures, self.end)

    @classmethod
    def _build(cls, *columns: Array) -> "WarningData":
        return cls(*columns)

    def __repr__(self) -> str:
        failed, warned = int(np.isfinite(self.failures).sum()), int(np.isfinite(self.warnings).sum())
        kinds = {"failed": failed, "only warned": warned - failed, "did neither": self.n - warned}
        return (
            f"WarningData({self.n:,} units: {', '.join(f'{count:,} {kind}' for kind, count in kinds.items() if count)})"
        )


# What users give as a sample.
Warnings: TypeAlias = WarningData | Column


def as_warning_data(data: Warnings) -> WarningData:
    """Read a sample, taking rows of two numbers for pairs and a flat list for warnings alone."""
    if isinstance(data, WarningData):
        return data
    array = np.asarray(data, object)
    if array.ndim == 2 and array.shape[1] == 2:
        return WarningData(array[:, 0], array[:, 1])
    if array.ndim != 1:
        raise LifetimeError("The data must be a WarningData, rows of (warning, failure), or a flat list of warnings.")
    return WarningData(array)
