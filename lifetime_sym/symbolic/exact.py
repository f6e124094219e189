"""Exact numbers: decimals taken as typed, and substitution that keeps formulas small."""

import math
import numbers
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath
import numpy as np
import sympy as sp
from sympy.printing.printer import Printer

from ..errors import LifetimeError
from ..internals import as_fraction, evalf_to_bits, from_sympy, imported_name, precision_of
from ..numerics.context import REALS, mp
from ..numerics.precision import to_real
from ..numerics.types import Real

# A number as a user may write it.
Number: TypeAlias = float | Fraction | Decimal | sp.Expr

# Computed floats have 15 to 17 significant digits, and typed decimals far fewer.
_LONG = 10**13
_DOUBLE_BITS = 53
# A long float within a few roundings of such a ratio, or of 1 over such a decimal, is that number. Under one in 10,000
# is so by chance, and moves in its last bits.
_ROUNDED, _TYPED_DENOMINATOR, _TYPED_DIGITS = 5e-16, 30_000, 10
# An irrational point is cut to at least this many digits, so that differences of nearby points keep theirs.
_IRRATIONAL_DIGITS = 300
# SymPy takes a root of a rational by factoring it, and writes a power out in full. Past these, a power is held.
_HIGHEST_ROOT = 100
_LOW_POWER = 4
_POWER_DIGITS = 120
_FACTORED_DIGITS = 12
# A fraction with a part above this reads better as a decimal.
_READABLE = 10**6


def exact(value: Any, what: str = "The value") -> sp.Expr:
    """Turn a number or SymPy expression into an exact one: 1.2 becomes 6/5."""
    if isinstance(value, sp.Expr):
        if value.has(sp.nan):
            raise LifetimeError(f"{what} is NaN. Give a number.")
        floats = value.atoms(sp.Float)
        read = _coefficient if floats and value.free_symbols else _exact_float
        return substitute(value, {x: read(x) for x in floats}) if floats else value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise LifetimeError(
            f"{what} must be a real number or a SymPy expression, but is {value!r}. "
            "Text is never evaluated: write formulas with ls.t, ls.s and sympy.Symbol."
        )
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if value != value:
        raise LifetimeError(f"{what} is NaN. Give a number.")
    if value in (math.inf, -math.inf):
        return sp.oo if value == math.inf else -sp.oo
    if isinstance(value, REALS):
        return sp.Rational(as_fraction(value))
    return sp.Rational(*Decimal(str(value)).as_integer_ratio())


def _exact_float(value: sp.Float) -> sp.Expr:
    return exact(float(value)) if precision_of(value) <= _DOUBLE_BITS else sp.Rational(str(value))


def _coefficient(value: sp.Float) -> sp.Expr:
    """A float in a formula, as it was typed. Python has already made ``t / 3.3`` into 0.30303030303030304 t."""
    found = _exact_float(value)
    if precision_of(value) > _DOUBLE_BITS or not is_long(found):
        return found
    number = Fraction(found.p, found.q)
    decade = Fraction(10) ** math.floor(math.log10(abs(number)))
    ratio = (number / decade).limit_denominator(_TYPED_DENOMINATOR) * decade
    reciprocal = 1 / Fraction(f"{Decimal(found.q) / found.p:.{_TYPED_DIGITS}g}")
    return next((sp.Rational(x) for x in (ratio, reciprocal) if abs(x / number - 1) < _ROUNDED), found)


def whole(value: Number, what: str, least: int = 1, most: float = math.inf) -> int:
    """Read a count, refusing anything but a whole number in range."""
    number = exact(value, what)
    if not number.is_Integer or not least <= int(number) <= most:
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise LifetimeError(f"{what} must be a whole number {span}, but is {value}.")
    return int(number)


def fraction(value: Number | Real, digits: int | None = None) -> Any:
    """A real number as a Fraction (infinities as floats); an irrational is cut far past the working digits."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, REALS) and mp.isfinite(value):
        return as_fraction(value)
    number = unhold(exact(value))
    if number.is_infinite:
        return float(number)
    if not number.is_Rational:
        number = sp.Rational(number.evalf(digits or max(3 * mp.dps, _IRRATIONAL_DIGITS)))
    return Fraction(number.p, number.q)


def to_mpf(value: Number | Real) -> Real:
    """Round an exact number, SymPy's among them, to the working precision."""
    return to_real(fraction(value, mp.dps + 5) if isinstance(value, sp.Basic) else value)


class Constant(sp.Function):
    """An exact positive constant that SymPy leaves alone, and that prints as a decimal."""

    is_positive = is_extended_positive = True

    def _decimal(self, digits: int) -> str:
        text = mp.nstr(from_sympy(self, 4 * digits + 10), digits, min_fixed=-5, max_fixed=digits)
        return str(text.replace(".0e", "e").removesuffix(".0"))

    def _sympystr(self, printer: Printer) -> str:
        return self._decimal(15)

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        mantissa, _, power = self._decimal(7).partition("e")
        text = rf"{mantissa} \cdot 10^{{{int(power)}}}" if power else mantissa
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _pythoncode(self, printer: Printer) -> str:
        return self._decimal(17)

    _numpycode = _lambdacode = _pythoncode

    def _mpmathcode(self, printer: Printer) -> str:
        return f"{imported_name(printer, 'mpmath.mpf')}('{self._decimal(max(mpmath.mp.dps, 100))}')"

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return sp.S.Zero


class Held(Constant):
    """A positive rational kept out of SymPy's automatic evaluation.

    SymPy expands 12.893**8.7992 into radicals with thousands of digits, and may never finish.
    """

    def _eval_evalf(self, prec: int) -> sp.Expr:
        # SymPy does not allow for the conditioning of gamma(x), which costs as many bits as x log x has.
        return evalf_to_bits(self.args[0], prec + 2 * int(self.args[0]).bit_length())

    def doit(self, **hints: bool) -> sp.Expr:
        return self.args[0] if self.args[0].q <= _HIGHEST_ROOT else self


def _hold(number: sp.Rational) -> sp.Expr:
    return Held(number) if number > 0 else -Held(-number)


def unhold(expr: sp.Expr) -> sp.Expr:
    """Release held rationals wherever that is safe."""
    held = expr.atoms(Held)
    return substitute(expr, {x: x.args[0] for x in held}) if held else expr


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """``base ** exponent``, with the exponent held where SymPy would make a monster of it."""
    is_risky = exponent.is_Rational and base not in (0, 1, sp.oo)
    return base ** (_hold(exponent) if is_risky and _makes_a_monster(base, exponent) else exponent)


def _makes_a_monster(base: sp.Expr, exponent: sp.Rational) -> bool:
    if exponent.q > _HIGHEST_ROOT:
        return True
    coefficient = abs(base.as_coeff_Mul()[0])
    digits = math.log10(coefficient.p * coefficient.q) if coefficient.is_Rational else 0
    if not digits:
        return False
    if abs(exponent) > _LOW_POWER and abs(exponent) * digits > _POWER_DIGITS:
        return True
    if exponent.q == 2:
        return digits > _FACTORED_DIGITS
    return exponent.q > 2 and not _is_perfect_power(coefficient, exponent.q)


def _is_held_power(x: sp.Expr) -> bool:
    """Whether a factor is a rational to a rational power, with held numbers in its exponent."""
    is_numeric_power = x.is_Pow and x.base.is_Rational and x.exp.is_number
    return bool(is_numeric_power and x.exp.has(Held) and unhold(x.exp).is_Rational)


def _merge_exponents(product: sp.Basic) -> sp.Basic:
    """Work out the exponents in which held numbers have met others, as they do in a power of a power."""
    held = list(filter(_is_held_power, sp.Mul.make_args(product)))
    bases = {x.base for x in held}
    if len(bases) == len(held) and all(isinstance(abs(x.exp), Held) for x in held):
        return product
    merged = (power(base, sp.Add(*(unhold(x.exp) for x in held if x.base == base))) for base in bases)
    return sp.Mul(*(x for x in sp.Mul.make_args(product) if x not in held), *merged)


def _is_perfect_power(number: sp.Rational, degree: int) -> bool:
    return all(sp.integer_nthroot(part, degree)[1] for part in (number.p, number.q))


# Above these first arguments, SymPy's expansion of the function is too long to read.
_EXPANDS_UP_TO = {sp.gamma: 60, sp.loggamma: 20, sp.uppergamma: 12, sp.lowergamma: 12}
# The same for the last argument of polygamma, which SymPy expands at fractions too.
_POLYGAMMA_EXPANDS_UP_TO = 12


def substitute(expr: sp.Basic, values: Mapping[sp.Basic, sp.Expr]) -> sp.Basic:
    """Replace symbols all at once, in bounded time, taking only the live branch of a Piecewise."""
    done = dict(values)

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in done:
            done[node] = rebuild(node) if node.args else node
        return done[node]

    def rebuild(node: sp.Basic) -> sp.Basic:
        if isinstance(node, Constant):
            return node
        if isinstance(node, sp.Piecewise):
            return _live_branches(node, visit)
        args = [visit(arg) for arg in node.args]
        is_unchanged = all(new is old for new, old in zip(args, node.args, strict=True))
        return node if is_unchanged else _with_arguments(node, args)

    return visit(expr)


def _live_branches(node: sp.Piecewise, visit: Callable[[sp.Basic], sp.Basic]) -> sp.Expr:
    pairs = []
    for value, condition in node.args:
        condition = visit(condition)
        if condition is not sp.false:
            pairs.append((visit(value), condition))
        if condition is sp.true:
            break
    return sp.Piecewise(*pairs) if pairs else sp.nan


def _with_arguments(node: sp.Basic, args: list[sp.Basic]) -> sp.Basic:
    """The same operation on new arguments, with those held that SymPy would expand without end."""
    if isinstance(node, sp.Pow):
        return _merge_exponents(power(*args))
    if isinstance(node, sp.Mul):
        return _merge_exponents(sp.Mul(*args))
    if node.func is sp.exp and args[0].has(sp.log):
        return exponential(args[0])
    if node.func in _EXPANDS_UP_TO and args[0].is_Rational and abs(args[0]) > _EXPANDS_UP_TO[node.func]:
        return node.func(_hold(args[0]), *args[1:])
    if node.func is sp.polygamma and args[1].is_Rational and (args[1] > _POLYGAMMA_EXPANDS_UP_TO or args[1].q > 2):
        return node.func(args[0], _hold(args[1]))
    return node.func(*args)


def exponential(argument: sp.Expr) -> sp.Expr:
    """``exp(argument)``, where a multiple of a logarithm becomes a safe power."""
    factors, rest = [], []
    for term in sp.Add.make_args(argument):
        coefficient, other = term.as_coeff_Mul()
        logs = [factor for factor in sp.Mul.make_args(other) if isinstance(factor, sp.log)]
        if (
            len(logs) == 1
            and logs[0].args[0].is_Add
            and logs[0].args[0].is_positive
            and not (term / logs[0]).has(sp.Dummy)
        ):
            coefficient, other = term / logs[0], logs[0]
        if isinstance(other, sp.log):
            factors.append(power(other.args[0], coefficient))
        else:
            rest.append(term)
    # SymPy would search every branch of a periodic formula for logarithms to combine.
    return sp.Mul(*factors) * sp.exp(sp.Add(*rest), evaluate=not sp.Add(*rest).has(sp.frac))


def is_long(expr: sp.Basic) -> bool:
    """Whether an expression holds a computed float, such as an estimate, and not just typed decimals."""

    def core(n: int) -> int:
        n >>= sp.trailing(n)
        return n // 5 ** sp.multiplicity(5, n)

    return any(x.p and max(core(abs(x.p)), core(x.q)) > _LONG for x in expr.atoms(sp.Rational))


def as_decimals(expr: sp.Basic, digits: int = 15) -> sp.Basic:
    """Show the long constants of a formula as decimals."""
    if expr.is_number and not expr.is_Integer and not expr.has(sp.Integral):
        return expr.evalf(digits)
    swaps = {x: x.evalf(digits) for x in expr.atoms(Constant)}
    swaps |= {x: sp.Float(x, digits) for x in expr.atoms(sp.Rational) if max(abs(x.p), x.q) > _READABLE}
    return expr.xreplace(swaps)
