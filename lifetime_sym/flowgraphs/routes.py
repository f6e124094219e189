"""The routes to a transmittance: Mason's rule, step-by-step reduction, the linear system, and Pyke's formula."""

from collections.abc import Callable, Hashable, Sequence
from itertools import product
from typing import NamedTuple

import sympy as sp

from ..calculus.textbook import textbook
from ..errors import LifetimeError
from ..symbolic.derivation import Derivation, Step
from ..symbolic.pictures import Arrow, Diagram
from ..symbolic.sentences import literal
from ..symbolic.symbols import s
from ..symbolic.tidying import written_size
from ..symbolic.unevaluated import Determinant, Labelled
from .exact import MAX_FORMULA_SIZE, MAX_FORMULA_STATES
from .journey import Journey
from .mason import MOST_DRAWN, Mason, gain
from .network import SINK, SOURCE, Link, Network

# Elimination makes a formula that grows eightfold with each state of a complete graph. With more parts than this, which
# 7 such states have, determinants are given instead.
_LONGEST_SOLUTION = 100_000
# A longer transmittance is not put over one denominator.
_LONGEST_RATIO = 400

Pair = tuple[Hashable, Hashable]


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


class _Line(NamedTuple):
    """A step to be. Making a real one reads its whole formula, which may turn out to be too long."""

    text: str
    lhs: sp.Expr
    rhs: sp.Expr
    picture: Diagram | None = None


class _Reduction:
    """The edges that are left of a network, and the steps that led to them."""

    def __init__(self, network: Network) -> None:
        self.steps: list[_Line] = []
        self._formulas: dict[Labelled, sp.Expr] = {}
        self.edges: dict[Pair, sp.Expr] = {}
        self._layout = tuple((link.origin, link.target) for link in network.links)
        names = [
            gain(x) if x.edge is None else self._record(f"The edge from {x.origin} to {x.edge.target}.", gain(x))
            for x in network.links
        ]
        arrows = [Arrow(*pair, name) for pair, name in zip(self._layout, names, strict=True)]
        for i, step in enumerate(self.steps):
            self._draw(i, [arrow._replace(is_lit=arrow.label is step.lhs) for arrow in arrows])
        for i, (pair, name) in enumerate(zip(self._layout, names, strict=True)):
            self._connect(pair, name, arrows[i + 1 :])

    def _record(self, text: str, formula: sp.Expr) -> sp.Expr:
        written = self.written_out(formula)
        label = Labelled(sp.Symbol(f"G_{len(self.steps) + 1}"), written)
        self._formulas[label] = written
        self.steps.append(_Line(literal(text), label, formula))
        return self.steps[-1].lhs

    def _draw(self, index: int, arrows: Sequence[Arrow]) -> None:
        if len(self._layout) <= MOST_DRAWN:
            self.steps[index] = self.steps[index]._replace(picture=Diagram(tuple(arrows), self._layout))

    def _show(self, others: Sequence[Arrow] = ()) -> None:
        """Give the last step a picture of the graph as it now stands."""
        if self.steps and len(self._layout) <= MOST_DRAWN:
            arrows = [*(Arrow(*pair, label) for pair, label in self.edges.items()), *others]
            self._draw(-1, [arrow._replace(is_lit=arrow.label is self.steps[-1].lhs) for arrow in arrows])

    def written_out(self, formula: sp.Expr) -> sp.Expr:
        """A formula with what each label stands for in its place."""
        return formula.xreplace(self._formulas)

    def _connect(self, pair: Pair, value: sp.Expr, others: Sequence[Arrow] = ()) -> None:
        if pair not in self.edges:
            self.edges[pair] = value
            return
        self.edges[pair] = self._record(f"Parallel edges from {pair[0]} to {pair[1]} add.", self.edges[pair] + value)
        self._show(others)

    def absorb_loop(self, k: Hashable) -> None:
        if (loop := self.edges.pop((k, k), None)) is None:
            return
        for b in [b for a, b in self.edges if a == k]:
            text = f"The loop at {k} can be taken any number of times before leaving for {b}: a geometric series."
            self.edges[k, b] = self._record(text, self.edges[k, b] / (1 - loop))
            self._show()

    def bypass(self, k: Hashable) -> None:
        entering, leaving = ({pair: x for pair, x in self.edges.items() if pair[side] == k} for side in (1, 0))
        routes = list(product(entering, leaving))
        for first, second in routes:
            if (first, second) == routes[-1]:
                self.edges = {pair: value for pair, value in self.edges.items() if k not in pair}
            pair, joined = (first[0], second[1]), entering[first] * leaving[second]
            if entering[first] != 1:
                joined = self._record(f"Edges in series multiply: {pair[0]} to {k} to {pair[1]}.", joined)
                self._show([Arrow(*pair, joined)])
            self._connect(pair, joined)

    def closing(self, total: sp.Expr) -> list[Step]:
        """The last two steps, once a single edge is left."""
        last = self.edges[SOURCE, SINK]
        picture = Diagram((Arrow(SOURCE, SINK, last, True),), self._layout) if len(self._layout) <= MOST_DRAWN else None
        return [
            Step("One edge is left, and it is the transmittance.", total, last, (), picture),
            Step("Put in what each letter stands for.", total, self.written_out(last)),
        ]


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
    steps = work.closing(Labelled(sp.Symbol("T"), by_linear_system(journey)))
    if (ratio := as_one_ratio(steps[-1].rhs)) != steps[-1].rhs:
        steps.append(Step("Clear the fractions, to leave one ratio of polynomials.", steps[-1].lhs, ratio))
    earlier = [Step(text, lhs, rhs, (), picture) for text, lhs, rhs, picture in work.steps]
    return Derivation(f"Reduction {literal(journey.title)}", earlier + steps, journey.process.random_point)


def as_one_ratio(transmittance: sp.Expr) -> sp.Expr:
    """A rational transmittance as one ratio of polynomials. Any other keeps the form that shows its paths and loops."""
    is_short = written_size(transmittance) <= _LONGEST_RATIO
    return (
        textbook(transmittance, transform_in=s) if is_short and transmittance.is_rational_function(s) else transmittance
    )


TRANSMITTANCES: dict[str, Callable[[Journey], sp.Expr]] = {
    "mason": lambda journey: mason(journey).expr,
    "reduction": lambda journey: reduction(journey).result,
    "linear": by_linear_system,
    "pyke": by_pyke,
}
