"""Sums of gammas with whole shapes, by partial fractions (Mathai 1982)."""

from fractions import Fraction
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import gammaln

from ...errors import AccuracyError
from ...numerics.context import mp
from ...numerics.precision import precision, without_cancellation
from ...numerics.types import Array
from ...symbolic.derivation import Step
from ...symbolic.exact import to_mpf
from ...symbolic.symbols import s, t
from ...symbolic.unevaluated import TaylorPolynomial
from ...transforms.series import product_of_powers
from ..base import Law
from ..named import named
from .base import Sum, gamma_form

MAX_STAGES = 2000
_MAX_SYMBOLIC_STAGES = 80


class PartialFractionSum(Sum):
    """The density is a combination of gamma densities, with coefficients of both signs."""

    _route = "partial_fractions"
    _costly, _tabulated = False, True

    @classmethod
    def _refusal(cls, terms: tuple[Law, ...]) -> str | None:
        forms = [form for law in terms if (form := gamma_form(law)) and form[0].is_Integer]
        if len(forms) < len(terms):
            return "not every term is a gamma law with a whole shape"
        limit = MAX_STAGES if all(scale.is_Rational for _, scale in forms) else _MAX_SYMBOLIC_STAGES
        return f"its shapes add up to more than {limit}" if sum(shape for shape, _ in forms) > limit else None

    @cached_property
    def _table(self) -> dict[sp.Expr, list[sp.Expr]]:
        """For each scale c, the coefficients of (1 + c s)**-i for i = 1, 2, ..."""
        forms = self._gammas("Partial fractions")
        rational = all(scale.is_Rational for _, scale in forms)
        into, back = (sp.QQ.convert, sp.QQ.to_sympy) if rational else (sp.S, sp.S)
        table = {}
        for shape, scale in forms:
            # In u = 1 + c s, another factor 1 + d s is ((c - d) + d u) / c.
            c, others = into(scale), [(int(k), into(d)) for k, d in forms if d != scale]
            leading, series = product_of_powers((([c - d, d], -k) for k, d in others), int(shape), into(1))
            leading *= c ** sum(k for k, _ in others)
            table[scale] = [back(leading * term) for term in reversed(series)]
        return table

    def _rows(self, name: str = "pdf") -> list[tuple[sp.Expr, int, sp.Expr]]:
        """(scale, power, coefficient). For the survival function the coefficients are summed from the top."""
        rows = []
        for scale, coefficients in self._table.items():
            values = coefficients if name == "pdf" else list(accumulate(reversed(coefficients)))[::-1]
            rows += [(scale, i, value) for i, value in enumerate(values, 1)]
        return rows

    def _shown_digits(self) -> int:
        numbers = [abs(a) for _, _, a in self._rows() if a.is_Rational]
        return 15 + int(max(numbers, default=1)).bit_length() * 3 // 10

    def _closed(self, name: str, t: sp.Expr) -> sp.Expr:
        by_scale: dict[sp.Expr, list[sp.Expr]] = {}
        for c, i, a in self._rows(name):
            by_scale.setdefault(c, []).append(a / (c ** (i - (name != "pdf")) * sp.factorial(i - 1)) * t ** (i - 1))
        return sp.Add(*(sp.Mul(sp.Add(*terms), sp.exp(-t / c)) for c, terms in by_scale.items()))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._closed("pdf", t)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._closed("sf", t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return 1 - self._sf(t)

    def _columns(self, name: str) -> tuple[Array, Array, Array, Array]:
        if ("columns", name) not in self._cache:
            with precision(20):
                rows = [
                    (to_mpf(c), i - 1, to_mpf(a / c if name == "pdf" else a)) for c, i, a in self._rows(name) if a != 0
                ]
                columns = np.array([(c, j, mp.log(abs(a)), mp.sign(a)) for c, j, a in rows], float).T
            self._cache["columns", name] = columns[0], columns[1], columns[2] - gammaln(columns[1] + 1), columns[3]
        return self._cache["columns", name]

    def _kernel(self, name: str, x: Array) -> Array:
        scales, powers, sizes, signs = self._columns("pdf" if name == "pdf" else "sf")
        logs = np.empty(x.size)
        for i in range(0, x.size, 2048):
            y = x[i : i + 2048, None] / scales
            growth = powers * np.log(y)
            exponents = sizes + growth - y
            top = np.maximum(exponents.max(axis=1), 0 if name == "cdf" else -np.inf)
            terms = np.exp(exponents - top[:, None])
            total = np.exp(-top) - terms @ signs if name == "cdf" else terms @ signs
            error = 2e-16 * (terms * (4 + np.abs(sizes) + np.abs(growth) + y)).sum(axis=1)
            logs[i : i + 2048] = np.where(
                error < 3e-10 * total * np.maximum(1, -top / 1000), top + np.log(total), np.nan
            )
        # Residues alternate in sign and can be huge, so near t = 0 doubles keep no digit. The inversion is
        # the quick way out, and more digits the way that stays on this route.
        if self._requested is None and (lost := np.isnan(logs)).any():
            logs[lost] = self._inverted(name, x[lost])
        return logs

    def _term_values(self, name: str, x: Fraction) -> list[Any]:
        key, rows = ("digits", name != "pdf", mp.dps), self._rows("pdf" if name == "pdf" else "sf")
        if key not in self._cache:
            self._cache[key] = [to_mpf(a / c if name == "pdf" else a) / mp.factorial(i - 1) for c, i, a in rows]
        ages = {c: to_mpf(x) / to_mpf(c) for c in self._table}
        decays = {c: mp.exp(-age) for c, age in ages.items()}
        terms = [a * ages[c] ** (i - 1) * decays[c] for a, (c, i, _) in zip(self._cache[key], rows, strict=True)]
        return [mp.one, *(-term for term in terms)] if name == "cdf" else terms

    def _later_digits(self, name: str, x: list[Fraction]) -> list[Any]:
        try:
            with precision(mp.dps + 4):
                return [
                    without_cancellation(partial(self._term_values, name, p), "The partial fraction sum") for p in x
                ]
        except AccuracyError:
            return super()._later_digits(name, x)

    def _function_steps(self, name: str) -> list[Step]:
        transform, target = self._laplace_formula(s), named(self, "pdf", t)
        steps, u = self._transform_steps(), sp.Symbol("u", positive=True)
        for c, coefficients in self._table.items():
            rest = sp.Mul(*((1 - d / c + d / c * u) ** -k for k, d in self._gammas("") if d != c))
            text = (
                f"At the pole for scale {self._present(c)}, "
                "put u = 1 + scale*s and expand the other factors in powers of u. "
                "The first terms are that pole's coefficients, from its highest power down."
            )
            expansion = sp.Add(*(a * u**j for j, a in enumerate(reversed(coefficients))))
            steps.append(Step(text, TaylorPolynomial(sp.Lambda(u, rest), sp.S(len(coefficients) - 1), u), expansion))
        fractions = sp.Add(*(sp.Mul(a, sp.Pow(1 + c * s, -i)) for c, i, a in self._rows()))
        steps.append(Step("Together the poles make up the whole transform.", transform, fractions))
        steps.append(
            Step("Each fraction is the transform of a gamma density. Invert term by term.", target, self._pdf(t))
        )
        if name != "pdf":
            steps.append(Step("Integrate term by term.", named(self, name, t), self._formula(name, t)))
        return steps
