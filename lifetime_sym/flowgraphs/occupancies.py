"""The transforms of the occupancy of all states together: the arrivals at each, times its staying on."""

from collections.abc import Hashable, Sequence

import numpy as np
import sympy as sp
from scipy import sparse

from ..numerics.types import Array
from ..symbolic.program import as_float
from ..transforms.joint import FIRST_TILTS, NEGLIGIBLE
from ..transforms.line import HORIZON
from .arrivals import Arrivals
from .network import SINK, SOURCE, Link, Network

_LOG_TWO = np.log(2)
# The most values of the laws' transforms that are held at once.
_BLOCK = 2**22


class Occupancies:
    """See ``joint.Transforms``. The rows are the first ``size`` states, and the others are left at once."""

    def __init__(
        self, links: list[Link], states: Sequence[Hashable], size: int, integrated: bool, tolerance: float
    ) -> None:
        self.size, self.tolerance, self._integrated = size, tolerance, integrated
        self.abscissa = 0.0 if integrated else -np.inf
        self._network = Network([*links, *(Link(state, SINK, sp.S.One, None) for state in states)])
        nodes = {state: i for i, state in enumerate([*states, SOURCE])}
        laws = {law: i for i, law in enumerate([*self._network.laws, None])}
        self._origins, self._targets, self._laws = np.array(
            [(nodes[x.origin], nodes[x.target], laws[x.law]) for x in links]
        ).T
        self._weights = np.array([as_float(x.weight) for x in links])
        self._exits = sparse.csr_array((self._weights, (self._origins, self._laws)), (len(nodes), len(laws)))
        self._is_final = np.bincount(self._origins, minlength=len(nodes)) == 0
        self._arrivals = Arrivals(self._origins, self._targets, len(nodes))

    def frequency(self, time: float) -> float:
        return self._network.frequency(time)

    def _law_logs(self, z: Array, horizon: float) -> Array:
        return np.array([*(law.core.transform.log(z, horizon) for law in self._network.laws), 0 * z])

    def _losses(self, law_logs: Array) -> Array:
        """1 less the transform of the stay in each state."""
        return np.asarray(self._is_final[:, None] - self._exits @ np.expm1(law_logs))

    def _arrival_logs(self, law_logs: Array) -> Array:
        return self._arrivals.logs(np.log(self._weights)[:, None] + law_logs[self._laws])

    def out_of_reach(self, time: float) -> Array:
        """For each state, whether the chance of having reached it by a time is below the least double."""
        logs = self._arrival_logs(self._law_logs(FIRST_TILTS / time, HORIZON * time))
        return np.asarray((logs + FIRST_TILTS < NEGLIGIBLE).any(axis=1))[:-1]

    def heights(self, a: Array, horizon: float) -> Array:
        law_logs = self._law_logs(a, horizon)
        staying = np.log(self._losses(law_logs) / a) - (np.log(a) if self._integrated else 0)
        return np.asarray(self._arrival_logs(law_logs) + staying)[: self.size]

    def on_a_line(self, a: float, z: Array, rows: Array, horizon: float) -> tuple[Array, Array]:
        on_axis = self._law_logs(np.array([a]), horizon)
        # Scaling by powers of 2 rounds nothing. States whose transform diverges here do not lead to the rows.
        arrival_logs = self._arrival_logs(on_axis)[:, 0]
        powers, law_powers = (
            np.nan_to_num(x / _LOG_TWO, posinf=0, neginf=0).astype(int) for x in (arrival_logs, on_axis)
        )
        factors = np.ldexp(self._weights, law_powers[self._laws, 0] + powers[self._origins] - powers[self._targets])
        is_live = np.isfinite(arrival_logs[self._targets])
        # What is lost and what leaves no longer add up to 1 at a state with a link that is dropped.
        is_whole = np.bincount(self._origins, ~is_live, powers.size) == 0
        blocks = []
        for part in np.array_split(z, -(-z.size * len(self._network.laws) // _BLOCK) or 1):
            law_logs = self._law_logs(part, horizon)
            scaled = np.exp(law_logs - law_powers * _LOG_TWO)
            for start in range(0, part.size, self._arrivals.stride):
                columns = slice(start, start + self._arrivals.stride)
                links = np.where(is_live[:, None], factors[:, None] * scaled[self._laws, columns], 0)
                losses = self._losses(law_logs[:, columns])
                exact_losses = np.where(is_whole[:, None], losses, np.nan)
                blocks.append(self._arrivals.scaled(links, exact_losses, powers)[rows] * losses[rows])
        values = np.hstack(blocks) / z ** (1 + self._integrated)
        largest = np.abs(values).max(axis=1)
        return values / largest[:, None], powers[rows] * _LOG_TWO + np.log(largest)
