"""Finite mixtures: a population made of several kinds of unit."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import sympy as sp
from numpy.random import Generator
from sympy import Expr

from ...errors import LifetimeError
from ...numerics.context import mp
from ...numerics.kernels import log1p
from ...numerics.precision import without_cancellation
from ...numerics.types import Array, Complex, Point, Real
from ...symbolic.exact import Number, to_mpf
from ...symbolic.program import as_float
from ...symbolic.special import LogAddExp
from ...symbolic.symbols import t
from ..base import Law, definition_of
from ..display import Text
from ..functions import CDF, DENSITY_AND_TAILS, LAPLACE, MEAN_RESIDUAL_LIFE, MOMENT, PDF, SF, Function
from ..interface import Core, Forms, Premise
from ..lazy import once
from ..named import named
from ..parameters import WEIGHT, checked, listed, probability, role, summing_to_one
from ..recipe import Role
from ..shape import Atoms, KnownTails
from ..spread import Spread
from ..spread_algebra import Mixed, Part
from .composite import Composite, PeakOfParts
from .discrete import Discrete, law_or_delay
from .finite import finite_part

# While every component's log transform is smaller than this, the mixture's is found from their distances from 1.
_NEAR_ONE = 0.5


@dataclass(frozen=True, eq=False)
class Mixture(Composite):
    """See ``mixture``."""

    weights: tuple[Expr, ...]
    laws: tuple[Law, ...]

    @classmethod
    def build(cls, weights: tuple[Expr, ...], laws: tuple[Law, ...]) -> Law:
        return mixture(zip(weights, laws, strict=True))

    @once
    def pairs(self) -> list[tuple[Expr, Law]]:
        """Each weight with its law."""
        return list(zip(self.weights, self.laws, strict=True))

    @once
    def shares(self) -> Array:
        """The weights in doubles."""
        return np.array([as_float(w) for w in self.weights])

    def each(self, function: Callable[[Law], Law]) -> Law:
        """The mixture of a function of each component."""
        return of_parts(self.weights, [function(law) for law in self.laws])

    def describe(self, show: Text) -> str:
        return show.call("mixture", *self.pairs)

    @once
    def _failing(self) -> list[Law]:
        """The components of which some units fail."""
        return [law for law in self.laws if law.core.shape.ever != 0]

    def route(self) -> str | None:
        # A sum with mass at infinity is held as a mixture, and keeps the choice of routes that its finite part has.
        return self._failing[0].core.definition.route() if len(self._failing) == 1 else None

    def via(self, route: str) -> Law | None:
        if self.route() is None:
            return None
        return self.each(lambda law: law.via(route) if law in self._failing else law)

    def roles(self) -> list[Role]:
        # The weights of a mixture of mixtures are products.
        factors = [x for w in self.weights for x in (sp.Mul.make_args(w) if len(w.free_symbols) > 1 else [w])]
        return [found for w in factors for found in role(w, WEIGHT)] + super().roles()

    def _average(self, value: Callable[[Core], Expr]) -> Expr:
        return sp.Add(*(w * value(law.core) for w, law in self.pairs))

    def _holding(self, function: Function) -> list[tuple[int, Expr, Core]]:
        """The numbered components that add to a function: those with no density add nothing to it."""
        numbered = ((i, w, law.core) for i, (w, law) in enumerate(self.pairs, 1))
        return [(i, w, part) for i, w, part in numbered if function is not PDF or not part.shape.is_discrete]

    def ends(self) -> tuple[Expr, Expr]:
        shapes = [law.core.shape for law in self.laws]
        return sp.Min(*(shape.low for shape in shapes)), sp.Max(*(shape.high for shape in shapes))

    def atoms(self) -> Atoms:
        return Atoms(self.inherited_atoms, lambda point: self._average(lambda part: part.shape.atoms.mass(point)))

    def never(self) -> Expr:
        return self._average(lambda part: part.shape.never)

    def finite_part(self) -> Law:
        """The mixture of the components' finite parts."""
        failing = [(w * law.core.shape.ever, law) for w, law in self.pairs if law in self._failing]
        total = sp.Add(*(share for share, _ in failing))
        return of_parts([share / total for share, _ in failing], [finite_part(law) for _, law in failing])

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if function in DENSITY_AND_TAILS:
            return sp.Add(*(w * self.part_formula(part, function, x) for _, w, part in self._holding(function)))
        return self._average(lambda part: part.formulas.at(function, x)) if function in (MOMENT, LAPLACE) else None

    def log_formula(self, function: Function, x: Expr) -> Expr | None:
        if function not in DENSITY_AND_TAILS:
            return None
        terms = [sp.log(w) + part.formulas.log_at(function, x) for _, w, part in self._holding(function)]
        return reduce(LogAddExp, [term for term in terms if not term.has(-sp.oo) or term.has(sp.Piecewise)])

    def floats(self, function: Function, x: Array) -> Array | None:
        if function not in DENSITY_AND_TAILS:
            return None
        terms = (np.log(w) + law.core.floats.log(function, x) for w, law in zip(self.shares, self.laws, strict=True))
        return reduce(np.logaddexp, terms)

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        if function not in DENSITY_AND_TAILS:
            return None
        columns = [law.core.digits.each(function, x) for law in self.laws]
        return [mp.fdot(map(to_mpf, self.weights), row) for row in zip(*columns, strict=True)]

    def tails(self) -> KnownTails:
        parts = [law.core.tails for law in self._failing]
        return KnownTails(
            has_moment=lambda n: sp.And(*(part.has_moment(n) for part in parts)),
            has_transform=lambda s: sp.And(*(part.has_transform(s) for part in parts)),
            rate=lambda: sp.Min(*(part.rate() for part in parts)),
        )

    def spread(self) -> Spread:
        return Mixed([Part(w, law.core.spread) for w, law in zip(self.shares, self.laws, strict=True)])

    def forms(self, function: Function, general: Forms) -> Forms:
        has_endless_steps = any(part.shape.is_discrete and part.cost.is_high for part in self.core.components)
        return _ResidualLife(self, general) if function is MEAN_RESIDUAL_LIFE and has_endless_steps else general

    def transform(self) -> PeakOfParts:
        return _Transform(self)

    def draw(self, size: int, rng: Generator) -> Array:
        counts = rng.multinomial(size, self.shares / self.shares.sum())
        return rng.permutation(np.concatenate([law.sample(n, rng) for law, n in zip(self.laws, counts, strict=True)]))

    def steps(self, goal: Function) -> Premise:
        function = goal if goal in (PDF, CDF) else SF
        terms = (w * named(part, function, t, i) for i, w, part in self._holding(function))
        text = f"Condition on the kind of unit: the {function.words} is the weighted average of the parts' own."
        return self.in_parts(function, text, sp.Add(*terms))


class _ResidualLife:
    """The average of the components' own among the survivors. No rule could find the area under a loop's steps."""

    def __init__(self, mixed: Mixture, general: Forms) -> None:
        self._mixed, self._general, self.formula, self.digits = mixed, general, general.formula, general.digits

    def floats(self, x: Array) -> Array:
        parts = [law.core for law in self._mixed.laws]
        logs = np.log(self._mixed.shares)[:, None] + [part.floats.log(SF, x) for part in parts]
        shares, values = np.exp(logs - np.logaddexp.reduce(logs)), np.zeros(x.size)
        for part, log, share in zip(parts, logs, shares, strict=True):
            if (is_alive := log > -np.inf).any():
                lives = part.forms(MEAN_RESIDUAL_LIFE).floats(x[is_alive])
                values[is_alive] += np.where(lives == np.inf, np.inf, share[is_alive] * lives)
        if (rest := np.isnan(shares[0])).any():
            values[rest] = self._general.floats(x[rest])
        return values


class _Transform(PeakOfParts):
    def __init__(self, mixed: Mixture) -> None:
        super().__init__(mixed.core)
        self._mixed, self._parts = mixed, [law.core.transform for law in mixed.laws]

    @property
    def is_closed(self) -> bool:
        return all(part.is_closed for part in self._parts)

    def log(self, s: Array, horizon: float) -> Array:
        logs, shares = np.array([part.log(s, horizon) for part in self._parts]), self._mixed.shares
        top = logs.real.max(axis=0)
        near, far = log1p(shares @ np.expm1(logs)), top + np.log(shares @ np.exp(logs - top))
        return np.where(np.abs(logs).max(axis=0) < _NEAR_ONE, near, far)

    def digits(self, s: Sequence[Complex], horizon: float) -> list[Complex]:
        weights, columns = list(map(to_mpf, self._mixed.weights)), (part.digits(s, horizon) for part in self._parts)
        return [mp.fdot(weights, row) for row in zip(*columns, strict=True)]

    def at(self, s: Expr | Point | Complex) -> Complex:
        def terms() -> list[Complex]:
            return [to_mpf(w) * part.at(s) for w, part in zip(self._mixed.weights, self._parts, strict=True)]

        return super().at(s) if self.is_closed else without_cancellation(terms, "The transform of a mixture")


def _is_pair(pair: object) -> bool:
    return isinstance(pair, tuple | list) and len(pair) == 2 and not isinstance(pair[0], Law)


def _merged(weights: Sequence[Expr], laws: Sequence[Law]) -> dict[Law, Expr]:
    """The weight of each distinct law, with inner mixtures opened."""
    table: dict[Law, Expr] = {}
    for weight, law in zip(weights, laws, strict=True):
        inner = definition_of(law, Mixture)
        for share, part in inner.pairs if inner else [(1, law)]:
            table[part] = table.get(part, 0) + weight * share
    return {law: weight for law, weight in table.items() if weight != 0}


def mixture(components: Iterable[tuple[Number, Law | Number]], *mistaken: object, **misnamed: object) -> Law:
    """The law of a unit drawn from several kinds with given probabilities.

    Parameters
    ----------
    components
        Pairs (weight, law). The weights sum to 1, and may be symbols such as w and 1 - w. A number in place of
        a law is a fixed time, so (0.05, 0) is 5% of units dead on arrival, and (0.4, sympy.oo) is 40% that never fail.

    Examples
    --------
    >>> ls.mixture([(0.25, ls.Exponential(scale=2)), (0.75, ls.Gamma(shape=3, scale=2))]).mean()
    5
    >>> ls.mixture([(0.6, ls.Exponential(rate=1)), (0.4, sp.oo)]).sf()
    2/5 + 3*exp(-t)/5
    """
    if mistaken or misnamed:
        raise LifetimeError("A mixture takes one list of (weight, law) pairs: write ls.mixture(zip(weights, laws)).")
    pairs = listed(components, "The components of a mixture")
    if not pairs or not all(map(_is_pair, pairs)):
        raise LifetimeError("A mixture takes a list of (weight, law) pairs, as in [(0.3, X), (0.7, Y)].")
    given = [checked(w, probability, f"The weight of component {i}") for i, (w, _) in enumerate(pairs, 1)]
    weights = summing_to_one(given, "The weights of a mixture")
    return of_parts(weights, [law_or_delay(x, f"Component {i} of the mixture") for i, (_, x) in enumerate(pairs, 1)])


def of_parts(weights: Sequence[Expr], laws: Sequence[Law]) -> Law:
    """The simplest law that is a mixture with these weights, which are known to sum to 1."""
    table = _merged(weights, laws)
    if len(table) == 1:
        return next(iter(table))
    if all(isinstance(law, Discrete) for law in table):
        points = [(x, w * p) for law, w in table.items() for x, p in law.core.shape.masses.items()]
        return Discrete(*zip(*points, strict=True))
    return Law(Mixture(tuple(table.values()), tuple(table)))
