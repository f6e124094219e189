"""The probability of being in each state at a time, and the expected time spent there by then."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from itertools import compress

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..errors import warn
from ..laws.base import Law
from ..laws.constructions.mixtures import mixture
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array, Complex, Real
from ..symbolic.exact import fraction, to_mpf
from ..symbolic.program import as_float
from ..transforms.joint import invert_together
from ..transforms.line import TOLERANCE, Transform, invert_in_floats, octaves
from ..transforms.precise_line import invert_in_digits
from .delays import Delays, has_delay
from .follow_up import follow_ups
from .network import SINK, SOURCE, Link, Network, reachable
from .occupancies import Occupancies
from .process import Process
from .states import ByState, Start, by_state, read_starts, read_times
from .undelayed import SMOOTHED_TOLERANCE
from .uniformisation import by_uniformisation
from .visits import by_visits

# With fixed delays a probability is a difference of two counts, and is found to this absolute error.
_FLOOR = 1e-25
# The terms of an inversion, where a transform is a formula and where each value of it is a quadrature.
_MOST_TERMS, _MOST_COSTLY_TERMS = 2**18, 2**13
# Solving a state on its own is so much slower that all the room in the contract is used first.
_JOINT_TOLERANCE = 8e-10
# It is done in a graph of up to this many links, or while the links times the states to solve are no more than this.
_SMALL_GRAPH, _MOST_LINKS_SOLVED = 200, 2000
# Past that, an absolute error up to this is left as it is.
_SMALL_ERROR = 1e-11


class _Counted(Transform):
    """The transform of arrivals at the sink, times that of staying on, and integrated ``integrations`` times."""

    def __init__(self, network: Network, integrations: int, holding: Law | None = None) -> None:
        self._network, self._integrations, self._holding = network, integrations, holding
        self.abscissa = 0.0 if integrations else -np.inf
        is_closed = network.has_transform and (holding is None or holding.core.transform.is_closed)
        self.max_terms = _MOST_TERMS if is_closed else _MOST_COSTLY_TERMS

    def log(self, z: Array, horizon: float) -> Array:
        logs = self._network.log_transform(z, horizon) - (self._integrations * np.log(z) if self._integrations else 0)
        if self._holding is None:
            return logs
        return logs + np.log(-np.expm1(self._holding.core.transform.log(z, horizon)) / z)

    def digits(self, z: list[Complex], horizon: float) -> list[Complex]:
        values = [v / x**self._integrations for v, x in zip(self._network.transform_digits(z, horizon), z, strict=True)]
        if self._holding is None:
            return values
        return [
            v * (1 - h) / x for v, h, x in zip(values, self._holding.core.transform.digits(z, horizon), z, strict=True)
        ]

    def frequency(self, time: float) -> float:
        return self._network.frequency(time)


def _inverted(transform: Transform, x: Array, tolerance: float) -> Array:
    transform.tolerance = tolerance
    logs, signs = invert_in_floats(transform, x)
    values = signs * np.exp(logs)
    with precision(12):
        values[np.isnan(values)] = invert_in_digits(
            transform, [fraction(v) for v in x[np.isnan(values)]], mp.mpf("1e-320")
        )
    return np.asarray(values)


def _counts(network: Network, integrations: int, x: list[Fraction]) -> list[Real]:
    """The expected number of arrivals by each time, or its integral, with the delays taken out."""
    delays, results = Delays(network), []
    pieces: dict[Fraction | None, _Counted] = {}
    for point in x:
        total = mp.fsum(to_mpf(mass * (point - at) ** (integrations - 1)) for at, mass in delays.atoms(point).items())
        totals = delays.totals(point) if delays.smooth.links else []
        for delay in [None] if totals is None else totals:
            if delay not in pieces:
                pieces[delay] = _Counted(delays.smooth if delay is None else delays.piece(delay), integrations)
            total += invert_in_digits(pieces[delay], [point - (delay or 0)], _FLOOR)[0] if point > (delay or 0) else 0
        results.append(total)
    return results


def _entered_less_left(entering: Network, leaving: Network, x: Array, integrated: bool) -> list[float]:
    """Those in a state are those that have entered it less those that have left."""
    with precision(30):
        points = [fraction(v) for v in x]
        entered, left = (_counts(network, 1 + integrated, points) for network in (entering, leaving))
        return [float(a - b) if a - b > 10 * _FLOOR else 0 for a, b in zip(entered, left, strict=True)]


def _in_state(links: list[Link], state: Hashable, x: Array, integrated: bool, tolerance: float) -> Array:
    """P(in ``state`` at each time), or its integral. ``links`` are those of the whole graph, from the source."""
    entering = Network([*links, Link(state, SINK, sp.S.One, None)])
    exits = [Link(state, SINK, link.weight, link.law) for link in links if link.origin == state]
    is_left_at_once = bool(exits) and all(link.law is None for link in exits)
    result = np.zeros(x.size)
    if not entering.links or is_left_at_once:
        return result
    # An inversion cannot follow the jumps that delays make, or reach time 0.
    through = Network([*entering.links, *exits])
    by_counts = (x == 0) | Delays(through).any_delay
    holding = mixture([(link.weight, link.law or 0) for link in exits]) if exits else None
    # Counts need many digits, which are slow where a transform is an integral.
    is_slow = by_counts.all() and x.any() and not through.has_transform
    if is_slow and (found := by_visits(links, state, holding, x, integrated)) is not None:
        return found
    if not by_counts.all():
        result[~by_counts] = _inverted(_Counted(entering, integrated + (not exits), holding), x[~by_counts], tolerance)
    if by_counts.any():
        result[by_counts] = _entered_less_left(entering, Network([*links, *exits]), x[by_counts], integrated)
    return result


class _Live:
    """The part of a graph that can be reached. The states that can be occupied come first, and others last."""

    def __init__(self, links: list[Link], states: Sequence[Hashable]) -> None:
        ahead = reachable(((link.origin, link.target) for link in links if link.weight != 0), [SOURCE])
        self.links = [link for link in links if link.weight != 0 and link.origin in ahead]
        passed = {link.origin for link in self.links} - {link.origin for link in self.links if link.law is not None}
        self.columns = [i for i, state in enumerate(states) if state in ahead and state not in passed]
        self.states = [*(states[i] for i in self.columns), *(state for state in states if state in passed)]
        self._width = len(states)

    def widened(self, rows: Array) -> Array:
        """Rows of values with a column for every state of the whole graph."""
        table = np.zeros((len(rows), self._width))
        table[:, self.columns] = rows[:, : len(self.columns)]
        return table


def _by_inversion(
    links: list[Link], states: Sequence[Hashable], x: Array, integrated: bool, tolerance: float
) -> tuple[Array, Array]:
    """A row for each positive time, and their absolute errors."""
    (values, errors), pending, order = np.empty((2, x.size, len(states))), np.ones(x.size, bool), np.argsort(x)
    live = _Live(links, states)
    transforms = Occupancies(live.links, live.states, len(live.columns), integrated, tolerance)
    for band in octaves(x[order], pending):
        times, pending[band] = x[order[band]], False
        # A loop that cannot be closed in time would still keep the lines from the far tails of its states.
        far = set(compress(live.states, transforms.out_of_reach(times[-1])))
        if any(link.origin in far for link in live.links):
            live = _Live([link for link in live.links if link.origin not in far], states)
            transforms = Occupancies(live.links, live.states, len(live.columns), integrated, tolerance)
        values[order[band]], errors[order[band]] = (live.widened(v.T) for v in invert_together(transforms, times))
    return values, errors


def _together(
    links: list[Link], states: Sequence[Hashable], x: Array, integrated: bool, tolerance: float
) -> tuple[Array, Array]:
    """A row for each time by the routes that take all states at once, and the errors that miss the tolerance."""
    live, later = _Live(links, states), x > 0
    values = np.zeros((x.size, len(states)))
    if later.any():
        values[later] = live.widened(by_uniformisation(live.links, live.states, x[later], integrated))
    if not (integrated or later.all()):
        values[~later] = live.widened(_at_the_start(live.links, live.states)[None])
    errors = np.where(np.isnan(values), np.inf, 0)
    if (rest := later & errors.any(axis=1)).any() and not any(map(has_delay, {link.law for link in live.links})):
        values[rest], errors[rest] = _by_inversion(links, states, x[rest], integrated, tolerance)
    return values, np.where(errors <= tolerance * values, 0, errors)


def _left_to_solve(errors: Array, links: int) -> Array:
    """The values to be found a state at a time. In a large graph that takes hours, so small errors stay."""
    is_missed, is_small = errors != 0, errors <= _SMALL_ERROR
    if links <= _SMALL_GRAPH or links * is_missed.any(axis=0).sum() <= _MOST_LINKS_SOLVED:
        return np.asarray(is_missed)
    if (kept := is_missed & is_small).any():
        warn(
            f"In a graph this large, {kept.sum():,} small values are right only to {errors[kept].max():.0e} absolute, "
            "and not to nine digits. With gamma edges of whole shape, every digit is kept."
        )
    return np.asarray(~is_small)


def _at_the_start(links: list[Link], states: Sequence[Hashable]) -> Array:
    """Occupancy at time 0. It is NaN where edges that may take no time have a say."""
    starts = {link.target: as_float(link.weight) for link in links if link.origin == SOURCE}
    instant = [(x.origin, x.target) for x in links if x.origin != SOURCE and (x.law is None or x.law.core.shape.atoms)]
    touched = reachable(instant, starts)
    unsettled = {state for pair in instant if pair[0] in touched for state in pair}
    return np.array([np.nan if state in unsettled else starts.get(state, 0.0) for state in states])


def occupancy(process: Process, start: Start, t: ArrayLike, integrated: bool) -> ByState:
    """See ``Flowgraph.state_probabilities``, or if ``integrated`` see ``time_in_states``."""
    process.require_numbers("The occupancy of states")
    times, starts = read_times(t), read_starts(start, process.states)
    links = process.smoothed.links(starts)
    if short := follow_ups(process.links(starts), process.races):
        short[0].check_times(times)
    x, tolerance = times.ravel(), SMOOTHED_TOLERANCE if process.has_samples else TOLERANCE
    with np.errstate(all="ignore"):
        table, errors = _together(links, process.states, x, integrated, max(tolerance, _JOINT_TOLERANCE))
        rest = _left_to_solve(errors, len(links))
        for i in np.flatnonzero(rest.any(axis=0)):
            table[rest[:, i], i] = _in_state(links, process.states[i], x[rest[:, i]], integrated, tolerance)
    return by_state(table, times, process.states)
