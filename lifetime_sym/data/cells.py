"""Reading numbers and event codes from cells as people type them."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from ..errors import LifetimeError, warn
from ..numerics.types import Array

# Text, a number, a date, None or an ``Unreadable``. A column's name is a cell too.
Cell: TypeAlias = Hashable
# The event code that means a failure, or several.
Codes: TypeAlias = Cell | list[Cell] | set[Cell]
# How a message names the cell in a row.
Place = Callable[[int], str]

_FAILED = {"1", "true", "yes", "y", "failed", "failure", "fail", "dead", "died", "event"}
_CENSORED = {"0", "false", "no", "n", "censored", "suspended", "suspension", "s", "c", "alive", "survived"}
YES_OR_NO = {"1", "0", "true", "false", "yes", "no", "y", "n", "t"}
# These say what became of a unit, whatever the heading over them.
OUTCOME_WORDS = (_FAILED | _CENSORED | {"f"}) - YES_OR_NO
MISSING = {"", "na", "n/a", "nan", "#n/a", "null", "none", "<na>", "-", "."}
_FILL = "Fill it in, or delete the row."
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?")
# Nearly every cell of a large file is like this, and is read without being cleaned.
_SIMPLE = re.compile(r"[0-9]+([.,])[0-9]+")
_EITHER = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}{re.escape(mark)}\d{{3}}") for mark in ".,"}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} ']\d{{3}})+({re.escape(mark)}\d*)?")
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Unreadable:
    """A spreadsheet cell that has no value to read. ``problem`` finishes a sentence about it."""

    problem: str
    looks_empty: bool = False


def clean(cell: Cell) -> str:
    """A cell as text, with its padding, odd spaces and letter case taken out."""
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(
            {0x2212: "-", 0x2019: "'", 0x200B: None, 0xFEFF: None, 0x221E: "inf"}
        )
    return " ".join(text.split()).casefold()


def _read(text: str, decimal: str) -> float | None:
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^\d+{re.escape(decimal)}-]", "", text)
    elif decimal == "," and "." in text:
        return None
    text = text.replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


@lru_cache(maxsize=4096)
def _under_either_mark(text: str) -> float | None:
    return next((value for mark in ".," if (value := _read(text, mark)) is not None), None)


def as_number(cell: Cell) -> float | None:
    """A cell's value under the first decimal mark that can read it, if one can."""
    return _under_either_mark(clean(cell).removesuffix("+").strip())


def looks_numeric(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return as_number(cell) is not None


def _votes(cells: Iterable[Cell], semicolons: bool) -> tuple[set[str], bool]:
    """The decimal marks of the cells that only one mark can read, and whether any of those groups its thousands."""
    marked = (cell for cell in cells if isinstance(cell, str) and ("," in cell or (semicolons and "." in cell)))
    votes, grouped = set[str](), False
    for cell in marked:
        if simple := _SIMPLE.fullmatch(cell):
            votes.update([] if _EITHER[simple[1]].fullmatch(cell) else simple[1])
            continue
        text = clean(cell).removesuffix("+").strip()
        readable = [mark for mark in ".," if _read(text, mark) is not None]
        if len(readable) == 1:
            votes.add(readable[0])
            grouped |= bool(_GROUPED[readable[0]].fullmatch(text))
    return votes, grouped


class NumberStyle:
    """The decimal mark of a file, settled by the cells that can be read only one way."""

    def __init__(self, cells: Iterable[Cell], decimal: str | None, semicolons: bool, advice: str = _FILL) -> None:
        """``advice`` says what to do about a missing number."""
        self._advice = advice
        self._doubtful: set[str] = set()
        self.decimal = decimal or "."
        if decimal is not None:
            return
        votes, grouped = _votes(cells, semicolons)
        self.decimal = "," if votes == {","} else "."
        if not grouped:
            self._doubtful = {"."} if votes == {","} else {",", "."} if semicolons and not votes else {","}

    def numbers(self, cells: Sequence[Cell], place: Place, missing: float | None = None) -> Array:
        """A column of cells as floats."""
        mark, other = self.decimal, "," if self.decimal == "." else "."

        def plainly(cell: Cell) -> float:
            """Text that Python itself can read, which is ten times quicker, or else NaN."""
            if not isinstance(cell, str) or other in cell or "_" in cell or (mark in self._doubtful and mark in cell):
                return np.nan
            try:
                return float(cell.replace(mark, "."))
            except ValueError:
                return np.nan

        values = np.fromiter(map(plainly, cells), float, len(cells))
        for i in map(int, np.flatnonzero(np.isnan(values))):
            values[i] = self._number(cells[i], i, place, missing)
        return values

    def _number(self, cell: Cell, i: int, place: Place, missing: float | None) -> float:
        if isinstance(cell, int | float) and not isinstance(cell, bool) and cell == cell:
            return cell
        text = clean(cell).removeprefix("'")
        if text in MISSING:
            if missing is None:
                raise LifetimeError(f"{place(i)} is missing. {self._advice}")
            if text == "#n/a":
                warn(f"{place(i)} is the error {cell}, and is taken as an open end. If it is one, empty the cell.")
            return missing
        if any(_EITHER[mark].fullmatch(text) for mark in self._doubtful):
            both = " or ".join(f"{_read(text, mark):g} (decimal={mark!r})" for mark in ".,")
            raise LifetimeError(f"{place(i)} is {cell!r}, which could be {both}. Pass decimal= to say which.")
        value = _read(text, self.decimal)
        if value is None:
            raise LifetimeError(
                f"{place(i)} is {cell!r}, which is not a number with the decimal mark {self.decimal!r}. "
                "Correct the cell, or pass decimal=."
            )
        return value


def says_censored(heading: Cell) -> bool | None:
    """Whether a heading says that a 1 under it is a unit that did not fail. None if it could mean either."""
    text = re.sub(r"[\W_]+", " ", clean(heading))
    if re.search(r"(un|non ?|not ?|no )(censor|suspen)", text):
        return False
    censored = r"censored|cnsr|suspen|zensiert|lost|withdr"
    unfailed = r"free\b|survived|survivor|alive|running|working|(un|not ?|no |non ?)(fail|dead|event)"
    if re.search(f"{censored}|{unfailed}", text):
        return None if re.search(r"\bor\b|dead.*alive|alive.*dead|fail.*censor|censor.*fail", text) else True
    return None if re.search(r"cens", text) else False


def watch_for_lookalikes(names: Iterable[Cell], what: str) -> None:
    """Warn of two names that differ only in letter case, a closing stop or characters that do not show."""
    seen: dict[str, str] = {}
    for name in dict.fromkeys(name for name in names if isinstance(name, str)):
        key = re.sub(r"\x1b\[[\d;]*m|[\x00-\x1f]|\.$", "", clean(name))
        if seen.setdefault(key, name) != name:
            warn(f"{seen[key]!r} and {name!r} are taken as different {what}. If they are one, spell them alike.")
            return


def code(cell: Cell) -> str:
    """A cell as an event code, so that 1, "1" and "1.0" are the same."""
    return re.sub(r"^(\d+)[.,]0*$", r"\1", clean(cell).removeprefix("'"))


def event_flags(cells: Sequence[Cell], place: Place, failed: Codes = None) -> Array:
    """Whether each cell means a failure. ``failed`` lists the codes that do, and then all others are censored."""
    known = {cell: code(cell) for cell in set(cells)}
    codes = [known.get(cell, "") for cell in cells]
    seen = set(codes)

    def refuse(bad: set[str], problem: str) -> None:
        if bad:
            i = next(i for i, own in enumerate(codes) if own in bad)
            raise LifetimeError(f"{place(i)} is {problem.replace('CELL', repr(cells[i]))}")

    refuse(seen & MISSING, "missing. Say whether the unit failed or was censored.")
    if failed is not None:
        failures = set(map(code, failed if isinstance(failed, list | tuple | set) else [failed]))
        if not failures & seen:
            raise LifetimeError(f"No row has the event code failed={failed!r}. The codes are {sorted(seen)[:12]}.")
        return np.array([own in failures for own in codes])
    # F is a failure beside S, and false beside T.
    failures, censored = (
        (_FAILED | {"t"}, _CENSORED | {"f"}) if seen <= {"t", "f"} and "t" in seen else (_FAILED | {"f"}, _CENSORED)
    )
    advice = "Pass failed= to ls.read_data with the code or codes that mean a failure."
    refuse(seen - failures - censored, f"CELL, which could mean failed or censored. {advice}")
    refuse(
        seen & {"f"} if seen & {"true", "false"} or seen == {"f"} else set(),
        f"CELL, which could be failed or false. {advice}",
    )
    return np.array([own in failures for own in codes])
