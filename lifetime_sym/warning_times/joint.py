"""The joint law of a warning and the failure that follows it."""

from collections.abc import Mapping
from functools import cached_property
from math import comb
from typing import Any, Self

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..errors import LifetimeError
from ..laws.base import Law, require_law
from ..laws.display import Text, Typeset
from ..laws.formulas import Formulas, tidy
from ..laws.parameters import Parameter, checked, positive, role
from ..numerics.context import mp
from ..numerics.precision import GUARD, Digits, precision
from ..numerics.types import Array, Seed
from ..symbolic.arguments import floats, generator, is_formula, read_dps
from ..symbolic.exact import Number, exact, fraction, substitute, whole
from ..symbolic.program import as_float, value_of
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


class Joint(Formulas):
    """See ``WarningFailure``, which adds what is derived and estimated from this law."""

    def __init__(self, failure: Law, p: Number | None = None, q: Number | None = None) -> None:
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

    def given_warning(self, x: Number) -> Law:
        """The law of the failure time Y after a warning at x.

        Examples
        --------
        >>> ls.WarningFailure(ls.Gamma(shape=5, scale=10), p=2, q=3).given_warning(4.0)
        Gamma(shape=3, scale=10) + 4
        """
        return after_warning(self.failure, self.p, self.q, checked(x, positive, "The warning time"))

    def _roles(self) -> list[tuple[sp.Symbol, Parameter]]:
        return super()._roles() + role(self.p, BEFORE) + role(self.q, AFTER)

    def subs(self, values: Mapping[str | sp.Symbol, Number] | None = None, /, **named: Number) -> Self:
        """The model with values for free symbols.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential()).subs(scale=5, p=1, q=1).warning.mean()
        5/2
        """
        return self._replace(
            {self._symbol(key): exact(value, str(key)) for key, value in {**(values or {}), **named}.items()}
        )

    def pdf(
        self, x: ArrayLike | Number | None = None, y: ArrayLike | Number | None = None, dps: int | None = None
    ) -> Any:
        """The joint density: a formula for 0 < x < y, or its values.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential(scale=1), p=1, q=1).pdf()
        exp(-y)/y
        """
        if self.failure._has_atoms:
            raise LifetimeError(f"{self.failure} has atoms, so there is no joint density.")
        if dps is None and not (self._symbols or is_formula(x) or is_formula(y)):
            return self._density_in_floats(*np.broadcast_arrays(floats(x, "x"), floats(y, "y")))
        a, b = WARNING if x is None else exact(x, "x"), FAILURE if y is None else exact(y, "y")
        is_outside = a.is_nonpositive or (b - a).is_nonpositive
        if dps is None:
            return sp.S.Zero if is_outside else self._present(joint_density(self, a, b))
        self._require_numbers("the density")
        with precision(read_dps(dps) + GUARD):
            if is_outside:
                return Digits(mp.zero, dps)
            given = value_of(conditional_density(self.p, self.q, a, b))
            return Digits(given * self.failure._digits("pdf", fraction(b)), dps)

    def _density_in_floats(self, x: Array, y: Array) -> Array | float:
        inside, logs = (x > 0) & (x < y) & (y < np.inf), np.full(x.shape, -np.inf)
        given = log_conditional("pdf", as_float(self.p), as_float(self.q), x[inside], y[inside] - x[inside])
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
        value = self._present(beta_moment(self.p, self.q, i)) * self.failure.moment(i + j)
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
        terms = (comb(i, k) * x * self.failure._unrounded.log_moment(i - k + j) for k, x in enumerate(fraction_logs))
        return self._present(tidy(sp.Add(*terms)))

    def covariance(self) -> sp.Expr:
        """The covariance of X and Y.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential(), p=1, q=1).covariance()
        theta**2/2
        """
        return self._present(self.p / (self.p + self.q)) * self.failure.variance()

    def correlation(self) -> sp.Expr:
        """The correlation of X and Y.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential(), p=1, q=1).correlation()
        sqrt(15)/5
        """
        if self.failure.variance() in (0, sp.oo):
            raise LifetimeError(f"{self.failure} has variance {self.failure.variance()}, so there is no correlation.")
        return self._present(exact_correlation(self))

    def sample(self, size: int, rng: Seed = None) -> Array:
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

    def _describe(self, show: Text) -> str:
        return show.call("WarningFailure", self.failure, p=self.p, q=self.q)

    def __repr__(self) -> str:
        return self._describe(Text())

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self._describe(Typeset())}$"


def joint_density(model: Joint, x: sp.Expr, y: sp.Expr) -> sp.Expr:
    """The formula for 0 < x < y."""
    return conditional_density(model.p, model.q, x, y) * model.failure._formula("pdf", y)


def exact_correlation(model: Joint) -> sp.Expr:
    """The correlation, before any long number in it is shown as a decimal."""
    p, q, life = model.p, model.q, model.failure
    excess = tidy(life._raw_moment(sp.S(2)) / life._raw_cumulant(2))
    return 1 / sp.sqrt(sp.factor_terms(sp.together(1 + q * excess / (p * (p + q + 1)))))
