"""Sums of gammas with whole shapes, by partial fractions (Mathai 1982)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate

import numpy as np
import sympy as sp
from sympy import Expr

from ...calculus.facts import Facts
from ...calculus.textbook import textbook
from ...errors import AccuracyError
from ...numerics.context import mp
from ...numerics.precision import precision, without_cancellation
from ...numerics.types import Array, Point, Real
from ...symbolic.derivation import Step
from ...symbolic.exact import to_mpf
from ...symbolic.pictures import PartialSum
from ...symbolic.sentences import math, tex
from ...symbolic.symbols import s, t
from ...symbolic.unevaluated import TaylorPolynomial
from ...transforms.inversion import InverseLaplace
from ...transforms.series import product_of_powers
from ..base import Law
from ..core import inversion
from ..core.compiled import VOUCHED
from ..functions import CDF, LAPLACE, PDF, SF, Function
from ..interface import Premise
from ..lazy import once
from ..member import gamma_form
from ..named import named
from ..recipe import FLOAT_DIGITS
from ..shape import NUMERICAL, Cost
from ..solving import parameter_facts
from .inverted import InvertedSum

MAX_STAGES = 2000
_MAX_SYMBOLIC_STAGES = 80
# With more poles than this, a derivation inverts them all in one step.
_MOST_POLES_SHOWN = 6
# Points are taken in blocks, since each needs a row as long as the table of coefficients.
_BLOCK = 2048
# One rounding, and the digits in which a coefficient is found for doubles.
_EPSILON, _COEFFICIENT_DIGITS = 2e-16, 20
# Far past the range of doubles only the log is promised, so the error allowed grows with it.
_LOG_RANGE = 1000
# Rounding builds up over as many as MAX_STAGES terms.
_SPARE_DIGITS = 4


class PartialFractionSum(InvertedSum):
    """The density is a combination of gamma densities, with coefficients of both signs."""

    name = "partial_fractions"

    def cost(self) -> Cost:
        # The formula is closed, but its values may need the inversion.
        return replace(NUMERICAL, is_high=False)

    @classmethod
    def refusal(cls, terms: Sequence[Law]) -> str | None:
        forms = [form for law in terms if (form := gamma_form(law)) and form[0].is_Integer]
        if len(forms) < len(terms):
            return "not every term is a gamma law with a whole shape"
        limit = MAX_STAGES if all(scale.is_Rational for _, scale in forms) else _MAX_SYMBOLIC_STAGES
        return f"its shapes add up to more than {limit}" if sum(shape for shape, _ in forms) > limit else None

    @once
    def _table(self) -> dict[Expr, list[Expr]]:
        """For each scale c, the coefficients of (1 + c s)**-i for i = 1, 2, ..."""
        forms = self.gammas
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

    def rows(self, function: Function = PDF) -> list[tuple[Expr, int, Expr]]:
        """(scale, power, coefficient). For the survival function the coefficients are summed from the top."""
        rows = []
        for scale, coefficients in self._table.items():
            values = coefficients if function is PDF else list(accumulate(reversed(coefficients)))[::-1]
            rows += [(scale, i, value) for i, value in enumerate(values, 1)]
        return rows

    def shown_digits(self) -> int | None:
        if super().shown_digits() is None:
            return None
        # The terms cancel in as many digits as the largest coefficient has.
        largest = max((abs(a) for _, _, a in self.rows() if a.is_Rational), default=1)
        return FLOAT_DIGITS + int(largest).bit_length() * 3 // 10

    def _closed(self, function: Function, t: Expr) -> Expr:
        by_scale: dict[Expr, list[Expr]] = {}
        for c, i, a in self.rows(function):
            by_scale.setdefault(c, []).append(
                a / (c ** (i - (function is not PDF)) * sp.factorial(i - 1)) * t ** (i - 1)
            )
        return sp.Add(*(sp.Mul(sp.Add(*terms), sp.exp(-t / c)) for c, terms in by_scale.items()))

    def route_formula(self, function: Function, x: Expr) -> Expr:
        return 1 - self._closed(SF, x) if function is CDF else self._closed(function, x)

    @once
    def _known_columns(self) -> dict[Function, Array]:
        return {}

    @once
    def _known_digits(self) -> dict[tuple[Function, int], list[tuple[Expr, int, Real]]]:
        return {}

    def _terms_in_digits(self, function: Function) -> list[tuple[Expr, int, Real]]:
        """(c, j, a) for each term a (t / c)**j exp(-t / c) of the density or the survival function."""
        key = function, mp.dps
        if key not in self._known_digits:
            self._known_digits[key] = [
                (c, i - 1, to_mpf(a / c if function is PDF else a) / mp.factorial(i - 1))
                for c, i, a in self.rows(function)
            ]
        return self._known_digits[key]

    def _columns(self, function: Function) -> Array:
        """The same in doubles, as rows of c, j, log |a| and the sign of a."""
        if function not in self._known_columns:
            with precision(_COEFFICIENT_DIGITS):
                terms = [(to_mpf(c), j, mp.log(abs(a)), mp.sign(a)) for c, j, a in self._terms_in_digits(function) if a]
            self._known_columns[function] = np.array(terms, float).T
        return self._known_columns[function]

    def route_floats(self, function: Function, x: Array) -> Array:
        scales, powers, sizes, signs = self._columns(PDF if function is PDF else SF)
        logs = np.empty(x.size)
        for i in range(0, x.size, _BLOCK):
            y = x[i : i + _BLOCK, None] / scales
            growth = powers * np.log(y)
            exponents = sizes + growth - y
            top = np.maximum(exponents.max(axis=1), 0 if function is CDF else -np.inf)
            terms = np.exp(exponents - top[:, None])
            total = np.exp(-top) - terms @ signs if function is CDF else terms @ signs
            error = _EPSILON * (terms * (4 + np.abs(sizes) + np.abs(growth) + y)).sum(axis=1)
            logs[i : i + _BLOCK] = np.where(
                error < VOUCHED * total * np.maximum(1, -top / _LOG_RANGE), top + np.log(total), np.nan
            )
        # Residues alternate in sign and can be huge, so near t = 0 doubles keep no digit. The inversion is
        # the quick way out, and more digits the way that stays on this route.
        if self.requested is None and (lost := np.isnan(logs)).any():
            logs[lost] = inversion.direct_floats(self.core, function, x[lost])
        return logs

    def _term_values(self, function: Function, x: Point) -> list[Real]:
        ages = {c: to_mpf(x) / to_mpf(c) for c in self._table}
        decays = {c: mp.exp(-age) for c, age in ages.items()}
        terms = [a * ages[c] ** j * decays[c] for c, j, a in self._terms_in_digits(PDF if function is PDF else SF)]
        return [mp.one, *(-term for term in terms)] if function is CDF else terms

    def route_digits(self, function: Function, x: list[Point]) -> list[Real]:
        try:
            with precision(mp.dps + _SPARE_DIGITS):
                return [
                    without_cancellation(partial(self._term_values, function, p), "The partial fraction sum") for p in x
                ]
        except AccuracyError:
            return super().route_digits(function, x)

    def _pole_step(self, c: Expr, facts: Facts) -> Step:
        u, factor = sp.Symbol("u", positive=True), 1 + c * s
        coefficients = [textbook(a, facts) for a in reversed(self._table[c])]
        rest = sp.Mul(*((1 - d / c + d / c * u) ** -k for k, d in self.gammas if d != c))
        if len(coefficients) == 1:
            text = f"For the weight of {math(1 / factor)}, cover that factor up and put {math(s, -1 / c)} in the rest."
            covered = (sp.Pow(sp.Add(1, -d / c, evaluate=False), -k, evaluate=False) for k, d in self.gammas if d != c)
            return Step(text, sp.Mul(*covered, evaluate=False), coefficients[0])
        text = (
            f"At the pole {math(s, -1 / c)}, put {math(u, factor)} and expand the rest by the binomial series. "
            f"The first terms are the weights of the powers of {math(1 / u)}, from the highest down."
        )
        expansion = sp.Add(*(a * u**j for j, a in enumerate(coefficients)))
        return Step(text, TaylorPolynomial(sp.Lambda(u, rest), sp.S(len(coefficients) - 1), u), expansion)

    def _inversion_steps(self, facts: Facts) -> list[Step]:
        """One step for each pole, if they are few, and then their sum."""
        fractions, densities = dict.fromkeys(self._table, sp.S.Zero), dict.fromkeys(self._table, sp.S.Zero)
        for c, i, a in self.rows():
            fractions[c] += sp.Mul(textbook(a, facts), sp.Pow(1 + c * s, -i))
            densities[c] += textbook(a / (c**i * sp.factorial(i - 1)), facts) * t ** (i - 1)
        terms = tuple(polynomial * sp.exp(-t / c) for c, polynomial in densities.items())
        end = None if self.core.symbols else float(self.core.quantiles.floats(*np.array([[0.995], [0.005]]))[0])

        def picture(shown: int) -> PartialSum | None:
            return None if end is None else PartialSum(terms, shown, end)

        rule = tex(r"(1 + cs)^{-i}", "(1 + c*s)**-i")
        steps = [
            Step(
                "Together the poles make up the whole transform.",
                named(self.core, LAPLACE, s),
                sp.Add(*fractions.values()),
                (),
                picture(0),
            )
        ]
        for j, (c, fraction) in enumerate(fractions.items() if len(terms) <= _MOST_POLES_SHOWN else (), 1):
            text = f"Invert the fractions of the pole {math(s, -1 / c)}."
            text += f" Each {rule} is the transform of a gamma density with shape {tex('i')} and scale {tex('c')}." * (
                j == 1
            )
            steps.append(Step(text, InverseLaplace(fraction, s, t, None), terms[j - 1], (), picture(j)))
        text = "Add them up." if steps[1:] else f"Invert term by term: {rule} is the transform of a gamma density."
        return [*steps, Step(text, named(self.core, PDF, t), sp.Add(*terms), (), picture(len(terms)))]

    def route_steps(self, function: Function) -> Premise:
        facts = parameter_facts(self.core)
        poles = [self._pole_step(c, facts) for c in self._table if len(self._table) > 1]
        steps = self.transform_steps() + poles + self._inversion_steps(facts)
        if function is not PDF:
            area = tex(r"\int_t^\infty x^j e^{-x/c}\,dx", "Integral(x**j*exp(-x/c), (x, t, oo))")
            text = (
                f"Survival is the area under that beyond {math(t)}. Integrate each {area} by parts, {tex('j')} times."
            )
            if all(len(own) == 1 for own in self._table.values()):
                text = f"Survival is the area under that beyond {math(t)}. Integrate each exponential."
            steps.append(Step(text, named(self.core, SF, t), textbook(self._closed(SF, t), facts)))
        return Premise(PDF if function is PDF else SF, steps)
