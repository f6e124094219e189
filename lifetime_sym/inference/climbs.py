"""The record of one climb up a likelihood."""

from dataclasses import dataclass, field

import numpy as np

from ..numerics.types import Array

# A held coordinate with less slope than this is at the end of its range. One with more is at a cusp.
LEVEL_SLOPE = 1e-5


@dataclass
class Climb:
    """Where a search ended. ``stuck`` lists the coordinates held at the closed end of their range."""

    u: Array
    value: float
    gradient: Array
    hessian: Array
    converged: bool = False
    heading: Array | None = None
    stuck: list[int] = field(default_factory=list)
    path: list[tuple[Array, float]] = field(default_factory=list)
    # What is to be said of a maximum: with a warning, and without.
    doubts: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def free(self) -> list[int]:
        return [i for i in range(self.u.size) if i not in self.stuck]

    @property
    def resting(self) -> list[int]:
        """The held coordinates that are at an end of their range, and not at a cusp."""
        return [i for i in self.stuck if abs(self.gradient[i]) < LEVEL_SLOPE]

    @property
    def moved(self) -> Array:
        """How far each coordinate has come from its start."""
        return np.asarray(self.u - self.path[0][0] if self.path else 0 * self.u)

    @property
    def spread(self) -> Array:
        """The covariance of the coordinates at a maximum. It is 0 for those that are held."""
        block, spread = np.ix_(self.free, self.free), np.zeros_like(self.hessian)
        scale = np.sqrt(-np.diag(self.hessian[block]))
        spread[block] = np.linalg.inv(-self.hessian[block] / scale / scale[:, None]) / scale / scale[:, None]
        return spread
