"""A formula that is shown in full, and evaluated by a quicker way to the same number."""

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer

from ...internals import is_printing_the_whole, prettied, printed
from .evaluable import Evaluable
from .named import Named


class Shortcut(Evaluable, sp.Expr):
    """(formula, name): a formula with integrals in it, and the named function that it equals.

    Integrals within integrals cost exponentially in their depth, where the function's own route may take milliseconds.
    """

    is_commutative = is_extended_real = is_wrapper = True
    precedence = PRECEDENCE["Atom"]

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def doit(self, **hints: bool) -> sp.Expr:
        closed = self.args[0].doit(**hints)
        return self if closed.has(sp.Integral, sp.InverseLaplaceTransform) else closed

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        written, (handle, x, *hidden) = self.args[0], self.args[1].args
        slope = None if any(value.has(symbol) for value in hidden) else handle.slope()
        if slope is None:
            return written.diff(symbol)
        factor = slope[0] * x.diff(symbol)
        return factor * Shortcut(written.diff(symbol) / factor, Named(slope[1], x, *hidden))

    def _bracketed(self, printer: Printer, left: str, right: str) -> str:
        text = printed(printer, self.args[0])
        return text if is_printing_the_whole(printer) else left + text + right

    def _latex(self, printer: Printer) -> str:
        return self._bracketed(printer, r"\left(", r"\right)")

    def _sympystr(self, printer: Printer) -> str:
        return (
            self._bracketed(printer, "(", ")")
            if self.args[0].is_Add or self.args[0].is_Mul
            else printed(printer, self.args[0])
        )

    # The code that ``lambdify`` writes has the formula.
    _pythoncode = _numpycode = _lambdacode = _mpmathcode = _sympystr

    def _pretty(self, printer: Printer) -> object:
        return prettied(printer, self.args[0])


def written_in_full(expr: sp.Basic) -> sp.Basic:
    """A formula without its outermost shortcuts, so that a check looks at what is written."""
    return expr.xreplace({shortcut: shortcut.args[0] for shortcut in expr.atoms(Shortcut)})
