"""First passages over edges that are samples: smoothed, or as they are."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..data.empirical import WeightedSample
from ..errors import AccuracyError
from ..laws.by_transform import function_transform
from ..laws.discrete import Discrete
from ..numerics.types import Array
from ..symbolic.symbols import s
from ..transforms.inversion import InverseLaplace
from .delays import MAX_EXACT_SAMPLE, is_large_sample
from .follow_up import FollowUp
from .journey import Journey
from .passage import Passage
from .walks import HAIR, ROUNDING, Walks

_OF_TIME = ("pdf", "cdf", "sf", "mass", "logpdf", "logsf", "hazard", "cumulative_hazard")
# The lattice's rounding error. A probability this near 0 or 1 is taken to be there.
_LATTICE_NOISE = 1e-10
_SMALL_TAIL = 1e-5
_BISECTIONS = 60


def _outlasting(law: Any) -> Any:
    """A sample whose unassigned probability stands a hair past its follow-up, so that the end itself is survived."""
    if not (isinstance(law, WeightedSample) and law._undecided):
        return law
    times, masses = law._atoms
    at_end = masses[-1] - law._undecided
    masses = np.append(masses[:-1], [at_end * (at_end > 1e-12), law._undecided])
    return WeightedSample([*times, times[-1] * (1 + HAIR)], masses, law._size, law._undecided)


class SampledPassage(Passage):
    """A passage estimated from data, which warns when it is asked for what the data do not decide."""

    @property
    def _follow_up(self) -> FollowUp | None:
        return self._journey.follow_up

    def _call(self, name: str, x: Any, dps: Any) -> Any:
        result = super()._call(name, x, dps)
        if self._follow_up is None:
            return result
        if name not in (*_OF_TIME, "quantile", "isf"):
            self._follow_up.check_summary(f"the {name.replace('_', ' ')}")
        elif x is not None:
            # Unsmoothed, all the later quantiles stand at the end of the follow-up.
            nudge = 1 + 1e-8 * (name not in _OF_TIME and isinstance(self, UnsmoothedPassage))
            # A time that is a formula may or may not be in the follow-up.
            with suppress(TypeError):
                self._follow_up.check_times(np.array(x if name in _OF_TIME else result, float) * nudge)
        return result

    def _summary(self, value: Any, order: Any) -> sp.Expr:
        if self._follow_up is not None:
            self._follow_up.check_summary("the mean or any other moment")
        return super()._summary(value, order)

    def sample(self, size: int | tuple[int, ...], rng: Any = None) -> Array:
        times = super().sample(size, rng)
        if self._follow_up is not None:
            self._follow_up.check_times(times)
        return times


class UnsmoothedPassage(SampledPassage):
    """A passage over samples as they are. Where its steps are too many to list, only its cdf and sf are known."""

    def _walked(self, journey: Journey) -> Journey:
        return journey.through(journey.process.with_laws(_outlasting(edge.law) for edge in journey.process.edges))

    @cached_property
    def _is_all_steps(self) -> bool:
        return all(isinstance(law, Discrete) for law in self._children)

    @cached_property
    def _has_large_sample(self) -> bool:
        return any(map(is_large_sample, self._children))

    @cached_property
    def _is_plain(self) -> bool:
        return self._has_large_sample or super()._is_plain

    @cached_property
    def _shifted_kinks(self) -> Array:
        return np.empty(0) if self._has_large_sample or self._is_all_steps else super()._shifted_kinks

    def _require_listable(self) -> None:
        if self._has_large_sample:
            raise AccuracyError(
                f"An unsmoothed passage through a sample of over {MAX_EXACT_SAMPLE} times has too many steps to list, "
                "so it has only its cdf, sf and quantiles, in floats. For a density, leave smooth=False out."
            )

    def _listed_or_else(self, listed: Callable[[], Array], otherwise: Callable[[], Array]) -> Array:
        try:
            self._require_listable()
            return listed()
        except AccuracyError:
            return otherwise()

    def _walked_cdf(self, x: Array) -> Array:
        """Each time is read from walks that reach at most four times as far, which keeps the lattice fine."""
        ends, cdf = 4 ** np.ceil(np.log(np.maximum(x, 1e-300)) / np.log(4) + ROUNDING), np.empty(x.size)
        for end in np.unique(ends):
            if ("walks", end) not in self._cache:
                self._cache["walks", end] = Walks(self._network, end)
            cdf[ends == end] = self._cache["walks", end].arrived(x[ends == end]) / np.exp(self._log_reach)
        return np.where(cdf > 1 - _LATTICE_NOISE, 1, np.maximum(cdf, 0))

    def _kernel(self, name: str, x: Array) -> Array:
        if name == "pdf":
            self._require_listable()
            return super()._kernel(name, x)

        def walked() -> Array:
            return np.log(self._walked_cdf(x) if name == "cdf" else 1 - self._walked_cdf(x))

        if not self._is_all_steps:
            return self._listed_or_else(lambda: Passage._kernel(self, name, x), walked)
        # Listing in fractions is far slower, and is needed only for the relative accuracy of a small tail.
        logs = walked()
        if (small := logs < np.log(_SMALL_TAIL)).any():
            logs[small] = self._listed_or_else(lambda: Passage._kernel(self, name, x[small]), lambda: logs[small])
        return logs

    def _logs(self, name: str, x: Array) -> Array:
        logs = super()._logs(name, x)
        # The first possible time has probability of its own.
        if (
            self._has_large_sample
            and name in ("cdf", "sf")
            and (first := np.abs(x - self._bounds[0]) <= ROUNDING * x).any()
        ):
            logs[first] = self._kernel(name, x[first])
        return logs

    def _smooth(self, name: str, x: Array) -> Array:
        return self._logs(name, x)

    def _walked_quantiles(self, p: Array) -> Array:
        goal, high = p - ROUNDING, np.full(p.size, max(self._centre, 1e-300))
        while (short := self._walked_cdf(high) < goal).any():
            high[short] *= 4
        low = np.zeros(p.size)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            reached = self._walked_cdf(middle) >= goal
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.array([float(f"{x * (1 + ROUNDING):.14g}") if x > 1e-15 * self._centre else 0.0 for x in high])

    def _quantiles(self, p: Array, q: Array) -> Array:
        if self._is_all_steps and np.minimum(p, q).min() > _SMALL_TAIL:
            return self._walked_quantiles(p)
        return self._listed_or_else(lambda: Passage._quantiles(self, p, q), lambda: self._walked_quantiles(p))

    def _mass_digits(self, x: Any) -> Any:
        self._require_listable()
        return super()._mass_digits(x)

    def _masses(self, x: Array) -> Array:
        self._require_listable()
        return super()._masses(x)

    def _precise_batch(self, name: str, x: list[Fraction]) -> list[Any]:
        self._require_listable()
        return super()._precise_batch(name, x)


class EstimatedPassage(SampledPassage):
    """A passage over edges that are samples, each of them smoothed."""

    # Far below the error of any sample, and still enough to keep the density positive.
    _tolerance = 1e-6
    _is_smoothed = True

    def _walked(self, journey: Journey) -> Journey:
        return journey.through(journey.process.smoothed)

    @property
    def unsmoothed(self) -> Passage:
        """The passage over the samples as they are, which Collins's inversions start from."""
        return UnsmoothedPassage(self._journey)

    def _inverse(self, name: str, x: sp.Expr) -> sp.Expr:
        # A mixture of exponentials has an exact inverse, but in the roots of a polynomial that nobody could read.
        transform = self._laplace(s)
        if self._has_transform and transform.is_rational_function(s):
            return InverseLaplace(function_transform(name, transform, s), s, x, None)
        return super()._inverse(name, x)

    def _kernel(self, name: str, x: Array) -> Array:
        links = self._network.links
        is_one_edge = len(links) == 2 and self._is_plain and self._children
        return self._children[0]._logs(name, x) if is_one_edge else super()._kernel(name, x)


def first_passage(journey: Journey, smooth: bool = True) -> Passage:
    """See ``Flowgraph.first_passage``."""
    kind: type[Passage] = Passage
    if journey.process.has_samples:
        kind = EstimatedPassage if smooth else UnsmoothedPassage
    law = kind(journey)
    journey.check_destination()
    return law
