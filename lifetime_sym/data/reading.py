"""Reading a sample from a file or a DataFrame."""

from typing import Any

import numpy as np

from ..errors import LifetimeError, require_choice
from .cells import NumberStyle, clean, event_flags, looks_numeric
from .samples import LifeData, RowError, row_name
from .sheets import Sheet, load_sheet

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
_OUTCOME_WORDS = {"failed", "failure", "censored", "suspended", "f", "s", "c"}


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
    cells, place = sheet.cells(event), sheet.place(event)
    if failed is None and clean(event).startswith(("cens", "susp")) and not set(map(clean, cells)) <= _OUTCOME_WORDS:
        raise LifetimeError(
            f"{place(0)} is {cells[0]!r}, and under that heading it could mean failed or censored. "
            "Pass failed= with the code that means a failure, such as failed=0."
        )
    flags = event_flags(cells, place, failed)
    if (clash := flags & plus).any():
        raise LifetimeError(f"{place(int(np.argmax(clash)))} says failed, but the time ends in +, which says censored.")
    return flags


def _covariate(sheet: Sheet, name: Any, style: NumberStyle) -> Any:
    cells, place = sheet.cells(name), sheet.place(name)
    if any(map(looks_numeric, cells)):
        return style.numbers(cells, place)
    if blank := [i for i, cell in enumerate(cells) if not clean(cell)]:
        raise LifetimeError(f"{place(blank[0])} is missing. Fill it in, or delete the row.")
    spelling: dict[str, str] = {}
    return np.array([spelling.setdefault(clean(cell), str(cell).strip()) for cell in cells])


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
) -> LifeData:
    """Read lifetimes from a CSV, TSV or Excel file, or from a DataFrame.

    The encoding, the delimiter, the decimal mark and the header row are found from the file. Blank rows are
    passed over. Anything else that is missing or ambiguous is refused, with its row and column.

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
    kept = [covariates] if isinstance(covariates, str) else list(covariates)
    named = [name for name in (time, event, lower, upper, count, entry, *kept) if name]

    def is_header(names: list[str]) -> bool:
        if not set(map(clean, named)) <= set(names):
            return False
        alone = len(names) == 1 and not looks_numeric(names[0]) and not set(names[0]) & set(",;\t|")
        return bool(time or lower or _USUAL_NAMES["time"] & set(names) or alone)

    table = load_sheet(
        source,
        is_header,
        f"the columns {named}" if time or lower else "a column of times (name it with time=)",
        sheet,
        encoding,
    )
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
    style = NumberStyle((cell for name in numeric for cell in table.cells(name)), decimal, table.semicolons)

    def numbers(name: str | None, missing: float | None = None) -> Any:
        return None if name is None else style.numbers(table.cells(name), table.place(name), missing)

    others = numbers(count), numbers(entry), {str(name): _covariate(table, name, style) for name in kept} or None
    try:
        if lower:
            return LifeData.intervals(numbers(lower, np.nan), numbers(upper, np.nan), *others)
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in table.cells(time)]
        plus = np.array([isinstance(cell, str) and cell.endswith("+") for cell in cells], bool)
        times = style.numbers(
            [cell[:-1] if marked else cell for cell, marked in zip(cells, plus, strict=True)], table.place(time)
        )
        return LifeData(times, _failures(table, event, failed, plus), *others)
    except RowError as error:
        subjects = {"The count": count, "The entry": entry, "The unit": entry}
        name = next((column for start, column in subjects.items() if str(error).startswith(start)), time or lower)
        raise LifetimeError(
            str(error).replace(row_name(error.index), f"row {table.labels[error.index]}, column {name!r},")
        ) from None
