"""Refusing a user's formula that is not a law."""

from fractions import Fraction

import numpy as np
import sympy as sp

from ...errors import LifetimeError
from ...numerics.precision import precision
from ...symbolic.exact import exact, fraction
from ...symbolic.program import value_of
from ..core.expectations import log_area
from ..core.landmarks import Scan
from ..functions import HAZARD, PDF, SF
from ..interface import Core

# The contract's error, and what rounding alone can do to a probability.
_TOLERANCE, _ROUNDING = 1e-9, 1e-12
# A formula may overflow at the extreme scales, but not nearly everywhere.
_MOST_UNDEFINED = 0.9
# A hazard with this much of its integral in the scan's first step, and no less than further in, diverges there.
_FIRST_SHARE = 1e-3
# With a cumulative hazard of this, survival is below the smallest double.
_CERTAIN_FAILURE = 700
_SMALLEST = 1e-300
# A survival function is read this far from each end and break, where it has reached its limit.
_BESIDE = Fraction(1, 10**400)
# What is left at 1e400 of a tail that falls as slowly as 1 / log t.
_SLOWEST_TAIL = 2e-3
_DOUBLE_DIGITS = 15


def require_a_law(core: Core, seen: Scan, title: str) -> None:
    """Raise if the defining formula, which ``title`` names, is not that of a law."""
    if (negative := seen.points[seen.values < 0]).size:
        raise LifetimeError(f"{title} is negative at t = {negative[0]:.4g}. Correct it, or end its support sooner.")
    if np.isnan(seen.values).mean() > _MOST_UNDEFINED or core.formulas.inside(core.defined_by).has(sp.I):
        raise LifetimeError(f"{title} has no real value on most of its support. Correct it, or give support=.")
    with np.errstate(all="ignore"):
        _CHECKS[core.defined_by](core, seen, title)


def _check_density(core: Core, seen: Scan, title: str) -> None:
    area = np.exp(log_area(core, PDF, *core.shape.bounds))[0]
    if not abs(area - 1) < _TOLERANCE:
        raise LifetimeError(f"{title} integrates to {area:.10g}, not 1. Pass normalise=True to divide by that.")


def _check_hazard(core: Core, seen: Scan, title: str) -> None:
    shares = np.nan_to_num(seen.values * seen.widths, nan=np.inf)
    early, late = shares[shares.size // 20], shares[-shares.size // 10]
    if shares[0] > _FIRST_SHARE and shares[0] >= early * (1 - _TOLERANCE):
        raise LifetimeError(f"{title} has an infinite integral at the start, so every unit fails at once. Correct it.")
    is_fading = shares[-1] < late / 2 + _SMALLEST
    if is_fading and shares.sum() < _CERTAIN_FAILURE:
        raise LifetimeError(
            f"{title} has a finite integral, so about {np.exp(-shares.sum()):.2g} of units never fail. "
            "A law needs a hazard whose integral diverges."
        )


def _check_survival(core: Core, seen: Scan, title: str) -> None:
    known = ~np.isnan(seen.values)
    if (rising := seen.points[known][:-1][np.diff(seen.values[known]) > _ROUNDING]).size:
        raise LifetimeError(f"{title} rises at t = {rising[0]:.4g}, but survival can only fall. Correct it.")
    shape, survival = core.shape, core.formulas.inside(SF)
    low, high = shape.exact_bounds
    points = [low + _BESIDE if low > -np.inf else -1 / _BESIDE, high - _BESIDE if high < np.inf else 1 / _BESIDE]
    points += [fraction(kink) + side * _BESIDE for kink in shape.breaks for side in (-1, 1)]
    with precision(_DOUBLE_DIGITS):
        values = [value_of(survival, {shape.variable: exact(x)}, 10.0**-_DOUBLE_DIGITS) for x in points]
    first, last, *sides = (float(value.real) for value in values)
    has_a_jump = not np.allclose(sides[::2], sides[1::2], atol=_ROUNDING)
    if abs(first - 1) > _TOLERANCE or last > _SLOWEST_TAIL or has_a_jump:
        raise LifetimeError(
            f"{title} runs from {first:.6g} to {last:.6g}, but must fall from 1 to 0 with no jump. "
            "For a mass at one point, use ls.mixture."
        )


_CHECKS = {PDF: _check_density, HAZARD: _check_hazard, SF: _check_survival}
