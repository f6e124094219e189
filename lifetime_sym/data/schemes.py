"""Simulating a life test under each censoring scheme."""

from typing import Any

import numpy as np

from ..errors import LifetimeError, require_choice
from ..laws.base import Law, require_law
from ..laws.discrete import law_or_delay
from ..numerics.types import Array
from ..symbolic.arguments import generator
from ..symbolic.exact import whole
from .samples import LifeData, column

_SCHEMES = ("end", "failures", "removed", "censoring", "detection", "inspections", "entry")
_MAX_ENTRY_ROUNDS = 1000


def _entered(law: Law, ages: Law, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Lifetimes and entry ages of the first n units that live long enough to be seen."""
    seen = np.empty((2, 0))
    for _ in range(_MAX_ENTRY_ROUNDS):
        pairs = np.array([law.sample(n + 100, rng), ages.sample(n + 100, rng)])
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


def simulate(law: Law, n: int, rng: Any, scheme: dict[str, Any]) -> LifeData:
    """See ``LifeData.simulate``."""
    law, n, rng = require_law(law, "The law to simulate"), whole(n, "n"), generator(rng)
    for name in scheme:
        require_choice("censoring scheme", name, _SCHEMES)
    scheme = {name: value for name, value in scheme.items() if value is not None}
    life, entry = law.sample(n, rng), np.zeros(n)
    if "entry" in scheme:
        life, entry = _entered(law, law_or_delay(scheme["entry"], "entry"), n, rng)
    stop = column(scheme.get("end", np.inf), "end", n)
    if "censoring" in scheme:
        stop = np.minimum(stop, entry + law_or_delay(scheme["censoring"], "censoring").sample(n, rng))
    plan = None
    if "removed" in scheme:
        plan = column(scheme["removed"], "The number removed")
        if plan.size + plan.sum() != n or "failures" in scheme:
            raise LifetimeError(
                f"{plan.size} failures and {plan.sum():g} removals must add up to n = {n}, with no failures=."
            )
    elif "failures" in scheme:
        plan = np.zeros(whole(scheme["failures"], "failures", 1, n))
        plan[-1] = n - plan.size
    if plan is not None:
        _stop_by_count(life, stop, plan, rng)
    stop = np.maximum(stop, entry)
    lower, upper = np.minimum(life, stop), np.where(life <= stop, life, np.inf)
    if "inspections" in scheme:
        visits = np.unique([0, *column(scheme["inspections"], "An inspection time"), np.inf])
        after = np.where(
            np.isinf(upper), np.searchsorted(visits, lower, side="right"), np.maximum(np.searchsorted(visits, lower), 1)
        )
        lower, upper = (
            np.maximum(visits[after - 1], entry),
            np.where(visits[after] <= stop, np.maximum(visits[after], upper), np.inf),
        )
    if "detection" in scheme:
        limit = column(scheme["detection"], "detection", n)
        lower, upper = np.where(upper <= limit, 0, lower), np.maximum(upper, limit)
    return LifeData._build(lower, upper, None, entry, None, plan if len(scheme) == 1 else None)
