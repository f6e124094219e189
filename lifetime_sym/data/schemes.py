"""Simulating a life test under each censoring scheme."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import LifetimeError, require_choice
from ..laws.base import Law, require_law
from ..laws.constructions.discrete import law_or_delay
from ..numerics.types import Array, Seed
from ..symbolic.arguments import generator
from ..symbolic.exact import whole
from .columns import Column, column

_SCHEMES = ("end", "failures", "removed", "censoring", "detection", "inspections", "entry")
# Units are drawn in rounds of a few more than n, until n have lived to enter. If fewer than about one in a thousand
# do, the two laws are probably in different units.
_MAX_ENTRY_ROUNDS, _SPARE_DRAWS = 1000, 100


class Observed(NamedTuple):
    """Each failure lies in (lower, upper]. ``plan`` has the removals at each, if nothing else censored the test."""

    lower: Array
    upper: Array
    entry: Array
    plan: Array | None


def _entered(law: Law, ages: Law, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Lifetimes and entry ages of the first n units that live long enough to be seen."""
    seen = np.empty((2, 0))
    for _ in range(_MAX_ENTRY_ROUNDS):
        pairs = np.array([law.sample(n + _SPARE_DRAWS, rng), ages.sample(n + _SPARE_DRAWS, rng)])
        seen = np.hstack([seen, pairs[:, pairs[0] > pairs[1]]])
        if seen.shape[1] >= n:
            return seen[0, :n], seen[1, :n]
    raise LifetimeError(f"Almost no unit of {law} lives to enter at {ages}. Use earlier entry.")


def _stop_by_count(life: Array, stop: Array, plan: Array, rng: np.random.Generator) -> None:
    """Lower the censoring times in place, withdrawing the planned number of survivors at each failure."""
    queue, lots = np.argsort(life), iter(rng.permutation(life.size))
    failures = (i for i in queue if life[i] <= stop[i])
    for count, i in zip(plan[:-1].astype(int), failures, strict=False):
        at_risk = (j for j in lots if min(life[j], stop[j]) > life[i])
        for _, j in zip(range(count), at_risk, strict=False):
            stop[j] = life[i]
    if (last := next(failures, None)) is not None:
        np.minimum(stop, life[last], out=stop)


def _plan(failures: int | None, removed: Column | None, n: int) -> Array | None:
    """The number withdrawn at each failure, if the test stops by counting failures."""
    if removed is not None:
        plan = column(removed, "The number removed")
        if plan.size + plan.sum() != n or failures is not None:
            raise LifetimeError(
                f"{plan.size} failures and {plan.sum():g} removals must add up to n = {n}, with no failures=."
            )
        return plan
    if failures is None:
        return None
    plan = np.zeros(whole(failures, "failures", 1, n))
    plan[-1] = n - plan.size
    return plan


def _inspected(times: Array, lower: Array, upper: Array, entry: Array, stop: Array) -> tuple[Array, Array]:
    """The intervals that are known if units are seen only at these times."""
    visits = np.unique([0, *times, np.inf])
    after_last_seen = np.minimum(np.searchsorted(visits, lower, side="right"), visits.size - 1)
    after = np.where(np.isinf(upper), after_last_seen, np.maximum(np.searchsorted(visits, lower), 1))
    found_failed = np.where(visits[after] <= stop, np.maximum(visits[after], upper), np.inf)
    return np.maximum(visits[after - 1], entry), found_failed


def run_test(law: Law, n: int, seed: Seed, given: Mapping[str, Law | Column | None]) -> Observed:
    """See ``LifeData.simulate``."""
    law, n, rng = require_law(law, "The law to simulate"), whole(n, "n"), generator(seed)
    for name in given:
        require_choice("censoring scheme", name, _SCHEMES)
    scheme: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    life, entry = law.sample(n, rng), np.zeros(n)
    if "entry" in scheme:
        life, entry = _entered(law, law_or_delay(scheme["entry"], "entry"), n, rng)
    stop = column(scheme.get("end", np.inf), "end", n)
    if "censoring" in scheme:
        stop = np.minimum(stop, entry + law_or_delay(scheme["censoring"], "censoring").sample(n, rng))
    if (plan := _plan(scheme.get("failures"), scheme.get("removed"), n)) is not None:
        _stop_by_count(life, stop, plan, rng)
    stop = np.maximum(stop, entry)
    lower, upper = np.minimum(life, stop), np.where(life <= stop, life, np.inf)
    if "inspections" in scheme:
        lower, upper = _inspected(column(scheme["inspections"], "An inspection time"), lower, upper, entry, stop)
    if "detection" in scheme:
        limit = column(scheme["detection"], "detection", n)
        lower, upper = np.where(upper <= limit, 0, lower), np.maximum(upper, limit)
    if np.isinf(lower).any():
        raise LifetimeError(f"Some units of {law} never fail, so this test would never stop. Give it an end=.")
    return Observed(lower, upper, entry, plan if len(scheme) == 1 else None)
