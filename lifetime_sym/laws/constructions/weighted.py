"""A law known through a function proportional to its density."""

from collections.abc import Sequence

import numpy as np
from sympy import Expr

from ...errors import LifetimeError
from ...numerics.context import mp
from ...numerics.precise_quadrature import integrate
from ...numerics.quadrature import log_integrate
from ...numerics.types import Array, Point, Real
from ...symbolic.unevaluated import Integral
from ..construction import Construction
from ..functions import CDF, PDF, SF, Function
from ..lazy import once
from ..shape import ALL_TABULATED, Cost


class Weighted(Construction):
    """Normalises a weight function, whose tails the rules then integrate. Subclasses give it in three forms."""

    defined_by = PDF

    def weight(self, x: Expr) -> Expr:
        """The weight as a formula."""
        raise NotImplementedError

    def log_weight(self, x: Array) -> Array:
        """Its log in doubles."""
        raise NotImplementedError

    def weight_in_digits(self, x: Point) -> Real:
        """Its value at the working precision."""
        raise NotImplementedError

    def cost(self) -> Cost:
        return Cost(True, ALL_TABULATED - {PDF})

    def _area(self, low: Expr, high: Expr) -> Expr:
        u = self.core.shape.new_variable("u")
        return Integral(self.weight(u), (u, low, high))

    @once
    def total(self) -> Expr:
        """The whole area under the weight."""
        return self._area(*self.core.shape.ends)

    @once
    def log_total(self) -> float:
        """Its log in doubles."""
        shape = self.core.shape
        total = log_integrate(lambda _, x, __: self.log_weight(x), *shape.bounds, shape.landmarks, shape.cuts)[0]
        if np.isinf(total):
            raise LifetimeError(f"{self.core} has {'no' if total < 0 else 'infinite'} mass, so it is not a law.")
        return float(total)

    @once
    def _totals(self) -> dict[int, Real]:
        return {}

    def _total_in_digits(self) -> Real:
        shape = self.core.shape
        if max(self._totals, default=0) < mp.dps:
            self._totals[mp.dps] = integrate(
                self.weight_in_digits, *shape.exact_bounds, shape.landmarks, shape.exact_cuts
            )
        return self._totals[max(self._totals)]

    def formula(self, function: Function, x: Expr) -> Expr | None:
        low, high = self.core.shape.ends
        if function in (CDF, SF):
            return (self._area(low, x) if function is CDF else self._area(x, high)) / self.total
        return self.weight(x) / self.total if function is PDF else None

    def floats(self, function: Function, x: Array) -> Array | None:
        return self.log_weight(x) - self.log_total if function is PDF else None

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        return [self.weight_in_digits(point) / self._total_in_digits() for point in x] if function is PDF else None
