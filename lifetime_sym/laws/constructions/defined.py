"""Laws written down by the user: from a hazard, a survival function or a density."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import sympy as sp
from sympy import Expr

from ...calculus.antiderivative import definite
from ...calculus.features import cuts, lone_features
from ...calculus.switches import Stretch, has_a_first_turn, is_endless, joined, slope, stretches, switches
from ...errors import AccuracyError, LifetimeError
from ...numerics.precision import precision
from ...numerics.types import Array, Point, Real
from ...symbolic.exact import Number, exact, fraction, substitute, unhold
from ...symbolic.program import compiled, value_of
from ...symbolic.symbols import adopt, t
from ...symbolic.tidying import tidy
from ...symbolic.unevaluated import Integral
from ..base import Law
from ..construction import Construction
from ..core import expectations
from ..core.compiled import VOUCHED
from ..core.floats import FALLBACK_DIGITS
from ..core.forms import BESIDE_A_KINK
from ..core.landmarks import Scan, from_scan, scan
from ..core.relations import Expectation, MomentFromSurvival
from ..core.tails import written_moment_condition, written_rate
from ..core.transform import ByQuadrature
from ..display import Text
from ..functions import CUMULATIVE_HAZARD, HAZARD, MEAN_RESIDUAL_LIFE, MOMENT, PDF, SF, Function
from ..interface import Forms
from ..lazy import once
from ..parameters import checked, listed, real
from ..shape import PLACE, Atoms, Cost, KnownTails, Shape
from ..spread import Spread
from . import validity
from .cycles import Cycles
from .cyclic_forms import CyclicResidualLife, CyclicTransform, FarLogs, moment_by_numbers
from .discrete import Discrete
from .last_stretch import LastStretch
from .leftover import left_by_hazard, steps_of_survival
from .seasons import Seasons

Formula: TypeAlias = Number | Callable[[Expr], Expr]
Support: TypeAlias = Iterable[Number]

_MAKERS = {HAZARD: "from_hazard", SF: "from_survival", PDF: "from_density"}
# Of endless kinks, so many are made known to the laws that are built on this one. Each is a cut in all their integrals.
_LISTED_KINKS = 200
_LOGS = (Function.LOGSF, Function.LOGPDF, CUMULATIVE_HAZARD)


@dataclass(frozen=True, eq=False)
class Defined(Construction):
    """A law given by one formula. It is held as a function of a plain t, so that equal formulas make equal laws."""

    name: str
    given: sp.Lambda
    low: Expr
    high: Expr

    @classmethod
    def build(cls, name: str, given: sp.Lambda, low: Expr, high: Expr) -> Law:
        return _define(Function(name), body(given), (low, high))

    @property
    def defined_by(self) -> Function:  # type: ignore[override]
        return Function(self.name)

    def describe(self, show: Text) -> str:
        return show.call(_MAKERS[self.defined_by], body(self.given))

    @property
    def x(self) -> sp.Dummy:
        """The variable of the law's formulas."""
        return variable_from(self.low)

    @once
    def written(self) -> Expr:
        """The formula of the defining function."""
        return self.given.expr.xreplace({self.given.variables[0]: self.x})

    @once
    def pieces(self) -> tuple[Stretch, ...]:
        """That formula, split where it switches."""
        return stretches(self.written, self.x, self.low, self.high)

    @once
    def scan(self) -> Scan:
        """That formula at every scale of time, and around each of its features."""
        features = lone_features(self.written, self.x, self.low, self.high)
        return scan(self.written, self.x, Shape(self.low, self.high).bounds, np.array(list(features)))

    @once
    def masses(self) -> dict[Expr, Expr]:
        """The probability of each single time that has some. What is left at the end of the support falls there."""
        if self.defined_by is SF:
            return steps_of_survival(self.pieces, self.x)
        return {} if self.defined_by is PDF else self._left_at_the_end()

    def _left_at_the_end(self) -> dict[Expr, Expr]:
        left = left_by_hazard(self.pieces, self.x, None if self.core.symbols else self.scan)
        return {} if left == 0 else {self.high: left}

    @once
    def _keeps_turning(self) -> bool:
        endless = [piece for piece in self.pieces if is_endless(piece.formula, self.x, piece.start, piece.end)]
        return (
            bool(endless) and self.low.is_finite and all(has_a_first_turn(p.formula, self.x, p.start) for p in endless)
        )

    @once
    def cycles(self) -> Cycles | None:
        """The way to the law's integrals, if its formula swings or switches too often for the general rules."""
        return Cycles(self.core) if self._keeps_turning and not self.core.symbols else None

    def _breaks(self) -> list[Expr]:
        if self.core.symbols:
            return [piece.start for piece in self.pieces[1:]]
        return cuts(self.written, self.x, self.low, self.high, _LISTED_KINKS)

    def shape(self) -> Shape:
        return Shape(
            self.low,
            self.high,
            Atoms.of(lambda: {point: mass for point, mass in self.masses.items() if not point.is_infinite}),
            breaks=self._breaks,
            landmarks=lambda: from_scan(self.core, self.scan),
            never=lambda: self.masses.get(sp.oo, sp.S.Zero),
        )

    def cost(self) -> Cost | None:
        if not self._keeps_turning or self.defined_by is SF:
            return None
        # No table of a few polynomials follows such a formula.
        sides = (False,) if self.defined_by is HAZARD else (True, False)
        return Cost(is_high=all(self.core.formulas.area(self.defined_by, to_end) is None for to_end in sides))

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if function is MOMENT:
            return self._moment(x)
        if self.defined_by is not SF or not (switches(self.written, self.x) or self.written.has(sp.tanh)):
            found = self.written if function is self.defined_by else None
        elif function is PDF:
            found = joined([piece._replace(formula=-slope(piece.formula, self.x)) for piece in self.pieces], self.x)
        else:
            # Whichever way the conditions were written, a unit that fails at a step has not survived it.
            found = joined(self.pieces, self.x) if function is SF else None
        return None if found is None else found.xreplace({self.x: x})

    def _moment(self, n: Expr) -> Expr | None:
        """A plain integral is slow over kinks and beside a finite end, and misses atoms that symbols leave unplaced."""
        if self.defined_by is PDF and n.is_Integer and n > 0 and (area := self._moment_of_density(n)) is not None:
            return area
        is_plain = self.high is sp.oo and not (self._keeps_turning or switches(self.written, self.x))
        if is_plain or not self.low.is_nonnegative:
            return None
        closed = MomentFromSurvival(self.core, MOMENT).formula(n)
        return moment_by_numbers(self.core, n, Expectation(self.core, MOMENT).formula(n)) if closed is None else closed

    def _moment_of_density(self, n: Expr) -> Expr | None:
        """The table may have the whole integral where it has no survival function."""
        area = definite(self.x**n * self.written, self.x, self.low, self.high)
        return None if area is None else tidy(area)

    @once
    def _last_stretch(self) -> LastStretch | None:
        is_bounded = bool(self.low.is_finite and self.high.is_finite)
        return LastStretch(self.core, self.pieces[-1]) if is_bounded and self.core.cost.is_high else None

    @once
    def _may_cancel(self) -> bool:
        """Whether the formula of survival may be 1 less a number near 1, far out where the density keeps its digits."""
        core = self.core
        is_closed = not (core.is_by_hazard or core.cost.is_high or self._keeps_turning)
        return is_closed and self.high is sp.oo and core.formulas.inside(SF).has(sp.Add)

    def floats(self, function: Function, x: Array) -> Array | None:
        if self.cycles is not None:
            return self.cycles.floats(function, x)
        if function is self.defined_by and function is not SF and self.core.shape.thresholds:
            return self._beside_kinks(function, x)
        if self._last_stretch is not None:
            return self._last_stretch.floats(function, x)
        if function not in (SF, Function.CDF) or not self._may_cancel:
            return None
        logs = self.core.formulas.floats(function, x) + np.zeros(x.size)
        if function is SF and (is_lost := ~(logs > -np.inf)).any():
            logs[is_lost] = expectations.log_tail(self.core, SF, x[is_lost])
        return logs

    def _beside_kinks(self, function: Function, x: Array) -> Array:
        """Integrals crowd their nodes against a kink, where a time's last bit shows. A node is that very double."""
        logs = self.core.formulas.floats(function, x) + np.zeros(x.size)
        doubtful, kinks = np.flatnonzero(np.isnan(logs)), np.array(self.core.shape.thresholds)
        near = doubtful[(np.abs(x[doubtful, None] - kinks) < BESIDE_A_KINK * np.abs(kinks)).any(axis=1)]
        if near.size:
            values, errors = compiled(self.core.formulas.log_inside(function), self.x).bounded_at_doubles(x[near])
            logs[near] = np.where((errors <= VOUCHED) & ~np.isin(x[near], kinks), values, np.nan)
        return logs

    def _survival_in_digits(self, x: Point) -> Real:
        with suppress(AccuracyError):
            if value := self.core.formulas.digits(SF, x):
                return value
        return expectations.tail_in_digits(self.core, SF, x)

    def digits(self, function: Function, x: Sequence[Point]) -> list[Real] | None:
        core = self.core
        if core.cost.is_high and function is not self.defined_by:
            return None if self.cycles is None else self.cycles.digits(function, x)
        if function is SF and self._may_cancel and not core.shape.atoms:
            return list(map(self._survival_in_digits, x))
        # In one formula the logs of the density and of survival may cancel, where each alone would be out of range.
        is_direct = function is PDF or (function is HAZARD and (core.is_by_hazard or not self._may_cancel))
        return [self._from_formula(function, point) for point in x] if is_direct else None

    @once
    def _edges(self) -> dict[Point, Expr]:
        return {fraction(piece.start): piece.start for piece in self.pieces[1:] if piece.start.is_Rational}

    def _from_formula(self, function: Function, x: Point) -> Real:
        # On a step no error bound is small, so the point is put in before anything is rounded.
        if x in self._edges:
            return value_of(self.core.formulas.inside(function, self._edges[x]))
        return self.core.formulas.digits(function, x)

    def spread(self) -> Spread | None:
        period = None if self.cycles is None else self.cycles.period
        return None if period is None else Seasons(self.core, period)

    def tails(self) -> KnownTails:
        return KnownTails(lambda n: written_moment_condition(self.core, n), rate=self._rate)

    def _rate(self) -> Expr | None:
        # A hazard that repeats has no limit. Its average is what ends the mgf.
        if self.cycles is not None and self.cycles.period is not None:
            return self.core.formulas.at(CUMULATIVE_HAZARD, self.low + self.cycles.period) / self.cycles.period
        return written_rate(self.core)

    def transform(self) -> ByQuadrature | None:
        return None if self.cycles is None else CyclicTransform(self.core, self.cycles)

    def forms(self, function: Function, general: Forms) -> Forms:
        if function in _LOGS and self.cycles is not None and self.core.cost.is_high:
            return FarLogs(self.core, general, self.cycles)
        if function is MEAN_RESIDUAL_LIFE and self.cycles is not None and self.core.tails.has_moment(sp.S.One):
            return CyclicResidualLife(self.core, general, self.cycles)
        return general

    def require_a_law(self, title: str) -> None:
        """Raise if the formula, which ``title`` names and which has no symbol, is not that of a law."""
        pieces, x = self.pieces, self.x
        validity.require_known_switches(pieces, x, title)
        validity.require_nonnegative(pieces, x, self.scan, title)
        if self.defined_by is HAZARD:
            validity.require_finite_integral(pieces, x, self.scan, title)
        elif self.defined_by is SF:
            validity.require_falling(pieces, self.masses, x, self.scan, title)
        else:
            validity.require_unit_area(self._area(), title)

    def _area(self) -> float:
        """The area under the density."""
        if self.cycles is not None:
            return float(self.cycles.average(sp.S.Zero, in_digits=False))
        area = float(np.exp(expectations.log_area(self.core, PDF, *self.core.shape.bounds))[0])
        if np.isfinite(area) or not self.core.shape.thresholds:
            return area
        # Doubles cannot come close enough to a pole away from 0.
        if (closed := definite(self.written, self.x, self.low, self.high)) is not None and unhold(closed) == 1:
            return 1.0
        with precision(FALLBACK_DIGITS):
            return float(expectations.area_in_digits(self.core, PDF, *self.core.shape.exact_bounds))


def variable_from(low: Expr) -> sp.Dummy:
    """The variable of the formulas of a law whose support starts here."""
    return Shape(low).variable


def read_support(support: Support) -> list[Expr]:
    """The two ends of a support, made exact."""
    ends = [exact(x, "An end of the support") for x in listed(support, "support")]
    if len(ends) != 2 or (ends[1] - ends[0]).is_extended_nonpositive:
        raise LifetimeError(f"support must be a pair (low, high) with low < high, but is {support}.")
    return ends


def read_formula(formula: Formula, x: sp.Dummy, what: str) -> Expr:
    """A user's formula, exact and in the variable x."""
    if isinstance(formula, sp.Lambda) or (callable(formula) and not isinstance(formula, Expr)):
        formula = formula(x)
    expr = adopt(formula, x, what)
    for symbol in expr.free_symbols - {x}:
        checked(symbol, real, what)
    return expr


def as_given(expr: Expr, x: sp.Dummy, low: Expr) -> sp.Lambda:
    """A formula in x as a function of a plain t."""
    variable = t if low.is_nonnegative else sp.Symbol("t", real=True)
    return sp.Lambda(variable, substitute(expr, {x: PLACE}).xreplace({PLACE: variable}))


def body(given: sp.Lambda) -> Expr:
    """Undo ``as_given``. SymPy gives the identity a variable of its own."""
    return t if given is sp.S.IdentityFunction else given.expr


def _trimmed(function: Function, expr: Expr, x: sp.Dummy, ends: list[Expr]) -> tuple[Expr, Expr, Expr]:
    """The formula and its support, without the stretches at either end where nothing can fail."""
    whole = stretches(expr, x, *ends)
    pieces = list(whole)
    while pieces[1:] and pieces[0].formula == int(function is SF):
        pieces.pop(0)
    while pieces[1:] and pieces[-1].formula == 0 and function is not HAZARD:
        pieces.pop()
    low, high = pieces[0].start, pieces[-1].end
    # An end that a symbol sets lies after the start, or there is no law.
    if isinstance(high, sp.Max) and len(others := set(high.args) - {low}) == 1:
        high = others.pop()
    return pieces[0].formula if len(pieces) == 1 < len(whole) else expr, low, high


def _normalised(density: Expr, x: sp.Dummy, low: Expr, high: Expr) -> Expr:
    area, u = definite(density, x, low, high), sp.Dummy("u", **x.assumptions0)
    return tidy(density / (Integral(density.xreplace({x: u}), (u, low, high)) if area is None else area))


def _define(function: Function, formula: Formula, support: Support, normalise: bool = False) -> Law:
    ends = read_support(support)
    x = variable_from(ends[0])
    expr, low, high = _trimmed(function, read_formula(formula, x, f"The {function.words}"), x, ends)
    if normalise:
        expr = _normalised(expr, x, low, high)
    defined = Defined(function.value, as_given(expr, x, low), low, high)
    law = Law(defined)
    if not law.core.symbols:
        with np.errstate(all="ignore"):
            defined.require_a_law(f"The {function.words} {Text()(body(defined.given))}")
    elif high is sp.oo:
        validity.watch_for_a_missing_end(defined.pieces[-1].formula, x, low, function is SF, _MAKERS[function])
    if function is SF and not any(piece.formula.has(defined.x) for piece in defined.pieces):
        return Discrete(defined.masses, defined.masses.values())
    return law


def from_hazard(hazard: Formula, support: Support = (0, sp.oo)) -> Law:
    """The law with a given hazard, a formula in t. Any other symbol in it is a parameter.

    If its integral is finite, the units that are left fail at the end of the support, or never if there is no end.

    Examples
    --------
    >>> ls.from_hazard(2 + 10 * ls.t).sf()
    exp(-5*t**2 - 2*t)
    """
    return _define(HAZARD, hazard, support)


def from_survival(survival: Formula, support: Support = (0, sp.oo)) -> Law:
    """The law with a given survival function, a formula in t that falls from 1 over the support.

    A step is an atom. The units that are left fail at the end of the support, or never if there is no end.

    Examples
    --------
    >>> ls.from_survival(1 - ls.t / 100, support=(0, 100)).mean()
    50
    """
    return _define(SF, survival, support)


def from_density(density: Formula, support: Support = (0, sp.oo), normalise: bool = False) -> Law:
    """The law with a given density, a formula in t. With ``normalise``, it is first divided by its integral.

    Examples
    --------
    >>> ls.from_density(ls.t * sp.exp(-2 * ls.t), normalise=True).pdf()
    4*t*exp(-2*t)
    """
    return _define(PDF, density, support, normalise)


def polynomial_hazard(coefficients: Iterable[Number]) -> Law:
    """The law whose hazard is a polynomial, with its coefficients given from the constant term up.

    Examples
    --------
    >>> ls.polynomial_hazard([1, 0, 3]).cumulative_hazard()
    t**3 + t
    """
    terms = (
        checked(c, real, f"The coefficient of t**{i}") * t**i
        for i, c in enumerate(listed(coefficients, "coefficients"))
    )
    return from_hazard(sp.Add(*terms))
