"""A sample on an edge, smoothed into a law with a density and a transform. ``bumps`` chooses the mixture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy import special

from .. import storage
from ..data.empirical import Empirical, WeightedSample, sample_of
from ..errors import warn
from ..laws.base import Law
from ..laws.construction import Construction
from ..laws.constructions.discrete import Fixed
from ..laws.constructions.mixtures import mixture
from ..laws.core import inversion
from ..laws.core.transform import ByQuadrature
from ..laws.display import Text
from ..laws.functions import CDF, DENSITY_AND_TAILS, LAPLACE, MOMENT, PDF, Function
from ..laws.interface import Core, Premise
from ..laws.lazy import once
from ..laws.named import named
from ..laws.shape import KnownTails, Shape
from ..numerics.context import mp
from ..numerics.kernels import log1p
from ..numerics.types import Array, Complex, Real
from ..symbolic.derivation import Step
from ..symbolic.exact import exact, power
from ..symbolic.symbols import s
from .bumps import Bumps, Steps, fit_bumps

# How many standard errors a smoothed curve may stray. The errors of a state's exits add up, so each has less room.
_REACH_ALONE, _REACH_IN_A_RACE = 0.94, 0.65
# SciPy's incomplete gamma functions keep their digits down to here.
_SMALLEST_TAIL = 1e-280
# Where the log of the transform is below this, its distance from 1 is kept by adding the parts' own distances.
_NEAR_ONE = 0.01
# A step this small beside its mass is what rounding left when the undecided probability was taken out.
_ROUNDING = 1e-9
_LEVELS = [0.001, 0.1, 0.5, 0.9, 0.999]

# Bootstraps in format 1 name this class.
Kernel = storage.Superseded


def _steps(law: WeightedSample, landmarks: tuple[float, ...] = ()) -> Steps:
    """The cdf of a sample's times after 0, without the probability that was put at the end of its follow-up."""
    sample = sample_of(law)
    times, masses = sample.arrays
    jumps = np.append(masses[:-1], masses[-1] - sample.undecided)
    kept = (times > 0) & (jumps > _ROUNDING * masses)
    total = jumps[kept].sum() + sample.undecided
    failures, instant = sample.failures[kept], sample.failures[times == 0].sum()
    initial_error = masses[0] / np.sqrt(instant * total) if instant and total else 0.0
    unassigned = sample.undecided and sample.undecided / total
    return Steps(times[kept], jumps[kept] / total, failures, times[-1], unassigned, instant, initial_error, landmarks)


@dataclass(frozen=True, eq=False)
class SmoothedSample(Construction):
    """The times after 0 of a sample, as a mixture of gamma laws. It is held to the steps at ``deciles`` too."""

    sample: WeightedSample
    deciles: tuple[float, ...] = ()

    defined_by = LAPLACE

    @classmethod
    def build(cls, sample: WeightedSample, deciles: tuple[float, ...] = ()) -> Law:
        smoothing = cls(sample, deciles)
        if smoothing.bumps.distance > 1:
            warn(
                f"The smooth curve for {sample} misses its steps by {smoothing.bumps.distance:.1f} standard errors, "
                "because its times are too bunched for one. Pass smooth=False to first_passage."
            )
        return Law(smoothing)

    @once
    def bumps(self) -> Bumps:
        """The gamma laws and their weights."""
        reach = _REACH_ALONE if isinstance(self.sample, Empirical) else _REACH_IN_A_RACE
        with np.errstate(all="ignore"):
            return fit_bumps(_steps(self.sample, self.deciles), reach)

    def describe(self, show: Text) -> str:
        return show.call("smoothed", self.sample)

    def _landmarks(self) -> Array:
        means = self.bumps.shapes * self.bumps.scales
        order = np.argsort(means)
        return np.interp(_LEVELS, np.cumsum(self.bumps.weights[order]), means[order])

    def shape(self) -> Shape:
        return Shape(landmarks=self._landmarks)

    def formula(self, function: Function, x: sp.Expr) -> sp.Expr | None:
        shapes, scales = self.bumps.shapes, self.bumps.scales
        if function is MOMENT and x.is_number:
            return exact(self.bumps.weights @ (scales ** float(x) * special.poch(shapes, float(x))))
        if function is not LAPLACE:
            return None
        weights = [exact(w) for w in self.bumps.weights]
        terms = (w * power(1 + exact(b) * x, -exact(k)) for w, k, b in zip(weights, shapes, scales, strict=True))
        return sp.Add(*terms) / sp.Add(*weights)

    def _onset(self) -> tuple[Real, Real]:
        bumps = self.bumps
        shape, first = mp.mpf(bumps.shapes.min()), bumps.shapes == bumps.shapes.min()
        terms = (w / mp.mpf(b) ** shape for w, b in zip(bumps.weights[first], bumps.scales[first], strict=True))
        return mp.fsum(terms) / mp.gamma(shape), shape - 1

    def tails(self) -> KnownTails:
        return KnownTails(
            has_moment=lambda n: n > -exact(self.bumps.shapes.min()),
            rate=lambda: 1 / exact(self.bumps.scales.max()),
            onset=self._onset,
        )

    def floats(self, function: Function, x: Array) -> Array | None:
        if function not in DENSITY_AND_TAILS:
            return None
        shapes, scales, weights = self.bumps.shapes, self.bumps.scales, self.bumps.weights
        y = x[:, None] / scales
        if function is PDF:
            logs = special.xlogy(shapes - 1, y) - y - special.gammaln(shapes) - np.log(scales)
            return np.asarray(special.logsumexp(logs, axis=1, b=weights))
        tails = (special.gammainc if function is CDF else special.gammaincc)(shapes, y) @ weights
        logs, far = np.log(tails), tails < _SMALLEST_TAIL
        if far.any():
            logs[far] = inversion.floats(self.core, function, x[far])
        return np.asarray(logs)

    def transform(self) -> ByQuadrature:
        return _OfBumps(self.core, self.bumps)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        chosen = rng.choice(self.bumps.weights.size, size, p=self.bumps.weights)
        return rng.gamma(self.bumps.shapes[chosen], self.bumps.scales[chosen])

    def steps(self, goal: Function) -> Premise:
        text = "The transform is the average of the gamma laws' own."
        steps = [Step(text, named(self.core, LAPLACE, s), self.core.formulas.at(LAPLACE, s))]
        if goal in DENSITY_AND_TAILS:
            return Premise(goal, steps + inversion.steps(self.core, goal))
        return Premise(LAPLACE, steps)


class _OfBumps(ByQuadrature):
    is_closed = True

    def __init__(self, core: Core, bumps: Bumps) -> None:
        super().__init__(core)
        self._shapes, self._scales, self._weights = bumps.shapes, bumps.scales, bumps.weights

    def log(self, s: Array, horizon: float) -> Array:
        logs = -self._shapes[:, None] * log1p(self._scales[:, None] * s)
        top = logs.real.max(axis=0)
        result = top + np.log(self._weights @ np.exp(logs - top))
        near = np.flatnonzero(np.abs(result) < _NEAR_ONE)
        if near.size:
            result[near] = log1p(self._weights @ np.expm1(logs[:, near]))
        return np.asarray(result)

    def digits(self, s: Sequence[Complex], horizon: float) -> list[Complex]:
        weights, pairs = self._weights.tolist(), list(zip(self._shapes.tolist(), self._scales.tolist(), strict=True))
        return [mp.fdot(weights, [(1 + b * point) ** -k for k, b in pairs]) / mp.fsum(weights) for point in s]

    def peak(self) -> tuple[float, float]:
        means = self._shapes * self._scales
        mean = self._weights @ means
        return mean, self._weights @ ((means - mean) ** 2 + means * self._scales)


def _deciles_of_race(exits: Sequence[Law | sp.Expr]) -> tuple[float, ...]:
    """The deciles of the times of all the sampled exits from a state."""
    raced = [sample_of(law) for law in exits if type(law) is WeightedSample]
    times = [np.repeat(sample.arrays[0], sample.failures.round().astype(int)) for sample in raced]
    pooled = np.concatenate([np.empty(0), *times])
    return tuple(np.quantile(pooled, np.arange(1, 10) / 10).tolist()) if pooled.size else ()


def smoothed(law: Law | sp.Expr, exits: Sequence[Law | sp.Expr]) -> Law | sp.Expr:
    """A sample with its smoothing, and any other law as it is. ``exits`` are the laws of all the edges beside it."""
    if not isinstance(law, WeightedSample):
        return law
    times, masses = sample_of(law).arrays
    instant, later = masses[0] * (times[0] == 0), _steps(law).times
    rest: Law
    if not later.size or (later.size == 1 and not sample_of(law).undecided):
        rest = Fixed(times[-1])
    else:
        rest = SmoothedSample.build(law, () if isinstance(law, Empirical) else _deciles_of_race(exits))
    return mixture([(exact(instant), 0), (1 - exact(instant), rest)]) if instant else rest
