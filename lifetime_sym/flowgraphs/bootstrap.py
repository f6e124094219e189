"""Bootstrap intervals and bands for a first passage.

Each resample only reweights a fixed set of kernels on each edge, so hundreds of curves are a few matrix products.
Each curve is the estimate plus the change that its resample makes, so the error of the quick inversion cancels.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import special

from ..data.empirical import Empirical, WeightedSample
from ..data.replication import replicate, resampled_counts
from ..errors import LifetimeError, require_choice
from ..symbolic.arguments import Array, confidence, floats
from ..symbolic.program import as_float
from ..transforms.methods import euler_rule
from ..transforms.series import Series
from .risks import discretised
from .smoothing import Kernel

_GRID_POINTS = 48
_CURVE_ERROR = 2e-3
_FINE = 2000
# A rare edge with two or three observations must not widen the limits for the whole graph without bound.
_LEAST_SIZE = 10

Exit = tuple[Array, Array]


def _resample(graph: Any, rng: np.random.Generator) -> dict[int, Exit]:
    """For each estimated edge, by position, its times and their probabilities including that of the edge."""
    exits: dict[int, Exit] = {}
    for state, race in graph._races.items():
        exits |= zip(
            (i for i, edge in enumerate(graph.edges) if edge.origin == state), race.resampled(rng), strict=True
        )
    # One sample used on several edges is resampled once.
    again: dict[Empirical, Exit] = {}
    for i, edge in enumerate(graph.edges):
        if i not in exits and isinstance(law := edge.law, Empirical):
            if law not in again:
                again[law] = Empirical(law.data._with_counts(resampled_counts(law.data.counts, rng)), law._tail)._atoms
            exits[i] = again[law][0], again[law][1] * float(edge.probability)
    return exits


class _Edge:
    """One link's transform and moments for the estimate (row 0) and for every resample."""

    def __init__(self, link: Any, draws: list[Exit]) -> None:
        self._law, self._weight, self._rows = link.law, as_float(link.weight), len(draws) + 1
        self._kernel, self._draws = None, []
        sampled = isinstance(link.law, WeightedSample)
        if link.law is None or not (draws or sampled or not link.law._has_transform):
            return
        points, masses = link.law._atoms if sampled else discretised(link.law)
        self._draws = [(points, masses * self._weight), *draws]
        if np.ptp(points) > 0:
            reach = np.unique(np.concatenate([x[m > 0] for x, m in self._draws]))
            self._kernel = Kernel(points, masses, link.law._size if sampled else _FINE, reach)
            weights = np.array([self._kernel.weights(*draw) for draw in self._draws])
            # Smoothing draws the points together, and would draw the resamples together with them.
            typical = weights[0] * (weights.sum(axis=1) / self._weight)[:, None]
            self._weights = typical + (weights - typical) / self._kernel.shrink

    def transform(self, z: Array) -> Array:
        if self._kernel is not None:
            return np.asarray(self._weights @ self._kernel.transforms(z))
        own = np.ones_like(z) if self._law is None else np.exp(self._law._log_transform(z, np.inf))
        return np.outer([masses.sum() for _, masses in self._draws] or [self._weight], own)

    def series(self) -> Series:
        if self._rows > 1:
            return Series(list(np.array([(m.sum(), m @ x, m @ x**2 / 2) for x, m in self._draws]).T))
        own = [0.0, 0.0] if self._law is None else [as_float(self._law.moment(k)) / k for k in (1, 2)]
        return Series([self._weight * x for x in (1, *own)])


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

    def __init__(self, graph: Any, law: Any, replicates: int, rng: Any, executor: Any, progress: bool) -> None:
        law._require_numbers("a bootstrap")
        self.law, self._network = law, getattr(law, "unsmoothed", law)._network
        if not (graph._races or any(isinstance(x, Empirical) for x in self._network.laws)):
            raise LifetimeError(
                "No edge on the way is estimated from data. Use ls.Empirical on edges, or Flowgraph.from_data."
            )
        draws = replicate(partial(_resample, graph), replicates, rng, executor, progress, "Bootstrap")
        place = {id(edge): i for i, edge in enumerate(graph.edges)}
        indices = [place.get(id(link.edge)) for link in self._network.links]
        self._edges = [
            _Edge(x, [draw[i] for draw in draws if i in draw])
            for x, i in zip(self._network.links, indices, strict=True)
        ]
        with np.errstate(all="ignore"):
            self._series = self._network.solve(edge.series() for edge in self._edges).terms
        self._rows = len(draws) + 1
        # A resample in which no unit is seen to arrive has no passage time.
        self._arrives = np.broadcast_to(self._series[0] > 1e-12, self._rows)
        if (lost := int((~self._arrives).sum())) > 0.1 * len(draws):
            raise LifetimeError(
                f"In {lost} of {len(draws)} resamples the target is never reached: the data are too few."
            )

    def _quick_survival(self, x: Array, terms: int, rows: slice) -> Array:
        nodes, weights = euler_rule(12, terms, 9)
        curves = []
        for part in np.array_split(x, 1 + x.size * nodes.size * self._rows * len(self._edges) // 2**20):
            z = (nodes / part[:, None]).ravel()
            values = np.broadcast_arrays(*(edge.transform(z)[rows] for edge in self._edges))
            transform = self._network.solve(values) / np.broadcast_to(self._series[0], self._rows)[rows, None]
            curves.append(((1 - transform) / z).real.reshape(len(transform), part.size, nodes.size) @ weights / part)
        return np.hstack(curves)

    def _curves(self, x: Array) -> tuple[Array, Array]:
        """The estimated survival at these times, and a row for each resample."""
        estimate, later = self.law.sf(x), x > 0
        curves = np.tile(estimate, (self._rows, 1))
        if later.any():
            with np.errstate(all="ignore"):
                errors = {}
                for terms in (8, 24, 72, 216):
                    errors[terms] = np.abs(self._quick_survival(x[later], terms, slice(1))[0] - estimate[later]).max()
                    if errors[terms] < _CURVE_ERROR or errors[terms] > 0.7 * errors.get(terms // 3, np.inf):
                        break
                quick = self._quick_survival(x[later], terms, slice(None))
            curves[:, later] += quick - quick[0]
        return estimate, np.clip(curves[self._arrives][1:], 0, 1)

    @cached_property
    def _grid(self) -> tuple[Array, Array, Array]:
        first, middle, last = self.law.quantile([0.002, 0.5, 0.998])
        x = np.unique(
            [
                *np.linspace(first, middle, _GRID_POINTS // 3),
                *np.geomspace(middle or last / 99, last, 2 * _GRID_POINTS // 3),
            ]
        )
        return x, *self._curves(x)

    def _central(self, values: Array, level: float) -> Array:
        """Percentile limits, widened as Student's t widens normal ones: small samples resample too narrowly."""
        tail = (1 - confidence(level)) / 2
        if sizes := [law._size for law in self._network.laws if isinstance(law, WeightedSample)]:
            n = max(min(sizes), _LEAST_SIZE)
            tail = special.ndtr(special.stdtrit(n - 1, tail) * np.sqrt(n / (n - 1)))
        return np.asarray(np.quantile(values, [tail, 1 - tail], axis=0, method="weibull"))

    def _percentiles(self, p: float) -> Array:
        if not 0.001 <= p <= 0.999:
            raise LifetimeError(f"A bootstrap cannot speak for the {p} quantile. Ask for one from 0.001 to 0.999.")
        centre = self.law.quantile(p)
        x = centre * np.exp(np.sinh(np.linspace(-3.5, 3.5, 41)) * 0.15)
        falling = np.minimum.accumulate(self._curves(x)[1], axis=1)
        return np.array([np.interp(p - 1, -curve, x) for curve in falling])

    def interval(self, what: str | float = "mean", level: float = 0.95) -> tuple[float, float]:
        """Percentile limits for the "mean", "variance" or "std", or for the quantile at a given probability.

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 2, 1, ls.Empirical(ls.datasets.rats()))])
        >>> low, high = g.bootstrap(1, 2, rng=1, progress=False).interval(0.5)
        >>> low < 119 < high
        True
        """
        if isinstance(what, str):
            require_choice("summary", what, ("mean", "variance", "std"))
            with np.errstate(all="ignore"):
                mean, half_square = (self._series[k] / self._series[0] for k in (1, 2))
            values = (mean if what == "mean" else 2 * half_square - mean**2)[self._arrives][1:]
            values = np.sqrt(np.maximum(values, 0)) if what == "std" else values
        else:
            values = self._percentiles(confidence(what, "The quantile's probability"))
        low, high = self._central(values, level)
        return float(low), float(high)

    def band(self, t: Any = None, level: float = 0.95, simultaneous: bool = False) -> Any:
        """Limits for the survival curve, as a DataFrame by time with columns sf, lower and upper.

        A pointwise band holds at each time by itself. A ``simultaneous`` one holds at all of them together.

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 2, 1, ls.Empirical(ls.datasets.rats()))])
        >>> list(g.bootstrap(1, 2, rng=1, progress=False).band([100, 150]))
        ['sf', 'lower', 'upper']
        """
        import pandas as pd

        x = None if t is None else floats(t, "t").ravel()
        x, estimate, curves = self._grid if x is None else (x, *self._curves(x))
        low, high = self._central(curves, level)
        if simultaneous:
            # On the arcsine scale the spread is even and roughly symmetric, even near 0 and 1.
            centre, angles = np.arcsin(np.sqrt(estimate)), np.arcsin(np.sqrt(curves))
            spread = np.maximum(angles.std(axis=0), 1e-4)
            reach = spread * np.quantile(np.abs((angles - centre) / spread).max(axis=1), level)
            low = np.minimum(low, np.sin(np.maximum(centre - reach, 0)) ** 2)
            high = np.maximum(high, np.sin(np.minimum(centre + reach, np.pi / 2)) ** 2)
        return pd.DataFrame({"sf": estimate, "lower": low, "upper": high}, index=pd.Index(x, name="t"))

    def plot(self, ax: Any = None, level: float = 0.95) -> Any:
        """Draw the survival curve with both bands, and return the Matplotlib axes.

        Examples
        --------
        >>> g = ls.Flowgraph([(1, 2, 1, ls.Empirical(ls.datasets.rats()))])
        >>> g.bootstrap(1, 2, rng=1, progress=False).plot().get_ylabel()
        'survival S(t)'
        """
        from ..plots.samples import plot_bands

        return plot_bands(self.band(level=level), self.band(level=level, simultaneous=True), level, ax)

    def __repr__(self) -> str:
        return f"{int(self._arrives.sum()) - 1} bootstrap resamples of {self.law}"
