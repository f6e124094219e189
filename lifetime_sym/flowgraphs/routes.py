"""Other routes to a transmittance: step-by-step reduction, the linear system, and Pyke's formula."""

from collections.abc import Hashable
from typing import Any

import sympy as sp

from ..errors import LifetimeError
from ..symbolic.derivation import Step
from ..symbolic.unevaluated import Labelled
from .exact import MAX_FORMULA_STATES
from .mason import gain
from .network import SINK, SOURCE, Link, Network


def _require_small(states: list[Hashable]) -> None:
    if len(states) > MAX_FORMULA_STATES:
        raise LifetimeError(
            f"A formula over {len(states)} states is past the limit of {MAX_FORMULA_STATES}. Use first_passage."
        )


def _solve(links: list[Link], nodes: list[Hashable], column: Hashable) -> tuple[sp.Matrix, sp.Matrix, dict[Any, Any]]:
    """Q, and one column of the inverse of I - Q, with a letter for each edge so that SymPy simplifies nothing."""
    letters, q = {sp.Dummy(): link for link in links}, sp.zeros(len(nodes))
    for letter, link in letters.items():
        q[nodes.index(link.origin), nodes.index(link.target)] += letter
    unit = sp.eye(len(nodes))
    solution = (unit - q).LUsolve(unit[:, nodes.index(column)], iszerofunc=lambda x: x == 0)
    return q, solution, {letter: gain(link) for letter, link in letters.items()}


def by_linear_system(network: Network) -> sp.Expr:
    """Solve x = Q x + b, where x is the transmittance from each state to the target."""
    _require_small(network.states)
    _, solution, gains = _solve(network.links, [SOURCE, *network.states, SINK], SINK)
    return solution[0].xreplace(gains)


def by_pyke(links: list[Link], starts: dict[Hashable, sp.Expr], target: Hashable) -> sp.Expr:
    """Pyke (1961): with N the inverse of I - Q on the whole graph, the passage from i to j is (Q N)[i, j] / N[j, j]."""
    nodes = list(dict.fromkeys(x for link in links for x in (link.origin, link.target)))
    _require_small(nodes[1:])
    q, column, gains = _solve(links, nodes, target)
    arriving = q * column
    return sp.Add(*(w * arriving[nodes.index(a)] / column[nodes.index(target)] for a, w in starts.items())).xreplace(
        gains
    )


def reduction(network: Network) -> list[Step]:
    """Merge parallel edges, absorb loops and join edges in series until one edge is left."""
    _require_small(network.states)
    steps: list[Step] = []
    edges: dict[tuple[Hashable, Hashable], sp.Expr] = {}

    def record(text: str, formula: sp.Expr) -> sp.Expr:
        label = Labelled(sp.Symbol(f"G_{len(steps) + 1}"), _written_out(formula))
        steps.append(Step(text, label, formula))
        return label

    def connect(a: Hashable, b: Hashable, value: sp.Expr) -> None:
        edges[a, b] = record(f"Parallel edges from {a} to {b} add.", edges[a, b] + value) if (a, b) in edges else value

    for link in network.links:
        value = gain(link)
        connect(
            link.origin,
            link.target,
            value if link.origin == SOURCE else record(f"The edge from {link.origin} to {link.edge.target}.", value),
        )
    for k in reversed(network.states):
        loop = edges.pop((k, k), None)
        before, after = [a for a, b in edges if b == k], [b for a, b in edges if a == k]
        for b in after if loop is not None else ():
            text = f"The loop at {k} can be taken any number of times before leaving for {b}: a geometric series."
            edges[k, b] = record(text, edges[k, b] / (1 - loop))
        for a in before:
            for b in after:
                joined = edges[a, k] * edges[k, b]
                connect(
                    a,
                    b,
                    joined if edges[a, k] == 1 else record(f"Edges in series multiply: {a} to {k} to {b}.", joined),
                )
        edges = {pair: value for pair, value in edges.items() if k not in pair}
    total, last = Labelled(sp.Symbol("T"), by_linear_system(network)), edges[SOURCE, SINK]
    return [
        *steps,
        Step("One edge is left, and it is the transmittance.", total, last),
        Step("Written out:", total, _written_out(last)),
    ]


def _written_out(formula: sp.Expr) -> sp.Expr:
    return formula.xreplace({label: label.args[1] for label in formula.atoms(Labelled)})
