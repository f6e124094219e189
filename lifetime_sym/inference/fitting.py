"""Fitting a law to a sample by maximum likelihood."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from ..data.samples import Lifetimes, as_data
from ..errors import FitError, LifetimeError, require_choice, warn
from ..laws.base import require_law
from ..laws.recipe import Model, free_parameters
from ..numerics.types import Array
from ..symbolic.arguments import floats, read_dps
from .baseline import Recentring, find_recentring
from .climbs import Climb
from .life_problem import LifeProblem
from .maximum import Maximum, Name, own_problem
from .problem import Problem, Sample
from .regression import ChosenCovariates, design_for
from .result import Fit, maximum_of
from .search import maximise
from .textbook import ITERATIONS, iterate


def _problem(model: Model, data: Sample | Lifetimes, covariates: "ChosenCovariates", regression: str | None) -> Problem:
    if (own := own_problem(model, data)) is not None:
        if covariates is not None or regression is not None:
            raise LifetimeError(f"{model} takes no covariates. Fit each group by itself.")
        return own
    law, sample = require_law(model, "The model to fit"), as_data(cast(Lifetimes, data))
    free_parameters(law, "there is nothing to fit")
    if not sample.failures:
        raise FitError(
            "The sample has no failure, so the likelihood keeps rising as lives get longer, and has no finite maximum. "
            "A lower confidence bound on the life can still be had, from ls.zero_failure_bound."
        )
    return LifeProblem(law, *design_for(law, sample, covariates, regression))


def _centred(problem: Problem) -> tuple[Problem, Recentring | None]:
    """The same model with its baseline amid covariates that lie far from 0, if its family can move there."""
    if not isinstance(problem, LifeProblem) or problem.design is None:
        return problem, None
    design = problem.design.centred(problem.data.covariates)
    rule = find_recentring(problem.model, design.kind, problem.guess()) if design.centre.any() else None
    return (problem if rule is None else LifeProblem(problem.model, problem.data, design)), rule


def _given_start(problem: Problem, start: Mapping[Name, float]) -> Array:
    if not isinstance(start, Mapping):
        raise LifetimeError(f"start must be a dictionary of values for {problem.names}, but is {start!r}.")
    theta = next(problem.starts())[0]
    for key, value in start.items():
        i = problem.names.index(key) if key in problem.names else problem.symbols.index(problem.model.core.symbol(key))
        theta[i] = floats(value, f"The start for {key}")
        if not np.isfinite(problem.coordinates(theta)[i]):
            raise LifetimeError(f"The start {key}={value} is outside the range of that parameter.")
    return theta


def _from_a_start(problem: Problem, theta: Array | None) -> Climb:
    """A climb that fails from the user's start says nothing of the likelihood, until the usual starts fail too."""
    if theta is None:
        return maximise(problem)
    try:
        return maximise(problem, theta)
    except FitError:
        state = maximise(problem)
        state.doubts.append("The given start led to no maximum, so this one was found from the data's own starts.")
        return state


def fit(
    law: Model,
    data: Sample | Lifetimes,
    *,
    covariates: "ChosenCovariates" = None,
    regression: str | None = None,
    start: Mapping[Name, float] | None = None,
    method: str | None = None,
    dps: int | None = None,
) -> Fit:
    """Estimate a law's free symbols by maximum likelihood.

    Parameters
    ----------
    law
        Any law with free symbols, or a ``WarningFailure`` with some.
    data
        A ``LifeData``, or a list of failure times.
    covariates
        Names of the sample's covariates to use, or a table of them. Left out, all that the sample has are used.
    regression
        How they act: "aft" (the default) multiplies time by exp(x b), "ph" multiplies the hazard by it, and
        "location" adds x b to the time, which suits laws such as the normal. For Cox's model, use lifelines.
    start
        Starting values by name. They are found from the data if left out, and a mixture or system is then tried
        from many starts.
    method
        "newton" or "scoring" runs that textbook iteration, for the sake of its ``iterates``.
    dps
        Polish the estimates to this many digits.

    Raises
    ------
    FitError
        If there is no finite maximum, or the search does not converge.

    Examples
    --------
    >>> fit = ls.fit(ls.Gamma(), ls.datasets.rats())
    >>> round(fit.params["shape"], 4), round(fit.se["shape"], 4)
    (8.7992, 2.7314)
    """
    found = fit_quietly(law, data, covariates, regression, start, method, dps)
    for doubt in maximum_of(found).doubts:
        warn(doubt)
    return found


def fit_quietly(
    law: Model,
    data: Sample | Lifetimes,
    covariates: "ChosenCovariates" = None,
    regression: str | None = None,
    start: Mapping[Name, float] | None = None,
    method: str | None = None,
    dps: int | None = None,
) -> Fit:
    """``fit``, with what is doubtful about the maximum left in its notes."""
    problem, recentring = _centred(_problem(law, data, covariates, regression))
    theta = None if start is None else _given_start(problem, start)
    if theta is not None and recentring is not None and problem.design:
        # A start for the baseline speaks of covariates of 0. One that was not given is already at the centre.
        moved, unmoved = recentring.moved(theta, problem.design.centre), next(problem.starts())[0]
        theta = np.where(theta == unmoved, theta, moved)
    if method is None:
        state = _from_a_start(problem, theta)
    else:
        require_choice("method", method, ITERATIONS)
        if theta is None:
            # A start near the answer, but rough enough to leave some steps to watch.
            theta = np.array([float(f"{x:.1g}") for x in problem.natural(maximise(problem).u)[0]])
        state = iterate(problem, theta, method)
        if not state.converged:
            raise FitError(f"The {method} iteration stopped at a point that is not a maximum. Pass another start=.")
    return Fit(Maximum(problem, state, recentring), None if dps is None else read_dps(dps))
