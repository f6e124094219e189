"""Passages through atoms, by putting time on a lattice where a convolution is a product of Fourier transforms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..laws.base import Law
from ..laws.constructions.discrete import Discrete
from ..laws.functions import SF
from ..numerics.types import Array
from .network import Network

# Walks that run past the period wrap round, damped by exp(-24). Undoing the damping costs a factor of exp(12).
_DAMPING = 24
# The most values that are held at once.
_BLOCK = 2**21
# A time within this fraction of a step of a node is on it.
_ON_A_NODE = 1e-9
# One fixed rule serves every cell: they are narrow, and too many for `log_integrate` to refine each.
_NODES, _WEIGHTS = (np.array(np.polynomial.legendre.leggauss(3)) + [[1], [0]]) / 2
# The first cell is cut finer and finer towards 0, where a density may be infinite.
_HALVINGS = 2.0 ** -np.arange(40)


@dataclass(frozen=True)
class Lattice:
    """The times 0, step, ..., cells * step. Later times are dropped, since they cannot affect earlier ones."""

    step: float
    cells: int

    @cached_property
    def _tilt(self) -> Array:
        return np.exp(-_DAMPING * np.arange(self.cells + 1) / (2 * self.cells))

    def of_atoms(self, times: Array, masses: Array) -> Array:
        """The transform of masses at given times, or of each row of them. Each is shared so as to keep its mean."""
        from scipy import sparse

        kept = np.flatnonzero(times < (self.cells + 1) * self.step)
        place = times[kept] / self.step
        below = np.floor(place + _ON_A_NODE).astype(int)
        upper = np.where(place - below > _ON_A_NODE, place - below, 0)
        entries = np.append(1 - upper, upper), (np.append(below, below + 1), np.tile(kept, 2))
        sharing = sparse.csr_array(entries, shape=(self.cells + 3, times.size))
        return self._transform((sharing @ masses.T).T[..., : self.cells + 1])

    def of_law(self, law: Law | None) -> Array:
        """The transform of a law, shared between the nodes in the same way. None takes no time."""
        if law is None:
            return np.ones(self.cells + 1, complex)
        if isinstance(law, Discrete):
            return self.of_atoms(*law.core.shape.atoms.arrays)

        def mean_survival(starts: Array, widths: Array) -> Array:
            points = self.step * (starts[:, None] + widths[:, None] * _NODES)
            return np.asarray(np.exp(law.core.floats.smooth_log(SF, points.ravel())).reshape(points.shape) @ _WEIGHTS)

        first = mean_survival(_HALVINGS / 2, _HALVINGS / 2) @ _HALVINGS / 2
        later = mean_survival(np.arange(1.0, self.cells + 1), np.ones(self.cells))
        return self._transform(-np.diff(np.concatenate([[1, first], later])))

    def _transform(self, masses: Array) -> Array:
        return np.fft.rfft(masses * self._tilt, 2 * self.cells)

    def totals(self, transform: Array) -> Array:
        """The probability at or before each node."""
        return np.cumsum(np.fft.irfft(transform, 2 * self.cells)[..., : self.cells + 1] / self._tilt, axis=-1)

    def cdf(self, totals: Array, times: Array) -> Array:
        """The cdf between the nodes, with each node's probability spread evenly about it."""
        place = np.clip(times / self.step - 0.5, 0, self.cells - _ON_A_NODE)
        below = place.astype(int)
        return np.asarray(totals[..., below] + (place - below) * (totals[..., below + 1] - totals[..., below]))


def crossing(network: Network, transforms: list[Array]) -> Array:
    """The transform of the whole network from those of its links, a block of frequencies at a time."""
    values = np.broadcast_arrays(*transforms)
    stride = max(_BLOCK * values[0].shape[-1] // (values[0].size * network.table_size), 1)
    blocks = ([value[..., i : i + stride] for value in values] for i in range(0, values[0].shape[-1], stride))
    return np.concatenate([network.solve(block) for block in blocks], axis=-1)
