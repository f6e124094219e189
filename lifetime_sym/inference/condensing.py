"""A few weighted times that stand for a large sample in the sum of any smooth function."""

import numpy as np

from ..numerics.types import Array

# The error falls as the fourth power of this. Here a maximum moves by about 1e-10, so one Newton step confirms it.
_BINS = 1024
# A bin whose variance is below this, in units of its width, holds one time, and its skewness is rounding.
_ONE_TIME = 1e-12


def condensed(times: Array, weights: Array) -> tuple[Array, Array]:
    """Two times and weights for each narrow bin of log time, with the bin's first three moments: a Gauss rule.

    The times must be positive, and the weights of one sign.
    """
    first, last = times.min(), times.max()
    start = np.log(first)
    width = (np.log(last) - start) / _BINS or 1.0
    place = np.log(times)
    place -= start
    place /= width
    bins = place.astype(np.intp)
    place -= bins

    totals, powers = np.bincount(bins, weights), weights.astype(float)
    used, moments = np.flatnonzero(totals), []
    for _ in range(3):
        powers *= place
        moments.append(np.bincount(bins, powers)[used] / totals[used])
    mean, square, cube = moments
    variance = np.maximum(square - mean**2, _ONE_TIME**2)
    third = cube - 3 * mean * variance - mean**3

    lean = np.where(variance > _ONE_TIME, third / (2 * variance), 0)
    reach, sides = np.sqrt(lean**2 + variance), np.array([[-1], [1]])
    nodes = np.exp(start + width * (used + mean + lean + sides * reach))
    shares = (1 - sides * lean / reach) / 2
    return np.clip(nodes, first, last).ravel(), (shares * totals[used]).ravel()
