"""What in a sample or a model keeps a likelihood from having a maximum. Each cause is checked before it is named."""

from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from ..data.samples import with_failures
from ..laws.affine import THRESHOLD
from .maximise import Climb

if TYPE_CHECKING:
    from .life_problem import LifeProblem


def _of_support(problem: "LifeProblem", index: int, state: Climb) -> str | None:
    if state.moved[index] < 0 and not problem.data.events.any():
        return None
    if state.moved[index] < 0:
        return (
            "The likelihood is unbounded, since the density at the nearest failure grows as the end of the support "
            "nears it. Fit data.rounded(resolution), whose likelihood is a probability."
        )
    if problem.model._free[problem.names[index]][1] == THRESHOLD:
        return "The data show no threshold: fit ls.GETS, which has that limit inside it."
    return None


def _of_covariates(problem: "LifeProblem", index: int) -> str | None:
    data, design = problem.data, problem.design
    if design is None:
        return None
    if index >= len(problem.symbols):
        column = design.matrix(data.covariates)[:, index - len(problem.symbols)]
        failing = np.unique(column[with_failures(data)])
        if failing.size == 1 and failing[0] in (column.min(), column.max()):
            return "A group with no failure has an infinite coefficient. Merge it with another."
    if design.centred(data.covariates).centre.any() and not design.centre.any():
        return "This family's baseline cannot be moved from covariates of 0, which is far from the data. Centre them."
    return None


def tangled_support(problem: "LifeProblem") -> str | None:
    """What to say if an end of the support moves in a way that the search cannot follow."""
    ends = [end for end in problem.model._ends if end.is_finite is not False and not end.has(sp.Piecewise)]
    if any(len(end.free_symbols) > (problem.design is None) for end in ends) or (problem.is_shifted and ends):
        return (
            "The maximum may be at an end of the support. That is found only if the end depends on one symbol, and "
            "there is no covariate."
        )
    return None


def cause(problem: "LifeProblem", index: int, state: Climb) -> str | None:
    """Why the parameter at ``index`` ran away on a climb, with the cure, if that is known."""
    data = problem.data
    if tangled := tangled_support(problem):
        return tangled
    if problem.axes[index].is_support:
        return _of_support(problem, index, state)
    failures = np.unique(data.upper[with_failures(data)])
    if failures.size == 1 and data.lower.max() <= failures[0]:
        return (
            "All failures fall at one time and no unit outlives it, so the law can close in on that time without "
            "limit. Fix the shape, or fit an exponential."
        )
    return _of_covariates(problem, index)
