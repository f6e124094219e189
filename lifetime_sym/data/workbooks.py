"""The cells of an Excel workbook. A general reader turns errors, merged cells and uncomputed formulas into blanks."""

import io
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..errors import LifetimeError
from .cells import Cell, Unreadable

if TYPE_CHECKING:
    from openpyxl.cell import Cell as XlsxCell
    from openpyxl.worksheet.worksheet import Worksheet

# The Excel reader takes about a minute and 1 GB for this much, which is a full sheet of two columns.
_MAX_UNPACKED_BYTES = 100 * 2**20
_MARKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Page = list[list[Cell]]


def is_workbook(content: bytes) -> bool:
    return content.startswith(_MARKS)


def _address(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{row + 1}"


def _error(row: int, column: int, text: str) -> Unreadable:
    return Unreadable(f"is the error {text} in cell {_address(row, column)}. Correct its formula, or empty it.")


def _mark_merged(page: Page, rows: range, columns: range) -> None:
    """A merged block has its value in its first cell. The others only look as if they had it."""
    block = f"{_address(rows[0], columns[0])}:{_address(rows[-1], columns[-1])}"
    for i in (i for i in rows if i < len(page)):
        for j in (j for j in columns if j < len(page[i]) and (i, j) != (rows[0], columns[0])):
            problem = f"is in cell {_address(i, j)}, which is merged into {block}. Unmerge it, and fill each cell in."
            page[i][j] = Unreadable(problem, looks_empty=True)


def _has_formulas(archive: zipfile.ZipFile) -> bool:
    texts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    return any(b"<f>" in text or b"<f " in text or b":f>" in text for text in texts)


def _xlsx_cell(cell: "XlsxCell", i: int, j: int, formulas: "Worksheet | None") -> Cell:
    if cell.data_type == "e":
        return _error(i, j, cell.value)
    # A formula that gave empty text has the type of text, and one that was never computed has none.
    is_blank = cell.value is None and cell.data_type == "n"
    if is_blank and formulas is not None and formulas.cell(i + 1, j + 1).data_type == "f":
        return Unreadable(
            f"is a formula in cell {_address(i, j)} that was never computed. Open the workbook and save it."
        )
    return cell.value


def _xlsx_pages(content: bytes) -> Iterator[tuple[str, Page]]:
    from openpyxl import load_workbook

    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
        raise LifetimeError(f"The workbook unpacks to more than {_MAX_UNPACKED_BYTES // 2**20} MB. Save it as CSV.")
    values = load_workbook(io.BytesIO(content), data_only=True)
    # Reading the formulas takes a second pass, which most workbooks do not need.
    second = load_workbook(io.BytesIO(content)) if _has_formulas(archive) else None
    for sheet in values.worksheets:
        rows, formulas = sheet.iter_rows(min_row=1, min_col=1), None if second is None else second[sheet.title]
        page = [[_xlsx_cell(cell, i, j, formulas) for j, cell in enumerate(row)] for i, row in enumerate(rows)]
        for block in sheet.merged_cells.ranges:
            _mark_merged(page, range(block.min_row - 1, block.max_row), range(block.min_col - 1, block.max_col))
        yield sheet.title, page


def _xls_pages(content: bytes) -> Iterator[tuple[str, Page]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True)

    def value(i: int, j: int, cell: "xlrd.sheet.Cell") -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return _error(i, j, xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for sheet in book.sheets():
        page = [[value(i, j, cell) for j, cell in enumerate(row)] for i, row in enumerate(sheet.get_rows())]
        for first_row, end_row, first_column, end_column in sheet.merged_cells:
            _mark_merged(page, range(first_row, end_row), range(first_column, end_column))
        yield sheet.name, page


def read_workbook(content: bytes, sheet: str | int | None) -> dict[str, Page]:
    """The rows of every sheet, or of the one that is named or numbered from 0."""
    try:
        pages = dict((_xlsx_pages if content.startswith(b"PK") else _xls_pages)(content))
    except LifetimeError:
        raise
    except Exception as error:  # each Excel engine has errors of its own
        raise LifetimeError(f"The workbook cannot be read: {error}. Save it as .xlsx or CSV, or unzip it.") from None
    if sheet is None:
        return pages
    names = list(pages)
    name = names[sheet] if isinstance(sheet, int) and -len(names) <= sheet < len(names) else sheet
    if not isinstance(name, str) or name not in pages:
        raise LifetimeError(f"The workbook has no sheet {sheet!r}. Its sheets are {names}.")
    return {name: pages[name]}
