"""Finding the table in a CSV, TSV or Excel file, or in a DataFrame."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import LifetimeError, warn
from . import delimited
from .cells import MISSING, Cell, Place, Unreadable, as_number, clean, looks_numeric
from .sources import Source, decodings, read_bytes
from .workbooks import Page, is_workbook, read_workbook

if TYPE_CHECKING:
    import pandas as pd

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

Row = tuple[int, Sequence[Cell]]
# Whether some cleaned names are those of the columns that are wanted.
IsHeader = Callable[[list[str]], bool]


@dataclass
class Sheet:
    """A header, the rows under it, and each row's number in its source."""

    header: list[str]
    rows: list[Sequence[Cell]]
    labels: list[Cell]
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

    def column(self, i: int) -> list[Cell]:
        """The cells at one position, unchecked."""
        return [row[i] if i < len(row) else None for row in self.rows]

    def cells(self, name: Cell) -> list[Cell]:
        """A column that is to be used."""
        cells = self.column(self.find(name))
        for i, cell in enumerate(cells):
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
        self.rows = [row for row, count in zip(self.rows, counts, strict=True) for _ in range(count)]
        self.labels = [label for label, count in zip(self.labels, counts, strict=True) for _ in range(count)]


def _is_filled(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(cell.strip())
    return cell is not None and not (isinstance(cell, Unreadable) and cell.looks_empty)


def _filled(row: Sequence[Cell]) -> list[Cell]:
    return list(filter(_is_filled, row))


class Wanted(NamedTuple):
    """How a header is known: by its names, or if ``any_title`` by being the one title over a single column."""

    has_names: IsHeader
    description: str
    any_title: bool = False

    def is_named(self, row: Sequence[Cell]) -> bool:
        filled = _filled(row)
        return bool(filled) and self.has_names([clean(cell) for cell in filled])

    def is_title(self, row: Sequence[Cell]) -> bool:
        filled = _filled(row)
        if not (self.any_title and len(filled) == 1 and isinstance(filled[0], str)):
            return False
        text = clean(filled[0])
        return not (looks_numeric(text) or _LIKE_A_NUMBER.match(text) or text in MISSING or set(text) & set(",;\t|"))

    def width(self, row: Sequence[Cell]) -> int:
        return len(_filled(row)) if self.is_named(row) or self.is_title(row) else 0


def _find_header(rows: Iterator[Row], wanted: Wanted) -> tuple[list[Row], Row, Iterator[Row]] | None:
    """The rows above the header, the header, and the rows below it."""
    above: list[Row] = []
    header: Row | None = None
    for number, row in islice(rows, delimited.HEADER_SEARCH_ROWS):
        if not _filled(row):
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
        filled = _filled(row)
        if len(filled) > 1 and all(map(looks_numeric, filled)):
            raise LifetimeError(f"Row {number} holds numbers but stands above the header. Move it below, or delete it.")
        if len(filled) == len(_filled(header[1])) and looks_numeric(filled[0]):
            warn(
                f"Row {number} looks like data, but is left out because it stands above the header in row {header[0]}."
            )
    if above and not wanted.is_named(header[1]) and wanted.is_title(above[-1][1]) and above[-1][0] == header[0] - 1:
        warn(
            f"Row {header[0]}, {_filled(header[1])[0]!r}, is taken as the header and the rows above it as titles. "
            "If it is a unit, correct it. Pass time= to name the header."
        )


def _summarises(label: str, cell: Cell, j: int, earlier: list[Sequence[Cell]]) -> bool:
    """Whether a cell is that statistic of the numbers above it, which vary enough for this to be no accident."""
    if (value := as_number(cell)) is None:
        return False
    column = [x for other in earlier if j < len(other) and (x := as_number(other[j])) is not None]
    return len(set(column)) > 2 and bool(np.isclose(value, _STATISTICS[label](column), rtol=_SHOWN_ROUNDED))


def _is_summary(label: str, row: Sequence[Cell], earlier: list[Sequence[Cell]]) -> bool:
    """Whether a row that starts with a word such as "Average" has gaps, or a number that is that of the rows above."""
    if label in _TOTALS:
        return True
    if label not in _STATISTICS or not earlier:
        return False
    has_gaps = len(_filled(row)) < min(len(_filled(other)) for other in earlier[:_TYPICAL_ROWS])
    if has_gaps or looks_numeric(_filled(earlier[0])[0]):
        return True
    if any(clean(_filled(other)[0]) == label for other in earlier):
        return False
    return any(_summarises(label, cell, j, earlier) for j, cell in enumerate(row))


def _table(header: Row, body: list[Row], semicolons: bool = False, guessed: str | None = None) -> Sheet:
    sheet = Sheet([str(cell).strip() if _is_filled(cell) else "" for cell in header[1]], [], [], semicolons, guessed)
    levels: set[str] = set()
    for number, cells in body:
        if _filled(cells[len(sheet.header) :]):
            raise LifetimeError(
                f"Row {number} has {len(cells)} fields, but the header has {len(sheet.header)}. "
                "A cell that holds the delimiter, as 1,234 does a comma, needs quotes."
            )
        first = _filled(cells)[0]
        label = first.strip(" :").casefold() if isinstance(first, str) else ""
        if label not in levels and _is_summary(label, cells, sheet.rows):
            raise LifetimeError(
                f"Row {number} starts with {first!r}, so it looks like a summary and not a unit. Delete it."
            )
        levels |= {label} & _STATISTICS.keys()
        sheet.rows.append(cells)
        sheet.labels.append(number)
    if not sheet.rows:
        raise LifetimeError("The table has a header but no rows under it.")
    return sheet


def _body(rows: Iterator[Row]) -> list[Any]:
    """The rows that are neither blank nor comments."""
    return [(n, row) for n, row in rows if (filled := _filled(row)) and not _is_comment(filled)]


def _is_comment(filled: list[Cell]) -> bool:
    return len(filled) == 1 and str(filled[0]).startswith("# ")


def _from_text(content: bytes | str, wanted: Wanted, encoding: str | None) -> Sheet | None:
    for attempt, (text, guessed) in enumerate(decodings(content, encoding)):
        delimiter = delimited.choose_delimiter(text, wanted.width)
        found = None if delimiter is None else _find_header(iter(delimited.rows(text, delimiter)), wanted)
        if delimiter is None or found is None:
            continue
        above, header, rest = found
        _check_above(above, header, wanted)
        body = _body(rest)
        if body and delimited.has_row_names(text, delimiter, len(header[1]), body):
            body = [(number, cells[1:]) for number, cells in body]
        if delimiter == " " and (short := next((n for n, cells in body if len(cells) < len(header[1])), None)):
            raise LifetimeError(
                f"Row {short} has too few fields, and spaces do not show which is missing. Write NA there."
            )
        # If the first guess did not give the names that were asked for and this one does, it is no longer a guess.
        return _table(header, body, semicolons=delimiter == ";", guessed=None if attempt else guessed)
    return None


def _from_workbook(pages: dict[str, Page], wanted: Wanted) -> Sheet | None:
    found = {name: table for name, page in pages.items() if (table := _find_header(enumerate(page, 1), wanted))}
    tables = {name: (above, header, _body(rest)) for name, (above, header, rest) in found.items()}
    # Sheets of notes have no numbers under their titles, or no title that names a column.
    with_numbers = [name for name, (_, _, body) in tables.items() if any(any(map(looks_numeric, x)) for _, x in body)]
    chosen = [name for name in with_numbers if wanted.is_named(tables[name][1][1])] or with_numbers or list(tables)[:1]
    if len(chosen) > 1:
        raise LifetimeError(f"The sheets {chosen} all have {wanted.description}. Pass sheet= to choose one.")
    for above, header, body in (tables[name] for name in chosen):
        _check_above(above, header, wanted)
        return _table(header, body)
    return None


def _from_frame(frame: "pd.DataFrame") -> Sheet:
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    kept = [i for i, row in enumerate(cells) if _filled(row) or len(row) == 1]
    labels: list[Cell] = [f"{i + 1} (index {frame.index[i]})" for i in kept]
    return Sheet([str(name) for name in frame.columns], [cells[i] for i in kept], labels, is_typed=True)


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
        first = [_filled(row) for page in pages.values() for row in page[:4]]
    elif (found := _from_text(content, wanted, encoding)) is None:
        with suppress(StopIteration):
            first = next(decodings(content[:4000], encoding))[0].splitlines()[:4]
    if found is None:
        raise LifetimeError(
            f"No header row has {wanted.description}. The file begins {first!r:.300}. "
            "Check the names, or pass encoding=."
        )
    return found
