"""Laws whose numbers come straight from their formulas."""

from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from ..calculus.antiderivative import integral_from
from ..numerics.context import mp
from ..numerics.kernels import log_gumbel
from ..numerics.precise_kernels import exp
from ..numerics.precise_quadrature import integrate
from ..numerics.precision import precision
from ..numerics.quadrature import from_line, log_integrate
from ..numerics.types import Array
from ..symbolic.derivation import Step
from ..symbolic.program import Program, compiled
from ..symbolic.symbols import t
from ..symbolic.unevaluated import Integral
from .base import Law
from .derive import TITLES
from .expectations import log_tail, tail_in_digits
from .named import named
from .quantiles import solve_quantiles

_LEVELS = np.array([1e-7, 0.03, 0.5, 0.97, 1 - 1e-7])
_SCAN = np.arange(-70, 70, 0.05)


class FormulaLaw(Law):
    """Evaluates the log forms of its formulas, with a running bound on the rounding error."""

    def _program(self, kind: str, name: str) -> Program:
        """The compiled log (or, for kind "value", the plain value) of a function."""
        if (kind, name) not in self._cache:
            logs = self._hook("log_form", name, self._x)
            self._cache[kind, name] = compiled(logs if kind == "log" else sp.exp(logs, evaluate=False), self._x)
        return self._cache[kind, name]

    # The values of the programs' other inputs.
    _float_inputs: tuple[Any, ...] = ()

    def _exact_inputs(self) -> tuple[Any, ...]:
        return ()

    # A law that is given only by its density or its hazard has to integrate it.

    @property
    def _needs_integral(self) -> bool:
        return False

    @cached_property
    def _closed(self) -> dict[str, sp.Expr | None]:
        """The closed integrals of the defining formula from each end."""
        if not self._needs_integral:
            return {}
        given = self._inside(self._defined_by)
        if self._by_hazard:
            return {"cumulative_hazard": integral_from(given, self._x, *self._ends)}
        sf = integral_from(given, self._x, *self._ends, to_end=True)
        cdf = integral_from(given, self._x, *self._ends) if sf is None else 1 - sf
        return {"cdf": cdf, "sf": sf if sf is not None or cdf is None else 1 - cdf}

    @property
    def _costly(self) -> bool:
        return None in self._closed.values()

    def _integrated(self, name: str, x: sp.Expr) -> sp.Expr:
        if (closed := self._closed[name]) is not None:
            return closed.xreplace({self._x: x})
        u = sp.Dummy("u", **self._x.assumptions0)
        limits = (x, self._ends[1]) if name == "sf" else (self._ends[0], x)
        return Integral(self._inside(self._defined_by).xreplace({self._x: u}), (u, *limits))

    def _cumulative_hazard(self, t: sp.Expr) -> sp.Expr:
        name = "cumulative_hazard"
        return self._integrated(name, t) if name in self._closed else super()._cumulative_hazard(t)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._integrated("sf", t) if "sf" in self._closed else super()._sf(t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._integrated("cdf", t) if "cdf" in self._closed else super()._cdf(t)

    def _by_quadrature(self, name: str) -> bool:
        return self._costly and name != self._defined_by

    def _kernel(self, name: str, x: Array) -> Array:
        if not self._by_quadrature(name):
            return self._formula_kernel(name, x)
        if not self._by_hazard:
            return log_tail(self, name, x)
        logs = log_integrate(lambda _, y, __: self._logs("hazard", y), self._bounds[0], x, self._landmarks, self._cuts)
        return log_gumbel(logs) if name == "cdf" else (self._logs("hazard", x) if name == "pdf" else 0) - np.exp(logs)

    def _formula_kernel(self, name: str, x: Array) -> Array:
        saved = self._cache.setdefault(("bounded", name), [])
        logs, error = self._program("log", name).bounded(x, *self._float_inputs, saved=saved)
        return np.where((error <= 3e-10 * np.maximum(1, np.abs(logs) / 700)) | (logs == -np.inf), logs, np.nan)

    def _hazard_kernel(self, x: Array) -> Array:
        return self._kernel("hazard", x) if self._by_hazard else super()._hazard_kernel(x)

    def _precise(self, name: str, x: Fraction) -> Any:
        if not self._by_quadrature(name):
            return self._program("value", name).digits(x, *self._exact_inputs())
        if not self._by_hazard:
            return tail_in_digits(self, name, x)
        with precision(mp.dps + 5):
            hazard = partial(self._digits, "hazard")
            total = integrate(hazard, self._exact_bounds[0], x, self._landmarks, self._exact_kinks)
            return -mp.expm1(-total) if name == "cdf" else exp(-total) * (hazard(x) if name == "pdf" else 1)

    def _precise_hazard(self, x: list[Fraction]) -> list[Any]:
        return [self._precise("hazard", point) for point in x]

    def _log_survival_digits(self, x: Any) -> Any:
        low, high = self._exact_bounds
        if low < x < high and self._by_hazard:
            return self._program("log", "sf").digits(x, *self._exact_inputs())
        return super()._log_survival_digits(x)

    def _start(self) -> float:
        """Where to begin the search for a quantile."""
        return 1.0

    def _quantiles(self, p: Array, q: Array) -> Array:
        return solve_quantiles(self, p, q, self._start())

    def _guess_landmarks(self) -> Any:
        if not self._costly:
            return self._quantiles(_LEVELS, _LEVELS[::-1])
        return self._landmarks_by_scan()

    @cached_property
    def _scan(self) -> tuple[Array, Array, Array]:
        """The defining formula on a grid over every scale of time: the points, the values and each point's width."""
        low, high = self._bounds
        with np.errstate(all="ignore"):
            x, _, logs = from_line(_SCAN, low, high)
            if np.isinf(low) and np.isinf(high):
                x, logs = np.sinh(_SCAN / 2), np.log(np.cosh(_SCAN / 2) / 2)
            inside = (low < x) & (x < high)
            x, widths = x[inside], np.exp(logs[inside]) * (_SCAN[1] - _SCAN[0])
            program = compiled(self._inside(self._defined_by), self._x)
            if not program.vectorised:
                with precision(15):
                    return x[::20], np.array([float(program.rounded(v)[0].real) for v in x[::20]]), 20 * widths[::20]
            values, errors = program.bounded(x)
            return x, np.where(np.abs(values) <= errors, 0, np.real(values)) + np.zeros(x.size), widths

    def _landmarks_by_scan(self) -> Any:
        x, values, widths = self._scan
        running = 1 - values if self._defined_by == "sf" else np.cumsum(np.nan_to_num(values) * widths)
        failed = np.fmax.accumulate(np.nan_to_num(-np.expm1(-running) if self._by_hazard else running))
        return x[
            np.minimum(np.searchsorted(failed, failed[-1] * np.array([1e-6, 0.03, 0.5, 0.97, 1 - 1e-6])), x.size - 1)
        ]

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        name = self._defined_by
        return name, [Step(f"The law is defined by its {TITLES[name]}.", named(self, name, t), self._formula(name, t))]
