"""The law with a linear hazard."""

import sympy as sp
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ...errors import LifetimeError
from ..family import Family
from ..parameters import Parameter, nonnegative


class LinearHazard(Family):
    r"""An exponential risk and a Rayleigh risk in series. For higher degrees, see ``polynomial_hazard``.

    .. math:: h(t) = a + b t

    Parameters
    ----------
    intercept
        The hazard when new.
    slope
        Its growth per unit of time.

    Examples
    --------
    >>> ls.LinearHazard(intercept=2, slope=10).sf()
    exp(-5*t**2 - 2*t)
    """

    intercept = Parameter("a", nonnegative, (0.1, 2), -1)
    slope = Parameter("b", nonnegative, (0.1, 2), -2)
    _defined_by = "cumulative_hazard"

    def _validate(self) -> None:
        if self.intercept == self.slope == 0:
            raise LifetimeError("LinearHazard: intercept and slope are both 0, so nothing ever fails. Raise one.")

    def _cumulative_hazard(self, t: Expr) -> Expr:
        return self.intercept * t + self.slope * t**2 / 2

    def _quantile(self, p: Expr, q: Expr) -> Expr:
        return -2 * sp.log(q) / (self.intercept + sp.sqrt(self.intercept**2 - 2 * self.slope * sp.log(q)))

    def _moment(self, n: Expr) -> Expr:
        a, b, z = self.intercept, self.slope, self.intercept**2 / (2 * self.slope)
        if n == 1:
            general = sp.sqrt(sp.pi / (2 * b)) * sp.exp(z) * sp.erfc(sp.sqrt(z))
        else:
            # Tricomi's U(n/2, 1/2, z), which SymPy has as a Meijer G-function.
            tricomi = sp.meijerg([[1 - n / 2], []], [[0, sp.S.Half], []], z) / (sp.gamma(n / 2) * sp.gamma((n + 1) / 2))
            general = sp.gamma(n + 1) * (2 * b) ** (-n / 2) * tricomi
        rayleigh = (2 / b) ** (n / 2) * sp.gamma(1 + n / 2)
        return sp.Piecewise((sp.gamma(n + 1) / a**n, sp.Eq(b, 0)), (rayleigh, sp.Eq(a, 0)), (general, True))

    def _moment_exists(self, n: Expr) -> Boolean:
        return sp.Or(n > -1, sp.And(sp.Eq(self.intercept, 0), n > -2))

    def _initial_hazard(self) -> Expr:
        return self.intercept

    def _tail_rate(self) -> Expr:
        return sp.Piecewise((self.intercept, sp.Eq(self.slope, 0)), (sp.oo, True))
