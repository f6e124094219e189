"""What a sum of independent lifetimes is, and its first route: inverting the product of their transforms."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import prod
from typing import ClassVar

import numpy as np
import sympy as sp
from flint import acb
from numpy.random import Generator
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...calculus.textbook import textbook
from ...errors import LifetimeError
from ...numerics.balls import complex_middle, to_complex_ball
from ...numerics.context import mp
from ...numerics.types import Array, Complex, Point, Real
from ...symbolic.derivation import Step
from ...symbolic.exact import substitute
from ...symbolic.symbols import s
from ...transforms.precise_line import product_of_powers
from ..base import Law
from ..construction import Construction
from ..core import inversion
from ..core.high_orders import moment_of_pair, moment_of_sum, moment_series
from ..core.transform import ByQuadrature
from ..display import Text
from ..functions import CUMULANT, DENSITY_AND_TAILS, LAPLACE, MOMENT, PDF, TRANSFORMS, Function
from ..interface import Premise
from ..lazy import once
from ..member import gamma_form
from ..named import named, with_shortcut
from ..operations import Operation, apply
from ..shape import Atoms, KnownTails, Shape
from ..solving import parameter_facts
from ..written import summary_formula

# Each kink cuts every integral, so past this many they are left to the adaptive rule.
_MAX_KINKS = 400
MAX_ATOMS = 40_000
_ADDITIVE = {Function.MEAN: "Means add.", Function.VARIANCE: "Variances of independent terms add."}


def _sums_of(groups: Sequence[Sequence[Expr]], most: int = MAX_ATOMS) -> list[Expr] | None:
    """Every sum of one point from each group, or None if there are too many."""
    points = {sp.S.Zero}
    for group in groups:
        if len(points) * len(group) > most:
            return None
        points = {a + b for a, b in product(points, group)}
    return list(points)


def in_order_of_scale(forms: Sequence[tuple[Expr, Expr]]) -> list[Expr]:
    """Shape and scale of each of two gammas, the smaller scale first so that Kummer's series has no negative term."""
    first, second = forms
    return [*second, *first] if (first[1] - second[1]).is_positive else [*first, *second]


def kummer_density(forms: Sequence[tuple[Expr, Expr]], t: Expr) -> Expr:
    """The density of the sum of two gammas."""
    symbols = a, c, b, d = sp.symbols("a c b d", positive=True, cls=sp.Dummy)
    values = dict(zip(symbols, in_order_of_scale(forms), strict=True))
    front = substitute(t ** (a + b - 1) * sp.exp(-t / c) / (c**a * d**b * sp.gamma(a + b)), values)
    return front * sp.hyper([values[b]], [values[a] + values[b]], (1 / values[c] - 1 / values[d]) * t)


@dataclass(frozen=True, eq=False)
class InvertedSum(Construction):
    """A sum of independent terms. Subclasses are the other routes, and ``requested`` is one that the user chose."""

    terms: tuple[Law, ...]
    requested: str | None = None

    name: ClassVar[str] = "inversion"
    defined_by = LAPLACE

    @classmethod
    def refusal(cls, terms: Sequence[Law]) -> str | None:
        """Why this route cannot take these terms, or None if it can."""
        return "a term takes negative values" if any(x.core.shape.low.is_extended_negative for x in terms) else None

    @classmethod
    def build(cls, terms: tuple[Law, ...], requested: str | None = None) -> Law:
        return apply(Operation.ADD, terms, requested)

    def route(self) -> str:
        return self.name

    def via(self, route: str) -> Law:
        return self.build(self.terms, route)

    def describe(self, show: Text) -> str:
        return show.join(" + ", self.terms)

    @once
    def counts(self) -> Counter[Law]:
        """How often each distinct term occurs."""
        return Counter(self.terms)

    @once
    def gammas(self) -> list[tuple[Expr, Expr]]:
        """The shape and scale of each term if all are gamma laws, and otherwise nothing."""
        forms = [form for form in map(gamma_form, self.terms) if form]
        return forms if len(forms) == len(self.terms) else []

    def _atom_points(self) -> list[Expr]:
        if not all(law.core.shape.atoms for law in self.counts):
            return []
        points = _sums_of([law.core.shape.atoms.points for law in self.terms])
        if points is None:
            raise LifetimeError(f"The sum has more than {MAX_ATOMS:,} atoms. Round the terms' values, or sample it.")
        return points

    @once
    def _masses(self) -> dict[Expr, Expr]:
        table = {sp.S.Zero: sp.S.One}
        for law in self.terms:
            ways: dict[Expr, list[Expr]] = {}
            for (a, p), (b, q) in product(table.items(), law.core.shape.atoms.table.items()):
                ways.setdefault(a + b, []).append(p * q)
            table = {point: sp.Add(*chances) for point, chances in ways.items()}
        return table

    def _breaks(self) -> list[Expr]:
        points = _sums_of([law.core.shape.kinks for law in self.terms], 4 * _MAX_KINKS) or []
        return points if len(points) <= _MAX_KINKS else []

    def _landmarks(self) -> Array:
        shapes = [law.core.shape for law in self.terms]
        centre = sum(shape.centre for shape in shapes)
        spreads = np.array([np.quantile(shape.landmarks, [0, 0.25, 0.75, 1]) - shape.centre for shape in shapes])
        # The earliest times add, and the other spreads add as standard deviations do.
        sides = np.sign(spreads[0, 1:] + spreads[:, 1:].sum(axis=0))
        return centre + np.array([0, spreads[:, 0].sum(), *(sides * np.hypot.reduce(spreads[:, 1:]))])

    def is_discrete(self) -> bool:
        """See ``Shape``. Only convolution takes a sum with no density."""
        return False

    def resolves_breaks(self) -> bool:
        """See ``Shape``."""
        return False

    def shape(self) -> Shape:
        low, high = (sp.Add(*(law.core.shape.ends[side] for law in self.terms)) for side in (0, 1))
        atoms = Atoms(self._atom_points, lambda point: self._masses.get(point, 0))
        return Shape(
            low,
            sp.oo if high.has(sp.oo) else high,
            atoms,
            self.is_discrete,
            self._breaks,
            self._landmarks,
            resolves_breaks=self.resolves_breaks,
        )

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if function is LAPLACE:
            return sp.Mul(*(law.core.formulas.at(LAPLACE, x) ** n for law, n in self.counts.items()))
        if function is CUMULANT:
            return sp.Add(*(n * law.core.formulas.at(CUMULANT, x) for law, n in self.counts.items()))
        if function is MOMENT and len(self.terms) == 2 and self._is_never_negative:
            first, second = (partial(law.core.formulas.at, MOMENT) for law in self.terms)
            return moment_of_pair(first, second, x)
        written = self.route_formula(function, x) if function in DENSITY_AND_TAILS else None
        return None if written is None else with_shortcut(self.core, function, x, written)

    @property
    def _is_never_negative(self) -> bool:
        return all(law.core.shape.low.is_nonnegative for law in self.counts)

    def moment_digits(self, order: int) -> Real | None:
        terms = ((moment_series(law.core, order), n) for law, n in self.counts.items())
        return moment_of_sum(terms, order) if self._is_never_negative else None

    def route_formula(self, function: Function, x: Expr) -> Expr | None:
        """The pdf, cdf or sf by this route, or None to invert the transform."""
        is_kummer = len(self.gammas) == 2 and not all(shape.is_Integer for shape, _ in self.gammas)
        return kummer_density(self.gammas, x) if function is PDF and is_kummer else None

    def route_floats(self, function: Function, x: Array) -> Array:
        """Their logs in doubles."""
        return inversion.floats(self.core, function, x)

    def route_digits(self, function: Function, x: list[Point]) -> list[Real]:
        """Their values in digits, past the very start of the support."""
        return inversion.direct_digits(self.core, function, x)

    def route_steps(self, function: Function) -> Premise:
        """The steps to one of them."""
        return Premise(function, self.transform_steps() + inversion.steps(self.core, function))

    def floats(self, function: Function, x: Array) -> Array | None:
        return self.route_floats(function, x) if function in DENSITY_AND_TAILS else None

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        return (
            inversion.after_onset(self.core, function, x, self.route_digits) if function in DENSITY_AND_TAILS else None
        )

    def _has_moment(self, n: Expr) -> Boolean | None:
        return None if n.is_negative else sp.And(*(law.core.tails.has_moment(n) for law in self.counts))

    def tails(self) -> KnownTails:
        return KnownTails(
            has_moment=self._has_moment,
            has_transform=lambda z: sp.And(*(law.core.tails.has_transform(z) for law in self.counts)),
            rate=lambda: sp.Min(*(law.core.tails.rate() for law in self.counts)),
            onset=lambda: inversion.combined_onset([law.core for law in self.terms], prod),
        )

    def transform(self) -> ByQuadrature:
        return _Product(self)

    def draw(self, size: int, rng: Generator) -> Array:
        return sum((law.core.draw(size, rng) for law in self.terms), np.zeros(size))

    def transform_steps(self) -> list[Step]:
        """The steps to the transform."""
        factors = (named(law.core, LAPLACE, s, i) ** n for i, (law, n) in enumerate(self.counts.items(), 1))
        name, written = named(self.core, LAPLACE, s), self.core.formulas.at(LAPLACE, s)
        factors_written = (textbook(x, parameter_facts(self.core), s) for x in sp.Mul.make_args(written))
        return [
            Step("The terms are independent, so their transforms multiply.", name, sp.Mul(*factors)),
            Step("Put in the transform of each term.", name, sp.Mul(*factors_written)),
        ]

    def _added_steps(self, summary: Function) -> list[Step]:
        terms = (n * named(law.core, summary, mark=i) for i, (law, n) in enumerate(self.counts.items(), 1))
        name, value = (
            named(self.core, summary),
            sp.Add(*(n * summary_formula(x.core, summary) for x, n in self.counts.items())),
        )
        return [
            Step(_ADDITIVE[summary], name, sp.Add(*terms)),
            Step(f"Put in the {summary.words} of each term.", name, value),
        ]

    def steps(self, goal: Function) -> Premise:
        if goal in _ADDITIVE:
            return Premise(goal, self._added_steps(goal))
        if goal in DENSITY_AND_TAILS:
            return self.route_steps(goal)
        return Premise(LAPLACE, self.transform_steps() if goal in TRANSFORMS else [])


class _Product(ByQuadrature):
    def __init__(self, added: InvertedSum) -> None:
        super().__init__(added.core)
        self._added, self._factors = added, [(law.core.transform, n) for law, n in added.counts.items()]

    @once
    def is_closed(self) -> bool:
        return all(factor.is_closed for factor, _ in self._factors)

    @once
    def is_pointwise(self) -> bool:
        return all(factor.is_pointwise for factor, _ in self._factors)

    def log(self, s: Array, horizon: float) -> Array:
        return sum((n * factor.log(s, horizon) for factor, n in self._factors), np.zeros(s.size))

    def digits(self, s: Sequence[Complex], horizon: float) -> list[Complex]:
        if self._added.gammas:
            return [complex_middle(value) for value in self.balls([to_complex_ball(point) for point in s], horizon)]
        columns = [[v**n if n > 1 else v for v in factor.digits(s, horizon)] for factor, n in self._factors]
        return [prod(row[1:], start=row[0]) for row in zip(*columns, strict=True)]

    def balls(self, s: Sequence[acb], horizon: float) -> list[acb]:
        if gammas := self._added.gammas:
            return product_of_powers([k for k, _ in gammas], [c for _, c in gammas], s)
        return super().balls(s, horizon)

    def at(self, s: Expr | Point | Complex) -> Complex:
        return mp.fprod(factor.at(s) ** n for factor, n in self._factors)
