"""Where a law's probability lies, how its tails behave, and what its numbers cost."""

import math
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from fractions import Fraction
from operator import itemgetter
from typing import Self

import numpy as np
import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ..errors import AccuracyError
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array, Point, Real
from ..symbolic.exact import exact, fraction, substitute, to_mpf
from ..symbolic.program import COSTLY_DIGITS, as_float, is_costly, value_of
from .functions import CDF, CUMULATIVE_HAZARD, HAZARD, PDF, SF, Function
from .lazy import Deferred, once

# The variable of a law's formulas: on positive times, and on the whole line.
AGE = sp.Dummy("t", positive=True)
PLACE = sp.Dummy("t", real=True)

# An irrational atom is met as a fraction of at least 300 digits, cut at a length that varies with the precision.
_SAME_POINT = Fraction(1, 10**100)
_DOUBLE_DIGITS = 17
# Atoms that are left out of a list do not show in nine digits of a variance if they have less probability than this.
NEGLIGIBLE_MASS = 1e-15
# Every call of a law compares its times with each threshold.
_MOST_THRESHOLDS = 50


def within(points: Iterable[Expr], low: Expr, high: Expr) -> list[Expr]:
    """The points that are not known to lie outside an interval."""
    return [x for x in points if not ((x - low).is_extended_negative or (high - x).is_extended_negative)]


class Atoms:
    """The points that have probability of their own, with their exact masses.

    ``points`` may be a function that lists them. ``mass`` gives the probability of any exact point, which is 0 for
    one that is no atom.
    """

    def __init__(self, points: Iterable[Expr] | Callable[[], Iterable[Expr]], mass: Callable[[Expr], Expr]) -> None:
        self._points, self._mass = points, mass
        self._in_digits: dict[int, list[tuple[Point, Real]]] = {}
        # The atoms that these are made from.
        self.sources: Sequence[Atoms] = ()

    @staticmethod
    def of(table: Callable[[], Mapping[Expr, Expr]]) -> "Atoms":
        """The atoms in a table of masses by point, which is made when it is first needed."""
        made: list[Mapping[Expr, Expr]] = []

        def masses() -> Mapping[Expr, Expr]:
            if not made:
                made.append(table())
            return made[0]

        return Atoms(masses, lambda point: masses().get(point, sp.S.Zero))

    @once
    def points(self) -> list[Expr]:
        """The exact points."""
        return list(dict.fromkeys(self._points() if callable(self._points) else self._points))

    def __bool__(self) -> bool:
        return bool(self.points)

    def __iter__(self) -> Iterator[Expr]:
        return iter(self.points)

    @once
    def unlisted(self) -> float:
        """About the probability of those that ``points`` leaves out. A loop of fixed times has atoms without end."""
        return sum(source.unlisted for source in self.sources) if self else 0.0

    def require_all(self, negligible: float | Real = NEGLIGIBLE_MASS) -> None:
        """Raise if a sum over the listed atoms would miss more than a probability."""
        if self.unlisted > negligible:
            raise AccuracyError(
                f"A loop of fixed times has more atoms than can be listed, and those left out have a probability of "
                f"{self.unlisted:.1g}. Round the times to fewer distinct sums, or use sample()."
            )

    def mass(self, point: Expr) -> Expr:
        """The exact probability of a point."""
        return sp.S(self._mass(point)) if self else sp.S.Zero

    @once
    def table(self) -> dict[Expr, Expr]:
        """The exact mass of each point."""
        return {point: self.mass(point) for point in self.points}

    def total(self, function: Callable[[Expr], Expr]) -> Expr:
        """The sum over the atoms of mass times a function of the point."""
        self.require_all()
        return sp.Add(*(mass * function(point) for point, mass in self.table.items()))

    @property
    def share(self) -> Expr:
        """The probability of them all."""
        return self.total(lambda point: sp.S.One)

    @once
    def _irrational(self) -> list[tuple[Fraction, Expr]]:
        found = [(fraction(point), point) for point in self.points if not point.is_Rational]
        return sorted(found, key=itemgetter(0))

    def exactly(self, x: Point) -> Expr:
        """The exact point that a fraction stands for: an irrational atom, or else itself."""
        place = bisect(self._irrational, Fraction(x), key=itemgetter(0))
        neighbours = self._irrational[max(place - 1, 0) : place + 1]
        matches = (point for near, point in neighbours if abs(near - Fraction(x)) <= _SAME_POINT * abs(near))
        return next(matches, exact(x))

    def digits(self, x: Point) -> Real:
        """The probability of a point, at the working precision."""
        if not self or x in (np.inf, -np.inf):
            return mp.zero
        mass = self.mass(self.exactly(x))
        return to_mpf(mass) if mass.is_Rational else value_of(mass)

    def in_digits(self) -> list[tuple[Point, Real]]:
        """Each atom in order, with its probability at the working precision."""
        if mp.dps not in self._in_digits:
            self.require_all(mp.mpf(10) ** -mp.dps)
            self._in_digits[mp.dps] = [(x, self.digits(x)) for x in sorted({fraction(x) for x in self.points})]
        return self._in_digits[mp.dps]

    @once
    def places(self) -> Array:
        """The points in doubles, which can be had without their masses."""
        return np.unique([as_float(point) for point in self.points])

    @once
    def arrays(self) -> tuple[Array, Array]:
        """The points in order and their masses, in doubles."""
        self.require_all()
        points = sorted({fraction(x) for x in self.points})
        return np.array(points, float), np.array([self.double(x) for x in points], float)

    def double(self, x: Point) -> float:
        """The probability of a point in doubles, which is all that a costly formula for it is worked in."""
        return as_float(self.mass(self.exactly(x)))

    def floats(self, x: Array) -> Array:
        """The probability of each of some doubles."""
        points, masses = self.arrays
        if not points.size:
            return np.zeros(x.size)
        nearest = np.minimum(np.searchsorted(points, x), points.size - 1)
        return np.where(points[nearest] == x, masses[nearest], 0)


NO_ATOMS = Atoms.of(dict)


@dataclass(frozen=True, eq=False)
class Shape:
    """Where a law's probability lies. The last five fields may be given as functions, if they are costly to find.

    Attributes
    ----------
    low, high
        The ends of the support.
    atoms
        The finite points with probability of their own.
    is_discrete
        Whether there is no density.
    breaks
        Other points inside the support where the density is not smooth.
    landmarks
        A few doubles that mark where the mass lies, from which integrals and searches start. Left out, they are found.
    never
        The exact mass at infinity: the share of units that never fail. Unless it is plainly 0, ``high`` is infinite.
    resolves_breaks
        Whether the law's floats take a time beside a break or an atom as it was typed, and so need no help there.
    """

    low: Expr = sp.S.Zero
    high: Expr = sp.oo
    atoms: Atoms = NO_ATOMS
    is_discrete: Deferred[bool] = Deferred(False)
    breaks: Deferred[Sequence[Expr]] = Deferred(())
    landmarks: Deferred[Array] = Deferred(lambda: np.empty(0))
    never: Deferred[Expr] = Deferred(sp.S.Zero)
    resolves_breaks: Deferred[bool] = Deferred(False)

    def with_landmarks(self, landmarks: Callable[[], Array]) -> Self:
        """The same shape with other landmarks."""
        shape = copy(self)
        vars(shape)["landmarks"] = landmarks
        return shape

    @property
    def ends(self) -> tuple[Expr, Expr]:
        """(low, high)."""
        return self.low, self.high

    @property
    def ever(self) -> Expr:
        """The share of units that fail."""
        return 1 - self.never

    @once
    def is_proper(self) -> bool:
        """Whether every unit fails, whatever the values of the symbols."""
        return self.high is not sp.oo or self.never == 0

    @property
    def all_fail(self) -> Boolean:
        """The condition under which every unit fails."""
        return sp.true if self.is_proper else _vanishes(self.never)

    @once
    def log_shares(self) -> tuple[float, float]:
        """The logs of ``ever`` and ``never`` in doubles."""
        if self.is_proper:
            return 0.0, -math.inf
        with precision(COSTLY_DIGITS if is_costly(self.never) else _DOUBLE_DIGITS):
            return float(mp.log(value_of(self.ever))), float(mp.log(value_of(self.never)))

    def at_infinity(self, function: Function) -> Expr:
        """The limit of CDF, SF or CUMULATIVE_HAZARD."""
        if function is CUMULATIVE_HAZARD:
            return sp.oo if self.is_proper else sp.piecewise_fold(-sp.log(self.never)).subs(sp.zoo, sp.oo)
        return self.never if function is SF else self.ever

    @property
    def masses(self) -> dict[Expr, Expr]:
        """The exact mass of each atom, and of infinity if it has any."""
        return self.atoms.table if self.is_proper else {**self.atoms.table, sp.oo: self.never}

    @once
    def bounds(self) -> tuple[float, float]:
        """The ends in doubles."""
        return as_float(self.low), as_float(self.high)

    @once
    def exact_bounds(self) -> tuple[Point, Point]:
        """The ends as fractions."""
        return fraction(self.low), fraction(self.high)

    @once
    def kinks(self) -> list[Expr]:
        """Every finite point where the law is not smooth: ends, breaks and atoms."""
        return [x for x in dict.fromkeys([*self.ends, *self.breaks, *self.atoms]) if not x.is_infinite]

    @once
    def cuts(self) -> Array:
        """The kinks in doubles, in order."""
        others = np.array(sorted({x for x in (*self.bounds, *map(as_float, self.breaks)) if math.isfinite(x)}))
        return np.union1d(others, self.atoms.places) if self.atoms else others

    @property
    def exact_cuts(self) -> list[Point]:
        """The kinks as fractions."""
        return [fraction(x) for x in self.kinks]

    @once
    def thresholds(self) -> list[float]:
        """The first kinks other than 0 of a law with a density. Beside them, a double does not resolve the distance."""
        if self.resolves_breaks:
            return [x for x in self.bounds if x and math.isfinite(x)]
        return [] if self.is_discrete else [x for x in self.cuts[: _MOST_THRESHOLDS + 1].tolist() if x]

    @property
    def has_steps(self) -> bool:
        """Whether a tail is the same at the start of the support as just inside it."""
        return self.is_discrete

    def is_at_the_start(self, x: Array) -> Array:
        """Which of some doubles stand for the start of a support that is more than one point."""
        return (x == self.bounds[0]) & (x < self.bounds[1])

    @once
    def centre(self) -> float:
        """A middling time."""
        return float(np.median(self.landmarks))

    @once
    def variable(self) -> sp.Dummy:
        """The symbol in which formulas inside the support are written."""
        return AGE if self.low.is_nonnegative else PLACE

    def new_variable(self, name: str) -> sp.Dummy:
        """A symbol of the same kind, to integrate over."""
        return sp.Dummy(name, **self.variable.assumptions0)

    def extended(self, inside: Expr, x: Expr, before: Expr, after: Expr, closed: bool) -> Expr:
        """A formula for the inside of the support, at any x. ``closed`` says that it holds at the ends too."""
        is_before = x < self.low if closed else x <= self.low
        is_after = x > self.high if closed and not self.atoms else x >= self.high
        is_before = sp.false if self.low is -sp.oo else is_before
        is_after = sp.false if self.high is sp.oo else is_after
        if is_before is sp.true or is_after is sp.true:
            return before if is_before is sp.true else after
        return sp.Piecewise((before, is_before), (after, is_after), (substitute(inside, {self.variable: x}), True))


def _vanishes(share: Expr) -> Boolean:
    """The condition under which a share is 0. One with no symbol is written as 0 if it is."""
    if not share.free_symbols:
        return sp.S(share == 0)
    if not isinstance(cases := sp.piecewise_fold(share), sp.Piecewise):
        return sp.Eq(share, 0)
    holds = sp.false
    for value, condition in reversed(cases.args):
        holds = sp.ITE(condition, _vanishes(value), holds).to_nnf()
    return holds


def _unknown(*arguments: Expr) -> None:
    return None


@dataclass(frozen=True)
class KnownTails:
    """What a definition knows of its tails. Each field is as in ``Tails``, and gives None where it cannot say."""

    has_moment: Callable[[Expr], Boolean | None] = _unknown
    has_transform: Callable[[Expr], Boolean | None] = _unknown
    rate: Callable[[], Expr | None] = _unknown
    initial_hazard: Callable[[], Expr | None] = _unknown
    onset: Callable[[], tuple[Real, Real] | None] = _unknown


ALL_TABULATED = frozenset({PDF, CDF, SF, HAZARD})


@dataclass(frozen=True)
class Cost:
    """What a law's numbers cost.

    Attributes
    ----------
    is_high
        Whether each value takes an integral or an inversion.
    tabulated
        The functions that are read from a table when an integral or a long array asks for them.
    largest_log
        Beyond this size, the difference of two of the law's logs no longer has nine good digits.
    """

    is_high: bool = False
    tabulated: frozenset[Function] = frozenset()
    largest_log: float = 2e4

    @property
    def uses_tables(self) -> bool:
        """Whether values are slow enough that whatever is built on them should be tabulated too."""
        return self.is_high or bool(self.tabulated)


# A quadrature or an inversion keeps about 13 digits of a log, where a formula keeps all but one.
NUMERICAL = Cost(True, ALL_TABULATED, largest_log=1000)
# The same for a law that keeps tables of its own, or whose steps a table would smooth away.
UNTABULATED = Cost(True, largest_log=1000)
