"""Studies to simulate, each with a known first passage, for measuring how often limits cover it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from catalogue import E, G, W, repairable_pair, sampled_pair

import lifetime_sym as ls

DECILES = np.arange(1, 11) / 10


class Design(NamedTuple):
    """The passage from state 1 to ``target``. ``estimate`` takes a seed, and ``times`` are the follow-up's deciles."""

    truth: ls.Law
    estimate: Callable[[int], ls.Flowgraph]
    target: object
    times: np.ndarray


def follow(graph, n, end, seed, staggered=False):
    """The stays of n units that are watched until ``end``, or if ``staggered`` for a uniform time up to it."""
    rng = np.random.default_rng(seed)
    stays = graph.simulate(n, start=1, end=end, rng=rng)
    left = (rng.uniform(0, end, n)[stays["id"]] if staggered else np.inf) - stays["start"]
    cut = stays.assign(to=stays["to"].where(stays["time"] <= left, None), time=np.minimum(stays["time"], left))
    return cut[left > 0]


def visit(graph, n, gaps, seed):
    """The states of n units at time 0 and after each gap, with the gaps varied by a fifth."""
    rng = np.random.default_rng(seed)
    rows = []
    for unit, stays in graph.simulate(n, start=1, end=2 * sum(gaps), rng=rng).groupby("id"):
        times = np.append(0, np.cumsum(gaps * rng.uniform(0.8, 1.2, len(gaps))))
        path, moves = [*stays["from"], stays["to"].iloc[-1]], (stays["start"] + stays["time"]).to_numpy()
        rows += [(unit, time, path[np.searchsorted(moves, time)]) for time in times]
    return pd.DataFrame(rows, columns=["id", "time", "state"])


def study(risks, n, end, target=2, staggered=False, laws=None):
    graph = ls.Flowgraph.from_risks(risks)

    def estimate(seed):
        return ls.Flowgraph.from_data(follow(graph, n, end, seed, staggered), laws)

    return Design(graph.first_passage(1, target), estimate, target, end * (DECILES[:-1] if staggered else DECILES))


def collins():
    truth = repairable_pair().first_passage(1, 3)
    return Design(truth, sampled_pair, 3, truth.quantile(DECILES[:-1]))


def panel():
    graph = ls.Flowgraph.from_risks([(1, 2, E(4)), (2, 1, E(6)), (2, 3, E(3))])
    moves = {edge[:2]: ls.Exponential() for edge in graph.edges}

    def estimate(seed):
        return ls.Flowgraph.from_data(visit(graph, 60, np.full(5, 2.0), seed), moves, observed="panel")

    return Design(graph.first_passage(1, 3), estimate, 3, 10 * DECILES)


ILLNESS = [(1, 2, G(2, 2)), (1, 3, E(15)), (2, 3, W(1.5, 4))]
REPAIR = [(1, 2, G(2, 1)), (1, 3, E(12)), (2, 1, E(1)), (2, 3, G(3, 1))]
DESIGNS = {
    "stopped: 100 exponential lives": lambda: study([(1, 2, E(1000))], 100, 1000),
    "few events: 60 Weibull lives, 7 failures": lambda: study([(1, 2, W(3, 2000))], 60, 1000),
    "randomly censored: 100 Weibull lives": lambda: study([(1, 2, W(1.5, 10))], 100, 20, staggered=True),
    "skewed: 80 lognormal lives, sigma 2": lambda: study([(1, 2, ls.Lognormal(mu=0, sigma=2))], 80, 30, staggered=True),
    "small: 12 gamma lives": lambda: study([(1, 2, G(2, 1))], 12, 4),
    "competing: illness and death, 80 units": lambda: study(ILLNESS, 80, 15, 3, staggered=True),
    "a loop: repairs, 40 units": lambda: study(REPAIR, 40, 20, 3),
    "Collins's pair, complete samples": collins,
    "a fitted Weibull law, 20 units": lambda: study([(1, 2, W(2, 10))], 20, 12, laws=ls.Weibull()),
    "panel: 60 units, 6 visits": panel,
}
