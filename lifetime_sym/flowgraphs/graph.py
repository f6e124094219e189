"""Flowgraphs: what users build, and what they can ask of one. Each method reads its arguments and hands over."""

import random
from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .. import storage
from ..data.cells import Codes
from ..errors import LifetimeError, require_choice
from ..laws.base import Law
from ..laws.families import Exponential
from ..numerics.types import Seed
from ..symbolic.arguments import generator
from ..symbolic.derivation import Derivation
from ..symbolic.exact import Number, as_decimals, is_long
from ..symbolic.points import Point
from ..symbolic.printing import plain
from . import analysis, collins, histories, routes  # noqa: F401 (collins registers its inversions)
from .bootstrap import Bootstrap
from .edges import EdgeRow, RiskRow, read_edges
from .estimation import Models, races
from .exact import arrival
from .journey import Journey
from .mason import Mason
from .network import Edge
from .panel import Rates, panel_rates
from .process import Process
from .sampled import first_passage
from .states import ByState, Start, Target
from .stuck import occupancy_with_stuck
from .transitions import Table, Transitions, read_stays, read_visits, stays_by_state

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes

# A graph's text lists no more edges than fit on a screen.
_MOST_SHOWN = 40


def _markov(rates: Rates) -> Process:
    risks = [(a, b, Exponential(rate=rate)) for (a, b), rate in zip(rates.pairs, rates.values, strict=True)]
    return replace(Process.from_risks(risks), rates=rates)


class Flowgraph:
    """A semi-Markov process: states joined by edges, each with a probability and a holding time.

    Wherever a method takes a ``start``, that may be a state or a dictionary of starting probabilities. A ``target``
    may be a state or a set of them. A start that is also the target gives the time of return.

    Parameters
    ----------
    edges
        Tuples (from, to, probability, holding time). States are any hashable values. The time is a law, a sample,
        a fixed number (0 for an instant) or an abstract transform in ``ls.s``. Left out, it is the transform T(s).
        If a law has mass at infinity, that share of the units that take the edge stay where they are for good.

    Examples
    --------
    >>> wait = ls.Exponential(scale=1)
    >>> g = ls.Flowgraph([(1, 2, 1, wait), (2, 1, 0.5, wait), (2, 3, 0.25, wait), (2, 4, 0.25, wait)])
    >>> g.reach_probability(1, 3), g.first_passage(1, 3).mean()
    (1/2, 4)
    """

    def __init__(self, edges: Iterable[EdgeRow]) -> None:
        self._process = Process(read_edges(edges))

    @classmethod
    def _holding(cls, process: Process) -> Self:
        graph = object.__new__(cls)
        graph._process = process
        return graph

    @classmethod
    def from_risks(cls, risks: Iterable[RiskRow]) -> "Flowgraph":
        """Build a graph from competing risks: (from, to, latent time), where the shortest time decides the exit.

        A latent time is a law, a fixed number or a sample.

        Examples
        --------
        >>> ls.Flowgraph.from_risks([("up", "worn", ls.Exponential(rate=3)), ("up", "hit", ls.Exponential(rate=1))])
        Flowgraph with 3 states and 2 edges
          'up' → 'worn': 3/4, Exponential(scale=0.25)
          'up' → 'hit': 1/4, Exponential(scale=0.25)
        """
        return cls._holding(Process.from_risks(risks))

    @classmethod
    def from_data(
        cls, table: Transitions, laws: Models = None, *, failed: Codes = None, decimal: str | None = None,
        sheet: str | int | None = None, encoding: str | None = None, observed: str | None = None, exact: Target = None,
        **columns: str,
    ) -> "Flowgraph":  # fmt: skip
        """Estimate a graph from observed transitions, censored ones included.

        Parameters
        ----------
        table
            A DataFrame or a file, in one of three layouts. Stays: "from", "to" and "time" (or "start" and "stop"),
            with "to" empty if censored. Transitions at risk, as R's mstate has them: the same with a "status", and a
            row for each possible exit. Histories: "id", "time" and "state", where a last row that repeats the
            state is a censoring.
        laws
            A law to fit to the latent time of every edge, or a dictionary of them by (from, to). Other edges are
            empirical. Each of those shows as ``unassigned`` the probability that outlasts its state's follow-up.
            Whatever depends on that comes with a warning.
        observed
            "panel" if histories show the states at visits only, and not when they changed. The graph is then the
            Markov model of greatest likelihood, so the laws must be exponential. A dictionary of them names all the
            possible moves; one law leaves those to the data. "exact" says that the times are those of the moves,
            which is also the default, but without its warning for histories that look like visits.
        exact
            In panel data, a final state or a list of them, such as death, whose times of entry are known exactly.
        failed, decimal, sheet, encoding
            As in ``read_data``.
        columns
            Other names for the columns: ``origin``, ``target``, ``time``, ``start``, ``stop``, ``status``, ``unit``,
            ``state`` and ``count``.

        Examples
        --------
        >>> import pandas as pd
        >>> stays = pd.DataFrame({"from": [1, 1, 1], "to": [2, 2, None], "time": [1, 2, 5]})
        >>> round(float(ls.Flowgraph.from_data(stays, ls.Exponential()).first_passage(1, 2).mean()), 9)
        4.0
        """
        if observed is not None:
            require_choice("way of observing", observed, ("exact", "panel"))
        is_panel = observed == "panel"
        if exact is not None and not is_panel:
            raise LifetimeError(f'exact={exact!r} is for panel data. Pass observed="panel" too, or leave it out.')
        rows = Table(table, columns, decimal=decimal, sheet=sheet, encoding=encoding)
        if is_panel:
            return cls._holding(_markov(panel_rates(read_visits(rows), laws, exact)))
        stays = stays_by_state(read_stays(rows, failed, observed is None))
        return cls._holding(Process.from_races(races(stays, laws), {a: own.targets for a, own in stays.items()}))

    @classmethod
    def from_networkx(cls, graph: "nx.DiGraph", probability: str = "probability", law: str = "law") -> "Flowgraph":
        """Build a flowgraph from a directed NetworkX graph whose edges have these two attributes.

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 2, 1, ls.Exponential(scale=2))])
        >>> ls.Flowgraph.from_networkx(g.to_networkx()) == g
        True
        """
        if not (hasattr(graph, "is_directed") and graph.is_directed()):
            raise LifetimeError(f"The graph must be a NetworkX DiGraph or MultiDiGraph, but is {graph!r:.60}.")
        edges = list(graph.edges(data=True))
        for a, b, data in edges:
            if missing := [key for key in (probability, law) if key not in data]:
                raise LifetimeError(
                    f"The edge from {a!r} to {b!r} has no attribute {missing[0]!r}. Add it, or pass its name."
                )
        return cls([(a, b, data[probability], data[law]) for a, b, data in edges])

    def to_networkx(self) -> "nx.MultiDiGraph":
        """A ``MultiDiGraph`` whose edges have the attributes "probability" and "law".

        Examples
        --------
        >>> ls.Flowgraph([(1, 2, 1, 5)]).to_networkx().edges[1, 2, 0]
        {'probability': 1, 'law': Fixed(5)}
        """
        import networkx as nx

        return nx.MultiDiGraph([(a, b, {"probability": p, "law": law}) for a, b, p, law in self.edges])

    @property
    def edges(self) -> tuple[Edge, ...]:
        """Named tuples (origin, target, probability, law)."""
        return self._process.edges

    @property
    def states(self) -> tuple[Hashable, ...]:
        """The states, in the order that the edges first name them."""
        return self._process.states

    def subs(self, values: Mapping[str | sp.Symbol, Number] | None = None, /, **named: Number) -> Self:
        """The graph with values for symbols, given by name or by the symbol.

        Examples
        --------
        >>> p = sp.Symbol("p")
        >>> ls.Flowgraph([(1, 2, p, 0), (1, 3, 1 - p, 0)]).subs(p=0.25).reach_probability(1, 3)
        3/4
        """
        return self._holding(self._process.substituted(self._process.read_values({**(values or {}), **named})))

    def _journey(self, start: Start, target: Target) -> Journey:
        return Journey.between(self._process, start, target)

    def _timed_journey(self, start: Start, target: Target) -> Journey:
        self._process.require_laws("A first-passage law")
        return self._journey(start, target)

    def mason(self, start: Start, target: Target) -> Mason:
        """Mason's rule, with its ``paths``, ``loops`` and result ``expr``.

        Examples
        --------
        >>> ls.Flowgraph([(1, 1, 0.25), (1, 2, 0.75)]).mason(1, 2).expr
        3*T_12(s)/(4*(1 - T_11(s)/4))
        """
        return routes.mason(self._journey(start, target))

    def reduce(self, start: Start, target: Target) -> Derivation:
        """Reduce the graph to one edge by series, parallel and loop steps.

        Examples
        --------
        >>> bool(ls.Flowgraph([(1, 2, 1), (2, 1, 0.5), (2, 3, 0.5)]).reduce(1, 3).verify())
        True
        """
        return routes.reduction(self._journey(start, target))

    def transmittance(self, start: Start, target: Target, method: str = "mason") -> sp.Expr:
        """The chance of arriving times the passage's transform, by "mason", "reduction", "linear" or "pyke".

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 2, 1), (2, 1, 0.5), (2, 3, 0.5)])
        >>> bool(ls.check(g.transmittance(1, 3, "pyke"), g.transmittance(1, 3, "mason")))
        True
        """
        require_choice("method", method, routes.TRANSMITTANCES)
        return routes.as_one_ratio(routes.TRANSMITTANCES[method](self._journey(start, target)))

    def reach_probability(self, start: Start, target: Target) -> sp.Expr:
        """The probability of ever reaching the target.

        Examples
        --------
        >>> ls.Flowgraph([(1, 2, 0.2, 1), (1, 3, 0.8, 1)]).reach_probability(1, 2)
        1/5
        """
        journey = self._journey(start, target)
        journey.check_destination()
        chance = arrival(journey.possible_network)
        return (
            as_decimals(chance)
            if any(is_long(edge.probability) or is_long(edge.stuck) for edge in self.edges)
            else chance
        )

    def first_passage(self, start: Start, target: Target, smooth: bool = True) -> Law:
        """The law of the time to reach the target, given that it is reached.

        Edges that are samples are smoothed, unless ``smooth`` is False. That needs no tuning. It stays within a
        standard error of each sample's steps, keeps its mean unless ties are heavy, and moves nothing into the
        follow-up from beyond it. Past the follow-up, the curve goes on at about its last hazard, with a warning.

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 1, 0.75, ls.Exponential(scale=1)), (1, 2, 0.25, ls.Exponential(scale=1))])
        >>> g.first_passage(1, 2).pdf()
        exp(-t/4)/4
        """
        return first_passage(self._timed_journey(start, target), smooth)

    def sensitivity(self, start: Start, target: Target, summary: str = "mean", /, **values: Number) -> "pd.DataFrame":
        """The derivative and elasticity of a summary of the passage in each symbol, at any values given.

        Examples
        --------
        >>> p = sp.Symbol("p")
        >>> ls.Flowgraph([(1, 1, 1 - p, 1), (1, 2, p, 1)]).sensitivity(1, 2, p=0.5)
                   derivative  elasticity
        parameter
        p                -4.0        -1.0
        """
        return analysis.sensitivity(self.first_passage(start, target), summary, values)

    def state_probabilities(self, start: Start, t: ArrayLike) -> ByState:
        """The probability of being in each state: a Series for one time, or a DataFrame with a row for each.

        Examples
        --------
        >>> g = ls.Flowgraph([("up", "down", 1, ls.Exponential(scale=9)), ("down", "up", 1, ls.Exponential(scale=1))])
        >>> round(float(g.state_probabilities("up", 100)["up"]), 9)
        0.9
        """
        return occupancy_with_stuck(self._process, start, t, integrated=False)

    def time_in_states(self, start: Start, t: ArrayLike) -> ByState:
        """The expected time spent in each state up to t, in the same form as ``state_probabilities``.

        Examples
        --------
        >>> ls.Flowgraph([("up", "down", 1, 3)]).time_in_states("up", 10).tolist()
        [3.0, 7.0]
        """
        return occupancy_with_stuck(self._process, start, t, integrated=True)

    def simulate(
        self, n: int, start: Start, *, end: float = np.inf, until: Target = None, rng: Seed = None
    ) -> "pd.DataFrame":
        """The stays of n units, as a DataFrame that ``from_data`` reads.

        A unit is followed until it reaches a final state or a state in ``until``, or is censored at ``end``. With no
        ``end``, a stay that never ends is censored at an infinite time.

        Examples
        --------
        >>> ls.Flowgraph([(1, 2, 1, 3), (2, 3, 1, 4)]).simulate(1, start=1, end=5)
           id from    to  start  time
        0   0    1     2    0.0   3.0
        1   0    2  None    3.0   2.0
        """
        return histories.simulate(self._process, n, start, end, until, rng)

    def bootstrap(
        self,
        start: Start,
        target: Target,
        replicates: int = 500,
        rng: Seed = None,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> Bootstrap:
        """Resample the data behind the edges, for the ``interval`` of a summary and the ``band`` of the survival curve.

        In a graph from ``from_data`` or ``from_risks`` the probabilities are uncertain too. In any other, the samples
        on the edges are, and the probabilities are taken as known. The limits allow for events that were too rare to
        be seen, so they hold early and late in the follow-up, and err on the wide side.

        Examples
        --------
        >>> ls.Flowgraph([(1, 2, 1, ls.datasets.rats())]).bootstrap(1, 2, rng=1, progress=False)
        500 bootstrap resamples of first_passage(1, 2)
        """
        seed = int(generator(rng).integers(2**63))
        return Bootstrap(first_passage(self._timed_journey(start, target)), replicates, seed, executor, progress)

    def check_edges(self, start: Start, target: Target, samples: analysis.Samples | None = None) -> "pd.DataFrame":
        """Swap each parametric edge for its sample in turn, to find the one at fault.

        ``samples`` gives holding times by (from, to); a graph from ``from_data`` has its own. In the DataFrame,
        "shift" is the largest change that the swap makes in the survival curve, largest first. "misfit" is the edge's
        own Kolmogorov-Smirnov distance times the root of its sample size: chance seldom takes it above 1.4.

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 2, 1, ls.Exponential(scale=113))])
        >>> bool(g.check_edges(1, 2, {(1, 2): ls.datasets.rats()})["misfit"].iloc[0] > 1.4)
        True
        """
        return analysis.check_edges(self._timed_journey(start, target), samples)

    def plot(
        self,
        ax: "Axes | None" = None,
        highlight: Iterable[Hashable] | None = None,
        positions: Mapping[Hashable, ArrayLike] | None = None,
    ) -> "Axes":
        """Draw the graph, and return the Matplotlib axes.

        ``highlight`` is a path or loop from ``mason``, or a list of states. ``positions`` maps states to (x, y).

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 2, 1), (2, 1, 0.5), (2, 3, 0.5)])
        >>> g.plot(highlight=g.mason(1, 3).loops[0]).axison
        False
        """
        from ..plots.graphs import plot_graph

        return plot_graph(self.states, self.edges, ax, highlight, positions)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Flowgraph) and self.edges == other.edges

    def __hash__(self) -> int:
        return hash(self.edges)

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, *self._process.parts)

    @classmethod
    def _build(cls, *parts: Any) -> Self:
        return cls._holding(Process.restored(*parts))

    def _random_point(self, rng: random.Random) -> Point:
        """Older stored derivations name this method."""
        return self._process.random_point(rng)

    def __repr__(self) -> str:
        lines = [f"Flowgraph with {len(self.states)} states and {len(self.edges)} edges"]
        lines += [f"  {a!r} → {b!r}: {plain(p)}, {law}" for a, b, p, law in self.edges[:_MOST_SHOWN]]
        return "\n".join(lines + ["  ..."] * (len(self.edges) > _MOST_SHOWN))
