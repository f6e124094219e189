"""Reading a table of observed transitions: as stays in states, or as visits at which the state was seen."""

from collections import Counter, defaultdict
from collections.abc import Container, Hashable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, TypeAlias

import numpy as np

from ..data.cells import Cell, Codes, NumberStyle, clean, watch_for_lookalikes
from ..data.outcomes import failures, watch_for_outcomes
from ..data.risk_sets import tied
from ..data.samples import LifeData
from ..data.sheets import Sheet, Wanted, load_sheet
from ..data.sources import Source
from ..errors import LifetimeError, require_choice, warn
from ..numerics.types import Array

if TYPE_CHECKING:
    import pandas as pd

Transitions: TypeAlias = "Source | pd.DataFrame"

_USUAL = {
    "origin": ("from", "origin"),
    "target": ("to", "target"),
    "state": ("state",),
    "unit": ("id", "unit"),
    "status": ("status", "event"),
    "start": ("tstart", "start"),
    "stop": ("tstop", "stop"),
    "time": ("time", "duration", "years", "days", "hours"),
    "count": ("count", "counts", "frequency", "freq"),
}
_NO_EXIT = {"", "na", "nan", "n/a", "<na>", "null", "censored"}
# Final states by these names are more likely ways of saying that there was no exit.
_LIKE_NO_EXIT = {"cens", "censor", "censoring", "suspended", "none", "-", ".", "?"}
MAX_STAYS = 3_000_000
# Histories look like visits if this share of their rows repeat a state, or if the moves fall on a few common times.
_REPEATS, _FEW_TIMES, _MOVES_TO_A_TIME = 0.05, 12, 3


@dataclass(frozen=True)
class Stays:
    """The stays in one state. ``exits`` indexes ``targets``, and is -1 for a censored stay."""

    targets: list[Hashable]
    lengths: Array
    exits: Array

    def of(self, k: int, counts: Array | None = None) -> LifeData:
        """The stays as lifetimes of one risk, for which every other exit is a censoring."""
        return LifeData(self.lengths, self.exits == k, counts)


class Stay(NamedTuple):
    """A spell in one state. ``target`` is None if it was censored, and ``start`` if the table does not say."""

    origin: Hashable
    target: Hashable
    length: float
    start: float | None


class Visit(NamedTuple):
    """The states of one unit at two visits in a row, and the time between them."""

    before: Hashable
    after: Hashable
    gap: float


def _headings(columns: dict[str, str]) -> dict[str, tuple[str, ...]]:
    """The headings that each role may go by: the user's, or else the usual ones."""
    for role in columns:
        require_choice("column role", role, _USUAL)
    return _USUAL | {role: (clean(name),) for role, name in columns.items()}


def _chosen_headings(options: dict[str, tuple[str, ...]], present: list[str], named: Container[str]) -> dict[str, str]:
    """The first heading of each role that is present. One that the user named is kept, so that its lack is refused."""
    usable = {role: [x for x in names if x and (x in present or role in named)] for role, names in options.items()}
    return {role: names[0] for role, names in usable.items() if names}


def _label(cell: Cell, text: str) -> Hashable:
    """The state that a cell names. ``text`` is the cell, cleaned."""
    if text in _NO_EXIT:
        return None
    if text.removesuffix(".0").isdecimal():
        return int(float(text))
    return cell.strip() if isinstance(cell, str) else cell


class Table:
    """A file or DataFrame of transitions, whose columns are known by their roles."""

    def __init__(
        self,
        source: Transitions,
        columns: dict[str, str],
        decimal: str | None,
        sheet: str | int | None,
        encoding: str | None,
    ) -> None:
        options = _headings(columns)

        def is_header(names: list[str]) -> bool:
            return any(name in names for name in (*options["origin"], *options["state"]))

        self.sheet: Sheet = load_sheet(source, Wanted(is_header, "a column 'from' or 'state'"), sheet, encoding)
        self.names = _chosen_headings(options, [clean(name) for name in self.sheet.header], columns)
        timed = (self.sheet.cells(self.names[role]) for role in ("start", "stop", "time") if role in self.names)
        self._style = NumberStyle((cell for cells in timed for cell in cells), decimal, self.sheet.semicolons)
        if "count" in self:
            self._repeat_rows("count" in columns)

    def _repeat_rows(self, is_asked_for: bool) -> None:
        """A row with a count stands for that many stays. Where rows belong to units, a count is something else."""
        if "unit" in self or "origin" not in self:
            if is_asked_for:
                raise LifetimeError("count= is for a table of stays with no column of units. Leave one of them out.")
            warn(f'The column {self.names["count"]!r} is not used, since each row belongs to one unit. Pass count="".')
            return
        counts = self.numbers("count")
        for i in np.flatnonzero((counts < 0) | (counts != np.round(counts)))[:1]:
            self.refuse(
                int(i), f'has the count {counts[i]:g}, not a whole number from 0. Correct it, or pass count="".'
            )
        if counts.sum() > MAX_STAYS:
            raise LifetimeError(f"The counts add up to {counts.sum():g} stays, past the limit of {MAX_STAYS:,}.")
        self.sheet.repeat(counts.astype(int).tolist())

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

    def starts(self, lengths: Array) -> list[float | None]:
        """When each stay began, or None for each if the table has no numbers for that."""
        with suppress(LifetimeError):
            return list(self.numbers("start") if "start" in self else self.numbers("stop") - lengths)
        return [None] * lengths.size

    def events(self, failed: Codes) -> Array:
        """Whether each row's transition happened."""
        return failures(self.sheet, self.names["status"], failed)

    def labels(self, role: str, optional: bool = False) -> list[Hashable]:
        """State names, with whole numbers as integers however they were typed."""
        found = []
        for i, cell in enumerate(self.sheet.names(self._name(role))):
            text = clean(cell)
            if text in _NO_EXIT and not optional:
                raise LifetimeError(f"{self.sheet.place(self._name(role))(i)} is missing. Fill it in.")
            found.append(_label(cell, text))
        return found

    def refuse(self, i: int, problem: str) -> NoReturn:
        raise LifetimeError(f"Row {self.sheet.labels[i]} {problem}")


def _histories(table: Table) -> tuple[Array, list[Hashable], list[list[int]]]:
    """The time and state of each row, and the rows of each unit in order of time."""
    times, states, rows = table.numbers("time"), table.labels("state", optional=True), defaultdict(list)
    for i in np.flatnonzero(np.isinf(times))[:1]:
        table.refuse(int(i), "has an infinite time. Give the last time at which the unit was seen.")
    for i, unit in enumerate(table.labels("unit")):
        rows[unit].append(i)
    return times, states, [sorted(own, key=times.__getitem__) for own in rows.values()]


def _look_like_visits(times: Array, states: list[Hashable], units: list[list[int]]) -> bool:
    repeats = sum(states[i] == states[j] for own in units for i, j in pairwise(own[:-1]))
    pairs = [(i, j, own[0]) for own in units for i, j in pairwise(own)]
    moves = [times[j] - times[first] for i, j, first in pairs if states[j] not in (states[i], None)]
    common = tied(np.array(moves))[0].size
    is_scheduled = 0 < common <= _FEW_TIMES and len(moves) >= _MOVES_TO_A_TIME * common
    return is_scheduled or repeats > _REPEATS * len(pairs)


def _from_histories(table: Table, watch_for_visits: bool) -> list[Stay]:
    """Each row is a unit's state at a time. A last row that repeats the state, or has none, is a censoring."""
    times, states, units = _histories(table)
    if watch_for_visits and _look_like_visits(times, states, units):
        warn(
            "These histories look like visits: states repeat, or the moves fall on a few common times. Each move is "
            'taken to happen just when it was first seen, which makes stays too long. If so, pass observed="panel" to '
            'Flowgraph.from_data. If the times are those of the moves, pass observed="exact".'
        )
    stays = []
    for own in units:
        entered = own[0]
        for i in own[1:]:
            if states[entered] is None:
                table.refuse(i, "comes after its unit was censored. Delete it, or correct the state before it.")
            if states[i] != states[entered] or i == own[-1]:
                target = None if states[i] == states[entered] else states[i]
                stays.append(Stay(states[entered], target, times[i] - times[entered], times[entered]))
                entered = i
    return stays


def read_visits(table: Table) -> list[Visit]:
    """The pairs of visits in a table of histories."""
    if "state" not in table:
        raise LifetimeError("Panel data need a row for each visit, with the columns 'id', 'time' and 'state'.")
    times, states, units = _histories(table)
    if None in states:
        table.refuse(states.index(None), "has no state, so it says nothing of its visit. Fill it in, or delete it.")
    for i, j in (pair for own in units for pair in pairwise(own)):
        if times[i] == times[j] and states[i] != states[j]:
            table.refuse(
                j, f"has the same unit and time as row {table.sheet.labels[i]}, but another state. Correct it."
            )
    pairs = (pair for own in units for pair in pairwise(own))
    return [Visit(states[i], states[j], times[j] - times[i]) for i, j in pairs if times[j] > times[i]]


def _censored_at_risk(table: Table, stays: list[Stay], groups: list[list[int]], exits: list[int]) -> list[int]:
    """Every stay has a row in each group, so the censored ones are those that no exit accounts for."""
    left = Counter(stays[i][2:] for i in groups[0])
    for i in exits:
        left[stays[i][2:]] -= 1
        if left[stays[i][2:]] < 0:
            table.refuse(i, f"is one of two exits from one stay in {stays[i].origin!r}. Keep one.")
    row_of = {stays[i][2:]: i for i in groups[0]}
    return [row_of[span] for span in left.elements()]


def _row_stays(table: Table) -> list[Stay]:
    """Each row as it stands, whether or not its transition happened."""
    by_ends = "start" in table and "stop" in table and "time" not in table
    lengths = table.numbers("stop") - table.numbers("start") if by_ends else table.numbers("time")
    for i in np.flatnonzero(~(lengths >= 0) | np.isinf(lengths))[:1]:
        table.refuse(int(i), f"has a stay of length {lengths[i]:g}. Correct it.")
    columns = table.labels("origin"), table.labels("target", optional=True), lengths.tolist(), table.starts(lengths)
    return [Stay(*row) for row in zip(*columns, strict=True)]


def _rows_by_transition(table: Table, stays: list[Stay], happened: Array) -> list[list[list[int]]]:
    """For each state that is stayed in, a group of rows for each target."""
    rows: dict[Hashable, dict[Hashable, list[int]]] = defaultdict(lambda: defaultdict(list))
    for i, stay in enumerate(stays):
        if happened[i] and stay.target is None:
            table.refuse(i, "is a transition, but to no state. Fill it in.")
        rows[stay.origin][stay.target].append(i)
    return [list(by_target.values()) for by_target in rows.values()]


def _are_rows_at_risk(stays: list[Stay], groups: list[list[int]]) -> bool:
    """Whether there are several targets, and each has a row for every one of the same stays."""
    first, *others = (Counter(stays[i][2:] for i in group) for group in groups)
    return bool(others) and all(first == other for other in others)


def _in_one_state(table: Table, stays: list[Stay], groups: list[list[int]], happened: Array) -> list[tuple[int, Stay]]:
    own = list(chain.from_iterable(groups))
    exits, censored = [i for i in own if happened[i]], [i for i in own if not happened[i]]
    if _are_rows_at_risk(stays, groups):
        censored = _censored_at_risk(table, stays, groups, exits)
    elif "unit" in table and "start" in table:
        _refuse_partial_risk_rows(table, own)
    return [(i, stays[i]) for i in exits] + [(i, stays[i]._replace(target=None)) for i in censored]


def _from_rows(table: Table, failed: Codes) -> list[tuple[int, Stay]]:
    """Each row is a stay, or one of the transitions at risk during a stay. Each stay comes with a row of its own."""
    stays = _row_stays(table)
    if "status" not in table:
        if all(stay.target is not None for stay in stays):
            advice = "Pass status= to name it, or leave the target of a censored stay empty."
            watch_for_outcomes(table.sheet, table.names.values(), advice)
        return list(enumerate(stays))
    happened = table.events(failed)
    by_state = _rows_by_transition(table, stays, happened)
    return [row for groups in by_state for row in _in_one_state(table, stays, groups, happened)]


def _refuse_partial_risk_rows(table: Table, rows: list[int]) -> None:
    units, starts, targets = table.labels("unit"), table.numbers("start"), table.labels("target", optional=True)
    lengths, seen = table.numbers("stop" if "stop" in table else "time"), set()
    for i in rows:
        if (key := (units[i], starts[i], lengths[i])) in seen and targets[i] is not None:
            table.refuse(
                i,
                "shares its stay with another row, but not every stay has a row for each transition at risk. Add them.",
            )
        seen.add(key)


def _checked_targets(stays: list[Stay]) -> list[Stay]:
    """Warn of states that look like misspellings of each other, or like a code for censoring."""
    origins, targets = {stay.origin for stay in stays}, {stay.target for stay in stays}
    watch_for_lookalikes((state for stay in stays for state in stay[:2]), "states")
    doubtful = [x for x in targets - origins if clean(x) in _LIKE_NO_EXIT]
    if None not in targets and 0 in targets - origins and all(isinstance(x, int) and x > 0 for x in origins):
        doubtful.append(0)
    if doubtful:
        warn(f"{doubtful[0]!r} is taken as a final state. If it marks a censored stay, leave those cells empty.")
    return stays


def read_stays(table: Table, failed: Codes, watch_for_visits: bool) -> list[Stay]:
    """The stays in a table of any layout. Those of a unit with no starts given follow each other from time 0."""
    if "origin" not in table:
        return _checked_targets(_from_histories(table, watch_for_visits))
    rows = _from_rows(table, failed)
    _checked_targets([stay for _, stay in rows])
    # In a table of transitions at risk, a censored stay is not matched to its unit.
    if "unit" not in table or len(rows) < len(table.sheet.labels) or any(stay.start is not None for _, stay in rows):
        return [stay for _, stay in rows]
    units, clocks, starts = table.sheet.cells(table.names["unit"]), defaultdict[Any, float](float), {}
    for i, stay in sorted(rows, key=lambda row: row[0]):
        starts[i] = clocks[units[i]]
        clocks[units[i]] += stay.length
    return [stay._replace(start=starts[i]) for i, stay in rows]


def stays_by_state(stays: list[Stay]) -> dict[Hashable, Stays]:
    """The stays in each state that some unit was seen to leave."""
    grouped = defaultdict(list)
    for stay in stays:
        grouped[stay.origin].append(stay)
    found = {}
    for state, own in grouped.items():
        targets = list(dict.fromkeys(stay.target for stay in own if stay.target is not None))
        if targets:
            exits = [-1 if stay.target is None else targets.index(stay.target) for stay in own]
            found[state] = Stays(targets, np.array([stay.length for stay in own]), np.array(exits))
        else:
            warn(f"No unit was seen to leave state {state!r} in {len(own)} censored stays, so it is taken as final.")
    if not found:
        raise LifetimeError("The table holds no transition, so there is nothing to estimate.")
    return found
