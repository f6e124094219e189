"""The occupancy of states in which some units stay for good, because the time on their edge is infinite."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..laws.constructions.discrete import Fixed
from .network import Edge
from .occupancy import occupancy
from .process import Process
from .states import ByState, Start, by_state, read_starts, read_times


@dataclass(frozen=True)
class _Stuck:
    """A final state, for the units that never leave another."""

    state: Hashable


def _with_stuck_states(process: Process) -> Process:
    """The process with finite times alone: a unit that will never leave a state moves at once to its final twin."""
    edges = []
    for edge in process.edges:
        link = edge.link(edge.target)
        edges.append(Edge(edge.origin, edge.target, link.weight, link.law or Fixed(0)))
        if edge.stuck != 0:
            edges.append(Edge(edge.origin, _Stuck(edge.origin), edge.stuck, Fixed(0)))
    return replace(process, edges=tuple(edges))


def occupancy_with_stuck(process: Process, start: Start, t: ArrayLike, integrated: bool) -> ByState:
    """See ``occupancy``, which takes finite times only."""
    if all(edge.stuck == 0 for edge in process.edges):
        return occupancy(process, start, t, integrated)
    times, starts, extended = read_times(t), read_starts(start, process.states), _with_stuck_states(process)
    found = np.asarray(occupancy(extended, dict(starts), times.ravel(), integrated))
    columns = dict(zip(extended.states, found.T, strict=True))
    totals = [columns[state] + columns.get(_Stuck(state), 0) for state in process.states]
    return by_state(np.transpose(totals), times, process.states)
