"""The user's side of a law: it reads arguments, picks one of the three forms, and hands over to its core."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .. import storage
from ..errors import LifetimeError, require_choice
from ..guesses import OF_A_LAW, missing
from ..numerics.types import Array, Seed
from ..symbolic.arguments import generator
from ..symbolic.derivation import Derivation
from ..symbolic.exact import Number, exact, whole
from ..symbolic.printing import plain
from . import calls
from .calls import Argument
from .core.completion import LawCore
from .derive import derivation
from .functions import Function
from .interface import Core, Definition
from .operations import Operation, apply
from .parameters import Names
from .recipe import Key, Model, with_values
from .written import summary_formula

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Drawing this many takes 3 GB.
MAX_SAMPLE_SIZE = 2 * 10**8
_RACE = "P(X < Y) is ls.derive(sp.Integral(X.pdf() * Y.sf(), (ls.t, 0, sp.oo))).result."


class Law(Model):
    """The law of a lifetime: a family, a sum, a mixture, a system, a first passage or a fitted model.

    Each function of a law has three forms. With no argument, a SymPy argument or a free symbol in the law, it is
    a SymPy formula. With a number or an array it is a float or an array. With ``dps`` it is an mpmath number
    that is right to that many digits.

    Laws combine as independent variables do: ``X + Y``, ``X + 3``, ``2 * X``, ``X / 2`` and ``X ** p``.

    Examples
    --------
    >>> T = ls.Gamma(shape=2, scale=3)
    >>> T.pdf()
    t*exp(-t/3)/9
    >>> T.sf([0, 6]).round(4)
    array([1.   , 0.406])
    >>> T.sf(6, dps=25)
    mpf('0.4060058497098380756819985')
    """

    core: Core
    # The construction that this law is the closed form of, where ``derive`` starts.
    _origin: "Law | None" = None
    __array_ufunc__ = None

    def __init__(self, definition: Definition) -> None:
        vars(self)["core"] = LawCore(self, definition)

    def __reduce__(self) -> tuple[Any, ...]:
        definition = self.core.definition
        return storage.stored(definition if type(self) is Law else self, *definition.parts)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            raise missing(self, name, OF_A_LAW)

    def _call(self, function: Function, x: Argument, dps: int | None) -> Any:
        return calls.evaluate(self.core, function, x, dps)

    def _summary(self, function: Function, n: Number | None = None) -> sp.Expr:
        return self.core.present(summary_formula(self.core, function, n))

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The least and greatest possible values.

        Examples
        --------
        >>> (ls.Weibull() + 3).support
        (3, oo)
        """
        return self.core.present(self.core.shape.low), self.core.present(self.core.shape.high)

    @property
    def params(self) -> dict[str, sp.Expr]:
        """A family's parameters by keyword; for any other law, its free symbols by name.

        Examples
        --------
        >>> ls.Gamma(shape=2.5).params
        {'shape': 5/2, 'scale': theta}
        """
        return Names((name, symbol) for name, (symbol, _) in self.core.free.items())

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that ``fit`` estimates and ``explore`` gives sliders to.

        Examples
        --------
        >>> ls.Gamma(shape=2).free_symbols
        {theta}
        """
        return set(self.core.symbols)

    def subs(self, values: Mapping[Key, Number] | None = None, /, **named: Number) -> "Law":
        """A new law with values for parameters, given by keyword, by a symbol's name or by the symbol.

        Examples
        --------
        >>> ls.Gamma().subs(shape=2, scale=3)
        Gamma(shape=2, scale=3)
        """
        if not isinstance(values, Mapping | None):
            raise LifetimeError(f"subs takes keywords or a dictionary, as in subs(shape=2), not {values!r}.")
        return with_values(self, self.core.read_values({**(values or {}), **named}))

    def pdf(self, t: Argument = None, dps: int | None = None) -> Any:
        """The density. For a discrete law it is the probability of t; otherwise atoms are left to ``mass``.

        Examples
        --------
        >>> ls.Exponential(rate=2).pdf()
        2*exp(-2*t)
        """
        return self._call(Function.PDF, t, dps)

    def cdf(self, t: Argument = None, dps: int | None = None) -> Any:
        """P(T <= t).

        Examples
        --------
        >>> ls.Exponential(rate=2).cdf()
        1 - exp(-2*t)
        """
        return self._call(Function.CDF, t, dps)

    def sf(self, t: Argument = None, dps: int | None = None) -> Any:
        """The survival function, or reliability: P(T > t). At infinity it is its limit, the share that never fail.

        Examples
        --------
        >>> ls.Weibull().sf()
        exp(-(t/eta)**beta)
        """
        return self._call(Function.SF, t, dps)

    def mass(self, t: Argument = None, dps: int | None = None) -> Any:
        """P(T = t), which is 0 except at an atom. ``mass(sympy.oo)`` is the share of units that never fail.

        Examples
        --------
        >>> ls.mixture([(0.25, 0), (0.75, ls.Exponential(rate=1))]).mass(0)
        0.25
        """
        return self._call(Function.MASS, t, dps)

    def logpdf(self, t: Argument = None, dps: int | None = None) -> Any:
        """The log of the density, which goes on where the density underflows.

        Examples
        --------
        >>> ls.Exponential(rate=1).logpdf(5000)
        -5000.0
        """
        return self._call(Function.LOGPDF, t, dps)

    def logsf(self, t: Argument = None, dps: int | None = None) -> Any:
        """The log of the survival function.

        Examples
        --------
        >>> round(ls.Gamma(shape=2.5, scale=1).logsf(2000), 6)
        -1988.882579
        """
        return self._call(Function.LOGSF, t, dps)

    def hazard(self, t: Argument = None, dps: int | None = None) -> Any:
        """The failure rate f(t) / S(t). For a discrete law it is P(T = t | T >= t).

        Examples
        --------
        >>> ls.Weibull(shape=2, scale=1).hazard()
        2*t
        """
        return self._call(Function.HAZARD, t, dps)

    def cumulative_hazard(self, t: Argument = None, dps: int | None = None) -> Any:
        """Minus the log of the survival function.

        Examples
        --------
        >>> ls.Weibull().cumulative_hazard()
        (t/eta)**beta
        """
        return self._call(Function.CUMULATIVE_HAZARD, t, dps)

    def mean_residual_life(self, t: Argument = None, dps: int | None = None) -> Any:
        """E[T - t | T > t], the life still to come at age t.

        Examples
        --------
        >>> ls.Exponential().mean_residual_life()
        theta
        """
        return self._call(Function.MEAN_RESIDUAL_LIFE, t, dps)

    def quantile(self, p: Argument = None, dps: int | None = None) -> Any:
        """The least t with P(T <= t) >= p, which is infinite if fewer than p ever fail.

        Examples
        --------
        >>> ls.Exponential().quantile(0.5)
        theta*log(2)
        """
        return self._call(Function.QUANTILE, p, dps)

    def isf(self, p: Argument = None, dps: int | None = None) -> Any:
        """The time that is survived with probability p, however small.

        Examples
        --------
        >>> round(ls.Gamma(shape=5, scale=1).isf(1e-17), 5)
        51.83694
        """
        return self._call(Function.ISF, p, dps)

    def laplace(self, s: Argument = None, dps: int | None = None) -> Any:
        """E exp(-s T), at real or complex s. It is infinite at a real s where the integral diverges.

        Units that never fail add nothing to it, so at 0 it is the share that do.

        Examples
        --------
        >>> ls.Gamma().laplace()
        (s*theta + 1)**(-k)
        """
        return self._call(Function.LAPLACE, s, dps)

    def mgf(self, s: Argument = None, dps: int | None = None) -> Any:
        """The moment generating function E exp(s T).

        Examples
        --------
        >>> ls.Lognormal(mu=0, sigma=1).mgf(0.01)
        inf
        """
        return self._call(Function.MGF, s, dps)

    def cgf(self, s: Argument = None, dps: int | None = None) -> Any:
        """The cumulant generating function, the log of ``mgf``.

        Examples
        --------
        >>> ls.Gamma().cgf()
        -k*log(-s*theta + 1)
        """
        return self._call(Function.CGF, s, dps)

    def moment(self, n: Number) -> sp.Expr:
        """E T**n, for a real or symbolic order, and ``oo`` where it diverges.

        Examples
        --------
        >>> ls.Weibull().moment(2)
        eta**2*gamma(1 + 2/beta)
        """
        return self._summary(Function.MOMENT, n)

    def cumulant(self, n: int) -> sp.Expr:
        """The nth cumulant.

        Examples
        --------
        >>> ls.Gamma().cumulant(3)
        2*k*theta**3
        """
        return self._summary(Function.CUMULANT, n)

    def mean(self) -> sp.Expr:
        """E T.

        Examples
        --------
        >>> (ls.Gamma(shape=2, scale=2) + ls.Gamma(shape=3, scale=2.5)).mean()
        23/2
        """
        return self._summary(Function.MEAN)

    def variance(self) -> sp.Expr:
        """E (T - E T)**2.

        Examples
        --------
        >>> ls.Gamma().variance()
        k*theta**2
        """
        return self._summary(Function.VARIANCE)

    def std(self) -> sp.Expr:
        """The standard deviation.

        Examples
        --------
        >>> ls.Gamma().std()
        sqrt(k)*theta
        """
        return self._summary(Function.STD)

    def cv(self) -> sp.Expr:
        """The coefficient of variation: the standard deviation over the mean.

        Examples
        --------
        >>> ls.Gamma().cv()
        1/sqrt(k)
        """
        return self._summary(Function.CV)

    def skewness(self) -> sp.Expr:
        """The third cumulant over the cube of the standard deviation.

        Examples
        --------
        >>> ls.Gamma().skewness()
        2/sqrt(k)
        """
        return self._summary(Function.SKEWNESS)

    def median(self) -> sp.Expr:
        """The time by which half have failed.

        Examples
        --------
        >>> ls.Exponential(scale=3).median()
        3*log(2)
        """
        return self.quantile(sp.S.Half)

    def log_moment(self, n: int) -> sp.Expr:
        """E (log T)**n. For the variance or skewness of log T, use ``log()``.

        Examples
        --------
        >>> ls.Weibull().log_moment(1)
        log(eta) - EulerGamma/beta
        """
        return self.log().moment(n)

    def hazard_limits(self) -> tuple[sp.Expr, sp.Expr]:
        """The limits of the hazard at the two ends of the support.

        Examples
        --------
        >>> ls.Gamma(shape=2, scale=4).hazard_limits()
        (0, 1/4)
        """
        return self.core.present(self.core.tails.initial_hazard()), self.core.present(self.core.tails.rate())

    def sample(self, size: int | tuple[int, ...], rng: Seed = None) -> Array:
        """Draw random lifetimes. ``rng`` is a seed or a NumPy Generator.

        Examples
        --------
        >>> ls.Weibull(shape=2, scale=10).sample(3, rng=1).shape
        (3,)
        """
        self.core.require_numbers("a sample")
        shape = [whole(n, "size", 0, MAX_SAMPLE_SIZE) for n in (size if isinstance(size, tuple | list) else [size])]
        count = whole(int(np.prod(shape, dtype=object)), "size", 0, MAX_SAMPLE_SIZE)
        with np.errstate(all="ignore"):
            return (self.core.draw(count, generator(rng)) if count else np.empty(0)).reshape(shape)

    def derive(self, what: str = "pdf", n: Number | None = None) -> Derivation:
        """The worked steps that lead to a function or summary, named as its method is. ``n`` is a moment's order.

        They end at the formula that the method gives. Where that has a condition, such as a support or a finite mean,
        the steps are for where it holds, and their ``conditions`` say so.

        Examples
        --------
        >>> ls.Weibull().derive("hazard").result
        beta*(t/eta)**(beta - 1)/eta
        """
        if what == "log_moment":
            return self.log().derive("moment", n)
        return derivation(self.core, (self._origin or self).core, what, n)

    @property
    def route(self) -> str:
        """How the law's numbers are computed. A sum has a choice: see ``via``.

        Examples
        --------
        >>> (ls.Gamma(shape=2, scale=1) + ls.Weibull(shape=2, scale=1)).route
        'convolution'
        """
        return self.core.definition.route() or ("composition" if self.core.components else "formula")

    def via(self, route: str) -> "Law":
        """The same law, computed by a named route.

        A sum offers ``"partial_fractions"``, ``"gamma_series"``, ``"hypergeometric"``, ``"stacy_series"``,
        ``"inversion"`` and ``"convolution"``, each where its terms allow. A first passage that goes by
        ``"eigenvalues"`` also offers ``"inversion"``.

        Examples
        --------
        >>> (ls.Gamma(shape=0.5, scale=1) + ls.Gamma(shape=2, scale=3)).via("gamma_series").route
        'gamma_series'
        """
        if (rerouted := self.core.definition.via(route)) is not None:
            return cast(Law, rerouted)
        if self._origin is not None and route != self.route:
            return self._origin.via(route)
        require_choice(f"route for {self}:", route, [self.route])
        return self

    def __add__(self, other: "Law | Number") -> "Law":
        return apply(Operation.ADD, [self, other]) if isinstance(other, Law) else apply(Operation.SHIFT, self, other)

    __radd__ = __add__

    def __lt__(self, other: object) -> bool:
        raise LifetimeError(
            f"Laws have no order. {_RACE} For P(X > t) use X.sf(t), for min(X, Y) ls.series, and for max(X, Y) "
            "ls.parallel."
        )

    __gt__ = __le__ = __ge__ = __lt__

    def __sub__(self, other: Number) -> "Law":
        if isinstance(other, Law):
            raise LifetimeError(f"One law cannot be subtracted from another. For stress and strength: {_RACE}")
        return self + -_constant(other, "subtracted from")

    def __mul__(self, factor: Number) -> "Law":
        return apply(Operation.SCALE, self, _constant(factor, "multiplied by"))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> "Law":
        return self * (1 / _constant(divisor, "divided by"))

    def __rtruediv__(self, numerator: Number) -> "Law":
        return self**-1 * numerator

    def __pow__(self, exponent: Number) -> "Law":
        return apply(Operation.POWER, self, _constant(exponent, "raised to"))

    def log(self) -> "Law":
        """The law of log T.

        Examples
        --------
        >>> ls.Lognormal(mu=1, sigma=2).log()
        Normal(mu=1, sigma=2)
        """
        return apply(Operation.LOG, self)

    def exp(self) -> "Law":
        """The law of exp(T).

        Examples
        --------
        >>> ls.Normal(mu=1, sigma=2).exp()
        Lognormal(mu=1, sigma=2)
        """
        return apply(Operation.EXP, self)

    def truncated(self, lower: Number | None = None, upper: Number | None = None) -> "Law":
        """The law of T given that lower < T <= upper.

        Examples
        --------
        >>> ls.Exponential(scale=1).truncated(lower=2).mean()
        3
        """
        return apply(Operation.TRUNCATE, self, -sp.oo if lower is None else lower, sp.oo if upper is None else upper)

    def plot(self, what: str = "pdf", ax: "Axes | None" = None, t: ArrayLike | None = None, **style: Any) -> "Axes":
        """Draw one function of the law, named as its method is, and return the Matplotlib axes.

        Examples
        --------
        >>> ls.Weibull(shape=2, scale=10).plot("hazard").get_ylabel()
        'hazard h(t)'
        """
        from ..plots.laws import plot_law

        return plot_law(self, what, ax, t, **style)

    def to_scipy(self) -> Any:
        """A frozen SciPy distribution that evaluates through this law.

        Examples
        --------
        >>> float(ls.Exponential(scale=2).to_scipy().mean())
        2.0
        """
        return apply(Operation.TO_SCIPY, self)


def _constant(value: Number, verb: str) -> sp.Expr:
    if isinstance(value, Law):
        raise LifetimeError(f"A law can be {verb} a number or symbol only. For a random scale, use ls.compound.")
    return exact(value, f"What a law is {verb}")


def require_law(value: object, what: str) -> Law:
    """Refuse anything but a law, with a hint for the usual slips."""
    if isinstance(value, Law):
        return value
    hint = "Use a law such as ls.Gamma(shape=2, scale=1)."
    if isinstance(value, type) and issubclass(value, Law):
        hint = f"Write ls.{value.__name__}() with brackets."
    raise LifetimeError(f"{what} must be a law, but is {value!r:.60}. {hint}")


def require_all_to_fail(law: Law, purpose: str) -> None:
    """Refuse a law that has, or may have, mass at infinity."""
    if not law.core.shape.is_proper:
        raise LifetimeError(
            f"{purpose} needs every unit to fail, but under {law} a share {plain(law.mass(sp.oo))} never do. "
            "Use the law's own functions, or keep the units that fail by some time with truncated(upper=...)."
        )


def simplified(construction: Law, closed: Law | None) -> Law:
    """The closed form of a construction if it has one, remembering where it came from; otherwise the construction."""
    if closed is None:
        return construction
    twin = object.__new__(type(closed))
    vars(twin).update(vars(closed), _origin=construction)
    return twin


D = TypeVar("D", bound=Definition)


def definition_of(law: Law, kind: type[D]) -> D | None:
    """A law's definition if it is of this kind: the way to ask whether a law is a mixture, say, and of what."""
    definition = law.core.definition
    return definition if isinstance(definition, kind) else None
