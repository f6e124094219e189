"""Exact methods cut short: a named inversion algorithm, or the first terms of a series."""

from typing import Any, cast

import numpy as np
from scipy import special

from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.core.inversion import function_transform
from ..laws.functions import CDF, PDF, Function
from ..laws.sums.base import Sum
from ..laws.sums.stacy_series import StacySeriesSum
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array, Complex
from ..symbolic.exact import fraction, whole
from ..transforms.methods import REAL_AXIS, RULES_IN_DOUBLES, named_method
from .base import Approximation, within

# EULER damps the integrand by exp(-9.2 x / t) or a little less, so nothing counts past this multiple of t.
_EULER_HORIZON = 20


def transform_at_nodes(law: Law, z: Array, x: Array) -> Array:
    """A law's transform at a row of EULER's nodes for each time."""
    if law.core.transform.is_closed:
        return np.exp(law.core.transform.log(z.ravel(), np.inf)).reshape(z.shape)
    return np.exp([law.core.transform.log(row, _EULER_HORIZON * time) for row, time in zip(z, x, strict=True)])


class NamedInversion(Approximation):
    """One classical algorithm applied to the law's transform."""

    def __init__(self, law: Law, method: str, **options: Any) -> None:
        law.core.require_numbers(f"the {method} inversion")
        super().__init__(law, f"The {method} inversion")
        self._method, self._options, self._algorithm = method, options, named_method(method, options)
        # These stay right of the imaginary axis, where the transform of any lifetime can be had by quadrature.
        takes_any_lifetime = method in RULES_IN_DOUBLES or method in REAL_AXIS
        if law.core.shape.bounds[0] < 0 or not (law.core.transform.is_closed or takes_any_lifetime):
            raise LifetimeError(
                f"The {method} method needs a lifetime whose transform has a closed form, and {law} is not one."
            )

    def _transform(self, z: Array, x: Array) -> Array:
        return transform_at_nodes(self.law, z, x)

    def _inverted(self, function: Function, x: Array) -> Array:
        if rule := RULES_IN_DOUBLES.get(self._method):
            nodes, weights = rule(**self._options)
            z = nodes / x[:, None]
            return np.asarray(function_transform(function, self._transform(z, x), z).real @ weights / x)

        def transform(z: Complex) -> Complex:
            own = self.law.core.transform
            return function_transform(function, own.digits([z], np.inf)[0] if own.is_closed else own.at(z), z)

        with precision(30 if self._method in REAL_AXIS else 15):
            return np.array(self._algorithm(transform, list(map(mp.mpf, x))), float)

    def _values(self, function: Function, x: Array) -> Array:
        return within(x, 0, np.inf, function, lambda points: self._inverted(function, points))


class ShortGammaSeries(Approximation):
    """The gamma series of a sum up to a given term. Its mass falls short of 1."""

    def __init__(self, law: Law, terms: int = 40) -> None:
        super().__init__(law, f"The gamma series up to term {terms}")
        self._table = _sum(law, "gamma_series").series_weights(terms)

    def _values(self, function: Function, x: Array) -> Array:
        shape, weight = self._table["shape"].to_numpy(), self._table["weight"].to_numpy()
        scale = self._table["scale"][0]
        y = np.maximum(x, 0)[:, None] / scale
        if function is PDF:
            return np.asarray(
                np.exp(special.xlogy(shape - 1, y) - y - special.gammaln(shape)) @ weight / scale * (x >= 0)
            )
        cdf = special.gammainc(shape, y) @ weight
        return np.asarray(cdf if function is CDF else 1 - cdf)


class ShortStacySeries(Approximation):
    """Stacy's series over the indices that sum to at most ``terms``. It is good near 0, and then explodes."""

    def __init__(self, law: Law, terms: int = 20) -> None:
        super().__init__(law, f"Stacy's series up to order {terms}")
        law.core.require_numbers("Stacy's series")
        self._series, self._order = _sum(law, "stacy_series"), whole(terms, "terms", 0, 200)

    def _values(self, function: Function, x: Array) -> Array:
        series = cast(StacySeriesSum, self._series.core.definition)

        def summed(points: Array) -> list[float]:
            with precision(30 + self._order):
                return [float(mp.fsum(series.series_terms(function, fraction(p), self._order))) for p in points]

        return within(x, 0, np.inf, function, summed)


def _sum(law: Law, route: str) -> Sum:
    found = law.via(route)
    if found.core.shape.low != 0:
        raise LifetimeError(f"The {route} needs a sum with no threshold, but {law} has one. Take it off first.")
    return cast(Sum, found)
