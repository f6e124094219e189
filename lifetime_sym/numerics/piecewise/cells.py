"""The cells of a table: where their nodes lie, when a polynomial fits one, and how to cut one that it does not.

A point is an anchor, which is a kink, plus an offset. So a singularity after a delay is resolved as finely as one at 0.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import exp, isnan, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..types import Array
from .kinks import Kinks

# The nodes include both ends, so that a step or a thin layer beside a kink cannot hide between them.
ORDER = 16
NODES = chebyshev.chebpts2(ORDER)
FIT = np.linalg.inv(chebyshev.chebvander(NODES, ORDER - 1)).T
# A node at a kink is moved inside by this share of its cell, to take the limit from that side.
_NUDGE = 1e-14
# The log of what is too small to have been worked out. Unlike -inf, it says that the function is not 0.
FAINT = -1e200

# A cell fits when its last two coefficients are below this, times the size of its logs over _LARGE_LOG.
_TOLERANCE, _LARGE_LOG = 5e-12, 50
# The two before them count a little. On a staircase of equal steps, the last two can be 0 by symmetry and by chance.
_TAIL = np.array([1e-3, 1e-3, 1, 1])
# Coefficients below this that a cut has not made four times smaller are noise in the values.
_NOISE = 1e-10
# What the rounding of a time may do to a value, in units of its last place, and at most.
_ROUNDINGS, _MOST_ROUNDING = 1e-15, 3e-7
# A cell whose ends are in a larger ratio is a polynomial in the log of the offset, in which a power law is a line.
_LOG_RATIO = 2.5
# The logs of the offsets at which a cell that touches a kink is cut, the first time, the second and so on.
_GRADES = [(-1.5,), (-3.0,), (-13.0, -5.0), (-60.0, -20.0), (-200.0,)]
_NARROWEST, _SMALLEST = 1e-13, 1e-290
_MOST_KINKS_IN_A_CUT, _LOPSIDED = 6, 0.7
# Marks move by this factor, so that none falls on a kink. Two that are closer than it count as one.
_OFF_THE_LATTICE = 1.00314


class Cell(NamedTuple):
    """The times from anchor + low to anchor + high. Both offsets have one sign."""

    anchor: float
    low: float
    high: float
    # The kink at its right end, if that is not its anchor.
    kink: float = nan
    # How often it has been cut back towards its anchor, and the misfit of the cell that it was cut from.
    grade: int = 0
    misfit: float = np.inf

    @property
    def is_log(self) -> bool:
        """Whether its variable is the log of the offset."""
        near, far = sorted((abs(self.low), abs(self.high)))
        return 0 < near * _LOG_RATIO < far

    @property
    def start(self) -> float:
        """Its left end, rounded."""
        return self.anchor + self.low

    @property
    def end(self) -> float:
        """Its right end, rounded."""
        return self.anchor + self.high

    @property
    def is_indivisible(self) -> bool:
        """Whether doubles are too coarse to cut it."""
        return self.high - self.low < max(_NARROWEST * abs(self.low), _SMALLEST)

    def cut(self, *offsets: float) -> list["Cell"]:
        """The cells between its ends and some rising offsets inside it."""
        cells = [Cell(self.anchor, a, b) for a, b in pairwise([self.low, *offsets, self.high])]
        if not isnan(self.kink):
            cells[-1] = Cell(self.kink, cells[-1].low - self.high, 0.0)
        return cells

    def cut_at_kinks(self, kinks: Sequence[float]) -> list["Cell"]:
        """The cells between its ends and some rising kinks inside it."""
        last_kink = self.anchor if self.high == 0 else self.kink
        return [
            Cell(self.anchor, self.low, kinks[0] - self.anchor, kinks[0]),
            *(Cell(a, 0.0, b - a, b) for a, b in pairwise(kinks)),
            Cell(kinks[-1], 0.0, self.anchor - kinks[-1] + self.high, last_kink),
        ]

    def halved(self) -> list["Cell"]:
        """Two halves, or if it touches its anchor alone, cells that close in on that."""
        if isnan(self.kink) and 0 in (self.low, self.high):
            far, grade = self.low + self.high, min(self.grade, len(_GRADES) - 1)
            offsets = (np.copysign(max(abs(far) * exp(u), _SMALLEST / 2), far) for u in _GRADES[grade])
            return [cell._replace(grade=grade + 1) for cell in self.cut(*sorted(set(offsets)))]
        if self.is_log:
            return self.cut(np.copysign(sqrt(abs(self.low)) * sqrt(abs(self.high)), self.low))
        return self.cut((self.low + self.high) / 2)


class Layout(NamedTuple):
    """Cells as arrays. A cell's variable, from -1 to 1, is offset - centre or log(offset / centre), over ``half``."""

    anchor: Array
    low: Array
    high: Array
    kink: Array
    is_log: Array
    centre: Array
    half: Array

    @staticmethod
    def of(cells: Sequence[Cell]) -> "Layout":
        """The layout of some cells in order."""
        anchor, low, high, kink = np.array([cell[:4] for cell in cells], float).reshape(-1, 4).T
        is_log = np.array([cell.is_log for cell in cells], bool)
        centre = np.where(is_log, np.sign(low) * np.sqrt(np.abs(low)) * np.sqrt(np.abs(high)), (low + high) / 2)
        return Layout(anchor, low, high, kink, is_log, centre, np.where(is_log, np.log(high / centre), high - centre))

    def joined(self, other: "Layout") -> "Layout":
        """These cells, and then another's."""
        return Layout(*map(np.concatenate, zip(self, other, strict=True)))

    def offsets(self) -> Array:
        """The offsets of the nodes, a row for each cell."""
        steps, centre = self.half[:, None] * NODES, self.centre[:, None]
        offsets = np.where(self.is_log[:, None], centre * np.exp(steps), centre + steps)
        nudge = _NUDGE * (self.high - self.low)
        offsets[:, 0], offsets[:, -1] = np.where(self.low, self.low, nudge), np.where(self.high, self.high, -nudge)
        return offsets

    def nodes(self) -> tuple[Array, Array]:
        """The anchor and offset of every node in order. One that lies at a kink is measured from it."""
        anchors, offsets = np.repeat(self.anchor[:, None], ORDER, axis=1), self.offsets()
        at_kink = ~np.isnan(self.kink)
        anchors[at_kink, -1], offsets[at_kink, -1] = self.kink[at_kink], -_NUDGE * (self.high - self.low)[at_kink]
        return anchors.ravel(), offsets.ravel()

    def log_lengths(self) -> Array:
        """The log of the stretch of time that each node speaks for, which turns a density into a mass."""
        return np.log(np.where(self.is_log[:, None], np.abs(self.offsets()), (self.high - self.low)[:, None]))

    def variable(self, cell: Array, offsets: Array) -> Array:
        """The variable at offsets in some cells. The last axis runs over those."""
        centre, is_log = self.centre[cell], self.is_log[cell]
        steps = offsets - centre
        if is_log.any():
            steps = np.where(is_log, np.log(np.abs(offsets / centre)), steps)
        steps /= self.half[cell]
        return np.minimum(np.maximum(steps, -1, out=steps), 1, out=steps)


def misfits(layout: Layout, cells: Sequence[Cell], logs: Array) -> tuple[Array, Array]:
    """The size of each cell's last coefficients, and whether that is small enough."""
    misfit = (np.abs((logs - logs[:, :1]) @ FIT[:, -_TAIL.size :]) * _TAIL).max(axis=1)
    offsets = layout.offsets()
    slopes = np.abs(np.diff(logs) / np.diff(offsets))
    rounding = np.fmin(_ROUNDINGS * slopes * np.abs(layout.anchor[:, None] + offsets[:, 1:]), _MOST_ROUNDING)
    scale = np.maximum(1, np.abs(logs).min(axis=1) / _LARGE_LOG)
    # A polynomial spreads the noise of its worst node over the whole cell, so that may not be far above the least.
    allowed = _TOLERANCE * scale + np.minimum(rounding.max(axis=1), 100 * (rounding.min(axis=1) + _TOLERANCE))
    is_noise = (misfit < _NOISE * scale) & (4 * misfit > [cell.misfit for cell in cells])
    return misfit, ((misfit <= allowed) | is_noise) & (logs.min(axis=1) > FAINT / 2)


def _cut_off_faint_end(cell: Cell, is_faint: Array) -> list[Cell]:
    """Part a cell where its function fades out, if three nodes or more at an end lie beyond that."""
    live = np.flatnonzero(~is_faint)
    ends = [node for node in (live[0] - 1, live[-1] + 1) if 2 <= node <= ORDER - 3] if live.size else []
    return cell.cut(*Layout.of([cell]).offsets()[0, ends].tolist()) if ends else []


def _kinks_to_cut_at(cell: Cell, inner: Kinks) -> list[float]:
    """A few of the strongest, and if those leave most of the cell whole, the nearest to the middle of that part."""
    strongest = inner.points[inner.ranks == inner.ranks.min()]
    stride = -(-strongest.size // _MOST_KINKS_IN_A_CUT)
    chosen = strongest[stride // 2 :: stride].tolist()
    start, end = max(pairwise([cell.start, *chosen, cell.end]), key=lambda part: part[1] - part[0])
    if end - start > _LOPSIDED * (cell.end - cell.start):
        chosen.append(float(inner.points[np.argmin(np.abs(inner.points - (start + end) / 2))]))
    return sorted(set(chosen))


def refined(cell: Cell, misfit: float, is_faint: Array, kinks: Kinks) -> list[Cell]:
    """Smaller cells in place of one that does not fit: cut at its strongest kinks, or where it fades, or in half."""
    inner = kinks.inside(cell.start, cell.end)
    if inner.points.size:
        return cell.cut_at_kinks(_kinks_to_cut_at(cell, inner))
    cells = _cut_off_faint_end(cell, is_faint) or cell.halved()
    # Closing in on a singularity gains little at each cut, and is not to be taken for noise.
    return [part if 0 in (part.low, part.high) else part._replace(misfit=misfit) for part in cells]


def first_cells(kinks: Array, marks: Array, is_bounded: bool) -> list[Cell]:
    """Cells between some kinks, the first of which is the start, cut at marks of where the mass lies."""
    cells = []
    for start, end in pairwise([*kinks.tolist(), *([] if is_bounded else [np.inf])]):
        offsets = np.unique((marks - start) * _OFF_THE_LATTICE)
        offsets = offsets[(offsets > _NOISE * start) & (offsets < 0.9 * (end - start))]
        offsets = offsets[np.diff(offsets, prepend=0) > (_OFF_THE_LATTICE - 1) * offsets].tolist()
        if end == np.inf:
            cells += [Cell(start, a, b) for a, b in pairwise([0.0, *(offsets or [start * _OFF_THE_LATTICE or 1.0])])]
        else:
            whole = Cell(start, 0.0, end - start, end)
            cells += whole.cut(*offsets) if offsets else [whole]
    return cells
