"""Reading numbers and event codes from cells as people type them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..errors import LifetimeError
from ..symbolic.arguments import Array

Place = Callable[[int], str]

_FAILED = {"1", "true", "yes", "y", "failed", "failure", "fail", "dead", "died", "event"}
_CENSORED = {"0", "false", "no", "n", "censored", "suspended", "suspension", "s", "c", "alive", "survived"}
_MISSING = {"", "na", "n/a", "nan", "#n/a", "null", "none", "<na>", "-", "."}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?")
_EITHER = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}{re.escape(mark)}\d{{3}}") for mark in ".,"}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} ']\d{{3}})+({re.escape(mark)}\d*)?")
    for mark, other in (".,", ",.")
}


def clean(cell: Any) -> str:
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


def looks_numeric(cell: Any) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return any(_read(clean(cell).removesuffix("+").strip(), mark) is not None for mark in ".,")


class NumberStyle:
    """The decimal mark of a file, settled by the cells that can be read only one way."""

    def __init__(self, cells: Iterable[Any], decimal: str | None, semicolons: bool) -> None:
        self._doubtful: set[str] = set()
        self.decimal = decimal or "."
        if decimal is not None:
            return
        votes, grouped = set(), False
        for text in {
            clean(cell).removesuffix("+").strip()
            for cell in cells
            if isinstance(cell, str) and ("," in cell or (semicolons and "." in cell))
        }:
            readable = [mark for mark in ".," if _read(text, mark) is not None]
            if len(readable) == 1:
                votes.add(readable[0])
                grouped |= bool(_GROUPED[readable[0]].fullmatch(text))
        self.decimal = "," if votes == {","} else "."
        if not grouped:
            self._doubtful = {"."} if votes == {","} else {",", "."} if semicolons and not votes else {","}

    def numbers(self, cells: Sequence[Any], place: Place, missing: float | None = None) -> Array:
        """A column of cells as floats."""
        values = np.empty(len(cells))
        for i, cell in enumerate(cells):
            if isinstance(cell, int | float) and not isinstance(cell, bool) and cell == cell:
                values[i] = cell
                continue
            text = clean(cell).removeprefix("'")
            if text in _MISSING:
                if missing is None:
                    raise LifetimeError(f"{place(i)} is missing. Fill it in, or delete the row.")
                values[i] = missing
                continue
            if any(_EITHER[mark].fullmatch(text) for mark in self._doubtful):
                both = " or ".join(f"{_read(text, mark):g} (decimal={mark!r})" for mark in ".,")
                raise LifetimeError(f"{place(i)} is {cell!r}, which could be {both}. Pass decimal= to say which.")
            value = _read(text, self.decimal)
            if value is None:
                raise LifetimeError(
                    f"{place(i)} is {cell!r}, which is not a number with the decimal mark {self.decimal!r}. "
                    "Correct the cell, or pass decimal=."
                )
            values[i] = value
        return values


def _code(cell: Any) -> str:
    return re.sub(r"^(\d+)[.,]0*$", r"\1", clean(cell).removeprefix("'"))


def event_flags(cells: Sequence[Any], place: Place, failed: Any = None) -> Array:
    """Whether each cell means a failure. ``failed`` lists the codes that do, and then all others are censored."""
    known = {cell: _code(cell) for cell in set(cells)}
    codes = [known.get(cell, "") for cell in cells]
    seen = set(codes)

    def refuse(bad: set[str], problem: str) -> None:
        if bad:
            i = next(i for i, code in enumerate(codes) if code in bad)
            raise LifetimeError(f"{place(i)} is {problem.replace('CELL', repr(cells[i]))}")

    refuse(seen & _MISSING, "missing. Say whether the unit failed or was censored.")
    if failed is not None:
        failures = set(map(_code, failed if isinstance(failed, list | tuple | set) else [failed]))
        if not failures & seen:
            raise LifetimeError(f"No row has the event code failed={failed!r}. The codes are {sorted(seen)[:12]}.")
        return np.array([code in failures for code in codes])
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
    return np.array([code in failures for code in codes])
