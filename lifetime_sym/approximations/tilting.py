"""The cumulant generating function of a law and its first four derivatives, in doubles."""

from functools import lru_cache
from math import comb, factorial
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import logsumexp

from ..laws.affine import Affine
from ..laws.base import Law
from ..laws.discrete import Discrete
from ..laws.expectations import log_expectation
from ..laws.family import Family
from ..laws.mixtures import Mixture
from ..laws.sums.base import Sum
from ..numerics.types import Array
from ..symbolic.program import Program
from ..transforms.series import Series

_ORDERS = 5


@lru_cache(maxsize=128)
def _closed(law: Law) -> Program:
    z = sp.Dummy(real=True)
    cgf = law._hook("log_laplace_form", -z)
    return Program([cgf.diff(z, n) for n in range(_ORDERS)], [z])


def _from_moments(log_mgf: Array, moments: Any, centre: Any = 0) -> Array:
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


def _by_quadrature(law: Law, a: Array) -> Array:
    order, tilt = np.repeat(np.arange(_ORDERS), a.size), np.tile(a, _ORDERS)
    sides = []
    for sign in (1, -1) if law._bounds[0] < 0 else (1,):

        def logs(row: Array, x: Array, _: Array, sign: int = sign) -> Array:
            return (
                np.where(
                    sign * x > 0,
                    order[row] * np.log(np.abs(x)),
                    np.where((x == 0) & (order[row] == 0) & (sign > 0), 0, -np.inf),
                )
                + tilt[row] * x
            )

        sides.append(log_expectation(law, logs, np.full(tilt.size, -np.inf)).reshape(_ORDERS, -1))
    total = logsumexp([side[0] for side in sides], axis=0)
    return _from_moments(
        total, sum((-1.0) ** (i * np.arange(_ORDERS)[:, None]) * np.exp(side - total) for i, side in enumerate(sides))
    )


def tilted_cumulants(law: Any, a: Array) -> Array:
    """Rows K(a), K'(a), ..., for a inside the domain of the moment generating function."""
    if isinstance(law, Sum):
        return sum(n * tilted_cumulants(term, a) for term, n in law._counts.items())  # type: ignore[return-value]
    if isinstance(law, Affine):
        factor, shift = law._floats
        result = tilted_cumulants(law._base, factor * a) * factor ** np.arange(_ORDERS)[:, None]
        result[:2] += [shift * a, np.full(a.size, shift)]
        return result
    if isinstance(law, Discrete):
        points, masses = law._atoms
        total = logsumexp(np.outer(a, points), b=masses, axis=1)
        weights = masses * np.exp(np.outer(a, points) - total[:, None])
        mean = weights @ points
        return _from_moments(
            total, [(weights * (points - mean[:, None]) ** n).sum(axis=1) for n in range(_ORDERS)], mean
        )
    if isinstance(law, Family) and law._has_transform:
        return np.array(np.broadcast_arrays(a, *_closed(law).floats(a))[1:])
    if isinstance(law, Mixture):
        parts = [tilted_cumulants(part, a) for part in law._laws]
        logs = np.log(law._shares)[:, None] + [part[0] for part in parts]
        total = logsumexp(logs, axis=0)
        return _from_moments(
            total, np.sum([np.exp(w - total) * _to_moments(part) for w, part in zip(logs, parts, strict=True)], axis=0)
        )
    if hasattr(law, "_combine_parts"):

        def expansion(part: Law) -> Series:
            found = tilted_cumulants(part, a)
            return Series([np.exp(found[0]) * m / factorial(n) for n, m in enumerate(_to_moments(found))])

        terms = law._combine_parts(expansion, float).terms
        return _from_moments(np.log(terms[0]), [term * factorial(n) / terms[0] for n, term in enumerate(terms)])
    return _by_quadrature(law, a)
