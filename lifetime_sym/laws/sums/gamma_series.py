"""Sums of gammas with any shapes, as a mixture of gammas with the smallest scale (Mathai 1982, Moschopoulos 1985)."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np
import sympy as sp

from ...errors import AccuracyError, require_choice
from ...numerics.context import mp
from ...numerics.precision import precision, without_cancellation
from ...numerics.types import Array
from ...symbolic.derivation import Step
from ...symbolic.exact import power, to_mpf, whole
from ...symbolic.symbols import s, t
from ...symbolic.unevaluated import Handle, Named
from ...transforms.series import multiply
from ..base import Law
from ..named import named
from .base import Sum, gamma_form

MAX_TERMS = 50_000
_MAX_PARTITION_TERMS = 1000


def weights_by_recursion(shapes: list[Any], ratios: list[Any]) -> Iterator[Any]:
    """The series coefficients of the product of (1 - ratio z)**-shape. Running sums make each step O(terms)."""
    weight, carried = mp.one, [mp.zero] * len(shapes)
    for n in count(1):
        yield weight
        carried = [q * (weight + old) for q, old in zip(ratios, carried, strict=True)]
        weight = mp.fdot(shapes, carried) / n


def _weights_by_partitions(shapes: list[Any], ratios: list[Any], terms: int) -> list[Any]:
    """The same, as the sum over the ways to share r among the factors' binomial series."""
    weights = [mp.one]
    for shape, q in zip(shapes, ratios, strict=True):
        weights = multiply(weights, [mp.rf(shape, r) * q**r / mp.factorial(r) for r in range(terms)], terms)
    return weights


class _Weight(Handle):
    """The weight of term r. The shapes, then the ratios, follow r."""

    label = r"\delta"

    def in_digits(self, *values: Any) -> Any:
        rest = list(map(to_mpf, values[1:]))
        return next(islice(weights_by_recursion(rest[: len(rest) // 2], rest[len(rest) // 2 :]), int(values[0]), None))

    def in_floats(self, *values: Any) -> Any:
        return np.vectorize(lambda *point: float(self.in_digits(*point)))(*values)


class GammaSeriesSum(Sum):
    """Every term is positive, so nothing cancels, but it takes about t / (smallest scale) of them."""

    _route = "gamma_series"

    @classmethod
    def _refusal(cls, terms: tuple[Law, ...]) -> str | None:
        return None if all(map(gamma_form, terms)) else "not every term is a gamma law"

    @cached_property
    def _setup(self) -> tuple[sp.Expr, sp.Expr, sp.Expr, list[sp.Expr], list[sp.Expr]]:
        """The smallest scale, the total shape, the leading weight, and each term's shape and ratio."""
        shapes, scales = map(list, zip(*self._gammas("The gamma series"), strict=True))
        least = min(scales) if all(c.is_number for c in scales) else scales[0]
        leading = sp.Mul(*(power(least / c, k) for k, c in zip(shapes, scales, strict=True)))
        return least, sp.Add(*shapes), leading, shapes, [1 - least / c for c in scales]

    def _series(self, term: Any) -> sp.Expr:
        _, total, leading, shapes, ratios = self._setup
        r = sp.Symbol("r", integer=True, nonnegative=True)
        return leading * sp.Sum(Named(_Weight(), r, *shapes, *ratios) * term(total + r), (r, 0, sp.oo))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        c = self._setup[0]
        return self._series(lambda k: (t / c) ** (k - 1) * sp.exp(-t / c) / (c * sp.gamma(k)))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._series(lambda k: sp.lowergamma(k, t / self._setup[0]) / sp.gamma(k))

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return 1 - self._cdf(t)

    def _weights(self, terms: int) -> list[Any]:
        """At least this many weights, at the working precision."""
        if terms > MAX_TERMS:
            raise AccuracyError(
                f"The gamma series needs about {terms:,} terms here, past its limit of {MAX_TERMS:,}, because the "
                "scales are far apart. Use the default route."
            )
        known = self._cache.get(("weights", mp.dps), [])
        if len(known) < terms:
            _, _, leading, shapes, ratios = self._setup
            first, stream = to_mpf(leading), weights_by_recursion(list(map(to_mpf, shapes)), list(map(to_mpf, ratios)))
            known = self._cache["weights", mp.dps] = [first * w for w in islice(stream, min(2 * terms, MAX_TERMS))]
        return list(known[:terms])

    def _summed(self, name: str, x: Fraction) -> Any:
        c, k = to_mpf(self._setup[0]), to_mpf(self._setup[1])
        y = to_mpf(x) / c
        terms = int(y + 10 * mp.sqrt(y)) + mp.dps
        while True:
            # The cdf of shape k is the sum of the densities of shapes k + 1, k + 2, ...
            shift, reached, total = int(name != "pdf"), mp.zero, mp.zero
            density = mp.exp((k + shift - 1) * mp.log(y) - y - mp.loggamma(k + shift))
            for r, weight in enumerate(self._weights(terms)):
                reached += weight
                total += (reached if shift else weight) * density
                density *= y / (k + shift + r)
            # The weights left sum to at most 1, and the densities left fall faster than a geometric series.
            if density / (1 - y / (k + terms)) < mp.eps * total:
                return total if shift else total / c
            terms *= 2

    def _kernel(self, name: str, x: Array) -> Array:
        return np.full(x.size, np.nan)

    def _later_digits(self, name: str, x: list[Fraction]) -> list[Any]:
        with precision(mp.dps + 6):
            if name == "sf":
                return [without_cancellation(lambda p=p: [mp.one, -self._summed("cdf", p)], "The series") for p in x]  # type: ignore[misc]
            return [self._summed(name, p) for p in x]

    def _weight_table(self, last: int, formula: str) -> Any:
        import pandas as pd

        self._require_numbers("a table of weights")
        require_choice("formula", formula, ("recursion", "partitions"))
        terms = whole(last, "last", 0, (MAX_TERMS if formula == "recursion" else _MAX_PARTITION_TERMS) - 1) + 1
        least, total, leading, shapes, ratios = self._setup
        with precision(40):
            weights = self._weights(terms)
            if formula == "partitions":
                weights = [
                    to_mpf(leading) * w
                    for w in _weights_by_partitions(list(map(to_mpf, shapes)), list(map(to_mpf, ratios)), terms)
                ]
            mass = np.cumsum(weights)
            left = np.maximum((1 - mass).astype(float), 1e-38)
        # Every later gamma density has a shape above 1, so it is nowhere higher than 1 / scale.
        columns = {
            "weight": np.array(weights, float),
            "mass": mass.astype(float),
            "cdf_error": left,
            "pdf_error": left / float(least),
        }
        return pd.DataFrame({"shape": float(total) + np.arange(terms), "scale": float(least), **columns})

    def _function_steps(self, name: str) -> list[Step]:
        least, total, leading, shapes, ratios = self._setup
        z = 1 / (1 + least * s)
        factored = leading * z**total * sp.Mul(*((1 - q * z) ** -k for k, q in zip(shapes, ratios, strict=True)))
        transform = named(self, "laplace", s)
        return [
            *self._transform_steps(),
            Step("Write every factor in terms of the smallest scale.", transform, factored),
            Step(
                "Expand the binomials and collect powers, which defines the weights.",
                transform,
                self._series(lambda k: z**k),
            ),
            Step("Each power is a gamma transform. Invert term by term.", named(self, name, t), self._formula(name, t)),
        ]
