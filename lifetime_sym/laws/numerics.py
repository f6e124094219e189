"""The numeric side of a law: logs in doubles, values in mpmath, and the hand-over from one to the other.

A ``_kernel`` gives the log of the pdf, cdf, sf or hazard inside the support, and NaN wherever it cannot vouch
for 1e-9. Those points, and only those, are recomputed by ``_precise``.
"""

from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from ..errors import AccuracyError
from ..numerics.context import mp
from ..numerics.kernels import log1mexp
from ..numerics.precision import precision, without_cancellation
from ..numerics.types import Array
from ..symbolic.exact import fraction, to_mpf
from ..symbolic.program import as_float
from ..transforms.inversion import limit_of, power_law
from .formulas import ABOVE, BELOW, Formulas
from .interpolation import Interpolant

_CHUNK = 2**15
FALLBACK_DIGITS = 16
_HAIR = Fraction(1, 10**100)


def _log(value: Any) -> float:
    return float(mp.log(value))


class Numerics(Formulas):
    """Evaluation of a law that has no free symbol."""

    # Beyond this size, the difference of two logs no longer has nine good digits.
    _largest_log = 2e4

    def _kernel(self, name: str, x: Array) -> Array:
        raise NotImplementedError

    def _precise(self, name: str, x: Fraction) -> Any:
        """The pdf, cdf or sf at an exact point inside the support, right to the working precision."""
        raise NotImplementedError

    def _precise_batch(self, name: str, x: list[Fraction]) -> list[Any]:
        return [self._precise(name, point) for point in x]

    def _hazard_kernel(self, x: Array) -> Array:
        survival = self._logs("sf", x)
        return np.where(survival < -self._largest_log, np.nan, self._logs("pdf", x) - survival)

    def _precise_hazard(self, x: list[Fraction]) -> list[Any]:
        pairs = zip(self._digits_batch("pdf", x), self._digits_batch("sf", x), strict=True)
        return [density / survival if survival else mp.nan for density, survival in pairs]

    def _guess_landmarks(self) -> Any:
        """A few points, in any order, that mark where the mass lies."""
        return np.concatenate([child._landmarks for child in self._children])

    @cached_property
    def _landmarks(self) -> Array:
        with np.errstate(all="ignore"):
            points = np.unique(np.clip(np.asarray(self._guess_landmarks(), float), *self._bounds))
        points = points[np.isfinite(points)]
        if points.size > 15:
            points = points[np.linspace(0, points.size - 1, 15).astype(int)]
        return points if points.size else np.clip([1.0], *self._bounds)

    @cached_property
    def _centre(self) -> float:
        return float(np.median(self._landmarks))

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        return as_float(self._ends[0]), as_float(self._ends[1])

    @cached_property
    def _cuts(self) -> Array:
        return np.unique([as_float(x) for x in self._kinks])

    def _logs(self, name: str, x: Array) -> Array:
        """The log of a function at any points. The pdf is the density of the continuous part."""
        low, high = self._bounds
        if x.size > _CHUNK and not self._tabulated:
            # Blocks that fit in the processor's cache halve the time of a long array.
            return np.concatenate([self._logs(name, x[i : i + _CHUNK]) for i in range(0, x.size, _CHUNK)])
        if not x.size or (low < x[0] < high if x.size == 1 else low < x.min() and x.max() < high):
            return self._vouched(name, x)
        result = np.where(x <= low, _log(BELOW[name]), _log(ABOVE[name]))
        inside = (low < x) & (x < high)
        result[inside] = self._vouched(name, x[inside])
        if name in ("pdf", "hazard") or self._has_atoms:
            for side, end in enumerate((low, high)):
                if (edge := x == end).any():
                    result[edge] = self._edge_log(name, side)
        return result

    def _sharp_logs(self, name: str, x: Array) -> Array:
        """The log of the cdf or sf, with relative accuracy even where it is close to 0."""
        logs = self._logs(name, x)
        near_one = logs > -0.1
        logs[near_one] = log1mexp(self._logs("cdf" if name == "sf" else "sf", x[near_one]))
        return logs

    def _vouched(self, name: str, x: Array) -> Array:
        if not x.size:
            return np.empty(0)
        result = self._hazard_kernel(x) if name == "hazard" else self._kernel(name, x)
        if np.shape(result) != x.shape:
            result = np.full(x.shape, result)
        top = result[0] if x.size == 1 else result.max()
        if top != top:
            doubtful = np.isnan(result)
            points, places = np.unique(x[doubtful], return_inverse=True)
            with precision(FALLBACK_DIGITS):
                values = self._digits_batch(name, [fraction(p) for p in points])
                result[doubtful] = np.array([_log(v) for v in values])[places]
        return np.minimum(result, 0) if not top <= 0 and name in ("cdf", "sf") else result

    def _edge_log(self, name: str, side: int) -> float:
        if ("edge", name, side) not in self._cache:
            with precision(FALLBACK_DIGITS):
                self._cache["edge", name, side] = _log(self._digits(name, fraction(self._ends[side])))
        return float(self._cache["edge", name, side])

    def _digits(self, name: str, x: Any) -> Any:
        """A function at any exact point, right to the working precision."""
        return self._digits_batch(name, [x])[0]

    @cached_property
    def _exact_bounds(self) -> tuple[Any, Any]:
        return fraction(self._ends[0]), fraction(self._ends[1])

    @property
    def _exact_kinks(self) -> list[Any]:
        return [fraction(x) for x in self._kinks]

    def _digits_batch(self, name: str, x: list[Any]) -> list[Any]:
        low, high = self._exact_bounds
        inside = [p for p in x if low < p < high]
        values = iter(self._precise_hazard(inside) if name == "hazard" else self._precise_batch(name, inside))
        results = [next(values) if low < p < high else self._outside(name, p) for p in x]
        for point, value in zip(x, results, strict=True):
            if not (isinstance(value, mp.mpf) and value >= 0):
                raise AccuracyError(
                    f"The {name} of {self} at {mp.nstr(to_mpf(point), 8)} came out as {mp.nstr(value, 8)}. "
                    "Check that the law is valid there, or ask at a less extreme time."
                )
        return results

    def _outside(self, name: str, x: Any) -> Any:
        low, high = self._exact_bounds
        if name == "hazard" and x == np.inf:
            return to_mpf(self._hook("tail_rate"))
        if x < low or x > high or x in (np.inf, -np.inf):
            return mp.mpf((BELOW if x <= low else ABOVE)[name])
        if name in ("cdf", "sf"):
            if x == high or not self._has_atoms:
                return mp.mpf((ABOVE if x == high else BELOW)[name])
            return self._precise(name, x + _HAIR**4 * (abs(x) or fraction(self._centre or 1)))
        if name == "hazard":
            return mp.inf if x == high else self._outside("pdf", x) / self._outside("sf", x)
        return limit_of(*(self._onset() if x == low else power_law(lambda gap: self._digits("pdf", high - gap))))

    def _onset(self) -> tuple[Any, Any]:
        """(c, a) such that the density is c x**a at a small distance x into the support."""
        key = "onset", mp.dps
        if key not in self._cache:
            self._cache[key] = power_law(lambda gap: self._digits("pdf", self._exact_bounds[0] + gap))
        return self._cache[key]

    def _tail_rate(self) -> sp.Expr:
        """The limit of the hazard, which is also where the moment generating function ends."""
        if self._ends[1] is not sp.oo:
            return sp.oo
        if self._symbols:
            return sp.Limit(self._inside("hazard"), self._x, sp.oo)
        with precision(20):
            try:
                limit = limit_of(*power_law(lambda gap: self._digits("hazard", 1 / gap)))
            except AccuracyError:
                limit = mp.inf
            return sp.nsimplify(sp.Float(limit, 18), rational=True) if mp.isfinite(limit) else sp.oo

    def _mass_digits(self, x: Any) -> Any:
        """The probability of exactly x."""
        if not any(abs(fraction(point) - x) <= _HAIR * abs(x) for point in self._atom_points()):
            return mp.zero
        gap = _HAIR * (abs(x) or _HAIR**3)
        name, sign = ("cdf", 1) if self._digits("cdf", x) < 0.5 else ("sf", -1)
        mass = without_cancellation(lambda: [self._digits(name, x + gap), -self._digits(name, x - gap)], "An atom")
        return sign * mass if abs(mass) > 1e-60 * self._digits(name, x - gap) else mp.zero

    @cached_property
    def _atoms(self) -> tuple[Array, Array]:
        """The atoms and their probabilities, in doubles."""
        with precision(17):
            points = sorted({fraction(x) for x in self._atom_points()})
            return np.array(points, float), np.array([self._mass_digits(x) for x in points], float)

    def _masses(self, x: Array) -> Array:
        points, masses = self._atoms
        if not points.size:
            return np.zeros(x.size)
        nearest = np.minimum(np.searchsorted(points, x), points.size - 1)
        return np.where(points[nearest] == x, masses[nearest], 0)

    @property
    def _tabulated(self) -> bool:
        return self._costly or any(child._tabulated for child in self._children)

    def _density_logs(self, x: Array) -> Array:
        """The log density for an integral of it."""
        return self._smooth("pdf", x)

    def _smooth(self, name: str, x: Array) -> Array:
        """Like ``_logs``, but through a table if values are costly: for use inside an integral."""
        if not self._tabulated:
            return self._logs(name, x)
        if ("table", name) not in self._cache:
            self._cache["table", name] = Interpolant(
                partial(self._logs, name), self._bounds, self._cuts, self._landmarks
            )
        return np.asarray(self._cache["table", name](x))
