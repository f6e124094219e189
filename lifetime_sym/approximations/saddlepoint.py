"""The saddlepoint density of Daniels (1954), and the tail formula of Lugannani and Rice (1980)."""

from functools import cached_property

import numpy as np
import sympy as sp
from scipy.special import ndtr

from ..calculus.antiderivative import definite
from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.family import normal_cdf
from ..laws.functions import CDF, CUMULANT, LAPLACE, PDF, Function
from ..numerics.types import Array
from ..symbolic.exact import substitute, whole
from ..symbolic.program import as_float
from ..symbolic.symbols import t
from ..symbolic.unevaluated import Integral, Root
from .base import Approximation, within
from .tilting import tilted_cumulants

# Solving or factoring a formula of more operations than this is slow, and gives nothing readable.
_SMALL_FORMULA = 80
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_MOST_PANELS = 36
# Closer to the mean than this many standard deviations, 1/r - 1/u cancels, and its series takes over.
_NEAR_MEAN = 2e-3
# The search is in about the log of the tilt. Its steps are kept short, and are enough to bisect the range.
_BRACKET, _LONGEST_STEP, _MOST_STEPS = (-80.0, 30.0), 2, 100
# Newton's method converges quadratically, so after a step this small the next would be rounding.
_LAST_STEP = 1e-8
# Half the gap of a central difference. For the area it is near the cube root of a double's rounding, which errs least.
_STEP_GAP, _AREA_GAP = 1e-6, 1e-5
# The first panels are not yet in the tail. After them, the rest is summed once its error is within the contract.
_NEAR_PANELS, _AREA_ERROR = 5, 1e-9


def _correction(second: Array | sp.Expr, third: Array | sp.Expr, fourth: Array | sp.Expr) -> Array | sp.Expr:
    """The factor of the second order, from the tilted cumulants."""
    return 1 + fourth / (8 * second**2) - 5 * third**2 / (24 * second**3)


def _solved(slope: sp.Expr, z: sp.Symbol) -> sp.Expr | None:
    """Solve K'(z) = t where that, or its square, is a linear or quadratic equation."""
    for exponent in (1, 2) if sp.count_ops(slope) <= _SMALL_FORMULA else ():
        equation = slope**exponent - t**exponent
        if equation.is_rational_function(z) and (poly := sp.Poly(sp.numer(sp.together(equation)), z)).degree() <= 2:
            a, b, c = (poly.nth(k) for k in (2, 1, 0))
            roots = (
                [-c / b]
                if a == 0
                else [(-b + sign * sp.sqrt(sp.expand(b**2 - 4 * a * c))) / (2 * a) for sign in (1, -1)]
            )
            # The right root passes through 0 at the mean.
            trial = {x: sp.Rational(7 + i, 5) for i, x in enumerate(sorted(slope.free_symbols - {z}, key=str))}
            return min(roots, key=lambda root: abs(root.subs(t, slope.subs(z, 0)).subs(trial).evalf()))
    return None


def _neat(expr: sp.Expr) -> sp.Expr:
    if expr.has(Root) or sp.count_ops(expr) > 2 * _SMALL_FORMULA:
        return expr
    expr = sp.powsimp(expr.replace(lambda x: x.is_Add and x.is_rational_function(), sp.factor))
    return expr.replace(sp.exp, lambda x: sp.exp(sp.factor(x) if x.is_rational_function() else x))


class Saddlepoint(Approximation):
    """The density to first or second order, raw or normalised. The cdf and sf are Lugannani and Rice's."""

    def __init__(self, law: Law, order: int = 1, normalise: bool = True) -> None:
        self._order, self._normalise = whole(order, "order", 1, 2), normalise
        super().__init__(law, f"The {'normalised' if normalise else 'raw'} saddlepoint of order {order}")
        self._edge = law.core.tails.rate()
        if self._edge == 0 or law.core.shape.low == law.core.shape.high:
            raise LifetimeError(
                f"{law} has no moment generating function (MGF) right of 0, because its tail is heavier than any "
                "exponential, so there is no saddlepoint. Use the law's own functions, or Edgeworth's series."
                if self._edge == 0
                else f"{law} has no spread, so there is no saddlepoint."
            )

    def __repr__(self) -> str:
        low, high = self.law.core.shape.ends
        return super().__repr__() + (
            "" if (low, high) == (0, sp.oo) or self.law.core.symbols else f", for {float(low):g} < t < {float(high):g}"
        )

    @cached_property
    def _symbolic(self) -> tuple[sp.Expr, list[sp.Expr]]:
        """The saddlepoint, and K with four derivatives there."""
        z = sp.Dummy("s", real=True)
        mgf = self.law.core.formulas.at(LAPLACE, -z)
        if mgf.has(sp.Integral):
            raise LifetimeError(
                f"The MGF of {self.law} has no closed form, so neither has its saddlepoint. Give times."
            )
        cgf = sp.expand_log(sp.log(mgf), force=True)
        point = _solved(cgf.diff(z), z)
        point = Root(sp.Lambda(z, cgf.diff(z) - t), -sp.oo, self._edge) if point is None else point
        return point, [_neat(substitute(x, {z: point})) for x in (mgf, *(cgf.diff(z, n) for n in range(1, 5)))]

    def _formula(self, function: Function) -> sp.Expr:
        point, (mgf, _, second, third, fourth) = self._symbolic
        if function is not PDF:
            r = sp.sign(point) * sp.sqrt(2 * (point * t - sp.log(mgf)))
            extra = sp.exp(-(r**2) / 2) / sp.sqrt(2 * sp.pi) * (1 / r - 1 / (point * sp.sqrt(second)))
            at_mean = sp.S.Half + third / (6 * sp.sqrt(2 * sp.pi) * second ** sp.Rational(3, 2))
            cdf = sp.Piecewise(
                (at_mean, sp.Eq(t, self.law.core.formulas.at(CUMULANT, 1))), (normal_cdf(r) + extra, True)
            )
            return cdf if function is CDF else 1 - cdf
        density = mgf * sp.exp(sp.expand_mul(-point * t)) / sp.sqrt(2 * sp.pi * second)
        density = _neat(density * (_correction(second, third, fourth) if self._order == 2 else 1))
        if not self._normalise:
            return density
        core, u = self.law.core, sp.Dummy("u", positive=True)
        area = None if density.has(Root) else definite(density, t, *core.shape.ends)
        if area is None:
            area = Integral(density.xreplace({t: u}), (u, *core.shape.ends)) if core.symbols else sp.Float(self._area)
        return _neat(sp.expand_power_base(density / area)) if not area.has(sp.Integral, sp.Float) else density / area

    @cached_property
    def _scale(self) -> tuple[float, float]:
        """Where the MGF ends, and the reciprocal of the standard deviation."""
        return as_float(self._edge), float(tilted_cumulants(self.law, np.zeros(1))[2, 0] ** -0.5)

    def _tilt(self, u: Array) -> Array:
        edge, unit = self._scale
        return (
            unit * np.sinh(u)
            if np.isinf(edge)
            else np.where(u > 0, -edge * np.expm1(-u), -min(edge, unit) * np.expm1(-u))
        )

    def _solve(self, x: Array) -> Array:
        """Bisect for the saddlepoints, and finish with Newton's method.

        K'' comes with K' at no cost, so this takes as little as a third of the time of ``rising_roots``.
        """
        low, high = np.full(x.size, _BRACKET[0]), np.full(x.size, _BRACKET[1])
        u = np.zeros(x.size)
        for _ in range(_MOST_STEPS):
            a = self._tilt(u)
            _, slope, curve, *_ = tilted_cumulants(self.law, a)
            rising = np.where(np.isfinite(slope), slope < x, u < 0)
            low, high = np.where(rising, u, low), np.where(rising, high, u)
            step = (x - slope) / curve * (2 * _STEP_GAP) / (self._tilt(u + _STEP_GAP) - self._tilt(u - _STEP_GAP))
            trial = u + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            moved = np.where((low <= trial) & (trial <= high), trial, (low + high) / 2)
            if np.abs(moved - u).max() < _LAST_STEP:
                break
            u = moved
        return self._tilt(moved)

    def _log_density(self, a: Array, cumulants: Array) -> Array:
        return np.asarray(cumulants[0] - a * cumulants[1] - np.log(2 * np.pi * cumulants[2]) / 2)

    @cached_property
    def _area(self) -> float:
        """The raw density's integral, taken over the saddlepoint so that no equation need be solved.

        Each value may itself be a quadrature. ``log_integrate`` asks for more of them, and takes over thrice as long.
        """
        total = 0.0
        for side in (-1, 1):
            edge, unit = self._scale
            parts, width = [], min(0.5, 2 * unit / edge) if side > 0 and np.isfinite(edge) else 0.5
            for k in range(_MOST_PANELS):
                u = side * (k + (_NODES + 1) / 2) * width
                a, slope = self._tilt(u), (self._tilt(u + _AREA_GAP) - self._tilt(u - _AREA_GAP)) / (2 * _AREA_GAP)
                found = tilted_cumulants(self.law, a)
                factor = _correction(*found[2:]) if self._order == 2 else 1
                part = np.exp(self._log_density(a, found)) * found[2] * factor * slope @ _WEIGHTS * width / 2
                if not np.isfinite(part):
                    break
                parts.append(part)
                ratios = np.divide(parts[-3:][1:], parts[-3:][:-1])
                # Far out the panels shrink in a fixed ratio, so the rest is a geometric series.
                is_shrinking = k > _NEAR_PANELS and 0 <= ratios[1] < 1
                if is_shrinking and abs(part * np.ptp(ratios)) < _AREA_ERROR * (1 - ratios[1]) ** 2:
                    break
            ratio = parts[-1] / parts[-2] if len(parts) > 1 and parts[-2] else 0
            total += sum(parts) + (parts[-1] * ratio / (1 - ratio) if 0 < ratio < 1 else 0)
        if not 0 < total < np.inf:
            raise LifetimeError(
                f"The saddlepoint density of {self.law} has no finite positive integral. Pass normalise=False."
            )
        return float(total)

    def _inside(self, function: Function, x: Array) -> Array:
        a = self._solve(x)
        k = tilted_cumulants(self.law, a)
        if function is PDF:
            density = np.exp(self._log_density(a, k)) * (_correction(*k[2:]) if self._order == 2 else 1)
            return np.nan_to_num(density / (self._area if self._normalise else 1))
        u, skew, kurtosis = a * np.sqrt(k[2]), k[3] / k[2] ** 1.5, k[4] / k[2] ** 2
        near = (np.abs(u) < _NEAR_MEAN) & (np.abs(a) < 10 * _NEAR_MEAN * self._scale[1])
        r = np.where(near, u * (1 - skew * u / 6), np.sign(a) * np.sqrt(2 * (a * k[1] - k[0])))
        extra = (
            np.exp(-(r**2) / 2)
            / np.sqrt(2 * np.pi)
            * np.where(near, skew / 6 + (skew**2 - kurtosis) * u / 24, 1 / r - 1 / u)
        )
        return np.asarray(ndtr(r) + extra if function is CDF else ndtr(-r) - extra)

    def _values(self, function: Function, x: Array) -> Array:
        return within(x, *self.range, function, lambda points: self._inside(function, points))
