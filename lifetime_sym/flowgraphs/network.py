"""The linear system behind a passage, solved by eliminating one state at a time.

One plan of eliminations serves every kind of number: arrays of doubles, mpmath, rationals, series and formulas.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import sympy as sp

from ..laws.base import Law
from ..laws.constructions.discrete import Fixed
from ..numerics.context import mp
from ..numerics.kernels import log1p
from ..numerics.types import Array, Complex
from ..numerics.work import spend
from ..symbolic.exact import to_mpf
from ..symbolic.program import as_float


@dataclass(frozen=True)
class Terminal:
    """A node that is no state of the user's."""

    name: str

    def __str__(self) -> str:
        return self.name


SOURCE, SINK, _LOST = Terminal("start"), Terminal("end"), Terminal("lost")
# The most values that are held at once, which keeps the table to a few dozen megabytes.
_BLOCK = 2**21
# Weights that are not rational and add up to within this of 1 lose nothing: the rest is rounding.
_ROUNDING = 1e-13
# Past this gain, 1 less a loop has lost a digit. Under this loss, so has the log of what arrives.
_NEARLY_CERTAIN, _SMALL_LOSS = 0.9, 0.1
# In the unit of ``numerics/work.py``: eliminating a state, and then for each point; and an entry in digits.
_WORK_OF_A_STATE, _WORK_OF_A_VALUE, _WORK_IN_DIGITS = 40, 0.2, 10

# Any kind of number that can be added, multiplied and divided.
Value = TypeVar("Value")


class Edge(NamedTuple):
    """A transition: its probability, and the time spent in ``origin`` before it, as a law or an abstract transform."""

    origin: Hashable
    target: Hashable
    probability: sp.Expr
    law: Law | sp.Expr

    def link(self, target: Hashable) -> "Link":
        """The edge as a link of a network, leading to the given node. Units whose stay never ends do not cross it."""
        weight, law = self.probability, self.law
        if isinstance(law, Law) and not law.core.shape.is_proper:
            ever = law.core.shape.ever
            weight, law = weight * ever, Fixed(0) if ever == 0 else law.core.finite_part.law
        return Link(self.origin, target, weight, None if law == Fixed(0) else law, self)

    @property
    def stuck(self) -> sp.Expr:
        """The probability of choosing this edge and never crossing it."""
        return self.probability * self.law.core.shape.never if isinstance(self.law, Law) else sp.S.Zero


@dataclass(frozen=True)
class Link:
    """A weighted edge. Its law is None if it takes no time."""

    origin: Hashable
    target: Hashable
    weight: sp.Expr
    law: Any
    # The user's edge that it stands for, if any.
    edge: Edge | None = field(default=None, compare=False)


def reachable(pairs: Iterable[tuple[Hashable, Hashable]], starts: Iterable[Hashable]) -> set[Hashable]:
    """The nodes that can be reached from some starts."""
    following = defaultdict(list)
    for a, b in pairs:
        following[a].append(b)
    seen, stack = set(starts), list(starts)
    while stack:
        new = [b for b in following[stack.pop()] if b not in seen]
        seen.update(new)
        stack += new
    return seen


class Network:
    """The links that lie on some walk from the source to the sink."""

    def __init__(self, links: Iterable[Link]) -> None:
        every = [link for link in links if link.weight != 0]
        ahead = reachable(((x.origin, x.target) for x in every), [SOURCE])
        behind = reachable(((x.target, x.origin) for x in every), [SINK])
        self.links = [x for x in every if x.origin in ahead and x.target in behind]
        self.states = list(dict.fromkeys(x.origin for x in self.links if x.origin != SOURCE))
        self.laws: list[Law] = list(dict.fromkeys(x.law for x in self.links if x.law is not None))

    @cached_property
    def _plan(self) -> tuple[dict[tuple[Hashable, Hashable], int], list[tuple[int, Array, Array, Array]]]:
        """A slot for every edge that will exist, and for each state: its loop, inputs, outputs and the fill."""
        slots: dict[tuple[Hashable, Hashable], int] = {}
        # Dictionaries serve as sets that keep their order.
        inputs: dict[Hashable, dict[Hashable, None]] = defaultdict(dict)
        outputs: dict[Hashable, dict[Hashable, None]] = defaultdict(dict)

        def slot(a: Hashable, b: Hashable) -> int:
            if a != b:
                outputs[a][b] = inputs[b][a] = None
            return slots.setdefault((a, b), len(slots))

        for a, b in [*((x.origin, x.target) for x in self.links), *((a, _LOST) for a in [SOURCE, *self.states])]:
            slot(a, b)
        steps, left = [], dict.fromkeys(self.states)
        while left:
            # Taking the least connected state first keeps a sparse graph sparse.
            k = min(left, key=lambda k: len(inputs[k]) * len(outputs[k]))
            before, after = list(inputs[k]), sorted(outputs[k], key=lambda b: b == _LOST)
            fill = np.array([[slot(a, b) for b in after] for a in before])
            steps.append(
                (slot(k, k), np.array([slots[a, k] for a in before]), np.array([slots[k, b] for b in after]), fill)
            )
            for a in before:
                del outputs[a][k]
            for b in after:
                del inputs[b][k]
            del left[k]
        return slots, steps

    @property
    def table_size(self) -> int:
        """How many values a solution holds at once."""
        return len(self._plan[0])

    def solve(self, values: Iterable[Value]) -> Any:
        """The total transmittance, from that of each link. Each is one object, or each an array of doubles."""
        slots, steps = self._plan
        items: list[Any] = list(values)
        if not items:
            return 0
        numeric = isinstance(items[0], np.ndarray)
        table = np.zeros((len(slots), *items[0].shape), items[0].dtype) if numeric else np.zeros(len(slots), object)
        for link, value in zip(self.links, items, strict=True):
            table[slots[link.origin, link.target]] += value
        for loop, before, after, fill in steps:
            entering = table[before] / (1 - table[loop : loop + 1])
            table[fill[:, :-1]] += entering[:, None] * table[after[:-1]]
        return table[slots[SOURCE, SINK]]

    def combine(self, value: Callable[[Law], Any], number: Callable[[sp.Expr], Any], one: Any = 1) -> Any:
        """The total transmittance, from a value for each law."""
        values = {law: value(law) for law in self.laws}
        return self.solve((one if x.law is None else values[x.law]) * number(x.weight) for x in self.links)

    @cached_property
    def _floats(self) -> tuple[Array, Array, Array, Array, Array]:
        """For each link: its weight, its law's index, its slot and its origin's slot for loss; and the losses at 0."""
        slots, kept = self._plan[0], defaultdict[Hashable, sp.Expr](lambda: sp.S.Zero)
        for x in self.links:
            kept[x.origin] += x.weight
        leaks = np.zeros(len(slots))
        for a, total in kept.items():
            leak = float(1 - total) if total.is_Rational else 1 - as_float(total)
            leaks[slots[a, _LOST]] = leak if total.is_Rational or abs(leak) > _ROUNDING else 0
        index = {law: i for i, law in enumerate([*self.laws, None])}
        columns = [(index[x.law], slots[x.origin, x.target], slots[x.origin, _LOST]) for x in self.links]
        laws, places, losses = np.array(columns).T
        return np.array([as_float(x.weight) for x in self.links]), laws, places, losses, leaks

    def log_transform(self, z: Array, horizon: float) -> Array:
        """The log of the transmittance in doubles. Only times up to ``horizon`` need count."""
        logs = np.array([*(law.core.transform.log(z, horizon) for law in self.laws), 0 * z])
        stride = max(_BLOCK // self.table_size, 1)
        return np.concatenate([self._eliminate(logs[:, i : i + stride]) for i in range(0, z.size, stride)])

    def _eliminate(self, logs: Array) -> Array:
        (slots, steps), (weights, laws, places, losses, leaks) = self._plan, self._floats
        spend(len(steps) * (_WORK_OF_A_STATE + _WORK_OF_A_VALUE * logs.shape[1]))
        table = np.zeros((len(slots), logs.shape[1]), logs.dtype) + leaks[:, None]
        np.add.at(table, places, weights[:, None] * np.exp(logs)[laws])
        np.add.at(table, losses, -weights[:, None] * np.expm1(logs)[laws])
        for loop, before, after, fill in steps:
            leaving, cycle = table[after], table[loop]
            # 1 less a loop that is nearly certain cancels. What leaves the state or is lost adds up to the same
            # (Grassmann, Taksar and Heyman 1985).
            pivot = np.where(
                (np.abs(cycle) > _NEARLY_CERTAIN) & (np.abs(leaving[-1]) < 1), leaving.sum(axis=0), 1 - cycle
            )
            if not np.iscomplexobj(pivot):
                pivot[pivot <= 0] = np.nan
            table[fill] += (table[before] / pivot)[:, None] * leaving
        arrived, lost = table[slots[SOURCE, SINK]], table[slots[SOURCE, _LOST]]
        return np.where((np.abs(lost) < _SMALL_LOSS) & (np.abs(logs).max(axis=0) < 1), log1p(-lost), np.log(arrived))

    def transform_digits(self, z: list[Complex], horizon: float) -> list[Complex]:
        """The transmittance at the working precision."""
        columns = {law: np.array(law.core.transform.digits(z, horizon), object) for law in self.laws}
        spend(_WORK_IN_DIGITS * len(z) * self.table_size)
        ones = np.full(len(z), mp.one, object)
        return list(self.solve(columns.get(x.law, ones) * to_mpf(x.weight) for x in self.links))

    @property
    def has_transform(self) -> bool:
        """Whether the transform of every law has a closed form."""
        return all(law.core.transform.is_closed for law in self.laws)

    @cached_property
    def _ringing(self) -> tuple[float, float]:
        """How many stages of equal length a loop can amount to, and the least variance per unit of time."""
        import networkx as nx

        groups = nx.strongly_connected_components(nx.DiGraph([(x.origin, x.target) for x in self.links]))
        group = {state: i for i, members in enumerate(groups) for state in members}
        stages, spreads, delay = defaultdict[Hashable, float](float), [], 0.0
        for x in self.links:
            if x.law is not None and group[x.origin] == group[x.target]:
                if x.law.core.shape.is_discrete:
                    delay += x.law.core.shape.bounds[1]
                else:
                    mean, variance = x.law.core.transform.peak()
                    stages[x.origin] = max(stages[x.origin], mean**2 / variance)
                    spreads.append((variance, variance / mean))
        if not spreads:
            return 0.0, 1.0
        variance, dispersion = np.min(spreads, axis=0)
        return (sum(stages.values()) ** 0.5 + delay / variance**0.5) ** 2, min(
            dispersion, variance / delay
        ) if delay else dispersion

    def frequency(self, time: float) -> float:
        """A loop of k stages rings for about k periods, and diffusion blurs what is left."""
        stages, dispersion = self._ringing
        own = min(8 * stages / time, (50 / (dispersion * time)) ** 0.5)
        return max([own, *(law.core.transform.frequency(time) for law in self.laws)])
