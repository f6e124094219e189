"""The law abstraction: its summaries, its algebra and its hand-offs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from ..errors import LifetimeError, require_choice
from ..numerics.types import Array
from ..symbolic.arguments import generator
from ..symbolic.derivation import Derivation, Step
from ..symbolic.exact import exact, whole
from .derive import derivation
from .display import Text, Typeset
from .parameters import Names
from .summaries import Summaries

MAX_SAMPLE_SIZE = 10**9


class Law(Summaries):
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

    __array_ufunc__ = None

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The least and greatest possible values.

        Examples
        --------
        >>> (ls.Weibull() + 3).support
        (3, oo)
        """
        return self._present(self._ends[0]), self._present(self._ends[1])

    @property
    def params(self) -> dict[str, sp.Expr]:
        """A family's parameters by keyword; for any other law, its free symbols by name.

        Examples
        --------
        >>> ls.Gamma(shape=2.5).params
        {'shape': 5/2, 'scale': theta}
        """
        return Names((name, symbol) for name, (symbol, _) in self._free.items())

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that ``fit`` estimates and ``explore`` gives sliders to.

        Examples
        --------
        >>> ls.Gamma(shape=2).free_symbols
        {theta}
        """
        return set(self._symbols)

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> "Law":
        """A new law with values for parameters, given by keyword, by a symbol's name or by the symbol.

        Examples
        --------
        >>> ls.Gamma().subs(shape=2, scale=3)
        Gamma(shape=2, scale=3)
        """
        if not isinstance(values, Mapping | None):
            raise LifetimeError(f"subs takes keywords or a dictionary, as in subs(shape=2), not {values!r}.")
        given = {**(values or {}), **named}
        return self._replace({self._symbol(key): exact(value, str(key)) for key, value in given.items()})

    def sample(self, size: int | tuple[int, ...], rng: Any = None) -> Array:
        """Draw random lifetimes. ``rng`` is a seed or a NumPy Generator.

        Examples
        --------
        >>> ls.Weibull(shape=2, scale=10).sample(3, rng=1).shape
        (3,)
        """
        self._require_numbers("a sample")
        shape = [whole(n, "size", 0, MAX_SAMPLE_SIZE) for n in (size if isinstance(size, tuple | list) else [size])]
        count = whole(int(np.prod(shape, dtype=object)), "size", 0, MAX_SAMPLE_SIZE)
        with np.errstate(all="ignore"):
            return (self._draw(count, generator(rng)) if count else np.empty(0)).reshape(shape)

    def derive(self, what: str = "pdf", n: Any = None) -> Derivation:
        """The worked steps that lead to a function or summary, named as its method is. ``n`` is a moment's order.

        Examples
        --------
        >>> ls.Weibull().derive("hazard").result
        beta*(t/eta)**(beta - 1)/eta
        """
        return derivation(self, what, n)

    def _premise(self, what: str) -> tuple[str, list[Step]]:
        """The steps that get one function from the law's definition, and that function's name."""
        raise NotImplementedError

    _origin: "Law | None" = None

    def _derived_from(self, construction: "Law") -> "Law":
        """This law, remembering the construction that it simplifies so that ``derive`` can start there."""
        return self._twin(_origin=construction)

    @property
    def route(self) -> str:
        """How the law's numbers are computed. A sum has a choice: see ``via``.

        Examples
        --------
        >>> (ls.Gamma(shape=2, scale=1) + ls.Weibull(shape=2, scale=1)).route
        'convolution'
        """
        return "composition" if self._children else "formula"

    def via(self, route: str) -> "Law":
        """The same law, computed by a named route.

        A sum offers ``"partial_fractions"``, ``"gamma_series"``, ``"hypergeometric"``, ``"stacy_series"``,
        ``"inversion"`` and ``"convolution"``, each where its terms allow.

        Examples
        --------
        >>> (ls.Gamma(shape=0.5, scale=1) + ls.Gamma(shape=2, scale=3)).via("gamma_series").route
        'gamma_series'
        """
        if self._origin is not None and route != self.route:
            return self._origin.via(route)
        require_choice(f"route for {self}:", route, [self.route])
        return self

    # Algebra. Each hook gives the result inside the law's own kind, or None.

    def _scaled(self, factor: sp.Expr) -> "Law | None":
        return None

    def _shifted(self, shift: sp.Expr) -> "Law | None":
        return None

    def _raised(self, exponent: sp.Expr) -> "Law | None":
        return None

    def _logged(self) -> "Law | None":
        return None

    def _exponentiated(self) -> "Law | None":
        return None

    def _as_stacy(self) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
        """(shape, scale, power), if this is a generalized gamma law."""
        return None

    def __add__(self, other: Any) -> "Law":
        from .affine import shifted
        from .sums.total import total

        return total([self, other]) if isinstance(other, Law) else shifted(self, other)

    __radd__ = __add__

    def __lt__(self, other: Any) -> bool:
        raise LifetimeError(
            "Laws have no order. For min(X, Y) use ls.series, for max(X, Y) ls.parallel, and for P(X > t) X.sf(t)."
        )

    __gt__ = __lt__

    def __sub__(self, other: Any) -> "Law":
        return self + -_constant(other, "subtracted from")

    def __mul__(self, factor: Any) -> "Law":
        from .affine import scaled

        return scaled(self, _constant(factor, "multiplied by"))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Law":
        return self * (1 / _constant(divisor, "divided by"))

    def __rtruediv__(self, numerator: Any) -> "Law":
        return self**-1 * numerator

    def __pow__(self, exponent: Any) -> "Law":
        from .monotone import raised

        return raised(self, _constant(exponent, "raised to"))

    def log(self) -> "Law":
        """The law of log T.

        Examples
        --------
        >>> ls.Lognormal(mu=1, sigma=2).log()
        Normal(mu=1, sigma=2)
        """
        from .monotone import logged

        return logged(self)

    def exp(self) -> "Law":
        """The law of exp(T).

        Examples
        --------
        >>> ls.Normal(mu=1, sigma=2).exp()
        Lognormal(mu=1, sigma=2)
        """
        from .monotone import exponentiated

        return exponentiated(self)

    def truncated(self, lower: Any = None, upper: Any = None) -> "Law":
        """The law of T given that lower < T <= upper.

        Examples
        --------
        >>> ls.Exponential(scale=1).truncated(lower=2).mean()
        3
        """
        from .truncation import Truncated

        return Truncated._build(self, -sp.oo if lower is None else lower, sp.oo if upper is None else upper)

    def plot(self, what: str = "pdf", ax: Any = None, t: Any = None, **style: Any) -> Any:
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
        from .interop import to_scipy

        return to_scipy(self)

    def _describe(self, show: Text) -> str:
        """The law in words or in LaTeX. ``show`` renders its parts."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._describe(Text())

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self._describe(Typeset())}$"


def _constant(value: Any, verb: str) -> sp.Expr:
    if isinstance(value, Law):
        raise LifetimeError(f"A law can be {verb} a number or symbol only. For a random scale, use ls.compound.")
    return exact(value, f"What a law is {verb}")


def require_law(value: Any, what: str) -> Law:
    """Refuse anything but a law, with a hint for the usual slips."""
    if isinstance(value, Law):
        return value
    is_family = isinstance(value, type) and issubclass(value, Law)
    hint = (
        f"Write ls.{value.__name__}() with brackets." if is_family else "Use a law such as ls.Gamma(shape=2, scale=1)."
    )
    raise LifetimeError(f"{what} must be a law, but is {value!r:.60}. {hint}")
