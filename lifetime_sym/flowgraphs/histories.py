"""Simulating the histories of units that move through a flowgraph."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import count
from typing import Any

import numpy as np

from ..errors import LifetimeError
from ..symbolic.program import as_float
from .network import SINK, SOURCE

_MOST_STEPS, _MOST_LINKS = 1000, 60
MAX_TRANSITIONS = 3_000_000


def _moves(edges: list[Any], rng: np.random.Generator) -> Iterator[tuple[Hashable, float]]:
    """An endless stream of exits from one state, drawn in growing batches."""
    chances = np.array([as_float(edge.probability) for edge in edges])
    for k in count(8):
        chosen = rng.choice(len(edges), min(2**k, 2**16), p=chances / chances.sum())
        times = np.empty(chosen.size)
        for i, edge in enumerate(edges):
            times[chosen == i] = edge.law.sample(int((chosen == i).sum()), rng)
        yield from zip((edges[i].target for i in chosen), times.tolist(), strict=True)


def simulate(edges: Any, firsts: list[Hashable], until: set[Hashable], end: float, rng: np.random.Generator) -> Any:
    """See ``Flowgraph.simulate``."""
    import pandas as pd

    leaving = defaultdict(list)
    for edge in edges:
        leaving[edge.origin].append(edge)
    streams, rows = {state: _moves(own, rng) for state, own in leaving.items()}, list[Any]()
    for unit, state in enumerate(firsts):
        clock = 0.0
        while state in streams:
            if len(rows) >= MAX_TRANSITIONS:
                raise LifetimeError(
                    f"The histories ran past {MAX_TRANSITIONS:,} transitions. Give end= or until=, or ask for fewer."
                )
            target, length = next(streams[state])
            stopped = clock + length > end
            rows.append((unit, state, None if stopped else target, clock, end - clock if stopped else length))
            if stopped or target in until:
                break
            state, clock = target, clock + length
    return pd.DataFrame(rows, columns=["id", "from", "to", "start", "time"], dtype=object).astype(
        {"id": int, "start": float, "time": float}
    )


def arrival_times(links: Any, size: int, reach: float, rng: np.random.Generator) -> Any:
    """The lengths of walks that cross a network, or None if they are too many, long or rare to simulate."""
    if reach < 0.02 or len(links) > _MOST_LINKS:
        return None
    tries = int((size + 10 * size**0.5 + 50) / reach)
    times, arrived, at = np.zeros(tries), np.zeros(tries, bool), dict[Any, Any]({SOURCE: np.arange(tries)})
    for _ in range(_MOST_STEPS):
        moved = defaultdict(list)
        for state, units in at.items():
            exits = [x for x in links if x.origin == state]
            chosen = np.searchsorted(np.cumsum([as_float(x.weight) for x in exits]), rng.random(units.size))
            for k, link in enumerate(exits):
                if (own := units[chosen == k]).size:
                    times[own] += 0 if link.law is None else link.law._draw(own.size, rng)
                    moved[link.target].append(own)
        at = {state: np.concatenate(parts) for state, parts in moved.items()}
        arrived[at.pop(SINK, [])] = True
        if not at:
            return times[arrived][:size] if arrived.sum() >= size else None
    return None
