"""Profile likelihoods, and the limits and joint regions that they give."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import storage
from ..errors import FitError, LifetimeError, require_choice
from ..numerics.roots import one_rising_root
from ..numerics.types import Array
from ..symbolic.arguments import floats
from .climbs import Climb
from .maximise import climb
from .maximum import Maximum, Name
from .problem import Scale

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# A coordinate this far from its estimate has reached the end of its range, for all practical purposes.
FAR = 40.0
# Beyond this log, the square of a parameter overflows in the second derivatives.
_OVERFLOW = 200.0
# A profile that is this much above its goal, relatively this near before a crossing, has jumped across it.
_JUMP, _JUST_BEFORE = 1e-3, 1e-8
# Where the likelihood is 0 at the first try, a point is approached by halves, at most this many times.
_APPROACHES = 3
# The points around a region's edge: one for every 5 degrees.
_BOUNDARY_POINTS = 73


class Profile:
    """The log-likelihood maximised over the other coordinates, each search starting from the nearest one before."""

    def __init__(self, maximum: Maximum, fixed: list[int]) -> None:
        self._problem, self._fixed, self.centre = maximum.problem, fixed, maximum.state.u[fixed]
        self._free = [i for i in range(maximum.theta.size) if i not in fixed and i not in maximum.state.stuck]
        # A parameter that rests at the end of its range may want to leave it once another has moved.
        self._resting = [i for i in maximum.state.resting if i not in fixed]
        self._inside = maximum.state.u - np.log(np.abs(maximum.state.gradient) + 1e-300)
        self._known: list[Climb] = [maximum.state]
        self.top = maximum.state.value

    def at(self, point: Array) -> Climb:
        """The best state with the fixed coordinates at this point."""
        state = self._with_ends_held(point)
        if leaving := [i for i in self._resting if state.gradient[i] > 0]:
            u = state.u.copy()
            u[self._resting] = self._inside[self._resting] - np.where(np.isin(self._resting, leaving), 1, 5)
            return max(state, climb(self._problem, u, self._free + self._resting), key=lambda found: found.value)
        return state

    def _with_ends_held(self, point: Array, depth: int = 0) -> Climb:
        near = min(self._known, key=lambda state: np.abs(state.u[self._fixed] - point).sum())
        u = near.u.copy()
        u[self._fixed] = point
        if not self._free:
            return Climb(u, *self._problem.derivatives(u))
        # The other coordinates are first moved along the ridge, as far as its slope there predicts.
        rows, along = near.hessian[self._free], u.copy()
        along[self._free] -= np.linalg.lstsq(
            rows[:, self._free], rows[:, self._fixed] @ (point - near.u[self._fixed]), rcond=None
        )[0]
        state = climb(self._problem, max(along, u, key=self._problem.value), self._free)
        if state.converged:
            self._known.append(state)
        elif depth < _APPROACHES and not np.isfinite(state.value):
            self._with_ends_held((point + near.u[self._fixed]) / 2, depth + 1)
            return self._with_ends_held(point, _APPROACHES)
        return state

    def crossing(self, direction: Array, drop: float) -> Array:
        """The point on a ray where the profile has fallen by ``drop``: infinite if it never does."""

        def excess(distance: float) -> float:
            fall = self.top - self.at(self.centre + distance * direction).value if distance else 0
            return float(np.sqrt(np.clip(fall, 0, 1e6)) - np.sqrt(drop))

        speed = np.abs(direction).max()
        reach = (FAR + np.abs(self.centre).max()) / speed
        distance = one_rising_root(excess, min(1.0, 2 / speed), reach, tolerance=1e-11)
        if np.isinf(distance):
            return np.where(direction == 0, self.centre, np.copysign(np.inf, direction))
        point = self.centre + distance * direction
        # The profile may seem to fall off a cliff where another parameter leaves the range of doubles.
        reached = self.at(self.centre + (1 - _JUST_BEFORE) * distance * direction)
        logs = [u for u, axis in zip(reached.u, self._problem.axes, strict=True) if axis.kind is Scale.LOG]
        if np.abs(logs).max(initial=0) > _OVERFLOW and reached.value > self.top - drop + _JUMP:
            return np.where(direction == 0, self.centre, np.copysign(np.inf, direction))
        return point


def degrees_of_freedom(maximum: Maximum, i: int) -> int:
    """What a parameter adds to a likelihood ratio. An end of the support that rests on an observation adds 2."""
    axis = maximum.problem.axes[i]
    return 2 if axis.is_support and maximum.theta[i] == axis.limit else 1


def parameter_limits(maximum: Maximum, i: int, level: float) -> list[float]:
    """The likelihood-ratio limits of one parameter."""
    profile, axis = Profile(maximum, [i]), maximum.problem.axes[i]
    drop = float(special.chdtri(degrees_of_freedom(maximum, i), 1 - level)) / 2
    stride = np.sqrt(2 * drop * maximum.spread[i, i]) or 1.0
    sides = [
        -np.inf
        if maximum.theta[i] == axis.limit and axis.closed and k < 0
        else profile.crossing(np.array([k * stride]), drop)[0]
        for k in (-1, 1)
    ]
    with np.errstate(all="ignore"):
        return sorted(float(axis.value(u)[0]) for u in sides)


def held_at(maximum: Maximum, indices: list[int], values: ArrayLike) -> Array:
    """The coordinates of given values of some parameters."""
    theta = maximum.theta.copy()
    theta[indices] = values
    point = maximum.problem.coordinates(theta)[indices]
    closed = np.array([maximum.problem.axes[i].closed for i in indices]) & (point == -np.inf)
    point[closed] = maximum.state.u[indices][closed] - FAR
    if not np.isfinite(point).all():
        names = [maximum.problem.names[i] for i in indices]
        raise LifetimeError(
            f"{dict(zip(names, np.ravel(values).tolist(), strict=True))} is outside the range of the parameters."
        )
    return point


def profile_curve(maximum: Maximum, i: int, values: ArrayLike) -> Any:
    """See ``Fit.profile``."""
    profile, grid = Profile(maximum, [i]), floats(values, "The values")
    points, result = np.array([held_at(maximum, [i], x) for x in grid.ravel()]), np.empty(grid.size)
    for k in np.argsort(np.abs(points - profile.centre).ravel()):
        result[k] = profile.at(points[k]).value
    return result.reshape(grid.shape) if grid.ndim else float(result[0])


class Region:
    """A joint confidence region for two parameters, with any others profiled out.

    Examples
    --------
    >>> list(ls.fit(ls.Gamma(), ls.datasets.rats()).region().boundary)
    ['shape', 'scale']
    """

    def __init__(self, maximum: Maximum, indices: list[int], level: float, method: str) -> None:
        require_choice("method", method, ("lr", "wald"))
        if max(indices) >= maximum.theta.size or len(set(indices) - set(maximum.state.stuck)) < 2:
            raise LifetimeError(
                f"A region needs two parameters inside their ranges, and the fit has {maximum.problem.names}."
            )
        self._maximum, self._indices, self.level, self.method = maximum, indices, level, method
        self._is_ellipse = method == "wald"
        self._profile, self._drop = Profile(maximum, indices), float(special.chdtri(2, 1 - level)) / 2
        self._names = [maximum.problem.names[i] for i in indices]

    def contains(self, values: Mapping[Name, float] | None = None, /, **named: float) -> bool:
        """Whether a pair of values, given by name, is in the region.

        Examples
        --------
        >>> ls.fit(ls.Gamma(), ls.datasets.rats()).region().contains(shape=5, scale=10)
        False
        """
        given = {self._maximum.index(name): value for name, value in {**(values or {}), **named}.items()}
        if set(given) != set(self._indices):
            raise LifetimeError(f"Give values for {self._names}, and no others.")
        point = floats([given[i] for i in self._indices], "The values")
        if not self._is_ellipse:
            return bool(
                self._profile.top - self._profile.at(held_at(self._maximum, self._indices, point)).value <= self._drop
            )
        gap = point - self._maximum.theta[self._indices]
        return bool(
            gap @ np.linalg.solve(self._maximum.covariance[np.ix_(self._indices, self._indices)], gap) <= 2 * self._drop
        )

    @cached_property
    def boundary(self) -> "pd.DataFrame":
        """Points around the edge of the region, as a DataFrame."""
        import pandas as pd

        angles, block = np.linspace(0, 2 * np.pi, _BOUNDARY_POINTS), np.ix_(self._indices, self._indices)
        circle = np.sqrt(2 * self._drop) * np.array([np.cos(angles), np.sin(angles)])
        if self._is_ellipse:
            return pd.DataFrame(
                self._maximum.theta[self._indices] + (np.linalg.cholesky(self._maximum.covariance[block]) @ circle).T,
                columns=self._names,
            )
        points = np.array(
            [
                self._profile.crossing(ray, self._drop)
                for ray in (np.linalg.cholesky(self._maximum.spread[block]) @ circle).T
            ]
        )
        if not np.isfinite(points).all():
            raise FitError(
                f"At level {self.level} the region for {self._names} is unbounded. Use contains(), or a lower level."
            )
        axes = [self._maximum.problem.axes[i] for i in self._indices]
        return pd.DataFrame({name: axis.value(u)[0] for name, axis, u in zip(self._names, axes, points.T, strict=True)})

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the edge of the region around the estimate, and return the Matplotlib axes.

        Examples
        --------
        >>> ls.fit(ls.Gamma(), ls.datasets.rats()).region(method="wald").plot().get_xlabel()
        'shape'
        """
        from ..plots.fits import plot_region

        return plot_region(
            self.boundary, self._maximum.theta[self._indices], f"{self.level:.0%} {self.method}", ax, **style
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, self._maximum, self._indices, self.level, self.method)

    @classmethod
    def _build(cls, found: Maximum, indices: list[int], level: float, method: str) -> "Region":
        # Older pickles hold the whole ``Fit``, whose module imports this one.
        return cls(getattr(found, "_maximum", found), indices, level, method)

    def __repr__(self) -> str:
        return f"The {self.level:.0%} {self.method} region for {' and '.join(self._names)}"
