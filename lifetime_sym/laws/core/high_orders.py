"""Moments and cumulants whose formulas are too long to write. They go by name, and are worked out in digits.

Each order is a polynomial in all the lower ones, so its formula doubles in length while its value costs little more.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from math import comb, factorial

import numpy as np
import sympy as sp
from sympy import Expr

from ...errors import LifetimeError
from ...numerics.context import mp
from ...numerics.precision import precision, without_cancellation
from ...numerics.types import Array, Point, Real
from ...symbolic.program import COSTLY_DIGITS, is_costly, value_of
from ...symbolic.symbols import by_name
from ...symbolic.tidying import flattened, written_size
from ...symbolic.unevaluated import Named
from ...symbolic.unevaluated.evaluable import IN_DOUBLES
from ..functions import CUMULANT, MOMENT, Function
from ..interface import Core
from ..named import LawHandle
from ..points import concrete
from .expectations import log_expectation

# The orders up to the kurtosis's are written out whatever their length.
ALWAYS_WRITTEN = 4
# SymPy takes seconds to evaluate a formula with this many parts, which would fill dozens of pages.
_LONGEST_FORMULA = 10_000
# Multiplying out takes the cube of the order or more, so past this one only single terms are carried on.
_HIGHEST_POLYNOMIAL = 20
# A cumulant needs every lower moment to many digits, and each takes a second or so if it is an integral.
MAX_CUMULANT_FROM_INTEGRALS = 20


def is_high_order(order: Expr) -> bool:
    """Whether an order is a whole number past those that are always written."""
    return bool(order.is_Integer and order > ALWAYS_WRITTEN)


def _takes_integrals(formula: Expr) -> bool:
    return formula.has(sp.Integral) or is_costly(formula)


def _ends_the_formulas(core: Core, function: Function, order: int) -> bool:
    formula = core.formulas.at(function, sp.Integer(order))
    return isinstance(formula, Named) or (order >= _HIGHEST_POLYNOMIAL and formula.has(sp.Add))


def written_if_short(core: Core, function: Function, order: Expr, write: Callable[[], Expr]) -> Expr:
    """A moment or cumulant as its formula, or by name from the first order at which that is too long."""
    if not is_high_order(order):
        return write()
    costly = _takes_integrals(core.formulas.at(function, sp.Integer(ALWAYS_WRITTEN)))
    if costly and function is CUMULANT and order > MAX_CUMULANT_FROM_INTEGRALS:
        raise LifetimeError(
            f"The moments of {core} are integrals, so its cumulants are limited to order "
            f"{MAX_CUMULANT_FROM_INTEGRALS}, but {order} was asked for. Ask for moments instead."
        )
    if not any(_ends_the_formulas(core, function, k) for k in range(ALWAYS_WRITTEN + 1, order)):
        found = flattened(write())
        if written_size(found) <= _LONGEST_FORMULA and not found.has(HighOrder):
            return found
    return Named(HighOrder(core.law, function.value, function.letter, 1, costly), order, *by_name(core.symbols))


def moment_of_pair(first: Callable[[Expr], Expr], second: Callable[[Expr], Expr], order: Expr) -> Expr | None:
    """A high moment of the sum of two independent times, by the binomial theorem, if their own have closed forms."""
    if not is_high_order(order) or any(_takes_integrals(own(order)) for own in (first, second)):
        return None
    return sp.Add(*(comb(order, k) * first(sp.Integer(k)) * second(order - k) for k in range(order + 1)))


def _in_doubles(core: Core, function: Function, order: int, formula: Expr) -> Real:
    """The value of a formula with integrals in it, as near as a float needs."""
    if function is MOMENT and core.shape.low.is_nonnegative and formula.has(sp.Integral):
        with np.errstate(all="ignore"):
            log = log_expectation(core, lambda _, x, __: order * np.log(x), np.zeros(1))[0]
        if np.isfinite(log):
            return mp.exp(log)
    with precision(COSTLY_DIGITS):
        return value_of(formula)


@lru_cache(maxsize=4096)
def _coefficient(core: Core, function: Function, order: int, dps: int) -> Real:
    """A moment or cumulant over the factorial of its order. ``dps`` is the working precision, for the cache."""
    formula = core.formulas.at(function, sp.Integer(order))
    if dps <= IN_DOUBLES and _takes_integrals(formula):
        value = _in_doubles(core, function, order, formula)
    else:
        value = value_of(formula)
    return value / factorial(order)


def moment_series(core: Core, order: int) -> list[Real]:
    """The series of the moment generating function up to an order, at the working precision."""
    return [mp.one, *(_coefficient(core, MOMENT, k, mp.dps) for k in range(1, order + 1))]


def _product(a: list[Real], b: list[Real]) -> list[Real]:
    return [mp.fdot(a[: n + 1], b[n::-1]) for n in range(len(a))]


def moment_of_sum(terms: Iterable[tuple[list[Real], int]], order: int) -> Real:
    """A moment of a sum, from the series and the number of copies of each term. None of them may be negative."""
    total = [mp.one, *[mp.zero] * order]
    for series, copies in terms:
        while copies:
            copies, is_odd = divmod(copies, 2)
            total = _product(total, series) if is_odd else total
            series = _product(series, series) if copies else series
    return total[order] * factorial(order)


def _moment_terms(core: Core, order: int) -> list[Real]:
    """The terms of M' = K' M that add up to a moment. Their sizes show what errors in the cumulants do to it."""
    slopes = [k * _coefficient(core, CUMULANT, k, mp.dps) for k in range(1, order + 1)]
    # The recurrence loses no more digits than the final sum does, and that has fewer to lose than these.
    with precision(2 * mp.dps):
        series = [mp.one]
        for n in range(1, order):
            series.append(mp.fdot(slopes[:n], series[::-1]) / n)
        return [factorial(order - 1) * a * b for a, b in zip(slopes, series[::-1], strict=True)]


def _cumulant_terms(core: Core, order: int) -> list[Real]:
    """The terms of K' = M' / M that add up to a cumulant, in the same way."""
    series = moment_series(core, order)[1:]
    with precision(2 * mp.dps):
        reciprocal = [mp.one]
        for n in range(1, order):
            reciprocal.append(-mp.fdot(series[:n], reciprocal[::-1]))
        return [factorial(order - 1) * k * series[k - 1] * reciprocal[order - k] for k in range(1, order + 1)]


class HighOrder(LawHandle):
    """The moments or the cumulants of a law, by their order."""

    def in_digits(self, *values: Point) -> Real:
        core, order = concrete(self.law, values[1:]), int(values[0])
        if self.function is MOMENT and (own := core.definition.moment_digits(order)) is not None:
            return own
        terms = _moment_terms if self.function is MOMENT else _cumulant_terms
        return without_cancellation(lambda: terms(core, order), f"The {self.function.words} of order {order}")

    def in_floats(self, *values: Array) -> Array:
        def one(*point: float) -> float:
            with precision(IN_DOUBLES):
                return float(self.in_digits(*point))

        return np.asarray(np.vectorize(one)(*values))
