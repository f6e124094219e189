"""Laws whose transform is a combination of their parts' transforms, evaluated by the checked inversion."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..numerics.context import mp
from ..numerics.kernels import log1mexp
from ..numerics.precision import precision
from ..numerics.types import Array
from ..symbolic.derivation import Step
from ..symbolic.exact import to_mpf
from ..symbolic.symbols import s, t
from ..transforms.inversion import InverseLaplace, inverse_formula, power_law, without_impulses
from ..transforms.line import TOLERANCE, Transform, invert_in_floats
from ..transforms.precise_line import invert_in_digits
from .base import Law
from .derive import TITLES
from .named import named

# Below this fraction of a typical time, the leading power of t is the whole answer.
_ONSET = 1e-280


def function_transform(name: str, transform: Any, z: Any) -> Any:
    """The transform of the pdf, cdf or sf, from that of the law."""
    return transform if name == "pdf" else transform / z if name == "cdf" else (1 - transform) / z


class LawTransform(Transform):
    """The transform of a law's pdf, cdf or sf."""

    def __init__(self, law: "ByTransform", name: str) -> None:
        self._law, self._name = law, name
        self.abscissa = 0.0 if name == "cdf" else -np.inf
        self.max_terms = 2**20 if law._has_transform else 2**13
        self.has_horizon = not law._has_transform
        self.may_vanish = self.has_horizon or law._bounds[0] > 0
        # More digits of a transform that is an integral are so slow that all the room in the contract is used first.
        self.tolerance = max(law._tolerance, 5e-10 * self.has_horizon)

    def log(self, z: Array, horizon: float) -> Array:
        logs = self._law._log_transform(z, horizon)
        if self._name != "sf":
            return logs if self._name == "pdf" else logs - np.log(z)
        large = logs.real > 1
        return np.where(large, logs + np.log(np.expm1(-logs) / z), np.log(-np.expm1(logs) / z))

    def digits(self, z: list[Any], horizon: float) -> list[Any]:
        values = self._law._transform_digits(z, horizon)
        return [function_transform(self._name, value, point) for value, point in zip(values, z, strict=True)]

    def frequency(self, time: float) -> float:
        return self._law._frequency(time)


def combined_onset(parts: Sequence[Law], combine: Callable[[list[Any]], Any]) -> tuple[Any, Any]:
    """The ``_onset`` of a law whose transform combines its parts', from how theirs fall off at large s."""
    starts = [(law._mass_digits(law._exact_bounds[0]), *law._onset()) for law in parts]

    def density(x: Fraction) -> Any:
        with precision(mp.dps + 5000 * any(mass for mass, _, _ in starts)):
            values = [mass + (c and c * mp.gamma(a + 1) * to_mpf(x) ** (a + 1)) for mass, c, a in starts]
            return (combine(values) - combine([mass for mass, _, _ in starts])) / to_mpf(x)

    coefficient, exponent = power_law(density)
    return coefficient and coefficient / mp.gamma(exponent + 1), exponent


class ByTransform(Law):
    """Subclasses give ``_laplace``, ``_log_transform`` and ``_transform_digits``."""

    _costly = True
    _largest_log = 1000
    _tolerance = TOLERANCE

    @cached_property
    def _closed_forms(self) -> dict[str, sp.Expr]:
        return {}

    def _inverse(self, name: str, x: sp.Expr) -> sp.Expr:
        if name not in self._closed_forms:
            transform = self._laplace_formula(s)
            if name == "sf" and not self._inverse("cdf", self._x).has(InverseLaplace):
                found = 1 - self._inverse("cdf", self._x)
            else:
                # Dividing term by term keeps the factors of each term apart.
                terms = sp.Add.make_args(transform) if name == "cdf" else [transform]
                found = inverse_formula(sp.Add(*(function_transform(name, term, s) for term in terms)), self._x)
            self._closed_forms[name] = without_impulses(found)
        return self._closed_forms[name].xreplace({self._x: x})

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._inverse("pdf", t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._inverse("cdf", t)

    def _sf(self, t: sp.Expr) -> sp.Expr:
        return self._inverse("sf", t)

    def _inverted(self, name: str, x: Array) -> Array:
        logs, early = np.full(x.size, np.nan), x < max(_ONSET * self._centre, 1e-298)
        values, signs = invert_in_floats(LawTransform(self, name), x[~early])
        logs[~early] = np.where(signs > 0, values, np.nan)
        return logs

    def _kernel(self, name: str, x: Array) -> Array:
        if name == "pdf":
            return self._inverted(name, x)
        # Taking the larger tail from the smaller keeps it monotone, and the two adding up to 1.
        logs, flipped = np.full(x.size, np.nan), (x > self._centre) == (name == "cdf")
        other = self._inverted("sf" if name == "cdf" else "cdf", x[flipped])
        logs[flipped] = np.where(other < -0.2, log1mexp(other), np.nan)
        direct = np.isnan(logs)
        logs[direct] = self._inverted(name, x[direct])
        return logs

    def _from_onset(self, name: str, gap: Fraction) -> Any:
        coefficient, exponent = self._onset()
        if name == "pdf":
            return coefficient and coefficient * to_mpf(gap) ** exponent
        failed = self._mass_digits(self._exact_bounds[0])
        failed += coefficient and coefficient * to_mpf(gap) ** (exponent + 1) / (exponent + 1)
        return failed if name == "cdf" else 1 - failed

    def _is_at_onset(self, x: Fraction) -> bool:
        low = self._exact_bounds[0]
        return bool(low > -np.inf and x - low < max(_ONSET * abs(self._centre), 1e-298))

    def _later_digits(self, name: str, x: list[Fraction]) -> list[Any]:
        return invert_in_digits(LawTransform(self, name), x)

    def _precise_batch(self, name: str, x: list[Fraction]) -> list[Any]:
        later = iter(self._later_digits(name, [p for p in x if not self._is_at_onset(p)]))
        return [self._from_onset(name, p - self._exact_bounds[0]) if self._is_at_onset(p) else next(later) for p in x]

    def _precise(self, name: str, x: Fraction) -> Any:
        return self._precise_batch(name, [x])[0]

    def _inversion_steps(self, name: str) -> list[Step]:
        """From the transform, once that is derived, to the pdf, cdf or sf."""
        rule = {"pdf": "", "cdf": "Integrating divides a transform by s. ", "sf": "Survival is 1 less an integral. "}
        inverse = InverseLaplace(function_transform(name, self._laplace_formula(s), s), s, t, None)
        target, result = named(self, name, t), self._formula(name, t)
        steps = (
            []
            if inverse.has(sp.Integral)
            else [Step(f"{rule[name]}Invert to get the {TITLES[name]}.", target, inverse)]
        )
        if not result.has(InverseLaplace, sp.Integral):
            steps.append(Step("Each pole gives an exponential, with its residue as coefficient.", target, result))
        return steps
