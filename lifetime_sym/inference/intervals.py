"""Confidence intervals for a parameter, or for any function of the fitted law."""

from collections.abc import Callable, Mapping
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from ..data.replication import replicate
from ..data.samples import stops_at_failures
from ..errors import FitError, LifetimeError, require_choice, warn
from ..laws.base import Law
from ..laws.families import ExtendedGeneralizedGamma, GeneralizedGamma
from ..numerics.types import Array
from ..symbolic.program import as_float
from .function_limits import Function, function_limits
from .life_problem import LifeProblem
from .maximise import root_of
from .pointwise import normal_point
from .profiles import parameter_limits
from .search import maximise
from .shortcuts import Call, calls_made, shortcut

METHODS = ("lr", "wald", "log", "sprott", "exact", "bootstrap")


class Quantity:
    """A parameter or a function of the law, as a function of the parameters."""

    def __init__(self, fit: Any, given: Any, at: Mapping[str, Any] | None) -> None:
        if given in ("mean", "median", "variance", "std") and given not in fit.params:
            given = methodcaller("quantile", 0.5) if given == "median" else methodcaller(given)
        self._fit, self._given, self._at = fit, given, at
        self.index = None if callable(given) and not isinstance(given, sp.Basic) else fit._index(given)
        # A baseline parameter that is shown at covariates of 0 is a function of those that were fitted.
        self._moved = self.index if self.index is not None and fit._is_moved(self.index) else None
        self.index = self.index if self._moved is None else None
        self.estimate = self(fit._theta)
        if not np.isfinite(self.estimate):
            raise LifetimeError(f"The quantity is {self.estimate} at the estimate, so it has no interval.")
        self._calls = self._watch() if self.index is None and self._moved is None else []
        tails = [call.value for call in self._calls if call.name in ("sf", "cdf")]
        self.is_probability = any(self.estimate in (p, 1 - p) for p in tails) or (
            self.index is not None and fit._problem.axes[self.index].kind == "logit"
        )

    def __call__(self, theta: Array) -> float:
        if self.index is not None:
            return float(theta[self.index])
        if self._moved is not None:
            return float(self._fit._reported(theta)[self._moved])
        value = self._given(self._fit._law_from(theta, self._at))
        if np.ndim(value) or isinstance(value, Law | str | None) or getattr(value, "free_symbols", None):
            raise LifetimeError(
                f"The function must return one number, as lambda law: law.sf(10) does, but gave {value!r:.60}."
            )
        return as_float(value)

    def _watch(self) -> list[Call]:
        law = self._fit._law_from(self._fit._theta, self._at)
        return calls_made(self._given, law) if isinstance(law, Law) else []

    def quick_form(self) -> Callable[[Array], float] | None:
        """A faster function of the coordinates, if this is just one tail or quantile of the law."""
        fit, problem = self._fit, self._fit._problem
        is_plain = len(self._calls) == 1 and self._calls[0].value == self.estimate
        if not (is_plain and isinstance(problem, LifeProblem)) or (self._at is None and fit._recentring is not None):
            return None
        quick = shortcut(problem, self._calls[0], self._at)
        if quick is None or not np.isclose(quick(fit._theta), self.estimate, rtol=1e-9, atol=0):
            return None
        return lambda u: quick(problem.natural(u)[0])

    def at_coordinates(self, u: Array) -> float:
        return self(self._fit._problem.natural(u)[0])

    def error(self) -> float:
        """The standard error, by the delta method."""
        if self.index is not None:
            return float(self._fit._estimate.errors[self.index])
        if self._moved is not None:
            return float(self._fit._shown.errors[self._moved])
        u, steps = self._fit._state.u, 1e-4 * root_of(self._fit._spread).T
        return float(
            np.hypot.reduce([0.0, *(self.at_coordinates(u + h) - self.at_coordinates(u - h) for h in steps)]) / 2e-4
        )


def _by_normal_theory(quantity: Quantity, method: str, z: float) -> list[float]:
    value, reach = quantity.estimate, z * quantity.error() * np.array([-1, 1])
    if method != "wald" and value <= 0:
        raise LifetimeError(
            f'The {method} interval needs a positive estimate, but it is {value:g}. Use "wald" or "lr".'
        )
    limits = (
        value + reach
        if method == "wald"
        else value * (np.exp(reach / value) if method == "log" else np.maximum(1 - reach / (3 * value), 0) ** -3.0)
    )
    if quantity.is_probability and 0 < value < 1 and (method == "log" or limits[0] < 0 or limits[1] > 1):
        if method != "log":
            warn(f"The {method} limits for this probability leave [0, 1], so log-log limits are given.")
        limits = value ** np.exp(reach / (value * np.log(value)))
    return list(limits)


def _exact(fit: Any, quantity: Quantity, level: float) -> list[float]:
    """With shape b and power c known, the sum of (T / scale)**c over the sample is a gamma variable."""
    data, form = fit.data, fit.law._as_stacy() if isinstance(fit.law, Law) and fit._theta.size == 1 else None
    model = fit._problem.model._as_stacy() if form else None
    if not (form and model and model[0].is_number and model[2].is_number):
        raise LifetimeError(
            'Exact limits are for an exponential law, or a gamma or Weibull law of known shape. Use "lr".'
        )
    if not stops_at_failures(data) or (data.failures < data.n and (form[0] != 1 or form[2] < 0)):
        raise LifetimeError(f'Exact limits need a complete or Type II sample, and {data} is neither. Use "lr".')
    total, symbol = data.failures * float(form[0]), fit._problem.symbols[0]
    exponent = sp.powsimp(model[1].diff(symbol) * symbol / model[1])
    if not exponent.is_number:
        raise LifetimeError(
            f'Exact limits need the scale to be a power of the parameter, but it is {model[1]}. Use "lr".'
        )
    pivots = special.gammaincinv(total, np.array([1 - level, 1 + level]) / 2)
    return [quantity(fit._theta * ratio) for ratio in (total / pivots) ** float(1 / (form[2] * exponent))]


def _refit(fit: Any, rng: np.random.Generator) -> Any:
    again = fit._problem.replaced(fit._problem.resampled(fit._theta, rng))
    try:
        return again.natural(maximise(again, fit._theta, advise=False).u)[0]
    except FitError:
        return again.natural(maximise(again, advise=False).u)[0]


def _bootstrap(
    fit: Any,
    quantity: Quantity,
    level: float,
    replicates: int = 1000,
    rng: Any = None,
    executor: Any = None,
    progress: bool = True,
) -> list[float]:
    draws = replicate(partial(_refit, fit), replicates, rng, executor, progress, "Bootstrap")
    return list(
        np.quantile([quantity(theta) for theta in draws], [(1 - level) / 2, (1 + level) / 2], method="median_unbiased")
    )


def _by_likelihood_ratio(fit: Any, quantity: Quantity, level: float) -> list[float]:
    # A profile would climb into the spike where a moving end meets a failure. The search for a function keeps clear.
    if quantity.index is not None and (fit._theta.size == 1 or not fit._problem.has_moving_end):
        return parameter_limits(fit, quantity.index, level)
    if fit._theta.size == 1:
        return _along_one_parameter(quantity, parameter_limits(fit, 0, level))
    function = Function(quantity.at_coordinates, quantity.quick_form(), quantity.estimate, quantity.is_probability)
    return function_limits(fit._problem, fit._state, function, normal_point(level) ** 2 / 2)


def _extended_twin(fit: Any) -> Any:
    """A generalized gamma fit in the extended form, if all its parameters are free.

    Stacy's form is cut in two at the lognormal law, which a confidence region often spans.
    """
    model = fit._problem.model
    is_whole = type(model) is GeneralizedGamma and len(model._free) == 3 and not model.power.is_positive
    if not (is_whole and all(value.is_Symbol for value in model.params.values())) or fit._recentring:
        return None
    shape, scale, power = (fit._theta[fit._index(model.params[word])] for word in ("shape", "scale", "power"))
    start = [np.log(scale) + np.log(shape) / power, 1 / (abs(power) * shape**0.5), np.sign(power) / shape**0.5]
    problem = LifeProblem(ExtendedGeneralizedGamma(), fit.data, fit._design)
    return type(fit)(problem, maximise(problem, np.append(start, fit._theta[3:]), advise=False))


def _through_twin(fit: Any, twin: Any, quantity: Quantity, level: float) -> list[float] | None:
    """The limits from the extended form, or None if the quantity has no meaning there."""
    if quantity.index is None:
        try:
            same = Quantity(twin, quantity._given, quantity._at)
        except (LifetimeError, AttributeError):
            return None
        return _by_likelihood_ratio(twin, same, level) if np.isclose(same.estimate, quantity.estimate) else None
    if quantity.index >= 3:
        return parameter_limits(twin, quantity.index, level)
    lam = np.array(parameter_limits(twin, 2, level))
    word = list(fit._problem.model._free.values())[quantity.index][1].word
    spans_lognormal = lam[0] < 0 < lam[1]
    if word == "shape":
        return [np.abs(lam).max() ** -2, np.inf if spans_lognormal else np.abs(lam).min() ** -2]
    if word == "scale":
        return [0, np.inf] if spans_lognormal else None
    power = Quantity(twin, lambda law: law.lam / law.sigma, None)
    return _by_likelihood_ratio(twin, power, level)


def _watch_for_misuse(fit: Any, quantity: Quantity, method: str) -> None:
    held = [i for i in fit._state.stuck if quantity.index in (None, i)]
    if held and method not in ("lr", "exact") and quantity._moved is None:
        warn(f'{fit._problem.names[held[0]]} is at a bound, where {method} limits do not hold. Use method="lr".')
    if fit._design is not None and quantity.index is None and quantity._moved is None and quantity._at is None:
        numbers = [name for name, levels in fit._design.levels.items() if levels is None]
        if outside := [x for x in numbers if fit.data.covariates[x].min() > 0 or fit.data.covariates[x].max() < 0]:
            warn(f"These limits are for covariates of 0, and no unit has {outside[0]} = 0. Pass at= to choose values.")


def interval(fit: Any, given: Any, method: str, level: float, at: Any, options: dict[str, Any]) -> tuple[float, float]:
    """See ``Fit.interval``."""
    require_choice("interval method", method, METHODS)
    for option in options:
        require_choice(
            f"option for the {method} interval:",
            option,
            ("replicates", "rng", "executor", "progress") if method == "bootstrap" else ("at",),
        )
    quantity, z = Quantity(fit, given, at), normal_point(level)
    _watch_for_misuse(fit, quantity, method)
    with np.errstate(all="ignore"):
        if method == "bootstrap":
            limits = _bootstrap(fit, quantity, level, **options)
        elif method == "exact":
            limits = _exact(fit, quantity, level)
        elif method != "lr":
            limits = _by_normal_theory(quantity, method, z)
        else:
            twin = _extended_twin(fit)
            limits = (twin and _through_twin(fit, twin, quantity, level)) or _by_likelihood_ratio(fit, quantity, level)
    return float(min(limits)), float(max(limits))


def _along_one_parameter(quantity: Quantity, ends: list[float]) -> list[float]:
    """The values that a function takes over an interval of its one parameter. It need not be monotone."""
    from scipy.optimize import minimize_scalar

    low, high = np.clip(ends, -1e300, 1e300)
    low = low or 1e-300
    values = [quantity(np.array([x])) for x in np.linspace(low, high, 7)]
    for sign in (-1, 1):
        if np.argmax(sign * np.array(values[:7])) not in (0, 6) and np.isfinite(values).all():
            inner = minimize_scalar(
                lambda x, sign=sign: -sign * quantity(np.array([x])),
                bounds=(low, high),
                options={"xatol": 1e-7 * (high - low)},
            )
            values.append(-sign * inner.fun)
    return values
