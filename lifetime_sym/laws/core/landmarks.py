"""Finding the few points that mark where a law's mass lies."""

from typing import NamedTuple

import numpy as np
import sympy as sp

from ...numerics.precision import precision
from ...numerics.quadrature import from_line, to_line
from ...numerics.types import Array
from ...symbolic.program import compiled
from ..functions import CDF, HAZARD, LAPLACE, PDF, SF, TAILS
from ..interface import Core
from ..shape import Shape
from .quantiles import search

# The middle, the bulk on each side of it, and the start of each far tail.
LEVELS = np.array([1e-7, 0.03, 0.5, 0.97, 1 - 1e-7])
_SCANNED_LEVELS = np.array([1e-6, 0.03, 0.5, 0.97, 1 - 1e-6])
# Each landmark starts a panel of every integral, so more of them cost more than they save.
_MOST = 15
# The logs of times from 4e-31 to 2e30, in steps of 5%.
_SCAN = np.arange(-70, 70, 0.05)
# Distances from a feature, as shares of its size, and the most features that are looked at so closely.
_AROUND, _MOST_SCANNED_FEATURES = np.exp(np.arange(-28, 0, 0.25)), 30
# The logs of multiples of a middling time, from 1e-7 to 150, at which a costly tail is looked at.
_NEARBY = np.arange(-16, 5.1, 0.25)
# A formula that NumPy cannot evaluate is looked at in mpmath, on every twentieth point.
_SLOW_STRIDE, _SLOW_DIGITS = 20, 15


class Scan(NamedTuple):
    """A law's defining formula on a grid over every scale of time."""

    points: Array
    values: Array
    widths: Array


def _grid(low: float, high: float, features: Array) -> tuple[Array, Array]:
    """Points at every scale from each end and feature, and the length of the range that each stands for."""
    x = np.sinh(_SCAN / 2) if np.isinf(low) and np.isinf(high) else from_line(_SCAN, low, high)[0]
    around = features[:, None] + np.abs(features)[:, None] * np.concatenate([-_AROUND, _AROUND])
    x = np.union1d(x, around[:_MOST_SCANNED_FEATURES])
    x = x[(low < x) & (x < high)]
    return x, np.gradient(x)


def scan(formula: sp.Expr, variable: sp.Symbol, bounds: tuple[float, float], features: Array) -> Scan:
    """Look at a formula at every scale."""
    with np.errstate(all="ignore"):
        x, widths = _grid(*bounds, features)
        program = compiled(formula, variable)
        if program.vectorised:
            values, errors = program.bounded(x)
            return Scan(x, np.where(np.abs(values) <= errors, 0, np.real(values)) + np.zeros(x.size), widths)
        x, widths = x[::_SLOW_STRIDE], _SLOW_STRIDE * widths[::_SLOW_STRIDE]
        with precision(_SLOW_DIGITS):
            return Scan(x, np.array([float(program.rounded(point)[0].real) for point in x]), widths)


def from_scan(core: Core, seen: Scan) -> Array:
    """Rough quantiles of a law defined by its survival function, density or hazard."""
    running = 1 - seen.values if core.defined_by is SF else np.cumsum(np.nan_to_num(seen.values) * seen.widths)
    failed = np.fmax.accumulate(np.nan_to_num(-np.expm1(-running) if core.is_by_hazard else running))
    return seen.points[np.minimum(np.searchsorted(failed, failed[-1] * _SCANNED_LEVELS), seen.points.size - 1)]


def of_components(core: Core) -> Array:
    """The landmarks of all a law's components."""
    return np.concatenate([np.empty(0), *(part.shape.landmarks for part in core.components)])


def _from_one_tail(core: Core, start: float) -> Array:
    """Rough quantiles from the defining tail alone, since the other may be an integral that needs them."""
    low, high = core.shape.bounds
    if np.isinf(low) and np.isinf(high):
        x = start + (abs(start) or 1) * np.sinh(_NEARBY / 2)
    else:
        centre = to_line(np.float64(start), low, high) if low < start < high else 0
        x = from_line(centre + _NEARBY, low, high)[0]
    tail = np.exp(core.floats.log(core.defined_by, x))
    failed = np.maximum.accumulate(tail if core.defined_by is CDF else 1 - tail)
    return x[np.minimum(np.searchsorted(failed, np.exp(core.shape.log_shares[0]) * _SCANNED_LEVELS), x.size - 1)]


def _found(core: Core) -> Array:
    # Tails that are integrals or inversions need the landmarks first, so they cannot be searched.
    if core.defined_by is LAPLACE:
        return of_components(core)
    if core.defined_by in (PDF, HAZARD) and core.cost.is_high:
        return from_scan(
            core, scan(core.formulas.inside(core.defined_by), core.shape.variable, core.shape.bounds, core.shape.cuts)
        )
    start = core.components[0].shape.centre if core.components else 1.0
    if core.cost.is_high and core.defined_by in TAILS:
        return _from_one_tail(core, start)
    ever, never = np.exp(core.shape.log_shares)
    return search(core, ever * LEVELS, never + ever * LEVELS[::-1], start)


def completed(core: Core, given: Shape) -> Array:
    """The definition's landmarks or, if it has none, rough quantiles: in order, inside the support and few."""
    with np.errstate(all="ignore"):
        points = np.asarray(given.landmarks, float)
        points = np.unique(np.clip(points if points.size else _found(core), *given.bounds))
    points = points[np.isfinite(points)]
    if points.size > _MOST:
        return points[np.linspace(0, points.size - 1, _MOST).astype(int)]
    return points if points.size else np.clip([1.0], *given.bounds)
