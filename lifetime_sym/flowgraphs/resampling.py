"""Plausible versions of the estimated edges of a graph, drawn at random.

A sample is drawn by the Bayesian bootstrap (Rubin 1981) with one more unit than was seen, in two versions: a fast one
in which that unit leaves at once, and a slow one in which it outlasts all the others. Lower limits for survival come
from the first and upper limits from the second. For one edge these are the limits of Fay, Brittain and Proschan (2013),
and with no censoring those of Clopper and Pearson. Unlike a plain bootstrap, they hold where no event has been seen.
A fitted law is drawn from the large-sample law of its estimates.
"""

from collections.abc import Container, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from ..data.empirical import Empirical, sample_of
from ..data.risk_sets import RiskSets, risk_sets
from ..inference.result import Fit, maximum_of
from ..laws.base import Law
from ..laws.functions import SF
from ..numerics.types import Array
from ..symbolic.program import as_float
from .estimation import Race, law_of
from .journey import Journey
from .network import Network
from .panel import Rates
from .process import Process

# A cumulative hazard that leaves nobody.
_CERTAIN = 60.0
# Probabilities at which a law is cut into cells: finely in the body, and far into both tails.
_LEVELS = np.unique([*np.sin(np.linspace(0, np.pi / 2, 400)[1:-1]) ** 2, *special.expit(np.linspace(-20, 20, 81))])
# For a curve the slow unit never leaves. For moments, its time past the last one seen has this Pareto tail, of mean 1.
_TAIL_EDGES = np.append(0, np.geomspace(0.05, 200, 40))
_TAIL_TIMES, _TAIL_SHARES = (_TAIL_EDGES[1:] + _TAIL_EDGES[:-1]) / 2, -np.diff((1 + _TAIL_EDGES / 2) ** -3.0)
# The fast version's unassigned units leave this far past the follow-up, which keeps the lattice from blurring them in.
_JUST_AFTER = 1.03
# A sample has at most this many times, or 4 times the root of its size: steps far below its standard error.
_LEAST_GROUPS = 600

# For each edge, by its position in the graph: the probability of each of its times in the fast and slow versions.
Draw = dict[int, tuple[Array, Array]]


class Times(NamedTuple):
    """The times that an edge's drawn probabilities stand at: as extreme as they may be, and as they likely are."""

    for_curves: Array
    for_moments: Array


class Source(Protocol):
    """Data that some of a graph's edges were estimated from."""

    times: dict[int, Times]
    size: int

    def draw(self, rng: np.random.Generator) -> Draw: ...


@dataclass(frozen=True)
class _Counts:
    """Risk sets with a row of failures for each of some risks. The first time is 0, where only the fast unit leaves."""

    risks: list[int]
    times: Array
    at_risk: Array
    failed: Array
    # How much 1 / (the number at risk) grows just after each time.
    thinning: Array

    @classmethod
    def of(cls, risks: list[int], sets: list[RiskSets]) -> "_Counts":
        times, at_risk, failed = sets[0].times, np.maximum(sets[0].at_risk, 1), np.array([x.failed for x in sets])
        groups = max(_LEAST_GROUPS, int(4 * at_risk.max() ** 0.5))
        if times.size > groups:
            times, at_risk, failed = _grouped(times, at_risk, failed, groups)
        thinning = np.diff(np.maximum.accumulate(1 / at_risk), prepend=0)
        failed = np.pad(failed, ((0, 0), (1, 0)))
        return cls(risks, np.append(0, times), np.append(at_risk[0], at_risk), failed, np.append(thinning, 0))

    def hazards(self, extra: float, rng: np.random.Generator) -> tuple[Array, Array]:
        """Each risk's increments of cumulative hazard, fast and slow. ``extra`` is the weight of the unseen unit."""
        leaving = rng.gamma(self.failed)
        staying = rng.gamma(self.at_risk - self.failed.sum(axis=0) + extra)
        total = np.maximum(leaving.sum(axis=0), 1e-300)
        slow = np.log1p(total / np.maximum(staying, 1e-20)) * leaving / total
        fast = slow.copy()
        fast[rng.integers(len(fast))] += rng.gamma(extra) * self.thinning
        return fast, slow


def _grouped(times: Array, at_risk: Array, failed: Array, groups: int) -> tuple[Array, Array, Array]:
    """Neighbouring times taken together, with numbers at risk that leave the product-limit estimate as it was."""
    ranks = np.sin(np.linspace(0, np.pi / 2, groups)) ** 2
    firsts = np.unique((ranks * (times.size - 1)).astype(int))
    total = failed.sum(axis=0)
    events = np.add.reduceat(total, firsts)
    hazard = 1 - np.multiply.reduceat(1 - total / at_risk, firsts)
    centres = np.add.reduceat(total * times, firsts) / np.maximum(events, 1)
    return (
        np.where(events > 0, centres, times[firsts]),
        np.where(events > 0, np.maximum(events / np.maximum(hazard, 1e-300), events), at_risk[firsts]),
        np.add.reduceat(failed, firsts, axis=1),
    )


def _exits(hazards: Array) -> tuple[Array, float]:
    """The probability of leaving by each risk at each time, and of outlasting them all."""
    total = hazards.sum(axis=0)
    alive = np.exp(-np.append(0, np.cumsum(total)))
    return hazards * (alive[:-1] * -np.expm1(-total) / np.maximum(total, 1e-300)), float(alive[-1])


def _cell_edges(laws: Sequence[Law]) -> Array:
    """Times that cut each law's probability finely, as far as all of them may survive together."""
    if not laws:
        return np.empty(0)
    with np.errstate(all="ignore"):
        cuts = [law.core.finite_part.quantiles.floats(_LEVELS, 1 - _LEVELS) for law in laws]
    certain = [own[-1] for own, law in zip(cuts, laws, strict=True) if law.core.shape.is_proper]
    # A drawn law may be much longer-lived than the estimate.
    last = min(certain, default=max(own[-1] for own in cuts)) * np.geomspace(1, 30, 20)
    edges = np.unique(np.concatenate([*cuts, last]))
    return np.asarray(edges[(edges > 0) & (edges <= last[-1])])


def _drawn_law(model: Law | Fit, rng: np.random.Generator) -> Law:
    return model if isinstance(model, Law) else maximum_of(model).plausible_law(rng)


class _State:
    """The risks out of one state, or one sample that stands on edges of known probability."""

    def __init__(self, counts: list[_Counts], models: dict[int, Law | Fit], edges: dict[int, tuple[int, float]]):
        """``edges`` gives the risk of each edge, and the probability that its exits are multiplied by."""
        self._counts, self._models, self._edges, self.extra = counts, models, edges, 1.0
        self.samples = len(counts)
        self._risks = len(models) + sum(len(own.risks) for own in counts)
        fitted = [model.data.n for model in models.values() if isinstance(model, Fit)]
        self.size = int(max([*(own.at_risk[0] for own in counts), *fitted], default=1))
        laws = list(map(law_of, models.values()))
        cuts = np.unique(np.concatenate([[0], _cell_edges(laws), *(own.times for own in counts)]))
        # A law's hazard over a cell stands at the middle of it. The fast unit has a time 0 to itself.
        middles = (cuts[1:] + cuts[:-1]) / 2 if laws else np.empty(0)
        self._cuts, self._grid = cuts, np.append(0, np.sort(np.append(cuts, middles)))
        self._places = [np.append(0, np.searchsorted(self._grid, own.times[1:], side="right") - 1) for own in counts]
        self.times = dict.fromkeys(edges, self._times())

    @property
    def _ends_censored(self) -> bool:
        return not self._models and all(own.failed[:, -1].sum() < own.at_risk[-1] for own in self._counts)

    def _times(self) -> Times:
        """The grid, then where the fast version's last units leave, then the slow version's tail."""
        grid, last = self._grid, self._grid[-1]
        seen = np.sort([x for own in self._counts for x in own.times[own.failed.any(axis=0)]] or [0.0, last])
        # The scale of each tail is read from the few times at that end.
        few = max(int(seen.size**0.5), 2)
        spread = last - seen[-few - 1 :][0] if seen.size > 1 else last
        tail = last + _TAIL_TIMES * spread / (1 if self._ends_censored else np.log(few + 1))
        for_moments = np.concatenate([[max(2 * seen[0] - seen[: few + 1][-1], 0)], grid[1:], [last], tail])
        return Times(np.concatenate([grid, [_JUST_AFTER * last], np.full(tail.size, np.inf)]), for_moments)

    def _law_hazards(self, law: Law) -> Array:
        cumulative = np.minimum(-law.core.floats.smooth_log(SF, self._cuts), _CERTAIN)
        hazards = np.zeros(self._grid.size)
        hazards[1] = cumulative[0]
        hazards[3 if law.core.shape.is_discrete else 2 :: 2] = np.diff(cumulative)
        return hazards

    def draw(self, rng: np.random.Generator) -> Draw:
        fast, slow = np.zeros((2, self._risks, self._grid.size))
        laws = {risk: _drawn_law(model, rng) for risk, model in self._models.items()}
        with np.errstate(all="ignore"):
            for risk, law in laws.items():
                fast[risk] = slow[risk] = self._law_hazards(law)
        # Only laws can say that a stay never ends.
        stuck = 0.0 if self._counts else np.exp(sum(law.core.shape.log_shares[1] for law in laws.values()))
        for own, places in zip(self._counts, self._places, strict=True):
            cells = np.array(own.risks)[:, None], places
            fast[cells], slow[cells] = own.hazards(self.extra, rng)
        # Nothing is known of the exit that the units left over will take.
        exit_taken = np.eye(self._risks)[:, [rng.integers(self._risks)]]
        versions = []
        for hazards, ending in ((fast, np.append(1, 0 * _TAIL_SHARES)), (slow, np.append(0, _TAIL_SHARES))):
            masses, left = _exits(hazards)
            versions.append(np.hstack([masses, max(left - stuck, 0) * exit_taken * ending / ending.sum()]))
        return {i: (p * versions[0][risk], p * versions[1][risk]) for i, (risk, p) in self._edges.items()}


class _Rescaled(_State):
    """A sample whose unassigned probability the user has chosen to share among its failures."""

    def draw(self, rng: np.random.Generator) -> Draw:
        seen = np.arange(self._grid.size + 1 + _TAIL_SHARES.size) < self._grid.size
        return {
            i: (fast * seen * fast.sum() / fast[seen].sum(), slow * seen * slow.sum() / slow[seen].sum())
            for i, (fast, slow) in super().draw(rng).items()
        }


class _Panel:
    """The rates of a Markov model, which were estimated together."""

    def __init__(self, rates: Rates, edges: dict[tuple[Hashable, Hashable], int]) -> None:
        self._rates, self.size = rates, rates.size
        self._edges = [edges[pair] for pair in rates.pairs]
        self._same_origin = np.array([[a == b for a, _ in rates.pairs] for b, _ in rates.pairs])
        standard = np.append(0, -np.log1p(-_LEVELS))
        self._cuts = np.append(standard, standard[-1] * np.geomspace(1.2, 30, 20)) / self._leaving(rates.values)
        middles = (self._cuts[:, 1:] + self._cuts[:, :-1]) / 2
        self.times = {i: Times(own, own) for i, own in zip(self._edges, middles, strict=True)}

    def _leaving(self, values: Array) -> Array:
        return np.asarray(self._same_origin @ values)[:, None]

    def draw(self, rng: np.random.Generator) -> Draw:
        values = self._rates.plausible(rng)
        masses = -np.diff(np.exp(-self._leaving(values) * self._cuts)) * values[:, None] / self._leaving(values)
        return {i: (own, own) for i, own in zip(self._edges, masses, strict=True)}


def _race(race: Race, positions: list[int]) -> _State:
    sampled = [k for k, model in enumerate(race.models) if model is None]
    together = [sampled] if race.joint and sampled else [[k] for k in sampled]
    counts = [_Counts.of(risks, [risk_sets(race.samples[k], "A risk") for k in risks]) for risks in together]
    models = {k: race.fitted(k) for k, model in enumerate(race.models) if model is not None}
    return _State(counts, models, {i: (k, 1.0) for k, i in enumerate(positions)})


def _raced_states(process: Process, network: Network) -> dict[Hashable, _State]:
    return {
        state: _race(race, [i for i, edge in enumerate(process.edges) if edge.origin == state])
        for state, race in process.races.items()
        if state in network.states and race.is_estimated
    }


def _lone_samples(process: Process, network: Network, raced: Container[Hashable]) -> Iterator[_State]:
    """The samples on edges of known probability. One that stands on several edges is drawn once."""
    samples: dict[Empirical, dict[int, tuple[int, float]]] = {}
    for i, edge in enumerate(process.edges):
        if edge.origin not in raced and isinstance(edge.law, Empirical) and edge.law in network.laws:
            samples.setdefault(edge.law, {})[i] = 0, as_float(edge.probability)
    for law, edges in samples.items():
        kind = _Rescaled if law.unassigned and not sample_of(law).undecided else _State
        yield kind([_Counts.of([0], [risk_sets(law.data, "A sample")])], {}, edges)


def sources(journey: Journey) -> list[Source]:
    """The data behind the edges on the way."""
    process = journey.process
    if process.rates is not None:
        return [_Panel(process.rates, {edge[:2]: i for i, edge in enumerate(process.edges)})]
    raced = _raced_states(process, journey.network)
    states = [*raced.values(), *_lone_samples(process, journey.network, raced)]
    # Errors from m samples add in quadrature but the unseen units' effects add up, so each weighs 1 / sqrt(m).
    # It never weighs less than Jeffreys's half.
    count = sum(state.samples for state in states)
    for state in states:
        state.extra = max(max(count, 1) ** -0.5, 0.5)
    return list(states)


def draw(all_sources: list[Source], rng: np.random.Generator) -> Draw:
    """One version of every estimated edge."""
    return {i: versions for source in all_sources for i, versions in source.draw(rng).items()}
