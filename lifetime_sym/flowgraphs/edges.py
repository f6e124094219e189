"""The edges of a flowgraph, and what makes a set of them valid."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import Any, NamedTuple

import sympy as sp

from ..data.empirical import Empirical
from ..data.samples import LifeData
from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.discrete import Fixed, law_or_delay, listed, summing_to_one
from ..laws.parameters import checked, probability
from ..symbolic.printing import math_text
from ..symbolic.symbols import adopt, s
from .network import Link, reachable

MAX_EDGES = 5000


class Edge(NamedTuple):
    """A transition: its probability, and the time spent in ``origin`` before it, as a law or an abstract transform."""

    origin: Hashable
    target: Hashable
    probability: sp.Expr
    law: Any

    def link(self, target: Hashable) -> Link:
        """The edge as a link of a network, leading to the given node."""
        return Link(self.origin, target, self.probability, None if self.law == Fixed(0) else self.law, self)


def holding_time(value: Any, where: str) -> Any:
    """Read an edge's time: a law, a sample, a fixed time, None for an instant, or an abstract transform."""
    if isinstance(value, sp.FunctionClass):
        return value(s)
    if isinstance(value, sp.Expr) and not value.is_number:
        return adopt(value, s, f"The transform {where}")
    law = (
        Empirical(value)
        if isinstance(value, LifeData)
        else law_or_delay(0 if value is None else value, f"The time {where}")
    )
    if law._ends[0].is_extended_negative:
        raise LifetimeError(f"The time {where} is {law}, which can be negative. Truncate it at 0.")
    return law


def rows(edges: Any, sizes: tuple[int, ...], form: str) -> list[tuple[Any, ...]]:
    """Check that each edge is a tuple of the right length between hashable states."""
    items = listed(edges, "The edges")
    if not 0 < len(items) <= MAX_EDGES:
        raise LifetimeError(f"A flowgraph takes 1 to {MAX_EDGES:,} edges, not {len(items):,}.")
    for i, item in enumerate(items, 1):
        if not isinstance(item, tuple | list) or len(item) not in sizes:
            raise LifetimeError(f"Edge {i} must be {form}, but is {item!r:.80}.")
        try:
            hash(tuple(item[:2]))
        except TypeError:
            raise LifetimeError(
                f"Edge {i} joins {item[0]!r} and {item[1]!r}, but states must be hashable. Use tuples."
            ) from None
    return [tuple(item) for item in items]


def _abstract(a: Hashable, b: Hashable, seen: Counter[str]) -> sp.Expr:
    short = all(len(str(x)) == 1 and str(x).isascii() and str(x).isalnum() for x in (a, b))
    name = f"T_{a}{b}" if short else f"T_{{{math_text(a)},{math_text(b)}}}"
    # SymPy puts a function's name through the % operator.
    name = name.replace(r"\%", r"\text{pct}")
    seen[name] += 1
    return sp.Function(name if seen[name] == 1 else f"{name}^{seen[name]}" if short else f"{name}^{{{seen[name]}}}")(s)


def read_edges(edges: Any) -> tuple[Edge, ...]:
    """Validate a user's edges."""
    found, seen = [], Counter[str]()
    for a, b, p, *rest in rows(edges, (3, 4), "(from, to, probability, holding time)"):
        where = f"from state {a!r} to {b!r}"
        if isinstance(p, Law):
            raise LifetimeError(
                f"The edge {where} has a law but no probability. Give one, or use Flowgraph.from_risks."
            )
        law = holding_time(rest[0], where) if rest else _abstract(a, b, seen)
        found.append(Edge(a, b, checked(p, probability, f"The probability {where}"), law))
    leaving = defaultdict(list)
    for i, edge in enumerate(found):
        leaving[edge.origin].append(i)
    for state, own in leaving.items():
        # Symbolic probabilities are checked once they have values.
        if sp.Add(*(found[i].probability for i in own)).is_number:
            weights = summing_to_one([found[i].probability for i in own], f"The probabilities out of state {state!r}")
            for i, weight in zip(own, weights, strict=True):
                found[i] = found[i]._replace(probability=weight)
    live = [edge for edge in found if edge.probability != 0]
    restful = {x.origin for x in live if x.law != Fixed(0)} | {x.target for x in live if x.target not in leaving}
    escapes = reachable(((x.target, x.origin) for x in live), restful)
    if trapped := [state for state in leaving if state not in escapes]:
        raise LifetimeError(
            f"The states {trapped} lead into a loop of instant edges with no exit, so time stops. Give an edge a time."
        )
    return tuple(found)
