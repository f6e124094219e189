"""Moving a regression's baseline from one value of the covariates to another.

With a covariate far from 0, such as a year, the law at 0 is an extreme extrapolation and no good to search from. The
fit is made at the covariates' centre instead. That is the same model only if the family can absorb the move, as a
free scale absorbs a factor in time, so a rule for the move is found first.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, islice, product
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.member import stacy_form
from ..laws.parameters import Parameter, real
from ..laws.recipe import with_values
from ..numerics.types import Array
from ..symbolic.exact import exact
from ..symbolic.program import Program
from .regression import Effect
from .terms import PREDICTOR

_MOST_RULES = 300
_TRIAL_PREDICTORS = (0.37, -0.81)
# A user's own symbol has no declared unit, so these are tried in turn.
_LIKELY_UNITS = (0, -1, 1, -2, "log")

Rule = dict[sp.Symbol, sp.Expr]


def _possible_values(x: sp.Symbol, parameter: Parameter) -> list[sp.Expr]:
    """What a symbol may become when time is multiplied by exp(predictor)."""
    factor = sp.exp(PREDICTOR)
    if parameter.unit is not None:
        return [parameter.in_longer_time(x, factor)]
    # The last is for the log of a rate, which no family declares.
    return [*(replace(parameter, unit=unit).in_longer_time(x, factor) for unit in _LIKELY_UNITS), x - PREDICTOR]


def _for_longer_time(law: Law, symbols: list[sp.Symbol]) -> Iterator[Rule]:
    for values in product(*(_possible_values(*pair) for pair in law.core.free.values())):
        yield dict(zip(symbols, values, strict=True))
    # A coefficient of t**k, whose power is another symbol.
    yield from ({x: x * sp.exp(-k * PREDICTOR)} for x, k in product(symbols, repeat=2) if x != k)


def _for_some_symbols(law: Law, symbols: list[sp.Symbol], may_multiply: bool) -> Iterator[Rule]:
    """The predictor added to some of the symbols, or its exp multiplied into them."""
    additive = {x for x, parameter in law.core.free.values() if parameter.domain is real}
    for size in range(1, len(symbols) + 1):
        for chosen in combinations(symbols, size):
            if set(chosen) <= additive:
                yield {x: x + PREDICTOR for x in chosen}
            if may_multiply:
                yield {x: x * sp.exp(PREDICTOR) for x in chosen}


def _for_greater_hazard(law: Law, symbols: list[sp.Symbol]) -> Iterator[Rule]:
    yield from _for_some_symbols(law, symbols, may_multiply=True)
    # A scale whose power in the cumulative hazard is k, and the location of an extreme-value law of scale k.
    form = stacy_form(law)
    for x, k in product(symbols, [*symbols, *(form[2:] if form else ()), sp.S.One]):
        if x != k:
            yield from ({x: x * sp.exp(-PREDICTOR / k)}, {x: x - k * PREDICTOR})


_CANDIDATES: dict[Effect, Callable[[Law, list[sp.Symbol]], Iterator[Rule]]] = {
    Effect.AFT: _for_longer_time,
    Effect.PH: _for_greater_hazard,
    Effect.LOCATION: partial(_for_some_symbols, may_multiply=False),
}


def _holds(rule: Rule, law: Law, effect: Effect, point: dict[sp.Symbol, sp.Expr]) -> bool:
    base = with_values(law, point)
    times = base.quantile([0.1, 0.5, 0.8])
    for predictor in _TRIAL_PREDICTORS:
        step = predictor * (np.ptp(times) if effect is Effect.LOCATION else 1)
        values = {x: exact(float(rule.get(x, x).xreplace(point | {PREDICTOR: exact(step)}))) for x in point}
        expected = effect.log_survival(base, times, step)
        if not np.allclose(with_values(law, values).logsf(times), expected, rtol=1e-8, atol=0):
            return False
    return True


class Recentring(NamedTuple):
    """How a law's symbols follow the linear predictor, and which of them change with it."""

    program: Program
    changed: tuple[int, ...]

    def moved(self, theta: Array, shift: Array) -> Array:
        """The parameters, coefficients last, with the baseline moved by this much in the covariates."""
        own, coefficients = theta[: -shift.size], theta[-shift.size :]
        with np.errstate(all="ignore"):
            return np.append(self.program.floats(shift @ coefficients, *own), coefficients)


def find_recentring(law: Law, effect: Effect, theta: Array) -> Recentring | None:
    """The rule for a law, checked at a valid point ``theta``, or None if moving the baseline changes the model."""
    symbols = [x for x, _ in law.core.free.values()]
    # Unlike values keep a wrong rule from passing by a coincidence, such as a shape of 1.
    point = {
        x: exact(float(value) * (0.93 - 0.04 * k)) for k, (x, value) in enumerate(zip(symbols, theta, strict=False))
    }
    for rule in islice(_CANDIDATES[effect](law, symbols), _MOST_RULES):
        try:
            if _holds(rule, law, effect, point):
                values = [rule.get(x, x) for x in symbols]
                changed = tuple(i for i, x in enumerate(symbols) if values[i] != x)
                return Recentring(Program(values, [PREDICTOR, *symbols]), changed)
        except LifetimeError:
            continue
    return None
