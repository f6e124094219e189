"""The rank-th failure among identical components, of which there may be very many."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import sympy as sp
from numpy.random import Generator
from sympy import Expr

from ...numerics import kernels, precise_kernels
from ...numerics.context import mp
from ...numerics.kernels import log1mexp
from ...numerics.precision import precision
from ...numerics.types import Array, Real
from ...symbolic.exact import Number, power, whole
from ...symbolic.special import LogBetaTail
from ..base import Law, simplified
from ..core.derived import LogsOf
from ..display import Text
from ..families.relations import weakest_link
from ..functions import CDF, DENSITY_AND_TAILS, HAZARD, PDF, SF, Function
from ..lazy import once
from .discrete import law_or_delay
from .ranked import OfPart, Ranked

Logs = TypeVar("Logs", Expr, Array)

MAX_IDENTICAL = 10**9
# Up to here a tail is written as a binomial sum, and beyond as an incomplete beta function.
_WRITTEN_OUT_UP_TO = 12
# Beyond this many units, a binomial coefficient has hundreds of digits.
_WHOLE_CONSTANT_UP_TO = 1000
# With more failures than this on both sides, the beta density is too sharp for doubles.
_FLOATS_UP_TO = 10**5
# Logs are multiplied by counts of up to ten digits.
_SPARE_DIGITS = 15
# Landmarks lie this many standard deviations from the middle, on the scale of the log odds.
_DEVIATIONS = np.array([-12, -2, 0, 2, 12])


@dataclass(frozen=True, eq=False)
class OrderStatistic(Ranked):
    """F(T) has a beta law, whose parameters are the rank from each end."""

    rank: int
    count: int
    law: Law

    @classmethod
    def build(cls, rank: int, count: int, law: Law) -> Law:
        return order_statistic(law, rank, count)

    @property
    def _rest(self) -> int:
        return self.count + 1 - self.rank

    @property
    def has_a_formula(self) -> bool:
        return self.is_series_or_parallel or self.count <= _WHOLE_CONSTANT_UP_TO

    def describe(self, show: Text) -> str:
        return show.call("order_statistic", self.law, sp.Integer(self.rank), sp.Integer(self.count))

    def combined_formula(self, function: Function, of_part: OfPart[Expr]) -> Expr:
        r, n = self.rank, self.count
        dead, alive = (of_part(1, self.law.core, tail) for tail in (CDF, SF))
        if function is not PDF:
            return self._tail_formula(function, dead, alive)
        constant = r * sp.binomial(n, r) if n <= _WHOLE_CONSTANT_UP_TO else 1 / sp.beta(r, self._rest, evaluate=False)
        return constant * power(dead, sp.S(r - 1)) * power(alive, sp.S(n - r)) * of_part(1, self.law.core, PDF)

    def _tail_formula(self, tail: Function, dead: Expr, alive: Expr) -> Expr:
        r, n = self.rank, self.count
        if self.is_series_or_parallel:
            all_alike = power(alive if r == 1 else dead, sp.S(n))
            return all_alike if (tail is SF) == (r == 1) else 1 - all_alike
        if n > _WRITTEN_OUT_UP_TO:
            return sp.betainc_regularized(*((r, self._rest, 0, dead) if tail is CDF else (self._rest, r, 0, alive)))
        failures = range(r) if tail is SF else range(r, n + 1)
        return sp.Add(*(sp.binomial(n, j) * dead**j * alive ** (n - j) for j in failures))

    def _in_logs(
        self,
        function: Function,
        log_of: Callable[[Function], Logs],
        log_beta: Logs | float,
        beta_tail: Callable[[int, int, Logs], Logs],
    ) -> Logs:
        dead, alive = log_of(CDF), log_of(SF)
        if function is CDF:
            return beta_tail(self.rank, self._rest, dead - alive)
        if function is SF:
            return beta_tail(self._rest, self.rank, alive - dead)
        powers = [(n - 1) * value for n, value in ((self.rank, dead), (self._rest, alive)) if n > 1]
        return sum(powers) + log_of(PDF) - log_beta

    def log_formula(self, function: Function, x: Expr) -> Expr | None:
        if function not in DENSITY_AND_TAILS:
            return None
        log_beta = sp.log(sp.beta(self.rank, self._rest, evaluate=False), evaluate=False)
        return self._in_logs(function, lambda wanted: self.law.core.formulas.log_at(wanted, x), log_beta, LogBetaTail)

    @once
    def _log_beta(self) -> float:
        with precision(2 * _SPARE_DIGITS):
            return float(mp.log(mp.beta(self.rank, self._rest)))

    def floats(self, function: Function, x: Array) -> Array | None:
        is_too_sharp = function is not HAZARD and min(self.rank, self._rest) > _FLOATS_UP_TO
        return np.full(x.size, np.nan) if is_too_sharp else super().floats(function, x)

    def combined_floats(self, function: Function, logs_of: LogsOf) -> Array:
        unit = self.law.core
        dead, alive = logs_of(unit, CDF), logs_of(unit, SF)
        # Powers of a tail near 1 need the digits that only the other tail holds.
        is_early = dead < alive
        sharp = {CDF: np.where(is_early, dead, log1mexp(alive)), SF: np.where(is_early, log1mexp(dead), alive)}

        def log_of(wanted: Function) -> Array:
            return logs_of(unit, PDF) if wanted is PDF else sharp[wanted]

        return self._in_logs(function, log_of, self._log_beta, kernels.log_beta_tail)

    def combined_digits(self, function: Function, of_part: OfPart[Real]) -> Real:
        def beta_tail(a: int, b: int, log_odds: Real) -> Real:
            if mp.isinf(log_odds):
                return min(log_odds, mp.zero)
            return precise_kernels.log_beta_tail(mp.mpf(a), mp.mpf(b), log_odds)

        with precision(mp.dps + _SPARE_DIGITS):
            log_beta = mp.log(mp.beta(self.rank, self._rest))
            logs = self._in_logs(
                function, lambda wanted: mp.log(of_part(1, self.law.core, wanted)), log_beta, beta_tail
            )
            return precise_kernels.exp(logs)

    def rate(self) -> Expr:
        return self._rest * self.law.core.tails.rate()

    def _at_odds(self, below: Array, above: Array) -> Array:
        return self.law.core.quantiles.floats(below / (below + above), above / (below + above))

    def landmarks(self) -> Array:
        if not self.law.core.shape.is_proper:
            return np.empty(0)
        odds = np.exp(_DEVIATIONS / np.sqrt(min(self.rank, self._rest)))
        return self._at_odds(self.rank * odds, np.full(odds.size, self._rest))

    def draw(self, size: int, rng: Generator) -> Array:
        return self._at_odds(rng.standard_gamma(self.rank, size), rng.standard_gamma(self._rest, size))


def order_statistic(law: Law | Number, r: int, n: int) -> Law:
    """The time of the rth failure among n identical, independent units.

    Examples
    --------
    >>> ls.order_statistic(ls.Exponential(scale=12), 2, 4).mean()
    7
    """
    unit, n = law_or_delay(law, "The unit of an order statistic"), whole(n, "n", 1, MAX_IDENTICAL)
    r = whole(r, "r", 1, n)
    if n == 1 or unit.core.shape.low is sp.oo:
        return unit
    return simplified(Law(OrderStatistic(r, n, unit)), weakest_link([unit], n) if r == 1 else None)
