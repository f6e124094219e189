"""A law known through a function proportional to its density."""

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..numerics.context import mp
from ..numerics.precise_quadrature import integrate
from ..numerics.quadrature import log_integrate
from ..numerics.types import Array
from ..symbolic.unevaluated import Integral
from .base import Law
from .expectations import log_tail, tail_in_digits


class Weighted(Law):
    """Normalises a weight function and integrates it numerically. Subclasses give the weight in three forms."""

    _defined_by = "pdf"
    _costly = True

    def _weight(self, t: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _log_weight(self, x: Array) -> Array:
        raise NotImplementedError

    def _precise_weight(self, x: Fraction) -> Any:
        raise NotImplementedError

    def _area(self, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        u = sp.Dummy("u", **self._x.assumptions0)
        return Integral(self._weight(u), (u, low, high))

    @cached_property
    def _total(self) -> sp.Expr:
        return self._area(*self._ends)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._weight(t) / self._total

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._area(self._ends[0], t) / self._total

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._area(t, self._ends[1]) / self._total

    @cached_property
    def _log_total(self) -> float:
        total = log_integrate(lambda _, x, __: self._log_weight(x), *self._bounds, self._landmarks, self._cuts)[0]
        if np.isinf(total):
            raise LifetimeError(f"{self} has {'no' if total < 0 else 'infinite'} mass, so it is not a law.")
        return float(total)

    def _density_logs(self, x: Array) -> Array:
        return self._logs("pdf", x)

    def _smooth(self, name: str, x: Array) -> Array:
        return self._logs(name, x) if name == "pdf" else super()._smooth(name, x)

    def _kernel(self, name: str, x: Array) -> Array:
        return self._log_weight(x) - self._log_total if name == "pdf" else log_tail(self, name, x)

    def _precise_total(self) -> Any:
        known = self._cache.get("total", (0, None))
        if known[0] < mp.dps:
            known = self._cache["total"] = (
                mp.dps,
                integrate(self._precise_weight, *self._exact_bounds, self._landmarks, self._exact_kinks),
            )
        return known[1]

    def _precise(self, name: str, x: Fraction) -> Any:
        return self._precise_weight(x) / self._precise_total() if name == "pdf" else tail_in_digits(self, name, x)
