"""The probability of being in each state at a time, and the expected time spent there by then."""

from collections.abc import Hashable
from fractions import Fraction

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..laws.base import Law
from ..laws.constructions.mixtures import mixture
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array, Complex, Real
from ..symbolic.exact import fraction, to_mpf
from ..transforms.line import TOLERANCE, Transform, invert_in_floats
from ..transforms.precise_line import invert_in_digits
from .delays import Delays
from .follow_up import follow_ups
from .network import SINK, Link, Network
from .process import Process
from .states import ByState, Start, by_state, read_starts, read_times
from .undelayed import SMOOTHED_TOLERANCE

# With fixed delays a probability is a difference of two counts, and is found to this absolute error.
_FLOOR = 1e-25
# The terms of an inversion, where a transform is a formula and where each value of it is a quadrature.
_MOST_TERMS, _MOST_COSTLY_TERMS = 2**18, 2**13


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
    by_counts = (x == 0) | Delays(Network([*entering.links, *exits])).any_delay
    if not by_counts.all():
        holding = mixture([(link.weight, link.law or 0) for link in exits]) if exits else None
        result[~by_counts] = _inverted(_Counted(entering, integrated + (not exits), holding), x[~by_counts], tolerance)
    if by_counts.any():
        result[by_counts] = _entered_less_left(entering, Network([*links, *exits]), x[by_counts], integrated)
    return result


def occupancy(process: Process, start: Start, t: ArrayLike, integrated: bool) -> ByState:
    """See ``Flowgraph.state_probabilities``, or if ``integrated`` see ``time_in_states``."""
    process.require_numbers("The occupancy of states")
    times, starts = read_times(t), read_starts(start, process.states)
    links = process.smoothed.links(starts)
    if short := follow_ups(process.links(starts), process.races):
        short[0].check_times(times)
    tolerance = SMOOTHED_TOLERANCE if process.has_samples else TOLERANCE
    with np.errstate(all="ignore"):
        columns = [_in_state(links, state, times.ravel(), integrated, tolerance) for state in process.states]
    return by_state(np.transpose(columns), times, process.states)
