"""The atoms of a law in doubles, which go with the table of its density."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..types import Array
from ..work import Unsettled
from .cells import FAINT, ORDER, Cell, Layout
from .kinks import snapped
from .profiles import Profile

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

    def survival(self) -> Profile:
        """The steps of survival from the first atom, for a law whose later atoms are too faint to be listed."""
        edges = np.append(self.points, 2 * self.points[-1] or 1.0).tolist()
        logs = np.append(np.logaddexp.accumulate(self.logs[:0:-1])[::-1], FAINT)
        layout = Layout.of([Cell(a, 0.0, b - a, b) for a, b in pairwise(edges)])
        return Profile(layout, np.repeat(logs[:, None], ORDER, axis=1), 0.0, FAINT)
