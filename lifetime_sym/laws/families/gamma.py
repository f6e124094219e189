"""The gamma law."""

import sympy as sp
from sympy import Expr

from ..family import power_at_zero
from ..member import Stacy
from ..parameters import Parameter, positive
from .exponential import RATE
from .stacy_type import StacyType


class Gamma(StacyType):
    r"""Time to pass through ``shape`` exponential stages, for any positive shape.

    .. math:: f(t) = \frac{t^{k-1} e^{-t/\theta}}{\theta^k \Gamma(k)}

    Parameters
    ----------
    shape
        Below 1 the hazard falls to 1 / scale; above 1 it rises to it.
    scale
        The mean length of a stage.
    rate
        1 / scale. Give one or the other.

    Examples
    --------
    >>> ls.Gamma(shape=3, rate=2).pdf()
    4*t**2*exp(-2*t)
    """

    shape = Parameter("k", positive, (0.5, 6))
    scale = Parameter("theta", positive, (0.5, 5), 1)
    _alternatives = RATE
    _defined_by = "pdf"

    def _pdf(self, t: Expr) -> Expr:
        return t ** (self.shape - 1) * sp.exp(-t / self.scale) / (self.scale**self.shape * sp.gamma(self.shape))

    def _sf(self, t: Expr) -> Expr:
        return sp.uppergamma(self.shape, t / self.scale) / sp.gamma(self.shape)

    def _cdf(self, t: Expr) -> Expr:
        return sp.lowergamma(self.shape, t / self.scale) / sp.gamma(self.shape)

    def _mean_residual_life(self, t: Expr) -> Expr:
        return (
            self.scale * sp.uppergamma(self.shape + 1, t / self.scale) / sp.uppergamma(self.shape, t / self.scale) - t
        )

    def _laplace(self, s: Expr) -> Expr:
        return (1 + self.scale * s) ** -self.shape

    def _initial_hazard(self) -> Expr:
        return power_at_zero(self.shape, 1 / self.scale)

    def _tail_rate(self) -> Expr:
        return 1 / self.scale

    def _as_stacy(self) -> Stacy:
        return Stacy(self.shape, self.scale, sp.S.One)
