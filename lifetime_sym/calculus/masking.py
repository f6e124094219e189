"""A formula as a ratio of polynomials in letters, so that polynomial algebra can work on it quickly and exactly."""

import math
from collections import defaultdict
from functools import cache

import sympy as sp
from sympy import Expr

from ..symbolic.exact import power

# Powers above this are left whole, and no more terms than this are multiplied out.
_HIGHEST_DEGREE, _MOST_TERMS, _MOST_LETTERS = 12, 400, 12


def _split_exponent(exponent: Expr) -> tuple[Expr, Expr]:
    """A whole number and the rest."""
    constant, rest = exponent.as_coeff_Add()
    whole = sp.floor(constant) if constant.is_Rational and abs(constant) <= _HIGHEST_DEGREE else sp.S.Zero
    return whole, constant - whole + rest


class Masks:
    """Letters for the parts of a formula that are not rational. Powers of one part are powers of one letter."""

    def __init__(self, formula: Expr) -> None:
        self._letters: dict[Expr, sp.Dummy] = {}
        multiples = defaultdict(list)
        for node in formula.atoms(sp.Pow, sp.exp):
            for base, multiple, unit in self._powers_in(node):
                multiples[base, unit].append(multiple)
        self._steps = {key: self._common_step(values) for key, values in multiples.items()}
        self.masked = self._mask(formula)

    @staticmethod
    def _powers_in(node: Expr) -> list[tuple[Expr, Expr, Expr]]:
        base, exponent = node.as_base_exp()
        rest = exponent if base is sp.E else _split_exponent(exponent)[1]
        terms = sp.Add.make_args(sp.expand_mul(rest)) if rest != 0 else ()
        return [(base, *term.as_coeff_Mul(rational=True)) for term in terms]

    @staticmethod
    def _common_step(multiples: list[Expr]) -> Expr | None:
        step = sp.Rational(math.gcd(*(x.p for x in multiples)), math.lcm(*(x.q for x in multiples)))
        if max(map(abs, multiples)) > _HIGHEST_DEGREE * step:
            return None
        return -step if sum(multiples) < 0 else step

    def _letter(self, part: Expr) -> sp.Dummy:
        return self._letters.setdefault(part, sp.Dummy(f"m{len(self._letters):02}"))

    def _mask(self, node: Expr) -> Expr:
        if node.is_Symbol or node.is_Rational:
            return node
        if node.is_Add or node.is_Mul:
            return node.func(*map(self._mask, node.args))
        if not (node.is_Pow or isinstance(node, sp.exp)):
            return self._letter(node)
        base, exponent = node.as_base_exp()
        whole = sp.S.Zero if base is sp.E else _split_exponent(exponent)[0]
        factors = [self._mask(base) ** whole] if whole else []
        for _, multiple, unit in self._powers_in(node):
            step = self._steps[base, unit] or multiple
            factors.append(self._letter(power(base, step * unit)) ** (multiple / step))
        return sp.Mul(*factors)

    @property
    def letters(self) -> list[sp.Dummy]:
        """The letters in the masked formula."""
        return list(self._letters.values())

    @property
    def is_small(self) -> bool:
        """Whether the formula can be put over one denominator and factored in a moment."""
        return len(self.masked.free_symbols) <= _MOST_LETTERS and max(_terms(self.masked)) <= _MOST_TERMS

    def restored(self, masked: Expr) -> Expr:
        """A formula in the letters, with their parts put back."""
        return merged_powers(_put_back(masked, {letter: part for part, letter in self._letters.items()}))


def _put_back(node: Expr, parts: dict[sp.Dummy, Expr]) -> Expr:
    if node.is_Pow and node.base in parts:
        base, exponent = parts[node.base].as_base_exp()
        return power(base, exponent * node.exp)
    return node.func(*(_put_back(x, parts) for x in node.args)) if node.args else parts.get(node, node)


def _terms(formula: Expr) -> tuple[float, float]:
    """Bounds on the numbers of terms above and below the line."""

    @cache
    def count(node: Expr) -> tuple[float, float]:
        if node.is_Pow:
            counts = (min(n, _MOST_TERMS + 1) for n in count(node.base))
            top, bottom = (float(math.comb(int(n) + abs(node.exp) - 1, abs(int(node.exp)))) for n in counts)
            return (top, bottom) if node.exp > 0 else (bottom, top)
        parts = [count(x) for x in node.args]
        if node.is_Add:
            denominators = {x: count(x)[1] for term in node.args for x in sp.Mul.make_args(term)}
            bottom = min(math.prod(denominators.values()), 1e9)
            return sum(top * bottom / own for top, own in parts), bottom
        return min(math.prod(top for top, _ in parts), 1e9), min(math.prod(bottom for _, bottom in parts), 1e9)

    return count(formula)


def merged_powers(formula: Expr) -> Expr:
    """A formula in whose products each base stands once."""
    if formula.is_Add:
        return sp.Add(*map(merged_powers, formula.args))
    if formula.is_Pow and formula.exp.is_Integer:
        return merged_powers(formula.base) ** formula.exp
    if not formula.is_Mul:
        return formula
    exponents: dict[Expr, list[Expr]] = defaultdict(list)
    for factor in formula.args:
        base, exponent = (factor, sp.S.One) if factor.is_Rational else merged_powers(factor).as_base_exp()
        exponents[base].append(exponent)
    return sp.Mul(*(power(base, sp.Add(*own)) for base, own in exponents.items()))
