"""What the members of Stacy's family share: it is closed under powers, and its log is log-gamma."""

import numpy as np
import sympy as sp
from scipy.special import gammainccinv, gammaincinv
from sympy.logic.boolalg import Boolean

from ...numerics.types import Array
from ...symbolic.program import as_float
from ..core.landmarks import LEVELS
from ..family import Family
from ..member import Stacy


def log_gamma_variates(shape: float, size: int, rng: np.random.Generator) -> Array:
    """Logs of standard gamma variates. The variates themselves underflow when the shape is small."""
    return np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape


class StacyType(Family):
    """A law of scale * G**(1 / power), where G is a standard gamma variable."""

    def _as_stacy(self) -> Stacy:
        raise NotImplementedError

    def _moment(self, n: sp.Expr) -> sp.Expr:
        shape, scale, exponent = self._as_stacy()
        step = n / exponent
        return scale**n * (sp.rf(shape, step) if step.is_Integer else sp.gamma(shape + step) / sp.gamma(shape))

    def _moment_exists(self, n: sp.Expr) -> Boolean:
        shape, _, exponent = self._as_stacy()
        return shape + n / exponent > 0

    def _landmarks(self) -> Array | None:
        shape, scale, exponent = map(as_float, self._as_stacy())
        tails = np.where(LEVELS <= 0.5, gammaincinv(shape, LEVELS), gammainccinv(shape, LEVELS[::-1]))
        marks = np.sort(scale * np.power(tails, 1 / exponent))
        return marks if marks[0] > 0 and marks[-1] < np.inf else None

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        shape, scale, exponent = map(as_float, self._as_stacy())
        return scale * np.exp(log_gamma_variates(shape, size, rng) / exponent)
