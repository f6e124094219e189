"""The log of a positive function of time, as a polynomial on each of some cells."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import compress
from math import exp, log
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from ..types import Array
from ..work import Meter, Unsettled
from .cells import FAINT, FIT, ORDER, Cell, Layout, misfits, refined
from .kinks import SAME_POINT, Kinks, snapped

# The log of a function at some points, each an anchor plus an offset.
Source: TypeAlias = Callable[[Array, Array], Array]
# A cell, and the logs at its nodes.
_Entry: TypeAlias = tuple[Cell, Array]

LAST_TIME = 1e300
# Bounds on the work. A smooth law takes some 20 cells, and each kink that matters one more.
MOST_CELLS, _MOST_ROUNDS = 6000, 200
# A failing cell is cut this far below the depth, so that the part beyond is dropped at once.
FADING = 5
# However little a cell holds, a polynomial that misses its logs by more than this may miss anything.
_ROUGHEST = 1e-3
# A distribution function whose log is above this is 1 from there on.
_REACHED_ONE = -1e-12
# A table that is wanted up to some time has a cell end this much later, relatively. The figure falls on no kink.
_OVERHANG = 1.0271
_TOO_INTRICATE = (
    "A sum in this law has so many peaks or kinks that nine digits cannot be had over all its times. Ask for values at "
    "a few times, or use sample()."
)
_UNKNOWN = np.empty(0)
# Each Chebyshev polynomial in powers.
_POWERS = np.array([np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, ORDER - 1 - k)) for k in range(ORDER)])


def polynomials(coefficients: Array, z: Array) -> Array:
    """A polynomial for each column of points, from a column of its coefficients, by Horner's rule."""
    values = coefficients[-1] * z
    for row in coefficients[-2:0:-1]:
        values += row
        values *= z
    return values + coefficients[0]


def fitted(logs: Array) -> Array:
    """A column of coefficients for each row of values at the nodes. A constant row may be -inf.

    Powers are a poor basis in general. But the Chebyshev coefficients of a cell that fits fall off so quickly that
    going through them loses no digit.
    """
    first = logs[:, :1]
    coefficients = (np.where(logs == first, 0, logs - first) @ FIT) @ _POWERS
    coefficients[:, :1] += first
    return np.ascontiguousarray(coefficients.T)


class Profile:
    """The logs at the nodes of some cells, and the constants that the function is before them and after them."""

    def __init__(self, layout: Layout, logs: Array, before: float = -np.inf, after: float = -np.inf) -> None:
        self.layout, self.logs, self.before, self.after = layout, logs, before, after
        self.coefficients = fitted(logs)
        self.starts = np.maximum.accumulate(layout.anchor + layout.low)
        self.ends = np.maximum.accumulate(layout.anchor + layout.high)

    def extended(self, layout: Layout, logs: Array, after: float = -np.inf) -> "Profile":
        """The profile with more cells at its end."""
        return Profile(self.layout.joined(layout), np.concatenate([self.logs, logs]), self.before, after)

    def reaches(self, time: float) -> bool:
        """Whether its cells go on clear past a time."""
        return bool(self.ends[-1] > time * (1 + 4 * SAME_POINT))

    def cells(self) -> list[Cell]:
        """Its cells, for another table to start from."""
        return [Cell(*fields) for fields in np.column_stack(self.layout[:4]).tolist()]

    @cached_property
    def endless(self) -> "Profile":
        """The same function, with a cell for the constant that follows."""
        if self.after == -np.inf or self.ends[-1] >= LAST_TIME:
            return self
        last = Layout.of([Cell(self.ends[-1], 0.0, LAST_TIME)])
        return self.extended(last, np.full((1, ORDER), self.after), self.after)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """For each cell, about the most that the log of the function and the log of its area can be."""
        spans = np.where(self.layout.is_log, np.log(2 * np.abs(self.layout.half)), 0)
        return self.logs.max(axis=1), (self.logs + self.layout.log_lengths()).max(axis=1) + spans

    def locate(self, anchor: Array, offset: Array) -> tuple[Array, Array]:
        """The cell of each point and its offset in that. A point on an edge belongs to the right."""
        layout, last = self.layout, self.ends.size - 1
        slack = 2 * SAME_POINT * (np.abs(anchor) + np.abs(offset))
        cell = np.minimum(np.searchsorted(self.ends, anchor + offset - slack), last)
        local, moving = np.empty(cell.size), np.arange(cell.size)
        # Beside a kink several cells round to the same times, and only their offsets tell them apart.
        while moving.size:
            own = cell[moving]
            local[moving] = snapped(anchor[moving] - layout.anchor[own], anchor[moving]) + offset[moving]
            at_kink = snapped(anchor[moving] - layout.kink[own], anchor[moving]) == 0
            is_past = np.where(at_kink, offset[moving] >= 0, local[moving] >= layout.high[own])
            local[moving[is_past & (own == last)]] = np.inf
            moving = moving[is_past & (own < last)]
            cell[moving] += 1
        return cell, local

    def __call__(self, anchor: Array, offset: Array, before: float | None = None) -> Array:
        """The logs at some points. ``before`` stands in for the function's own value before its cells."""
        cell, local = self.locate(anchor, offset)
        logs = polynomials(self.coefficients.take(cell, axis=1), self.layout.variable(cell, local))
        logs[(cell == 0) & (local < self.layout.low[0])] = self.before if before is None else before
        logs[local == np.inf] = self.after
        return logs


class Goal(NamedTuple):
    """What is to be tabulated: a density, a falling tail or a rising one, and the depth.

    A probability below exp(-depth) is dropped, and so is an error of that size.
    """

    depth: float
    is_density: bool
    is_rising: bool
    # A middling time.
    scale: float

    @property
    def before(self) -> float:
        """The log of the function before its support."""
        return -np.inf if self.is_density or self.is_rising else 0.0

    def levels(self, layout: Layout, logs: Array) -> Array:
        """The log of the probability that each node stands for."""
        return logs + layout.log_lengths() if self.is_density else logs

    def fading_time(self, profile: Profile) -> float:
        """The time from which a table holds only what it may neglect, or else its end."""
        times = (profile.layout.anchor[:, None] + profile.layout.offsets()).ravel()
        last = np.flatnonzero(self.levels(profile.layout, profile.logs).ravel() > -self.depth).max(initial=0)
        return float(times[min(last + 1, times.size - 1)])

    def after(self, last: Cell, levels: Array) -> float | None:
        """The constant that follows a last cell with these levels, or None if the table must go on."""
        if self.is_rising:
            return 0.0 if levels[-1] > _REACHED_ONE or last.end >= LAST_TIME else None
        return FAINT if levels[-1] < -self.depth or last.end >= LAST_TIME else None


class Verdict(NamedTuple):
    """What becomes of a cell: the logs to keep for it, or else the cells to try in its place."""

    logs: Array
    parts: list[Cell]


def judged(cells: Sequence[Cell], layout: Layout, logs: Array, goal: Goal, kinks: Kinks) -> list[Verdict]:
    """The verdict on each of some cells, given the logs at their nodes."""
    levels, (misfit, fits) = goal.levels(layout, logs), misfits(layout, cells, logs)
    is_zero, is_faint = logs.max(axis=1) == -np.inf, levels.max(axis=1) < -goal.depth
    is_good_enough = (misfit < _ROUGHEST) & (np.log(misfit) + levels.max(axis=1) < -goal.depth)
    verdicts = []
    for i, cell in enumerate(cells):
        may_hide_support = is_zero[i] and kinks.inside(cell.start, cell.end).points.size
        if is_faint[i] and not may_hide_support:
            verdicts.append(Verdict(np.full(ORDER, -np.inf if is_zero[i] else FAINT), []))
        elif fits[i] or is_good_enough[i]:
            verdicts.append(Verdict(logs[i], []))
        elif cell.is_indivisible:
            is_flat = np.ptp(logs[i]) < 1
            verdicts.append(Verdict(np.full(ORDER, logs[i, ORDER // 2] if is_flat else FAINT), []))
        else:
            verdicts.append(Verdict(logs[i], refined(cell, misfit[i], levels[i] < -goal.depth - FADING, kinks)))
    return verdicts


def _next_outward(last: Cell) -> Cell:
    """The next cell of a tail, up to twice as long in the log of time."""
    span = log(last.high / last.low) if last.low > 0 else 0.5
    return Cell(last.anchor, last.high, min(last.high * exp(min(2 * span, 1 + 1.5 * span, 100)), LAST_TIME))


def _parted(cell: Cell, logs: Array, horizon: float) -> list[_Entry]:
    """An unknown cell that runs well past a time is cut soon after it."""
    is_too_long = logs is _UNKNOWN and cell.start <= horizon and cell.end > horizon * _OVERHANG**2
    return [(part, logs) for part in cell.cut(horizon * _OVERHANG - cell.anchor)] if is_too_long else [(cell, logs)]


class Tabulation:
    """The making of a profile, from some first cells that are cut and continued until all fit."""

    def __init__(self, source: Source, cells: list[Cell], goal: Goal, kinks: Kinks, is_bounded: bool) -> None:
        self._source, self._goal, self._kinks, self._meter = source, goal, kinks, Meter(lambda: _TOO_INTRICATE)
        after = (0.0 if goal.is_rising else -np.inf) if is_bounded else None
        # The cells with their logs, and the constant after them once it is known. It is swapped whole, for threads.
        self._state: tuple[list[_Entry], float | None] = [(cell, _UNKNOWN) for cell in cells], after

    @property
    def is_finished(self) -> bool:
        """Whether the function is known at every time."""
        return all(logs is not _UNKNOWN for _, logs in self._state[0])

    def until(self, horizon: float) -> Profile:
        """The profile, up to a time at least."""
        entries, after = self._state
        for _ in range(_MOST_ROUNDS):
            known = next((i for i, (_, logs) in enumerate(entries) if logs is _UNKNOWN), len(entries))
            if known == len(entries) or entries[known][0].start > horizon:
                self._state, (cells, logs) = (entries, after), zip(*entries[:known], strict=True)
                following = after if after is not None and known == len(entries) else -np.inf
                return Profile(Layout.of(cells), np.array(logs), self._goal.before, following)
            if len(entries) > MOST_CELLS:
                break
            with self._meter.running():
                entries, after = self._tried(entries, after, horizon)
        raise Unsettled

    def _tried(self, earlier: list[_Entry], after: float | None, horizon: float) -> tuple[list[_Entry], float | None]:
        """Work out the unknown cells before a time, keep those that fit, and cut the others."""
        earlier = [part for cell, logs in earlier for part in _parted(cell, logs, horizon)]
        is_due = [logs is _UNKNOWN and cell.start <= horizon for cell, logs in earlier]
        fresh = [cell for cell, _ in compress(earlier, is_due)]
        layout = Layout.of(fresh)
        logs = self._source(*layout.nodes()).reshape(-1, ORDER)
        if not (logs < np.inf).all():
            raise Unsettled
        verdicts = iter(judged(fresh, layout, logs, self._goal, self._kinks))
        entries: list[_Entry] = []
        for (cell, known), is_fresh in zip(earlier, is_due, strict=True):
            verdict = next(verdicts) if is_fresh else Verdict(known, [])
            entries += [(part, _UNKNOWN) for part in verdict.parts] or [(cell, verdict.logs)]
        if after is None and is_due[-1]:
            after = self._goal.after(fresh[-1], self._goal.levels(layout, logs)[-1])
            entries += [(_next_outward(fresh[-1]), _UNKNOWN)] if after is None else []
        return entries, after
