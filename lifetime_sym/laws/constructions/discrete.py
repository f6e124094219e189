"""Laws on finitely many points."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...errors import LifetimeError
from ...numerics.context import mp
from ...numerics.types import Array, Complex, Point, Real
from ...symbolic.derivation import Step
from ...symbolic.exact import Number, exact, fraction, power, to_mpf
from ...symbolic.program import as_float
from ...symbolic.symbols import t
from ...transforms.line import exponential_sums
from ..base import Law, require_law
from ..core.quantiles import BySearch
from ..core.transform import ByQuadrature
from ..display import Text
from ..functions import CDF, LAPLACE, MASS, MEAN_RESIDUAL_LIFE, MOMENT, PDF, SF, TAILS, Function
from ..interface import Definition, Premise
from ..lazy import once
from ..named import named
from ..parameters import (
    WEIGHT,
    Parameter,
    checked,
    duration,
    listed,
    nonnegative,
    probability,
    role,
    summing_to_one,
    time,
)
from ..recipe import Role
from ..shape import Atoms, KnownTails, Shape

_DELAY = Parameter("d", nonnegative, (0.5, 3), 1, "delay")
MAX_POINTS_IN_A_FORMULA = 2000
# A running sum of probabilities in doubles may fall this far short of one that it equals.
_ROUNDING = 1e-12


class Points(Definition):
    """A table of finite points, in order if they are numbers, with their probabilities; and that of infinity."""

    defined_by = SF
    never: Expr = sp.S.Zero

    def __init__(self, table: dict[Expr, Expr]) -> None:
        self.table, self.parts = dict(table), (tuple(table), tuple(table.values()))
        self.never = self.table.pop(sp.oo, sp.S.Zero)

    def build(self, *parts: Iterable[Expr]) -> Law:
        return Discrete(*parts)

    def describe(self, show: Text) -> str:
        return show.call("Discrete", *self.parts)

    def roles(self) -> list[Role]:
        return [found for p in self.parts[1] for found in role(p, WEIGHT)] if self.core.symbols else []

    @once
    def arrays(self) -> tuple[Array, Array]:
        """The points and their probabilities in doubles."""
        return np.array([as_float(x) for x in self.table]), np.array([as_float(p) for p in self.table.values()])

    @once
    def tail_sums(self) -> dict[Function, Array]:
        """The cdf and sf before the first point, and just after each."""
        masses = self.arrays[1]
        return {
            CDF: np.append(0, np.cumsum(masses)),
            SF: np.cumsum(np.append(masses, as_float(self.never))[::-1])[::-1],
        }

    @once
    def fractions(self) -> dict[Point, Point]:
        """The table in fractions."""
        return {fraction(x): fraction(p) for x, p in self.table.items()}

    def ends(self) -> tuple[Expr, Expr]:
        """The least and greatest points."""
        points = list(self.table) if self.never == 0 else [*self.table, sp.oo]
        return (sp.Min(*points), sp.Max(*points)) if self.core.symbols else (points[0], points[-1])

    def shape(self) -> Shape:
        return Shape(*self.ends(), _Listed(self), is_discrete=True, landmarks=self._landmarks, never=self.never)

    def _landmarks(self) -> Array:
        return np.ones(1) if self.never == 1 else self.arrays[0]

    def _average(self, function: Callable[[Expr], Expr]) -> Expr:
        if len(self.table) > MAX_POINTS_IN_A_FORMULA:
            raise LifetimeError(
                f"A formula over {len(self.table):,} points is past the limit of {MAX_POINTS_IN_A_FORMULA:,}. "
                "Ask for values at given numbers instead."
            )
        return self.core.shape.atoms.total(function)

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if function is MOMENT:
            return self.core.shape.atoms.total(lambda point: power(point, x))
        if function is MEAN_RESIDUAL_LIFE:
            return self._average(lambda point: (point - x) * sp.Heaviside(point - x, 0)) / self.core.formulas.inside(
                SF, x
            )
        weights = {
            CDF: lambda point: sp.Heaviside(x - point, 1),
            SF: lambda point: sp.Heaviside(point - x, 0),
            LAPLACE: lambda point: sp.exp(-x * point),
        }
        if function not in weights:
            return sp.S.Zero if function is PDF else None
        return self._average(weights[function]) + (self.never if function is SF else 0)

    def floats(self, function: Function, x: Array) -> Array:
        if function not in TAILS:
            return np.full(x.size, -np.inf)
        return np.log(self.tail_sums[function][np.searchsorted(self.arrays[0], x, side="right")])

    @once
    def _exact_sums(self) -> tuple[list[Point], dict[Function, list[Point]]]:
        """The points in order, and ``tail_sums`` in fractions."""
        points = sorted(self.fractions)
        masses = [self.fractions[point] for point in points]
        from_below = list(accumulate(masses, initial=Fraction(0)))
        from_above = list(accumulate(masses[::-1], initial=fraction(self.never)))
        return points, {CDF: from_below, SF: from_above[::-1]}

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real]:
        if function not in TAILS:
            return [mp.zero] * len(x)
        points, sums = self._exact_sums
        return [to_mpf(sums[function][bisect_right(points, point)]) for point in x]

    def has_moment(self, n: Expr) -> Boolean:
        """Only a point at 0 can make one infinite."""
        return n >= 0 if 0 in self.table else sp.true

    def tails(self) -> KnownTails:
        return KnownTails(has_moment=self.has_moment)

    def quantiles(self) -> BySearch:
        return _Quantiles(self)

    def transform(self) -> ByQuadrature:
        return _Transform(self)

    def steps(self, goal: Function) -> Premise:
        terms = (named(self.core, MASS, x) * sp.Heaviside(x - t, 0) for x in self.table)
        survival = named(self.core, SF, t)
        return Premise(
            SF,
            [
                Step("Survival adds up the probabilities of the later points.", survival, sp.Add(*terms, self.never)),
                Step("Put in the probabilities.", survival, self.core.formulas.inside(SF, t)),
            ],
        )


class _Listed(Atoms):
    """Atoms whose doubles need no exact table, which would be slow to make for a large sample."""

    def __init__(self, points: Points) -> None:
        super().__init__(lambda: points.table, lambda point: points.table.get(point, 0))
        self._definition = points

    def __bool__(self) -> bool:
        return bool(self._definition.never != 1)

    @once
    def arrays(self) -> tuple[Array, Array]:
        return self._definition.arrays

    @once
    def places(self) -> Array:
        return self._definition.arrays[0]


class _Quantiles(BySearch):
    def __init__(self, points: Points) -> None:
        super().__init__(points.core)
        self._points = points

    def formula(self, p: Expr, q: Expr) -> Expr:
        table = self._points.table
        steps = ((x, p <= reached) for x, reached in zip(table, accumulate(table.values()), strict=True))
        return sp.Piecewise(*steps, (self.core.shape.high, True))

    def floats(self, p: Array, q: Array) -> Array:
        tails = self._points.tail_sums
        from_below = np.searchsorted(tails[CDF][1:], p * (1 - _ROUNDING))
        from_above = np.searchsorted(-tails[SF][1:], -q * (1 + _ROUNDING))
        return self._points.arrays[0][np.where(p <= q, from_below, from_above)]


class _Transform(ByQuadrature):
    is_closed = True

    def __init__(self, points: Points) -> None:
        super().__init__(points.core)
        self._points = points

    def log(self, s: Array, horizon: float) -> Array:
        points, masses = self._points.arrays
        if not points.size:
            return np.full(s.size, -np.inf, s.dtype)
        if horizon < points[-1]:
            return super().log(s, horizon)
        # The largest term, from the first point or the last, is taken out so that nothing overflows.
        logs = np.empty(s.size, s.dtype)
        for part, end in ((s.real >= 0, points[0]), (s.real < 0, points[-1])):
            if part.any():
                sums = exponential_sums(masses, points - end, s[part])
                logs[part] = np.log(sums if np.iscomplexobj(s) else sums.real) - end * s[part]
        return logs

    def digits(self, s: Sequence[Complex], horizon: float) -> list[Complex]:
        pairs = [(to_mpf(x), to_mpf(p)) for x, p in self._points.fractions.items()]
        return [mp.fsum(p * mp.exp(-point * x) for x, p in pairs) for point in s]


class Discrete(Law):
    """A law on finitely many times. Its ``pdf`` is the probability of each, and its hazard P(T = t | T >= t).

    Parameters
    ----------
    values
        The possible times. ``sympy.oo`` among them stands for never.
    probabilities
        Their probabilities. Left out, they are equal.

    Examples
    --------
    >>> ls.Discrete([1, 2, 3], [0.5, 0.3, 0.2]).hazard([1, 2, 3]).round(2)
    array([0.5, 0.6, 1. ])
    """

    def __init__(self, values: Iterable[Number], probabilities: Iterable[Number] | None = None) -> None:
        points = [checked(x, time, "Discrete: a value") for x in listed(values, "Discrete: values")]
        if not points:
            raise LifetimeError("Discrete needs at least one value.")
        table: dict[Expr, Expr] = {}
        for x, p in zip(points, _read_probabilities(probabilities, len(points)), strict=True):
            table[x] = table.get(x, 0) + p
        order = sorted(table, key=as_float) if all(x.is_number for x in table) else list(table)
        super().__init__(Points({x: table[x] for x in order if table[x] != 0}))

    @classmethod
    def from_hazards(cls, values: Iterable[Number], hazards: Iterable[Number]) -> "Discrete":
        """The law with the given chance of failing at each of some rising times. Those left never fail.

        Examples
        --------
        >>> ls.Discrete.from_hazards([1, 2, 3], [0.5, 0.6, 1]).mean()
        17/10
        """
        alive, weights = sp.S.One, []
        for hazard in (checked(h, probability, "A discrete hazard") for h in listed(hazards, "hazards")):
            weights.append(alive * hazard)
            alive *= 1 - hazard
        points = listed(values, "Discrete: values")
        if len(points) != len(weights):
            raise LifetimeError(f"Discrete has {len(points)} values but {len(weights)} hazards.")
        return Discrete([*points, sp.oo], [*weights, alive])


def _read_probabilities(given: Iterable[Number] | None, count: int) -> list[Expr]:
    if given is None:
        return [sp.Rational(1, count)] * count
    weights = [checked(p, probability, "Discrete: a probability") for p in listed(given, "Discrete: probabilities")]
    if len(weights) != count:
        raise LifetimeError(f"Discrete has {count} values but {len(weights)} probabilities.")
    return summing_to_one(weights, "Discrete: the probabilities")


class _OnePoint(Points):
    def __init__(self, delay: Expr) -> None:
        super().__init__({delay: sp.S.One})
        self.parts = (delay,)

    def build(self, *parts: Expr) -> Law:
        return Fixed(*parts)

    def describe(self, show: Text) -> str:
        return show.call("Fixed", *self.parts)

    def roles(self) -> list[Role]:
        return role(self.parts[0], _DELAY)


class Fixed(Discrete):
    """A time that is certain: a fixed ``delay``, with 0 an instant step, and with ``sympy.oo`` never.

    Examples
    --------
    >>> ls.Fixed(3).laplace()
    exp(-3*s)
    """

    def __init__(self, delay: Number | None = None) -> None:
        Law.__init__(self, _OnePoint(_DELAY.symbol if delay is None else checked(delay, duration, "Fixed: delay")))


def mapped(law: Discrete, function: Callable[[Expr], Expr]) -> Law:
    """The law of a function of a discrete time."""
    table = law.core.shape.masses
    points = [x if x is sp.oo else function(x) for x in table]
    is_certain = len(points) == 1 and points[0].is_extended_nonnegative
    return Fixed(points[0]) if is_certain else Discrete(points, table.values())


def given_one_of(masses: dict[Expr, Expr]) -> Law:
    """The law on some points whose probabilities are in proportion to their masses."""
    total = sp.Add(*masses.values())
    return Discrete(masses, [mass / total for mass in masses.values()])


def law_or_delay(value: Law | Number, what: str) -> Law:
    """Read a law, taking a number for a fixed time."""
    if isinstance(value, Expr | int | float | Fraction | np.number) and not isinstance(value, bool):
        return Fixed(checked(exact(value, what), duration, what))
    return require_law(value, what)
