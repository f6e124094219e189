"""A monotone function of a lifetime: a power, the log or the exponential."""

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array
from ..symbolic.derivation import Step
from ..symbolic.exact import fraction, power, substitute
from ..symbolic.logs import log_of
from ..symbolic.program import Program, compiled
from ..symbolic.symbols import t
from .base import Law
from .display import Text
from .formulas import cumulant_from_transform
from .named import named
from .parameters import checked, nonzero

_MIRROR = {"cdf": "sf", "sf": "cdf", "pdf": "pdf"}


class Monotone(Law):
    """The law of g(Y), for a strictly monotone g given by ``_forward`` and its inverse ``_backward``."""

    _base: Law
    _rising = True
    _wording: str

    def _forward(self, y: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _backward(self, x: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _stable_forward(self, y: sp.Expr) -> sp.Expr:
        return self._forward(y)

    def _stable_backward(self, x: sp.Expr) -> sp.Expr:
        return self._backward(x)

    def _slope(self, x: sp.Expr) -> sp.Expr:
        return self._backward(x).diff(x) * (1 if self._rising else -1)

    def _log_slope(self, x: sp.Expr) -> sp.Expr:
        return log_of(self._slope(x))

    def _source(self, name: str) -> str:
        return name if self._rising else _MIRROR[name]

    def _image(self, y: sp.Expr) -> sp.Expr:
        value = self._forward(y)
        return (-sp.oo if self._rising else sp.oo) if value is sp.zoo else value

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = map(self._image, self._base._ends)
        return (low, high) if self._rising else (high, low)

    def _atom_points(self) -> list[sp.Expr]:
        return list(map(self._image, self._base._atom_points()))

    def _breaks(self) -> list[sp.Expr]:
        return list(map(self._image, self._base._breaks()))

    @property
    def _is_discrete(self) -> bool:
        return self._base._is_discrete

    def _pulled_back(self, name: str, x: sp.Expr) -> sp.Expr:
        return substitute(self._base._inside(self._source(name)), {self._base._x: self._backward(x)})

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._pulled_back("cdf", t)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._pulled_back("sf", t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._pulled_back("pdf", t) * self._slope(t)

    def _hazard(self, t: sp.Expr) -> sp.Expr:
        return self._pulled_back("hazard", t) * self._slope(t) if self._rising else super()._hazard(t)

    def _log_form(self, name: str, t: sp.Expr) -> sp.Expr:
        if name == "hazard":
            return super()._log_form(name, t)
        inner = self._base._hook("log_form", self._source(name), self._base._x)
        return substitute(inner, {self._base._x: self._stable_backward(t)}) + (
            self._log_slope(t) if name == "pdf" else 0
        )

    def _quantile(self, p: sp.Expr, q: sp.Expr) -> sp.Expr:
        return self._forward(self._base._quantile_formula(*((p, q) if self._rising else (q, p))))

    @cached_property
    def _maps(self) -> tuple[Program, Program, Program]:
        x, y = self._x, self._base._x
        return (
            compiled(self._stable_backward(x), x),
            compiled(self._log_slope(x), x),
            compiled(self._stable_forward(y), y),
        )

    def _kernel(self, name: str, x: Array) -> Array:
        y = self._maps[0].floats(x)[0]
        # Where the map leaves the range of doubles, mpmath takes over.
        lost = ~(np.abs(y) < 1e305) | ((np.abs(y) < 1e-305) & (self._base._bounds[0] == 0))
        logs = self._base._logs(name if name == "hazard" else self._source(name), np.where(lost, self._base._centre, y))
        return np.where(lost, np.nan, logs + self._maps[1].floats(x)[0] if name in ("pdf", "hazard") else logs)

    def _hazard_kernel(self, x: Array) -> Array:
        return self._kernel("hazard", x) if self._rising else super()._hazard_kernel(x)

    def _exact_backward(self, x: Fraction) -> Any:
        with precision(2 * mp.dps + 20):
            y = self._maps[0].digits(x)
            return fraction(y) if abs(mp.mag(y)) < 10**6 or not y else fraction(mp.sign(y) * mp.inf * (abs(y) > 1) or 0)

    def _precise_batch(self, name: str, x: list[Fraction]) -> list[Any]:
        values = self._base._digits_batch(
            name if name == "hazard" else self._source(name), list(map(self._exact_backward, x))
        )
        if name in ("cdf", "sf"):
            return values
        return [
            v * mp.exp(self._maps[1].digits(p, absolute=mp.eps)) if v else v for v, p in zip(values, x, strict=True)
        ]

    def _precise(self, name: str, x: Fraction) -> Any:
        return self._precise_batch(name, [x])[0]

    def _precise_hazard(self, x: list[Fraction]) -> list[Any]:
        return self._precise_batch("hazard", x) if self._rising else super()._precise_hazard(x)

    def _pushed(self, y: Array) -> Array:
        return np.asarray(self._maps[2].floats(y)[0])

    def _guess_landmarks(self) -> Any:
        return self._pushed(self._base._landmarks)

    def _quantiles(self, p: Array, q: Array) -> Array:
        y = self._base._quantiles(*((p, q) if self._rising else (q, p)))
        x, lost = self._pushed(y), (np.abs(y) < 1e-300) | np.isinf(y)
        if lost.any() and not self._has_atoms:
            x[lost] = super()._quantiles(p[lost], q[lost])
        return x

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        return self._pushed(self._base._draw(size, rng))

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        name = "cdf" if what in ("cdf", "pdf") else "sf"
        inner = named(self._base, self._source(name), self._backward(t), mark=0)
        text = f"{self._wording} So the event can be restated for the original law, {self._base}, marked 0."
        steps = [Step(text, named(self, name, t), inner)]
        if not self._costly:
            steps.append(Step("Put in that law's formula.", named(self, name, t), self._formula(name, t)))
        return name, steps


class Power(Monotone):
    """The law of Y**p."""

    def __init__(self, base: Law, exponent: sp.Expr) -> None:
        self._parts = self._base, self._exponent = base, exponent
        self._rising = not exponent.is_negative
        self._wording = f"A {'positive power keeps' if self._rising else 'negative power reverses'} the order of times."

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        return raised(*parts)

    def _describe(self, show: Text) -> str:
        return show.call("power", self._base, self._exponent)

    def _forward(self, y: sp.Expr) -> sp.Expr:
        if y in (0, sp.oo):
            return y if self._rising else sp.oo if y == 0 else sp.S.Zero
        return power(y, self._exponent)

    def _backward(self, x: sp.Expr) -> sp.Expr:
        return power(x, 1 / self._exponent)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return self._base._raw_moment(n * self._exponent)

    def _moment_exists(self, n: sp.Expr) -> Any:
        return self._base._hook("moment_exists", n * self._exponent)

    def _raised(self, exponent: sp.Expr) -> Law:
        return raised(self._base, self._exponent * exponent)


class Log(Monotone):
    """The law of log Y."""

    _wording = "The logarithm keeps the order of times."

    def __init__(self, base: Law) -> None:
        self._parts = (self._base,) = (base,)

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        return logged(*parts)

    def _describe(self, show: Text) -> str:
        return show.call("log", self._base)

    def _forward(self, y: sp.Expr) -> sp.Expr:
        return sp.log(y)

    def _backward(self, x: sp.Expr) -> sp.Expr:
        return sp.exp(x)

    def _laplace(self, s: sp.Expr) -> sp.Expr | None:
        moment = self._base._hook("moment", -s)
        return None if moment is None or moment.has(sp.Integral, sp.besselk, sp.meijerg) else moment

    def _laplace_exists(self, z: sp.Expr) -> Any:
        return self._base._hook("moment_exists", -z)

    def _cumulant(self, n: int) -> sp.Expr | None:
        z = sp.Dummy(positive=True)
        transform = self._laplace(z)
        return None if transform is None else cumulant_from_transform(transform, z, n)

    def _moment_exists(self, n: sp.Expr) -> Any:
        return sp.true

    def _log_laplace(self, z: Array) -> Array:
        return np.log(self._base._function_floats("moment", -z))

    def _exponentiated(self) -> Law:
        return self._base


class Exp(Monotone):
    """The law of exp(Y)."""

    _wording = "The exponential keeps the order of times."

    def __init__(self, base: Law) -> None:
        self._parts = (self._base,) = (base,)

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        return exponentiated(*parts)

    def _describe(self, show: Text) -> str:
        return show.call("exp", self._base)

    def _forward(self, y: sp.Expr) -> sp.Expr:
        return sp.exp(y)

    def _backward(self, x: sp.Expr) -> sp.Expr:
        return sp.log(x)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return self._base._laplace_formula(-n)

    def _moment_exists(self, n: sp.Expr) -> Any:
        return self._base._hook("laplace_exists", -n)

    def _logged(self) -> Law:
        return self._base


def simplified(construction: Law, closed: Law | None) -> Law:
    """The closed form of a construction if it has one, and otherwise the construction."""
    return construction if closed is None else closed._derived_from(construction)


def _require_positive(law: Law, operation: str, zero_allowed: bool) -> None:
    if law._ends[0].is_extended_negative:
        raise LifetimeError(f"{law} takes negative values, so its {operation} is not defined. Truncate it at 0 first.")
    if not zero_allowed and 0 in law._atom_points():
        raise LifetimeError(f"{law} is 0 with positive probability, so its {operation} is not defined.")


def raised(law: Law, exponent: Any) -> Law:
    """The law of T**exponent."""
    exponent = checked(exponent, nonzero, "The power of a law")
    if exponent == 1:
        return law
    _require_positive(law, "power", not exponent.is_negative)
    closed = law._raised(exponent)
    if exponent.is_positive or exponent.is_negative:
        return simplified(Power(law, exponent), closed)
    if closed is None:
        raise LifetimeError(
            f"The sign of the power {exponent} is unknown. Declare it, as in Symbol('p', positive=True)."
        )
    return closed


def logged(law: Law) -> Law:
    """The law of log T."""
    _require_positive(law, "logarithm", False)
    return simplified(Log(law), law._logged())


def exponentiated(law: Law) -> Law:
    """The law of exp(T)."""
    return simplified(Exp(law), law._exponentiated())
