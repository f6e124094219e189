"""Every public function of a law in its three forms, built from the kernels and formulas beneath."""

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..errors import AccuracyError, LifetimeError
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array
from ..symbolic.arguments import evaluate_at, is_formula
from ..symbolic.exact import exact, fraction, substitute, to_mpf
from ..symbolic.program import as_float, value_of
from ..symbolic.symbols import s, t
from ..symbolic.unevaluated import Integral
from . import expectations
from .named import named
from .numerics import FALLBACK_DIGITS, Numerics
from .quantiles import polish_quantile, solve_quantiles

PROBABILITY = sp.Symbol("p", positive=True)
_VARIABLES = dict.fromkeys(("laplace", "mgf", "cgf"), s) | dict.fromkeys(("quantile", "isf"), PROBABILITY)
_TABULATE_ABOVE = 3000
_ATOMS_WRITTEN_OUT = 60
_SUMMARIES = ("mean", "variance", "std", "skewness", "cv")


def log_near_one(function: Any) -> Any:
    """The log of a value, recomputed with more digits if it is so near 1 that the log has lost some."""
    for extra in (0, 20, 80, 400):
        with precision(mp.dps + extra):
            result = mp.log(function())
        if abs(result) > 10.0 ** -(extra + 3) or mp.isinf(result):
            return result
    return result if abs(result) > mp.mpf(10) ** -(mp.dps + 300) else mp.zero


class Evaluation(Numerics):
    """Dispatches a call such as ``pdf(t, dps)`` to a formula, to doubles or to mpmath."""

    def _call(self, name: str, x: Any, dps: Any) -> Any:
        what = _VARIABLES.get(name, t).name
        if dps is None and (self._symbols or is_formula(x)):
            if x is None or np.ndim(x) == 0:
                point = self._variable(name) if x is None else exact(x, what)
                return self._present(self._function_formula(name, point))
            grid = np.asarray(x, dtype=object)
            return np.array([self._call(name, point, None) for point in grid.flat], dtype=object).reshape(grid.shape)
        self._require_numbers(f"{name} to {dps} digits")
        if x is None:
            raise LifetimeError(f"dps={dps} asks for a number, so {name} needs a value of {what} too.")
        return evaluate_at(
            x, dps, what, lambda v: self._function_floats(name, v), lambda v: self._function_digits(name, v)
        )

    def _variable(self, name: str) -> sp.Symbol:
        variable = _VARIABLES.get(name, t)
        return sp.Symbol("u", positive=True) if variable.name in map(str, self._symbols) else variable

    # Formulas.

    def _function_formula(self, name: str, x: sp.Expr) -> sp.Expr:
        if name in ("logpdf", "logsf"):
            return sp.expand_log(sp.log(self._function_formula(name[3:], x))).subs(sp.zoo, -sp.oo)
        if name in ("quantile", "isf"):
            if x.is_number:
                _require_probabilities(np.array([float(x)]))
            p, q = (x, 1 - x) if name == "quantile" else (1 - x, x)
            return self._ends[int(q == 0)] if 0 in (p, q) else self._quantile_formula(p, q)
        if name in ("laplace", "mgf", "cgf"):
            z = x if name == "laplace" else -x
            diverges = z.is_number and z.is_real and self._hook("laplace_exists", z) is sp.false
            value = sp.oo if diverges else self._laplace_formula(z)
            return sp.expand_log(sp.log(value), force=True) if name == "cgf" else value
        if name == "mass" or (self._is_discrete and name in ("pdf", "hazard")):
            if len(self._atom_points()) > _ATOMS_WRITTEN_OUT:
                return named(self, name, x)
            mass = sp.Piecewise(*((self._mass_formula(a), sp.Eq(x, a)) for a in self._atom_points()), (0, True))
            return (
                mass
                if name != "hazard"
                else sp.Piecewise((0, sp.Eq(mass, 0)), (mass / (mass + self._formula("sf", x)), True))
            )
        if x.is_infinite and name == "hazard" and x > 0:
            return self._hook("tail_rate")
        value = sp.nan if x.is_infinite else self._formula(name, x)
        unsettled = (sp.nan, sp.zoo, *((sp.oo, sp.Integral, sp.InverseLaplaceTransform) if x in self._ends else ()))
        if x.is_number and value.has(*unsettled):
            self._require_numbers(f"the limit of the {name} at {x}")
            return exact(self._call(name, float(x), None))
        return value

    def _mass_formula(self, point: sp.Expr) -> sp.Expr:
        return named(self, "mass", point) if self._symbols else exact(as_float(named(self, "mass", point)))

    @cached_property
    def _is_unwieldy(self) -> bool:
        """Whether the density of a construction is so long that an integral over it should go by its name."""
        return bool(
            self._children and not (self._symbols or self._is_discrete) and sp.count_ops(self._inside("pdf")) > 25
        )

    def _expectation(self, function: sp.Expr) -> sp.Expr:
        atoms = sp.Add(*(self._mass_formula(a) * substitute(function, {self._x: a}) for a in self._atom_points()))
        if self._is_discrete:
            return atoms
        u = sp.Dummy("t", **self._x.assumptions0)
        nested = self._costly or self._is_unwieldy or self._inside("pdf").has(sp.Integral)
        density = (
            named(self, "pdf", u, costly=not self._costly and self._is_unwieldy)
            if nested
            else self._inside("pdf").xreplace({self._x: u})
        )
        return atoms + Integral(function.xreplace({self._x: u}) * density, (u, *self._ends))

    def _laplace_exists(self, z: sp.Expr) -> Any:
        if z.is_positive and z.is_number and self._ends[0] is -sp.oo and not self._symbols:
            with np.errstate(all="ignore"):
                return sp.S(bool(float(z) * 1e100 < -self._logs("cdf", np.array([-1e100]))[0] * (1 - 1e-12)))
        return sp.true if z.is_nonnegative else z > -self._hook("tail_rate")

    def _moment_exists(self, n: sp.Expr) -> Any:
        """Read off the tails of a numeric law. For a symbolic one the integral speaks for itself."""
        if self._symbols or not n.is_number or n == 0:
            return sp.true
        if n > 0:
            return sp.S(float(n) < self._tail_index * (1 - 1e-9))
        if self._ends[0] != 0:
            return sp.true
        with precision(FALLBACK_DIGITS):
            return sp.S(not self._digits("cdf", Fraction(0)) and bool(to_mpf(-n) < self._onset()[1] + 1 - 1e-12))

    @cached_property
    def _tail_index(self) -> float:
        """The a for which the heavier tail falls like t**-a, or inf if it falls faster than any power."""
        far, index = np.array([1e100, 1e200]), np.inf
        with np.errstate(all="ignore"):
            for name, sign, end in (("sf", 1, self._bounds[1]), ("cdf", -1, self._bounds[0])):
                if np.isinf(end) and (logs := self._logs(name, sign * far))[1] > -np.inf:
                    index = min(index, (logs[0] - logs[1]) / np.log(1e100))
        return index

    # Doubles.

    def _function_floats(self, name: str, x: Array) -> Array:
        if name in _SUMMARIES:
            return np.full(x.size, as_float(getattr(self._unrounded, name)()))
        if name in ("moment", "cumulant"):
            return np.array([as_float(getattr(self._unrounded, name)(exact(n))) for n in x])
        if name in ("quantile", "isf"):
            _require_probabilities(x)
            p, q = (x, _complement(x)) if name == "quantile" else (_complement(x), x)
            result, inside = np.where(p == 0, *self._bounds), (p > 0) & (q > 0)
            result[inside] = self._quantiles(p[inside], q[inside]) if inside.any() else 0
        elif name in ("laplace", "mgf", "cgf"):
            logs = self._log_laplace(x if name == "laplace" else -x)
            result = np.where((np.abs(logs) < 1e-4) & (x != 0), np.nan, logs) if name == "cgf" else np.exp(logs)
        else:
            result = self._in_time(name, x)
            if self._shifted_kinks.size and not self._is_discrete:
                # Next to a threshold, the double nearest to a typed decimal is not near enough.
                for kink in self._shifted_kinks:
                    result[(np.abs(x - kink) < 1e-6 * abs(kink)) & (x != kink)] = np.nan
        if name in ("pdf", "cdf", "sf") and not self._shifted_kinks.size:
            return result
        if (doubtful := np.isnan(result)).any():
            with precision(FALLBACK_DIGITS):
                result[doubtful] = [float(v) for v in self._function_digits(name, [fraction(v) for v in x[doubtful]])]
        return result

    @cached_property
    def _shifted_kinks(self) -> Array:
        return self._cuts[self._cuts != 0][:50]

    def _in_time(self, name: str, x: Array) -> Array:
        if name == "mass" or (self._is_discrete and name in ("pdf", "logpdf", "hazard")):
            mass = self._masses(x)
            if name == "hazard":
                return np.where(mass > 0, mass / (mass + np.exp(self._logs("sf", x))), 0)
            return np.log(mass) if name == "logpdf" else mass
        if name == "logpdf":
            return self._logs("pdf", x)
        if name in ("logsf", "cumulative_hazard"):
            logs = self._sharp_logs("sf", x)
            return logs + 0.0 if name == "logsf" else 0.0 - logs
        if name == "mean_residual_life":
            result, alive = (
                np.where(np.isinf(x) & (x != self._bounds[1]), np.inf, 0),
                np.isfinite(x) & (x < self._bounds[1]),
            )
            finite = self._hook("moment_exists", sp.S.One)
            result[alive] = expectations.residual_life(self, x[alive]) if finite and alive.any() else np.inf
            result[x == np.inf] = np.nan
            return result
        logs = (self._smooth if x.size > _TABULATE_ABOVE and name != "hazard" else self._logs)(name, x)
        return np.exp(logs, out=logs)

    def _quantiles(self, p: Array, q: Array) -> Array:
        return solve_quantiles(self, p, q, self._centre)

    def _log_laplace(self, z: Array) -> Array:
        result = np.where(z == 0, 0, np.inf)
        exists = np.array([bool(v and self._hook("laplace_exists", exact(v))) for v in z])
        if exists.any():
            result[exists] = self._log_transform(z[exists], np.inf)
        return result

    def _log_transform(self, z: Array, horizon: float) -> Array:
        """See ``Transform.log``."""
        return expectations.log_transform(self, z, horizon)

    def _transform_digits(self, z: list[Any], horizon: float) -> list[Any]:
        """See ``Transform.digits``."""
        return expectations.transform_in_digits(self, z, horizon)

    @property
    def _has_transform(self) -> bool:
        """Whether the transform is evaluated from a formula, and not by quadrature."""
        return False

    @cached_property
    def _sharpest(self) -> tuple[float, float]:
        """Roughly, the position and variance of the law's narrowest peak: a loop through it rings."""
        if self._children and hasattr(self, "_laws"):
            peaks = [law._sharpest for law in self._children if not law._is_discrete]
            return max(peaks, key=lambda peak: peak[0] ** 2 / peak[1], default=(self._centre, self._centre**2))
        low, middle, high = self._quantiles(np.array([0.16, 0.5, 0.84]), np.array([0.84, 0.5, 0.16]))
        return middle, ((high - low) / 2) ** 2 or middle**2

    def _frequency(self, time: float) -> float:
        """See ``Transform.frequency``."""
        return max((child._frequency(time) for child in self._children), default=0.0)

    def _transform_at(self, z: Any) -> Any:
        """The Laplace transform at one complex point, right to the working precision."""
        if self._has_transform:
            return value_of(self._laplace_formula(s), {s: z})
        return expectations.oscillating_transform(self, z)

    # mpmath.

    def _function_digits(self, name: str, x: list[Any]) -> list[Any]:
        if name in _SUMMARIES:
            return [value_of(getattr(self._unrounded, name)())]
        if name in ("pdf", "cdf", "sf", "hazard") and not (self._is_discrete and name in ("pdf", "hazard")):
            return self._digits_batch(name, x)
        results = [self._one_in_digits(name, point) for point in x]
        if any(map(mp.isnan, results)):
            raise AccuracyError(f"The {name} of {self} could not be computed there. Ask at a less extreme argument.")
        return results

    def _one_in_digits(self, name: str, x: Any) -> Any:
        if name in ("moment", "cumulant"):
            return value_of(getattr(self._unrounded, name)(exact(x)))
        if name in ("quantile", "isf"):
            _require_probabilities(np.array([float(x)]))
            p, q = (x, 1 - x) if name == "quantile" else (1 - x, x)
            return to_mpf(self._ends[int(q == 0)]) if 0 in (p, q) else self._quantile_digits(p, q)
        if name == "cgf":
            return log_near_one(lambda: self._one_in_digits("mgf", x)) if x else mp.zero
        if name in ("laplace", "mgf"):
            z = x if name == "laplace" else -x
            return mp.one if not z else self._transform_at(z).real if self._hook("laplace_exists", exact(z)) else mp.inf
        if name in ("pdf", "mass"):
            return self._mass_digits(x)
        if name == "hazard":
            return (mass := self._mass_digits(x)) and mass / (mass + self._digits("sf", x))
        if name == "logpdf":
            return log_near_one(lambda: self._function_digits("pdf", [x])[0])
        if name in ("logsf", "cumulative_hazard"):
            return self._log_survival_digits(x) * (1 if name == "logsf" else -1)
        if x == np.inf == self._exact_bounds[1]:
            return to_mpf(1 / rate) if (rate := self._hook("tail_rate")) else mp.inf
        if x >= self._exact_bounds[1]:
            return mp.zero
        return expectations.residual_life_in_digits(self, x) if self._hook("moment_exists", sp.S.One) else mp.inf

    def _log_survival_digits(self, x: Any) -> Any:
        survival = self._digits("sf", x)
        return mp.log(survival) if survival < 0.5 else mp.log1p(-self._digits("cdf", x))

    def _quantile_digits(self, p: Fraction, q: Fraction) -> Any:
        with np.errstate(all="ignore"):
            start = self._quantiles(np.array([max(float(p), 1e-300)]), np.array([max(float(q), 1e-300)]))[0]
        return polish_quantile(self, p, q, start)

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        u = (rng.integers(2**52, size=size) + 0.5) / 2**52
        return self._quantiles(u, 1 - u)


def _require_probabilities(p: Array) -> None:
    outside = p[(p < 0) | (p > 1)]
    if outside.size:
        hint = f" For the {outside[0]:g}th percentile, use {outside[0] / 100:g}." if 1 < outside[0] < 100 else ""
        raise LifetimeError(f"p must lie between 0 and 1, but is {outside[0]:g}.{hint}")


def _complement(p: Array) -> Array:
    """1 - p, with a decimal such as 0.999999999 taken as typed."""
    q = 1 - p
    near = np.flatnonzero((q < 1e-5) & (q > 0))
    q[near] = [float(1 - fraction(value)) for value in p[near]]
    return q
