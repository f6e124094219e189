"""How ``evalf`` and ``float`` reach the package's own evaluation, and how many digits they get."""

from functools import lru_cache

import sympy as sp
from sympy.printing.printer import Printer

from ...internals import digits_requested, printed, to_sympy
from ...numerics.precision import precision
from ...numerics.types import Real
from ..program import COSTLY_DIGITS, SPARE_DIGITS, is_costly, value_of

# A working precision up to this is that of a program whose goal doubles can meet.
IN_DOUBLES = COSTLY_DIGITS + SPARE_DIGITS
# ``float()`` asks for 15 digits, and a lone part of it for 18. Up to here, a costly formula is worked in doubles.
_FLOAT_DIGITS = 19
# SymPy asks for one constant at several precisions, with guard bits. These digits serve all that a float leads to.
_LEAST_DIGITS = 27


class Evaluable:
    """Sends ``evalf`` and ``float`` to the package's own evaluation."""

    free_symbols: set[sp.Symbol]

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        digits = int(prec / 3.33) + 1
        wanted = min(digits, digits_requested() or digits)
        in_doubles = wanted <= _FLOAT_DIGITS and is_costly(self)
        return to_sympy(_constant_value(self, COSTLY_DIGITS if in_doubles else max(digits, _LEAST_DIGITS) - 4), prec)


@lru_cache(maxsize=256)
def _constant_value(expr: sp.Expr, digits: int) -> Real:
    with precision(digits):
        return value_of(expr)


class Whole(Evaluable, sp.Expr):
    """A costly constant to be evaluated in one piece. SymPy would ask each integral in it for ever more digits."""

    is_commutative = is_extended_real = is_wrapper = True

    def _latex(self, printer: Printer) -> str:
        return rf"\left({printed(printer, self.args[0])}\right)"

    def _sympystr(self, printer: Printer) -> str:
        return f"({printed(printer, self.args[0])})"
