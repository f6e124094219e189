"""Compound laws: a parameter that varies from unit to unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.random import Generator
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...errors import LifetimeError
from ...numerics.types import Array, Point, Real
from ...symbolic.derivation import Step
from ...symbolic.exact import Number, exact, power, substitute
from ...symbolic.program import Program
from ...symbolic.sentences import math
from ...symbolic.symbols import t
from ...symbolic.unevaluated import Integral
from ..base import Law, require_law, simplified
from ..construction import Construction
from ..core.expectations import expectation, log_expectation
from ..display import Text
from ..families import BurrXII, Exponential, Gamma, GeneralizedF, Pareto
from ..functions import CDF, CUMULATIVE_HAZARD, DENSITY_AND_TAILS, LAPLACE, MOMENT, PDF, SF, Function
from ..interface import Core, Premise
from ..lazy import once
from ..member import stacy_form
from ..named import named, with_shortcut
from ..parameters import nonnegative, positive, probability
from ..recipe import Key, Values, with_values
from ..shape import NUMERICAL, PLACE, Atoms, Cost, KnownTails, Shape
from .defined import from_survival
from .discrete import Discrete
from .mixtures import mixture

# Building a law for each unit takes a millisecond, so a larger sample is drawn through a table of quantiles.
_DRAWN_ONE_BY_ONE = 300
# The quantiles of the parameter at which the conditional law's landmarks are taken.
_LEVELS = np.array([0.01, 0.5, 0.99])
# The time over the random parameter.
_RATIO = sp.Dummy("ratio", positive=True)


@lru_cache(maxsize=4096)
def _given(law: Law, symbol: sp.Symbol, value: Number) -> Core:
    return with_values(law, {symbol: exact(value)}).core


def _as_power(expr: Expr, symbol: sp.Symbol) -> tuple[Expr, Expr] | None:
    """(c, k), if an expression is c times the kth power of a symbol."""
    constant, rest = sp.expand_power_base(expr, force=True).as_independent(symbol, as_Add=False)
    base, exponent = sp.powdenest(rest, force=True).as_base_exp()
    return (constant, exponent) if base == symbol and not exponent.has(symbol) else None


def _with_ratio(expr: Expr, scale: sp.Symbol) -> Expr:
    """SymPy writes (t / z)**k as t**k / z**k, which is 0 / 0 in doubles at the earliest times. This undoes that."""
    found = {}
    for product in expr.atoms(sp.Mul):
        powers = product.as_powers_dict()
        if abs(exponent := sp.S(powers.get(PLACE, 0))) not in (0, 1) and powers.get(scale) == -exponent:
            found[product] = product / PLACE**exponent * scale**exponent * _RATIO**exponent
    return expr.xreplace(found)


@dataclass(frozen=True, eq=False)
class Compound(Construction):
    """The law of T, where T given a value of one symbol has a known law, and the symbol has another."""

    law: Law
    random: sp.Symbol
    mixing: Law

    defined_by = SF

    @classmethod
    def build(cls, law: Law, random: sp.Symbol, mixing: Law) -> Law:
        return compound(law, random, mixing)

    def describe(self, show: Text) -> str:
        return show.call("compound", *self.parts)

    def find_symbols(self) -> frozenset[sp.Symbol]:
        return (self.law.core.symbols - {self.random}) | self.mixing.core.symbols

    def substituted(self, values: Values) -> Law:
        inner = {x: value for x, value in values.items() if x != self.random}
        return compound(with_values(self.law, inner), self.random, with_values(self.mixing, values))

    def cost(self) -> Cost:
        return NUMERICAL

    def _at_each(self, expr: Expr, values: Sequence[Expr]) -> list[Expr]:
        return [substitute(expr, {self.random: value}) for value in values]

    def _breaks(self) -> list[Expr]:
        points = (x for kink in self.law.core.shape.kinks for x in self._at_each(kink, self.mixing.core.shape.kinks))
        return [x for x in points if x.is_finite and x not in self.core.shape.ends]

    def _mass(self, point: Expr) -> Expr:
        return self._on_average(self.law.core.shape.atoms.mass(point))

    def _on_average(self, chance: Expr) -> Expr:
        if not chance.has(self.random):
            return chance
        constant, rest = chance.as_independent(self.random, as_Add=True)
        form = _as_power(rest, self.random)
        if form and form[1].is_positive:
            return constant + form[0] * self.mixing.core.formulas.at(MOMENT, form[1])
        return self._averaged(chance)

    def _landmarks(self) -> Array:
        values = self.mixing.core.quantiles.floats(_LEVELS, _LEVELS[::-1])
        return np.concatenate([_given(self.law, self.random, value).shape.landmarks for value in values])

    def shape(self) -> Shape:
        given = self.law.core.shape
        lows, highs = (self._at_each(end, self.mixing.core.shape.ends) for end in given.ends)
        atoms = Atoms(lambda: [x for x in given.atoms if not x.has(self.random)], self._mass)
        return Shape(
            sp.Min(*lows),
            sp.Max(*highs),
            atoms,
            is_discrete=lambda: given.is_discrete,
            breaks=self._breaks,
            landmarks=self._landmarks,
            never=lambda: self._on_average(given.never),
        )

    def _averaged(self, conditional: Expr) -> Expr:
        mixing = self.mixing.core
        u = mixing.shape.new_variable(self.random.name)
        density = named(mixing, PDF, u, label="g") if mixing.cost.is_high else mixing.formulas.inside(PDF, u)
        atoms = mixing.shape.atoms.total(lambda value: substitute(conditional, {self.random: value}))
        return atoms + Integral(conditional.xreplace({self.random: u}) * density, (u, *mixing.shape.ends))

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if function is not MOMENT and function not in DENSITY_AND_TAILS:
            return None
        conditional = self.law.core.formulas.at(function, x)
        if function is MOMENT and (form := _as_power(conditional, self.random)):
            return form[0] * self.mixing.core.formulas.at(MOMENT, form[1])
        average = self._averaged(conditional)
        return average if function is MOMENT else with_shortcut(self.core, function, x, average)

    def _has_moment(self, n: Expr) -> Boolean | None:
        given = self.law.core.tails.has_moment(n)
        if given is sp.false:
            return given
        form = None if given.has(self.random) else _as_power(self.law.core.formulas.at(MOMENT, n), self.random)
        return sp.And(given, self.mixing.core.tails.has_moment(form[1])) if form else None

    def tails(self) -> KnownTails:
        return KnownTails(has_moment=self._has_moment)

    @once
    def _programs(self) -> dict[Function, Program]:
        return {}

    def _conditional(self, function: Function, x: Array, values: Array) -> Array:
        """The log of a function at each time, given the matching value of the parameter."""
        if not self.law.core.cost.is_high:
            if function not in self._programs:
                logs = _with_ratio(self.law.core.formulas.log_at(function, PLACE), self.random)
                self._programs[function] = Program([logs], [PLACE, self.random, _RATIO], varying=3)
            if self._programs[function].vectorised:
                return self._programs[function].floats(x, values, x / values)[0] + np.zeros(x.size)
        result = np.empty(x.size)
        for value in np.unique(values):
            result[values == value] = _given(self.law, self.random, value).floats.log(function, x[values == value])
        return result

    def floats(self, function: Function, x: Array) -> Array | None:
        def conditional(row: Array, values: Array, _: Array) -> Array:
            return self._conditional(function, x[row], values)

        if function not in DENSITY_AND_TAILS:
            return None
        return log_expectation(self.mixing.core, conditional, np.full(x.size, -np.inf))

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        def averaged(point: Point) -> Real:
            def conditional(value: Point) -> Real:
                return with_values(self.law, {self.random: exact(value)}).core.digits.at(function, point)

            return expectation(self.mixing.core, conditional)

        return list(map(averaged, x)) if function in DENSITY_AND_TAILS else None

    def draw(self, size: int, rng: Generator) -> Array | None:
        if size > _DRAWN_ONE_BY_ONE:
            return None
        return np.array([_given(self.law, self.random, v).draw(1, rng)[0] for v in self.mixing.core.draw(size, rng)])

    def steps(self, goal: Function) -> Premise:
        function = goal if goal in (PDF, CDF) else SF
        text = f"Average the {function.words} for a given {math(self.random)} over the law of {math(self.random)}."
        average = self._averaged(self.law.core.formulas.at(function, t))
        return Premise(function, [Step(text, named(self.core, function, t), average)])


def _ratio_of_gammas(law: Law, symbol: sp.Symbol, mixing: Law) -> Law | None:
    """T = a G1**(1/c), with a = constant * G2**(-1/c), is a power of the ratio G1 / G2."""
    inner, outer = stacy_form(law), stacy_form(mixing)
    if not (inner and outer) or inner.shape.has(symbol) or inner.power.has(symbol):
        return None
    form, (b, _, c), r = _as_power(inner.scale, symbol), inner, outer.shape
    if not (form and c.is_positive and form[1] / outer.power == -1 / c):
        return None
    scale = form[0] * power(outer.scale, form[1])
    if b != 1:
        return GeneralizedF(mu=sp.log(scale) + sp.log(b / r) / c, sigma=1 / c, kappa=b, r=r)
    return Pareto(shape=r, scale=scale) if c == 1 else BurrXII(shape=c, scale=scale, tail=r)


def _frailty(law: Law, symbol: sp.Symbol, mixing: Law) -> Law | None:
    """A frailty multiplies the hazard, so survival is its transform at the baseline cumulative hazard."""
    unit, frailty = law.core, mixing.core
    if not unit.is_by_hazard or unit.cost.is_high or not frailty.transform.is_closed or frailty.shape.atoms:
        return None
    baseline = sp.expand_mul(unit.formulas.inside(CUMULATIVE_HAZARD, t) / symbol)
    return None if baseline.has(symbol) else from_survival(frailty.formulas.at(LAPLACE, baseline), unit.shape.ends)


def _closed_form(law: Law, symbol: sp.Symbol, mixing: Law) -> Law | None:
    if isinstance(mixing, Discrete):
        return mixture((p, with_values(law, {symbol: x})) for x, p in mixing.core.shape.atoms.table.items())
    return _ratio_of_gammas(law, symbol, mixing) or _frailty(law, symbol, mixing)


def _require_in_domain(law: Law, symbol: sp.Symbol, mixing: Law) -> None:
    domain = next(parameter.usual or parameter.domain for x, parameter in law.core.free.values() if x == symbol)
    shape = mixing.core.shape
    if not shape.is_proper:
        raise LifetimeError(
            f"{symbol} must be finite, but {mixing} has mass at infinity. Compound over finite values, and add the "
            "units that never fail with ls.mixture."
        )
    goes_below = domain in (positive, nonnegative, probability) and shape.low.is_extended_negative
    rests_on_zero = domain is positive and 0 in shape.ends and 0 in shape.atoms.points
    if goes_below or rests_on_zero or (domain is probability and shape.high > 1):
        raise LifetimeError(f"{symbol} must be {domain.words}, but {mixing} goes outside that. Truncate it.")


def compound(law: Law, parameter: Key, mixing: Law) -> Law:
    """The law of a unit whose parameter is itself drawn at random.

    Parameters
    ----------
    law
        A law with the parameter left free.
    parameter
        Its name or symbol.
    mixing
        The parameter's own law.

    Examples
    --------
    >>> rate = sp.Symbol("lambda", positive=True)
    >>> ls.compound(ls.Exponential(rate=rate), rate, ls.Gamma(shape=3, scale=0.5))
    Pareto(shape=3, scale=2)
    """
    law, mixing = require_law(law, "The law to compound"), require_law(mixing, "The mixing law")
    if parameter == "rate" and "rate" not in law.core.aliases and isinstance(law, Exponential | Gamma):
        law = law.subs(rate=sp.Symbol("lambda", positive=True))
    symbol = law.core.symbol(parameter)
    _require_in_domain(law, symbol, mixing)
    if any(x.has(symbol) for x in law.core.shape.atoms) and not isinstance(mixing, Discrete):
        raise LifetimeError(f"{symbol} moves an atom of {law}. Write that as a sum or a multiple of {mixing} instead.")
    return simplified(Law(Compound(law, symbol, mixing)), _closed_form(law, symbol, mixing))
