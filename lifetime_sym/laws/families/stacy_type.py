"""What the members of Stacy's family share: it is closed under powers, and its log is log-gamma."""

from typing import Any

import numpy as np
import sympy as sp
from scipy.special import gammainccinv, gammaincinv

from ...numerics.types import Array
from ...symbolic.exact import power
from ...symbolic.program import as_float
from ..base import Law
from ..family import Family


def stacy_law(shape: sp.Expr, scale: sp.Expr, exponent: sp.Expr) -> Law:
    """The generalized gamma law, under its most specific name."""
    from . import Exponential, Frechet, Gamma, GeneralizedGamma, Weibull

    if exponent == 1:
        return Exponential(scale=scale) if shape == 1 else Gamma(shape=shape, scale=scale)
    if shape == 1 and (exponent.is_positive or exponent.is_negative):
        return (Weibull if exponent.is_positive else Frechet)(shape=abs(exponent), scale=scale)
    return GeneralizedGamma(shape=shape, scale=scale, power=exponent)


def log_gamma_variates(shape: float, size: int, rng: np.random.Generator) -> Array:
    """Logs of standard gamma variates. The variates themselves underflow when the shape is small."""
    return np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape


class StacyType(Family):
    """A law of scale * G**(1 / power), where G is a standard gamma variable."""

    def _as_stacy(self) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        raise NotImplementedError

    def _moment(self, n: sp.Expr) -> sp.Expr:
        shape, scale, exponent = self._as_stacy()
        step = n / exponent
        return scale**n * (sp.rf(shape, step) if step.is_Integer else sp.gamma(shape + step) / sp.gamma(shape))

    def _moment_exists(self, n: sp.Expr) -> sp.Basic:
        shape, _, exponent = self._as_stacy()
        return shape + n / exponent > 0

    def _raised(self, exponent: sp.Expr) -> Law:
        shape, scale, own = self._as_stacy()
        return stacy_law(shape, power(scale, exponent), own / exponent)

    def _logged(self) -> Law | None:
        from . import LargestExtremeValue, LogGamma, SmallestExtremeValue

        shape, scale, exponent = self._as_stacy()
        place = {"mu": sp.log(scale), "sigma": 1 / abs(exponent)}
        if exponent.is_positive:
            return SmallestExtremeValue(**place) if shape == 1 else LogGamma(shape=shape, **place)
        return LargestExtremeValue(**place) if shape == 1 and exponent.is_negative else None

    def _guess_landmarks(self) -> Any:
        shape, scale, exponent = map(as_float, self._as_stacy())
        tails = [*gammaincinv(shape, [1e-7, 0.03, 0.5]), *gammainccinv(shape, [0.03, 1e-7])]
        marks = np.sort(scale * np.power(tails, 1 / exponent))
        return marks if marks[0] > 0 and marks[-1] < np.inf else super()._guess_landmarks()

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        shape, scale, exponent = map(as_float, self._as_stacy())
        return scale * np.exp(log_gamma_variates(shape, size, rng) / exponent)
