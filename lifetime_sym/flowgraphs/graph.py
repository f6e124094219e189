"""Flowgraphs: what users build, and what they can ask of one."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from ..data.empirical import Empirical, WeightedSample
from ..errors import LifetimeError, require_choice
from ..laws.base import Law, require_law
from ..symbolic.arguments import floats, generator
from ..symbolic.derivation import Derivation
from ..symbolic.exact import as_decimals, is_long, whole
from ..symbolic.program import as_float
from . import analysis, collins, histories, routes  # noqa: F401 (collins registers its inversions)
from .bootstrap import Bootstrap
from .edges import holding_time, read_edges, rows
from .estimation import Race, races
from .exact import arrival
from .mason import Mason
from .network import SINK, Network
from .occupancy import occupancy
from .passage import Passage
from .smoothing import EstimatedPassage
from .structure import Structure
from .transitions import read_stays


class Flowgraph(Structure):
    """A semi-Markov process: states joined by edges, each with a probability and a holding time.

    Wherever a method takes a ``start``, that may be a state or a dictionary of starting probabilities. A ``target``
    may be a state or a set of them. A start that is also the target gives the time of return.

    Parameters
    ----------
    edges
        Tuples (from, to, probability, holding time). States are any hashable values. The time is a law, a sample,
        a fixed number (0 for an instant) or an abstract transform in ``ls.s``. Left out, it is the transform T(s).

    Examples
    --------
    >>> wait = ls.Exponential(scale=1)
    >>> g = ls.Flowgraph([(1, 2, 1, wait), (2, 1, 0.5, wait), (2, 3, 0.25, wait), (2, 4, 0.25, wait)])
    >>> g.reach_probability(1, 3), g.first_passage(1, 3).mean()
    (1/2, 4)
    """

    @classmethod
    def from_risks(cls, risks: Any) -> "Flowgraph":
        """Build a graph from competing risks: (from, to, latent time), where the shortest time decides the exit.

        A latent time is a law, a fixed number or a sample.

        Examples
        --------
        >>> ls.Flowgraph.from_risks([("up", "worn", ls.Exponential(rate=3)), ("up", "hit", ls.Exponential(rate=1))])
        Flowgraph with 3 states and 2 edges
          'up' → 'worn': 3/4, Exponential(scale=0.25)
          'up' → 'hit': 1/4, Exponential(scale=0.25)
        """
        latent, exits = defaultdict(list), defaultdict(list)
        for a, b, time in rows(risks, (3,), "(from, to, latent time)"):
            where = f"from state {a!r} to {b!r}"
            latent[a].append(require_law(holding_time(time, where), f"The latent time {where}"))
            exits[a].append(b)
        found = {}
        for state, laws in latent.items():
            samples = tuple(law.data if isinstance(law, Empirical) else None for law in laws)
            found[state] = Race(samples, tuple(None if isinstance(law, Empirical) else law for law in laws), False)
        graph = cls._from_races(found, exits)
        read_edges([(a, b, sp.Dummy() if p != 0 else 0, law) for a, b, p, law in graph.edges])
        return graph

    @classmethod
    def from_data(
        cls, table: Any, laws: Any = None, *, failed: Any = None, decimal: str | None = None, sheet: Any = None,
        encoding: str | None = None, **columns: str,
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
            empirical. The probability beyond a state's last censored stay is put at that time, and each edge's law
            shows it as ``unassigned``.
        failed, decimal, sheet, encoding
            As in ``read_data``.
        columns
            Other names for the columns: ``origin``, ``target``, ``time``, ``start``, ``stop``, ``status``, ``unit``
            and ``state``.

        Examples
        --------
        >>> import pandas as pd
        >>> stays = pd.DataFrame({"from": [1, 1, 1], "to": [2, 2, None], "time": [1, 2, 5]})
        >>> round(float(ls.Flowgraph.from_data(stays, ls.Exponential()).first_passage(1, 2).mean()), 9)
        4.0
        """
        stays = read_stays(table, columns, failed, decimal=decimal, sheet=sheet, encoding=encoding)
        return cls._from_races(races(stays, laws), {state: own.targets for state, own in stays.items()})

    @classmethod
    def from_networkx(cls, graph: Any, probability: str = "probability", law: str = "law") -> "Flowgraph":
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

    def to_networkx(self) -> Any:
        """A ``MultiDiGraph`` whose edges have the attributes "probability" and "law".

        Examples
        --------
        >>> ls.Flowgraph([(1, 2, 1, 5)]).to_networkx().edges[1, 2, 0]
        {'probability': 1, 'law': Fixed(5)}
        """
        import networkx as nx

        return nx.MultiDiGraph([(a, b, {"probability": p, "law": law}) for a, b, p, law in self.edges])

    def mason(self, start: Any, target: Any) -> Mason:
        """Mason's rule, with its ``paths``, ``loops`` and result ``expr``.

        Examples
        --------
        >>> ls.Flowgraph([(1, 1, 0.25), (1, 2, 0.75)]).mason(1, 2).expr
        3*T_12(s)/(4*(1 - T_11(s)/4))
        """
        ends = self._starts(start), self._targets(target)
        return Mason(self._network(*ends), self._title(*ends), self._random_point)

    def reduce(self, start: Any, target: Any) -> Derivation:
        """Reduce the graph to one edge by series, parallel and loop steps.

        Examples
        --------
        >>> bool(ls.Flowgraph([(1, 2, 1), (2, 1, 0.5), (2, 3, 0.5)]).reduce(1, 3).verify())
        True
        """
        ends = self._starts(start), self._targets(target)
        return Derivation(f"Reduction {self._title(*ends)}", routes.reduction(self._network(*ends)), self._random_point)

    def transmittance(self, start: Any, target: Any, method: str = "mason") -> sp.Expr:
        """The chance of arriving times the passage's transform, by "mason", "reduction", "linear" or "pyke".

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 2, 1), (2, 1, 0.5), (2, 3, 0.5)])
        >>> bool(ls.check(g.transmittance(1, 3, "pyke"), g.transmittance(1, 3, "mason")))
        True
        """
        require_choice("method", method, ("mason", "reduction", "linear", "pyke"))
        if method in ("mason", "reduction"):
            return self.mason(start, target).expr if method == "mason" else self.reduce(start, target).result
        starts, targets = self._starts(start), self._targets(target)
        network = self._network(starts, targets)
        if method == "linear":
            return routes.by_linear_system(network)
        links = [edge.link(edge.target) for edge in self.edges]
        if len(targets) > 1:
            return routes.by_pyke([replace(x, target=SINK) if x.target in targets else x for x in links], starts, SINK)
        return routes.by_pyke(links, starts, targets[0])

    def reach_probability(self, start: Any, target: Any) -> sp.Expr:
        """The probability of ever reaching the target.

        Examples
        --------
        >>> ls.Flowgraph([(1, 2, 0.2, 1), (1, 3, 0.8, 1)]).reach_probability(1, 2)
        1/5
        """
        chance = arrival(Network(self._links(self._starts(start), self._targets(target))))
        return as_decimals(chance) if any(is_long(edge.probability) for edge in self.edges) else chance

    def first_passage(self, start: Any, target: Any, smooth: bool = True) -> Law:
        """The law of the time to reach the target, given that it is reached.

        Edges that are samples are smoothed, in a way that needs no tuning and keeps their means, unless
        ``smooth`` is False.

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 1, 0.75, ls.Exponential(scale=1)), (1, 2, 0.25, ls.Exponential(scale=1))])
        >>> g.first_passage(1, 2).pdf()
        exp(-t/4)/4
        """
        self._require_laws("A first-passage law")
        sampled = smooth and any(isinstance(edge.law, WeightedSample) for edge in self.edges)
        return (EstimatedPassage if sampled else Passage)(
            self, tuple(self._starts(start).items()), self._targets(target)
        )

    def sensitivity(self, start: Any, target: Any, summary: str = "mean", /, **values: Any) -> Any:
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

    def _by_state(self, start: Any, t: Any, integrated: bool) -> Any:
        import pandas as pd

        self._require_laws("The occupancy of states", numbers=True)
        times, links = floats(t, "t"), self._smoothed._links(self._starts(start))
        if times.ndim > 1 or not np.all((times >= 0) & (times < np.inf)):
            raise LifetimeError(f"t must be a finite time from 0, or a list of them, but is {t}.")
        with np.errstate(all="ignore"):
            values = np.transpose([occupancy(links, state, times.ravel(), integrated) for state in self.states])
        table = pd.DataFrame(
            values, pd.Index(times.ravel(), name="t"), pd.Index(self.states, name="state", tupleize_cols=False)
        )
        return table if times.ndim else table.iloc[0]

    def state_probabilities(self, start: Any, t: Any) -> Any:
        """The probability of being in each state: a Series for one time, or a DataFrame with a row for each.

        Examples
        --------
        >>> g = ls.Flowgraph([("up", "down", 1, ls.Exponential(scale=9)), ("down", "up", 1, ls.Exponential(scale=1))])
        >>> round(float(g.state_probabilities("up", 100)["up"]), 9)
        0.9
        """
        return self._by_state(start, t, False)

    def time_in_states(self, start: Any, t: Any) -> Any:
        """The expected time spent in each state up to t, in the same form as ``state_probabilities``.

        Examples
        --------
        >>> ls.Flowgraph([("up", "down", 1, 3)]).time_in_states("up", 10).tolist()
        [3.0, 7.0]
        """
        return self._by_state(start, t, True)

    def simulate(self, n: int, start: Any, *, end: float = np.inf, until: Any = None, rng: Any = None) -> Any:
        """The stays of n units, as a DataFrame that ``from_data`` reads.

        A unit is followed until it reaches a final state or a state in ``until``, or is censored at ``end``.

        Examples
        --------
        >>> ls.Flowgraph([(1, 2, 1, 3), (2, 3, 1, 4)]).simulate(1, start=1, end=5)
           id from    to  start  time
        0   0    1     2    0.0   3.0
        1   0    2  None    3.0   2.0
        """
        self._require_laws("A simulation", numbers=True)
        starts, rng = self._starts(start), generator(rng)
        if not floats(end, "end") > 0:
            raise LifetimeError(f"end must be positive, but is {end}.")
        states: list[Hashable] = list(starts)
        firsts = rng.choice(
            len(states), whole(n, "n", 1, histories.MAX_TRANSITIONS), p=[as_float(w) for w in starts.values()]
        )
        stops = set(() if until is None else self._targets(until))
        return histories.simulate(self.edges, [states[i] for i in firsts], stops, float(end), rng)

    def bootstrap(
        self,
        start: Any,
        target: Any,
        replicates: int = 500,
        rng: Any = None,
        executor: Any = None,
        progress: bool = True,
    ) -> Bootstrap:
        """Resample the data behind the edges, for the ``interval`` of a summary and the ``band`` of the survival curve.

        A graph from ``from_data`` or ``from_risks`` is estimated anew each time, probabilities included. In any
        other, the samples on the edges are resampled and the probabilities are taken as known.

        Examples
        --------
        >>> ls.Flowgraph([(1, 2, 1, ls.datasets.rats())]).bootstrap(1, 2, rng=1, progress=False)
        500 bootstrap resamples of first_passage(1, 2)
        """
        return Bootstrap(self, self.first_passage(start, target), replicates, rng, executor, progress)

    def check_edges(self, start: Any, target: Any, samples: Mapping[Any, Any] | None = None) -> Any:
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
        return analysis.check_edges(self, start, target, samples)

    def plot(self, ax: Any = None, highlight: Any = None, positions: Mapping[Any, Any] | None = None) -> Any:
        """Draw the graph, and return the Matplotlib axes.

        ``highlight`` is a path or loop from ``mason``, or a list of states. ``positions`` maps states to (x, y).

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 2, 1), (2, 1, 0.5), (2, 3, 0.5)])
        >>> g.plot(highlight=g.mason(1, 3).loops[0]).axison
        False
        """
        from ..plots.graphs import plot_graph

        return plot_graph(self, ax, highlight, positions)
