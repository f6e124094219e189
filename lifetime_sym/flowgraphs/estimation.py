"""Estimating the exits from each state, and doing it again on resampled data."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data.empirical import Empirical, risk_sets
from ..data.replication import resampled_counts
from ..errors import FitError, LifetimeError
from ..inference.fitting import fit
from ..laws.base import Law, require_law
from ..symbolic.arguments import Array
from .risks import first_exits
from .transitions import Stays


@dataclass(frozen=True)
class Race:
    """The risks out of one state: for each, its sample and the law to fit to it, either of which may be None."""

    samples: tuple[Any, ...]
    models: tuple[Law | None, ...]
    joint: bool

    def latent(self, state: Hashable, targets: list[Hashable]) -> list[Law]:
        """The estimated law of each risk."""
        laws = []
        for sample, model, target in zip(self.samples, self.models, targets, strict=True):
            try:
                laws.append(
                    Empirical(sample)
                    if model is None
                    else fit(model, sample).law
                    if model._symbols and sample
                    else model
                )
            except LifetimeError as error:
                raise type(error)(f"On the edge from {state!r} to {target!r}: {error}") from None
        return laws

    def resampled(self, rng: np.random.Generator) -> list[tuple[Array, Array]]:
        """The times and probabilities of each exit, from one bootstrap sample."""
        shared = resampled_counts(self.samples[0].counts, rng) if self.joint else None
        risks: list[Any] = []
        for sample, model in zip(self.samples, self.models, strict=True):
            again = sample and sample._with_counts(resampled_counts(sample.counts, rng) if shared is None else shared)
            by_sample = model is None or (model._symbols and not again.failures)
            risks.append(
                risk_sets(again, "A risk")
                if by_sample or model is None
                else fit(model, again).law
                if model._symbols
                else model
            )
        with np.errstate(all="ignore"):
            exits = first_exits(risks, self.joint)[0]
        if not all(np.isfinite(masses).all() for _, masses in exits):
            raise FitError("A resample holds no exit from one of the states.")
        return exits


def races(stays: dict[Hashable, Stays], laws: Any) -> dict[Hashable, Race]:
    """The race out of each state, with one model for all edges, or a model for each edge named."""
    edges = [(a, b) for a, own in stays.items() for b in own.targets]
    models = laws if isinstance(laws, Mapping) else dict.fromkeys(edges, laws)
    for edge, model in models.items():
        if edge not in edges:
            raise LifetimeError(f"laws names the edge {edge!r}, which no unit was seen to take. The edges are {edges}.")
        if model is not None:
            require_law(model, f"The model for the edge {edge!r}")
    return {
        a: Race(tuple(own.of(k) for k in range(len(own.targets))), tuple(models.get((a, b)) for b in own.targets), True)
        for a, own in stays.items()
    }
