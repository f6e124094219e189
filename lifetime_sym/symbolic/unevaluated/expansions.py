"""The values of derivatives, Taylor polynomials and series that are left unevaluated."""

from collections.abc import Sequence

import sympy as sp
from sympy.printing.printer import Printer

from ...errors import AccuracyError
from ...internals import printed
from ...numerics.context import mp
from ...numerics.precision import precision, without_cancellation
from ...numerics.types import Real
from ..program import OPAQUE, Evaluator, compiled, is_costly
from .evaluable import Evaluable

# A series that needs more terms than this takes seconds, and is the wrong route.
_MAX_SERIES_TERMS = 20_000
# One small term may be a zero of the summand. This many in a row end a series.
_QUIET_TERMS = 8
# The digits that are added in turn to a numerical derivative.
_EXTRA_DIGITS = (0, 30, 120)


class TaylorPolynomial(Evaluable, sp.Expr):
    """(Lambda, degree, argument): a function's Taylor polynomial about 0, left unevaluated."""

    is_commutative = True

    def _latex(self, printer: Printer) -> str:
        return rf"\left[{printed(printer, self.args[0].expr)}\right]_{{\text{{to order }} {self.args[1]}}}"

    def _sympystr(self, printer: Printer) -> str:
        return f"[{printed(printer, self.args[0].expr)}] to order {self.args[1]}"


def _taylor(expr: TaylorPolynomial, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    (bound,), body = expr.args[0].args
    x, degree = sp.Dummy(), int(expr.args[1])
    program, argument = compiled(body.xreplace({bound: x}), x, *symbols), compiled(expr.args[2], *symbols)

    def evaluate(*values: Real) -> Real:
        with precision(2 * mp.dps):
            coefficients = mp.taylor(lambda y: program.rounded(y, *values)[0], 0, degree, chop=False)
            return mp.polyval(coefficients[::-1], argument.rounded(*values)[0])

    return None, evaluate


def _derivative(expr: sp.Derivative, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    x, count = expr.variable_count[-1]
    inner = sp.Derivative(expr.expr, *expr.variable_count[:-1], (x, count - 1))
    program, i = compiled(inner, *symbols), symbols.index(x) if x in symbols else None

    def evaluate(*values: Real) -> Real:
        if i is None:
            return mp.zero
        step = (abs(values[i]) or 1) * mp.mpf(10) ** -(mp.dps // 2 + 1)
        digits = mp.dps * 1.5 + 3
        for extra in _EXTRA_DIGITS[: 1 if is_costly(inner) else None]:
            with precision(digits + extra):
                up, down = (program.digits(*values[:i], values[i] + h, *values[i + 1 :]) for h in (step, -step))
                slope = (up - down) / (2 * step)
            # A function that hardly changes, as survival does at first, has lost digits to the difference.
            if abs(slope * (values[i] or 1)) >= abs(up) * mp.mpf(10) ** -(extra + 2):
                break
        return slope

    return None, evaluate


def _series(expr: sp.Sum, symbols: list[sp.Symbol]) -> tuple[None, Evaluator]:
    k, low, high = expr.limits[-1]
    body = sp.Sum(expr.function, *expr.limits[:-1]) if expr.limits[1:] else expr.function
    program, limits = compiled(body, k, *symbols), [compiled(x, *symbols) for x in (low, high)]

    def terms(values: Sequence[Real]) -> list[Real]:
        first, last = (p.rounded(*values)[0] for p in limits)
        found, largest, quiet = [mp.zero], mp.zero, 0
        for j in range(int(first), int(first) + _MAX_SERIES_TERMS):
            if j > last or (quiet == _QUIET_TERMS and mp.isinf(last)):
                return found
            found.append(program.rounded(j, *values)[0])
            largest = max(largest, abs(found[-1]))
            quiet = quiet + 1 if abs(found[-1]) < mp.eps * largest else 0
        raise AccuracyError(f"A series did not converge in {_MAX_SERIES_TERMS:,} terms. Take another route.")

    return None, lambda *values: without_cancellation(lambda: terms(values), "A series")


OPAQUE.update({TaylorPolynomial: _taylor, sp.Derivative: _derivative, sp.Sum: _series})
