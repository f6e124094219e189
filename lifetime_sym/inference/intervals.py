"""Confidence intervals for a parameter, or for any function of the fitted law."""

from collections.abc import Mapping
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from ..data.replication import replicate
from ..errors import FitError, LifetimeError, require_choice, warn
from ..laws.base import Law
from ..symbolic.arguments import Array
from ..symbolic.program import as_float
from .maximise import maximise
from .pointwise import normal_point
from .profiles import FAR, parameter_limits

METHODS = ("lr", "wald", "log", "sprott", "exact", "bootstrap")


class Quantity:
    """A parameter or a function of the law, as a function of the parameters."""

    def __init__(self, fit: Any, given: Any, at: Mapping[str, Any] | None) -> None:
        if given in ("mean", "median", "variance", "std") and given not in fit.params:
            given = methodcaller("quantile", 0.5) if given == "median" else methodcaller(given)
        self._fit, self._given, self._at = fit, given, at
        self.index = None if callable(given) and not isinstance(given, sp.Basic) else fit._index(given)
        self.estimate = self(fit._theta)
        if not np.isfinite(self.estimate):
            raise LifetimeError(f"The quantity is {self.estimate} at the estimate, so it has no interval.")
        self.is_probability = (
            self._returns_a_tail() if self.index is None else fit._problem.axes[self.index].kind == "logit"
        )

    def __call__(self, theta: Array) -> float:
        if self.index is not None:
            return float(theta[self.index])
        value = self._given(self._fit._law_from(theta, self._at))
        if np.ndim(value) or isinstance(value, Law | str | None) or getattr(value, "free_symbols", None):
            raise LifetimeError(
                f"The function must return one number, as lambda law: law.sf(10) does, but gave {value!r:.60}."
            )
        return as_float(value)

    def _returns_a_tail(self) -> bool:
        """Watch whether the function returns a value of the law's own sf or cdf."""
        law, seen = self._fit._law_from(self._fit._theta, self._at), list[Any]()
        if not isinstance(law, Law):
            return False

        def watched(name: str, *args: Any, **keywords: Any) -> Any:
            seen.append(getattr(law, name)(*args, **keywords))
            return seen[-1]

        self._given(law._twin(sf=partial(watched, "sf"), cdf=partial(watched, "cdf")))
        return any(isinstance(p, float) and self.estimate in (p, 1 - p) for p in seen)

    def at_coordinates(self, u: Array) -> float:
        return self(self._fit._problem.natural(u)[0])

    def error(self) -> float:
        """The standard error, by the delta method."""
        if self.index is not None:
            return float(np.sqrt(self._fit._covariance[self.index, self.index]))
        u, steps = self._fit._state.u, 1e-4 * _root(self._fit._spread).T
        return float(
            np.hypot.reduce([0.0, *(self.at_coordinates(u + h) - self.at_coordinates(u - h) for h in steps)]) / 2e-4
        )


def _root(spread: Array) -> Array:
    """Columns that turn independent standard normals into coordinates with this covariance."""
    free = np.flatnonzero(np.diag(spread))
    root = np.zeros((len(spread), free.size))
    root[free] = np.linalg.cholesky(spread[np.ix_(free, free)])
    return root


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
    if not data._stops_at_failures or (data.failures < data.n and (form[0] != 1 or form[2] < 0)):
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
        return again.natural(maximise(again, fit._theta).u)[0]
    except FitError:
        return again.natural(maximise(again).u)[0]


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


def _extreme(fit: Any, quantity: Quantity, drop: float, side: int) -> float:
    """The least or greatest value of a function over the parameters whose log-likelihood is within ``drop``."""
    from scipy.optimize import minimize

    problem, centre, root = fit._problem, fit._state.u, _root(fit._spread)
    nearby = (
        quantity.at_coordinates(centre + k * step)
        for step in np.minimum(3, 3 / np.abs(root).max()) * root.T
        for k in (-1, 1)
    )
    positive = quantity.estimate > 0 and all(value > 0 for value in nearby)

    def straightened(w: Array) -> float:
        # On these scales the function is close to linear, even where it is tiny or near 1.
        try:
            value = quantity.at_coordinates(centre + root @ w)
        except LifetimeError:
            return 0.0
        if quantity.is_probability:
            return float(-np.log(np.clip(-np.log(value), 1e-300, 1e300)))
        return float(np.clip(np.log(max(value, 1e-300)) if positive else value, -1e200, 1e200))

    def margin(w: Array) -> float:
        return max(problem.value(centre + root @ w) - fit._state.value + drop, -1e6)

    slope = np.array([straightened(h) - straightened(-h) for h in 1e-4 * np.eye(root.shape[1])]) / 2e-4
    if not (size := np.linalg.norm(slope)):
        return quantity.estimate
    start = side * np.sqrt(2 * drop) * slope / size
    while margin(start) < -0.5:
        start *= 0.8
    box = np.maximum(FAR / np.abs(root).max(axis=0), 20)
    constraint = {
        "type": "ineq",
        "fun": margin,
        "jac": lambda w: np.nan_to_num(problem.derivatives(centre + root @ w)[1]) @ root,
    }
    found = minimize(
        lambda w: -side * straightened(w) / size, start, jac="3-point", method="SLSQP",
        bounds=np.column_stack([-box, box]),
        constraints=[constraint], options={"ftol": 1e-11, "maxiter": 200, "finite_diff_rel_step": 1e-5},
    )  # fmt: skip
    value = quantity.at_coordinates(centre + root @ found.x)
    if np.isinf(value) or (np.any(np.abs(found.x) > 0.999 * box) and margin(found.x) > -1e-6):
        moving = abs(straightened(found.x) - straightened(0.9 * found.x)) > 1e-3 or np.isinf(value)
        ends = (0.0, 1.0) if quantity.is_probability else (0.0 if positive else -np.inf, np.inf)
        return ends[side > 0] if moving else value
    if abs(margin(found.x)) > 1e-5 or found.status not in (0, 8):
        raise FitError('The likelihood-ratio limit could not be found. Use method="log" or "bootstrap".')
    return value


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
    with np.errstate(all="ignore"):
        if method == "bootstrap":
            limits = _bootstrap(fit, quantity, level, **options)
        elif method == "exact":
            limits = _exact(fit, quantity, level)
        elif method != "lr":
            limits = _by_normal_theory(quantity, method, z)
        elif quantity.index is not None:
            limits = parameter_limits(fit, quantity.index, z * z / 2)
        elif fit._theta.size == 1:
            limits = _along_one_parameter(quantity, parameter_limits(fit, 0, z * z / 2))
        else:
            limits = [_extreme(fit, quantity, z * z / 2, side) for side in (-1, 1)]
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
