"""Likelihood-ratio limits: the choice of a route, and of the parameters to take it in."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from operator import methodcaller

import numpy as np

from ..errors import LifetimeError
from ..laws.families import ExtendedGeneralizedGamma, GeneralizedGamma
from ..numerics.types import Array
from .function_limits import Function, function_limits, highest_point
from .life_problem import LifeProblem
from .maximum import Maximum
from .pointwise import normal_point
from .profiles import Profile, parameter_limits
from .quantities import LawFunction, Quantity
from .search import maximise

# A function of one parameter is read at this many points of its interval, to see whether it turns inside.
_PROBES = 7
# The places of lam and of the first regression coefficient among the extended generalized gamma's parameters.
_LAM, _FIRST_COEFFICIENT = 2, 3


def _along_one_parameter(quantity: Quantity, ends: list[float]) -> list[float]:
    """The values that a function takes over an interval of its one parameter. It need not be monotone."""
    from scipy.optimize import minimize_scalar

    low, high = np.clip(ends, -1e300, 1e300)
    low = low or 1e-300
    values = [quantity(np.array([x])) for x in np.linspace(low, high, _PROBES)]
    for sign in (-1, 1):
        if np.argmax(sign * np.array(values[:_PROBES])) not in (0, _PROBES - 1) and np.isfinite(values).all():
            inner = minimize_scalar(
                lambda x, sign=sign: -sign * quantity(np.array([x])),
                bounds=(low, high),
                options={"xatol": 1e-7 * (high - low)},
            )
            values.append(-sign * inner.fun)
    return values


def _outposts(maximum: Maximum, drop: float) -> Iterator[Array]:
    """The points of the region where a parameter that may leave its usual domain is least, as Gompertz's kappa may."""
    for i, (_, parameter) in enumerate(maximum.problem.model.core.free.values()):
        if parameter.usual not in (None, parameter.domain):
            profile = Profile(maximum, [i])
            least = profile.crossing(-np.sqrt(2 * drop * maximum.spread[i, [i]]), drop)
            if np.isfinite(least).all():
                yield profile.at(least).u


def _as_function(quantity: Quantity, drop: float) -> Function:
    value, outposts = quantity.at_coordinates, partial(_outposts, quantity.maximum, drop)
    return Function(value, quantity.quick_form(), quantity.estimate, quantity.is_probability, outposts=outposts)


def _reaches_infinity(quantity: Quantity, drop: float) -> bool:
    """Whether a mean or a quantile is infinite at the point of the region where the most units never fail."""
    maximum, problem = quantity.maximum, quantity.maximum.problem
    if quantity.is_probability or not (isinstance(quantity, LawFunction) and isinstance(problem, LifeProblem)):
        return False
    if problem.model.core.shape.is_proper and not any(p.usual for _, p in problem.model.core.free.values()):
        return False
    share = _as_function(LawFunction(maximum, methodcaller("mass", np.inf), quantity.at), drop)
    return quantity.at_coordinates(highest_point(problem, maximum.state, share, drop)) == np.inf


def _directly(quantity: Quantity, level: float) -> list[float]:
    maximum = quantity.maximum
    # A profile would climb into the spike where a moving end meets a failure. The search for a function keeps clear.
    if quantity.index is not None and (maximum.theta.size == 1 or not maximum.problem.has_moving_end):
        return parameter_limits(maximum, quantity.index, level)
    if maximum.theta.size == 1:
        return _along_one_parameter(quantity, parameter_limits(maximum, 0, level))
    drop = normal_point(level) ** 2 / 2
    function = _as_function(quantity, drop)
    if not _reaches_infinity(quantity, drop):
        return function_limits(maximum.problem, maximum.state, function, drop)
    if np.isinf(quantity.at_coordinates(maximum.state.u)):
        # A mean is finite only while the share that never fail stays at its bound.
        function = replace(function, value=quantity.with_ends_held, holds_ends=True)
    return [*function_limits(maximum.problem, maximum.state, function, drop, sides=(-1,)), np.inf]


def _extended_twin(maximum: Maximum) -> Maximum | None:
    """A generalized gamma fit in the extended form, if all its parameters are free.

    Stacy's form is cut in two at the lognormal law, which a confidence region often spans.
    """
    model = maximum.problem.model
    is_whole = type(model) is GeneralizedGamma and len(model.core.free) == 3 and not model.power.is_positive
    if not (is_whole and all(value.is_Symbol for value in model.params.values())) or maximum.recentring:
        return None
    shape, scale, power = (maximum.theta[maximum.index(model.params[word])] for word in ("shape", "scale", "power"))
    start = [np.log(scale) + np.log(shape) / power, 1 / (abs(power) * shape**0.5), np.sign(power) / shape**0.5]
    problem = LifeProblem(ExtendedGeneralizedGamma(), maximum.data, maximum.design)
    return Maximum(problem, maximise(problem, np.append(start, maximum.theta[_FIRST_COEFFICIENT:]), advise=False))


def _through_twin(twin: Maximum, quantity: Quantity, level: float) -> list[float] | None:
    """The limits from the extended form, or None if the quantity has no meaning there."""
    if isinstance(quantity, LawFunction):
        try:
            same = LawFunction(twin, quantity.function, quantity.at)
        except (LifetimeError, AttributeError):
            return None
        return _directly(same, level) if np.isclose(same.estimate, quantity.estimate) else None
    if quantity.index is None:
        return None
    if quantity.index >= _FIRST_COEFFICIENT:
        return parameter_limits(twin, quantity.index, level)
    lam = np.array(parameter_limits(twin, _LAM, level))
    word = list(quantity.maximum.problem.model.core.free.values())[quantity.index][1].word
    spans_lognormal = lam[0] < 0 < lam[1]
    if word == "shape":
        return [np.abs(lam).max() ** -2, np.inf if spans_lognormal else np.abs(lam).min() ** -2]
    if word == "scale":
        return [0, np.inf] if spans_lognormal else None
    power = LawFunction(twin, lambda law: law.params["lam"] / law.params["sigma"], None)
    return _directly(power, level)


def ratio_limits(quantity: Quantity, level: float) -> list[float]:
    """The extremes of a quantity over the likelihood region."""
    twin = _extended_twin(quantity.maximum)
    limits = None if twin is None else _through_twin(twin, quantity, level)
    return limits or _directly(quantity, level)
