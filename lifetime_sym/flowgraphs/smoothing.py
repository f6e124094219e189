"""The default estimate from samples: each sampled edge is smoothed, and then treated as any other law.

An observation x is replaced by a Poisson number, plus one, of exponential stages of mean b: a kernel that is
Gaussian on the scale of sqrt(t), keeps all its mass above 0, and has the transform exp(-x s / (1 + b s)) / (1 + b s).
The observations are first drawn towards their mean, so that smoothing changes neither the mean nor, unless the
sample is more dispersed than an exponential, the variance.
"""

from functools import cached_property
from math import comb, factorial
from typing import Any

import numpy as np
import sympy as sp

from ..data.empirical import WeightedSample
from ..laws.base import Law
from ..laws.by_transform import ByTransform
from ..laws.discrete import Fixed
from ..laws.display import Text
from ..laws.named import named
from ..symbolic.arguments import Array
from ..symbolic.context import mp
from ..symbolic.derivation import Step
from ..symbolic.exact import exact
from ..symbolic.kernels import log1p
from ..symbolic.symbols import s
from .passage import Passage


class Kernel:
    """The smoothing of one sample: its bandwidth, and the few centres that the observations are binned to."""

    def __init__(self, points: Array, masses: Array, size: int, others: Any = ()) -> None:
        roots, mean = np.sqrt(points), masses @ points
        spread = np.sqrt(masses @ (roots - masses @ roots) ** 2)
        quartiles = np.interp([0.25, 0.75], np.cumsum(masses) - masses / 2, roots)
        # Silverman's rule of thumb, on the square-root scale.
        width = 0.9 * min(spread, max(np.ptp(quartiles) / 1.34, spread / 4)) * size**-0.2
        self.stage = min(2 * width**2, mean / 2)
        added = self.stage * (2 * mean - self.stage) / (masses @ (points - mean) ** 2)
        self.shrink = min(np.sqrt(max(1 - added, 0.04)), 1 - self.stage / mean)
        self._offset = mean * (1 - self.shrink) - self.stage
        cells = np.floor(np.sqrt(self._moved(np.concatenate([points, others]))) / (0.7 * width))
        self.unit = (0.7 * width) ** 2
        self.centres = np.unique([cells, cells + 1]) ** 2 * self.unit

    def _moved(self, points: Array) -> Array:
        return np.maximum(self._offset + self.shrink * points, 0)

    def weights(self, points: Array, masses: Array) -> Array:
        """Share each mass between the centres on either side of it, which keeps the mean."""
        place = np.interp(self._moved(points), self.centres, np.arange(self.centres.size))
        below = np.minimum(place.astype(int), self.centres.size - 2)
        upper = masses * (place - below)
        return np.bincount(below, masses - upper, self.centres.size) + np.bincount(below + 1, upper, self.centres.size)

    def transforms(self, z: Array) -> Array:
        """The transform of the bump at each centre: a row for each."""
        damping = 1 / (1 + self.stage * z)
        return np.asarray(np.exp(-np.outer(self.centres, z * damping)) * damping)


class SmoothedSample(ByTransform):
    """A sample with a density."""

    _is_estimate = _has_transform = True

    def __init__(self, sample: WeightedSample) -> None:
        self._parts = (sample,)
        kernel = Kernel(*sample._atoms, sample._size)
        weights = kernel.weights(*sample._atoms)
        self._stage, self._centres, self._weights = kernel.stage, kernel.centres[weights > 0], weights[weights > 0]
        self._unit, self._cells = kernel.unit, np.sqrt(self._centres / kernel.unit).round().astype(int)

    def _describe(self, show: Text) -> str:
        return show.call("smoothed", *self._parts)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        damping = 1 / (1 + exact(self._stage) * s)
        weights = [exact(w) for w in self._weights]
        bumps = (w * sp.exp(-exact(x) * s * damping) for w, x in zip(weights, self._centres, strict=True))
        return damping * sp.Add(*bumps) / sp.Add(*weights)

    def _moment(self, n: sp.Expr) -> sp.Expr | None:
        if not (n.is_Integer and n > 0):
            return None
        k = int(n)
        terms = (
            comb(k, j) * factorial(k) / factorial(j) * self._stage ** (k - j) * self._centres**j for j in range(k + 1)
        )
        return exact(self._weights @ sum(terms))

    def _moment_exists(self, n: sp.Expr) -> Any:
        return n > -1

    def _tail_rate(self) -> sp.Expr:
        return 1 / exact(self._stage)

    def _onset(self) -> tuple[Any, Any]:
        return mp.fdot(self._weights.tolist(), [mp.exp(-x / self._stage) for x in self._centres]) / self._stage, mp.zero

    def _guess_landmarks(self) -> Any:
        return np.interp([0.001, 0.1, 0.5, 0.9, 0.999], np.cumsum(self._weights), self._centres) + self._stage

    @cached_property
    def _sharpest(self) -> tuple[float, float]:
        mean = self._weights @ self._centres
        return mean + self._stage, self._weights @ (self._centres - mean) ** 2 + self._stage * (2 * mean + self._stage)

    def _bumps(self, bent: Array, anchor: Array) -> Array:
        """exp(-bent (centre - anchor)). Centres are squares of whole numbers, so products can replace most exps."""
        span = self._cells[-1] - self._cells[0]
        if bent.size < 64 or span > 4 * self._cells.size:
            return np.exp(-bent[:, None] * (self._centres - anchor[:, None]))
        rising, table = bent.real > 0, np.empty((span + 1, bent.size), bent.dtype)
        table[0], table[2:] = 1, np.exp(-2 * self._unit * bent)
        table[1] = np.exp(-self._unit * bent * np.where(rising, 1 + 2 * self._cells[0], 1 - 2 * self._cells[-1]))
        np.cumprod(table[1:], axis=0, out=table[1:])
        np.cumprod(table, axis=0, out=table)
        return np.where(rising, table[self._cells - self._cells[0]], table[self._cells[-1] - self._cells]).T

    def _log_transform(self, z: Array, horizon: float) -> Array:
        bent = z / (1 + self._stage * z)
        anchor = np.where(bent.real > 0, self._centres[0], self._centres[-1])
        logs = np.log((self._bumps(bent, anchor) * self._weights).sum(axis=1)) - bent * anchor
        near = np.flatnonzero(np.abs(bent) * self._centres[-1] < 0.1)
        if near.size:
            logs[near] = log1p(np.expm1(-np.outer(bent[near], self._centres)) @ self._weights)
        return np.asarray(logs - log1p(self._stage * z))

    def _transform_digits(self, z: list[Any], horizon: float) -> list[Any]:
        weights, dampings = self._weights.tolist(), (1 / (1 + self._stage * point) for point in z)
        return [
            d * mp.fdot(weights, [mp.exp(-x * point * d) for x in self._centres.tolist()]) / mp.fsum(weights)
            for point, d in zip(z, dampings, strict=True)
        ]

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        centres = rng.choice(self._centres, size, p=self._weights / self._weights.sum())
        return rng.gamma(1 + rng.poisson(centres / self._stage), self._stage)

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        steps = [Step("The transform is the average of the kernels' own.", named(self, "laplace", s), self._laplace(s))]
        return (what, steps + self._inversion_steps(what)) if what in ("pdf", "cdf", "sf") else ("laplace", steps)


def smoothed(law: Any) -> Any:
    """A sample with its smoothing, and any other law as it is."""
    if not isinstance(law, WeightedSample):
        return law
    return SmoothedSample(law) if law._atoms[0].size > 1 else Fixed(law._atoms[0][0])


class EstimatedPassage(Passage):
    """A first passage over edges that are samples, each of them smoothed."""

    # Far below the error of any sample, and still enough to keep the density positive.
    _tolerance = 1e-6

    def __init__(self, graph: Any, starts: tuple[Any, ...], targets: tuple[Any, ...]) -> None:
        super().__init__(graph._smoothed, starts, targets)
        self._parts = graph, starts, targets

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        return cls(*parts)

    def _replace(self, values: dict[sp.Symbol, sp.Expr]) -> Any:
        return EstimatedPassage(*self.unsmoothed._replace(values)._parts)

    @property
    def unsmoothed(self) -> Passage:
        """The passage over the samples as they are, which Collins's inversions start from."""
        return Passage(*self._parts)
