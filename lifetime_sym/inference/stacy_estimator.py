"""An estimator of a parameter of Stacy's law: its formula, its value on data and its exact properties."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from ..data.samples import Lifetimes
from ..errors import FitError, LifetimeError, require_choice
from ..laws.base import Law
from ..laws.families import GeneralizedGamma
from ..numerics.types import Array
from ..symbolic.exact import Number, exact, substitute
from ..symbolic.printing import equation_latex
from ..symbolic.program import as_float
from .likelihood import Likelihood
from .log_moments import complete_sample

LAW = GeneralizedGamma()
B, A, C = LAW.shape, LAW.scale, LAW.power
N, ORDER = sp.Symbol("n", integer=True, positive=True), sp.Symbol("m", real=True)
P, Q = sp.symbols("p q", positive=True)
_SYMBOLS = {"shape": B, "scale": A, "power": C, "n": N, "order": ORDER, "p": P, "q": Q}


@dataclass(frozen=True)
class Estimator:
    """One estimator, with what is known of it. Formulas are in a, b, c and the sample size n.

    Attributes
    ----------
    formula, target
        The statistic, in the observations y[i], and what it estimates.
    needs
        The parameters that must be known to compute it.
    law, mean, variance
        Its exact law and moments, or None where they are not known.

    Examples
    --------
    >>> unbiased = ls.stacy.estimators()["a3"]
    >>> round(unbiased([1, 2, 6], shape=1, power=1), 9), unbiased.bias
    (3.0, 0)
    """

    name: str
    target: sp.Expr
    formula: sp.Expr
    needs: tuple[str, ...]
    _compute: Callable[..., Array]
    mean: sp.Expr | None = None
    variance: Any = None
    law: Law | None = None
    _least: int = 1

    def __call__(self, sample: Lifetimes, **known: Number) -> Any:
        """Its value on a sample, or on each row of an array of samples."""
        if not set(self.needs) <= set(known) <= set(_SYMBOLS):
            raise LifetimeError(
                f"{self.name} needs values for {', '.join(self.needs) or 'nothing'}, "
                f"but has {', '.join(known) or 'none'}."
            )
        GeneralizedGamma(**{word: known[word] for word in LAW.params if word in known})
        with np.errstate(all="ignore"):
            value = self._compute(complete_sample(sample, self._least), *(float(known[word]) for word in self.needs))
        if not np.isfinite(value).all():
            raise FitError(f"{self.name} does not exist for this sample and {known}. Use another estimator.")
        return value if np.ndim(value) else float(value)

    @property
    def bias(self) -> sp.Expr | None:
        """The mean less the target."""
        return None if self.mean is None else self.mean - self.target

    @property
    def bound(self) -> sp.Expr:
        """The least variance that an unbiased estimator of the target can have, when the other two are known."""
        (x,) = self.target.free_symbols & {A, B, C}
        return self.target.diff(x) ** 2 / _information()[x]

    @property
    def efficiency(self) -> sp.Expr | None:
        """The bound over the variance. For a biased estimator the bound is that of its own mean."""
        if self.mean is None or self.variance is None:
            return None
        (x,) = self.target.free_symbols & {A, B, C}
        return self.mean.diff(x) ** 2 / _information()[x] / self.variance

    def at(self, what: str, **values: Number) -> float:
        """The "mean", "bias", "variance", "bound" or "efficiency" at given ``shape``, ``scale``, ``power`` and ``n``.

        Examples
        --------
        >>> round(ls.stacy.estimators()["a4"].at("efficiency", shape=1, scale=1, power=1, n=10), 4)
        0.6471
        """
        require_choice("property", what, ("mean", "bias", "variance", "bound", "efficiency"))
        for word in values:
            require_choice("parameter", word, _SYMBOLS)
        if (formula := getattr(self, what)) is None:
            raise LifetimeError(f"The {what} of {self.name} is not known in closed form. Simulate it.")
        point = {_SYMBOLS[word]: exact(value, word) for word, value in values.items()}
        # A gamma function of a negative argument here stands for a moment that diverges.
        if any(substitute(g.args[0], point).is_nonpositive for g in formula.atoms(sp.gamma)):
            return 0.0 if what == "efficiency" else np.inf
        return as_float(substitute(formula, point))

    def __repr__(self) -> str:
        return f"{self.name}: {self.formula}, for {self.target}"

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {equation_latex(sp.Symbol(self.name), self.formula)}$"


@cache
def _information() -> dict[sp.Symbol, sp.Expr]:
    lik = Likelihood(LAW)
    return {x: lik.expected_information[i, i].xreplace({lik.n: N}) for i, x in enumerate(lik.parameters)}
