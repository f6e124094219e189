"""The checked inverse: delays split off, each piece inverted, and digits wherever doubles cannot vouch for the sum."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np
import sympy as sp

from ..errors import AccuracyError
from ..numerics.context import mp
from ..numerics.precision import precision, without_cancellation
from ..numerics.types import Array, Complex, Point, Real
from ..symbolic.exact import fraction, substitute, to_mpf
from ..symbolic.program import Program, compiled
from ..symbolic.symbols import s, t
from .closed import closed_inverse, without_impulses
from .delays import Pieces, has_delayed_loop, refuse_advances, split_delays
from .formula import Formula
from .given import Given
from .integrals import inverse_by_integrals, started_at_zero
from .limits import limit_of, power_law
from .line import TOLERANCE, invert_in_floats
from .precise_line import invert_in_digits
from .singularities import continued, require_a_transform
from .two_sided import is_mirrored, split_two_sided, two_sided_inverse

# A formula in s, or a function of a complex number.
Source: TypeAlias = sp.Expr | Callable[[Complex], Complex]
# Undelayed pieces of a transform, each with the delay and the weight of every copy of it.
Copies: TypeAlias = dict[Source, list[tuple[Point, Fraction]]]

# Each pass round a delayed loop is a longer formula and a milder kink. After this many, the whole is tried first.
_FEW_PASSES = 6
# With such a loop, times within this ratio share a route.
_BAND = 2
# An absolute error that no double can show.
_UNDERFLOW = 1e-320
# This close to a delay, relative to it, subtracting the delay loses too many digits.
_JUST_AFTER = 1e-4
# The working digits for a float: those of the tolerance, and three that the inversion leaves in doubt.
_FLOAT_DIGITS = 13
# A sum of pieces this much smaller than they are has lost their guard digits.
_CANCELLED = 1e-3
# With no absolute error allowed, a sum that is this many digits below the goal is taken to be 0.
_ZERO_DIGITS = 400
_ROUNDING = 4e-16
# A factor of a piece that is further from 1 than this stays with it, so that neither leaves the range of doubles alone.
_LEAST_WEIGHT = 1e-6


class _Piece:
    """One undelayed part of a transform, evaluated from its closed inverse if that is simple."""

    def __init__(self, source: Source, abscissa: float | None, elapsed: Array) -> None:
        self._source, self._abscissa, self._elapsed = source, abscissa, elapsed[elapsed > 0]

    @cached_property
    def _closed(self) -> Program | None:
        if not isinstance(self._source, sp.Expr):
            return None
        return _program(closed_inverse(self._source, t)) or _program(inverse_by_integrals(self._source, t))

    @cached_property
    def _in_digits(self) -> Program | None:
        """In digits, one convolution is far quicker than an integral at every point of a line."""
        if self._closed is not None or not isinstance(self._source, sp.Expr):
            return self._closed
        return _program(inverse_by_integrals(self._source, t, convolving=True))

    @cached_property
    def _transform(self) -> Given:
        transform = Formula(self._source) if isinstance(self._source, sp.Expr) else Given(self._source)
        if self._elapsed.size:
            transform.survey(self._elapsed.min(), self._elapsed.max(), self._abscissa)
        return transform

    def in_floats(self, x: Array) -> tuple[Array, Array]:
        """Values and bounds on their absolute errors."""
        if self._closed is not None:
            return self._closed.bounded(x)
        logs, signs, on = np.full(x.size, -np.inf), np.ones(x.size), x > self._transform.delay
        logs[on], signs[on] = invert_in_floats(self._transform, x[on])
        return signs * np.exp(logs), TOLERANCE * np.exp(logs)

    def in_digits(self, x: list[Point], absolute: Real) -> list[Real]:
        later = list({v for v in x if v > 0})
        if not later:
            found = []
        elif self._in_digits is not None:
            found = [self._in_digits.digits(v, absolute=absolute) for v in later]
        else:
            found = invert_in_digits(self._transform, later, absolute)
        values = dict(zip(later, found, strict=True))
        return [values[v] if v > 0 else mp.zero if v < 0 else self._at_zero() for v in x]

    def _at_zero(self) -> Real:
        if self._in_digits is not None:
            return limit_of(*power_law(self._in_digits.digits))
        return limit_of(*power_law(lambda x: self._transform.digits([1 / to_mpf(x)], np.inf)[0].real / to_mpf(x)))


def _program(closed: sp.Expr | None) -> Program | None:
    return None if closed is None or closed.has(sp.RootSum) else compiled(without_impulses(closed), t)


def _copies(pieces: Pieces) -> Copies:
    refuse_advances(pieces)
    copies: Copies = defaultdict(list)
    for delay, piece in pieces.items():
        weight, rest = piece.as_coeff_Mul(rational=True)
        if not _LEAST_WEIGHT < abs(weight) < 1 / _LEAST_WEIGHT:
            weight, rest = sp.S.One, piece
        copies[rest].append((fraction(delay), fraction(weight)))
    return copies


class _Sum:
    """The delayed copies of some pieces, and some two-sided terms, added up at the given times."""

    def __init__(
        self, pieces: Copies, two_sided: list[Callable[..., Real]], abscissa: float | None, times: Array
    ) -> None:
        self._two_sided = two_sided
        self._pieces = []
        for piece, copies in pieces.items():
            elapsed = np.subtract.outer(times, [float(delay) for delay, _ in copies])
            self._pieces.append((_Piece(piece, abscissa, elapsed), copies))

    def in_floats(self, times: Array) -> Array:
        total, error = np.zeros(times.size), np.full(times.size, np.inf if self._two_sided else 0.0)
        for piece, copies in self._pieces:
            delays, weights = np.array(copies, float).T
            elapsed = times[:, None] - delays
            error[(np.abs(elapsed) <= _JUST_AFTER * delays).any(axis=1)] = np.inf
            values, bounds = np.zeros((2, *elapsed.shape))
            if (on := elapsed > 0).any():
                values[on], bounds[on] = piece.in_floats(elapsed[on])
            total += values @ weights
            error += (bounds + _ROUNDING * np.abs(values)) @ np.abs(weights)
        doubtful = ~(error <= 5 * TOLERANCE * np.abs(total) + _UNDERFLOW) | np.isinf(total)
        with precision(_FLOAT_DIGITS):
            exact_times = [fraction(x) for x in times[doubtful]]
            total[doubtful] = [float(v) for v in self.in_digits(exact_times, mp.mpf(_UNDERFLOW))]
        return total

    def _terms(self, times: list[Point], absolute: Real) -> list[list[Real]]:
        """For each time, what every term adds to the inverse."""
        rows = [[inverse(x, absolute=absolute) for inverse in self._two_sided] for x in times]
        for piece, copies in self._pieces:
            values = iter(piece.in_digits([x - delay for x in times for delay, _ in copies], absolute))
            for row in rows:
                row += [next(values) * to_mpf(weight) for _, weight in copies]
        return rows

    def in_digits(self, times: list[Point], absolute: Real = 0) -> list[Real]:
        results = []
        for x, parts in zip(times, self._terms(times, absolute), strict=True):
            total = mp.fsum(parts)
            if abs(total) < _CANCELLED * mp.fsum(parts, absolute=True):
                total = self._cancelling(lambda x=x: self._terms([x], absolute)[0], absolute)  # type: ignore[misc]
            if mp.isnan(total):
                raise AccuracyError(f"The inverse has no value at t = {float(x):g}. Check the transform's formula.")
            results.append(total)
        return results

    def _cancelling(self, terms: Callable[[], list[Real]], absolute: Real) -> Real:
        # Pulses end in exact cancellation, which a floor far below the goal turns into 0.
        floor = absolute or mp.mpf(10) ** -(mp.dps + _ZERO_DIGITS)
        total = without_cancellation(lambda: [*terms(), floor], "The sum of the delayed terms") - floor
        return total if abs(total) > floor else mp.zero


class Checked:
    """The checked inverse of a formula or function."""

    def __init__(self, source: Source, abscissa: float | None = None) -> None:
        terms, self._source = list[sp.Expr](), source
        if isinstance(source, sp.Expr):
            formula = started_at_zero(continued(source))
            require_a_transform(formula)
            terms, self._source = split_two_sided(formula)
        self._two_sided = [_mirrored(term) if is_mirrored(term) else two_sided_inverse(term) for term in terms]
        self._abscissa = abscissa

    def _routes(self, times: Array) -> list[_Sum]:
        """The ways to these times, in the order to try them: piece by piece, or with the delays left in."""
        whole: Copies = {self._source: [(Fraction(0), Fraction(1))]}
        pieces = split_delays(self._source, times.max()) if isinstance(self._source, sp.Expr) else None
        routes = [whole] if pieces is None else [_copies(pieces)]
        if len(routes[0]) > _FEW_PASSES and has_delayed_loop(self._source):
            routes.insert(0, whole)
        return [_Sum(route, self._two_sided, self._abscissa, times) for route in routes]

    def _by_routes(self, times: Array, evaluate: Callable[[_Sum, Array], Sequence[Real] | Array]) -> Array:
        """Early times take few passes round a delayed loop, so there they are kept apart from late ones."""
        order, groups = times.astype(float), [np.ones(times.size, bool)]
        if has_delayed_loop(self._source):
            bands = np.ceil(np.log(np.maximum(order, np.finfo(float).tiny)) / np.log(_BAND))
            groups = [bands == band for band in np.unique(bands)]
        values = np.empty(times.size, times.dtype)
        for group in groups:
            *first, last = self._routes(order[group])
            for route in first:
                with suppress(AccuracyError):
                    values[group] = evaluate(route, times[group])
                    break
            else:
                values[group] = evaluate(last, times[group])
        return values

    def in_floats(self, times: Array) -> Array:
        return self._by_routes(times, _Sum.in_floats)

    def in_digits(self, times: list[Point], absolute: Real = 0) -> list[Real]:
        points = np.array(times, object)
        return list(self._by_routes(points, lambda route, x: route.in_digits(list(x), absolute))) if times else []


def _mirrored(term: sp.Expr) -> Callable[..., Real]:
    checked = Checked(substitute(term, {s: -s}))
    return lambda x, absolute: checked.in_digits([-x], absolute)[0]
