"""The Gompertz-Makeham and Gompertz laws."""

import sympy as sp
from sympy import Expr

from ...symbolic.exact import Number
from ..family import Family, SpecialCase
from ..parameters import Parameter, checked, nonnegative, positive, real


class GompertzMakeham(Family):
    r"""Human mortality: a constant risk of accident, plus a risk that grows exponentially with age.

    .. math:: h(t) = \lambda + \gamma e^{\kappa t}

    Parameters
    ----------
    gamma
        The ageing part of the hazard at birth.
    kappa
        Its rate of growth.
    lam
        The constant part, which may be 0.

    Examples
    --------
    >>> ls.GompertzMakeham().hazard()
    gamma*exp(kappa*t) + lambda
    """

    gamma = Parameter("gamma", positive, (0.02, 0.5), -1)
    kappa = Parameter("kappa", positive, (0.2, 1.5), -1)
    lam = Parameter("lambda", nonnegative, (0, 0.5), -1)
    _defined_by = "cumulative_hazard"

    def _cumulative_hazard(self, t: Expr) -> Expr:
        return self.lam * t + self.gamma / self.kappa * (sp.exp(self.kappa * t) - 1)

    def _initial_hazard(self) -> Expr:
        return self.lam + self.gamma

    def _tail_rate(self) -> Expr:
        return sp.oo

    def _start(self) -> float:
        return float(1 / sum(self._doubles))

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

    Examples
    --------
    >>> ls.Gompertz(gamma=1, kappa=2).hazard()
    exp(2*t)
    """

    gamma = Parameter("gamma", positive, (0.02, 0.5), -1)
    kappa = Parameter("kappa", positive, (0.2, 1.5), -1)

    def _general(self) -> Family:
        return GompertzMakeham(gamma=self.gamma, kappa=self.kappa, lam=0)
