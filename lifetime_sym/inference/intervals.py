"""Confidence intervals for a parameter, or for any function of the fitted law."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy import special

from ..data.replication import replicate
from ..data.samples import stops_at_failures
from ..errors import FitError, LifetimeError, require_choice, warn
from ..laws.base import Law
from ..laws.member import stacy_form
from ..numerics.types import Array, Seed
from .estimate import Estimate
from .maximum import Maximum
from .pointwise import normal_point
from .quantities import LawFunction, MovedParameter, Quantity, Target, read_quantity
from .ratio_limits import ratio_limits
from .regression import Setting
from .search import maximise


def _reach(quantity: Quantity, level: float) -> Array:
    """How far normal limits lie from the estimate."""
    return normal_point(level) * quantity.error() * np.array([-1, 1])


def _positive_estimate(quantity: Quantity, method: str) -> float:
    if quantity.estimate <= 0:
        raise LifetimeError(
            f'The {method} interval needs a positive estimate, but it is {quantity.estimate:g}. Use "wald" or "lr".'
        )
    return quantity.estimate


def _is_open_probability(quantity: Quantity) -> bool:
    return quantity.is_probability and 0 < quantity.estimate < 1


def _log_log(value: float, reach: Array) -> Array:
    return value ** np.exp(reach / (value * np.log(value)))


def _kept_in_range(quantity: Quantity, limits: Array, reach: Array, method: str) -> Array:
    if _is_open_probability(quantity) and (limits[0] < 0 or limits[1] > 1):
        warn(f"The {method} limits for this probability leave [0, 1], so log-log limits are given.")
        return _log_log(quantity.estimate, reach)
    return limits


def _wald(quantity: Quantity, level: float) -> Array:
    reach = _reach(quantity, level)
    return _kept_in_range(quantity, quantity.estimate + reach, reach, "wald")


def _on_log_scale(quantity: Quantity, level: float) -> Array:
    reach, value = _reach(quantity, level), _positive_estimate(quantity, "log")
    return _log_log(value, reach) if _is_open_probability(quantity) else value * np.exp(reach / value)


def _sprott(quantity: Quantity, level: float) -> Array:
    reach, value = _reach(quantity, level), _positive_estimate(quantity, "sprott")
    return _kept_in_range(quantity, value * np.maximum(1 - reach / (3 * value), 0) ** -3.0, reach, "sprott")


def _exact(quantity: Quantity, level: float) -> list[float]:
    """With shape b and power c known, the sum of (T / scale)**c over the sample is a gamma variable."""
    maximum, data = quantity.maximum, quantity.maximum.data
    law = maximum.law_from(maximum.theta, None)
    form = stacy_form(law) if isinstance(law, Law) and maximum.theta.size == 1 else None
    model = stacy_form(maximum.problem.model) if form else None
    if not (form and model and model[0].is_number and model[2].is_number):
        raise LifetimeError(
            'Exact limits are for an exponential law, or a gamma or Weibull law of known shape. Use "lr".'
        )
    if not stops_at_failures(data) or (data.failures < data.n and (form[0] != 1 or form[2] < 0)):
        raise LifetimeError(f'Exact limits need a complete or Type II sample, and {data} is neither. Use "lr".')
    total, symbol = data.failures * float(form[0]), maximum.problem.symbols[0]
    exponent = sp.powsimp(model[1].diff(symbol) * symbol / model[1])
    if not exponent.is_number:
        raise LifetimeError(
            f'Exact limits need the scale to be a power of the parameter, but it is {model[1]}. Use "lr".'
        )
    pivots = special.gammaincinv(total, np.array([1 - level, 1 + level]) / 2)
    return [quantity(maximum.theta * ratio) for ratio in (total / pivots) ** float(1 / (form[2] * exponent))]


def _refit(maximum: Maximum, rng: np.random.Generator) -> Array:
    again = maximum.problem.replaced(maximum.problem.resampled(maximum.theta, rng))
    try:
        state = maximise(again, maximum.theta, advise=False)
    except FitError:
        state = maximise(again, advise=False)
    return Estimate.at(again, state).theta


def _bootstrap(
    quantity: Quantity,
    level: float,
    replicates: int = 1000,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> list[float]:
    draws = replicate(partial(_refit, quantity.maximum), replicates, rng, executor, progress, "Bootstrap")
    values, levels = [quantity(theta) for theta in draws], [(1 - level) / 2, (1 + level) / 2]
    # Interpolating towards an infinite value gives NaN.
    return list(np.nan_to_num(np.quantile(values, levels, method="median_unbiased"), nan=np.inf, posinf=np.inf))


class _Method(NamedTuple):
    """What gives the limits from a quantity and a level, whether they hold at a bound, and the options allowed."""

    limits: Callable[..., Array | list[float]]
    holds_at_a_bound: bool = False
    options: tuple[str, ...] = ("at",)


_METHODS = {
    "lr": _Method(ratio_limits, holds_at_a_bound=True),
    "wald": _Method(_wald),
    "log": _Method(_on_log_scale),
    "sprott": _Method(_sprott),
    "exact": _Method(_exact, holds_at_a_bound=True),
    "bootstrap": _Method(_bootstrap, options=("replicates", "rng", "executor", "progress")),
}


def _watch_for_bounds(quantity: Quantity, method: str) -> None:
    maximum = quantity.maximum
    held = [i for i in maximum.state.stuck if quantity.index in (None, i)]
    if held and not isinstance(quantity, MovedParameter):
        warn(f'{maximum.problem.names[held[0]]} is at a bound, where {method} limits do not hold. Use method="lr".')


def _watch_for_extrapolation(quantity: Quantity) -> None:
    design, data = quantity.maximum.design, quantity.maximum.data
    if design is None or not isinstance(quantity, LawFunction) or quantity.at is not None:
        return
    numbers = [name for name, levels in design.levels.items() if levels is None]
    if outside := [x for x in numbers if data.covariates[x].min() > 0 or data.covariates[x].max() < 0]:
        warn(f"These limits are for covariates of 0, and no unit has {outside[0]} = 0. Pass at= to choose values.")


def interval(
    maximum: Maximum, given: Target, method: str, level: float, at: Setting | None, options: dict[str, Any]
) -> tuple[float, float]:
    """See ``Fit.interval``."""
    require_choice("interval method", method, _METHODS)
    chosen = _METHODS[method]
    for option in options:
        require_choice(f"option for the {method} interval:", option, chosen.options)
    quantity = read_quantity(maximum, given, at)
    if not chosen.holds_at_a_bound:
        _watch_for_bounds(quantity, method)
    _watch_for_extrapolation(quantity)
    with np.errstate(all="ignore"):
        limits = chosen.limits(quantity, level, **options)
    return float(min(limits)), float(max(limits))
