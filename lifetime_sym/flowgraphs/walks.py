"""The cdf of a passage through samples as they are, however many walks there may be.

Walks are listed exactly, a step at a time, until they become too many. By then each has so little probability that
the rest can be put on a fine lattice. Times that are whole multiples of one unit stay exact on it.
"""

from collections import defaultdict
from collections.abc import Hashable
from itertools import product
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..laws.base import Law
from ..laws.constructions.discrete import Discrete
from ..laws.functions import CDF
from ..numerics.types import Array
from ..symbolic.program import as_float
from .lattice import Lattice, crossing
from .network import SINK, SOURCE, Link, Network

# Listing stops at this many walks in all, or at walks of this many steps.
_MOST_WALKS, _MOST_STEPS = 1_500_000, 40
# A last step that has a density needs its cdf after every walk, at every time.
_MOST_WALKS_BEFORE_A_DENSITY = 2000
_CELLS = 2**17
_BLOCK = 2**20
# Sums that differ by less than this, relatively, are the same time.
ROUNDING = 1e-12
# How far past its follow-up, relatively, a sample's unassigned probability stands.
HAIR = 1e-10


class Atoms(NamedTuple):
    """Rising times, with the weight of the walks that take each."""

    times: Array
    weights: Array


def _atoms(law: Law | None) -> Atoms | None:
    if law is None:
        return Atoms(np.zeros(1), np.ones(1))
    return Atoms(*law.core.shape.atoms.arrays) if isinstance(law, Discrete) else None


def _merged(parts: list[Atoms]) -> Atoms:
    times, weights = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(times)
    times = times[order]
    firsts = np.flatnonzero(np.diff(times, prepend=-1) > ROUNDING * times)
    return Atoms(times[firsts], np.add.reduceat(weights[order], firsts))


def _extended(walks: Atoms, steps: Atoms, weight: float, end: float) -> Atoms:
    """The walks after one more step, less those that then run past the end."""
    times = np.add.outer(walks.times, steps.times).ravel()
    early = times <= end * (1 + ROUNDING)
    return Atoms(times[early], np.outer(walks.weights, steps.weights).ravel()[early] * weight)


def _cdf_of_sum(walks: Atoms, law: Law | None, x: Array) -> Array:
    """The weight of the walks that arrive by each time, after one more step."""
    steps = _atoms(law)
    few, many = (walks, None) if steps is None else sorted([walks, steps], key=lambda atoms: atoms.times.size)
    totals = None if many is None else np.append(0, np.cumsum(many.weights))
    results = []
    for part in np.array_split(x, 1 + x.size * few.times.size // _BLOCK):
        left = part[:, None] * (1 + ROUNDING) - few.times
        if many is not None and totals is not None:
            results.append(totals[np.searchsorted(many.times, left, side="right")] @ few.weights)
        elif law is not None:
            results.append(np.exp(law.core.floats.smooth_log(CDF, left.ravel())).reshape(left.shape) @ few.weights)
    return np.concatenate(results)


def _common_unit(network: Network) -> float | None:
    """The largest decimal of which every possible step is a whole multiple, if there is one."""
    steps = [_atoms(law) for law in network.laws]
    if None in steps:
        return None
    times = np.concatenate([atoms.times for atoms in steps if atoms is not None])
    for scale in 10.0 ** np.arange(7):
        whole = np.round(times * scale)
        if whole.max() < 2**53 and np.allclose(times * scale, whole, rtol=2 * HAIR, atol=0):
            return float(np.gcd.reduce(whole.astype(np.int64)) / scale) or None
    return None


class Walks:
    """The walks through a network that arrive by the time ``end``."""

    def __init__(self, network: Network, end: float) -> None:
        self._arrivals: list[tuple[Atoms, Link]] = []
        unlisted = self._list(network, end)
        unit = _common_unit(network)
        self._is_aligned = unit is not None and end / unit < _CELLS
        if unit is not None and self._is_aligned:
            self._lattice = Lattice(unit, 2 ** int(np.log2(end / unit + 1) + 1))
        else:
            self._lattice = Lattice(end / (_CELLS - 1), _CELLS)
        self._rest = self._on_lattice(network, unlisted) if unlisted else None

    def _list(self, network: Network, end: float) -> list[tuple[Atoms, Link]]:
        """Record the walks that can be listed. Returns the others, each as far as it went, with its next link."""
        leaving = defaultdict(list)
        for link in network.links:
            leaving[link.origin].append(link)
        ahead = [(Atoms(np.zeros(1), np.ones(1)), link) for link in leaving[SOURCE]]
        unlisted, room = [], _MOST_WALKS
        for _ in range(_MOST_STEPS):
            following = defaultdict(list)
            for walks, link in ahead:
                steps = _atoms(link.law)
                if link.target == SINK and (steps or walks.times.size <= _MOST_WALKS_BEFORE_A_DENSITY):
                    self._arrivals.append((walks, link))
                elif steps is None or walks.times.size * steps.times.size > room:
                    unlisted.append((walks, link))
                else:
                    room -= walks.times.size * steps.times.size
                    if (longer := _extended(walks, steps, as_float(link.weight), end)).times.size:
                        following[link.target].append(longer)
            ahead = [pair for state, parts in following.items() for pair in product([_merged(parts)], leaving[state])]
        return unlisted + ahead

    def _on_lattice(self, network: Network, unlisted: list[tuple[Atoms, Link]]) -> Array:
        """Start the unlisted walks again from where their next link leads."""
        steps = {law: self._lattice.of_law(law) for law in [*network.laws, None]}
        entries: dict[Hashable, Array] = defaultdict(lambda: np.zeros(self._lattice.cells + 1, complex))
        for walks, link in unlisted:
            entries[link.target] += self._lattice.of_atoms(*walks) * steps[link.law] * as_float(link.weight)
        inner = [link for link in network.links if link.origin != SOURCE]
        rest = Network([*(Link(SOURCE, state, sp.S.One, None) for state in entries), *inner])
        transforms = [
            entries[x.target] if x.origin == SOURCE else steps[x.law] * as_float(x.weight) for x in rest.links
        ]
        return self._lattice.totals(crossing(rest, transforms))

    def arrived(self, x: Array) -> Array:
        """The weight of the walks that have arrived by each time."""
        total = np.zeros(x.size)
        for walks, link in self._arrivals:
            total += as_float(link.weight) * _cdf_of_sum(walks, link.law, x)
        if self._rest is None:
            return total
        if self._is_aligned:
            return np.asarray(total + self._rest[np.floor(x / self._lattice.step * (1 + ROUNDING)).astype(int)])
        return np.asarray(total + self._lattice.cdf(self._rest, x))
