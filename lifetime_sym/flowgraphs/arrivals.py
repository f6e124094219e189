"""The transforms of the arrivals at every state, from one sparse solve at each point.

``Network`` finds one transmittance, in any kind of number, a state at a time. Here the numbers are doubles and the
states are thousands, so they go in rounds of many that do not touch, and the dense core that is left goes to LAPACK.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..numerics.kernels import log1mexp
from ..numerics.types import Array

# More than this many states are solved as a dense core, once this share of their pairs is linked.
_LEAST_CORE, _DENSE = 24, 0.08
# A round takes only states whose elimination makes at most this many times the links that the cheapest does.
_SLACK = 4
# The most values that are held at once.
_BLOCK = 2**19
# Past this gain, 1 less a loop has lost a digit.
_NEARLY_CERTAIN = 0.9


class _Sums:
    """Adds rows into the places that they belong to."""

    def __init__(self, places: Array) -> None:
        self.places, self._groups = np.unique(places, return_inverse=True)
        shape = self.places.size, places.size
        self._matrix = sparse.csr_array((np.ones(places.size), (self._groups, np.arange(places.size))), shape)

    def add(self, table: Array, rows: Array) -> None:
        table[self.places] += (self._matrix @ rows.view(float)).view(complex)

    def add_logs(self, table: Array, rows: Array) -> None:
        top = table[self.places]
        np.maximum.at(top, self._groups, rows)
        top[top == -np.inf] = 0
        total = np.exp(table[self.places] - top) + self._matrix @ np.exp(rows - top[self._groups])
        table[self.places] = top + np.log(total)


class _Round(NamedTuple):
    """States that are eliminated together. All but ``states`` and ``origins`` name slots, or places in these lists."""

    states: Array
    loops: Array
    # The links into the states, where they come from, and which state each enters.
    inputs: Array
    origins: Array
    entered: Array
    arrivals: _Sums
    # The links out of them. One of each leads to the node of the lost.
    outputs: Array
    departures: _Sums
    # Each pair of an input and an output makes a link.
    pairs: tuple[Array, Array]
    fill: _Sums


class Arrivals:
    """Solves x[j] = sum of x[i] link[i, j], with x = 1 at the last node, which is the source. All can be reached."""

    def __init__(self, origins: Array, targets: Array, nodes: int) -> None:
        self._source, self._lost = nodes - 1, nodes
        self._slots: dict[tuple[int, int], int] = {}
        self._inputs: list[set[int]] = [set() for _ in range(nodes + 1)]
        self._outputs: list[set[int]] = [set() for _ in range(nodes + 1)]
        self._links = _Sums(
            np.array([self._slot(a, b) for a, b in zip(origins.tolist(), targets.tolist(), strict=True)])
        )
        self._losses = np.array([self._slot(a, self._lost) for a in range(nodes)])
        self._rounds, left = [], set(range(self._source))
        while left and not (len(left) > _LEAST_CORE and self._density(left) > _DENSE):
            states = self._untouching(left)
            self._rounds.append(self._round(states))
            left.difference_update(states)
        self._core = np.array(sorted(left), int)
        self.stride = max(_BLOCK // max([len(self._slots), *(step.pairs[0].size for step in self._rounds)]), 1)
        self._ends = np.array(list(self._slots)).T
        # The core's links, by their places in it. The source comes after its states.
        place = np.full(nodes + 1, -1)
        place[[*self._core, self._source]] = np.arange(self._core.size + 1)
        rows, columns = place[self._ends]
        self._core_slots = np.flatnonzero((rows >= 0) & (columns >= 0))
        self._rows, self._columns = rows[self._core_slots], columns[self._core_slots]

    # The plan.

    def _slot(self, a: int, b: int) -> int:
        if a != b:
            self._outputs[a].add(b)
            self._inputs[b].add(a)
        return self._slots.setdefault((a, b), len(self._slots))

    def _density(self, states: set[int]) -> float:
        return sum(len(self._inputs[k]) for k in states) / len(states) ** 2

    def _untouching(self, left: set[int]) -> list[int]:
        costs = sorted((len(self._inputs[k]) * len(self._outputs[k]), k) for k in left)
        chosen, touched = [], set[int]()
        for cost, k in costs:
            if k not in touched and cost <= _SLACK * costs[0][0]:
                chosen.append(k)
                touched |= self._inputs[k] | self._outputs[k]
        return chosen

    def _round(self, states: list[int]) -> _Round:
        inputs = [(a, i) for i, k in enumerate(states) for a in sorted(self._inputs[k])]
        outputs = [(i, b) for i, k in enumerate(states) for b in sorted(self._outputs[k])]
        firsts = np.cumsum([0, *(len(self._outputs[k]) for k in states)]).tolist()
        pairs = [(m, n) for m, (_, i) in enumerate(inputs) for n in range(firsts[i], firsts[i + 1])]
        fill = [self._slot(inputs[m][0], outputs[n][1]) for m, n in pairs]
        for a, i in inputs:
            self._outputs[a].remove(states[i])
        for i, b in outputs:
            self._inputs[b].remove(states[i])
        (origins, entered), (first, second) = np.array(inputs).T, np.array(pairs).T
        return _Round(
            states=np.array(states),
            loops=np.array([self._slot(k, k) for k in states]),
            inputs=np.array([self._slots[a, states[i]] for a, i in inputs]),
            origins=origins,
            entered=entered,
            arrivals=_Sums(np.array(states)[entered]),
            outputs=np.array([self._slots[states[i], b] for i, b in outputs]),
            departures=_Sums(np.array([i for i, _ in outputs])),
            pairs=(first, second),
            fill=_Sums(np.array(fill)),
        )

    # On the real axis, in logs, since a far state's transform is far below the least double.

    def logs(self, links: Array) -> Array:
        """The log of x at each node, from a column of the links' logs for each real point. NaN where it diverges."""
        table = np.full((len(self._slots), links.shape[1]), -np.inf)
        self._links.add_logs(table, links)
        for step in self._rounds:
            table[step.inputs] -= log1mexp(table[step.loops])[step.entered]
            first, second = step.pairs
            step.fill.add_logs(table, table[step.inputs[first]] + table[step.outputs[second]])
        x = np.full((self._lost, links.shape[1]), -np.inf)
        x[self._source] = 0
        if self._core.size:
            x[self._core] = np.transpose([self._core_logs(column) for column in table[self._core_slots].T])
        for step in reversed(self._rounds):
            step.arrivals.add_logs(x, x[step.origins] + table[step.inputs])
        return np.where(np.isfinite(x), x, np.nan)

    def _core_logs(self, logs: Array) -> Array:
        size, rows, columns, is_finite = self._core.size, self._rows, self._columns, np.isfinite(logs)
        graph = sparse.csr_array(
            (np.where(logs < 0, -logs, 0) + np.finfo(float).tiny, (rows, columns)), (size + 1,) * 2
        )
        # Measured against its likeliest route, each x is within the range of doubles.
        scale = -csgraph.dijkstra(graph, indices=size)
        scaled = np.exp(logs + scale[rows] - scale[columns])
        is_finite &= np.isfinite(scaled)
        x = _solved(*self._system(np.where(is_finite, scaled, 0)))
        # Loops that diverge leave a state with no positive solution, and spoil all that it leads to.
        spoiled = np.union1d(np.flatnonzero(~(x > 0)), columns[~is_finite])
        if spoiled.size:
            x[np.isfinite(csgraph.dijkstra(graph, indices=spoiled, min_only=True))[:size]] = np.nan
        return np.asarray(np.log(x) + scale[:size])

    def _system(self, values: Array) -> tuple[Array, Array]:
        size = self._core.size
        matrix = np.eye(size, size + 1, dtype=values.dtype)
        matrix[self._columns, self._rows] -= values
        return matrix[:, :size], -matrix[:, size]

    # On a vertical line, with each node scaled by a power of 2.

    def scaled(self, links: Array, losses: Array, powers: Array) -> Array:
        """x / 2**powers at up to ``stride`` points, from each link times 2**(its origin's power less its target's).

        What a node loses is 1 less its links, before that scaling. It may be NaN, at some cost in digits.
        """
        origins, targets = self._ends
        shifts = np.where(targets == self._lost, 0, np.append(powers, 0)[targets] - powers[origins])
        unscaled = np.ldexp(1.0, shifts)[:, None]
        table = np.zeros((len(self._slots), links.shape[1]), complex)
        self._links.add(table, links)
        table[self._losses] = losses
        for step in self._rounds:
            table[step.inputs] /= self._pivots(table, step, unscaled)[step.entered]
            first, second = step.pairs
            made = table[step.inputs[first]] * table[step.outputs[second]]
            is_loss = self._ends[1, step.outputs[second]] == self._lost
            made[is_loss] *= unscaled[step.inputs[first[is_loss]]]
            step.fill.add(table, made)
        x = np.zeros((self._lost, links.shape[1]), complex)
        x[self._source] = 1
        for i in range(links.shape[1] if self._core.size else 0):
            x[self._core, i] = self._core_values(table[self._core_slots, i], table[self._losses[self._core], i], powers)
        for step in reversed(self._rounds):
            step.arrivals.add(x, x[step.origins] * table[step.inputs])
        return x

    def _pivots(self, table: Array, step: _Round, unscaled: Array) -> Array:
        """1 less each loop. Where that cancels, what leaves or is lost adds up to the same, as in ``Network``."""
        loops = table[step.loops]
        is_near_one = np.abs(loops) > _NEARLY_CERTAIN
        if not is_near_one.any():
            return np.asarray(1 - loops)
        leaving = np.zeros_like(loops)
        step.departures.add(leaving, table[step.outputs] * unscaled[step.outputs])
        return np.where(is_near_one & (np.abs(table[self._losses[step.states]]) < 1), leaving, 1 - loops)

    def _core_values(self, values: Array, losses: Array, powers: Array) -> Array:
        matrix, entries = self._system(values)
        if (np.abs(losses) < 1 - _NEARLY_CERTAIN).any() and (np.abs(losses) <= 2).all():
            # The equations add up to: what enters is lost in the end. That sum cancels, so it replaces the largest.
            sizes = np.ldexp(1.0, powers[self._core] - powers[self._core].max())
            largest = np.argmax(sizes)
            matrix[largest], entries[largest] = losses * sizes, entries @ sizes
        return _solved(matrix, entries)


def _solved(matrix: Array, entries: Array) -> Array:
    try:
        return np.linalg.solve(matrix, entries)
    except np.linalg.LinAlgError:
        return entries * np.nan
