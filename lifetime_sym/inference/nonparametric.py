"""Making the Kaplan-Meier and Nelson-Aalen estimates, for a whole sample or by group."""

from collections.abc import Callable
from typing import Any, cast

from numpy.typing import ArrayLike

from ..data.columns import Column
from ..data.samples import LifeData, Lifetimes, as_data
from .cumulative_hazard import NelsonAalen
from .groups import Grouping, Groups, split
from .product_limit import KaplanMeier
from .steps import StepEstimate


def _estimate(
    kind: Callable[[LifeData], StepEstimate], data: Lifetimes, events: ArrayLike | None, by: Grouping | None
) -> Any:
    sample = as_data(data) if events is None else LifeData(cast(Column, data), events)
    if by is None:
        return kind(sample)
    return Groups(by, {level: kind(part) for level, part in split(sample, by).items()})


def kaplan_meier(data: Lifetimes, events: ArrayLike | None = None, *, by: Grouping | None = None) -> Any:
    """Estimate survival from exact and right-censored times, with late entry and counts.

    Parameters
    ----------
    data, events
        A ``LifeData``, or a list of times with their events.
    by
        A covariate's name, or a list of several. The result is then a ``Groups``: an estimate for each level.

    Examples
    --------
    >>> round(ls.kaplan_meier(ls.datasets.equipment()).sf(30.0), 4)
    0.4667
    """
    return _estimate(KaplanMeier, data, events, by)


def nelson_aalen(data: Lifetimes, events: ArrayLike | None = None, *, by: Grouping | None = None) -> Any:
    """Estimate the cumulative hazard from exact and right-censored times. The arguments are as for ``kaplan_meier``.

    Examples
    --------
    >>> round(ls.nelson_aalen(ls.datasets.equipment()).cumulative_hazard(10.0), 4)
    0.2111
    """
    return _estimate(NelsonAalen, data, events, by)
