"""The cumulant generating function of a law and its first four derivatives, in doubles."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import comb, factorial
from typing import Protocol, runtime_checkable

import numpy as np
import sympy as sp
from scipy.special import logsumexp

from ..laws.base import Law
from ..laws.constructions.affine import Affine
from ..laws.constructions.discrete import Discrete
from ..laws.constructions.mixtures import Mixture
from ..laws.core.expectations import log_expectation
from ..laws.family import Family
from ..laws.functions import LAPLACE
from ..laws.sums.inverted import InvertedSum
from ..numerics.types import Array
from ..symbolic.program import Program
from ..transforms.series import Series

_ORDERS = 5


@runtime_checkable
class _Combining(Protocol):
    """A definition whose transform is made of its components' by arithmetic, as a first passage's is."""

    def combine(self, value: Callable[[Law], Series], number: Callable[[sp.Expr], float]) -> Series: ...


@lru_cache(maxsize=128)
def _closed(law: Law) -> Program:
    z = sp.Dummy(real=True)
    cgf = sp.S(law.core.definition.log_formula(LAPLACE, -z))
    return Program([cgf.diff(z, n) for n in range(_ORDERS)], [z])


def _from_moments(log_mgf: Array, moments: Sequence[Array] | Array, centre: float | Array = 0) -> Array:
    """Cumulants from the tilted moments of orders 0 to 4 about a centre."""
    found = [log_mgf]
    for n in range(1, _ORDERS):
        found.append(moments[n] - sum(comb(n - 1, j - 1) * found[j] * moments[n - j] for j in range(1, n)))
    found[1] = found[1] + centre
    return np.array(found)


def _to_moments(cumulants: Array) -> list[Array]:
    moments = [np.ones_like(cumulants[0])]
    for n in range(1, _ORDERS):
        moments.append(sum(comb(n - 1, j - 1) * cumulants[j] * moments[n - j] for j in range(1, n + 1)))
    return moments


def _log_moments_of_side(law: Law, a: Array, sign: int) -> Array:
    """Rows of log E |T|**n exp(a T), over the times of one sign. An atom at 0 counts with the positive ones."""
    order, tilt = np.repeat(np.arange(_ORDERS), a.size), np.tile(a, _ORDERS)

    def logs(row: Array, x: Array, _: Array) -> Array:
        elsewhere = np.where((x == 0) & (order[row] == 0) & (sign > 0), 0, -np.inf)
        return np.asarray(np.where(sign * x > 0, order[row] * np.log(np.abs(x)), elsewhere) + tilt[row] * x)

    return log_expectation(law.core, logs, np.full(tilt.size, -np.inf)).reshape(_ORDERS, -1)


def _by_quadrature(law: Law, a: Array) -> Array:
    sides = {sign: _log_moments_of_side(law, a, sign) for sign in ((1, -1) if law.core.shape.bounds[0] < 0 else (1,))}
    total, orders = logsumexp([logs[0] for logs in sides.values()], axis=0), np.arange(_ORDERS)[:, None]
    return _from_moments(total, np.sum([sign**orders * np.exp(logs - total) for sign, logs in sides.items()], axis=0))


def _of_affine(affine: Affine, a: Array) -> Array:
    factor, shift = affine.doubles
    result = tilted_cumulants(affine.base, factor * a) * factor ** np.arange(_ORDERS)[:, None]
    result[:2] += [shift * a, np.full(a.size, shift)]
    return result


def _of_atoms(points: Array, masses: Array, a: Array) -> Array:
    total = logsumexp(np.outer(a, points), b=masses, axis=1)
    weights = masses * np.exp(np.outer(a, points) - total[:, None])
    mean = weights @ points
    return _from_moments(total, [(weights * (points - mean[:, None]) ** n).sum(axis=1) for n in range(_ORDERS)], mean)


def _of_mixture(mixed: Mixture, a: Array) -> Array:
    parts = [tilted_cumulants(part, a) for part in mixed.laws]
    logs = np.log(mixed.shares)[:, None] + [part[0] for part in parts]
    total = logsumexp(logs, axis=0)
    weighted = [np.exp(w - total) * _to_moments(part) for w, part in zip(logs, parts, strict=True)]
    return _from_moments(total, np.sum(weighted, axis=0))


def _expansion(law: Law, a: Array) -> Series:
    """The Taylor series of the moment generating function about each a."""
    found = tilted_cumulants(law, a)
    return Series([np.exp(found[0]) * m / factorial(n) for n, m in enumerate(_to_moments(found))])


def _from_expansion(series: Series) -> Array:
    terms = series.terms
    return _from_moments(np.log(terms[0]), [term * factorial(n) / terms[0] for n, term in enumerate(terms)])


def tilted_cumulants(law: Law, a: Array) -> Array:
    """Rows K(a), K'(a), ..., for a inside the domain of the moment generating function."""
    definition = law.core.definition
    if isinstance(definition, InvertedSum):
        return np.asarray(sum(n * tilted_cumulants(term, a) for term, n in definition.counts.items()))
    if isinstance(definition, Affine):
        return _of_affine(definition, a)
    if isinstance(definition, Mixture):
        return _of_mixture(definition, a)
    if isinstance(definition, _Combining):
        return _from_expansion(definition.combine(lambda part: _expansion(part, a), float))
    if isinstance(law, Discrete):
        return _of_atoms(*law.core.shape.atoms.arrays, a)
    if isinstance(law, Family) and law.core.transform.is_closed:
        return np.array(np.broadcast_arrays(a, *_closed(law).floats(a))[1:])
    return _by_quadrature(law, a)
