"""Finding the table in a CSV, TSV or Excel file, or in a DataFrame."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice, repeat
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import LifetimeError, warn, warn_if_long
from . import delimited
from .cells import MISSING, Cell, Place, Unreadable, as_number, clean, looks_numeric
from .rows import Body, Row, filled, is_filled
from .sources import Source, decodings, read_bytes
from .workbooks import Page, is_workbook, read_workbook

if TYPE_CHECKING:
    import pandas as pd

# About a minute's reading. Only a file of very short rows has more within the limit on its size.
_QUICK_ROWS = 15_000_000
_TOTALS = {"total", "totals", "sum", "subtotal", "grand total"}
# These may also be the levels of a covariate, so such a row is a summary only if its numbers say so.
_STATISTICS: dict[str, Callable[[list[float]], Any]] = {
    **dict.fromkeys(("mean", "average", "avg"), np.mean),
    **dict.fromkeys(("min", "minimum"), np.min),
    **dict.fromkeys(("max", "maximum"), np.max),
    **dict.fromkeys(("sd", "std", "stdev"), lambda values: np.std(values, ddof=1)),
    "median": np.median,
}
# A summary is often shown rounded, by up to this share of it.
_SHOWN_ROUNDED = 0.005
# How many rows are looked at to learn how many cells a unit's row has.
_TYPICAL_ROWS = 50
_LIKE_A_NUMBER = re.compile(r"[<>≤≥~=+-]*\s*[.,]?\d|#\w")

# Whether some cleaned names are those of the columns that are wanted.
IsHeader = Callable[[list[str]], bool]


@dataclass
class Sheet:
    """A header, the columns under it, and each row's number in its source."""

    header: list[str]
    columns: list[list[Cell]]
    labels: Sequence[Cell]
    semicolons: bool = False
    # The code page, if it is only a guess.
    guessed: str | None = None
    # In a DataFrame, text is never a way of writing a missing value.
    is_typed: bool = False

    def find(self, name: Cell) -> int:
        """The position of a column, whatever its letter case."""
        found = [i for i, title in enumerate(self.header) if clean(title) == clean(name)]
        exact = [i for i in found if self.header[i] == name]
        if len(found) == 1 or len(exact) == 1:
            return (exact or found)[0]
        problem = "more than one column" if found else "no column"
        raise LifetimeError(f"The table has {problem} named {name!r}. Its columns are {self.header}.")

    def cells(self, name: Cell) -> list[Cell]:
        """A column that is to be used."""
        cells = self.columns[self.find(name)]
        for i, cell in enumerate(cells if Unreadable in set(map(type, cells)) else ()):
            if isinstance(cell, Unreadable):
                raise LifetimeError(f"{self.place(name)(i)} {cell.problem}")
        return cells

    def names(self, name: Cell) -> list[Cell]:
        """A column of names, with a warning if they may have been read in the wrong code page."""
        cells = self.cells(name)
        if self.guessed and (odd := next((cell for cell in cells if not str(cell).isascii()), None)):
            warn(
                f"The file is not UTF-8, so it was read as {self.guessed}, in which column {name!r} holds {odd!r}. If "
                f'that is garbled, pass its code page, such as encoding="cp1250"; if not, encoding="{self.guessed}".'
            )
        return cells

    def place(self, name: Cell) -> Place:
        """How a message names the cells of a column."""
        return lambda i: f"The value in row {self.labels[i]}, column {self.header[self.find(name)]!r},"

    def repeat(self, counts: Sequence[int]) -> None:
        """Have each row this many times. A count of 0 leaves it out."""

        def repeated(cells: Sequence[Cell]) -> list[Cell]:
            return list(chain.from_iterable(map(repeat, cells, counts)))

        self.columns, self.labels = list(map(repeated, self.columns)), repeated(self.labels)


class Wanted(NamedTuple):
    """How a header is known: by its names, or if ``any_title`` by being the one title over a single column."""

    has_names: IsHeader
    description: str
    any_title: bool = False

    def is_named(self, row: Sequence[Cell]) -> bool:
        cells = filled(row)
        return bool(cells) and self.has_names([clean(cell) for cell in cells])

    def is_title(self, row: Sequence[Cell]) -> bool:
        cells = filled(row)
        if not (self.any_title and len(cells) == 1 and isinstance(cells[0], str)):
            return False
        text = clean(cells[0])
        return not (looks_numeric(text) or _LIKE_A_NUMBER.match(text) or text in MISSING or set(text) & set(",;\t|"))

    def width(self, row: Sequence[Cell]) -> int:
        return len(filled(row)) if self.is_named(row) or self.is_title(row) else 0


def _find_header(rows: Iterator[Row], wanted: Wanted) -> tuple[list[Row], Row, Iterator[Row]] | None:
    """The rows above the header, the header, and the rows below it."""
    above: list[Row] = []
    header: Row | None = None
    for number, row in islice(rows, delimited.HEADER_SEARCH_ROWS):
        if not filled(row):
            continue
        # A title may itself be the name of a column, so the header is the last such row before the data.
        is_settled = header is not None and wanted.is_named(header[1])
        is_data = header is not None and any(map(looks_numeric, row))
        if (wanted.is_named(row) and not is_data) or (wanted.is_title(row) and not is_settled):
            above += [header] if header else []
            header = number, row
        elif header is not None:
            return above, header, chain([(number, row)], rows)
        else:
            above.append((number, row))
    return header and (above, header, iter([]))


def _check_above(above: list[Row], header: Row, wanted: Wanted) -> None:
    """What stands above the header must not be data."""
    for number, row in above:
        cells = filled(row)
        if len(cells) > 1 and all(map(looks_numeric, cells)):
            raise LifetimeError(f"Row {number} holds numbers but stands above the header. Move it below, or delete it.")
        if len(cells) == len(filled(header[1])) and looks_numeric(cells[0]):
            warn(
                f"Row {number} looks like data, but is left out because it stands above the header in row {header[0]}."
            )
    if above and not wanted.is_named(header[1]) and wanted.is_title(above[-1][1]) and above[-1][0] == header[0] - 1:
        warn(
            f"Row {header[0]}, {filled(header[1])[0]!r}, is taken as the header and the rows above it as titles. "
            "If it is a unit, correct it. Pass time= to name the header."
        )


def _summarises(label: str, column: list[Cell], i: int) -> bool:
    """Whether a cell is that statistic of the numbers above it, which vary enough for this to be no accident."""
    if (value := as_number(column[i])) is None:
        return False
    above = [x for x in map(as_number, column[:i]) if x is not None]
    return len(set(above)) > 2 and bool(np.isclose(value, _STATISTICS[label](above), rtol=_SHOWN_ROUNDED))


def _is_summary(label: str, columns: list[list[Cell]], i: int) -> bool:
    """Whether a row that starts with a word such as "Average" has gaps, or a number that is that of the rows above."""
    if label in _TOTALS:
        return True
    if not i:
        return False
    has_gaps = len(_values(columns, i)) < min(len(_values(columns, j)) for j in range(min(i, _TYPICAL_ROWS)))
    if has_gaps or looks_numeric(_first(columns, 0)):
        return True
    if any(clean(_first(columns, j)) == label for j in range(i)):
        return False
    return any(_summarises(label, column, i) for column in columns)


def _values(columns: list[list[Cell]], i: int) -> list[Cell]:
    return filled([column[i] for column in columns])


def _first(columns: list[list[Cell]], i: int) -> Cell:
    """The first value in a row. One that had nothing but a row name has none."""
    return next(iter(_values(columns, i)), None)


def _refuse_summaries(columns: list[list[Cell]], numbers: Sequence[int]) -> None:
    words = {*_TOTALS, *_STATISTICS}
    for i, cell in enumerate(columns[0]):
        if isinstance(cell, str) and cell[:1].isdigit():
            continue
        first = cell if is_filled(cell) else _first(columns, i)
        if isinstance(first, str) and (label := first.strip(" :").casefold()) in words:
            if _is_summary(label, columns, i):
                raise LifetimeError(
                    f"Row {numbers[i]} starts with {first!r}, so it looks like a summary and not a unit. Delete it."
                )
            # From here on it is the level of a covariate.
            words.remove(label)


def _table(header: Row, body: Body, semicolons: bool = False, guessed: str | None = None) -> Sheet:
    names, (*columns, beyond) = [str(cell).strip() if is_filled(cell) else "" for cell in header[1]], body.columns
    if not body:
        raise LifetimeError("The table has a header but no rows under it.")
    if any(map(is_filled, set(beyond))):
        i = list(map(is_filled, beyond)).index(True)
        raise LifetimeError(
            f"Row {body.numbers[i]} has {body.widths[i]} fields, but the header has {len(names)}. "
            "A cell that holds the delimiter, as 1,234 does a comma, needs quotes."
        )
    _refuse_summaries(columns, body.numbers)
    return Sheet(names, columns, body.numbers, semicolons, guessed)


def _from_text(content: bytes | str, wanted: Wanted, encoding: str | None) -> Sheet | None:
    for attempt, (text, guessed) in enumerate(decodings(content, encoding)):
        delimiter = delimited.choose_delimiter(text, wanted.width)
        found = None if delimiter is None else _find_header(iter(delimited.rows(text, delimiter)), wanted)
        if delimiter is None or found is None:
            continue
        above, header, rest = found
        _check_above(above, header, wanted)
        width = len(header[1])
        lines = text.count("\n") or text.count("\r")
        warn_if_long(lines, _QUICK_ROWS, "rows", "Add up equal rows in a column of counts.")
        body = Body(rest, width, is_text=True)
        if body and delimited.has_row_names(text, delimiter, body):
            body.drop_row_names()
        if delimiter == " " and body and min(body.widths) < width:
            short = next(number for number, own in zip(body.numbers, body.widths, strict=True) if own < width)
            raise LifetimeError(
                f"Row {short} has too few fields, and spaces do not show which is missing. Write NA there."
            )
        # If the first guess did not give the names that were asked for and this one does, it is no longer a guess.
        return _table(header, body, semicolons=delimiter == ";", guessed=None if attempt else guessed)
    return None


def _from_workbook(pages: dict[str, Page], wanted: Wanted) -> Sheet | None:
    found = {name: table for name, page in pages.items() if (table := _find_header(enumerate(page, 1), wanted))}
    tables = {name: (above, header, Body(rest, len(header[1]))) for name, (above, header, rest) in found.items()}
    # Sheets of notes have no numbers under their titles, or no title that names a column.
    with_numbers = [name for name, (_, _, body) in tables.items() if any(map(looks_numeric, chain(*body.columns)))]
    chosen = [name for name in with_numbers if wanted.is_named(tables[name][1][1])] or with_numbers or list(tables)[:1]
    if len(chosen) > 1:
        raise LifetimeError(f"The sheets {chosen} all have {wanted.description}. Pass sheet= to choose one.")
    for above, header, body in (tables[name] for name in chosen):
        _check_above(above, header, wanted)
        return _table(header, body)
    return None


def _from_frame(frame: "pd.DataFrame") -> Sheet:
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    kept = [i for i, row in enumerate(cells) if filled(row) or len(row) == 1]
    labels: list[Cell] = [f"{i + 1} (index {frame.index[i]})" for i in kept]
    columns = [[cells[i][j] for i in kept] for j in range(frame.shape[1])]
    return Sheet([str(name) for name in frame.columns], columns, labels, is_typed=True)


def load_sheet(
    source: "Source | pd.DataFrame", wanted: Wanted, sheet: str | int | None = None, encoding: str | None = None
) -> Sheet:
    """The table in a path, an open file or a DataFrame."""
    if hasattr(source, "columns"):
        return _from_frame(source)
    content, first = read_bytes(source), list[Any]()
    if isinstance(content, bytes) and is_workbook(content):
        pages = read_workbook(content, sheet)
        found = _from_workbook(pages, wanted)
        first = [filled(row) for page in pages.values() for row in page[:4]]
    elif (found := _from_text(content, wanted, encoding)) is None:
        with suppress(StopIteration):
            first = next(decodings(content[:4000], encoding))[0].splitlines()[:4]
    if found is None:
        raise LifetimeError(
            f"No header row has {wanted.description}. The file begins {first!r:.300}. "
            "Check the names, or pass encoding=."
        )
    return found
