"""Collins's (2009) three ways to calm EULER's inversion of an empirical transform."""

from functools import cached_property

import numpy as np

from ..approximations.base import Approximation, within
from ..approximations.catalogue import METHODS
from ..approximations.raw import NamedInversion, transform_at_nodes
from ..data.empirical import WeightedSample, sample_of
from ..errors import LifetimeError
from ..laws.base import Law, definition_of
from ..laws.functions import CDF, PDF, Function
from ..numerics.types import Array
from ..symbolic.arguments import confidence, floats
from ..symbolic.exact import whole
from ..symbolic.program import as_float
from .crossing import Crossing

# The smoothed density's grid ends this many standard deviations past the mean.
_GRID_END = 7


def _modified(law: Law) -> Approximation:
    """Fewer terms, on a line nearer the origin."""
    return NamedInversion(law, "euler", damping=4, terms=1, averaged=12)


class Presmoothed(NamedInversion):
    """EULER after each observation is spread evenly over an interval, which is reflected off 0."""

    def __init__(self, law: Law, width: float | None = None) -> None:
        super().__init__(law, "euler")
        self._title = "The presmoothed EULER inversion"
        if width is not None and not floats(width, "width") > 0:
            raise LifetimeError(f"width must be positive, but is {width}.")
        self._width = width

    def _edge(self, law: Law, z: Array, x: Array) -> Array:
        if not isinstance(law, WeightedSample):
            return transform_at_nodes(law, z, x)
        points, masses = law.core.shape.atoms.arrays
        # Left out, the width is that of a box with the variance of Silverman's Gaussian kernel.
        variance = masses @ (points - masses @ points) ** 2
        width = self._width or np.sqrt(12 * variance) * 0.9 * sample_of(law).size ** -0.2
        box = -np.expm1(-width * z) / (width * z) if width else 1
        return np.array([np.exp(-np.outer(row, np.abs(points - width / 2))) @ masses for row in z]) * box

    def _transform(self, z: Array, x: Array) -> Array:
        if (crossing := definition_of(self.law, Crossing)) is None:
            return self._edge(self.law, z, x)
        total = crossing.network.combine(lambda law: self._edge(law, z, x), as_float, np.ones_like(z))
        return np.asarray(total / as_float(crossing.reach))


class Postsmoothed(Approximation):
    """EULER's density on an even grid, averaged with exponential weights in both directions and then integrated."""

    def __init__(self, law: Law, alpha: float = 0.04, points: int = 2000) -> None:
        super().__init__(law, "The exponentially smoothed EULER inversion")
        self._raw = NamedInversion(law, "euler")
        self._alpha, self._points = confidence(alpha, "alpha"), whole(points, "points", 10, 10**5)

    @cached_property
    def _curves(self) -> tuple[Array, Array, Array]:
        from scipy.integrate import cumulative_trapezoid
        from scipy.signal import lfilter

        end = as_float(self.law.mean()) + _GRID_END * as_float(self.law.std())
        if not np.isfinite(end):
            raise LifetimeError(f"The grid ends {_GRID_END} standard deviations past the mean, which {self.law} lacks.")
        x = np.linspace(0, end, self._points + 1)
        raw, keep = self._raw.pdf(np.maximum(x, x[1] / 2)), 1 - self._alpha
        forward, backward = (lfilter([self._alpha], [1, -keep], y, zi=[keep * y[0]])[0] for y in (raw, raw[::-1]))
        density = (forward + backward[::-1]) / 2
        return x, density, cumulative_trapezoid(density, x, initial=0)

    @property
    def range(self) -> tuple[float, float]:
        return 0.0, float(self._curves[0][-1])

    def _values(self, function: Function, x: Array) -> Array:
        grid, density, cdf = self._curves
        if function is PDF:
            return within(x, *self.range, function, lambda points: np.interp(points, grid, density))
        return np.asarray(np.interp(x, grid, cdf if function is CDF else 1 - cdf))


METHODS.update(euler_modified=_modified, euler_presmoothed=Presmoothed, euler_smoothed=Postsmoothed)
