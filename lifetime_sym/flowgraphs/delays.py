"""Fixed delays in a network: the atoms that they make, and the smooth pieces that start after each total delay."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from fractions import Fraction
from functools import cached_property
from heapq import heappop, heappush
from itertools import product
from typing import NamedTuple

import sympy as sp

from ..data.empirical import WeightedSample
from ..errors import AccuracyError
from ..laws.base import Law, definition_of
from ..laws.constructions.affine import Affine
from ..laws.constructions.continuous import ContinuousPart
from ..laws.constructions.discrete import Fixed
from ..laws.constructions.mixtures import Mixture
from ..numerics.types import Point
from ..numerics.work import spend
from ..symbolic.exact import exact, fraction
from .network import SINK, SOURCE, Link, Network

# Each piece is an inversion of its own. Past this many the walks are inverted together, delays and all.
MAX_PIECES = 48
MAX_ATOMS = 20_000
MAX_EXACT_SAMPLE = 100
_COPY = "copy"
# In the unit of ``numerics/work.py``.
_WORK_OF_A_STEP = 20


def is_large_sample(law: Law) -> bool:
    """Whether a law has too many points for the walks through it to be listed."""
    return isinstance(law, WeightedSample) and law.core.shape.atoms.arrays[0].size > MAX_EXACT_SAMPLE


def _parts(law: Law | None) -> Iterator[tuple[sp.Expr, sp.Expr, Law | None]]:
    """A law as (probability, fixed delay, what follows it)."""
    if law is None:
        yield sp.S.One, sp.S.Zero, None
    elif mixed := definition_of(law, Mixture):
        yield from ((w * p, delay, rest) for w, part in mixed.pairs for p, delay, rest in _parts(part))
    elif (moved := definition_of(law, Affine)) and moved.shift.is_positive and moved.base.core.shape.low.is_nonnegative:
        yield from ((p, delay + moved.shift, rest) for p, delay, rest in _parts(moved.base * moved.factor))
    elif law.core.shape.atoms and not is_large_sample(law):
        yield from ((p, x, None) for x, p in law.core.shape.atoms.table.items())
        if not law.core.shape.is_discrete:
            continuous = ContinuousPart(law)
            yield continuous.share, sp.S.Zero, Law(continuous)
    else:
        yield sp.S.One, sp.S.Zero, law


def has_delay(law: Law | None) -> bool:
    """Whether any part of a law starts with a fixed time."""
    return any(delay != 0 for _, delay, _ in _parts(law))


def is_plainly_random(link: Link) -> bool:
    """Whether a link is the start of a walk, or has a law with no fixed time in it."""
    if link.law is None:
        return link.origin == SOURCE and link.target != SINK
    return all(delay == 0 and rest is not None for _, delay, rest in _parts(link.law))


class _Node(NamedTuple):
    """Where a walk has got to: its state, its delay so far, and whether any random time has passed."""

    state: Hashable
    delay: Fraction
    is_timed: bool


def _visits(instant: list[Link], a: Hashable, b: Hashable) -> Fraction:
    """The expected number of times that a walk from a is at b, over links that take no time."""
    inner = [Link((_COPY, x.origin), (_COPY, x.target), x.weight, None) for x in instant]
    network = Network([Link(SOURCE, (_COPY, a), sp.S.One, None), *inner, Link((_COPY, b), SINK, sp.S.One, None)])
    return network.solve(fraction(x.weight) for x in network.links)


class Delays:
    """Splits a network's walks into those made of fixed times alone, and the rest."""

    def __init__(self, network: Network) -> None:
        self._steps: dict[Hashable, list[tuple[Hashable, sp.Expr, Fraction, Law | None]]] = defaultdict(list)
        for x in network.links:
            self._steps[x.origin] += [(x.target, x.weight * p, fraction(d), rest) for p, d, rest in _parts(x.law)]
        steps = [(a, *step) for a, own in self._steps.items() for step in own]
        self.any_delay = any(d for *_, d, _ in steps)
        self.fixed = Network(Link(a, b, w, Fixed(d) if d else None) for a, b, w, d, rest in steps if rest is None)
        self.smooth = self._unrolled(None) if self.fixed.links else Network(self._link(*step) for step in steps)
        self._atoms: dict[Fraction, Fraction] = {}
        self._waiting: dict[Fraction, dict[Hashable, Fraction]] = (
            {Fraction(0): {SOURCE: Fraction(1)}} if self.fixed.links else {}
        )
        self._queue = list(self._waiting)

    @staticmethod
    def _link(a: Hashable, b: Hashable, weight: sp.Expr, delay: Fraction, rest: Law | None) -> Link:
        return Link(a, b, weight, (Fixed(delay) if delay else None) if rest is None else rest + exact(delay))

    def _walk(self, limit: Point | None) -> Iterator[tuple[_Node, _Node, sp.Expr, Fraction, Law | None]]:
        """Steps between nodes, as far as a total delay. None does not track delays."""
        seen, stack = set(), [_Node(SOURCE, Fraction(0), False)]
        while stack:
            node = stack.pop()
            spend(_WORK_OF_A_STEP * len(self._steps[node.state]))
            for b, weight, delay, rest in self._steps[node.state]:
                after = _Node(b, node.delay + (0 if limit is None else delay), node.is_timed or rest is not None)
                if limit is None or after.delay <= limit:
                    yield node, after, weight, delay, rest
                    if after not in seen and b != SINK:
                        seen.add(after)
                        stack.append(after)

    def _unrolled(self, total: Fraction | None) -> Network:
        """The walks that take some random time: all of them, or those with a given total delay, which is left out."""
        end, links = _Node(SINK, total or Fraction(0), True), []
        for a, b, weight, delay, rest in self._walk(total):
            origin, target = SOURCE if a.state == SOURCE else a, SINK if b == end else b
            links.append(self._link(origin, target, weight, delay if total is None else Fraction(0), rest))
        return Network(links)

    def totals(self, limit: Point) -> list[Fraction] | None:
        """The total delays up to a limit after which a smooth piece starts, or None if there are too many."""
        found, levels = set(), set()
        for _, node, *_ in self._walk(limit):
            levels.add(node.delay)
            if len(levels) > MAX_PIECES:
                return None
            if node.state == SINK and node.is_timed:
                found.add(node.delay)
        return sorted(found)

    def piece(self, total: Fraction) -> Network:
        """The undelayed network of the walks with this total delay."""
        return self._unrolled(total)

    @cached_property
    def _jumps(self) -> dict[Hashable, list[tuple[Hashable, Fraction, Fraction]]]:
        """From each node: (next node, probability, delay), with instant loops summed out."""
        instant, timed = [], defaultdict(list)
        for x in self.fixed.links:
            if x.law is None and x.target != SINK:
                instant.append(x)
            else:
                timed[x.origin].append((x.target, fraction(x.weight), fraction(x.law.core.shape.low if x.law else 0)))
        jumps: dict[Hashable, list[tuple[Hashable, Fraction, Fraction]]] = defaultdict(list)
        for a, (b, exits) in product([SOURCE, *self.fixed.states], timed.items()):
            if visits := _visits(instant, a, b):
                jumps[a] += [(target, visits * weight, delay) for target, weight, delay in exits]
        return jumps

    def atoms(self, limit: Point, most: int = MAX_ATOMS) -> dict[Fraction, Fraction]:
        """The weight of the walks with no random time, by their length, in order up to a limit."""
        self._list_atoms(limit, most)
        return {x: mass for x, mass in self._atoms.items() if x <= limit}

    def atom(self, length: Fraction) -> Fraction:
        """The same for one length."""
        self._list_atoms(length, MAX_ATOMS)
        return self._atoms.get(length, Fraction(0))

    @property
    def has_more_atoms(self) -> bool:
        """Whether any walk with no random time is longer than those listed so far."""
        return bool(self._queue)

    def _list_atoms(self, limit: Point, most: int) -> None:
        while self._queue and (now := self._queue[0]) <= limit:
            if len(self._atoms) + len(self._waiting) >= most:
                if most < MAX_ATOMS:
                    break
                raise AccuracyError(
                    f"The fixed delays give over {MAX_ATOMS:,} possible times before {float(limit):g}. Round them."
                )
            for state, mass in self._waiting.pop(heappop(self._queue)).items():
                if state == SINK:
                    self._atoms[now] = self._atoms.get(now, 0) + mass
                for b, weight, delay in self._jumps.get(state, ()):
                    if now + delay not in self._waiting:
                        heappush(self._queue, now + delay)
                    later = self._waiting.setdefault(now + delay, {})
                    later[b] = later.get(b, 0) + mass * weight
