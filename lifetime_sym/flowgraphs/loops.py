"""A passage solved in time. States are eliminated one by one, which leaves sums, mixtures and single loops."""

from dataclasses import dataclass

from ..laws.constructions.discrete import Fixed
from ..laws.spread import Spread
from ..laws.spread_algebra import Mixed, Part, added
from ..laws.spread_loops import Repeated
from ..symbolic.program import as_float
from .network import Network

# Elimination can make many convolutions of few edges. Past this many, inverting the transform is quicker.
MOST_WORK = 60
_MOST_STATES = 30


@dataclass(frozen=True)
class Walks:
    """Some walks between two nodes: their probability, and the law of their time. They add and multiply as gains do."""

    weight: float
    spread: Spread

    def __add__(self, other: "Walks | int") -> "Walks":
        if not isinstance(other, Walks):
            return self
        total = self.weight + other.weight
        return Walks(total, Mixed([Part(walks.weight / total, walks.spread) for walks in (self, other)]))

    __radd__ = __add__

    def __mul__(self, other: "Walks | int") -> "Walks | int":
        return Walks(self.weight * other.weight, added(self.spread, other.spread)) if isinstance(other, Walks) else 0

    __rmul__ = __mul__

    def __rsub__(self, one: int) -> "_Loop":
        return _Loop(self)

    def __truediv__(self, loop: "_Loop | int") -> "Walks":
        if not isinstance(loop, _Loop):
            return self
        chance, step = loop.walks.weight, loop.walks.spread
        return Walks(self.weight / (1 - chance), Repeated(step, chance, self.spread) if step.high else self.spread)


@dataclass(frozen=True)
class _Loop:
    """1 less the gain of a loop, which is only ever divided by."""

    walks: Walks


def walks_across(network: Network) -> Walks | None:
    """The walks that cross a network with some links, unless they would take too much work."""
    if len(network.states) > _MOST_STATES:
        return None
    instant = Fixed(0).core.spread
    gains = (Walks(as_float(x.weight), x.law.core.spread if x.law else instant) for x in network.links)
    walks: Walks = network.solve(gains)
    return walks if walks.spread.work <= MOST_WORK else None


def spread_of(network: Network) -> Spread | None:
    """The law of their time."""
    walks = walks_across(network)
    return None if walks is None else walks.spread
