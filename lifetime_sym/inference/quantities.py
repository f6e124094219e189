"""What an interval is for: a parameter, or any function of the fitted law."""

from collections.abc import Callable
from operator import methodcaller
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..laws.base import Law
from ..numerics.types import Array
from ..symbolic.exact import Number
from ..symbolic.program import as_float
from .life_problem import LifeProblem
from .maximise import root_of
from .maximum import Maximum, Name
from .problem import Scale
from .regression import Setting
from .shortcuts import calls_made, shortcut

# A parameter's name, the name of a summary, or a function of the law.
Target: TypeAlias = Name | Callable[[Law], Number]

_SUMMARIES = {
    "mean": methodcaller("mean"),
    "median": methodcaller("quantile", 0.5),
    "variance": methodcaller("variance"),
    "std": methodcaller("std"),
}
# The step of the delta method's differences, in standard errors.
_STEP = 1e-4
# A quick form is used only if it gives the estimate to the package's own accuracy.
_AGREEMENT = 1e-9


class Quantity:
    """A number that depends on the parameters.

    ``index`` is its place among them, if it is one that is shown as it was fitted.
    """

    index: int | None = None
    is_probability = False

    def __init__(self, maximum: Maximum) -> None:
        self.maximum = maximum
        self.estimate = self(maximum.theta)
        if not np.isfinite(self.estimate):
            raise LifetimeError(f"The quantity is {self.estimate} at the estimate, so it has no interval.")

    def __call__(self, theta: Array) -> float:
        raise NotImplementedError

    def at_coordinates(self, u: Array) -> float:
        return self(self.maximum.problem.natural(u)[0])

    def with_ends_held(self, u: Array) -> float:
        """The same, with the parameters that rest at the end of their range kept there."""
        return self(self.maximum.estimate.pinned(u))

    def error(self) -> float:
        """The standard error."""
        raise NotImplementedError

    def quick_form(self) -> Callable[[Array], float] | None:
        """A faster function of the coordinates, if there is one."""
        return None


class FittedParameter(Quantity):
    """One of the parameters that the search moved."""

    index: int

    def __init__(self, maximum: Maximum, index: int) -> None:
        self.index, self.is_probability = index, maximum.problem.axes[index].kind is Scale.LOGIT
        super().__init__(maximum)

    def __call__(self, theta: Array) -> float:
        return float(theta[self.index])

    def error(self) -> float:
        return float(self.maximum.estimate.errors[self.index])


class MovedParameter(Quantity):
    """A baseline parameter that is shown at covariates of 0, and so is a function of those that were fitted."""

    def __init__(self, maximum: Maximum, place: int) -> None:
        self._place = place
        super().__init__(maximum)

    def __call__(self, theta: Array) -> float:
        return float(self.maximum.reported(theta)[self._place])

    def error(self) -> float:
        return float(self.maximum.shown.errors[self._place])


class LawFunction(Quantity):
    """A function of the law, which in a regression is the law ``at`` some covariates."""

    def __init__(self, maximum: Maximum, function: Callable[[Law], Number], at: Setting | None) -> None:
        self.function, self.at = function, at
        super().__init__(maximum)
        law = maximum.law_from(maximum.theta, at)
        self._calls = calls_made(function, law) if isinstance(law, Law) else []
        tails = [call.value for call in self._calls if not call.is_inverse]
        self.is_probability = any(self.estimate in (p, 1 - p) for p in tails)

    def __call__(self, theta: Array) -> float:
        value: Any = self.function(self.maximum.law_from(theta, self.at))
        if np.ndim(value) or isinstance(value, Law | str | None) or getattr(value, "free_symbols", None):
            raise LifetimeError(
                f"The function must return one number, as lambda law: law.sf(10) does, but gave {value!r:.60}."
            )
        return as_float(value)

    def error(self) -> float:
        """The standard error, by the delta method."""
        u, steps = self.maximum.state.u, _STEP * root_of(self.maximum.spread).T
        changes = [self.with_ends_held(u + h) - self.with_ends_held(u - h) for h in steps]
        return float(np.hypot.reduce([0.0, *changes]) / (2 * _STEP))

    def quick_form(self) -> Callable[[Array], float] | None:
        """A faster function of the coordinates, if this is just one tail or quantile of the law."""
        maximum, problem = self.maximum, self.maximum.problem
        is_plain = len(self._calls) == 1 and self._calls[0].value == self.estimate
        is_at_moved_baseline = self.at is None and maximum.recentring is not None
        if not is_plain or is_at_moved_baseline or not isinstance(problem, LifeProblem):
            return None
        quick = shortcut(problem, self._calls[0], self.at)
        if quick is None or not np.isclose(quick(maximum.theta), self.estimate, rtol=_AGREEMENT, atol=0):
            return None
        return lambda u: quick(problem.natural(u)[0])


def read_quantity(maximum: Maximum, given: Target, at: Setting | None) -> Quantity:
    """The quantity that a user means. A parameter's name comes before a summary's."""
    if isinstance(given, str) and given in _SUMMARIES and given not in maximum.problem.names:
        return LawFunction(maximum, _SUMMARIES[given], at)
    if callable(given) and not isinstance(given, sp.Basic):
        return LawFunction(maximum, given, at)
    index = maximum.index(given)
    return MovedParameter(maximum, index) if maximum.is_moved(index) else FittedParameter(maximum, index)
