"""Reading the arrays that a sample is made from, and naming the row that is at fault."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..errors import LifetimeError, warn
from ..numerics.types import Array
from ..symbolic.arguments import unmasked
from .cells import event_flags, says_censored

if TYPE_CHECKING:
    import pandas as pd

# Numbers, one for each row. None is an empty cell.
Column: TypeAlias = ArrayLike | Iterable[float | None]
Covariates: TypeAlias = "Mapping[str, ArrayLike] | pd.DataFrame"


def row_name(index: int) -> str:
    """How a message names a row of an array."""
    return f"row {index + 1} (index {index})"


class RowError(LifetimeError):
    """A fault in one row, whose index a reader can turn into a line of its file."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def refuse_rows(bad: Array, problem: str, *values: Array) -> None:
    """Refuse the first bad row. ``problem`` has a ``{}`` for the row, and then one for each array's value there."""
    if bad.any():
        i, others = int(np.argmax(bad)), int(bad.sum()) - 1
        text = problem.format(row_name(i), *(f"{array[i]:g}" for array in values))
        raise RowError(text + (f" {others:,} more rows have the same fault." if others else ""), i)


def column(values: Column, what: str, size: int | None = None, missing: float | None = None) -> Array:
    """Read one column of numbers. A single number fills it, and an empty cell is refused unless it has a meaning."""
    given = unmasked(values)
    items = np.asarray(list(given) if isinstance(given, range | set) or hasattr(given, "__next__") else given)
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
        return array
    return np.where(np.isnan(array), missing, array)


def read_covariates(table: "Covariates | None", size: int) -> dict[str, Array]:
    """A column for each covariate, of numbers or of levels."""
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


def read_events(events: ArrayLike, size: int) -> Array:
    """Whether each row is a failure."""
    items, heading = np.asarray(unmasked(events)), getattr(events, "name", None)
    if items.dtype.kind in "fiub" and heading is not None and says_censored(heading):
        warn(
            f"events is a column named {heading!r}, but 1 or True in it is taken as a failure. Check which way it runs."
        )
    if items.dtype.kind == "b" and items.shape == (size,):
        return items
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
