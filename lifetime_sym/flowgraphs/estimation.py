"""Estimating the exits from each state."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ..data.empirical import Empirical
from ..data.risk_sets import passed, risk_sets
from ..data.samples import LifeData
from ..errors import LifetimeError
from ..inference.fitting import fit
from ..inference.result import Fit
from ..laws.base import Law, require_law
from .transitions import Stays

# What ``laws=`` takes: a model for every edge, or for each edge named by (from, to).
Models: TypeAlias = Law | Mapping[tuple[Hashable, Hashable], Law | None] | None


def law_of(estimate: Fit | Law) -> Law:
    """The law of a fit, or a law that needed none."""
    return estimate if isinstance(estimate, Law) else estimate.law


@dataclass(frozen=True)
class Race:
    """The risks out of one state: for each, its sample and the law to fit to it, either of which may be None."""

    samples: tuple[Any, ...]
    models: tuple[Law | None, ...]
    # Whether the samples count the same stays.
    joint: bool

    @classmethod
    def between(cls, latent: Sequence[Law]) -> "Race":
        """The race of these latent times. Any samples among them are independent."""
        samples = tuple(law.data if isinstance(law, Empirical) else None for law in latent)
        return cls(samples, tuple(None if isinstance(law, Empirical) else law for law in latent), False)

    def without_model(self, k: int) -> "Race":
        """The race in which one risk is its sample as it stands."""
        return Race(self.samples, (*self.models[:k], None, *self.models[k + 1 :]), self.joint)

    @property
    def is_estimated(self) -> bool:
        """Whether data lie behind any of the risks."""
        return any(
            x is not None and (law is None or law.core.symbols)
            for x, law in zip(self.samples, self.models, strict=True)
        )

    def fitted(self, k: int) -> Fit | Law:
        """The fit of one risk's model, or its law if there is nothing to fit."""
        sample, model = self.samples[k], self.models[k]
        if model is None:
            return Empirical(sample)
        return fit(model, sample) if model.core.symbols and sample is not None else model

    def latent(self, state: Hashable, targets: list[Hashable]) -> list[Law]:
        """The estimated law of each risk."""
        laws = []
        for k, target in enumerate(targets):
            try:
                found = self.fitted(k)
            except LifetimeError as error:
                raise type(error)(f"On the edge from {state!r} to {target!r}: {error}") from None
            laws.append(law_of(found))
        return laws

    @cached_property
    def outlasting(self) -> tuple[float, float] | None:
        """If a risk's sample ends while other risks go on: the share of stays that last so long, and that time.

        From then on the others alone decide the exits, as if that risk had ceased.
        """
        sets = [risk_sets(sample, "A risk") for sample in self._unmodelled]
        ends = [float(own.times[-1]) for own in sets if own.survival[-1] > 0]
        if not ends or not self._others_go_on(end := min(ends)):
            return None
        survivals = [law_of(self.fitted(k)).sf(end) for k, model in enumerate(self.models) if model is not None]
        survivals += [np.append(1, own.survival)[passed(own.times, np.array(end))] for own in sets]
        share = float(np.prod(survivals))
        return (share, end) if share else None

    @property
    def _unmodelled(self) -> list[LifeData]:
        return [sample for sample, model in zip(self.samples, self.models, strict=True) if model is None]

    def _others_go_on(self, end: float) -> bool:
        """Whether any risk is left to decide the stays that last until one sample's end."""
        if not self.joint:
            return len(self.models) > 1
        # Samples of the same stays all end together, and they leave nothing over unless the last is censored.
        has_left = np.any([sample.events for sample in self.samples], axis=0)
        return len(self._unmodelled) < len(self.models) and not has_left[self.samples[0].lower >= end].all()


def races(stays: dict[Hashable, Stays], laws: Models) -> dict[Hashable, Race]:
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
