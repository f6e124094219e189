"""A determinant that is left as a table, since written out it may have billions of terms."""

from collections.abc import Sequence
from math import isqrt
from typing import TypeVar

import numpy as np
import sympy as sp
from sympy.printing.printer import Printer

from ...internals import printed
from ...numerics.balls import determinant
from ...numerics.types import Array, Complex, Real, Values
from ..special import Special
from .evaluable import Evaluable

Entry = TypeVar("Entry")


def _rows(entries: Sequence[Entry]) -> list[list[Entry]]:
    size = isqrt(len(entries))
    return [list(entries[i : i + size]) for i in range(0, len(entries), size)]


class Determinant(Evaluable, Special):
    """The determinant of a square matrix, whose entries are the arguments, row by row."""

    @classmethod
    def eval(cls, *entries: sp.Expr) -> sp.Expr | None:
        return sp.Matrix(_rows(entries)).det("bareiss") if all(x.is_Rational for x in entries) else None

    @staticmethod
    def in_floats(*entries: Values) -> Array:
        stacked = np.array(_rows(np.broadcast_arrays(*entries)))
        return np.asarray(np.linalg.det(np.moveaxis(stacked, (0, 1), (-2, -1))))

    @staticmethod
    def in_digits(*entries: Real | Complex) -> Real | Complex:
        return determinant(_rows(entries))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        """A determinant is linear in each row, so the rows are differentiated one at a time."""
        rows, terms = _rows(self.args), []
        for i, row in enumerate(rows):
            slopes = [x.diff(symbol) for x in row]
            if any(x != 0 for x in slopes):
                terms.append(Determinant(*sp.flatten([*rows[:i], slopes, *rows[i + 1 :]])))
        return sp.Add(*terms)

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        text = rf"\det{printed(printer, sp.Matrix(_rows(self.args)))}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"
