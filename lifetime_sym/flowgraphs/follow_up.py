"""What censored data leave undecided in a graph, and the warnings that say so."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..data.empirical import WeightedSample, sample_of
from ..errors import warn
from ..laws.base import Law
from ..symbolic.program import as_float
from .estimation import Race
from .network import SOURCE, Link

# A time this near the horizon, relatively, is at it.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class FollowUp:
    """A ``share`` of the stays in a state outlast its data, which end at length ``end``. That shows at ``horizon``."""

    state: Hashable
    share: float
    end: float
    horizon: float

    @property
    def _cause(self) -> str:
        return (
            f"an estimated {100 * self.share:.2g}% of stays in state {self.state!r} outlast its follow-up, "
            f"which ends at {self.end:g}"
        )

    def check_times(self, times: ArrayLike) -> None:
        """Warn if any of these times lies past the horizon."""
        if np.any(np.asarray(times) > self.horizon * (1 + _ROUNDING)):
            warn(
                f"The data do not decide what happens after t = {self.horizon:g}: {self._cause}. "
                "Later values rest on a guess at that tail. Ask for earlier times, or fit laws to the edges."
            )

    def check_summary(self, what: str) -> None:
        """Warn that a summary of the whole curve depends on the tail."""
        warn(
            f"The data do not decide {what}: {self._cause}. The value rests on a guess at that tail. "
            "Use a quantile inside the follow-up, or fit laws to the edges."
        )

    def check_destination(self) -> None:
        """Warn that where the unassigned stays end is not known."""
        warn(
            f"The data do not decide the chance of arriving, or the time to arrive given that it happens: "
            f"{self._cause}, and their exits are a guess. Use state_probabilities, which needs none."
        )


def _unassigned(link: Link, races: Mapping[Hashable, Race]) -> Iterator[tuple[float, float]]:
    """The share of a link's stays that outlast the data, and where those end, if any do."""
    if isinstance(law := link.law, WeightedSample) and sample_of(law).undecided:
        yield sample_of(law).undecided, law.core.shape.bounds[1]
    # This comes last, so that its earlier end is the one that is kept.
    if link.origin in races and (found := races[link.origin].outlasting):
        yield found


def follow_ups(links: list[Link], races: Mapping[Hashable, Race]) -> list[FollowUp]:
    """The states on these links whose data end too soon, with the earliest horizon first."""
    import networkx as nx

    short = {link.origin: found for link in links for found in _unassigned(link, races)}
    if not short:
        return []

    def least_time(link: Link) -> float:
        least = link.law.core.shape.low if isinstance(link.law, Law) else sp.S.Zero
        return as_float(least) if least.is_number else 0.0

    graph = nx.MultiDiGraph([(x.origin, x.target, {"weight": least_time(x)}) for x in links if x.weight != 0])
    entered = nx.single_source_dijkstra_path_length(graph, SOURCE)
    found = [FollowUp(a, share, end, entered[a] + end) for a, (share, end) in short.items() if a in entered]
    return sorted(found, key=lambda item: item.horizon)
