"""Who is at risk, and who fails, at each time of a sample."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.types import Array
from .samples import LifeData, require_right_censoring

# Times this close, relatively, differ only by rounding, as 0.3 - 0.1 and 0.2 do.
ROUNDING = 1e-10


def tied(times: Array) -> tuple[Array, Array]:
    """The distinct times in order, with those that differ by rounding as one, and where each given time is in them."""
    distinct, which = np.unique(times, return_inverse=True)
    is_new = np.diff(distinct, prepend=-np.inf) > ROUNDING * np.abs(distinct)
    # Of the spellings of one time, the shortest is the one that was typed.
    groups, chosen = np.cumsum(is_new) - 1, distinct[is_new]
    for group, time in zip(groups[~is_new], distinct[~is_new].tolist(), strict=True):
        chosen[group] = min(float(chosen[group]), time, key=lambda x: len(repr(x)))
    return chosen, groups[which]


def passed(times: Array, t: Array) -> Array:
    """How many of some rising times are at or before t, allowing for rounding."""
    return np.asarray(np.searchsorted(times, t * (1 + ROUNDING * np.sign(t)), side="right"))


@dataclass(frozen=True)
class RiskSets:
    """At each distinct time: the units at risk just before it, and those that fail or are censored at it."""

    times: Array
    at_risk: Array
    failed: Array
    censored: Array

    @cached_property
    def survival(self) -> Array:
        """The product-limit estimate just after each time."""
        return np.cumprod(1 - self.hazards)

    @property
    def hazards(self) -> Array:
        """The share of those at risk that fail at each time."""
        return np.asarray(self.failed / np.maximum(self.at_risk, 1))

    @property
    def alive_before(self) -> Array:
        """The product-limit estimate just before each time."""
        return np.append(1, self.survival[:-1])


def risk_sets(data: LifeData, purpose: str) -> RiskSets:
    """Count the risk sets. A unit censored at a failure time is still at risk for it, and one entering then is not."""
    require_right_censoring(data, purpose)
    used = data.counts > 0
    counts, entry = data.counts[used], data.entry[used]
    times, which = tied(data.lower[used])
    leaving, failed = np.bincount(which, counts), np.bincount(which, counts * data.events[used])
    first = np.where(entry > 0, passed(times, entry), 0)
    entered = np.cumsum(np.bincount(first, counts, times.size + 1))[:-1]
    return RiskSets(times, entered - np.cumsum(leaving) + leaving, failed, leaving - failed)
