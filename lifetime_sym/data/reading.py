"""Reading a sample from a file or a DataFrame."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import LifetimeError, require_choice, warn
from ..numerics.types import Array
from .cells import MISSING, Cell, Codes, NumberStyle, clean, looks_numeric, watch_for_lookalikes
from .columns import RowError, row_name
from .outcomes import failures, watch_for_counts, watch_for_outcomes
from .samples import LifeData
from .sheets import Sheet, Wanted, load_sheet
from .sources import Source

if TYPE_CHECKING:
    import pandas as pd

_UNITS = ("hours", "days", "weeks", "months", "years", "cycles")
_USUAL_NAMES = {
    "time": {"time", "times", "t", "life", "lifetime", "duration", *_UNITS},
    "event": {"event", "status", "failed", "failure", "delta", "observed", "censored", "censor", "cens", "state"},
    "count": {"count", "counts", "frequency", "freq", "quantity", "qty"},
    "entry": {"entry"},
}
_FILL_OR_DROP = 'Fill it in, or pass missing="drop" to leave such rows out.'
# Ways of writing a missing level. "none", "-" and "Na" may be levels in their own right.
_NO_LEVEL = {"", "NA", "N/A", "n/a", "NaN", "nan", "#N/A", "NULL", "null", "<NA>"}


def _usual(sheet: Sheet, role: str, taken: Sequence[str | None]) -> str | None:
    """The column that has a usual name for this role, so that censoring or counts are not left out by oversight."""
    used = {clean(name) for name in taken if name}
    found = [name for name in sheet.header if clean(name) in _USUAL_NAMES[role] - used]
    if len(found) > 1:
        raise LifetimeError(f"The columns {found} could each be the {role}. Pass {role}= to choose one.")
    return found[0] if found else None


class _Names(NamedTuple):
    """The column in each role. As the user gives them, None asks for a column with a usual name, and "" for none."""

    time: str | None
    event: str | None
    lower: str | None
    upper: str | None
    counts: str | None
    entry: str | None
    covariates: list[str]

    @property
    def used(self) -> list[str]:
        names = self.time, self.event, self.lower, self.upper, self.counts, self.entry, *self.covariates
        return [name for name in names if name]

    @property
    def numeric(self) -> list[str]:
        """The columns that may hold numbers, and so have a say in the decimal mark."""
        return self._replace(event=None).used

    def header(self) -> Wanted:
        """How to know the row of a file that has these names."""
        used, has_times = self.used, bool(self.time or self.lower)

        def has_names(names: list[str]) -> bool:
            return set(map(clean, used)) <= set(names) and (has_times or bool(_USUAL_NAMES["time"] & set(names)))

        unnamed = "a column of times (name it with time=, or lower= and upper=)"
        return Wanted(has_names, f"the columns {used}" if has_times else unnamed, any_title=not used)

    def found_in(self, sheet: Sheet) -> "_Names":
        """The names with the usual ones filled in, and None for each role that has no column."""
        time = self.time
        if not (time or self.lower):
            time = sheet.header[0] if len(sheet.header) == 1 else _usual(sheet, "time", self.used)
            if time is None:
                raise LifetimeError(f"Pass time= with the name of the column of times. The columns are {sheet.header}.")

        def found(role: str, name: str | None) -> str | None:
            return _usual(sheet, role, [time, *self.used]) if name is None else name or None

        event = None if self.lower else found("event", self.event)
        return self._replace(
            time=time, event=event, counts=found("count", self.counts), entry=found("entry", self.entry)
        )


def _is_numeric(cells: list[Cell]) -> bool:
    return any(map(looks_numeric, cells))


def _missing(sheet: Sheet, name: str, may_be_levels: bool) -> list[bool]:
    """Which cells of a column hold no value."""
    cells = sheet.cells(name)
    if not may_be_levels or _is_numeric(cells):
        return [clean(cell) in MISSING for cell in cells]
    return [not clean(cell) or (not sheet.is_typed and str(cell).strip() in _NO_LEVEL) for cell in cells]


def _drop_missing(sheet: Sheet, names: list[str | None], covariates: list[str]) -> None:
    gaps = {name: _missing(sheet, name, name in covariates) for name in [*names, *covariates] if name}
    dropped = np.any([[False] * len(sheet.labels), *gaps.values()], axis=0)
    where = ", ".join(f"{sum(own):,} in {name!r}" for name, own in gaps.items() if any(own))
    if dropped.all():
        raise LifetimeError(f"Every row has a missing value ({where}), so none is left.")
    if dropped.any():
        warn(f"{dropped.sum():,} of {dropped.size:,} rows were dropped for missing values: {where}.")
        sheet.repeat((~dropped).tolist())


def _covariate(sheet: Sheet, name: str, style: NumberStyle) -> Array:
    cells, place = sheet.cells(name), sheet.place(name)
    if _is_numeric(cells):
        return style.numbers(cells, place)
    if any(gaps := _missing(sheet, name, True)):
        raise LifetimeError(f"{place(gaps.index(True))} is missing. {_FILL_OR_DROP}")
    spelling: dict[str, str] = {}
    levels = [spelling.setdefault(clean(cell), str(cell).strip()) for cell in sheet.names(name)]
    watch_for_lookalikes(spelling.values(), f"levels of {name!r}")
    return np.array(levels)


class _Reader:
    """Reads the columns of a table into a sample. ``asked`` is what the user said, and ``names`` what was found."""

    def __init__(self, sheet: Sheet, asked: _Names, names: _Names, decimal: str | None) -> None:
        self._sheet, self._asked, self._names = sheet, asked, names
        roles = {"count": (asked.counts, names.counts), "entry": (asked.entry, names.entry)}
        watch_for_counts(sheet, names.used, [role for role, both in roles.items() if both == (None, None)])
        cells = (cell for name in names.numeric for cell in sheet.cells(name))
        self._style = NumberStyle(cells, decimal, sheet.semicolons, _FILL_OR_DROP)
        self._counts, self._entry = (None if x is None else self._numbers(x) for x in (names.counts, names.entry))
        self._covariates = {str(name): _covariate(sheet, name, self._style) for name in names.covariates} or None

    def _numbers(self, name: str | None, missing: float | None = None) -> Array:
        return self._style.numbers(self._sheet.cells(name), self._sheet.place(name), missing)

    def _intervals(self) -> LifeData:
        lower, upper = self._numbers(self._names.lower, np.nan), self._numbers(self._names.upper, np.nan)
        data = LifeData.intervals(lower, upper, self._counts, self._entry, self._covariates)
        if self._asked.event is None and data.failures == data.n:
            advice = 'Empty the upper end of those rows, or pass event="".'
            watch_for_outcomes(self._sheet, self._names.numeric, advice, by_name_only=True)
        return data

    def _marked_times(self) -> tuple[Array, Array]:
        """The times, and which of them end in the + that marks a censored one."""
        bare = self._sheet.cells(self._names.time)
        plus = np.array([isinstance(x, str) and "+" in x and x.rstrip().endswith("+") for x in bare], bool)
        if plus.any():
            bare = [cell.strip().removesuffix("+") if isinstance(cell, str) else cell for cell in bare]
        return self._style.numbers(bare, self._sheet.place(self._names.time)), plus

    def _events(self, failed: Codes, plus: Array) -> Array:
        if self._names.event is None:
            if self._asked.event is None and not plus.any():
                advice = 'Pass event= to name it, or event="" if every unit failed.'
                watch_for_outcomes(self._sheet, self._names.numeric, advice)
            return ~plus
        flags = failures(self._sheet, self._names.event, failed)
        if (clash := flags & plus).any():
            place = self._sheet.place(self._names.event)(int(np.argmax(clash)))
            raise LifetimeError(f"{place} says failed, but the time ends in +, which says censored.")
        return flags

    def _in_terms_of_the_file(self, error: RowError) -> str:
        """A fault in a row of the arrays, said of its row and column in the table."""
        names, text = self._names, str(error)
        subjects = {"The count": names.counts, "The entry": names.entry, "The unit": names.entry}
        name = next((name for start, name in subjects.items() if text.startswith(start)), names.time or names.lower)
        return text.replace(row_name(error.index), f"row {self._sheet.labels[error.index]}, column {name!r},")

    def sample(self, failed: Codes) -> LifeData:
        try:
            if self._names.lower:
                return self._intervals()
            times, plus = self._marked_times()
            return LifeData(times, self._events(failed, plus), self._counts, self._entry, self._covariates)
        except RowError as error:
            raise LifetimeError(self._in_terms_of_the_file(error)) from None


def read_data(
    source: "Source | pd.DataFrame",
    time: str | None = None,
    event: str | None = None,
    *,
    lower: str | None = None,
    upper: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    covariates: str | Iterable[str] = (),
    failed: Codes = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    missing: str = "refuse",
) -> LifeData:
    """Read lifetimes from delimited text, which may be compressed, from an Excel workbook or from a DataFrame.

    The encoding, the delimiter, the decimal mark and the header row are found from the file. Blank rows are
    passed over. Anything else that is missing or ambiguous is refused, with its row and column. A column that is not
    used but looks as if it should be draws a warning.

    Parameters
    ----------
    source
        A path, an open file or a DataFrame.
    time, event, count, entry
        Column names, in any letter case. One left out is taken from a column with a usual name, such as "status"
        or "count", if there is one; pass "" to use none. Events may be 1/0, true/false, yes/no, failed/censored or
        F/S. A time that ends in + is censored.
    lower, upper
        Columns of interval ends, in place of time and event. An empty end is open.
    covariates
        The names of columns to keep for regression.
    failed
        The event code, or a list of them, that means a failure. All other codes are then censored.
    decimal
        "." or ",", to settle a number such as 1,234.
    sheet, encoding
        The Excel sheet and the text encoding, where the file leaves them in doubt.
    missing
        "drop" leaves out each row that lacks a value in a column that is used, and counts them in a warning.

    Examples
    --------
    >>> import io
    >>> ls.read_data(io.StringIO("Pump test\\nHours;Failed\\n12,5;yes\\n30;no"), time="hours", event="failed").times
    array([12.5, 30. ])
    """
    if (lower is None) != (upper is None) or (lower and (time or event)):
        raise LifetimeError("Give time= (with event=), or else both lower= and upper=.")
    if decimal is not None:
        require_choice("decimal mark", decimal, ".,")
    require_choice("rule for missing values", missing, ("refuse", "drop"))
    kept = [covariates] if isinstance(covariates, str) else list(covariates)
    asked = _Names(time, event, lower, upper, count, entry, kept)
    table = load_sheet(source, asked.header(), sheet, encoding)
    names = asked.found_in(table)
    if missing == "drop":
        _drop_missing(table, [names.time, names.event, names.counts, names.entry], kept)
    return _Reader(table, asked, names, decimal).sample(failed)
