"""What every approximation offers."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..errors import LifetimeError
from ..laws.base import Law
from ..laws.functions import CDF, PDF, SF, Function
from ..numerics.types import Array
from ..symbolic.arguments import evaluate_at, is_formula
from ..symbolic.exact import Number, exact, substitute
from ..symbolic.symbols import t as time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Numbers ask for values. A SymPy expression, or None, asks for a formula.
Times: TypeAlias = ArrayLike | Number | None


class Curves(Protocol):
    """What can be measured against a law: an approximation, another law, or a frozen one of SciPy's."""

    def pdf(self, t: Times, /) -> Any: ...

    def sf(self, t: Times, /) -> Any: ...


class Approximation:
    """An approximate density and distribution function. Nothing here is clipped or checked: its error is the lesson.

    Examples
    --------
    >>> A = ls.approximate(ls.Gamma(shape=9, scale=1), "edgeworth")
    >>> round(A.cdf(9), 4)
    0.5443
    """

    def __init__(self, law: Law, title: str) -> None:
        self.law, self._title = law, title

    def _values(self, function: Function, x: Array) -> Array:
        raise NotImplementedError

    def _formula(self, function: Function) -> sp.Expr:
        raise LifetimeError(f"{self} is an algorithm, not a formula. Give it times, and values for any symbols.")

    def _call(self, function: Function, x: Times) -> Any:
        if self.law.core.symbols or is_formula(x):
            formula = self._formula(function)
            return self.law.core.present(formula if x is None else substitute(formula, {time: exact(x, "t")}))
        return evaluate_at(x, None, "t", lambda points: self._values(function, points), list)

    def pdf(self, t: Times = None) -> Any:
        """The approximate density: a formula in ``ls.t``, or its values.

        Examples
        --------
        >>> ls.approximate(ls.Exponential(rate=1), "saddlepoint", normalise=False).pdf()
        sqrt(2)*exp(1 - t)/(2*sqrt(pi))
        """
        return self._call(PDF, t)

    def cdf(self, t: Times = None) -> Any:
        """The approximate P(T <= t).

        Examples
        --------
        >>> round(ls.approximate(ls.Exponential(rate=1), "saddlepoint").cdf(1), 4)
        0.633
        """
        return self._call(CDF, t)

    def sf(self, t: Times = None) -> Any:
        """The approximate P(T > t).

        Examples
        --------
        >>> round(ls.approximate(ls.Exponential(rate=1), "euler").sf(1), 6)
        0.367879
        """
        return self._call(SF, t)

    @property
    def range(self) -> tuple[float, float]:
        """The times between which the method has something to say. Outside them the density is 0."""
        return self.law.core.shape.bounds

    def plot(self, what: str = "pdf", ax: "Axes | None" = None, t: ArrayLike | None = None, **style: Any) -> "Axes":
        """Draw the "pdf", "cdf" or "sf", and return the Matplotlib axes.

        Examples
        --------
        >>> ls.approximate(ls.Gamma(shape=3, scale=1), "edgeworth").plot().get_ylabel()
        'density f(t)'
        """
        from ..plots.laws import plot_approximation

        return plot_approximation(self, self._title, what, ax, t, style)

    def __repr__(self) -> str:
        return f"{self._title} for {self.law}"


def within(x: Array, low: float, high: float, function: Function, inside_values: Callable[[Array], ArrayLike]) -> Array:
    """Evaluate a pdf, cdf or sf inside a range, and give 0 or 1 outside it."""
    result = np.where((x >= high) if function is CDF else (x <= low) & (function is SF), 1.0, 0.0)
    inside = (low < x) & (x < high)
    if inside.any():
        result[inside] = inside_values(x[inside])
    return result
