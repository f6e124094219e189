"""Quantiles by root finding, always in the smaller tail."""

from typing import Any

import numpy as np

from ..errors import AccuracyError
from ..numerics.context import mp
from ..numerics.quadrature import from_line, to_line
from ..numerics.roots import rising_root, rising_roots
from ..numerics.types import Array
from ..symbolic.exact import fraction, to_mpf
from .expectations import atoms_in_digits
from .numerics import Numerics

_REACH = 708.0
_TABULATE_ABOVE = 300


def solve_quantiles(law: Numerics, p: Array, q: Array, centre: float) -> Array:
    """The least x with cdf(x) >= p, for p and q = 1 - p inside (0, 1), searching from ``centre``."""
    low, high = law._bounds
    whole_line = np.isinf(low) and np.isinf(high)
    logs = law._smooth if p.size > _TABULATE_ABOVE else law._logs

    def point(u: Array) -> Array:
        return centre + np.sinh(u) * (abs(centre) * 1e-3 or 1e-3) if whole_line else from_line(u, low, high)[0]

    def gap(u: Array, target: Array, upper: Array) -> Array:
        # On a log-log scale the common tails are close to straight lines.
        x, upper, tail = point(u), upper.astype(bool), np.empty(u.size)
        tail[upper], tail[~upper] = logs("sf", x[upper]), logs("cdf", x[~upper])
        distance = np.clip(np.log(-tail) - target, -1e3, 1e3) * np.where(upper, 1, -1)
        return np.where(np.abs(distance) < 1e-14, 1e-14, distance) if law._cuts.size > 1 or law._has_atoms else distance

    upper, target = q < p, np.log(-np.log(np.minimum(p, q)))
    start = 0.0 if whole_line or not low < centre < high else float(to_line(np.float64(centre), low, high))
    roots = rising_roots(lambda u, rows: gap(u, target[rows], upper[rows]), np.full(p.size, start), _REACH)
    if np.isnan(roots).any():
        raise AccuracyError(f"A quantile of {law} could not be found. Ask for a less extreme probability.")
    result, found = np.where(roots > 0, high, low), np.isfinite(roots)
    result[found] = point(roots[found])
    for atom in law._cuts:
        result[np.abs(result - atom) <= 1e-11 * abs(atom)] = atom
    return result


def polish_quantile(law: Numerics, p: Any, q: Any, start: float) -> Any:
    """Refine a double-precision quantile to the working precision."""
    for x, mass in atoms_in_digits(law):
        if law._digits("cdf", x) - mass < to_mpf(p) <= law._digits("cdf", x) * (1 + 100 * mp.eps):
            return to_mpf(x)
    name, target, sign = ("sf", to_mpf(q), -1) if q < p else ("cdf", to_mpf(p), 1)
    low = law._exact_bounds[0]

    def gap(x: Any) -> Any:
        return sign * mp.log(law._digits(name, x) / target)

    if np.isinf(float(low)):
        return rising_root(lambda x: gap(fraction(x)), mp.mpf(start), mp.mpf(abs(start) or law._centre or 1) * 1e-9)
    first = mp.log(min(max(start - float(low), 1e-300), 1e300))
    # Shifting the variable away from 0 turns the root finder's relative tolerance into one on the quantile.
    root = rising_root(lambda u: gap(low + fraction(mp.exp(u - 1 + first))), mp.one, mp.mpf(1e-9))
    return to_mpf(low) + mp.exp(root - 1 + first)
