"""Pointwise limits for an estimated probability."""

import numpy as np
from scipy import special

from ..numerics.types import Array

LIMIT_METHODS = ("loglog", "log", "plain")


def normal_point(level: float) -> float:
    """The z that leaves 1 - level in the two tails."""
    return float(-special.ndtri((1 - level) / 2))


def probability_limits(values: Array, errors: Array, method: str, z: float) -> tuple[Array, Array]:
    """Limits z standard errors each way on the scale that the method names, cut off at 0 and 1."""
    with np.errstate(all="ignore"):
        reach = np.nan_to_num(z * errors / values, posinf=0)
        if method == "loglog":
            stretch = np.exp(np.nan_to_num(-reach / np.log(values), posinf=0, neginf=0))
            return values**stretch, values ** (1 / stretch)
        low, high = (1 - reach, 1 + reach) if method == "plain" else (np.exp(-reach), np.exp(reach))
    return np.maximum(values * low, 0), np.minimum(values * high, 1)
