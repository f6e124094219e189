"""Starting values, made from the data's own scale so that a fit does not depend on the unit of time."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from ..data.samples import LifeData, in_interval, with_failures
from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.constructions.affine import THRESHOLD
from ..laws.families import DistendedGamma, ExtendedGeneralizedGamma, GeneralizedGamma, GompertzMakeham
from ..laws.family import Family
from ..laws.parameters import Parameter, nonzero, probability, real
from ..numerics.types import Array
from .log_moments import log_moment_estimate

_RANDOM_STARTS = 48
# How often a random start is aimed at a failure, not the mean, and how often a power of either sign is negative.
_AT_A_FAILURE, _NEGATIVE = 0.8, 0.4

# Gives a law's estimates from the sample that starts are wanted for. Some families start from the fit of another.
Estimates = Callable[[Law], list[float]]


class Sketch:
    """A rough picture of a sample."""

    def __init__(self, data: LifeData) -> None:
        self._data = data
        self._failed = with_failures(data)
        self.times, within = data.lower.copy(), in_interval(data)
        self.times[within] = (data.lower[within] + data.upper[within]) / 2
        self.mean = float(data.counts @ (self.times - data.entry / 2) / max(data.failures, 1)) or 1.0

    @cached_property
    def failures(self) -> Array:
        """A time for each row that failed."""
        return self.times[self._failed]

    @cached_property
    def spread(self) -> float:
        """The standard deviation of the times."""
        return float(self.times.std()) or self.mean

    @cached_property
    def first_failure(self) -> float:
        """The earliest time by which some unit had failed."""
        return float(self._data.upper[self._failed].min())


def _plain(parameter: Parameter, law: Law, sketch: Sketch, time: float, shape: float) -> float:
    """The value that puts a law's mass near ``time``."""
    if parameter == THRESHOLD:
        return sketch.first_failure - sketch.spread / (3 * shape**2) if sketch.failures.size else 0.0
    if parameter.domain is probability:
        return 0.2
    if parameter.is_log_of_time:
        return float(np.log(time))
    if parameter.unit == 1 and law.core.shape.low != 0 and not law.core.shape.low.is_Symbol:
        return time if parameter.domain is real else sketch.spread
    if parameter.unit:
        return float(time ** float(parameter.unit))
    return 0.1 * (shape - 0.5) if parameter.domain is real and parameter.unit == 0 else shape


def _of_unknown_unit(parameter: Parameter, time: float, rng: np.random.Generator) -> float:
    """Nothing is known of a user's own symbol, so each power of time is tried, and its log."""
    power_of_time = rng.choice([1, 1, 1 / time, 1 / time, 0.1 / time, time, time**-2, time**-3])
    value = power_of_time * np.exp(rng.uniform(-1, 0.7))
    if parameter.domain is real:
        return rng.choice([value, -value, np.log(time), -np.log(time)], p=[0.8, 0.04, 0.06, 0.1])
    return value


def _random(law: Law, sketch: Sketch, rng: np.random.Generator) -> Array:
    values = []
    for _, parameter in law.core.free.values():
        time = (rng.choice(sketch.failures) if rng.random() < _AT_A_FAILURE else sketch.mean) or sketch.mean
        value = _plain(parameter, law, sketch, time * rng.choice([1, 1, 0.5, 0.2]), np.exp(rng.uniform(-0.5, 1.8)))
        if parameter.unit is None:
            value = _of_unknown_unit(parameter, time, rng)
        if parameter.domain is probability:
            value = rng.uniform(0.1, 0.5)
        values.append(-value if parameter.domain is nonzero and rng.random() < _NEGATIVE else value)
    return np.array(values)


def _stacy_form(estimates: Estimates) -> Iterator[dict[str, float]]:
    """The extended family's fit, whose likelihood has no ridge, in the generalized gamma's parameters."""
    with suppress(LifetimeError):
        mu, sigma, lam = estimates(ExtendedGeneralizedGamma())
        yield {"shape": lam**-2, "scale": np.exp(mu + 2 * sigma / lam * np.log(abs(lam))), "power": lam / sigma}


def _generalized_gamma(law: Law, sketch: Sketch, estimates: Estimates) -> Iterator[dict[str, float]]:
    with suppress(LifetimeError):
        known = {word: float(value) for word, value in law.params.items() if value.is_number}
        yield {word: float(v) for word, v in log_moment_estimate(sketch.failures, **known).params.items()}
    if len(law.core.free) == 3:
        yield from _stacy_form(estimates)


def _distended_gamma(law: Law, sketch: Sketch, estimates: Estimates) -> Iterator[dict[str, float]]:
    """Close to the best generalized gamma law, and far from it with a heavy right tail."""
    if len(law.core.free) == 4:
        for whole in _stacy_form(estimates):
            for order in np.array([1.5, 5]) * abs(whole["power"]) * whole["shape"] ** 0.5:
                yield whole | {"shape": whole["shape"] - order / whole["power"], "order": order}
        yield {"shape": 2.0, "scale": sketch.mean, "power": -1.5, "order": 1.5}


def _gompertz_makeham(law: Law, sketch: Sketch, estimates: Estimates) -> Iterator[dict[str, float]]:
    """Ageing may show only in the last few times, and a falling hazard only in the first."""
    last, rate = sketch.times.max(), 1 / sketch.mean
    yield from ({"gamma": np.exp(-k) * k / last, "kappa": k / last, "lam": rate} for k in (10, 30))
    yield from ({"gamma": k * rate / 2, "kappa": -k * rate, "lam": rate / 2} for k in (2, 20))


_OWN_STARTS = {
    GeneralizedGamma: _generalized_gamma,
    DistendedGamma: _distended_gamma,
    GompertzMakeham: _gompertz_makeham,
}


def first_guess(law: Law, sketch: Sketch) -> Array:
    """Values that put the law's mass near the sample's mean."""
    return np.array([_plain(parameter, law, sketch, sketch.mean, 1.0) for _, parameter in law.core.free.values()])


def candidates(law: Law, sketch: Sketch, estimates: Estimates) -> Iterator[list[Array]]:
    """Batches of candidates: for a family one good guess first, and for any law a seeded scatter."""
    parameters = [parameter for _, parameter in law.core.free.values()]
    guess = first_guess(law, sketch)
    if isinstance(law, Family) and all(p.word for p in parameters):
        with np.errstate(all="ignore"):
            own = list(_OWN_STARTS[type(law)](law, sketch, estimates)) if type(law) in _OWN_STARTS else []
        yield [guess, *(np.array([values[p.word] for p in parameters]) for values in own)]
    rng = np.random.default_rng(0)
    has_unknown_units, is_slow = any(p.unit is None for p in parameters), law.core.cost.uses_tables
    count = _RANDOM_STARTS * (4 if has_unknown_units else 1) // (4 if is_slow else 1)
    yield [guess, *(_random(law, sketch, rng) for _ in range(count))]
