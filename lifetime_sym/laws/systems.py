"""Systems of independent components: series, parallel, k out of n, and order statistics."""

import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..numerics import kernels, precise_kernels
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array
from ..symbolic.derivation import Step
from ..symbolic.exact import power, whole
from ..symbolic.special import LogAddExp, LogBetaTail
from ..symbolic.symbols import t
from .base import Law
from .discrete import law_or_delay, listed
from .display import Text
from .families.stacy_type import stacy_law
from .mixtures import Composite
from .monotone import simplified
from .named import named

MAX_COMPONENTS = 200
MAX_IDENTICAL = 10**9
_MAX_COMPONENTS_IN_A_FORMULA = 14
_WRITTEN_OUT_UP_TO = 12


def _tally(rank: int, name: str, parts: Sequence[Callable[[str], Any]], add: Any, multiply: Any) -> Any:
    """A function of the rank-th failure, from the chances of each number of failures. No term is subtracted."""
    # The last slot gathers every count from ``rank`` on. None stands for 0, and ``...`` for 1.
    chance: list[Any] = [..., *[None] * rank]
    density: list[Any] = [None] * rank

    def combine(*products: tuple[Any, Any]) -> Any:
        terms = [b if a is ... else a if b is ... else multiply(a, b) for a, b in products if a is not None]
        return reduce(add, terms) if terms else None

    for part in parts:
        alive, dead = part("sf"), part("cdf") if rank > 1 or name == "cdf" else None
        if name == "pdf":
            now = part("pdf")
            density = [
                combine((density[j], alive), (density[j - 1] if j else None, dead), (chance[j], now))
                for j in range(rank)
            ]
        absorbed = combine((chance[rank], ...), (chance[rank - 1], dead)) if name == "cdf" else None
        chance = [*(combine((chance[j], alive), (chance[j - 1] if j else None, dead)) for j in range(rank)), absorbed]
    return density[-1] if name == "pdf" else chance[-1] if name == "cdf" else combine(*((c, ...) for c in chance[:-1]))


class System(Composite):
    """The time of the rank-th failure among independent components."""

    def __init__(self, rank: int, laws: tuple[Law, ...]) -> None:
        self._parts = self._rank, self._laws = rank, laws
        self._count = len(laws)

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        return _system(*parts)

    def _describe(self, show: Text) -> str:
        if self._rank in (1, self._count):
            return show.call("series" if self._rank == 1 else "parallel", *self._laws)
        return show.call("k_out_of_n", sp.Integer(self._count - self._rank + 1), *self._laws)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        def ranked(ends: list[sp.Expr]) -> sp.Expr:
            if self._rank in (1, self._count) or len(set(ends)) == 1:
                return (sp.Min if self._rank == 1 else sp.Max)(*ends)
            return sorted(ends)[self._rank - 1] if all(x.is_number for x in ends) else sp.Min(*ends)

        low, high = (ranked([law._ends[side] for law in self._laws]) for side in (0, 1))
        return low, high

    def _combine(self, name: str, function: Callable[[int, Law, str], Any], add: Any, multiply: Any) -> Any:
        # Counting survivors is the same recursion read backwards, and is shorter when few of them are needed.
        backwards = 2 * self._rank > self._count + 1
        swap = {"sf": "cdf", "cdf": "sf"} if backwards else {}
        parts = [
            lambda what, i=i, law=law: function(i, law, swap.get(what, what)) for i, law in enumerate(self._laws, 1)
        ]
        return _tally(
            self._count + 1 - self._rank if backwards else self._rank, swap.get(name, name), parts, add, multiply
        )

    def _symbolic(self, name: str, function: Callable[[int, Law, str], sp.Expr]) -> sp.Expr:
        if self._rank not in (1, self._count) and self._count > _MAX_COMPONENTS_IN_A_FORMULA:
            raise LifetimeError(f"The formula for {self._count} unlike components is too long. Ask for values instead.")
        if (name, self._rank) in (("cdf", 1), ("sf", self._count)):
            return 1 - self._symbolic("sf" if name == "cdf" else "cdf", function)
        return self._combine(name, function, operator.add, operator.mul)

    def _written(self, name: str, t: sp.Expr) -> sp.Expr:
        return self._symbolic(name, lambda _, law, what: self._part(law, what, t))

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._written("sf", t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._written("cdf", t)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._written("pdf", t)

    def _hazard(self, t: sp.Expr) -> sp.Expr:
        return sp.Add(*(self._part(law, "hazard", t) for law in self._laws)) if self._rank == 1 else super()._hazard(t)

    def _log_form(self, name: str, t: sp.Expr) -> sp.Expr:
        if name == "hazard":
            return super()._log_form(name, t)
        return self._combine(name, lambda _, law, what: law._log_formula(what, t), LogAddExp, operator.add)

    def _moment_exists(self, n: sp.Expr) -> Any:
        parts = sp.And(*(law._hook("moment_exists", n) for law in self._laws))
        if parts is sp.true or (self._rank == self._count and n.is_positive):
            return parts
        return super()._moment_exists(n)

    def _tail_rate(self) -> sp.Expr:
        rates = [law._hook("tail_rate") for law in self._laws] * (self._count // len(self._laws))
        if self._rank in (1, self._count):
            return (sp.Add if self._rank == 1 else sp.Min)(*rates)
        return sp.Add(*sorted(rates)[: self._count + 1 - self._rank]) if not self._symbols else super()._tail_rate()

    def _kernel(self, name: str, x: Array) -> Array:
        return np.asarray(self._combine(name, lambda _, law, what: law._logs(what, x), np.logaddexp, operator.add))

    def _hazard_kernel(self, x: Array) -> Array:
        if self._rank > 1:
            return super()._hazard_kernel(x)
        return reduce(np.logaddexp, (law._logs("hazard", x) for law in self._laws))

    def _precise(self, name: str, x: Fraction) -> Any:
        # A component's infinite density at its threshold counts for nothing if the others rule out failure there.
        return self._combine(
            name, lambda _, law, what: law._digits(what, x), operator.add, lambda a, b: a and b and a * b
        )

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        return np.sort([law._draw(size, rng) for law in self._laws], axis=0)[self._rank - 1]

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        name = "cdf" if what == "cdf" else "sf"
        needed = self._count + 1 - self._rank
        rule = "every component works" if self._rank == 1 else f"at least {needed} of its {self._count} components work"
        rule = "any component works" if needed == 1 else rule
        combined = self._symbolic(name, lambda i, law, part: named(law, part, t, i))
        return name, self._in_parts(name, f"The system works while {rule}, and they fail independently.", combined)


class OrderStatistic(System):
    """The rank-th failure among identical components, of which there may be very many."""

    def __init__(self, rank: int, count: int, law: Law) -> None:
        self._parts = self._rank, self._count, self._law = rank, count, law
        self._laws, self._rest = (law,), count + 1 - rank

    @classmethod
    def _build(cls, *parts: Any) -> Law:
        return order_statistic(parts[2], parts[0], parts[1])

    def _describe(self, show: Text) -> str:
        return show.call("order_statistic", self._law, sp.Integer(self._rank), sp.Integer(self._count))

    def _symbolic(self, name: str, function: Callable[[int, Law, str], sp.Expr]) -> sp.Expr:
        r, n = self._rank, self._count
        dead, alive = (function(1, self._law, what) for what in ("cdf", "sf"))
        if name == "pdf":
            constant = r * sp.binomial(n, r) if n <= 1000 else 1 / sp.beta(r, self._rest, evaluate=False)
            return constant * power(dead, sp.S(r - 1)) * power(alive, sp.S(n - r)) * function(1, self._law, "pdf")
        if r in (1, n):
            whole_system = power(alive if r == 1 else dead, sp.S(n))
            return whole_system if (name == "sf") == (r == 1) else 1 - whole_system
        if n > _WRITTEN_OUT_UP_TO:
            return sp.betainc_regularized(*((r, self._rest, 0, dead) if name == "cdf" else (self._rest, r, 0, alive)))
        return sp.Add(
            *(sp.binomial(n, j) * dead**j * alive ** (n - j) for j in (range(r) if name == "sf" else range(r, n + 1)))
        )

    def _hazard(self, t: sp.Expr) -> sp.Expr:
        return super()._hazard(t) * (self._count if self._rank == 1 else 1)

    def _tail_rate(self) -> sp.Expr:
        return self._rest * self._law._hook("tail_rate")

    def _in_logs(self, name: str, logs: Callable[[str], Any], log_beta: Any, beta_tail: Any) -> Any:
        dead, alive = logs("cdf"), logs("sf")
        if name != "pdf":
            return (
                beta_tail(self._rank, self._rest, dead - alive)
                if name == "cdf"
                else beta_tail(self._rest, self._rank, alive - dead)
            )
        powers = [(n - 1) * value for n, value in ((self._rank, dead), (self._rest, alive)) if n > 1]
        return sum(powers) + logs("pdf") - log_beta

    def _log_form(self, name: str, t: sp.Expr) -> sp.Expr:
        if name == "hazard":
            return super()._log_form(name, t)
        log_beta = sp.log(sp.beta(self._rank, self._rest, evaluate=False), evaluate=False)
        return self._in_logs(name, lambda what: self._law._log_formula(what, t), log_beta, LogBetaTail)

    def _kernel(self, name: str, x: Array) -> Array:
        if min(self._rank, self._rest) > 10**5:
            return np.full(x.size, np.nan)

        def logs(what: str) -> Array:
            return self._law._logs(what, x) if what == "pdf" else self._law._sharp_logs(what, x)

        return np.asarray(self._in_logs(name, logs, self._log_beta, kernels.log_beta_tail))

    @cached_property
    def _log_beta(self) -> float:
        with precision(30):
            return float(mp.log(mp.beta(self._rank, self._rest)))

    def _hazard_kernel(self, x: Array) -> Array:
        return super()._hazard_kernel(x) + (np.log(self._count) if self._rank == 1 else 0)

    def _precise(self, name: str, x: Fraction) -> Any:
        def beta_tail(a: int, b: int, u: Any) -> Any:
            return min(u, mp.zero) if mp.isinf(u) else precise_kernels.log_beta_tail(mp.mpf(a), mp.mpf(b), u)

        with precision(mp.dps + 15):
            log_beta = mp.log(mp.beta(self._rank, self._rest))
            return precise_kernels.exp(
                self._in_logs(name, lambda what: mp.log(self._law._digits(what, x)), log_beta, beta_tail)
            )

    def _through_uniform(self, below: Array, above: Array) -> Array:
        return self._law._quantiles(below / (below + above), above / (below + above))

    def _guess_landmarks(self) -> Any:
        odds = np.exp(np.array([-12, -2, 0, 2, 12]) / np.sqrt(min(self._rank, self._rest)))
        return self._through_uniform(self._rank * odds, np.full(odds.size, self._rest))

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        return self._through_uniform(rng.standard_gamma(self._rank, size), rng.standard_gamma(self._rest, size))


def weakest_link(laws: Sequence[Law], copies: Any) -> Law | None:
    """Weibull components with one shape, in series, make a Weibull system."""
    forms = [form for law in laws if (form := law._as_stacy()) and form[0] == 1 and form[2].is_positive]
    if len(forms) < len(laws) or len({form[2] for form in forms}) > 1:
        return None
    shape = forms[0][2]
    if len(forms) == 1:
        return stacy_law(sp.S.One, forms[0][1] * power(sp.S(copies), -1 / shape), shape)
    return stacy_law(sp.S.One, power(sp.Add(*(power(form[1], -shape) for form in forms)), -1 / shape), shape)


def _components(given: Sequence[Any], title: str) -> tuple[Law, ...]:
    items = listed(given[0], "The components") if len(given) == 1 and isinstance(given[0], Iterable) else given
    if not 0 < len(items) <= MAX_COMPONENTS:
        raise LifetimeError(
            f"{title} takes 1 to {MAX_COMPONENTS} components, not {len(items)}. For many identical ones, "
            "use order_statistic."
        )
    return tuple(law_or_delay(item, f"Component {i} of {title}") for i, item in enumerate(items, 1))


def _system(rank: int, laws: tuple[Law, ...]) -> Law:
    if len(set(laws)) == 1:
        return order_statistic(laws[0], rank, len(laws))
    return simplified(System(rank, laws), weakest_link(laws, 1) if rank == 1 else None)


def series(*components: Any) -> Law:
    """The life of a system that fails with its first component: the minimum of independent lifetimes.

    Examples
    --------
    >>> ls.series(ls.Exponential(rate=1), ls.Exponential(rate=3))
    Exponential(scale=0.25)
    """
    return _system(1, _components(components, "series"))


def parallel(*components: Any) -> Law:
    """The life of a system that fails with its last component: the maximum of independent lifetimes.

    Examples
    --------
    >>> ls.parallel(ls.Exponential(rate=1), ls.Exponential(rate=3)).mean()
    13/12
    """
    laws = _components(components, "parallel")
    return _system(len(laws), laws)


def k_out_of_n(k: int, *components: Any) -> Law:
    """The life of a system that works while at least k of its components do.

    Examples
    --------
    >>> ls.k_out_of_n(2, [ls.Exponential(rate=1)] * 3).mean()
    5/6
    """
    laws = _components(components, "k_out_of_n")
    return _system(len(laws) + 1 - whole(k, "k", 1, len(laws)), laws)


def order_statistic(law: Law, r: int, n: int) -> Law:
    """The time of the rth failure among n identical, independent units.

    Examples
    --------
    >>> ls.order_statistic(ls.Exponential(scale=12), 2, 4).mean()
    7
    """
    law, n = law_or_delay(law, "The unit of an order statistic"), whole(n, "n", 1, MAX_IDENTICAL)
    r = whole(r, "r", 1, n)
    return law if n == 1 else simplified(OrderStatistic(r, n, law), weakest_link([law], n) if r == 1 else None)
