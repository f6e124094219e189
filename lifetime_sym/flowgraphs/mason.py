"""Mason's rule, term by term."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice, pairwise, product
from typing import TypeVar

import sympy as sp

from ..calculus.textbook import textbook
from ..errors import LifetimeError
from ..laws.functions import LAPLACE
from ..laws.solving import parameter_facts
from ..symbolic.derivation import Derivation, Step
from ..symbolic.pictures import Arrow, Diagram
from ..symbolic.points import Sampler
from ..symbolic.sentences import literal
from ..symbolic.symbols import s
from ..symbolic.unevaluated import Labelled
from .network import SINK, SOURCE, Edge, Link, Network

MAX_TERMS = 2000
# The rule has a term for each path and each set of loops. There may be this many times more of those than of either.
_PRODUCTS = 10
# Up to this many states the rule is verified against the solved linear system, whose formula soon grows too large.
_MOST_SOLVED = 8
# A derivation draws a graph of up to this many edges.
MOST_DRAWN = 24

Item = TypeVar("Item")


def gain(link: Link) -> sp.Expr:
    """The transmittance of one link: its probability times its transform."""
    law = link.law
    if law is None or isinstance(law, sp.Expr):
        return link.weight * (1 if law is None else law)
    return link.weight * textbook(law.core.formulas.at(LAPLACE, s), parameter_facts(law.core), s)


class Walk(tuple[Hashable, ...]):
    """The states along a path or around a loop. ``gain`` is the product of its edges' transmittances."""

    gain: sp.Expr
    edges: tuple[Edge, ...]

    def __repr__(self) -> str:
        return " → ".join(map(str, self))


def _walk(links: tuple[Link, ...]) -> Walk:
    edges = tuple(x.edge for x in links if x.edge is not None)
    walk = Walk([edges[0].origin, *(edge.target for edge in edges)])
    walk.gain, walk.edges = sp.Mul(*map(gain, links)), edges
    return walk


def _too_many(what: str, most: int) -> LifetimeError:
    return LifetimeError(
        f"This graph has more than {most:,} {what}, too many for Mason's rule to list. "
        "first_passage solves the linear system instead, and still works."
    )


def _limited(items: Iterable[Item], what: str, most: int) -> list[Item]:
    found = list(islice(items, most + 1))
    if len(found) > most:
        raise _too_many(what, most)
    return found


def _loops_and_paths(network: Network, most: int) -> tuple[list[tuple[Link, ...]], list[tuple[Link, ...]]]:
    """The links of each, shortest first and then in the order of the states."""
    import networkx as nx

    between = defaultdict(list)
    for link in network.links:
        between[link.origin, link.target].append(link)
    graph, rank = nx.DiGraph(list(between)), {state: i for i, state in enumerate([SOURCE, *network.states, SINK])}

    def closed(cycle: list[Hashable]) -> list[Hashable]:
        first = cycle.index(min(cycle, key=rank.__getitem__))
        return [*cycle[first:], *cycle[: first + 1]]

    def listed(routes: Iterable[list[Hashable]], what: str) -> list[tuple[Link, ...]]:
        choices = (links for route in routes for links in product(*(between[pair] for pair in pairwise(route))))
        return sorted(_limited(choices, what, most), key=lambda links: (len(links), [rank[x.origin] for x in links]))

    loops = listed(map(closed, nx.simple_cycles(graph)), "loops")
    return loops, listed(nx.all_simple_paths(graph, SOURCE, SINK), "paths")


class Mason:
    """The transmittance between two states: each path's gain times its cofactor, over the determinant.

    Attributes
    ----------
    paths, loops
        Tuples of states, each with a ``gain``. Parallel edges make separate paths and loops.
    nontouching
        Every set of loops that share no state, as indices into ``loops``.

    Examples
    --------
    >>> g = ls.Flowgraph([(1, 2, 1, ls.Exponential(rate=1)), (2, 1, 0.5, 0), (2, 3, 0.5, 0)])
    >>> g.mason(1, 3).paths, g.mason(1, 3).loops
    ([1 → 2 → 3], [1 → 2 → 1])
    """

    def __init__(self, network: Network, title: str, sampler: Sampler | None = None, most: int = MAX_TERMS) -> None:
        self._network, self._title, self._sampler = network, title, sampler
        loops, paths = _loops_and_paths(network, most)
        self._loop_states, self._path_states = (
            [{x.origin for x in links} for links in walks] for walks in (loops, paths)
        )
        self.nontouching = _limited(self._disjoint((), set(), 0), "sets of loops that do not touch", most)
        if len(paths) * len(self.nontouching) > _PRODUCTS * most:
            raise _too_many("terms", most)
        self.loops, self.paths = list(map(_walk, loops)), list(map(_walk, paths))

    def _disjoint(self, chosen: tuple[int, ...], used: set[Hashable], start: int) -> Iterator[tuple[int, ...]]:
        for i in range(start, len(self._loop_states)):
            if not used & self._loop_states[i]:
                yield (*chosen, i)
                yield from self._disjoint((*chosen, i), used | self._loop_states[i], i + 1)

    def _determinant(self, gains: list[sp.Expr], avoiding: set[Hashable]) -> sp.Expr:
        sets = (group for group in self.nontouching if not any(self._loop_states[i] & avoiding for i in group))
        return 1 + sp.Add(*((-1) ** len(group) * sp.Mul(*(gains[i] for i in group)) for group in sets))

    @cached_property
    def determinant(self) -> sp.Expr:
        """1, less the loops, plus the products of pairs that do not touch, less those of triples, and so on."""
        return self._determinant([loop.gain for loop in self.loops], set())

    @cached_property
    def cofactors(self) -> list[sp.Expr]:
        """For each path, the determinant of the loops that it does not touch."""
        return [self._determinant([loop.gain for loop in self.loops], states) for states in self._path_states]

    @cached_property
    def expr(self) -> sp.Expr:
        """The transmittance in ``ls.s``. At s = 0 it is the probability of arriving."""
        return sp.Add(*(path.gain * c for path, c in zip(self.paths, self.cofactors, strict=True))) / self.determinant

    def _diagram(self, lit: Sequence[Edge]) -> Diagram | None:
        links = [link for link in self._network.links if link.edge is not None]
        if len(links) > MOST_DRAWN:
            return None
        edges = [(link.edge, gain(link)) for link in links if link.edge is not None]
        arrows = tuple(Arrow(edge.origin, edge.target, label, any(edge is x for x in lit)) for edge, label in edges)
        return Diagram(arrows, tuple(arrow[:2] for arrow in arrows))

    def derive(self) -> Derivation:
        """The rule as steps. They verify against the solution of the graph's linear system.

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 1, 0.5), (1, 2, 0.5)])
        >>> bool(g.mason(1, 2).derive().verify())
        True
        """
        paths, loops = (
            [Labelled(sp.Symbol(f"{letter}_{i}"), x.gain) for i, x in enumerate(walks, 1)]
            for letter, walks in (("P", self.paths), ("L", self.loops))
        )
        steps = [
            Step(f"Multiply the edges {way} {literal(repr(walk))}.", label, walk.gain, (), self._diagram(walk.edges))
            for way, labels, walks in (("along the path", paths, self.paths), ("around the loop", loops, self.loops))
            for label, walk in zip(labels, walks, strict=True)
        ]
        delta = Labelled(sp.Symbol("Delta"), self.determinant)
        steps.append(
            Step(
                "The determinant is 1, less the loops, plus the products of pairs that share no state, and so on.",
                delta,
                self._determinant(loops, set()),
                (),
                self._diagram([edge for loop in self.loops for edge in loop.edges]),
            )
        )
        top = sp.Add(
            *(path * self._determinant(loops, states) for path, states in zip(paths, self._path_states, strict=True))
        )
        total = Labelled(
            sp.Symbol("T"),
            self._network.solve(map(gain, self._network.links))
            if len(self._network.states) <= _MOST_SOLVED
            else self.expr,
        )
        steps.append(
            Step(
                "Weight each path by the determinant of the loops that it avoids, and divide.",
                total,
                top / delta,
                (),
                self._diagram(()),
            )
        )
        steps.append(Step("Put in the gains.", total, self.expr))
        return Derivation(f"Mason's rule {literal(self._title)}", steps, self._sampler)

    def __repr__(self) -> str:
        return repr(self.derive())

    def _repr_markdown_(self) -> str:
        return self.derive()._repr_markdown_()
