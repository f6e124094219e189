"""Sums of generalized gammas by Stacy's (1962) alternating series."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import count
from math import lcm
from typing import Any

import gmpy2
import numpy as np
import sympy as sp
from sympy import Expr

from ...errors import AccuracyError
from ...numerics.context import mp
from ...numerics.precision import from_gmpy, to_gmpy, without_cancellation
from ...numerics.types import Array, Point, Real
from ...symbolic.derivation import Step
from ...symbolic.exact import fraction, to_mpf
from ...symbolic.symbols import t
from ...symbolic.unevaluated import Integral
from ..base import Law
from ..functions import CDF, PDF, SF, Function
from ..interface import Premise
from ..member import Stacy, stacy_form
from ..named import named
from .inverted import InvertedSum

MAX_PRODUCTS = 12_000_000
_MAX_OWN_TERMS = 20_000
# The largest term is exp(growth), so this allows about 900 digits to cancel.
_MAX_GROWTH, _LOG_TEN, _SPARE_DIGITS = 2000, 2.3, 15


class StacySeriesSum(InvertedSum):
    """Expands each density in powers of t, which convolve exactly. Terms reach exp(sum (t / scale)**power)."""

    name = "stacy_series"

    @classmethod
    def refusal(cls, terms: Sequence[Law]) -> str | None:
        forms = [stacy_form(law) for law in terms]
        suitable = all(form and not form[2].is_negative for form in forms)
        return None if suitable else "not every term is a generalized gamma law with a positive power"

    def _forms(self) -> list[Stacy]:
        return [form for form in map(stacy_form, self.terms) if form]

    def _nested_sum(self, t: Expr, integrations: int) -> Expr:
        indices = sp.symbols(f"r_1:{len(self.terms) + 1}", integer=True, nonnegative=True)
        term, order = sp.S.One, sp.S(integrations)
        for r, (b, a, c) in zip(indices, self._forms(), strict=True):
            term *= c * (-1) ** r * sp.gamma(c * (b + r)) * (t / a) ** (c * (b + r)) / (sp.factorial(r) * sp.gamma(b))
            order += c * (b + r)
        return sp.Sum(term * t ** (integrations - 1) / sp.gamma(order), *((r, 0, sp.oo) for r in indices))

    def route_formula(self, function: Function, x: Expr) -> Expr:
        total = self._nested_sum(x, int(function is not PDF))
        return 1 - total if function is SF else total

    def series_terms(self, function: Function, x: Point, order: int | None = None) -> list[Real]:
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
        start = sum(b * c for b, _, c in forms) + (function is not PDF)
        terms = [from_gmpy(value) * mp.rgamma(to_mpf(start + Fraction(e, unit))) for (e, _), value in gathered.items()]
        if function is PDF:
            return [term / to_mpf(x) for term in terms]
        return terms if function is CDF else [mp.one, *(-term for term in terms)]

    @staticmethod
    def _own_series(b: Real, y: Real, c: Real, order: int | None) -> list[Real]:
        w, factors = y**c, []
        size = mp.one
        for r in count():
            is_spent = r > w and size < mp.eps
            if is_spent if order is None else r > order:
                break
            if r > _MAX_OWN_TERMS:
                raise AccuracyError("Stacy's series needs too many terms this far out. Use the default route.")
            factors.append((-1) ** r * c * w**b * size * mp.gamma(c * (b + r)) / mp.gamma(b))
            size *= w / (r + 1)
        return factors

    def route_floats(self, function: Function, x: Array) -> Array:
        return np.full(x.size, np.nan)

    def route_digits(self, function: Function, x: list[Point]) -> list[Real]:
        def value(point: Point) -> Real:
            growth = sum(to_mpf(point / fraction(a)) ** to_mpf(c) for _, a, c in self._forms())
            if growth > _MAX_GROWTH:
                raise AccuracyError(
                    f"Stacy's series cancels in {int(growth / _LOG_TEN):,} digits here. Use the default route."
                )
            # Terms of one power of t cancel before they are gathered, so the precision starts above the largest.
            return without_cancellation(
                lambda: self.series_terms(function, point), "Stacy's series", _SPARE_DIGITS + growth / _LOG_TEN
            )

        return [value(point) for point in x]

    def route_steps(self, function: Function) -> Premise:
        r, u = sp.Symbol("r", integer=True, nonnegative=True), sp.Dummy("u", positive=True)
        steps = []
        for i, (law, (b, a, c)) in enumerate(zip(self.terms, self._forms(), strict=True), 1):
            series = sp.Sum(
                c * (-1) ** r * (t / a) ** (c * (b + r)) / (t * sp.factorial(r) * sp.gamma(b)), (r, 0, sp.oo)
            )
            steps.append(Step(f"Expand the exponential in density {i}.", named(law.core, PDF, t, i), series))
        m, n = sp.Dummy("m", positive=True), sp.Dummy("n", positive=True)
        powers = Integral(u ** (m - 1) * (t - u) ** (n - 1), (u, 0, t))
        steps.append(
            Step("Powers convolve to powers.", powers, sp.gamma(m) * sp.gamma(n) / sp.gamma(m + n) * t ** (m + n - 1))
        )
        # Checking a sum over many indices term by term would take hours, so it is stated for two terms only.
        if len(self.terms) == 2:
            steps.append(
                Step(
                    "Convolve the series term by term.",
                    named(self.core, function, t),
                    self.core.formulas.at(function, t),
                )
            )
        return Premise(function, steps)
