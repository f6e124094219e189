"""A fitted model."""

from collections.abc import Iterable, Mapping
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from .. import storage
from ..errors import FitError, LifetimeError
from ..laws.parameters import Names
from ..numerics.types import Array
from ..symbolic.arguments import confidence
from ..symbolic.printing import escape_html
from . import hypotheses, intervals
from .baseline import Recentring, find_recentring
from .estimate import Estimate
from .life_problem import LifeProblem
from .maximise import Climb
from .problem import Problem
from .profiles import Region, profile_curve
from .regression import Effect, design_for
from .residuals import residuals
from .search import maximise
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

    def __init__(self, problem: Problem, state: Climb, dps: int | None = None, recentring: Recentring | None = None):
        self._problem, self._state, self._dps, self.data = problem, state, dps, problem.data
        self._estimate = Estimate.at(problem, state)
        self._theta, self._spread, self._covariance = self._estimate.theta, state.spread, self._estimate.covariance
        self._doubts = list(state.doubts)
        self._recentring, self._shown = recentring, self._estimate
        if recentring is not None:
            self._move_baseline_to_zero(recentring)
        self.notes: list[str] = [*self._estimate.notes, *self._doubts, *state.remarks]
        values, self.loglik = self._shown.theta.tolist(), float(state.value)
        if dps is not None:
            if state.stuck:
                raise LifetimeError(f"{self.notes[0]} Fix it there to polish the others.")
            plain = self._about(range(self._theta.size))
            values, self.loglik = polished(plain._problem, plain._theta, plain._covariance, dps)
        self.params, self.se = self._by_name(values), self._by_name(self._shown.errors.tolist())
        self.aic = 2 * self._theta.size - 2 * float(state.value)
        self.bic = self._theta.size * float(np.log(self.data.n)) - 2 * float(state.value)
        try:
            self.law = problem.law(values)
        except LifetimeError as error:
            raise FitError(
                f"The best values, {dict(self.params)}, do not make a law. {error} Declare the symbols positive."
            ) from None

    # A regression on covariates far from 0 is held about their centre, and reported at 0.

    @property
    def _design(self) -> Any:
        return getattr(self._problem, "design", None)

    def _move_baseline_to_zero(self, recentring: Recentring) -> None:
        moved = self._estimate.moved(lambda theta: recentring.moved(theta, -self._design.centre))
        if moved is not None:
            self._shown = moved
            return
        self._recentring = None
        place = ", ".join(f"{x} = {c:.12g}" for x, c in zip(self._design.names, self._design.centre, strict=True) if c)
        self._doubts.append(
            f"The law's parameters are given at {place}, since at 0 they are beyond the range of floats."
        )

    def _reported(self, theta: Array) -> Array:
        """Parameters as they are shown."""
        return theta if self._recentring is None else self._recentring.moved(theta, -self._design.centre)

    def _is_moved(self, index: int) -> bool:
        return self._recentring is not None and index in self._recentring.changed

    def _about(self, indices: Iterable[int]) -> "Fit":
        """The same fit, in coordinates that include these parameters as they are shown."""
        return self._uncentred if any(map(self._is_moved, indices)) else self

    @cached_property
    def _uncentred(self) -> "Fit":
        design = copy(self._design)
        design.centre = 0 * design.centre
        problem = LifeProblem(self._problem.model, self.data, design)
        try:
            return Fit(problem, maximise(problem, self._shown.theta, advise=False))
        except FitError:
            raise LifetimeError(
                "The law at covariates of 0 is too far from the data for this. Subtract a typical value from each "
                "covariate, and fit again."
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

        return pd.DataFrame(self._shown.covariance, index=self._problem.names, columns=self._problem.names)

    @cached_property
    def iterates(self) -> Any:
        """The parameters and log-likelihood at each step of the search, as a DataFrame."""
        import pandas as pd

        rows = [[*self._reported(self._problem.natural(u)[0]), value] for u, value in self._state.path]
        return pd.DataFrame(rows, columns=[*self._problem.names, "loglik"]).rename_axis("step")

    def _law_from(self, theta: Array, at: Mapping[str, Any] | None) -> Any:
        if at is None:
            return self._problem.law(self._reported(theta))
        if self._design is None:
            raise LifetimeError(f"This fit has no covariates, so it cannot take {dict(at)}.")
        return self._design.law(self._problem.law(theta), theta[len(self._problem.symbols) :], at)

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
        return profile_curve(self._about([self._index(name)]), self._index(name), values)

    def region(self, first: Any = None, second: Any = None, level: float = 0.95, method: str = "lr") -> Region:
        """A joint confidence region for two parameters (by default the first two), by "lr" or "wald".

        Examples
        --------
        >>> ls.fit(ls.Gamma(), ls.datasets.rats()).region().contains(shape=9, scale=13)
        True
        """
        indices = [i if name is None else self._index(name) for i, name in enumerate((first, second))]
        return Region(self._about(indices), indices, confidence(level), method)

    def test(self, null: Mapping[Any, Any] | None = None, /, method: str = "lr", **named: Any) -> hypotheses.Hypothesis:
        """Test that parameters have the given values, by "lr", "wald" or "score".

        Examples
        --------
        >>> ls.fit(ls.Gamma(), ls.datasets.rats()).test(shape=1).pvalue < 1e-6
        True
        """
        values = {**(null or {}), **named}
        return hypotheses.parameter_test(self._about(map(self._index, values)), values, method)

    def summary(self, level: float = 0.95) -> Any:
        """A DataFrame of the estimates, with Wald limits on the scale that keeps each inside its range.

        Examples
        --------
        >>> ls.fit(ls.Exponential(), ls.datasets.equipment()).summary().round(1)
               estimate    se  lower 95%  upper 95%
        scale      44.0  16.6       21.0       92.3
        """
        import pandas as pd

        low, high = self._shown.limits(confidence(level))
        columns = {
            "estimate": self._shown.theta,
            "se": self._shown.errors,
            f"lower {100 * level:g}%": low,
            f"upper {100 * level:g}%": high,
        }
        return pd.DataFrame(columns, index=self._problem.names)

    def _life_problem(self) -> LifeProblem:
        if not isinstance(self._problem, LifeProblem):
            raise LifetimeError(f"Residuals are for a fit to lifetimes, not to {self.data}.")
        return self._problem

    def residuals(self, kind: str = "cox_snell") -> Array:
        """A residual for each row of the sample.

        "cox_snell" is the unit's fitted cumulative hazard at its time: if the model is right, these are exponential
        with mean 1, censored as the times are. "martingale" is 1 for a failure, less that. "deviance" is the same
        made nearly symmetric, and is positive for a unit that failed sooner than expected.

        Examples
        --------
        >>> ls.fit(ls.Exponential(), ls.LifeData([1, 2, 3], [1, 1, 0])).residuals("martingale").round(3)
        array([ 0.667,  0.333, -1.   ])
        """
        return residuals(self._life_problem(), self._theta, kind)

    def plot(self, what: str = "sf", ax: Any = None, paper: str | None = None) -> Any:
        """Draw a check of the fit, and return the Matplotlib axes.

        Parameters
        ----------
        what
            "sf" lays the law over the Kaplan-Meier estimate, and "probability" over the data on paper. A regression
            has no one law, and is checked by "residuals", the cumulative hazard of the Cox-Snell residuals, or by
            "deviance", the deviance residuals against the linear predictor.
        paper
            "weibull", "lognormal", "loglogistic", "exponential" or "normal".

        Examples
        --------
        >>> ls.fit(ls.Weibull(), ls.datasets.rats()).plot("probability").get_xscale()
        'log'
        """
        from ..plots.fits import plot_fit

        return plot_fit(self, what, ax, paper)

    def _heading(self) -> list[str]:
        effect = self._design and self._design.kind
        model = f"{self._problem.model}" + (
            f", {effect if effect is Effect.LOCATION else effect.upper()} regression" if effect else ""
        )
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
        problem, design, state = self._problem, self._design, self._state
        path = [(problem.natural(u)[0], value) for u, value in [*state.path, (state.u, state.value)]]
        regression = design and (list(design.levels), design.kind.value)
        later = {"centre": design and design.centre, "doubts": state.doubts, "remarks": state.remarks}
        return storage.stored(self, problem.model, self.data, regression, path, state.stuck, self._dps, later)

    @classmethod
    def _build(
        cls,
        model: Any,
        data: Any,
        regression: Any,
        path: list[Any],
        stuck: list[int],
        dps: int | None,
        later: Any = None,
    ) -> "Fit":
        later = later or {}
        recentring = None
        if hasattr(model, "_problem"):
            problem = model._problem(data)
        else:
            data, design = design_for(model, data, *(regression or ([], None)))
            if design is not None:
                design.centre = later.get("centre", design.centre)
            problem = LifeProblem(model, data, design)
            if design is not None and design.centre.any():
                recentring = find_recentring(model, design.kind, problem.guess())
        *steps, (u, _) = [(problem.coordinates(theta), value) for theta, value in path]
        value, gradient, hessian = problem.derivatives(u)
        state = Climb(u, value, gradient, hessian, converged=True, stuck=stuck, path=steps)
        state.doubts, state.remarks = later.get("doubts", []), later.get("remarks", [])
        return cls(problem, state, dps, recentring)
