"""The occupancy of a graph of gamma edges with whole shapes, as a Markov chain watched at a Poisson clock's ticks.

Every term is positive, so each probability keeps its digits however small it is (Jensen 1953).
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ..laws.base import Law
from ..laws.member import gamma_form
from ..numerics.kernels import stirling_error
from ..numerics.types import Array
from ..symbolic.program import as_float
from ..transforms.line import TOLERANCE
from .network import SOURCE, Link

_MOST_STAGES = 50_000
# Inverting costs about as much as these many ticks, and these many more for each stage.
_LEAST_TICKS, _TICKS_PER_STAGE = 2048, 80
# Each tick adds a rounding, and this many stay within the tolerance.
_MOST_TICKS = 2**18
_BLOCK = 128
# Edges that take no time are summed out if no run of them is longer than this.
_LONGEST_INSTANT_RUN = 50
# The least probability that is kept. Arithmetic on those below the normal doubles is a hundred times slower.
_LEAST = 1e-315


class _Chain(NamedTuple):
    """Stages with their rates and states. Those who end a stage go to the ``following`` one, or enter a state."""

    rates: Array
    owners: sparse.csr_array
    start: Array
    following: sparse.csr_array
    arriving: sparse.csr_array
    entering: sparse.csr_array


def _matrix(entries: Sequence[tuple[int, int, float]], rows: int, columns: int) -> sparse.csr_array:
    i, j, values = np.reshape(entries, (-1, 3)).T
    return sparse.csr_array((values, (i.astype(int), j.astype(int))), (rows, columns))


def _closure(instant: sparse.csr_array) -> sparse.csr_array | None:
    """The sum of the powers of a matrix, if they end."""
    total = power = sparse.eye_array(instant.shape[0], format="csr")
    for _ in range(_LONGEST_INSTANT_RUN):
        power = instant @ power
        if not power.nnz:
            return total
        total = total + power
    return None


def _chain(links: list[Link], states: Sequence[Hashable]) -> _Chain | None:
    """The exits of a state that have one law share their stages. A final state has one stage, which never ends."""
    index = {state: i for i, state in enumerate([*states, SOURCE])}
    forms = {law: gamma_form(law) for law in {x.law for x in links} if law is not None}
    stays = {law: (int(form[0]), 1 / as_float(form[1])) for law, form in forms.items() if form and form[0].is_Integer}
    exits: dict[tuple[Hashable, Law | None], list[tuple[int, float]]] = defaultdict(list)
    for x in links:
        exits[x.origin, x.law].append((index[x.target], as_float(x.weight)))
    if len(stays) < len(forms) or sum(stays[law][0] for _, law in exits if law is not None) > _MOST_STAGES:
        return None
    owners = sorted(set(range(len(states))) - {index[x.origin] for x in links})
    rates, entering = [0.0] * len(owners), [(stage, state, 1.0) for stage, state in enumerate(owners)]
    following, arriving, instant = [], [], []
    for (origin, law), targets in exits.items():
        if law is None:
            instant += [(target, index[origin], weight) for target, weight in targets]
            continue
        (shape, rate), first, total = stays[law], len(rates), sum(weight for _, weight in targets)
        entering.append((first, index[origin], total))
        following += [(stage + 1, stage, 1.0) for stage in range(first, first + shape - 1)]
        arriving += [(target, first + shape - 1, weight / total) for target, weight in targets]
        rates += [rate] * shape
        owners += [index[origin]] * shape
    size, nodes = len(rates), len(index)
    if (closure := _closure(_matrix(instant, nodes, nodes))) is None:
        return None
    entry = _matrix(entering, size, nodes) @ closure
    return _Chain(
        np.array(rates),
        _matrix([(state, stage, 1.0) for stage, state in enumerate(owners)], len(states), size),
        entry[:, [index[SOURCE]]].toarray().ravel(),
        _matrix(following, size, size),
        _matrix(arriving, nodes, size),
        entry,
    )


def _poisson(k: Array, mean: Array) -> Array:
    """Poisson probabilities in the saddlepoint form, which keeps its digits for a large mean (Loader 2000)."""
    log_ratio = np.where(k > mean / 2, np.log1p((k - mean) / mean), np.log(k / mean))
    exponent = k * log_ratio - (k - mean) + stirling_error(np.maximum(k, 1) ** -0.5, 0)
    return np.where(k, np.exp(-exponent) / np.sqrt(2 * np.pi * k), np.exp(-mean))


def _is_steady(before: Array, after: Array, repeats: Array) -> Array:
    """Whether a change is too small to count if repeated. No later one is larger, relatively, in a positive chain."""
    change = np.max(np.abs(after - before) / np.maximum(before, _LEAST)) + np.finfo(float).eps
    return np.asarray(change * repeats < TOLERANCE)


def by_uniformisation(links: list[Link], states: Sequence[Hashable], x: Array, integrated: bool) -> Array:
    """A row for each positive time. It is NaN if the graph is no such chain, or the time takes too many ticks."""
    result, is_open = np.zeros((x.size, len(states))), np.ones(x.size, bool)
    if (chain := _chain(links, states)) is None or not chain.rates.any():
        return result * np.nan
    # A clock faster than every stage keeps the chain from being periodic.
    clock = 1.0625 * chain.rates.max()
    moving, means, now = chain.rates / clock, clock * x, chain.start
    earlier, doubled = now, _BLOCK
    for first in range(0, min(_LEAST_TICKS + _TICKS_PER_STAGE * now.size, _MOST_TICKS), _BLOCK):
        block = np.empty((now.size, _BLOCK))
        for i in range(_BLOCK):
            block[:, i], ended = now, moving * now
            now = (now - ended) + chain.following @ ended + chain.entering @ (chain.arriving @ ended)
        now[now < _LEAST] = 0
        ticks, done, mean = np.arange(first, first + _BLOCK, dtype=float), first + _BLOCK, means[is_open, None]
        weights = special.pdtrc(ticks, mean) / clock if integrated else _poisson(ticks, mean)
        result[is_open] += weights @ (chain.owners @ block).T
        later = special.pdtrc(done - 1, means)
        is_open &= later > _LEAST
        if done == doubled:
            steady = is_open & _is_steady(earlier, now, 2 * means / done + 1)
            rest = (means * later - done * special.pdtrc(done, means)) / clock if integrated else later
            result[steady] += np.outer(rest[steady], chain.owners @ now)
            is_open &= ~steady
            earlier, doubled = now, 2 * done
        if not is_open.any():
            break
    result[is_open] = np.nan
    return result
