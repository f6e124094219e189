"""The relations between the functions of a law. ``rules`` says when each is used."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import comb

import numpy as np
import sympy as sp
from sympy import Expr

from ...calculus.antiderivative import definite
from ...numerics.context import mp
from ...numerics.kernels import log1mexp, log_gumbel
from ...numerics.precise_kernels import exp
from ...numerics.precision import precision, without_cancellation
from ...numerics.types import Array, Point, Real
from ...symbolic.exact import exponential, power, substitute
from ...symbolic.logs import log_of
from ...symbolic.program import value_of
from ...symbolic.special import LogGumbel
from ...symbolic.tidying import tidy, written_size
from ...symbolic.unevaluated import Integral
from ..functions import CDF, CUMULANT, CUMULATIVE_HAZARD, HAZARD, MASS, MOMENT, PDF, SF, Function
from ..interface import Core
from ..named import has_own_shortcut, named, with_shortcut
from . import expectations, inversion
from .high_orders import ALWAYS_WRITTEN, written_if_short

# The exponential of a cumulative hazard loses as many digits as that has before its point.
_SPARE_DIGITS = 5
# A tail whose log is above this leaves under six digits of nine in its complement.
_NEAR_ONE = -1e-3
# An integral over a construction's density with more operations than this is shown by name.
_UNWIELDY_OPERATIONS = 25
# A formula with more parts than this takes SymPy seconds to differentiate, and grows severalfold each time.
_LONGEST_DERIVATIVE = 1000


class Relation:
    """One way to get a function of a law from others. A form that gives None is left to the next rule."""

    def __init__(self, core: Core, function: Function) -> None:
        self.core, self.function = core, function

    def applies(self) -> bool:
        """Whether the definition gives what this starts from."""
        return True

    def formula(self, x: Expr) -> Expr | None:
        """See ``Definition.formula``."""

    def log_formula(self, x: Expr) -> Expr | None:
        """See ``Definition.log_formula``."""

    def floats(self, x: Array) -> Array | None:
        """See ``Definition.floats``."""

    def digits(self, x: Sequence[Point]) -> list[Real] | None:
        """See ``Definition.digits``."""


class FromAtoms(Relation):
    """With no density, F and S add up the masses on each side of t."""

    def applies(self) -> bool:
        return self.core.shape.is_discrete

    def _counts(self, atom: Point | Array, x: Point | Array) -> bool | Array:
        return (atom <= x) == (self.function is CDF)

    def floats(self, x: Array) -> Array:
        if self.function is PDF:
            return np.full(x.size, -np.inf)
        logs = expectations.log_atom_sum(self.core, lambda row, atom: np.log(1.0 * self._counts(atom, x[row])), x.size)
        return np.logaddexp(logs, self.core.shape.log_shares[1]) if self.function is SF else logs

    def digits(self, x: Sequence[Point]) -> list[Real]:
        atoms = [] if self.function is PDF else self.core.shape.atoms.in_digits()
        never = value_of(self.core.shape.never) if self.function is SF else 0
        return [never + mp.fsum(mass for atom, mass in atoms if self._counts(atom, point)) for point in x]


def from_log_total(core: Core, function: Function, x: Array, log_total: Array) -> Array:
    """The log of F, S or f, from the log of the cumulative hazard."""
    if function is CDF:
        return log_gumbel(log_total)
    logs = -np.exp(log_total)
    if function is PDF and (is_alive := logs > -np.inf).any():
        logs[is_alive] += core.floats.log(HAZARD, x[is_alive])
    return logs


class FromHazard(Relation):
    """S = exp(-H), F = 1 - S and f = h S."""

    def applies(self) -> bool:
        return self.core.is_by_hazard

    def formula(self, x: Expr) -> Expr:
        inside = self.core.formulas.inside
        if self.function is SF:
            return exponential(-inside(CUMULATIVE_HAZARD, x))
        return 1 - inside(SF, x) if self.function is CDF else inside(HAZARD, x) * inside(SF, x)

    def log_formula(self, x: Expr) -> Expr:
        formulas = self.core.formulas
        if self.function is PDF:
            return formulas.log_inside(HAZARD, x) + formulas.log_inside(SF, x)
        total = formulas.inside(CUMULATIVE_HAZARD, x)
        return LogGumbel(log_of(total)) if self.function is CDF else log_of(sp.exp(-total, evaluate=False))

    def floats(self, x: Array) -> Array | None:
        core = self.core
        if not core.cost.is_high:
            return None
        return from_log_total(core, self.function, x, expectations.log_area(core, HAZARD, core.shape.bounds[0], x))

    def digits(self, x: Sequence[Point]) -> list[Real] | None:
        return [self._value(point) for point in x] if self.core.cost.is_high else None

    def _value(self, x: Point) -> Real:
        with precision(mp.dps + _SPARE_DIGITS):
            total = self.core.digits.at(CUMULATIVE_HAZARD, x)
            if self.function is CDF:
                return -mp.expm1(-total)
            return exp(-total) * (self.core.digits.at(HAZARD, x) if self.function is PDF else 1)


class ByInversion(Relation):
    """f, F or S is the inverse of a transform."""

    def applies(self) -> bool:
        return self.core.defined_by is Function.LAPLACE

    def formula(self, x: Expr) -> Expr:
        return with_shortcut(self.core, self.function, x, inversion.formula(self.core, self.function, x))

    def floats(self, x: Array) -> Array:
        return inversion.floats(self.core, self.function, x)

    def digits(self, x: Sequence[Point]) -> list[Real]:
        return inversion.digits(self.core, self.function, x)


class Complement(Relation):
    """F + S = 1."""

    def applies(self) -> bool:
        return self.core.formulas.given(self.function.opposite) is not None

    def formula(self, x: Expr) -> Expr:
        return 1 - self.core.formulas.inside(self.function.opposite, x)

    def floats(self, x: Array) -> Array | None:
        core, opposite = self.core, self.function.opposite
        other = core.definition.floats(opposite, x)
        if other is None and core.cost.is_high and core.formulas.given(self.function) is None:
            other = core.floats.log(opposite, x)
        if other is None:
            return None
        logs = np.where(other < _NEAR_ONE, log1mexp(other), np.nan)
        # Digits would settle a small tail too, but those of a costly law take a thousand times as long.
        if core.cost.is_high and (is_small := other >= _NEAR_ONE).any():
            logs[is_small] = expectations.log_tail(core, self.function, x[is_small])
        return logs

    def digits(self, x: Sequence[Point]) -> list[Real] | None:
        others = self.core.definition.digits(self.function.opposite, x)
        if others is None:
            return None
        return [1 - other if other < 0.5 else self._small(point) for point, other in zip(x, others, strict=True)]

    def _small(self, x: Point) -> Real:
        return without_cancellation(lambda: [mp.one, -self.core.digits.at(self.function.opposite, x)], "A tail")


def _area(core: Core, function: Function, x: Expr, to_end: bool = False) -> Expr:
    """The area under a function up to x, or beyond it, left as an integral."""
    u, shape = core.shape.new_variable("u"), core.shape
    limits = (x, shape.high) if to_end else (shape.low, x)
    return Integral(core.formulas.inside(function).xreplace({shape.variable: u}), (u, *limits))


def has_a_tail(core: Core) -> bool:
    """Whether the definition has a formula for F or S."""
    return any(core.formulas.given(tail) is not None for tail in (SF, CDF))


class AreaUnderDensity(Relation):
    """F and S are the areas under f on each side of t, with the atoms there."""

    def applies(self) -> bool:
        return self.core.defined_by is PDF

    def formula(self, x: Expr) -> Expr:
        core, is_right = self.core, self.function is SF
        atoms = core.shape.atoms.total(lambda a: sp.Heaviside(a - x, 0) if is_right else sp.Heaviside(x - a, 1))
        if is_right:
            atoms += core.shape.never
        if (closed := None if core.cost.is_high else self._closed_area()) is not None:
            return atoms + closed.xreplace({core.shape.variable: x})
        return with_shortcut(core, self.function, x, atoms + _area(core, PDF, x, is_right))

    def _closed_area(self) -> Expr | None:
        """The area to the right is preferred, since it has no constant to cancel against far out."""
        shape, area = self.core.shape, self.core.formulas.area
        whole, right = shape.ever - shape.atoms.share, area(PDF, True)
        if self.function is SF and right is not None:
            return right
        left = area(PDF, False)
        if left is None:
            return None if right is None else whole - right
        if self.function is SF:
            return whole - left
        # With a rounded constant the areas miss 1 in the last digit, and an early cdf would be all error.
        is_exact = right is not None and (self.core.symbols or sp.expand_mul(left + right - whole) == 0)
        return whole - right if is_exact else left

    def floats(self, x: Array) -> Array | None:
        return expectations.log_tail(self.core, self.function, x) if self.core.cost.is_high else None

    def digits(self, x: Sequence[Point]) -> list[Real] | None:
        if not self.core.cost.is_high:
            return None
        return [expectations.tail_in_digits(self.core, self.function, point) for point in x]


class SlopeOfSurvival(Relation):
    """f = -dS/dt, away from the atoms."""

    def formula(self, x: Expr) -> Expr:
        return tidy(-self.core.formulas.inside(SF, x).diff(x).replace(sp.DiracDelta, lambda *_: sp.S.Zero))


class SlopeOfCumulativeHazard(Relation):
    """h = dH/dt."""

    def applies(self) -> bool:
        return self.core.defined_by is CUMULATIVE_HAZARD

    def formula(self, x: Expr) -> Expr:
        return self.core.formulas.inside(CUMULATIVE_HAZARD, x).diff(x)


class DensityOverSurvival(Relation):
    """h = f / S."""

    def applies(self) -> bool:
        return not self.core.is_by_hazard

    def formula(self, x: Expr) -> Expr:
        return sp.factor_terms(self.core.formulas.inside(PDF, x)) / sp.factor_terms(self.core.formulas.inside(SF, x))

    def log_formula(self, x: Expr) -> Expr:
        return self.core.formulas.log_inside(PDF, x) - self.core.formulas.log_inside(SF, x)

    def floats(self, x: Array) -> Array:
        survival = self.core.floats.log(SF, x)
        return np.where(survival < -self.core.cost.largest_log, np.nan, self.core.floats.log(PDF, x) - survival)

    def digits(self, x: Sequence[Point]) -> list[Real]:
        pairs = zip(self.core.digits.each(PDF, x), self.core.digits.each(SF, x), strict=True)
        return [density / survival if survival else mp.nan for density, survival in pairs]


class AreaUnderHazard(Relation):
    """H is the area under h up to t."""

    def applies(self) -> bool:
        return self.core.defined_by is HAZARD and (self.core.cost.is_high or not has_a_tail(self.core))

    def formula(self, x: Expr) -> Expr:
        area = None if self.core.cost.is_high else self.core.formulas.area(HAZARD)
        if area is None:
            return with_shortcut(self.core, self.function, x, _area(self.core, HAZARD, x))
        return area.xreplace({self.core.shape.variable: x})

    def digits(self, x: Sequence[Point]) -> list[Real] | None:
        if not self.core.cost.is_high:
            return None
        return [expectations.area_in_digits(self.core, HAZARD, self.core.shape.exact_bounds[0], point) for point in x]


class LogOfSurvival(Relation):
    """H = -log S."""

    def formula(self, x: Expr) -> Expr:
        return -sp.expand_log(sp.log(self.core.formulas.inside(SF, x)))


class AreaUnderSurvival(Relation):
    """The mean residual life is the area under S beyond t, per survivor."""

    def formula(self, x: Expr) -> Expr:
        core = self.core
        if core.shape.all_fail is sp.false:
            return sp.oo
        area = None if core.shape.atoms else core.formulas.area(SF, to_end=True)
        area = _area(core, SF, x, to_end=True) if area is None else area.xreplace({core.shape.variable: x})
        life = with_shortcut(core, self.function, x, tidy(area / core.formulas.inside(SF, x)))
        return sp.Piecewise((life, core.tails.has_moment(sp.S.One)), (sp.oo, True))


def _by_table(core: Core, weight: Expr, function: Function) -> Expr | None:
    """The integral of a weight times a function of the law, if the table of antiderivatives has it."""
    if core.cost.is_high or core.formulas.inside(function).has(sp.Integral):
        return None
    return definite(weight * core.formulas.inside(function), core.shape.variable, *core.shape.ends)


def _is_counting(n: Expr) -> bool:
    return bool(n.is_Integer and n > 0)


class MomentFromCumulants(Relation):
    """A moment of whole order is a polynomial in the cumulants that the definition gives."""

    def formula(self, n: Expr) -> Expr | None:
        at = self.core.formulas.at
        if not _is_counting(n) or self.core.formulas.given(CUMULANT, sp.S.One) is None:
            return None
        terms = (at(CUMULANT, sp.S(j)) * at(MOMENT, n - j) * comb(n - 1, j - 1) for j in range(1, n + 1))
        return written_if_short(self.core, MOMENT, n, lambda: tidy(sp.Add(*terms)))


class MomentFromSurvival(Relation):
    """E T**n is the integral of n t**(n - 1) S(t), where the table has it."""

    def formula(self, n: Expr) -> Expr | None:
        shape = self.core.shape
        if not (_is_counting(n) and shape.low.is_nonnegative and shape.is_proper):
            return None
        area = _by_table(self.core, n * shape.variable ** (n - 1), SF)
        return None if area is None else tidy(shape.low**n + area)


class CumulantFromMoments(Relation):
    """A cumulant is a polynomial in the moments."""

    def formula(self, n: Expr) -> Expr:
        at = self.core.formulas.at
        lower = (comb(n - 1, j - 1) * at(CUMULANT, sp.S(j)) * at(MOMENT, n - j) for j in range(1, n))
        written = written_if_short(self.core, CUMULANT, n, lambda: tidy(at(MOMENT, n) - sp.Add(*lower)))
        is_from_tables = n == 2 and has_own_shortcut(self.core, MOMENT, n, at(MOMENT, n))
        return with_shortcut(self.core, CUMULANT, n, written) if is_from_tables else written


class TransformOfDensity(Relation):
    """The transform is the integral of exp(-s t) f(t), where the table has it."""

    def formula(self, s: Expr) -> Expr | None:
        shape = self.core.shape
        return None if shape.atoms else _by_table(self.core, sp.exp(-s * shape.variable), PDF)


class Expectation(Relation):
    """A moment or the transform is an average over the atoms and the density, with the integral left to quadrature."""

    def formula(self, x: Expr) -> Expr:
        shape = self.core.shape
        weight = power(shape.variable, x) if self.function is MOMENT else sp.exp(-x * shape.variable)
        atoms = self._over_atoms(lambda point: substitute(weight, {shape.variable: point}))
        if shape.is_discrete:
            return atoms
        u = shape.new_variable("t")
        written = atoms + Integral(weight.xreplace({shape.variable: u}) * self._density(u), (u, *shape.ends))
        return with_shortcut(self.core, MOMENT, x, written) if self._has_a_table(x) else written

    def _over_atoms(self, weight: Callable[[Expr], Expr]) -> Expr:
        """Where a loop gives a law atoms without end, each mass is a long formula, and stands by name."""
        core, atoms = self.core, self.core.shape.atoms
        if not (atoms.unlisted and self._has_a_table(sp.S.One) and self.function is MOMENT):
            return atoms.total(weight)
        atoms.require_all()
        return sp.Add(*(named(core, MASS, point) * weight(point) for point in atoms))

    def _has_a_table(self, order: Expr) -> bool:
        core = self.core
        is_plain = self.function is MOMENT and order.is_Rational and order > 0
        return bool(
            is_plain
            and core.components
            and core.shape.low.is_nonnegative
            and not core.shape.has_steps
            and (core.cost.is_high or not core.symbols)
        )

    def _density(self, u: Expr) -> Expr:
        core = self.core
        if core.cost.is_high:
            return named(core, PDF, u)
        density = core.formulas.inside(PDF)
        is_unwieldy = bool(core.components and not core.symbols and sp.count_ops(density) > _UNWIELDY_OPERATIONS)
        if is_unwieldy or density.has(sp.Integral):
            return named(core, PDF, u, costly=is_unwieldy)
        return density.xreplace({core.shape.variable: u})


@lru_cache(maxsize=512)
def _log_derivative(transform: Expr, s: sp.Symbol, n: int, may_decline: bool) -> Expr | None:
    if n <= ALWAYS_WRITTEN:
        return sp.expand_log(sp.log(transform), force=True).diff(s, n)
    lower = _log_derivative(transform, s, n - 1, may_decline)
    return None if lower is None or (may_decline and written_size(lower) > _LONGEST_DERIVATIVE) else lower.diff(s)


def cumulant_from_transform(transform: Expr, s: sp.Symbol, n: Expr, may_decline: bool = False) -> Expr | None:
    """Differentiate the log of a Laplace transform at 0. A law with another route ``may_decline`` a long derivative."""
    derivative = _log_derivative(transform, s, int(n), may_decline)
    return None if derivative is None else (-1) ** n * substitute(derivative, {s: sp.S.Zero})
