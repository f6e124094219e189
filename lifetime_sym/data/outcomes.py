"""Which rows of a table are failures: reading a column the right way up, and noticing one that was left out."""

import re
from collections.abc import Callable, Iterable
from itertools import product

from ..errors import LifetimeError, warn
from ..numerics.types import Array
from .cells import MISSING, OUTCOME_WORDS, YES_OR_NO, Cell, Codes, as_number, clean, code, event_flags, says_censored
from .sheets import Sheet

_COUNT_NAMES = {"n", "no", "number", "num", "units", "weight", "weights", "wt", "cases", "number of units"}
_ENTRY_NAMES = {"start", "tstart", "entry time", "entry age", "age at entry", "ageentry", "enter", "truncation"}
# A column with more different values than this is a measurement, and not a set of outcomes.
_MOST_CODES = 6
_SOUNDS_LIKE_AN_OUTCOME = re.compile(r"stat|event|dea[dt]|died|fail|cens|cnsr|outcome|relapse|delta|alive|surviv")


def failures(sheet: Sheet, name: str, failed: Codes) -> Array:
    """Whether each row is a failure, by a column whose heading may say that 1 means the opposite."""
    cells, place = sheet.cells(name), sheet.place(name)
    if failed is not None or set(map(code, set(cells))) <= OUTCOME_WORDS:
        return event_flags(cells, place, failed)
    if clean(name).startswith(("cens", "susp")):
        raise LifetimeError(
            f"{place(0)} is {cells[0]!r}, and under that heading it could mean failed or censored. "
            "Pass failed= with the code that means a failure, such as failed=0."
        )
    flags, verdict = event_flags(cells, place), says_censored(name)
    if verdict is not False:
        meaning = "censored" if verdict else "a failure"
        warn(
            f"Under the heading {name!r}, 1 or true is taken to mean {meaning}. "
            "Pass failed= with the code that means a failure."
        )
    return ~flags if verdict else flags


def _unused(sheet: Sheet, used: Iterable[Cell]) -> dict[str, list[Cell]]:
    taken = {sheet.find(name) for name in used if name}
    return {name or f"number {i + 1}": sheet.columns[i] for i, name in enumerate(sheet.header) if i not in taken}


def _could_be_outcomes(name: str, cells: list[Cell], by_name_only: bool) -> bool:
    codes = {code(cell) for cell in set(map(str, cells))} - MISSING
    is_named = bool(_SOUNDS_LIKE_AN_OUTCOME.search(clean(name)))
    if codes <= {"1"} and says_censored(name) is False:
        return False
    if is_named or by_name_only:
        return is_named and 0 < len(codes) <= _MOST_CODES
    is_coded = len(codes) < len(cells) and codes <= {"0", "1", "2"} or codes <= YES_OR_NO | OUTCOME_WORDS
    return is_coded or any(len(word) > 1 for word in codes & OUTCOME_WORDS)


def watch_for_outcomes(sheet: Sheet, used: Iterable[Cell], advice: str, by_name_only: bool = False) -> None:
    """Warn of columns that are not used, but look as if they told failures from censored times."""
    found = [name for name, cells in _unused(sheet, used).items() if _could_be_outcomes(name, cells, by_name_only)]
    if found:
        warn(
            f"The column {' or '.join(map(repr, found[:6]))} may say which times are censored, "
            f"but is not used. {advice}"
        )


def _could_be_counts(values: list[float]) -> bool:
    is_numbering = values == list(range(1, len(values) + 1))
    return all(x % 1 == 0 for x in values) and set(values) != {1} and not is_numbering


# For each role: the headings that suggest it, and whether some numbers would matter in it.
_SIGNS: dict[str, tuple[set[str], Callable[[list[float]], bool]]] = {
    "count": (_COUNT_NAMES, _could_be_counts),
    "entry": (_ENTRY_NAMES, any),
}


def watch_for_counts(sheet: Sheet, used: Iterable[Cell], roles: list[str]) -> None:
    """Warn of an unused column that looks like one for a role in ``roles``: "count" or "entry"."""
    for (name, cells), role in product(_unused(sheet, used).items(), roles):
        headings, would_matter = _SIGNS[role]
        if clean(name) not in headings:
            continue
        values = [x for x in map(as_number, cells) if x is not None]
        if len(values) == len(cells) and would_matter(values):
            warn(f'The column {name!r} is not used. If it is the {role}, pass {role}={name!r}; if not, {role}="".')
