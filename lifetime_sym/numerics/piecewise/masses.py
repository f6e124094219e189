"""The atoms of a law in doubles, which go with the table of its density."""

from typing import NamedTuple

import numpy as np

from ..types import Array
from .kinks import snapped
from .work import Unsettled

_MOST_ATOMS = 20_000


class Masses(NamedTuple):
    """Atoms in order, with the logs of their probabilities."""

    points: Array
    logs: Array

    @staticmethod
    def at(points: Array, logs: Array) -> "Masses":
        """Atoms in any order, with those at one point merged."""
        order = np.argsort(points)
        points = points[order]
        firsts = np.flatnonzero(snapped(np.diff(points, prepend=-np.inf), points))
        if firsts.size > _MOST_ATOMS:
            raise Unsettled
        return Masses(points[firsts], np.logaddexp.reduceat(logs[order], firsts))

    def convolved(self, other: "Masses") -> "Masses":
        """The atoms of a sum."""
        if self.points.size * other.points.size > 100 * _MOST_ATOMS:
            raise Unsettled
        return Masses.at(np.add.outer(self.points, other.points).ravel(), np.add.outer(self.logs, other.logs).ravel())
