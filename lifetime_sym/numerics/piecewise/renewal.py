"""The renewal equation x(t) = g(t) + the integral of x(t - u) against a kernel, solved forward in time.

The log of x is a polynomial on each cell that meets the equation at the nodes. A cell depends only on itself and on
earlier ones, so a window of cells shares one convolution and is then solved in order, by Newton's method.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..types import Array
from ..work import Exhausted, Meter, Unsettled, charge
from .cells import FAINT, FIT, ORDER, Cell, Layout
from .convolution import LOG_WEIGHTS, NO_TERMS, Convolution, Terms, allowed_error, assessed, row_totals
from .kinks import SAME_POINT, Kinks, snapped
from .profiles import LAST_TIME, MOST_CELLS, Goal, Profile, Source, fitted, judged, polynomials

_WINDOW = 24
# A window costs as much as this many Gauss rules, besides its own.
_OVERHEAD = 1500
# The solution goes a little past the last time asked for, which may be a kink.
_PAST = 1 + 1e-9
_MARGIN = 4 * SAME_POINT
# Newton's method converges quadratically, so after a step this small the next would be rounding.
_LAST_STEP, _MOST_STEPS = 1e-7, 12
# A rule made for a guess serves if its error is within this many e-folds of what was asked of it.
_LEEWAY = 3.0
# A cell that does not fit stands in for its function over this range of logs, until it has been cut.
_WIDEST_RANGE = 60.0
# New cells are this much longer than recent ones. A far longer one could step over ringing that has not died away.
_GROWTH, _NEW_CELLS = 1.37, 5
# A node has forgotten the past when the share that it takes from there has fallen by this many e-folds. It must then
# be within this part of the last cell's length from the start of its own.
_FORGOTTEN, _FIRST_GAP = 3.0, 0.06


class Kernel(NamedTuple):
    """The law of one round of a loop, and the log of the chance of making it."""

    log_chance: float
    # Its table as far as a time, since the round may hold a loop of its own.
    density: Callable[[float], Profile] | None
    points: Array
    log_masses: Array


class _State(NamedTuple):
    """The cells that are solved, with their profile, and those that come next, with a guess."""

    solved: list[Cell]
    profile: Profile
    queue: list[Cell]
    guess: Profile | None
    is_finished: bool
    # Whether the first cell of the queue has just been tried, to no end.
    is_stalled: bool = False


def _self_consistent(explicit: Array, rows: Array, weights: Array, basis: Array) -> Array:
    """The logs L at a cell's nodes with exp(L) = exp(explicit) + the sum of exp(weights + the polynomial through L)."""
    logs = np.maximum(explicit, explicit[0])
    belongs = rows == np.arange(ORDER)[:, None]
    for _ in range(_MOST_STEPS):
        terms = weights + basis @ ((logs - logs[0]) @ FIT) + logs[0]
        top = np.maximum(explicit, np.where(belongs, terms.max(axis=1), -np.inf).max(axis=1))
        shares = np.exp(terms - top[rows, None])
        # The first Chebyshev polynomial is 1, so the first column holds each row's sum.
        moments = belongs @ (shares[:, None, :] @ basis)[:, 0]
        totals = moments[:, 0] + np.exp(explicit - top)
        jacobian = np.eye(ORDER) - (moments / totals[:, None]) @ FIT.T
        try:
            step = np.linalg.solve(jacobian, top + np.log(totals) - logs)
        except np.linalg.LinAlgError:
            break
        logs = logs + step
        if np.abs(step).max() < _LAST_STEP:
            return logs
    return np.full(ORDER, np.nan)


def _tamed(logs: Array) -> Array:
    """Rows of logs for use as a guess: themselves, unless a polynomial through them would swing wildly."""
    logs = np.fmax(logs, FAINT)
    is_wild = np.abs((logs - logs[:, :1]) @ FIT[:, -1:]) > 1
    return np.where(is_wild, np.maximum(logs, logs.max(axis=1, keepdims=True) - _WIDEST_RANGE), logs)


def _with_a_margin(profile: Profile) -> Profile:
    """When a whole round is lost in the rounding of a time, part of it may seem to start after the last node."""
    layout = profile.layout
    anchor, high, kink = (float(field[-1]) for field in (layout.anchor, layout.high, layout.kink))
    if high <= 0 or not np.isnan(kink):
        return profile
    margin = Cell(anchor, high, high + _MARGIN * (anchor + high))
    return profile.extended(Layout.of([margin]), np.full((1, ORDER), profile.logs[-1, -1]))


def _is_a_leap(layout: Layout, solved: list[Cell]) -> Array:
    """Whether each cell is much longer than the one before it.

    Where a cell has forgotten the past by its second node, any multiple of the final exponential meets the equation at
    every node. It would fit, and yet step over what is left of the start.
    """
    offsets = layout.offsets()
    earlier = np.append(solved[-1].high - solved[-1].low if solved else 0, (layout.high - layout.low)[:-1])
    return np.asarray(offsets[:, 1] - offsets[:, 0] > _FIRST_GAP * earlier)


class Renewal:
    """The solution of one equation, which is carried forward as far as it is asked for.

    ``onward`` may give the cells to try between two times. Without it, they follow the lengths of the last ones.
    """

    def __init__(
        self,
        kernel: Kernel,
        forcing: Source,
        cells: list[Cell],
        goal: Goal,
        kinks: Kinks,
        onward: Callable[[float, float], list[Cell]] | None = None,
    ) -> None:
        self._kernel, self._forcing, self._goal, self._kinks, self._onward = kernel, forcing, goal, kinks, onward
        self._start = float(kinks.points[0])
        # One tuple, swapped whole, so that a reader in another thread never sees half an update.
        self._state = _State([], Profile(Layout.of([]), np.empty((0, ORDER)), goal.before), cells, None, False)
        self._meter = Meter(self._refusal)

    def until(self, horizon: float) -> Profile:
        """The solution, up to a time at least."""
        return self._carried(horizon).profile

    def cells_after(self, time: float, horizon: float) -> list[Cell]:
        """The cells of the solution from the end of one of them, up to a later time at least."""
        cells = self._carried(max(time, horizon)).solved
        return [Cell(*cell[:4]) for cell in cells if cell.start >= time * (1 - 1e-15) and cell.end > time]

    def _carried(self, horizon: float) -> _State:
        state = self._state
        while not (state.is_finished or (state.solved and state.solved[-1].end > horizon * _PAST)):
            if len(state.solved) + len(state.queue) > MOST_CELLS:
                raise Exhausted(self._refusal())
            with self._meter.running():
                state = self._state = self._advanced(state, horizon)
        return state

    def _refusal(self) -> str:
        return (
            "A loop repeats sharp peaks or kinks so often that nine digits cannot be had past a time of "
            f"{self._state.profile.ends.max(initial=self._start):.3g}. Ask at an earlier time, or use sample()."
        )

    def _next_cells(self, solved: list[Cell], horizon: float) -> list[Cell]:
        if self._onward is not None:
            return self._onward(solved[-1].end if solved else self._start, horizon)
        last = solved[-1]
        reached = last.anchor - self._start + last.high
        # Lengths are compared in the log of time, in which a heavy tail needs ever longer cells and ringing does not.
        recent = [cell for cell in solved[-_WINDOW:] if cell.end - self._start > reached / 30] or [last]
        shares = [
            (cell.high - cell.low) / max(cell.start - self._start, (cell.high - cell.low) / 1e9) for cell in recent
        ]
        span = _GROWTH * min(np.log1p(max(shares[-2 * _NEW_CELLS :])), max(np.log(reached / self._goal.scale), 1))
        count = int(np.clip(2 / span, 2, _NEW_CELLS))
        edges = np.unique(np.minimum(reached * np.exp(span * np.arange(count + 1)), LAST_TIME)).tolist()
        return [Cell(self._start, a, b) for a, b in pairwise(edges)]

    def _advanced(self, state: _State, horizon: float) -> _State:
        """Solve one window, keep its cells as far as they fit, and cut the others."""
        queue = state.queue or self._next_cells(state.solved, horizon)
        if not queue:
            profile = state.profile
            return state._replace(
                profile=Profile(profile.layout, profile.logs, profile.before, FAINT), is_finished=True
            )
        window = [cell for cell in queue[:_WINDOW] if cell.start <= horizon * _PAST] or queue[:1]
        layout = Layout.of(window)
        logs, is_sure, has_forgotten = self._solved(state, layout)
        verdicts = judged(window, layout, logs, self._goal, self._kinks)
        for i in np.flatnonzero(has_forgotten & _is_a_leap(layout, state.solved)):
            verdicts[i] = verdicts[i]._replace(parts=verdicts[i].parts or window[i].halved())
        if state.is_stalled and not (verdicts[0].parts or is_sure[0]):
            verdicts[0] = verdicts[0]._replace(parts=window[0].halved())
        kept = next((i for i, verdict in enumerate(verdicts) if verdict.parts or not is_sure[i]), len(window))
        rest = [
            part
            for cell, verdict in zip(window[kept:], verdicts[kept:], strict=True)
            for part in verdict.parts or [cell]
        ]
        after = None
        if kept and self._onward is None:
            after = self._goal.after(window[kept - 1], self._goal.levels(layout, logs)[kept - 1])
        values = np.array([verdict.logs for verdict in verdicts[:kept]]).reshape(-1, ORDER)
        profile = state.profile.extended(
            Layout(*(field[:kept] for field in layout)), values, -np.inf if after is None else after
        )
        is_stalled = not (kept or verdicts[0].parts)
        guess = Profile(layout, _tamed(logs))
        return _State(
            state.solved + window[:kept],
            profile,
            rest + queue[len(window) :],
            guess,
            after is not None,
            is_stalled,
        )

    def _guess(self, state: _State, anchor: Array, offset: Array, forcing: Array) -> Array:
        """The last window's values where it reached, and beyond it the last of them."""
        logs = forcing
        if state.guess is not None:
            earlier = state.guess
            cell, local = earlier.locate(anchor, offset)
            inside = np.clip(earlier(anchor, offset), earlier.logs.min(axis=1)[cell], earlier.logs.max(axis=1)[cell])
            logs = np.fmax(forcing, np.where(local == np.inf, earlier.logs[-1, -1], inside))
        return _tamed(np.fmax(logs, -3 * self._goal.depth).reshape(-1, ORDER))

    def _at_atoms(self, whole: Profile, first: int, anchor: Array, offset: Array) -> tuple[Array, Terms]:
        """What the kernel's atoms bring from the solved cells, and their terms in the window."""
        points, log_masses = self._kernel.points, self._kernel.log_masses
        if not points.size:
            return np.full(anchor.size, -np.inf), NO_TERMS
        earlier, offsets = snapped(anchor - points[:, None], anchor).ravel(), np.tile(offset, points.size)
        rows, masses = np.tile(np.arange(anchor.size), points.size), np.repeat(log_masses, anchor.size)
        cell, local = whole.locate(earlier, offsets)
        has_begun = (cell > 0) | (local >= 0)
        is_known, is_open = has_begun & (cell < first), has_begun & (cell >= first)
        known = row_totals(whole(earlier[is_known], offsets[is_known]) + masses[is_known], rows[is_known], anchor.size)
        variable = np.repeat(whole.layout.variable(cell[is_open], local[is_open])[:, None], ORDER, axis=1)
        # A rule whose nodes all lie at one point, with the weights of a constant, has no error.
        weights = masses[is_open, None] + LOG_WEIGHTS.T
        return known, Terms(rows[is_open], cell[is_open], variable, weights)

    def _solved(self, state: _State, layout: Layout) -> tuple[Array, Array, Array]:
        """The logs at a window's nodes, and two things of each cell.

        They are whether its rules will do though made for a guess, and whether its second node has forgotten all that
        came before the cell.
        """
        kernel, first, (anchor, offset) = self._kernel, len(state.solved), layout.nodes()
        forcing = self._forcing(anchor, offset)
        guess = self._guess(state, anchor, offset, forcing)
        whole = _with_a_margin(state.profile.extended(layout, guess))
        (known, terms), errors = self._at_atoms(whole, first, anchor, offset), np.full(anchor.size, -np.inf)
        charge(_OVERHEAD)
        if kernel.density is not None:
            density = kernel.density(float((anchor + offset).max()))
            spread = Convolution(density.endless, whole, anchor, offset, first)
            known, terms = np.logaddexp(known, spread.known), terms.joined(spread.terms)
            errors = spread.errors + kernel.log_chance
        known = np.logaddexp(forcing, known + kernel.log_chance)
        if np.isnan(known).any():
            raise Unsettled
        # A node on its cell's right end may be placed in the next cell, where it stands at the left end.
        ahead = terms.cell - first > terms.row // ORDER
        terms.variable[ahead] = 1
        terms = Terms(terms.row, terms.cell - first - ahead, terms.variable, terms.weights + kernel.log_chance)
        logs, errors, explicit = _in_order(known.reshape(-1, ORDER), terms, errors)
        rise = np.maximum.accumulate(np.fmax(logs.max(axis=1) - guess.max(axis=1), 0))
        too_faint = -self._goal.depth - self._goal.levels(layout, np.zeros(logs.shape))
        allowed = np.fmax(allowed_error(logs) + _LEEWAY, too_faint)
        is_sure = (errors + np.maximum(rise - _LEEWAY, 0)[:, None] <= allowed).all(axis=1)
        shares = explicit[:, :2] - logs[:, :2]
        return logs, is_sure, shares[:, 1] < shares[:, 0] - _FORGOTTEN


def _in_order(known: Array, terms: Terms, errors: Array) -> tuple[Array, Array, Array]:
    """Solve the cells of a window one after another.

    Returns the logs, those of the rules' largest errors, and those of the part that owes nothing to a node's own cell.
    """
    order = np.argsort(terms.row, kind="stable")
    rows, cells, variable, weights = (field[order] for field in terms)
    logs, explicit, coefficients = known.copy(), known.copy(), np.zeros(known.T.shape)
    is_own = cells == rows // ORDER
    basis, place = chebyshev.chebvander(variable[is_own], ORDER - 1), np.cumsum(is_own) - 1
    for i, (start, end) in enumerate(pairwise(np.searchsorted(rows, ORDER * np.arange(len(known) + 1)))):
        earlier, own = (start + np.flatnonzero(which) for which in (cells[start:end] < i, cells[start:end] == i))
        if earlier.size:
            values = weights[earlier].T + polynomials(
                coefficients.take(cells[earlier], axis=1), variable[earlier].T.copy()
            )
            sizes, missed = assessed(values)
            logs[i] = np.logaddexp(logs[i], row_totals(np.fmax(sizes, -np.inf), rows[earlier] % ORDER, ORDER))
            np.fmax.at(errors, rows[earlier], missed)
        explicit[i] = logs[i]
        if own.size and logs[i, 0] > FAINT / 2:
            logs[i] = _self_consistent(logs[i], rows[own] % ORDER, weights[own], basis[place[own]])
        coefficients[:, i] = fitted(
            _tamed(np.fmax(logs[i], known[i])[None]) if logs[i, -1] != -np.inf else logs[i, None]
        )[:, 0]
    values = weights[is_own].T + polynomials(coefficients.take(cells[is_own], axis=1), variable[is_own].T.copy())
    np.fmax.at(errors, rows[is_own], assessed(values)[1])
    return logs, errors.reshape(known.shape), explicit
