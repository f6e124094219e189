"""Systems of independent components: series, parallel and k out of n."""

import numbers
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias, TypeVar

import numpy as np
import sympy as sp
from numpy.random import Generator
from sympy import Expr

from ...errors import LifetimeError, warn
from ...numerics.types import Array, Real
from ...symbolic.exact import Number, whole
from ...symbolic.printing import plain
from ...symbolic.special import LogAddExp
from ..base import Law, simplified
from ..core.derived import LogsOf
from ..display import Text
from ..families.relations import weakest_link
from ..functions import CDF, DENSITY_AND_TAILS, SF, Function
from ..parameters import listed
from ..shape import ALL_TABULATED, Cost
from .discrete import Fixed, law_or_delay
from .order_statistics import order_statistic
from .ranked import OfPart, Ranked
from .tally import Arithmetic, tally

T = TypeVar("T")
# A law or a fixed time, or one list of them all.
Components: TypeAlias = Law | Number | Iterable[Law | Number]

MAX_COMPONENTS = 200
_MAX_COMPONENTS_IN_A_FORMULA = 14

_PLAIN = Arithmetic(operator.add, operator.mul)
_LOG_FORMULAS = Arithmetic(LogAddExp, operator.add)
_LOG_FLOATS: Arithmetic[Array] = Arithmetic(np.logaddexp, operator.add)
# A component's infinite density at its threshold counts for nothing if the others rule out failure there.
_DIGITS: Arithmetic[Real] = Arithmetic(operator.add, lambda a, b: a and b and a * b)


@dataclass(frozen=True, eq=False)
class System(Ranked):
    """The time of the rank-th failure among unlike components."""

    rank: int
    laws: tuple[Law, ...]

    @classmethod
    def build(cls, rank: int, laws: tuple[Law, ...]) -> Law:
        # A component that cannot fail is never among the first failures.
        laws = tuple(law for law in laws if law.core.shape.low is not sp.oo)
        if rank > len(laws):
            return Fixed(sp.oo)
        if len(set(laws)) == 1:
            return order_statistic(laws[0], rank, len(laws))
        return simplified(Law(cls(rank, laws)), weakest_link(laws, 1) if rank == 1 else None)

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.laws)

    @property
    def has_a_formula(self) -> bool:
        return self.is_series_or_parallel or self.count <= _MAX_COMPONENTS_IN_A_FORMULA

    def cost(self) -> Cost | None:
        """With no formula to integrate, moments and the like are integrals over the system's numbers."""
        return None if self.has_a_formula else Cost(True, ALL_TABULATED)

    def describe(self, show: Text) -> str:
        if self.is_series_or_parallel:
            return show.call("series" if self.rank == 1 else "parallel", *self.laws)
        return show.call("k_out_of_n", sp.Integer(self.count - self.rank + 1), *self.laws)

    def _tally(self, function: Function, of_part: OfPart[T], arithmetic: Arithmetic[T]) -> T:
        parts = [partial(of_part, i, law.core) for i, law in enumerate(self.laws, 1)]
        return tally(self.rank, function, parts, arithmetic)

    def combined_formula(self, function: Function, of_part: OfPart[Expr]) -> Expr:
        if not self.has_a_formula:
            raise LifetimeError(
                f"The formula for {self.count} unlike components is too long: the limit is "
                f"{_MAX_COMPONENTS_IN_A_FORMULA}. Ask for values instead."
            )
        if (function, self.rank) in ((CDF, 1), (SF, self.count)):
            return 1 - self.combined_formula(function.opposite, of_part)
        return self._tally(function, of_part, _PLAIN)

    def combined_share(self, of_part: OfPart[Expr]) -> Expr:
        return self._tally(SF, of_part, _PLAIN)

    def log_formula(self, function: Function, x: Expr) -> Expr | None:
        if function not in DENSITY_AND_TAILS:
            return None
        return self._tally(function, lambda _, part, wanted: part.formulas.log_at(wanted, x), _LOG_FORMULAS)

    def combined_floats(self, function: Function, logs_of: LogsOf) -> Array:
        return self._tally(function, lambda _, part, wanted: logs_of(part, wanted), _LOG_FLOATS)

    def combined_digits(self, function: Function, of_part: OfPart[Real]) -> Real:
        return self._tally(function, of_part, _DIGITS)

    def rate(self) -> Expr | None:
        rates = [law.core.tails.rate() for law in self.laws]
        if self.is_series_or_parallel:
            return (sp.Add if self.rank == 1 else sp.Min)(*rates)
        return None if self.core.symbols else sp.Add(*sorted(rates)[: self.count + 1 - self.rank])

    def draw(self, size: int, rng: Generator) -> Array:
        return np.sort([law.core.draw(size, rng) for law in self.laws], axis=0)[self.rank - 1]


def _components(given: Sequence[Components], title: str) -> tuple[Law, ...]:
    items = listed(given[0], "The components") if len(given) == 1 and isinstance(given[0], Iterable) else given
    if not 0 < len(items) <= MAX_COMPONENTS:
        raise LifetimeError(
            f"{title} takes 1 to {MAX_COMPONENTS} components, not {len(items)}. For many identical ones, "
            "use order_statistic."
        )
    laws = tuple(law_or_delay(item, f"Component {i} of {title}") for i, item in enumerate(items, 1))
    times = [law.core.shape.low for item, law in zip(items, laws, strict=True) if not isinstance(item, Law)]
    if len(times) == len(laws) and all(x.free_symbols or x <= 1 for x in times):
        warn(
            f"{title} takes lifetimes, so {', '.join(map(plain, times))} are taken as fixed times, not as "
            f"reliabilities. Give laws, and ask ls.{title}(...).sf(t): a part that works with probability p is "
            "ls.Discrete([0, 2], [1 - p, p]) at t = 1. For fixed times, write ls.Fixed."
        )
    return laws


def series(*components: Components) -> Law:
    """The life of a system that fails with its first component: the minimum of independent lifetimes.

    Examples
    --------
    >>> ls.series(ls.Exponential(rate=1), ls.Exponential(rate=3))
    Exponential(scale=0.25)
    """
    return System.build(1, _components(components, "series"))


def parallel(*components: Components) -> Law:
    """The life of a system that fails with its last component: the maximum of independent lifetimes.

    Examples
    --------
    >>> ls.parallel(ls.Exponential(rate=1), ls.Exponential(rate=3)).mean()
    13/12
    """
    laws = _components(components, "parallel")
    return System.build(len(laws), laws)


def k_out_of_n(k: int, *components: Components) -> Law:
    """The life of a system that works while at least k of its components do.

    Examples
    --------
    >>> ls.k_out_of_n(2, [ls.Exponential(rate=1)] * 3).mean()
    5/6
    """
    laws = _components(components, "k_out_of_n")
    if len(components) == 2 and isinstance(n := components[0], numbers.Integral) and isinstance(components[1], Law):
        advice = f"For {n} like components write ls.k_out_of_n({k}, [X] * {n}), and for a fixed time ls.Fixed({n})."
        if whole(k, "k") > len(laws):
            raise LifetimeError(f"k_out_of_n takes the components themselves, and not their number. {advice}")
        warn(f"k_out_of_n takes {n} as a component with that fixed lifetime. {advice}")
    return System.build(len(laws) + 1 - whole(k, "k", 1, len(laws)), laws)
