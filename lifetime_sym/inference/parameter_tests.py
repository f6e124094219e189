"""Testing that a fit's parameters have given values: by the likelihood ratio, by Wald's statistic or by the score."""

from collections.abc import Mapping

import numpy as np

from ..data.samples import LifeData
from ..errors import FitError, LifetimeError, require_choice
from ..numerics.types import Array
from ..symbolic.arguments import floats
from .hypotheses import Hypothesis
from .maximum import Maximum, Name
from .profiles import Profile, degrees_of_freedom, held_at
from .textbook import fisher_information


def _likelihood_ratio(maximum: Maximum, indices: list[int], values: Array) -> tuple[float, int]:
    state = Profile(maximum, indices).at(held_at(maximum, indices, values))
    return float(max(2 * (maximum.state.value - state.value), 0)), sum(degrees_of_freedom(maximum, i) for i in indices)


def _wald(maximum: Maximum, indices: list[int], values: Array) -> tuple[float, int]:
    held_at(maximum, indices, values)  # refuses values that are out of range
    gap = maximum.theta[indices] - values
    return float(gap @ np.linalg.solve(maximum.covariance[np.ix_(indices, indices)], gap)), len(indices)


def _score(maximum: Maximum, indices: list[int], values: Array) -> tuple[float, int]:
    """Rao's statistic: with the expected information for a complete sample, and else the observed if it is positive."""
    problem, data = maximum.problem, maximum.data
    state = Profile(maximum, indices).at(held_at(maximum, indices, values))
    score, curvature = problem.in_parameters(state.u, state.gradient, state.hessian)
    information, diagonal = -curvature, np.diag(curvature)
    is_positive = np.linalg.eigvalsh(curvature / np.sqrt(np.abs(np.outer(diagonal, diagonal))))[-1] < 0
    if not is_positive or (isinstance(data, LifeData) and data.failures == data.n):
        try:
            with np.errstate(all="ignore"):
                information = fisher_information(problem, problem.natural(state.u)[0])
        except LifetimeError:
            if not is_positive:
                raise FitError('The information is not positive at the null values. Use method="lr".') from None
    return float(score @ np.linalg.solve(information, score)), len(indices)


# Each test's title, and what gives its statistic and degrees of freedom.
_TESTS = {"lr": ("Likelihood-ratio", _likelihood_ratio), "wald": ("Wald", _wald), "score": ("Score", _score)}


def parameter_test(maximum: Maximum, null: Mapping[Name, float], method: str) -> Hypothesis:
    """See ``Fit.test``."""
    require_choice("test", method, _TESTS)
    if not null:
        raise LifetimeError(f"Give the values to test, as in test({maximum.problem.names[0]}=1).")
    title, test = _TESTS[method]
    indices = [maximum.index(name) for name in null]
    statistic, df = test(maximum, indices, floats(list(null.values()), "The null values"))
    claim = ", ".join(f"{name} = {value}" for name, value in null.items())
    return Hypothesis(f"{title} test of {claim}", statistic, df)
