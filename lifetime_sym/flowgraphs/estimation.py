"""Estimating the exits from each state."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ..data.empirical import Empirical
from ..data.risk_sets import passed, risk_sets
from ..errors import LifetimeError
from ..inference.fitting import fit
from ..inference.result import Fit
from ..laws.base import Law, require_law
from .transitions import Stays

# What ``laws=`` takes: a model for every edge, or for each edge named by (from, to).
Models: TypeAlias = Law | Mapping[tuple[Hashable, Hashable], Law | None] | None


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
            x is not None and (law is None or law._symbols) for x, law in zip(self.samples, self.models, strict=True)
        )

    def fitted(self, k: int) -> Fit | Law:
        """The fit of one risk's model, or its law if there is nothing to fit."""
        sample, model = self.samples[k], self.models[k]
        if model is None:
            return Empirical(sample)
        return fit(model, sample) if model._symbols and sample is not None else model

    def latent(self, state: Hashable, targets: list[Hashable]) -> list[Law]:
        """The estimated law of each risk."""
        laws = []
        for k, target in enumerate(targets):
            try:
                found = self.fitted(k)
            except LifetimeError as error:
                raise type(error)(f"On the edge from {state!r} to {target!r}: {error}") from None
            laws.append(found if isinstance(found, Law) else found.law)
        return laws

    @cached_property
    def outlasting(self) -> tuple[float, float] | None:
        """If a risk's sample ends while other risks go on: the share of stays that last so long, and that time.

        From then on the others alone decide the exits, as if that risk had ceased.
        """
        pairs = list(zip(self.samples, self.models, strict=True))
        sets = [risk_sets(sample, "A risk") for sample, model in pairs if model is None]
        ends = [float(own.times[-1]) for own in sets if own.survival[-1] > 0]
        if not ends or len(pairs) == 1 or (self.joint and len(sets) == len(pairs)):
            return None
        end = min(ends)
        if (
            self.joint
            and np.any([sample.events for sample in self.samples], axis=0)[self.samples[0].lower >= end].all()
        ):
            return None
        fits = [self.fitted(k) for k, model in enumerate(self.models) if model is not None]
        survivals = [(x if isinstance(x, Law) else x.law).sf(end) for x in fits]
        survivals += [np.append(1, own.survival)[passed(own.times, np.array(end))] for own in sets]
        share = float(np.prod(survivals))
        return (share, end) if share else None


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
