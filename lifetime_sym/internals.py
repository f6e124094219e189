"""Everything that leans on what SymPy and mpmath do not document. After an upgrade of either, look here first.

Importing this file changes SymPy in two small ways, neither of which changes a result of SymPy's own: its
evaluation of special functions holds a lock, and ``evalf`` notes how many digits it was asked for.
"""
# ruff: noqa: SLF001 (reaching for private names is the job of this file)

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from functools import wraps
from importlib import import_module
from typing import Any, TypeAlias, TypeVar

import mpmath
import sympy as sp
from mpmath import libmp
from sympy.core.evalf import EvalfMixin
from sympy.printing.printer import Printer

# How mpmath holds a real number: sign, mantissa, exponent and the mantissa's length in bits.
Bits: TypeAlias = tuple[int, int, int, int]
_Number = TypeVar("_Number")

# The package's own context: see numerics/context.py. Special functions reach their sibling contexts through these.
mp = mpmath.MPContext()
mp._mp, mp._fp, mp._iv = mp, mpmath.fp, mpmath.iv

# One lock serves every precision. Each kind of evaluation can call the others, so two locks could deadlock.
TURN = threading.RLock()


# mpmath's numbers, taken apart and put together with no rounding.


def own(number: mpmath.mpf | mpmath.mpc | complex) -> Any:
    """An mpmath number in the package's context. Arithmetic is rounded as the context of its left operand says."""
    if (bits := getattr(number, "_mpf_", None)) is not None:
        return mp.make_mpf(bits)
    pair = getattr(number, "_mpc_", None)
    return number if pair is None else mp.make_mpc(pair)


def usual(number: Any) -> Any:
    """One of the package's numbers in mpmath's usual context, which is what users compute with and can pickle."""
    if isinstance(number, mp.mpf):
        return mpmath.mp.make_mpf(number._mpf_)
    return mpmath.mp.make_mpc(number._mpc_) if isinstance(number, mp.mpc) else number


def complex_from(real: mpmath.mpf, imaginary: mpmath.mpf) -> mpmath.mpc:
    """A complex number with just these parts. ``mp.mpc`` would round both again, which shows in a long loop."""
    return mp.make_mpc((real._mpf_, imaginary._mpf_))


def as_fraction(x: mpmath.mpf) -> Fraction:
    """The exact value of a finite number."""
    return Fraction(*map(int, libmp.to_rational(x._mpf_)))


def from_fraction(x: Fraction) -> mpmath.mpf:
    """The number nearest to a fraction, at the working precision."""
    return mp.make_mpf(libmp.from_rational(x.numerator, x.denominator, mp.prec, "n"))


def as_binary(x: mpmath.mpf) -> tuple[int, int]:
    """(m, e) such that a finite number is m * 2**e."""
    sign, mantissa, exponent, _ = x._mpf_
    return -mantissa if sign else mantissa, int(exponent)


def from_binary(mantissa: int, exponent: int) -> mpmath.mpf:
    """Undo ``as_binary``."""
    return mp.make_mpf(libmp.from_man_exp(mantissa, exponent))


def bits_of(x: mpmath.mpf | Bits) -> Bits:
    """The form in which a number is stored."""
    return x if isinstance(x, tuple) else x._mpf_


def with_bits(kind: type[_Number], bits: Bits) -> _Number:
    """An instance of a subclass of ``mpf``. Its constructor would round to the global precision."""
    number: Any = object.__new__(kind)
    number._mpf_ = bits
    return number


# Between SymPy and mpmath.


def from_sympy(constant: sp.Expr, bits: int) -> mpmath.mpf | mpmath.mpc:
    """A SymPy constant as one of the package's numbers."""
    return own(constant._to_mpmath(bits, False))


def to_sympy(number: mpmath.mpf | mpmath.mpc, bits: int) -> sp.Expr:
    """A real or complex number as a SymPy Float, or a pair of them."""
    return sp.Expr._from_mpmath(number, bits)


def evalf_to_bits(expr: sp.Expr, bits: int) -> sp.Expr:
    """A constant by its own rule for ``evalf``, with the precision in bits as that rule takes it."""
    return expr._eval_evalf(bits)


def precision_of(number: sp.Float) -> int:
    """The bits that a Float was made with."""
    return int(number._prec)


def printed(printer: Printer, expr: sp.Basic) -> str:
    """Part of an expression, as the printer that is at work on the whole would give it."""
    return str(printer._print(expr))


def is_printing_the_whole(printer: Printer) -> bool:
    """Whether the expression that a printer is at work on is the whole of what it was given."""
    return bool(printer._print_level <= 1)


def prettied(printer: Printer, expr: sp.Basic) -> object:
    """Part of an expression as the pretty printer lays it out, in brackets unless it is the whole."""
    form = printer._print(expr)
    return form if is_printing_the_whole(printer) else type(form)(*form.parens())


def imported_name(printer: Printer, name: str) -> str:
    """A dotted name as a code printer spells it, noted among the imports that its code needs."""
    return str(printer._module_format(name))


# The three changes to SymPy.


def typeset_as(kind: type[sp.Function], latex: Callable[..., str]) -> None:
    """Give one of SymPy's functions its usual letter. Jupyter shows a formula by SymPy's printer, not the package's."""
    kind._latex = latex


@contextmanager
def usual_precision(bits: int) -> Iterator[None]:
    """Set the precision of mpmath's usual context for code that reads it, then put the user's setting back."""
    with TURN, mpmath.workprec(bits):
        yield


def _in_turn(method: Callable[[sp.Expr, int], sp.Expr]) -> Callable[[sp.Expr, int], sp.Expr]:
    @wraps(method)
    def locked(self: sp.Expr, prec: int) -> sp.Expr:
        with TURN:
            return method(self, prec)

    return locked


def _make_sympy_take_turns() -> None:
    """SymPy sets and restores the usual precision to evaluate a special function, even inside a comparison.

    Two threads that do so at once restore each other's settings: one gets too few digits, and the user's precision
    is left changed. SymPy has no hook for this, so the places where it happens are made to hold the lock.
    """
    for kind in (sp.Function, sp.meijerg):
        kind._eval_evalf = _in_turn(kind._eval_evalf)
    special = (f"functions.{name}" for name in ("special.gamma_functions", "special.bessel", "combinatorial.numbers"))
    for name in ("core.evalf", "polys.rootoftools", *special):
        vars(import_module(f"sympy.{name}"))["workprec"] = usual_precision


_EVALF_DEFAULT = 15
_REQUEST: ContextVar[int | None] = ContextVar("digits asked of evalf", default=None)


def digits_requested() -> int | None:
    """The most digits asked of any ``evalf`` that is under way in this thread, or None if none is."""
    return _REQUEST.get()


def _make_evalf_note_its_request() -> None:
    """SymPy asks each part of a formula for guard bits, and has no way to pass down what was asked of the whole.

    A part cannot tell from its bits: inside ``float(sqrt(2 * x + 1))`` it is asked for more than by ``x.evalf(20)``.
    The first is served by doubles in milliseconds, and the second may take minutes.
    """
    evalf = EvalfMixin.evalf

    @wraps(evalf)
    def noting(self: sp.Expr, n: int | None = _EVALF_DEFAULT, *args: Any, **options: Any) -> sp.Expr:
        token = _REQUEST.set(max(n or _EVALF_DEFAULT, _REQUEST.get() or 0))
        try:
            return evalf(self, n, *args, **options)
        finally:
            _REQUEST.reset(token)

    EvalfMixin.evalf = EvalfMixin.n = noting


_make_sympy_take_turns()
_make_evalf_note_its_request()
