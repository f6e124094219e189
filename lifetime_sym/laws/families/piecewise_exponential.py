"""The law whose hazard is constant between given times."""

from collections.abc import Iterable
from itertools import accumulate, pairwise

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...errors import LifetimeError
from ...numerics.kernels import log1mexp
from ...numerics.types import Array
from ...symbolic.exact import Number
from ...symbolic.printing import plain
from ...symbolic.program import as_float
from ..base import Law
from ..core.landmarks import LEVELS
from ..core.quantiles import BySearch
from ..display import Text
from ..functions import CDF, CUMULATIVE_HAZARD, HAZARD, LAPLACE, MEAN_RESIDUAL_LIFE, MOMENT, PDF, SF, Function
from ..interface import Definition
from ..lazy import once
from ..parameters import Parameter, checked, listed, nonnegative, positive, role
from ..recipe import Role
from ..shape import KnownTails, Shape

_RATE = Parameter("lambda", nonnegative, (0.2, 2), -1)
_BREAK = Parameter("tau", positive, (0.5, 3), 1)
# A formula has a branch for each piece, and programs nest one call in another for each branch.
MAX_PIECES = 200
# Above this order, a moment is left to the general rules.
_HIGHEST_MOMENT = 12


class Steps(Definition):
    """A hazard of ``rates[j]`` from ``starts[j]`` up to the next start."""

    defined_by = HAZARD

    def __init__(self, rates: tuple[Expr, ...], breaks: tuple[Expr, ...]) -> None:
        self.rates, self.breaks, self.parts = rates, breaks, (rates, breaks)
        self.starts, self.ends = (sp.S.Zero, *breaks), (*breaks, sp.oo)

    def build(self, *parts: Iterable[Expr]) -> Law:
        return PiecewiseExponential(*parts)

    def describe(self, show: Text) -> str:
        return show.call("PiecewiseExponential", rates=self.rates, breaks=self.breaks)

    def roles(self) -> list[Role]:
        filled = [*((rate, _RATE) for rate in self.rates), *((point, _BREAK) for point in self.breaks)]
        return [found for value, parameter in filled for found in role(value, parameter)]

    @once
    def totals(self) -> list[Expr]:
        """The cumulative hazard at the start of each piece."""
        areas = (rate * (end - start) for rate, (start, end) in zip(self.rates, pairwise(self.starts), strict=False))
        return list(accumulate(areas, initial=sp.S.Zero))

    @once
    def doubles(self) -> tuple[Array, Array, Array]:
        """The starts, rates and totals in doubles."""
        starts, rates, totals = (np.array(list(map(as_float, x))) for x in (self.starts, self.rates, self.totals))
        return starts, rates, totals

    def shape(self) -> Shape:
        never = sp.Piecewise((sp.exp(-self.totals[-1]), sp.Eq(self.rates[-1], 0)), (0, True))
        return Shape(breaks=self.breaks, landmarks=self._landmarks, never=never)

    def _landmarks(self) -> Array:
        _, rates, totals = self.doubles
        ever = 1 if rates[-1] else -np.expm1(-totals[-1])
        return self.time_of(-np.log1p(-ever * LEVELS))

    def time_of(self, total: Array) -> Array:
        """The first time at which the cumulative hazard reaches each of some positive values."""
        starts, rates, totals = self.doubles
        piece = np.searchsorted(totals, total) - 1
        return starts[piece] + (total - totals[piece]) / rates[piece]

    def by_piece(self, values: Iterable[Expr], x: Expr) -> Expr:
        """One formula for each piece, as a function of the time x."""
        return sp.Piecewise(*zip(values, [*(x < end for end in self.breaks), True], strict=True))

    def _area(self, j: int, n: int, start: Expr) -> Expr:
        """The integral of n t**(n - 1) S(t) / S(start), from a time in piece j to its end."""
        rate, end = self.rates[j], self.ends[j]
        if rate == 0:
            return end**n - start**n

        def beyond(x: Expr) -> Expr:
            return sp.Add(*(sp.ff(n, k) * x ** (n - k) / rate**k for k in range(1, n + 1)))

        if end is sp.oo:
            return beyond(start)
        area = beyond(start) - sp.exp(-rate * (end - start)) * beyond(end)
        return sp.Piecewise((end**n - start**n, sp.Eq(rate, 0)), (area, True))

    def _residual_life(self, x: Expr) -> Expr:
        areas = [sp.exp(-self.totals[j]) * self._area(j, 1, start) for j, start in enumerate(self.starts)]
        lives = (
            self._area(j, 1, x) + sp.exp(total + rate * (x - start)) * sp.Add(*areas[j + 1 :])
            for j, (rate, start, total) in enumerate(zip(self.rates, self.starts, self.totals, strict=True))
        )
        return self.by_piece(lives, x)

    def _transform(self, s: Expr) -> Expr:
        left = [sp.exp(-total - s * start) for total, start in zip(self.totals, self.starts, strict=True)]
        falls = (before - after for before, after in pairwise([*left, sp.S.Zero]))
        return sp.Add(*(rate / (rate + s) * fall for rate, fall in zip(self.rates, falls, strict=True)))

    def formula(self, function: Function, x: Expr) -> Expr | None:
        pieces = list(zip(self.rates, self.starts, self.totals, strict=True))
        if function is HAZARD:
            return self.by_piece(self.rates, x)
        if function is CUMULATIVE_HAZARD:
            return self.by_piece((total + rate * (x - start) for rate, start, total in pieces), x)
        if function is LAPLACE:
            return self._transform(x)
        if self.rates[-1] == 0:
            return None
        if function is MOMENT and x.is_Integer and 0 < x <= _HIGHEST_MOMENT:
            return sp.Add(
                *(sp.exp(-total) * self._area(j, int(x), start) for j, (_, start, total) in enumerate(pieces))
            )
        return self._residual_life(x) if function is MEAN_RESIDUAL_LIFE else None

    def floats(self, function: Function, x: Array) -> Array:
        starts, rates, totals = self.doubles
        piece = np.searchsorted(starts, x, side="right") - 1
        survival = -(totals[piece] + rates[piece] * (x - starts[piece]))
        if function in (SF, CDF):
            return survival if function is SF else log1mexp(survival)
        return np.log(rates[piece]) + (survival if function is PDF else 0)

    def _has_moment(self, n: Expr) -> Boolean:
        return sp.Or(n > -1, sp.Eq(self.rates[0], 0))

    def tails(self) -> KnownTails:
        return KnownTails(self._has_moment, rate=lambda: self.rates[-1], initial_hazard=lambda: self.rates[0])

    def quantiles(self) -> BySearch:
        return _Quantiles(self)


class _Quantiles(BySearch):
    def __init__(self, steps: Steps) -> None:
        super().__init__(steps.core)
        self._steps = steps

    def formula(self, p: Expr, q: Expr) -> Expr:
        steps, reached = self._steps, -sp.log(q)
        limits = [*(reached <= total for total in steps.totals[1:]), True]
        pieces = zip(steps.rates, steps.starts, steps.totals, limits, strict=True)
        return sp.Piecewise(
            *((start + (reached - total) / rate, is_in) for rate, start, total, is_in in pieces if rate != 0)
        )

    def floats(self, p: Array, q: Array) -> Array:
        return self._steps.time_of(np.where(p < q, -np.log1p(-p), -np.log(q)))


class PiecewiseExponential(Law):
    r"""Lifetime whose hazard is constant between given times, as in a life table.

    .. math:: h(t) = \lambda_j, \quad \tau_{j - 1} \le t < \tau_j

    Parameters
    ----------
    rates
        The hazard in each piece: one more than there are breaks. Left out, they are the symbols ``lambda_1``,
        ``lambda_2`` and so on. If the last is 0, the units that reach it never fail.
    breaks
        The rising times at which the hazard changes, without 0. Left out, they are the symbols ``tau_1`` and so on.
        The likelihood jumps as a break passes a failure, so give them as numbers for a fit.

    Examples
    --------
    >>> ls.PiecewiseExponential([1, 3], [2]).cumulative_hazard()
    Piecewise((t, t < 2), (3*t - 4, True))
    >>> fit = ls.fit(ls.PiecewiseExponential(breaks=[2]), [1, 3, 4])
    >>> round(fit.params["lambda_1"], 6), round(fit.params["lambda_2"], 6)
    (0.2, 0.666667)
    """

    def __init__(self, rates: Iterable[Number] | None = None, breaks: Iterable[Number] | None = None) -> None:
        levels = None if rates is None else _read(rates, _RATE, "rates")
        points = (
            _symbols(_BREAK, 1 if levels is None else len(levels) - 1)
            if breaks is None
            else _read(breaks, _BREAK, "breaks")
        )
        levels = _symbols(_RATE, len(points) + 1) if levels is None else levels
        _require_a_law(levels, points)
        super().__init__(Steps(levels, points))

    @property
    def rates(self) -> tuple[Expr, ...]:
        """The hazard in each piece.

        Examples
        --------
        >>> ls.PiecewiseExponential(breaks=[2]).rates
        (lambda_1, lambda_2)
        """
        return tuple(map(self.core.present, self.core.definition.parts[0]))

    @property
    def breaks(self) -> tuple[Expr, ...]:
        """The times at which the hazard changes.

        Examples
        --------
        >>> ls.PiecewiseExponential([1, 3], [2]).breaks
        (2,)
        """
        return tuple(map(self.core.present, self.core.definition.parts[1]))


def _read(values: Iterable[Number], parameter: Parameter, word: str) -> tuple[Expr, ...]:
    what = f"PiecewiseExponential: {word}"
    return tuple(
        checked(value, parameter.domain, f"PiecewiseExponential: each of the {word}") for value in listed(values, what)
    )


def _symbols(parameter: Parameter, count: int) -> tuple[Expr, ...]:
    return tuple(sp.Symbol(f"{parameter.letter}_{j + 1}", positive=True) for j in range(count))


def _require_a_law(rates: tuple[Expr, ...], breaks: tuple[Expr, ...]) -> None:
    if len(rates) != len(breaks) + 1:
        raise LifetimeError(
            f"PiecewiseExponential has {len(rates)} rates and {len(breaks)} breaks. Give one rate more than breaks: "
            "the first holds from 0, and the last for ever."
        )
    if len(rates) > MAX_PIECES:
        raise LifetimeError(
            f"PiecewiseExponential has {len(rates):,} pieces, past the limit of {MAX_PIECES}. Merge some."
        )
    for earlier, later in pairwise(breaks):
        if (later - earlier).is_nonpositive:
            raise LifetimeError(
                f"PiecewiseExponential: the breaks must rise, but {plain(later)} follows {plain(earlier)}. Sort them."
            )
    if all(rate == 0 for rate in rates):
        raise LifetimeError("PiecewiseExponential: every rate is 0, so nothing ever fails. Raise one.")
