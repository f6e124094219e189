"""The one entry point for inverting a transform: in closed form, checked, or by a named algorithm."""

from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from sympy.printing.printer import Printer

from ..errors import LifetimeError
from ..internals import printed
from ..numerics.context import mp
from ..numerics.precision import precision
from ..numerics.types import Array, Point, Real
from ..symbolic.arguments import evaluate_at, floats, is_formula
from ..symbolic.exact import Number, as_decimals, exact, fraction, is_long, substitute, to_mpf, unhold
from ..symbolic.program import OPAQUE, Evaluator
from ..symbolic.symbols import adopt, by_name, s, t
from ..symbolic.unevaluated import Evaluable, Named
from .checked import Checked, Source
from .closed import closed_inverse, without_impulses
from .delays import refuse_advances, split_delays
from .formula import Formula, plain_function
from .given import Given
from .integrals import inverse_by_integrals
from .limits import limit_of, power_law
from .methods import REAL_AXIS, RULES_IN_DOUBLES, named_method

__all__ = ["InverseLaplace", "inverse_formula", "invert", "limit_of", "power_law", "without_impulses"]

# Asked for floats, a raw method works in a double's digits, but for those on the real axis, which would keep none.
_RAW_DIGITS, _REAL_AXIS_DIGITS = 15, 40


class InverseLaplace(Evaluable, sp.InverseLaplaceTransform):
    """An inverse transform left unevaluated. Its numbers come from the checked inversion."""

    def doit(self, **hints: bool) -> sp.Expr:
        return self

    @property
    def free_symbols(self) -> set[sp.Symbol]:  # type: ignore[override]
        return (self.args[0].free_symbols - {self.args[1]}) | self.args[2].free_symbols

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        transform, z, time = self.args[:3]
        return self.func(transform.diff(symbol) + z * transform * time.diff(symbol), z, time, None)

    def _latex(self, printer: Printer) -> str:
        transform, _, time = (printed(printer, x) for x in self.args[:3])
        return rf"\mathcal{{L}}^{{-1}}\left[{transform}\right]\left({time}\right)"


def _inverse_value(expr: sp.InverseLaplaceTransform, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    def evaluate(*values: Real) -> Any:
        point = {x: exact(v) for x, v in zip(symbols, values, strict=True)}
        transform = substitute(expr.args[0].xreplace({expr.args[1]: s}), {k: v for k, v in point.items() if k != s})
        time = fraction(substitute(expr.args[2], point))
        return Checked(unhold(transform)).in_digits([time])[0]

    return None, evaluate


OPAQUE[sp.InverseLaplaceTransform] = _inverse_value


def inverse_formula(expr: sp.Expr, time: sp.Symbol) -> sp.Expr:
    """The inverse as a formula in ``time``: closed where possible, and otherwise unevaluated."""
    pieces = split_delays(unhold(expr))
    terms = []
    for delay, piece in (pieces or {}).items():
        # A dummy of either sign keeps impulses alive, which vanish at once for a positive symbol.
        x = sp.Dummy(real=True)
        variable = time if delay == 0 else x
        closed = closed_inverse(piece, variable)
        if closed is None and (closed := inverse_by_integrals(piece, variable)) is None:
            break
        terms.append(closed if delay == 0 else _switched_on(closed, x, time - delay))
    else:
        if pieces is not None:
            refuse_advances(pieces)
            return sp.Add(*terms)
    return InverseLaplace(expr, s, time, None)


def _switched_on(closed: sp.Expr, x: sp.Symbol, elapsed: sp.Expr) -> sp.Expr:
    smooth = without_impulses(closed)
    return substitute(closed - smooth + smooth * sp.Heaviside(x, 1), {x: elapsed})


def _raw(source: Source, times: ArrayLike | Number, dps: int | None, method: str, options: dict[str, Number]) -> Any:
    algorithm, on_real_axis = named_method(method, options), method in REAL_AXIS
    if isinstance(source, sp.Expr) and source.has(sp.Integral, Named):
        # A raw method's nodes lie on no one line, so each value is an integral of its own.
        source = plain_function(source)
    given = Formula(source) if isinstance(source, sp.Expr) else Given(source)
    points = floats(times, "t")
    if np.any(points < 0 if on_real_axis else points <= 0):
        raise LifetimeError(
            f"The {method} method needs t > 0, but t is {points.min():g}. The default method takes any t."
        )

    def in_digits(x: list[Point]) -> list[Real]:
        with precision(dps or (_REAL_AXIS_DIGITS if on_real_axis else _RAW_DIGITS)):
            return algorithm(lambda z: mp.convert(given.at(z)), [to_mpf(v) for v in x])

    def in_floats(x: Array) -> Array:
        if method not in RULES_IN_DOUBLES:
            return np.array(in_digits([fraction(v) for v in x]), float)
        nodes, weights = RULES_IN_DOUBLES[method](**options)
        return np.asarray(given.values(nodes / x[:, None]).real @ weights / x)

    return evaluate_at(times, dps, "t", in_floats, in_digits)


def _read(transform: Source | Number) -> tuple[Source, list[sp.Symbol]]:
    """The transform as a function or an exact formula in s, and the other symbols in it."""
    if isinstance(transform, sp.Lambda):
        transform = transform(s)
    if callable(transform) and not isinstance(transform, sp.Expr):
        return transform, []
    source = unhold(adopt(transform, s, "The transform"))
    unknown = by_name(source.free_symbols - {s})
    if any(x.name == t.name for x in unknown):
        raise LifetimeError("The transform holds t. Write it in ls.s alone.")
    return source, unknown


def _as_formula(source: sp.Expr, time: ArrayLike | Number | None, had_floats: bool) -> sp.Expr:
    formula = inverse_formula(source, t)
    formula = formula if time is None else substitute(formula, {t: exact(time, "t")})
    return as_decimals(formula) if had_floats and is_long(source) else formula


def _checked(source: Source, time: ArrayLike | Number, dps: int | None, abscissa: float | None) -> Any:
    points = floats(time, "t").ravel()
    if np.isinf(points).any():
        raise LifetimeError("t must be finite. For the limit, use the final value of s F(s).")
    edge = None if abscissa is None else float(floats(abscissa, "abscissa"))
    checked = Checked(source, edge)
    return evaluate_at(time, dps, "t", checked.in_floats, checked.in_digits)


def invert(
    transform: Source | Number,
    time: ArrayLike | Number | None = None,
    *,
    dps: int | None = None,
    method: str | None = None,
    abscissa: float | None = None,
    **options: Number,
) -> Any:
    """Invert a Laplace transform.

    Parameters
    ----------
    transform
        A formula in ``ls.s``, such as a law's ``laplace()``, which may hold special functions and integrals of
        ``f(u)*exp(-s*u)``. Or a function of a complex number (write it with mpmath for full precision).
    time
        Left out, the result is a formula in ``ls.t``: closed for rational transforms times delays, and otherwise
        unevaluated. A number or array gives values that meet the accuracy contract or raise ``AccuracyError``.
    dps
        Digits wanted. For a named method, the digits that it works with.
    method
        One classical algorithm, raw and unchecked, with its tuning parameters as keywords:
        ``"euler"`` (damping, terms, averaged); ``"talbot"``, ``"stehfest"``, ``"dehoog"`` and ``"cohen"``
        (degree); ``"bellman"`` (nodes, scale); ``"papoulis"`` (terms, rate); ``"miller_guy"`` (terms, beta, rate).
    abscissa
        The largest real part of any singularity, if you know it. It lets far tails be found in doubles.

    Examples
    --------
    >>> ls.invert(1 / (ls.s + 1) ** 2)
    t*exp(-t)
    >>> ls.invert(1 / sp.sqrt(ls.s**2 + 1), 2.0, dps=20)
    mpf('0.22389077914123566805')
    >>> round(ls.invert(1 / (ls.s + 1), 1.0, method="euler"), 7)
    0.3678794
    """
    source, unknown = _read(transform)
    if options and method is None:
        raise LifetimeError(f"The option {next(iter(options))!r} tunes a named algorithm. Give method= as well.")
    asks_for_numbers = method is not None or dps is not None
    if isinstance(source, sp.Expr) and not asks_for_numbers and (is_formula(time) or unknown):
        return _as_formula(source, time, had_floats=sp.S(transform).has(sp.Float))
    if time is None or unknown:
        lacking = f"a value for {', '.join(map(str, unknown))}" if unknown else "the times at which to invert"
        raise LifetimeError(f"A numerical inversion needs {lacking}. A closed form needs a formula in ls.s.")
    return _checked(source, time, dps, abscissa) if method is None else _raw(source, time, dps, method, options)
