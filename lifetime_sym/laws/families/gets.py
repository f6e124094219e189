"""The generalized threshold-scale family."""

from typing import Any

import sympy as sp
from sympy import Expr

from ...errors import LifetimeError, require_choice
from ...symbolic.special import Expm1, LogRatio
from ..base import Law
from ..display import Text
from ..monotone import Monotone
from ..parameters import Names, Parameter, checked, positive, real, role
from ..two_quantiles import place_by_quantiles
from .location_scale import LargestExtremeValue, LocationScale, Logistic, Normal, SmallestExtremeValue

_BASES = {"normal": Normal, "logistic": Logistic, "sev": SmallestExtremeValue, "lev": LargestExtremeValue}
_PARAMETERS = (
    Parameter("alpha", real, (0, 3), 1, "location"),
    Parameter("sigma", real, (-0.75, 0.75), 0, "sigma"),
    Parameter("varsigma", positive, (0.5, 2), 1, "scale"),
)


def _standard(base: Any) -> Law:
    if isinstance(base, LocationScale):
        return base._with(mu=0, sigma=1)
    require_choice("GETS base", base, _BASES)
    return _BASES[base](mu=0, sigma=1)


class GETS(Monotone):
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

    _wording = "T is a rising function of the standard variable Z."

    def __init__(self, base: Any = "normal", location: Any = None, sigma: Any = None, scale: Any = None) -> None:
        given = zip((location, sigma, scale), _PARAMETERS, strict=True)
        values = [p.symbol if value is None else checked(value, p.domain, f"GETS: {p.word}") for value, p in given]
        self._base, (self._location, self._sigma, self._scale) = _standard(base), values
        self._parts = (self._base, *values)

    def _roles(self) -> list[tuple[sp.Symbol, Parameter]]:
        own = [pair for value, p in zip(self._parts[1:], _PARAMETERS, strict=True) for pair in role(value, p)]
        return own + super()._roles()

    @property
    def params(self) -> dict[str, Expr]:
        return Names((p.word, self._present(value)) for value, p in zip(self._parts[1:], _PARAMETERS, strict=True))

    def _describe(self, show: Text) -> str:
        name = next((name for name, family in _BASES.items() if type(self._base) is family), self._base)
        return show.call("GETS", name, location=self._location, sigma=self._sigma, scale=self._scale)

    def _unless_zero(self, at_zero: Expr, otherwise: Any) -> Expr:
        return at_zero if self._sigma == 0 else sp.Piecewise((at_zero, sp.Eq(self._sigma, 0)), (otherwise(), True))

    def _support(self) -> tuple[Expr, Expr]:
        if self._sigma == 0:
            return -sp.oo, sp.oo
        end = self._location - self._scale / self._sigma
        return sp.Piecewise((end, self._sigma > 0), (-sp.oo, True)), sp.Piecewise((end, self._sigma < 0), (sp.oo, True))

    def _everywhere(self, inside: Expr, x: Expr, below: Any, above: Any, closed: bool) -> Expr:
        if self._sigma.is_number:
            return super()._everywhere(inside, x, below, above, closed)
        within = self._scale + self._sigma * (x - self._location) > 0
        return sp.Piecewise((inside.xreplace({self._x: x}), within), (below, self._sigma > 0), (above, True))

    def _forward(self, y: Expr) -> Expr:
        return self._location + self._scale * self._unless_zero(y, lambda: (sp.exp(self._sigma * y) - 1) / self._sigma)

    def _stable_forward(self, y: Expr) -> Expr:
        if self._sigma == 0:
            return self._forward(y)
        near, width = self._location + self._scale * Expm1(self._sigma * y) / self._sigma, self._scale / self._sigma
        return sp.Piecewise(
            (near, self._sigma * y > -1), (self._location - width + width * sp.exp(self._sigma * y), True)
        )

    def _backward(self, x: Expr) -> Expr:
        z = (x - self._location) / self._scale
        return self._unless_zero(z, lambda: sp.log(1 + self._sigma * z) / self._sigma)

    def _stable_backward(self, x: Expr) -> Expr:
        z = (x - self._location) / self._scale
        smooth = z * LogRatio(self._sigma * z, 0)
        if not self._sigma.is_number or self._sigma == 0:
            return z if self._sigma == 0 else smooth
        # Near the end of the support, 1 + sigma z cancels, and the distance from the end does not.
        distance = sp.sign(self._sigma) * (x - self._location + self._scale / self._sigma)
        near_end = (sp.log(distance) + sp.log(abs(self._sigma) / self._scale)) / self._sigma
        return sp.Piecewise((smooth, self._sigma * z > -sp.S.Half), (near_end, True))

    def _slope(self, x: Expr) -> Expr:
        return 1 / (self._scale + self._sigma * (x - self._location))

    def _log_slope(self, x: Expr) -> Expr:
        return -self._sigma * self._stable_backward(x) - sp.log(self._scale)

    def _moment(self, n: Expr) -> Expr | None:
        if not (n.is_Integer and n > 0):
            return None

        def through_mgf() -> Expr:
            width = self._scale / self._sigma
            powers = (width**j * self._base._laplace_formula(-j * self._sigma) for j in range(n + 1))
            return sp.Add(*(sp.binomial(n, j) * (self._location - width) ** (n - j) * x for j, x in enumerate(powers)))

        return self._unless_zero((self._scale * self._base + self._location)._raw_moment(n), through_mgf)

    def _moment_exists(self, n: Expr) -> Any:
        return self._base._hook("laplace_exists", -n * self._sigma) if n.is_positive else super()._moment_exists(n)

    def _scaled(self, factor: Expr) -> Law:
        return GETS(self._base, self._location * factor, self._sigma, self._scale * factor)

    def _shifted(self, shift: Expr) -> Law:
        return GETS(self._base, self._location + shift, self._sigma, self._scale)

    @classmethod
    def meeker(cls, base: str, *, location: Any = None, sigma: Any, scale: Any = None) -> "GETS":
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
    def from_quantiles(cls, base: Any, first: tuple[Any, Any], second: tuple[Any, Any], sigma: Any = None) -> "GETS":
        """The law with two given quantiles, each as (probability, time): stable to fit under heavy censoring.

        Examples
        --------
        >>> round(ls.GETS.from_quantiles("sev", (0.1, 20), (0.5, 60), sigma=0.3).cdf(60), 12)
        0.5
        """
        location, scale = place_by_quantiles(cls(base, 0, sigma, 1), first, second)
        return cls(base, location, sigma, scale)
