"""The rows under a header, held by column. Millions of rows then take a third of the memory that lists of them do."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest

from .cells import Cell, Unreadable

# Rows are moved into columns this many at a time: too few for Python to start looking for garbage among them.
_BLOCK = 256
# Equal texts share one string, while there are no more different ones than this.
_MOST_SHARED = 20_000

# A row's number in its source, and its cells.
Row = tuple[int, Sequence[Cell]]


def is_filled(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(cell.strip())
    return cell is not None and not (isinstance(cell, Unreadable) and cell.looks_empty)


def filled(row: Sequence[Cell]) -> list[Cell]:
    return list(filter(is_filled, row))


def _holds_data(row: Sequence[Cell]) -> bool:
    # Nearly every row of a text starts with a letter or a digit, which is quickly seen.
    if row and isinstance(row[0], str) and row[0][:1].isalnum():
        return True
    cells = filled(row)
    return len(cells) > 1 or (len(cells) == 1 and not str(cells[0]).startswith("# "))


class Body:
    """The rows that are neither blank nor comments.

    Attributes
    ----------
    numbers, widths
        Each row's number in its source, and how many fields it has.
    columns
        One for each of the header's, with None where a row is short, and one more for the first value past those.
    """

    def __init__(self, rows: Iterator[Row], width: int, is_text: bool = False) -> None:
        self.numbers, self.widths = array("i"), array("i")
        self.columns: list[list[Cell]] = [[] for _ in range(width + 1)]
        shared: dict[Cell, Cell] = {}
        while block := list(islice(rows, _BLOCK)):
            if kept := [x for x in block if _holds_data(x[1])]:
                self._extend(kept, shared if is_text else None)
            if len(shared) > _MOST_SHARED:
                shared.clear()

    def _extend(self, block: list[Row], shared: dict[Cell, Cell] | None) -> None:
        (numbers, rows), width = zip(*block, strict=True), len(self.columns) - 1
        self.numbers.extend(numbers)
        self.widths.extend(map(len, rows))
        if max(map(len, rows)) > width + 1:
            rows = tuple([*row[:width], *filled(row[width:])[:1]] for row in rows)
        for column, cells in zip_longest(self.columns, zip_longest(*rows), fillvalue=(None,) * len(rows)):
            column.extend(cells if shared is None else map(shared.setdefault, cells, cells))  # type: ignore[union-attr]

    def __len__(self) -> int:
        return len(self.numbers)

    def drop_row_names(self) -> None:
        """Take away the first field of every row."""
        self.columns = [*self.columns[1:], [None] * len(self)]
