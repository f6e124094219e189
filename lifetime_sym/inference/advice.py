"""What in a sample or a model keeps a likelihood from having a maximum. Each cause is checked before it is named."""

import numpy as np
import sympy as sp

from ..data.samples import LifeData, with_failures
from ..laws.base import Law
from ..laws.constructions.affine import THRESHOLD
from .climbs import Climb
from .problem import Axis
from .regression import Design, Effect


def _of_support(law: Law, data: LifeData, index: int, state: Climb) -> str | None:
    if state.moved[index] < 0 and not data.events.any():
        return None
    if state.moved[index] < 0:
        return (
            "The likelihood is unbounded, since the density at the nearest failure grows as the end of the support "
            "nears it. Fit data.rounded(resolution), whose likelihood is a probability."
        )
    if list(law.core.free.values())[index][1] == THRESHOLD:
        return "The data show no threshold: fit ls.GETS, which has that limit inside it."
    return None


def _of_covariates(data: LifeData, design: Design, coefficient: int) -> str | None:
    """``coefficient`` counts from the first covariate's, and is negative for a parameter of the law."""
    if coefficient >= 0:
        column = design.matrix(data.covariates)[:, coefficient]
        failing = np.unique(column[with_failures(data)])
        if failing.size == 1 and failing[0] in (column.min(), column.max()):
            return "A group with no failure has an infinite coefficient. Merge it with another."
    if design.centred(data.covariates).centre.any() and not design.centre.any():
        return "This family's baseline cannot be moved from covariates of 0, which is far from the data. Centre them."
    return None


def tangled_support(law: Law, design: Design | None) -> str | None:
    """What to say if an end of the support moves in a way that the search cannot follow."""
    ends = [end for end in law.core.shape.ends if end.is_finite is not False and not end.has(sp.Piecewise)]
    most_symbols, is_shifted = (1, False) if design is None else (0, design.kind is Effect.LOCATION)
    if any(len(end.free_symbols) > most_symbols for end in ends) or (is_shifted and ends):
        return (
            "The maximum may be at an end of the support. That is found only if the end depends on one symbol, and "
            "there is no covariate."
        )
    return None


def cause(law: Law, data: LifeData, design: Design | None, index: int, axis: Axis, state: Climb) -> str | None:
    """Why the parameter at ``index`` ran away on a climb, with the cure, if that is known."""
    if tangled := tangled_support(law, design):
        return tangled
    if axis.is_support:
        return _of_support(law, data, index, state)
    failures = np.unique(data.upper[with_failures(data)])
    if failures.size == 1 and data.lower.max() <= failures[0]:
        return (
            "All failures fall at one time and no unit outlives it, so the law can close in on that time without "
            "limit. Fix the shape, or fit an exponential."
        )
    return None if design is None else _of_covariates(data, design, index - len(law.core.free))
