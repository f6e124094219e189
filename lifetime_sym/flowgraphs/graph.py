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
from ..laws.families import Exponential
from ..symbolic.arguments import floats, generator
from ..symbolic.derivation import Derivation
from ..symbolic.exact import as_decimals, is_long, whole
from ..symbolic.program import as_float
from . import analysis, collins, histories, routes  # noqa: F401 (collins registers its inversions)
from .bootstrap import Bootstrap
from .edges import holding_time, read_edges, rows
from .estimation import Race, races
from .exact import arrival
from .follow_up import follow_ups
from .mason import Mason
from .network import SINK, Network
from .occupancy import by_state, occupancy, read_times
from .panel import panel_rates
from .passage import Passage
from .sampled import EstimatedPassage, UnsmoothedPassage
from .structure import Structure
from .transitions import Table, read_stays, read_visits, stays_by_state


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
        encoding: str | None = None, observed: str | None = None, exact: Any = None, **columns: str,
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
        if exact is not None and observed != "panel":
            raise LifetimeError(f'exact={exact!r} is for panel data. Pass observed="panel" too, or leave it out.')
        rows = Table(table, columns, decimal=decimal, sheet=sheet, encoding=encoding)
        if observed == "panel":
            rates = panel_rates(read_visits(rows), laws, exact)
            graph = cls.from_risks(
                [(a, b, Exponential(rate=x)) for (a, b), x in zip(rates.pairs, rates.values, strict=True)]
            )
            graph._rates = rates
            return graph
        stays = stays_by_state(read_stays(rows, failed, observed is None))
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

    @property
    def _has_samples(self) -> bool:
        return any(isinstance(edge.law, WeightedSample) for edge in self.edges)

    def _check_destinations(self, network: Network) -> None:
        """Warn if the chance of arriving depends on the exits of stays that outlast the data."""
        raced = [x for x in follow_ups(network.links, self._races) if len(self._exits().get(x.state, ())) > 1]
        if raced and not self._symbols and as_float(arrival(network)) < 1 - 1e-12:
            raced[0].check_destination()

    def reach_probability(self, start: Any, target: Any) -> sp.Expr:
        """The probability of ever reaching the target.

        Examples
        --------
        >>> ls.Flowgraph([(1, 2, 0.2, 1), (1, 3, 0.8, 1)]).reach_probability(1, 2)
        1/5
        """
        network = Network(self._links(self._starts(start), self._targets(target)))
        self._check_destinations(network)
        chance = arrival(network)
        return as_decimals(chance) if any(is_long(edge.probability) for edge in self.edges) else chance

    def first_passage(self, start: Any, target: Any, smooth: bool = True) -> Law:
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
        self._require_laws("A first-passage law")
        kind: type[Passage] = Passage
        if self._has_samples:
            kind = EstimatedPassage if smooth else UnsmoothedPassage
        law = kind(self, tuple(self._starts(start).items()), self._targets(target))
        if self._races:
            self._check_destinations(self._network(self._starts(start), self._targets(target)))
        return law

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
        self._require_laws("The occupancy of states", numbers=True)
        times, links = read_times(t), self._smoothed._links(self._starts(start))
        for follow_up in follow_ups(self._links(self._starts(start)), self._races)[:1]:
            follow_up.check_times(times)
        tolerance = (EstimatedPassage if self._has_samples else Passage)._tolerance
        with np.errstate(all="ignore"):
            values = np.transpose(
                [occupancy(links, state, times.ravel(), integrated, tolerance) for state in self.states]
            )
        return by_state(values, times, self.states)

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

        In a graph from ``from_data`` or ``from_risks`` the probabilities are uncertain too. In any other, the samples
        on the edges are, and the probabilities are taken as known. The limits allow for events that were too rare to
        be seen, so they hold early and late in the follow-up, and err on the wide side.

        Examples
        --------
        >>> ls.Flowgraph([(1, 2, 1, ls.datasets.rats())]).bootstrap(1, 2, rng=1, progress=False)
        500 bootstrap resamples of first_passage(1, 2)
        """
        seed = int(generator(rng).integers(2**63))
        return Bootstrap(self.first_passage(start, target), replicates, seed, executor, progress)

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
