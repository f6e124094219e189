"""The convolution of two profiles, at many times at once.

Each pair of cells that meets at a time gives a piece on which both logs are polynomials, so a Gauss rule converges
quickly. Nothing is negative, which keeps relative accuracy in both tails. The general rule in ``quadrature`` knows no
cells, and takes ten times as many values at each kink.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..types import Array
from ..work import charge
from .cells import FAINT, ORDER, Cell, Layout
from .kinks import SAME_POINT, snapped
from .profiles import LAST_TIME, Profile, polynomials

_ROOTS, _WEIGHTS = legendre.leggauss(ORDER)
_SHARES = (_ROOTS + 1) / 2
LOG_WEIGHTS = np.log(_WEIGHTS / 2)[:, None]
# Applied to the weighted values, these give the integral and the last two Legendre coefficients.
_SUMS = np.vstack([np.ones(ORDER), legendre.legvander(_ROOTS, ORDER - 1).T[-2:] * (2 * ORDER - 2)])
# A Gauss rule is exact to twice the degree of those coefficients, so its error is nearly their square.
_CONVERGENCE = 1.8
# With coefficients above this the rule has seen nothing yet, and the integrand may rise this share of its range.
_UNRESOLVED, _UNSEEN_RISE = 0.03, 0.03
# A piece's error is negligible this far below the log of its integral: exp(-31) is 3e-14.
NEGLIGIBLE = 31.0
# An edge this much smaller than the times that it is compared with lies beside a kink, and is resolved by its offset.
_COMPARABLE = 1e-4
_MOST_ROUNDS, _PARTS = 30, 3
# So many lone values of a profile take as long as one rule, and so does laying out so many pairs of cells.
_VALUES_IN_A_RULE, _PAIRS_IN_A_RULE = 8, 3
# Nearer than this to the end of a range of cells, one may overlap it by rounding alone.
_CLEAR_CELLS = 2
# Pairs of a time and a cell taken at once, which bounds the memory, and pieces that fit in the processor's cache.
_PAIRS_AT_ONCE, _PIECES_AT_ONCE = 2**17, 768


class _Pieces(NamedTuple):
    """Stretches of offsets in a leading cell. The offset in the other cell is ``total`` less that."""

    row: Array
    lead: Array
    other: Array
    total: Array
    low: Array
    high: Array

    def chosen(self, which: Array | slice) -> "_Pieces":
        return _Pieces(*(field[which] for field in self))

    def joined(self, *others: "_Pieces") -> "_Pieces":
        return _Pieces(*map(np.concatenate, zip(self, *others, strict=True)))


class Terms(NamedTuple):
    """Rules over cells of the second profile: its variable at the nodes, and the logs of all else in each term."""

    row: Array
    cell: Array
    variable: Array
    weights: Array

    def joined(self, *others: "Terms") -> "Terms":
        """These terms and some others."""
        return Terms(*map(np.concatenate, zip(self, *others, strict=True)))


NO_TERMS = Terms(np.empty(0, int), np.empty(0, int), np.empty((0, ORDER)), np.empty((0, ORDER)))


def row_totals(logs: Array, rows: Array, count: int) -> Array:
    """The log of the sum of the exponentials in each row."""
    top = np.full(count, -np.inf)
    np.maximum.at(top, rows, logs)
    shift = np.where(top > -np.inf, top, 0)
    return shift + np.log(np.bincount(rows, np.exp(logs - shift[rows]), count))


def assessed(logs: Array) -> tuple[Array, Array]:
    """The logs of each rule's sum and of its error, from a column of the logs of its terms."""
    top = logs.max(axis=0)
    total, *last = _SUMS @ np.exp(logs - top)
    size, roughness = top + np.log(total), (np.abs(last[0]) + np.abs(last[1])) / total
    error = size + _CONVERGENCE * np.log(np.minimum(roughness, 1))
    unseen = np.flatnonzero(roughness > _UNRESOLVED)
    error[unseen] += _UNSEEN_RISE * (top[unseen] - logs[:, unseen].min(axis=0))
    return size, error


def allowed_error(totals: Array) -> Array:
    """The log of the error that is negligible in an integral. A large log is itself rounded."""
    return totals - NEGLIGIBLE + np.log(np.clip(np.abs(totals) / NEGLIGIBLE, 1, -FAINT))


class Convolution:
    """The integral of first(u) second(t - u) at each t, which is an anchor plus an offset.

    ``totals`` has the logs, with NaN where the rule did not settle, and ``errors`` those of the largest error left.
    Cells of the second profile from ``open_from`` on are only a guess: their part is left out of ``known``, and is
    given by ``terms``.
    """

    def __init__(
        self, first: Profile, second: Profile, anchor: Array, offset: Array, open_from: int | None = None
    ) -> None:
        self._first, self._second, self._count = first, second, anchor.size
        self._size = first.ends.size
        self._layout = first.layout.joined(second.layout)
        self._coefficients = np.concatenate([first.coefficients, second.coefficients], axis=1)
        self._open_from = self._size + (second.ends.size if open_from is None else open_from)
        self.totals, self.known, self.errors = (np.full(anchor.size, -np.inf) for _ in range(3))
        self._terms = [NO_TERMS]
        self._integrate(self._pieces(anchor, offset))

    @property
    def terms(self) -> Terms:
        """The rules over the cells that are a guess."""
        return Terms.joined(*self._terms)

    def _pairs(self, anchor: Array, offset: Array) -> tuple[Array, Array, Array]:
        """Each time with each two cells that may meet at it."""
        first, second = self._first, self._second
        time, slack = (anchor + offset)[:, None], 2 * SAME_POINT * (np.abs(anchor) + np.abs(offset))[:, None]
        earliest = np.searchsorted(second.ends, time - first.ends - slack).ravel()
        latest = np.searchsorted(second.starts, time - first.starts + slack, "right").ravel()
        counts = np.maximum(latest - earliest, 0)
        # All that a faint cell can say is that the result is not 0, and one pair will do for that.
        is_faint = np.tile(first.bounds[0] < FAINT / 2, anchor.size)
        alive = np.append(np.flatnonzero(second.bounds[0] > -np.inf), second.ends.size)
        inner = alive[np.searchsorted(alive, np.minimum(earliest + _CLEAR_CELLS, second.ends.size))]
        is_spared = is_faint & (inner < latest - _CLEAR_CELLS)
        earliest, counts = np.where(is_spared, inner, earliest), np.where(is_spared, 1, counts)
        charge(counts.sum() / _PAIRS_IN_A_RULE)
        pair = np.repeat(np.arange(counts.size), counts)
        within = np.arange(pair.size) - (np.cumsum(counts) - counts)[pair]
        return pair // self._size, pair % self._size, earliest[pair] + within + self._size

    def _pieces(self, anchor: Array, offset: Array) -> _Pieces:
        """The smaller offset leads, since it would lose its digits as the difference of the other two."""
        layout, (row, a, b) = self._layout, self._pairs(anchor, offset)
        anchor, offset = anchor[row], offset[row]
        apart = snapped(anchor - layout.anchor[a] - layout.anchor[b], anchor)
        total = apart + offset
        size = np.abs(total) + np.where(apart, np.abs(anchor), 0)
        reach = np.abs(layout.low) + np.abs(layout.high)
        is_plain = ~(layout.is_log[a] | layout.is_log[b])
        # Offsets of opposite signs grow together. Once they pass the total, a log cell leads: a rule that is even in
        # the plain one's offset would miss the near end of a power law.
        is_positive = layout.centre[np.where(layout.is_log[a], a, b)] > 0
        are_opposed = (layout.is_log[a] != layout.is_log[b]) & ((layout.centre[a] > 0) != (layout.centre[b] > 0))
        are_opposed &= is_positive == (total >= 0)
        is_capped = (total >= 0) != are_opposed
        halves = []
        for lead, other, is_shorter in ((a, b, reach[a] <= reach[b]), (b, a, reach[b] < reach[a])):
            # Two neighbours must agree on their common edge, or the mass at a singularity could fall between them.
            from_kink = snapped(anchor - layout.anchor[lead] - layout.kink[other], anchor) + offset
            first = np.where(np.isnan(from_kink), self._edge(total, layout.high[other], size), from_kink)
            low = np.maximum(layout.low[lead], first)
            high = np.minimum(layout.high[lead], self._edge(total, layout.low[other], size))
            handover = total * np.where(are_opposed, np.where(layout.is_log[lead], 2, -1), 0.5)
            low = np.where(is_plain | is_capped, low, np.maximum(low, handover))
            high = np.where(is_plain | ~is_capped, high, np.minimum(high, handover))
            exists = (low < high) & (is_shorter | ~is_plain)
            halves.append(_Pieces(row, lead, other, total, low, high).chosen(exists))
        return _Pieces.joined(*halves)

    @staticmethod
    def _edge(total: Array, edge: Array, size: Array) -> Array:
        """The leading offset at an edge of the other cell. A kink is exact, and any other edge may move by rounding."""
        return np.where(edge, snapped(total - edge, np.where(np.abs(edge) > size * _COMPARABLE, size, 0)), total)

    def _bounds(self, pieces: _Pieces) -> Array:
        tops, areas = map(np.concatenate, zip(self._first.bounds, self._second.bounds, strict=True))
        area = np.minimum(areas[pieces.lead], tops[pieces.lead] + np.log(pieces.high - pieces.low))
        return np.minimum(area + tops[pieces.other], tops[pieces.lead] + areas[pieces.other])

    def _points(self, pieces: _Pieces, shares: Array) -> tuple[Array, Array]:
        """The offsets at some shares of each piece, even in its cell's variable, and the logs of their slopes."""
        is_log, low, shares = self._layout.is_log[pieces.lead], pieces.low, shares[:, None]
        width, span = np.where(is_log, 0, pieces.high - low), np.where(is_log, np.log(pieces.high / low), 0)
        growth = span * shares
        return low * np.exp(growth) + width * shares, growth + np.log(width + np.abs(low * span))

    def _rule(self, pieces: _Pieces) -> tuple[Array, Array, Terms]:
        """The logs of each piece's integral and error, and the terms of those over a guess."""
        points, slopes = self._points(pieces, _SHARES)
        cells, count = np.concatenate([pieces.lead, pieces.other]), pieces.row.size
        variable = self._layout.variable(cells, np.concatenate([points, pieces.total - points], axis=1))
        values = polynomials(self._coefficients.take(cells, axis=1), variable)
        logs = values[:, :count] + values[:, count:] + slopes + LOG_WEIGHTS
        guessed = np.flatnonzero(cells >= self._open_from)
        piece = guessed % count
        terms = Terms(piece, cells[guessed] - self._size, variable.T[guessed], logs.T[piece] - values.T[guessed])
        return *assessed(logs), terms

    def _rules(self, pieces: _Pieces) -> tuple[Array, Array, Terms]:
        starts = range(0, pieces.row.size, _PIECES_AT_ONCE)
        sizes, errors, terms = zip(
            *(self._rule(pieces.chosen(slice(i, i + _PIECES_AT_ONCE))) for i in starts), strict=True
        )
        numbered = (part._replace(row=part.row + i) for part, i in zip(terms, starts, strict=True))
        return np.concatenate(sizes), np.concatenate(errors), Terms.joined(*numbered)

    def _cut(self, pieces: _Pieces, parts: int) -> _Pieces:
        edges = self._points(pieces, np.arange(parts + 1) / parts)[0].T
        edges[:, -1] = pieces.high
        smaller = pieces.chosen(np.repeat(np.arange(pieces.row.size), parts))
        smaller = smaller._replace(low=edges[:, :-1].ravel(), high=edges[:, 1:].ravel())
        return smaller.chosen(smaller.low < smaller.high)

    def _integrate(self, waiting: _Pieces) -> None:
        """Take up the pieces that may matter, and cut those whose error does, until none is left."""
        bounds, largest = self._bounds(waiting), np.full(self._count, -np.inf)
        np.maximum.at(largest, waiting.row, bounds)
        settled, pending = np.full(self._count, -np.inf), waiting.chosen(slice(0))
        is_due = (bounds > FAINT / 2) & (bounds > largest[waiting.row] - NEGLIGIBLE)
        for _ in range(_MOST_ROUNDS):
            pending = pending.joined(waiting.chosen(is_due))
            waiting, bounds = waiting.chosen(~is_due), bounds[~is_due]
            if not pending.row.size:
                break
            charge(pending.row.size)
            sizes, errors, terms = self._rules(pending)
            allowed = allowed_error(np.logaddexp(settled, row_totals(sizes, pending.row, self._count)))
            is_good = ~(errors > allowed[pending.row])
            settled = np.logaddexp(settled, row_totals(sizes[is_good], pending.row[is_good], self._count))
            self._record(pending, is_good, sizes, errors, terms)
            pending = self._cut(pending.chosen(~is_good), _PARTS)
            is_due = (bounds > FAINT / 2) & (bounds > allowed[waiting.row] - 2)
        np.maximum.at(self.errors, waiting.row, bounds)
        is_known = np.maximum(waiting.lead, waiting.other) < self._open_from
        self.known[
            np.intersect1d(waiting.row[is_known & (bounds > -np.inf)], np.flatnonzero(self.known == -np.inf))
        ] = FAINT
        self.totals = np.where((settled == -np.inf) & (largest > -np.inf), FAINT, settled)
        self.totals[pending.row] = self.known[pending.row] = np.nan

    def _record(self, pieces: _Pieces, is_good: Array, sizes: Array, errors: Array, terms: Terms) -> None:
        is_known = is_good & (np.maximum(pieces.lead, pieces.other) < self._open_from)
        self.known = np.logaddexp(self.known, row_totals(sizes[is_known], pieces.row[is_known], self._count))
        np.maximum.at(self.errors, pieces.row[is_known], errors[is_known])
        kept = is_good[terms.row]
        self._terms.append(Terms(pieces.row[terms.row[kept]], *(field[kept] for field in terms[1:])))


def convolved(first: Profile, second: Profile, anchor: Array, offset: Array) -> Array:
    """The logs of the convolution of two profiles at some points."""
    few, many = sorted([first.endless, second.endless], key=lambda profile: profile.ends.size)
    stride = max(1, _PAIRS_AT_ONCE // (few.ends.size + many.ends.size))
    parts = (slice(i, i + stride) for i in range(0, anchor.size, stride))
    return np.concatenate([np.empty(0), *(Convolution(few, many, anchor[part], offset[part]).totals for part in parts)])


def unit_step(is_rising: bool) -> Profile:
    """1 on one side of time 0. Convolving with it adds up what lies before a time, or what lies after it."""
    side = Cell(0.0, 0.0, LAST_TIME) if is_rising else Cell(0.0, -LAST_TIME, 0.0)
    return Profile(Layout.of([side]), np.zeros((1, ORDER)))


def area_beyond(profile: Profile, anchor: Array, offset: Array | None = None) -> Array:
    """The log of the area under a profile's cells after each time."""
    return convolved(profile, unit_step(is_rising=False), anchor, np.zeros(anchor.size) if offset is None else offset)


def power_moment(profile: Profile, order: float) -> float:
    """The log of the integral of a profile's function times a power of time."""
    mirrored = Layout.of([Cell(0.0, -LAST_TIME, -1 / LAST_TIME)])
    power = Profile(mirrored, order * np.log(-mirrored.offsets()))
    return float(convolved(profile, power, np.zeros(1), np.zeros(1))[0])


def shifted_sum(profile: Profile, points: Array, log_masses: Array, anchor: Array, offset: Array) -> Array:
    """The log of the convolution of some atoms with a profile, which is taken as 0 before its cells."""
    totals = np.full(anchor.size, -np.inf)
    stride = max(1, _PAIRS_AT_ONCE // max(anchor.size, 1))
    for i in range(0, points.size, stride):
        earlier = snapped(anchor - points[i : i + stride, None], anchor)
        charge(earlier.size / _VALUES_IN_A_RULE)
        logs = profile(earlier.ravel(), np.tile(offset, len(earlier)), -np.inf).reshape(earlier.shape)
        totals = np.logaddexp(totals, np.logaddexp.reduce(logs + log_masses[i : i + stride, None], axis=0))
    return totals
