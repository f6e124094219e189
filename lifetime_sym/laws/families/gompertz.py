"""The Gompertz-Makeham and Gompertz laws."""

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...symbolic.exact import Number
from ...symbolic.special import ExpRatio, LogGumbel
from ..family import Family, SpecialCase
from ..functions import CDF, HAZARD, PDF, SF, Function
from ..parameters import Parameter, checked, nonnegative, positive, real


class GompertzMakeham(Family):
    r"""Human mortality: a constant risk of accident, plus a risk that grows exponentially with age.

    .. math:: h(t) = \lambda + \gamma e^{\kappa t}

    Parameters
    ----------
    gamma
        The ageing part of the hazard at birth.
    kappa
        Its rate of growth. If it is negative the hazard falls to ``lam``, and if that is 0 some units never fail. Left
        out, it is a positive symbol, but ``subs`` and ``fit`` may give it either sign.
    lam
        The constant part, which may be 0.

    Examples
    --------
    >>> ls.GompertzMakeham().hazard()
    gamma*exp(kappa*t) + lambda
    """

    gamma = Parameter("gamma", positive, (0.02, 0.5), -1)
    kappa = Parameter("kappa", real, (0.2, 1.5), -1, usual=positive)
    lam = Parameter("lambda", nonnegative, (0, 0.5), -1)
    _defined_by = "cumulative_hazard"

    def _cumulative_hazard(self, t: Expr) -> Expr:
        ageing = self.gamma / self.kappa * (sp.exp(self.kappa * t) - 1)
        return self.lam * t + sp.Piecewise((self.gamma * t, sp.Eq(self.kappa, 0)), (ageing, True))

    def _hazard(self, t: Expr) -> Expr:
        return self.lam + self.gamma * sp.exp(self.kappa * t)

    def _log_form(self, function: Function, x: Expr) -> Expr | None:
        # These pass smoothly through kappa = 0.
        total = x * (self.lam + self.gamma * ExpRatio(self.kappa * x))
        ageing_alone = sp.log(self.gamma) + self.kappa * x
        hazard = sp.Piecewise((ageing_alone, sp.Eq(self.lam, 0)), (sp.log(self._hazard(x)), True))
        return {SF: -total, CDF: LogGumbel(sp.log(total)), HAZARD: hazard, PDF: hazard - total}.get(function)

    def _never(self) -> Expr:
        return sp.Piecewise((sp.exp(self.gamma / self.kappa), (self.kappa < 0) & sp.Eq(self.lam, 0)), (0, True))

    def _moment_exists(self, n: Expr) -> Boolean:
        return n > -1

    def _initial_hazard(self) -> Expr:
        return self.lam + self.gamma

    def _tail_rate(self) -> Expr:
        return sp.Piecewise((sp.oo, self.kappa > 0), (self.lam, self.kappa < 0), (self.lam + self.gamma, True))

    def _start(self) -> float:
        return float(1 / sum(map(abs, self._doubles)))

    @classmethod
    def meeker(cls, *, theta: Number, psi: Number, eta: Number) -> "GompertzMakeham":
        """The law with scale theta = 1 / kappa and shapes psi = log(kappa / gamma) and eta = lam / kappa.

        Examples
        --------
        >>> ls.GompertzMakeham.meeker(theta=10, psi=0, eta=2)
        GompertzMakeham(gamma=0.1, kappa=0.1, lam=0.2)
        """
        kappa = 1 / checked(theta, positive, "GompertzMakeham: theta")
        gamma = kappa * sp.exp(-checked(psi, real, "GompertzMakeham: psi"))
        return cls(gamma=gamma, kappa=kappa, lam=kappa * checked(eta, nonnegative, "GompertzMakeham: eta"))


class Gompertz(SpecialCase):
    """The law with hazard ``gamma * exp(kappa * t)``: Gompertz-Makeham without its constant.

    With a negative ``kappa`` the hazard fades, and a share ``exp(gamma / kappa)`` never fail.

    Examples
    --------
    >>> ls.Gompertz(gamma=1, kappa=2).hazard()
    exp(2*t)
    >>> ls.Gompertz(gamma=1, kappa=-2).mass(sp.oo)
    exp(-1/2)
    """

    gamma = Parameter("gamma", positive, (0.02, 0.5), -1)
    kappa = Parameter("kappa", real, (0.2, 1.5), -1, usual=positive)

    def _general(self) -> Family:
        return GompertzMakeham(gamma=self.gamma, kappa=self.kappa, lam=0)
