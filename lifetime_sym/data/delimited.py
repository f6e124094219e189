"""The rows of delimited text: CSV and its like, and what R's write.table writes."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice

from ..errors import LifetimeError, warn
from .cells import looks_numeric
from .rows import Body

HEADER_SEARCH_ROWS = 200
_SAMPLE_CHARACTERS = 200_000
_ROW_NAME = re.compile(r'"[^"]*"([\t;,| ])\s*\S')
_ESCAPED_QUOTE = re.compile(r'\\"(?=.*")')

Row = tuple[int, list[str]]


def _lines(text: str) -> Iterator[str]:
    return io.StringIO(text.rstrip("\x1a\0"), newline=None)


def _check_quotes(lines: list[str], first: int, delimiter: str, width: int, is_unclosed: bool) -> None:
    """Refuse a quoted cell that runs over lines which are rows in their own right, of the usual ``width``."""
    fields = [line.split(delimiter) for line in lines if line.strip()]
    numbers = [sum(map(looks_numeric, own)) for own in fields]
    holds_rows = len(fields[0]) >= width and numbers[0] and any(count >= numbers[0] for count in numbers[1:])
    if holds_rows or (is_unclosed and len(fields) > 1):
        raise LifetimeError(
            f'Row {first} opens a quote (") that runs on to row {first + len(lines) - 1}, and would swallow the rows '
            "between. Close the quote, or delete it. A quote inside a quoted cell is written twice."
        )


def _is_from_r(text: str, delimiter: str) -> bool:
    """R starts with a quote, puts exactly one space between cells, and escapes a quote with a backslash."""
    return delimiter in " \t" and text.startswith('"')


def _parsed(text: str, delimiter: str, checked: bool) -> Iterator[Row]:
    is_from_r = _is_from_r(text, delimiter)
    is_padded = not (is_from_r and delimiter == " ")
    may_end_in_a_space = is_padded and delimiter == " "
    lines = _lines(text)
    escaped = (_ESCAPED_QUOTE.sub('""', line) for line in lines) if is_from_r and '\\"' in text else lines
    # An extra blank line is a row of its own, unless a quote that is never closed takes it in.
    reader = csv.reader(chain(escaped, ["\n"]), delimiter=delimiter, skipinitialspace=is_padded)
    # The lines are read a second time, and only as far as the last row that runs over several.
    again, reread = chain.from_iterable(map(_lines, [text])), 0
    done = width = 0
    try:
        for row in reader:
            last = reader.line_num
            if checked and last > done + 1:
                own, reread = list(islice(again, done - reread, last - reread)), last
                _check_quotes(own, done + 1, delimiter, width, is_unclosed=len(own) < last - done)
            yield done + 1, row[:-1] if may_end_in_a_space and row and not row[-1] else row
            done, width = last, len(row) or width
    except csv.Error as error:
        if checked:
            raise LifetimeError(f"Row {done + 1} of the file cannot be read: {error}. Check its quotes.") from None


def rows(text: str, delimiter: str) -> Iterator[Row]:
    """Each row, with the number of the line that it starts on."""
    return _parsed(text, delimiter, True)


def _under(lines: list[str], delimiter: str, header_width: Callable[[list[str]], int]) -> tuple[int, list[str]]:
    """The width of the widest header under a delimiter, and the lines with a digit in them that follow it."""
    found = islice(_parsed("".join(lines), delimiter, False), HEADER_SEARCH_ROWS)
    width, number = max(((header_width(row), -number) for number, row in found), default=(0, 0))
    return width, [line for line in lines[-number:HEADER_SEARCH_ROWS] if re.search(r"\d", line)]


def _is_spaced(lines: list[str], header_width: Callable[[list[str]], int], width: int, body: list[str]) -> bool:
    """Whether spaces part the cells of a text. They are also found inside names, and numbers such as 1 234."""
    spaced, spaced_body = _under(lines, " ", header_width)
    is_numbered = len(body) > 1 and all(line.startswith(f"{i} ") for i, line in enumerate(body, 1))
    is_one_column = width and not is_numbered and (spaced < 2 or all(map(looks_numeric, body)))
    return bool(spaced and not is_one_column and spaced_body and len(spaced_body[0].split()) >= spaced)


def choose_delimiter(text: str, header_width: Callable[[list[str]], int]) -> str | None:
    """The delimiter that gives the widest header. ``header_width`` is 0 for a row that is no header."""
    lines = list(_lines(text[:_SAMPLE_CHARACTERS]))
    found = {delimiter: _under(lines, delimiter, header_width) for delimiter in "\t;,|"}
    best = max(found, key=lambda delimiter: found[delimiter][0])
    width, body = found[best]
    if width > 1:
        return best
    # A single column gives no sign in its header, but R's row names do.
    if width and body and (named := _ROW_NAME.match(body[0])):
        return named[1]
    if _is_spaced(lines, header_width, width, body):
        return " "
    return best if width else None


def _has_names_before_a_gap(names: list[str], is_quoted: bool, is_numbering: bool) -> bool:
    """Either the rows have names and the last column is empty, or every row ends with a spare delimiter."""
    is_likely = is_quoted and all(name.isdecimal() for name in names)
    if is_likely or (is_numbering and len(names) > 1):
        taken = "taken as R's row names" if is_likely else "not taken as R's row names"
        warn(f"The rows have one more field than the header, and the last is empty. The first are {taken}.")
    return is_likely


def has_row_names(text: str, delimiter: str, body: Body) -> bool:
    """Whether each row starts with a name that the header has no title for, as in R's write.table."""
    if set(body.widths) != {len(body.columns)}:
        return False
    names = list(map(str, body.columns[0]))
    if len(set(names)) < len(names):
        return False
    is_quoted = list(_lines(text[:_SAMPLE_CHARACTERS]))[body.numbers[0] - 1].startswith('"')
    is_numbering = all(name == str(i) for i, name in enumerate(names, 1))
    is_spaced = delimiter in "\t "
    if any(body.columns[-1]):
        # An unquoted extra field may as well be a time, or part of a number with a comma in it.
        return is_quoted or (is_spaced and (is_numbering or not any(map(looks_numeric, names))))
    return is_spaced and _has_names_before_a_gap(names, is_quoted, is_numbering)
