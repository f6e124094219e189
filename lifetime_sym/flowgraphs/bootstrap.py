"""Confidence limits and bands for a first passage, from the passages of plausible versions of its edges.

The limits come from the samples as they are, and owe nothing to the smoothing.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import storage
from ..data.replication import replicate
from ..errors import LifetimeError, require_choice
from ..laws.functions import SF, Function
from ..numerics.types import Array
from ..symbolic.arguments import confidence, floats
from ..symbolic.program import as_float
from ..transforms.series import Series
from .lattice import Lattice, crossing
from .network import Link
from .passage import Passage, journey_of
from .resampling import Times, draw, sources

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_GRID_POINTS = 48
_LEAST_CELLS, _MOST_CELLS = 512, 2**14
# One lattice serves times down to this fraction of its length.
_SPAN = 4
# The lattice blurs a time over this many cells each way. Each limit is read that far to its safe side.
_BLUR = 1.5
# The most values of one link's transform that are held at once.
_BLOCK = 2**19
# No resampling of a real sample can speak for a smaller tail than this.
_LEAST_TAIL = 0.001
FAST, SLOW = 0, 1

# Bootstraps in format 1 name this class.
_Edge = storage.Superseded


def _variance(mean: Array, half_square: Array) -> Array:
    return np.maximum(2 * half_square - mean**2, 0)


# How many terms of the moment generating function a summary needs, and the summary from those.
_SUMMARIES: dict[str, tuple[int, Callable[..., Array]]] = {
    "mean": (1, lambda mean: mean),
    "variance": (2, _variance),
    "std": (2, lambda *terms: np.sqrt(_variance(*terms))),
}


class _Versions:
    """The fast and slow versions of one link in every replicate. A link that is not estimated has just one."""

    def __init__(self, link: Link, times: Times | None, masses: Array | None) -> None:
        self._link, self._times, self._masses = link, times, masses

    def transform(self, lattice: Lattice, side: int, rows: slice) -> Array:
        if self._times is None or self._masses is None:
            return lattice.of_law(self._link.law) * as_float(self._link.weight)
        return lattice.of_atoms(self._times.for_curves, self._masses[rows, side])

    def series(self, order: int) -> Series:
        """The start of the moment generating function, times the link's probability."""
        factorials = [1, 1, 2][: order + 1]
        if self._times is not None and self._masses is not None:
            return Series([self._masses @ self._times.for_moments**k / f for k, f in enumerate(factorials)])
        law, weight = self._link.law, as_float(self._link.weight)
        moments = [1.0, *(0.0 if law is None else as_float(law.moment(k)) for k in range(1, order + 1))]
        return Series([weight * moment / f for moment, f in zip(moments, factorials, strict=True)])


class Bootstrap:
    """The sampling error of an estimated first passage. See ``Flowgraph.bootstrap``.

    Attributes
    ----------
    law
        The estimate.

    Examples
    --------
    >>> sample = ls.Empirical(ls.Gamma(shape=3, scale=1).sample(40, rng=1))
    >>> boot = ls.Flowgraph([(1, 1, 0.5, sample), (1, 2, 0.5, sample)]).bootstrap(1, 2, rng=1, progress=False)
    >>> low, high = boot.interval("mean")
    >>> low < 6 < high
    True
    """

    def __init__(
        self, law: Passage, replicates: int, seed: int, executor: Executor | None = None, progress: bool = False
    ) -> None:
        law.core.require_numbers("a bootstrap")
        journey = journey_of(law)
        self.law, self._network = law, journey.network
        self._follow_up = journey.follow_up if journey.process.has_samples else None
        self._latest: tuple[Array, Array] | None = None
        behind = sources(journey)
        if not behind:
            raise LifetimeError(
                "No edge on the way is estimated from data. Use ls.Empirical on edges, or Flowgraph.from_data."
            )
        self._seed, self._asked = seed, replicates
        draws = replicate(partial(draw, behind), replicates, self._seed, executor, progress, "Bootstrap")
        self._replicates, self._size = len(draws), max(source.size for source in behind)
        times = {i: own for source in behind for i, own in source.times.items()}
        position = {id(edge): i for i, edge in enumerate(journey.process.edges)}
        masses = {i: np.array([one[i] for one in draws]) for i in times}
        places = [position.get(id(link.edge), -1) for link in self._network.links]
        self._links = [
            _Versions(link, times.get(i), masses.get(i)) for link, i in zip(self._network.links, places, strict=True)
        ]

    def _series(self, order: int) -> list[Array]:
        """The chance of arriving and the next terms of the series: a row for each replicate, fast then slow."""
        with np.errstate(all="ignore"):
            terms = self._network.solve(link.series(order) for link in self._links).terms
        return [np.broadcast_to(term, (self._replicates, 2)) for term in terms]

    def _estimate(self, function: Function, x: ArrayLike) -> Array:
        """A function of the estimate, with no warning."""
        with np.errstate(all="ignore"):
            return self.law.core.forms(function).floats(np.array(x, float))

    @cached_property
    def _body(self) -> Array:
        return self._estimate(Function.QUANTILE, [0.25, 0.75, 0.9])

    def _lattice(self, end: float) -> Lattice:
        """One fine enough that its blur moves the curve by a small part of a standard error."""
        first, third, late = self._body
        wanted = 12 * self._size**0.5 * min(end, 1.5 * late) / max(third - first, 1e-6 * end)
        cells = 2 ** int(np.ceil(np.log2(np.clip(wanted, _LEAST_CELLS, _MOST_CELLS))))
        return Lattice(end / (cells - 3), cells)

    def _survival(self, lattice: Lattice, x: Array, side: int) -> Array:
        stride, arrived = max(_BLOCK // lattice.cells, 1), []
        safe = x + _BLUR * lattice.step * (1 if side == FAST else -1)
        for start in range(0, self._replicates, stride):
            transforms = [link.transform(lattice, side, slice(start, start + stride)) for link in self._links]
            arrived.append(lattice.cdf(lattice.totals(crossing(self._network, transforms)), safe))
        return np.asarray(1 - np.vstack(arrived) / self._series(0)[0][:, [side]])

    def _curves(self, x: Array) -> Array:
        """Survival at these times: the fast versions and then the slow ones, each with a row for every replicate."""
        curves = np.tile(self._estimate(SF, x), (2, self._replicates, 1))
        pending = (x > 0) & (x < np.inf)
        while pending.any():
            end = x[pending].max()
            served = pending & (x > end / _SPAN)
            with np.errstate(all="ignore"):
                curves[:, :, served] = [self._survival(self._lattice(end), x[served], side) for side in (FAST, SLOW)]
            pending &= ~served
        return np.clip(curves, 0, 1)

    def _limits(self, curves: Array, level: float) -> tuple[Array, Array]:
        tail = (1 - confidence(level)) / 2
        low, high = (
            np.quantile(own, p, axis=0, method="weibull") for own, p in zip(curves, (tail, 1 - tail), strict=True)
        )
        return low, high

    def _simultaneous_limits(self, curves: Array, level: float) -> tuple[Array, Array]:
        """On the arcsine scale the spread is roughly symmetric, even near 0 and 1."""
        limits = []
        for angles, outward in zip(np.arcsin(np.sqrt(curves)), (-1, 1), strict=True):
            centre, spread = angles.mean(axis=0), np.maximum(angles.std(axis=0), 1e-4)
            furthest = (outward * (angles - centre) / spread).max(axis=1)
            reach = np.quantile(furthest, (1 + level) / 2, method="weibull")
            limits.append(np.sin(np.clip(centre + outward * reach * spread, 0, np.pi / 2)) ** 2)
        return limits[0], limits[1]

    @cached_property
    def _grid(self) -> Array:
        """Times over the body of the estimate, as far as the data decide it."""
        first, middle, last = self._estimate(Function.QUANTILE, [0.002, 0.5, 0.998])
        if self._follow_up is not None and self._follow_up.horizon < last:
            last = self._follow_up.horizon
            first, middle = min(first, last / 50), min(middle, last / 2)
        early = np.linspace(first, middle, _GRID_POINTS // 3)
        return np.unique([*early, *np.geomspace(middle or last / 99, last, 2 * _GRID_POINTS // 3)])

    def _quantile_limits(self, p: float, level: float) -> tuple[float, float]:
        """The times at which the two limits of the band reach the probability."""
        if not _LEAST_TAIL <= p <= 1 - _LEAST_TAIL:
            raise LifetimeError(
                f"A bootstrap cannot speak for the {p} quantile. Ask for one from {_LEAST_TAIL} to {1 - _LEAST_TAIL}."
            )
        centre = self._estimate(Function.QUANTILE, [p])[0] or self._body[-1]
        x = centre * np.exp(0.01 * np.sinh(np.linspace(-7.3, 7.3, 601)))
        low, high = self._limits(self._curves(x), level)
        early, late = np.flatnonzero(low > 1 - p), np.flatnonzero(high <= 1 - p)
        return float(x[early[-1]]) if early.size else 0.0, float(x[late[0]]) if late.size else np.inf

    def interval(self, what: str | float = "mean", level: float = 0.95) -> tuple[float, float]:
        """Limits for the "mean", "variance" or "std", or for the quantile at a given probability.

        A quantile's upper limit is inf if the data cannot bound it. No method bounds a mean without assuming
        something of the tail, so for a heavy one its limits cover less often than they claim.

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 2, 1, ls.Empirical(ls.datasets.rats()))])
        >>> low, high = g.bootstrap(1, 2, rng=1, progress=False).interval(0.5)
        >>> low < 119 < high
        True
        """
        if not isinstance(what, str):
            limits = self._quantile_limits(confidence(what, "The quantile's probability"), level)
            if self._follow_up is not None:
                self._follow_up.check_times(limits)
            return limits
        require_choice("summary", what, _SUMMARIES)
        if self._follow_up is not None:
            self._follow_up.check_summary(f"the {what}")
        order, summary = _SUMMARIES[what]
        reach, *terms = self._series(order)
        # Both versions are pooled: each limit then has half an unseen unit against it.
        pooled = summary(*(term / reach for term in terms)).ravel()
        low, high = self._limits(np.array([pooled, pooled]), level)
        return float(low), float(high)

    def band(self, t: ArrayLike | None = None, level: float = 0.95, simultaneous: bool = False) -> "pd.DataFrame":
        """Limits for the survival curve, as a DataFrame by time with columns sf, lower and upper.

        A pointwise band holds at each time by itself. A ``simultaneous`` one holds at all the given times together.
        Left out, the times stop where the follow-up does.

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 2, 1, ls.Empirical(ls.datasets.rats()))])
        >>> list(g.bootstrap(1, 2, rng=1, progress=False).band([100, 150]))
        ['sf', 'lower', 'upper']
        """
        import pandas as pd

        x = self._grid if t is None else floats(t, "t").ravel()
        # A band is often asked for again at the same times, at another level or of the other kind.
        if self._latest is None or not np.array_equal(self._latest[0], x):
            self._latest = x.copy(), self._curves(x)
        curves = self._latest[1]
        if self._follow_up is not None:
            self._follow_up.check_times(x)
        estimate = self._estimate(SF, x)
        limits = [estimate, *self._limits(curves, level)]
        if simultaneous and x.size:
            limits += self._simultaneous_limits(curves, level)
        columns = {"sf": estimate, "lower": np.min(limits, axis=0), "upper": np.max(limits, axis=0)}
        return pd.DataFrame(columns, index=pd.Index(x, name="t"))

    def plot(self, ax: "Axes | None" = None, level: float = 0.95) -> "Axes":
        """Draw the survival curve with both bands, and return the Matplotlib axes.

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 2, 1, ls.Empirical(ls.datasets.rats()))])
        >>> g.bootstrap(1, 2, rng=1, progress=False).plot().get_ylabel()
        'survival S(t)'
        """
        from ..plots.samples import plot_bands

        return plot_bands(self.band(level=level), self.band(level=level, simultaneous=True), level, ax)

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, self.law, self._asked, self._seed)

    @classmethod
    def _build(cls, *parts: Any) -> "Bootstrap":
        return cls(*parts)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Format 1 held resamples of a biased estimate. As many are drawn again."""
        Bootstrap.__init__(self, state["law"], state["_rows"] - 1, seed=0)

    def __repr__(self) -> str:
        return f"{self._replicates} bootstrap resamples of {self.law}"
