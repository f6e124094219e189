"""A first passage with fixed times on its way. They are taken out, so that what is inverted is smooth."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import accumulate
from sys import float_info
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy import Expr

from ..laws.base import Law
from ..laws.core.direct import Inverted
from ..laws.core.quantiles import BySearch
from ..laws.core.tails import density_onset
from ..laws.functions import CDF, DENSITY_AND_TAILS, MEAN_RESIDUAL_LIFE, MOMENT, PDF, SF, Function
from ..laws.interface import Core, Forms
from ..laws.lazy import once
from ..laws.shape import Atoms, Shape
from ..laws.spread import DEEPER, USUAL_DEPTH, Spread, typed_kink
from ..numerics.context import mp
from ..numerics.piecewise.convolution import shifted_sum, unit_step
from ..numerics.piecewise.masses import Masses
from ..numerics.piecewise.profiles import Profile
from ..numerics.precision import precision
from ..numerics.types import Array, Point, Real
from ..numerics.work import Unsettled
from ..symbolic.exact import exact, fraction, to_mpf
from .crossing import Crossing
from .delays import Delays
from .exact import arrival
from .journey import Journey
from .loops import spread_of
from .network import Network
from .undelayed import INVERSION, RENEWAL, Walk

# A loop of fixed times has atoms without end. The first are listed, and any other is found when it is asked for.
# The list grows through these lengths while more than a very small probability is left out of it.
_LISTED_ATOMS, _LONGER_LISTS, _UNLISTED_MASS = 600, (900, 1400, 2100, 3200, 5000), 1e-20
# The span in which breaks are listed is halved until they are few enough, at most this often.
_HALVINGS = 60
_DOUBLE_DIGITS = 17
# Survival is 1 less the weights of the pieces, so an irrational weight is kept to far more digits than a double's.
_WEIGHT_DIGITS = 60
# The tables leave out walks that are far less likely than this.
_TABULATED_MASS = 1e-16
# The search comes this close, relatively, to an atom that is the answer.
_AT_AN_ATOM = 1e-10


class _Piece(NamedTuple):
    """The walks that take some random time, after one total of fixed delays."""

    weight: Point
    delay: Point
    law: Core


class DelayedWalk(Walk):
    """The law is its atoms, plus a smooth piece for each total delay."""

    def __init__(
        self, journey: Journey, network: Network, kind: Callable[[Journey], Law], is_smoothed: bool, delays: Delays
    ) -> None:
        super().__init__(journey, network, kind, is_smoothed)
        self.delays = delays
        self._pieces: dict[Fraction | None, _Piece] = {}
        # A time, the atoms up to it, and the running sums of their weights. It is swapped whole, for threads.
        self._staircase: tuple[float, Array, list[Fraction]] = -np.inf, np.empty(0), [Fraction(0)]

    def route(self) -> str:
        return RENEWAL if self.tables else INVERSION

    def breaks(self) -> list[Expr]:
        if self.tables is not None:
            return super().breaks()
        spans = (fraction(self.core.shape.landmarks[-1]) / 2**k for k in range(_HALVINGS))
        totals = (self.delays.totals(span) for span in spans)
        return [exact(x) for x in next((found for found in totals if found is not None), [])]

    def shape(self) -> Shape:
        atoms, is_discrete = _FixedWalks(self), not self.delays.smooth.links
        return Shape(
            *self.ends(), atoms, is_discrete, self.breaks, self.landmarks, resolves_breaks=self.resolves_breaks
        )

    def onset(self) -> tuple[Real, Real]:
        # The start of the support is a delay, where the transform says nothing of the density.
        return density_onset(self.core)

    def _piece(self, total: Fraction | None) -> _Piece:
        """The piece for a total delay, or with None all the pieces as one, with their delays left in."""
        if total not in self._pieces:
            crossing = Crossing(self.delays.smooth if total is None else self.delays.piece(total))
            weight = fraction(crossing.reach, _WEIGHT_DIGITS) / fraction(self.reach, _WEIGHT_DIGITS)
            self._pieces[total] = _Piece(weight, total or Fraction(0), Law(crossing).core)
        return self._pieces[total]

    def _terms(self, function: Function, x: Point) -> tuple[Point, list[_Piece]]:
        """A function at x as a constant, plus the pieces that have started by then."""
        totals = self.delays.totals(x) if self.delays.smooth.links else []
        pieces = [self._piece(None)] if totals is None else list(map(self._piece, totals))
        if function is PDF:
            return Fraction(0), pieces
        passed = sum(self.delays.atoms(x).values(), Fraction(0)) / fraction(self.reach, _WEIGHT_DIGITS)
        constant = passed if function is CDF else 1 - passed - sum(piece.weight for piece in pieces)
        return max(constant, Fraction(0)), pieces

    def _by_steps(self, function: Function, x: Array) -> Array:
        """With fixed times alone, a tail is the same from one atom to the next."""
        if function is PDF:
            return np.full(x.size, -np.inf)
        (last, points, passed), reach = self._staircase, fraction(self.reach, _WEIGHT_DIGITS)
        if x.max() > last:
            later = list(self.delays.atoms(fraction(x.max())).items())[points.size :]
            points = np.append(points, [float(at) for at, _ in later])
            passed = [*passed[:-1], *accumulate((weight for _, weight in later), initial=passed[-1])]
            self._staircase = x.max(), points, passed
        counts, places = np.unique(np.searchsorted(points, x, "right"), return_inverse=True)
        tails = (passed[count] if function is CDF else max(reach - passed[count], Fraction(0)) for count in counts)
        with precision(_DOUBLE_DIGITS):
            return np.array([float(mp.log(to_mpf(tail / reach))) for tail in tails])[places]

    def by_transform(self, function: Function, x: Array) -> Array:
        """The log of the pdf, cdf or sf, from the atoms and pieces that have started by each time."""
        if not self.delays.smooth.links:
            return self._by_steps(function, x)
        logs, rows_of = np.empty(x.size), dict[_Piece, list[int]]()
        with precision(_DOUBLE_DIGITS):
            for row, point in enumerate(x):
                constant, pieces = self._terms(function, fraction(point))
                logs[row] = mp.log(to_mpf(constant))
                for piece in pieces:
                    rows_of.setdefault(piece, []).append(row)
            log_weights = {piece: float(mp.log(to_mpf(piece.weight))) for piece in rows_of}
        for piece, rows in rows_of.items():
            own = piece.law.floats.log(function, x[rows] - float(piece.delay))
            logs[rows] = np.logaddexp(logs[rows], log_weights[piece] + own)
        return logs

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        def value(point: Point) -> Real:
            constant, pieces = self._terms(function, point)
            return to_mpf(constant) + mp.fsum(to_mpf(w) * law.digits.at(function, point - d) for w, d, law in pieces)

        return list(map(value, x)) if function in DENSITY_AND_TAILS else None

    def spread(self) -> Spread | None:
        solved = None if self.delays.smooth.links else spread_of(self.network)
        return self.tables if solved is None else _Steps(self.core, solved)

    def forms(self, function: Function, general: Forms) -> Forms:
        is_stepped = function is MEAN_RESIDUAL_LIFE and not self.delays.smooth.links
        return _SteppedResidualLife(self, general) if is_stepped else general

    def quantiles(self) -> BySearch:
        return OnAtoms(self.core)


class _Steps(Inverted):
    """A passage of fixed times alone. Its atoms go as deep as they are asked for, and not only as far as its list."""

    def __init__(self, core: Core, solved: Spread) -> None:
        super().__init__(core)
        self._solved, self._survivals = solved, dict[float, Profile]()

    def masses(self, depth: float) -> Masses:
        return self._solved.masses(depth)

    def beyond(self, anchor: Array, offset: Array, depth: float) -> Array:
        return shifted_sum(unit_step(is_rising=False), *self.masses(depth + DEEPER), anchor, offset)

    def profile(self, function: Function, depth: float, horizon: float = np.inf) -> Profile:
        if function is not SF or self.high < np.inf:
            return super().profile(function, depth, horizon)
        if depth not in self._survivals:
            self._survivals[depth] = self.masses(depth + DEEPER).survival()
        return self._survivals[depth]

    def values(self, function: Function, anchor: Array, offset: Array, depth: float) -> Array:
        # A table may look far past the last atom that counts, where the exact list would never reach.
        if function is SF and self.high == np.inf:
            with suppress(Unsettled):
                return self.profile(SF, depth)(anchor, offset)
        return super().values(function, anchor, offset, depth)


class _SteppedResidualLife:
    """E[T - t; T > t] is the mean less t, plus what the atoms up to t fall short of it: an exact and finite sum."""

    def __init__(self, walk: DelayedWalk, general: Forms) -> None:
        self._walk, self._general, self.formula = walk, general, general.formula

    def _value(self, x: Point) -> Real:
        walk, (_, high) = self._walk, self._walk.core.shape.exact_bounds
        if not -np.inf < x < high:
            return self._general.digits([x])[0]
        passed, reach = walk.delays.atoms(x), fraction(walk.reach)
        shortfall = sum(weight * (x - point) for point, weight in passed.items())
        mean = fraction(walk.core.formulas.at(MOMENT, sp.S.One))
        return to_mpf(((mean - x) * reach + shortfall) / (reach - sum(passed.values())))

    def floats(self, x: Array) -> Array:
        with precision(_DOUBLE_DIGITS):
            return np.array([float(self._value(fraction(point))) for point in x])

    def digits(self, x: Sequence[Point]) -> list[Real]:
        return list(map(self._value, x))


class _FixedWalks(Atoms):
    def __init__(self, walk: DelayedWalk) -> None:
        super().__init__(self._first, self._exact)
        self._walk = walk

    def __bool__(self) -> bool:
        return bool(self._walk.delays.fixed.links)

    @once
    def _all_walks(self) -> Expr:
        return arrival(self._walk.delays.fixed) if self else sp.S.Zero

    @property
    def share(self) -> Expr:
        return self._all_walks / self._walk.reach

    @once
    def _listed(self) -> tuple[list[Fraction], float]:
        """The first atoms, and the probability of the others."""
        whole, reach = (fraction(x, _WEIGHT_DIGITS) for x in (self._all_walks, self._walk.reach))
        for most in (_LISTED_ATOMS, *_LONGER_LISTS):
            atoms = list(self._walk.delays.atoms(np.inf, most).items())[:most]
            # Exact weights may have thousands of digits each.
            with precision(_WEIGHT_DIGITS):
                left = float((to_mpf(whole) - mp.fsum(to_mpf(weight) for _, weight in atoms)) / to_mpf(reach))
            if left < _UNLISTED_MASS:
                break
        # What is left out may be lost in the rounding.
        return [point for point, _ in atoms], max(left, float_info.min) if self._walk.delays.has_more_atoms else left

    def _first(self) -> list[Expr]:
        return [exact(x) for x in self._listed[0]]

    @once
    def unlisted(self) -> float:
        return self._listed[1] + sum(source.unlisted for source in self.sources) if self else 0.0

    def _exact(self, point: Expr) -> Expr:
        if not point.is_number:
            return sp.S.Zero
        return exact(self._walk.delays.atom(fraction(point))) / self._walk.reach

    @once
    def _tabulated(self) -> tuple[Array, Array] | None:
        """The atoms that the passage's tables hold, which cost no exact arithmetic."""
        if self._walk.tables is None or not self:
            return None
        try:
            points, logs = self._walk.tables.masses(USUAL_DEPTH)
        except Unsettled:
            return None
        return np.array([typed_kink(x) for x in points]), np.exp(logs)

    @once
    def arrays(self) -> tuple[Array, Array]:
        if self._tabulated is None:
            self.require_all()
        return self._tabulated or Atoms(self._first, self._exact).arrays

    @once
    def places(self) -> Array:
        if self._tabulated is None:
            return np.unique([float(x) for x in self.points])
        points, masses = self._tabulated
        return np.sort(points[np.argsort(-masses)[:_LISTED_ATOMS]])

    def up_to(self, last: float, least: float = 0) -> tuple[Array, Array]:
        """The atoms in order as far as a time, with their masses. Any lighter than ``least`` may be left out."""
        if self._tabulated is not None:
            points, masses = self._tabulated
            if masses[points >= last].max(initial=least) > _TABULATED_MASS:
                return self._tabulated
        listed = list(self._walk.delays.atoms(fraction(last)).items())
        points, weights = np.array(listed, float).reshape(-1, 2).T
        return points, weights / np.exp(self._walk.log_reach)

    @once
    def _shortest(self) -> Point:
        return fraction(Crossing(self._walk.delays.fixed).ends()[0])

    def double(self, x: Point) -> float:
        if not self or x < self._shortest:
            return 0.0
        if self._tabulated is not None and (mass := self.floats(np.array([float(x)]))[0]):
            return float(mass)
        return super().double(x)

    def floats(self, x: Array) -> Array:
        known = dict(zip(*self.up_to(x[np.isfinite(x)].max(initial=0)), strict=True))
        return np.array([known.get(point, 0.0) for point in x])


class OnAtoms(BySearch):
    """A quantile that the search finds beside an atom is that atom, listed or not."""

    def floats(self, p: Array, q: Array) -> Array:
        x, atoms = super().floats(p, q), self.core.shape.atoms
        if not (atoms and isinstance(atoms, _FixedWalks)):
            return x
        past_them_all = np.nextafter(x.max() * (1 + 10 * _AT_AN_ATOM), np.inf)
        points = np.append(atoms.up_to(past_them_all, _AT_AN_ATOM * min(p.min(), q.min()))[0], np.inf)
        nearest = points[np.minimum(np.searchsorted(points, x * (1 - _AT_AN_ATOM)), points.size - 1)]
        return np.where(np.abs(nearest - x) <= _AT_AN_ATOM * x, nearest, x)
