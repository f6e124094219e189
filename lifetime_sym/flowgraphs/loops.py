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
class _Walks:
    """Some walks between two nodes: their probability, and the law of their time. They add and multiply as gains do."""

    weight: float
    spread: Spread

    def __add__(self, other: "_Walks | int") -> "_Walks":
        if not isinstance(other, _Walks):
            return self
        total = self.weight + other.weight
        return _Walks(total, Mixed([Part(walks.weight / total, walks.spread) for walks in (self, other)]))

    __radd__ = __add__

    def __mul__(self, other: "_Walks | int") -> "_Walks | int":
        return _Walks(self.weight * other.weight, added(self.spread, other.spread)) if isinstance(other, _Walks) else 0

    __rmul__ = __mul__

    def __rsub__(self, one: int) -> "_Loop":
        return _Loop(self)

    def __truediv__(self, loop: "_Loop | int") -> "_Walks":
        if not isinstance(loop, _Loop):
            return self
        chance, step = loop.walks.weight, loop.walks.spread
        return _Walks(self.weight / (1 - chance), Repeated(step, chance, self.spread) if step.high else self.spread)


@dataclass(frozen=True)
class _Loop:
    """1 less the gain of a loop, which is only ever divided by."""

    walks: _Walks


def spread_of(network: Network) -> Spread | None:
    """The law of a walk that crosses a network, unless that would take too much work."""
    if len(network.states) > _MOST_STATES:
        return None
    instant = Fixed(0).core.spread
    gains = (_Walks(as_float(x.weight), x.law.core.spread if x.law else instant) for x in network.links)
    spread = network.solve(gains).spread
    return spread if spread.work <= MOST_WORK else None
