"""The sum of two gammas, through Kummer's confluent hypergeometric function."""

from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from ...errors import AccuracyError
from ...numerics.context import mp
from ...numerics.precision import precision
from ...numerics.types import Array
from ...symbolic.derivation import Step
from ...symbolic.exact import substitute, to_mpf
from ...symbolic.symbols import t
from ...symbolic.unevaluated import Integral
from ..base import Law
from ..expectations import log_tail, tail_in_digits
from ..named import named
from .base import Sum, gamma_form


class HypergeometricSum(Sum):
    """The convolution of two gamma densities is Euler's integral for 1F1."""

    _route = "hypergeometric"

    @classmethod
    def _refusal(cls, terms: tuple[Law, ...]) -> str | None:
        return None if len(terms) == 2 and all(map(gamma_form, terms)) else "it is not a sum of exactly two gamma laws"

    def _ordered(self) -> list[sp.Expr]:
        """Shape and scale of each term, the smaller scale first so that the series has no negative term."""
        first, second = self._gammas("")
        return [*second, *first] if (first[1] - second[1]).is_positive else [*first, *second]

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        symbols = a, c, b, d = sp.symbols("a c b d", positive=True, cls=sp.Dummy)
        front = t ** (a + b - 1) * sp.exp(-t / c) / (c**a * d**b * sp.gamma(a + b))
        values = dict(zip(symbols, self._ordered(), strict=True))
        return substitute(front, values) * sp.hyper(
            [values[b]], [values[a] + values[b]], (1 / values[c] - 1 / values[d]) * t
        )

    def _kernel(self, name: str, x: Array) -> Array:
        return np.full(x.size, np.nan) if name == "pdf" else log_tail(self, name, x)

    def _density(self, x: Fraction) -> Any:
        with precision(mp.dps + 10 + max(0, mp.log10(to_mpf(x) / to_mpf(self._ordered()[1])))):
            a, c, b, d, y = map(to_mpf, (*self._ordered(), x))
            try:
                kummer = mp.hyp1f1(b, a + b, y / c - y / d, maxterms=10**6)
            except (mp.NoConvergence, ValueError):
                raise AccuracyError("The hypergeometric series did not converge. Use the default route.") from None
            return y ** (a + b - 1) * mp.exp(-y / c) * kummer / (c**a * d**b * mp.gamma(a + b))

    def _later_digits(self, name: str, x: list[Fraction]) -> list[Any]:
        return [self._density(p) if name == "pdf" else tail_in_digits(self, name, p) for p in x]

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        if what not in ("pdf", "cdf", "sf"):
            return super()._premise(what)
        u, (first, second), target = sp.Dummy("u", positive=True), self._terms, named(self, "pdf", t)
        integrand = first._formula("pdf", u) * substitute(second._inside("pdf"), {second._x: t - u})
        return "pdf", [
            Step("Convolve the two densities.", target, Integral(integrand, (u, 0, t))),
            Step("With u = t v, this is Euler's integral for Kummer's function.", target, self._pdf(t)),
        ]
