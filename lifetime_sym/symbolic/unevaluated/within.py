"""A function of the survivors, such as a hazard, which means something only on the support."""

import sympy as sp
from sympy.logic.boolalg import Boolean
from sympy.printing.printer import Printer

from ...internals import is_printing_the_whole, prettied, printed


class Within(sp.Expr):
    """(formula, condition): it prints as the formula, and is 0 where the condition fails.

    ``doit`` gives the same as a Piecewise.
    """

    is_commutative = is_alias = True

    def __new__(cls, formula: sp.Expr, condition: Boolean) -> sp.Expr:
        if condition in (True, False):
            return sp.S(formula) if condition else sp.S.Zero
        return super().__new__(cls, formula, condition)

    def spelt_out(self) -> sp.Expr:
        """The same function in SymPy's own terms."""
        return sp.Piecewise(self.args, (0, True))

    def doit(self, **hints: bool) -> sp.Expr:
        return self.spelt_out().doit(**hints)

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr:
        condition = self.args[1].subs(old, new)
        return sp.S.Zero if condition is sp.false else Within(self.args[0].subs(old, new), condition)

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return self.spelt_out().evalf(int(prec / 3.33))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return Within(self.args[0].diff(symbol), self.args[1])

    def _latex(self, printer: Printer) -> str:
        formula, condition = (printed(printer, part) for part in self.args)
        return rf"{formula}, \quad {condition}" if is_printing_the_whole(printer) else rf"\left({formula}\right)"

    def _sympystr(self, printer: Printer) -> str:
        formula = printed(printer, self.args[0])
        return formula if is_printing_the_whole(printer) else f"({formula})"

    def _pretty(self, printer: Printer) -> object:
        return prettied(printer, self.args[0])

    def _pythoncode(self, printer: Printer) -> str:
        return printed(printer, self.spelt_out())

    _numpycode = _mpmathcode = _lambdacode = _pythoncode
