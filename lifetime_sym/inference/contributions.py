"""What one row of a sample adds to a log-likelihood: as a compiled formula, or else by evaluating the law."""

from enum import Enum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..laws.base import Law
from ..laws.functions import CDF, HAZARD, PDF, SF, Function
from ..numerics.kernels import log1mexp
from ..numerics.types import Array
from ..symbolic.special import Expm1, LogGumbel
from .regression import Effect
from .terms import PREDICTOR, Compiled, compile_term, compile_value

# For more rows than this, a law with no formula is read from a smooth table, and not worked out at each.
_TABULATED_ROWS = 500


class Seen(Enum):
    """What was seen of a unit. The first three are named by the law's function that gives their likelihood."""

    FAILURE = PDF
    SURVIVAL = SF
    EARLIER_FAILURE = CDF
    INTERVAL = "interval"
    ATOM = "atom"


def _log_formula(law: Law, seen: Seen, at: sp.Expr, effect: Effect | None) -> sp.Expr:
    if effect is None:
        return law.core.formulas.log_at(Function(seen.value), at)
    if effect is not Effect.PH:
        stretch = PREDICTOR if seen is Seen.FAILURE and effect is Effect.AFT else 0
        return law.core.formulas.log_at(Function(seen.value), effect.baseline_time(at, PREDICTOR, sp.exp)) - stretch
    survival = law.core.formulas.log_at(SF, at)
    if seen is Seen.FAILURE:
        return law.core.formulas.log_at(PDF, at) + PREDICTOR + Expm1(PREDICTOR) * survival
    return sp.exp(PREDICTOR) * survival if seen is Seen.SURVIVAL else LogGumbel(PREDICTOR + sp.log(-survival))


@lru_cache(maxsize=256)
def contribution(law: Law, seen: Seen, effect: Effect | None) -> tuple[Compiled | None, bool]:
    """The compiled log-likelihood of one row (a density, a tail or an interval), and whether it has its derivatives."""
    if law.core.cost.uses_tables:
        return None, False
    x, y = (sp.Dummy(**law.core.shape.variable.assumptions0) for _ in "xy")
    if seen is Seen.INTERVAL:
        before, after = (_log_formula(law, Seen.SURVIVAL, at, effect) for at in (x, y))
        expr, times = before + sp.log(-Expm1(after - before)), [x, y]
    else:
        expr, times = _log_formula(law, seen, x, effect), [x]
    columns = (*times, PREDICTOR) if effect else tuple(times)
    symbols = tuple(symbol for symbol, _ in law.core.free.values())
    full = compile_term(expr, columns, symbols)
    return full or compile_value(expr, columns, symbols), full is not None


class Rows(NamedTuple):
    """Rows that were seen in one way: their times (two for an interval), their weights and their design matrix."""

    seen: Seen
    columns: list[Array]
    weights: Array
    matrix: Array | None

    def evaluated(self, law: Law, effect: Effect, coefficients: Array) -> float:
        """Their log-likelihood, from the values of a law with no free symbols."""
        if self.matrix is None:
            logs = self._in_moved_time(law, Effect.AFT, 0.0)
        elif effect is Effect.PH:
            logs = self._with_scaled_hazard(law, self.matrix @ coefficients)
        else:
            logs = self._in_moved_time(law, effect, self.matrix @ coefficients)
        return float(self.weights @ logs)

    def _with_scaled_hazard(self, law: Law, predictor: Array) -> Array:
        survival = [law.core.floats.sharp_log(SF, times) * np.exp(predictor) for times in self.columns]
        if self.seen is Seen.FAILURE:
            return survival[0] + (law.core.floats.log(HAZARD, self.columns[0]) + predictor)
        if self.seen is Seen.INTERVAL:
            return survival[0] + log1mexp(survival[1] - survival[0])
        return log1mexp(survival[0]) if self.seen is Seen.EARLIER_FAILURE else survival[0]

    def _in_moved_time(self, law: Law, effect: Effect, predictor: Array | float) -> Array:
        times = [effect.baseline_time(given, predictor) for given in self.columns]
        if self.seen is Seen.INTERVAL:
            return law.core.floats.log_between(times[0], times[1], exact_ends=True)
        if self.seen is Seen.ATOM:
            return np.log(law.core.shape.atoms.floats(times[0]))
        log = law.core.floats.smooth_log if self.weights.size > _TABULATED_ROWS else law.core.floats.log
        logs = log(Function(self.seen.value), times[0])
        return logs - predictor if self.seen is Seen.FAILURE and effect is Effect.AFT else logs
