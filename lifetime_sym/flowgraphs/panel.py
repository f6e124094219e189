"""Panel data: the Markov likelihood of states that are seen only at visits (Kalbfleisch and Lawless 1985)."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from ..errors import FitError, LifetimeError, warn, warn_if_long
from ..laws.base import Law
from ..laws.families import Exponential
from ..numerics.types import Array
from ..symbolic.program import as_float
from .estimation import Models
from .network import reachable
from .states import Target
from .transitions import Visit

Pair = tuple[Hashable, Hashable]

MAX_PANEL_STATES = 20
# Choosing among the moves that were seen takes a fit for each doubtful one.
QUICK_MOVES = 150
# A rate at which this many moves are made between the two closest visits cannot be told from an infinite one.
_INSTANT = 25.0
# A rate that explains fewer moves than this in the whole sample is 0.
_NONE = 1e-6
# With fewer states, a move past the middle one is the usual model (illness and death), not a stage missed.
_LEAST_STAGES = 4
_CHUNK = 2**20
# In the roots of expected counts, whose standard errors are about a half: the step of the differences for the
# curvature, the least curvature that decides a rate, and the most slope that may be left at a maximum.
_STEP, _FLAT, _STILL_RISING = 1e-4, 1e-5, 1e-3
# A rate is named as undecided if it has this weight in the direction of least curvature.
_INVOLVED = 0.2
# A move is tried for removal if the log of its rate has more variance than this: the rate is within 2 errors of 0.
_DOUBTFUL = 0.25
# AIC charges this much log-likelihood for each rate. Stages are questioned once they lose by this much more than that.
_CHARGE, _CLEAR_LOSS = 1, 2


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


class _Search:
    """The likelihood in the root of each free rate's expected count, where a rate of 0 is no edge."""

    def __init__(self, likelihood: _Likelihood, models: Mapping[Pair, Exponential]) -> None:
        self._likelihood, self.pairs = likelihood, list(models)
        self._known = np.array([np.nan if x.free_symbols else as_float(x.params["rate"]) for x in models.values()])
        self.free = np.isnan(self._known)
        self._exposure = np.array([likelihood.exposure(a) for a, _ in self.pairs])[self.free]

    def rates(self, roots: Array) -> Array:
        rates = self._known.copy()
        rates[self.free] = roots**2 / self._exposure
        return rates

    def descent(self, roots: Array) -> tuple[float, Array]:
        """Minus the log-likelihood, and its gradient."""
        value, gradient = self._likelihood.value(self.pairs, self.rates(roots))
        return -value, -gradient[self.free] * 2 * roots / self._exposure

    def best_roots(self, seen: Counter[Pair]) -> Array:
        from scipy.optimize import minimize

        start, gaps = np.sqrt([seen[pair] + 0.5 for pair in self.pairs])[self.free], self._likelihood.gaps
        if not start.size:
            return start
        fastest = np.sqrt(_INSTANT / gaps[gaps > 0][0] * self._exposure)
        options, bounds = {"ftol": 1e-15, "gtol": 1e-8, "maxiter": 500}, np.column_stack([-fastest, fastest])
        return np.abs(minimize(self.descent, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)

    def spread(self, roots: Array, slope: Array, inside: Array) -> Array:
        """The covariance of the logs of the rates that are not 0. A point that is no regular maximum is refused."""
        steps = _STEP * np.eye(roots.size)[inside]
        changes = [(self.descent(roots + h)[1] - self.descent(roots - h)[1])[inside] for h in steps]
        curvature = np.array(changes) / (2 * _STEP)
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        if values[0] < _FLAT or np.abs(slope).max() > _STILL_RISING:
            unknown = [self.pairs[i] for i in np.flatnonzero(self.free)[inside][np.abs(vectors[:, 0]) > _INVOLVED]]
            raise FitError(
                f"The visits do not decide the rates of {unknown}: the likelihood is flat in them, or rises as they "
                "grow. They are too far apart for these moves. Allow fewer moves in laws=, or fix a rate."
            )
        return np.asarray(4 * (vectors / values) @ vectors.T / np.outer(roots[inside], roots[inside]))


def _maximise(likelihood: _Likelihood, models: Mapping[Pair, Exponential], seen: Counter[Pair]) -> Rates:
    """The rates that are not 0."""
    search = _Search(likelihood, models)
    roots = search.best_roots(seen)
    (loss, slope), inside = search.descent(roots), np.flatnonzero(roots**2 > _NONE)
    spread, places = np.zeros((len(models), len(models))), np.flatnonzero(search.free)[inside]
    if inside.size:
        spread[np.ix_(places, places)] = search.spread(roots, slope, inside)
    kept = np.union1d(np.flatnonzero(~search.free), places)
    pairs, size = tuple(search.pairs[i] for i in kept), int(likelihood.counts.sum())
    return Rates(pairs, search.rates(roots)[kept], spread[np.ix_(kept, kept)], size, -loss)


def _is_possible(pair: Pair, moves: Iterable[Pair]) -> bool:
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
    warn_if_long(len(seen), QUICK_MOVES, "kinds of move to choose among", "Name the possible moves in laws=.")
    best = _maximise(likelihood, dict.fromkeys(seen, law), seen)
    if chain := _stages(seen):
        staged = _maximise(likelihood, dict.fromkeys(chain, law), seen)
        if best.loglik - staged.loglik > _CHARGE * (len(seen) - len(chain)) + _CLEAR_LOSS:
            warn(
                f"The states are taken as stages, passed through in order: {chain}. Allowing the jumps that were "
                f"seen, {[pair for pair in best.pairs if pair not in chain]}, would raise the log-likelihood by "
                f"{best.loglik - staged.loglik:.1f}. Name the possible moves in laws= to choose."
            )
        return staged
    for pair in sorted(best.pairs, key=seen.__getitem__):
        others = [other for other in best.pairs if other != pair]
        is_doubtful = pair in best.pairs and np.diag(best.spread)[best.pairs.index(pair)] > _DOUBTFUL
        if is_doubtful and _is_possible(pair, others):
            simpler = _maximise(likelihood, dict.fromkeys(others, law), seen)
            best = simpler if best.loglik - simpler.loglik < _CHARGE else best
    return best


def _require_exponential(law: Models, name: str) -> Exponential:
    if not isinstance(law, Exponential):
        raise LifetimeError(
            f'observed="panel" needs ls.Exponential() for each move, but {name} is {law!r:.60}. '
            "Only a Markov model has a likelihood when the times of the moves are not seen."
        )
    return law


def _named_moves(
    laws: Mapping[Pair, Law | None], seen: Counter[Pair], states: list[Hashable]
) -> dict[Pair, Exponential]:
    """The user's moves, which must be able to explain every change that was seen."""
    models = {}
    for edge, law in laws.items():
        models[edge] = _require_exponential(law, str(edge))
        if not (isinstance(edge, tuple) and len(set(edge) & set(states)) == len(edge) == 2):
            raise LifetimeError(f"laws names {edge!r}, which is not a pair of different states from {states}.")
    for pair in seen:
        if not _is_possible(pair, laws):
            raise LifetimeError(
                f"Units were seen in state {pair[0]!r} and then in {pair[1]!r}, but no moves in laws= lead there. "
                "With panel data, laws= must name every possible move."
            )
    return models


def _exact_states(exact: Target, seen: Counter[Pair], states: list[Hashable]) -> set[Hashable]:
    known: set[Hashable] = set()
    if exact is not None:
        known.update(exact if isinstance(exact, list | set | frozenset) else [cast(Hashable, exact)])
    for state in known:
        if state not in states or any(a == state for a, _ in seen):
            raise LifetimeError(f"exact= must name states that are entered and never left, but names {state!r}.")
    return known


def panel_rates(visits: list[Visit], laws: Models, exact: Target) -> Rates:
    """Fit a Markov model. ``exact`` holds the final states, such as death, whose times of entry are known."""
    states = list(dict.fromkeys(state for visit in visits for state in (visit.before, visit.after)))
    seen = Counter((visit.before, visit.after) for visit in visits if visit.before != visit.after)
    if not seen:
        raise LifetimeError("The table holds no change of state, so there is nothing to estimate.")
    if len(states) > MAX_PANEL_STATES:
        raise LifetimeError(f"Panel data may have {MAX_PANEL_STATES} states, not {len(states)}. Merge some.")
    models = _named_moves(laws, seen, states) if isinstance(laws, Mapping) else _require_exponential(laws, "laws")
    likelihood = _Likelihood.of(visits, states, _exact_states(exact, seen, states))
    if isinstance(models, Exponential):
        return _with_moves_from_the_data(likelihood, models, seen)
    return _maximise(likelihood, models, seen)
