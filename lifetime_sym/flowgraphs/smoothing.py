"""A sample on an edge, smoothed into a law with a density and a transform. ``bumps`` chooses the mixture."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from .. import storage
from ..data.empirical import Empirical, WeightedSample
from ..errors import warn
from ..laws.by_transform import ByTransform
from ..laws.discrete import Fixed
from ..laws.display import Text
from ..laws.mixtures import mixture
from ..laws.named import named
from ..numerics.context import mp
from ..numerics.kernels import log1p
from ..numerics.types import Array
from ..symbolic.derivation import Step
from ..symbolic.exact import exact, power
from ..symbolic.symbols import s
from .bumps import Steps, fit_bumps

# How many standard errors a smoothed curve may stray. The errors of a state's exits add up, so each has less room.
_REACH_ALONE, _REACH_IN_A_RACE = 0.94, 0.65
# SciPy's incomplete gamma functions keep their digits down to here.
_SMALLEST_TAIL = 1e-280

# Bootstraps in format 1 name this class.
Kernel = storage.Superseded


def _steps(sample: WeightedSample, landmarks: tuple[float, ...] = ()) -> Steps:
    """The cdf of a sample's times after 0, without the probability that was put at the end of its follow-up."""
    times, masses = sample._atoms
    jumps = np.append(masses[:-1], masses[-1] - sample._undecided)
    kept = (times > 0) & (jumps > 1e-9 * masses)
    total = jumps[kept].sum() + sample._undecided
    failures, instant = sample._failures[kept], sample._failures[times == 0].sum()
    initial_error = masses[0] / np.sqrt(instant * total) if instant and total else 0.0
    unassigned = sample._undecided and sample._undecided / total
    return Steps(times[kept], jumps[kept] / total, failures, times[-1], unassigned, instant, initial_error, landmarks)


class SmoothedSample(ByTransform):
    """The times after 0 of a sample, as a mixture of gamma laws."""

    _is_estimate = _has_transform = True

    def __init__(self, sample: WeightedSample, landmarks: tuple[float, ...] = ()) -> None:
        self._parts = sample, landmarks
        with np.errstate(all="ignore"):
            bumps = fit_bumps(
                _steps(sample, landmarks), _REACH_ALONE if isinstance(sample, Empirical) else _REACH_IN_A_RACE
            )
        self._shapes, self._scales, self._weights = bumps.shapes, bumps.scales, bumps.weights
        if bumps.distance > 1:
            warn(
                f"The smooth curve for {sample} misses its steps by {bumps.distance:.1f} standard errors, because its "
                "times are too bunched for one. Pass smooth=False to first_passage."
            )

    def _describe(self, show: Text) -> str:
        return show.call("smoothed", self._parts[0])

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        weights = [exact(w) for w in self._weights]
        bumps = (power(1 + exact(b) * s, -exact(k)) for k, b in zip(self._shapes, self._scales, strict=True))
        return sp.Add(*(w * bump for w, bump in zip(weights, bumps, strict=True))) / sp.Add(*weights)

    def _moment(self, n: sp.Expr) -> sp.Expr | None:
        if not n.is_number:
            return None
        return exact(self._weights @ (self._scales ** float(n) * special.poch(self._shapes, float(n))))

    def _moment_exists(self, n: sp.Expr) -> Any:
        return n > -exact(self._shapes.min())

    def _tail_rate(self) -> sp.Expr:
        return 1 / exact(self._scales.max())

    def _onset(self) -> tuple[Any, Any]:
        shape = mp.mpf(self._shapes.min())
        first = self._shapes == self._shapes.min()
        terms = (w / mp.mpf(b) ** shape for w, b in zip(self._weights[first], self._scales[first], strict=True))
        return mp.fsum(terms) / mp.gamma(shape), shape - 1

    def _guess_landmarks(self) -> Any:
        means = self._shapes * self._scales
        order = np.argsort(means)
        return np.interp([0.001, 0.1, 0.5, 0.9, 0.999], np.cumsum(self._weights[order]), means[order])

    @cached_property
    def _sharpest(self) -> tuple[float, float]:
        means = self._shapes * self._scales
        mean = self._weights @ means
        return mean, self._weights @ ((means - mean) ** 2 + means * self._scales)

    def _kernel(self, name: str, x: Array) -> Array:
        y = x[:, None] / self._scales
        if name == "pdf":
            logs = special.xlogy(self._shapes - 1, y) - y - special.gammaln(self._shapes) - np.log(self._scales)
            return np.asarray(special.logsumexp(logs, axis=1, b=self._weights))
        tails = (special.gammainc if name == "cdf" else special.gammaincc)(self._shapes, y) @ self._weights
        logs, far = np.log(tails), tails < _SMALLEST_TAIL
        if far.any():
            logs[far] = super()._kernel(name, x[far])
        return np.asarray(logs)

    def _log_transform(self, z: Array, horizon: float) -> Array:
        logs = -self._shapes[:, None] * log1p(self._scales[:, None] * z)
        top = logs.real.max(axis=0)
        result = top + np.log(self._weights @ np.exp(logs - top))
        # Near s = 0 the distance from 1 is what matters, and it is kept by adding the parts' own distances.
        near = np.flatnonzero(np.abs(result) < 0.01)
        if near.size:
            result[near] = log1p(self._weights @ np.expm1(logs[:, near]))
        return np.asarray(result)

    def _transform_digits(self, z: list[Any], horizon: float) -> list[Any]:
        weights, pairs = self._weights.tolist(), list(zip(self._shapes.tolist(), self._scales.tolist(), strict=True))
        return [mp.fdot(weights, [(1 + b * point) ** -k for k, b in pairs]) / mp.fsum(weights) for point in z]

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        chosen = rng.choice(self._weights.size, size, p=self._weights)
        return rng.gamma(self._shapes[chosen], self._scales[chosen])

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        text = "The transform is the average of the gamma laws' own."
        steps = [Step(text, named(self, "laplace", s), self._laplace(s))]
        return (what, steps + self._inversion_steps(what)) if what in ("pdf", "cdf", "sf") else ("laplace", steps)


def _deciles_of_race(exits: list[Any]) -> tuple[float, ...]:
    """The deciles of the times of all the sampled exits from a state."""
    raced = [law for law in exits if type(law) is WeightedSample]
    times = [np.repeat(law._atoms[0], law._failures.round().astype(int)) for law in raced]
    pooled = np.concatenate([np.empty(0), *times])
    return tuple(np.quantile(pooled, np.arange(1, 10) / 10).tolist()) if pooled.size else ()


def smoothed(law: Any, exits: list[Any]) -> Any:
    """A sample with its smoothing, and any other law as it is. ``exits`` are the laws of all the edges beside it."""
    if not isinstance(law, WeightedSample):
        return law
    times, masses = law._atoms
    instant, later = masses[0] * (times[0] == 0), _steps(law).times
    is_one_time = not later.size or (later.size == 1 and not law._undecided)
    rest = (
        Fixed(times[-1])
        if is_one_time
        else SmoothedSample(law, () if isinstance(law, Empirical) else _deciles_of_race(exits))
    )
    return mixture([(exact(instant), 0), (1 - exact(instant), rest)]) if instant else rest
