"""Sums of generalized gammas by Stacy's (1962) alternating series."""

from collections import defaultdict
from fractions import Fraction
from itertools import count
from math import lcm
from typing import Any

import gmpy2
import numpy as np
import sympy as sp

from ...errors import AccuracyError
from ...numerics.context import mp
from ...numerics.precision import from_gmpy, to_gmpy, without_cancellation
from ...numerics.types import Array
from ...symbolic.derivation import Step
from ...symbolic.exact import fraction, to_mpf
from ...symbolic.symbols import t
from ...symbolic.unevaluated import Integral
from ..base import Law
from ..named import named
from .base import Sum

MAX_PRODUCTS = 12_000_000


class StacySeriesSum(Sum):
    """Expands each density in powers of t, which convolve exactly. Terms reach exp(sum (t / scale)**power)."""

    _route = "stacy_series"

    @classmethod
    def _refusal(cls, terms: tuple[Law, ...]) -> str | None:
        forms = [law._as_stacy() for law in terms]
        suitable = all(form and not form[2].is_negative for form in forms)
        return None if suitable else "not every term is a generalized gamma law with a positive power"

    def _forms(self) -> list[Any]:
        return [law._as_stacy() for law in self._terms]

    def _nested_sum(self, t: sp.Expr, integrations: int) -> sp.Expr:
        indices = sp.symbols(f"r_1:{len(self._terms) + 1}", integer=True, nonnegative=True)
        term, order = sp.S.One, sp.S(integrations)
        for r, (b, a, c) in zip(indices, self._forms(), strict=True):
            term *= c * (-1) ** r * sp.gamma(c * (b + r)) * (t / a) ** (c * (b + r)) / (sp.factorial(r) * sp.gamma(b))
            order += c * (b + r)
        return sp.Sum(term * t ** (integrations - 1) / sp.gamma(order), *((r, 0, sp.oo) for r in indices))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._nested_sum(t, 0)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._nested_sum(t, 1)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return 1 - self._cdf(t)

    def _series_terms(self, name: str, x: Any, order: int | None = None) -> list[Any]:
        """The terms gathered by their power of t: all that matter, or those whose indices sum to at most ``order``."""
        forms = [tuple(map(fraction, form)) for form in self._forms()]
        unit = lcm(*(c.denominator for _, _, c in forms))
        gathered: dict[tuple[int, int], Any] = {(0, 0): 1}
        for b, a, c in forms:
            factors = self._own_series(to_mpf(b), to_mpf(x / a), to_mpf(c), order)
            if len(gathered) * len(factors) > MAX_PRODUCTS:
                raise AccuracyError(
                    f"Stacy's series needs over {MAX_PRODUCTS:,} products at t = {float(x):g}. Use the default route."
                )
            grown: dict[tuple[int, int], Any] = defaultdict(int)
            step = int(c * unit)
            with gmpy2.context(precision=mp.prec):
                factors = list(map(to_gmpy, factors))
                for (exponent, degree), value in gathered.items():
                    for r, factor in enumerate(factors if order is None else factors[: order + 1 - degree]):
                        grown[exponent + step * r, 0 if order is None else degree + r] += value * factor
            gathered = grown
        start = sum(b * c for b, _, c in forms) + (name != "pdf")
        terms = [from_gmpy(value) * mp.rgamma(to_mpf(start + Fraction(e, unit))) for (e, _), value in gathered.items()]
        if name == "pdf":
            return [term / to_mpf(x) for term in terms]
        return terms if name == "cdf" else [mp.one, *(-term for term in terms)]

    @staticmethod
    def _own_series(b: Any, y: Any, c: Any, order: int | None) -> list[Any]:
        w, factors = y**c, []
        size = mp.one
        for r in count():
            if r > order if order is not None else r > w and size < mp.eps:
                break
            if r > 20_000:
                raise AccuracyError("Stacy's series needs too many terms this far out. Use the default route.")
            factors.append((-1) ** r * c * w**b * size * mp.gamma(c * (b + r)) / mp.gamma(b))
            size *= w / (r + 1)
        return factors

    def _kernel(self, name: str, x: Array) -> Array:
        return np.full(x.size, np.nan)

    def _later_digits(self, name: str, x: list[Fraction]) -> list[Any]:
        def value(point: Fraction) -> Any:
            growth = sum(to_mpf(point / fraction(a)) ** to_mpf(c) for _, a, c in self._forms())
            if growth > 2000:
                raise AccuracyError(
                    f"Stacy's series cancels in {int(growth / 2.3):,} digits here. Use the default route."
                )
            # Terms of one power of t cancel before they are gathered, so the precision starts above the largest.
            return without_cancellation(lambda: self._series_terms(name, point), "Stacy's series", 15 + growth / 2.3)

        return [value(point) for point in x]

    def _function_steps(self, name: str) -> list[Step]:
        r, u = sp.Symbol("r", integer=True, nonnegative=True), sp.Dummy("u", positive=True)
        steps = []
        for i, (law, (b, a, c)) in enumerate(zip(self._terms, self._forms(), strict=True), 1):
            series = sp.Sum(
                c * (-1) ** r * (t / a) ** (c * (b + r)) / (t * sp.factorial(r) * sp.gamma(b)), (r, 0, sp.oo)
            )
            steps.append(Step(f"Expand the exponential in density {i}.", named(law, "pdf", t, i), series))
        m, n = sp.Dummy("m", positive=True), sp.Dummy("n", positive=True)
        powers = Integral(u ** (m - 1) * (t - u) ** (n - 1), (u, 0, t))
        steps.append(
            Step("Powers convolve to powers.", powers, sp.gamma(m) * sp.gamma(n) / sp.gamma(m + n) * t ** (m + n - 1))
        )
        # Checking a sum over many indices term by term would take hours, so it is stated for two terms only.
        if len(self._terms) == 2:
            steps.append(Step("Convolve the series term by term.", named(self, name, t), self._formula(name, t)))
        return steps
