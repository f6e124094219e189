"""The law of the time to reach a target, given that it is reached."""

from typing import Any, ClassVar, cast

from ..laws.base import Law
from .delayed import DelayedWalk
from .delays import Delays, is_plainly_random
from .journey import Journey
from .network import Network
from .process import Process
from .states import Starts, States
from .undelayed import Walk


def delays_in(network: Network) -> Delays | None:
    """The fixed times of a network, if it has any. A network with symbols is only ever asked for formulas."""
    if any(link.weight.free_symbols for link in network.links) or any(law.core.symbols for law in network.laws):
        return None
    if all(map(is_plainly_random, network.links)):
        return None
    delays = Delays(network)
    return delays if delays.any_delay or delays.fixed.links else None


class Passage(Law):
    """A first passage in a flowgraph."""

    _is_smoothed: ClassVar[bool] = False

    def __init__(self, journey: Journey) -> None:
        super().__init__(self._define(journey))

    @classmethod
    def _define(cls, journey: Journey) -> Walk:
        network = journey.through(journey.process.smoothed).network if cls._is_smoothed else journey.network
        if (delays := delays_in(network)) is None:
            return Walk(journey, network, cls, cls._is_smoothed)
        return DelayedWalk(journey, network, cls, cls._is_smoothed, delays)

    @classmethod
    def _build(cls, graph: Process | Any, starts: Starts, targets: States) -> Law:
        if isinstance(graph, Process):
            return cls(Journey(graph, starts, targets))
        # Older results hold the Flowgraph itself. In format 1 a plain passage may have samples on its edges.
        return graph.first_passage(dict(starts), set(targets), smooth=cls._is_smoothed)


def journey_of(passage: Passage) -> Journey:
    """The process, starts and targets behind a passage."""
    return cast(Walk, passage.core.definition).journey
