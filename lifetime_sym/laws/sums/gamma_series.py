"""Sums of gammas with any shapes, as a mixture of gammas with the smallest scale (Mathai 1982, Moschopoulos 1985)."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import sympy as sp
from sympy import Expr

from ...errors import AccuracyError, require_choice
from ...numerics.context import mp
from ...numerics.precision import precision, without_cancellation
from ...numerics.types import Array, Point, Real
from ...symbolic.derivation import Step
from ...symbolic.exact import power, to_mpf, whole
from ...symbolic.symbols import s, t
from ...symbolic.unevaluated import Handle, Named
from ...transforms.series import multiply
from ..base import Law
from ..functions import CDF, LAPLACE, PDF, SF, Function
from ..interface import Premise
from ..lazy import once
from ..member import gamma_form
from ..named import named
from .inverted import InvertedSum

if TYPE_CHECKING:
    import pandas as pd

MAX_TERMS = 50_000
_MAX_PARTITION_TERMS = 1000
# Rounding builds up over as many as MAX_TERMS steps.
_SPARE_DIGITS = 6
# The mass that is left is 1 less a sum, so the table works in more digits than it shows.
_TABLE_DIGITS = 40


def weights_by_recursion(shapes: list[Real], ratios: list[Real]) -> Iterator[Real]:
    """The series coefficients of the product of (1 - ratio z)**-shape. Running sums make each step O(terms)."""
    weight, carried = mp.one, [mp.zero] * len(shapes)
    for n in count(1):
        yield weight
        carried = [q * (weight + old) for q, old in zip(ratios, carried, strict=True)]
        weight = mp.fdot(shapes, carried) / n


def _weights_by_partitions(shapes: list[Real], ratios: list[Real], terms: int) -> list[Real]:
    """The same, as the sum over the ways to share r among the factors' binomial series."""
    weights = [mp.one]
    for shape, q in zip(shapes, ratios, strict=True):
        weights = multiply(weights, [mp.rf(shape, r) * q**r / mp.factorial(r) for r in range(terms)], terms)
    return weights


class _Weight(Handle):
    """The weight of term r. The shapes, then the ratios, follow r."""

    label = "w"

    def in_digits(self, *values: Point) -> Real:
        rest = list(map(to_mpf, values[1:]))
        shapes, ratios = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        return next(islice(weights_by_recursion(shapes, ratios), int(values[0]), None))

    def in_floats(self, *values: Array) -> Array:
        return np.vectorize(lambda *point: float(self.in_digits(*point)))(*values)


class _Expansion(NamedTuple):
    """The smallest scale, the total shape, the leading weight, and each term's shape and ratio."""

    scale: Expr
    shape: Expr
    leading: Expr
    shapes: list[Expr]
    ratios: list[Expr]


class GammaSeriesSum(InvertedSum):
    """Every term is positive, so nothing cancels, but it takes about t / (smallest scale) of them."""

    name = "gamma_series"

    @classmethod
    def refusal(cls, terms: Sequence[Law]) -> str | None:
        return None if all(map(gamma_form, terms)) else "not every term is a gamma law"

    @once
    def _setup(self) -> _Expansion:
        shapes, scales = map(list, zip(*self.gammas, strict=True))
        least = min(scales) if all(c.is_number for c in scales) else scales[0]
        leading = sp.Mul(*(power(least / c, k) for k, c in zip(shapes, scales, strict=True)))
        return _Expansion(least, sp.Add(*shapes), leading, shapes, [1 - least / c for c in scales])

    def _series(self, term: Callable[[Expr], Expr]) -> Expr:
        _, total, leading, shapes, ratios = self._setup
        r = sp.Symbol("r", integer=True, nonnegative=True)
        return leading * sp.Sum(Named(_Weight(), r, *shapes, *ratios) * term(total + r), (r, 0, sp.oo))

    def route_formula(self, function: Function, x: Expr) -> Expr:
        c = self._setup.scale
        if function is PDF:
            return self._series(lambda k: (x / c) ** (k - 1) * sp.exp(-x / c) / (c * sp.gamma(k)))
        failed = self._series(lambda k: sp.lowergamma(k, x / c) / sp.gamma(k))
        return failed if function is CDF else 1 - failed

    @once
    def _known_weights(self) -> dict[int, list[Real]]:
        return {}

    def _weights(self, terms: int) -> list[Real]:
        """At least this many weights, at the working precision."""
        if terms > MAX_TERMS:
            raise AccuracyError(
                f"The gamma series needs about {terms:,} terms here, past its limit of {MAX_TERMS:,}, because the "
                "scales are far apart. Use the default route."
            )
        known = self._known_weights.get(mp.dps, [])
        if len(known) < terms:
            _, _, leading, shapes, ratios = self._setup
            first, stream = to_mpf(leading), weights_by_recursion(list(map(to_mpf, shapes)), list(map(to_mpf, ratios)))
            known = self._known_weights[mp.dps] = [first * w for w in islice(stream, min(2 * terms, MAX_TERMS))]
        return list(known[:terms])

    def _summed(self, function: Function, x: Point) -> Real:
        c, k = to_mpf(self._setup.scale), to_mpf(self._setup.shape)
        y = to_mpf(x) / c
        # The densities are Poisson terms in y, which are spent ten standard deviations past their peak.
        terms = int(y + 10 * mp.sqrt(y)) + mp.dps
        while True:
            # The cdf of shape k is the sum of the densities of shapes k + 1, k + 2, ...
            shift, reached, total = int(function is not PDF), mp.zero, mp.zero
            density = mp.exp((k + shift - 1) * mp.log(y) - y - mp.loggamma(k + shift))
            for r, weight in enumerate(self._weights(terms)):
                reached += weight
                total += (reached if shift else weight) * density
                density *= y / (k + shift + r)
            # The weights left sum to at most 1, and the densities left fall faster than a geometric series.
            if density / (1 - y / (k + terms)) < mp.eps * total:
                return total if shift else total / c
            terms *= 2

    def route_floats(self, function: Function, x: Array) -> Array:
        return np.full(x.size, np.nan)

    def route_digits(self, function: Function, x: list[Point]) -> list[Real]:
        def survival(point: Point) -> Real:
            return without_cancellation(lambda: [mp.one, -self._summed(CDF, point)], "The series")

        with precision(mp.dps + _SPARE_DIGITS):
            return [survival(point) if function is SF else self._summed(function, point) for point in x]

    def _by_partitions(self, terms: int) -> list[Real]:
        shapes, ratios = (list(map(to_mpf, values)) for values in (self._setup.shapes, self._setup.ratios))
        return [to_mpf(self._setup.leading) * weight for weight in _weights_by_partitions(shapes, ratios, terms)]

    def weight_table(self, last: int, formula: str) -> "pd.DataFrame":
        """See ``Sum.series_weights``."""
        import pandas as pd

        self.core.require_numbers("a table of weights")
        formulas = {"recursion": (self._weights, MAX_TERMS), "partitions": (self._by_partitions, _MAX_PARTITION_TERMS)}
        require_choice("formula", formula, formulas)
        find, most = formulas[formula]
        terms, scale = whole(last, "last", 0, most - 1) + 1, float(self._setup.scale)
        with precision(_TABLE_DIGITS):
            weights = find(terms)
            mass = np.cumsum(weights)
            left = np.maximum((1 - mass).astype(float), 10.0 ** (2 - _TABLE_DIGITS))
        # Every later gamma density has a shape above 1, so it is nowhere higher than 1 / scale.
        return pd.DataFrame(
            {
                "shape": float(self._setup.shape) + np.arange(terms),
                "scale": scale,
                "weight": np.array(weights, float),
                "mass": mass.astype(float),
                "cdf_error": left,
                "pdf_error": left / scale,
            }
        )

    def route_steps(self, function: Function) -> Premise:
        least, total, leading, shapes, ratios = self._setup
        z = 1 / (1 + least * s)
        factored = leading * z**total * sp.Mul(*((1 - q * z) ** -k for k, q in zip(shapes, ratios, strict=True)))
        transform = named(self.core, LAPLACE, s)
        steps = [
            *self.transform_steps(),
            Step("Write every factor in terms of the smallest scale.", transform, factored),
            Step(
                "Expand the binomials and collect powers, which defines the weights.",
                transform,
                self._series(lambda k: z**k),
            ),
            Step(
                "Each power is a gamma transform. Invert term by term.",
                named(self.core, function, t),
                self.core.formulas.at(function, t),
            ),
        ]
        return Premise(function, steps)
