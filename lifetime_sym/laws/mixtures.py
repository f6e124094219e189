"""Finite mixtures: a population made of several kinds of unit."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..numerics.context import mp
from ..numerics.kernels import log1p
from ..numerics.types import Array
from ..symbolic.derivation import Step
from ..symbolic.exact import to_mpf
from ..symbolic.program import as_float
from ..symbolic.special import LogAddExp
from ..symbolic.symbols import t
from .base import Law
from .derive import TITLES
from .discrete import WEIGHT, Discrete, law_or_delay, listed, summing_to_one
from .display import Text
from .formulas import BELOW
from .named import named
from .parameters import Parameter, checked, probability, role


class Composite(Law):
    """A law made from several others that share its axis of time."""

    _laws: tuple[Law, ...]

    def _breaks(self) -> list[sp.Expr]:
        return [x for law in self._laws for x in law._kinks if x not in self._ends and self._contains(x)]

    def _atom_points(self) -> list[sp.Expr]:
        return list(dict.fromkeys(x for law in self._laws for x in law._atom_points() if self._contains(x)))

    def _contains(self, x: sp.Expr) -> bool:
        return not ((x - self._ends[0]).is_extended_negative or (self._ends[1] - x).is_extended_negative)

    @property
    def _is_discrete(self) -> bool:
        return all(law._is_discrete for law in self._laws)

    def _part(self, law: Law, name: str, t: sp.Expr) -> sp.Expr:
        """A part's function, with no Piecewise if the part's support covers this law's."""
        if law._ends == self._ends or (law._ends == (0, sp.oo) and self._ends[0].is_nonnegative):
            return law._inside(name).xreplace({law._x: t})
        return sp.S(BELOW[name]) if (law._ends[0] - self._ends[1]).is_nonnegative else law._formula(name, t)

    def _in_parts(self, name: str, text: str, combined: sp.Expr) -> list[Step]:
        steps = [Step(text, named(self, name, t), combined)]
        if not self._costly:
            steps.append(Step("Put in the formula of each part.", named(self, name, t), self._formula(name, t)))
        return steps


class Mixture(Composite):
    """See ``mixture``."""

    def __init__(self, weights: tuple[sp.Expr, ...], laws: tuple[Law, ...]) -> None:
        self._parts = self._weights, self._laws = weights, laws
        self._pairs = list(zip(weights, laws, strict=True))

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        return mixture(zip(*parts, strict=True))

    def _describe(self, show: Text) -> str:
        return show.call("mixture", *self._pairs)

    def _roles(self) -> list[tuple[sp.Symbol, Parameter]]:
        return [pair for w in self._weights for pair in role(w, WEIGHT)] + super()._roles()

    def _average(self, function: Callable[[Law], sp.Expr]) -> sp.Expr:
        return sp.Add(*(w * function(law) for w, law in self._pairs))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.Min(*(law._ends[0] for law in self._laws)), sp.Max(*(law._ends[1] for law in self._laws))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._average(lambda law: sp.S.Zero if law._is_discrete else self._part(law, "pdf", t))

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._average(lambda law: self._part(law, "sf", t))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._average(lambda law: self._part(law, "cdf", t))

    def _log_form(self, name: str, t: sp.Expr) -> sp.Expr:
        if name == "hazard":
            return super()._log_form(name, t)
        terms = [
            sp.log(w) + law._log_formula(name, t) for w, law in self._pairs if not (law._is_discrete and name == "pdf")
        ]
        return reduce(LogAddExp, [term for term in terms if not term.has(-sp.oo) or term.has(sp.Piecewise)])

    def _mass_formula(self, point: sp.Expr) -> sp.Expr:
        return self._average(lambda law: law._mass_formula(point) if point in law._atom_points() else sp.S.Zero)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self._average(lambda law: law._laplace_formula(s))

    def _laplace_exists(self, z: sp.Expr) -> Any:
        return sp.And(*(law._hook("laplace_exists", z) for law in self._laws))

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return self._average(lambda law: law._raw_moment(n))

    def _moment_exists(self, n: sp.Expr) -> Any:
        return sp.And(*(law._hook("moment_exists", n) for law in self._laws))

    def _tail_rate(self) -> sp.Expr:
        return sp.Min(*(law._hook("tail_rate") for law in self._laws))

    @cached_property
    def _shares(self) -> Array:
        return np.array([as_float(w) for w in self._weights])

    def _kernel(self, name: str, x: Array) -> Array:
        return reduce(
            np.logaddexp, (np.log(w) + law._logs(name, x) for w, law in zip(self._shares, self._laws, strict=True))
        )

    def _precise(self, name: str, x: Fraction) -> Any:
        return mp.fsum(to_mpf(w) * law._digits(name, x) for w, law in self._pairs)

    def _mass_digits(self, x: Any) -> Any:
        return mp.fsum(to_mpf(w) * law._mass_digits(x) for w, law in self._pairs)

    @property
    def _has_transform(self) -> bool:
        return all(law._has_transform for law in self._laws)

    def _log_transform(self, z: Array, horizon: float) -> Array:
        logs = np.array([law._log_transform(z, horizon) for law in self._laws])
        top = logs.real.max(axis=0)
        # Near s = 0 the distance from 1 is what matters, and it is kept by adding the parts' own distances.
        near = log1p(self._shares @ np.expm1(logs))
        return np.where(np.abs(logs).max(axis=0) < 0.5, near, top + np.log(self._shares @ np.exp(logs - top)))

    def _transform_digits(self, z: list[Any], horizon: float) -> list[Any]:
        weights, columns = list(map(to_mpf, self._weights)), (law._transform_digits(z, horizon) for law in self._laws)
        return [mp.fdot(weights, row) for row in zip(*columns, strict=True)]

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        counts = rng.multinomial(size, self._shares / self._shares.sum())
        return rng.permutation(np.concatenate([law.sample(n, rng) for law, n in zip(self._laws, counts, strict=True)]))

    def _each(self, function: Callable[[Law], Law]) -> Law:
        return mixture((w, function(law)) for w, law in self._pairs)

    def _scaled(self, factor: sp.Expr) -> Law:
        return self._each(lambda law: law * factor)

    def _raised(self, exponent: sp.Expr) -> Law:
        return self._each(lambda law: law**exponent)

    def _logged(self) -> Law:
        return self._each(Law.log)

    def _exponentiated(self) -> Law:
        return self._each(Law.exp)

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        name = what if what in ("pdf", "cdf") else "sf"
        terms = (
            w * named(law, name, t, i)
            for i, (w, law) in enumerate(self._pairs, 1)
            if name != "pdf" or not law._is_discrete
        )
        text = f"Condition on the kind of unit: the {TITLES[name]} is the weighted average of the parts' own."
        return name, self._in_parts(name, text, sp.Add(*terms))


def mixture(components: Any) -> Law:
    """The law of a unit drawn from several kinds with given probabilities.

    Parameters
    ----------
    components
        Pairs (weight, law). The weights sum to 1, and may be symbols such as w and 1 - w. A number in place of
        a law is a fixed time, so (0.05, 0) is 5% of units dead on arrival.

    Examples
    --------
    >>> ls.mixture([(0.25, ls.Exponential(scale=2)), (0.75, ls.Gamma(shape=3, scale=2))]).mean()
    5
    """
    pairs = listed(components, "The components of a mixture")
    if not pairs or any(
        not isinstance(pair, tuple | list) or len(pair) != 2 or isinstance(pair[0], Law) for pair in pairs
    ):
        raise LifetimeError("A mixture takes a list of (weight, law) pairs, as in [(0.3, X), (0.7, Y)].")
    weights = [checked(w, probability, f"The weight of component {i}") for i, (w, _) in enumerate(pairs, 1)]
    table: dict[Law, sp.Expr] = {}
    for i, (w, pair) in enumerate(zip(summing_to_one(weights, "The weights of a mixture"), pairs, strict=True), 1):
        law = law_or_delay(pair[1], f"Component {i} of the mixture")
        for share, part in law._pairs if isinstance(law, Mixture) else [(1, law)]:
            table[part] = table.get(part, 0) + w * share
    table = {law: w for law, w in table.items() if w != 0}
    if len(table) == 1:
        return next(iter(table))
    points = [(x, w * p) for law, w in table.items() if isinstance(law, Discrete) for x, p in law._table.items()]
    if all(isinstance(law, Discrete) for law in table):
        return Discrete(*zip(*points, strict=True))
    return Mixture(tuple(table.values()), tuple(table))
