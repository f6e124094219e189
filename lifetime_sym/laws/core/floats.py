"""A law's logs in doubles. The points that doubles cannot vouch for, and only those, are recomputed in digits."""

from functools import partial

import numpy as np

from ...numerics.context import mp
from ...numerics.kernels import log1mexp
from ...numerics.piecewise.profiles import Profile
from ...numerics.precision import precision
from ...numerics.types import Array, Point
from ...symbolic.exact import fraction
from ..functions import AFTER, BEFORE, DENSITY_AND_TAILS, HAZARD, PDF, SF, TAILS, Function
from ..interface import Core
from ..lazy import once
from .direct import BESIDE, Direct
from .expectations import log_between
from .interpolation import Interpolant
from .rules import by_rules

# The working precision at which a double is recomputed.
FALLBACK_DIGITS = 16
# Blocks that fit in the processor's cache halve the time of a long array.
_BLOCK = 2**15
# Above this, the log of a tail has more digits when it is taken from the other tail.
_NEAR_ONE = -0.1
# 1 less a larger mass loses over two digits.
_LARGE_MASS = 0.99
# Two probabilities from different routes are the same to within this.
_SAME_MASS = 1e-10
# An interval this narrow for its distance from 0 loses its ninth digit to one rounding of an end.
_NARROW = 1e-6
# This many nodes of an integral beside kinks are worth a table.
_CROWD = 20
_LOGS_BEFORE, _LOGS_AFTER = (
    {f: 0.0 if side[f] else -np.inf for f in (*DENSITY_AND_TAILS, HAZARD)} for side in (BEFORE, AFTER)
)


class LawFloats:
    """See ``interface.Floats``."""

    def __init__(self, core: Core) -> None:
        self._core, self._given = core, core.definition.floats
        self._at_ends: dict[tuple[Function, Point], float] = {}
        self._tables: dict[Function, Interpolant] = {}
        self._beside: dict[float, Profile | None] = {}

    def log(self, function: Function, x: Array) -> Array:
        if not x.size:
            return np.empty(0)
        if x.size > _BLOCK and not self._core.cost.uses_tables:
            return np.concatenate([self.log(function, x[i : i + _BLOCK]) for i in range(0, x.size, _BLOCK)])
        low, high = self._core.shape.bounds
        least, most = (x[0], x[0]) if x.size == 1 else (x.min(), x.max())
        return self._inside(function, x) if low < least and most < high else self._anywhere(function, x)

    def _anywhere(self, function: Function, x: Array) -> Array:
        shape = self._core.shape
        low, high = shape.bounds
        result = np.where(x <= low, _LOGS_BEFORE[function], _LOGS_AFTER[function])
        inside = (low < x) & (x < high)
        if shape.has_steps and function in TAILS:
            inside |= shape.is_at_the_start(x)
            result[x == high] = _LOGS_AFTER[function]
        if (inner := x[inside]).size:
            result[inside] = self._inside(function, inner)
        # At an end, a density or hazard is a limit, and a tail counts any atom there.
        needs_limits = not shape.has_steps and (function not in TAILS or bool(shape.atoms))
        for side, end in enumerate(shape.bounds if needs_limits else ()):
            if (at_end := x == end).any():
                result[at_end] = self._at_end(function, shape.exact_bounds[side])
        if function in TAILS and not shape.is_proper:
            result[x == np.inf] = shape.log_shares[function is SF]
        return result

    def _at_end(self, function: Function, end: Point) -> float:
        if (function, end) not in self._at_ends:
            found = self._after_a_first_atom(function, end)
            self._at_ends[function, end] = self._from_digits(function, [end])[0] if found is None else found
        return self._at_ends[function, end]

    def _after_a_first_atom(self, function: Function, end: Point) -> float | None:
        """A tail at the start of a costly law, whose mass there may take inversions to find in digits."""
        shape = self._core.shape
        if not (function in TAILS and self._core.cost.is_high and end == shape.exact_bounds[0]):
            return None
        mass = shape.atoms.double(end)
        if function is not SF or mass < _LARGE_MASS:
            return float(np.log1p(-mass) if function is SF else np.log(mass))
        # The rule for times inside may hold at the start too, and does if it leaves the atom out.
        inside = self._unchecked(SF, np.array(shape.bounds[:1]))[0]
        return float(inside) if abs(np.exp(inside) + mass - 1) < _SAME_MASS else None

    def _from_digits(self, function: Function, x: list[Point]) -> Array:
        with precision(FALLBACK_DIGITS):
            return np.array([float(mp.log(value)) for value in self._core.digits.each(function, x)])

    def _unchecked(self, function: Function, x: Array) -> Array:
        logs = self._given(function, x)
        if logs is None:
            logs = by_rules(self._core, function, lambda relation: relation.floats(x))
        if logs is None:
            logs = self._core.formulas.floats(function, x)
        # A formula with no time in it gives one number.
        return logs if np.shape(logs) == x.shape else np.full(x.shape, logs)

    def _inside(self, function: Function, x: Array) -> Array:
        logs = self._unchecked(function, x)
        top = logs[0] if x.size == 1 else logs.max()
        if top != top:
            doubtful = np.isnan(logs)
            points, places = np.unique(x[doubtful], return_inverse=True)
            logs[doubtful] = self._from_digits(function, [fraction(point) for point in points])[places]
        return np.minimum(logs, 0) if not top <= 0 and function in TAILS else logs

    def sharp_log(self, function: Function, x: Array) -> Array:
        logs = self.log(function, x)
        near_one = logs > _NEAR_ONE
        logs[near_one] = log1mexp(self.log(function.opposite, x[near_one]))
        return logs

    def smooth_log(self, function: Function, x: Array) -> Array:
        if function not in self._core.cost.tabulated:
            may_cancel = function is PDF and self._core.shape.thresholds and not self._core.cost.is_high
            return self._density_for_an_integral(x) if may_cancel else self.log(function, x)
        if function not in self._tables:
            shape = self._core.shape
            self._tables[function] = Interpolant(partial(self.log, function), shape.bounds, shape.cuts, shape.landmarks)
        return self._tables[function](x)

    @once
    def _direct(self) -> Direct:
        return Direct(self._core)

    def _density_for_an_integral(self, x: Array) -> Array:
        """A rule crowds its nodes beside a kink, where a formula may cancel. A table spares each from digits."""
        logs, kinks = np.full(x.size, np.nan), self._direct.kinks.nearest(x)
        is_near = (np.abs(x - kinks) < BESIDE * kinks) & (x != kinks)
        for kink in np.unique(kinks[is_near]).tolist() if is_near.sum() > _CROWD else ():
            if kink not in self._beside:
                self._beside[kink] = self._direct.beside(kink) if self._direct.is_steep_beside(kink) else None
            if (table := self._beside[kink]) is not None:
                own = is_near & (kinks == kink)
                logs[own] = table(kinks[own], x[own] - kink)
        rest = np.isnan(logs)
        logs[rest] = self.log(PDF, x[rest])
        return logs

    def log_between(self, a: Array, b: Array, exact_ends: bool = False) -> Array:
        logs = log_between(self._core, a, b)
        return (
            logs if exact_ends else np.where(np.abs(b - a) < _NARROW * np.minimum(np.abs(a), np.abs(b)), np.nan, logs)
        )
