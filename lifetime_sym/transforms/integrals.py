"""The integrals in a transform, such as the one that stands for a Weibull law's: reading them, and undoing them."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from ..symbolic.exact import substitute
from ..symbolic.symbols import s
from ..symbolic.unevaluated import Integral
from .closed import closed_inverse, without_impulses

# Multiplying out more terms than this would cost more than inverting the transform as it stands.
_MAX_PRODUCTS = 32


class LaplaceIntegral(NamedTuple):
    """The integral of function(u) exp(-s u) from low to high."""

    function: sp.Expr
    u: sp.Symbol
    low: sp.Expr
    high: sp.Expr

    def at(self, time: sp.Expr) -> sp.Expr:
        """The function, which is the inverse, with 0 outside the limits."""
        is_inside = sp.And(
            *(time >= low for low in [self.low] if low.is_finite),
            *(time < high for high in [self.high] if high.is_finite),
        )
        return sp.Piecewise((substitute(self.function, {self.u: time}), is_inside), (0, True))

    def undelayed(self) -> sp.Expr:
        """The transform of the function moved to start at 0."""
        moved = substitute(self.function, {self.u: self.u + self.low})
        return Integral(moved * sp.exp(-s * self.u), (self.u, 0, self.high - self.low))


def read_integral(expr: sp.Expr) -> LaplaceIntegral | None:
    """An integral in which s occurs only as exp(-c s u), in the standard form. None for anything else."""
    if not isinstance(expr, sp.Integral) or len(expr.limits) > 1 or len(expr.limits[0]) != 3:
        return None
    u, low, high = expr.limits[0]
    factors, scale = [], sp.S.Zero
    for factor in sp.Mul.make_args(sp.factor_terms(expr.function) if expr.function.is_Add else expr.function):
        if isinstance(factor, sp.exp) and factor.has(s):
            rest, exponent = sp.expand_mul(factor.args[0]).as_independent(s, as_Add=True)
            factor, scale = sp.exp(rest), scale - sp.expand_mul(exponent / (s * u))
        factors.append(factor)
    function = sp.Mul(*factors)
    if (
        any(x.has(s) for x in (function, low, high, scale))
        or scale.has(u)
        or not (scale.is_positive or scale.is_negative)
    ):
        return None
    ends = (scale * low, scale * high) if scale.is_positive else (scale * high, scale * low)
    v = u if scale == 1 else sp.Dummy("u", **({"positive": True} if ends[0].is_nonnegative else {"real": True}))
    return LaplaceIntegral(substitute(function, {u: v / scale}) / abs(scale), v, *ends)


def integrals_in(expr: sp.Basic) -> Iterator[sp.Integral]:
    """The outermost integrals that depend on s."""
    if isinstance(expr, sp.Integral):
        yield from [expr] if expr.has(s) else []
    else:
        for arg in expr.args:
            yield from integrals_in(arg)


def started_at_zero(expr: sp.Expr) -> sp.Expr:
    """A transform with each integral that starts later written as a delay times one from 0."""
    read = {x: read_integral(x) for x in integrals_in(expr)}
    later = {x: found for x, found in read.items() if found and found.low.is_positive}
    return expr.xreplace({x: sp.exp(-found.low * s) * found.undelayed() for x, found in later.items()})


def _has_integral(expr: sp.Expr) -> bool:
    return any(True for _ in integrals_in(expr))


def products(expr: sp.Expr) -> list[tuple[sp.Expr, list[sp.Integral]]] | None:
    """A transform multiplied out, as terms (closed factor, integrals). None if it is no short sum of those."""
    if not _has_integral(expr):
        return [(expr, [])]
    if isinstance(expr, sp.Integral):
        return [(sp.S.One, [expr])]
    is_power = expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= _MAX_PRODUCTS
    if not (expr.is_Add or expr.is_Mul or is_power):
        return None
    terms: list[tuple[sp.Expr, list[sp.Integral]]] = [] if expr.is_Add else [(sp.S.One, [])]
    for part in map(products, [expr.base] * expr.exp if is_power else expr.args):
        if part is None or len(terms) > _MAX_PRODUCTS:
            return None
        terms = terms + part if expr.is_Add else [(a * b, x + y) for a, x in terms for b, y in part]
    return terms


def convolution(first: LaplaceIntegral, second: LaplaceIntegral, time: sp.Expr) -> sp.Expr:
    """The inverse of the product of two integrals."""
    u = sp.Dummy("u", real=True)
    starts = [first.low, time - second.high] if second.high.is_finite else [first.low]
    ends = [first.high, time - second.low] if second.low.is_finite else [first.high]
    low, high = sp.Max(*starts), sp.Min(*ends)
    body = substitute(first.function, {first.u: u}) * substitute(second.function, {second.u: time - u})
    overlap = low < high if low.is_infinite is not True and high.is_infinite is not True else True
    return sp.Piecewise((Integral(body, (u, low, high)), overlap), (0, True))


def times_closed(integral: LaplaceIntegral, factor: sp.Expr, time: sp.Expr) -> sp.Expr | None:
    """The inverse of an integral times an undelayed transform, if that has a closed inverse."""
    if not factor.has(s):
        return factor * integral.at(time)
    x = sp.Dummy(real=True)
    closed = closed_inverse(factor, x)
    if closed is None or closed.has(sp.RootSum) or closed.atoms(sp.DiracDelta) - {sp.DiracDelta(x)}:
        return None
    smooth = without_impulses(closed)
    impulse = (closed - smooth).xreplace({sp.DiracDelta(x): sp.S.One})
    return impulse * integral.at(time) + convolution(integral, LaplaceIntegral(smooth, x, sp.S.Zero, sp.oo), time)


def _term_inverse(factor: sp.Expr, written: list[sp.Integral], time: sp.Expr) -> sp.Expr | None:
    integrals = [found for found in map(read_integral, written) if found]
    if not written:
        return closed_inverse(factor, time)
    if len(integrals) == len(written) == 1:
        return times_closed(integrals[0], factor, time)
    is_pair = len(integrals) == len(written) == 2 and not factor.has(s)
    return factor * convolution(integrals[0], integrals[1], time) if is_pair else None


def inverse_by_integrals(expr: sp.Expr, time: sp.Expr, convolving: bool = False) -> sp.Expr | None:
    """The inverse of an undelayed transform with integrals, if it is closed, or if ``convolving`` one deep."""
    terms = products(expr) if _has_integral(expr) else None
    if terms is None or not (convolving or all(len(written) + factor.has(s) < 2 for factor, written in terms)):
        return None
    inverses = [_term_inverse(factor, written, time) for factor, written in terms]
    return None if None in inverses else sp.Add(*inverses)
