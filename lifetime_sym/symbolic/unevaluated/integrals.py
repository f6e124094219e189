"""Definite integrals that are left unevaluated, and their values."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...errors import AccuracyError
from ...numerics.context import mp
from ...numerics.precise_quadrature import integrate
from ...numerics.precision import precision, to_real
from ...numerics.quadrature import from_line, log_integrate
from ...numerics.roots import sign_changes
from ...numerics.types import Array, Point, Real
from ..exact import Number, exact, fraction, substitute
from ..program import OPAQUE, Evaluator, Program, compiled, is_costly, value_of
from ..symbols import by_name
from .evaluable import IN_DOUBLES, Evaluable
from .named import Named

# Logs of the distances from an end at which to look for an integrand's mass: from 1e-16 to 1e16.
_SCALES, _FINE_SCALES = np.arange(-36.0, 37.0, 2.0), np.arange(-36.0, 37.0, 0.25)


class Reading(NamedTuple):
    """An integrand's kinks and narrow peaks, or if they never end, a way to find its area from its values."""

    cuts: Sequence[sp.Expr] = ()
    area: Callable[[Callable[[Point], Real]], Real] | None = None


# Each reads the structure of (integrand, variable, low, high). ``calculus``, which imports this file, adds to the list.
READERS: list[Callable[[sp.Expr, sp.Symbol, sp.Expr, sp.Expr], Reading]] = []
# It adds its rules of integration here.
CLOSERS: list[Callable[["Integral"], sp.Expr]] = []


class Integral(Evaluable, sp.Integral):
    """A definite integral left unevaluated."""

    def __new__(cls, function: sp.Expr, *limits: sp.Basic, **assumptions: bool) -> "Integral":
        switches = function.atoms(sp.Piecewise) if isinstance(function, sp.Expr) else set()
        if not switches or (len(switches) == 1 and not function.has(sp.Integral)):
            return super().__new__(cls, function, *limits, **assumptions)
        # SymPy would fold them all into one, with a branch for each combination. It would even lift one out of an
        # inner integral, though its conditions are on that one's variable.
        integral = sp.Expr.__new__(cls, function, *super().__new__(cls, sp.Dummy(), *limits).limits)
        integral.is_commutative = True
        return integral

    def doit(self, **hints: bool) -> sp.Expr:
        # ``simplify`` calls this too, and SymPy's own search may never finish on these integrands.
        return CLOSERS[0](self) if CLOSERS else self


def guides(integrand: sp.Expr, x: sp.Symbol) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Marks and cuts for an integrand in x alone, from its named functions and its linear switches."""

    def solutions(expr: sp.Expr, levels: Sequence[Number]) -> list[sp.Expr]:
        slope = expr.diff(x)
        if expr.free_symbols != {x} or slope == 0 or slope.has(x):
            return []
        return [(exact(level) - expr.subs(x, 0)) / slope for level in levels]

    marks, cuts = [], []
    for named in integrand.atoms(Named):
        if named.args[0].shown and not any(arg.free_symbols for arg in named.args[2:]):
            mass, kinks = named.args[0].landmarks(*named.args[2:])
            marks += solutions(named.args[1], mass)
            cuts += solutions(named.args[1], kinks)
    for relation in integrand.atoms(sp.Rel):
        cuts += solutions(relation.lhs - relation.rhs, [0])
    for choice in integrand.atoms(sp.Min, sp.Max):
        cuts += solutions(choice.args[0] - choice.args[1], [0])
    for switch in integrand.atoms(sp.Heaviside, sp.Abs):
        cuts += solutions(switch.args[0], [0])
    return marks, cuts


def _scan(function: Callable[[Point], Real], low: Point, high: Point) -> list[Point]:
    """Find where an integrand has its mass, in whatever unit of time, by a coarse look at every scale."""
    if low == -np.inf and high == np.inf:
        return [*_scan(function, low, 0), 0, *_scan(function, 0, high)]
    with np.errstate(all="ignore"), precision(5):
        x, _, jacobian = from_line(_SCALES, np.float64(low), np.float64(high))
        seen = [(mp.log(abs(function(fraction(v)))) + j, v) for v, j in zip(x, jacobian, strict=True) if low < v < high]
    peak = max(range(len(seen)), key=lambda i: seen[i][0], default=0)
    return [v for _, v in seen[max(peak - 1, 0) : peak + 2]] or [low]


def _heights(program: Program, values: Sequence[Point], low: Point, high: Point) -> tuple[Array, Array]:
    """Points at every scale, with the integrand's share of the area near each where doubles can vouch for that."""
    if not program.vectorised or not all(isinstance(value, Fraction) for value in values):
        return np.empty(0), np.empty(0)
    if low == -np.inf and high == np.inf:
        halves = (_heights(program, values, *ends) for ends in ((low, 0), (0, high)))
        x, heights = map(np.concatenate, zip(*halves, strict=True))
        return x, heights
    with np.errstate(all="ignore"):
        x, _, jacobian = from_line(_FINE_SCALES, np.float64(to_real(low)), np.float64(to_real(high)))
        value, error = program.bounded(x, *(np.float64(to_real(value)) for value in values))
        heights = np.abs(value) * np.exp(jacobian)
        return x, np.where(np.isfinite(heights) & (error < np.abs(value) / 10), heights, 0)


def in_doubles(expr: sp.Integral, point: dict[sp.Symbol, sp.Expr]) -> tuple[float, float]:
    """The areas above and below the axis at a point, in doubles, or NaN. It is quick, but may miss a narrow peak."""
    (x, low, high), body = expr.limits[0], expr.function
    symbols = by_name(body.free_symbols - {x})
    program, values = compiled(body, x, *symbols), [fraction(point[y]) for y in symbols]
    with precision(IN_DOUBLES):
        a, b = (float(value_of(end, point)) for end in (low, high))
    if len(expr.limits) > 1 or not a < b:
        return np.nan, np.nan
    places, heights = _heights(program, values, a, b)
    if not heights.any():
        return np.nan, np.nan
    marks = places[np.clip(heights.argmax() + np.arange(-4, 5, 2), 0, places.size - 1)]
    has_switches = body.has(sp.Piecewise, sp.Heaviside, sp.Abs, sp.Min, sp.Max)
    cuts = guides(substitute(body, {y: point[y] for y in symbols}), x)[1] if has_switches else []
    with np.errstate(all="ignore"):
        # Each part has a corner where the integrand changes sign.
        cuts = [*cuts, *sign_changes(lambda y: program.floats(y, *map(np.float64, values))[0], places[heights > 0])]
        return _areas(program, values, a, b, list(marks), cuts)


def _with_real_values(body: sp.Expr, symbols: list[sp.Symbol], values: Sequence[Real]) -> sp.Expr:
    return substitute(body, {y: exact(v) for y, v in zip(symbols, values, strict=True) if not v.imag})


def _integral(expr: sp.Integral, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    if len(expr.limits[-1]) != 3:
        raise AccuracyError(f"{expr} has no limits, so it has no value. Give them.")
    bound, low, high = expr.limits[-1]
    x = sp.Dummy(**bound.assumptions0)
    body = (Integral(expr.function, *expr.limits[:-1]) if expr.limits[1:] else expr.function).xreplace({bound: x})
    program, limits = compiled(body, x, *symbols), [compiled(end, *symbols) for end in (low, high)]

    def evaluate(*values: Real) -> Real:
        point = [fraction(v) if isinstance(v, mp.mpf) else v for v in values]
        with precision(4 * mp.dps):
            a, b = (fraction(p.rounded(*point)[0]) for p in limits)
        integrand = _with_real_values(body, symbols, point)
        marks, cuts = guides(integrand, x)
        if is_costly(body) and program.vectorised and mp.dps <= IN_DOUBLES:
            return _integral_in_doubles(program, values, a, b, marks or [1], cuts)

        sign, a, b = (1, a, b) if a <= b else (-1, b, a)
        # Far out an integrand such as 1 - F cancels in thousands of digits, none of which the integral needs.
        negligible = 0 if is_costly(body) else _heights(program, point, a, b)[1].max(initial=0) * mp.eps**2

        def function(y: Point) -> Real:
            floor = negligible / (1 + abs(to_real(y)))
            value = program.digits(y, *point, absolute=floor)
            return mp.zero if abs(value) <= floor else value

        for reading in (read(integrand, x, exact(a), exact(b)) for read in READERS):
            if reading.area is not None:
                return sign * reading.area(function)
            cuts += reading.cuts
        return sign * integrate(function, a, b, map(fraction, marks or _scan(function, a, b)), map(fraction, cuts))

    return None, evaluate


def _areas(
    program: Program, values: Sequence[Real], low: Point, high: Point, marks: list[sp.Expr], cuts: list[sp.Expr]
) -> tuple[float, float]:
    def area(sign: int) -> float:
        def part(row: Array, points: Array, gap: Array) -> Array:
            heights = program.floats(points, *map(np.float64, values))[0] + np.zeros(points.size)
            return np.log(np.fmax(sign * heights, 0))

        logs = log_integrate(part, float(low), float(high), np.array(marks, float), np.array(cuts, float))
        return float(np.exp(logs[0]))

    return area(1), area(-1)


def _integral_in_doubles(
    program: Program, values: Sequence[Real], low: Point, high: Point, marks: list[sp.Expr], cuts: list[sp.Expr]
) -> Real:
    above, below = _areas(program, values, low, high, marks, cuts)
    if np.isnan(above - below):
        raise AccuracyError("An integral over a law with no closed form did not settle. Simplify the law.")
    return mp.mpf(above - below)


OPAQUE[sp.Integral] = _integral
