"""Each function that users call, in its three forms: a formula, doubles and digits."""

from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp
from sympy import Expr

from ...errors import AccuracyError, LifetimeError
from ...numerics.context import mp
from ...numerics.precision import precision
from ...numerics.types import Array, Point, Real
from ...symbolic.exact import exact, fraction, to_mpf
from ...symbolic.program import as_float, value_of
from ..functions import (
    CDF,
    CUMULANT,
    CUMULATIVE_HAZARD,
    HAZARD,
    LAPLACE,
    MASS,
    MEAN_RESIDUAL_LIFE,
    MOMENT,
    OF_PROBABILITY,
    PDF,
    SF,
    SUMMARIES,
    TRANSFORMS,
    Function,
)
from ..interface import Core
from ..named import has_own_shortcut, named
from . import expectations
from .floats import FALLBACK_DIGITS
from .summaries import summary

# From about this many points, a table of a costly function is quicker than its values.
_TABULATE_ABOVE = 3000
# More atoms than this make a Piecewise that nobody can read, so the probability is shown by name.
_ATOMS_WRITTEN_OUT = 60
# Relatively this close to a threshold, the double nearest to a typed decimal is not near enough.
BESIDE_A_KINK = 1e-6
# A time is moved by this much, relatively, to see how steep a function is there.
_NUDGE = 1e-11
# Relatively this close to the share that fail, a probability in doubles has lost five digits of its distance.
_BESIDE_A_SHARE = 1e-5
# A cgf below this has lost four digits to the 1 in its mgf, and 1 - p below this has lost five.
_SMALL_CGF, _SMALL_COMPLEMENT = 1e-4, 1e-5
# The extra digits tried in turn for the log of a value near 1, of which the working precision can spare three.
_EXTRA_DIGITS, _SPARE_DIGITS = (0, 20, 80, 400), 3
# A log that stays this many digits below the working precision is 0.
_VANISHED_DIGITS = 300
# A variance below this share of the second moment would lose over two digits as a difference.
_NARROW = 0.01


def log_near_one(function: Callable[[], Real]) -> Real:
    """The log of a value, recomputed with more digits if it is so near 1 that the log has lost some."""
    for extra in _EXTRA_DIGITS:
        with precision(mp.dps + extra):
            result = mp.log(function())
        if abs(result) > 10.0 ** -(extra + _SPARE_DIGITS) or mp.isinf(result):
            return result
    return result if abs(result) > mp.mpf(10) ** -(mp.dps + _VANISHED_DIGITS) else mp.zero


class _Forms:
    """See ``interface.Forms``. Where ``_floats`` gives NaN, the value comes from ``_digits``."""

    def __init__(self, core: Core, function: Function) -> None:
        self.core, self.function = core, function

    def formula(self, x: Expr) -> Expr:
        raise NotImplementedError

    def _floats(self, x: Array) -> Array:
        raise NotImplementedError

    def _digits(self, x: Point) -> Real:
        raise NotImplementedError

    def floats(self, x: Array) -> Array:
        return self._mended(x, self._floats(x))

    def _mended(self, x: Array, values: Array) -> Array:
        if (doubtful := np.isnan(values)).any():
            with precision(FALLBACK_DIGITS):
                values[doubtful] = [float(value) for value in self.digits([fraction(point) for point in x[doubtful]])]
        return values

    def digits(self, x: Sequence[Point]) -> list[Real]:
        values = [self._digits(point) for point in x]
        if any(map(mp.isnan, values)):
            raise AccuracyError(
                f"The {self.function} of {self.core} could not be computed there. Ask at a less extreme argument."
            )
        return values


class _OfTime(_Forms):
    def formula(self, x: Expr) -> Expr:
        core = self.core
        if self.function is HAZARD and x is sp.oo:
            return core.tails.rate()
        if x is sp.oo and self.function in (CDF, SF, CUMULATIVE_HAZARD):
            return core.shape.at_infinity(self.function)
        value = sp.nan if x.is_infinite else core.formulas.at(self.function, x)
        unsettled = [sp.nan, sp.zoo]
        if x in core.shape.ends:
            unsettled += [sp.oo, sp.Integral, sp.InverseLaplaceTransform]
        if not (x.is_number and value.has(*unsettled)):
            return value
        core.require_numbers(f"the limit of the {self.function} at {x}")
        with np.errstate(all="ignore"):
            return exact(self.floats(np.array([float(x)]))[0])

    def floats(self, x: Array) -> Array:
        values, is_doubtful = self._floats(x), np.zeros(x.size, bool)
        for kink in self.core.shape.thresholds:
            is_doubtful |= (np.abs(x - kink) < BESIDE_A_KINK * abs(kink)) & (x != kink)
        if self.core.cost.is_high and is_doubtful.any():
            is_doubtful[is_doubtful] = self._is_sensitive(x[is_doubtful], values[is_doubtful])
        values[is_doubtful] = np.nan
        return self._mended(x, values)

    def _is_sensitive(self, x: Array, values: Array) -> Array:
        """Whether the rounding of each time would show. Most kinks are mild, and a costly law is slow in digits."""
        nudged = self._floats(np.concatenate([x * (1 - _NUDGE), x * (1 + _NUDGE)])).reshape(2, -1)
        return np.asarray(~np.isclose(nudged, values, rtol=_NUDGE / BESIDE_A_KINK, atol=0).all(axis=0))


class _Value(_OfTime):
    """The pdf, cdf, sf or hazard."""

    def _floats(self, x: Array) -> Array:
        floats = self.core.floats
        is_many = x.size > _TABULATE_ABOVE and self.function is not HAZARD
        logs = floats.smooth_log(self.function, x) if is_many else floats.log(self.function, x)
        return np.exp(logs, out=logs)

    def floats(self, x: Array) -> Array:
        # The logs are vouched for, so there is nothing to mend but beside a threshold.
        return super().floats(x) if self.core.shape.thresholds else self._floats(x)

    def digits(self, x: Sequence[Point]) -> list[Real]:
        return self.core.digits.each(self.function, x)


class _Mass(_Forms):
    """P(T = t), which is also the pdf of a discrete law."""

    def formula(self, x: Expr) -> Expr:
        atoms = self.core.shape.atoms
        if x is sp.oo:
            return self.core.shape.never
        if len(atoms.points) > _ATOMS_WRITTEN_OUT:
            return named(self.core, self.function, x)
        return sp.Piecewise(*((mass, sp.Eq(x, point)) for point, mass in atoms.table.items()), (0, True))

    def _floats(self, x: Array) -> Array:
        shape = self.core.shape
        return np.where(x == np.inf, 0 if shape.is_proper else as_float(shape.never), shape.atoms.floats(x))

    def _digits(self, x: Point) -> Real:
        return value_of(self.core.shape.never) if x == np.inf else self.core.shape.atoms.digits(x)


class _DiscreteHazard(_Mass):
    """P(T = t | T >= t)."""

    def formula(self, x: Expr) -> Expr:
        mass = sp.S.Zero if x is sp.oo else super().formula(x)
        if len(self.core.shape.atoms.points) > _ATOMS_WRITTEN_OUT:
            return mass
        return sp.Piecewise((0, sp.Eq(mass, 0)), (mass / (mass + self.core.formulas.at(SF, x)), True))

    def _floats(self, x: Array) -> Array:
        mass = self.core.shape.atoms.floats(x)
        return np.where(mass > 0, mass / (mass + np.exp(self.core.floats.log(SF, x))), 0)

    def _digits(self, x: Point) -> Real:
        mass = self.core.shape.atoms.digits(x)
        return mass and mass / (mass + self.core.digits.at(SF, x))


def _log_formula(value: Expr) -> Expr:
    return sp.expand_log(sp.log(value)).subs(sp.zoo, -sp.oo)


class _LogDensity(_OfTime):
    def formula(self, x: Expr) -> Expr:
        return _log_formula(self.core.forms(PDF).formula(x))

    def _floats(self, x: Array) -> Array:
        shape = self.core.shape
        return np.log(self.core.forms(MASS).floats(x)) if shape.is_discrete else self.core.floats.log(PDF, x)

    def _digits(self, x: Point) -> Real:
        return log_near_one(lambda: self.core.forms(PDF).digits([x])[0])


class _LogSurvival(_OfTime):
    def formula(self, x: Expr) -> Expr:
        return _log_formula(self.core.forms(SF).formula(x))

    def _floats(self, x: Array) -> Array:
        # Adding 0 turns -0.0 into 0.0.
        return self.core.floats.sharp_log(SF, x) + 0.0

    def _digits(self, x: Point) -> Real:
        digits, (low, high) = self.core.digits, self.core.shape.exact_bounds
        if self.core.is_by_hazard and low < x < high:
            return -digits.at(CUMULATIVE_HAZARD, x)
        survival = digits.at(SF, x)
        return mp.log(survival) if survival < 0.5 else mp.log1p(-digits.at(CDF, x))


class _CumulativeHazard(_OfTime):
    def _floats(self, x: Array) -> Array:
        return 0.0 - self.core.floats.sharp_log(SF, x)

    def digits(self, x: Sequence[Point]) -> list[Real]:
        return [-value for value in self.core.forms(Function.LOGSF).digits(x)]


class _ResidualLife(_OfTime):
    def formula(self, x: Expr) -> Expr:
        all_fail = self.core.shape.all_fail
        return sp.oo if all_fail is sp.false else sp.Piecewise((super().formula(x), all_fail), (sp.oo, True))

    def _floats(self, x: Array) -> Array:
        alive = np.isfinite(x) & (x < self.core.shape.bounds[1])
        values = np.select([x == np.inf, x == -np.inf], [np.nan, np.inf], 0.0)
        if alive.any():
            is_finite = self.core.tails.has_moment(sp.S.One)
            values[alive] = expectations.residual_life(self.core, x[alive]) if is_finite else np.inf
        return values

    def _digits(self, x: Point) -> Real:
        core, high = self.core, self.core.shape.exact_bounds[1]
        if x == np.inf == high:
            rate = core.tails.rate()
            return to_mpf(1 / rate) if rate else mp.inf
        if x >= high:
            return mp.zero
        return expectations.residual_life_in_digits(core, x) if core.tails.has_moment(sp.S.One) else mp.inf


def _require_probabilities(p: Array) -> None:
    outside = p[(p < 0) | (p > 1)]
    if outside.size:
        hint = f" For the {outside[0]:g}th percentile, use {outside[0] / 100:g}." if 1 < outside[0] < 100 else ""
        raise LifetimeError(f"p must lie between 0 and 1, but is {outside[0]:g}.{hint}")


def _complement(p: Array) -> Array:
    """1 - p, with a decimal such as 0.999999999 taken as typed."""
    q = 1 - p
    near = np.flatnonzero((q < _SMALL_COMPLEMENT) & (q > 0))
    q[near] = [float(1 - fraction(value)) for value in p[near]]
    return q


class _Quantile(_Forms):
    """The quantile function, or the inverse of survival."""

    @property
    def _is_from_above(self) -> bool:
        return self.function is Function.ISF

    def formula(self, x: Expr) -> Expr:
        if x.is_number:
            _require_probabilities(np.array([float(x)]))
        p, q = (1 - x, x) if self._is_from_above else (x, 1 - x)
        return self.core.shape.ends[int(q == 0)] if 0 in (p, q) else self.core.quantiles.formula(p, q)

    def _floats(self, x: Array) -> Array:
        _require_probabilities(x)
        p, q = (_complement(x), x) if self._is_from_above else (x, _complement(x))
        values, inside = np.where(p == 0, *self.core.shape.bounds), (p > 0) & (q > 0)
        if inside.any():
            values[inside] = self.core.quantiles.floats(p[inside], q[inside])
        if not self.core.shape.is_proper:
            ever, never = np.exp(self.core.shape.log_shares)
            is_beside = np.where(p < q, np.abs(p - ever), np.abs(q - never)) < _BESIDE_A_SHARE * np.minimum(p, q)
            values[is_beside] = np.nan
        return values

    def _digits(self, x: Point) -> Real:
        _require_probabilities(np.array([float(x)]))
        p, q = (1 - x, x) if self._is_from_above else (x, 1 - x)
        return to_mpf(self.core.shape.ends[int(q == 0)]) if 0 in (p, q) else self.core.quantiles.digits(p, q)


def _log_transform(core: Core, s: Array) -> Array:
    return np.where(s == 0, core.shape.log_shares[0], core.transform.real_log(s))


class _Transform(_Forms):
    """The Laplace transform, or the moment generating function, which is the same at -s.

    Units that never fail add nothing to it, so at 0 it is the share that do.
    """

    @property
    def _sign(self) -> int:
        return 1 if self.function is LAPLACE else -1

    def formula(self, x: Expr) -> Expr:
        s = self._sign * x
        if s == 0:
            return self.core.shape.ever
        diverges = s.is_number and s.is_real and self.core.tails.has_transform(s) is sp.false
        return sp.oo if diverges else self.core.formulas.at(LAPLACE, s)

    def _floats(self, x: Array) -> Array:
        return np.exp(_log_transform(self.core, self._sign * x))

    def _digits(self, x: Point) -> Real:
        s = self._sign * x
        if not s:
            return value_of(self.core.shape.ever)
        return self.core.transform.at(s).real if self.core.tails.has_transform(exact(s)) else mp.inf


class _CumulantGenerating(_Forms):
    def formula(self, x: Expr) -> Expr:
        return sp.expand_log(sp.log(self.core.forms(Function.MGF).formula(x)), force=True)

    def _floats(self, x: Array) -> Array:
        logs = _log_transform(self.core, -x)
        return np.where((np.abs(logs) < _SMALL_CGF) & (x != 0), np.nan, logs)

    def _digits(self, x: Point) -> Real:
        if not x and self.core.shape.is_proper:
            return mp.zero
        return log_near_one(lambda: self.core.forms(Function.MGF).digits([x])[0])


class _Summary(_Forms):
    """A moment or cumulant, whose argument is its order, or a summary that ignores its argument."""

    def formula(self, x: Expr) -> Expr:
        return summary(self.core, self.function, x)

    def floats(self, x: Array) -> Array:
        return np.array([as_float(self.formula(exact(order))) for order in x])

    def _digits(self, x: Point) -> Real:
        return value_of(self.formula(exact(x)))


class _Moment(_Summary):
    """A moment whose formula has a shortcut to this very function is read from the table of the density."""

    def _written(self, order: Expr) -> Expr | None:
        """The formula behind that shortcut, if there is one."""
        found = self.formula(order)
        return found.args[0] if has_own_shortcut(self.core, self.function, order, found) else None

    def _from_tables(self, order: Expr) -> float:
        return self.core.spread.moment(float(order))

    def _value(self, order: Expr) -> float:
        if (written := self._written(order)) is None:
            return as_float(self.formula(order))
        value = self._from_tables(order)
        return as_float(written) if np.isnan(value) else value

    def floats(self, x: Array) -> Array:
        return np.array([self._value(exact(order)) for order in x])

    def _digits(self, x: Point) -> Real:
        written = self._written(exact(x))
        return super()._digits(x) if written is None else value_of(written)


class _Cumulant(_Moment):
    """Only the variance has such a shortcut. It is a difference of moments, unless that would cancel."""

    def _from_tables(self, order: Expr) -> float:
        first, second = self.core.forms(MOMENT).floats(np.array([1.0, 2.0]))
        variance = second - first**2
        return float(variance) if variance > _NARROW * second else expectations.variance_by_tails(self.core)


_KINDS: dict[Function, type[_Forms]] = {
    **dict.fromkeys((PDF, CDF, SF, HAZARD), _Value),
    MASS: _Mass,
    Function.LOGPDF: _LogDensity,
    Function.LOGSF: _LogSurvival,
    CUMULATIVE_HAZARD: _CumulativeHazard,
    MEAN_RESIDUAL_LIFE: _ResidualLife,
    **dict.fromkeys(OF_PROBABILITY, _Quantile),
    **dict.fromkeys(TRANSFORMS, _Transform),
    Function.CGF: _CumulantGenerating,
    **dict.fromkeys(SUMMARIES, _Summary),
    CUMULANT: _Cumulant,
    MOMENT: _Moment,
}
_DISCRETE_KINDS: dict[Function, type[_Forms]] = {PDF: _Mass, HAZARD: _DiscreteHazard}


def forms_of(core: Core, function: Function) -> _Forms:
    """The three forms of one function of a law."""
    is_by_mass = function in _DISCRETE_KINDS and core.shape.is_discrete
    return (_DISCRETE_KINDS if is_by_mass else _KINDS)[function](core, function)
