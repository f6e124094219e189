"""The edges of a flowgraph, and what makes a set of them valid."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import sympy as sp

from ..data.empirical import Empirical
from ..data.samples import LifeData
from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.constructions.discrete import Fixed, law_or_delay
from ..laws.parameters import checked, listed, probability, summing_to_one
from ..symbolic.exact import Number
from ..symbolic.printing import math_text
from ..symbolic.symbols import adopt, s
from .network import Edge, reachable

MAX_EDGES = 5000

# What users give.
HoldingTime: TypeAlias = Law | LifeData | Number | None
EdgeRow: TypeAlias = tuple[Hashable, Hashable, Number] | tuple[Hashable, Hashable, Number, HoldingTime]
RiskRow: TypeAlias = tuple[Hashable, Hashable, HoldingTime]


def holding_time(value: HoldingTime, where: str) -> Law | sp.Expr:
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
    if law.core.shape.low.is_extended_negative:
        raise LifetimeError(f"The time {where} is {law}, which can be negative. Truncate it at 0.")
    return law


def rows(edges: Iterable[EdgeRow | RiskRow], sizes: tuple[int, ...], form: str) -> list[tuple[Any, ...]]:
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


def _read_edge(row: EdgeRow, names: Counter[str]) -> Edge:
    a, b, p, *time = row
    where = f"from state {a!r} to {b!r}"
    if isinstance(p, Law):
        raise LifetimeError(f"The edge {where} has a law but no probability. Give one, or use Flowgraph.from_risks.")
    law = holding_time(time[0], where) if time else _abstract(a, b, names)
    return Edge(a, b, checked(p, probability, f"The probability {where}"), law)


def _with_exits_summing_to_one(edges: list[Edge]) -> tuple[Edge, ...]:
    leaving, found = defaultdict(list), list(edges)
    for i, edge in enumerate(edges):
        leaving[edge.origin].append(i)
    for state, own in leaving.items():
        given = [edges[i].probability for i in own]
        # Symbolic probabilities are checked once they have values.
        if sp.Add(*given).is_number:
            for i, weight in zip(own, summing_to_one(given, f"The probabilities out of state {state!r}"), strict=True):
                found[i] = edges[i]._replace(probability=weight)
    return tuple(found)


def _require_time_to_pass(edges: Sequence[Edge]) -> None:
    origins = dict.fromkeys(edge.origin for edge in edges)
    live = [edge for edge in edges if edge.probability != 0]
    restful = {x.origin for x in live if x.law != Fixed(0)} | {x.target for x in live if x.target not in origins}
    escapes = reachable(((x.target, x.origin) for x in live), restful)
    if trapped := [state for state in origins if state not in escapes]:
        raise LifetimeError(
            f"The states {trapped} lead into a loop of instant edges with no exit, so time stops. Give an edge a time."
        )


def read_edges(edges: Iterable[EdgeRow]) -> tuple[Edge, ...]:
    """Validate a user's edges."""
    names = Counter[str]()
    given = [_read_edge(row, names) for row in rows(edges, (3, 4), "(from, to, probability, holding time)")]
    found = _with_exits_summing_to_one(given)
    _require_time_to_pass(found)
    return found
