"""Laws made of several parts to be fitted, such as mixtures and series. Their likelihoods have many maxima."""

from collections.abc import Callable, Iterator
from typing import cast

import numpy as np
import sympy as sp

from ..data.samples import LifeData, right_censored, with_counts, with_failures
from ..errors import LifetimeError
from ..laws.base import Law, definition_of
from ..laws.constructions.composite import Composite
from ..laws.constructions.mixtures import Mixture
from ..numerics.types import Array
from ..symbolic.program import as_float

_SPLITS = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9)
_CLUSTERS_OF_A_SIZE = 3
# A part needs three failures to show a location and a spread. On fewer, the likelihood is unbounded nearby.
_FEWEST = 3
# A part is narrow if its middle 99% spans less than this share of all the failures' range, in log time.
_NARROW = 0.1
# A run with no more than this share of the failures is a cluster, to which no censored unit belongs.
_SHORT_RUN = 0.25

# Fits a law to a sample, and gives the values of its symbols.
Fitter = Callable[[Law, LifeData], dict[sp.Symbol, float]]


def _weighted_parts(law: Law) -> list[tuple[sp.Expr, Law]]:
    """The components of a mixture, system or truncation, each with the share of the units that have it."""
    if mixed := definition_of(law, Mixture):
        return mixed.pairs
    composite = definition_of(law, Composite)
    return [(sp.S.One, cast(Law, part)) for part in composite.components] if composite else []


def fitted_parts(law: Law) -> list[Law]:
    """The parts of a mixture or system that have symbols, if there are several."""
    parts = [part for _, part in _weighted_parts(law) if part.core.symbols]
    return parts if len(parts) > 1 else []


def _clusters(log_times: Array) -> Iterator[slice]:
    """For each of several sizes, the runs of failures that are most tightly packed beside their neighbours."""
    count, size = log_times.size, _FEWEST
    while size <= count // 2:
        firsts = np.arange(count - size + 1)
        width = log_times[firsts + size - 1] - log_times[firsts]
        around = log_times[np.minimum(firsts + 3 * size, count - 1)] - log_times[np.maximum(firsts - 2 * size, 0)]
        tightness = np.where(width > 0, width / np.maximum(around, 1e-300), np.inf)
        for _ in range(_CLUSTERS_OF_A_SIZE):
            if np.isfinite(tightness[first := int(np.argmin(tightness))]):
                yield slice(first, first + size)
                tightness[max(first - size + 1, 0) : first + size] = np.inf
        size = max(2 * size - 1, count // 30)


def _assignments(log_times: Array, parts: int) -> Iterator[Array]:
    """Ways to give each failure, in order of time, to a part: a run of them to part 0, and the rest in blocks."""
    count = log_times.size
    cuts = sorted({int(count * share) for share in _SPLITS} | {_FEWEST, count - _FEWEST})
    ends = [slice(0, cut) if 2 * cut <= count else slice(cut, count) for cut in cuts if 1 < cut < count - 1]
    for run in [*ends, slice(count // 4, count - count // 4), *_clusters(log_times)]:
        others = np.ones(count, bool)
        others[run] = False
        owners = np.zeros(count, int)
        owners[others] = 1 + np.arange(others.sum()) * (parts - 1) // max(others.sum(), 1)
        yield owners


def _share_of(law: Law, data: LifeData, own: Array) -> LifeData:
    """The sample of one part. In a mixture the other parts' failures are not its units; in a system they censor it."""
    if definition_of(law, Mixture):
        return with_counts(data, data.counts * own)
    return LifeData.intervals(data.lower, np.where(own, data.upper, np.inf), data.counts, data.entry)


def split_starts(law: Law, data: LifeData, times: Array, fitter: Fitter) -> Iterator[dict[sp.Symbol, float]]:
    """Values for the symbols, from fitting each part to its share of the failures. ``times`` has one for each row."""
    parts, mixed = fitted_parts(law), definition_of(law, Mixture)
    failed = np.flatnonzero(with_failures(data))
    failed = failed[np.argsort(times[failed])]
    # Like parts can trade places, but each kind of part must have its turn at the runs.
    leaders = list({(type(part), type(part.core.definition)): k for k, part in enumerate(parts)}.values())
    for owners in _assignments(np.log(np.maximum(times[failed], 1e-300)), len(parts)):
        for leader in leaders:
            # Censored units go with the last failure, unless that is in a short run.
            is_long_run = np.mean(owners == 0) > _SHORT_RUN
            owner = np.full(len(data), owners[-1] if is_long_run else owners.max())
            owner[failed] = owners
            values: dict[sp.Symbol, float] = {}
            try:
                for k, part in enumerate(parts):
                    own = (owner + leader) % len(parts) == k
                    values |= fitter(part, _share_of(law, data, own if mixed else own & ~right_censored(data)))
                    if mixed and (weight := mixed.weights[mixed.laws.index(part)]).is_Symbol:
                        values[weight] = data.counts @ own / data.n
            except LifetimeError:
                continue
            yield values


def has_spike(law: Law, data: LifeData) -> bool:
    """Whether some part of a fitted law is narrow, and accounts for fewer than three different failure times."""
    times = np.unique(data.lower[data.events & (data.counts > 0) & (data.lower > 0)])
    if times.size < 2:
        return False
    for weight, part in _weighted_parts(law):
        low, high = part.quantile([0.005, 0.995])
        is_narrow = (
            not part.core.shape.is_discrete and low > 0 and np.log(high / low) < _NARROW * np.log(times[-1] / times[0])
        )
        # The latest part also accounts for the units that were still running.
        seen = np.union1d(times, data.lower[right_censored(data)]) if high >= times[-1] else times
        holds_failure, inside = np.any((low <= times) & (times <= high)), ((low <= seen) & (seen <= high)).sum()
        if is_narrow and holds_failure and min(inside, as_float(weight) * data.n + 0.5) < _FEWEST:
            return True
    return False
