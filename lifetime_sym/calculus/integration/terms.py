"""An integral in hand, its integrand read as a product of powers, and what a rule makes of it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeAlias

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...symbolic.exact import exponential, power, substitute, unhold
from ...symbolic.unevaluated import Integral
from ..facts import Facts, is_a_plain_difference
from ..masking import merged_powers


class Term(NamedTuple):
    """constant * x**power * exp(exponent) * the product of some other bases, each to its power."""

    constant: Expr
    power: Expr
    exponent: Expr
    others: dict[Expr, Expr]

    def written(self, x: sp.Symbol) -> Expr:
        """The term as a formula, with its exponent collected."""
        exponent = sp.collect(self.exponent, x, _as_one_rate)
        rest = (power(base, n) for base, n in self.others.items())
        return self.constant * sp.Mul(power(x, self.power), sp.exp(exponent), *rest)


def _as_one_rate(rate: Expr) -> Expr:
    is_decay = rate.is_Add and sum(x.could_extract_minus_sign() for x in rate.args) * 2 >= len(rate.args)
    return sp.Mul(-1, -rate, evaluate=False) if is_decay else rate


def expanded_logs(formula: Expr, x: sp.Symbol, facts: Facts) -> Expr:
    """A formula in which the log of each product of positives that holds x is a sum."""

    def opened(argument: Expr) -> Expr:
        factors = [factor.as_base_exp() for factor in sp.Mul.make_args(argument)]
        if not argument.has(x) or not all(facts.sign(base) == 1 for base, _ in factors):
            return sp.log(argument)
        constant, rest = argument.as_independent(x, as_Add=False)
        powers = (factor.as_base_exp() for factor in sp.Mul.make_args(rest))
        return sp.log(constant) + sp.Add(*(n * (opened(b) if b.is_Mul else sp.log(b)) for b, n in powers))

    return formula.replace(sp.log, opened)


class _Reader:
    def __init__(self, x: sp.Symbol, facts: Facts) -> None:
        self.x, self.facts = x, facts
        self.constants: list[Expr] = []
        self.exponent = sp.S.Zero
        self.powers: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)

    def take(self, factor: Expr, n: Expr = sp.S.One) -> None:
        """Multiply by a factor to a power."""
        base, exponent = factor.as_base_exp()
        if not factor.has(self.x):
            self.constants.append(power(factor, n))
        elif base is sp.E or (exponent.has(self.x) and not base.has(self.x)):
            self._take_exponent(n * exponent * sp.log(base))
        elif factor.is_Pow and not exponent.has(self.x) and (n.is_integer or self.facts.sign(base) == 1):
            self.take(base, unhold(exponent) * n)
        elif factor.is_Mul:
            self._take_product(factor, n)
        elif factor.is_Add:
            self._take_sum(factor, n)
        else:
            self.powers[factor] += n

    def _take_product(self, product: Expr, n: Expr) -> None:
        constant, rest = product.as_independent(self.x, as_Add=False)
        factors = [constant, *sp.Mul.make_args(rest)]
        signs = [1 if n.is_integer else self.facts.sign(factor) for factor in factors]
        if signs.count(None) > 1 or (None in signs and -1 in signs) or signs.count(-1) % 2:
            self.powers[product] += n
            return
        for factor, sign in zip(factors, signs, strict=True):
            if sign == -1 and not (-factor).is_Add and factor.has(self.x):
                self.powers[-factor] += n
            else:
                self.take(factor * (sign or 1), n)

    def _take_sum(self, total: Expr, n: Expr) -> None:
        if n != 1 or not total.has(sp.exp):
            total = sp.Add(*(self._rewritten(term) for term in total.args))
        has_reciprocals = any(term.as_powers_dict().get(self.x, 0) == -1 for term in total.args)
        factored = sp.factor_terms(sp.together(total) if has_reciprocals and n != 1 else total)
        constant, rest = factored.as_independent(self.x, as_Add=False)
        if rest.is_Add and n.is_integer and is_a_plain_difference(rest) and self.facts.sign(rest) == -1:
            constant, rest = -constant, -rest
        is_safe = n.is_integer or self.facts.sign(constant) == 1
        if constant.could_extract_minus_sign() and not is_safe and self.facts.sign(constant) == -1:
            constant, rest, is_safe = -constant, -rest, True
        if rest.is_Add and is_safe:
            self.constants.append(power(constant, n))
            self.powers[rest] += n
        elif is_safe and rest != total:
            self._take_product(sp.Mul(constant, rest), n)
        else:
            self.powers[total] += n

    def _rewritten(self, term: Expr) -> Expr:
        return read(term, self.x, self.facts).written(self.x) if term.has(self.x) else term

    def _take_exponent(self, exponent: Expr) -> None:
        for term in sp.Add.make_args(sp.expand_mul(expanded_logs(exponent, self.x, self.facts))):
            constant, rest = term.as_independent(self.x, as_Add=False)
            if rest == 1:
                self.constants.append(exponential(constant))
            elif isinstance(rest, sp.log):
                self.take(rest.args[0], constant)
            elif (plain := self._rewritten(term)).has(self.x) and not sp.expand_mul(plain).is_Add:
                self.exponent += plain
            elif plain == term:
                self.exponent += term
            else:
                self._take_exponent(plain)


@lru_cache(maxsize=2048)
def read(formula: Expr, x: sp.Symbol, facts: Facts) -> Term:
    """A formula as one product, in which powers of the same base and all the exponentials are gathered."""
    reader = _Reader(x, facts)
    reader.take(formula)
    powers = {base: n for base, own in reader.powers.items() if (n := _plain(own)) != 0}
    rates: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
    for rate, shape in (term.as_independent(x, as_Add=False) for term in sp.Add.make_args(reader.exponent)):
        rates[shape] += rate
    exponent = sp.Add(*(rate * shape for shape, rate in rates.items()))
    return Term(merged_powers(sp.Mul(*reader.constants)), powers.pop(x, sp.S.Zero), exponent, powers)


def _plain(exponent: Expr) -> Expr:
    return sp.expand_mul(exponent) if exponent.is_polynomial() else sp.expand(sp.cancel(exponent), power_exp=False)


def integral(formula: Expr, x: sp.Symbol, low: Expr, high: Expr) -> Expr:
    """An integral with its constant factor in front."""
    constant, rest = formula.as_independent(x, as_Add=False)
    return sp.S.Zero if formula == 0 or low == high else constant * Integral(rest, (x, low, high))


def line_of(formula: Expr, x: sp.Symbol) -> tuple[Expr, Expr] | None:
    """(a, b), if a formula is a + b x."""
    if not formula.is_polynomial(x) or (rate := formula.diff(x)) == 0 or rate.has(x):
        return None
    return substitute(formula, {x: sp.S.Zero}), rate


@dataclass(frozen=True)
class Area:
    """An integral whose limits are in order. ``outside`` is what is known of the other symbols.

    ``factor`` is the constant that stands before it, which may show it to be the area under a density.
    """

    integrand: Expr
    x: sp.Symbol
    low: Expr
    high: Expr
    outside: Facts
    factor: Expr = sp.S.One

    @cached_property
    def facts(self) -> Facts:
        """What is known under the integral sign."""
        return self.outside.between(self.x, self.low, self.high)

    @cached_property
    def term(self) -> Term:
        """The integrand as one product."""
        return read(self.integrand, self.x, self.facts)

    @property
    def ends(self) -> tuple[Expr, Expr]:
        """(low, high)."""
        return self.low, self.high

    def of(self, integrand: Expr) -> Expr:
        """The integral of something else over the same range."""
        return integral(integrand, self.x, self.low, self.high)


class Move(NamedTuple):
    """One use of a rule: its sentence, what it turns the integral into, and the conditions for that.

    ``for_several`` is the sentence when one rule is used on several integrals at once.
    """

    say: Callable[[], str]
    result: Expr
    conditions: tuple[Boolean, ...] = ()
    for_several: str = ""


Rule: TypeAlias = Callable[[Area], Iterator[Move]]
