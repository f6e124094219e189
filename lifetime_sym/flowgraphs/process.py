"""What a flowgraph is: its edges, and the data that they were estimated from. ``Flowgraph`` is the user's side."""

import random
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp

from .. import storage
from ..data.empirical import WeightedSample, sample_of
from ..errors import LifetimeError
from ..laws.base import Law, require_law
from ..laws.parameters import UnknownName
from ..laws.recipe import with_values
from ..symbolic.exact import Number, exact, substitute
from ..symbolic.points import Point
from ..symbolic.printing import plain
from ..symbolic.symbols import s
from .edges import RiskRow, holding_time, read_edges, rows
from .estimation import Race
from .network import SINK, SOURCE, Edge, Link
from .panel import Rates
from .risks import compete
from .smoothing import smoothed
from .states import Starts


@dataclass(frozen=True)
class Process:
    """A semi-Markov process whose edges are known to be valid. Two are equal if their edges are."""

    edges: tuple[Edge, ...]
    # The competing risks that each state's exits were estimated from, if any has a sample.
    races: Mapping[Hashable, Race] = field(default_factory=dict, compare=False)
    # The estimates behind a graph from panel data.
    rates: Rates | None = field(default=None, compare=False)

    @classmethod
    def from_races(cls, races: Mapping[Hashable, Race], exits: Mapping[Hashable, list[Hashable]]) -> "Process":
        """The process in which each state is left by the winner of its race. ``exits`` are where the risks lead."""
        edges = []
        for state, race in races.items():
            found = compete(state, race.latent(state, exits[state]), race.joint)
            total = sp.Add(*(p for p, _ in found))
            for target, (p, law) in zip(exits[state], found, strict=True):
                edges.append(Edge(state, target, p / total if total.is_Rational else p, law))
        has_data = any(sample for race in races.values() for sample in race.samples)
        return cls(tuple(edges), races if has_data else {})

    @classmethod
    def from_risks(cls, risks: Iterable[RiskRow]) -> "Process":
        """See ``Flowgraph.from_risks``."""
        latent, exits = defaultdict(list), defaultdict(list)
        for a, b, time in rows(risks, (3,), "(from, to, latent time)"):
            where = f"from state {a!r} to {b!r}"
            latent[a].append(require_law(holding_time(time, where), f"The latent time {where}"))
            exits[a].append(b)
        process = cls.from_races({state: Race.between(laws) for state, laws in latent.items()}, exits)
        # The probabilities are right by construction, so a symbol stands for each while the times are checked.
        read_edges([(a, b, sp.Dummy() if p != 0 else 0, law) for a, b, p, law in process.edges])
        return process

    @cached_property
    def states(self) -> tuple[Hashable, ...]:
        """The states, in the order that the edges first name them."""
        return tuple(dict.fromkeys(state for edge in self.edges for state in edge[:2]))

    @cached_property
    def exits(self) -> dict[Hashable, list[Hashable]]:
        """Where each risk of each race leads."""
        return {state: [edge.target for edge in self.edges if edge.origin == state] for state in self.races}

    @property
    def has_samples(self) -> bool:
        """Whether the time on any edge is a sample."""
        return any(isinstance(edge.law, WeightedSample) for edge in self.edges)

    def links(self, starts: Starts, targets: tuple[Hashable, ...] = ()) -> list[Link]:
        """The graph with a source, and with every edge into a target led to the sink instead."""
        entries = [Link(SOURCE, state, weight, None) for state, weight in starts]
        return entries + [edge.link(SINK if edge.target in targets else edge.target) for edge in self.edges]

    # Symbols.

    @cached_property
    def symbols(self) -> dict[str, sp.Symbol]:
        """The free symbols, by name."""
        return {x.name: x for x in self._free}

    @cached_property
    def _free(self) -> set[sp.Symbol]:
        return {x for edge in self.edges for part in edge[2:] for x in part.free_symbols if x != s}

    @property
    def _symbol_names(self) -> str:
        return ", ".join(sorted({*self.symbols, *map(str, self._free)}))

    def read_values(self, given: Mapping[str | sp.Symbol, Number]) -> Point:
        """A user's values for symbols, which are given by name or by the symbol."""
        for key in given:
            if str(key) not in self.symbols:
                raise UnknownName(f"The graph has no symbol {key!r}. It has: {self._symbol_names or 'none'}.")
        return {self.symbols[str(key)]: exact(value, str(key)) for key, value in given.items()}

    def substituted(self, values: Point) -> "Process":
        """The process with values for symbols. It keeps no data."""
        edges = [
            Edge(
                a,
                b,
                substitute(p, values),
                with_values(law, values) if isinstance(law, Law) else substitute(law, values),
            )
            for a, b, p, law in self.edges
        ]
        # Integrals come from races, so they add up to 1 whatever the values are.
        is_raced = any(edge.probability.has(sp.Integral) for edge in edges)
        return Process(tuple(edges) if is_raced else read_edges(edges))

    def random_point(self, rng: random.Random) -> Point:
        """Values small enough to be probabilities, so that every loop converges."""
        return {x: sp.Rational(rng.randint(10, 30), 100) for x in [s, *sorted(self._free, key=str)]}

    def require_laws(self, purpose: str) -> None:
        """Refuse an edge that has only an abstract transform."""
        for a, b, _, law in self.edges:
            if not isinstance(law, Law):
                raise LifetimeError(
                    f"{purpose} needs a law on each edge, "
                    f"but from {a!r} to {b!r} there is only the transform {plain(law)}. "
                    "Give a law (ls.Fixed(d) for a symbolic delay), or use mason()."
                )

    def require_numbers(self, purpose: str) -> None:
        """Refuse an abstract transform, or a symbol with no value."""
        self.require_laws(purpose)
        if self.symbols:
            raise LifetimeError(f"{purpose} needs values for {self._symbol_names}. Use subs().")

    # Other times on the same edges.

    def with_laws(self, laws: Iterable[Law]) -> "Process":
        """The process with these times on its edges, in order. It keeps no data."""
        return Process(tuple(edge._replace(law=law) for edge, law in zip(self.edges, laws, strict=True)))

    @cached_property
    def smoothed(self) -> "Process":
        """The process with each sample smoothed."""
        exits = defaultdict(list)
        for edge in self.edges:
            exits[edge.origin].append(edge.law)
        # One sample that stands on several edges is smoothed once.
        origins = {edge.law: edge.origin for edge in self.edges}
        laws = {law: smoothed(law, exits[origin]) for law, origin in origins.items()}
        return self.with_laws(laws[edge.law] for edge in self.edges)

    # Storage.

    @property
    def parts(self) -> tuple[Any, ...]:
        """The arguments of ``restored``, as plain tuples that name no class of this folder."""
        races = {state: (race.samples, race.models, race.joint) for state, race in self.races.items()}
        return tuple(map(tuple, self.edges)), races, self.rates and tuple(self.rates)

    @classmethod
    def restored(cls, *parts: Any) -> "Process":
        """The process with these stored parts. Format 1 has no rates."""
        edges, races, rates = parts[0], parts[1], parts[2] if len(parts) > 2 else None
        read = cls(tuple(Edge(*edge) for edge in edges), {state: Race(*race) for state, race in races.items()})
        return cls(read._with_counted_exits(), read.races, rates and Rates(*rates))

    _build = restored

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, *self.parts)

    def _with_counted_exits(self) -> tuple[Edge, ...]:
        """Format 1 lacks the failures at each time of an exit. Those exits are estimated again from their data."""
        uncounted = {a for a, _, _, law in self.edges if type(law) is WeightedSample and not sample_of(law).is_counted}
        races = {a: race for a, race in self.races.items() if a in uncounted and set(race.models) == {None}}
        again = {edge[:2]: edge for edge in self.from_races(races, self.exits).edges}
        return tuple(again.get(edge[:2], edge) for edge in self.edges)
