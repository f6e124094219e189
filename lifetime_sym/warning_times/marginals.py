"""A beta fraction of a lifetime, and what is left of the lifetime once the fraction is seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy.special import betaln

from ..errors import LifetimeError
from ..laws.algebra import TABLE
from ..laws.base import Law, simplified
from ..laws.construction import Construction
from ..laws.constructions.discrete import Discrete
from ..laws.constructions.weighted import Weighted
from ..laws.core.expectations import expectation, log_expectation
from ..laws.display import Text
from ..laws.families import DistendedGamma, ErrorFunction, Gamma
from ..laws.families.relations import stacy_law
from ..laws.families.stacy_type import log_gamma_variates
from ..laws.functions import CDF, DENSITY_AND_TAILS, HAZARD, MOMENT, PDF, SF, TAILS, Function
from ..laws.interface import Premise
from ..laws.lazy import once
from ..laws.member import stacy_form
from ..laws.named import named, written_or_named
from ..laws.operations import Operation
from ..laws.parameters import Parameter, positive, role
from ..laws.recipe import Role
from ..laws.shape import NUMERICAL, Cost, KnownTails, Shape
from ..numerics import kernels, precise_kernels
from ..numerics.context import mp
from ..numerics.types import Array, Point, Real
from ..symbolic.derivation import Step
from ..symbolic.exact import fraction, power, substitute, to_mpf
from ..symbolic.program import as_float, value_of
from ..symbolic.sentences import tex
from ..symbolic.symbols import t
from ..symbolic.unevaluated import Integral

BEFORE = Parameter("p", positive, (1, 4), 0, "p")
AFTER = Parameter("q", positive, (1, 4), 0, "q")
_P, _Q, _N, _X, _Y = BEFORE.symbol, AFTER.symbol, sp.Dummy(real=True), sp.Dummy(positive=True), sp.Dummy(positive=True)
# The probability of the fraction's own lower tail at which the first landmark is put.
_EARLY = 1e-3
# Two powers of t this close are the same, and their onsets combine into one with a logarithm.
_SAME_POWER = 1e-12
# Multiples of the mean wait at the warning that mark where a lead has its mass.
_WAITS = np.array([0.1, 1, 5])


def beta_moment(p: sp.Expr, q: sp.Expr, n: sp.Expr) -> sp.Expr:
    """E B**n for B ~ Beta(p, q)."""
    if n.is_Integer:
        return sp.rf(p, n) / sp.rf(p + q, n)
    ratio = (
        _P / (_P + _N) if q == 1 else sp.gamma(_P + _N) * sp.gamma(_P + _Q) / (sp.gamma(_P) * sp.gamma(_P + _Q + _N))
    )
    return substitute(ratio, {_P: p, _Q: q, _N: n})


def conditional_density(p: sp.Expr, q: sp.Expr, x: sp.Expr, y: sp.Expr) -> sp.Expr:
    """The density of X at x given Y = y."""
    constant = _P if q == 1 else _Q if p == 1 else sp.gamma(_P + _Q) / (sp.gamma(_P) * sp.gamma(_Q))
    return substitute(
        constant * _X ** (_P - 1) * (_Y - _X) ** (_Q - 1) * _Y ** (1 - _P - _Q), {_P: p, _Q: q, _X: x, _Y: y}
    )


def log_conditional(function: Function, p: float, q: float, x: Array | np.float64, rest: Array) -> Array:
    """The log of the pdf, cdf or sf of X at x given Y = x + rest."""
    if function is PDF:
        return np.asarray((p - 1) * np.log(x) + (q - 1) * np.log(rest) + (1 - p - q) * np.log(x + rest) - betaln(p, q))
    odds = np.log(x) - np.log(rest)
    return kernels.log_beta_tail(p, q, odds) if function is CDF else kernels.log_beta_tail(q, p, -odds)


def beta_variates(p: float, q: float, size: int, rng: np.random.Generator) -> Array:
    """Beta variates that do not underflow for small p."""
    return np.exp(-kernels.softplus(log_gamma_variates(q, size, rng) - log_gamma_variates(p, size, rng)))


@dataclass(frozen=True, eq=False)
class BetaFraction(Construction):
    """The law of B Y, with B ~ Beta(p, q) independent of Y."""

    whole: Law
    p: sp.Expr
    q: sp.Expr

    defined_by = SF

    @classmethod
    def build(cls, whole: Law, p: sp.Expr, q: sp.Expr) -> Law:
        return beta_fraction(whole, p, q)

    def describe(self, show: Text) -> str:
        return f"{show.call('Beta', self.p, self.q)}{show.times}{show.bracket(show(self.whole))}"

    def roles(self) -> list[Role]:
        return super().roles() + role(self.p, BEFORE) + role(self.q, AFTER)

    def cost(self) -> Cost:
        return NUMERICAL

    @once
    def _shapes(self) -> tuple[float, float]:
        return as_float(self.p), as_float(self.q)

    def _landmarks(self) -> Array:
        whole, (p, q) = self.whole.core.shape, self._shapes
        return np.append(whole.landmarks, whole.centre * _EARLY ** (1 / p)) * (p / (p + q))

    def shape(self) -> Shape:
        whole = self.whole.core.shape
        return Shape(sp.S.Zero, whole.high, breaks=lambda: whole.kinks, landmarks=self._landmarks)

    def _beyond(self, x: sp.Expr, given: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """E[given(Y); Y > x]."""
        y, whole = sp.Dummy("y", positive=True), self.whole.core
        atoms = sp.Add(
            *(sp.Piecewise((mass * given(a), x < a), (0, True)) for a, mass in whole.shape.atoms.table.items())
        )
        if whole.shape.is_discrete:
            return atoms
        return atoms + Integral(given(y) * written_or_named(whole, PDF, y, "Y"), (y, x, whole.shape.high))

    def formula(self, function: Function, x: sp.Expr) -> sp.Expr | None:
        p, q, whole = self.p, self.q, self.whole.core
        if function is PDF:
            return self._beyond(x, lambda y: conditional_density(p, q, x, y))
        if function is SF:
            return self._beyond(x, lambda y: sp.betainc_regularized(q, p, 0, (y - x) / y))
        if function is CDF:
            return written_or_named(whole, CDF, x, "Y") + self._beyond(
                x, lambda y: sp.betainc_regularized(p, q, 0, x / y)
            )
        return beta_moment(p, q, x) * whole.formulas.at(MOMENT, x) if function is MOMENT else None

    def _onset(self) -> tuple[Real, Real]:
        """The density starts as the fraction's does, or as the whole's, whichever is the larger."""
        p, q, whole = to_mpf(self.p), to_mpf(self.q), self.whole.core
        if whole.tails.has_moment(-self.p):
            return value_of(whole.formulas.at(MOMENT, -self.p)) / mp.beta(p, q), p - 1
        coefficient, exponent = whole.tails.onset()
        margin = p - exponent - 1
        return coefficient * (mp.beta(margin, q) / mp.beta(p, q) if margin > _SAME_POWER else mp.inf), exponent

    def tails(self) -> KnownTails:
        whole = self.whole.core.tails
        return KnownTails(lambda n: sp.And(self.p + n > 0, whole.has_moment(n)), rate=whole.rate, onset=self._onset)

    def floats(self, function: Function, x: Array) -> Array | None:
        def given(row: Array, _: Array, rest: Array) -> Array:
            return log_conditional(function, *self._shapes, x[row], rest)

        if function not in DENSITY_AND_TAILS:
            return None
        logs = log_expectation(self.whole.core, given, x, 2 * x)
        return np.logaddexp(logs, self.whole.core.floats.log(CDF, x)) if function is CDF else logs

    def _in_digits(self, function: Function, x: Point) -> Real:
        p, q, point = to_mpf(self.p), to_mpf(self.q), to_mpf(x)
        constant, whole = mp.beta(p, q), self.whole.core

        def given(y: Point) -> Real:
            rest = to_mpf(y - x)
            if function is PDF:
                return point ** (p - 1) * rest ** (q - 1) * to_mpf(y) ** (1 - p - q) / constant
            odds = mp.log(point / rest)
            return mp.exp(precise_kernels.log_beta_tail(*((p, q, odds) if function is CDF else (q, p, -odds))))

        return expectation(whole, given, x, [2 * x]) + (whole.digits.at(CDF, x) if function is CDF else 0)

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        return [self._in_digits(function, point) for point in x] if function in DENSITY_AND_TAILS else None

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        return np.asarray(self.whole.core.draw(size, rng) * beta_variates(*self._shapes, size, rng))

    def steps(self, goal: Function) -> Premise:
        function = goal if goal in TAILS else PDF
        text = f"Given the failure at {tex('y')}, the time is a beta fraction of it. Average over every {tex('y > t')}."
        if function is CDF:
            text = f"Either the failure has come by {tex('t')}, or it is later and its beta fraction is not."
        return Premise(function, [Step(text, named(self.core, function, t), self.core.formulas.at(function, t))])


TABLE[Operation.SCALE].closed[BetaFraction] = lambda old, factor: beta_fraction(old.whole * factor, old.p, old.q)


def _closed_fraction(whole: Law, p: sp.Expr, q: sp.Expr) -> Law | None:
    if (form := stacy_form(whole)) is None:
        return None
    b, a, c = form
    if c == 1 and b == p + q:
        return Gamma(shape=p, scale=a)
    if q != 1:
        return None
    shape = b - p / c
    if shape == 1 and c.is_positive:
        return stacy_law(p / c, a, c)
    return (
        ErrorFunction(scale=a, order=p)
        if (shape, c) == (sp.S.Half, 2)
        else DistendedGamma(shape=shape, scale=a, power=c, order=p)
    )


def beta_fraction(whole: Law, p: sp.Expr, q: sp.Expr) -> Law:
    """The law of B Y, under its own name where Mihram (1965) gives it one."""
    return simplified(Law(BetaFraction(whole, p, q)), _closed_fraction(whole, p, q))


@dataclass(frozen=True, eq=False)
class Remainder(Weighted):
    """The law of Y - x, given that X = x."""

    whole: Law
    p: sp.Expr
    q: sp.Expr
    at: sp.Expr

    def describe(self, show: Text) -> str:
        return show.call("lead", self.whole, p=self.p, q=self.q, warned_at=self.at)

    def _landmarks(self) -> Array:
        whole, at = self.whole.core, np.array([as_float(self.at)])
        wait = np.minimum(np.exp(-whole.floats.log(HAZARD, at)), at)
        marks = np.concatenate([whole.shape.landmarks - at, wait * _WAITS])
        return marks[marks > 0]

    def shape(self) -> Shape:
        whole = self.whole.core.shape
        return Shape(
            sp.Max(whole.low - self.at, 0),
            whole.high - self.at,
            breaks=lambda: [x - self.at for x in whole.breaks if (x - self.at).is_positive],
            landmarks=self._landmarks,
        )

    def weight(self, x: sp.Expr) -> sp.Expr:
        y = self.at + x
        return power(x, self.q - 1) * power(y, 1 - self.p - self.q) * self.whole.core.formulas.at(PDF, y)

    def log_weight(self, x: Array) -> Array:
        p, q, at = map(as_float, (self.p, self.q, self.at))
        return log_conditional(PDF, p, q, np.float64(at), x) + self.whole.core.floats.smooth_log(PDF, at + x)

    def weight_in_digits(self, x: Point) -> Real:
        p, q, y = to_mpf(self.p), to_mpf(self.q), fraction(self.at) + x
        return to_mpf(x) ** (q - 1) * to_mpf(y) ** (1 - p - q) * self.whole.core.digits.at(PDF, y)

    def tails(self) -> KnownTails:
        whole = self.whole.core.tails
        return KnownTails(lambda n: whole.has_moment(sp.Max(n - self.p, 0)) if n.is_positive else None, rate=whole.rate)

    def steps(self, goal: Function) -> Premise:
        text = f"By Bayes's rule, the density of the lead is the joint density where {tex('X = x')}, over its integral."
        return Premise(PDF, [Step(text, named(self.core, PDF, t), self.core.formulas.at(PDF, t))])


def after_warning(whole: Law, p: sp.Expr, q: sp.Expr, x: sp.Expr) -> Law:
    """The law of Y given X = x."""
    if (whole.core.shape.high - x).is_extended_nonpositive:
        raise LifetimeError(f"A warning at {x} is impossible, since {whole} has ended by then.")
    if isinstance(whole, Discrete):
        weights = {
            y: mass * conditional_density(p, q, x, y) for y, mass in whole.core.shape.atoms.table.items() if y > x
        }
        return Discrete(weights, [w / sp.Add(*weights.values()) for w in weights.values()])
    if whole.core.shape.atoms:
        raise LifetimeError(f"{whole} mixes atoms with a density. Condition each part of it by itself.")
    b, a, c = stacy_form(whole) or (sp.S.Zero, sp.S.One, sp.oo)
    if c == 1 and b == p + q:
        return Gamma(shape=q, scale=a) + x
    if q == 1 and (b - p / c).is_positive:
        return stacy_law(b - p / c, a, c).truncated(lower=x)
    return Remainder.build(whole, p, q, x) + x
