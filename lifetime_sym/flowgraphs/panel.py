"""Panel data: the Markov likelihood of states that are seen only at visits (Kalbfleisch and Lawless 1985)."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import FitError, LifetimeError, warn
from ..laws.families import Exponential
from ..numerics.types import Array
from ..symbolic.program import as_float
from .network import reachable
from .transitions import Visit

Pair = tuple[Hashable, Hashable]

MAX_PANEL_STATES = 20
# A rate at which this many moves are made between the two closest visits cannot be told from an infinite one.
_INSTANT = 25.0
# A rate that explains fewer moves than this in the whole sample is 0.
_NONE = 1e-6
# With fewer states, a move past the middle one is the usual model (illness and death), not a stage missed.
_LEAST_STAGES = 4
_CHUNK = 2**20


class Rates(NamedTuple):
    """Estimated rates, the covariance of their logs, and the number of pairs of visits behind them."""

    pairs: tuple[Pair, ...]
    values: Array
    spread: Array
    size: int
    loglik: float

    def plausible(self, rng: np.random.Generator) -> Array:
        """A draw from the large-sample law of the estimates, on the log scale."""
        return np.asarray(self.values * np.exp(rng.multivariate_normal(np.zeros(self.values.size), self.spread)))


@dataclass(frozen=True)
class _Likelihood:
    """Each pair of visits contributes an entry of exp(Q gap), or of exp(Q gap) Q if it ends at an exact time."""

    states: list[Hashable]
    gaps: Array
    # For each kind of pair: its gap's index, its two states, whether it ends at an exact time, and how many there are.
    which: Array
    before: Array
    after: Array
    is_exact: Array
    counts: Array

    @classmethod
    def of(cls, visits: list[Visit], states: list[Hashable], exact: set[Hashable]) -> "_Likelihood":
        tally = Counter((v.gap, states.index(v.before), states.index(v.after)) for v in visits)
        gaps, before, after = map(np.array, zip(*tally, strict=True))
        is_exact = (before != after) & np.array([state in exact for state in states])[after]
        return cls(states, *np.unique(gaps, return_inverse=True), before, after, is_exact, np.array([*tally.values()]))

    def _exponentials(self, matrices: Array) -> Array:
        from scipy.linalg import expm

        return np.concatenate([expm(part) for part in np.array_split(matrices, 1 + matrices.size // _CHUNK)])

    def value(self, pairs: list[Pair], rates: Array) -> tuple[float, Array]:
        """The log-likelihood, and its gradient in the rates."""
        size = len(self.states)
        rows, columns = np.transpose([[self.states.index(state) for state in pair] for pair in pairs])
        generator = np.zeros((size, size))
        generator[rows, columns] = rates
        moves, generator = generator, generator - np.diag(generator.sum(axis=1))
        scaled = generator * self.gaps[:, None, None]
        reached = self._exponentials(scaled)[self.which, self.before]
        ending = np.where(self.is_exact[:, None], moves.T[self.after], np.eye(size)[self.after])
        chances = np.maximum((reached * ending).sum(axis=1), 1e-300)
        weights = (self.counts / chances)[:, None]
        # The derivative of a matrix exponential is a block of a larger one (Van Loan 1978).
        slopes = np.zeros_like(scaled)
        np.add.at(slopes, (self.which, self.before), weights * ending)
        sizes = np.abs(slopes).max(axis=(1, 2), keepdims=True) + 1e-300
        turned = scaled.transpose(0, 2, 1)
        blocks = self._exponentials(np.block([[turned, slopes / sizes], [0 * turned, turned]]))
        by_generator = (blocks[:, :size, size:] * sizes * self.gaps[:, None, None]).sum(axis=0)
        by_ending = np.zeros((size, size))
        np.add.at(by_ending.T, self.after[self.is_exact], (weights * reached)[self.is_exact])
        gradient = by_generator[rows, columns] - by_generator[rows, rows] + by_ending[rows, columns]
        return float(self.counts @ np.log(chances)), gradient

    def exposure(self, state: Hashable) -> float:
        """Roughly, the time spent in a state."""
        spans, index = self.counts * self.gaps[self.which], self.states.index(state)
        return float(spans @ (self.before == index) + spans @ (self.after == index)) / 2 or float(spans.mean())


def _maximise(likelihood: _Likelihood, models: Mapping[Pair, Exponential], seen: Counter[Pair]) -> Rates:
    """The rates that are not 0. The search runs in the root of each rate's expected count, where 0 is no edge."""
    from scipy.optimize import minimize

    pairs = list(models)
    free = np.array([bool(law.free_symbols) for law in models.values()])
    exposure = np.array([likelihood.exposure(a) for a, _ in pairs])
    rates = np.array([np.nan if law.free_symbols else as_float(law.params["rate"]) for law in models.values()])

    def descent(roots: Array) -> tuple[float, Array]:
        rates[free] = roots**2 / exposure[free]
        value, gradient = likelihood.value(pairs, rates)
        return -value, -gradient[free] * 2 * roots / exposure[free]

    roots = np.sqrt([seen[pair] + 0.5 for pair in pairs])[free]
    fastest = np.sqrt(_INSTANT / likelihood.gaps[likelihood.gaps > 0][0] * exposure[free])
    if free.any():
        options = {"ftol": 1e-15, "gtol": 1e-8, "maxiter": 500}
        bounds = np.column_stack([-fastest, fastest])
        roots = np.abs(minimize(descent, roots, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)
    inside = np.flatnonzero(roots**2 > _NONE)
    steps = 1e-4 * np.eye(roots.size)[inside]
    curvature = np.array([(descent(roots + h)[1] - descent(roots - h)[1])[inside] / 2e-4 for h in steps])
    loss, slope = descent(roots)
    spread, places = np.zeros((len(pairs), len(pairs))), np.flatnonzero(free)[inside]
    if inside.size:
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        if values[0] < 1e-5 or np.abs(slope).max() > 1e-3:
            unknown = [pairs[i] for i, weight in zip(places, vectors[:, 0], strict=True) if abs(weight) > 0.2]
            raise FitError(
                f"The visits do not decide the rates of {unknown}: the likelihood is flat in them, or rises as they "
                "grow. They are too far apart for these moves. Allow fewer moves in laws=, or fix a rate."
            )
        spread[np.ix_(places, places)] = 4 * (vectors / values) @ vectors.T / np.outer(roots[inside], roots[inside])
    kept = np.flatnonzero(~free | np.isin(np.arange(len(pairs)), places))
    return Rates(
        tuple(pairs[i] for i in kept), rates[kept], spread[np.ix_(kept, kept)], int(likelihood.counts.sum()), -loss
    )


def _is_possible(pair: Pair, moves: Any) -> bool:
    return pair[1] in reachable(moves, [pair[0]])


def _stages(seen: Counter[Pair]) -> list[Pair]:
    """The moves from each state to the next, if the states are numbered stages that are only ever seen to advance."""
    states = {state for pair in seen for state in pair}
    if len(states) < _LEAST_STAGES or not all(isinstance(state, int) for state in states):
        return []
    order = sorted(states)  # type: ignore[type-var]
    chain = list(zip(order, order[1:], strict=False))
    return chain if all(pair in seen for pair in chain) and all(_is_possible(pair, chain) for pair in seen) else []


def _with_moves_from_the_data(likelihood: _Likelihood, law: Exponential, seen: Counter[Pair]) -> Rates:
    """Allow each move that was seen, but for those that a route through other states explains as well, by AIC."""
    best = _maximise(likelihood, dict.fromkeys(seen, law), seen)
    if chain := _stages(seen):
        staged = _maximise(likelihood, dict.fromkeys(chain, law), seen)
        if best.loglik - staged.loglik > len(seen) - len(chain) + 2:
            warn(
                f"The states are taken as stages, passed through in order: {chain}. Allowing the jumps that were "
                f"seen, {[pair for pair in best.pairs if pair not in chain]}, would raise the log-likelihood by "
                f"{best.loglik - staged.loglik:.1f}. Name the possible moves in laws= to choose."
            )
        return staged
    for pair in sorted(best.pairs, key=seen.__getitem__):
        others = [other for other in best.pairs if other != pair]
        is_doubtful = pair in best.pairs and np.diag(best.spread)[best.pairs.index(pair)] > 0.25
        if is_doubtful and _is_possible(pair, others):
            simpler = _maximise(likelihood, dict.fromkeys(others, law), seen)
            best = simpler if best.loglik - simpler.loglik < 1 else best
    return best


def _checked_models(laws: Any, seen: Counter[Pair], states: list[Hashable]) -> None:
    for edge, law in laws.items() if isinstance(laws, Mapping) else [(None, laws)]:
        if not isinstance(law, Exponential):
            raise LifetimeError(
                f'observed="panel" needs ls.Exponential() for each move, but {"laws" if edge is None else edge} is '
                f"{law!r:.60}. Only a Markov model has a likelihood when the times of the moves are not seen."
            )
        if edge is not None and not (isinstance(edge, tuple) and len(set(edge) & set(states)) == len(edge) == 2):
            raise LifetimeError(f"laws names {edge!r}, which is not a pair of different states from {states}.")
    for pair in seen if isinstance(laws, Mapping) else ():
        if not _is_possible(pair, laws):
            raise LifetimeError(
                f"Units were seen in state {pair[0]!r} and then in {pair[1]!r}, but no moves in laws= lead there. "
                "With panel data, laws= must name every possible move."
            )


def panel_rates(visits: list[Visit], laws: Any, exact: Any) -> Rates:
    """Fit a Markov model. ``exact`` holds the final states, such as death, whose times of entry are known."""
    states = list(dict.fromkeys(state for visit in visits for state in (visit.before, visit.after)))
    seen = Counter((visit.before, visit.after) for visit in visits if visit.before != visit.after)
    if not seen:
        raise LifetimeError("The table holds no change of state, so there is nothing to estimate.")
    if len(states) > MAX_PANEL_STATES:
        raise LifetimeError(f"Panel data may have {MAX_PANEL_STATES} states, not {len(states)}. Merge some.")
    _checked_models(laws, seen, states)
    known = set() if exact is None else set(exact) if isinstance(exact, list | set | frozenset) else {exact}
    for state in known:
        if state not in states or any(a == state for a, _ in seen):
            raise LifetimeError(f"exact= must name states that are entered and never left, but names {state!r}.")
    likelihood = _Likelihood.of(visits, states, known)
    if isinstance(laws, Mapping):
        return _maximise(likelihood, laws, seen)
    return _with_moves_from_the_data(likelihood, laws, seen)
