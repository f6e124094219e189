"""Writing a formula as a textbook prints it: of some equal forms, the one that is shortest to read."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache

import sympy as sp
from sympy import Expr

from ..symbolic.exact import is_long, power, substitute
from ..symbolic.normal import Phi, PhiInverse
from ..symbolic.tidying import written_size
from ..symbolic.unevaluated import Evaluable
from .facts import NO_FACTS, Facts, is_a_plain_difference
from .masking import Masks, merged_powers

# A formula with more parts than this is not for reading, and is left as it is.
_LARGEST = 400
# What a fraction inside a fraction, and a minus sign in front, add to the length of a formula.
_NESTED, _LEADING_MINUS = 4.0, 1.5
# A 1 is quicker to read than a letter, so that a common factor is worth taking out.
_ONE = 0.6
# Gamma functions whose arguments differ by more than this are not written through one another.
_LONGEST_RECURRENCE = 8
_TIDIED_INSIDE = (sp.exp, sp.log, sp.gamma, sp.polygamma, sp.uppergamma, sp.lowergamma, sp.erfc, Phi, PhiInverse)


def _is_a_denominator(factor: Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Integer and factor.exp < 0)


def _holds_a_fraction(factor: Expr) -> bool:
    base = factor.base if factor.is_Pow and factor.exp.is_Integer else factor
    return bool(base.is_Add) and any(_is_a_denominator(x) for term in base.args for x in sp.Mul.make_args(term))


@lru_cache(maxsize=8192)
def length(formula: sp.Basic) -> float:
    """How long a formula is to read."""
    if formula is sp.S.One:
        return _ONE
    if formula.is_Rational:
        return 1 + (formula.q > 1) * 0.6 + (formula.p < 0) * _LEADING_MINUS + len(str(formula.p * formula.q)) / 20
    if formula.is_Add:
        signs = [term.as_coeff_Mul()[0].is_negative for term in formula.args]
        terms = (-term if is_negative else term for term, is_negative in zip(formula.args, signs, strict=True))
        return sum(map(length, terms)) + 0.8 * (len(signs) - 1) + _LEADING_MINUS * all(signs)
    if formula.is_Mul or _is_a_denominator(formula):
        factors = sp.Mul.make_args(formula)
        is_a_fraction = any(map(_is_a_denominator, factors))
        nested = sum(map(_holds_a_fraction, factors)) * is_a_fraction
        upright = (x.base ** (-x.exp) if _is_a_denominator(x) else x for x in factors if x != -1)
        brackets = sum(0.3 for x in factors if x.is_Add)
        return (
            sum(map(length, upright))
            + 0.6 * is_a_fraction
            + _NESTED * nested
            + _LEADING_MINUS * (-1 in factors)
            + brackets
        )
    if formula.is_Pow:
        return length(formula.base) + (1 if formula.exp is sp.S.Half else length(formula.exp))
    return 1 + sum(map(length, formula.args))


def _shortest(*forms: Expr) -> Expr:
    return min(forms, key=length)


def with_phi(formula: Expr) -> Expr:
    """Error functions as Phi, where that takes a root of 2 out of their arguments."""
    forms: dict[Expr, Expr] = {}
    for node in formula.atoms(sp.erf, sp.erfc):
        z = sp.factor_terms(node.args[0] * sp.sqrt(2))
        if node.args[0].has(sp.sqrt(2)) and not z.has(sp.sqrt(2)):
            forms[node] = 2 * Phi(z) - 1 if isinstance(node, sp.erf) else 2 * Phi(-z)
    if formula.has(sp.sqrt(2)):
        forms |= {x: PhiInverse(sp.expand_mul((1 + x.args[0]) / 2)) / sp.sqrt(2) for x in formula.atoms(sp.erfinv)}
    return formula.xreplace(forms)


def _with_one_gamma(formula: Expr) -> Expr:
    """Gamma functions, and their log derivatives, at arguments a whole number apart, all through the lowest."""
    groups = defaultdict(list)
    for node in formula.atoms(sp.gamma, sp.polygamma):
        constant, rest = sp.expand_mul(node.args[-1]).as_coeff_Add(rational=True)
        groups[node.func, node.args[:-1], rest, constant % 1].append((constant, node))
    forms = {}
    for (kind, order, rest, _), members in groups.items():
        least = min(constant for constant, _ in members)
        for constant, node in members:
            if rest != 0 and constant - least <= _LONGEST_RECURRENCE and all(x.is_Integer for x in order):
                passed = [rest + least + j for j in range(constant - least)]
                lowest = kind(*order, rest + least)
                forms[node] = lowest * sp.Mul(*passed) if kind is sp.gamma else lowest + _psi_steps(order[0], passed)
    return formula.xreplace(forms)


def _psi_steps(order: Expr, passed: list[Expr]) -> Expr:
    return (-1) ** order * sp.factorial(order) * sp.Add(*(x ** (-order - 1) for x in passed))


def _termwise(formula: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """Change each product of a formula, from the inside out."""
    if formula.is_Add:
        return sp.Add(*(_termwise(term, change) for term in formula.args))
    if formula.is_Mul:
        return change(sp.Mul(*(_termwise(x, change) if x.is_Add or x.is_Pow else x for x in formula.args)))
    if formula.is_Pow and formula.exp.is_Integer:
        return change(_termwise(formula.base, change) ** formula.exp)
    return formula


def _absorbed(product: Expr, facts: Facts) -> Expr:
    """x Gamma(x) as Gamma(x + 1), and a**k / b**k as (a / b)**k, where that is shorter."""
    for node in sp.Mul.make_args(product):
        if isinstance(node, sp.gamma) and node.free_symbols:
            raised = product / node * sp.gamma(node.args[0] + 1) / node.args[0]
            product = _shortest(product, raised)
    powers = [x for x in sp.Mul.make_args(product) if x.is_Pow and x.exp.free_symbols and facts.sign(x.base) == 1]
    for leader in sorted(powers, key=lambda x: x.exp.could_extract_minus_sign()):
        alike = [x for x in powers if x.exp in (leader.exp, -leader.exp) and x in sp.Mul.make_args(product)]
        if len(alike) > 1:
            base = sp.Mul(*(x.base ** (1 if x.exp == leader.exp else -1) for x in alike))
            product = sp.Mul(*(x for x in product.args if x not in alike), power(_tidied(base, facts), leader.exp))
    return product


def _oriented(product: Expr, facts: Facts, written: set[Expr]) -> Expr:
    """Each difference the way round that makes it positive, or that it was written, or that spares a minus sign."""
    sign, kept, open_ = 1, [], []
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if not (base.is_Add and exponent.is_Integer):
            kept.append(factor)
            continue
        known = (facts.sign(base) if is_a_plain_difference(base) else None) or (base in written) - (-base in written)
        if known == 0 and exponent % 2:
            open_.append((base, exponent))
        else:
            sign *= -1 if known < 0 and exponent % 2 else 1
            kept.append((-base if known < 0 else base) ** exponent)
    rest = sign * sp.Mul(*kept)
    if open_ and rest.could_extract_minus_sign():
        rest, open_[0] = -rest, (-open_[0][0], open_[0][1])
    return sp.Mul(rest, *(base**exponent for base, exponent in open_))


def _grouped(terms: tuple[Expr, ...], key: Callable[[Expr], Expr]) -> Expr:
    groups = defaultdict(list)
    for term in terms:
        groups[key(term)].append(term / key(term))
    return sp.Add(*(shared * _shortest(total := sp.Add(*own), sp.factor(total)) for shared, own in groups.items()))


def _rearrangements(masks: Masks) -> Iterator[Expr]:
    """One factored ratio; the terms collected by their exponentials and the like; and by their denominators."""
    yield (ratio := sp.factor(sp.together(masks.masked)))
    top, bottom = sp.fraction(ratio)
    yield sp.factor_terms(sp.expand(top)) / bottom
    yield top / sp.factor_terms(sp.expand(bottom))
    terms = tuple(term / bottom for term in sp.Add.make_args(sp.expand(top)))
    yield sp.Add(*terms)
    if masks.letters and len(terms) > 1:
        by_letters = _grouped(terms, lambda term: term.as_independent(*masks.letters, as_Add=False)[1])
        yield by_letters
        yield (
            _grouped(sp.Add.make_args(sp.expand(top)), lambda x: x.as_independent(*masks.letters, as_Add=False)[1])
            / bottom
        )
    if masks.masked.is_Add:
        yield sp.Add(*map(sp.factor, masks.masked.args))
        yield _grouped(sp.Add.make_args(sp.expand_mul(masks.masked)), lambda term: 1 / sp.denom(term.as_coeff_Mul()[1]))


def _is_a_plain_polynomial(formula: Expr) -> bool:
    """Whether a formula is a sum of powers of one symbol, which as an exponent reads best as it is."""
    terms = (term.as_coeff_Mul()[1].as_base_exp() for term in sp.Add.make_args(formula))
    return len(formula.free_symbols) == 1 and all(base.is_Symbol and n.is_Integer for base, n in terms)


def _inside_out(formula: Expr, facts: Facts) -> Expr:
    """A formula with the arguments of its functions and the bases of its powers tidied."""
    if formula.is_Add or formula.is_Mul:
        return formula.func(*(_inside_out(x, facts) for x in formula.args))
    if formula.is_Pow and formula.exp.is_Integer:
        return _inside_out(formula.base, facts) ** formula.exp
    if not (formula.is_Pow or isinstance(formula, _TIDIED_INSIDE)):
        return formula
    untidy = (x for x in formula.args if x.has(sp.Add) or len(x.atoms(sp.Pow)) > 1)
    tidied = {x: _tidied(x, facts) for x in untidy if not (isinstance(formula, sp.exp) and _is_a_plain_polynomial(x))}
    if formula.is_Pow and formula.base.is_Pow and facts.sign(formula.base.base) == 1:
        return power(formula.base.base, _tidied(formula.base.exp * formula.exp, facts))
    return substitute(formula, tidied) if any(x != y for x, y in tidied.items()) else formula


def _variants(formula: Expr) -> Iterator[Expr]:
    yield formula
    if (shared := _with_one_gamma(formula)) != formula:
        yield shared
    if 0 < len(phis := formula.atoms(Phi)) <= 3:
        yield from (formula.xreplace({node: 1 - Phi(-node.args[0])}) for node in phis)


@lru_cache(maxsize=2048)
def _tidied(formula: Expr, facts: Facts) -> Expr:
    if formula.is_Atom:
        return formula
    formula = _inside_out(formula, facts)
    forms, written = [formula, merged_powers(formula)], formula.atoms(sp.Add)
    for variant in _variants(formula):
        forms.append(variant := _inside_out(variant, facts))
        masks = Masks(variant)
        if masks.masked.has(sp.Add) and masks.is_small:
            forms += [_inside_out(masks.restored(form), facts) for form in set(_rearrangements(masks))]
    finished = [
        _termwise(form, lambda x: _absorbed(_oriented(x, facts, written), facts)) for form in dict.fromkeys(forms)
    ]
    return min(finished, key=lambda form: (length(form), form != finished[0], sp.default_sort_key(form)))


def _one_ratio(formula: Expr, s: sp.Symbol, facts: Facts) -> Expr:
    """A transform with each rational part as one ratio of polynomials in s, and its rates kept as rates."""
    masks = Masks(formula)
    if formula.is_rational_function(s) and masks.is_small:
        factors = (x.as_base_exp() for x in sp.Mul.make_args(sp.factor(sp.together(masks.masked))))
        ratio = sp.Mul(*(sp.collect(base, s, sp.factor) ** exponent for base, exponent in factors))
        return _termwise(masks.restored(ratio), lambda x: _oriented(x, facts, formula.atoms(sp.Add)))

    def over_the_rate(node: sp.Pow) -> Expr:
        top, bottom = sp.fraction(sp.together(node.base))
        is_by_rate = bottom.free_symbols and facts.sign(bottom) == 1 and not bottom.has(s)
        return power(bottom / top, -node.exp) if is_by_rate and node.exp.could_extract_minus_sign() else node

    return formula.replace(lambda x: x.is_Pow and x.base.is_Add and x.base.has(s), over_the_rate)


def textbook(formula: Expr, facts: Facts = NO_FACTS, transform_in: sp.Symbol | None = None) -> Expr:
    """An equal formula that is cancelled, collected and ordered as a person would have it."""
    if written_size(formula) > _LARGEST:
        return formula
    if isinstance(formula, sp.Piecewise):
        branches = facts.in_branches(formula)
        return sp.Piecewise(*((textbook(x, known.given(where), transform_in), where) for x, where, known in branches))
    if is_long(formula) or formula.has(sp.Float, sp.oo, -sp.oo, sp.zoo, sp.nan):
        return formula
    if formula.has(sp.Integral, sp.Derivative, sp.InverseLaplaceTransform, sp.RootSum, Evaluable):
        return formula
    tidied = _tidied(with_phi(formula), facts)
    if transform_in is not None and tidied.has(transform_in):
        return _one_ratio(tidied, transform_in, facts)
    # SymPy multiplies a number into a lone bracket whenever it can.
    number, rest = tidied.primitive() if tidied.is_Add and tidied.free_symbols else (sp.S.One, tidied)
    return tidied if number == 1 else _shortest(tidied, sp.Mul(number, rest, evaluate=False))
