"""The inverse of a two-sided transform, such as a normal or logistic law's, whose function has no first time."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np
import sympy as sp
from flint import acb

from ..errors import AccuracyError, LifetimeError
from ..numerics.balls import ball_precision, middle, to_ball
from ..numerics.context import mp
from ..numerics.precision import without_cancellation
from ..numerics.types import Point, Real
from ..symbolic.exact import to_mpf
from ..symbolic.program import compiled
from ..symbolic.symbols import s
from ..symbolic.unevaluated import Named
from .ball_formula import BallFormula
from .delays import split_delays
from .growth import upward_trend
from .integrals import LaplaceIntegral, convolution, integrals_in, products, read_integral, times_closed
from .singularities import strip_round_zero

# Lines are chosen from these distances from 0, and from these shares of the way to a singularity.
_DISTANCES, _SHARES = 2.0 ** np.arange(-50, 50, 0.125), 1 - 2.0 ** -np.arange(1, 30, 0.5)
_MAX_TERMS, _BATCH = 2**16, 16
# The Chernoff exponent bounds a probability. A density may exceed that bound, but hardly by this much in log.
_PEAK_ALLOWANCE = 60


def is_mirrored(expr: sp.Expr) -> bool:
    """Whether a formula is the transform of a function that is 0 from some time on, as the log of a beta law is."""
    slopes = [f.args[0].diff(s) for f in expr.atoms(sp.gamma) if f.has(s)]
    is_reversed = bool(slopes) and all(slope.is_negative for slope in slopes) and not expr.has(sp.Integral, Named)
    return is_reversed and upward_trend(expr) == 0


def _is_two_sided(expr: sp.Expr) -> bool:
    """Only a gamma function, or exp of a power of s above the first, can fall so fast on a vertical line."""
    integrals = list(integrals_in(expr))
    if any((found := read_integral(x)) and found.low.is_extended_negative for x in integrals):
        return True
    if is_mirrored(expr):
        return True
    may_be = expr.has(sp.gamma) or any(x.args[0].diff(s).has(s) for x in expr.atoms(sp.exp))
    closed = expr.xreplace(dict.fromkeys(integrals, sp.S.One))
    return may_be and closed.has(s) and not closed.has(Named) and upward_trend(closed) < 0


def split_two_sided(expr: sp.Expr) -> tuple[list[sp.Expr], sp.Expr]:
    """The terms of a transform that are two-sided, and the sum of the others."""
    two_sided, others = [], []
    for term in sp.Add.make_args(expr):
        factors = sp.Mul.make_args(term)
        if not (_is_two_sided(term) or any(f.is_Add and split_two_sided(f)[0] for f in factors if f.has(s))):
            others.append(term)
        elif mixed := next((f for f in factors if f.is_Add and f.has(s)), None):
            # Each term of a mixture has a line that suits it.
            rest = sp.Mul(*(f for f in factors if f is not mixed))
            for inner, remainder in (split_two_sided(rest * x) for x in mixed.args):
                two_sided += inner
                others.append(remainder)
        else:
            two_sided.append(term)
    return two_sided, sp.Add(*others)


class _OnItsStrip:
    """Bromwich's integral through the saddlepoint, by the trapezoidal rule, whose terms here fall exponentially."""

    def __init__(self, expr: sp.Expr) -> None:
        self._formula = BallFormula(expr, s)
        left, right = strip_round_zero(expr)
        lines = np.unique(np.concatenate([-_DISTANCES, _DISTANCES, left * _SHARES, right * _SHARES]))
        self._lines = lines[(left < lines) & (lines < right)]
        self._heights = np.real(self._formula.logs([[acb(a)] for a in self._lines], 30))

    def _terms(self, a: float, step: Real, offset: float, time: Real) -> Iterator[Real]:
        """The integrand at a + i step (k + offset), until it is lost in rounding."""
        largest = mp.zero
        for first in count(0, _BATCH):
            if first > _MAX_TERMS:
                raise AccuracyError(f"The inverse at t = {float(time):g} is too far into a tail. Ask nearer in.")
            with ball_precision(2 * mp.prec):
                z = [acb(a, to_ball(step * (k + offset))) for k in range(first, first + _BATCH)]
                values = self._formula.at([[point] for point in z], mp.prec)
                terms = [value * (point * to_ball(time)).exp() for value, point in zip(values, z, strict=True)]
                size = max(middle(abs(term)) for term in terms)
            yield from (middle(term.real) for term in terms)
            largest = max(largest, size)
            if not size > mp.eps * largest:
                return

    def _shares(self, a: float, width: float, x: Point) -> list[Real]:
        """Each node's share, at a step that halving no longer improves."""
        step, time = mp.mpf(width), to_mpf(x)
        terms = list(self._terms(a, step, 0, time))
        terms[0] /= 2
        while True:
            between = list(self._terms(a, step, 0.5, time))
            gap, terms, step = abs(mp.fsum(terms) - mp.fsum(between)), terms + between, step / 2
            if not gap > 100 * mp.eps * mp.fsum(terms, absolute=True):
                return [term * step / mp.pi for term in terms]

    def digits(self, x: Point, absolute: Real = 0) -> Real:
        exponents = np.nan_to_num(self._heights + self._lines * float(x), nan=np.inf)
        best = int(np.argmin(exponents))
        if absolute and exponents[best] + _PEAK_ALLOWANCE < mp.log(absolute):
            return mp.zero
        # Lines this close to the best cost under a digit. Their spread is that of the integrand along the line.
        near = np.flatnonzero(exponents < exponents[best] + 1)
        low, high = self._lines[[max(near[0] - 1, 0), min(near[-1] + 1, self._lines.size - 1)]]
        a, width = float(self._lines[best]), (high - low) / 4
        return without_cancellation(lambda: self._shares(a, width, x), "The inversion")


def _gaussian(factor: sp.Expr) -> LaplaceIntegral | None:
    """A multiple of exp(a s**2 + b s) as the integral of a normal density."""
    constant, rest = sp.powsimp(factor).as_independent(s, as_Add=False)
    if not (isinstance(rest, sp.exp) and rest.args[0].is_polynomial(s) and sp.degree(rest.args[0], s) == 2):
        return None
    (a, b, c), u = sp.Poly(rest.args[0], s).all_coeffs(), sp.Dummy("u", real=True)
    return LaplaceIntegral(constant * sp.exp(c - (u + b) ** 2 / (4 * a)) / sp.sqrt(4 * sp.pi * a), u, -sp.oo, sp.oo)


def _product_inverse(factor: sp.Expr, written: list[sp.Integral], time: sp.Symbol) -> sp.Expr | None:
    integrals = [read_integral(x) for x in written]
    if normal := _gaussian(factor):
        integrals, factor = [*integrals, normal], sp.S.One
    known, pieces = [x for x in integrals if x], split_delays(factor)
    if pieces is None or not 0 < len(known) == len(integrals) <= 2:
        return None
    if len(known) == 1:
        terms = [times_closed(known[0], piece, time - d) for d, piece in pieces.items()]
    else:
        terms = [None if c.has(s) else c * convolution(known[0], known[1], time - d) for d, c in pieces.items()]
    return None if None in terms else sp.Add(*terms)


def two_sided_inverse(expr: sp.Expr) -> Callable[..., Real]:
    """The inverse of a two-sided term, as a function of an exact time and an ``absolute`` error."""
    if not any(True for _ in integrals_in(expr)):
        return _OnItsStrip(expr).digits
    time = sp.Dummy(real=True)
    terms = [_product_inverse(*term, time) for term in products(expr) or []]
    if not terms or None in terms:
        raise LifetimeError(
            "This transform is of a function that reaches back before t = 0, and has more integrals or factors than "
            "one convolution undoes. If it is a law's, ask that law for its pdf."
        )
    return compiled(sp.Add(*terms), time).digits
