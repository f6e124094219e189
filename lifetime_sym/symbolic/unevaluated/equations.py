"""The root of an equation that has no closed solution."""

import sympy as sp
from sympy.printing.printer import Printer

from ...internals import printed
from ...numerics.context import mp
from ...numerics.roots import rising_root
from ...numerics.types import Real
from ..program import OPAQUE, Evaluator, compiled
from .evaluable import Evaluable


class Root(Evaluable, sp.Expr):
    """(Lambda, low, high): the first point of (low, high) at which a rising function reaches 0."""

    is_commutative = is_extended_real = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _latex(self, printer: Printer) -> str:
        (x,), body = self.args[0].args
        return rf"\left\{{{printed(printer, x)} : {printed(printer, body)} = 0\right\}}"

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        (x,), body = self.args[0].args
        return (-body.diff(symbol) / body.diff(x)).xreplace({x: self})


def _root(expr: Root, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    (x,), body = expr.args[0].args
    program, limits = compiled(body, x, *symbols), [compiled(end, *symbols) for end in expr.args[1:]]

    def evaluate(*values: Real) -> Real:
        low, high = (p.rounded(*values)[0] for p in limits)

        def point(u: Real) -> Real:
            if mp.isinf(low):
                return mp.sinh(u) if mp.isinf(high) else high - mp.exp(-u)
            return low + (mp.exp(u) if mp.isinf(high) else (high - low) / (1 + mp.exp(-u)))

        def gap(u: Real) -> Real:
            return program.digits(point(u), *values, absolute=mp.eps**2)

        return point(rising_root(gap, mp.zero, mp.one))

    return None, evaluate


OPAQUE[Root] = _root
