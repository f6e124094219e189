"""Truncated power series over any field: exact rationals, algebraic numbers or SymPy expressions."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import sympy as sp
from sympy.polys.domains.domainelement import DomainElement

from ..numerics.types import Real

Element: TypeAlias = sp.Expr | DomainElement | Real


def taylor(coefficients: Sequence[Element], at: Element, order: int) -> list[Any]:
    """The first Taylor coefficients at a point of a polynomial, given highest power first."""
    rest, result = list(coefficients), list[Any]()
    while rest and len(result) < order:
        for i in range(1, len(rest)):
            rest[i] = rest[i] + rest[i - 1] * at
        result.append(rest.pop())
    return result


def multiply(a: Sequence[Element], b: Sequence[Element], order: int) -> list[Any]:
    """The product of two series."""
    zero = a[0] * 0
    return [sum((a[i] * b[n - i] for i in range(min(n + 1, len(a))) if n - i < len(b)), zero) for n in range(order)]


def product_of_powers(
    factors: Iterable[tuple[Sequence[Element], Element]], order: int, one: Element
) -> tuple[Any, list[Any]]:
    """Expand a product of powers of series, as a leading constant and a series that starts with 1.

    The product's logarithmic derivative is the sum of the factors' own, so the cost is linear in their number.
    """
    zero = one * 0
    leading, slope = one, [zero] * order
    for series, exponent in factors:
        leading = leading * series[0] ** exponent
        ratios = [term / series[0] for term in series]
        own = [zero]
        for n in range(1, order):
            known = sum((ratios[i] * own[n - i] for i in range(1, min(n, len(ratios)))), zero)
            own.append((ratios[n] * n if n < len(ratios) else zero) - known)
            slope[n] = slope[n] + own[n] * exponent
    terms = [one]
    for n in range(1, order):
        terms.append(sum((slope[i] * terms[n - i] for i in range(1, n + 1)), zero) / (one * n))
    return leading, terms


class Series:
    """A truncated series with the arithmetic that solving a linear system needs."""

    __array_ufunc__ = None

    def __init__(self, terms: Sequence[Element]) -> None:
        self.terms = list(terms)

    def __add__(self, other: "Series | Element") -> "Series":
        if isinstance(other, Series):
            return Series([a + b for a, b in zip(self.terms, other.terms, strict=True)])
        return Series([self.terms[0] + other, *self.terms[1:]])

    __radd__ = __add__

    def __rsub__(self, other: "Series | Element") -> "Series":
        return self * -1 + other

    def __mul__(self, other: "Series | Element") -> "Series":
        if isinstance(other, Series):
            return Series(multiply(self.terms, other.terms, len(self.terms)))
        return Series([term * other for term in self.terms])

    __rmul__ = __mul__

    def __truediv__(self, other: "Series | Element") -> "Series":
        below = other.terms if isinstance(other, Series) else [other]
        found: list[Any] = []
        for n, term in enumerate(self.terms):
            found.append((term - sum(below[i] * found[n - i] for i in range(1, min(n + 1, len(below))))) / below[0])
        return Series(found)

    def __rtruediv__(self, other: "Series | Element") -> "Series":
        return (self * 0 + other) / self
