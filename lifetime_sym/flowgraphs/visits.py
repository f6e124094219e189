"""The probability of one state, solved in time. A unit is on its first visit, or has returned and started afresh.

With A the time of the first entry, S the survival of a stay, and K the time from one entry to the next, which comes
with chance r, that is the renewal equation P = A * S + r K * P.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np

from ..laws.base import Law
from ..laws.functions import CDF, PDF
from ..laws.spread import DEEPER, Spread, anchored
from ..laws.spread_loops import Repeated
from ..numerics.piecewise.cells import ORDER, Cell, Layout
from ..numerics.piecewise.convolution import convolved, shifted_sum, unit_step
from ..numerics.piecewise.kinks import Kinks
from ..numerics.piecewise.profiles import LAST_TIME, Goal, Profile
from ..numerics.piecewise.renewal import Kernel, Renewal
from ..numerics.types import Array
from ..numerics.work import Exhausted, Unsettled
from .loops import Walks, walks_across
from .network import SINK, SOURCE, Link, Network

# This keeps nine digits of a probability of 1e-25, which is what a graph with delays promises.
_DEPTH = 90.0
# A passage with these returns lends its cells. It must end some time, so its chance of a return is at most this.
_GUIDING_CHANCE = 0.99


def _distribution(spread: Spread, horizon: float) -> Profile:
    if spread.low < spread.high:
        return spread.profile(CDF, _DEPTH + DEEPER, horizon)
    return Profile(Layout.of([Cell(spread.low, 0.0, LAST_TIME)]), np.zeros((1, ORDER)))


def _kinks(entries: Spread, stay: Spread | None) -> Kinks:
    return entries.kinks if stay is None else entries.kinks.union(entries.kinks.convolved(stay.kinks))


def _on_first_visit(first: Spread, stay: Spread | None, integrated: bool, anchor: Array, offset: Array) -> Array:
    """The log of A * S, or of its integral. A state with no stay is never left."""
    depth, horizon = _DEPTH + DEEPER, float((anchor + offset).max())
    staying = unit_step(is_rising=True) if stay is None else stay.survival_from_zero(depth, horizon)
    if integrated:
        return convolved(_distribution(first, horizon), staying, anchor, offset)
    logs = shifted_sum(staying, *first.masses(depth), anchor, offset)
    if first.has_density:
        logs = np.logaddexp(logs, convolved(first.profile(PDF, depth, horizon), staying, anchor, offset))
    return logs


def _on_any_visit(first: Spread, back: Walks, stay: Spread, integrated: bool, x: Array) -> Array:
    guide, step = Repeated(back.spread, min(back.weight, _GUIDING_CHANCE), first), back.spread
    kinks = _kinks(guide, stay)
    density = partial(step.profile, PDF, _DEPTH + DEEPER) if step.has_density else None
    kernel = Kernel(np.log(back.weight), density, *step.masses(_DEPTH + DEEPER))
    forcing = partial(_on_first_visit, first, stay, integrated)
    goal = Goal(_DEPTH, is_density=False, is_rising=True, scale=guide.marks[-1])
    solution = Renewal(kernel, forcing, [], goal, kinks, partial(guide.cells_after, _DEPTH)).until(x.max())
    if not solution.reaches(x.max()):
        raise Unsettled
    return solution(*anchored(x, kinks))


def by_visits(links: list[Link], state: Hashable, holding: Law | None, x: Array, integrated: bool) -> Array | None:
    """P(in ``state`` at each time), or its integral; or None if the tables cannot vouch for it."""
    entries = [replace(link, target=SINK) if link.target == state else link for link in links]
    onward = [
        replace(link, origin=SOURCE) if link.origin == state else link for link in entries if link.origin != SOURCE
    ]
    first, returns = walks_across(Network(entries)), Network(onward)
    back = walks_across(returns) if returns.links else None
    if first is None or (returns.links and back is None):
        return None
    stay = None if holding is None else holding.core.spread
    try:
        if back is None or stay is None:
            logs = _on_first_visit(first.spread, stay, integrated, *anchored(x, _kinks(first.spread, stay)))
        else:
            logs = _on_any_visit(first.spread, back, stay, integrated, x)
    except Exhausted:
        raise
    except Unsettled:
        return None
    return None if np.isnan(logs).any() else first.weight * np.exp(logs)
