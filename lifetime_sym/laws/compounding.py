"""Compound laws: a parameter that varies from unit to unit."""

from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..numerics.types import Array
from ..symbolic.derivation import Step
from ..symbolic.exact import exact, power, substitute
from ..symbolic.program import Program
from ..symbolic.symbols import t
from ..symbolic.unevaluated import Integral
from .base import Law, require_law
from .defined import from_survival
from .derive import TITLES
from .discrete import Discrete
from .display import Text
from .expectations import expectation, log_expectation
from .families import BurrXII, GeneralizedF, Pareto
from .formulas import PLACE
from .mixtures import mixture
from .monotone import simplified
from .named import named
from .parameters import positive


@lru_cache(maxsize=4096)
def _member(law: Law, symbol: sp.Symbol, value: Any) -> Law:
    return law._replace({symbol: exact(value)})


class Compound(Law):
    """The law of T, where T given a value of one symbol has a known law, and the symbol has another."""

    _costly = True
    _largest_log = 1000

    def __init__(self, law: Law, symbol: sp.Symbol, mixing: Law) -> None:
        self._parts = self._law, self._random, self._mixing = law, symbol, mixing

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        return compound(*parts)

    def _describe(self, show: Text) -> str:
        return show.call("compound", *self._parts)

    @cached_property
    def _symbols(self) -> frozenset[sp.Symbol]:
        return (self._law._symbols - {self._random}) | self._mixing._symbols

    def _replace(self, values: dict[sp.Symbol, sp.Expr]) -> Any:
        inner = {x: value for x, value in values.items() if x != self._random}
        return compound(self._law._replace(inner), self._random, self._mixing._replace(values))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = ([substitute(end, {self._random: x}) for x in self._mixing._ends] for end in self._law._ends)
        return sp.Min(*low), sp.Max(*high)

    def _atom_points(self) -> list[sp.Expr]:
        return [x for x in self._law._atom_points() if not x.has(self._random)]

    def _breaks(self) -> list[sp.Expr]:
        points = (substitute(kink, {self._random: x}) for kink in self._law._kinks for x in self._mixing._kinks)
        return [x for x in points if x.is_finite and x not in self._ends]

    def _averaged(self, conditional: sp.Expr) -> sp.Expr:
        mixing, u = self._mixing, sp.Dummy(self._random.name, **self._mixing._x.assumptions0)
        atoms = (mixing._mass_formula(x) * substitute(conditional, {self._random: x}) for x in mixing._atom_points())
        density = (
            named(mixing, "pdf", u, label="g") if mixing._costly else mixing._inside("pdf").xreplace({mixing._x: u})
        )
        return sp.Add(*atoms) + Integral(conditional.xreplace({self._random: u}) * density, (u, *mixing._ends))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._averaged(self._law._formula("pdf", t))

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._averaged(self._law._formula("sf", t))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._averaged(self._law._formula("cdf", t))

    def _monomial(self, n: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
        """(c, k), if the conditional moment is c times the kth power of the random parameter."""
        constant, rest = sp.expand_power_base(self._law._raw_moment(n), force=True).as_independent(
            self._random, as_Add=False
        )
        base, exponent = sp.powdenest(rest, force=True).as_base_exp()
        return (constant, exponent) if base == self._random and not exponent.has(base) else None

    def _moment(self, n: sp.Expr) -> sp.Expr:
        form = self._monomial(n)
        return form[0] * self._mixing._raw_moment(form[1]) if form else self._averaged(self._law._raw_moment(n))

    def _moment_exists(self, n: sp.Expr) -> Any:
        given = self._law._hook("moment_exists", n)
        form = None if given is sp.false or given.has(self._random) else self._monomial(n)
        if given is sp.false:
            return given
        return sp.And(given, self._mixing._hook("moment_exists", form[1])) if form else super()._moment_exists(n)

    def _conditional(self, name: str, x: Array, values: Array) -> Array:
        if not self._law._costly:
            if ("conditional", name) not in self._cache:
                self._cache["conditional", name] = Program(
                    [self._law._log_formula(name, PLACE)], [PLACE, self._random], 2
                )
            if (program := self._cache["conditional", name]).vectorised:
                return program.floats(x, values)[0] + np.zeros(x.size)
        logs = np.empty(x.size)
        for value in np.unique(values):
            logs[values == value] = _member(self._law, self._random, value)._logs(name, x[values == value])
        return logs

    def _kernel(self, name: str, x: Array) -> Array:
        start = np.full(x.size, -np.inf)
        return log_expectation(self._mixing, lambda row, value, _: self._conditional(name, x[row], value), start)

    def _precise(self, name: str, x: Fraction) -> Any:
        return expectation(
            self._mixing, lambda value: self._law._replace({self._random: exact(value)})._digits(name, x)
        )

    def _guess_landmarks(self) -> Any:
        values = self._mixing._quantiles(np.array([0.01, 0.5, 0.99]), np.array([0.99, 0.5, 0.01]))
        return np.concatenate([_member(self._law, self._random, value)._landmarks for value in values])

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        if size > 300:
            return super()._draw(size, rng)
        return np.array([_member(self._law, self._random, v)._draw(1, rng)[0] for v in self._mixing._draw(size, rng)])

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        name = what if what in ("pdf", "cdf") else "sf"
        text = f"Average the {TITLES[name]} for a given {self._random} over the law of {self._random}."
        return name, [Step(text, named(self, name, t), self._averaged(self._law._formula(name, t)))]


def _closed_form(law: Law, symbol: sp.Symbol, mixing: Law) -> Law | None:
    if isinstance(mixing, Discrete):
        return mixture((p, law._replace({symbol: x})) for x, p in mixing._table.items())
    inner, outer = law._as_stacy(), mixing._as_stacy()
    if inner and outer and not (inner[0].has(symbol) or inner[2].has(symbol)):
        # T = a G1**(1/c) with a = constant * G2**(-1/c) is a power of the ratio G1 / G2.
        constant, rest = sp.expand_power_base(inner[1], force=True).as_independent(symbol, as_Add=False)
        base, exponent = sp.powdenest(rest, force=True).as_base_exp()
        (b, _, c), (r, spread, d) = inner, outer
        if base == symbol and c.is_positive and exponent / d == -1 / c:
            scale = constant * power(spread, exponent)
            if b == 1:
                return Pareto(shape=r, scale=scale) if c == 1 else BurrXII(shape=c, scale=scale, tail=r)
            return GeneralizedF(mu=sp.log(scale) + sp.log(b / r) / c, sigma=1 / c, kappa=b, r=r)
    if law._by_hazard and not law._costly and mixing._has_transform and not mixing._has_atoms:
        # A frailty multiplies the hazard, so survival is its transform at the baseline cumulative hazard.
        baseline = sp.expand_mul(law._inside("cumulative_hazard") / symbol)
        if not baseline.has(symbol):
            return from_survival(mixing._laplace_formula(baseline.xreplace({law._x: t})), law._ends)
    return None


def compound(law: Law, parameter: Any, mixing: Law) -> Law:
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
    if parameter == "rate" and "rate" not in law._aliases() and "rate" in getattr(law, "_alternatives", ()):
        law = law.subs(rate=sp.Symbol("lambda", positive=True))
    symbol = law._symbol(parameter)
    declared = next(p for x, p in law._free.values() if x == symbol)
    for end in mixing._ends:
        beyond = end.is_extended_negative or (end == 0 and 0 in mixing._atom_points() and declared.domain is positive)
        if (beyond and declared.domain.assumption in ("positive", "nonnegative")) or (
            declared.domain.holds(sp.S(2)) is False and end > 1
        ):
            raise LifetimeError(
                f"{symbol} must be {declared.domain.words}, but {mixing} goes outside that. Truncate it."
            )
    if any(x.has(symbol) for x in law._atom_points()) and not isinstance(mixing, Discrete):
        raise LifetimeError(f"{symbol} moves an atom of {law}. Write that as a sum or a multiple of {mixing} instead.")
    return simplified(Compound(law, symbol, mixing), _closed_form(law, symbol, mixing))
