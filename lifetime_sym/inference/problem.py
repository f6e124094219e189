"""A log-likelihood to maximise: its parameters, their free coordinates, and its derivatives."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeAlias, TypeVar

import numpy as np
import sympy as sp
from scipy.special import expit, logit

from ..errors import LifetimeError
from ..laws.parameters import Parameter, nonnegative, positive, probability
from ..laws.recipe import with_values
from ..numerics.types import Array
from ..symbolic.exact import exact
from .climbs import Climb
from .edges import Limit
from .regression import Design
from .terms import Term

if TYPE_CHECKING:
    import pandas as pd

# The five-point slope errs by the fourth power of this, which about matches rounding divided by it.
_DIFFERENCE_STEP = 1e-3
# The step is shortened where the curvature for each unit is above the first of these, but not for more than the second.
_SHARP, _SHARPEST = 30, 1e8

_BELOW_ONE = np.nextafter(1.0, 0.0)

# A value, with its gradient and Hessian.
Derivatives: TypeAlias = tuple[float, Array, Array]


class Sample(Protocol):
    """What any kind of data must tell."""

    @property
    def n(self) -> int: ...

    def to_frame(self) -> "pd.DataFrame": ...


SampleT = TypeVar("SampleT", bound=Sample)


class Guide(Protocol):
    """Climbs in better coordinates than a model's own."""

    def settle(self, u: Array) -> Climb: ...


class Scale(Enum):
    """How a parameter follows its coordinate."""

    LINE = auto()
    # For a positive parameter.
    LOG = auto()
    # For a probability.
    LOGIT = auto()
    # For an end of the support, which the data keep to one side of a limit.
    BELOW = auto()
    ABOVE = auto()


@dataclass(frozen=True)
class Axis:
    """A parameter as a function of a coordinate that may take any value.

    ``unit`` is the size of a large change. A ``closed`` range includes its ``limit``, which a falling coordinate tends
    to. With ``bounded_travel``, a coordinate that moves by dozens is on its way to infinity.
    """

    kind: Scale
    unit: float = 1.0
    limit: float = 0.0
    closed: bool = False
    bounded_travel: bool = False

    @property
    def is_support(self) -> bool:
        return self.kind in (Scale.BELOW, Scale.ABOVE)

    @property
    def _stride(self) -> float:
        return -self.unit if self.kind is Scale.BELOW else self.unit

    def value(self, u: float) -> tuple[float, float, float]:
        """The parameter, with its first and second derivatives."""
        if self.kind is Scale.LINE:
            return u * self.unit, self.unit, 0.0
        if self.kind is Scale.LOGIT:
            return self._probability(u)
        size = np.exp(u) * self._stride
        return self.limit + size, size, size

    def _probability(self, u: float) -> tuple[float, float, float]:
        slope, skew = expit(u) * expit(-u), 1 - 2 * expit(u)
        if not self.limit:
            return expit(u), slope, slope * skew
        # At 1 itself, the derivatives of the log of its complement would be undefined.
        return 1.0 if u == -np.inf else min(expit(-u), _BELOW_ONE), -slope, -slope * skew

    def coordinate(self, value: float) -> float:
        """Undo ``value``."""
        if self.kind is Scale.LINE:
            return value / self.unit
        if self.kind is Scale.LOGIT:
            return float(-logit(value) if self.limit else logit(value))
        with np.errstate(all="ignore"):
            return float(np.log((value - self.limit) / self._stride))


def axis_for(parameter: Parameter, spread: float) -> Axis:
    """The axis for a parameter's domain, where ``spread`` is a large change in a time."""
    if parameter.domain in (positive, nonnegative):
        return Axis(Scale.LOG, closed=parameter.domain is nonnegative, bounded_travel=parameter.unit == 0)
    if parameter.domain is probability:
        return Axis(Scale.LOGIT)
    size = spread ** float(parameter.unit) if parameter.unit in (1, -1) else 1.0
    return Axis(Scale.LINE, size, bounded_travel=parameter.unit == 0)


class Problem(Generic[SampleT]):
    """Compiled terms, plus a remainder that is differenced because its derivatives have no formula."""

    model: Any
    data: SampleT
    names: list[str]
    axes: list[Axis]
    terms: list[Term]
    remainder: Callable[[Array], float] | None = None
    # Whether several parts are fitted at once, so that every start is worth climbing from.
    has_parts = False
    # Whether an end of the support depends on several parameters, and may run into a failure.
    has_moving_end = False
    # How covariates act, in a regression.
    design: Design | None = None

    @cached_property
    def sharp_limit(self) -> Limit | None:
        """The best law with a threshold, an end or a corner that the model comes as close to as one likes, if known."""
        return None

    @property
    def guide(self) -> Guide | None:
        """Better coordinates to climb in, if the model has them."""
        return None

    def starts(self) -> Iterator[list[Array]]:
        """Batches of starting values. A later batch is tried only if the earlier ones lead nowhere."""
        raise NotImplementedError

    def replaced(self, data: SampleT) -> "Problem":
        """The same model for other data."""
        raise NotImplementedError

    def thinned(self) -> "Problem":
        """The same model for fewer rows that are quick to fit, if the sample is large."""
        return self

    def resampled(self, theta: Array, rng: np.random.Generator) -> SampleT:
        """A bootstrap sample."""
        raise NotImplementedError

    def corners(self) -> list[tuple[int, float]]:
        """Coordinates, with their values, at which the likelihood has a cusp that may be its maximum."""
        return []

    def clearance(self, u: Array) -> float:
        """How far the ends of the support are from the failures, in units of the data's resolution."""
        return np.inf

    def is_out_of_reach(self, u: Array) -> bool:
        """Whether a climb that has come this far is taken to have no end."""
        return False

    def is_spike(self, u: Array) -> bool:
        """Whether a point owes its likelihood to a part that has closed in on a time or two."""
        return False

    def caveat(self) -> str | None:
        """Why the search may fail on this model, whatever the data."""
        return None

    def advice(self, index: int, rising: bool, state: Climb) -> str | None:
        """What to do about a parameter that runs to the edge of its range on a climb, if that is known."""
        return None

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """The model's own parameters, which come before any regression coefficients."""
        return tuple(x for x, _ in self.model.core.free.values())

    def law(self, theta: Sequence[float] | Array) -> Any:
        """The model at these values."""
        return with_values(self.model, {x: exact(v) for x, v in zip(self.symbols, theta, strict=False)})

    def natural(self, u: Array) -> Array:
        """Rows: the parameters at these coordinates, and their first and second derivatives."""
        return np.array([axis.value(x) for axis, x in zip(self.axes, u, strict=True)]).T

    def coordinates(self, theta: Sequence[float] | Array) -> Array:
        """The coordinates of these parameters."""
        with np.errstate(all="ignore"):
            return np.array([axis.coordinate(x) for axis, x in zip(self.axes, theta, strict=True)])

    def _rest(self, u: Array) -> float:
        try:
            return 0.0 if self.remainder is None else self.remainder(self.natural(u)[0])
        except LifetimeError:
            return -np.inf

    def value(self, u: Array) -> float:
        """The log-likelihood, or -inf where the parameters are not valid."""
        with np.errstate(all="ignore"):
            theta = self.natural(u)[0]
            total = sum(term.value(theta) for term in self.terms) + self._rest(u)
        return total if np.isfinite(total) else -np.inf

    def derivatives(self, u: Array) -> Derivatives:
        """The log-likelihood with its gradient and Hessian in the coordinates."""
        with np.errstate(all="ignore"):
            theta, slope, bend = self.natural(u)
            value, gradient, hessian = 0.0, np.zeros(u.size), np.zeros((u.size, u.size))
            for term in self.terms:
                part = term.derivatives(theta)
                value, gradient, hessian = value + part[0], gradient + part[1], hessian + part[2]
            hessian = hessian * slope * slope[:, None] + np.diag(gradient * bend)
            gradient = gradient * slope
            if self.remainder is not None:
                part = differences(self._rest, u, self.data.n)
                value, gradient, hessian = value + part[0], gradient + part[1], hessian + part[2]
            return (value if np.isfinite(value + gradient.sum() + hessian.sum()) else -np.inf), gradient, hessian

    def in_parameters(self, u: Array, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        """Derivatives in the coordinates as derivatives in the parameters."""
        _, slope, bend = self.natural(u)
        return gradient / slope, (hessian - np.diag(gradient * bend / slope)) / slope / slope[:, None]


def differences(function: Callable[[Array], float], u: Array, size: float) -> Derivatives:
    """A function with its gradient and Hessian by central differences. ``size`` is its curvature at unit scale."""
    centre, steps = function(u), np.eye(u.size) * _DIFFERENCE_STEP
    gradient, hessian, sums = np.zeros(u.size), np.zeros((u.size, u.size)), np.zeros(u.size)
    for i, step in enumerate(steps if np.isfinite(centre) else ()):
        up, down = function(u + step), function(u - step)
        # A sharply determined coordinate needs a shorter step.
        if (sharpness := abs(up + down - 2 * centre) / (size * _DIFFERENCE_STEP**2)) > _SHARP:
            step /= min(sharpness, _SHARPEST) ** 0.5
            up, down = function(u + step), function(u - step)
        far = function(u + 2 * step) - function(u - 2 * step)
        gradient[i], sums[i] = (8 * (up - down) - far) / (12 * step[i]), up + down - 2 * centre
        hessian[i, i] = sums[i] / step[i] ** 2
        for j, other in enumerate(steps[:i]):
            both = function(u + step + other) + function(u - step - other) - 2 * centre
            hessian[i, j] = hessian[j, i] = (both - sums[i] - sums[j]) / (2 * step[i] * other[j])
    return centre, gradient, hessian
