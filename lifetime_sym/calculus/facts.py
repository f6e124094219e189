"""What is known of the symbols at some point of an argument, and the signs that follow from it.

Every sign is proved from the structure of a formula. None comes from trying a value.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ..symbolic.exact import substitute, unhold

# A sum is shown to be positive by taking from it at most this many things that are known to be.
_MOST_FACTS_USED = 2
# A longer formula is not rearranged in search of its sign.
_MOST_OPERATIONS, _PLAIN_OPERATIONS = 60, 6
_ALWAYS_POSITIVE = (sp.exp, sp.erfc, sp.cosh, sp.uppergamma)
_OF_THE_ARGUMENTS_SIGN = (sp.erf, sp.atan, sp.sinh, sp.tanh, sp.sign)


def _gap(relation: sp.Rel) -> Expr:
    """What an inequality says is positive."""
    return relation.gts - relation.lts


def _is_inequality(condition: sp.Basic) -> bool:
    return isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge)


@dataclass(frozen=True)
class Facts:
    """Formulas that are known to be positive, besides what the symbols declare. A border counts for nothing."""

    positives: tuple[Expr, ...] = ()

    def given(self, *conditions: Boolean) -> "Facts":
        """These facts and some more. A condition that is no inequality, or conjunction of them, adds nothing."""
        parts = (part for condition in conditions for part in sp.And.make_args(sp.S(condition)))
        return self.with_positive(*(_gap(part) for part in parts if _is_inequality(part)))

    def with_positive(self, *formulas: Expr) -> "Facts":
        """These facts, and that some formulas are positive."""
        new = (sp.expand_mul(unhold(x)) for x in formulas if not x.has(sp.oo, -sp.oo) and not x.is_positive)
        return Facts(tuple(dict.fromkeys((*self.positives, *new))))

    def between(self, x: Expr, low: Expr, high: Expr) -> "Facts":
        """These facts, for an x inside a range."""
        return self.with_positive(x - low, high - x, high - low)

    def in_branches(self, cases: sp.Piecewise) -> Iterator[tuple[Expr, Boolean, "Facts"]]:
        """Each branch's value and condition, with these facts and that no earlier branch was taken."""
        facts = self
        for value, condition in cases.args:
            yield value, condition, facts
            facts = facts.given(sp.Not(condition))

    def sign(self, formula: Expr) -> int | None:
        """1, 0 or -1, or None if the facts leave it open."""
        return _sign(self, unhold(sp.S(formula)), _MOST_FACTS_USED)

    def holds(self, condition: Boolean) -> bool | None:
        """Whether a condition follows from the facts, contradicts them, or neither."""
        decided = self.resolved(sp.S(condition))
        return bool(decided) if decided in (sp.true, sp.false) else None

    def _decided(self, node: sp.Basic) -> sp.Basic | None:
        if isinstance(node, sp.Rel):
            sign = self.sign(node.lhs - node.rhs)
            return None if sign is None else node.func(sign, 0)
        if isinstance(node, sp.Min | sp.Max):
            side = 1 if isinstance(node, sp.Max) else -1
            kept = [a for a in node.args if not any(self.sign(b - a) == side for b in node.args if b != a)]
            return node.func(*kept) if len(kept) < len(node.args) else None
        if (sign := self.sign(node.args[0])) is None:
            return None
        return sign * node.args[0] if isinstance(node, sp.Abs) else node.func(sign, *node.args[1:])

    def resolved(self, formula: sp.Basic) -> sp.Basic:
        """A formula with each switch that the facts decide put in its place."""
        while True:
            switches = formula.atoms(sp.Rel, sp.Min, sp.Max, sp.Abs, sp.sign, sp.Heaviside)
            forms = {node: form for node in switches if (form := self._decided(node)) is not None}
            if not forms or (moved := substitute(formula, forms)) == formula:
                return formula
            formula = moved

    def needing(self, *formulas: Expr) -> tuple[Boolean, ...] | None:
        """The conditions for some formulas to be positive, less those that are known. None if one cannot be."""
        signs = [self.sign(formula) for formula in formulas]
        if 0 in signs or -1 in signs:
            return None
        return tuple(self.positivity(formula) for formula, sign in zip(formulas, signs, strict=True) if sign is None)

    def positivity(self, formula: Expr) -> Boolean:
        """That a formula is positive, as a person would say it: k > 1 and not 1 - 1/k > 0."""
        factors = sp.Mul.make_args(sp.factor_terms(sp.together(unhold(formula))))
        signs = [self.sign(factor) for factor in factors]
        gap = sp.expand_mul(sp.Mul(*(sign or factor for factor, sign in zip(factors, signs, strict=True))))
        for x in sorted(gap.free_symbols, key=str):
            if x.name in ("s", "t") and not (rate := gap.diff(x)).has(x) and (sign := self.sign(rate)):
                border = sp.expand_mul(-gap.subs(x, 0) / rate)
                return x > border if sign > 0 else x < border
        losses = sp.Add(*(-term for term in sp.Add.make_args(gap) if term.could_extract_minus_sign()))
        gains = gap + losses
        if losses == 0 and gains.as_coeff_Add()[0] and not gains.is_number:
            gains, losses = gains.as_coeff_Add()[1], -gains.as_coeff_Add()[0]
        return losses < gains if gains.is_number else gains > losses

    def without_repeats(self, conditions: Iterable[Boolean]) -> tuple[Boolean, ...]:
        """Some conditions, less those that follow from the facts and the others."""
        kept = list(dict.fromkeys(part for condition in conditions for part in sp.And.make_args(condition)))
        for condition in list(kept):
            others = [other for other in kept if other != condition]
            if self.given(*others).holds(condition):
                kept = others
        return tuple(kept)


NO_FACTS = Facts()


def is_a_plain_difference(total: Expr) -> bool:
    """Whether a sum is simple enough that its sign is worth seeking merely to write it the right way round."""
    if total.is_number:
        return False
    return bool(total.is_polynomial()) or (len(total.args) == 2 and sp.count_ops(total) <= _PLAIN_OPERATIONS)


def _declared_sign(formula: Expr) -> int | None:
    if formula.is_extended_positive:
        return 1
    return -1 if formula.is_extended_negative else 0 if formula.is_zero else None


@lru_cache(maxsize=8192)
def _sign(facts: Facts, formula: Expr, depth: int) -> int | None:
    if (declared := _declared_sign(formula)) is not None or formula.is_number:
        return declared
    if formula.is_Mul:
        signs = [_sign(facts, factor, depth) for factor in formula.args]
        if None not in signs:
            return int(sp.Mul(*signs))
    elif not (formula.is_Add or formula.is_Symbol) and (own := _sign_of_function(facts, formula, depth)) is not None:
        return own
    if sp.count_ops(formula) > _MOST_OPERATIONS:
        return None
    return _by_the_facts(facts, formula, depth) or (_sign_of_sum(facts, formula, depth) if formula.is_Add else None)


def _sign_of_function(facts: Facts, formula: Expr, depth: int) -> int | None:
    if isinstance(formula, _ALWAYS_POSITIVE):
        return 1
    if formula.is_Pow:
        base = _sign(facts, formula.base, depth)
        if base == -1 and formula.exp.is_Integer:
            return -1 if formula.exp % 2 else 1
        return 1 if base == 1 else None
    if isinstance(formula, sp.log):
        return _sign(facts, formula.args[0] - 1, depth)
    if isinstance(formula, _OF_THE_ARGUMENTS_SIGN):
        return _sign(facts, formula.args[0], depth)
    is_of_positives = isinstance(formula, sp.gamma | sp.lowergamma | sp.Min | sp.Max)
    return 1 if is_of_positives and all(_sign(facts, x, depth) == 1 for x in formula.args) else None


def _by_the_facts(facts: Facts, formula: Expr, depth: int) -> int | None:
    """Take away a multiple of a known positive that cancels one term, and look at what is left."""
    if not (depth and facts.positives):
        return None
    terms = sp.Add.make_args(sp.expand_mul(formula))
    for known in (gap for gap in facts.positives if gap.free_symbols <= formula.free_symbols or depth > 1):
        parts = [part for part in sp.Add.make_args(known) if part.free_symbols & formula.free_symbols]
        for multiple in dict.fromkeys(term / part for term in terms for part in parts):
            if multiple.free_symbols >= known.free_symbols or not (side := _declared_sign(multiple)):
                continue
            rest = sp.expand_mul(side * (sp.Add(*terms) - multiple * known))
            is_simpler = len(sp.Add.make_args(rest)) <= len(terms) + 1
            if rest.is_nonnegative or (is_simpler and _by_the_facts(facts, rest, depth - 1) == 1):
                return side
    return None


def _sign_of_sum(facts: Facts, formula: Expr, depth: int) -> int | None:
    signs = [_sign(facts, term, depth) for term in formula.args]
    if None not in signs and len(set(signs)) == 1:
        return signs[0]
    if signs in ([1, -1], [-1, 1]):
        gain, loss = formula.args[:: signs[0] or 1]
        if (by_logs := _sign_of_log(facts, -gain / loss, depth)) is not None:
            return by_logs
    product = sp.factor_terms(sp.together(formula))
    return _sign(facts, product, depth) if product.is_Mul and formula not in product.args else None


def _sign_of_log(facts: Facts, ratio: Expr, depth: int) -> int | None:
    """Whether a single power or exponential is above 1 or below it."""
    base, exponent = ratio.as_base_exp()
    if exponent == 1 or ratio.is_Mul:
        return None
    signs = _sign(facts, base - 1, depth), _sign(facts, exponent, depth)
    return signs[0] * signs[1] if signs[0] and signs[1] and _sign(facts, base, depth) == 1 else None
