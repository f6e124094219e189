"""Honest formulas for what has no closed form: integrals, roots and named functions that still evaluate."""

from collections.abc import Callable
from functools import lru_cache
from inspect import currentframe
from traceback import walk_stack
from typing import Any

import numpy as np
import sympy as sp

from ..errors import AccuracyError
from ..numerics.context import mp
from ..numerics.precise_quadrature import integrate
from ..numerics.precision import precision, without_cancellation
from ..numerics.quadrature import from_line, log_integrate
from ..numerics.roots import rising_root
from .exact import exact, fraction, substitute
from .program import COSTLY_DIGITS, OPAQUE, SPARE_DIGITS, Evaluator, Program, compiled, is_costly, value_of

_MAX_SERIES_TERMS = 20_000
# ``float()`` asks SymPy for 18 digits. Up to here, a costly formula is given to a float's accuracy instead.
_FLOAT_DIGITS = 19
_IN_DOUBLES = COSTLY_DIGITS + SPARE_DIGITS


def _digits_wanted(digits: int) -> int:
    """The digits that the user asked of ``evalf``.

    SymPy asks each part of a sum or product for more, and has no way to pass the first request down. Without it,
    ``float(2 * law.mean() + 1)`` would take minutes where ``float(law.mean())`` takes milliseconds.
    """
    frames = (frame for frame, _ in walk_stack(currentframe()) if frame.f_code is sp.Expr.evalf.__code__)
    return min(digits, max((frame.f_locals["n"] or 15 for frame in frames), default=digits))


class Evaluable:
    """Sends ``evalf`` and ``float`` to the package's own evaluation."""

    free_symbols: set[sp.Symbol]

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        digits = int(prec / 3.33) + 1
        return sp.Expr._from_mpmath(
            _constant_value(self, max(digits, 27), is_costly(self) and _digits_wanted(digits) <= _FLOAT_DIGITS), prec
        )


@lru_cache(maxsize=256)
def _constant_value(expr: sp.Expr, digits: int, in_doubles: bool) -> Any:
    with precision(COSTLY_DIGITS if in_doubles else digits - 4):
        return value_of(expr)


class Integral(Evaluable, sp.Integral):
    """A definite integral left unevaluated."""

    def doit(self, **hints: Any) -> sp.Expr:
        # ``simplify`` calls this, and symbolic integration of these integrands may never finish.
        return self


class Whole(Evaluable, sp.Expr):
    """A costly constant to be evaluated in one piece. SymPy would ask each integral in it for ever more digits."""

    is_commutative = is_extended_real = is_wrapper = True

    def _latex(self, printer: Any) -> str:
        return rf"\left({printer._print(self.args[0])}\right)"

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])})"


class Labelled(sp.Expr):
    """(symbol, formula): a formula that is shown by a short name."""

    is_commutative = is_wrapper = True

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set(self.args[1].free_symbols)

    def _latex(self, printer: Any) -> str:
        return str(printer._print(self.args[0]))

    _sympystr = _latex


class Handle(sp.Atom):
    """The Python side of a ``Named`` function. Subclasses say how to evaluate it."""

    label: str
    shown: int = 1
    costly: bool = False

    def in_digits(self, *values: Any) -> Any:
        raise NotImplementedError

    def in_floats(self, *values: Any) -> Any:
        raise NotImplementedError

    def landmarks(self, *hidden: Any) -> tuple[list[Any], list[Any]]:
        """Where the function has its mass, and where it is not smooth."""
        return [], []


class Named(Evaluable, sp.Expr):
    """A function shown by name, such as S(t), with arguments (handle, shown arguments, hidden arguments)."""

    is_commutative = is_extended_real = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _show(self, printer: Any, label: str, left: str, right: str) -> str:
        shown = self.args[1 : 1 + self.args[0].shown]
        return label + (left + ", ".join(map(printer._print, shown)) + right if shown else "")

    def _latex(self, printer: Any) -> str:
        return self._show(printer, self.args[0].label, r"{\left(", r"\right)}")

    def _sympystr(self, printer: Any) -> str:
        label = self.args[0].label.replace(r"\operatorname", "").replace(r"\mathrm", "")
        return self._show(printer, label.translate(str.maketrans("", "", "\\{}")), "(", ")")

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        return None if symbol in self.free_symbols else sp.S.Zero

    def sort_key(self, order: Any = None) -> tuple[Any, ...]:
        return sp.Function(self.args[0].label)(*self.args[1:]).sort_key(order)


class Root(Evaluable, sp.Expr):
    """(Lambda, low, high): the first point of (low, high) at which a rising function reaches 0."""

    is_commutative = is_extended_real = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _latex(self, printer: Any) -> str:
        (x,), body = self.args[0].args
        return rf"\left\{{{printer._print(x)} : {printer._print(body)} = 0\right\}}"

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        (x,), body = self.args[0].args
        return (-body.diff(symbol) / body.diff(x)).xreplace({x: self})


class TaylorPolynomial(Evaluable, sp.Expr):
    """(Lambda, degree, argument): a function's Taylor polynomial about 0, left unevaluated."""

    is_commutative = True

    def _latex(self, printer: Any) -> str:
        return rf"\left[{printer._print(self.args[0].expr)}\right]_{{\text{{to order }} {self.args[1]}}}"

    def _sympystr(self, printer: Any) -> str:
        return f"[{printer._print(self.args[0].expr)}] to order {self.args[1]}"


def _taylor(expr: TaylorPolynomial, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    (bound,), body = expr.args[0].args
    x, degree = sp.Dummy(), int(expr.args[1])
    program, argument = compiled(body.xreplace({bound: x}), x, *symbols), compiled(expr.args[2], *symbols)

    def evaluate(*values: Any) -> Any:
        with precision(2 * mp.dps):
            coefficients = mp.taylor(lambda y: program.rounded(y, *values)[0], 0, degree, chop=False)
            return mp.polyval(coefficients[::-1], argument.rounded(*values)[0])

    return None, evaluate


def _named(expr: Named, symbols: list[sp.Symbol]) -> tuple[Evaluator, Evaluator]:
    handle, programs = expr.args[0], [compiled(arg, *symbols) for arg in expr.args[1:]]

    def in_floats(*values: Any) -> Any:
        return handle.in_floats(*(p.floats(*values)[0] for p in programs))

    def in_digits(*values: Any) -> Any:
        if handle.costly and mp.dps <= _IN_DOUBLES:
            return mp.mpf(float(in_floats(*map(np.float64, values))))
        with precision(2 * mp.dps):
            args = [
                fraction(x if x.is_Rational else p.rounded(*values)[0])
                for x, p in zip(expr.args[1:], programs, strict=True)
            ]
        return handle.in_digits(*args)

    return in_floats, in_digits


def _guides(integrand: sp.Expr, x: sp.Symbol) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Marks and cuts for an integrand in x alone, from its named functions and its linear switches."""

    def solutions(expr: sp.Expr, levels: list[Any]) -> list[sp.Expr]:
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
    for switch in integrand.atoms(sp.Heaviside, sp.Abs):
        cuts += solutions(switch.args[0], [0])
    return marks, cuts


def _scan(function: Callable[[Any], Any], low: Any, high: Any) -> list[Any]:
    """Find where an integrand has its mass, in whatever unit of time, by a coarse look at every scale."""
    if low == -np.inf and high == np.inf:
        return [*_scan(function, low, 0), 0, *_scan(function, 0, high)]
    with np.errstate(all="ignore"), precision(5):
        x, _, jacobian = from_line(np.arange(-36.0, 37.0, 2.0), np.float64(low), np.float64(high))
        seen = [(mp.log(abs(function(fraction(v)))) + j, v) for v, j in zip(x, jacobian, strict=True) if low < v < high]
    peak = max(range(len(seen)), key=lambda i: seen[i][0], default=0)
    return [v for _, v in seen[max(peak - 1, 0) : peak + 2]] or [low]


def _integral(expr: sp.Integral, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    if len(expr.limits[-1]) != 3:
        raise AccuracyError(f"{expr} has no limits, so it has no value. Give them.")
    bound, low, high = expr.limits[-1]
    x = sp.Dummy(**bound.assumptions0)
    body = (Integral(expr.function, *expr.limits[:-1]) if expr.limits[1:] else expr.function).xreplace({bound: x})
    program, limits = compiled(body, x, *symbols), [compiled(end, *symbols) for end in (low, high)]
    guided = body.has(Named, sp.Piecewise, sp.Heaviside, sp.Abs)

    def evaluate(*values: Any) -> Any:
        point = [fraction(v) if isinstance(v, mp.mpf) else v for v in values]
        with precision(4 * mp.dps):
            a, b = (fraction(p.rounded(*point)[0]) for p in limits)
        known = {y: exact(v) for y, v in zip(symbols, point, strict=True) if guided and not v.imag}
        marks, cuts = _guides(substitute(body, known), x) if guided else ([], [])
        if is_costly(body) and program.vectorised and mp.dps <= _IN_DOUBLES:
            return _integral_in_doubles(program, values, a, b, marks or [1], cuts)

        def function(y: Any) -> Any:
            return program.digits(y, *point)

        sign, a, b = (1, a, b) if a <= b else (-1, b, a)
        return sign * integrate(function, a, b, map(fraction, marks or _scan(function, a, b)), map(fraction, cuts))

    return None, evaluate


def _integral_in_doubles(program: Program, values: Any, low: Any, high: Any, marks: Any, cuts: Any) -> Any:
    total = 0.0
    for sign in (1, -1):

        def part(row: Any, points: Any, gap: Any, sign: int = sign) -> Any:
            return np.log(np.fmax(sign * program.floats(points, *map(np.float64, values))[0], 0))

        logs = log_integrate(part, float(low), float(high), np.array(marks, float), np.array(cuts, float))
        total += sign * np.exp(logs[0])
    if np.isnan(total):
        raise AccuracyError("An integral over a law with no closed form did not settle. Simplify the law.")
    return mp.mpf(total)


def _derivative(expr: sp.Derivative, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    x, count = expr.variable_count[-1]
    inner = sp.Derivative(expr.expr, *expr.variable_count[:-1], (x, count - 1))
    program, i = compiled(inner, *symbols), symbols.index(x) if x in symbols else None

    def evaluate(*values: Any) -> Any:
        if i is None:
            return mp.zero
        step = (abs(values[i]) or 1) * mp.mpf(10) ** -(mp.dps // 2 + 1)
        with precision(mp.dps * 1.5 + 3):
            up, down = (program.digits(*values[:i], values[i] + h, *values[i + 1 :]) for h in (step, -step))
            return (up - down) / (2 * step)

    return None, evaluate


def _series(expr: sp.Sum, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    k, low, high = expr.limits[-1]
    body = sp.Sum(expr.function, *expr.limits[:-1]) if expr.limits[1:] else expr.function
    program, limits = compiled(body, k, *symbols), [compiled(x, *symbols) for x in (low, high)]

    def terms(values: Any) -> list[Any]:
        first, last = (p.rounded(*values)[0] for p in limits)
        found, largest, quiet = [mp.zero], mp.zero, 0
        for j in range(int(first), int(first) + _MAX_SERIES_TERMS):
            if j > last or (quiet == 8 and mp.isinf(last)):
                return found
            found.append(program.rounded(j, *values)[0])
            largest = max(largest, abs(found[-1]))
            quiet = quiet + 1 if abs(found[-1]) < mp.eps * largest else 0
        raise AccuracyError(f"A series did not converge in {_MAX_SERIES_TERMS:,} terms. Take another route.")

    return None, lambda *values: without_cancellation(lambda: terms(values), "A series")


def _root(expr: Root, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    (x,), body = expr.args[0].args
    program, limits = compiled(body, x, *symbols), [compiled(end, *symbols) for end in expr.args[1:]]

    def evaluate(*values: Any) -> Any:
        low, high = (p.rounded(*values)[0] for p in limits)

        def point(u: Any) -> Any:
            if mp.isinf(low):
                return mp.sinh(u) if mp.isinf(high) else high - mp.exp(-u)
            return low + (mp.exp(u) if mp.isinf(high) else (high - low) / (1 + mp.exp(-u)))

        def gap(u: Any) -> Any:
            return program.digits(point(u), *values, absolute=mp.eps**2)

        return point(rising_root(gap, mp.zero, mp.one))

    return None, evaluate


OPAQUE.update({Named: _named, sp.Integral: _integral, sp.Derivative: _derivative, sp.Sum: _series, Root: _root})
OPAQUE[TaylorPolynomial] = _taylor
