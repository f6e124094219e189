"""A process with a start and a target: all that a first passage, Mason's rule or a bootstrap needs of a graph."""

from dataclasses import dataclass, replace
from functools import cached_property

from ..errors import LifetimeError
from ..symbolic.points import Point
from ..symbolic.program import as_float
from .exact import arrival
from .follow_up import FollowUp, follow_ups
from .network import Network
from .process import Process
from .states import Start, Starts, States, Target, read_starts, read_targets

# Estimated probabilities are doubles, so a chance of arriving that is this near 1 is a certainty.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Journey:
    """The walks through a process from some starts until they first reach one of some targets."""

    process: Process
    starts: Starts
    targets: States

    @classmethod
    def between(cls, process: Process, start: Start, target: Target) -> "Journey":
        """Read a user's start and target."""
        return cls(process, read_starts(start, process.states), read_targets(target, process.states))

    @property
    def parts(self) -> tuple[Process, Starts, States]:
        """What a passage stores."""
        return self.process, self.starts, self.targets

    @property
    def title(self) -> str:
        """Such as "from 1 to 3 or 4"."""
        starts = " or ".join(repr(state) for state, _ in self.starts)
        return f"from {starts} to {' or '.join(map(repr, self.targets))}"

    @cached_property
    def possible_network(self) -> Network:
        """The links on the way, of which there may be none."""
        return Network(self.process.links(self.starts, self.targets))

    def require_path(self) -> None:
        """Refuse a target that cannot be reached."""
        if not self.possible_network.links:
            raise LifetimeError(f"No path leads {self.title}: the target is unreachable. Check the edges' directions.")

    @property
    def network(self) -> Network:
        """The links on the way, of which there must be some."""
        self.require_path()
        return self.possible_network

    def through(self, process: Process) -> "Journey":
        """The same start and target, in another version of the process."""
        return replace(self, process=process)

    def substituted(self, values: Point) -> "Journey":
        """The journey with values for symbols, those of the starting probabilities among them."""
        start = {state: weight.xreplace(values) for state, weight in self.starts}
        process = self.process.substituted(values)
        return Journey(process, read_starts(start, process.states), self.targets)

    @cached_property
    def _follow_ups(self) -> list[FollowUp]:
        return follow_ups(self.possible_network.links, self.process.races)

    @property
    def follow_up(self) -> FollowUp | None:
        """The state on the way whose data are the first to run out, if any do."""
        return next(iter(self._follow_ups), None)

    def check_destination(self) -> None:
        """Warn if the chance of arriving depends on the exits of stays that outlast the data."""
        if not self.process.races or self.process.symbols:
            return
        raced = [x for x in self._follow_ups if len(self.process.exits.get(x.state, ())) > 1]
        if raced and as_float(arrival(self.possible_network)) < 1 - _ROUNDING:
            raced[0].check_destination()
