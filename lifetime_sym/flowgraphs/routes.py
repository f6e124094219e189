"""The routes to a transmittance: Mason's rule, step-by-step reduction, the linear system, and Pyke's formula."""

from collections.abc import Callable, Hashable
from itertools import product

import sympy as sp

from ..errors import LifetimeError
from ..symbolic.derivation import Derivation, Step
from ..symbolic.tidying import written_size
from ..symbolic.unevaluated import Determinant, Labelled
from .exact import MAX_FORMULA_SIZE, MAX_FORMULA_STATES
from .journey import Journey
from .mason import Mason, gain
from .network import SINK, SOURCE, Link, Network

# Elimination makes a formula that grows eightfold with each state of a complete graph. With more parts than this, which
# 7 such states have, determinants are given instead.
_LONGEST_SOLUTION = 100_000


def _require_small(states: list[Hashable]) -> None:
    if len(states) > MAX_FORMULA_STATES:
        raise LifetimeError(
            f"A formula over {len(states)} states is past the limit of {MAX_FORMULA_STATES}. Use first_passage."
        )


class _System:
    """I - Q, with a letter for each edge so that SymPy simplifies nothing, and one column of its inverse N."""

    def __init__(self, links: list[Link], nodes: list[Hashable], target: Hashable) -> None:
        letters = {sp.Dummy(): link for link in links}
        self.gains = {letter: gain(link) for letter, link in letters.items()}
        self.q, self._target = sp.zeros(len(nodes)), nodes.index(target)
        for letter, link in letters.items():
            self.q[nodes.index(link.origin), nodes.index(link.target)] += letter
        unit = sp.eye(len(nodes))
        self._matrix = unit - self.q
        self.column = self._matrix.LUsolve(unit[:, self._target], iszerofunc=lambda x: x == 0)
        self.is_long = written_size(sp.Tuple(*self.column)) > _LONGEST_SOLUTION

    def determinant(self) -> sp.Expr:
        return Determinant(*self._matrix)

    def cofactor(self, i: int) -> sp.Expr:
        """An entry of the column times the determinant, by Cramer's rule."""
        return (-1) ** (i + self._target) * Determinant(*self._matrix.minor_submatrix(self._target, i))


def mason(journey: Journey) -> Mason:
    """Mason's rule, whose steps can be verified."""
    return Mason(journey.network, journey.title, journey.process.random_point)


def by_linear_system(journey: Journey) -> sp.Expr:
    """Solve x = Q x + b, where x is the transmittance from each state to the target."""
    network = journey.network
    _require_small(network.states)
    system = _System(network.links, [SOURCE, *network.states, SINK], SINK)
    solution = system.cofactor(0) / system.determinant() if system.is_long else system.column[0]
    return solution.xreplace(system.gains)


def by_pyke(journey: Journey) -> sp.Expr:
    """Pyke (1961): with N the inverse of I - Q on the whole graph, the passage from i to j is (Q N)[i, j] / N[j, j]."""
    journey.require_path()
    # Several targets are merged into one final state.
    merged = journey.targets if len(journey.targets) > 1 else ()
    links = [edge.link(SINK if edge.target in merged else edge.target) for edge in journey.process.edges]
    target = SINK if merged else journey.targets[0]
    nodes = list(dict.fromkeys(x for link in links for x in (link.origin, link.target)))
    _require_small(nodes[1:])
    system, j = _System(links, nodes, target), nodes.index(target)
    arriving = system.q * system.column

    def passage(i: int) -> sp.Expr:
        if not system.is_long:
            return arriving[i] / system.column[j]
        # Q N is N - I, and the determinant that divides every entry of N cancels.
        return (system.cofactor(i) - (system.determinant() if i == j else 0)) / system.cofactor(j)

    return sp.Add(*(weight * passage(nodes.index(a)) for a, weight in journey.starts)).xreplace(system.gains)


class _Reduction:
    """The edges that are left of a network, and the steps that led to them."""

    def __init__(self, network: Network) -> None:
        self.steps: list[tuple[str, Labelled, sp.Expr]] = []
        self._formulas: dict[Labelled, sp.Expr] = {}
        self.edges: dict[tuple[Hashable, Hashable], sp.Expr] = {}
        for link in network.links:
            value = gain(link)
            if link.edge is not None:
                value = self._record(f"The edge from {link.origin} to {link.edge.target}.", value)
            self._connect(link.origin, link.target, value)

    def _record(self, text: str, formula: sp.Expr) -> sp.Expr:
        written = self.written_out(formula)
        label = Labelled(sp.Symbol(f"G_{len(self.steps) + 1}"), written)
        self._formulas[label] = written
        self.steps.append((text, label, formula))
        return label

    def written_out(self, formula: sp.Expr) -> sp.Expr:
        """A formula with what each label stands for in its place."""
        return formula.xreplace(self._formulas)

    def _connect(self, a: Hashable, b: Hashable, value: sp.Expr) -> None:
        if (a, b) in self.edges:
            value = self._record(f"Parallel edges from {a} to {b} add.", self.edges[a, b] + value)
        self.edges[a, b] = value

    def absorb_loop(self, k: Hashable) -> None:
        if (loop := self.edges.pop((k, k), None)) is None:
            return
        for b in [b for a, b in self.edges if a == k]:
            text = f"The loop at {k} can be taken any number of times before leaving for {b}: a geometric series."
            self.edges[k, b] = self._record(text, self.edges[k, b] / (1 - loop))

    def bypass(self, k: Hashable) -> None:
        before, after = [a for a, b in self.edges if b == k], [b for a, b in self.edges if a == k]
        for a, b in product(before, after):
            joined = self.edges[a, k] * self.edges[k, b]
            if self.edges[a, k] != 1:
                joined = self._record(f"Edges in series multiply: {a} to {k} to {b}.", joined)
            self._connect(a, b, joined)
        self.edges = {pair: value for pair, value in self.edges.items() if k not in pair}


def reduction(journey: Journey) -> Derivation:
    """Merge parallel edges, absorb loops and join edges in series until one edge is left."""
    network = journey.network
    _require_small(network.states)
    work = _Reduction(network)
    for state in reversed(network.states):
        work.absorb_loop(state)
        work.bypass(state)
    last = work.edges[SOURCE, SINK]
    if (size := written_size(last)) > MAX_FORMULA_SIZE:
        raise LifetimeError(
            f"Reducing this graph gives a formula of {size:,} parts, past the limit of {MAX_FORMULA_SIZE:,}. "
            'Use transmittance with method="linear", or first_passage.'
        )
    total = Labelled(sp.Symbol("T"), by_linear_system(journey))
    steps = [
        *(Step(*parts) for parts in work.steps),
        Step("One edge is left, and it is the transmittance.", total, last),
        Step("Written out:", total, work.written_out(last)),
    ]
    return Derivation(f"Reduction {journey.title}", steps, journey.process.random_point)


TRANSMITTANCES: dict[str, Callable[[Journey], sp.Expr]] = {
    "mason": lambda journey: mason(journey).expr,
    "reduction": lambda journey: reduction(journey).result,
    "linear": by_linear_system,
    "pyke": by_pyke,
}
