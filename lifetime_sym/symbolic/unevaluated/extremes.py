"""The largest and the smallest observation of a sample, and the writing out of formulas over a sample."""

from collections.abc import Mapping

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.printing.printer import Printer

from ...internals import printed


class _Extreme(ExprWithLimits):
    """(term, (i, first, last)), as for a Sum."""

    word: str

    def _eval_is_extended_positive(self) -> bool | None:
        return self.function.is_extended_positive

    def _eval_is_real(self) -> bool | None:
        return self.function.is_real

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        return None if symbol in self.free_symbols else sp.S.Zero

    def _latex(self, printer: Printer) -> str:
        (i, _, last), term = (printed(printer, x) for x in self.limits[0]), printed(printer, self.function)
        return rf"\{self.word}_{{{i} \le {last}}} {term}"

    def _sympystr(self, printer: Printer) -> str:
        return f"{self.word}({printed(printer, self.function)})"


class Largest(_Extreme):
    """The largest of some observations."""

    word = "max"


class Smallest(_Extreme):
    """The smallest of some observations."""

    word = "min"


_OPERATIONS = {sp.Sum: sp.Add, sp.Product: sp.Mul, Largest: sp.Max, Smallest: sp.Min}


def is_over_a_sample(node: sp.Basic) -> bool:
    """Whether a part of a formula is a sum, a product or an extreme of observations."""
    return type(node) in _OPERATIONS and node.has(sp.Indexed)


def term_by_term(expr: sp.Expr, sizes: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """A formula with each such part written out. ``sizes`` has the numbers of observations."""

    def written_out(node: sp.Expr) -> sp.Expr:
        i, first, last = (x.xreplace(sizes) if place else x for place, x in enumerate(node.limits[0]))
        return _OPERATIONS[type(node)](*(node.function.xreplace({i: sp.Integer(j)}) for j in range(first, last + 1)))

    return expr.replace(is_over_a_sample, written_out)
