"""The joint law of a warning and the failure that follows it."""

from collections.abc import Callable, Mapping
from functools import cached_property
from math import comb
from typing import Any, Self

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..errors import LifetimeError
from ..laws.base import Law, require_all_to_fail, require_law
from ..laws.core import summaries
from ..laws.display import Text
from ..laws.functions import CUMULANT, MOMENT, PDF
from ..laws.member import stacy_form
from ..laws.parameters import checked, positive, role
from ..laws.recipe import Model, ModelCore, Recipe, Role, with_values
from ..numerics.context import mp
from ..numerics.precision import GUARD, Digits, precision
from ..numerics.types import Array, Seed
from ..symbolic.arguments import floats, generator, is_formula, read_dps
from ..symbolic.exact import Number, exact, fraction, substitute, whole
from ..symbolic.program import as_float, value_of
from ..symbolic.tidying import tidy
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
from .samples import WarningData

WARNING, FAILURE = sp.symbols("x y", positive=True)
# The highest power of a log in a moment. The formulas grow quickly with it.
_MOST_LOGS = 8
_LEAST_DOUBLE = 5e-324


class _Parts(Recipe):
    """The failure law, p and q."""

    def __init__(self, kind: Callable[..., Model], failure: Law, p: sp.Expr, q: sp.Expr) -> None:
        self.build, self.parts = kind, (failure, p, q)

    def describe(self, show: Text) -> str:
        failure, p, q = self.parts
        return show.call("WarningFailure", failure, p=p, q=q)

    def roles(self) -> list[Role]:
        _, p, q = self.parts
        return super().roles() + role(p, BEFORE) + role(q, AFTER)


class Joint(Model):
    """See ``WarningFailure``, which adds what is derived and estimated from this law."""

    def __init__(self, failure: Law, p: Number | None = None, q: Number | None = None) -> None:
        life = require_law(failure, "failure")
        require_all_to_fail(life, "A warning that comes a random part of the way through life")
        if life.core.shape.low.is_extended_negative or 0 in life.core.shape.atoms.points:
            raise LifetimeError(f"{life} can be 0 or negative, which leaves no time for a warning. Truncate it at 0.")
        shapes = (
            x.symbol if value is None else checked(value, positive, f"WarningFailure: {x.word}")
            for value, x in ((p, BEFORE), (q, AFTER))
        )
        vars(self)["core"] = ModelCore(_Parts(type(self), life, *shapes))

    @property
    def failure(self) -> Law:
        """The law of the failure time Y."""
        return self.core.definition.parts[0]

    @property
    def p(self) -> sp.Expr:
        """The first parameter of the beta law."""
        return self.core.definition.parts[1]

    @property
    def q(self) -> sp.Expr:
        """The second parameter of the beta law."""
        return self.core.definition.parts[2]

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
        form = stacy_form(self.failure)
        return bool(form and form[2] == 1 and form[0] == self.p + self.q)

    def given_warning(self, x: Number) -> Law:
        """The law of the failure time Y after a warning at x.

        Examples
        --------
        >>> ls.WarningFailure(ls.Gamma(shape=5, scale=10), p=2, q=3).given_warning(4.0)
        Gamma(shape=3, scale=10) + 4
        """
        return after_warning(self.failure, self.p, self.q, checked(x, positive, "The warning time"))

    def subs(self, values: Mapping[str | sp.Symbol, Number] | None = None, /, **named: Number) -> Self:
        """The model with values for free symbols.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential()).subs(scale=5, p=1, q=1).warning.mean()
        5/2
        """
        return with_values(self, self.core.read_values({**(values or {}), **named}))

    def pdf(
        self, x: ArrayLike | Number | None = None, y: ArrayLike | Number | None = None, dps: int | None = None
    ) -> Any:
        """The joint density: a formula for 0 < x < y, or its values.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential(scale=1), p=1, q=1).pdf()
        exp(-y)/y
        """
        if self.failure.core.shape.atoms:
            raise LifetimeError(f"{self.failure} has atoms, so there is no joint density.")
        if dps is None and not (self.core.symbols or is_formula(x) or is_formula(y)):
            return self._density_in_floats(*np.broadcast_arrays(floats(x, "x"), floats(y, "y")))
        a, b = WARNING if x is None else exact(x, "x"), FAILURE if y is None else exact(y, "y")
        is_outside = a.is_nonpositive or (b - a).is_nonpositive
        if dps is None:
            return sp.S.Zero if is_outside else self.core.present(joint_density(self, a, b))
        self.core.require_numbers("the density")
        with precision(read_dps(dps) + GUARD):
            if is_outside:
                return Digits(mp.zero, dps)
            given = value_of(conditional_density(self.p, self.q, a, b))
            return Digits(given * self.failure.core.digits.at(PDF, fraction(b)), dps)

    def _density_in_floats(self, x: Array, y: Array) -> Array | float:
        inside, logs = (x > 0) & (x < y) & (y < np.inf), np.full(x.shape, -np.inf)
        given = log_conditional(PDF, as_float(self.p), as_float(self.q), x[inside], y[inside] - x[inside])
        logs[inside] = given + self.failure.logpdf(y[inside])
        return np.exp(logs) if logs.ndim else float(np.exp(logs))

    def moment(self, i: Number, j: Number) -> sp.Expr:
        """E X**i Y**j, and ``oo`` where it diverges.

        Examples
        --------
        >>> ls.WarningFailure(ls.Weibull(shape=2, scale=10), p=2, q=3).moment(1, 1)
        40
        """
        i, j = exact(i, "i"), exact(j, "j")
        if (self.p + i).is_nonpositive:
            return sp.oo
        value = self.core.present(beta_moment(self.p, self.q, i)) * self.failure.moment(i + j)
        return sp.Piecewise((sp.piecewise_fold(value), self.p + i > 0), (sp.oo, True))

    def log_moment(self, i: int, j: int) -> sp.Expr:
        """E (log X)**i (log Y)**j.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential(scale=1), p=1, q=1).log_moment(1, 0)
        -1 - EulerGamma
        """
        i, j, h = whole(i, "i", 0, _MOST_LOGS), whole(j, "j", 0, _MOST_LOGS), sp.Dummy(real=True)
        fraction_logs = (substitute(beta_moment(self.p, self.q, h).diff(h, k), {h: sp.S.Zero}) for k in range(i + 1))
        logs = self.failure.log().core
        terms = (comb(i, k) * x * summaries.moment(logs, i - k + j) for k, x in enumerate(fraction_logs))
        return self.core.present(tidy(sp.Add(*terms)))

    def covariance(self) -> sp.Expr:
        """The covariance of X and Y.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential(), p=1, q=1).covariance()
        theta**2/2
        """
        return self.core.present(self.p / (self.p + self.q)) * self.failure.variance()

    def correlation(self) -> sp.Expr:
        """The correlation of X and Y.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential(), p=1, q=1).correlation()
        sqrt(15)/5
        """
        if self.failure.variance() in (0, sp.oo):
            raise LifetimeError(f"{self.failure} has variance {self.failure.variance()}, so there is no correlation.")
        return self.core.present(exact_correlation(self))

    def sample(self, size: int, rng: Seed = None) -> Array:
        """Random rows of (warning, failure).

        Examples
        --------
        >>> ls.WarningFailure(ls.Weibull(shape=2, scale=10), p=2, q=3).sample(5, rng=1).shape
        (5, 2)
        """
        self.core.require_numbers("a sample")
        rng = generator(rng)
        y = self.failure.sample(whole(size, "size", 0), rng)
        x = y * beta_variates(as_float(self.p), as_float(self.q), y.size, rng)
        return np.column_stack([np.clip(x, _LEAST_DOUBLE, np.nextafter(y, 0)), y])

    def simulate(self, n: int, end: float, rng: Seed = None) -> WarningData:
        """What is seen of n units in a test that stops at ``end``.

        Examples
        --------
        >>> ls.WarningFailure(ls.Weibull(shape=2, scale=10), p=2, q=3).simulate(20, end=5, rng=1).n
        20
        """
        pairs = self.sample(n, rng)
        warned, failed = np.where(pairs <= floats(end, "end"), pairs, np.inf).T
        return WarningData(warned, failed, end)


def joint_density(model: Joint, x: sp.Expr, y: sp.Expr) -> sp.Expr:
    """The formula for 0 < x < y."""
    return conditional_density(model.p, model.q, x, y) * model.failure.core.formulas.at(PDF, y)


def exact_correlation(model: Joint) -> sp.Expr:
    """The correlation, before any long number in it is shown as a decimal."""
    p, q, life = model.p, model.q, model.failure
    excess = tidy(life.core.formulas.at(MOMENT, sp.S(2)) / life.core.formulas.at(CUMULANT, 2))
    return 1 / sp.sqrt(sp.factor_terms(sp.together(1 + q * excess / (p * (p + q + 1)))))
