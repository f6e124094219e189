"""A fitted model."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .. import storage
from ..errors import FitError, LifetimeError
from ..laws.parameters import Names
from ..symbolic.arguments import Array, confidence
from ..symbolic.printing import escape_html
from . import hypotheses, intervals
from .life_problem import LifeProblem
from .maximise import Climb
from .pointwise import normal_point
from .problem import Problem
from .profiles import Region, profile_curve
from .regression import design_for
from .textbook import polished

# With fewer degrees of freedom, the draws for a rare exit would swamp the limits of a whole graph.
_LEAST_FREEDOM = 5


class Fit:
    """The result of ``fit``.

    Attributes
    ----------
    params, se
        The estimates and their standard errors, by name.
    loglik, aic, bic
        The maximum log-likelihood, and the two criteria. BIC counts all units, censored ones too.
    law
        The fitted law. In a regression it is the law at covariates of 0: see ``law_at``.
    data
        The sample.
    notes
        Anything unusual about the maximum.

    Examples
    --------
    >>> round(ls.fit(ls.Exponential(), ls.datasets.equipment()).params["scale"], 9)
    44.0
    """

    def __init__(self, problem: Problem, state: Climb, dps: int | None = None) -> None:
        self._problem, self._state, self._dps, self.data = problem, state, dps, problem.data
        self._theta, slope, _ = problem.natural(state.u)
        free = [i for i in range(slope.size) if i not in state.stuck]
        self._spread = np.zeros_like(state.hessian)
        scale = np.sqrt(-np.diag(state.hessian)[free])
        self._spread[np.ix_(free, free)] = (
            np.linalg.inv(-state.hessian[np.ix_(free, free)] / scale / scale[:, None]) / scale / scale[:, None]
        )
        self._covariance = self._spread * slope * slope[:, None]
        self.notes: list[str] = []
        for i in state.stuck:
            # At the end of its range the likelihood falls off exponentially, over a distance of 1 / slope.
            self._covariance[i, i] = (slope[i] / state.gradient[i]) ** 2
            at_end = abs(state.gradient[i]) < 1e-5
            self._theta[i] = problem.axes[i].limit if at_end else self._theta[i]
            place = "the end of its range" if at_end else "a cusp of the likelihood"
            self.notes.append(f"{problem.names[i]} is at {place}, where Wald intervals do not apply.")
        values, self.loglik = self._theta.tolist(), float(state.value)
        if dps is not None:
            if state.stuck:
                raise LifetimeError(f"{self.notes[0]} Fix it there to polish the others.")
            values, self.loglik = polished(problem, self._theta, self._covariance, dps)
        self._values = values
        self.params, self.se = self._by_name(values), self._by_name(np.sqrt(np.diag(self._covariance)).tolist())
        self.aic = 2 * slope.size - 2 * float(state.value)
        self.bic = slope.size * float(np.log(self.data.n)) - 2 * float(state.value)
        try:
            self.law = problem.law(values)
        except LifetimeError as error:
            raise FitError(
                f"The best values, {dict(self.params)}, do not make a law. {error} Declare the symbols positive."
            ) from None

    def _by_name(self, values: list[Any]) -> Names:
        problem = self._problem
        aliases = {key: values[problem.symbols.index(x)] for key, x in problem.model._aliases().items()}
        return Names(zip(problem.names, values, strict=True), aliases)

    def _index(self, name: Any) -> int:
        return int(self._by_name(list(range(self._theta.size)))[name])

    @cached_property
    def cov(self) -> Any:
        """The covariance of the estimates, as a DataFrame: the inverse of the observed information."""
        import pandas as pd

        return pd.DataFrame(self._covariance, index=self._problem.names, columns=self._problem.names)

    @cached_property
    def iterates(self) -> Any:
        """The parameters and log-likelihood at each step of the search, as a DataFrame."""
        import pandas as pd

        rows = [[*self._problem.natural(u)[0], value] for u, value in self._state.path]
        return pd.DataFrame(rows, columns=[*self._problem.names, "loglik"]).rename_axis("step")

    def _law_from(self, theta: Array, at: Mapping[str, Any] | None) -> Any:
        law, design = self._problem.law(theta), getattr(self._problem, "design", None)
        if at is None:
            return law
        if design is None:
            raise LifetimeError(f"This fit has no covariates, so it cannot take {dict(at)}.")
        return design.law(law, theta[len(self._problem.symbols) :], at)

    def _plausible_law(self, rng: np.random.Generator) -> Any:
        """The law at a draw from the large-sample law of the estimates, widened as Student's t widens the normal."""
        freedom = max(getattr(self.data, "failures", self.data.n) - 1, _LEAST_FREEDOM)
        step = rng.multivariate_normal(np.zeros(self._theta.size), self._spread)
        step /= np.sqrt(rng.chisquare(freedom) / freedom)
        return self._problem.law(self._problem.natural(self._state.u + step)[0])

    def law_at(self, values: Mapping[str, Any] | None = None, /, **named: Any) -> Any:
        """The fitted law for a unit with the given covariates.

        Examples
        --------
        >>> data = ls.LifeData([1, 3, 10, 30], covariates={"cooled": [0, 0, 1, 1]})
        >>> round(float(ls.fit(ls.Exponential(), data).law_at(cooled=1).mean()), 6)
        20.0
        """
        return self._law_from(self._theta, {**(values or {}), **named})

    def interval(
        self,
        quantity: Any,
        method: str = "lr",
        level: float = 0.95,
        *,
        at: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> tuple[float, float]:
        """A confidence interval (low, high).

        Parameters
        ----------
        quantity
            A parameter's name; "mean", "median", "variance" or "std"; or a function of the law, such as
            ``lambda law: law.sf(100)``.
        method
            "lr" (profile likelihood ratio), "wald", "log" (Wald on the log scale, or log-log for a probability),
            "sprott" (on the scale of the inverse cube root), "exact" (chi-squared, for a scale from a complete or
            Type II sample) or "bootstrap" (percentile).
        level
            The confidence level.
        at
            In a regression, the covariates of the law that the function is given.
        options
            For the bootstrap: ``replicates`` (1000), ``rng``, ``executor`` and ``progress``.

        Examples
        --------
        >>> low, high = ls.fit(ls.Exponential(), ls.datasets.equipment()).interval("scale")
        >>> round(low, 2), round(high, 2)
        (22.75, 102.4)
        """
        return intervals.interval(self, quantity, method, confidence(level), at, options)

    def profile(self, name: Any, values: Any) -> Array:
        """The profile log-likelihood of a parameter: the best that the others can do at each of its values.

        Examples
        --------
        >>> ls.fit(ls.Gamma(), ls.datasets.rats()).profile("shape", [4.488885, 8.799215]).round(3)
        array([-102.401, -100.48 ])
        """
        return profile_curve(self, self._index(name), values)

    def region(self, first: Any = None, second: Any = None, level: float = 0.95, method: str = "lr") -> Region:
        """A joint confidence region for two parameters (by default the first two), by "lr" or "wald".

        Examples
        --------
        >>> ls.fit(ls.Gamma(), ls.datasets.rats()).region().contains(shape=9, scale=13)
        True
        """
        return Region(
            self,
            [i if name is None else self._index(name) for i, name in enumerate((first, second))],
            confidence(level),
            method,
        )

    def test(self, null: Mapping[Any, Any] | None = None, /, method: str = "lr", **named: Any) -> hypotheses.Hypothesis:
        """Test that parameters have the given values, by "lr", "wald" or "score".

        Examples
        --------
        >>> ls.fit(ls.Gamma(), ls.datasets.rats()).test(shape=1).pvalue < 1e-6
        True
        """
        return hypotheses.parameter_test(self, {**(null or {}), **named}, method)

    def summary(self, level: float = 0.95) -> Any:
        """A DataFrame of the estimates, with Wald limits on the scale that keeps each inside its range.

        Examples
        --------
        >>> ls.fit(ls.Exponential(), ls.datasets.equipment()).summary().round(1)
               estimate    se  lower 95%  upper 95%
        scale      44.0  16.6       21.0       92.3
        """
        import pandas as pd

        z, errors = normal_point(confidence(level)), np.sqrt(np.diag(self._covariance))
        with np.errstate(all="ignore"):
            limits = np.sort(
                [self._problem.natural(self._state.u + k * z * np.sqrt(np.diag(self._spread)))[0] for k in (-1, 1)],
                axis=0,
            )
        for i in self._state.stuck:
            limits[:, i] = sorted(
                [
                    self._theta[i],
                    self._theta[i] - np.log(1 - level) * errors[i] * np.sign(self._problem.axes[i].value(0)[1]),
                ]
            )
        columns = {
            "estimate": self._theta,
            "se": errors,
            f"lower {100 * level:g}%": limits[0],
            f"upper {100 * level:g}%": limits[1],
        }
        return pd.DataFrame(columns, index=self._problem.names)

    def plot(self, what: str = "sf", ax: Any = None, paper: str | None = None) -> Any:
        """Draw the fit over the Kaplan-Meier estimate ("sf") or on "probability" paper, and return the axes.

        ``paper`` is "weibull", "lognormal", "loglogistic", "exponential" or "normal".

        Examples
        --------
        >>> ls.fit(ls.Weibull(), ls.datasets.rats()).plot("probability").get_xscale()
        'log'
        """
        from ..plots.fits import plot_fit

        return plot_fit(self, what, ax, paper)

    def _heading(self) -> list[str]:
        design = getattr(self._problem, "design", None)
        model = f"{self._problem.model}" + (f", {design.kind.upper()} regression" if design else "")
        return [
            f"{model} fitted to {self.data}",
            f"log-likelihood {float(self.loglik):.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}",
            *self.notes,
        ]

    def __repr__(self) -> str:
        return "\n".join([*self._heading(), self.summary().to_string()])

    def _repr_html_(self) -> str:
        table = self.summary().rename(index=escape_html).to_html(escape=False, float_format="{:.5g}".format)
        return f"<div><p>{'<br>'.join(map(escape_html, self._heading()))}</p>{table}</div>"

    def __reduce__(self) -> tuple[Any, ...]:
        problem, design = self._problem, getattr(self._problem, "design", None)
        path = [(problem.natural(u)[0], value) for u, value in [*self._state.path, (self._state.u, self._state.value)]]
        regression = design and (list(design.levels), design.kind)
        return storage.stored(self, problem.model, self.data, regression, path, self._state.stuck, self._dps)

    @classmethod
    def _build(
        cls, model: Any, data: Any, regression: Any, path: list[Any], stuck: list[int], dps: int | None
    ) -> "Fit":
        if hasattr(model, "_problem"):
            problem = model._problem(data)
        else:
            problem = LifeProblem(model, *design_for(model, data, *(regression or ([], None))))
        *steps, (u, _) = [(problem.coordinates(theta), value) for theta, value in path]
        value, gradient, hessian = problem.derivatives(u)
        return cls(problem, Climb(u, value, gradient, hessian, converged=True, stuck=stuck, path=steps), dps)
