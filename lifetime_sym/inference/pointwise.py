"""Pointwise limits for an estimated probability."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..numerics.types import Array


def normal_point(level: float) -> float:
    """The z that leaves 1 - level in the two tails."""
    return float(-special.ndtri((1 - level) / 2))


def _log_log(values: Array, reach: Array) -> tuple[Array, Array]:
    stretch = np.exp(np.nan_to_num(-reach / np.log(values), posinf=0, neginf=0))
    return values**stretch, values ** (1 / stretch)


# The limits on each scale, from the estimates and how far the limits reach relative to them.
LIMIT_METHODS: dict[str, Callable[[Array, Array], tuple[Array, Array]]] = {
    "loglog": _log_log,
    "log": lambda values, reach: (values * np.exp(-reach), values * np.exp(reach)),
    "plain": lambda values, reach: (values * (1 - reach), values * (1 + reach)),
}


def probability_limits(values: Array, errors: Array, method: str, z: float) -> tuple[Array, Array]:
    """Limits z standard errors each way on the scale that the method names, cut off at 0 and 1."""
    with np.errstate(all="ignore"):
        low, high = LIMIT_METHODS[method](values, np.nan_to_num(z * errors / values, posinf=0))
    return np.maximum(low, 0), np.minimum(high, 1)
