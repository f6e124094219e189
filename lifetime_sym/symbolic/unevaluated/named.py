"""Formulas and functions that are shown by a name, such as S(t)."""

from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer

from ...internals import printed
from ...numerics.context import mp
from ...numerics.precision import precision
from ...numerics.types import Array, Point, Real, Values
from ..exact import fraction
from ..program import OPAQUE, Evaluator, compiled
from .evaluable import IN_DOUBLES, Evaluable


class Labelled(sp.Expr):
    """(symbol, formula): a formula that is shown by a short name."""

    is_commutative = is_wrapper = True

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set(self.args[1].free_symbols)

    def _latex(self, printer: Printer) -> str:
        return printed(printer, self.args[0])

    def _sympystr(self, printer: Printer) -> str:
        return printed(printer, self.args[0]).replace(r"\operatorname", "").translate(str.maketrans("", "", "\\{}"))


class Handle(sp.Atom):
    """The Python side of a ``Named`` function. Subclasses say how to evaluate it."""

    label: str
    shown: int = 1
    costly: bool = False

    def in_digits(self, *values: Point) -> Any:
        raise NotImplementedError

    def in_floats(self, *values: Array) -> Any:
        raise NotImplementedError

    def log_in_floats(self, *values: Array) -> Any:
        """The log of the function, which may go on where the function underflows."""
        return np.log(self.in_floats(*values))

    def slope(self) -> "tuple[int, Handle] | None":
        """The derivative in the shown argument, as a sign and another function, if that has a name."""

    def transform(self, *hidden: sp.Expr) -> Any:
        """If the function is a Laplace transform, its numbers at complex points: see ``transforms.parts.Part``."""

    def sampler(self) -> Any:
        """What draws valid values of the function's argument and symbols: see ``points.Sampler``."""

    def is_one_formula(self) -> bool:
        """Whether the function's formula for a positive argument holds for any other in its range."""
        return True

    def landmarks(self, *hidden: sp.Expr) -> tuple[list[Any], list[Any]]:
        """Where the function has its mass, and where it is not smooth."""
        return [], []


class Named(Evaluable, sp.Expr):
    """A function shown by name, such as S(t), with arguments (handle, shown arguments, hidden arguments)."""

    is_commutative = is_extended_real = True
    is_log = False

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    @property
    def precedence(self) -> int:
        """The square of E T needs its brackets."""
        return int(PRECEDENCE["Pow" if self.args[0].label.startswith(r"\operatorname") else "Atom"])

    def _show(self, printer: Printer, label: str, left: str, right: str) -> str:
        shown = self.args[1 : 1 + self.args[0].shown]
        return label + (left + ", ".join(printed(printer, x) for x in shown) + right if shown else "")

    def _latex(self, printer: Printer) -> str:
        is_a_power = self.args[0].label.endswith("^")
        return self._show(printer, self.args[0].label, *(("{", "}") if is_a_power else (r"{\left(", r"\right)}")))

    def _sympystr(self, printer: Printer) -> str:
        label = self.args[0].label.replace(r"\operatorname", "").replace(r"\mathrm", "")
        return self._show(printer, label.translate(str.maketrans("", "", "\\{}")), "(", ")")

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        return None if symbol in self.free_symbols else sp.S.Zero

    def sort_key(self, order: str | None = None) -> tuple[Any, ...]:
        return sp.Function(self.args[0].label)(*self.args[1:]).sort_key(order)


class LogNamed(Named):
    """The log of a named function, for use in programs."""

    is_log = True


def _named(expr: Named, symbols: list[sp.Symbol]) -> tuple[Evaluator, Evaluator]:
    handle, programs = expr.args[0], [compiled(arg, *symbols) for arg in expr.args[1:]]

    def in_floats(*values: Values) -> Any:
        return (handle.log_in_floats if expr.is_log else handle.in_floats)(*(p.floats(*values)[0] for p in programs))

    def in_digits(*values: Real) -> Real:
        if handle.costly and mp.dps <= IN_DOUBLES:
            return mp.mpf(float(in_floats(*map(np.float64, values))))
        with precision(2 * mp.dps):
            args = [
                fraction(x if x.is_Rational else p.rounded(*values)[0])
                for x, p in zip(expr.args[1:], programs, strict=True)
            ]
        return mp.log(handle.in_digits(*args)) if expr.is_log else handle.in_digits(*args)

    return in_floats, in_digits


OPAQUE[Named] = _named
