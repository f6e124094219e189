"""The generalized threshold-scale family."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...errors import LifetimeError, require_choice
from ...symbolic.exact import Number
from ...symbolic.special import Expm1, LogRatio
from ..base import Law
from ..constructions.monotone import Monotone
from ..display import Text
from ..functions import LAPLACE, MOMENT, Function
from ..member import member_of
from ..parameters import Names, Parameter, checked, positive, real, role
from ..recipe import Role
from ..shape import KnownTails, Shape
from ..two_quantiles import place_by_quantiles
from .location_scale import LargestExtremeValue, LocationScale, Logistic, Normal, SmallestExtremeValue

_BASES = {"normal": Normal, "logistic": Logistic, "sev": SmallestExtremeValue, "lev": LargestExtremeValue}
_PARAMETERS = (
    Parameter("alpha", real, (0, 3), 1, "location"),
    Parameter("sigma", real, (-0.75, 0.75), 0, "sigma"),
    Parameter("varsigma", positive, (0.5, 2), 1, "scale"),
)


def _standard(base: str | Law) -> Law:
    if isinstance(base, LocationScale):
        return member_of(base).changed(mu=0, sigma=1)
    require_choice("GETS base", base, _BASES)
    return _BASES[str(base)](mu=0, sigma=1)


@dataclass(frozen=True, eq=False)
class Warped(Monotone):
    """The definition of a GETS law: a rising function of a standard variable."""

    location: Expr
    sigma: Expr
    scale: Expr

    wording = "The lifetime is a rising function of the standard variable."

    @classmethod
    def build(cls, base: Law, location: Expr, sigma: Expr, scale: Expr) -> Law:
        return GETS(base, location, sigma, scale)

    def roles(self) -> list[Role]:
        own = [found for value, p in zip(self.parts[1:], _PARAMETERS, strict=True) for found in role(value, p)]
        return own + super().roles()

    def describe(self, show: Text) -> str:
        name = next((name for name, family in _BASES.items() if type(self.base) is family), self.base)
        return show.call("GETS", name, location=self.location, sigma=self.sigma, scale=self.scale)

    def shape(self) -> Shape:
        shape = super().shape()
        if self.sigma.is_number:
            return shape
        return _EitherSide(shape.low, shape.high, warp=self)

    def _unless_zero(self, at_zero: Expr, otherwise: Callable[[], Expr]) -> Expr:
        return at_zero if self.sigma == 0 else sp.Piecewise((at_zero, sp.Eq(self.sigma, 0)), (otherwise(), True))

    def ends(self) -> tuple[Expr, Expr]:
        if self.sigma == 0:
            return -sp.oo, sp.oo
        end = self.location - self.scale / self.sigma
        return sp.Piecewise((end, self.sigma > 0), (-sp.oo, True)), sp.Piecewise((end, self.sigma < 0), (sp.oo, True))

    def forward(self, y: Expr) -> Expr:
        return self.location + self.scale * self._unless_zero(y, lambda: (sp.exp(self.sigma * y) - 1) / self.sigma)

    def stable_forward(self, y: Expr) -> Expr:
        if self.sigma == 0:
            return self.forward(y)
        near, width = self.location + self.scale * Expm1(self.sigma * y) / self.sigma, self.scale / self.sigma
        return sp.Piecewise((near, self.sigma * y > -1), (self.location - width + width * sp.exp(self.sigma * y), True))

    def backward(self, x: Expr) -> Expr:
        z = (x - self.location) / self.scale
        return self._unless_zero(z, lambda: sp.log(1 + self.sigma * z) / self.sigma)

    def stable_backward(self, x: Expr) -> Expr:
        z = (x - self.location) / self.scale
        smooth = z * LogRatio(self.sigma * z, 0)
        if not self.sigma.is_number or self.sigma == 0:
            return z if self.sigma == 0 else smooth
        # Near the end of the support, 1 + sigma z cancels, and the distance from the end does not.
        distance = sp.sign(self.sigma) * (x - self.location + self.scale / self.sigma)
        near_end = (sp.log(distance) + sp.log(abs(self.sigma) / self.scale)) / self.sigma
        return sp.Piecewise((smooth, self.sigma * z > -sp.S.Half), (near_end, True))

    def slope(self, x: Expr) -> Expr:
        return 1 / (self.scale + self.sigma * (x - self.location))

    def log_slope(self, x: Expr) -> Expr:
        return -self.sigma * self.stable_backward(x) - sp.log(self.scale)

    def formula(self, function: Function, x: Expr) -> Expr | None:
        if function is MOMENT and x.is_Integer and x > 0:
            at_zero = (self.scale * self.base + self.location).core.formulas.at(MOMENT, x)
            return self._unless_zero(at_zero, lambda: self._moment_from_mgf(x))
        return super().formula(function, x)

    def _moment_from_mgf(self, n: int) -> Expr:
        width = self.scale / self.sigma
        powers = (width**j * self.base.core.formulas.at(LAPLACE, -j * self.sigma) for j in range(n + 1))
        return sp.Add(*(sp.binomial(n, j) * (self.location - width) ** (n - j) * x for j, x in enumerate(powers)))

    def _has_moment(self, n: Expr) -> Boolean | None:
        return self.base.core.tails.has_transform(-n * self.sigma) if n.is_positive else None

    def tails(self) -> KnownTails:
        return KnownTails(has_moment=self._has_moment)


@dataclass(frozen=True, eq=False, kw_only=True)
class _EitherSide(Shape):
    """The support while the sign of sigma is unknown. One condition says what two that branch on it would."""

    warp: Warped

    def extended(self, inside: Expr, x: Expr, before: Expr, after: Expr, closed: bool) -> Expr:
        warp = self.warp
        within = warp.scale + warp.sigma * (x - warp.location) > 0
        return sp.Piecewise((inside.xreplace({self.variable: x}), within), (before, warp.sigma > 0), (after, True))


class GETS(Law):
    r"""Threshold laws with their limit inside the family, not at its edge (Meeker and Escobar 1998).

    .. math:: T = \alpha + \varsigma\,(e^{\sigma Z} - 1)/\sigma

    Parameters
    ----------
    base
        The law of Z: "normal", "logistic", "sev", "lev", or a location-scale law such as ``LogGamma(shape=2)``,
        of which only the shape is used.
    location, scale
        alpha and varsigma.
    sigma
        Above 0, a log-location-scale law with threshold location - scale / sigma. At 0, the base law itself.
        Below 0, a law with an upper end. The family is smooth through 0 on every base.

    Examples
    --------
    >>> ls.GETS("sev", location=5, sigma=0.5, scale=1).support
    (3, oo)
    """

    def __init__(
        self,
        base: str | Law = "normal",
        location: Number | None = None,
        sigma: Number | None = None,
        scale: Number | None = None,
    ) -> None:
        given = zip((location, sigma, scale), _PARAMETERS, strict=True)
        values = [p.symbol if value is None else checked(value, p.domain, f"GETS: {p.word}") for value, p in given]
        super().__init__(Warped(_standard(base), *values))

    @property
    def params(self) -> dict[str, Expr]:
        values = self.core.definition.parts[1:]
        return Names((p.word, self.core.present(value)) for value, p in zip(values, _PARAMETERS, strict=True))

    @classmethod
    def meeker(cls, base: str, *, location: Number | None = None, sigma: Number, scale: Number | None = None) -> "GETS":
        """The law as Meeker and Escobar define it: for a negative sigma, the mirror image of the law at -sigma.

        On a symmetric base that is the same law. On "sev" or "lev" it swaps the two below 0, so it jumps there.

        Examples
        --------
        >>> ls.GETS.meeker("sev", location=0, sigma=-0.5, scale=1)
        GETS('lev', location=0, sigma=-0.5, scale=1)
        """
        require_choice("GETS base", base, _BASES)
        sigma = checked(sigma, real, "GETS: sigma")
        if not (sigma.is_negative or sigma.is_nonnegative):
            raise LifetimeError(f"GETS.meeker needs the sign of sigma = {sigma}. Give a number, or use GETS itself.")
        mirrored = {"sev": "lev", "lev": "sev"}.get(base, base)
        return cls(mirrored if sigma.is_negative else base, location, sigma, scale)

    @classmethod
    def from_quantiles(
        cls, base: str | Law, first: tuple[Number, Number], second: tuple[Number, Number], sigma: Number | None = None
    ) -> "GETS":
        """The law with two given quantiles, each as (probability, time): stable to fit under heavy censoring.

        Examples
        --------
        >>> round(ls.GETS.from_quantiles("sev", (0.1, 20), (0.5, 60), sigma=0.3).cdf(60), 12)
        0.5
        """
        location, scale = place_by_quantiles(cls(base, 0, sigma, 1), first, second)
        return cls(base, location, sigma, scale)
