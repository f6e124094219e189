"""A lifetime known to lie in an interval."""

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
from ..symbolic.exact import exact, fraction
from ..symbolic.program import as_float
from ..symbolic.special import Expm1
from ..symbolic.symbols import t
from .base import Law
from .discrete import Discrete
from .display import Text
from .expectations import between, log_between
from .mixtures import Composite
from .named import named
from .parameters import checked, real


class Truncated(Composite):
    """The law of Y given that lower < Y <= upper."""

    def __init__(self, base: Law, lower: sp.Expr, upper: sp.Expr) -> None:
        self._parts = self._base, self._lower, self._upper = base, lower, upper
        self._laws = (base,)

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        base = parts[0]
        limits = (exact(x, f"The {word} limit") for x, word in zip(parts[1:], ("lower", "upper"), strict=True))
        lower, upper = (x if x.is_infinite else checked(x, real, "A limit of truncation") for x in limits)
        if isinstance(base, Truncated):
            lower, upper, base = sp.Max(lower, base._lower), sp.Min(upper, base._upper), base._base
        law = cls(base, lower, upper)
        empty = lower is sp.oo or upper is -sp.oo or (upper - lower).is_extended_nonpositive
        if not empty and not law._symbols:
            with precision(15):
                empty = not law._mass_inside()
        if empty:
            raise LifetimeError(f"{base} has no probability in ({lower}, {upper}]. Widen the limits.")
        if isinstance(base, Discrete) and not law._symbols:
            kept = {x: p for x, p in base._table.items() if lower < x <= upper}
            total = sum(kept.values())
            return Discrete(kept, [p / total for p in kept.values()])
        return law

    def _describe(self, show: Text) -> str:
        return show.call("truncated", self._base, self._lower, self._upper)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.Max(self._lower, self._base._ends[0]), sp.Min(self._upper, self._base._ends[1])

    def _atom_points(self) -> list[sp.Expr]:
        return [x for x in super()._atom_points() if x != self._lower]

    def _survivor(self, x: sp.Expr) -> sp.Expr:
        return sp.S(int(x is -sp.oo)) if x.is_infinite else self._base._formula("sf", x)

    def _share(self) -> sp.Expr:
        return self._survivor(self._lower) - self._survivor(self._upper)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._part(self._base, "pdf", t) / self._share()

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return (self._part(self._base, "sf", t) - self._survivor(self._upper)) / self._share()

    def _log_form(self, name: str, t: sp.Expr) -> sp.Expr:
        def log_between(a: sp.Expr, b: sp.Expr) -> sp.Expr:
            if a is -sp.oo:
                return sp.S.Zero if b is sp.oo else self._base._log_formula("cdf", b)
            first = self._base._log_formula("sf", a)
            return first if b is sp.oo else first + sp.log(-Expm1(self._base._log_formula("sf", b) - first))

        if name == "hazard":
            return super()._log_form(name, t)
        limits = (self._lower, t) if name == "cdf" else (t, self._upper)
        top = self._base._log_formula("pdf", t) if name == "pdf" else log_between(*limits)
        return top - log_between(self._lower, self._upper)

    def _moment_exists(self, n: sp.Expr) -> Any:
        if n.is_positive and self._ends[0].is_finite:
            return self._base._hook("moment_exists", n) if self._ends[1] is sp.oo else sp.true
        return super()._moment_exists(n)

    def _tail_rate(self) -> sp.Expr:
        return self._base._hook("tail_rate") if self._ends[1] is sp.oo else sp.oo

    @cached_property
    def _limits(self) -> tuple[Any, Any]:
        return fraction(self._lower), fraction(self._upper)

    def _mass_inside(self) -> Any:
        if ("share", mp.dps) not in self._cache:
            self._cache["share", mp.dps] = between(self._base, *self._limits)
        return self._cache["share", mp.dps]

    @cached_property
    def _log_share(self) -> float:
        with precision(15):
            return float(mp.log(self._mass_inside()))

    def _kernel(self, name: str, x: Array) -> Array:
        if self._log_share < -self._base._largest_log:
            return np.full(x.size, np.nan)
        lower, upper = (np.array([as_float(end)]) for end in (self._lower, self._upper))
        if name == "pdf" or (name == "sf" and self._upper is sp.oo):
            return self._base._logs(name, x) - self._log_share
        return log_between(self._base, *((lower, x) if name == "cdf" else (x, upper))) - self._log_share

    def _hazard_kernel(self, x: Array) -> Array:
        return self._base._logs("hazard", x) if self._upper is sp.oo else super()._hazard_kernel(x)

    def _precise(self, name: str, x: Fraction) -> Any:
        if name == "pdf":
            return self._base._digits("pdf", x) / self._mass_inside()
        return (
            between(self._base, *((self._limits[0], x) if name == "cdf" else (x, self._limits[1])))
            / self._mass_inside()
        )

    def _mass_digits(self, x: Any) -> Any:
        return self._base._mass_digits(x) / self._mass_inside() if self._limits[0] < x <= self._limits[1] else mp.zero

    def _guess_landmarks(self) -> Any:
        low, high = self._bounds
        marks = [x for x in self._base._landmarks if low < x < high]
        if np.isfinite(low) and np.isfinite(high):
            return [*marks, (low + high) / 2]
        end, name, side = (low, "sf", 1) if np.isfinite(low) else (high, "cdf", -1)
        reach = np.exp(self._base._logs(name, np.array([end])) - self._base._logs("pdf", np.array([end])))
        return marks if len(marks) > 1 else [*marks, *(end + side * reach * np.array([0.1, 1, 10]))]

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        first, last = (
            sp.S(int(x is -sp.oo)) if x.is_infinite else named(self._base, "sf", x, 0) for x in self._parts[1:]
        )
        text = f"Condition on the interval: divide by its probability under {self._base}, marked 0."
        return "sf", self._in_parts("sf", text, (named(self._base, "sf", t, 0) - last) / (first - last))
