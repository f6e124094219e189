"""Fitting a law to a sample by maximum likelihood."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..data.samples import as_data
from ..errors import FitError, LifetimeError, require_choice
from ..laws.base import require_law
from ..symbolic.arguments import Array, floats
from ..symbolic.precision import read_dps
from .life_problem import LifeProblem
from .likelihood import free_parameters
from .maximise import maximise
from .problem import Problem
from .regression import design_for
from .result import Fit
from .textbook import iterate


def _problem(model: Any, data: Any, covariates: Any, regression: str | None) -> Problem:
    if hasattr(model, "_problem"):
        if covariates is not None or regression is not None:
            raise LifetimeError(f"{model} takes no covariates. Fit each group by itself.")
        return model._problem(data)
    law, data = require_law(model, "The model to fit"), as_data(data)
    free_parameters(law, "there is nothing to fit")
    if not data.failures:
        raise FitError(
            "The sample has no failure, so the likelihood keeps rising as lives get longer, and has no finite maximum. "
            "Only a lower bound on the life can be had from it."
        )
    return LifeProblem(law, *design_for(law, data, covariates, regression))


def _given_start(problem: Problem, start: Mapping[Any, Any]) -> Array:
    if not isinstance(start, Mapping):
        raise LifetimeError(f"start must be a dictionary of values for {problem.names}, but is {start!r}.")
    theta = next(problem.starts())[0]
    for key, value in start.items():
        i = problem.names.index(key) if key in problem.names else problem.symbols.index(problem.model._symbol(key))
        theta[i] = floats(value, f"The start for {key}")
        if not np.isfinite(problem.coordinates(theta)[i]):
            raise LifetimeError(f"The start {key}={value} is outside the range of that parameter.")
    return theta


def fit(
    law: Any,
    data: Any,
    *,
    covariates: Any = None,
    regression: str | None = None,
    start: Mapping[Any, Any] | None = None,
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
        How they act: "aft" (the default) multiplies time by exp(x b), and "ph" multiplies the hazard by it.
    start
        Starting values by name. They are found from the data if left out.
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
    problem = _problem(law, data, covariates, regression)
    theta = None if start is None else _given_start(problem, start)
    if method is None:
        state = maximise(problem, theta)
    else:
        require_choice("method", method, ("newton", "scoring"))
        if theta is None:
            # A start near the answer, but rough enough to leave some steps to watch.
            theta = np.array([float(f"{x:.1g}") for x in problem.natural(maximise(problem).u)[0]])
        state = iterate(problem, theta, method)
        if not state.converged:
            raise FitError(f"The {method} iteration stopped at a point that is not a maximum. Pass another start=.")
    return Fit(problem, state, None if dps is None else read_dps(dps))
