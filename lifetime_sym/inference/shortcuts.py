"""A quick form for the usual functions of a fitted law: a tail probability or a quantile.

A limit takes hundreds of values of its function. Building a law for each takes SymPy milliseconds, while the
likelihood's compiled formulas give the same number in a tenth of one.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..laws.base import Law
from ..numerics.roots import one_rising_root
from ..numerics.types import Array
from ..symbolic.exact import Number
from .contributions import Seen, contribution
from .life_problem import LifeProblem
from .regression import Setting

_TAILS = {"sf": Seen.SURVIVAL, "cdf": Seen.EARLIER_FAILURE, "isf": Seen.SURVIVAL, "quantile": Seen.EARLIER_FAILURE}
_INVERSES = {"isf", "quantile"}
# The first stride in the log of the time, and a reach whose last stride ends inside the range of doubles.
_STRIDE, _REACH = 0.1, 400
# A limit differentiates the quantile numerically, so it is found to the last bit.
_TOLERANCE = 1e-15


class Call(NamedTuple):
    """A method of a law, called at one number, and what it gave."""

    name: str
    argument: float
    value: float

    @property
    def tail(self) -> Seen:
        return _TAILS[self.name]

    @property
    def is_inverse(self) -> bool:
        """Whether it gives the time at a probability, and not the probability at a time."""
        return self.name in _INVERSES


def calls_made(function: Callable[[Law], Number], law: Law) -> list[Call]:
    """The tails and quantiles that a function asks of a law."""
    calls = []

    def watched(name: str, *args: Number, **keywords: Number) -> Number:
        value = getattr(law, name)(*args, **keywords)
        if isinstance(value, float):
            calls.append(Call(name, float([*args, *keywords.values()][0]), value))
        return value

    # The function may do anything with its law, so it is given a real one, with these methods shadowed.
    twin = object.__new__(type(law))
    vars(twin).update(vars(law), **{name: partial(watched, name) for name in _TAILS})
    function(twin)
    return calls


def _root(rising: Callable[[float], float], near: float, is_positive: bool) -> float:
    """Where a rising function of time crosses 0, searching outward from a nearby time: inf if never, or else NaN."""

    def time(step: float) -> float:
        return float(near * np.exp(step) if is_positive else near + (abs(near) or 1) * np.sinh(step))

    def gap(step: float) -> float:
        return float(np.clip(rising(time(step)), -1e6, 1e6))

    step = one_rising_root(gap, _STRIDE, _REACH, _TOLERANCE)
    return time(step) if step > -np.inf else np.nan


def shortcut(problem: LifeProblem, call: Call, at: Setting | None) -> Callable[[Array], float] | None:
    """The call as a function of the parameters, or None if the law's tail has no compiled form."""
    design = None if at is None else problem.design
    compiled = contribution(problem.model, call.tail, design.kind if design else None)[0]
    if compiled is None or problem.model.core.shape.atoms:
        return None
    own, row = len(problem.symbols), None if design is None or at is None else design.rows(at)[0]
    is_positive = bool(problem.model.core.shape.low.is_nonnegative) and call.value > 0 and not problem.is_shifted

    def log_tail(theta: Array, time: float) -> float:
        predictor = [] if row is None else [row @ theta[own:]]
        return float(compiled.value.floats(np.float64(time), *predictor, *theta[:own])[0])

    def value(theta: Array) -> float:
        if not call.is_inverse:
            return float(np.exp(log_tail(theta, call.argument)))
        sign = -1 if call.tail is Seen.SURVIVAL else 1
        try:
            return _root(lambda time: sign * (log_tail(theta, time) - np.log(call.argument)), call.value, is_positive)
        except ValueError:  # the tail has no value somewhere on the way
            return np.nan

    return value
