"""The uniform law."""

import sympy as sp
from numpy.random import Generator
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...errors import LifetimeError
from ...numerics.types import Array
from ...symbolic.exact import Number
from ...symbolic.printing import plain
from ..family import Family
from ..parameters import Parameter, real


class Uniform(Family):
    r"""Lifetime that is as likely to end at one time of an interval as at any other: de Moivre's law.

    .. math:: f(t) = \frac{1}{b - a}, \quad a < t < b

    Parameters
    ----------
    low
        The earliest time of failure.
    high
        The latest.

    Examples
    --------
    >>> ls.Uniform(0, 100).variance()
    2500/3
    >>> ls.Uniform().mean()
    (a + b)/2
    """

    low = Parameter("a", real, (0.1, 1), 1)
    high = Parameter("b", real, (2, 5), 1)
    _defined_by = "pdf"

    def __init__(self, low: Number | None = None, high: Number | None = None, **others: Number) -> None:
        super().__init__(low=low, high=high, **others)

    def _validate(self) -> None:
        if (self.high - self.low).is_nonpositive:
            raise LifetimeError(
                f"Uniform: low must be below high, but they are {plain(self.low)} and {plain(self.high)}. "
                "For a single time, use ls.Fixed."
            )

    def _support(self) -> tuple[Expr, Expr]:
        return self.low, self.high

    def _pdf(self, t: Expr) -> Expr:
        return 1 / (self.high - self.low)

    def _cdf(self, t: Expr) -> Expr:
        return (t - self.low) / (self.high - self.low)

    def _sf(self, t: Expr) -> Expr:
        return (self.high - t) / (self.high - self.low)

    def _mean_residual_life(self, t: Expr) -> Expr:
        return (self.high - t) / 2

    def _quantile(self, p: Expr, q: Expr) -> Expr:
        return q * self.low + p * self.high

    def _moment(self, n: Expr) -> Expr:
        a, b = self.low, self.high
        if n.is_Integer and n > 0:
            return sp.Add(*(a**j * b ** (n - j) for j in range(n + 1))) / (n + 1)
        general = (b ** (n + 1) - a ** (n + 1)) / (n + 1)
        return sp.Piecewise((sp.log(b / a), sp.Eq(n, -1)), (general, True)) / (b - a)

    def _moment_exists(self, n: Expr) -> Boolean:
        return sp.Or(n > -1, self.low > 0)

    def _initial_hazard(self) -> Expr:
        return 1 / (self.high - self.low)

    def _tail_rate(self) -> Expr:
        return sp.oo

    def _sensitivities(self) -> None:
        # The width cancels when the interval is far from 0.
        return None

    def _draw(self, size: int, rng: Generator) -> Array:
        low, high = self._doubles
        return rng.uniform(low, high, size)
