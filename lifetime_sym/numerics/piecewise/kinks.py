"""The points at which a function may not be smooth, and how they multiply under convolution."""

from typing import NamedTuple

import numpy as np

from ..types import Array

# Sums of the same kinks in another order differ by rounding, and are the same point within this relative distance.
SAME_POINT = 2e-13
# The faintest are forgotten past this many. A table finds any that matter by halving.
_MOST = 2500


def snapped(difference: Array, size: Array) -> Array:
    """A difference of points of the given size, made 0 where it is only rounding."""
    return np.where(np.abs(difference) <= SAME_POINT * np.abs(size), 0.0, difference)


class Kinks(NamedTuple):
    """Rising points, each with a rank: the higher it is, the more the kink has been smoothed."""

    points: Array
    ranks: Array

    @staticmethod
    def at(points: Array, ranks: Array | int = 0) -> "Kinks":
        """Kinks in any order. One that is given twice keeps its least rank."""
        order = np.argsort(points)
        points, ranks = points[order], np.broadcast_to(ranks, points.shape)[order]
        firsts = np.flatnonzero(snapped(np.diff(points, prepend=-np.inf), points))
        points, ranks = points[firsts], np.minimum.reduceat(ranks, firsts)
        kept = np.sort(np.argsort(ranks, kind="stable")[:_MOST])
        return Kinks(points[kept], ranks[kept])

    def union(self, *others: "Kinks") -> "Kinks":
        """The kinks of a sum of functions."""
        return Kinks.at(*map(np.concatenate, zip(self, *others, strict=True)))

    def strongest(self, count: int) -> "Kinks":
        """At most this many, of the least ranks."""
        kept = np.sort(np.argsort(self.ranks, kind="stable")[:count])
        return Kinks(self.points[kept], self.ranks[kept])

    def convolved(self, other: "Kinks") -> "Kinks":
        """The kinks of a convolution."""
        few, many = sorted([self, other], key=lambda kinks: kinks.points.size)
        few = few.strongest(max(12 * _MOST // many.points.size, 1))
        return Kinks.at(np.add.outer(few.points, many.points).ravel(), np.add.outer(few.ranks, many.ranks).ravel())

    def repeated(self, step: "Kinks", rounds: int) -> "Kinks":
        """The kinks after any number of convolutions with a step, up to ``rounds``. Each adds 1 to the rank."""
        found, steps = self, Kinks(step.points, step.ranks + 1).union(Kinks.at(np.zeros(1)))
        # Doubling: after n passes, ``steps`` holds up to 2**n of them.
        for _ in range(rounds.bit_length() if step.points[-1] > 0 else 0):
            found, steps = found.convolved(steps), steps.convolved(steps)
        return found

    def nearest(self, x: Array) -> Array:
        """The kink that is nearest to each time."""
        return self.points[np.searchsorted((self.points[1:] + self.points[:-1]) / 2, x)]

    def inside(self, start: float, end: float) -> "Kinks":
        """Those that lie between two points, and are not the same as either."""
        first, last = np.searchsorted(self.points, [start * (1 + 2 * SAME_POINT), end * (1 - 2 * SAME_POINT)], "right")
        return Kinks(self.points[first:last], self.ranks[first:last])
