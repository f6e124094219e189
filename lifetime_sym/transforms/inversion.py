"""The one entry point for inverting a transform: in closed form, checked, or by a named algorithm."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ..errors import AccuracyError, LifetimeError
from ..numerics.context import mp
from ..numerics.precision import precision, without_cancellation
from ..numerics.types import Array
from ..symbolic.arguments import evaluate_at, floats, is_formula
from ..symbolic.exact import as_decimals, exact, fraction, is_long, power, substitute, to_mpf, unhold
from ..symbolic.program import OPAQUE, Evaluator, compiled
from ..symbolic.symbols import adopt, by_name, s, t
from ..symbolic.unevaluated import Evaluable
from .delays import split_delays
from .given import Formula, Given
from .line import TOLERANCE, invert_in_floats
from .methods import REAL_AXIS, euler_rule, named_method
from .precise_line import invert_in_digits
from .rational import invert_rational

_UNDERFLOW = mp.mpf("1e-320")


class InverseLaplace(Evaluable, sp.InverseLaplaceTransform):
    """An inverse transform left unevaluated. Its numbers come from the checked inversion."""

    def doit(self, **hints: Any) -> sp.Expr:
        return self

    @property
    def free_symbols(self) -> set[sp.Symbol]:  # type: ignore[override]
        return (self.args[0].free_symbols - {self.args[1]}) | self.args[2].free_symbols

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        transform, z, time = self.args[:3]
        return self.func(transform.diff(symbol) + z * transform * time.diff(symbol), z, time, None)

    def _latex(self, printer: Any) -> str:
        transform, _, time = map(printer._print, self.args[:3])
        return rf"\mathcal{{L}}^{{-1}}\left[{transform}\right]\left({time}\right)"


def _inverse_value(expr: sp.InverseLaplaceTransform, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    def evaluate(*values: Any) -> Any:
        point = {x: exact(v) for x, v in zip(symbols, values, strict=True)}
        transform = substitute(expr.args[0].xreplace({expr.args[1]: s}), {k: v for k, v in point.items() if k != s})
        time = fraction(substitute(expr.args[2], point))
        return _Checked(unhold(transform), None, [float(time)]).in_digits([time])[0]

    return None, evaluate


OPAQUE[sp.InverseLaplaceTransform] = _inverse_value


def _fractional_power(expr: sp.Expr, time: sp.Expr) -> sp.Expr | None:
    """The inverse of a constant times (a + b s)**-k."""
    constant, rest = expr.as_independent(s, as_Add=False)
    base, exponent = rest.as_base_exp()
    slope = base.diff(s)
    if slope.has(s) or exponent.has(s) or not (-exponent).is_positive:
        return None
    k = sp.Dummy(positive=True)
    shape = substitute(time ** (k - 1) / sp.gamma(k), {k: -exponent})
    return constant * power(slope, exponent) * shape * sp.exp(-base.subs(s, 0) / slope * time)


@lru_cache(maxsize=256)
def closed_inverse(expr: sp.Expr, time: sp.Expr) -> sp.Expr | None:
    """The closed inverse of a transform with no delay, or None if it has none that is known here."""
    terms = []
    for term in sp.Add.make_args(expr):
        if term.has(sp.Integral):
            return None
        terms.append(invert_rational(term, time) if term.is_rational_function(s) else _fractional_power(term, time))
    return None if None in terms else sp.Add(*terms)


def inverse_formula(expr: sp.Expr, time: sp.Symbol) -> sp.Expr:
    """The inverse as a formula in ``time``: closed where possible, and otherwise unevaluated."""
    pieces = split_delays(unhold(expr))
    terms = []
    for delay, piece in (pieces or {}).items():
        # A dummy of either sign keeps impulses alive, which vanish at once for a positive symbol.
        x = sp.Dummy(real=True)
        closed = closed_inverse(piece, time if delay == 0 else x)
        if closed is None:
            break
        terms.append(closed if delay == 0 else _switched_on(closed, x, time - delay))
    else:
        if pieces is not None:
            return sp.Add(*terms)
    return InverseLaplace(expr, s, time, None)


def _switched_on(closed: sp.Expr, x: sp.Symbol, elapsed: sp.Expr) -> sp.Expr:
    smooth = without_impulses(closed)
    return substitute(closed - smooth + smooth * sp.Heaviside(x, 1), {x: elapsed})


def without_impulses(expr: sp.Expr) -> sp.Expr:
    """The ordinary part of a function."""
    return expr.xreplace(dict.fromkeys(expr.atoms(sp.DiracDelta), sp.S.Zero))


def power_law(function: Callable[[Any], Any]) -> tuple[Any, Any]:
    """(c, a) such that the function is c x**a near 0, read off at two points far below the working precision."""
    near, nearer = (Fraction(1, 10 ** (k * max(mp.dps, 20))) for k in (20, 40))
    with precision(max(mp.dps, 20) + 10):
        first, second = function(near), function(nearer)
        if not second or not first:
            return mp.zero, mp.inf
        exponent = mp.log(abs(second / first)) / mp.log(to_mpf(nearer / near))
        exponent = mp.zero if abs(exponent) < 1e-17 else exponent
        return second / to_mpf(nearer) ** exponent, exponent


def limit_of(coefficient: Any, exponent: Any) -> Any:
    """The limit at 0 of c x**a."""
    return coefficient if not exponent else mp.zero if exponent > 0 else mp.sign(coefficient) * mp.inf


class _Piece:
    """One undelayed part of a transform, evaluated from its closed inverse if that is simple."""

    def __init__(self, source: Any, abscissa: float | None, elapsed: list[float]) -> None:
        closed = closed_inverse(source, t) if isinstance(source, sp.Expr) else None
        self._closed = None if closed is None or closed.has(sp.RootSum) else compiled(without_impulses(closed), t)
        self._transform = Formula(source) if isinstance(source, sp.Expr) else Given(source)
        if self._closed is None and (later := [x for x in elapsed if x > 0]):
            self._transform.survey(min(later), max(later), abscissa)

    def in_floats(self, x: Array) -> tuple[Array, Array]:
        """Values and bounds on their absolute errors."""
        if self._closed is not None:
            return self._closed.bounded(x)
        logs, signs, on = np.full(x.size, -np.inf), np.ones(x.size), x > self._transform.delay
        logs[on], signs[on] = invert_in_floats(self._transform, x[on])
        return signs * np.exp(logs), TOLERANCE * np.exp(logs)

    def in_digits(self, x: list[Any], absolute: Any) -> list[Any]:
        later = [v for v in x if v > 0]
        if self._closed is not None:
            found = [self._closed.digits(v, absolute=absolute) for v in later]
        else:
            found = invert_in_digits(self._transform, later, absolute)
        values = dict(zip(later, found, strict=True))
        return [values[v] if v > 0 else mp.zero if v < 0 else self._at_zero() for v in x]

    def _at_zero(self) -> Any:
        if self._closed is not None:
            return limit_of(*power_law(self._closed.digits))
        return limit_of(*power_law(lambda x: self._transform.digits([1 / to_mpf(x)], np.inf)[0].real / to_mpf(x)))


class _Checked:
    """The checked inverse of a formula or function, ready for the given times."""

    def __init__(self, source: Any, abscissa: float | None, times: Any) -> None:
        split = split_delays(source, max(times)) if isinstance(source, sp.Expr) else None
        self._pieces = [
            (fraction(delay), _Piece(piece, abscissa, [x - float(delay) for x in times]))
            for delay, piece in ({0: source} if split is None else split).items()
        ]

    def in_floats(self, times: Array) -> Array:
        total, error = np.zeros(times.size), np.zeros(times.size)
        for delay, piece in self._pieces:
            elapsed = times - float(delay)
            # Just after a delay the subtraction has lost digits, so those points go the exact way.
            error[np.abs(elapsed) <= 1e-4 * float(delay)] = np.inf
            if (on := elapsed > 0).any():
                value, bound = piece.in_floats(elapsed[on])
                total[on] += value
                error[on] += bound
        doubtful = ~(error <= 5 * TOLERANCE * np.abs(total) + 1e-320)
        with precision(13):
            total[doubtful] = [float(v) for v in self.in_digits([fraction(x) for x in times[doubtful]], _UNDERFLOW)]
        return total

    def in_digits(self, times: list[Any], absolute: Any = 0) -> list[Any]:
        def terms(points: list[Any]) -> list[list[Any]]:
            return [piece.in_digits([x - delay for x in points], absolute) for delay, piece in self._pieces]

        results = []
        for x, *parts in zip(times, *terms(times), strict=True):
            total = mp.fsum(parts)
            if abs(total) < 1e-3 * mp.fsum(parts, absolute=True):
                total = self._cancelling(lambda x=x: [part[0] for part in terms([x])], absolute)  # type: ignore[misc]
            if mp.isnan(total):
                raise AccuracyError(f"The inverse has no value at t = {float(x):g}. Check the transform's formula.")
            results.append(total)
        return results

    def _cancelling(self, terms: Callable[[], list[Any]], absolute: Any) -> Any:
        # Pulses end in exact cancellation, which a floor far below the goal turns into 0.
        floor = absolute or mp.mpf(10) ** -(mp.dps + 400)
        total = without_cancellation(lambda: [*terms(), floor], "The sum of the delayed terms") - floor
        return total if abs(total) > floor else mp.zero


def _raw(source: Any, times: Any, dps: Any, method: str, options: dict[str, Any]) -> Any:
    algorithm = named_method(method, options)
    given = Formula(source) if isinstance(source, sp.Expr) else Given(source)
    points = floats(times, "t")
    if np.any(points < 0) or (method not in REAL_AXIS and np.any(points == 0)):
        raise LifetimeError(
            f"The {method} method needs t > 0, but t is {points.min():g}. The default method takes any t."
        )

    def in_digits(x: list[Any], digits: int) -> list[Any]:
        with precision(digits):
            return algorithm(lambda z: mp.convert(given.at(z)), [to_mpf(v) for v in x])

    def in_floats(x: Array) -> Array:
        if method == "euler":
            nodes, weights = euler_rule(**options)
            return np.asarray(given.values(nodes / x[:, None]).real @ weights / x)
        return np.array(in_digits([fraction(v) for v in x], 40 if method in REAL_AXIS else 15), float)

    return evaluate_at(times, dps, "t", in_floats, lambda x: in_digits(x, dps))


def invert(
    transform: Any,
    time: Any = None,
    *,
    dps: int | None = None,
    method: str | None = None,
    abscissa: float | None = None,
    **options: Any,
) -> Any:
    """Invert a Laplace transform.

    Parameters
    ----------
    transform
        A formula in ``ls.s``, or a function of a complex number (write it with mpmath for full precision).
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
    is_function = callable(transform) and not isinstance(transform, sp.Expr) or isinstance(transform, sp.Lambda)
    source = transform if is_function else unhold(adopt(transform, s, "The transform"))
    if options and method is None:
        raise LifetimeError(f"The option {next(iter(options))!r} tunes a named algorithm. Give method= as well.")
    unknown = [] if is_function else by_name(source.free_symbols - {s})
    if any(x.name == "t" for x in unknown):
        raise LifetimeError("The transform holds t. Write it in ls.s alone.")
    if not is_function and method is None and dps is None and (is_formula(time) or unknown):
        formula = inverse_formula(source, t)
        formula = formula if time is None else substitute(formula, {t: exact(time, "t")})
        return as_decimals(formula) if is_long(source) and sp.S(transform).has(sp.Float) else formula
    if time is None or unknown:
        lacking = f"a value for {', '.join(map(str, unknown))}" if unknown else "the times at which to invert"
        raise LifetimeError(f"A numerical inversion needs {lacking}. A closed form needs a formula in ls.s.")
    if method is not None:
        return _raw(source, time, dps, method, options)
    points = floats(time, "t").ravel()
    if np.isinf(points).any():
        raise LifetimeError("t must be finite. For the limit, use the final value of s F(s).")
    edge = None if abscissa is None else float(floats(abscissa, "abscissa"))
    checked = _Checked(source, edge, points.tolist() or [0.0])
    return evaluate_at(time, dps, "t", checked.in_floats, checked.in_digits)
