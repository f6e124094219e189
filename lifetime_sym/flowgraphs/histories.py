"""Simulating the histories of units that move through a flowgraph."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from ..errors import LifetimeError
from ..numerics.types import Array, Seed
from ..symbolic.arguments import floats, generator
from ..symbolic.exact import whole
from ..symbolic.program import as_float
from .network import SINK, SOURCE, Edge, Link
from .process import Process
from .states import Start, Target, read_starts, read_targets

if TYPE_CHECKING:
    import pandas as pd

# Past these, drawing by quantiles is quicker than walking: the steps of a walk, the links, the chance of arriving.
_MOST_STEPS, _MOST_LINKS, _LEAST_REACH = 1000, 60, 0.02
MAX_TRANSITIONS = 3_000_000


def _moves(edges: list[Edge], rng: np.random.Generator) -> Iterator[tuple[Hashable, float]]:
    """An endless stream of exits from one state, drawn in growing batches."""
    chances = np.array([as_float(edge.probability) for edge in edges])
    for k in count(8):
        chosen = rng.choice(len(edges), min(2**k, 2**16), p=chances / chances.sum())
        times = np.empty(chosen.size)
        for i, edge in enumerate(edges):
            times[chosen == i] = edge.law.sample(int((chosen == i).sum()), rng)
        yield from zip((edges[i].target for i in chosen), times.tolist(), strict=True)


def _stays(
    edges: tuple[Edge, ...], firsts: list[Hashable], until: set[Hashable], end: float, rng: np.random.Generator
) -> list[tuple[int, Hashable, Hashable, float, float]]:
    """(unit, from, to, start, length) for each stay of units that start in these states."""
    leaving = defaultdict(list)
    for edge in edges:
        leaving[edge.origin].append(edge)
    streams = {state: _moves(own, rng) for state, own in leaving.items()}
    rows: list[tuple[int, Hashable, Hashable, float, float]] = []
    for unit, state in enumerate(firsts):
        clock = 0.0
        while state in streams:
            if len(rows) >= MAX_TRANSITIONS:
                raise LifetimeError(
                    f"The histories ran past {MAX_TRANSITIONS:,} transitions. Give end= or until=, or ask for fewer."
                )
            target, length = next(streams[state])
            if clock + length > end or length == np.inf:
                rows.append((unit, state, None, clock, end - clock))
                break
            rows.append((unit, state, target, clock, length))
            if target in until:
                break
            state, clock = target, clock + length
    return rows


def simulate(process: Process, n: int, start: Start, end: float, until: Target, seed: Seed) -> "pd.DataFrame":
    """See ``Flowgraph.simulate``."""
    import pandas as pd

    process.require_numbers("A simulation")
    (states, weights), rng = zip(*read_starts(start, process.states), strict=True), generator(seed)
    if not floats(end, "end") > 0:
        raise LifetimeError(f"end must be positive, but is {end}.")
    firsts = rng.choice(len(states), whole(n, "n", 1, MAX_TRANSITIONS), p=list(map(as_float, weights)))
    stops = set(() if until is None else read_targets(until, process.states))
    rows = _stays(process.edges, [states[i] for i in firsts], stops, float(end), rng)
    table = pd.DataFrame(rows, columns=["id", "from", "to", "start", "time"], dtype=object)
    return table.astype({"id": int, "start": float, "time": float})


def _exits(links: list[Link]) -> dict[Hashable, tuple[list[Link], Array]]:
    """The links out of each node, and the running total of their weights."""
    leaving = defaultdict(list)
    for link in links:
        leaving[link.origin].append(link)
    return {state: (own, np.cumsum([as_float(link.weight) for link in own])) for state, own in leaving.items()}


def arrival_times(links: list[Link], size: int, reach: float, rng: np.random.Generator) -> Array | None:
    """The lengths of walks that cross a network, or None if they are too many, long or rare to simulate."""
    if reach < _LEAST_REACH or len(links) > _MOST_LINKS:
        return None
    # Ten standard deviations to spare, so that too few hardly ever arrive.
    tries, exits = int((size + 10 * size**0.5 + 50) / reach), _exits(links)
    times, arrived = np.zeros(tries), np.zeros(tries, bool)
    at: dict[Hashable, Array] = {SOURCE: np.arange(tries)}
    for _ in range(_MOST_STEPS):
        moved = defaultdict(list)
        for state, units in at.items():
            leaving, totals = exits[state]
            # A unit whose draw is past the last total takes an edge that never arrives.
            chosen = np.searchsorted(totals, rng.random(units.size))
            for k, link in enumerate(leaving):
                if (own := units[chosen == k]).size:
                    times[own] += 0 if link.law is None else link.law.core.draw(own.size, rng)
                    moved[link.target].append(own)
        at = {state: np.concatenate(parts) for state, parts in moved.items()}
        arrived[at.pop(SINK, [])] = True
        if not at:
            return times[arrived][:size] if arrived.sum() >= size else None
    return None
