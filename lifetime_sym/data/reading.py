"""Reading a sample from a file or a DataFrame."""

from typing import Any

import numpy as np

from ..errors import LifetimeError, require_choice, warn
from .cells import MISSING, NumberStyle, clean, looks_numeric, watch_for_lookalikes
from .columns import RowError, row_name
from .outcomes import failures, watch_for_counts, watch_for_outcomes
from .samples import LifeData
from .sheets import Sheet, Wanted, load_sheet

_USUAL_NAMES = {
    "time": {
        "time",
        "times",
        "t",
        "life",
        "lifetime",
        "duration",
        "hours",
        "days",
        "weeks",
        "months",
        "years",
        "cycles",
    },
    "event": {"event", "status", "failed", "failure", "delta", "observed", "censored", "censor", "cens", "state"},
    "count": {"count", "counts", "frequency", "freq", "quantity", "qty"},
    "entry": {"entry"},
}
_FILL_OR_DROP = 'Fill it in, or pass missing="drop" to leave such rows out.'
# Ways of writing a missing level. "none", "-" and "Na" may be levels in their own right.
_NO_LEVEL = {"", "NA", "N/A", "n/a", "NaN", "nan", "#N/A", "NULL", "null", "<NA>"}


def _usual(sheet: Sheet, role: str, taken: list[Any]) -> str | None:
    """The column that has a usual name for this role, so that censoring or counts are not left out by oversight."""
    used = {clean(name) for name in taken if name}
    found = [name for name in sheet.header if clean(name) in _USUAL_NAMES[role] - used]
    if len(found) > 1:
        raise LifetimeError(f"The columns {found} could each be the {role}. Pass {role}= to choose one.")
    return found[0] if found else None


def _failures(sheet: Sheet, event: Any, failed: Any, plus: Any) -> Any:
    if event is None:
        return ~plus
    flags, place = failures(sheet, event, failed), sheet.place(event)
    if (clash := flags & plus).any():
        raise LifetimeError(f"{place(int(np.argmax(clash)))} says failed, but the time ends in +, which says censored.")
    return flags


def _is_numeric(cells: list[Any]) -> bool:
    return any(map(looks_numeric, cells))


def _missing(sheet: Sheet, name: Any, may_be_levels: bool) -> list[bool]:
    """Which cells of a column hold no value."""
    cells = sheet.cells(name)
    if not may_be_levels or _is_numeric(cells):
        return [clean(cell) in MISSING for cell in cells]
    return [not clean(cell) or (not sheet.is_typed and str(cell).strip() in _NO_LEVEL) for cell in cells]


def _drop_missing(sheet: Sheet, names: list[Any], covariates: list[Any]) -> None:
    gaps = {name: _missing(sheet, name, name in covariates) for name in [*names, *covariates] if name}
    dropped = np.any([[False] * len(sheet.rows), *gaps.values()], axis=0)
    where = ", ".join(f"{sum(own):,} in {name!r}" for name, own in gaps.items() if any(own))
    if dropped.all():
        raise LifetimeError(f"Every row has a missing value ({where}), so none is left.")
    if dropped.any():
        warn(f"{dropped.sum():,} of {dropped.size:,} rows were dropped for missing values: {where}.")
        sheet.repeat((~dropped).tolist())


def _covariate(sheet: Sheet, name: Any, style: NumberStyle) -> Any:
    cells, place = sheet.cells(name), sheet.place(name)
    if _is_numeric(cells):
        return style.numbers(cells, place)
    if any(gaps := _missing(sheet, name, True)):
        raise LifetimeError(f"{place(gaps.index(True))} is missing. {_FILL_OR_DROP}")
    spelling: dict[str, str] = {}
    levels = [spelling.setdefault(clean(cell), str(cell).strip()) for cell in sheet.names(name)]
    watch_for_lookalikes(spelling.values(), f"levels of {name!r}")
    return np.array(levels)


def read_data(
    source: Any,
    time: str | None = None,
    event: str | None = None,
    *,
    lower: str | None = None,
    upper: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    covariates: Any = (),
    failed: Any = None,
    decimal: str | None = None,
    sheet: Any = None,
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
    named = [name for name in (time, event, lower, upper, count, entry, *kept) if name]

    def has_names(names: list[str]) -> bool:
        return set(map(clean, named)) <= set(names) and bool(time or lower or _USUAL_NAMES["time"] & set(names))

    description = (
        f"the columns {named}" if time or lower else "a column of times (name it with time=, or lower= and upper=)"
    )
    table = load_sheet(source, Wanted(has_names, description, any_title=not named), sheet, encoding)
    unnamed = [role for role, name in (("event", event), ("count", count), ("entry", entry)) if name is None]
    if not (time or lower):
        time = table.header[0] if len(table.header) == 1 else _usual(table, "time", named)
        if time is None:
            raise LifetimeError(f"Pass time= with the name of the column of times. The columns are {table.header}.")
    taken = [time, *named]
    event = _usual(table, "event", taken) if event is None and not lower else event or None
    count, entry = (
        _usual(table, role, taken) if name is None else name or None
        for role, name in (("count", count), ("entry", entry))
    )
    numeric = [name for name in (time, lower, upper, count, entry, *kept) if name]
    if missing == "drop":
        _drop_missing(table, [time, event, count, entry], kept)
    watch_for_counts(
        table,
        [event, *numeric],
        [role for role, name in (("count", count), ("entry", entry)) if role in unnamed and not name],
    )
    style = NumberStyle(
        (cell for name in numeric for cell in table.cells(name)), decimal, table.semicolons, _FILL_OR_DROP
    )

    def numbers(name: str | None, missing: float | None = None) -> Any:
        return None if name is None else style.numbers(table.cells(name), table.place(name), missing)

    others = numbers(count), numbers(entry), {str(name): _covariate(table, name, style) for name in kept} or None
    try:
        if lower:
            data = LifeData.intervals(numbers(lower, np.nan), numbers(upper, np.nan), *others)
            if "event" in unnamed and data.failures == data.n:
                watch_for_outcomes(table, numeric, 'Empty the upper end of those rows, or pass event="".', True)
            return data
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in table.cells(time)]
        plus = np.array([isinstance(cell, str) and cell.endswith("+") for cell in cells], bool)
        times = style.numbers(
            [cell[:-1] if marked else cell for cell, marked in zip(cells, plus, strict=True)], table.place(time)
        )
        if "event" in unnamed and event is None and not plus.any():
            watch_for_outcomes(table, numeric, 'Pass event= to name it, or event="" if every unit failed.')
        return LifeData(times, _failures(table, event, failed, plus), *others)
    except RowError as error:
        subjects = {"The count": count, "The entry": entry, "The unit": entry}
        name = next((column for start, column in subjects.items() if str(error).startswith(start)), time or lower)
        raise LifetimeError(
            str(error).replace(row_name(error.index), f"row {table.labels[error.index]}, column {name!r},")
        ) from None
