"""The sum of two gammas, through Kummer's confluent hypergeometric function."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from sympy import Expr

from ...errors import AccuracyError
from ...numerics.context import mp
from ...numerics.precision import precision
from ...numerics.types import Array, Point, Real
from ...symbolic.derivation import Step
from ...symbolic.exact import to_mpf
from ...symbolic.sentences import tex
from ...symbolic.symbols import t
from ...symbolic.unevaluated import Integral
from ..base import Law
from ..core.expectations import log_tail, tail_in_digits
from ..functions import PDF, Function
from ..interface import Premise
from ..member import gamma_form
from ..named import named
from .inverted import InvertedSum, in_order_of_scale, kummer_density

# Large shapes magnify the rounding of the powers and of the gamma function.
_SPARE_DIGITS = 10
# Kummer's series takes about x / scale terms, so this bounds the work far out.
_MAX_TERMS = 10**6


class HypergeometricSum(InvertedSum):
    """The convolution of two gamma densities is Euler's integral for 1F1."""

    name = "hypergeometric"

    @classmethod
    def refusal(cls, terms: Sequence[Law]) -> str | None:
        return None if len(terms) == 2 and all(map(gamma_form, terms)) else "it is not a sum of exactly two gamma laws"

    def route_formula(self, function: Function, x: Expr) -> Expr | None:
        return kummer_density(self.gammas, x) if function is PDF else None

    def route_floats(self, function: Function, x: Array) -> Array:
        return np.full(x.size, np.nan) if function is PDF else log_tail(self.core, function, x)

    def _density(self, x: Point) -> Real:
        parameters = in_order_of_scale(self.gammas)
        # The exponential and the series cancel in as many digits as x / scale has.
        with precision(mp.dps + _SPARE_DIGITS + max(0, mp.log10(to_mpf(x) / to_mpf(parameters[1])))):
            a, c, b, d, y = map(to_mpf, (*parameters, x))
            try:
                kummer = mp.hyp1f1(b, a + b, y / c - y / d, maxterms=_MAX_TERMS)
            except (mp.NoConvergence, ValueError):
                raise AccuracyError("The hypergeometric series did not converge. Use the default route.") from None
            return y ** (a + b - 1) * mp.exp(-y / c) * kummer / (c**a * d**b * mp.gamma(a + b))

    def route_digits(self, function: Function, x: list[Point]) -> list[Real]:
        return [self._density(p) if function is PDF else tail_in_digits(self.core, function, p) for p in x]

    def route_steps(self, function: Function) -> Premise:
        u, (first, second), name = sp.Dummy("u", positive=True), self.terms, named(self.core, PDF, t)
        integrand = first.core.formulas.at(PDF, u) * second.core.formulas.inside(PDF, t - u)
        steps = [
            Step("Convolve the two densities.", name, Integral(integrand, (u, 0, t))),
            Step(
                f"With {tex('u = t v')}, this is Euler's integral for Kummer's function.",
                name,
                kummer_density(self.gammas, t),
            ),
        ]
        return Premise(PDF, steps)
