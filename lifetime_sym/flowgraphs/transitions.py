"""Reading a table of observed transitions as stays: (state, next state or None, length)."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data.cells import NumberStyle, clean, event_flags
from ..data.samples import LifeData
from ..data.sheets import Sheet, load_sheet
from ..errors import LifetimeError, require_choice, warn
from ..symbolic.arguments import Array

_USUAL = {
    "origin": ("from", "origin"),
    "target": ("to", "target"),
    "state": ("state",),
    "unit": ("id", "unit"),
    "status": ("status", "event"),
    "start": ("tstart", "start"),
    "stop": ("tstop", "stop"),
    "time": ("time", "duration", "years", "days", "hours"),
}
_NO_EXIT = {"", "na", "nan", "censored"}


@dataclass(frozen=True)
class Stays:
    """The stays in one state. ``exits`` indexes ``targets``, and is -1 for a censored stay."""

    targets: list[Hashable]
    lengths: Array
    exits: Array

    def of(self, k: int, counts: Array | None = None) -> LifeData:
        """The stays as lifetimes of one risk, for which every other exit is a censoring."""
        return LifeData(self.lengths, self.exits == k, counts)


class _Table:
    def __init__(self, source: Any, columns: dict[str, Any], reading: dict[str, Any]) -> None:
        for role in columns:
            require_choice("column role", role, _USUAL)
        options = {role: (clean(columns[role]),) if role in columns else usual for role, usual in _USUAL.items()}

        def is_header(names: list[str]) -> bool:
            return any(name in names for role in ("origin", "state") for name in options[role])

        decimal = reading.pop("decimal")
        self.sheet: Sheet = load_sheet(source, is_header, "a column 'from' or 'state'", **reading)
        present = [clean(name) for name in self.sheet.header]
        self.names = {
            role: name
            for role, names in options.items()
            for name in reversed(names)
            if name in present or role in columns
        }
        timed = (self.sheet.cells(self.names[role]) for role in ("start", "stop", "time") if role in self.names)
        self._style = NumberStyle((cell for cells in timed for cell in cells), decimal, self.sheet.semicolons)

    def __contains__(self, role: str) -> bool:
        return role in self.names

    def _name(self, role: str) -> str:
        if role not in self:
            raise LifetimeError(
                f"The table needs a column for the {role}. Its columns are {self.sheet.header}: "
                f"pass {role}= to name it."
            )
        return self.names[role]

    def numbers(self, role: str) -> Array:
        return self._style.numbers(self.sheet.cells(self._name(role)), self.sheet.place(self._name(role)))

    def labels(self, role: str, optional: bool = False) -> list[Any]:
        """State names, with whole numbers as integers however they were typed."""
        found = []
        for i, cell in enumerate(self.sheet.cells(self._name(role))):
            text = clean(cell)
            if text in _NO_EXIT and not optional:
                raise LifetimeError(f"{self.sheet.place(self._name(role))(i)} is missing. Fill it in.")
            is_whole = text.removesuffix(".0").isdecimal()
            found.append(
                None
                if text in _NO_EXIT
                else int(float(text))
                if is_whole
                else cell.strip()
                if isinstance(cell, str)
                else cell
            )
        return found

    def refuse(self, i: int, problem: str) -> None:
        raise LifetimeError(f"Row {self.sheet.labels[i]} {problem}")


Stay = tuple[Hashable, Hashable, float]


def _from_histories(table: _Table) -> list[Stay]:
    """Each row is a unit's state at a time. A last row that repeats the state, or has none, is a censoring."""
    times, states, rows = table.numbers("time"), table.labels("state", optional=True), defaultdict(list)
    for i, unit in enumerate(table.labels("unit")):
        rows[unit].append(i)
    stays: list[Stay] = []
    for own in rows.values():
        own.sort(key=times.__getitem__)
        entered = own[0]
        for i in own[1:]:
            if states[entered] is None:
                table.refuse(i, "comes after its unit was censored. Delete it, or correct the state before it.")
            if states[i] != states[entered] or i == own[-1]:
                stays.append(
                    (states[entered], None if states[i] == states[entered] else states[i], times[i] - times[entered])
                )
                entered = i
    return stays


def _from_rows(table: _Table, failed: Any) -> list[Stay]:
    """Each row is a stay, or one of the transitions at risk during a stay."""
    by_ends = "start" in table and "stop" in table and "time" not in table
    lengths = table.numbers("stop") - table.numbers("start") if by_ends else table.numbers("time")
    origins, targets = table.labels("origin"), table.labels("target", optional=True)
    for i in np.flatnonzero(~(lengths >= 0) | np.isinf(lengths))[:1]:
        table.refuse(int(i), f"has a stay of length {lengths[i]:g}. Correct it.")
    if "status" not in table:
        return list(zip(origins, targets, lengths, strict=True))
    happened = event_flags(table.sheet.cells(table.names["status"]), table.sheet.place(table.names["status"]), failed)
    rows: dict[Hashable, dict[Hashable, list[int]]] = defaultdict(lambda: defaultdict(list))
    for i, (a, b) in enumerate(zip(origins, targets, strict=True)):
        if happened[i] and b is None:
            table.refuse(i, "is a transition, but to no state. Fill it in.")
        rows[a][b].append(i)
    stays: list[Stay] = []
    for a, by_target in rows.items():
        own = [i for group in by_target.values() for i in group]
        first, *others = (np.sort(lengths[group]) for group in by_target.values())
        stays += [(a, targets[i], lengths[i]) for i in own if happened[i]]
        if not (others and all(np.array_equal(first, other) for other in others)):
            if "unit" in table and "start" in table:
                _refuse_partial_risk_rows(table, own)
            stays += [(a, None, lengths[i]) for i in own if not happened[i]]
            continue
        # Every stay has a row for each transition at risk, so the censored ones are those that no exit accounts for.
        distinct, counts = np.unique(first, return_counts=True)
        counts = counts - np.bincount(
            np.searchsorted(distinct, [lengths[i] for i in own if happened[i]]), minlength=distinct.size
        )
        for length in distinct[counts < 0][:1]:
            table.refuse(
                next(i for i in own if lengths[i] == length and happened[i]),
                f"is one of two exits from one stay in {a!r}. Keep one.",
            )
        stays += [(a, None, length) for length in np.repeat(distinct, counts)]
    return stays


def _refuse_partial_risk_rows(table: _Table, rows: list[int]) -> None:
    units, starts, targets = table.labels("unit"), table.numbers("start"), table.labels("target", optional=True)
    lengths, seen = table.numbers("stop" if "stop" in table else "time"), set()
    for i in rows:
        if (key := (units[i], starts[i], lengths[i])) in seen and targets[i] is not None:
            table.refuse(
                i,
                "shares its stay with another row, but not every stay has a row for each transition at risk. Add them.",
            )
        seen.add(key)


def read_stays(source: Any, columns: dict[str, Any], failed: Any, **reading: Any) -> dict[Hashable, Stays]:
    """The stays in each state that some unit was seen to leave."""
    table = _Table(source, columns, reading)
    grouped = defaultdict(list)
    for a, b, length in _from_rows(table, failed) if "origin" in table else _from_histories(table):
        grouped[a].append((b, length))
    stays = {}
    for a, own in grouped.items():
        targets = list(dict.fromkeys(b for b, _ in own if b is not None))
        if targets:
            index = {b: k for k, b in enumerate(targets)}
            stays[a] = Stays(targets, np.array([x for _, x in own]), np.array([index.get(b, -1) for b, _ in own]))
        else:
            warn(f"No unit was seen to leave state {a!r} in {len(own)} censored stays, so it is taken as final.")
    if not stays:
        raise LifetimeError("The table holds no transition, so there is nothing to estimate.")
    return stays
