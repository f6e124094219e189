"""A fitted model."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import storage
from ..errors import FitError, LifetimeError
from ..guesses import OF_A_FIT, missing
from ..laws.base import Law
from ..laws.recipe import Model
from ..numerics.types import Array
from ..symbolic.arguments import confidence
from ..symbolic.printing import escape_html
from . import intervals
from .hypotheses import Hypothesis
from .maximum import Maximum, Name, Record, restored
from .parameter_tests import parameter_test
from .problem import Sample
from .profiles import Region, profile_curve
from .quantities import Target
from .regression import Effect, Setting
from .residuals import residuals
from .textbook import polished

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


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

    def __init__(self, maximum: Maximum, dps: int | None = None) -> None:
        self._maximum, self._dps, self.data = maximum, dps, maximum.data
        state, size = maximum.state, maximum.theta.size
        self.notes: list[str] = [*maximum.estimate.notes, *maximum.doubts, *state.remarks]
        values, self.loglik = maximum.shown.theta.tolist(), float(state.value)
        if dps is not None:
            if state.stuck:
                raise LifetimeError(f"{self.notes[0]} Fix it there to polish the others.")
            plain = maximum.about(range(size))
            values, self.loglik = polished(plain.problem, plain.theta, plain.covariance, dps)
        self.params, self.se = maximum.by_name(values), maximum.by_name(maximum.shown.errors.tolist())
        self.aic = 2 * size - 2 * float(state.value)
        self.bic = size * float(np.log(self.data.n)) - 2 * float(state.value)
        try:
            self.law = maximum.problem.law(values)
        except LifetimeError as error:
            raise FitError(
                f"The best values, {dict(self.params)}, do not make a law. {error} Declare the symbols positive."
            ) from None

    @cached_property
    def cov(self) -> "pd.DataFrame":
        """The covariance of the estimates, as a DataFrame: the inverse of the observed information."""
        import pandas as pd

        return pd.DataFrame(
            self._maximum.shown.covariance, index=self._maximum.problem.names, columns=self._maximum.problem.names
        )

    @cached_property
    def iterates(self) -> "pd.DataFrame":
        """The parameters and log-likelihood at each step of the search, as a DataFrame."""
        import pandas as pd

        rows = [
            [*self._maximum.reported(self._maximum.problem.natural(u)[0]), value]
            for u, value in self._maximum.state.path
        ]
        return pd.DataFrame(rows, columns=[*self._maximum.problem.names, "loglik"]).rename_axis("step")

    def law_at(self, values: Setting | None = None, /, **named: ArrayLike) -> Law:
        """The fitted law for a unit with the given covariates.

        Examples
        --------
        >>> data = ls.LifeData([1, 3, 10, 30], covariates={"cooled": [0, 0, 1, 1]})
        >>> round(float(ls.fit(ls.Exponential(), data).law_at(cooled=1).mean()), 6)
        20.0
        """
        return self._maximum.law_from(self._maximum.theta, {**(values or {}), **named})

    def interval(
        self,
        quantity: Target,
        method: str = "lr",
        level: float = 0.95,
        *,
        at: Setting | None = None,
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
        return intervals.interval(self._maximum, quantity, method, confidence(level), at, options)

    def profile(self, name: Name, values: ArrayLike) -> Array:
        """The profile log-likelihood of a parameter: the best that the others can do at each of its values.

        Examples
        --------
        >>> ls.fit(ls.Gamma(), ls.datasets.rats()).profile("shape", [4.488885, 8.799215]).round(3)
        array([-102.401, -100.48 ])
        """
        index = self._maximum.index(name)
        return profile_curve(self._maximum.about([index]), index, values)

    def region(
        self, first: Name | None = None, second: Name | None = None, level: float = 0.95, method: str = "lr"
    ) -> Region:
        """A joint confidence region for two parameters (by default the first two), by "lr" or "wald".

        Examples
        --------
        >>> ls.fit(ls.Gamma(), ls.datasets.rats()).region().contains(shape=9, scale=13)
        True
        """
        indices = [i if name is None else self._maximum.index(name) for i, name in enumerate((first, second))]
        return Region(self._maximum.about(indices), indices, confidence(level), method)

    def test(self, null: Mapping[Name, float] | None = None, /, method: str = "lr", **named: float) -> Hypothesis:
        """Test that parameters have the given values, by "lr", "wald" or "score".

        Examples
        --------
        >>> ls.fit(ls.Gamma(), ls.datasets.rats()).test(shape=1).pvalue < 1e-6
        True
        """
        values = {**(null or {}), **named}
        return parameter_test(self._maximum.about(map(self._maximum.index, values)), values, method)

    def summary(self, level: float = 0.95) -> "pd.DataFrame":
        """A DataFrame of the estimates, with Wald limits on the scale that keeps each inside its range.

        Examples
        --------
        >>> ls.fit(ls.Exponential(), ls.datasets.equipment()).summary().round(1)
               estimate    se  lower 95%  upper 95%
        scale      44.0  16.6       21.0       92.3
        """
        import pandas as pd

        low, high = self._maximum.shown.limits(confidence(level))
        columns = {
            "estimate": self._maximum.shown.theta,
            "se": self._maximum.shown.errors,
            f"lower {100 * level:g}%": low,
            f"upper {100 * level:g}%": high,
        }
        return pd.DataFrame(columns, index=self._maximum.problem.names)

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
        return residuals(self._maximum, kind)

    def plot(self, what: str = "sf", ax: "Axes | None" = None, paper: str | None = None) -> "Axes":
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

        return plot_fit(self._maximum, self.law, what, ax, paper)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            raise missing(self, name, OF_A_FIT)

    def _heading(self) -> list[str]:
        model, design = str(self._maximum.problem.model), self._maximum.design
        if design is not None:
            model += f", {design.kind if design.kind is Effect.LOCATION else design.kind.upper()} regression"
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
        *found, later = self._maximum.record()
        return storage.stored(self, *found, self._dps, later)

    @classmethod
    def _build(
        cls,
        model: Model,
        data: Sample,
        regression: tuple[list[str], str] | None,
        path: list[tuple[Array, float]],
        stuck: list[int],
        dps: int | None,
        later: dict[str, Any] | None = None,
    ) -> "Fit":
        return cls(restored(Record(model, data, regression, path, stuck, later or {})), dps)


def maximum_of(fit: Fit) -> Maximum:
    """What lies behind a fit, for the parts of the package that are handed one by a user."""
    return fit._maximum  # noqa: SLF001 (the class's own module: this is the one way in)
