"""A flowgraph as a value: its edges, its symbols, and the network between a start and a target."""

import random
from collections import defaultdict
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any, Self

import sympy as sp

from .. import storage
from ..data.empirical import WeightedSample
from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.discrete import summing_to_one
from ..laws.parameters import UnknownName, checked, probability
from ..symbolic.checking import Point
from ..symbolic.exact import exact, substitute
from ..symbolic.printing import plain
from ..symbolic.symbols import s
from .edges import Edge, read_edges
from .estimation import Race
from .network import SINK, SOURCE, Link, Network
from .panel import Rates
from .risks import compete
from .smoothing import smoothed


class Structure:
    """See ``Flowgraph``."""

    # The estimates behind a graph from panel data.
    _rates: Rates | None = None

    def __init__(self, edges: Any) -> None:
        self._edges, self._races = read_edges(edges), dict[Hashable, Race]()

    @classmethod
    def _trusted(cls, edges: Any, races: dict[Hashable, Race] | None = None) -> Self:
        """A graph whose probabilities are right by construction."""
        graph = object.__new__(cls)
        graph._edges, graph._races = tuple(Edge(*edge) for edge in edges), races or {}
        return graph

    @classmethod
    def _from_races(cls, races: dict[Hashable, Race], exits: dict[Hashable, list[Hashable]]) -> Self:
        edges = []
        for state, race in races.items():
            found = compete(state, race.latent(state, exits[state]), race.joint)
            total = sp.Add(*(p for p, _ in found))
            edges += [
                (state, b, p / total if total.is_Rational else p, law)
                for b, (p, law) in zip(exits[state], found, strict=True)
            ]
        return cls._trusted(edges, races if any(x for race in races.values() for x in race.samples) else None)

    def _exits(self) -> dict[Hashable, list[Hashable]]:
        return {state: [edge.target for edge in self._edges if edge.origin == state] for state in self._races}

    @property
    def edges(self) -> tuple[Edge, ...]:
        """Named tuples (origin, target, probability, law)."""
        return self._edges

    @cached_property
    def states(self) -> tuple[Hashable, ...]:
        """The states, in the order that the edges first name them."""
        return tuple(dict.fromkeys(state for edge in self._edges for state in edge[:2]))

    @cached_property
    def _symbols(self) -> dict[Any, sp.Symbol]:
        """The free symbols, under every name that they answer to."""
        found = {x for edge in self._edges for part in edge[2:] for x in part.free_symbols if x != s}
        return {key: x for x in found for key in (x, x.name)}

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> Self:
        """The graph with values for symbols, given by name or by the symbol.

        Examples
        --------
        >>> p = sp.Symbol("p")
        >>> ls.Flowgraph([(1, 2, p, 0), (1, 3, 1 - p, 0)]).subs(p=0.25).reach_probability(1, 3)
        3/4
        """
        given = {**(values or {}), **named}
        for key in given:
            if str(key) not in self._symbols:
                raise UnknownName(
                    f"The graph has no symbol {key!r}. It has: "
                    f"{', '.join(sorted(set(map(str, self._symbols)))) or 'none'}."
                )
        return self._replace({self._symbols[str(key)]: exact(value, str(key)) for key, value in given.items()})

    def _replace(self, values: dict[sp.Symbol, sp.Expr]) -> Self:
        edges = [
            (a, b, substitute(p, values), law._replace(values) if isinstance(law, Law) else substitute(law, values))
            for a, b, p, law in self._edges
        ]
        return self._trusted(edges) if any(edge[2].has(sp.Integral) for edge in edges) else type(self)(edges)

    @cached_property
    def _smoothed(self) -> Self:
        exits = defaultdict(list)
        for edge in self._edges:
            exits[edge.origin].append(edge.law)
        # One sample that stands on several edges is smoothed once.
        origins = {edge.law: edge.origin for edge in self._edges}
        laws = {law: smoothed(law, exits[origin]) for law, origin in origins.items()}
        return self._trusted([edge._replace(law=laws[edge.law]) for edge in self._edges])

    def _require_laws(self, purpose: str, numbers: bool = False) -> None:
        for a, b, _, law in self._edges:
            if not isinstance(law, Law):
                raise LifetimeError(
                    f"{purpose} needs a law on each edge, "
                    f"but from {a!r} to {b!r} there is only the transform {plain(law)}. "
                    "Give a law (ls.Fixed(d) for a symbolic delay), or use mason()."
                )
        if numbers and self._symbols:
            raise LifetimeError(
                f"{purpose} needs values for {', '.join(sorted(set(map(str, self._symbols))))}. Use subs()."
            )

    def _is_state(self, value: Any) -> bool:
        return isinstance(value, Hashable) and value in self.states

    def _known(self, state: Any) -> Hashable:
        if not self._is_state(state):
            raise LifetimeError(f"There is no state {state!r}. The states are {list(self.states)!r:.300}.")
        return self.states[self.states.index(state)]

    def _starts(self, start: Any) -> dict[Hashable, sp.Expr]:
        if not isinstance(start, Mapping):
            return {self._known(start): sp.S.One}
        weights = [checked(w, probability, f"The probability of starting in {state!r}") for state, w in start.items()]
        return dict(zip(map(self._known, start), summing_to_one(weights, "The starting probabilities"), strict=True))

    def _targets(self, target: Any) -> tuple[Hashable, ...]:
        several = not self._is_state(target) and isinstance(target, set | frozenset | list | tuple) and target
        chosen = set(map(self._known, target if several else [target]))
        return tuple(state for state in self.states if state in chosen)

    def _links(self, starts: Mapping[Hashable, sp.Expr], targets: tuple[Hashable, ...] = ()) -> list[Link]:
        """The graph with a source, and with every edge into a target led to the sink instead."""
        entries = [Link(SOURCE, state, weight, None) for state, weight in starts.items()]
        return entries + [edge.link(SINK if edge.target in targets else edge.target) for edge in self._edges]

    def _title(self, starts: Mapping[Hashable, sp.Expr], targets: tuple[Hashable, ...]) -> str:
        return f"from {' or '.join(map(repr, starts))} to {' or '.join(map(repr, targets))}"

    def _network(self, starts: Mapping[Hashable, sp.Expr], targets: tuple[Hashable, ...]) -> Network:
        network = Network(self._links(starts, targets))
        if not network.links:
            raise LifetimeError(
                f"No path leads {self._title(starts, targets)}: the target is unreachable. Check the edges' directions."
            )
        return network

    def _random_point(self, rng: random.Random) -> Point:
        """Values small enough to be probabilities, so that every loop converges."""
        return {x: sp.Rational(rng.randint(10, 30), 100) for x in [s, *sorted(set(self._symbols.values()), key=str)]}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structure) and self._edges == other._edges

    def __hash__(self) -> int:
        return hash(self._edges)

    def __reduce__(self) -> tuple[Any, ...]:
        races = {state: (race.samples, race.models, race.joint) for state, race in self._races.items()}
        return storage.stored(self, tuple(map(tuple, self._edges)), races, self._rates and tuple(self._rates))

    @classmethod
    def _build(cls, edges: Any, races: dict[Hashable, tuple[Any, ...]], rates: Any = None) -> Self:
        graph = cls._trusted(edges, {state: Race(*race) for state, race in races.items()})
        graph._rates = rates and Rates(*rates)
        graph._edges = graph._with_counted_exits()
        return graph

    def _with_counted_exits(self) -> tuple[Edge, ...]:
        """Format 1 lacks the failures at each time of an exit. Those exits are estimated again from their data."""
        uncounted = {a for a, _, _, law in self._edges if type(law) is WeightedSample and not law._is_counted}
        races = {a: race for a, race in self._races.items() if a in uncounted and set(race.models) == {None}}
        again = {edge[:2]: edge for edge in self._from_races(races, self._exits())._edges}
        return tuple(again.get(edge[:2], edge) for edge in self._edges)

    def __repr__(self) -> str:
        lines = [f"  {a!r} → {b!r}: {plain(p)}, {law}" for a, b, p, law in self._edges[:40]]
        return "\n".join(
            [
                f"Flowgraph with {len(self.states)} states and {len(self._edges)} edges",
                *lines,
                *["  ..."] * (len(self._edges) > 40),
            ]
        )
