"""The definitions of a first passage over samples as they are, whose steps may be too many to list."""

from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np

from ..errors import AccuracyError
from ..laws.core.quantiles import BySearch
from ..laws.functions import CDF, TAILS, Function
from ..laws.lazy import once
from ..laws.shape import UNTABULATED, Atoms, Cost, Shape
from ..numerics.types import Array, Point, Real
from .delayed import DelayedWalk, OnAtoms
from .delays import MAX_EXACT_SAMPLE
from .undelayed import Walk
from .walks import ROUNDING, Walks

# The lattice's rounding error. A probability this near 0 or 1 is taken to be there.
_LATTICE_NOISE = 1e-10
# Below this, that error is too large a share of a tail.
_SMALL_TAIL = 1e-5
# Each time is read from walks that reach at most this many times as far, which keeps the lattice fine.
_REACH = 4
# Enough to close a bracket to the last bit. A step function has no slope for a quicker method to follow.
_BISECTIONS = 60
_EARLIEST, _LAST_BIT = 1e-300, 1e-15


class _Lattice:
    """The cdf of a passage and its quantiles, from walks on a lattice of times."""

    def __init__(self, walk: Walk) -> None:
        self._walk = walk
        self._by_end: dict[float, Walks] = {}

    def cdf(self, x: Array) -> Array:
        ends = _REACH ** np.ceil(np.log(np.maximum(x, _EARLIEST)) / np.log(_REACH) + ROUNDING)
        cdf = np.empty(x.size)
        for end in np.unique(ends):
            if end not in self._by_end:
                self._by_end[end] = Walks(self._walk.network, end)
            cdf[ends == end] = self._by_end[end].arrived(x[ends == end]) / np.exp(self._walk.log_reach)
        return np.where(cdf > 1 - _LATTICE_NOISE, 1, np.maximum(cdf, 0))

    def log(self, tail: Function, x: Array) -> Array:
        return np.log(self.cdf(x) if tail is CDF else 1 - self.cdf(x))

    def quantiles(self, p: Array) -> Array:
        centre = self._walk.core.shape.centre
        goal, low, high = p - ROUNDING, np.zeros(p.size), np.full(p.size, max(centre, _EARLIEST))
        while (short := self.cdf(high) < goal).any():
            high[short] *= _REACH
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            reached = self.cdf(middle) >= goal
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        # The answer is a sum of typed times, which 14 digits recover.
        return np.array([float(f"{x * (1 + ROUNDING):.14g}") if x > _LAST_BIT * centre else 0.0 for x in high])


def _listed_or_else(listed: Callable[[], Array], otherwise: Callable[[], Array]) -> Array:
    try:
        return listed()
    except AccuracyError:
        return otherwise()


class _OverSamples(Walk):
    """A walk whose cdf has steps, and can be had from a lattice of times."""

    @once
    def lattice(self) -> _Lattice:
        """The way to the cdf that needs no list of the steps."""
        return _Lattice(self)

    def cost(self) -> Cost:
        return UNTABULATED


class SmallSampleWalk(_OverSamples, DelayedWalk):
    """Small samples are fixed times, which are listed until a loop makes them too many."""

    def floats(self, function: Function, x: Array) -> Array | None:
        if function not in TAILS:
            return super().floats(function, x)
        if not self.core.shape.is_discrete:
            return _listed_or_else(lambda: self.by_transform(function, x), lambda: self.lattice.log(function, x))
        # Listing in fractions is far slower, and is needed only for the relative accuracy of a small tail.
        logs = self.lattice.log(function, x)
        if (small := logs < np.log(_SMALL_TAIL)).any():
            logs[small] = _listed_or_else(lambda: self.by_transform(function, x[small]), lambda: logs[small])
        return logs

    def quantiles(self) -> BySearch:
        return _ListedOrWalked(self)


class _ListedOrWalked(OnAtoms):
    def __init__(self, walk: SmallSampleWalk) -> None:
        super().__init__(walk.core)
        self._lattice = walk.lattice

    def floats(self, p: Array, q: Array) -> Array:
        if self.core.shape.is_discrete and np.minimum(p, q).min() > _SMALL_TAIL:
            return self._lattice.quantiles(p)
        listed = super().floats
        return _listed_or_else(lambda: listed(p, q), lambda: self._lattice.quantiles(p))


def _refuse() -> NoReturn:
    raise AccuracyError(
        f"An unsmoothed passage through a sample of over {MAX_EXACT_SAMPLE} times has too many steps to list, "
        "so it has only its cdf, sf and quantiles, in floats. For a density, leave smooth=False out."
    )


class _Unlisted(Atoms):
    def floats(self, x: Array) -> Array:
        _refuse()

    def digits(self, x: Point) -> Real:
        _refuse()


class _Stepped(Shape):
    """The first possible time has probability of its own, though no atom is listed. Digits are of no help near it."""

    thresholds: list[float] = []
    has_steps = True

    def is_at_the_start(self, x: Array) -> Array:
        return np.abs(x - self.bounds[0]) <= ROUNDING * self.bounds[0]


class LargeSampleWalk(_OverSamples):
    """Through a large sample only the cdf, the sf and quantiles are known."""

    def shape(self) -> Shape:
        return _Stepped(*self.ends(), _Unlisted([], lambda point: 0), landmarks=self.landmarks)

    def floats(self, function: Function, x: Array) -> Array:
        return self.lattice.log(function, x) if function in TAILS else _refuse()

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real]:
        _refuse()

    def quantiles(self) -> BySearch:
        return _Walked(self)


class _Walked(BySearch):
    def __init__(self, walk: LargeSampleWalk) -> None:
        super().__init__(walk.core)
        self._lattice = walk.lattice

    def floats(self, p: Array, q: Array) -> Array:
        return self._lattice.quantiles(p)
