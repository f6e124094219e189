"""First passages over edges that are samples: smoothed, or as they are."""

from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from ..data.empirical import WeightedSample, sample_of
from ..laws.base import Law
from ..laws.calls import Argument
from ..laws.functions import MEAN_RESIDUAL_LIFE, OF_PROBABILITY, OF_TIME, SUMMARIES, Function
from ..numerics.types import Array, Seed
from ..symbolic.derivation import Derivation
from ..symbolic.exact import Number
from .delays import is_large_sample
from .follow_up import FollowUp
from .journey import Journey
from .passage import Passage, delays_in, journey_of
from .undelayed import Walk
from .unsmoothed import LargeSampleWalk, SmallSampleWalk
from .walks import HAIR

# What is left of a mass when the unassigned probability is taken from it is rounding below this.
_ROUNDING = 1e-12
_ANY_MOMENT = "the mean or any other moment"


def _outlasting(law: Law | sp.Expr) -> Law | sp.Expr:
    """A sample whose unassigned probability stands a hair past its follow-up, so that the end itself is survived."""
    if not (isinstance(law, WeightedSample) and (sample := sample_of(law)).undecided):
        return law
    times, masses = sample.arrays
    at_end = masses[-1] - sample.undecided
    masses = np.append(masses[:-1], [at_end * (at_end > _ROUNDING), sample.undecided])
    return WeightedSample([*times, times[-1] * (1 + HAIR)], masses, sample.size, sample.undecided)


class SampledPassage(Passage):
    """A passage estimated from data, which warns when it is asked for what the data do not decide."""

    # A quantile counts as this many times later, where the question is whether it lies in the follow-up.
    _nudge: ClassVar[float] = 1

    @property
    def _follow_up(self) -> FollowUp | None:
        return journey_of(self).follow_up

    def _call(self, function: Function, x: Argument, dps: int | None) -> Any:
        result = super()._call(function, x, dps)
        if self._follow_up is None:
            return result
        if function is MEAN_RESIDUAL_LIFE or function not in OF_TIME | OF_PROBABILITY:
            self._follow_up.check_summary(f"the {function.words}")
        elif x is not None:
            # A time that is a formula may or may not be in the follow-up.
            with suppress(TypeError):
                times = np.array(x, float) if function in OF_TIME else np.array(result, float) * self._nudge
                self._follow_up.check_times(times)
        return result

    def _summary(self, function: Function, n: Number | None = None) -> sp.Expr:
        result = super()._summary(function, n)
        if self._follow_up is not None:
            self._follow_up.check_summary(_ANY_MOMENT)
        return result

    def derive(self, what: str = "pdf", n: Number | None = None) -> Derivation:
        derivation = super().derive(what, n)
        if self._follow_up is not None and (n is not None or Function(what) in SUMMARIES):
            self._follow_up.check_summary(_ANY_MOMENT)
        return derivation

    def sample(self, size: int | tuple[int, ...], rng: Seed = None) -> Array:
        times = super().sample(size, rng)
        if self._follow_up is not None:
            self._follow_up.check_times(times)
        return times


class UnsmoothedPassage(SampledPassage):
    """A passage over samples as they are."""

    # All the later quantiles stand at the end of the follow-up, and are no more decided than what lies past it.
    _nudge = 1 + 1e-8

    @classmethod
    def _define(cls, journey: Journey) -> Walk:
        process = journey.process
        network = journey.through(process.with_laws(_outlasting(edge.law) for edge in process.edges)).network
        if any(map(is_large_sample, network.laws)):
            return LargeSampleWalk(journey, network, cls)
        if (delays := delays_in(network)) is None:
            return Walk(journey, network, cls)
        return SmallSampleWalk(journey, network, cls, False, delays)


class EstimatedPassage(SampledPassage):
    """A passage over edges that are samples, each of them smoothed."""

    _is_smoothed = True

    @property
    def unsmoothed(self) -> Passage:
        """The passage over the samples as they are, which Collins's inversions start from."""
        return UnsmoothedPassage(journey_of(self))


def first_passage(journey: Journey, smooth: bool = True) -> Passage:
    """See ``Flowgraph.first_passage``."""
    kind: type[Passage] = Passage
    if journey.process.has_samples:
        kind = EstimatedPassage if smooth else UnsmoothedPassage
    law = kind(journey)
    journey.check_destination()
    return law
