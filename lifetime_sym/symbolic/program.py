"""A SymPy formula compiled once, to run in any arithmetic.

``lambdify`` gives no error bounds, evaluates every branch of a Piecewise and cannot integrate in mpmath
with a relative goal, so formulas are interpreted here instead.
"""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from sympy.core.function import AppliedUndef

from ..errors import AccuracyError, LifetimeError
from ..internals import from_sympy, to_sympy
from ..numerics.context import mp
from ..numerics.precision import MAX_EXTRA_DIGITS, precision
from ..numerics.types import Array, Complex, Point, Real, Values
from ..numerics.work import spend
from .arithmetic import (
    AT_DOUBLES,
    BOUNDED_DOUBLES,
    BOUNDED_MULTIPLE,
    DOUBLES,
    FUNCTIONS,
    MULTIPLE,
    Arithmetic,
    Ball,
    Forms,
    Operand,
)
from .exact import Constant, Number, fraction, substitute
from .special import Special
from .symbols import by_name

# The value of each node of a program, or None while it has not been worked out.
Memo = list[Operand | Ball | None]
_Node = Callable[[Any, Memo], Any]
Evaluator = Callable[..., Any]

# Builders of evaluators for whole subexpressions that bind a variable, such as integrals. Each is given the
# expression and its free symbols, and returns (NumPy form or None, mpmath form) as functions of their values.
OPAQUE: dict[type, Callable[[Any, list[sp.Symbol]], tuple[Evaluator | None, Evaluator]]] = {}

# Digits carried beyond the goal at the first attempt, which is then enough for most formulas.
SPARE_DIGITS = 7
# With a goal of this many digits or fewer, costly functions and their integrals are evaluated in doubles.
COSTLY_DIGITS = 11
# One operation in digits, in the unit of ``numerics/work.py``.
_WORK_OF_A_NODE = 12
# A NaN or an infinity may come of cancellation, so neither is believed until it outlasts this many extra digits.
_CONFIRMS_NAN, _CONFIRMS_INFINITY = 200, 400
# A value that is still within its error of 0 when that error is this small is taken to be 0.
_ZERO_DIGITS = MAX_EXTRA_DIGITS - 100

# The (relative, absolute) error of a costly function in doubles, and of its log.
_VALUE_NOISE, _LOG_NOISE = (3e-11, 0.0), (1e-13, 3e-11)

_TESTS: dict[Any, Callable[..., Any]] = {
    sp.StrictLessThan: operator.lt,
    sp.LessThan: operator.le,
    sp.StrictGreaterThan: operator.gt,
    sp.GreaterThan: operator.ge,
    sp.Equality: operator.eq,
    sp.Unequality: operator.ne,
}
_CONNECTIVES = {sp.And: operator.and_, sp.Or: operator.or_}
# A decimal that is typed for one of their steps, such as 1.3 in Mod(t, 1) < 0.3, meets it only to within rounding.
_RECURRING = (sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.sin, sp.cos)


def _unavailable(*args: Values) -> Array:
    return np.full(np.broadcast(0, *args).shape, np.nan)


def _remembering(evaluate: Evaluator) -> Evaluator:
    """Keep the last value of a part that does not vary, such as a normalising integral."""
    last: list[Any] = [None, 0, None]

    def remembered(*values: Real) -> Any:
        if last[0] != values or last[1] < mp.prec:
            last[:] = values, mp.prec, evaluate(*values)
        return last[2]

    return remembered


@lru_cache(maxsize=256)
def _shared_constant(
    builder: Callable[..., tuple[Evaluator | None, Evaluator]], expr: sp.Basic
) -> tuple[Evaluator | None, Evaluator]:
    """The evaluators of a constant, such as a root, whose digits are kept for every program that holds it."""
    in_floats, in_digits = builder(expr, [])
    return in_floats, _remembering(in_digits)


def _through_mpmath(evaluate: Evaluator, *values: float) -> Any:
    with precision(20):
        return np.float64(evaluate(*map(mp.mpf, values)).real)


def _by_sympy(expr: sp.Expr, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    def evaluate(*values: Real) -> Any:
        point = {x: to_sympy(v, mp.prec) for x, v in zip(symbols, values, strict=True)}
        try:
            return from_sympy(expr.subs(point), mp.prec)
        except (ValueError, TypeError, mp.NoConvergence):
            raise LifetimeError(f"{expr} has no numerical value. Write it with SymPy's own functions.") from None

    return None, evaluate


def _exact_input(value: sp.Expr) -> Any:
    """A constant as a fraction, or if it is complex, to more digits than any cancellation may call for."""
    return from_sympy(value, 4 * (mp.dps + MAX_EXTRA_DIGITS)) if value.has(sp.I) else fraction(value)


def _length(x: Fraction) -> int:
    """About how many significant digits a fraction has."""
    return min(x.numerator.bit_length(), x.denominator.bit_length()) // 3


class Program:
    """Formulas in the given inputs. Work that does not involve the first ``varying`` inputs can be reused."""

    def __init__(self, outputs: Sequence[sp.Expr], inputs: Sequence[sp.Symbol], varying: int = 1) -> None:
        self._nodes: list[Any] = [None] * len(inputs)
        self._index = {symbol: i for i, symbol in enumerate(inputs)}
        self._varies = [i < varying for i in range(len(inputs))]
        self.vectorised, self.tabulates = True, False
        self._outputs = [self._compile(sp.S(expr)) for expr in outputs]

    def _new(self, node: _Node, args: Sequence[int]) -> int:
        self._nodes.append(node)
        self._varies.append(any(self._varies[i] for i in args))
        return len(self._nodes) - 1

    def _get(self, i: int, arithmetic: Arithmetic, memo: Memo) -> Any:
        value = memo[i]
        if value is None:
            value = memo[i] = self._nodes[i](arithmetic, memo)
        return value

    def _compile(self, expr: sp.Basic) -> int:
        if expr not in self._index:
            self._index[expr] = self._translate(expr)
        return self._index[expr]

    def _translate(self, expr: sp.Basic) -> int:
        if getattr(expr, "is_wrapper", False):
            return self._compile(expr.args[-1])
        if getattr(expr, "is_alias", False):
            return self._compile(expr.spelt_out())
        if expr.is_Atom or expr.is_Symbol or isinstance(expr, Constant | AppliedUndef):
            return self._leaf(expr)
        if isinstance(expr, sp.Piecewise):
            return self._branches([(self._compile(v), self._compile(c)) for v, c in expr.args])
        if isinstance(expr, sp.Add | sp.Mul):
            return self._fold([self._compile(x) for x in expr.args], is_sum=expr.is_Add)
        if isinstance(expr, sp.Not | sp.ITE):
            return self._compile(expr.to_nnf())
        if expr.func in _TESTS or expr.func in _CONNECTIVES:
            return self._condition(expr)
        if isinstance(expr, sp.floor | sp.ceiling | sp.frac | sp.Mod):
            return self._stair(expr)
        if isinstance(expr, sp.sign | sp.Heaviside) and expr.args[0].has(*_RECURRING):
            steps = ((expr.func(side, *expr.args[1:]), side * expr.args[0] > 0) for side in (1, -1))
            return self._compile(sp.Piecewise(*steps, (expr.func(0, *expr.args[1:]), True)))
        if isinstance(expr, Special):
            self.tabulates |= expr.tabulates
            return self._call(Forms(type(expr).in_floats, type(expr).in_digits), expr.args, costly=False)
        if expr.func in FUNCTIONS:
            return self._call(Forms(*FUNCTIONS[expr.func]), expr.args, costly=False)
        return self._opaque(expr)

    def _leaf(self, expr: sp.Basic) -> int:
        if expr.is_Symbol or isinstance(expr, AppliedUndef):
            raise LifetimeError(f"{expr} has no value. Give it one with subs().")
        if expr is sp.true or expr is sp.false:
            return self._new(lambda a, m: bool(expr), [])
        return self._constant(sp.nan if expr is sp.zoo else expr)

    def _condition(self, expr: sp.Basic) -> int:
        get, parts = self._get, [self._compile(x) for x in expr.args]
        if expr.func in _CONNECTIVES:
            join = _CONNECTIVES[expr.func]
            return self._new(lambda a, m: reduce(join, [get(i, a, m) for i in parts]), parts)
        test, (left, right) = _TESTS[expr.func], parts
        if expr.has(*_RECURRING):
            return self._new(lambda a, m: test(a.excess(get(left, a, m), get(right, a, m)), 0), parts)
        return self._new(lambda a, m: test(a.value(get(left, a, m)), a.value(get(right, a, m))), parts)

    def _stair(self, expr: sp.Expr) -> int:
        """Every stair is written through floor, so that all of them step at the same doubles."""
        x, size = expr.args[0], expr.args[1] if isinstance(expr, sp.Mod) else sp.S.One
        if isinstance(expr, sp.ceiling):
            return self._compile(sp.Mul(-1, sp.floor(-x, evaluate=False), evaluate=False))
        if not isinstance(expr, sp.floor):
            return self._fold([self._compile(x), self._compile(-size * sp.floor(x / size, evaluate=False))], True)
        get, argument = self._get, self._compile(x)
        return self._new(lambda a, m: a.floor(get(argument, a, m)), [argument])

    def _opaque(self, expr: sp.Basic) -> int:
        """A part that is evaluated whole, as a function of its free symbols."""
        symbols = by_name(expr.free_symbols)
        for undefined in expr.atoms(AppliedUndef):
            self._compile(undefined)
        builder = next((OPAQUE[kind] for kind in type(expr).__mro__ if kind in OPAQUE), _by_sympy)
        in_floats, in_digits = builder(expr, symbols) if symbols else _shared_constant(builder, expr)
        if not any(self._varies[self._compile(x)] for x in symbols):
            in_digits = _remembering(in_digits)
            in_floats = in_floats or partial(_through_mpmath, in_digits)
        self.vectorised &= in_floats is not None
        noise = (_LOG_NOISE if getattr(expr, "is_log", False) else _VALUE_NOISE) if is_costly(expr) else None
        return self._call(Forms(in_floats or _unavailable, in_digits, noise), symbols, costly=True)

    def _constant(self, expr: sp.Expr) -> int:
        known: dict[Any, Any] = {}

        def node(arithmetic: Arithmetic, memo: Memo) -> Any:
            key = arithmetic, arithmetic.in_digits and mp.prec
            if key not in known:
                known[key] = arithmetic.constant(expr)
            return known[key]

        return self._new(node, [])

    def _fold(self, args: list[int], is_sum: bool) -> int:
        """A sum or product, with its fixed parts gathered so that they can be saved."""
        fixed = [i for i in args if not self._varies[i]]
        if 0 < len(fixed) < len(args):
            args = [self._fold(fixed, is_sum), *(i for i in args if self._varies[i])]
        if len(args) == 1:
            return args[0]
        get = self._get
        if is_sum:
            return self._new(lambda a, m: a.add([get(i, a, m) for i in args]), args)
        return self._new(lambda a, m: a.multiply([get(i, a, m) for i in args]), args)

    def _call(self, forms: Forms, arguments: Sequence[sp.Basic], costly: bool) -> int:
        get, args = self._get, [self._compile(x) for x in arguments]
        return self._new(lambda a, m: a.call(forms, [get(i, a, m) for i in args], costly), args)

    def _branches(self, pairs: list[tuple[int, int]]) -> int:
        get, (value, condition) = self._get, pairs[0]
        rest = self._branches(pairs[1:]) if pairs[1:] else self._constant(sp.nan)

        def node(arithmetic: Arithmetic, memo: Memo) -> Any:
            holds = get(condition, arithmetic, memo)
            if np.ndim(holds) == 0:
                return get(value if holds else rest, arithmetic, memo)
            return arithmetic.select(holds, get(value, arithmetic, memo), get(rest, arithmetic, memo))

        return self._new(node, [value, condition, rest])

    def _run(self, arithmetic: Arithmetic, args: Sequence[Operand | Point], saved: Memo | None = None) -> list[Any]:
        if arithmetic.in_digits:
            spend(_WORK_OF_A_NODE * len(self._nodes))
        memo: list[Any] = list(saved) if saved else [None] * len(self._nodes)
        memo[: len(args)] = map(arithmetic.number, args)
        results = [self._get(i, arithmetic, memo) for i in self._outputs]
        if saved is not None and not saved:
            saved[:] = [None if varies else value for varies, value in zip(self._varies, memo, strict=True)]
        return results

    def floats(self, *args: ArrayLike, saved: Memo | None = None) -> list[Any]:
        """Run on NumPy values. Pass the same ``saved`` list while the fixed inputs stay the same."""
        return self._run(DOUBLES, args, saved)

    def bounded(self, *args: ArrayLike, saved: Memo | None = None) -> tuple[Any, Any]:
        """The first formula on NumPy values, with a bound on its absolute error."""
        value, error = self._run(BOUNDED_DOUBLES, args, saved)[0]
        return value, error

    def bounded_at_doubles(self, *args: ArrayLike) -> tuple[Any, Any]:
        """The same, where the inputs are those very doubles and not the decimals that they print as."""
        value, error = self._run(AT_DOUBLES, args)[0]
        return value, error

    def rounded(self, *args: Number | Real | Complex, saved: Memo | None = None) -> list[Any]:
        """Run in mpmath at the working precision, with no check."""
        return self._run(MULTIPLE, args, saved)

    def digits(self, *args: Number | Real | Complex, absolute: Real = 0) -> Any:
        """The first formula, right to the working precision or to an ``absolute`` error, at exact inputs."""
        goal, extra = mp.dps, SPARE_DIGITS
        args = tuple(_exact_input(x) if isinstance(x, sp.Basic) else x for x in args)
        # A point such as 1 - 1e-800 cannot be told from 1 with fewer digits than it has itself.
        held = max((_length(x) for x in args if isinstance(x, Fraction)), default=0)
        while True:
            with precision(goal + extra):
                value, error = self._attempt(args)
                allowed = max(abs(value) * mp.mpf(10) ** -goal, absolute)
                is_settled = extra > _CONFIRMS_INFINITY + held if mp.isinf(value) else error <= allowed
                if is_settled:
                    return value
                has_a_digit = error < abs(value) / 10 < mp.inf
                missing = mp.log10(error / allowed) if has_a_digit else goal + extra
            if extra >= MAX_EXTRA_DIGITS + held or (mp.isnan(value) and extra > _CONFIRMS_NAN + held):
                return _last_word(value, error)
            extra = min(extra + int(missing) + 5, MAX_EXTRA_DIGITS + held)

    def _attempt(self, args: Sequence[Real | Complex]) -> tuple[Real, Real]:
        """The first formula and its error bound. What mpmath refuses, such as a pole, is NaN."""
        try:
            value, error = self._run(BOUNDED_MULTIPLE, args)[0]
        except LifetimeError:
            raise
        except (ZeroDivisionError, TypeError, ValueError):
            return mp.nan, mp.nan
        return value, error


def _last_word(value: Real, error: Real) -> Real:
    """The value of a formula that no precision has settled: NaN, 0, or none."""
    if mp.isnan(value):
        return value
    # A formula that passes through log(0) on its way to an exact 0 has no bound.
    if (not value and mp.isnan(error)) or abs(value) <= error < mp.mpf(10) ** -_ZERO_DIGITS:
        return mp.zero
    raise AccuracyError(f"A formula cancels in more than {MAX_EXTRA_DIGITS} digits. Ask at a less extreme argument.")


@lru_cache(maxsize=1024)
def compiled(expr: sp.Expr, *inputs: sp.Symbol) -> Program:
    """The program of one formula, built once."""
    return Program([expr], inputs)


def value_of(expr: sp.Expr, point: dict[sp.Symbol, sp.Expr] | None = None, absolute: Real = 0) -> Any:
    """A formula at an exact point, right to the working precision."""
    point = point or {}
    # Steps and atoms turn on exact equality, so those formulas take the point before any rounding.
    if not expr.has(sp.Derivative) and (
        expr.has(sp.Heaviside, sp.Eq) or any(hasattr(x, "costly") for x in expr.atoms())
    ):
        expr = substitute(expr, point)
    symbols = [x for x in by_name(expr.free_symbols) if x in point]
    return compiled(expr, *symbols).digits(*(point[x] for x in symbols), absolute=absolute)


def is_costly(expr: sp.Basic) -> bool:
    """Whether a formula names a function that is itself an integral or an inversion."""
    return any(getattr(atom, "costly", False) for atom in expr.atoms())


def as_float(expr: Number | Real) -> float:
    """A constant formula as a float, safe from overflow and cancellation on the way."""
    if not isinstance(expr, sp.Basic) or expr.is_Number:
        return float(expr)
    with precision(COSTLY_DIGITS if is_costly(expr) else 16):
        return float(value_of(expr))
