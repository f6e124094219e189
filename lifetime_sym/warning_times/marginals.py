"""A beta fraction of a lifetime, and what is left of the lifetime once the fraction is seen."""

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import betaln

from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.discrete import Discrete
from ..laws.display import Text
from ..laws.expectations import expectation, log_expectation
from ..laws.families import DistendedGamma, ErrorFunction, Gamma
from ..laws.families.stacy_type import log_gamma_variates, stacy_law
from ..laws.monotone import simplified
from ..laws.named import named
from ..laws.parameters import Parameter, positive, role
from ..laws.weighted import Weighted
from ..numerics import kernels, precise_kernels
from ..numerics.context import mp
from ..numerics.types import Array
from ..symbolic.derivation import Step
from ..symbolic.exact import fraction, power, substitute, to_mpf
from ..symbolic.program import as_float, value_of
from ..symbolic.symbols import t
from ..symbolic.unevaluated import Integral

BEFORE = Parameter("p", positive, (1, 4), 0, "p")
AFTER = Parameter("q", positive, (1, 4), 0, "q")
_P, _Q, _N, _X, _Y = BEFORE.symbol, AFTER.symbol, sp.Dummy(real=True), sp.Dummy(positive=True), sp.Dummy(positive=True)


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


def log_conditional(name: str, p: float, q: float, x: Array | np.float64, rest: Array) -> Array:
    """The log of the pdf, cdf or sf of X at x given Y = x + rest."""
    if name == "pdf":
        return np.asarray((p - 1) * np.log(x) + (q - 1) * np.log(rest) + (1 - p - q) * np.log(x + rest) - betaln(p, q))
    odds = np.log(x) - np.log(rest)
    return kernels.log_beta_tail(p, q, odds) if name == "cdf" else kernels.log_beta_tail(q, p, -odds)


def beta_variates(p: float, q: float, size: int, rng: np.random.Generator) -> Array:
    """Beta variates that do not underflow for small p."""
    return np.exp(-kernels.softplus(log_gamma_variates(q, size, rng) - log_gamma_variates(p, size, rng)))


class BetaFraction(Law):
    """The law of B Y, with B ~ Beta(p, q) independent of Y."""

    _costly = True
    _largest_log = 1000

    def __init__(self, whole: Law, p: sp.Expr, q: sp.Expr) -> None:
        self._parts = self._whole, self._p, self._q = whole, p, q

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        return beta_fraction(*parts)

    def _describe(self, show: Text) -> str:
        return f"{show.call('Beta', self._p, self._q)}{show.times}{show.bracket(show(self._whole))}"

    def _roles(self) -> list[tuple[sp.Symbol, Parameter]]:
        return super()._roles() + role(self._p, BEFORE) + role(self._q, AFTER)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, self._whole._ends[1]

    def _breaks(self) -> list[sp.Expr]:
        return self._whole._kinks

    def _beyond(self, x: sp.Expr, function: Any) -> sp.Expr:
        """E[function(Y); Y > x]."""
        y, whole = sp.Dummy("y", positive=True), self._whole
        atoms = sp.Add(
            *(sp.Piecewise((whole._mass_formula(a) * function(a), x < a), (0, True)) for a in whole._atom_points())
        )
        density = named(whole, "pdf", y, "Y") if whole._costly else whole._formula("pdf", y)
        return atoms + (0 if whole._is_discrete else Integral(function(y) * density, (y, x, whole._ends[1])))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._beyond(t, lambda y: conditional_density(self._p, self._q, t, y))

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._beyond(t, lambda y: sp.betainc_regularized(self._q, self._p, 0, (y - t) / y))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        failed = named(self._whole, "cdf", t, "Y") if self._whole._costly else self._whole._formula("cdf", t)
        return failed + self._beyond(t, lambda y: sp.betainc_regularized(self._p, self._q, 0, t / y))

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return beta_moment(self._p, self._q, n) * self._whole._raw_moment(n)

    def _moment_exists(self, n: sp.Expr) -> Any:
        return sp.And(self._p + n > 0, self._whole._hook("moment_exists", n))

    def _tail_rate(self) -> sp.Expr:
        return self._whole._hook("tail_rate")

    def _onset(self) -> tuple[Any, Any]:
        p, q = to_mpf(self._p), to_mpf(self._q)
        if self._whole._hook("moment_exists", -self._p):
            return value_of(self._whole._raw_moment(-self._p)) / mp.beta(p, q), p - 1
        coefficient, exponent = self._whole._onset()
        return coefficient * (
            mp.beta(p - exponent - 1, q) / mp.beta(p, q) if p - exponent - 1 > 1e-12 else mp.inf
        ), exponent

    @cached_property
    def _shapes(self) -> tuple[float, float]:
        return as_float(self._p), as_float(self._q)

    def _kernel(self, name: str, x: Array) -> Array:
        logs = log_expectation(
            self._whole, lambda row, _, rest: log_conditional(name, *self._shapes, x[row], rest), x, 2 * x
        )
        return np.logaddexp(logs, self._whole._logs("cdf", x)) if name == "cdf" else logs

    def _precise(self, name: str, x: Fraction) -> Any:
        p, q, point, constant = to_mpf(self._p), to_mpf(self._q), to_mpf(x), mp.beta(to_mpf(self._p), to_mpf(self._q))

        def given(y: Fraction) -> Any:
            rest = to_mpf(y - x)
            if name == "pdf":
                return point ** (p - 1) * rest ** (q - 1) * to_mpf(y) ** (1 - p - q) / constant
            odds = mp.log(point / rest)
            return mp.exp(
                precise_kernels.log_beta_tail(p, q, odds)
                if name == "cdf"
                else precise_kernels.log_beta_tail(q, p, -odds)
            )

        return expectation(self._whole, given, x, [2 * x]) + (self._whole._digits("cdf", x) if name == "cdf" else 0)

    def _guess_landmarks(self) -> Any:
        share = self._shapes[0] / sum(self._shapes)
        return np.append(self._whole._landmarks * share, self._whole._centre * share * 1e-3 ** (1 / self._shapes[0]))

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        return np.asarray(self._whole._draw(size, rng) * beta_variates(*self._shapes, size, rng))

    def _scaled(self, factor: sp.Expr) -> Law:
        return beta_fraction(self._whole * factor, self._p, self._q)

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        name = what if what in ("cdf", "sf") else "pdf"
        text = "Given the failure at y, the time is a beta fraction of y. Average over every y beyond t."
        if name == "cdf":
            text = "Either the failure has come by t, or it is later and its beta fraction is not."
        return name, [Step(text, named(self, name, t), self._formula(name, t))]


def _closed_fraction(whole: Law, p: sp.Expr, q: sp.Expr) -> Law | None:
    if (form := whole._as_stacy()) is None:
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
    return simplified(BetaFraction(whole, p, q), _closed_fraction(whole, p, q))


class Remainder(Weighted):
    """The law of Y - x, given that X = x."""

    def __init__(self, whole: Law, p: sp.Expr, q: sp.Expr, x: sp.Expr) -> None:
        self._parts = self._whole, self._p, self._q, self._at = whole, p, q, x

    def _describe(self, show: Text) -> str:
        return show.call("lead", self._whole, p=self._p, q=self._q, warned_at=self._at)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.Max(self._whole._ends[0] - self._at, 0), self._whole._ends[1] - self._at

    def _breaks(self) -> list[sp.Expr]:
        return [x - self._at for x in self._whole._breaks() if (x - self._at).is_positive]

    def _weight(self, t: sp.Expr) -> sp.Expr:
        y = self._at + t
        return power(t, self._q - 1) * power(y, 1 - self._p - self._q) * self._whole._formula("pdf", y)

    def _log_weight(self, x: Array) -> Array:
        p, q, at = map(as_float, self._parts[1:])
        return np.asarray(log_conditional("pdf", p, q, np.float64(at), x) + self._whole._smooth("pdf", at + x))

    def _precise_weight(self, x: Fraction) -> Any:
        p, q, y = to_mpf(self._p), to_mpf(self._q), fraction(self._at) + x
        return to_mpf(x) ** (q - 1) * to_mpf(y) ** (1 - p - q) * self._whole._digits("pdf", y)

    def _moment_exists(self, n: sp.Expr) -> Any:
        return (
            self._whole._hook("moment_exists", sp.Max(n - self._p, 0)) if n.is_positive else super()._moment_exists(n)
        )

    def _tail_rate(self) -> sp.Expr:
        return self._whole._hook("tail_rate")

    def _guess_landmarks(self) -> Any:
        at = np.array([as_float(self._at)])
        reach = np.exp(-self._whole._logs("hazard", at))
        marks = np.concatenate([self._whole._landmarks - at, np.minimum(reach, at) * [0.1, 1, 5]])
        return marks[marks > 0]

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        text = "By Bayes's rule, the density of the lead is the joint density along the line X = x, over its integral."
        return "pdf", [Step(text, named(self, "pdf", t), self._formula("pdf", t))]


def after_warning(whole: Law, p: sp.Expr, q: sp.Expr, x: sp.Expr) -> Law:
    """The law of Y given X = x."""
    if (whole._ends[1] - x).is_extended_nonpositive:
        raise LifetimeError(f"A warning at {x} is impossible, since {whole} has ended by then.")
    if isinstance(whole, Discrete):
        weights = {y: mass * conditional_density(p, q, x, y) for y, mass in whole._table.items() if y > x}
        return Discrete(weights, [w / sp.Add(*weights.values()) for w in weights.values()])
    if whole._has_atoms:
        raise LifetimeError(f"{whole} mixes atoms with a density. Condition each part of it by itself.")
    b, a, c = whole._as_stacy() or (sp.S.Zero, sp.S.One, sp.oo)
    if c == 1 and b == p + q:
        return Gamma(shape=q, scale=a) + x
    if q == 1 and (b - p / c).is_positive:
        return stacy_law(b - p / c, a, c).truncated(lower=x)
    return Remainder(whole, p, q, x) + x
