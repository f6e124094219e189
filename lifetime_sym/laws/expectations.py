"""Integrals against a law: expectations, probabilities of intervals, residual life and numerical transforms."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.special import logsumexp

from ..numerics.context import from_sympy, mp
from ..numerics.kernels import log1mexp
from ..numerics.precise_kernels import exp
from ..numerics.precise_quadrature import integrate, integration_rule
from ..numerics.precision import precision, without_cancellation
from ..numerics.quadrature import Mesh, log_integrate
from ..numerics.types import Array
from ..symbolic.exact import fraction, to_mpf
from ..transforms.line import exponential_sums
from ..transforms.precise_line import fourier_sums
from .numerics import Numerics

# Called with (row, value of the lifetime, its distance above the row's starting point).
LogFunction = Callable[[Array, Array, Array], Array]
_RADIANS_PER_PANEL = 16
_NEAR_END = np.exp([-32.0, -16, -8, -4, -2, -1])


def log_atom_sum(law: Numerics, function: Callable[[Array, Array], Array], rows: int) -> Array:
    """The log of the sum over the atoms of probability times exp(function(row, atom))."""
    points, masses = law._atoms
    result = np.full(rows, -np.inf)
    stride = max(1, 2**18 // max(points.size, 1))
    for start in range(0, rows if points.size else 0, stride):
        part = np.arange(start, min(start + stride, rows))
        logs = function(np.repeat(part, points.size), np.tile(points, part.size)).reshape(part.size, -1)
        result[part] = logsumexp(logs + np.log(masses), axis=1)
    return result


def log_expectation(law: Numerics, function: LogFunction, start: Array, marks: Array | None = None) -> Array:
    """For each row, the log of E[exp(function); T > start]. ``marks`` are more points of interest for each."""

    def at_atoms(row: Array, x: Array) -> Array:
        live, logs = x > start[row], np.full(x.size, -np.inf)
        logs[live] = function(row[live], x[live], x[live] - start[row[live]])
        return logs

    def integrand(row: Array, distance: Array, gap: Array) -> Array:
        x = origin[row] + distance
        logs = law._smooth("pdf", x)
        live = logs > -np.inf
        logs[live] += function(row[live], x[live], distance[live] + (origin - start)[row[live]])
        return logs

    atoms = log_atom_sum(law, at_atoms, start.size)
    if law._is_discrete:
        return atoms
    lower = np.maximum(start, law._bounds[0])
    origin = np.where(np.isfinite(lower), lower, 0)
    marks = np.column_stack([np.tile(law._landmarks, (start.size, 1)), *([] if marks is None else [marks])])
    spread = log_integrate(
        integrand, lower - origin, law._bounds[1] - origin, marks - origin[:, None], law._cuts - origin[:, None]
    )
    return np.logaddexp(atoms, spread)


def atoms_in_digits(law: Numerics) -> list[tuple[Fraction, Any]]:
    """Each atom with its probability at the working precision."""
    return [(x, law._mass_digits(x)) for x in {fraction(point) for point in law._atom_points()}]


def expectation(law: Numerics, function: Callable[[Any], Any], start: Any = -np.inf, marks: Any = ()) -> Any:
    """E[function(T); T > start] at the working precision."""

    def integrand(x: Fraction) -> Any:
        density = law._digits("pdf", x)
        return density * function(x) if density else density

    total = mp.fsum(mass * function(x) for x, mass in atoms_in_digits(law) if x > start)
    if law._is_discrete:
        return total
    low, high = law._exact_bounds
    return total + integrate(integrand, max(low, start), high, [*law._landmarks, *marks], law._exact_kinks)


def _log_short_integral(law: Numerics, low: Array, high: Array) -> Array:
    """Integrate the density over intervals that are nearly all short enough for one Gauss rule."""
    estimates = []
    for order in (3, 5):
        nodes, weights = np.polynomial.legendre.leggauss(order)
        x = low[:, None] + (high - low)[:, None] * (nodes + 1) / 2
        estimates.append(logsumexp(law._smooth("pdf", x.ravel()).reshape(x.shape), b=weights, axis=1))
    logs = estimates[1] + np.log((high - low) / 2)
    smooth = np.searchsorted(law._cuts, low, side="right") == np.searchsorted(law._cuts, high)
    hard = ~(smooth & (np.abs(estimates[1] - estimates[0]) < 1e-10))
    logs[hard] = log_integrate(lambda _, x, __: law._smooth("pdf", x), low[hard], high[hard], law._landmarks, law._cuts)
    return logs


def log_between(law: Numerics, a: Array, b: Array) -> Array:
    """log P(a < T <= b), from whichever tail cancels less, or by integrating where both do."""
    a, b = np.broadcast_arrays(a, b)
    above, below = law._logs("sf", a), law._logs("cdf", b)
    top, ratio = np.minimum(above, below), np.empty(a.size)
    right = above < below
    ratio[right], ratio[~right] = law._logs("sf", b[right]), law._logs("cdf", a[~right])
    ratio = np.minimum(ratio - top, 0)
    result = np.where(top == -np.inf, top, top + log1mexp(ratio))
    close = np.flatnonzero((ratio > -1e-4 * (1 + np.abs(top))) & (a < b))
    if close.size:
        low, high = a[close], b[close]
        spread = _log_short_integral(law, low, high)
        atoms = log_atom_sum(law, lambda row, x: np.where((low[row] < x) & (x <= high[row]), 0, -np.inf), close.size)
        result[close] = np.logaddexp(spread, atoms)
    return result


def between(law: Numerics, a: Any, b: Any) -> Any:
    """P(a < T <= b) at the working precision."""
    name, first, second = ("sf", a, b) if law._digits("sf", a) < 0.5 else ("cdf", b, a)
    if law._is_discrete:
        return mp.fsum(mass for x, mass in atoms_in_digits(law) if a < x <= b)
    floor = mp.mpf(10) ** -1200 * law._digits(name, first)
    total = without_cancellation(lambda: [law._digits(name, first), -law._digits(name, second), floor], "An interval")
    return total if total > 2 * floor else mp.zero


def log_tail(law: Numerics, name: str, x: Array) -> Array:
    """The log of the cdf or sf of a law with no atom, by integrating its density."""
    if name == "cdf":
        return log_integrate(lambda _, y, __: law._density_logs(y), law._bounds[0], x, law._landmarks, law._cuts)
    marks, cuts = law._landmarks - x[:, None], law._cuts - x[:, None]
    return log_integrate(lambda row, d, _: law._density_logs(x[row] + d), 0, law._bounds[1] - x, marks, cuts)


def tail_in_digits(law: Numerics, name: str, x: Fraction) -> Any:
    """See ``log_tail``."""
    limits = (law._exact_bounds[0], x) if name == "cdf" else (x, law._exact_bounds[1])
    return integrate(lambda y: law._digits("pdf", y), limits[0], limits[1], law._landmarks, law._exact_kinks)


def residual_life(law: Numerics, x: Array) -> Array:
    """E[T - x | T > x] for x below the end of the support."""
    survival = law._logs("sf", x)
    if law._is_discrete:
        return np.exp(log_expectation(law, lambda _, __, beyond: np.log(beyond), x) - survival)
    reach = np.exp(survival - law._logs("pdf", x))
    marks = np.column_stack([law._landmarks - x[:, None], np.where(np.isfinite(reach), reach, 0)])
    area = log_integrate(
        lambda row, d, _: law._smooth("sf", x[row] + d), 0, law._bounds[1] - x, marks, law._cuts - x[:, None]
    )
    return np.where(survival < -law._largest_log, np.nan, np.exp(area - survival))


def residual_life_in_digits(law: Numerics, x: Fraction) -> Any:
    """See ``residual_life``."""
    if law._is_discrete:
        return expectation(law, lambda y: to_mpf(y - x), x) / law._digits("sf", x)
    hazard = law._digits("hazard", x)
    marks = [*law._landmarks, *([x + fraction(1 / hazard)] if 1e-300 < hazard < mp.inf else [])]
    area = integrate(lambda y: law._digits("sf", y), x, law._exact_bounds[1], marks, law._exact_kinks)
    return area / law._digits("sf", x)


def _wave_marks(low: float, high: float, frequency: float) -> Array:
    """Panel edges close enough for the rule to follow exp(i frequency x)."""
    width = min(_RADIANS_PER_PANEL / frequency, (high - low) / 2)
    return np.concatenate([np.arange(low + width, high, width), low + width * _NEAR_END, high - width * _NEAR_END])


def log_transform(law: Numerics, z: Array, horizon: float) -> Array:
    """The log of E exp(-z min(T, horizon)) by quadrature. Complex z lie on or near one vertical line.

    Stopping the clock at the horizon changes nothing before it, and gives even a lognormal law a transform to the
    left of 0, where the saddlepoint of a far tail lies.
    """
    low, high = law._bounds[0], min(law._bounds[1], horizon)
    points, masses = law._atoms
    points, logs = points[points <= horizon], np.log(masses[points <= horizon])
    if high < law._bounds[1]:
        points, logs = np.append(points, high), np.append(logs, law._logs("sf", np.array([high])))
    if not np.iscomplexobj(z):
        total = np.array([logsumexp(logs - a * points) for a in z]) if points.size else np.full(z.size, -np.inf)
        if law._is_discrete:
            return total
        marks = np.column_stack([np.tile(law._landmarks, (z.size, 1)), low + 1 / np.abs(z)])
        marks = np.where(np.isfinite(marks), marks, law._centre)
        integrals = log_integrate(
            lambda row, x, _: law._smooth("pdf", x) - z[row] * x, np.full(z.size, low), high, marks, law._cuts
        )
        return np.logaddexp(total, integrals)
    tilt = z.real.min()
    logs = logs - tilt * points
    if not law._is_discrete and low < high:
        marks = np.concatenate([law._landmarks, _wave_marks(low, high, np.abs(z.imag).max() + 1 / high)])
        limits = np.array([low]), np.array([high])
        mesh = Mesh(lambda _, x, __: law._smooth("pdf", x) - tilt * x, *limits, marks[None], law._cuts[None], 1e-12)
        nodes, shares = mesh.rule()
        # What the nodes miss lies closer to the start than doubles can tell.
        missed = mesh.total[0] + log1mexp(min(logsumexp(shares) - mesh.total[0], 0))
        points, logs = np.concatenate([points, nodes, [low]]), np.concatenate([logs, shares, [missed]])
    top = logs.max()
    return top + np.log(exponential_sums(np.exp(logs - top), points, z - tilt))


def transform_in_digits(law: Numerics, z: list[Any], horizon: float) -> list[Any]:
    """See ``log_transform``. The points z are evenly spaced on a vertical line, or there is only one."""
    low, high = law._exact_bounds[0], min(law._exact_bounds[1], fraction(horizon))
    tilt, frequency = z[0].real, float(max(abs(point.imag) for point in z))
    pairs = [(x, mass) for x, mass in atoms_in_digits(law) if x <= high]
    pairs += [(high, law._digits("sf", high))] if high < law._exact_bounds[1] else []
    points, shares = [x for x, _ in pairs], [mass * mp.exp(-tilt * to_mpf(x)) for x, mass in pairs]
    if not law._is_discrete and low < high:
        # The rule grows with the precision, so a panel follows about as many radians as it does in doubles.
        waves: Any = _wave_marks(float(low), float(high), frequency * max(1, mp.dps / 200)) if frequency else []
        with precision(mp.dps + 3):
            nodes, weights = integration_rule(
                lambda x: law._digits("pdf", x) * mp.exp(-tilt * to_mpf(x)),
                low,
                high,
                [*law._landmarks, *waves],
                law._exact_kinks,
            )
        points, shares = points + nodes, shares + weights
    return fourier_sums(points, shares, z)


def oscillating_transform(law: Numerics, z: Any) -> Any:
    """E exp(-z T) at one real or complex point, with the precision raised to meet any cancellation."""

    def parts() -> list[Any]:
        point = from_sympy(z, mp.prec) if hasattr(z, "is_number") else to_mpf(z)
        marks = [law._exact_bounds[0] + fraction(1 / abs(point))] if np.isfinite(law._bounds[0]) else []
        size = expectation(law, lambda x: exp(-point.real * to_mpf(x)), marks=marks)
        if not point.imag:
            return [size]
        return [expectation(law, lambda x: exp(-point * to_mpf(x)), marks=marks), size, -size]

    return without_cancellation(parts, "The transform at this frequency")
