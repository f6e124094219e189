"""Finding the table in a CSV, TSV or Excel file, or in a DataFrame."""

import codecs
import csv
import io
import os
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from ..errors import LifetimeError
from .cells import Place, clean, looks_numeric

MAX_BYTES = 100 * 2**20
_MAX_UNPACKED_BYTES = 400 * 2**20
_HEADER_SEARCH_ROWS = 200
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "utf-8-sig",
    "cp1252",
    "cp1250",
    "cp1251",
    "mac_roman",
    "cp850",
    "cp1253",
    "cp1254",
    "cp932",
    "gbk",
    "cp949",
)
_SUMMARY_LABELS = {"total", "totals", "sum", "subtotal", "grand total", "mean", "average"}

Rows = Iterator[tuple[int, Sequence[Any]]]
IsHeader = Callable[[list[str]], bool]


@dataclass
class Sheet:
    """A header, the rows under it, and each row's number in its source."""

    header: list[str]
    rows: list[Sequence[Any]]
    labels: list[Any]
    semicolons: bool = False

    def find(self, name: Any) -> int:
        """The position of a column, whatever its letter case."""
        found = [i for i, title in enumerate(self.header) if clean(title) == clean(name)]
        exact = [i for i in found if self.header[i] == name]
        if len(found) == 1 or len(exact) == 1:
            return (exact or found)[0]
        problem = "more than one column" if found else "no column"
        raise LifetimeError(f"The table has {problem} named {name!r}. Its columns are {self.header}.")

    def cells(self, name: Any) -> list[Any]:
        """One column."""
        i = self.find(name)
        return [row[i] if i < len(row) else None for row in self.rows]

    def place(self, name: Any) -> Place:
        """How a message names the cells of a column."""
        return lambda i: f"The value in row {self.labels[i]}, column {self.header[self.find(name)]!r},"


def _read_bytes(source: Any) -> bytes | str:
    too_big = (
        f"The file is larger than the limit of {MAX_BYTES // 2**20} MB. Load it with pandas and pass the DataFrame."
    )
    if isinstance(source, str | os.PathLike):
        try:
            if Path(source).stat().st_size > MAX_BYTES:
                raise LifetimeError(too_big)
            with open(source, "rb") as file:
                return _read_bytes(file)
        except OSError as error:
            raise LifetimeError(
                f"The file {str(source)[:200]!r} cannot be read: {error.strerror}. Check its path."
            ) from None
    if not hasattr(source, "read"):
        raise LifetimeError(f"The source must be a path, an open file or a DataFrame, but is {source!r:.60}.")
    content: bytes | str = source.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise LifetimeError(too_big)
    return content


def _decodings(content: bytes | str, encoding: str | None) -> Iterator[str]:
    """The text under each encoding that can read it. Digits are the same in all, so only names can differ."""
    if isinstance(content, str):
        yield content.removeprefix("\ufeff")
        return
    marked = [name for mark, name in _MARKS if content.startswith(mark)][:1]
    if not marked and content[:400].count(0) > len(content[:400]) / 4:
        marked = ["utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"]
    for name in [encoding] if encoding else marked or _CODE_PAGES:
        try:
            yield content.decode(name).removeprefix("\ufeff")
        except (UnicodeDecodeError, LookupError):
            continue
        if name == "utf-8-sig":
            return


def _text_rows(text: str, delimiter: str) -> Rows:
    reader = csv.reader(io.StringIO(text.rstrip("\x1a\0"), newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        raise LifetimeError(f"Row {reader.line_num} of the file cannot be read: {error}. Check its quotes.") from None


def _workbook(content: bytes, sheet: Any) -> dict[Any, list[tuple[int, Sequence[Any]]]]:
    import pandas as pd

    try:
        if (
            content.startswith(b"PK")
            and sum(x.file_size for x in zipfile.ZipFile(io.BytesIO(content)).infolist()) > _MAX_UNPACKED_BYTES
        ):
            raise LifetimeError(f"The workbook unpacks to more than {_MAX_UNPACKED_BYTES // 2**20} MB. Save it as CSV.")
        frames = pd.read_excel(
            io.BytesIO(content), None if sheet is None else [sheet], header=None, dtype=object, na_filter=False
        )
    except LifetimeError:
        raise
    except Exception as error:  # each Excel engine has errors of its own
        raise LifetimeError(f"The workbook cannot be read: {error}. Check sheet=, or save it as CSV.") from None
    return {name: list(enumerate(frame.to_numpy().tolist(), 1)) for name, frame in frames.items()}


def _filled(row: Sequence[Any]) -> list[Any]:
    return [cell for cell in row if cell is not None and (not isinstance(cell, str) or cell.strip())]


def _under_header(rows: Rows, is_header: IsHeader, semicolons: bool = False) -> Sheet | None:
    """The table under the first row that names the columns wanted. What stands above it must not be data."""
    header, stray = None, None
    for number, row in islice(rows, _HEADER_SEARCH_ROWS):
        if (filled := _filled(row)) and is_header([clean(cell) for cell in filled]):
            # A title may itself be the name of a column. The header is the last such row before the data.
            header = [str(cell).strip() for cell in row]
        elif filled and header is not None:
            break
        elif len(filled) > 1 and all(map(looks_numeric, filled)):
            stray = number
    else:
        if header is None:
            return None
        raise LifetimeError("The table has a header but no rows under it.")
    if stray is not None:
        raise LifetimeError(f"Row {stray} holds numbers but stands above the header. Move it below, or delete it.")
    sheet = Sheet(header, [], [], semicolons)
    for label, cells in ((number, row), *rows):
        filled = _filled(cells)
        if not filled or (len(filled) == 1 and str(filled[0]).startswith("# ")):
            continue
        if _filled(cells[len(header) :]):
            raise LifetimeError(
                f"Row {label} has {len(cells)} fields, but the header has {len(header)}. "
                "A number such as 1,234 needs quotes, or no comma."
            )
        if isinstance(filled[0], str) and filled[0].strip(" :").casefold() in _SUMMARY_LABELS:
            raise LifetimeError(
                f"Row {label} starts with {filled[0]!r}, so it looks like a summary and not a unit. Delete it."
            )
        sheet.rows.append(cells)
        sheet.labels.append(label)
    return sheet


def _from_text(content: bytes | str, is_header: IsHeader, encoding: str | None) -> Sheet | None:
    for text in _decodings(content, encoding):
        widths = {}
        for delimiter in "\t;,|":
            head = [_filled(row) for _, row in islice(_text_rows(text[:200_000], delimiter), _HEADER_SEARCH_ROWS)]
            widths[delimiter] = max((len(row) for row in head if row and is_header(list(map(clean, row)))), default=0)
        delimiter = max(widths, key=widths.__getitem__)
        if widths[delimiter]:
            return _under_header(_text_rows(text, delimiter), is_header, delimiter == ";")
    return None


def load_sheet(source: Any, is_header: IsHeader, wanted: str, sheet: Any = None, encoding: str | None = None) -> Sheet:
    """The table in a source. ``is_header`` recognises its header from the cleaned names, which ``wanted`` describes."""
    if hasattr(source, "columns"):
        cells = source.astype(object).where(source.notna(), None).to_numpy().tolist()
        kept = [i for i, row in enumerate(cells) if _filled(row) or len(row) == 1]
        return Sheet(
            [str(name) for name in source.columns],
            [cells[i] for i in kept],
            [f"{i + 1} (index {source.index[i]})" for i in kept],
        )
    content = _read_bytes(source)
    if isinstance(content, bytes) and content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        pages = _workbook(content, sheet)
        tables = {name: table for name, rows in pages.items() if (table := _under_header(iter(rows), is_header))}
        if len(tables) > 1:
            raise LifetimeError(f"The sheets {list(tables)} all have {wanted}. Pass sheet= to choose one.")
        found = next(iter(tables.values()), None)
        first = [_filled(row) for rows in pages.values() for _, row in rows[:4]]
    else:
        found = _from_text(content, is_header, encoding)
        first = [] if found else next(_decodings(content[:4000], encoding), "").splitlines()[:4]  # type: ignore[assignment]
    if found is None:
        raise LifetimeError(
            f"No header row has {wanted}. The file begins {first!r:.300}. Check the names, or pass encoding=."
        )
    return found
