"""The user's side of states: reading a start or a target, and tables by time and state."""

from collections.abc import Collection, Hashable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..errors import LifetimeError
from ..laws.parameters import checked, probability, summing_to_one
from ..numerics.types import Array
from ..symbolic.arguments import floats
from ..symbolic.exact import Number

if TYPE_CHECKING:
    import pandas as pd

States: TypeAlias = tuple[Hashable, ...]
# What users give: a state or the probability of starting in each, and a state or several.
Start: TypeAlias = Hashable | Mapping[Hashable, Number]
Target: TypeAlias = Hashable | Collection[Hashable]
# A start as it is kept: (state, exact probability).
Starts: TypeAlias = tuple[tuple[Hashable, sp.Expr], ...]
# A value for each state at one time, or a row of them for each time.
ByState: TypeAlias = "pd.Series | pd.DataFrame"


def _is_state(value: Target, states: States) -> bool:
    return isinstance(value, Hashable) and value in states


def read_state(state: Target, states: States) -> Hashable:
    """The state as the graph spells it: 1.0 becomes 1."""
    if not _is_state(state, states):
        raise LifetimeError(f"There is no state {state!r}. The states are {list(states)!r:.300}.")
    return states[states.index(state)]


def read_starts(start: Start, states: States) -> Starts:
    """Each starting state with its probability."""
    if not isinstance(start, Mapping):
        return ((read_state(start, states), sp.S.One),)
    weights = [checked(w, probability, f"The probability of starting in {state!r}") for state, w in start.items()]
    known = [read_state(state, states) for state in start]
    return tuple(zip(known, summing_to_one(weights, "The starting probabilities"), strict=True))


def read_targets(target: Target, states: States) -> States:
    """The target states, in the graph's order. A tuple that is itself a state stands for that state alone."""
    if isinstance(target, set | frozenset | list | tuple) and target and not _is_state(target, states):
        chosen = {read_state(state, states) for state in target}
        return tuple(state for state in states if state in chosen)
    return (read_state(target, states),)


def read_times(t: ArrayLike) -> Array:
    """The time, or list of times, at which states are asked for."""
    times = floats(t, "t")
    if times.ndim > 1 or not np.all((times >= 0) & (times < np.inf)):
        raise LifetimeError(f"t must be a finite time from 0, or a list of them, but is {t!r:.80}.")
    return times


def by_state(values: Array, times: Array, states: States) -> ByState:
    """Rows of values as a DataFrame by time and state, or as a Series if the time is a single number."""
    import pandas as pd

    table = pd.DataFrame(values, pd.Index(times.ravel(), name="t"), pd.Index(states, name="state", tupleize_cols=False))
    return table if times.ndim else table.iloc[0]
