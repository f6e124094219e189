"""A warning and the failure that follows it."""

from collections.abc import Mapping
from functools import cached_property
from math import comb
from typing import Any

import numpy as np
import sympy as sp

from ..errors import LifetimeError
from ..inference.stacy import Estimator
from ..laws.base import Law, require_law
from ..laws.display import Text, Typeset
from ..laws.families import Weibull
from ..laws.formulas import Formulas, tidy
from ..laws.parameters import Names, Parameter, checked, positive, role
from ..numerics.context import mp
from ..numerics.precision import GUARD, Digits, precision
from ..numerics.types import Array
from ..symbolic.arguments import floats, generator, is_formula, read_dps
from ..symbolic.derivation import Derivation
from ..symbolic.exact import exact, fraction, substitute, whole
from ..symbolic.program import as_float, value_of
from . import estimators, study, theorems
from .likelihood import PairLikelihood, WarningProblem
from .marginals import (
    AFTER,
    BEFORE,
    after_warning,
    beta_fraction,
    beta_moment,
    beta_variates,
    conditional_density,
    log_conditional,
)
from .samples import WarningData, as_warning_data


class WarningFailure(Formulas):
    """A unit that warns at X before it fails at Y, with X / Y ~ Beta(p, q) independent of Y (Mihram 1965).

    ``ls.fit`` estimates its free symbols from pairs, from warnings alone, or from a ``WarningData``.

    Parameters
    ----------
    failure
        The law of Y.
    p, q
        On average the warning comes p / (p + q) of the way through life. Left out, each is a symbol.

    Examples
    --------
    >>> W = ls.WarningFailure(failure=ls.Gamma(shape=5, scale=10), p=2, q=3)
    >>> W.warning, W.lead
    (Gamma(shape=2, scale=10), Gamma(shape=3, scale=10))
    """

    def __init__(self, failure: Law, p: Any = None, q: Any = None) -> None:
        life = require_law(failure, "failure")
        if life._ends[0].is_extended_negative or 0 in life._atom_points():
            raise LifetimeError(f"{life} can be 0 or negative, which leaves no time for a warning. Truncate it at 0.")
        shapes = (
            x.symbol if value is None else checked(value, positive, f"WarningFailure: {x.word}")
            for value, x in ((p, BEFORE), (q, AFTER))
        )
        self._parts = (life, *shapes)

    @property
    def failure(self) -> Law:
        """The law of the failure time Y."""
        return self._parts[0]

    @property
    def p(self) -> sp.Expr:
        """The first parameter of the beta law."""
        return self._parts[1]

    @property
    def q(self) -> sp.Expr:
        """The second parameter of the beta law."""
        return self._parts[2]

    @cached_property
    def warning(self) -> Law:
        """The law of the warning time X."""
        return beta_fraction(self.failure, self.p, self.q)

    @cached_property
    def lead(self) -> Law:
        """The law of the lead Y - X."""
        return beta_fraction(self.failure, self.q, self.p)

    @property
    def lead_is_independent(self) -> bool:
        """Whether the lead is independent of the warning: so it is just when Y is gamma with shape p + q."""
        form = self.failure._as_stacy()
        return bool(form and form[2] == 1 and form[0] == self.p + self.q)

    def given_warning(self, x: Any) -> Law:
        """The law of the failure time Y after a warning at x.

        Examples
        --------
        >>> ls.WarningFailure(ls.Gamma(shape=5, scale=10), p=2, q=3).given_warning(4.0)
        Gamma(shape=3, scale=10) + 4
        """
        return after_warning(self.failure, self.p, self.q, checked(x, positive, "The warning time"))

    def _roles(self) -> list[tuple[sp.Symbol, Parameter]]:
        return super()._roles() + role(self.p, BEFORE) + role(self.q, AFTER)

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> "WarningFailure":
        """The model with values for free symbols.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential()).subs(scale=5, p=1, q=1).warning.mean()
        5/2
        """
        return self._replace(
            {self._symbol(key): exact(value, str(key)) for key, value in {**(values or {}), **named}.items()}
        )

    def _joint_density(self, x: sp.Expr, y: sp.Expr) -> sp.Expr:
        return conditional_density(self.p, self.q, x, y) * self.failure._formula("pdf", y)

    def pdf(self, x: Any = None, y: Any = None, dps: int | None = None) -> Any:
        """The joint density: a formula for 0 < x < y, or its values.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential(scale=1), p=1, q=1).pdf()
        exp(-y)/y
        """
        if self.failure._has_atoms:
            raise LifetimeError(f"{self.failure} has atoms, so there is no joint density.")
        if dps is not None or self._symbols or is_formula(x) or is_formula(y):
            a, b = (
                symbol if v is None else exact(v, symbol.name)
                for v, symbol in ((x, theorems.WARNING), (y, theorems.FAILURE))
            )
            outside = a.is_nonpositive or (b - a).is_nonpositive
            if dps is None:
                return sp.S.Zero if outside else self._present(self._joint_density(a, b))
            self._require_numbers("the density")
            with precision(read_dps(dps) + GUARD):
                return Digits(
                    mp.zero
                    if outside
                    else value_of(conditional_density(self.p, self.q, a, b)) * self.failure._digits("pdf", fraction(b)),
                    dps,
                )
        a, b = np.broadcast_arrays(floats(x, "x"), floats(y, "y"))
        inside, logs = (a > 0) & (a < b) & (b < np.inf), np.full(a.shape, -np.inf)
        logs[inside] = log_conditional(
            "pdf", as_float(self.p), as_float(self.q), a[inside], b[inside] - a[inside]
        ) + self.failure.logpdf(b[inside])
        return np.exp(logs) if logs.ndim else float(np.exp(logs))

    def moment(self, i: Any, j: Any) -> sp.Expr:
        """E X**i Y**j, and ``oo`` where it diverges.

        Examples
        --------
        >>> ls.WarningFailure(ls.Weibull(shape=2, scale=10), p=2, q=3).moment(1, 1)
        40
        """
        i, j = exact(i, "i"), exact(j, "j")
        if (self.p + i).is_nonpositive:
            return sp.oo
        value = self._present(beta_moment(self.p, self.q, i)) * self.failure.moment(i + j)
        return sp.Piecewise((sp.piecewise_fold(value), self.p + i > 0), (sp.oo, True))

    def log_moment(self, i: int, j: int) -> sp.Expr:
        """E (log X)**i (log Y)**j.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential(scale=1), p=1, q=1).log_moment(1, 0)
        -1 - EulerGamma
        """
        i, j, h = whole(i, "i", 0, 8), whole(j, "j", 0, 8), sp.Dummy(real=True)
        fraction_logs = (substitute(beta_moment(self.p, self.q, h).diff(h, k), {h: sp.S.Zero}) for k in range(i + 1))
        return self._present(
            tidy(
                sp.Add(
                    *(
                        comb(i, k) * x * self.failure._unrounded.log_moment(i - k + j)
                        for k, x in enumerate(fraction_logs)
                    )
                )
            )
        )

    def covariance(self) -> sp.Expr:
        """The covariance of X and Y.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential(), p=1, q=1).covariance()
        theta**2/2
        """
        return self._present(self.p / (self.p + self.q)) * self.failure.variance()

    def _correlation(self) -> sp.Expr:
        excess = tidy(self.failure._raw_moment(sp.S(2)) / self.failure._raw_cumulant(2))
        return 1 / sp.sqrt(sp.factor_terms(sp.together(1 + self.q * excess / (self.p * (self.p + self.q + 1)))))

    def correlation(self) -> sp.Expr:
        """The correlation of X and Y.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential(), p=1, q=1).correlation()
        sqrt(15)/5
        """
        if self.failure.variance() in (0, sp.oo):
            raise LifetimeError(f"{self.failure} has variance {self.failure.variance()}, so there is no correlation.")
        return self._present(self._correlation())

    def sample(self, size: int, rng: Any = None) -> Array:
        """Random rows of (warning, failure).

        Examples
        --------
        >>> ls.WarningFailure(ls.Weibull(shape=2, scale=10), p=2, q=3).sample(5, rng=1).shape
        (5, 2)
        """
        self._require_numbers("a sample")
        rng = generator(rng)
        y = self.failure.sample(whole(size, "size", 0), rng)
        x = y * beta_variates(as_float(self.p), as_float(self.q), y.size, rng)
        return np.column_stack([np.clip(x, 5e-324, np.nextafter(y, 0)), y])

    def simulate(self, n: int, end: float, rng: Any = None) -> WarningData:
        """What is seen of n units in a test that stops at ``end``.

        Examples
        --------
        >>> ls.WarningFailure(ls.Weibull(shape=2, scale=10), p=2, q=3).simulate(20, end=5, rng=1).n
        20
        """
        pairs = self.sample(n, rng)
        warned, failed = np.where(pairs <= floats(end, "end"), pairs, np.inf).T
        return WarningData(warned, failed, end)

    def derive(self, what: str = "warning") -> Derivation:
        """The steps to the "pdf", "warning", "lead", "cdf", "moment", "correlation" or "independence" theorem.

        Examples
        --------
        >>> bool(ls.WarningFailure(ls.Gamma(shape=5), p=2, q=3).derive("independence").verify())
        True
        """
        return theorems.derivation(self, what)

    def likelihood(self) -> PairLikelihood:
        """The ``Likelihood`` of n pairs (x[i], t[i]), with its score, information and bounds.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential(), q=1).likelihood().cramer_rao("p")
        p**2/n
        """
        return PairLikelihood(self)

    def _problem(self, data: Any) -> WarningProblem:
        return WarningProblem(self, as_warning_data(data))

    def match_warnings(self, warnings: Any) -> "WarningFailure":
        """Estimate a generalized gamma failure law from warnings alone, by matching the moments of their logs.

        p and q must be known, except that with q = 1 a free p is found too, by matching the mean as well.

        Examples
        --------
        >>> x = ls.WarningFailure(ls.Weibull(shape=2, scale=10), p=4, q=1).warning.sample(20_000, rng=1)
        >>> found = ls.WarningFailure(ls.Weibull(), p=4, q=1).match_warnings(x)
        >>> round(float(found.failure.params["shape"]), 1)
        2.0
        """
        return estimators.match_warnings(self, warnings)

    @staticmethod
    def scale_estimators() -> dict[str, Estimator]:
        """Estimators of a generalized gamma scale from warnings, given its ``shape`` and ``power``, ``p`` and ``q``.

        "a1" uses the mean; "a2" the geometric mean; "a3" is "a2" made unbiased; "a4" is the best blend of "a1"
        and "a3". Their ``bound`` is that for the failure times themselves.

        Examples
        --------
        >>> round(ls.WarningFailure.scale_estimators()["a1"]([1, 2, 3], shape=1, power=1, p=1, q=1), 9)
        4.0
        """
        return Names((estimator.name, estimator) for estimator in estimators.scale_estimators())

    def study(
        self,
        n: int,
        replicates: int = 2000,
        quantity: str = "scale",
        rng: Any = None,
        executor: Any = None,
        progress: bool = True,
    ) -> Any:
        """Compare estimators with maximum likelihood on simulated samples of n units, as a DataFrame.

        For the "scale", the other parameters are known. For the "shape" or "power", the scale is unknown too.
        "units" is how many units match the precision of maximum likelihood on n failures. "time on test" and
        "duration" (the median time until the last is seen) are for that many, and "time saved" is the share of
        the duration saved. "undefined" is the share of samples with no estimate.

        Examples
        --------
        >>> W = ls.WarningFailure(ls.Weibull(shape=1, scale=10), p=20, q=60)
        >>> bool(W.study(20, 500, rng=1, progress=False).loc[("warnings", "a4"), "time saved"] > 0.5)
        True
        """
        return study.study(self, n, replicates, quantity, rng, executor, progress)

    @classmethod
    def weibull_table(cls, cases: Any = None) -> Any:
        """Mihram's Table II, computed: the laws of the warning and the lead for Weibull failures.

        ``cases`` lists triples (shape, p, q), which may hold symbols. Left out, they are those of the thesis.

        Examples
        --------
        >>> ls.WarningFailure.weibull_table([(2, 1, 1)])["warning"].iloc[0]
        ErrorFunction(scale=a, order=1)
        """
        import pandas as pd

        a, c, p = sp.symbols("a c p", positive=True)
        share = sp.Symbol("w", positive=True)
        rows = []
        for shape, first, second in (
            [(1, 1, 1), (1, p, 1), (1, share, 1 - share), (2, 1, 1), (2, p, 1), (c, p, 1)] if cases is None else cases
        ):
            model = cls(Weibull(shape=shape, scale=a), first, second)
            rows.append((shape, first, second, model.warning, model.lead, model.lead_is_independent))
        return pd.DataFrame(rows, columns=["shape", "p", "q", "warning", "lead", "independent"])

    def _describe(self, show: Text) -> str:
        return show.call("WarningFailure", self.failure, p=self.p, q=self.q)

    def __repr__(self) -> str:
        return self._describe(Text())

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self._describe(Typeset())}$"
